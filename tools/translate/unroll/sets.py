"""Characters and sets for a target. Ranges are written in full, so its own version of Unicode does not matter."""

from functools import lru_cache

from nestex.grammar.characters.charset import MAX_CODE_POINT, CharSet
from nestex.tools.translate.respell.sets import SURROGATES, plain_character
from nestex.tools.translate.unroll.targets import Target

ASTRAL = CharSet.between(0x10000, MAX_CODE_POINT)
_SPECIAL = r"\^$.|?*+()[]{}"
_SPECIAL_IN_CLASS = r"\[]^-"


def _character(point: int, target: Target, special: str) -> str:
    return plain_character(point, special) or target.escapes[point in ASTRAL].format(point)


def _class(chars: CharSet, target: Target, negated: bool = False) -> str:
    if chars.single is not None and not negated:
        return _character(chars.single, target, _SPECIAL)
    parts = []
    for low, high in chars.ranges:
        ends = [_character(point, target, _SPECIAL_IN_CLASS) for point in dict.fromkeys((low, high))]
        ranged = "-".join(target.dash_in_range if end == r"\-" else end for end in ends)
        parts.append(ranged if high > low + 1 else "".join(ends))
    return f"[{'^' * negated}{''.join(parts)}]"


@lru_cache(maxsize=1024)
def spell_set(chars: CharSet, target: Target) -> str:
    """One character of the set, in a form that a quantifier can follow. No well-formed text holds a surrogate."""
    if chars in target.shorthands:
        return target.shorthands[chars]
    inside, outside = chars - SURROGATES, ~chars - SURROGATES
    if not inside:
        return r"[^\s\S]"
    if target.splits_pairs and chars & ASTRAL:
        plain = _class(outside - ASTRAL | SURROGATES, target, True) if not ASTRAL - chars else None
        options = [plain or _class(inside - ASTRAL, target)] if inside - ASTRAL else []
        return f"(?:{'|'.join([*options, *_pairs(chars & ASTRAL, target)])})"
    if not outside:
        return r"[\s\S]"
    return _class(outside, target, True) if MAX_CODE_POINT in chars else _class(inside, target)


def _pairs(chars: CharSet, target: Target) -> list[str]:
    """Characters above U+FFFF in UTF-16: the first halves that have the same second halves, then those."""
    seconds: dict[int, list[tuple[int, int]]] = {}
    for low, high in chars.ranges:
        for block in range(low >> 10, (high >> 10) + 1):
            shift = 0xDC00 - (block << 10)
            seconds.setdefault(block, []).append((max(low + shift, 0xDC00), min(high + shift, 0xDFFF)))
    firsts: dict[CharSet, list[int]] = {}
    for block, ranges in seconds.items():
        firsts.setdefault(CharSet(ranges), []).append(0xD800 + block - (0x10000 >> 10))
    return [_class(CharSet.of(first), target) + _class(second, target) for second, first in firsts.items()]
