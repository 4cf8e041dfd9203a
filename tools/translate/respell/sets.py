"""Characters and sets as an engine spells them. A spelling is trusted only after reading it back in that flavor."""

from bisect import bisect_right
from dataclasses import replace
from functools import lru_cache

from nestex.grammar.characters.charset import ANY, MAX_CODE_POINT, CharSet
from nestex.grammar.errors import PatternError
from nestex.grammar.flavors import Flavor
from nestex.grammar.modes import Mode
from nestex.grammar.traits import Allows
from nestex.translator import graph as g
from nestex.translator.build.builder import build_graph

FEW_RANGES = 12
SURROGATES = CharSet.between(0xD800, 0xDFFF)
_CONTROLS = {"\t": r"\t", "\n": r"\n", "\r": r"\r", "\f": r"\f"}
_PROPERTIES = """
    Alphabetic Lowercase Uppercase Cased L M N P S Z C Lu Ll Lt Lm Lo Mn Mc Me Nd Nl No Pc Pd Ps Pe Pi Pf Po
    Sm Sc Sk So Cf Cn Extended_Pictographic Grapheme_Extend
"""
_NAMED = (
    *(rf"\{letter}" for letter in "wdWD"),
    *(f"[:{name}:]" for name in ("word", "alnum", "alpha", "graph", "print", "punct")),
    *(rf"\p{{{name}}}" for name in _PROPERTIES.split()),
)


@lru_cache(maxsize=4096)
def meaning(text: str, flavor: Flavor, mode: Mode) -> g.Expr | None:
    """What a fragment means where these flags are in force; None if it is not valid there."""
    try:
        return build_graph(text, 0, replace(flavor, modes=mode)).start
    except PatternError:
        return None


def plain_character(point: int, special: str) -> str | None:
    """One character as every engine reads it, with a backslash if it is `special`; None if they differ."""
    text = chr(point)
    if text in _CONTROLS:
        return _CONTROLS[text]
    if point < 0x80 and text.isprintable():
        return "\\" + text if text in special else text
    if text.isalnum() and point < 0x3000:
        return text
    return rf"\x{point:02X}" if point < 0x80 else None


def character(point: int, flavor: Flavor, special: str) -> str:
    if text := plain_character(point, special):
        return text
    if not flavor.terminals.isdisjoint({"ESC_BRACED", "ESC_LAX_BRACED"}):
        return rf"\x{{{point:X}}}"
    if point <= 0xFFFF:
        return rf"\u{point:04X}"
    return rf"\U{point:08X}" if "ESC_LONG_U" in flavor.terminals else rf"\u{{{point:X}}}"


def writable(chars: CharSet, flavor: Flavor) -> CharSet:
    """The set without what the engine cannot name, and never meets in a subject."""
    return chars if Allows.SURROGATES in flavor.allows else chars - SURROGATES


@lru_cache(maxsize=256)
def spell_set(chars: CharSet, flavor: Flavor, mode: Mode, hints: tuple[str, ...] = ()) -> str:
    """A class for the set, where case is not ignored. `hints` are named sets that may be part of it."""
    if not writable(chars, flavor):
        return "(?!)"
    if not writable(~chars, flavor):
        return r"[\s\S]"
    if len(chars.ranges) <= FEW_RANGES:
        return f"[^{_ranges(~chars, flavor)}]" if MAX_CODE_POINT in chars else f"[{_ranges(chars, flavor)}]"
    read = {name: meaning(f"[{name}]", flavor, mode & ~Mode.CASELESS) for name in (*hints, *_NAMED)}
    named = {name: expr.chars for name, expr in read.items() if isinstance(expr, g.Chars) and expr.chars != ANY}
    inside = _cover(chars, named, flavor)
    if inside in named and inside[0] == "\\" and reads_as(inside, chars, flavor, mode):
        return inside
    return min(f"[{inside}]", f"[^{_cover(~chars, named, flavor)}]", key=len)


def reads_as(text: str, chars: CharSet, flavor: Flavor, mode: Mode) -> bool:
    read = meaning(text, flavor, mode & ~Mode.CASELESS)
    return isinstance(read, g.Chars) and read.chars == chars


def _ranges(chars: CharSet, flavor: Flavor) -> str:
    parts = []
    for low, high in chars.ranges:
        if Allows.SURROGATES not in flavor.allows:
            low, high = 0xE000 if low in SURROGATES else low, 0xD7FF if high in SURROGATES else high
        ends = [character(point, flavor, "\\[]^-&") for point in dict.fromkeys((low, high)) if low <= high]
        parts.append(("-" if high > low + 1 else "").join(ends))
    return "".join(parts)


def _cover(chars: CharSet, named: dict[str, CharSet], flavor: Flavor) -> str:
    """The inside of a class: the named sets that shorten it, then ranges for what they leave."""
    chosen = {name: part for name, part in named.items() if part <= chars}

    def written(parts: dict[str, CharSet]) -> str:
        rest: dict[int, tuple[int, int]] = {}
        for low, high in (chars - CharSet.union(parts.values())).ranges:
            around = bisect_right(chars.ranges, (low, MAX_CODE_POINT))
            rest[around] = rest.get(around, (low, high))[0], high
        return "".join(parts) + _ranges(CharSet(rest.values()), flavor)

    best = written(chosen)
    for name in reversed(list(chosen)):
        fewer = {other: part for other, part in chosen.items() if other != name}
        if len(text := written(fewer)) <= len(best):
            chosen, best = fewer, text
    return best
