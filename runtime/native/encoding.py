"""A program as data for the native interpreter: 64-bit words, and tables that they point to.

An instruction's first word holds its `Op`, and above that its index in the program. A target is an offset in bytes.
"""

from array import array
from enum import IntEnum
from functools import lru_cache

from nestex.grammar.characters.charset import ANY, CharSet
from nestex.runtime import program as i
from nestex.runtime.native import comparing, words
from nestex.runtime.native.memory import written_by
from nestex.runtime.native.state import OFFSETS
from nestex.runtime.program import Source

OP_BITS = 8
DIRECT = 256  # code points that a table of classes lists one by one
_MOST_CASES = 255
_UNLIMITED = 1 << 62


# fmt: off
class Op(IntEnum):
    """With its operands. A value is three words: whether it is a register, its offset, and what to add."""

    SWITCH = 0   # classes, offset, the target at the edge, and one for each class
    CHAR = 1     # expectation, set
    STRING = 2   # expectation, backward, count, that many sets
    RUN = 3      # set (or 0 for any character), backward, min, max
    FIND = 4     # count, that many sets
    WORDS = 5    # see `words.past_word`
    SAME = 6     # expectation, backward, register, folds (or 0), their number
    JUMP = 7     # target
    LOOP = 8     # target, the bits of the position that must be clear for it to count
    CHOICE = 9   # target
    FAIL = 10    # expectation
    CALL = 11    # target
    RETURN = 12
    POP = 13     # this and the next two leave a word in the state's field `taken`
    TOP = 14
    LOGGED = 15  # register, word
    BRANCH = 16  # value, value, target, a bit for each of less, equal and greater that jumps
    PUSH = 17    # value
    CUT = 18     # value
    SEEK = 19    # value
    SET = 20     # value, register, undoable
    LOG = 21     # value, register (or -1)
    CLOSE = 22   # register
    ATTEMPT = 23 # the number of registers to unset
    FINAL = 24
    HALT = 25    # outcome
    FORK = 26    # target
# fmt: on


_FIELDS = {
    Source.POSITION: "position",
    Source.CONSTANT: "zero",
    Source.HEIGHT: "height",
    Source.LOG_SIZE: "log_used",
    **{source: source.name.lower() for source in Source if source >= Source.ORIGIN},
}
_ORDERS = {"<": 0b001, "==": 0b010, "!=": 0b101, ">=": 0b110}
_TAKEN = i.Value(Source.POPPED)


@lru_cache(maxsize=4096)
def _classes(cases: tuple[CharSet, ...]) -> "array[int]":
    """For each code point, the number of the first set that has it, from 1, or else 0.

    A byte for each of the `DIRECT` ones. Then, in 32 bits each, a count of ranges, and each one's start and number.
    """
    direct, wide = bytearray(DIRECT), list[tuple[int, int, int]]()
    for number in range(len(cases), 0, -1):
        for low, high in cases[number - 1].ranges:
            if low < DIRECT:
                low, stop = max(low, 0), min(high + 1, DIRECT)
                direct[low:stop] = bytes([number]) * (stop - low)
    taken = CharSet.between(-1, DIRECT - 1)
    for number, chars in enumerate(cases, 1):
        if chars and chars.ranges[-1][1] >= DIRECT:
            wide += ((low, high, number) for low, high in (chars - taken).ranges)
            taken |= chars
    starts = {DIRECT: 0} | {high + 1: 0 for _, high, _ in wide} | {low: number for low, _, number in wide}
    return array("i", direct) + array("i", [len(starts), *(word for pair in sorted(starts.items()) for word in pair)])


class Encoded:
    """The first word is where a failed attempt goes on, and the first instruction follows."""

    def __init__(self, program: i.Program) -> None:
        self._program, self._index = program, 0
        self._words, self._targets = [program.labels[program.retry]], [0]  # which words are still indexes
        self._tables: dict[int, object] = {}
        offsets = self.offsets = list[int]()  # by instruction
        for self._index, line in enumerate(program.code):
            offsets.append(8 * len(self._words))
            self._instruction(line)
        for place in self._targets:
            self._words[place] = offsets[self._words[place]]
        self.words = array("q", self._words)
        self._words = self._targets = []

    def _pinned(self, table: "array[int]") -> int:
        address = table.buffer_info()[0]
        self._tables[address] = table
        return address

    def _set(self, chars: CharSet) -> int:
        return self._pinned(_classes((chars,)))

    def _put(self, op: Op, *operands: int) -> None:
        self._words += op | self._index << OP_BITS, *operands

    def _go(self, *labels: int) -> None:
        self._targets += range(len(self._words), len(self._words) + len(labels))
        self._words += map(self._program.labels.__getitem__, labels)

    def _value(self, value: i.Value) -> tuple[int, int, int]:
        source, offset, register = value
        if source is Source.REGISTER:
            return 1, 8 * register, offset
        if source is Source.LOGGED:
            self._put(Op.LOGGED, register, offset)
            offset = 0
        elif source not in _FIELDS:
            self._put(Op.POP if source is Source.POPPED else Op.TOP)
        return 0, OFFSETS[_FIELDS.get(source, "taken")], offset

    def _switch(self, line: i.Switch) -> None:
        """More cases than a byte can number are tested in several turns."""
        edge = next((target for chars, target in line.cases if -1 in chars), line.default)
        for first in range(0, len(line.cases), _MOST_CASES):
            sets, targets = zip(*line.cases[first : first + _MOST_CASES], strict=True)
            self._put(Op.SWITCH, self._pinned(_classes(sets)), line.offset)
            self._go(edge)
            if first + _MOST_CASES < len(line.cases):
                self._words.append(8 * (len(self._words) + 1 + _MOST_CASES))
            else:
                self._go(line.default)
            self._go(*targets)

    def _instruction(self, line: i.Instruction) -> None:
        put, expectation = self._put, self._program.expects.get(self._index, -1)
        match line:
            case i.Switch():
                self._switch(line)
            case i.Jump(target, True, light):
                put(Op.LOOP)
                self._go(target)
                self._words.append(15 * light)
            case i.Jump(target) | i.Choice(target) | i.Call(target) | i.Fork(target):
                put(Op[type(line).__name__.upper()])
                self._go(target)
            case i.String((chars,), False):
                put(Op.CHAR, expectation, self._set(chars))
            case i.String(sets, backward):
                put(Op.STRING, expectation, backward, len(sets), *map(self._set, sets))
            case i.Push(value) | i.Cut(value) | i.Seek(value):
                put(Op[type(line).__name__.upper()], *self._value(value))
            case i.Branch(value, test, other, target):
                put(Op.BRANCH, *self._value(value), *self._value(other))
                self._go(target)
                self._words.append(_ORDERS[test])
            case i.Run(chars, low, high, backward):
                put(
                    Op.RUN, 0 if chars >= ANY else self._set(chars), backward, low, _UNLIMITED if high is None else high
                )
            case i.Drop():
                put(Op.POP)
            case i.Fail():
                put(Op.FAIL, expectation)
            case i.Log(tag, register):
                put(Op.LOG, *self._value(tag), -1 if register is None else register)
            case i.Set(register, value, undoable):
                put(Op.SET, *self._value(value), register, undoable)
            case i.Save(registers):
                for register in registers:
                    self._instruction(i.Push(i.Value(Source.REGISTER, 0, register)))
            case i.Restore(registers):
                for register in reversed(registers):
                    self._instruction(i.Set(register, _TAKEN))
            case i.Find(sets):
                put(Op.FIND, len(sets), *map(self._set, sets))
            case i.Words():
                put(Op.WORDS, *(word for table in words.tables(line) for word in (self._pinned(table), len(table) - 1)))
            case i.Same(register, folding, backward):
                folds = comparing.packed_folds(folding, backward) if folding else None
                put(Op.SAME, expectation, backward, register, self._pinned(folds) if folds else 0, len(folds or ()))
            case i.Attempt():
                put(Op.ATTEMPT, max([1, *written_by(self._program.code)]) + 1)
            case i.Close(operand) | i.Halt(operand):
                put(Op[type(line).__name__.upper()], operand)
            case i.Return() | i.Final():
                put(Op[type(line).__name__.upper()])
            case i.Apart() | i.Rejoin():
                pass
            case _:
                raise AssertionError(f"native code cannot {line}")
