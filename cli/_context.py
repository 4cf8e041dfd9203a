"""Matches shown as the whole lines that they touch, among the lines around them."""

import sys
from collections import deque
from collections.abc import Callable, Iterator

from nestex._subject import Window
from nestex.cli._finding import Lines, Part, line_end
from nestex.cli._output import harmless
from nestex.cli._query import Span


class Context:
    """For one file. It remembers lines from one part to the next."""

    def __init__(self, before: int, after: int, head: Callable[[int, bool], str], mark: Callable[[str], str]) -> None:
        """`head` gets a line's number and whether it has a match. `mark` shows what matched."""
        self._before, self._after, self._head, self._mark = before, after, head, mark
        self._lines = Lines()
        self._earlier: deque[tuple[int, str]] = deque(maxlen=min(before, sys.maxsize))
        self._shown: int | None = None  # the number of the latest line printed
        self._owed = 0  # the last line that is context to an earlier match

    @property
    def owes(self) -> bool:
        return bool(self._lines._waiting) or (self._shown or 0) < self._owed

    def rows(self, part: Part) -> Iterator[str]:
        window, (done, last, spans) = part.window, self._lines.of(part)
        for start, end, inside in _runs(window.text, done, spans):
            yield from self._between(window, done, start)
            yield from (self._row(*earlier, is_match=False) for earlier in self._earlier)
            self._earlier.clear()
            lines = self._highlighted(window.text, start, end, inside).split("\n")
            for number, line in enumerate(lines, window.place(window.offset + start)[0]):
                yield self._row(number, line, is_match=True)
            self._owed, done = number + self._after, end + 1
        yield from self._between(window, done, last)

    def _between(self, window: Window, start: int, end: int) -> Iterator[str]:
        """Of the lines from `start`, print those that are owed, and keep the last few. The rest are not looked at."""
        text = window.text
        while start < end and (number := window.place(window.offset + start)[0]) <= self._owed:
            stop = line_end(text, start)
            yield self._row(number, harmless(text[start:stop]), is_match=False)
            start = stop + 1
        last: list[tuple[int, str]] = []
        while start < end and len(last) < self._before:
            begin = text.rfind("\n", 0, end - 1) + 1
            last.append((window.place(window.offset + begin)[0], harmless(text[begin : end - 1])))
            end = begin
        self._earlier.extend(reversed(last))

    def _row(self, number: int, line: str, is_match: bool) -> str:
        is_apart = bool(self._before or self._after) and self._shown not in (None, number - 1)
        self._shown = number
        return "--\n" * is_apart + f"{self._head(number, is_match)} {line}\n"

    def _highlighted(self, text: str, done: int, end: int, spans: list[Span]) -> str:
        pieces: list[str] = []
        for span in spans:
            start, stop = (min(max(position, done), end) for position in span)
            pieces += harmless(text[done:start]), self._mark(harmless(text[start:stop]))
            done = stop
        return "".join([*pieces, harmless(text[done:end])])


def _runs(text: str, done: int, spans: list[Span]) -> Iterator[tuple[int, int, list[Span]]]:
    """Spans that share lines, with where those lines start and end."""
    first = last = 0
    run: list[Span] = []
    for start, end in spans:
        if run and start > last:
            yield first, last, run
            run = []
        if not run:
            first, last = max(done, text.rfind("\n", 0, start) + 1), -1
        run.append((start, end))
        if max(start, end - 1) > last:
            last = line_end(text, max(start, end - 1))
    if run:
        yield first, last, run
