"""How each backreference and condition must be written so that it reads the same text in the target.

Engines differ in what a call leaves in a group, and in what an open group holds. A group is *tainted* wherever that
may show. A reference to a tainted group can still be exact if the group was surely captured earlier in the same call:
then what a restoring engine holds is what a keeping one finds at level `+0`.
"""

from typing import NamedTuple

from nestex.grammar.errors import Span
from nestex.grammar.traits import Allows
from nestex.grammar.walk import Walk, each, run
from nestex.tools.translate.respell.job import Job
from nestex.translator import graph as g
from nestex.translator.analysis import fixed_point
from nestex.translator.graph import Expr, descend

_NONE: frozenset[int] = frozenset()


class _State(NamedTuple):
    tainted: frozenset[int]
    local: frozenset[int]  # surely captured at this level of recursion


class Readings:
    """`levels` has the level for each reference that needs one.

    A call to a `wrapped` group goes to a new group just inside it, so as not to capture into the one that is read.
    """

    def __init__(self, job: Job) -> None:
        self.job = job
        self.wrapped: set[int] = set()
        self.skips_differ = False
        self._loops = 0  # around the node being followed
        self.levels: dict[Span | None, int] = {}
        calls = [expr for expr in job.nodes if isinstance(expr, g.Call)]
        self.calls_differ = not all(map(self._same_effect, calls))
        self._analyze()
        if job.target_keeps and not any(call.keeps for call in calls):
            self.wrapped = job.called & set(self._tainted_reads())
            self._analyze()
        for reader, state in self.seen.items():
            self._decide(reader, state)

    def _same_effect(self, call: g.Call) -> bool:
        returns = not call.returns or self.job.has("CALL_RETURNING")
        return call.keeps == self.job.target_keeps and returns and not call.isolates

    def _tainted_reads(self) -> list[int]:
        return [group for reader, state in self.seen.items() for group in reader.groups if group in state.tainted]

    def _analyze(self) -> None:
        job, rules = self.job, self.job.graph.rules
        self.settable = fixed_point(job.analysis.callees, _NONE, lambda n, known: self._set_by(rules[n].body, known))
        self.entries: dict[int, frozenset[int]] = {}
        self.again: dict[Expr, frozenset[int]] = {}
        self.seen: dict[g.Backref | g.IsSet, _State] = {}
        before = None
        skipping = job.source.skipped_groups_are_unset != job.target.skipped_groups_are_unset
        while (job.read or skipping) and before != (self.entries, self.again):
            before = dict(self.entries), dict(self.again)
            run(self._flow(job.graph.start, _State(_NONE, _NONE)))
            for group in list(self.entries):
                run(self._flow(rules[group].body, _State(self.entries[group], _NONE)))

    def _set_by(self, root: Expr, known: dict[int, frozenset[int]]) -> frozenset[int]:
        """The groups that a node sets in an engine that keeps captures."""
        found: set[int] = set()
        for expr in descend(root):
            if isinstance(expr, g.Capture):
                found.add(expr.group)
            elif isinstance(expr, g.Call):
                found |= known[expr.group] | ({expr.group} - self.wrapped)
        return frozenset(found)

    def _flow(self, expr: Expr, state: _State) -> Walk[_State]:
        match expr:
            case g.Backref() | g.IsSet():
                self.seen[expr] = _joined([state, self.seen.get(expr, state)])
            case g.Call():
                return self._call(expr, state)
            case g.Capture():
                return (yield from self._capture(expr, state))
            case g.Choice() if expr.options:
                return _joined((yield from each(self._flow(option, state) for option in expr.options)))
            case g.Conditional():
                tested = yield self._flow(expr.test, state)
                otherwise = _joined([state, tested])
                return _joined([(yield self._flow(expr.yes, tested)), (yield self._flow(expr.no, otherwise))])
            case g.Repeat():
                entered = state._replace(tainted=state.tainted | self.again.get(expr, _NONE))
                self._loops += expr.max != 1
                after: _State = yield self._flow(expr.body, entered)
                self._loops -= expr.max != 1
                if expr.max != 1:
                    self.again[expr] = self.again.get(expr, _NONE) | after.tainted
                unclear = _NONE if expr.min else self._unset_by_one(expr)
                self.skips_differ |= bool(unclear)
                skipped = state._replace(tainted=state.tainted | unclear)
                return after if expr.min else _joined([skipped, after])
            case g.Look(negated=True) | g.Absent():
                yield self._flow(expr.body, state)
            case _:
                for child in expr.children:
                    state = yield self._flow(child, state)
        return state

    def _unset_by_one(self, repeat: g.Repeat) -> frozenset[int]:
        """The group that only one of the engines may unset when this repeat skips it."""
        job, body = self.job, repeat.body
        if not job.target.skipped_groups_are_unset:
            return frozenset(repeat.unsets)
        if job.source.skipped_groups_are_unset or not (self._loops and isinstance(body, g.Capture)):
            return _NONE
        return frozenset([body.group]) if job.analysis.shortest(body) == job.analysis.longest(body) else _NONE

    def _call(self, call: g.Call, state: _State) -> _State:
        job = self.job
        own = {call.group} - self.wrapped if self.calls_differ else set()
        hidden = job.read if call.isolates else own
        self.entries[call.group] = self.entries.get(call.group, _NONE) | state.tainted | hidden
        changed = self.settable[call.group] | own
        kept = call.keeps or call.returns or job.target_keeps
        differs = self.calls_differ or job.source.open_groups_are_unset != job.target.open_groups_are_unset
        return _State(state.tainted | changed if kept and differs else state.tainted, state.local - set(call.returns))

    def _capture(self, capture: g.Capture, state: _State) -> Walk[_State]:
        job, own = self.job, {capture.group}
        is_level = capture.group in job.called
        unclear = own if job.source.open_groups_are_unset != job.target.open_groups_are_unset else _NONE
        after = yield self._flow(
            capture.body, _State(state.tainted | unclear, _NONE if is_level else state.local - own)
        )
        if not is_level:
            return _State(after.tainted - own, after.local | own)
        local = state.local - self.settable[capture.group]
        return _State(after.tainted - own, local | (own & self.wrapped))

    def _decide(self, reader: g.Backref | g.IsSet, state: _State) -> None:
        job = self.job
        has_levels = job.target_keeps and Allows.LEVELS in job.target.allows
        local = len(reader.groups) == 1 and reader.groups[0] in state.local and isinstance(reader, g.Backref)
        if reader.level is not None:
            if has_levels and not self.calls_differ and (isinstance(reader, g.Backref) or job.has("IF_LEVEL")):
                self.levels[reader.span] = reader.level
            elif local and reader.level == 0:
                self.levels |= {reader.span: 0} if has_levels else {}
            else:
                job.refuse("a reference to a capture at another level of recursion, or in another call", reader.span)
        elif state.tainted.intersection(reader.groups):
            if not (local and has_levels and not any(isinstance(e, g.Call) and e.keeps for e in job.nodes)):
                why = (
                    job.contrast("captures")
                    if self.calls_differ
                    else "they differ on what a group holds while it is open or once it is skipped"
                )
                job.refuse(f"this reference, whose group would hold something else: {why}", reader.span)
            self.levels[reader.span] = 0


def _joined(states: list[_State]) -> _State:
    tainted, local = zip(*states, strict=True)
    return _State(_NONE.union(*tainted), frozenset.intersection(*local))
