"""Matches shown as the whole lines that they touch, among the lines around them."""

import sys
from collections import deque
from collections.abc import Iterable, Iterator

from nestex.cli._output import coloured, harmless, place
from nestex.cli._searching import Hit, Subject
from nestex.grammar.excerpt import printable


class Context:
    """For one file. It remembers lines from one subject to the next, as `--lines` needs."""

    def __init__(self, file: str, before: int, after: int, follows_output: bool) -> None:
        self._file, self._after = file, after
        self._earlier: deque[tuple[int, str]] = deque(maxlen=min(before, sys.maxsize))
        self._before = before
        self._shown = -1 if follows_output else None  # the number of the latest line printed
        self._owed = 0  # the last line that is context to an earlier match

    def lines(self, subject: Subject, hits: Iterable[Hit], is_line: bool) -> Iterator[str]:
        text, number, done = subject.text, subject.line, 0
        for first, start, end, spans in _runs(text, hits):
            yield from self._between(text, done, start, number, first)
            yield from (self._row(*earlier, is_match=False) for earlier in self._earlier)
            self._earlier.clear()
            for number, line in enumerate(_highlighted(text, start, end, spans).split("\n"), first):
                yield self._row(number, line, is_match=True)
            self._owed, number, done = number + self._after, number + 1, end + 1
        # A file's final newline ends a line and does not begin one.
        end = len(text) + (is_line or text[-1:] not in ("\n", ""))
        yield from self._between(text, done, end, number, number + 1 if is_line else None)

    def _between(self, text: str, start: int, end: int, number: int, next_number: int | None) -> Iterator[str]:
        """Of the lines from `start`, print those that are owed, and keep the last few. The rest are not looked at."""
        while start < end and number <= self._owed:
            stop = _line_end(text, start)
            yield self._row(number, harmless(text[start:stop]), is_match=False)
            start, number = stop + 1, number + 1
        last: list[tuple[int, str]] = []
        while next_number and start < end and len(last) < self._before:
            begin = text.rfind("\n", 0, end - 1) + 1
            last.append((next_number - len(last) - 1, harmless(text[begin : end - 1])))
            end = begin
        self._earlier.extend(reversed(last))

    def _row(self, number: int, line: str, is_match: bool) -> str:
        is_apart = bool(self._before or self._after) and self._shown not in (None, number - 1)
        self._shown = number
        head = coloured(place(self._file, number), "magenta") if is_match else f"{printable(self._file)}-{number}-"
        return "--\n" * is_apart + f"{head} {line}"


def _runs(text: str, hits: Iterable[Hit]) -> Iterator[tuple[int, int, int, list[tuple[int, int]]]]:
    """Matches that share lines: the first line's number, where those lines start and end, and the matches' spans."""
    first = start = end = 0
    spans: list[tuple[int, int]] = []
    for line, column, match in hits:
        if spans and match.start() > end:
            yield first, start, end, spans
            spans = []
        if not spans:
            first, start, end = line, match.start() - column + 1, -1
        spans.append(match.span())
        if match.end() - 1 > end:
            end = _line_end(text, match.end() - 1)
    if spans:
        yield first, start, end, spans


def _line_end(text: str, position: int) -> int:
    end = text.find("\n", position)
    return len(text) if end < 0 else end


def _highlighted(text: str, done: int, end: int, spans: list[tuple[int, int]]) -> str:
    pieces: list[str] = []
    for span in spans:
        start, stop = (min(max(position, done), end) for position in span)
        matched = harmless(text[start:stop]).split("\n")
        pieces += harmless(text[done:start]), "\n".join(line and coloured(line, "red") for line in matched)
        done = stop
    return "".join([*pieces, harmless(text[done:end])])
