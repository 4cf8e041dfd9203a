"""Takes empty iterations out of repeats, for no two engines treat them alike.

The *ways* of a body are its matches in order of preference, each of which either consumes or is a test that consumes
nothing. In the source an empty iteration ends the loop. So with A the ways before the first empty one and B those after
it, the loop prefers A, then leaving, then B, which is `A*(?:BA*)*?`.
"""

from dataclasses import replace
from itertools import groupby
from typing import NamedTuple

from nestex.grammar.walk import Walk, each, run
from nestex.tools.translate.orders import Orders
from nestex.tools.translate.unroll.job import (
    FAIL,
    Job,
    ahead,
    all_of,
    any_of,
    fails,
    is_empty,
    read,
    repeated,
    rewritten,
    tidied,
)
from nestex.translator import graph as g
from nestex.translator.graph import Expr
from nestex.translator.plan import EMPTY

_MOST_COPIES = 32
_MOST_WAYS = 32


class _Way(NamedTuple):
    expr: Expr
    consumes: bool


class _InseparableError(Exception):
    """Whether the node consumes shows only while matching, or its empty match sets a group that is read."""


def without_empty_iterations(job: Job, root: Expr) -> Expr:
    return rewritten(root, _Loops(job, root).rewrite)


def _joined(ways: list[_Way]) -> list[_Way]:
    """Neighbours of one kind become one choice. After a way that is always empty, no test leads anywhere new."""
    kept, always = [], False
    for way in ways:
        if not fails(way.expr) and (way.consumes or not always):
            kept.append(way)
            always = always or is_empty(way.expr)
    runs = ((consumes, [way.expr for way in members]) for consumes, members in groupby(kept, lambda way: way.consumes))
    joined = [_Way(EMPTY if is_empty(options[-1]) else any_of(options), consumes) for consumes, options in runs]
    if len(joined) > _MOST_WAYS:
        raise _InseparableError
    return joined


class _Loops:
    def __init__(self, job: Job, root: Expr) -> None:
        self.job, self.read, self.orders = job, read(root), Orders(job.analysis)
        captures = (expr for expr in g.descend(root) if isinstance(expr, g.Capture))
        self.maybe_empty = {capture.group for capture in captures if job.analysis.nullable(capture)}
        self._seen: dict[Expr, Expr] = {}

    def nullable(self, root: Expr) -> bool:
        return self.job.analysis.nullable(g.rebuilt(root, self._solid, self._seen))

    def _solid(self, _: Expr, expr: Expr) -> Expr:
        """`\\1` consumes if its group does."""
        return g.Text("1") if isinstance(expr, g.Backref) and self.maybe_empty.isdisjoint(expr.groups) else expr

    def rewrite(self, loop: Expr) -> Expr:
        job = self.job
        if not (isinstance(loop, g.Repeat) and self.nullable(loop.body)):
            return loop
        if loop.max == 1:
            return any_of([loop.body, EMPTY][:: 1 if loop.greedy else -1], loop.span)
        if isinstance(loop.body, g.Backref) and loop.greedy:
            return loop  # every iteration is empty, or none is
        # Where the target's own loop is right, it also leaves the right text in the groups.
        # A lazy one is never trusted: .NET loses its place after an empty iteration.
        plain = loop.greedy and loop.min <= 1 and self.read.isdisjoint(job.captured(loop))
        native = plain and job.target.stops_on_empty and loop.max is None and not loop.watched
        if native and job.captured(loop) & job.shown and job.analysis.longest(loop.body):
            return loop
        if loop.max == loop.min <= _MOST_COPIES:
            return self._copies(loop, loop.min)
        job.note_contents(loop, "a repeat whose body can match nothing had to be rewritten")
        try:
            return self._separated(loop, run(self._ways(loop.body)))
        except _InseparableError:
            if not (native or (plain and run(self.orders.empty_is_last(loop.body)))):
                job.refuse("this repeat, whose body can match nothing: engines differ on what follows that", loop.span)
            return loop

    def _copies(self, loop: g.Repeat, count: int) -> Expr:
        if count > _MOST_COPIES:
            self.job.refuse("so many repeats of a body that can match nothing", loop.span)
        return all_of([loop.body] * count, loop.span)

    def _separated(self, loop: g.Repeat, ways: list[_Way]) -> Expr:
        span, passes = loop.span, any(is_empty(way.expr) for way in ways)
        consuming = any_of(way.expr for way in ways if way.consumes)
        eager, late = [], []
        tests: Expr = FAIL
        for way, consumes in ways:
            if consumes:
                eager.append(all_of([ahead(tests, negated=True), way]))
                late.append(all_of([ahead(tests), way]))
            else:
                tests = EMPTY if is_empty(way) or is_empty(tests) else any_of([tests, way])
        is_last = fails(any_of(late))
        if passes and loop.greedy and is_last:
            return repeated(consuming, 0, loop.max, span=span)
        required = self._copies(loop, 0 if passes and loop.greedy and loop.max is None else loop.min)
        if is_last or (loop.max is None and not loop.greedy):
            rest = repeated(consuming, 0, loop.max and loop.max - loop.min, loop.greedy, span)
        elif loop.max is None:
            first = repeated(any_of(eager), 0, None, span=span)
            rest = all_of([first, repeated(all_of([any_of(late), first]), 0, None, False, span)])
        elif loop.stops_on_empty or loop.max - loop.min > _MOST_COPIES:
            raise _InseparableError
        else:
            rest = EMPTY
            for _ in range(loop.max - loop.min):
                rest = any_of([all_of([loop.body, rest]), EMPTY][:: 1 if loop.greedy else -1], span)
        return all_of([required, rest], span)

    def _ways(self, expr: Expr) -> Walk[list[_Way]]:
        if not self.nullable(expr):
            return [_Way(expr, True)]
        match expr:
            case g.Capture() if expr.group not in self.read:
                inside = yield self._ways(expr.body)
                return [_Way(replace(expr, body=way.expr), True) if way.consumes else way for way in inside]
            case g.Choice():
                return _joined([way for ways in (yield from each(map(self._ways, expr.options))) for way in ways])
            case g.Sequence():
                ways = [_Way(EMPTY, False)]
                for index in reversed(range(len(expr.items))):
                    rest, found = all_of(expr.items[index + 1 :]), []
                    for first, consumes in (yield self._ways(expr.items[index])):
                        after = [_Way(rest, True)] if consumes else ways
                        found += [_Way(all_of([first, way.expr]), way.consumes) for way in after]
                    ways = _joined(found)
                return ways
            case g.Repeat() if not self.nullable(expr.body):
                ways = [_Way(tidied(replace(expr, min=1)), True), _Way(EMPTY, False)]
                return ways if expr.greedy else ways[::-1]
            case g.Atomic():
                return self._first_only((yield self._ways(expr.body)), expr)
            case g.Anchor() | g.IsSet() | g.Look() if self.read.isdisjoint(self.job.captured(expr)):
                return [_Way(expr, False)]
        raise _InseparableError

    def _first_only(self, ways: list[_Way], atomic: g.Atomic) -> list[_Way]:
        """In an atomic group, a way is taken only if none before it matches."""
        found, earlier = [], list[Expr]()
        for way, consumes in ways:
            first = tidied(replace(atomic, body=way)) if consumes else way
            found.append(_Way(all_of([*earlier, first]), consumes))
            earlier.append(ahead(way.body if isinstance(way, g.Repeat) and way.min == 1 else way, negated=True))
        return _joined(found)
