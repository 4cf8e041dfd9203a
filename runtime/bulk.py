"""Many matches for one call: every match in a subject, the pieces that they cut it into, and a block of lines.

Native code takes them in batches (`native/batches.py`) for as long as each is cheap. Any other is an ordinary metered
search, as all are on the Python back end.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain
from math import inf
from time import monotonic
from typing import Any, TypeVar

from nestex.runtime.matcher import Matcher
from nestex.runtime.meter import FIRST_FUEL, Meter
from nestex.runtime.program import Outcome
from nestex.runtime.request import BEFORE, MUST_ADVANCE, Part, Report, Spans, Subject

T = TypeVar("T")

# A batch holds the GIL, and signals and the clock wait for its end.
_BATCH_STEPS = 1 << 18
_LARGEST_BATCH = 1 << 13
_LARGEST_LOOKAHEAD = 128  # matches made before they are asked for; with more, the garbage collector would set in


class Scan:
    """The matches from `pos` to `end` that do not overlap an earlier one. `meter` covers all the searching."""

    def __init__(self, matcher: Matcher, text: Subject, pos: int, end: int, meter: Meter) -> None:
        self.matcher, self.text, self.end, self.meter = matcher, text, end, meter
        self.origin, self.mode, self.count = pos, 0, 0
        self._finished = pos > end
        self._stalled = False  # the next match is not cheap
        meter.span(end - pos)

    def _next(self) -> Spans | None:
        spans = self.matcher.search(self.text, self.origin, self.end, self.mode, self.meter, Report())
        self._finished, self._stalled = not spans, False
        if spans:
            self.origin, self.mode, self.count = spans[1], MUST_ADVANCE * (spans[0] >= spans[1]), self.count + 1
        return spans

    def _batch(self, job: str | type, most: int, results: list[Any], *details: object) -> bool:
        """Whether native code took a turn. If not, the next match is for `_next`, which raises at a limit."""
        meter, steps = self.meter, _BATCH_STEPS
        if meter.max_steps is not None:
            steps = min(steps, meter.max_steps - meter.used - FIRST_FUEL)
        if self._stalled or steps <= 0 or (meter.deadline != inf and monotonic() > meter.deadline):
            return False
        if meter.schedule and meter.schedule.is_guided(self.origin):
            return False
        arguments = self.origin, self.end, self.mode, most, steps, results, *details
        if not (progress := self.matcher.batch(meter, job, self.text, *arguments)):
            return False
        status, self.origin, self.mode, count, spent = progress
        self._finished, self._stalled = status == Outcome.NO_MATCH, status > Outcome.NO_MATCH
        self.count += count
        if meter.max_steps is not None:
            meter.used += spent
        return True

    def matches(self, make: Callable[[Spans, int, int], T]) -> Iterator[T]:
        """`make(spans, origin, mode)` for each; or from native code, a copy of what it gave: see `batches.matches`."""
        return chain.from_iterable(self._batches(make))

    def _batches(self, make: Callable[[Spans, int, int], T]) -> Iterator[Iterable[T]]:
        models: tuple[T, ...] = ()
        # As in `re`, a change made to a buffer between two matches is seen.
        may_change = not (isinstance(self.text, str | bytes) or _is_read_only(self.text))
        lookahead = 1 if may_change else _LARGEST_LOOKAHEAD
        most = min(4, lookahead)
        while not self._finished:
            batch: list[T] = []
            if may_change:
                self.meter.schedule = None  # what a sweep found is of the old contents
            if self.matcher.native and not models:
                models = make((), 0, 0), make((), 0, MUST_ADVANCE)
            if not (models and self._batch(type(models[0]), most, batch, *models)):
                origin, mode = self.origin, self.mode
                batch += [make(spans, origin, mode)] if (spans := self._next()) else []
            most = min(2 * most, lookahead)
            yield batch

    def pieces(self, layout: Sequence[Part], unset: object, most: int = -1) -> list[Any]:
        """The parts of the layout for each of the first `most` matches; and the rest of the text, if it has BEFORE."""
        return self._cut(layout, unset, most, to_join=False)

    def joined(self, layout: Sequence[Part], most: int = -1) -> Any:
        """The `pieces` as one text, with nothing for an unset group."""
        empty = b"" if self.matcher.binary else ""
        return empty.join(self._cut(layout, empty, most, to_join=True))

    def _cut(self, layout: Sequence[Part], unset: object, most: int, to_join: bool) -> list[Any]:
        text, pieces = self.text, list[Any]()
        job, parts = "", tuple(layout)
        while self.count != most and not self._finished:
            if not job and (native := self.matcher.native):
                stored = native.stored_alike(parts, text) if to_join else None
                job, parts = ("pieces", parts) if stored is None else ("joined", stored)
            wanted = _LARGEST_BATCH if most < 0 else min(_LARGEST_BATCH, most - self.count)
            if job and self._batch(job, wanted, pieces, parts, unset):
                continue
            origin = self.origin
            if not (spans := self._next()):
                break
            for part in layout:
                if part is BEFORE:
                    pieces.append(_piece(text, origin, spans[0]))
                elif isinstance(part, tuple):
                    at = next((2 * group for group in part if spans[2 * group] >= 0), None)
                    pieces.append(unset if at is None else _piece(text, spans[at], spans[at + 1]))
                else:
                    pieces.append(part)
        if BEFORE in layout:
            pieces.append(_piece(text, self.origin, self.end))
        return pieces


def _is_read_only(text: Any) -> bool:
    with memoryview(text.obj if isinstance(text, memoryview) else text) as view:
        return view.readonly


def _piece(text: Subject, start: int, end: int) -> Any:
    return str.__getitem__(text, slice(start, end)) if isinstance(text, str) else bytes(text[start:end])


class Lines:
    """Yields the index and the text of each line that `matcher` may not match whole, or that may be blank.

    The limits are those of each line. Afterwards `count` is the number of lines, as `split` would give them.
    """

    def __init__(self, matcher: Matcher, text: str, timeout: float | None = None, max_steps: int | None = None) -> None:
        self.matcher, self.text, self.timeout = matcher, text, timeout
        # A line that a batch passes has kept to any limits but the tightest.
        self._batched = (max_steps is None or max_steps >= FIRST_FUEL) and (timeout is None or timeout >= 0.001)
        self.count = 0

    def __iter__(self) -> Iterator[tuple[int, str]]:
        matcher, text, start = self.matcher, self.text, 0
        self.count, meter = 0, Meter(self.timeout, None, matcher.settings.max_memory)
        if self._batched:
            matcher.stage(meter, text, len(text), len(text))
        while start <= len(text):
            arguments = text, start, len(text), 0, _LARGEST_BATCH, _BATCH_STEPS, None
            if self._batched and (progress := matcher.batch(meter, "lines", *arguments)):
                status, start, _, count, _ = progress
                self.count += count
                if status == Outcome.MATCH:
                    continue
            end = text.find("\n", start)
            end = len(text) if end < 0 else end
            yield self.count, text[start:end]
            start, self.count = end + 1, self.count + 1
