"""What the flags in force at one place in a pattern ask for, whichever letters the flavor spells them with."""

from enum import Flag, auto
from typing import NamedTuple


class Mode(Flag):
    NONE = 0
    CASELESS = auto()
    MULTILINE = auto()
    DOTALL = auto()
    EXTENDED = auto()  # white space and # comments are ignored
    EXTENDED_CLASSES = auto()  # spaces and tabs are ignored in classes
    NO_CAPTURE = auto()  # plain parentheses do not capture
    DUPLICATE_NAMES = auto()
    UNGREEDY = auto()
    NESTED_CLASSES = auto()  # [a[b]] and [a&&b]
    UNICODE = auto()  # \d, \s, \w, \b and POSIX classes follow Unicode, unless one of the next six says otherwise
    ASCII_DIGIT = auto()
    ASCII_SPACE = auto()
    ASCII_WORD = auto()
    ASCII_BOUNDARY = auto()
    ASCII_POSIX = auto()
    ASCII_POSIX_DIGIT = auto()
    FOLD_ASCII = auto()  # only A to Z have another case
    FOLD_FULL = auto()  # ß matches ss
    FOLD_APART = auto()  # k does not match the Kelvin sign
    FOLD_TURKISH = auto()
    WORD_SEGMENTS = auto()  # \X and \y speak of words, not of grapheme clusters
    OPEN_REFERENCES = auto()  # (a\1) is valid, even if the flavor does not otherwise allow it
    BYTES = auto()  # the pattern is bytes


ASCII_SHORTHANDS = Mode.ASCII_DIGIT | Mode.ASCII_SPACE | Mode.ASCII_WORD
ASCII_CLASSES = ASCII_SHORTHANDS | Mode.ASCII_BOUNDARY | Mode.ASCII_POSIX | Mode.ASCII_POSIX_DIGIT


class Reach(Flag):
    """Where an inline flag may stand and how far it acts."""

    SCOPED = 0
    ONE_WAY = auto()  # it cannot follow a minus
    EXCLUSIVE = auto()  # no other such flag may stand beside it
    GLOBAL = auto()  # it acts on the whole pattern, wherever it stands
    LEADING = auto()  # it must be in a group of flags that opens the pattern and covers all of it


class Letter(NamedTuple):
    """An inline flag. Switching it on `clears` some modes and then `sets` others; switching it off clears both."""

    spelling: str
    sets: Mode = Mode.NONE
    clears: Mode = Mode.NONE
    reach: Reach = Reach.SCOPED
    refused: str = ""  # what it means, if nestex does not implement it
