"""The matches of one or more patterns in a text, which may come in parts."""

import heapq
from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import NamedTuple

import nestex
from nestex._search.cursor import Cursor
from nestex.cli._options import Limits

Match = nestex.Match[str]


class Search(NamedTuple):
    patterns: Sequence[nestex.Pattern[str]]
    nested: bool
    limits: Limits
    empty: bool = False  # whether empty matches count

    def matches(self, text: str) -> Iterator[Match]:
        """In a whole text. Joining the patterns with `|` would change what `(?R)` and `\\1` mean."""
        if not self.nested:
            return Progress(self).matches(text, final=True)
        each = (pattern.finditer(text, nested=True, **self.limits) for pattern in self.patterns)
        merged = (m for m in heapq.merge(*each, key=_outer_first) if self.empty or m.start() < m.end())
        return merged if len(self.patterns) == 1 else (next(same) for _, same in groupby(merged, key=_outer_first))

    def finds_any(self, text: str) -> bool:
        """On a short text this costs much less than `matches`."""
        return any(pattern.search(text, **self.limits) for pattern in self.patterns)


class Progress:
    """A search's way through one file. Its offsets are in the part that is held."""

    def __init__(self, search: Search) -> None:
        self._empty, self._cursors = search.empty, [Cursor(pattern, **search.limits) for pattern in search.patterns]

    def settled(self) -> int:
        """No match that is still to come begins before this."""
        return min(cursor.settled for cursor in self._cursors)

    def drop(self, most: int) -> int:
        """Forget as much as can be spared of the first `most` characters, and say how much that is."""
        done = min(most, *(cursor.needed for cursor in self._cursors))
        for cursor in self._cursors:
            cursor.origin -= done
        return done

    def matches(self, text: str, final: bool) -> Iterator[Match]:
        if len(self._cursors) == 1:
            return self._cursors[0].matches(text, final, self._empty)
        return self._leftmost(text, final)

    def _leftmost(self, text: str, final: bool) -> Iterator[Match]:
        """The earliest match of any pattern, and the longest of those; then on from its end."""
        cursors = self._cursors
        searches = [cursor.matches(text, final, self._empty) for cursor in cursors]
        ahead = [next(search, None) for search in searches]
        while best := min(filter(None, ahead), key=_outer_first, default=None):
            start, end = best.span()
            if not final and any(not match and c.settled <= start for match, c in zip(ahead, cursors, strict=True)):
                break  # an unfinished match may come first
            yield best
            for index, (match, cursor) in enumerate(zip(ahead, cursors, strict=True)):
                if match and match.end() == end and (match.start() < end or start == end):
                    ahead[index] = next(searches[index], None)
                elif match.start() < end if match else not final and cursor.origin < end:
                    cursor.origin, cursor.mode = end, 0
                    searches[index] = cursor.matches(text, final, self._empty)
                    ahead[index] = next(searches[index], None)
        for match, cursor in zip(ahead, cursors, strict=True):
            if match:
                cursor.go_back_to(match)


def _outer_first(match: Match) -> tuple[int, int]:
    return match.start(), -match.end()
