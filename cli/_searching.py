"""The matches of one or more patterns in a text, with their lines and columns."""

import heapq
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import nestex
from nestex.cli._options import Limits

Match = nestex.Match[str]


class Subject(NamedTuple):
    """A whole file or one of its lines, with the place of its start in the file."""

    text: str
    line: int = 1
    offset: int = 0


class Hit(NamedTuple):
    line: int
    column: int
    match: Match


class Search(NamedTuple):
    patterns: Sequence[nestex.Pattern[str]]
    nested: bool
    limits: Limits

    def matches(self, text: str) -> Iterator[Match]:
        """Those that are not empty. Joining the patterns with `|` would change what `(?R)` and `\\1` mean."""
        if len(self.patterns) == 1:
            return self._of(self.patterns[0], text)
        if not self.nested:
            return self._leftmost(text)
        merged = heapq.merge(*(self._of(pattern, text) for pattern in self.patterns), key=_outer_first)
        return (next(same) for _, same in groupby(merged, key=_outer_first))

    def finds_any(self, text: str) -> bool:
        """On a short text this costs much less than `matches`."""
        return any(pattern.search(text, **self.limits) for pattern in self.patterns)

    def _of(self, pattern: nestex.Pattern[str], text: str, pos: int = 0) -> Iterator[Match]:
        matches = pattern.finditer(text, pos, nested=self.nested, **self.limits)
        return (match for match in matches if match.start() < match.end())

    def _leftmost(self, text: str) -> Iterator[Match]:
        """The earliest match of any pattern, and the longest of those; then on from its end."""
        searches = [self._of(pattern, text) for pattern in self.patterns]
        ahead = [next(search, None) for search in searches]
        while best := min(filter(None, ahead), key=_outer_first, default=None):
            yield best
            for index, match in enumerate(ahead):
                if match and match.start() < best.end():
                    if match.end() != best.end():
                        searches[index] = self._of(self.patterns[index], text, best.end())
                    ahead[index] = next(searches[index], None)


def _outer_first(match: Match) -> tuple[int, int]:
    return match.start(), -match.end()


def placed(subject: Subject, matches: Iterable[Match]) -> Iterator[Hit]:
    """Lines are counted from each match to the next, so the whole is linear."""
    text, line, line_start, counted = subject.text, subject.line, 0, 0
    for match in matches:
        start = match.start()
        if start < counted:  # \K in a lookbehind moved the start back
            line, line_start, counted = subject.line, 0, 0
        line += text.count("\n", counted, start)
        line_start, counted = text.rfind("\n", counted, start) + 1 or line_start, start
        yield Hit(line, start - line_start + 1, match)
