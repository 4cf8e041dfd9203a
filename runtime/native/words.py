"""IR for `Words`: a trie whose edges are in one hash table, so that a longer list or alphabet costs no more code.

An edge's key is its node's number and a code point. Its slot holds the key, and in the lowest bit whether a word ends
there; an empty slot holds 0. The node that it leads to is numbered by the slot, after the root.
"""

from array import array
from functools import lru_cache

from nestex.runtime.native.ir import Function
from nestex.runtime.native.sets import Sets
from nestex.runtime.program import Words

_POINT_BITS = 21
_ROOT = 1
_SCATTER = 0x9E3779B97F4A7C15  # 2**64 over the golden ratio; the top bits of a product are the first slot to try


@lru_cache(maxsize=8)
def _edges(words: tuple[str, ...]) -> "array[int]":
    bits = (3 * sum(map(len, words)) // 2 + 1).bit_length()
    table, mask = array("q", [0]) * (1 << bits), (1 << bits) - 1
    for word in words:
        node = _ROOT
        for character in word:
            key = node << _POINT_BITS | ord(character)
            slot = key * _SCATTER >> (64 - bits) & mask
            while table[slot] and table[slot] >> 1 != key:
                slot = slot + 1 & mask
            table[slot], node = key << 1, slot + _ROOT + 1
        table[slot] |= 1
    return table


def word_finder(name: str, sets: Sets, line: Words) -> Function:
    """A function that gives the position past the word that stands at `%from`, or -1."""
    f = Function(name, "%text", "%from", "%end", private=True)
    edges = _edges(line.words)
    table, cursor, node = sets.pinned(edges), f.variable("%from"), f.variable(_ROOT)
    with f.loop() as none:
        f.leave_if(f.compare(f.load(cursor), "sge", "%end"), none)
        character = _folded(f, sets, sets.read(f, f.load(cursor)), dict(line.fold))
        key = f.op("or", f.op("shl", f.load(node), _POINT_BITS), character)
        slot = f.variable(f.op("lshr", f.op("mul", key, _SCATTER - (1 << 64)), 65 - len(edges).bit_length()))
        with f.loop() as found:
            edge = f.peek(table, f.op("shl", f.load(slot), 3))
            f.leave_if(f.compare(f.op("lshr", edge, 1), "eq", key), found)
            f.leave_if(f.compare(edge, "eq", 0), none)
            f.store(slot, f.op("and", f.add(f.load(slot), 1), len(edges) - 1))
        f.increase(cursor, 1)
        f.give_if(f.compare(f.op("and", edge, 1), "ne", 0), f.load(cursor))
        f.store(node, f.add(f.load(slot), _ROOT + 1))
    f.give(-1)
    return f


def _folded(f: Function, sets: Sets, character: str, fold: dict[int, int]) -> str:
    if not fold:
        return character
    # What to add to each code point. The last entry stands for all later ones.
    shifts = array("i", [0]) * (max(fold) + 2)
    for point, folded in fold.items():
        shifts[point] = folded - point
    shift = f.load(f.pointer(sets.pinned(shifts), f.op("shl", f.lower(character, len(shifts) - 1), 2)), "i32")
    return f.add(character, f.let(f"sext i32 {shift} to i64"))
