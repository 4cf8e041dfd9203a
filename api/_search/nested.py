"""The matches that lie inside matches, found by searching each match again from its second character."""

from collections.abc import Callable, Iterable, Iterator
from copy import copy
from itertools import islice, takewhile
from typing import Any

from nestex._match import Match
from nestex._nested import with_edits
from nestex._search.levels import Level, Levels
from nestex._search.scanner import Scanner, after
from nestex._subject import Edit
from nestex.runtime.program import END, RECORD, START, TAG


def nested_matches(scanner: Scanner, outermost: Iterable[Match[Any]]) -> Iterator[tuple[int, Match[Any]]]:
    """Each match with its depth, and then those inside it."""
    search = _LevelledSearch(scanner)
    for outer in outermost:
        yield 0, outer
        around = [_Enclosing(outer)]
        origin, mode = outer.start() + 1, 0
        while origin < outer.end() and (found := search(origin, mode, around)):
            start, end = found.span()
            if start < origin or not around[-1].holds(start, end):
                origin, mode = max(origin, start) + 1, 0
                continue
            yield len(around), found
            around.append(_Enclosing(found, around[-1]))
            origin, mode = (start + 1, 0) if start < end else after(found)


class _LevelledSearch:
    """Each level of nesting reads the text once more, so each has the default allowance of steps to itself."""

    def __init__(self, scanner: Scanner) -> None:
        self.outer, self.inner = scanner.meter, copy(scanner)
        # On the scan's own meter, reading the same text again would look like runaway backtracking.
        self.inner.meter = scanner.pattern._meter(self.outer.timeout, self.outer.max_steps)
        self.used: dict[int, int] = {}
        self.levels = Levels(self.inner)

    def __call__(self, origin: int, mode: int, around: list["_Enclosing"]) -> Match[Any] | None:
        """The next match that starts inside one of `around`, which loses those that end before it."""
        outer, meter, level = self.outer, self.inner.meter, len(around)
        meter.deadline = outer.deadline
        meter.used = self.used.get(level, 0) if outer.max_steps is None else outer.used
        found = self.inner.first(origin, mode)
        while found and around and found.start() >= around[-1].end:
            around.pop()
        if found and around:
            found = around[-1].fitted(found, self.levels)
        if outer.max_steps is None:
            self.used[level] = meter.used
        else:
            outer.used = meter.used
        return found if around else None


class _Enclosing:
    def __init__(self, found: Match[Any], outer: "_Enclosing | None" = None) -> None:
        self.found, self.end = found, found.end()
        self.tails: set[int] | None = outer.tails if outer and outer.end == self.end else None
        self.levels: list[Level] | None = None

    def fitted(self, inner: Match[Any], levels: Levels) -> Match[Any]:
        if self.holds(*inner.span()):
            return inner
        if self.levels is None:
            self.levels = levels.of(self.found)
        return levels.cut_short(inner, self.found, self.levels) or inner

    def holds(self, start: int, end: int) -> bool:
        """Ending where this match does, `oo(x)` is just `foo(x)` cut short, but `-1` is a recursion of `--1`."""
        if end != self.end:
            return end < self.end
        if self.tails is None:
            self.tails = self._tail_calls() if self.found.re._runner.called else set()
        return start in self.tails

    def _tail_calls(self) -> set[int]:
        """Where a rule that matched all of this match was called again to match the rest of it."""
        log = self.found._logged()
        closing = takewhile(lambda at: log[at + END] >= self.end, range(len(log) - RECORD, -1, -RECORD))
        last = [(log[at + TAG], log[at + START]) for at in closing if log[at + END] == self.end]
        rules = {0, *(tag for tag, start in last if start <= self.found.start())} & self.found.re._runner.called
        return {start for tag, start in last if tag in rules}


def nested_edits(scanner: Scanner, replace: Callable[[Match[Any]], Any], most: int | None) -> tuple[list[Edit], int]:
    """The edits that replace the first `most` matches to end, and the number of those matches."""
    edits: list[Edit] = []
    count = 0
    for found, first_inside in islice(_inner_first(scanner, edits), most):
        edits[first_inside:] = [(*found.span(), replace(with_edits(found, edits[first_inside:])))]
        count += 1
    return edits, count


def _inner_first(scanner: Scanner, edits: list[Edit]) -> Iterator[tuple[Match[Any], int]]:
    """Each match after those inside it, with the length that `edits` had before them."""
    opened: list[tuple[Match[Any], int]] = []
    for depth, found in nested_matches(scanner, scanner.matches()):
        while len(opened) > depth:
            yield opened.pop()
        opened.append((found, len(edits)))
    yield from reversed(opened)
