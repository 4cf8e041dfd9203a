"""One native function that runs any program, as `encoding.py` lays it out. It checks every index into the subject."""

from nestex.runtime.native import comparing, words
from nestex.runtime.native.encoding import DIRECT, OP_BITS, Op
from nestex.runtime.native.ir import Function, Operand, module
from nestex.runtime.native.machine import Machine, scan, scanner
from nestex.runtime.native.memory import Memory
from nestex.runtime.native.sets import Sets
from nestex.runtime.native.state import OFFSETS, Status
from nestex.runtime.program import BOTH, FIND_STRETCH, RUN_STRETCH, SECOND

# The variables that a value may name, or that are seldom used, live in the state.
_IN_STATE = {"%height": "height", "%log": "log_used", "%trail": "trail_used", "%kept": "kept", "%reach": "reach"}


class Interpreter(Machine):
    """`%entry` is the offset of the next instruction. Each `_op_` method writes the block for one `Op`."""

    def __init__(self, sets: Sets) -> None:
        super().__init__(Memory(None), sets, tracks_reach=True, explains=True)

    def module(self) -> str:
        """Its function `run` takes a state and gives a Status."""
        f = self.f = Function("run", "%s")
        self._read_subject()
        self._code = f.described("program")
        for name, field in _IN_STATE.items():
            f.do(f"{name} = getelementptr i8, ptr %s, i64 {OFFSETS[field]}")
            f.store(name, 0)
        f.put("zero", 0)
        f.variable(f.get("start"), "%pos")
        f.variable(f.get("entry"), "%entry")
        for name, value in {"%stack": 0, "%expectation": -1, "%furthest": -1}.items():
            f.variable(value, name)
        self.memory.attach(f, is_part=False)
        f.enter("dispatch")
        self._here = f.add(self._code, f.load("%entry"))
        f.switch("i64", f.peek(self._here, 0, "i8"), "impossible", {int(op): op.name for op in Op})
        for op in Op:
            f.begin(op.name)
            getattr(self, f"_op_{op.name.lower()}")()
        f.begin("impossible")
        f.do("unreachable")
        f.begin("differs")
        self._reach(1)
        f.enter("failed")
        self._expecting(expectation := self._operand(1))
        f.branch(f.compare(expectation, "slt", 0), "fail", "noted")
        self._failure(lambda entry: self._index(f.add(self._code, entry)), lambda: self._go(f.peek(self._code)))
        return module(f, *self._helpers())

    def _operand(self, number: int) -> str:
        return self.f.peek(self._here, 8 * number)

    def _index(self, instruction: str = "") -> str:
        return self.f.op("lshr", self.f.peek(instruction or self._here), OP_BITS)

    def _go(self, target: Operand) -> None:
        self.f.store("%entry", target)
        self.f.jump("dispatch")

    def _after(self, operands: int, more: Operand = 0) -> str:
        return self.f.add(self.f.add(self.f.load("%entry"), 8 + 8 * operands), more and self.f.op("shl", more, 3))

    def _next(self, operands: int, more: Operand = 0) -> None:
        self._go(self._after(operands, more))

    def _value(self, first: int = 1) -> str:
        f = self.f
        f.put("position", f.load("%pos"))
        base = f.select(f.compare(self._operand(first), "ne", 0), f.address(self.memory.file), f.address("%s"))
        return f.add(f.peek(base, self._operand(first + 1)), self._operand(first + 2))

    def _class(self, f: Function, table: str, index: Operand) -> str:
        """Of the character at an index that has been checked."""
        character = self.sets.read(f, index)
        if self.sets.width == 1:
            return f.peek(table, character, "i8")
        number = f.variable(f.peek(table, f.op("and", character, DIRECT - 1), "i8"))
        with f.when(f.compare(character, "uge", DIRECT), rare=True):
            f.store(number, f.call(self.sets.function("wide", _wide_class), table, character))
        return f.load(number)

    def _lacks(self, f: Function, table: str, index: Operand) -> str:
        return f.compare(self._class(f, table, index), "eq", 0)

    def _compare(self, f: Function, count: str, index: str, failing: str) -> None:
        """The characters from `index` with the sets that follow the word at the address `count`."""
        with f.counting(f.peek(count)) as n:
            f.leave_if(self._lacks(f, f.peek(f.add(count, 8), f.op("shl", n, 3)), f.add(index, n)), failing)

    def _moved(self, length: Operand, backward: str) -> str:
        f = self.f
        return f.add(f.load("%pos"), f.select(f.compare(backward, "ne", 0), f.subtract(0, length), length))

    def _op_switch(self) -> None:
        f = self.f
        index = f.add(f.load("%pos"), self._operand(2))
        with f.diverting(f.compare(index, "uge", "%end"), "dispatch", rare=True):
            f.store("%entry", self._operand(3))
        self._go(f.peek(f.add(self._here, 8 * 4), f.op("shl", self._class(f, self._operand(1), index), 3)))

    def _op_char(self) -> None:
        f, pos = self.f, self.f.load("%pos")
        f.leave_if(f.compare(pos, "uge", "%end"), "differs", rare=True)
        f.leave_if(self._lacks(f, self._operand(2), pos), "differs")
        f.store("%pos", f.add(pos, 1))
        self._next(2)

    def _op_string(self) -> None:
        f, moved = self.f, self._moved(count := self._operand(3), self._operand(2))
        f.leave_if(f.compare(moved, "ugt", "%end"), "differs", rare=True)
        self._compare(f, f.add(self._here, 8 * 3), f.lower(moved, f.load("%pos")), "differs")
        f.store("%pos", moved)
        self._next(3, count)

    def _op_run(self) -> None:
        f, start, table = self.f, self.f.load("%pos"), self._operand(1)
        limit = f.higher(0, f.lower("%end", self._moved(self._operand(4), backward := self._operand(2))))
        with f.diverting(f.compare(table, "eq", 0), "ran", rare=True):
            f.store("%pos", limit)
        f.leave_if(f.compare(start, "eq", limit), "ran", rare=True)
        f.leave_if(self._lacks(f, table, f.subtract(start, backward)), "ran")
        with f.diverting(f.compare(backward, "ne", 0), "ran", rare=True):
            scan(f, self._runner(True), limit, self._index(), table)
        scan(f, self._runner(False), limit, self._index(), table)
        f.enter("ran")
        length = f.subtract(f.higher(start, f.load("%pos")), f.lower(start, f.load("%pos")))
        f.leave_if(f.compare(length, "slt", self._operand(3)), "fail")
        self._next(4)

    def _runner(self, backward: bool) -> str:
        def advance(f: Function, cursor: str, stop: str) -> None:
            with f.loop() as done:
                f.leave_if(f.compare(at := f.load(cursor), "eq", stop), done)
                f.leave_if(self._lacks(f, "%data", f.add(at, -backward)), done)
                f.increase(cursor, -1 if backward else 1)

        name = f"run{'_back' * backward}_scan"
        self.sets.functions[name] = scanner(name, RUN_STRETCH, backward, advance)
        return name

    def _op_find(self) -> None:
        def advance(f: Function, cursor: str, stop: str) -> None:
            starts = f.lower(stop, f.subtract(f.add("%limit", 1), f.peek("%data")))
            with f.loop() as done:
                with f.diverting(f.compare(f.load(cursor), "sge", starts), done):
                    f.store(cursor, stop)
                self._compare(f, "%data", f.load(cursor), "elsewhere")
                f.jump(done)
                f.begin("elsewhere")
                f.increase(cursor, 1)

        self.sets.functions["find"] = scanner("find", FIND_STRETCH, False, advance)
        scan(self.f, "find", "%end", self._index(), self.f.add(self._here, 8))
        self._next(1, self._operand(1))

    def _op_words(self) -> None:
        f = self.f
        f.spend(2)
        moved = words.past_word(f, self.sets, *map(self._operand, range(1, 5)))
        f.leave_if(f.compare(moved, "slt", 0), "fail")
        f.store("%pos", moved)
        self._next(4)

    def _op_same(self) -> None:
        f, backward, (start, end) = self.f, self._operand(2), self._span(self._operand(3))
        length = f.subtract(end, start)
        f.leave_if(f.compare(start, "slt", 0), "no_copy")
        with f.diverting(f.compare(folds := self._operand(4), "eq", 0), "copied"):
            self._copy(start, length, self._moved(length, backward), "no_copy")
        f.spend(f.op("lshr", length, 1))
        first = f.select(f.compare(backward, "ne", 0), end, start)
        last = f.subtract(f.add(start, end), first)
        moved = comparing.folded(f, self.sets, first, last, f.load("%pos"), folds, self._operand(5), backward)
        f.leave_if(f.compare(moved, "slt", 0), "no_copy")
        f.store("%pos", moved)
        f.enter("copied")
        self._next(5)
        f.begin("no_copy")
        self._expecting(expectation := self._operand(1), (start, end))
        f.branch(f.compare(expectation, "slt", 0), "fail", "noted")

    def _op_jump(self) -> None:
        self._go(self._operand(1))

    def _op_loop(self) -> None:
        f = self.f
        with f.when(f.compare(f.op("and", f.load("%pos"), self._operand(2)), "eq", 0)):
            f.tick(self._index())
        self._op_jump()

    def _op_choice(self) -> None:
        self.memory.keep_choice(self._operand(1))
        self._next(1)

    def _op_fork(self) -> None:
        f, turn = self.f, self.f.variable(BOTH)
        with f.when(f.compare(unread := f.get("guide"), "sgt", 0)):
            f.store(turn, f.peek(f.subtract(f.get("guide_end"), f.op("shl", unread, 3))))
            f.put("guide", f.add(unread, -1))
        f.leave_if(f.compare(f.load(turn), "eq", BOTH), Op.CHOICE.name, rare=True)
        self._go(f.select(f.compare(f.load(turn), "eq", SECOND), self._operand(1), self._after(1)))

    def _op_fail(self) -> None:
        self.f.jump("failed")

    def _op_call(self) -> None:
        self.f.tick(self._index())
        self.memory.push_cell([self._after(1)])
        self._op_jump()

    def _op_return(self) -> None:
        self.f.tick(self._index())
        self._go(self.memory.pop())

    def _op_pop(self) -> None:
        self.f.put("taken", self.memory.pop())
        self._next(0)

    def _op_top(self) -> None:
        self.f.put("taken", self.memory.top())
        self._next(0)

    def _op_logged(self) -> None:
        f, record = self.f, self.f.load(self.memory.register(self._operand(1)))
        f.put("taken", f.load(f.word(f.get("log", "ptr"), f.add(record, self._operand(2)))))
        self._next(2)

    def _op_branch(self) -> None:
        f, left, right = self.f, self._value(), self._value(4)
        order = f.select(f.compare(left, "slt", right), 1, f.select(f.compare(left, "eq", right), 2, 4))
        with f.diverting(f.compare(f.op("and", order, self._operand(8)), "ne", 0), "dispatch"):
            f.store("%entry", self._operand(7))
        self._next(8)

    def _op_push(self) -> None:
        self.memory.push_cell([self._value()])
        self._next(3)

    def _op_cut(self) -> None:
        self.memory.cut(self._value())
        self._next(3)

    def _op_seek(self) -> None:
        self._reach(0)
        self.f.store("%pos", self._value())
        self._next(3)

    def _op_set(self) -> None:
        f, values = self.f, {self._operand(4): self._value()}
        with f.when(f.compare(self._operand(5), "ne", 0)):
            self.memory.assign(values)
        self.memory.assign(values, undoable=False)
        self._next(5)

    def _op_log(self) -> None:
        f, start, end = self.f, self.f.variable(), self.f.variable()
        with f.diverting(f.compare(register := self._operand(4), "slt", 0), "spanned"):
            for variable, value in zip((start, end), self._popped_span(), strict=True):
                f.store(variable, value)
        for variable, value in zip((start, end), self._span(register), strict=True):
            f.store(variable, value)
        f.enter("spanned")
        self.memory.log([self._value(), f.load(start), f.load(end), self.memory.pop()])
        self._next(4)

    def _op_close(self) -> None:
        register = self._operand(1)
        self.memory.assign(dict(zip((register, self.f.add(register, 1)), self._popped_span(), strict=True)))
        self._next(1)

    def _op_attempt(self) -> None:
        self._attempt(self._operand(1))
        self._next(1)

    def _op_final(self) -> None:
        self.f.put("last", self.f.get("start"))
        self._next(0)

    def _op_halt(self) -> None:
        f, outcome = self.f, self._operand(1)
        f.leave_if(f.compare(outcome, "eq", int(Status.NO_MATCH)), "exhausted")
        f.put("instruction", self._index())
        f.put("position", f.load("%pos"))
        f.put("furthest", f.load("%furthest"))
        f.give_if(f.compare(outcome, "ne", int(Status.MATCH)), outcome)
        self._matched(f.load(self.memory.register(0)))


def _wide_class(name: str) -> Function:
    """Searches the ranges of a table of classes by halves. The first begins at or before the character."""
    f = Function(name, "%table", "%character", private=True)
    ranges, low, high = f.add("%table", DIRECT + 4), f.variable(), f.variable(f.peek("%table", DIRECT, "i32"))
    with f.loop() as done:
        middle = f.op("lshr", f.add(f.load(low), f.load(high)), 1)
        f.leave_if(f.compare(middle, "eq", f.load(low)), done)
        later = f.compare(f.peek(ranges, f.op("shl", middle, 3), "i32"), "ugt", "%character")
        f.store(high, f.select(later, middle, f.load(high)))
        f.store(low, f.select(later, f.load(low), middle))
    f.give(f.peek(f.add(ranges, 4), f.op("shl", f.load(low), 3), "i32"))
    return f
