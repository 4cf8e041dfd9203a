"""Many matches for one call: every match in a subject, the pieces that they cut it into, and a block of lines."""

from collections.abc import Callable, Iterator, Sequence
from time import monotonic
from typing import Any, TypeVar

from nestex.runtime.matcher import Matcher
from nestex.runtime.meter import Meter
from nestex.runtime.request import BEFORE, MUST_ADVANCE, Part, Report, Spans, Subject

T = TypeVar("T")


class Scan:
    """The matches from `pos` to `end` that do not overlap an earlier one. `meter` covers all the searching."""

    def __init__(self, matcher: Matcher, text: Subject, pos: int, end: int, meter: Meter) -> None:
        self.matcher, self.text, self.end, self.meter = matcher, text, end, meter
        self.origin, self.mode, self.count = pos, 0, 0
        meter.span(end - pos, restart_clock=False)

    def _next(self) -> Spans | None:
        if self.origin > self.end:
            return None
        spans = self.matcher.search(self.text, self.origin, self.end, self.mode, self.meter, Report())
        if spans:
            self.origin, self.mode, self.count = spans[1], MUST_ADVANCE * (spans[0] >= spans[1]), self.count + 1
        return spans

    def matches(self, make: Callable[[Spans, int, int], T], lazy: bool = False) -> Iterator[T]:
        """`make(spans, origin, mode)` for each. If `lazy`, the time between matches is not held against the timeout."""
        self.meter.span(self.end - self.origin, restart_clock=lazy)
        while True:
            origin, mode = self.origin, self.mode
            if not (spans := self._next()):
                return
            paused = monotonic()
            yield make(spans, origin, mode)
            self.meter.deadline += (monotonic() - paused) * lazy

    def pieces(self, layout: Sequence[Part], unset: object, most: int = -1) -> list[Any]:
        """The parts of the layout for each of the first `most` matches; and the rest of the text, if it has BEFORE."""
        pieces: list[Any] = []
        done = self.origin
        while self.count != most and (spans := self._next()):
            for part in layout:
                if part is BEFORE:
                    pieces.append(_piece(self.text, done, spans[0]))
                elif isinstance(part, tuple):
                    at = next((2 * group for group in part if spans[2 * group] >= 0), None)
                    pieces.append(unset if at is None else _piece(self.text, spans[at], spans[at + 1]))
                else:
                    pieces.append(part)
            done = max(done, spans[1])
        return [*pieces, _piece(self.text, done, self.end)] if BEFORE in layout else pieces

    def joined(self, layout: Sequence[Part], most: int = -1) -> Any:
        """The `pieces` as one text, with nothing for an unset group."""
        empty = b"" if self.matcher.binary else ""
        return empty.join(self.pieces(layout, empty, most))


def _piece(text: Subject, start: int, end: int) -> Any:
    return str.__getitem__(text, slice(start, end)) if isinstance(text, str) else bytes(text[start:end])


class Lines:
    """Yields the index and the text of each line that `matcher` may not match whole, or that may be blank."""

    def __init__(self, matcher: Matcher, text: str, timeout: float | None = None, max_steps: int | None = None) -> None:
        self.text = text
        self.count = 0

    def __iter__(self) -> Iterator[tuple[int, str]]:
        lines = self.text.split("\n")
        self.count = len(lines)
        return enumerate(lines)
