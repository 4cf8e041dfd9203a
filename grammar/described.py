"""Flags whose members can be put into words."""

from enum import Flag
from typing import Any, Self


class DescribedFlag(Flag):
    """A member is defined by its `description` and gets a bit of its own; an empty description means no bit.

    Pickles hold the bits, so a new member goes last.
    """

    description: str

    def __new__(cls, description: str) -> Self:
        member = object.__new__(cls)
        member._value_ = 1 << len(cls.__members__) if description else 0
        member.description = description
        return member

    # `Flag` has these too, but slowly, and every node of a pattern asks about its flags.

    __hash__ = object.__hash__

    def __contains__(self, other: Self) -> bool:
        return other._value_ & self._value_ == other._value_

    def __or__(self, other: Self) -> Self:
        return self._with(self._value_ | other._value_)

    def __and__(self, other: Self) -> Self:
        return self._with(self._value_ & other._value_)

    def _with(self, value: int) -> Self:
        """`Flag` would also work out a name for each new mix, which the flavor table makes by the hundred."""
        known: dict[int, Any] = type(self)._value2member_map_
        if value not in known:
            mix: Any = object.__new__(type(self))
            mix._value_, mix._name_ = value, None
            known.setdefault(value, mix)
        return known[value]  # type: ignore[no-any-return]

    def __repr__(self) -> str:
        return f"{type(self).__name__}({'|'.join(str(member.name) for member in self)})"
