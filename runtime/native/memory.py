"""IR for the machine's memory: the stack, the choices, the registers with their trail, and the log.

Each lives in an area that may move when it grows, so places in them are offsets in bytes.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from nestex.runtime import program as i
from nestex.runtime.native.ir import Function, Operand
from nestex.runtime.native.state import OFFSETS

_RESET_ONE_BY_ONE = 24
_SAVED_BY_CHOICES = 6


class Memory:
    """A cell of the stack is some values and the offset of the cell below; the stack is the offset of its top's end.

    `%kept` is the highest stack that a choice holds. New cells go above it, so the rest are reclaimed as they are
    popped. A program with no choices needs no links.
    """

    f: Function

    def __init__(self, program: i.Program | None) -> None:
        """With no program, it serves any."""
        code = program.code if program else ()
        self.written = written_by(code)
        self.backtracks = not program or bool(program.resumptions)
        self.linked = self.backtracks or bool(program and program.expects)
        self.logs = not program or any(isinstance(line, i.Log) for line in code)
        # A few registers live in variables, and each choice saves them all: that is quicker than a trail.
        few = len(self.written) <= (_SAVED_BY_CHOICES if self.backtracks else _RESET_ONE_BY_ONE)
        scratch = any(isinstance(line, i.Set) and not line.undoable for line in code)
        self.variables: dict[Operand, str] = {n: f"%register{n}" for n in self.written} if few and not scratch else {}
        self.trails = not program or (self.backtracks and bool(self.written) and not self.variables)
        # What a choice saves, after its number.
        self.saved = ["%pos", "%stack", "%kept", *["%trail"] * self.trails, *["%log"] * self.logs]
        self.saved += self.variables.values()
        self.pending: list[Operand] = []  # pushed, but not yet in memory: most are popped before it matters

    def attach(self, f: Function, is_part: bool) -> None:
        """Write to this function from now on. The parts of a program share its registers in memory."""
        self.f, self.file = f, f.get("registers", "ptr")
        for number, name in self.variables.items():
            if is_part:
                f.do(f"{name} = getelementptr i64, ptr {self.file}, i64 {number}")
            else:
                f.variable(0, name)

    def at(self, area: str, offset: Operand) -> str:
        return self.f.let(f"getelementptr i8, ptr {self.f.get(area, 'ptr')}, i64 {offset}")

    def _append(self, area: str, offset: Operand, words: Sequence[Operand]) -> str:
        f = self.f
        end = f.add(offset, 8 * len(words))
        with f.when(f.compare(end, "sgt", f.get(f"{area}_size")), rare=True):
            f.require("nestex_grow", OFFSETS[area], end)
        place = self.at(area, offset)
        for index, word in enumerate(words):
            f.store(f.word(place, index), word)
        return end

    def reset(self, registers: Operand | None = None) -> None:
        """Unsets the registers that the program writes, or that many."""
        f = self.f
        for variable in "%stack", "%kept", "%height", "%trail", "%log":
            f.store(variable, 0)
        if registers or len(self.written) > _RESET_ONE_BY_ONE:
            size = f.op("shl", registers or self.written[-1] + 1, 3)
            f.do(f"call void @llvm.memset.p0.i64(ptr {self.file}, i8 -1, i64 {size}, i1 false)")
        else:
            for register in self.written:
                f.store(self.register(register), -1)

    def push_cell(self, values: Sequence[Operand]) -> None:
        f = self.f
        stack = f.load("%stack")
        if self.linked:
            f.store("%stack", self._append("stack", f.higher(stack, f.load("%kept")), [*values, stack]))
        else:
            f.store("%stack", self._append("stack", stack, values))

    def read_cell(self, count: int, pop: bool) -> list[str]:
        f = self.f
        stack = f.load("%stack")
        end, size = self.at("stack", stack), count + self.linked
        values = [f.load(f.word(end, index - size)) for index in range(count)]
        if pop:
            f.store("%stack", f.load(f.word(end, -1)) if self.linked else f.add(stack, -8 * size))
        return values

    def flush(self) -> None:
        for value in self.pending:
            self.push_cell([value])
        self.pending = []

    def pop(self) -> Operand:
        return self.pending.pop() if self.pending else self.read_cell(1, pop=True)[0]

    def top(self) -> Operand:
        return self.pending[-1] if self.pending else self.read_cell(1, pop=False)[0]

    def register(self, number: Operand) -> str:
        """Its address."""
        return self.variables[number] if number in self.variables else self.f.word(self.file, number)

    def publish(self, start: Operand, end: Operand) -> None:
        """Leave a match where the entry point reads it."""
        spans = {**{number: self.f.load(variable) for number, variable in self.variables.items()}, 0: start, 1: end}
        for number, value in spans.items():
            self.f.store(self.f.word(self.file, number), value)

    def assign(self, values: Mapping[Any, Operand], undoable: bool = True) -> None:
        f = self.f
        if undoable and self.trails:
            with f.when(f.compare(f.load("%height"), "ne", 0)):
                entries = [word for number in values for word in (number, f.load(self.register(number)))]
                f.store("%trail", self._append("trail", f.load("%trail"), entries))
        for number, value in values.items():
            f.store(self.register(number), value)

    def log(self, record: Sequence[Operand]) -> None:
        f = self.f
        size = f.load("%log")  # in words, as programs count it
        self._append("log", f.let(f"shl i64 {size}, 3"), record)
        f.store("%log", f.add(size, len(record)))

    def keep_choice(self, number: Operand) -> None:
        f = self.f
        f.store("%height", self._append("choices", f.load("%height"), [number, *map(f.load, self.saved)]))
        f.store("%kept", f.higher(f.load("%stack"), f.load("%kept")))

    def cut(self, height: Operand) -> None:
        f = self.f
        if not self.backtracks:
            return
        with f.when(f.compare(height, "slt", f.load("%height"))):
            f.store("%kept", f.load(f.word(self.at("choices", height), 1 + self.saved.index("%kept"))))
            f.store("%height", height)
            f.store("%trail", f.select(f.compare(height, "eq", 0), 0, f.load("%trail")))

    def resume_choice(self) -> str:
        """Pop the latest choice, restore what it saved, and give its number."""
        f = self.f
        f.store("%height", height := f.add(f.load("%height"), -8 * (1 + len(self.saved))))
        record = self.at("choices", height)
        number = f.load(record)
        for index, variable in enumerate(self.saved, 1):
            value = f.load(f.word(record, index))
            if variable == "%trail":
                self._undo(value)
            else:
                f.store(variable, value)
        return number

    def _undo(self, size: str) -> None:
        f, again, done = self.f, self.f.label(), self.f.label()
        f.enter(again)
        f.leave_if(f.compare(f.load("%trail"), "sle", size), done)
        f.store("%trail", trail := f.add(f.load("%trail"), -16))
        entry = self.at("trail", trail)
        f.store(f.word(self.file, f.load(entry)), f.load(f.word(entry, 1)))
        f.jump(again)
        f.begin(done)


def written_by(code: Iterable[i.Instruction]) -> list[int]:
    return sorted({register for line in code for register in _written(line)})


def _written(line: i.Instruction) -> tuple[int, ...]:
    match line:
        case i.Set():
            return (line.register,)
        case i.Close():
            return line.register, line.register + 1
        case i.Restore():
            return line.registers
    return ()
