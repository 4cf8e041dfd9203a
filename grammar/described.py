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

    @classmethod
    def _missing_(cls, value: object) -> Any:
        """A mix of members. `Flag` would also work out its name, and the flavor table makes them by the hundred."""
        if not (isinstance(value, int) and 0 < value < 1 << len(cls._member_map_)):
            return super()._missing_(value)
        mix: Any = object.__new__(cls)
        mix._value_, mix._name_ = value, None
        return cls._value2member_map_.setdefault(value, mix)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({'|'.join(str(member.name) for member in self)})"
