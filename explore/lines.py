"""Places in a subject, as lines and columns."""

from bisect import bisect_right
from re import Pattern, compile
from typing import Any

from nestex._subject import Text, readable

_BREAKS: dict[bool, Pattern[Any]] = {False: compile("\n"), True: compile(b"\n")}
_CHUNK = 1 << 16


class Lines:
    """Counts line breaks once for each stretch of a subject, so that many places cost little more than one."""

    def __init__(self, subject: Text) -> None:
        binary = not isinstance(subject, str)
        self.subject: Any = readable(subject, binary)
        self._break = _BREAKS[binary]
        self._counted = [(1, 0)]  # by chunk: the number and the start of the line in which it begins
        self._starts: dict[int, list[int]] = {}
        self.several = bool(self._break.search(self.subject, 0, max(0, len(self.subject) - 1)))

    def _starts_in(self, chunk: int) -> list[int]:
        return [found.end() for found in self._break.finditer(self.subject, chunk * _CHUNK, (chunk + 1) * _CHUNK)]

    def locate(self, pos: int) -> tuple[int, int]:
        """The line and the column, both from 1."""
        chunk = pos // _CHUNK
        while len(self._counted) <= chunk:
            (line, start), starts = self._counted[-1], self._starts_in(len(self._counted) - 1)
            self._counted.append((line + len(starts), starts[-1] if starts else start))
        if chunk not in self._starts:
            self._starts[chunk] = self._starts_in(chunk)
        (line, start), passed = self._counted[chunk], bisect_right(self._starts[chunk], pos)
        return line + passed, pos - (self._starts[chunk][passed - 1] if passed else start) + 1

    def start(self, pos: int) -> int:
        """Where the line that holds a position begins."""
        return pos - self.locate(pos)[1] + 1

    def end(self, pos: int) -> int:
        """Where that line ends, before its break."""
        found = self._break.search(self.subject, pos)
        return found.start() if found else len(self.subject)

    def place(self, pos: int) -> str:
        """A position in words. On one line the offset says it all."""
        return "line {:,}, column {:,}".format(*self.locate(pos)) if self.several else f"{pos:,}"

    def extent(self, start: int, end: int) -> str:
        if not self.several:
            return f"{start:,}..{end:,}"
        return "{}:{}–{}:{}".format(*self.locate(start), *self.locate(end))
