"""The characters of `\\d`, `\\w`, `\\s` and the POSIX classes, in ASCII and in each repertoire."""

from collections.abc import Callable
from functools import cache, partial

from nestex.grammar.characters import tables
from nestex.grammar.characters.charset import ASCII, CharSet
from nestex.grammar.traits import Repertoire


def _ranges(ends: str) -> CharSet:
    return CharSet((ord(low), ord(high)) for low, high in zip(ends[::2], ends[1::2], strict=True))


ASCII_CLASSES = {
    "alnum": _ranges("09AZaz"),
    "alpha": _ranges("AZaz"),
    "ascii": ASCII,
    "blank": CharSet.of(" \t"),
    "cntrl": _ranges("\0\x1f\x7f\x7f"),
    "digit": _ranges("09"),
    "graph": _ranges("!~"),
    "lower": _ranges("az"),
    "print": _ranges(" ~"),
    "punct": _ranges("!/:@[`{~"),
    "space": _ranges("\t\r  "),
    "upper": _ranges("AZ"),
    "word": _ranges("09AZ__az"),
    "xdigit": _ranges("09AFaf"),
}
HORIZONTAL_SPACE = CharSet.of("\t \xa0\u1680\u202f\u205f\u3000") | _ranges("\u2000\u200a")
VOWEL_SEPARATOR = CharSet.of("\u180e")  # white space until Unicode 6.3, and still so in PCRE

_category, _binary = partial(tables.chars, "gc"), partial(tables.chars, "binary")
_JOINERS = CharSet.of("\u200c\u200d")


def _graph() -> CharSet:
    return ~(_binary("White_Space") | _category("Cc", "Cs", "Cn"))


def _pcre_graph() -> CharSet:
    return _category("L", "M", "N", "P", "S", "Cf") - _ranges("\u061c\u061c\u180e\u180e\u2066\u2069")


_Definitions = dict[str, Callable[[], CharSet]]
_STANDARD: _Definitions = {
    "alnum": lambda: _binary("Alphabetic") | _category("Nd"),
    "alpha": lambda: _binary("Alphabetic"),
    "ascii": lambda: ASCII,
    "blank": lambda: HORIZONTAL_SPACE,
    "cntrl": lambda: _category("Cc"),
    "digit": lambda: _category("Nd"),
    "graph": _graph,
    "lower": lambda: _binary("Lowercase"),
    "print": lambda: _graph() | _category("Zs"),
    "punct": lambda: _category("P") | ASCII_CLASSES["punct"],
    "space": lambda: _binary("White_Space"),
    "upper": lambda: _binary("Uppercase"),
    "word": lambda: _binary("Alphabetic") | _category("M", "Nd", "Pc") | _JOINERS,
    "xdigit": lambda: _binary("Hex_Digit"),
}
_PCRE: _Definitions = {
    "alnum": lambda: _category("L", "N"),
    "alpha": lambda: _category("L"),
    "blank": lambda: HORIZONTAL_SPACE | VOWEL_SEPARATOR,
    "graph": _pcre_graph,
    "lower": lambda: _category("Ll"),
    "print": lambda: _pcre_graph() | _category("Zs") | VOWEL_SEPARATOR,
    "space": lambda: _binary("White_Space") | VOWEL_SEPARATOR,
    "upper": lambda: _category("Lu"),
    "word": lambda: _category("L", "N") | CharSet.of("_"),
    "xdigit": lambda: ASCII_CLASSES["xdigit"],
}
_ONIGMO: _Definitions = {
    "word": lambda: _STANDARD["word"]() - _JOINERS,
    "boundary": lambda: _ONIGMO["word"]() | CharSet.of("²³¹¼½¾"),
    "xdigit": _PCRE["xdigit"],
}
_DEPARTURES: dict[Repertoire, _Definitions] = {
    Repertoire.STANDARD: {},
    Repertoire.PCRE: _PCRE,
    Repertoire.PCRE2: _PCRE | {"word": lambda: _category("L", "N", "Mn", "Pc"), "xdigit": _STANDARD["xdigit"]},
    Repertoire.ONIGMO: _ONIGMO,
    Repertoire.ONIGURUMA: _ONIGMO | {"punct": lambda: _category("P")},
    Repertoire.REGEX: {
        "alnum": lambda: _binary("Alphabetic") | ASCII_CLASSES["digit"],
        "posix digit": lambda: ASCII_CLASSES["digit"],
        "punct": lambda: _category("P", "S") - _binary("Alphabetic"),
        "xdigit": _PCRE["xdigit"],
    },
    Repertoire.DOTNET: {
        "word": lambda: _category("L", "Mn", "Nd", "Pc"),
        "boundary": lambda: _category("L", "Mn", "Nd", "Pc") | _JOINERS,
    },
}
_VARIANTS = {"boundary": "word", "posix digit": "digit"}  # for \b and [:digit:], which may differ from \w and \d


@cache
def named_class(name: str, repertoire: Repertoire | None) -> CharSet:
    """The class of a POSIX name, or of one of its `_VARIANTS`; with no repertoire, in ASCII."""
    if name in _VARIANTS and (repertoire is None or name not in _DEPARTURES[repertoire]):
        name = _VARIANTS[name]
    if repertoire is None:
        return ASCII_CLASSES[name]
    return (_STANDARD | _DEPARTURES[repertoire])[name]()
