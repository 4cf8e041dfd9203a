"""A text as words and marks, and how usual a row of them is in it. A grammar need not have tokens, so this guesses."""

import re
from collections import Counter
from math import log
from typing import NamedTuple

from nestex._explain.explainer import Runs

_COMMENTS = {"/*": "*/", "<!--": "-->", "(*": "*)", "{-": "-}", "--[[": "]]", "#": "", "//": "", "--": "", ";": ""}
_STRING = r""""{3}(?s:.*?)"{3}|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|"""
_AROUND = 12_000  # characters that are read on each side of a place
_USUAL = ",,,,;;;==::)]}.(aa0"  # what a short text cannot teach


class Token(NamedTuple):
    start: int
    end: int
    kind: str  # its text; but "a" for a name, "0" for a number and '""' for a string. Line ends in a row are one "\n"


class Lexer:
    def __init__(self, runs: Runs, text: str, pos: int) -> None:
        self._literals = runs.explainer.wording.literals
        samples = {one: f"{one} {end and chr(10)}?)( {end}\n" * 2 for one, end in _COMMENTS.items()}
        self.comments = [one for one in samples if runs.left(samples[one]) <= 0 < runs.left(" ?)(")]
        ends = {one: rf"(?s:.*?)(?:{re.escape(end)}|\Z)" if end else ".*" for one, end in _COMMENTS.items()}
        self._skipped = f"({'|'.join(re.escape(one) + ends[one] for one in self.comments) or '(?!)'})|"
        marks = sorted((mark for mark in self._literals if re.fullmatch(r"[^\w\s\"']{2,}", mark)), key=len)[::-1]
        self._rest = "|".join([r"\d[\w.]*|\w+(?:-\w+)*", *map(re.escape, marks), r"\S|\r?\n"])
        kinds = [token.kind for token in self.tokens(text, pos, _AROUND)]
        self.counts, self._total = Counter([*kinds, *_USUAL]), len(kinds) + len(_USUAL)
        self._rows = Counter(row for n in (2, 3) for row in zip(*(kinds[skip:] for skip in range(n)), strict=False))

    def tokens(self, text: str, pos: int, ahead: int, strings: bool = True) -> list[Token]:
        start = text.find("\n", pos - _AROUND, pos) + 1 or pos - _AROUND if pos > _AROUND else 0
        tokens = [Token(start, start, "\n")]
        for found in re.compile(self._skipped + _STRING * strings + self._rest).finditer(text, start, pos + ahead):
            if not found[1] and not (kind := self.kind(found[0])) == tokens[-1].kind == "\n":
                tokens.append(Token(*found.span(), kind))
        return tokens

    def kind(self, token: str) -> str:
        if token[0].isalnum() or token[0] == "_":
            return token if len(token) > 1 and token in self._literals else "0" if token[0].isdigit() else "a"
        return "\n" if token.isspace() else '""' if len(token) > 1 and token[0] in "\"'" else token

    def surprise(self, kinds: list[str]) -> float:
        """Minus the logarithm of their chance after the first two. A row that occurs once may be the mistake itself."""
        total, rows = 0.0, self._rows.get
        for one, two, three in zip(kinds, kinds[1:], kinds[2:], strict=False):
            chance = (self.counts.get(three, 0) + 0.3) / self._total
            chance = (rows((two, three), 0.9) - 0.9 + 4 * chance) / (self.counts.get(two, 0) + 4)
            total -= log((rows((one, two, three), 0.9) - 0.9 + 4 * chance) / (rows((one, two), 0) + 4))
        return total
