"""Proofs that all the text which one way accepts, other ways accept too.

Both sides move a character at a time until the covered way has become one of the others. What the automaton cannot
follow stops the covering side and defeats the proof on the covered one, so a proof is always sound.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

from nestex.translator import graph as g
from nestex.translator import plan as p
from nestex.translator.facts.ways import AGAIN, CLOSING, RETURNING, Way, Ways
from nestex.translator.graph import Expr

_MOST_CALLERS = 6  # levels of calls to look up through


class _UnprovedError(Exception):
    pass


class _Character:
    """One character, and those for which every test so far came out the same."""

    def __init__(self, among: int) -> None:
        self.bit, self.alike = among & -among, among

    def is_in(self, mask: int) -> bool:
        self.alike &= mask if mask & self.bit else ~mask
        return bool(mask & self.bit)


def _kinds(chars: int) -> Iterator[_Character]:
    while chars:
        yield (character := _Character(chars))
        chars &= ~character.alike


class Covering:
    """A proof looks at most `reach` characters ahead, and may take `effort` steps. `steps` counts those of all.

    If it `explains`, the covered way must also fail nowhere and in no way that the others do not.
    """

    def __init__(self, ways: Ways, reach: int, effort: int, explains: bool = False) -> None:
        self.ways, self.reach, self.effort, self.explains = ways, reach, effort, explains
        self.steps = self._limit = 0
        self._returned = False
        self._loose: dict[Expr, Expr] = {}

    def covered_before(self, later: Way, earlier: Iterable[Way], chars: int) -> int:
        """Those of `chars` before which one of the `earlier` ways accepts whatever the `later` one does."""
        covered, earlier, self._limit = 0, frozenset(earlier), self.steps + self.effort
        for character in _kinds(chars):
            try:
                if self._with_callers(later, earlier, character, set(), 0):
                    covered |= character.alike
            except _UnprovedError:
                break
        return covered

    def _with_callers(
        self, ours: Way, theirs: frozenset[Way], character: _Character, tried: set[object], level: int
    ) -> bool:
        """If the proof needs to know what follows the routine, it must hold for each place that calls it."""
        self._returned = False
        if (ours, theirs) in tried or self._covers(ours, theirs, character):
            return True
        tried.add((ours, theirs))
        end, ending_in = ours, self.ways.ending_in
        while end.done != RETURNING:
            end = end.rest
        if not self._returned or level == _MOST_CALLERS or end is self.ways.ends[0] or end not in self.ways.callers:
            return False
        return all(
            self._with_callers(
                ending_in(ours, rest), frozenset(ending_in(way, rest) for way in theirs), character, tried, level + 1
            )
            for rest in self.ways.callers[end]
        )

    def _covers(self, way: Way, others: frozenset[Way], first: _Character) -> bool:
        pending, seen = [(way, others, 0)], set()
        for ours, theirs, consumed in pending:  # the list grows meanwhile
            if consumed and not self._uncovered(ours, self._reached(theirs, None, True), None):
                continue
            if consumed == self.reach:
                return False
            for character in _kinds(ours.viable) if consumed else [first]:
                reached = self._reached(theirs, character, consumed > 0)
                left = self._uncovered(ours, reached, character)
                if not left:
                    continue
                usable = (w for w in reached if not (self.explains and _is_long_literal(w)))
                survivors = frozenset(self._past(usable, character))
                if not survivors or not all(map(self.ways.step, left)):
                    return False
                fresh = [(rest, survivors) for rest in self._past(left, character) if (rest, survivors) not in seen]
                seen.update(fresh)
                pending += ((*pair, consumed + 1) for pair in fresh)
        return True

    def _past(self, ways: Iterable[Way], character: _Character) -> Iterator[Way]:
        return (step[1] for step in map(self.ways.step, ways) if step and character.is_in(step[0]))

    def _closure(self, ways: Iterable[Way], character: _Character | None, on: Callable[[Way], list[Way]]) -> list[Way]:
        found: dict[Way, None] = {}
        pending = list(ways)
        while pending and self.steps + len(found) <= self._limit:  # left recursion never ends
            way = pending.pop()
            if way not in found and (character is None or character.is_in(way.viable)):
                found[way] = None
                pending += on(way)
        self.steps += len(found) + 2
        if self.steps > self._limit:
            raise _UnprovedError
        return list(found)

    def _reached(self, ways: Iterable[Way], character: _Character | None, consumed: bool) -> dict[Way, None]:
        """The ways to which these surely lead before the character, or before any."""

        def on(way: Way) -> list[Way]:
            expr, options = way.expr, self.ways.options(way)
            self._returned |= way.done == RETURNING
            match expr:
                case p.Run() if not expr.retreat:
                    return options if character and not character.is_in(self.ways.mask(expr.chars)) else []
                case p.Run():
                    return options
                case p.Loop(checks_empty=True) if way.done == AGAIN and not consumed:
                    return [way.rest]  # the iteration may have been empty
            return options if self.ways.is_plain(expr) else []

        return dict.fromkeys(self._closure(ways, character, on))

    def _uncovered(self, way: Way, reached: dict[Way, None], character: _Character | None) -> list[Way]:
        """Where the way may get to, other than through `reached`: about to consume, or at what cannot be followed."""
        if self.ways.anything in reached:
            return []
        left = []

        def on(way: Way) -> list[Way]:
            if way in reached:
                return []
            expr, step = way.expr, self.ways.step(way)
            self._returned |= way.done == RETURNING
            if not way.done and (loose := self._loosened(expr)):
                return [self.ways.then(loose, way.rest)]
            needs = self.ways.plan.needs
            tests = isinstance(expr, g.Anchor) or (isinstance(expr, g.Look) and not (needs.read or needs.steered))
            tests &= character is not None or not self.explains
            if way.done in (CLOSING, RETURNING) or not (step or tests or self.ways.is_plain(expr)):
                left.append(way)
                return []
            if step and (character is None or character.is_in(step[0])):
                left.append(way)
            return self.ways.options(way)

        self._closure([way], character, on)
        return left

    def _loosened(self, expr: Expr) -> Expr | None:
        """A node that the automaton can follow, and that accepts at least what this one does."""
        if self.explains or self.ways.plan.needs.read or self.ways.plan.needs.current_call:
            return None
        if isinstance(expr, p.Loop) and not (expr.plain or expr.repeat.shared_counter or expr in self._loose):
            self._loose[expr] = replace(expr, min=min(expr.min, 1), max=None)
        return expr.body if isinstance(expr, g.Atomic) else self._loose.get(expr)


def _is_long_literal(way: Way) -> bool:
    """One that fails is reported where it began."""
    return isinstance(way.expr, g.Text) and len(way.expr.text) > 1
