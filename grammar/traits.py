"""The values that a flavor's traits can take. Where a value is text, it completes a sentence about the flavor."""

from enum import Enum

from nestex.grammar.described import DescribedFlag


class Notation(Enum):
    REGEX = "a pattern is a regex"
    GRAMMAR = "a pattern may have left recursion, precedence, tokens and imports"
    ABNF = "a pattern is ABNF"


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
    ERROR_IF_ENDLESS = "left recursion is followed, and is an error once it is deeper than the text is long"
    DIRECT_REFUSED = "direct left recursion is a compile error"
    REFUSED = "left and endless recursion are compile errors"
    CERTAIN_REFUSED = "certain, circular and endless recursion are compile errors"
    FAILS = "a left-recursive call fails, or is a compile error if it opens its group"


class Counters(Enum):
    PER_CALL = "each call has its own loop counters"
    SHARED = "a quantifier around a recursive call has one counter for all levels"
    LOST = "a quantifier on or around a recursive call loses count"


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


class Branches(Enum):
    AS_WRITTEN = "a conditional's options are those of its own bars"
    OF_ONCE = "a conditional that holds only (?:x|y){1} takes x and y for its own options"
    OF_GROUP = "a conditional that holds only (?:x|y) takes x and y for its own options"  # and (?:x|y){1}


class Verbs(Enum):
    LOCAL = "a backtracking verb in a call ends that call only"  # and a call that ends by ACCEPT is not re-entered
    ENCLOSED = "a backtracking verb in a lookaround ends that lookaround only"
    GLOBAL = "a backtracking verb in a call acts on the whole match"


class Shortcuts(Enum):
    NONE = "every start position is tried"
    FIRST_LITERAL = "start positions are skipped by a first literal, or a leading .*, even one in a lookahead"
    LITERALS = "start positions that lack a first or a required literal are skipped"
    STUDIED = "start positions that lack a first or a required character, or enough text, are skipped"
    SUBSTRINGS = "start positions that lack a required substring, or enough text, are skipped"


class Absence(Enum):
    NO_MATCH_INSIDE = "(?~a) takes text that holds no whole match of a, trying one match at each place"
    NO_MATCH_STARTS = "(?~a) stops where a match of a starts"


class Classes(Enum):
    UNION = "a class has the characters of all its members"
    NARROW_NEGATIONS = "beside a property in a class, a negated ASCII set such as \\W ends at U+00FF"
    MASKS = "negated sets in a class exclude together, and ignoring case a range runs between lowercase ends"


class Repertoire(Enum):
    """Whose definitions `\\w`, `\\s` and the POSIX classes have, where they follow Unicode."""

    PCRE = "classes are built from general categories"
    PCRE2 = "classes are built from general categories, and words include marks"
    STANDARD = "classes follow Unicode's annex on regular expressions"
    ONIGMO = "classes follow Unicode's annex on regular expressions, as Onigmo reads it"
    REGEX = "classes follow Unicode's annex on regular expressions, with its choices for POSIX"
    ONIGURUMA = "classes follow Unicode's annex on regular expressions, as Oniguruma reads it"
    DOTNET = "classes are built from general categories, as .NET does"


class Names(DescribedFlag):
    """What `\\p{…}` accepts besides the short names of general categories."""

    NONE = ""
    LOOSE = "names in any case, with or without spaces, underscores and hyphens"
    LONG_CATEGORIES = "long names of categories, such as Letter"
    SCRIPTS = "scripts, such as Greek"
    SCRIPT_EXTENSIONS = "a script to include the characters that it shares with others"
    BINARY = "binary properties, such as Alphabetic"
    CONTRIBUTORY = "contributory properties, such as Other_Alphabetic"
    SOME_KEYS = "the keys sc=, scx= and bc="
    ALL_KEYS = "any property=value, and the prefix Is"
    ONIGMO_KEYS = "the keys Grapheme_Cluster_Break= and Age=, which includes earlier ages"
    IN_BLOCKS = "blocks, written as InBasicLatin"
    IS_BLOCKS = "blocks, written as IsBasicLatin"
    POSIX = "POSIX names, such as Alnum"
    INITIALS = "initials such as l for lower, in place of general categories"
    PCRE = "PCRE's own Xan, Xsp, Xps, Xwd and Xuc"


class Allows(DescribedFlag):
    """Forms that are errors in some flavors."""

    NONE = ""
    RANGE_FROM_SET = "a dash after a set, as in [\\d-z]"
    RANGE_TO_SET = "a dash before a set, as in [a-\\d]"
    STACKED_QUANTIFIERS = "one quantifier on another, as in a{2}{3}"
    QUANTIFIED_ANCHORS = "a quantifier on an anchor, as in ^*"
    QUANTIFIED_LOOKAROUND = "a quantifier on a lookaround, as in (?=a)*"
    REVERSED_COUNTS = "a{3,2} as a repeat that never matches"
    POSSESSIVE_COUNTS = "a{3,2} as a possessive a{2,3}"
    BARE_POSIX = "[:alpha:] as a class of five characters"
    LEVELS = "a level of recursion in a backreference, as in \\k<name+1>"
    NUMBERS_AS_NAMES = "a number in place of a name, as in \\k<1>"
    FORWARD_RELATIVE = "a backreference that counts forwards, as in \\g{+1}"
    BLANKS_IN_BRACES = "blanks inside braces, as in \\g{ 1 }"
    GROUP_ZERO = "a call to the whole pattern"
    GROUP_ZERO_WITH_NAMES = "a call to the whole pattern where named groups turn off numbers"
    AMBIGUOUS_CALLS = "a call to a name that several groups have"
    MISSING_CONDITIONS = "a condition on a group that does not exist"
    OPEN_REFERENCES = "a backreference inside its own group"
    FORWARD_REFERENCES = "a backreference before its group"
    MANY_BRANCHES = "a conditional with more than two options"
    KEEP_IN_LOOKAROUND = "\\K in a lookaround"
    REFERENCES_BEHIND = "a backreference in a lookbehind"
    ANYTHING_BEHIND = "lookahead and \\z in a lookbehind, and captures in a negative one"
    REPEATED_GROUPS_BEHIND = "a quantifier on a group in a lookbehind"
    ANY_VERB_ARGUMENT = "a name on any verb, as in (*COMMIT:name)"
    HUGE_CODE_POINTS = "code points above U+10FFFF"
    SURROGATES = "surrogates, such as \\x{d800}"
    WRAPPED_OCTAL = "\\501 as another way to write \\101"
    REPEATED_MINUS = "a second minus among flags, as in (?-i-s)"


class Faults(DescribedFlag):
    """Where an engine's answer hangs on its inner workings, which nestex follows in part or not at all."""

    NONE = ""
    LOST_COUNTS = "a quantifier around a recursive call can lose count"
    THEN_BY_HISTORY = "(*THEN) gives up the latest alternation that had another way, wherever that stands"
    THEN_IN_TRIES = "options that begin with literals are merged, and (*THEN) can then miss the next one"
    THEN_IN_CALLS = "(*THEN) can fail a whole call, not only its option"
    ACCEPT_IN_LOOKS = "(*ACCEPT) in a lookaround can also end the call around it"
    FALSE_CONDITIONS = "what a false condition captured can show later in the match"
    FAILED_LOOKS = "what a negative lookaround captured can stay set"
    DOTTED_I = "ignoring case, i also matches İ, and I also matches ı"
