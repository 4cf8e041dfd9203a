"""Flags whose members can be put into words."""

from enum import Flag
from typing import Self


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
