"""Which bracket or quote was left open: by the marks of a run, and by the indentation.

When a closer is missing in the middle of a text, its block takes the closer of the block around it, which takes the
next one, and so on. The block that is still open at the error is then an outer one. The culprit is found by going
inwards, each time to the block that was open at the first line which is not indented enough to be in the last one.
"""

import re
from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from nestex._explain.explainer import Runs
from nestex._explain.stack import Stack, stack_of
from nestex._explain.wording import literal_of
from nestex.runtime.request import Failure

_MOST_RUNS = 60
_LONGEST_LINE = 1_000  # characters of a line that are looked at
_INDENTATION = re.compile(r"[ \t]*")
_NEXT_LINE = re.compile(r"\n([ \t]*)(?=\S)")
_NAME = re.compile(r"[#^]?[\w.:-]{0,40}(?:>|\]|\}\})?")
_COMMENTS = ("#", ";", "//", "/*", "<!--", "%")  # these often stand in the margin


class Block(NamedTuple):
    """An open pair. Its opener runs from `start` to `end`, with a tag's name."""

    start: int
    end: int
    closers: tuple[str, ...]
    nests: bool


class Blocks:
    def __init__(self, runs: Runs, text: str) -> None:
        self.runs, self.text, self.pairs = runs, text, runs.explainer.pairs
        self._closers = tuple(closer for pair in self.pairs.values() if pair.nests for closer in pair.closers if closer)
        self._openers = tuple(pair.opener for pair in self.pairs.values() if pair.nests and pair.opener)
        self._runs_left = _MOST_RUNS

    def of(self, stack: Stack) -> Iterator[Block]:
        """Innermost first."""
        text = self.text
        for group, inside in stack.outwards():
            if group in self.pairs:
                opener, closers, nests = self.pairs[group]
                start = inside - (len(opener) or 1)
                if opener and text[max(start, 0) : inside].lower() != opener.lower():
                    first = max(0, inside - _LONGEST_LINE)  # its rule went on, over white space
                    found = text[first:inside].lower().rfind(opener.lower())
                    start = max(text.rfind(opener, 0, inside), first + found if found >= 0 else 0)
                end = start + (len(opener) or 1)
                if len(closers) > 1 and (name := _NAME.match(text, end)):
                    end = name.end()
                yield Block(start, end, tuple(filter(None, closers)) or (text[start:end],), nests)

    def innermost(self, failures: list[Failure]) -> tuple[Block | None, str]:
        """A closing tag with the wrong name answers the block that captured the right one, which is given too."""
        for one in (one for one in failures if one.wanted[0] >= 0):
            around = (block for block in self.of(Stack(one.marks)) if block.start <= one.wanted[0])
            return next(around, None), literal_of(one, self.text)
        return next(self.of(stack_of(failures)), None), ""

    def _open_at(self, pos: int) -> Iterator[Block]:
        self._runs_left -= 1
        return self.of(stack_of(self.runs.failures(self.text, pos, cut=True)))

    def suspect(self, block: Block, pos: int, surely_open: bool) -> Block | None:
        """The block, or one inside it, that by the indentation should have been closed before `pos`."""
        culprit, start, limit = None, block.end, pos
        while block.nests and self._runs_left > 0:
            line = self._first_line_outside(block, start, limit)
            if line is not None:
                inner = next(self._open_at(line), block)
                if inner.start > block.start:
                    if inner.nests and not self._closes_in_place(inner, line):
                        block, start, limit = inner, inner.end, line
                    else:
                        start = line
                    continue
                if inner.start < block.start or self._closes_in_place(block, line):
                    break
                culprit, limit = block, line
            stacked = self._closed_late(block, limit) if culprit or surely_open else None
            if stacked is None:
                break
            block, limit = stacked
            start = block.end
        return culprit

    def due_at(self, block: Block, pos: int) -> int | None:
        """The first line, up to `pos`, that by its indentation should come after the closer."""
        line = self._first_line_outside(block, block.end, pos) if block.nests else None
        return None if line is None or self._closes_in_place(block, line) else line

    def _closed_late(self, outer: Block, limit: int) -> tuple[Block, int] | None:
        """Where closers are heaped at the end of a line, as in Lisp: the innermost of their blocks to overrun."""
        first = max(outer.end, limit - _LONGEST_LINE)
        heap = re.search(r"[)\]}]+,?(?:\s*(?:;|#|//).*$)*\s*\Z", self.text[first:limit], re.MULTILINE)
        for block in islice(self._open_at(end := first + heap.start()), _MOST_RUNS) if heap else ():
            if block.start <= outer.start:
                break
            line = self._first_line_outside(block, block.end, end) if block.nests else None
            if line is not None and not self._closes_in_place(block, line):
                return block, line
        return None

    def _line_start(self, pos: int) -> int:
        return self.text.rfind("\n", 0, pos) + 1

    def _indentation(self, pos: int) -> int:
        return len(next(_INDENTATION.finditer(self.text, self._line_start(pos)))[0])

    def _rest_of_line(self, pos: int) -> str:
        return self.text[pos : pos + _LONGEST_LINE].partition("\n")[0].strip()

    def _next_indentation(self, pos: int) -> int:
        following = _NEXT_LINE.search(self.text, pos)
        return len(following[1]) if following else -1

    def _margin(self, block: Block) -> int:
        """The lines inside are indented by more than this."""
        column = block.start - self._line_start(block.start)
        # A line that begins right under an item, not under a call's bracket, is that item's sibling.
        is_item = self.text[block.start - 1 : block.start] in " (["
        aligned = self._rest_of_line(block.end) and self._next_indentation(block.end) + is_item > column
        return column if aligned else self._indentation(block.start)

    def _first_line_outside(self, block: Block, start: int, limit: int) -> int | None:
        """The first character of the first line after `start`, up to `limit`, that is not indented as part of it."""
        margin, own = self._margin(block), self._indentation(block.start)
        for found in re.compile(rf"\n([ \t]{{0,{margin}}})(?=\S)").finditer(self.text, start, limit + 1):
            line, depth = self._rest_of_line(found.end()), len(found[1])
            goes_on = line.startswith(self._closers) and line.endswith(("{", "[", "("))  # as `} else {` does
            if (line.startswith(_COMMENTS) and line != ";") or (goes_on and depth == margin):
                continue
            is_delimiter = line.startswith(self._closers + self._openers)
            # A lone line of text far to the left, as in a quotation, says nothing of the blocks.
            if depth >= own or is_delimiter or self._next_indentation(found.end()) <= margin:
                return found.end()
        return None

    def _closes_in_place(self, block: Block, line: int) -> bool:
        """Whether the line begins with the block's closer, under its opener. A stray character may come first."""
        places = self._indentation(block.start), block.start - self._line_start(block.start)
        ahead, closers = self.text[line : line + 40].lower(), tuple(closer.lower() for closer in block.closers)
        skips = (0,) if ahead.startswith(self._closers + self._openers) else (0, 1)
        return self._indentation(line) in places and any(ahead.startswith(closers, skip) for skip in skips)
