"""Which parts of a plan never need to be backtracked into.

A part is *settled*, given the characters that may follow it, if at most one of its ends can be followed by them. Either
the next character decides each of its choices, and then that end is its first; or two runs of it are shown never to
end at different places.
"""

from collections.abc import Container, Iterator, Mapping
from functools import reduce
from operator import or_
from typing import NamedTuple, TypeAlias

from nestex.grammar.characters.charset import ANY, ANY_OR_EDGE, NOTHING, CharSet
from nestex.grammar.walk import Walk, each, run
from nestex.translator import graph as g
from nestex.translator import plan as p
from nestex.translator.analysis import fixed_point, on_cycles
from nestex.translator.facts.lookahead import COMMITS, Lookahead
from nestex.translator.graph import Expr, Graph, descend
from nestex.translator.specialize import specialize

_WRAPPERS = (p.Scope, p.Frame, g.Capture)
_MOST_STEPS = 20_000  # for one proof; past it, the part is taken to need re-entry
_DEEPEST = 200


class Reentry:
    """The `units` are the recursive rules, or their options, that have one end.

    If `guarded`, the reader can test what follows a unit, so only the ends that pass that test count.
    """

    def __init__(self, graph: Graph, *, whole: bool, guarded: bool) -> None:
        self.plan = specialize(graph, p.Goal(p.Purpose.RECORD, whole), prune_captures=True)
        self.ahead = Lookahead(self.plan)
        self.bodies = {number: routine.body for number, routine in self.plan.routines.items()}
        self.atomics = {expr for expr in descend(*self.bodies.values()) if isinstance(expr, g.Atomic)}
        self.follow = self.ahead.routine_follows(self.atomics)
        self.recursive = on_cycles(self.ahead.calls)
        self._empties: dict[Expr, bool] = {}
        self._empty_routines = fixed_point(
            self.ahead.calls, False, lambda number, routines: run(self._empty(self.bodies[number], routines, {}))
        )
        self.units: dict[Expr, int] = {}
        for number in self.recursive:
            options = [option for option in _options(self.bodies[number]) if p.invoked(option)]
            self.units |= dict.fromkeys([self.bodies[number], *options], self.follow[number])
        self._decided: dict[tuple[Expr, int], bool] = {}
        while failed := [unit for unit in self.units if not self._is_unit(unit, guarded)]:
            self.units = {unit: follow for unit, follow in self.units.items() if unit not in failed}
            self._decided.clear()

    def _is_unit(self, unit: Expr, guarded: bool) -> bool:
        follow = self.units[unit]
        return self.decided(unit, follow) or self.has_one_end(unit, self.ahead.viable(follow) if guarded else None)

    def has_one_end(self, unit: Expr, before: int | None = None) -> bool:
        """Whether two runs never end at different places: at all, or `before` these characters."""
        return _Race(self, ANY_OR_EDGE if before is None else self.ahead.alphabet.chars(before)).is_tied(unit)

    def nullable(self, expr: Expr) -> bool:
        """Whether the node may consume nothing. FIRST does not tell: it gives a lookahead its characters."""
        return run(self._empty(expr, self._empty_routines, self._empties))

    def _empty(self, expr: Expr, routines: dict[int, bool], known: dict[Expr, bool]) -> Walk[bool]:
        if expr not in known:
            parts = yield from each(self._empty(child, routines, known) for child in expr.children)
            match expr:
                case p.Invoke():
                    known[expr] = routines[expr.routine]
                case g.Text() | g.Chars():
                    known[expr] = False
                case p.Dispatch() | g.Conditional():
                    known[expr] = any(parts)
                case p.Loop(min=0) | g.Look() | g.Absent():
                    known[expr] = True
                case _:
                    known[expr] = all(parts)
        return known[expr]

    def follows(self, expr: Expr, follow: int) -> list[tuple[Expr, int]]:
        """Each child, with what may follow it."""
        return list(zip(expr.children, self.ahead.follows(expr, follow, self.atomics), strict=True))

    def settled(self, expr: Expr, follow: int) -> bool:
        return expr in self.units or self.decided(expr, follow)

    def is_final(self, call: p.Invoke, follow: int) -> bool:
        """Whether making this call atomic changes no match."""
        body = self.bodies[call.routine]
        if follow == COMMITS or self.settled(call, follow):
            return True
        return call.routine not in self.recursive and self.has_one_end(body)

    def decided(self, expr: Expr, follow: int) -> bool:
        """Whether the next character decides every choice in the node, but for those inside units."""
        return run(self._decide(expr, follow))

    def _decide(self, expr: Expr, follow: int) -> Walk[bool]:
        if (expr, follow) not in self._decided:
            parts = [] if isinstance(expr, g.Atomic | g.Look) else self.follows(expr, follow)
            verdict = self.is_predictable(expr, follow)
            if isinstance(expr, p.Invoke):
                parts = [(self.bodies[expr.routine], follow)]
                if expr.routine in self.recursive:
                    verdict, parts = parts[0][0] in self.units, []
            for part, after in parts:
                verdict = verdict and (part in self.units or (yield self._decide(part, after)))
            self._decided[expr, follow] = verdict
        return self._decided[expr, follow]

    def is_predictable(self, expr: Expr, follow: int) -> bool:
        """Whether this node's own choice, once an option has matched, has no other worth trying."""
        first, viable = self.ahead.first, self.ahead.viable
        match expr:
            case p.Dispatch():
                later = 0
                for option in reversed(expr.options):
                    if later and viable(first(option)) & later:
                        return False
                    later |= viable(self.ahead.then(first(option), follow))
            case p.Loop() if expr.min != expr.max:
                overlap = viable(first(expr.body)) & viable(follow)
                return expr.repeat.greedy and not overlap and not self.nullable(expr.body)
            case g.Look():
                return expr.atomic
        return not isinstance(expr, g.Absent | g.Verb) or (isinstance(expr, g.Verb) and expr.action is g.Action.KEEP)


def never_reentered(users: Mapping[Expr, list[Expr]], entries: Container[Expr], last: Expr | None = None) -> set[Expr]:
    """The nodes of a graph after which nothing can fail before an atomic part ends, or the entry `last` does.

    `users` gives the nodes that hold or call each one.
    """

    def ends(user: Expr, part: Expr) -> bool:
        if isinstance(user, g.Sequence):
            return all(isinstance(e, g.Repeat) and not e.min for e in user.items[user.items.index(part) + 1 :])
        # A rule may be a start for `parse`, so only what stands in line counts as the end of `last`.
        passes = isinstance(user, g.Choice | g.Capture) or (isinstance(user, g.Call) and last is None)
        return passes or (isinstance(user, g.Repeat) and user.min <= 1)

    def looks_behind(expr: Expr, known: dict[Expr, bool]) -> bool:
        return (isinstance(expr, g.Look) and bool(expr.behind)) or any(known[user] for user in users[expr])

    def commits(expr: Expr) -> bool:
        return isinstance(expr, g.Atomic) or (isinstance(expr, g.Look | g.Call) and expr.atomic)

    def is_final(expr: Expr, final: dict[Expr, bool]) -> bool:
        if behind[expr] or (expr in entries and expr is not last):
            return False
        return all(commits(user) or (final[user] and ends(user, expr)) for user in users[expr])

    behind = fixed_point(users, False, looks_behind)
    return {expr for expr, final in fixed_point(users, False, is_final).items() if final}


def _options(body: Expr) -> tuple[Expr, ...]:
    return body.options if isinstance(body, p.Dispatch) else ()


class _Again(NamedTuple):
    """The decision of a loop whose least count is met."""

    body: Expr


# What a run has still to do, first thing first: nodes, loops, characters to consume and (in a list) to test.
_Task: TypeAlias = Expr | _Again | CharSet | frozenset[CharSet]
_Rest: TypeAlias = tuple[_Task, ...]
_ANYTHING = _Again(g.Chars(ANY))


class _Race:
    """Follows two runs of a node over the same text, looking for one that goes on where the other could end.

    It errs only towards finding one: counts, conditions and most lookarounds are taken to allow anything.
    """

    def __init__(self, reentry: Reentry, follow: CharSet) -> None:
        self.reentry, self.follow = reentry, follow
        needs = reentry.plan.needs
        # An atomic group has one end, unless it depends on something in which the two runs may differ.
        self.single = {*reentry.units, *(() if needs.read or needs.current_call else reentry.atomics)}

    def is_tied(self, unit: Expr) -> bool:
        starts = list(self._expand(unit, ()))
        pending = [(left, right, ANY_OR_EDGE) for left in starts for right in starts]
        seen = set(pending)
        while pending:
            left, right, allowed = pending.pop()
            if len(seen) > _MOST_STEPS or len(left) > _DEEPEST:
                return False
            if not left and right and isinstance(right[0], CharSet) and right[0] & allowed & self.follow:
                return False
            fresh = {state for state in self._moves(left, right, allowed) if state[2]} - seen
            seen |= fresh
            pending += fresh
        return True

    def _moves(self, left: _Rest, right: _Rest, allowed: CharSet) -> Iterator[tuple[_Rest, _Rest, CharSet]]:
        """`allowed` is what the next character can be."""
        heads = [rest[0] if rest else None for rest in (left, right)]
        ranks = [self._rank(head) for head in heads]
        if ranks[0] == ranks[1] == 1 and heads[0] is heads[1]:
            yield left[1:], right[1:], ANY_OR_EDGE
        elif any(ranks):
            mine, other = (left, right) if ranks[0] >= ranks[1] else (right, left)
            head, rest = mine[0], mine[1:]
            if isinstance(head, frozenset):
                ways, allowed = [rest], reduce(CharSet.__and__, head, allowed)
            else:
                assert not isinstance(head, CharSet)
                ways = list(self._expand(head, rest)) if self._may_begin(head, other, allowed) else []
            yield from ((way, other, allowed) if mine is left else (other, way, allowed) for way in ways)
        elif isinstance(heads[0], CharSet) and isinstance(heads[1], CharSet) and heads[0] & heads[1] & allowed:
            yield left[1:], right[1:], ANY_OR_EDGE

    def _rank(self, head: _Task | None) -> int:
        """The higher, the sooner it is opened. What has one end waits, in case the other run comes to it too."""
        return 0 if head is None or isinstance(head, CharSet) else 1 if head in self.single else 2

    def _may_begin(self, head: Expr | _Again, other: _Rest, allowed: CharSet) -> bool:
        if head not in self.single or isinstance(head, _Again):
            return True
        ahead = self.reentry.ahead
        wanted = other[0] if other and isinstance(other[0], CharSet) else ANY
        return bool(ahead.alphabet.chars(ahead.viable(ahead.first(head))) & allowed & wanted)

    def _expand(self, task: Expr | _Again, rest: _Rest) -> Iterator[_Rest]:
        match task:
            case _Again():
                yield from ((task.body, task, *rest), rest)
            case g.Text():
                yield (*task.sets, *rest)
            case g.Chars():
                yield (task.chars, *rest)
            case p.Dispatch() | g.Conditional():
                yield from ((option, *rest) for option in task.children[isinstance(task, g.Conditional) :])
            case p.Loop(min=low, max=high):
                if high is not None and high <= 4:
                    yield from ((*[task.body] * count, *rest) for count in range(low, high + 1))
                else:
                    yield (*[task.body] * min(low, 4), _Again(task.body), *rest)
            case p.Invoke():
                yield (self.reentry.bodies[task.routine], *rest)
            case g.Atomic(body=p.Loop(max=None, repeat=g.Repeat(greedy=True)) as loop):
                yield (loop, frozenset([ANY_OR_EDGE - self._surely_matched(loop.body)]), *rest)
            case g.Look() | g.Anchor():
                ahead = self.reentry.ahead
                yield (frozenset([ahead.alphabet.chars(ahead.viable(ahead.first(task)))]), *rest)
            case g.Backref() | g.Absent():
                yield (_ANYTHING, *rest)
            case _:
                yield (*task.children, *rest)

    def _surely_matched(self, body: Expr) -> CharSet:
        """The characters before which a possessive loop over this body cannot stop."""
        while isinstance(body, _WRAPPERS):
            body = body.body
        if self.reentry.nullable(body):
            return NOTHING
        return reduce(or_, (p.one_character(option) or NOTHING for option in _options(body) or [body]))
