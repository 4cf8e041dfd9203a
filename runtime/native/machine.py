"""What an instruction means in IR, whether its operands are constants (`emit.py`) or loaded (`interpreter.py`)."""

from collections.abc import Callable

from nestex.runtime.native import comparing, services
from nestex.runtime.native.ir import Function, Operand
from nestex.runtime.native.memory import Memory
from nestex.runtime.native.sets import Sets
from nestex.runtime.native.state import Status
from nestex.runtime.program import FREE_SCAN, STRETCH_STEPS


class Machine:
    """A subclass begins the function `f`, with the machine's variables, and writes its block `dispatch`."""

    f: Function

    def __init__(self, memory: Memory, sets: Sets, tracks_reach: bool, explains: bool) -> None:
        self.memory, self.sets, self.tracks_reach, self.explains = memory, sets, tracks_reach, explains

    def _helpers(self) -> list[Function]:
        return [*self.sets.functions.values(), *([services.note()] if self.explains else [])]

    def _read_subject(self) -> None:
        self.f.do(f"%text = load ptr, ptr {self.f.field('text')}")
        self.f.do(f"%end = load i64, ptr {self.f.field('end')}")

    def _attempt(self, registers: Operand | None = None) -> None:
        f, pos = self.f, self.f.load("%pos")
        f.leave_if(f.compare(pos, "sgt", f.get("last")), "exhausted", rare=True)
        f.put("start", pos)
        f.store("%reach", pos)
        self.memory.reset(registers)

    def _matched(self, kept: Operand) -> None:
        """`kept` is where the match is to start, or -1."""
        f, pos = self.f, self.f.load("%pos")
        f.leave_if(f.compare(pos, "eq", f.get("forbidden")), "fail", rare=True)
        self.memory.publish(f.select(f.compare(kept, "slt", 0), f.get("start"), f.lower(kept, pos)), pos)
        f.put("log_used", f.load("%log"))
        if self.explains:
            f.put("furthest", f.load("%furthest"))
        f.give(int(Status.MATCH))

    def _span(self, register: Operand) -> tuple[str, str]:
        following = register + 1 if isinstance(register, int) else self.f.add(register, 1)
        return self.f.load(self.memory.register(register)), self.f.load(self.memory.register(following))

    def _popped_span(self) -> tuple[str, str]:
        opened, pos = self.memory.pop(), self.f.load("%pos")
        return self.f.lower(opened, pos), self.f.higher(opened, pos)

    def _reach(self, ahead: int) -> None:
        f = self.f
        if self.tracks_reach:
            f.store("%reach", f.higher(f.load("%reach"), f.lower("%end", f.add(f.load("%pos"), ahead))))

    def _expecting(self, expectation: Operand, wanted: tuple[str, str] | None = None) -> None:
        """Say what a jump to the block `noted` will report."""
        f = self.f
        f.store("%expectation", f.add(f.op("shl", expectation, 1), int(bool(wanted))))
        if wanted:
            f.put("wanted_start", wanted[0])
            f.put("wanted_end", wanted[1])

    def _copy(self, start: str, length: str, moved: str, failing: str) -> None:
        """Go to `moved`, which lies ahead or behind, if the text passed over is a copy of that at `start`."""
        f = self.f
        f.leave_if(f.compare(moved, "ugt", "%end"), failing)
        comparing.equal(f, self.sets, start, f.lower(moved, f.load("%pos")), length, failing)
        f.store("%pos", moved)

    def _failure(self, blamed: Callable[[str], Operand], retry: Callable[[], None]) -> None:
        """The blocks that end an instruction otherwise than by going on. `blamed` gets the number of a choice."""
        f = self.f
        if self.explains:
            f.begin("noted")
            pos = f.load("%pos")
            f.store("%furthest", f.higher(f.load("%furthest"), pos))
            with f.when(f.compare(pos, "eq", f.get("probe")), rare=True):
                tagged = f.load("%expectation")
                with f.when(f.compare(f.op("and", tagged, 1), "eq", 0)):
                    f.put("wanted_start", -1)
                    f.put("wanted_end", -1)
                f.require("note", f.op("lshr", tagged, 1), f.load("%stack"))
            f.jump("fail")
        f.begin("fail")
        self._reach(0)
        if self.memory.backtracks:
            f.leave_if(f.compare(f.load("%height"), "eq", 0), "retry")
            number = self.memory.resume_choice()
            f.tick(blamed(number))
            f.store("%entry", number)
            f.jump("dispatch")
        else:
            f.jump("retry")
        f.begin("retry")
        f.tick(0)
        f.store("%pos", f.get("start"))
        retry()
        f.begin("exhausted")
        f.put("furthest", f.load("%furthest"))
        f.give(int(Status.NO_MATCH))
        f.begin("abort")
        f.give(f.get("status"))


def scanner(name: str, stretch: int, backward: bool, advance: Callable[[Function, str, str], None]) -> Function:
    """A function for `scan`. `advance(f, cursor, stop)` moves that variable towards `stop`, and may read `%data`."""
    f = Function(name, "%s", "%text", "%from", "%limit", "%instruction", "%data", private=True)
    cursor = f.variable("%from")
    with f.loop() as done:
        at = f.load(cursor)
        advance(
            f, cursor, f.higher("%limit", f.add(at, -stretch)) if backward else f.lower("%limit", f.add(at, stretch))
        )
        length = f.subtract(at, f.load(cursor)) if backward else f.subtract(f.load(cursor), at)
        f.leave_if(f.compare(length, "ne", stretch), done)
        f.tick("%instruction", STRETCH_STEPS, cursor)
    with f.when(f.compare(length, "sge", FREE_SCAN)):
        f.spend(f.op("udiv", length, stretch // STRETCH_STEPS))
    f.give(f.load(cursor))
    f.begin("abort")
    f.give(-1)
    return f


def scan(f: Function, name: str, limit: Operand, instruction: Operand, data: Operand = "poison") -> None:
    """Move the position with a `scanner`, and count the steps."""
    at = f.call(name, "%s", "%text", f.load("%pos"), limit, instruction, data)
    f.leave_if(f.compare(at, "slt", 0), "abort", rare=True)
    f.store("%pos", at)
