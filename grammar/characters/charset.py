"""Immutable sets of code points, kept as sorted ranges."""

from bisect import bisect_right
from collections.abc import Iterable, Iterator

MAX_CODE_POINT = 0x10FFFF


class CharSet:
    """A set of code points. `ranges` holds inclusive, sorted ranges that neither overlap nor touch."""

    __slots__ = ("_hash", "ranges")

    def __init__(self, ranges: Iterable[tuple[int, int]] = ()) -> None:
        merged: list[tuple[int, int]] = []
        end = -3  # of the last range; no range touches this
        for low, high in sorted(ranges):
            if low > high or high <= end:
                continue
            if low <= end + 1:
                merged[-1] = (merged[-1][0], high)
            else:
                merged.append((low, high))
            end = high
        self.ranges = tuple(merged)
        self._hash = hash(self.ranges)

    @classmethod
    def of(cls, characters: Iterable[str | int]) -> "CharSet":
        """The set of these characters or code points."""
        return cls([(ord(c), ord(c)) if isinstance(c, str) else (c, c) for c in characters])

    @classmethod
    def between(cls, low: int, high: int) -> "CharSet":
        return cls([(low, high)])

    @classmethod
    def union(cls, sets: Iterable["CharSet"]) -> "CharSet":
        return cls([bounds for chars in sets for bounds in chars.ranges])

    @property
    def single(self) -> int | None:
        """The only member, if there is exactly one."""
        if len(self.ranges) == 1 and self.ranges[0][0] == self.ranges[0][1]:
            return self.ranges[0][0]
        return None

    def __or__(self, other: "CharSet") -> "CharSet":
        if not other.ranges or self.ranges == other.ranges:
            return self
        return CharSet(self.ranges + other.ranges) if self.ranges else other

    def __and__(self, other: "CharSet") -> "CharSet":
        kept = []
        others, index, count = other.ranges, 0, len(other.ranges)
        for low, high in self.ranges:
            while index < count:
                other_low, other_high = others[index]
                if other_low > high:
                    break
                if other_high >= low:
                    kept.append((low if low > other_low else other_low, high if high < other_high else other_high))
                if other_high > high:
                    break
                index += 1
        return _of_sorted(kept)

    def __sub__(self, other: "CharSet") -> "CharSet":
        kept = []
        holes, index, count = other.ranges, 0, len(other.ranges)
        for low, high in self.ranges:
            while index < count:
                hole_low, hole_high = holes[index]
                if hole_low > high:
                    break
                if low < hole_low:
                    kept.append((low, hole_low - 1))
                if low <= hole_high:
                    low = hole_high + 1
                if hole_high > high:
                    break
                index += 1
            if low <= high:
                kept.append((low, high))
        return _of_sorted(kept)

    def __xor__(self, other: "CharSet") -> "CharSet":
        return (self - other) | (other - self)

    def __invert__(self) -> "CharSet":
        return ANY - self

    def __le__(self, other: "CharSet") -> bool:
        return not (self - other).ranges

    def __contains__(self, point: int) -> bool:
        index = bisect_right(self.ranges, (point, MAX_CODE_POINT))
        return index > 0 and point <= self.ranges[index - 1][1]

    def __iter__(self) -> Iterator[int]:
        for low, high in self.ranges:
            yield from range(low, high + 1)

    def __len__(self) -> int:
        return sum([high - low + 1 for low, high in self.ranges])

    def __bool__(self) -> bool:
        return bool(self.ranges)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, CharSet) and self.ranges == other.ranges

    def __hash__(self) -> int:
        return self._hash

    def __str__(self) -> str:
        """The set as a class that `re` reads, negated where that is shorter."""
        negated = not self or (MAX_CODE_POINT in self and self != ANY)
        members = (
            _in_class(low) + ("-" if high > low + 1 else "") + (_in_class(high) if high > low else "")
            for low, high in (~self if negated else self).ranges
        )
        return f"[{'^' if negated else ''}{''.join(members)}]"

    def __repr__(self) -> str:
        return f"CharSet({list(self.ranges)})"


def _of_sorted(ranges: list[tuple[int, int]]) -> CharSet:
    """The set of ranges that are already as it keeps them."""
    chars = CharSet.__new__(CharSet)
    chars.ranges = tuple(ranges)
    chars._hash = hash(chars.ranges)
    return chars


def _in_class(point: int) -> str:
    if point < 0:
        return "<edge>"
    character = chr(point)
    if character in "\\[]^-&~|":
        return "\\" + character
    return character if character.isprintable() else ascii(character)[1:-1]


NOTHING = CharSet()
ANY = CharSet.between(0, MAX_CODE_POINT)
ASCII = CharSet.between(0, 0x7F)

# What lies before the first character and after the last. Only the optimizer and the runtime put it in sets.
EDGE = CharSet.between(-1, -1)
ANY_OR_EDGE = ANY | EDGE
