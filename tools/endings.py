"""Proofs that a node has at most one end from which the match can go on.

Two runs of the node move over the same text. Once one has left it, the other must not be able to leave it later. Every
test is taken to hold and every caller to be possible, so a proof is always sound.
"""

from collections.abc import Container, Iterator
from functools import reduce
from itertools import accumulate
from operator import or_

from nestex.translator import graph as g
from nestex.translator import plan as p
from nestex.translator.facts.ways import CLOSING, RETURNING, Way, Ways
from nestex.translator.graph import Expr

_DEEPEST = 24
_MOST_COUNTED = 4


class _UnprovedError(Exception):
    pass


class Endings:
    """The caller vouches that two runs which come to the same `settled` node together leave it together.

    That is what keeps recursion finite.
    """

    def __init__(self, ways: Ways, effort: int, settled: Container[Expr]) -> None:
        self.ways, self.effort, self.settled = ways, effort, settled
        self.steps = self._limit = 0
        self._ends: dict[int, Way] = {}  # shared, so that what is known of the ways before them is too
        self._stops: dict[Way, Way] = {}
        self._heads: dict[Way, list[tuple[Way, int]]] = {}

    def has_one_end(self, expr: Expr, rest: Way) -> bool:
        self._limit = self.steps + self.effort
        end = self._ends.setdefault(rest.first, Way(p.EMPTY, RETURNING, None, rest.first, rest.viable))
        # The second run has `gone` on past the end of its node, and the first has consumed since.
        pending = [(ours, theirs, False) for ours in self._inside(expr, end) for theirs in self._inside(expr, end)]
        seen = set(pending)
        try:
            for ours, theirs, gone in pending:  # the list grows meanwhile
                for state in self._moves(ours, theirs, gone, end, rest):
                    if state not in seen:
                        seen.add(state)
                        pending.append(state)
        except _UnprovedError:
            return False
        return True

    def _inside(self, expr: Expr, end: Way) -> list[Way]:
        """A unit is opened at once, or it would prove itself."""
        way = self.ways.then(expr, end)
        return self._opened(way) if self._is_unit(way) else [way]

    def _opened(self, way: Way) -> list[Way]:
        """The ways on that consume nothing. Small counts are kept, and a possessive loop stops only where it must."""
        ways, expr, rest = self.ways, way.expr, way.rest
        if isinstance(expr, g.Atomic):
            if taken := self._surely_taken(expr.body):
                rest = self._stops.setdefault(way, Way(p.EMPTY, 0, rest, rest.first, rest.viable & ~taken))
            return [ways.then(expr.body, rest)]
        counts = isinstance(expr, p.Loop) and not (way.done or expr.separated or expr.repeat.shared_counter)
        if isinstance(expr, p.Loop) and counts and expr.max and 1 < expr.max <= _MOST_COUNTED:
            counted = accumulate([expr.body] * expr.max, lambda after, body: ways.then(body, after), initial=rest)
            return list(counted)[0 if expr.checks_empty else expr.min :]
        return ways.options(way)

    def _surely_taken(self, loop: Expr) -> int:
        """The characters before which the first match of a greedy, open loop cannot stop."""
        if not (isinstance(loop, p.Loop) and loop.max is None and loop.repeat.greedy) or loop.checks_empty:
            return 0
        body = loop.body
        while isinstance(body, p.Scope | g.Capture):
            body = body.body
        sets = map(p.one_character, body.options if isinstance(body, p.Dispatch) else [body])
        return 0 if loop.separated else reduce(or_, map(self.ways.mask, filter(None, sets)), 0)

    def _moves(self, ours: Way, theirs: Way, gone: bool, end: Way, rest: Way) -> Iterator[tuple[Way, Way, bool]]:
        pairs, overtook = [(ours, theirs, gone, -1)], gone
        for ours, theirs, gone, allowed in pairs:  # the list grows meanwhile
            if ours.depth > _DEEPEST or theirs.depth > _DEEPEST or self.steps > self._limit:
                raise _UnprovedError
            others = self._heads_of(theirs)
            for left, left_chars in self._heads_of(ours):
                self.steps += 1 + len(others) // 8
                for right, right_chars in others:
                    if not (chars := left_chars & right_chars & allowed) or left is right is end:
                        continue
                    self.steps += 1
                    if left is end and overtook:
                        raise _UnprovedError
                    if left is end or right is end:
                        pairs += [] if gone else [(right if left is end else left, rest, True, chars)]
                    elif self._is_unit(left) and self._is_unit(right) and left.expr is right.expr:
                        yield left.rest, right.rest, gone
                    elif self._is_unit(left):
                        pairs += ((way, right, gone, chars) for way in self._opened(left))
                    elif self._is_unit(right):
                        pairs += ((left, way, gone, chars) for way in self._opened(right))
                    elif (first := self._step(left)) and (second := self._step(right)) and first[0] & second[0] & chars:
                        yield first[1], second[1], gone

    def _step(self, way: Way) -> tuple[int, Way] | None:
        return (way.viable, self.ways.anything) if way.done == RETURNING else self.ways.step(way)

    def _is_unit(self, way: Way) -> bool:
        return not way.done and way.expr in self.settled

    def _heads_of(self, start: Way) -> list[tuple[Way, int]]:
        """Where a way gets to without consuming, each with the characters that may come next."""
        if start not in self._heads:
            ways, reached = self.ways, dict[Way, int]()
            heads: dict[Way, int] = {}
            pending = [(start, -1)]
            while pending:
                way, chars = pending.pop()
                chars &= way.viable & ~reached.get(way, 0)
                if not chars:
                    continue
                self.steps += 1
                reached[way] = reached.get(way, 0) | chars
                expr, options = way.expr, []
                if isinstance(expr, g.Backref | g.Absent | p.RanOut | p.Words) or way.depth > _DEEPEST:
                    raise _UnprovedError
                if way is ways.ends[0]:
                    options = [] if ways.plan.goal.whole else [ways.anything]
                elif way in ways.callers:
                    options = ways.callers[way]
                elif way.done == CLOSING and isinstance(expr, g.Atomic | g.Look | p.FromBehind):
                    options = [ways.anything]
                elif way.done == RETURNING or self._is_unit(way):
                    heads[way] = reached[way]
                else:
                    options = self._opened(way)
                    if step := ways.step(way):
                        heads[way] = reached[way] & step[0]
                        chars &= ~step[0] if isinstance(expr, p.Run) and not expr.retreat else -1
                pending += ((option, chars) for option in options)
            self._heads[start] = list(heads.items())
        return self._heads[start]
