"""IR that compares the subject with a literal or with a piece of itself, and goes to `failing` if they differ."""

from array import array
from functools import lru_cache

from nestex.grammar.characters.folding import Folding, fold_table
from nestex.runtime.native.ir import Function, Operand
from nestex.runtime.native.sets import Sets

_LITERAL_WORDS = 5
_FOLD_BITS = 21


@lru_cache
def packed_folds(folding: Folding, backward: bool) -> "array[int]":
    """For each of the first code points, the up to three that it folds to: each plus one in 21 bits, first lowest."""
    folds = fold_table(folding)
    table = array("q", range(1, max(0x7F, *folds) + 2))
    for point, text in folds.items():
        table[point] = sum((ord(c) + 1) << (_FOLD_BITS * n) for n, c in enumerate(text[::-1] if backward else text))
    return table


def literal(f: Function, sets: Sets, points: list[int], index: str, failing: str) -> None:
    """Compare a word at a time, and what is left of a long literal with memcmp."""
    for _ in range(_LITERAL_WORDS):
        if not points:
            return
        size = min(8 // sets.width, 1 << len(points).bit_length() >> 1)
        kind = f"i{8 * sets.width * size}"
        packed = sum(point << (8 * sets.width * n) for n, point in enumerate(points[:size]))
        loaded = f.let(f"load {kind}, ptr {sets.address(f, index)}, align 1")
        f.leave_unless(f.compare(loaded, "eq", packed, kind), failing)
        points, index = points[size:], f.add(index, size)
    if points:
        here, size = f.address(sets.address(f, index)), len(points) * sets.width
        f.leave_unless(f.compare(f.call("memcmp", here, sets.literal(points), size, gives="i32"), "eq", 0), failing)


def equal(f: Function, sets: Sets, left: str, right: str, length: str, failing: str) -> None:
    """Short pieces are compared as one masked word, if a whole word can be read at both."""
    long, same = f.label(), f.label()
    per_word, first, second = 8 // sets.width, sets.address(f, left), sets.address(f, right)
    f.leave_if(f.compare(length, "uge", per_word), long)
    f.leave_if(f.compare(f.add(f.higher(left, right), per_word), "sgt", "%end"), long, rare=True)
    words = [f.let(f"load i64, ptr {address}, align 1") for address in (first, second)]
    mask = f.add(f.op("shl", 1, f.op("mul", length, 8 * sets.width)), -1)
    f.branch(f.compare(f.op("and", f.op("xor", words[0], words[1]), mask), "eq", 0), same, failing)
    f.begin(long)
    f.spend(f.op("lshr", length, 6))
    order = f.call("memcmp", f.address(first), f.address(second), f.op("mul", length, sets.width), gives="i32")
    f.branch(f.compare(order, "eq", 0), same, failing)
    f.begin(same)


def caseless(f: Function, sets: Sets, span: tuple[str, str], folding: Folding, backward: bool, failing: str) -> str:
    """Gives the position past a caseless copy of the span. Only a difference beyond ASCII leaves the loop here."""
    (first, last), step, edge = span[:: -1 if backward else 1], -1 if backward else 1, 0 if backward else "%end"
    left, right = f.variable(first), f.variable(f.load("%pos"))
    folds = sets.pinned(table := packed_folds(folding, backward))
    with f.loop() as done:
        f.leave_if(f.compare(f.load(left), "eq", last), done)
        f.leave_if(f.compare(f.load(right), "eq", edge), failing, rare=True)
        wanted, seen = (sets.read(f, f.add(f.load(side), -backward)) for side in (left, right))
        with f.diverting(f.compare(f.op("or", wanted, seen), "ugt", 0x7F), done, rare=True):
            f.store(right, folded(f, sets, f.load(left), last, f.load(right), folds, len(table), int(backward)))
            f.leave_if(f.compare(f.load(right), "slt", 0), failing)
        wanted, seen = (f.peek(folds, f.op("shl", character, 3)) for character in (wanted, seen))
        f.leave_if(f.compare(wanted, "ne", seen), failing)
        f.increase(left, step)
        f.increase(right, step)
    return f.load(right)


def folded(f: Function, sets: Sets, *arguments: Operand) -> str:
    """The position past a caseless copy, or -1. See `_folding_fully` for the arguments."""
    return f.call(sets.function("folded", lambda name: _folding_fully(name, sets)), "%text", "%end", *arguments)


def _folding_fully(name: str, sets: Sets) -> Function:
    """A character may fold to several, so each side has some in hand."""
    f = Function(name, "%text", "%end", "%first", "%last", "%from", "%folds", "%size", "%backward", private=True)
    left, right, wanted, seen = f.variable("%first"), f.variable("%from"), f.variable(), f.variable()
    edge = f.select(f.compare("%backward", "ne", 0), 0, "%end")

    def take(cursor: str, hand: str) -> None:
        character = sets.read(f, index := f.subtract(f.load(cursor), "%backward"))
        f.store(hand, f.add(character, 1))
        with f.when(f.compare(character, "ult", "%size")):
            f.store(hand, f.peek("%folds", f.op("shl", character, 3)))
        f.store(cursor, f.subtract(f.add(index, 1), "%backward"))

    with f.loop() as differ:
        seen_all = f.compare(f.load(seen), "eq", 0)
        with f.when(f.compare(f.load(wanted), "eq", 0)):
            f.give_if(f.compare(f.load(left), "eq", "%last"), f.select(seen_all, f.load(right), -1))
            take(left, wanted)
        with f.when(seen_all):
            f.leave_if(f.compare(f.load(right), "eq", edge), differ)
            take(right, seen)
        difference = f.op("and", f.op("xor", f.load(wanted), f.load(seen)), (1 << _FOLD_BITS) - 1)
        f.leave_if(f.compare(difference, "ne", 0), differ)
        for hand in wanted, seen:
            f.store(hand, f.op("lshr", f.load(hand), _FOLD_BITS))
    f.give(-1)
    return f
