"""Case folding."""

from enum import Enum


class Folding(Enum):
    ASCII = "only A to Z fold"
    SIMPLE = "Unicode, one character to one"
    FULL = "Unicode, one character to as many as three"
