"""The match that a nested replacement hands to its function. Stored pickles name this module."""

from bisect import bisect_left
from collections.abc import Callable
from typing import Any

from nestex._match import Group, Match
from nestex._subject import Edit, edited


class EditedMatch(Match[Any]):
    """A match whose groups hold the replacements of the matches that lie wholly inside them."""

    __slots__ = ("_edits",)
    _edits: list[Edit]

    def _edited(self, start: int, end: int) -> Any:
        return edited(self.string, start, end, edits_within(self._edits, start, end))

    def _text(self, group: Group, default: Any = None) -> Any:
        start, end = self.span(group)
        return default if start < 0 else self._edited(start, end)

    def captures(self, group: Group = 0) -> list[Any]:
        return [self._edited(start, end) for start, end in self.spans(group)]

    def __reduce__(self) -> tuple[Any, ...]:
        restore, arguments = super().__reduce__()
        return _restore, (restore, arguments, self._edits)


def edits_within(edits: list[Edit], start: int, end: int) -> list[Edit]:
    first, last = (bisect_left(edits, at, key=lambda edit: edit[0]) for at in (start, end + 1))
    return [edit for edit in edits[first:last] if edit[1] <= end]


def with_edits(found: Match[Any], edits: list[Edit]) -> Match[Any]:
    if not edits:
        return found
    twin = EditedMatch()
    for slot in Match.__slots__:
        if hasattr(found, slot):
            setattr(twin, slot, getattr(found, slot))
    twin._edits = edits
    return twin


def _restore(restore: Callable[..., Match[Any]], arguments: tuple[Any, ...], edits: list[Edit]) -> Match[Any]:
    """Stored pickles name this function."""
    return with_edits(restore(*arguments), edits)
