"""The characters of `\\p{name}`, by the names that a flavor knows."""

import re
from collections.abc import Iterator
from functools import lru_cache

from nestex.grammar.characters import tables
from nestex.grammar.characters.charset import ANY, ASCII, CharSet
from nestex.grammar.characters.classes import ASCII_CLASSES, HORIZONTAL_SPACE, VOWEL_SEPARATOR, named_class
from nestex.grammar.characters.newlines import VERTICAL_SPACE
from nestex.grammar.traits import Names, Repertoire

_PCRE_CLASSES = {"Xan": "alnum", "Xsp": "space", "Xps": "space", "Xwd": "word"}
_PERL_CLASSES = {"perlword": "posixword", "perlspace": "posixspace", "xperlspace": "space", "spaceperl": "space"}
_OTHER_NAMES = {"l_": "LC", "alphanumeric": "alnum", "h": "blank", "v": "vertspace"}
_TOO_NEW = {  # scripts and binary properties from after Unicode 15.0
    *("garay", "gara", "gurungkhema", "gukh", "kiratrai", "krai", "olonal", "onao", "sunuwar", "sunu", "todhri"),
    *("todr", "tulutigalari", "tutg", "idsunaryoperator", "idsu", "idcompatmathstart", "idcompatmathcontinue"),
    *("incb", "modifiercombiningmark", "mcm"),
}
_TRUTH = dict.fromkeys(("y", "yes", "t", "true"), True) | dict.fromkeys(("n", "no", "f", "false"), False)


@lru_cache(maxsize=512)
def lookup(name: str, known: Names, repertoire: Repertoire) -> CharSet | None:
    """The property's characters, or None if there is no such name."""
    key, value = _split(name)
    if key is not None:
        return _keyed(key, value, known)
    if Names.ALL_KEYS in known:
        name = _OTHER_NAMES.get(name.strip().lower(), name)
    found = next(_bare(name, known, repertoire), None)
    if found is None and Names.ALL_KEYS in known and (rest := _after("is", name)):
        found = next(_bare(rest, known, repertoire), None)
    return found


def is_omitted(name: str, known: Names) -> bool:
    """Whether the name is of a real property that the flavor may know and our tables leave out."""
    key, value = _split(name)
    if known & (Names.SOME_KEYS | Names.ALL_KEYS) and tables.loose(value) in _TOO_NEW:
        return True
    return Names.ALL_KEYS in known and bool(tables.names("omitted", key or name))


def as_of(age: str, name: str, chars: CharSet) -> CharSet | None:
    """A property's characters in an older Unicode, where later ones are unassigned; None if it had no such script."""
    present = _present_in(age) or ANY
    if name in ("Any", "Xuc", "C", "Cn", "Common"):
        return chars | ~present
    return None if name == "Unknown" else (chars & present) or None


def _split(name: str) -> tuple[str | None, str]:
    *key, value = re.split("[=:]", name, maxsplit=1)
    return key[0] if key else None, value


def _after(prefix: str, name: str) -> str:
    loose = tables.loose(name)
    return loose.removeprefix(prefix) if loose.startswith(prefix) else ""


def _bare(name: str, known: Names, repertoire: Repertoire) -> Iterator[CharSet]:
    """The meanings of a name, the preferred one first."""
    loose = tables.loose(name)

    def spells(*spellings: str) -> bool:
        return loose in map(tables.loose, spellings) if Names.LOOSE in known else name in spellings

    if categories := tables.names("gc", "LC" if spells("L&") and known & (Names.PCRE | Names.ALL_KEYS) else name):
        posix_first = Names.POSIX in known and loose in ("digit", "cntrl")
        spellings = categories if Names.LONG_CATEGORIES in known else categories[:1]
        if not posix_first and spells("L&", *spellings) and (name != "LC" or known & Names.LOOSE):
            yield tables.chars("gc", categories[0])
    if spells("Any") and Names.SCRIPTS in known:
        yield ANY
    if Names.POSIX in known:
        yield from _posix(_PERL_CLASSES.get(loose, loose) if Names.ALL_KEYS in known else loose, repertoire)
    if Names.PCRE in known:
        yield from (named_class(posix, repertoire) for own, posix in _PCRE_CLASSES.items() if spells(own))
        if Names.SOME_KEYS in known and tables.names("bc", bidi := _after("bidi", name)):
            yield tables.chars("bc", bidi)
        if spells("Xuc"):
            yield CharSet.of("$@`") | ~(CharSet.between(0, 0x9F) | tables.chars("gc", "Cs"))
    if (
        Names.SCRIPTS in known
        and (scripts := tables.names("sc", name))
        and spells(*(scripts if Names.LOOSE in known else scripts[1:] or scripts))
    ):
        yield _script("scx" if Names.SCRIPT_EXTENSIONS in known else "sc", name, known)
    if Names.BINARY in known:
        binary = tables.names("binary", name)
        if binary and (Names.CONTRIBUTORY in known or not binary[-1].startswith("Other_")):
            yield tables.chars("binary", name)
        if loose == "ascii":
            yield ASCII
        if loose == "assigned" and Names.LONG_CATEGORIES in known:
            yield ~tables.chars("gc", "Cn")
    if Names.ALL_KEYS in known:
        horizontal = HORIZONTAL_SPACE | VOWEL_SEPARATOR if repertoire is Repertoire.REGEX else HORIZONTAL_SPACE
        extras = {"horizspace": horizontal, "vertspace": VERTICAL_SPACE, "all": ANY, "unicode": ANY}
        if loose in extras:
            yield extras[loose]
        if loose in ("title", "titlecase"):
            yield tables.chars("gc", "Lt")
    blocks = [
        _after("in", name) if Names.IN_BLOCKS in known else "",
        _after("is", name) if Names.IS_BLOCKS in known else "",
        loose if Names.ALL_KEYS in known else "",
    ]
    yield from (tables.chars("blk", block) for block in blocks if tables.names("blk", block))


def _posix(name: str, repertoire: Repertoire) -> Iterator[CharSet]:
    if name.removeprefix("xposix") in ASCII_CLASSES:
        yield named_class(
            name.removeprefix("xposix"), Repertoire.STANDARD if repertoire is Repertoire.REGEX else repertoire
        )
    elif name.removeprefix("posix") in ASCII_CLASSES:
        yield ASCII_CLASSES[name.removeprefix("posix")]


def _script(kind: str, name: str, known: Names) -> CharSet:
    """In PCRE2 a script's extensions only add to it, so that Common keeps the characters that others share."""
    chars = tables.chars(kind, name)
    return chars | tables.chars("sc", name) if Names.SOME_KEYS in known else chars


def _keyed(key: str, value: str, known: Names) -> CharSet | None:
    key = tables.loose(key)
    if Names.ALL_KEYS in known:
        key = {"category": "gc"}.get(key, key)
        key = key if tables.names("property", key) or tables.names("binary", key) else key.removeprefix("is")
        if key in ("in", "presentin"):
            return _present_in(value)
        if tables.names("binary", key) and (truth := _TRUTH.get(tables.loose(value))) is not None:
            return tables.chars("binary", key) if truth else ~tables.chars("binary", key)
    kind = next(iter(tables.names("property", key)), "")
    if kind == "age" and Names.ONIGMO_KEYS in known:
        return _present_in(value)
    if kind == "GCB" and Names.ONIGMO_KEYS in known:
        known |= Names.ALL_KEYS
    if not (Names.ALL_KEYS in known or (Names.SOME_KEYS in known and kind in ("sc", "scx", "bc"))):
        return None
    value = _number(value) if kind == "nv" else "LC" if kind == "gc" and value.strip() in ("L&", "L_") else value
    if kind == "ccc" and value.strip().isdecimal():
        value = value.strip().lstrip("0") or "0"
    spellings = tables.names(kind, value)
    if not spellings or (kind == "bc" and Names.SOME_KEYS in known and tables.loose(value) != spellings[0].lower()):
        return None
    return _script(kind, value, known) if kind == "scx" else tables.chars(kind, value)


def _number(value: str) -> str:
    from fractions import Fraction

    return str(Fraction(value)) if re.fullmatch(r"[+-]?\d{1,20}(\.\d{1,20}|/[1-9]\d{0,20})?", value.strip()) else value


def _present_in(version: str) -> CharSet | None:
    names = tables.names("age", version) or tables.names("age", f"{version}.0")
    if not names or names[0] == "NA":
        return None
    ages = (age for age in tables.values("age") if age != "NA" and float(age) <= float(names[0]))
    return tables.chars("age", *ages)
