"""One call's searches of one subject."""

from collections.abc import Iterator
from time import monotonic
from typing import TYPE_CHECKING, Any, Self, TypeVar

from nestex._match import How, Match, SeriesHow, new_match
from nestex._subject import Text, clamped, readable
from nestex.runtime.bulk import Scan
from nestex.runtime.request import MUST_ADVANCE, Report, Spans
from nestex.translator.plan import Goal

if TYPE_CHECKING:
    from nestex._search.methods import Matching

T = TypeVar("T")


class Scanner:
    """The limits cover all its searches. As in `re`, a buffer cannot be resized or closed until the scanner is left."""

    def __init__(
        self,
        pattern: "Matching[Any]",
        string: Text,
        pos: int,
        endpos: int,
        timeout: float | None,
        max_steps: int | None,
    ) -> None:
        self.pattern, self.string, self.meter = pattern, string, pattern._meter(timeout, max_steps)
        self.text = text = readable(string, pattern._binary)
        self.pos, self.endpos = clamped(pos, len(text)), clamped(endpos, len(text))
        self._hold = None if isinstance(text, str | bytes | memoryview) else memoryview(text)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._hold is not None:
            self._hold.release()

    def _match(self, spans: Spans, origin: int, mode: int, whole: bool = False, partial: bool = False) -> Match[Any]:
        how = How(mode, whole, self.meter.timeout, self.meter.max_steps, partial)
        return new_match(self.pattern, self.string, spans, self.pos, self.endpos, origin, how)

    def first(self, origin: int, mode: int, whole: bool = False, partial: bool = False) -> Match[Any] | None:
        """The first match from `origin`. With `partial` it is the first way to run out of text."""
        if origin > self.endpos:
            return None
        pattern = self.pattern
        matcher = pattern._runner.matcher(Goal(whole=whole, partial=partial)) if whole or partial else pattern._plain
        spans = matcher.search(self.text, origin, self.endpos, mode, self.meter, Report())
        return self._match(spans, origin, mode, whole, partial) if spans else None

    def bulk(self) -> Scan:
        return Scan(self.pattern._plain, self.text, self.pos, self.endpos, self.meter)

    def matches(self) -> Iterator[Match[Any]]:
        return self.series(self.bulk())

    def series(self, scan: Scan) -> Iterator[Match[Any]]:
        hows: dict[int, How] = {}

        def make(spans: Spans, origin: int, mode: int) -> Match[Any]:
            if mode not in hows:
                hows[mode] = SeriesHow(mode, False, self.meter.timeout, self.meter.max_steps)
            return new_match(self.pattern, self.string, spans, self.pos, self.endpos, origin, hows[mode])

        return scan.matches(make)

    def then_partial(self, matches: Iterator[Match[Any]], overlapped: bool = False) -> Iterator[Match[Any]]:
        """The matches, and after them the partial match in what they leave, if there is one."""
        origin, mode = self.pos, 0
        for found in matches:
            yield found
            origin, mode = (found.start() + 1, 0) if overlapped else after(found)
        # Running out is never the empty match over again, even where it consumes nothing.
        if last := self.first(origin, mode if origin < self.endpos else 0, partial=True):
            yield last

    def lazily(self, items: Iterator[T]) -> Iterator[T]:
        """The items for a caller who takes them at leisure: that time is not held against the timeout."""
        return items if self._hold is None and self.meter.timeout is None else self._paced(items)

    def _paced(self, items: Iterator[T]) -> Iterator[T]:
        with self:
            if self.meter.timeout is not None:
                self.meter.deadline = monotonic() + self.meter.timeout
            for item in items:
                paused = monotonic()
                yield item
                self.meter.deadline += monotonic() - paused


def after(found: Match[Any]) -> tuple[int, int]:
    """The origin and the mode of the search for the next match."""
    start, end = found.span()
    return end, MUST_ADVANCE if start >= end else 0
