"""The text of a sentence while it is being written: a set of candidates at each position.

Lookarounds and anchors narrow positions that something else consumes, so characters are chosen last.
"""

import string
from collections.abc import Callable
from functools import lru_cache
from itertools import islice

from nestex.grammar.characters.charset import ANY, ANY_OR_EDGE, EDGE, NOTHING, CharSet

Pick = Callable[[int], int]  # one of that many ways, where 0 is the simplest

_BYTES = CharSet.between(0, 0xFF)
_SURROGATES = CharSet.between(0xD800, 0xDFFF)
_READABLE = string.ascii_lowercase + string.digits + string.ascii_uppercase + " " + string.punctuation
READABLE_TASTES = len(_READABLE)
_PLAIN_TASTES = 2 * READABLE_TASTES  # a taste from here on may be for any character
ALL_TASTES = 256


@lru_cache(maxsize=4096)
def _both(left: CharSet, right: CharSet) -> CharSet:
    return left & right


@lru_cache(maxsize=1024)
def all_but(chars: CharSet) -> CharSet:
    """Any other character, or none."""
    return ANY_OR_EDGE - chars


@lru_cache(maxsize=1024)
def _palette(chars: CharSet) -> str:
    """The most readable members of a set."""
    for preferred in (_READABLE, "\n", "\t\r"):
        if found := "".join(c for c in preferred if ord(c) in chars):
            return found
    some = [chr(point) for point in islice(chars - _SURROGATES or chars, 1000)]
    return "".join([c for c in some if c.isprintable()] or some)[:READABLE_TASTES]


def character(chars: CharSet, taste: int = 0) -> str:
    """A member of a set. Low tastes give readable ones."""
    if taste < _PLAIN_TASTES:
        palette = _palette(chars)
        return palette[taste % len(palette)]
    ranges = (_both(chars, ~_SURROGATES) or chars).ranges
    offset, index = divmod(taste - _PLAIN_TASTES, len(ranges))
    low, high = ranges[index]
    offset, from_top = divmod(offset, 2)
    offset %= high - low + 1
    return chr(high - offset if from_top else low + offset)


def alphabet(binary: bool) -> CharSet:
    return _BYTES if binary else ANY


class Draft:
    """A position whose set holds EDGE may lie outside the text. Only a `loose` text may begin before position 0."""

    def __init__(self, pick: Pick, tastes: int, binary: bool, loose: bool) -> None:
        self._pick, self._tastes, self._loose = pick, tastes, loose
        self._alphabet = alphabet(binary)
        self._anything = self._alphabet | EDGE
        self._cells: dict[int, tuple[CharSet, int | None]] = {}  # with the taste, once a character is demanded
        self.trail: list[tuple[int, tuple[CharSet, int | None] | None]] = []

    def _cell(self, pos: int) -> tuple[CharSet, int | None]:
        return self._cells.get(pos) or (self._anything if pos >= 0 or self._loose else EDGE, None)

    def demands(self, pos: int) -> bool:
        """Whether there must be a character here."""
        return self._cell(pos)[1] is not None

    def narrow(self, pos: int, allowed: CharSet) -> bool:
        """Keep only these candidates; false if none is left."""
        chars, taste = self._cell(pos)
        chars = _both(chars, allowed)
        if not chars:
            return False
        if taste is None and -1 not in chars:
            # Picked here, not at the end, so that shrinking finds a part's picks side by side.
            taste = 0 if chars.single is not None else self._pick(self._tastes)
            if taste >= _PLAIN_TASTES:
                taste += (ALL_TASTES - _PLAIN_TASTES) * self._pick(1 << 16)
        self.trail.append((pos, self._cells.get(pos)))
        self._cells[pos] = chars, taste
        return True

    def copy(self, source: int, target: int) -> bool:
        """Settle on one character for both positions."""
        chars, taste = self._cell(source)
        shared = _both(chars, self._cell(target)[0])
        chosen = CharSet.of(character(shared, taste or 0)) if shared else NOTHING
        return self.narrow(source, chosen) and self.narrow(target, chosen)

    def undo(self, length: int) -> None:
        """Go back to when the trail was this long."""
        while len(self.trail) > length:
            pos, cell = self.trail.pop()
            if cell is None:
                del self._cells[pos]
            else:
                self._cells[pos] = cell

    def finish(self, end: int) -> tuple[str, int] | None:
        """The text and where position 0 is in it, if it can stop at `end`. A loose one goes on as far as it must."""
        first = 0
        while self.demands(first - 1):
            first -= 1
        while self._loose and self.demands(end):
            end += 1
        if self.demands(end):
            return None
        cells = map(self._cell, range(first, end))
        return "".join(character(chars, taste or 0) for chars, taste in cells), -first
