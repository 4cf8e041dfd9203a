"""The values that a flavor's traits can take. Where a value is text, it completes a sentence about the flavor."""

from enum import Enum, Flag, auto


class Captures(Enum):
    RESTORED = "captures are restored when a call returns"
    ISOLATED = "a call starts with no captures, and they are restored when it returns"
    KEPT = "captures made in a call are kept"
    BY_SPELLING = "captures are kept by \\g<…> and restored by other calls"


class Calls(Enum):
    BACKTRACK = "calls can be backtracked into"
    ATOMIC = "calls are atomic"
    WHOLE_PATTERN_ATOMIC = "calls to the whole pattern are atomic"
    BY_SPELLING = "(?P>…) is atomic and other calls can be backtracked into"
    NONE = "there are no calls"


class LeftRecursion(Enum):
    ERROR = "left recursion is an error while matching"
    ERROR_IF_STALLED = "left recursion is an error while matching, once it stops looking further"
    DIRECT_REFUSED = "direct left recursion is a compile error"
    REFUSED = "left and endless recursion are compile errors"
    CERTAIN_REFUSED = "certain, circular and endless recursion are compile errors"
    FAILS = "a left-recursive call fails, or is a compile error if it opens its group"


class Counters(Enum):
    PER_CALL = "each call has its own loop counters"
    SHARED = "a quantifier around a recursive call has one counter for all levels"
    LOST = "a quantifier on a recursive call loses count"


class EmptyLoops(Enum):
    OPEN_ENDED = "an empty iteration ends only a loop that has no upper bound"
    ANY = "an empty iteration ends any loop"
    UNLESS_CAPTURED = "an empty iteration ends a loop unless it changed a capture"
    UNLESS_READ_OUTSIDE = "an empty iteration ends a loop unless it changed a capture that is referred to outside it"
    UNLESS_REFERENCED = "an empty iteration ends a loop unless it changed a capture that is referred to"


class Lookbehind(Enum):
    FIXED = "a lookbehind has one fixed length"
    FIXED_OPTIONS = "each option of a lookbehind has a fixed length"
    BOUNDED_OPTIONS = "each option of a lookbehind has a bounded length"
    BOUNDED = "a lookbehind has a bounded length"
    UNBOUNDED = "a lookbehind has any length, and the shortest is tried first"
    BACKWARDS = "a lookbehind has any length, and is matched from right to left"


class Numbering(Enum):
    IN_ORDER = "groups are numbered in the order written"
    NAMED_ONLY = "named groups turn off unnamed ones"
    BY_NAME = "groups of one name share a number"
    NAMED_LAST = "named groups are numbered last"


class Verbs(Enum):
    LOCAL = "a backtracking verb in a call ends that call only"
    ENCLOSED = "a backtracking verb in a lookaround ends that lookaround only"
    GLOBAL = "a backtracking verb in a call acts on the whole match"


class Shortcuts(Enum):
    NONE = "every start position is tried"
    FIRST_LITERAL = "start positions without the first literal are skipped"
    STUDIED = "start positions that lack a first or a required character, or enough text, are skipped"
    SUBSTRINGS = "start positions that lack a required substring, or enough text, are skipped"


class Absence(Enum):
    NO_MATCH_INSIDE = "(?~a) takes text that holds no whole match of a"
    NO_MATCH_STARTS = "(?~a) stops where a match of a starts"


class Repertoire(Enum):
    """Whose definitions `\\w`, `\\s` and the POSIX classes have, where they follow Unicode."""

    PCRE = "classes are built from general categories"
    PCRE2 = "classes are built from general categories, and words include marks"
    STANDARD = "classes follow Unicode's annex on regular expressions"
    ONIGMO = "classes follow Unicode's annex on regular expressions, as Onigmo reads it"
    REGEX = "classes follow Unicode's annex on regular expressions, with its choices for POSIX"
    ONIGURUMA = "classes follow Unicode's annex on regular expressions, as Oniguruma reads it"
    DOTNET = "classes are built from general categories, as .NET does"


class Names(Flag):
    """What `\\p{…}` accepts besides the short names of general categories."""

    NONE = 0
    LOOSE = auto()  # case, spaces, underscores and hyphens are ignored
    LONG_CATEGORIES = auto()  # Letter
    SCRIPTS = auto()  # Greek
    SCRIPT_EXTENSIONS = auto()  # a bare script includes the characters that it shares with others
    BINARY = auto()  # Alphabetic
    CONTRIBUTORY = auto()  # Other_Alphabetic
    SOME_KEYS = auto()  # sc=, scx= and bc=
    ALL_KEYS = auto()  # any property=value, and the prefix Is
    ONIGMO_KEYS = auto()  # Grapheme_Cluster_Break=, and Age= meaning "this or earlier"
    IN_BLOCKS = auto()  # InBasicLatin
    IS_BLOCKS = auto()  # IsBasicLatin
    POSIX = auto()  # Alnum
    INITIALS = auto()  # l for lower, d for digit, and so on; no general categories
    PCRE = auto()  # Xan, Xsp, Xps, Xwd, Xuc


class Allows(Flag):
    """Forms that are errors in some flavors."""

    NONE = 0
    RANGE_FROM_SET = auto()  # [\d-z]: the dash is a character
    RANGE_TO_SET = auto()  # [a-\d]
    STACKED_QUANTIFIERS = auto()  # a{2}{3}
    QUANTIFIED_ANCHORS = auto()  # ^*
    QUANTIFIED_LOOKAROUND = auto()  # (?=a)*
    REVERSED_COUNTS = auto()  # a{3,2} never matches
    POSSESSIVE_COUNTS = auto()  # a{3,2} is a{2,3}+
    BARE_POSIX = auto()  # [:alpha:] is a class of five characters
    LEVELS = auto()  # \k<name+1>
    NUMBERS_AS_NAMES = auto()  # \k<1>
    FORWARD_RELATIVE = auto()  # \g{+1}
    BLANKS_IN_BRACES = auto()  # \g{ 1 }
    GROUP_ZERO = auto()  # \g<0>
    GROUP_ZERO_WITH_NAMES = auto()  # \g<0> even where named groups turn off numbers
    AMBIGUOUS_CALLS = auto()  # a call to a name that several groups have
    MISSING_CONDITIONS = auto()  # (?(9)…) with no group 9
    OPEN_REFERENCES = auto()  # (a\1)
    FORWARD_REFERENCES = auto()  # \1(a)
    MANY_BRANCHES = auto()  # (?(1)a|b|c)
    KEEP_IN_LOOKAROUND = auto()
    REFERENCES_BEHIND = auto()  # (?<=\1)
    ANYTHING_BEHIND = auto()  # lookahead and \z in a lookbehind, and captures in a negative one
    ANY_VERB_ARGUMENT = auto()  # (*COMMIT:name)
    HUGE_CODE_POINTS = auto()  # \x{110000}
    SURROGATES = auto()  # \x{d800}
    WRAPPED_OCTAL = auto()  # \501 is \101
    REPEATED_MINUS = auto()  # (?-i-s)
