"""Which optional terminals of regex.lark, and which inline flags, each family of engines has.

A terminal that is named nowhere here belongs to every flavor.
"""

from nestex.grammar.modes import ASCII_CLASSES, ASCII_SHORTHANDS, Letter, Mode, Reach


def _changed(terminals: frozenset[str], *lines: str) -> frozenset[str]:
    """The set with the terminals named on these lines, and without those that a minus precedes."""
    names = " ".join(lines).split()
    return (terminals | {name for name in names if name[0] != "-"}) - {name[1:] for name in names if name[0] == "-"}


_PERLISH = _changed(frozenset(), "LAZY POSSESSIVE FLAGS COMMENT REF_DIGIT")
_BLANK_COUNTS = "UP_TO_COUNT BLANK_EXACT_COUNT BLANK_RANGE_COUNT BLANK_UP_TO_COUNT"
_RECURSIVE = _changed(
    _PERLISH,
    "CALL_NUMBER CALL_NAME CALL_PYTHON IF_DEFINE IF_LOOK OPEN_BRANCH_RESET VERB",
    "KEEP GRAPHEME LINE_BREAK ESC_HORIZONTAL ESC_SHORT_PROPERTY",
)
_PERL_5_10 = _changed(
    _RECURSIVE,
    "OPEN_QUOTE_NAMED IF_IN_CALL IF_IN_NAMED_CALL IF_QUOTED REF_K REF_K_BRACED REF_G REF_G_BRACED",
    "CODE_UNIT VERTICAL_TAB CLASS_DIGIT CLASS_G CLASS_EQUIVALENCE",
    "ESC_QUOTE ESC_END_QUOTE ESC_NOT_HORIZONTAL ESC_VERTICAL ESC_ESCAPE ESC_CONTROL ESC_HEX",
)
_PERL_AND_PCRE = _changed(_PERL_5_10, "OPEN_PYTHON_NAMED REF_PYTHON REF_NUMBER NOT_NEWLINE ESC_BARE_X")

_PCRE = _changed(_PERL_AND_PCRE, "SETTING CALL_G CALLOUT IF_RELATIVE IF_NAME POSIX_WORD_EDGE CLASS_POSIX ESC_BRACED")
PCRE = _changed(_PCRE, "-REF_DIGIT REF_LOW_DIGIT ESC_SPARE_LETTER ESC_DIGIT")
PCRE2_10_20 = _changed(_PCRE, "NEWER_SETTING IF_VERSION")
PCRE2_10_42 = _changed(PCRE2_10_20, "OPEN_WORDED OPEN_NON_ATOMIC_LOOK SCRIPT_RUN WIDE_SPACE CLASS_SPACE ESC_CODE_POINT")
PCRE2 = _changed(
    PCRE2_10_42, _BLANK_COUNTS, "EXTENDED_CLASS SCAN_SUBSTRING CALL_RETURNING ESC_BLANK_BRACED -ESC_BARE_X"
)

PERL_5_18 = _changed(
    _PERL_AND_PCRE,
    "CODE EXTENDED_CLASS SET_COMMENT ANY_BRACE WIDE_SPACE CLASS_LIKELY_POSIX CLASS_LETTER",
    "ESC_LAX_BRACED ESC_CODE_POINT ESC_NAMED ESC_SPARE_LETTER ESC_CASE_LETTER",
)
PERL = _changed(PERL_5_18, _BLANK_COUNTS, "OPEN_WORDED SCRIPT_RUN BRACED_BOUNDARY BRACED_SEGMENT_EDGE CLASS_SPACE")

_ONIGURUMA_5 = _changed(
    frozenset(),
    "TIGHT_LAZY TIGHT_POSSESSIVE UP_TO_COUNT FLAGS_TO_END ESCAPING_COMMENT",
    "OPEN_QUOTE_NAMED CALL_G REF_K REF_DIGIT REF_NUMBER",
    "CLASS_NEST CLASS_AND CLASS_SHORT_POSIX CLASS_DIGIT CLASS_G",
    "ESC_HEX_DIGIT ESC_ESCAPE ESC_VERTICAL_TAB ESC_META ESC_UTF8 ESC_HEX ESC_U ESC_DIGIT ESC_LETTER",
)
_ONIGURUMA_6 = _changed(_ONIGURUMA_5, "KEEP GRAPHEME LINE_BREAK IF_QUOTED OPEN_ABSENT")
RUBY_1_9 = _changed(_ONIGURUMA_5, "ESC_U_LIST ESC_O")
RUBY = _changed(_ONIGURUMA_6, "ESC_U_LIST ESC_O")
ONIG = _changed(
    _ONIGURUMA_6,
    "NOT_NEWLINE ANY_CHARACTER SEGMENT_EDGE IF_RELATIVE IF_LEVEL IF_PLAIN_PATTERN OPEN_ABSENT_RANGE",
    "VERB CODE NAMED_CALLOUT CLASS_CODE_RANGES ESC_BRACED ESC_BRACED_LIST ESC_BARE_X",
)

BOOST = _changed(
    _PERL_5_10,
    "BLANK_EXACT_COUNT BLANK_RANGE_COUNT REF_ANY_DIGIT REF_G_QUOTED",
    "LOOSE_END ANGLE_WORD_EDGE POSIX_WORD_EDGE BUFFER_EDGE INNER_NOT_BOUNDARY",
    "CLASS_POSIX CLASS_COLLATING CLASS_LETTER ESC_CASE ESC_BRACED ESC_LONG_OCTAL ESC_SPARE_LETTER",
)
REGEX = _changed(
    _RECURSIVE,
    _BLANK_COUNTS,
    "ANY_COUNT FUZZY NAMED_LIST OPEN_PYTHON_NAMED CALL_PYTHON_AMPERSAND IF_NAME",
    "REF_PYTHON REF_TWO_DIGITS REF_G_KNOWN STRICT_END WORD_EDGE UNICODE_SPACE ESCAPING_COMMENT",
    "CLASS_NEST CLASS_OR CLASS_XOR CLASS_AND CLASS_MINUS CLASS_PROPERTY_POSIX",
    "ESC_VERTICAL_TAB ESC_U ESC_LONG_U ESC_NAMED ESC_LONE_LETTER",
)
DOTNET = _changed(
    _PERLISH,
    "-POSSESSIVE OPEN_QUOTE_NAMED OPEN_BALANCE IF_NAME IF_PATTERN REF_K REF_ANGLED REF_NUMBER",
    "CLASS_SUBTRACT ESC_ESCAPE ESC_VERTICAL_TAB ESC_CONTROL ESC_U",
)
JGSOFT = _changed(
    _PERL_AND_PCRE,
    "-VERB -CODE_UNIT -REF_K_BRACED CALL_G OPEN_BALANCE IF_NAME IF_RELATIVE UP_TO_COUNT WORD_EDGE BUFFER_EDGE",
    "CLASS_POSIX CLASS_SUBTRACT ESC_U ESC_BRACED",
)

OPTIONAL = PCRE | PCRE2 | PERL | RUBY | ONIG | BOOST | REGEX | DOTNET | JGSOFT

# Inline flags. Of two that begin alike, the longer comes first.
_I, _X, _N = Letter("i", Mode.CASELESS), Letter("x", Mode.EXTENDED, Mode.EXTENDED_CLASSES), Letter("n", Mode.NO_CAPTURE)
_XX = Letter("xx", Mode.EXTENDED | Mode.EXTENDED_CLASSES)
_RESETTABLE = Mode.CASELESS | Mode.MULTILINE | Mode.DOTALL | _XX.sets | Mode.NO_CAPTURE | Mode.FOLD_APART
_WORDS = Mode.ASCII_WORD | Mode.ASCII_BOUNDARY

IMSX = (_I, _X, Letter("m", Mode.MULTILINE), Letter("s", Mode.DOTALL))
IMSXN = (*IMSX, _N)
DOTNET_LETTERS = (*IMSXN, *(letter._replace(spelling=letter.spelling.upper()) for letter in IMSXN))

_JU = (Letter("J", Mode.DUPLICATE_NAMES), Letter("U", Mode.UNGREEDY))
PCRE_LETTERS = (*IMSX, *_JU, Letter("X"))
PCRE2_10_20_LETTERS = (*IMSX, *_JU)
PCRE2_10_42_LETTERS = (_XX, *IMSXN, *_JU, Letter("^", clears=_RESETTABLE, reach=Reach.ONE_WAY))
PCRE2_LETTERS = (
    *PCRE2_10_42_LETTERS,
    Letter("r", Mode.FOLD_APART),
    Letter("aD", Mode.ASCII_DIGIT),
    Letter("aS", Mode.ASCII_SPACE),
    Letter("aW", _WORDS),
    Letter("aP", Mode.ASCII_POSIX | Mode.ASCII_POSIX_DIGIT),
    Letter("aT", Mode.ASCII_POSIX_DIGIT),
    Letter("a", ASCII_CLASSES),
)

_CHARSET = ASCII_CLASSES | Mode.FOLD_APART
_ALONE = Reach.ONE_WAY | Reach.EXCLUSIVE
PERL_5_18_LETTERS = (
    *IMSX,
    Letter("^", clears=_RESETTABLE | _CHARSET, reach=Reach.ONE_WAY),
    Letter("aa", _CHARSET, reach=_ALONE),
    Letter("a", ASCII_CLASSES, _CHARSET, _ALONE),
    *(Letter(spelling, clears=_CHARSET, reach=_ALONE) for spelling in "ud"),
    Letter("l", refused="matching by locale"),
    *map(Letter, "pogc"),
)
PERL_LETTERS = (_XX, _N, *PERL_5_18_LETTERS)

RUBY_1_9_LETTERS = (_I, _X, Letter("m", Mode.DOTALL))
RUBY_LETTERS = (
    *RUBY_1_9_LETTERS,
    Letter("a", ASCII_CLASSES, reach=Reach.ONE_WAY),
    Letter("d", ASCII_SHORTHANDS, ASCII_CLASSES, Reach.ONE_WAY),
    Letter("u", clears=ASCII_CLASSES, reach=Reach.ONE_WAY),
)
_WHOLE = Reach.LEADING | Reach.ONE_WAY
ONIG_LETTERS = (
    *RUBY_1_9_LETTERS,
    Letter("W", _WORDS),
    Letter("D", Mode.ASCII_DIGIT),
    Letter("S", Mode.ASCII_SPACE),
    Letter("P", ASCII_CLASSES),
    Letter("y{g}", clears=Mode.WORD_SEGMENTS, reach=Reach.ONE_WAY),
    Letter("y{w}", Mode.WORD_SEGMENTS, reach=Reach.ONE_WAY),
    Letter("C", Mode.NO_CAPTURE, reach=_WHOLE),
    Letter("I", Mode.FOLD_ASCII, reach=_WHOLE),
    Letter("L", reach=_WHOLE, refused="finding the longest match"),
)

REGEX_LETTERS = (
    *IMSX,
    Letter("f", Mode.FOLD_FULL),
    Letter("a", ASCII_CLASSES | Mode.FOLD_ASCII, reach=Reach.EXCLUSIVE),
    Letter("u", clears=ASCII_CLASSES | Mode.FOLD_ASCII, reach=Reach.EXCLUSIVE),
    Letter("V0", reach=Reach.ONE_WAY),
    Letter("V1", Mode.NESTED_CLASSES | Mode.FOLD_FULL | Mode.OPEN_REFERENCES, reach=Reach.GLOBAL | Reach.ONE_WAY),
    Letter("L", refused="matching by locale"),
    Letter("r", refused="searching in reverse"),
    Letter("p", refused="POSIX longest matching"),
    Letter("w", refused="Unicode's default word boundaries"),
    *(Letter(spelling, refused="fuzzy matching") for spelling in "be"),
)
