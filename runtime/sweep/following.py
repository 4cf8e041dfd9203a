"""A sweep that stops where the text so far does, and goes on when more has come.

It keeps the continuations at the last position up to which nothing has looked at the end of the text. Where a set of
them goes on a character is remembered with the set, so text whose nesting repeats costs one look-up a character.
"""

from dataclasses import replace
from typing import NamedTuple

from nestex.runtime import program as i
from nestex.runtime.interpreter import Interpreter
from nestex.runtime.meter import Meter, SpentError
from nestex.runtime.request import Subject
from nestex.runtime.sweep import records as r
from nestex.runtime.sweep.automaton import Automaton
from nestex.runtime.sweep.host import BYTES_A_RECORD, Allowance, Host, SlowPartError
from nestex.runtime.sweep.lowering import lower_sweepable
from nestex.runtime.sweep.mover import begin, one_round
from nestex.runtime.sweep.schedule import Share
from nestex.translator.optimize import optimize
from nestex.translator.plan import Optimization, Plan

_BUCKETS, _MOST_SETS = 1 << 12, 50_000
# These would read several characters at a time.
_READ_AHEAD = Optimization.MERGE | Optimization.SECOND


class LostError(Exception):
    """The sweep cannot follow this text any further."""


class Standing(NamedTuple):
    goes_on: bool  # whether anything wants more text
    may_match: bool  # if the text ends here; surely, unless the program is loose


class _Set:
    """Entries, each with how far ahead it is."""

    __slots__ = ("entries", "following", "standing")

    def __init__(self, entries: tuple[tuple[r.State | None, r.Node, int], ...]) -> None:
        self.entries, self.following = entries, dict[str | int, _Set]()
        self.standing: Standing | None = None


class _WatchingHost(Host):
    """Notes how far a step has looked, if that is anywhere but at the next character."""

    pos = looked = -1

    def character(self, pos: int) -> int:
        self.looked = max(self.looked, pos) if pos != self.pos else self.looked
        return super().character(pos)

    def ask(self, entry: int, pos: int, registers: list[int] | None = None) -> int:
        end = super().ask(entry, pos, registers)
        self.looked = max(self.looked, pos, self.report.reach)
        return end

    def ask_python(self, branch: r.Branch, pos: int, began: int) -> int:
        self.looked = max(self.looked, pos)
        return super().ask_python(branch, pos, began)

    def after_copy(self, wanted: Subject, pos: int, line: i.Same) -> int:
        rest = self.text[pos : pos + 3 * len(wanted)]  # a character folds to at most three
        if len(rest) < 3 * len(wanted) if line.folding else len(rest) < len(wanted) and wanted[: len(rest)] == rest:
            self.looked = self.end
        return super().after_copy(wanted, pos, line)


class Follower:
    """`pos` is where it will go on reading. A caller that drops text before that takes as much off."""

    def __init__(self, plan: Plan, enabled: Optimization, binary: bool) -> None:
        plan = optimize(plan, enabled & ~_READ_AHEAD)
        sweepable = lower_sweepable(replace(plan, needs=replace(plan.needs, reach=True), anchored=True), ())
        self.pos, self.loose, self._automaton = 0, sweepable.loose, Automaton(sweepable)
        self._machine, self._buckets = Interpreter(sweepable.program, binary), [None] * _BUCKETS
        # `$` looks past a final line feed.
        self._margin = any(
            isinstance(line, i.Branch) and line.value.source is i.Source.END for line in sweepable.program.code
        )
        self._sets: dict[object, _Set] = {}
        self._spans: dict[int, tuple[int, int]] = {}
        self._now: _Set | None = None
        self._run: r.Run | None = None

    def standing(self, text: Subject, meter: Meter) -> Standing:
        """Of a text that begins as the last one did."""
        now, pos, last = self._now, self.pos, len(text) - self._margin
        while now and pos < last and (following := now.following.get(text[pos])):
            now, pos = following, pos + 1
        self._now, self.pos = now, pos
        if now and now.standing and pos == len(text):
            return now.standing
        try:
            return self._swept(text, meter)
        except (SpentError, SlowPartError):
            raise LostError from None

    def _swept(self, text: Subject, meter: Meter) -> Standing:
        meter.subject, end, allowance = text, len(text), Allowance(meter)
        meter.start(None)
        meter.begin(self._machine.program, end)
        allowance.renew(Share(r.NEVER, r.NEVER, r.NEVER))
        places = [0, 0, end, -1, -1]
        host = _WatchingHost(self._automaton, lambda: self._machine, text, places, allowance)
        if self._run is None:
            room = meter.max_memory // BYTES_A_RECORD
            self._run = r.Run(
                host, self._automaton.tables, 0, places, buckets=list(self._buckets), room=room, merges=True
            )
            begin(self._run)
            self._first = self._taken(0)
        host.spans = self._spans
        self._run.host, self._run.places = host, places
        now, pos, settled, goes_on = self._now or self._first, self.pos, True, False
        while pos < end and now.entries:
            if pos >= end - self._margin or (following := now.following.get(text[pos])) is None:
                following = self._step(now, pos, host)
                goes_on |= host.looked >= end
                settled &= max(host.looked, pos) < end - self._margin
                if settled and host.looked < 0 and self._now:
                    now.following[text[pos]] = following
            now, pos = following, pos + 1
            if settled:
                self._now, self.pos = now, pos
        self._step(now, end, host)
        standing = Standing(goes_on or bool(now.entries), bool(self._run.endings >> r.MATCHED & 1))
        if settled and host.looked < 0 and self._now:
            now.standing = standing
        return standing

    def _step(self, now: _Set, pos: int, host: _WatchingHost) -> _Set:
        run = self._run
        assert run
        host.pos, host.looked, run.part, run.endings, run.horizon = pos, -1, -1, 0, pos
        run.arrivals = [r.Entry(state, node, pos + ahead, None, None) for state, node, ahead in now.entries]
        run.soonest = min((entry.pos for entry in run.arrivals), default=r.NEVER)
        while run.soonest == pos:
            one_round(run)
        if run.endings >> r.UNKNOWN & 1:
            raise LostError
        return self._taken(pos + 1)

    def _taken(self, pos: int) -> _Set:
        assert self._run
        entries = tuple(dict.fromkeys((entry.state, entry.node, entry.pos - pos) for entry in self._run.arrivals))
        if len(self._sets) > _MOST_SETS:
            for known in self._sets.values():
                known.following.clear()
            self._sets.clear()
        return self._sets.get(entries) or self._sets.setdefault(entries, _Set(entries))
