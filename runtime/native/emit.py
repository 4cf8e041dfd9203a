"""A program as LLVM functions: a block for each instruction that is jumped to, and one for failure.

A large program has a function for each of its parts. They pass control by tail calls, with the machine's variables as
the arguments, so the C stack holds one small frame whatever the program's size.
"""

from itertools import groupby

from nestex.grammar.characters.charset import ANY_OR_EDGE, CharSet
from nestex.runtime import program as i
from nestex.runtime.native import comparing, words
from nestex.runtime.native.ir import Function, Operand, module
from nestex.runtime.native.machine import Machine
from nestex.runtime.native.memory import Memory
from nestex.runtime.native.parts import Parts
from nestex.runtime.native.scans import Scans
from nestex.runtime.native.sets import Sets
from nestex.runtime.native.state import OFFSETS
from nestex.runtime.program import Source

_TESTS = {"==": "eq", "!=": "ne", "<": "slt", ">=": "sge"}
_FIELDS = {Source.ORIGIN: "origin", Source.START: "start", Source.LAST: "last", Source.PROBE: "probe"}
_VARIABLES = {Source.POSITION: "%pos", Source.HEIGHT: "%height", Source.LOG_SIZE: "%log", Source.REACH: "%reach"}
_PASSED = ("%entry", "%pos", "%stack", "%kept", "%height", "%trail", "%log")
_PART = "preserve_nonecc i64"  # every argument in a register, and none to be saved
# After these, control goes only to the next instruction or to failure, so pushed values can stay in registers.
_STRAIGHT = (i.String, i.Run, i.Same, i.Push, i.Drop, i.Seek, i.Set, i.Close, i.Cut, i.Log, i.Fail)
_CHAINED = 2  # cases of a switch that are tested one after another
_LISTED = 40  # characters that a switch names one by one; more go through a table
_TABLED = CharSet.between(0, 0xFF)


class Emitter(Machine):
    def __init__(self, program: i.Program, sets: Sets) -> None:
        super().__init__(Memory(program), sets, program.tracks_reach, bool(program.expects))
        self.program, self.parts = program, Parts(program)
        # A large grammar has runs everywhere, and a vector at each would be much of its compiling.
        self.scans = Scans(sets, inline=not self.parts.is_split)
        self.index = 0
        self._part = 0
        self._exits: set[int] = set()  # the instructions of other parts that this one goes to

    def module(self) -> str:
        """Its function `run` takes a state and gives a Status."""
        parts, table = self.parts, ""
        functions = [self._function(number) for number in range(len(parts.parts))]
        if parts.is_split:
            f = Function("run", "%s")
            f.put("furthest", -1)
            f.give(f.call("part0", "%s", parts.entries[0], f.get("start"), *[0] * (len(_PASSED) - 2), gives=_PART))
            functions.append(f)
            owners = ", ".join(f"ptr @part{parts.part_of[index]}" for index in parts.entries)
            table = f"@parts = private constant [{len(parts.entries)} x ptr] [{owners}]"
        return module(*functions, *self._helpers(), data=table)

    def _function(self, number: int) -> Function:
        program, parts = self.program, self.parts
        self._part, self._exits = number, set()
        f = self._prologue(number)
        falls_through = not parts.is_split
        for index in parts.parts[number]:
            self.index, line, is_target = index, program.code[index], index in parts.targets
            if is_target or not isinstance(line, _STRAIGHT) or program.expects:
                self.memory.flush()
            if not falls_through:
                f.begin(f"i{self.index}")
            elif is_target:
                f.enter(f"i{self.index}")
            falls_through = self._instruction(line)
        if falls_through:
            self.memory.flush()
            f.jump(self._at(self.index + 1))
        self._failure(lambda number: f.subtract(-1, number), lambda: f.jump(self._block(program.retry)))
        self._dispatch()
        return f

    def _prologue(self, number: int) -> Function:
        is_part = self.parts.is_split
        if is_part:
            f = Function(f"part{number}", "%s", *(f"{name}.in" for name in _PASSED), gives=_PART, private=True)
        else:
            f = Function("run", "%s")
        self.f = f
        self._read_subject()
        for name in _PASSED:
            f.variable(f"{name}.in" if is_part else f.get("start") if name == "%pos" else 0, name)
        f.variable(-1, "%expectation")
        for name in "reach", "furthest":
            if is_part:
                f.do(f"%{name} = getelementptr i8, ptr %s, i64 {OFFSETS[name]}")
            else:
                f.variable(-1, f"%{name}")
        self.memory.attach(f, is_part)
        if is_part:
            f.jump("dispatch")
        return f

    def _dispatch(self) -> None:
        """Go on at the entry whose number is in `%entry`."""
        f, parts = self.f, self.parts
        f.begin("dispatch")
        own = {parts.entries[index]: f"i{index}" for index in parts.parts[self._part] if index in parts.entries}
        f.switch("i64", f.load("%entry"), "leave" if parts.is_split else "impossible", own)
        f.begin("impossible")
        f.do("unreachable")
        if not parts.is_split:
            return
        for index in sorted(self._exits):
            f.begin(f"i{index}")
            f.store("%entry", parts.entries[index])
            f.jump("leave")
        f.begin("leave")
        part = f.load(f.word("@parts", f.load("%entry")), "ptr")
        arguments = ", ".join(f"i64 {f.load(name)}" for name in _PASSED)
        f.give(f.let(f"musttail call {_PART} {part}(ptr %s, {arguments})"))

    def _at(self, index: int) -> str:
        """The block that goes on at an instruction."""
        if self.parts.part_of[index] != self._part:
            if index in self.parts.failing:
                return "fail"
            self._exits.add(index)
        return f"i{index}"

    def _block(self, label: int) -> str:
        return self._at(self.parts.labels[label])

    def _instruction(self, line: i.Instruction) -> bool:
        """Returns whether control may fall through."""
        f, memory = self.f, self.memory
        match line:
            case i.String():
                self._string(line)
            case i.Run():
                self._run(line)
            case i.Find():
                self.scans.find(f, line, self.index)
            case i.Words():
                self._words(line)
            case i.Same():
                self._same(line)
            case i.Branch(value, test, other, target):
                f.leave_if(f.compare(self._value(value), _TESTS[test], self._value(other)), self._block(target))
            case i.Choice(target):
                memory.keep_choice(self.parts.entries[self.program.labels[target]])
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
                self._attempt()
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
            case i.Jump(target, counted, light):
                if light:
                    f.leave_if(f.compare(f.let(f"and i64 {f.load('%pos')}, 15"), "ne", 0), self._block(target))
                if counted:
                    f.tick(self.index)
                f.jump(self._block(target))
            case i.Fail():
                f.jump(self._failing())
            case i.Call(target):
                f.tick(self.index)
                self.memory.push_cell([self.parts.returns[self.program.labels[target]][self.index + 1]])
                f.jump(self._block(target))
            case i.Return(routine):
                f.tick(self.index)
                sites = self.parts.returns[self.program.labels[routine]]
                f.switch("i64", self.memory.pop(), "impossible", {n: self._at(index) for index, n in sites.items()})
            case i.Halt(i.Outcome.MATCH):
                self._matched(f.load(self.memory.register(0)) if 0 in self.memory.written else -1)
            case i.Halt(i.Outcome.NO_MATCH):
                f.jump("exhausted")
            case i.Halt(outcome):
                f.put("instruction", self.index)
                f.do(f"ret i64 {outcome:d}")
            case _:
                raise AssertionError(f"native code cannot {line}")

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

    def _failing(self, wanted: tuple[str, str] | None = None) -> str:
        """The block to go to if this instruction fails."""
        if (expectation := self.program.expects.get(self.index)) is None:
            return "fail"
        self._expecting(expectation, wanted)
        return "noted"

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
                comparing.literal(f, sets, [chars.ranges[0][0] for chars in members], offset, failing)
            for n, chars in enumerate([] if fixed else members):
                if not sets.storable <= chars:
                    f.leave_unless(sets.test(f, sets.read(f, f.add(offset, n)), chars), failing)
            offset = f.add(offset, len(members))
        f.store("%pos", moved)

    def _run(self, line: i.Run) -> None:
        f, start = self.f, self.f.load("%pos")
        self.scans.run(f, line, self.index)
        if line.min:
            length = f.subtract(start, f.load("%pos")) if line.backward else f.subtract(f.load("%pos"), start)
            f.leave_if(f.compare(length, "slt", line.min), "fail")

    def _words(self, line: i.Words) -> None:
        f, sets = self.f, self.sets
        f.spend(2)
        tables = (operand for table in words.tables(line) for operand in (sets.pinned(table), len(table) - 1))
        moved = words.past_word(f, sets, *tables)
        f.leave_if(f.compare(moved, "slt", 0), "fail")
        f.store("%pos", moved)

    def _same(self, line: i.Same) -> None:
        f, sets, pos = self.f, self.sets, self.f.load("%pos")
        start, end = span = self._span(line.register)
        failing, length = self._failing(span), f.subtract(end, start)
        f.leave_if(f.compare(start, "slt", 0), failing)
        if line.folding:
            f.spend(f.op("lshr", length, 1))
            f.store("%pos", comparing.caseless(f, sets, span, line.folding, line.backward, failing))
        else:
            self._copy(start, length, f.subtract(pos, length) if line.backward else f.add(pos, length), failing)

    def _switch(self, line: i.Switch) -> None:
        f, sets, pos, default = self.f, self.sets, self.f.load("%pos"), self._block(line.default)
        at_edge = next((self._block(target) for chars, target in line.cases if -1 in chars), default)
        f.leave_if(f.compare(index := f.add(pos, line.offset), "uge", "%end"), at_edge, rare=True)
        character = sets.read(f, index)
        by_block: dict[str, CharSet] = {}
        for chars, target in line.cases:
            block = self._block(target)
            by_block[block] = by_block[block] | chars if block in by_block else chars
        cases = [(part, block) for block, chars in by_block.items() if (part := chars & sets.storable)]
        if len(cases) > _CHAINED:
            cases = self._jump_by(character, cases)
        for chars, block in cases:
            f.leave_if(sets.test(f, character, chars), block)
        f.jump(default)

    def _jump_by(self, character: str, cases: list[tuple[CharSet, str]]) -> list[tuple[CharSet, str]]:
        """Jump through a table, and give the cases that it does not cover."""
        f, rest = self.f, self.f.label()
        if sum(len(chars) for chars, _ in cases) <= max(_LISTED, 4 * len(cases)):
            f.switch("i64", character, rest, {point: block for chars, block in cases for point in chars})
            f.begin(rest)
            return []
        tabled = [(part, block) for chars, block in cases if (part := chars & _TABLED)][:0xFF]
        if self.sets.width > 1:
            f.leave_if(f.compare(character, "ugt", 0xFF), rest)
        number = f.peek(self.sets.numbers(tuple(chars for chars, _ in tabled)), character, "i8")
        f.switch("i64", number, rest, {n: block for n, (_, block) in enumerate(tabled, 1)})
        f.begin(rest)
        covered = {block: chars for chars, block in tabled}
        return [
            (left, block) for chars, block in cases if (left := chars - covered[block] if block in covered else chars)
        ]
