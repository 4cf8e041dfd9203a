"""The text of a translation as it grows, with the source's layout and comments and the flags in force."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable
from itertools import accumulate

from nestex.grammar import syntax as s
from nestex.grammar.errors import Span
from nestex.grammar.modes import Mode
from nestex.tools.translate.respell.job import Job

# The other modes of the source are carried by the spelling of each leaf.
_CARRIED = (Mode.CASELESS, Mode.MULTILINE, Mode.DOTALL, Mode.EXTENDED)

Later = Callable[[str], str]  # is given the character that comes next


class Output:
    """A part that names a group is written `Later`, when every group has its number."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.parts: list[str | Later] = []
        self.origins: list[Span] = []
        self.span: Span = (0, 0)
        self.mode = job.target.modes
        self.letters = {
            mode: letter.spelling for letter in job.target.letters for mode in _CARRIED if letter.sets is mode
        }
        if not any(job.written(node) in ("^", "$") for node in job.syntax if isinstance(node, s.Anchor)):
            self.letters.pop(Mode.MULTILINE, None)
        self._starts = [trivia.span[0] for trivia in job.regex.trivia]
        self._next = 0
        self._in_comment = False

    def write(self, *parts: str | Later) -> None:
        for part in filter(None, parts):
            if self._in_comment:
                self._in_comment = False
                self.write("\n")
            self.parts.append(part)
            self.origins.append(self.span)

    def flags(self, source: Mode) -> str:
        """Changes the mode to match the source's, and returns the letters that say so."""
        on = [mode for mode in self.letters if mode in source and mode not in self.mode]
        off = [mode for mode in self.letters if mode not in source and mode in self.mode]
        for mode in (*on, *off):
            self.mode ^= mode
        return "-".join("".join(sorted(map(self.letters.__getitem__, modes))) for modes in (on, off)).rstrip("-")

    def skip_to(self, position: int) -> None:
        self._next = max(self._next, bisect_left(self._starts, position))

    def layout(self, position: int) -> None:
        """Writes the white space and comments that stand before this position and are not written yet."""
        while self._next < len(self._starts) and self._starts[self._next] < position:
            kind, span = self.job.regex.trivia[self._next]
            self._next += 1
            text, spaced = self.job.pattern[slice(*span)], Mode.EXTENDED in self.mode
            if kind == "SPACE" and spaced:
                self.write(text)
            elif kind == "LINE_COMMENT" and spaced:
                body = text.removesuffix("\n")
                self.write(self._comment(body) + text[len(body) :])
                self._in_comment = body == text
            elif kind in ("COMMENT", "ESCAPING_COMMENT"):
                self.write(f"(?#{self._comment(text[3:-1]).replace(')', ']').rstrip(chr(92))})")

    def _comment(self, text: str) -> str:
        """Ruby and Perl read some escapes even in a comment, and Perl looks there for code."""
        text = re.sub(r"[\0\n]", " ", text)
        if self.job.has("ESC_U_LIST"):
            return re.sub(r"\\(\\|(?=[0-7xucCMpP]|\Z))", r"\\\\", text)
        return re.sub(r"\\N\{|\?\{", lambda found: found[0][:-1] + " {", text) if self.job.has("ESC_NAMED") else text

    def finish(self) -> tuple[str, Callable[[int], Span | None]]:
        """The text, and the way from a place in it to the part of the source that it came from."""
        texts: list[str] = []
        for part in reversed(self.parts):
            texts.append(part if isinstance(part, str) else part(texts[-1][:1] if texts else ""))
        texts.reverse()
        ends = list(accumulate(map(len, texts)))
        return "".join(texts), lambda place: next(iter(self.origins[bisect_right(ends, place) :]), None)
