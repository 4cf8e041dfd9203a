"""IR that reads the subject and tests characters, one at a time or a vector at a time."""

from array import array
from functools import lru_cache

from nestex.grammar.characters.charset import ASCII, MAX_CODE_POINT, CharSet
from nestex.grammar.characters.folding import Folding, fold_table
from nestex.runtime.native.ir import Function, Operand

_COMPARED = 2  # ranges tested by comparing; more go through a table
_VECTOR_RANGES = 6
_BYTE_TABLE = 2048  # entries; a longer table is made of bits


@lru_cache(maxsize=64)
def _membership(chars: CharSet, size: int) -> "array[int]":
    """A byte, or past `_BYTE_TABLE` a bit, for each of the first `size` code points."""
    flags = bytearray(size)
    for low, high in (chars & CharSet.between(0, size - 1)).ranges:
        flags[low : high + 1] = b"\1" * (high - low + 1)
    if size <= _BYTE_TABLE:
        return array("B", flags)
    bits = int(flags.translate(bytes.maketrans(b"\0\1", b"01"))[::-1], 2)
    return array("B", bits.to_bytes(size // 8 + 1, "little"))


@lru_cache
def _packed_folds(folding: Folding, backward: bool) -> "array[int]":
    """As `nestex_same_folded` reads it. The last entry stands for all later code points."""
    folds = fold_table(folding)
    table = array("q", [0]) * (max(folds) + 2)
    for point, text in folds.items():
        table[point] = sum((ord(c) + 1) << (21 * n) for n, c in enumerate(text[::-1] if backward else text))
    return table


class Sets:
    """For subjects of `width` bytes a character. Functions that use it hold the subject's address in `%text`."""

    def __init__(self, width: int, vector_bytes: int) -> None:
        self.width = width
        self.kind = f"i{8 * width}"
        self.lanes = max(16, vector_bytes // width)
        self.storable = CharSet.between(0, min(MAX_CODE_POINT, 256**width - 1))
        self.tables: dict[int, object] = {}  # the code holds their addresses

    def _pinned(self, table: "array[int]") -> str:
        address = table.buffer_info()[0]
        self.tables[address] = table
        return f"inttoptr (i64 {address} to ptr)"

    def folds(self, folding: Folding, backward: bool) -> tuple[str, int]:
        table = _packed_folds(folding, backward)
        return self._pinned(table), len(table) - 1

    def literal(self, points: list[int]) -> str:
        """The address of these characters, stored as the subject's are."""
        return self._pinned(array("B", b"".join(point.to_bytes(self.width, "little") for point in points)))

    def address(self, f: Function, index: Operand) -> str:
        return f.let(f"getelementptr {self.kind}, ptr %text, i64 {index}")

    def read(self, f: Function, index: Operand) -> str:
        return f.let(f"zext {self.kind} {f.load(self.address(f, index), self.kind)} to i64")

    def test(self, f: Function, character: str, chars: CharSet) -> str:
        """Whether a character that was `read` is in the set."""
        chars &= self.storable
        others = self.storable - chars
        if len(others.ranges) < len(chars.ranges) <= _COMPARED + 1:
            return f.let(f"xor i1 {self.test(f, character, others)}, true")
        if len(chars.ranges) <= _COMPARED:
            result = "false"
            for low, high in chars.ranges:
                result = f.let(f"or i1 {result}, {f.compare(f.add(character, -low), 'ule', high - low)}")
            return result
        size = 256 if self.width == 1 else min(chars.ranges[-1][1], others.ranges[-1][1]) + 2
        table = self._pinned(_membership(chars, size))
        index = character if self.width == 1 else f.lower(character, size - 1)
        if size <= _BYTE_TABLE:
            return f.compare(f.load(f.let(f"getelementptr i8, ptr {table}, i64 {index}"), "i8"), "ne", 0, "i8")
        byte = f.load(f.let(f"getelementptr i8, ptr {table}, i64 {f.let(f'lshr i64 {index}, 3')}"), "i8")
        shifted = f.let(f"lshr i64 {f.let(f'zext i8 {byte} to i64')}, {f.let(f'and i64 {index}, 7')}")
        return f.let(f"trunc i64 {shifted} to i1")

    def vector_part(self, chars: CharSet) -> CharSet | None:
        """The set, or its ASCII part, if a few comparisons can test that."""
        for part in chars & self.storable, chars & ASCII:
            if part and min(len(part.ranges), len((self.storable - part).ranges)) <= _VECTOR_RANGES:
                return part
        return None

    def stops(self, f: Function, index: Operand, chars: CharSet) -> str:
        """A bit for each of the `lanes` characters from `index` that is not in a `vector_part`. All must exist."""
        vector, mask = f"<{self.lanes} x {self.kind}>", f"<{self.lanes} x i1>"
        loaded = f.let(f"load {vector}, ptr {self.address(f, index)}, align 1")
        others = self.storable - chars
        tested = others if len(others.ranges) <= len(chars.ranges) else chars
        hits = "zeroinitializer"
        for low, high in tested.ranges:
            if low == high:
                hit = f.compare(loaded, "eq", self._splat(low), vector)
            else:
                shifted = f.let(f"sub {vector} {loaded}, {self._splat(low)}") if low else loaded
                hit = f.compare(shifted, "ule", self._splat(high - low), vector)
            hits = f.let(f"or {mask} {hits}, {hit}")
        bits = f.let(f"bitcast {mask} {hits} to i{self.lanes}")
        bits = bits if tested is others else f.let(f"xor i{self.lanes} {bits}, -1")
        return f.let(f"zext i{self.lanes} {bits} to i64")

    def _splat(self, value: int) -> str:
        return f"splat ({self.kind} {value})"
