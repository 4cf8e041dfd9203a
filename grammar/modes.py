"""What the flags in force at one place in a pattern ask for, whichever letters the flavor spells them with."""

from enum import Flag, auto
from typing import NamedTuple

from nestex.grammar.described import DescribedFlag


class Mode(DescribedFlag):
    NONE = ""
    CASELESS = "ignoring case"
    MULTILINE = "matching ^ and $ at every line"
    DOTALL = "matching a newline with the dot"
    EXTENDED = "ignoring white space and # comments"
    EXTENDED_CLASSES = "ignoring spaces and tabs in classes"
    NO_CAPTURE = "reading plain parentheses as not capturing"
    DUPLICATE_NAMES = "letting groups share a name"
    UNGREEDY = "swapping greedy and lazy quantifiers"
    NESTED_CLASSES = "nesting and intersecting classes"
    UNICODE = "following Unicode in \\d, \\s, \\w, \\b and POSIX classes"
    ASCII_DIGIT = "keeping \\d to ASCII"
    ASCII_SPACE = "keeping \\s to ASCII"
    ASCII_WORD = "keeping \\w to ASCII"
    ASCII_BOUNDARY = "keeping \\b to ASCII"
    ASCII_POSIX = "keeping POSIX classes to ASCII"
    ASCII_POSIX_DIGIT = "keeping [:digit:] and [:xdigit:] to ASCII"
    FOLD_ASCII = "giving only A to Z another case"
    FOLD_FULL = "matching ß with ss when case is ignored"
    FOLD_APART = "keeping k from matching the Kelvin sign"
    FOLD_TURKISH = "pairing i with İ and I with ı"
    WORD_SEGMENTS = "taking \\X and \\y to speak of words"
    OPEN_REFERENCES = "allowing a backreference inside its own group"
    BYTES = "reading the pattern as bytes"
    FOLD_OLDER = "keeping ﬅ from matching ﬆ when case is ignored"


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
