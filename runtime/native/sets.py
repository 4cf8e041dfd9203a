"""IR that reads the subject and tests characters, one at a time or a vector at a time."""

from array import array
from collections.abc import Callable
from functools import lru_cache, reduce

from nestex.grammar.characters.charset import ASCII, MAX_CODE_POINT, CharSet
from nestex.runtime.native.ir import Function, Operand, at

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


@lru_cache(maxsize=256)
def _numbers(cases: tuple[CharSet, ...]) -> "array[int]":
    table = array("B", bytes(256))
    for number, chars in enumerate(cases, 1):
        for point in chars:
            table[point] = table[point] or number
    return table


class Sets:
    """For subjects of `width` bytes a character. Functions that use it hold the subject's address in `%text`."""

    def __init__(self, width: int, vector_bytes: int) -> None:
        self.width = width
        self.kind = f"i{8 * width}"
        self.lanes = max(16, vector_bytes // width)
        self._mask = f"<{self.lanes} x i1>"
        self.storable = CharSet.between(0, min(MAX_CODE_POINT, 256**width - 1))
        self.tables: dict[int, object] = {}  # the code holds their addresses
        self.functions: dict[object, Function] = {}  # that the program's own call

    def pinned(self, table: "array[int]") -> str:
        """The address of a table that will live as long as the code."""
        address = table.buffer_info()[0]
        self.tables[address] = table
        return at(address)

    def function(self, key: object, make: Callable[[str], Function]) -> str:
        """The name of a helper, which is made once for each key."""
        if key not in self.functions:
            self.functions[key] = make(f"helper{len(self.functions)}")
        return self.functions[key].name

    def literal(self, points: list[int]) -> str:
        """The address of these characters, stored as the subject's are."""
        return self.pinned(array("B", b"".join(point.to_bytes(self.width, "little") for point in points)))

    def numbers(self, cases: tuple[CharSet, ...]) -> str:
        """The address of a byte for each of the first 256 code points: the number of its set from 1, or else 0."""
        return self.pinned(_numbers(cases))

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
        table = self.pinned(_membership(chars, size))
        index = character if self.width == 1 else f.lower(character, size - 1)
        if size <= _BYTE_TABLE:
            return f.compare(f.load(f.pointer(table, index), "i8"), "ne", 0, "i8")
        byte = f.peek(table, f.op("lshr", index, 3), "i8")
        return f.let(f"trunc i64 {f.op('lshr', byte, f.op('and', index, 7))} to i1")

    def vector_part(self, chars: CharSet) -> CharSet | None:
        """The set, or its ASCII part, if a few comparisons can test that."""
        for part in chars & self.storable, chars & ASCII:
            if part and min(len(part.ranges), len((self.storable - part).ranges)) <= _VECTOR_RANGES:
                return part
        return None

    def stops(self, f: Function, index: Operand, chars: CharSet) -> str:
        """A bit for each of the `lanes` characters from `index` that is not in a `vector_part`. All must exist."""
        others = self.storable - chars
        if len(others.ranges) <= len(chars.ranges):
            return self.bits_of_all(f, [self._in_ranges(f, index, others)])
        return f.op("xor", self.bits_of_all(f, [self._in_ranges(f, index, chars)]), (1 << self.lanes) - 1)

    def members(self, f: Function, index: Operand, chars: CharSet) -> str:
        """A mask of the `lanes` characters from `index` that are in a `vector_part`. All must exist."""
        others = self.storable - chars
        if len(chars.ranges) <= len(others.ranges):
            return self._in_ranges(f, index, chars)
        return f.op("xor", self._in_ranges(f, index, others), "splat (i1 true)", self._mask)

    def bits_of_all(self, f: Function, masks: list[str]) -> str:
        mask = reduce(lambda left, right: f.op("and", left, right, self._mask), masks)
        return f.let(f"zext i{self.lanes} {f.let(f'bitcast {self._mask} {mask} to i{self.lanes}')} to i64")

    def _in_ranges(self, f: Function, index: Operand, chars: CharSet) -> str:
        vector = f"<{self.lanes} x {self.kind}>"
        loaded = f.let(f"load {vector}, ptr {self.address(f, index)}, align 1")
        hits = "zeroinitializer"
        for low, high in chars.ranges:
            if low == high:
                hit = f.compare(loaded, "eq", self._splat(low), vector)
            else:
                shifted = f.op("sub", loaded, self._splat(low), vector) if low else loaded
                hit = f.compare(shifted, "ule", self._splat(high - low), vector)
            hits = f.op("or", hits, hit, self._mask)
        return hits

    def _splat(self, value: int) -> str:
        return f"splat ({self.kind} {value})"


def lowest_bit(f: Function, bits: str) -> str:
    return f.let(f"call i64 @llvm.cttz.i64(i64 {bits}, i1 true)")
