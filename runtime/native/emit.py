"""A program as one LLVM function: a block for each instruction that is jumped to, and one for failure."""

from collections import defaultdict
from itertools import groupby

from nestex.grammar.characters.charset import ANY_OR_EDGE, CharSet
from nestex.runtime import program as i
from nestex.runtime.native.ir import DECLARATIONS, Function, Operand
from nestex.runtime.native.memory import Memory
from nestex.runtime.native.scans import Scans
from nestex.runtime.native.sets import Sets
from nestex.runtime.native.state import Status
from nestex.runtime.program import Source

_TESTS = {"==": "eq", "!=": "ne", "<": "slt", ">=": "sge"}
_FIELDS = {Source.ORIGIN: "origin", Source.START: "start", Source.LAST: "last", Source.PROBE: "probe"}
_VARIABLES = {Source.POSITION: "%pos", Source.HEIGHT: "%height", Source.LOG_SIZE: "%log", Source.REACH: "%reach"}
# After these, control goes only to the next instruction or to failure, so pushed values can stay in registers.
_STRAIGHT = (i.String, i.Run, i.Same, i.Push, i.Drop, i.Seek, i.Set, i.Close, i.Cut, i.Log, i.Fail)
_CHAINED = 2  # cases of a switch that are tested one after another
_LITERAL_WORDS = 5
_TABLED = CharSet.between(0, 0xFF)


class Emitter:
    def __init__(self, program: i.Program, width: int, vector_bytes: int, inline_scans: bool) -> None:
        self.program = program
        self.sets = Sets(width, vector_bytes)
        self.scans = Scans(self.sets, inline_scans)
        self.f = f = Function("i64 @run(ptr noalias %s)")
        f.do(f"%text = load ptr, ptr {f.field('text')}")
        f.do(f"%end = load i64, ptr {f.field('end')}")
        f.variable("pos", f.get("origin"))
        for name in "reach", "expectation", "furthest":
            f.variable(name, -1)
        self.memory = Memory(f, program)
        self.index = 0
        self.choices = {index: number for number, index in enumerate(program.resumptions)}
        self.returns: dict[int, dict[int, int]] = defaultdict(dict)  # routine -> where its calls go on -> a number
        for index, line in enumerate(program.code):
            if isinstance(line, i.Call):
                sites = self.returns[program.labels[line.target]]
                sites[index + 1] = len(sites)

    def module(self) -> str:
        f, program = self.f, self.program
        targets = {program.labels[label] for line in program.code for label in _targets(line)}
        targets |= {program.labels[program.retry], *(index for sites in self.returns.values() for index in sites)}
        falls_through = True
        for self.index, line in enumerate(program.code):
            if self.index in targets or not isinstance(line, _STRAIGHT) or program.expects:
                self.memory.flush()
            if not falls_through:
                f.begin(f"i{self.index}")
            elif self.index in targets:
                f.enter(f"i{self.index}")
            falls_through = self._instruction(line)
        self._failure()
        f.begin("abort")
        f.do(f"ret i64 {f.get('status')}")
        return "\n".join([DECLARATIONS, *(function.text() for function in (f, *self.scans.functions))])

    def _block(self, label: int) -> str:
        return f"i{self.program.labels[label]}"

    def _instruction(self, line: i.Instruction) -> bool:
        """Returns whether control may fall through."""
        f, memory = self.f, self.memory
        match line:
            case i.String():
                self._string(line)
            case i.Run():
                self._run(line)
            case i.Same():
                self._same(line)
            case i.Branch(value, test, other, target):
                f.leave_if(f.compare(self._value(value), _TESTS[test], self._value(other)), self._block(target))
            case i.Choice(target):
                memory.keep_choice(self.choices[self.program.labels[target]])
            case i.Cut(value):
                memory.cut(self._value(value))
            case i.Push(value):
                memory.pending.append(self._value(value))
            case i.Drop():
                memory.pop()
            case i.Seek(value):
                self._reach(0)
                f.store("%pos", self._value(value))
            case i.Set(register, value, undoable):
                memory.assign({register: self._value(value)}, undoable)
            case i.Close(register):
                memory.assign(dict(enumerate(self._popped_span(), register)))
            case i.Save(registers):
                memory.push_cell([f.load(memory.register(register)) for register in registers])
            case i.Restore(registers):
                memory.assign(dict(zip(registers, memory.read_cell(len(registers), pop=True), strict=True)))
            case i.Log(tag, register):
                span = self._popped_span() if register is None else self._span(register)
                memory.log([self._value(tag), *span, memory.pop()])
            case i.Attempt():
                pos = f.load("%pos")
                f.leave_if(f.compare(pos, "sgt", f.get("last")), "exhausted", rare=True)
                f.put("start", pos)
                f.store("%reach", pos)
                memory.reset()
            case i.Final():
                f.put("last", f.get("start"))
            case _:
                self._transfer(line)
                memory.pending = []
                return False
        return True

    def _transfer(self, line: i.Instruction) -> None:
        f = self.f
        match line:
            case i.Switch():
                self._switch(line)
            case i.Jump(target, counted):
                if counted:
                    f.tick(self.index)
                f.jump(self._block(target))
            case i.Fail():
                f.jump(self._failing())
            case i.Call(target):
                f.tick(self.index)
                self.memory.push_cell([self.returns[self.program.labels[target]][self.index + 1]])
                f.jump(self._block(target))
            case i.Return(routine):
                f.tick(self.index)
                sites = {number: f"i{index}" for index, number in self.returns[self.program.labels[routine]].items()}
                self._jump_by(self.memory.pop(), sites)
            case i.Halt(i.Outcome.MATCH):
                pos = f.load("%pos")
                f.leave_if(f.compare(pos, "eq", f.get("forbidden")), "fail", rare=True)
                kept = f.load(self.memory.register(0)) if 0 in self.memory.written else -1
                self.memory.publish(f.select(f.compare(kept, "slt", 0), f.get("start"), f.lower(kept, pos)), pos)
                f.put("log_used", f.load("%log"))
                f.do(f"ret i64 {Status.MATCH:d}")
            case i.Halt(i.Outcome.NO_MATCH):
                f.jump("exhausted")
            case i.Halt(outcome):
                f.put("instruction", self.index)
                f.do(f"ret i64 {outcome:d}")
            case _:
                raise AssertionError(f"native code cannot {line}")

    def _jump_by(self, number: Operand, blocks: dict[int, str]) -> None:
        self.f.switch("i64", str(number), "impossible", blocks)

    def _value(self, value: i.Value) -> Operand:
        f, source = self.f, value.source
        base: Operand
        if source is Source.CONSTANT:
            return value.offset
        if source is Source.LOGGED:
            record = f.load(self.memory.register(value.register))
            return f.load(f.word(f.get("log", "ptr"), f.add(record, value.offset)))
        if source in _VARIABLES:
            base = f.load(_VARIABLES[source])
        elif source in _FIELDS:
            base = f.get(_FIELDS[source])
        elif source is Source.REGISTER:
            base = f.load(self.memory.register(value.register))
        else:
            base = (
                "%end" if source is Source.END else self.memory.pop() if source is Source.POPPED else self.memory.top()
            )
        return f.add(base, value.offset)

    def _span(self, register: int) -> tuple[str, str]:
        return self.f.load(self.memory.register(register)), self.f.load(self.memory.register(register + 1))

    def _popped_span(self) -> tuple[str, str]:
        opened, pos = self.memory.pop(), self.f.load("%pos")
        return self.f.lower(opened, pos), self.f.higher(opened, pos)

    def _reach(self, ahead: int) -> None:
        f = self.f
        if self.program.tracks_reach:
            f.store("%reach", f.higher(f.load("%reach"), f.lower("%end", f.add(f.load("%pos"), ahead))))

    def _failing(self, wanted: tuple[str, str] | None = None) -> str:
        """The block to go to if this instruction fails."""
        f, expectation = self.f, self.program.expects.get(self.index)
        if expectation is None:
            return "fail"
        f.store("%expectation", 2 * expectation + bool(wanted))
        if wanted:
            f.put("wanted_start", wanted[0])
            f.put("wanted_end", wanted[1])
        return "noted"

    def _failure(self) -> None:
        f, program = self.f, self.program
        if program.expects:
            f.begin("noted")
            pos = f.load("%pos")
            f.store("%furthest", f.higher(f.load("%furthest"), pos))
            with f.when(f.compare(pos, "eq", f.get("probe")), rare=True):
                tagged = f.load("%expectation")
                with f.when(f.compare(f.let(f"and i64 {tagged}, 1"), "eq", 0)):
                    f.put("wanted_start", -1)
                    f.put("wanted_end", -1)
                arguments = f"ptr %s, i64 {f.let(f'lshr i64 {tagged}, 1')}, i64 {f.load('%stack')}"
                f.leave_unless(f.let(f"call zeroext i1 @nestex_note({arguments})"), "abort")
            f.jump("fail")
        f.begin("fail")
        self._reach(0)
        if self.memory.backtracks:
            f.leave_if(f.compare(f.load("%height"), "eq", 0), "retry")
            number = self.memory.resume_choice()
            f.tick(f.subtract(-1, number))
            self._jump_by(number, {number: f"i{index}" for index, number in self.choices.items()})
        else:
            f.jump("retry")
        f.begin("retry")
        f.tick(0)
        f.store("%pos", f.get("start"))
        f.jump(self._block(program.retry))
        f.begin("exhausted")
        f.put("furthest", f.load("%furthest"))
        f.do(f"ret i64 {Status.NO_MATCH:d}")
        f.begin("impossible")
        f.do("unreachable")

    def _string(self, line: i.String) -> None:
        f, sets, pos, failing = self.f, self.sets, self.f.load("%pos"), self._failing()
        if self.program.tracks_reach:
            failing, reached, resumed = f.label(), failing, f.label()
            f.jump(resumed)
            f.begin(failing)
            self._reach(1)
            f.jump(reached)
            f.begin(resumed)
        moved = f.add(pos, -len(line.sets) if line.backward else len(line.sets))
        if line.sets != (ANY_OR_EDGE,):
            outside = f.compare(moved, "slt", 0) if line.backward else f.compare(moved, "sgt", "%end")
            f.leave_if(outside, failing, rare=True)
        offset = moved if line.backward else pos
        for fixed, group in groupby(line.sets, lambda chars: chars.single is not None and chars <= sets.storable):
            members = list(group)
            if fixed:
                self._literal([chars.ranges[0][0] for chars in members], offset, failing)
            for n, chars in enumerate([] if fixed else members):
                if not sets.storable <= chars:
                    f.leave_unless(sets.test(f, sets.read(f, f.add(offset, n)), chars), failing)
            offset = f.add(offset, len(members))
        f.store("%pos", moved)

    def _literal(self, points: list[int], index: str, failing: str) -> None:
        """Compare a word at a time, and what is left of a long literal with memcmp."""
        f, sets = self.f, self.sets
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
            arguments = f"ptr {sets.address(f, index)}, ptr {sets.literal(points)}, i64 {len(points) * sets.width}"
            f.leave_unless(f.compare(f.let(f"call i32 @memcmp({arguments})"), "eq", 0, "i32"), failing)

    def _run(self, line: i.Run) -> None:
        f, start = self.f, self.f.load("%pos")
        self.scans.run(f, line, "%pos", self.index)
        if line.min:
            length = f.subtract(start, f.load("%pos")) if line.backward else f.subtract(f.load("%pos"), start)
            f.leave_if(f.compare(length, "slt", line.min), "fail")

    def _same(self, line: i.Same) -> None:
        f, sets, pos = self.f, self.sets, self.f.load("%pos")
        start, end = span = self._span(line.register)
        failing, length = self._failing(span), f.subtract(end, start)
        f.leave_if(f.compare(start, "slt", 0), failing)
        if line.folding:
            table, size = sets.folds(line.folding, line.backward)
            f.spend(f.let(f"lshr i64 {length}, 1"))
            arguments = f"i64 {start}, i64 {end}, i64 {pos}, i64 {-1 if line.backward else 1}, ptr {table}, i64 {size}"
            moved = f.let(f"call i64 @nestex_same_folded(ptr %s, {arguments})")
            f.leave_if(f.compare(moved, "slt", 0), failing)
        else:
            moved = f.subtract(pos, length) if line.backward else f.add(pos, length)
            f.leave_if(f.compare(moved, "ugt", "%end"), failing)
            self._equal(start, moved if line.backward else pos, length, failing)
        f.store("%pos", moved)

    def _equal(self, left: str, right: str, length: str, failing: str) -> None:
        """Compare two pieces of the subject: short ones as one masked word, if a whole word can be read at both."""
        f, sets, long, equal = self.f, self.sets, self.f.label(), self.f.label()
        per_word, first, second = 8 // sets.width, sets.address(f, left), sets.address(f, right)
        f.leave_if(f.compare(length, "uge", per_word), long)
        f.leave_if(f.compare(f.add(f.higher(left, right), per_word), "sgt", "%end"), long, rare=True)
        words = [f.let(f"load i64, ptr {address}, align 1") for address in (first, second)]
        mask = f.add(f.let(f"shl i64 1, {f.let(f'mul i64 {length}, {8 * sets.width}')}"), -1)
        difference = f.let(f"and i64 {f.let(f'xor i64 {words[0]}, {words[1]}')}, {mask}")
        f.branch(f.compare(difference, "eq", 0), equal, failing)
        f.begin(long)
        f.spend(f.let(f"lshr i64 {length}, 6"))
        order = f.let(f"call i32 @memcmp(ptr {first}, ptr {second}, i64 {f.let(f'mul i64 {length}, {sets.width}')})")
        f.branch(f.compare(order, "eq", 0, "i32"), equal, failing)
        f.begin(equal)

    def _switch(self, line: i.Switch) -> None:
        f, sets, pos, default = self.f, self.sets, self.f.load("%pos"), self._block(line.default)
        at_edge = next((self._block(target) for chars, target in line.cases if -1 in chars), default)
        f.leave_if(f.compare(index := f.add(pos, line.offset), "uge", "%end"), at_edge, rare=True)
        character = sets.read(f, index)
        cases = [(part, self._block(target)) for chars, target in line.cases if (part := chars & sets.storable)]
        if len(cases) > _CHAINED:
            listed = sets.storable if sum(len(chars) for chars, _ in cases) <= 4 * len(cases) else _TABLED
            blocks = {point: block for chars, block in cases for point in chars & listed}
            f.switch("i64", character, rest := f.label(), blocks)
            f.begin(rest)
            cases = [(chars - listed, block) for chars, block in cases if chars - listed]
        for chars, block in cases:
            f.leave_if(sets.test(f, character, chars), block)
        f.jump(default)


def _targets(line: i.Instruction) -> list[int]:
    if isinstance(line, i.Switch):
        return [line.default, *(target for _, target in line.cases)]
    return [line.target] if isinstance(line, i.Branch | i.Jump | i.Choice | i.Call) else []
