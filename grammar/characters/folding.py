"""Case folding."""

from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Mapping
from enum import Enum
from functools import cache, lru_cache

from nestex.grammar.characters import tables
from nestex.grammar.characters.charset import CharSet


class Folding(Enum):
    ASCII = "only A to Z fold"
    SIMPLE = "Unicode, one character to one"
    FULL = "Unicode, one character to as many as three"
    SIMPLE_APART = "as SIMPLE, but no ASCII character matches one outside ASCII"
    FULL_APART = "as FULL, but no ASCII character matches one outside ASCII"
    TURKISH = "as SIMPLE, but i goes with İ and I with ı"
    SIMPLE_OLDER = "as SIMPLE, but without the three pairs that Unicode 15.1 added"


_ADDED_PAIRS = {0x1FD3: "\u0390", 0x1FE3: "\u03b0", ord("ﬅ"): "ﬆ"}  # they always shared their full folding


@cache
def fold_table(folding: Folding) -> Mapping[int, str]:
    """Each code point's folded text, where that differs from the character."""
    if folding is Folding.ASCII:
        return {code: chr(code).lower() for code in range(ord("A"), ord("Z") + 1)}
    table = {}
    for code, simple, full in tables.foldings():
        choices = [full, simple] if folding in (Folding.FULL, Folding.FULL_APART) else [simple]
        if folding in (Folding.SIMPLE_APART, Folding.FULL_APART) and code > 0x7F:
            choices = [text for text in choices if not any(map(str.isascii, text))]
        if choices and choices[0] != chr(code):
            table[code] = choices[0]
    if folding in (Folding.SIMPLE, Folding.SIMPLE_APART, Folding.TURKISH):
        table |= _ADDED_PAIRS
    if folding is Folding.FULL_APART:
        table |= {ord("ß"): "ſſ", ord("ẞ"): "ſſ", ord("ﬅ"): "ﬆ"}  # the same foldings, kept outside ASCII
    return table | {ord("I"): "ı", ord("İ"): "i"} if folding is Folding.TURKISH else table


@cache
def unfold_table(folding: Folding) -> Mapping[str, CharSet]:
    """The characters that fold to each folded text, itself included if it is one character."""
    sources: dict[str, list[int]] = defaultdict(list)
    for code, text in fold_table(folding).items():
        sources[text] += [code, ord(text)] if len(text) == 1 else [code]
    return {text: CharSet.of(codes) for text, codes in sources.items()}


@cache
def _cased(folding: Folding) -> list[int]:
    return list(CharSet.union(unfold_table(folding).values()))


@lru_cache(maxsize=1024)
def all_cases(chars: CharSet, folding: Folding) -> CharSet:
    """The set with every character that folds as one of its members does."""
    cased, fold, unfold = _cased(folding), fold_table(folding), unfold_table(folding)
    members = (
        code for low, high in chars.ranges for code in cased[bisect_left(cased, low) : bisect_right(cased, high)]
    )
    return CharSet.union([chars, *(unfold[fold.get(code, chr(code))] for code in members)])
