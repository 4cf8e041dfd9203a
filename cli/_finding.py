"""What `grep` finds in one file, a part at a time: matches, nodes, or the lines that hold neither."""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import nestex
from nestex._files.reading import Decoding
from nestex._subject import Window
from nestex.cli._patterns import within_lines
from nestex.cli._problem import Problem
from nestex.cli._query import Query, Span
from nestex.cli._reading import Reader, label
from nestex.cli._searching import Match, Progress, Search
from nestex.cli._source import Source


class Stretch(NamedTuple):
    """A node, or without a rule a line."""

    start: int
    end: int
    rule: str | None = None

    def span(self) -> Span:
        return self.start, self.end


Hit = Match | Stretch


class Part(NamedTuple):
    """Spans count from the start of the window's text. Once the hits are taken, no more begin before `settled()`."""

    window: Window
    hits: Iterable[Hit]
    settled: Callable[[], int] | None = None  # None if the window ends with its last line


class Finder:
    def __init__(self, search: Search | Query, reader: Reader, grammar: str, by_line: bool, empty: bool) -> None:
        self._search, self._reader, self._grammar, self._by_line = search, reader, grammar, by_line
        self._empty = empty
        self._in_blocks: Search | None = None
        if by_line and isinstance(search, Search):
            confined = [*filter(None, map(within_lines, search.patterns))]
            self._in_blocks = search._replace(patterns=confined) if len(confined) == len(search.patterns) else None

    def parts(self, path: str, whole_lines: bool) -> Iterator[Part | Problem]:
        """A `Problem` is that of one line. With `whole_lines` a window keeps the line that is not yet settled."""
        if self._by_line:
            yield from self._lines(path, whole_lines)
        elif isinstance(self._search, Query) or self._search.nested:
            text = self._reader.read(path).text
            yield Part(Window(text), self._hits(text))
        else:
            with self._reader.open(path) as stream:
                source, progress, done = Source(Decoding(stream, self._reader), stream), Progress(self._search), 0
                while not source.ended:
                    source.advance(done)
                    text = source.window.text
                    yield Part(
                        source.window, progress.matches(text, source.ended), None if source.ended else progress.settled
                    )
                    if not source.ended:
                        done = progress.drop(text.rfind("\n", 0, progress.settled()) + 1 if whole_lines else len(text))

    def _hits(self, text: str) -> Iterable[Hit]:
        if isinstance(self._search, Search):
            return self._search.matches(text) if not self._by_line or self._search.finds_any(text) else ()
        nodes = self._search.nodes(text) if text.strip() or not self._by_line else ()
        return [Stretch(*node.span, node.name) for node in nodes if self._empty or node.start < node.end]

    def _lines(self, path: str, whole_lines: bool) -> Iterator[Part | Problem]:
        """A block at once where that gives the same. If it meets a limit, each line gets its own."""
        offset = 0
        for block in self._reader._blocks(path) if self._empty else self._reader.blocks(path):
            try:
                hits = self._in_blocks and list(self._in_blocks.matches(block.text))
            except (nestex.MatchError, MemoryError):
                hits = None
            if hits is not None:
                yield Part(Window(block.text + "\n", offset, block.first_line, offset), hits)
                offset += len(block.text) + 1
                continue
            for number, line in enumerate(block.text.split("\n"), block.first_line):
                try:
                    if (found := list(self._hits(line))) or whole_lines:
                        yield Part(Window(line + "\n", offset, number, offset), found)
                except (nestex.MatchError, nestex.ParseError, MemoryError) as error:
                    yield Problem.of(label(path), error, number, self._grammar)
                offset += len(line) + 1


class Lines:
    """Cuts one file's parts at line ends, and the spans of their hits with them."""

    def __init__(self) -> None:
        self._done = 0
        self._waiting: list[Span] = []

    def of(self, part: Part) -> tuple[int, int, list[Span]]:
        """The start and the end of the lines that this part settles, and the spans in them."""
        text, offset = part.window.text, part.window.offset
        spans = [(start - offset, end - offset) for start, end in self._waiting] + [hit.span() for hit in part.hits]
        first = max(0, self._done - offset)
        last = max(first, text.rfind("\n", 0, part.settled()) + 1) if part.settled else len(text)
        self._done, self._waiting = offset + last, []
        if part.settled:
            self._waiting = [(max(s, last) + offset, e + offset) for s, e in spans if e > last or s >= last]
            spans = [(start, min(end, last)) for start, end in spans if start < last]
        return first, last, spans

    def inverted(self, part: Part) -> Part:
        """The lines that no hit touches."""
        done, last, spans = self.of(part)
        text = part.window.text

        def untouched(done: int) -> Iterator[Stretch]:
            for start, end in [*spans, (last + 1, last + 1)]:
                while done < last and (stop := line_end(text, done)) < start:
                    yield Stretch(done, stop)
                    done = stop + 1
                if end >= done:
                    done = max(done, line_end(text, max(start, end - 1)) + 1)

        return Part(part.window, untouched(done), part.settled and (lambda: last))


def line_end(text: str, position: int) -> int:
    end = text.find("\n", position)
    return len(text) if end < 0 else end
