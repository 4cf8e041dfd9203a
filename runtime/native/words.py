"""IR for `Words`: a trie whose edges are in one hash table, so that a longer list or alphabet costs no more code.

An edge's key is its node's number and a code point. Its slot holds the key, and in the lowest bit whether a word ends
there; an empty slot holds 0. The node that it leads to is numbered by the slot, after the root.
"""

from array import array
from functools import lru_cache

from nestex.runtime.native.ir import Function, Operand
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


def tables(line: Words) -> "tuple[array[int], array[int]]":
    """The edges, and what folding adds to each code point. The last entry of that stands for all later ones."""
    shifts = array("i", [0]) * (max(dict(line.fold), default=-1) + 2)
    for point, folded in line.fold:
        shifts[point] = folded - point
    return _edges(line.words), shifts


def past_word(f: Function, sets: Sets, *operands: Operand) -> str:
    """The position past the word that stands here, or -1. The operands are each table's address and last index."""
    return f.call(sets.function("words", lambda name: _finder(name, sets)), "%text", f.load("%pos"), "%end", *operands)


def _finder(name: str, sets: Sets) -> Function:
    f = Function(name, "%text", "%from", "%end", "%edges", "%mask", "%shifts", "%last", private=True)
    cursor, node = f.variable("%from"), f.variable(_ROOT)
    unused_bits = f.let("call i64 @llvm.ctlz.i64(i64 %mask, i1 true)")
    with f.loop() as none:
        f.leave_if(f.compare(f.load(cursor), "sge", "%end"), none)
        character = sets.read(f, f.load(cursor))
        shift = f.load(f.pointer("%shifts", f.op("shl", f.lower(character, "%last"), 2)), "i32")
        key = f.op("or", f.op("shl", f.load(node), _POINT_BITS), f.add(character, f.let(f"sext i32 {shift} to i64")))
        slot = f.variable(f.op("lshr", f.op("mul", key, _SCATTER - (1 << 64)), unused_bits))
        with f.loop() as found:
            edge = f.peek("%edges", f.op("shl", f.load(slot), 3))
            f.leave_if(f.compare(f.op("lshr", edge, 1), "eq", key), found)
            f.leave_if(f.compare(edge, "eq", 0), none)
            f.store(slot, f.op("and", f.add(f.load(slot), 1), "%mask"))
        f.increase(cursor, 1)
        f.give_if(f.compare(f.op("and", edge, 1), "ne", 0), f.load(cursor))
        f.store(node, f.add(f.load(slot), _ROOT + 1))
    f.give(-1)
    return f
