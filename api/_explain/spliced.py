"""A text with parts cut out or replaced, which knows where each of its characters came from."""

from bisect import bisect_right
from typing import NamedTuple


class Edit(NamedTuple):
    start: int
    end: int
    new: str = ""

    @property
    def growth(self) -> int:
        return len(self.new) - (self.end - self.start)

    def applied(self, text: str) -> str:
        return text[: self.start] + self.new + text[self.end :]


class Spliced(NamedTuple):
    text: str
    pieces: tuple[tuple[int, int], ...] = ((0, 0),)  # where each begins, here and in the original

    def origin(self, pos: int) -> int:
        """A character that was put in counts as standing where it was put."""
        number = bisect_right(self.pieces, pos, key=lambda piece: piece[0])
        start, origin = self.pieces[max(number - 1, 0)]
        return min([origin + pos - start, *(following for _, following in self.pieces[number : number + 1])])

    def edited(self, edit: Edit) -> "Spliced":
        before = [piece for piece in self.pieces if piece[0] <= edit.start]
        after = [(start + edit.growth, origin) for start, origin in self.pieces if start > edit.end]
        return Spliced(edit.applied(self.text), (*before, (edit.end + edit.growth, self.origin(edit.end)), *after))
