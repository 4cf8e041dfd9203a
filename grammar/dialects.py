"""Which optional terminals of regex.lark, and which inline flags, each family of engines has.

A terminal that is named nowhere here belongs to every flavor.
"""

from nestex.grammar.modes import ASCII_CLASSES, ASCII_SHORTHANDS, Letter, Mode, Reach


def _terminals(names: str) -> frozenset[str]:
    return frozenset(names.split())


_PERLISH = _terminals("LAZY POSSESSIVE FLAGS COMMENT")
_BLANK_COUNTS = _terminals("BLANK_EXACT_COUNT BLANK_RANGE_COUNT")
_RECURSIVE = _PERLISH | _terminals("""
    CALL_NUMBER CALL_NAME IF_DEFINE IF_LOOK OPEN_BRANCH_RESET VERB KEEP GRAPHEME LINE_BREAK
    ESC_HORIZONTAL ESC_SHORT_PROPERTY
""")
_PERL_5_10 = _RECURSIVE | _terminals("""
    OPEN_QUOTE_NAMED IF_IN_CALL IF_IN_NAMED_CALL IF_QUOTED REF_K REF_K_BRACED REF_G REF_G_BRACED CODE_UNIT
    ESC_QUOTE ESC_END_QUOTE ESC_VERTICAL ESC_ESCAPE ESC_CONTROL ESC_HEX ESC_BRACED CLASS_DIGIT CLASS_G
""")
_PERL_AND_PCRE = _PERL_5_10 | _terminals("""
    OPEN_PYTHON_NAMED CALL_PYTHON REF_PYTHON REF_NUMBER NOT_NEWLINE WIDE_SPACE CLASS_EQUIVALENCE
""")

PCRE = _PERL_AND_PCRE | _terminals("""
    SETTING CALL_G CALLOUT IF_RELATIVE IF_NAME POSIX_WORD_EDGE CLASS_POSIX ESC_BARE_X ESC_SPARE_LETTER ESC_DIGIT
""")
PCRE2_10_20 = PCRE - _terminals("ESC_SPARE_LETTER ESC_DIGIT") | _terminals("NEWER_SETTING IF_VERSION")
PCRE2_10_42 = PCRE2_10_20 | _terminals("OPEN_WORDED OPEN_NON_ATOMIC_LOOK SCRIPT_RUN ESC_CODE_POINT CLASS_SPACE")
PCRE2 = (
    (PCRE2_10_42 - {"ESC_BARE_X"})
    | _BLANK_COUNTS
    | _terminals("""
    UP_TO_COUNT ESC_BLANK_BRACED EXTENDED_CLASS SCAN_SUBSTRING CALL_RETURNING
""")
)

PERL_5_18 = _PERL_AND_PCRE | _terminals("""
    CODE EXTENDED_CLASS SET_COMMENT ANY_BRACE CLASS_POSIX CLASS_LETTER
    ESC_BARE_X ESC_LAX_BRACED ESC_CODE_POINT ESC_NAMED ESC_SPARE_LETTER
""")
PERL = (
    PERL_5_18
    | _BLANK_COUNTS
    | _terminals("""
    UP_TO_COUNT OPEN_WORDED SCRIPT_RUN BRACED_BOUNDARY BRACED_GRAPHEME_EDGE CLASS_SPACE
""")
)

_ONIGURUMA_5 = _terminals("""
    TIGHT_LAZY TIGHT_POSSESSIVE UP_TO_COUNT FLAGS_TO_END ESCAPING_COMMENT OPEN_QUOTE_NAMED CALL_G REF_K REF_NUMBER
    CLASS_NEST CLASS_AND CLASS_KNOWN_POSIX CLASS_DIGIT CLASS_G
    ESC_HEX_DIGIT ESC_ESCAPE ESC_VERTICAL_TAB ESC_META ESC_UTF8 ESC_HEX ESC_U ESC_DIGIT ESC_LETTER
""")
_ONIGURUMA_6 = _ONIGURUMA_5 | _terminals("KEEP GRAPHEME LINE_BREAK IF_QUOTED OPEN_ABSENT")
RUBY_1_9 = _ONIGURUMA_5 | {"ESC_U_LIST"}
RUBY = _ONIGURUMA_6 | {"ESC_U_LIST"}
ONIG = _ONIGURUMA_6 | _terminals("""
    NOT_NEWLINE ANY_CHARACTER GRAPHEME_EDGE IF_RELATIVE IF_LEVEL IF_PATTERN VERB CODE NAMED_CALLOUT ABSENT_RANGE
    ESC_BRACED ESC_BRACED_LIST ESC_BARE_X CLASS_CODE_RANGES
""")

BOOST = (
    _PERL_5_10
    | _BLANK_COUNTS
    | _terminals("""
    REF_ANY_DIGIT REF_G_QUOTED LOOSE_END ANGLE_WORD_EDGE POSIX_WORD_EDGE BUFFER_EDGE WIDE_SPACE
    CLASS_POSIX CLASS_COLLATING CLASS_EQUIVALENCE CLASS_LETTER ESC_CASE ESC_LONG_OCTAL ESC_SPARE_LETTER
""")
)

REGEX = _RECURSIVE | _terminals("""
    UP_TO_COUNT ANY_COUNT FUZZY NAMED_LIST OPEN_PYTHON_NAMED CALL_PYTHON CALL_PYTHON_AMPERSAND IF_NAME
    REF_PYTHON REF_TWO_DIGITS REF_G_KNOWN STRICT_END WORD_EDGE WIDE_SPACE
    CLASS_NEST CLASS_OR CLASS_XOR CLASS_AND CLASS_MINUS CLASS_PROPERTY_POSIX
    ESC_VERTICAL_TAB ESC_U ESC_LONG_U ESC_NAMED
""")

DOTNET = _PERLISH - {"POSSESSIVE"} | _terminals("""
    OPEN_QUOTE_NAMED OPEN_BALANCE IF_NAME IF_PATTERN REF_K REF_ANGLED REF_NUMBER CLASS_SUBTRACT
    ESC_ESCAPE ESC_VERTICAL_TAB ESC_CONTROL ESC_U
""")

JGSOFT = (_PERL_AND_PCRE - _terminals("VERB CODE_UNIT REF_K_BRACED")) | _terminals("""
    CALL_G OPEN_BALANCE IF_NAME IF_RELATIVE UP_TO_COUNT WORD_EDGE BUFFER_EDGE
    CLASS_POSIX CLASS_SUBTRACT CLASS_AND CLASS_NEST ESC_U
""")

OPTIONAL = PCRE | PCRE2 | PERL | RUBY | ONIG | BOOST | REGEX | DOTNET | JGSOFT

# Inline flags. Of two that begin alike, the longer comes first.
_I, _X, _N = Letter("i", Mode.CASELESS), Letter("x", Mode.EXTENDED, Mode.EXTENDED_CLASSES), Letter("n", Mode.NO_CAPTURE)
_XX = Letter("xx", Mode.EXTENDED | Mode.EXTENDED_CLASSES)
_RESETTABLE = Mode.CASELESS | Mode.MULTILINE | Mode.DOTALL | _XX.sets | Mode.NO_CAPTURE | Mode.FOLD_APART
_WORDS = Mode.ASCII_WORD | Mode.ASCII_BOUNDARY

IMSX = (_I, _X, Letter("m", Mode.MULTILINE), Letter("s", Mode.DOTALL))
IMSXN = (*IMSX, _N)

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
    Letter("y{g}", reach=Reach.ONE_WAY),
    Letter("y{w}", refused="text segments that are words"),
    Letter("C", Mode.NO_CAPTURE, reach=_WHOLE),
    Letter("I", Mode.FOLD_ASCII, reach=_WHOLE),
    Letter("L", reach=_WHOLE, refused="finding the longest match"),
)

REGEX_LETTERS = (
    *IMSX,
    Letter("f", Mode.FOLD_FULL),
    Letter("a", ASCII_CLASSES | Mode.FOLD_ASCII, reach=Reach.ONE_WAY),
    Letter("u", clears=ASCII_CLASSES | Mode.FOLD_ASCII, reach=Reach.ONE_WAY),
    Letter("V0", reach=Reach.ONE_WAY),
    Letter("V1", Mode.NESTED_CLASSES | Mode.FOLD_FULL, reach=Reach.GLOBAL | Reach.ONE_WAY),
    Letter("L", refused="matching by locale"),
    Letter("r", refused="searching in reverse"),
    Letter("p", refused="POSIX longest matching"),
    Letter("w", refused="Unicode's default word boundaries"),
    *(Letter(spelling, refused="fuzzy matching") for spelling in "be"),
)
