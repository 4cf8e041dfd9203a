"""The Python back end: the reference for what each instruction does.

The stack is a chain of `(value, rest)` tuples, so a choice keeps a whole continuation by holding one reference.
"""

from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple, Protocol

from nestex.runtime import decode as op
from nestex.runtime import program as i
from nestex.runtime.footprint import Footprint
from nestex.runtime.meter import FIRST_FUEL, endless_recursion
from nestex.runtime.program import FIND_STRETCH, FREE_SCAN, RUN_STRETCH, STRETCH_STEPS
from nestex.runtime.request import ANCHORED, MUST_ADVANCE, NOTES_EACH, Failure, Report, Spans, Subject
from nestex.translator.graph import Expr

_POSITION, _POPPED, _TOP, _REGISTER, _CONSTANT, _HEIGHT, _LOG_SIZE, _LOGGED = list(i.Source)[:8]
_ORIGIN, _START, _LAST, _END, _REACH, _PROBE, _GUIDE = list(i.Source)[8:]


class Fuel(Protocol):
    """What a run needs of a `Meter`."""

    max_memory: int

    def begin(self, program: i.Program, length: int) -> int: ...
    def refuel(self, fuel: int, instruction: int, start: int, position: int) -> int: ...
    def end(self, fuel: int) -> None: ...
    def check_clock(self) -> None: ...
    def out_of_memory(self) -> None: ...


class Entry(NamedTuple):
    """Where a run begins, if not where its search does."""

    pc: int
    pos: int
    registers: list[int] | None = None
    forbidden: int = -1  # where no match may end


class Stop(NamedTuple):
    """A match; or, without `spans`, a pause."""

    spans: Spans | None
    pos: int
    registers: list[int]


class Interpreter:
    def __init__(self, program: i.Program, binary: bool) -> None:
        self.program = program
        self.code = list(map(op.Decoder(program, binary).decode, program.code))

    def run(self, text: Subject, pos: int, end: int, mode: int, meter: Fuel, report: Report) -> Spans | None:
        """One search."""
        stopped = self.enter(
            text,
            pos,
            end,
            mode,
            meter,
            report,
            Entry(0, max(pos, report.start), None, pos if mode & MUST_ADVANCE else -1),
        )
        return stopped and stopped.spans

    def enter(
        self, text: Subject, origin: int, end: int, mode: int, meter: Fuel, report: Report, entry: Entry
    ) -> Stop | None:
        try:
            return self._run(text, origin, end, mode, meter, report, entry)
        except MemoryError:
            pass
        # Outside the handler, for the first error's traceback holds all that the run had.
        raise MemoryError("the system has no more memory for this match's calls and choices")

    def _run(
        self, text: Subject, origin: int, end: int, mode: int, meter: Fuel, report: Report, entry: Entry
    ) -> Stop | None:
        pc, pos, given, forbidden = entry
        program, code = self.program, self.code
        last = pos if mode & ANCHORED else end
        watches = program.tracks_reach or bool(program.expects)
        noted: Counter[Expr] | None = Counter() if program.expects else None
        blank = [-1] * program.registers
        registers = given or blank
        choices: list[tuple[int, int, Any, int, int]] = []
        trail: list[tuple[int, int]] = []
        log: list[int] = []
        stack: Any = None
        start, reach, pushed = pos, pos, 0
        retry = program.labels[program.retry]
        refuel = _Refuel(meter)
        fuel = meter.begin(program, end - origin)

        # Each case either continues with the next instruction or falls out of the chain, which is to fail.
        while True:
            kind, a, b = code[pc]
            pc += 1
            if kind <= op.RUN:
                if kind == op.SWITCH:
                    pc = a[text[pos] if pos < end else None]
                    continue
                if kind == op.ADVANCE:
                    pos += 1
                    continue
                if kind == op.CHAR:
                    if pos < end and a[text[pos]]:
                        pos += 1
                        continue
                elif pos < end and a[text[pos]]:
                    scan, fewest, most = b
                    began, limit = pos, end if most is None else min(end, pos + most)
                    while scan:
                        at, pos = pos, scan[0](text, pos, min(limit, pos + RUN_STRETCH)).end()
                        if pos - at < FREE_SCAN:
                            break
                        fuel -= pos - at >> 4
                        if pos - at < RUN_STRETCH:
                            break
                        if fuel < 0:
                            fuel = refuel(fuel, pc - 1, start, pos, pushed, stack, choices, trail, log)
                    else:
                        pos = limit
                    if pos - began >= fewest:
                        continue
                elif not b[1]:
                    continue
            elif kind <= op.TEXT:
                if kind == op.JUMP:
                    pc = a
                    continue
                if kind == op.CHOICE:
                    choices.append((a, pos, stack, len(trail), len(log)))
                    continue
                if kind != op.TEXT:
                    if not (b and pos & 15) and (fuel := fuel - 1) < 0:  # `b` is true of a light jump
                        fuel = refuel(fuel, pc - 1, start, pos, pushed, stack, choices, trail, log)
                    if kind == op.LOOP:
                        pc = a
                    elif kind == op.CALL:
                        pc, stack = a, (pc, stack)
                    else:
                        pc, stack = stack
                    continue
                if pos + b[1] <= end and text[pos + b[0] : pos + b[1]] == a:
                    pos += b[1]
                    continue
            elif kind <= op.SAME:
                if kind == op.PUSH_POSITION:
                    stack, pushed = (pos, stack), pushed + 1
                    continue
                if kind == op.CLOSE:
                    if choices:
                        trail += (a, registers[a]), (a + 1, registers[a + 1])
                    value, stack = stack
                    registers[a], registers[a + 1] = (value, pos) if value <= pos else (pos, value)
                    continue
                if kind == op.SAVE:
                    stack, pushed = (tuple(map(registers.__getitem__, a)), stack), pushed + b
                    continue
                if kind == op.RESTORE:
                    values, stack = stack
                    for register, value in zip(a, values):  # noqa: B905 - checking the lengths doubles the cost
                        if choices:
                            trail.append((register, registers[register]))
                        registers[register] = value
                    continue
                if kind == op.DROP:
                    stack = stack[1]
                    continue
                if kind == op.SWITCH_AT:
                    pc = a[text[pos + b] if 0 <= pos + b < end else None]
                    continue
                if kind == op.ATTEMPT:
                    if pos > last:
                        meter.end(fuel)
                        return None
                    start = reach = pos
                    registers, stack, choices, trail, log = blank[:], None, [], [], []
                    continue
                if kind == op.SAME and registers[a] >= 0:
                    wanted = text[registers[a] : registers[a + 1]]
                    fits = len(wanted) <= (pos if b[1] else end - pos)
                    report.reach = end if b[0] or not fits else report.reach
                    fuel -= len(wanted) >> 1 if b[0] else fits and len(wanted) >> 6
                    moved = after_copy(wanted, text, pos, end, *b)
                    if moved >= 0:
                        pos = moved
                        continue
            elif kind <= op.LOG:
                source, value, index = a
                if source is _POSITION:
                    value += pos
                elif source is _POPPED:
                    value += stack[0]
                    stack = stack[1]
                elif source is _TOP:
                    value += stack[0]
                elif source is _HEIGHT:
                    value += len(choices)
                elif source is _LAST:
                    value += last
                elif source is _REGISTER:
                    value += registers[index]
                elif source is _LOG_SIZE:
                    value += len(log)
                elif source is _LOGGED:
                    value = log[registers[index] + value]
                elif source is _GUIDE:
                    value += report.unread
                elif source is not _CONSTANT:
                    value += (
                        origin if source is _ORIGIN else start if source is _START else end if source is _END else reach
                    )
                if kind == op.BRANCH:
                    source, other, index, outcomes, target = b
                    if source is not _CONSTANT:
                        other += pos if source is _POSITION else report.probe if source is _PROBE else registers[index]
                    if (value > other) - (value < other) in outcomes:
                        pc = target
                elif kind == op.PUSH:
                    stack, pushed = (value, stack), pushed + 1
                elif kind == op.CUT:
                    del choices[value:]
                    if not choices:
                        trail.clear()
                elif kind == op.SEEK:
                    reach, pos = max(reach, pos), value
                elif kind == op.SET:
                    if choices and b[1]:
                        trail.append((b[0], registers[b[0]]))
                    registers[b[0]] = value
                elif b is None:
                    opened, (link, stack) = stack
                    log += (value, opened, pos, link) if opened <= pos else (value, pos, opened, link)
                else:
                    link, stack = stack
                    log += value, registers[b], registers[b + 1], link
                continue
            elif kind == op.HALT:
                if a is not i.Outcome.MATCH or pos != forbidden:
                    meter.end(fuel)
                    report.reach = max(report.reach, reach, pos)
                    if a is i.Outcome.ENDLESS:
                        raise endless_recursion(program, pc - 1)
                    if a is i.Outcome.NO_MATCH:
                        return None
                    if a is i.Outcome.PAUSED:
                        report.paused = pos
                        return Stop(None, pos, registers)
                    report.log = log
                    start = start if registers[0] < 0 else min(registers[0], pos)
                    return Stop((start, pos, *registers[2 : program.outputs]), pos, registers)
            elif kind == op.STRING:
                first = pos - len(a) if b else pos
                if (
                    first >= 0
                    and first + len(a) <= end
                    and all(map(op.Table.__getitem__, a, text[first : first + len(a)]))
                ):
                    pos = first if b else first + len(a)
                    continue
            elif kind == op.RUN_BACK:
                began, limit = pos, 0 if b[2] is None else max(0, pos - b[2])
                while b[0] and pos > limit and a[text[pos - 1]]:
                    pos -= 1
                    if (began - pos) % RUN_STRETCH == 0 and (fuel := fuel - STRETCH_STEPS) < 0:
                        fuel = refuel(fuel, pc - 1, start, pos, pushed, stack, choices, trail, log)
                if not b[0]:
                    pos = limit
                elif (began - pos) % RUN_STRETCH >= FREE_SCAN:
                    fuel -= (began - pos) % RUN_STRETCH >> 4
                if began - pos >= b[1]:
                    continue
            elif kind == op.FINAL:
                last = start
                continue
            elif kind == op.FIND:
                while True:
                    at, stop = pos, min(end, pos + FIND_STRETCH)
                    pos = found.start() if (found := a[0](text, pos, min(end, stop + b - 1))) else stop
                    fuel -= pos - at >> 8
                    if pos - at < FIND_STRETCH:
                        break
                    if fuel < 0:
                        fuel = refuel(fuel, pc - 1, start, pos, pushed, stack, choices, trail, log)
                continue
            elif kind == op.WORDS:
                fuel -= 2
                if (moved := a(text, pos, end)) >= 0:
                    pos = moved
                    continue
            elif kind == op.FORK:
                turn = report.guide[-report.unread] if report.unread else i.BOTH
                report.unread -= report.unread > 0
                if turn == i.SECOND:
                    pc = a
                elif turn == i.BOTH:
                    choices.append((a, pos, stack, len(trail), len(log)))
                continue
            elif kind == op.NOTHING:
                continue
            else:
                assert report.observer
                report.observer(a, b, pos, registers, len(choices))
                continue

            if watches:
                reach = max(reach, min(end, pos + (kind in (op.CHAR, op.TEXT, op.STRING))))
                if noted is not None and pc - 1 in program.expects:
                    span = (registers[a], registers[a + 1]) if kind == op.SAME else (-1, -1)
                    _note(report, noted, program.expectations[program.expects[pc - 1]], pos, stack, span)
            fuel -= 1
            if fuel < 0:
                blamed, at = choices[-1][:2] if choices else (0, pos)
                fuel = refuel(fuel, blamed, start, at, pushed, stack, choices, trail, log)
            if not choices:
                pc, pos = retry, start
                continue
            pc, pos, stack, undone, logged = choices.pop()
            while len(trail) > undone:
                register, registers[register] = trail.pop()
            if log:
                del log[logged:]


class _Refuel:
    """Refuels, and holds the memory limit."""

    def __init__(self, meter: Fuel) -> None:
        self.meter, self.steps = meter, 0
        self.footprint: Footprint | None = None
        self.granted = FIRST_FUEL

    def __call__(self, fuel: int, pc: int, start: int, pos: int, pushed: int, stack: Any, *lists: Sequence[Any]) -> int:
        self.steps += self.granted - fuel  # a call is a step, and pushes a cell
        self.granted = self.meter.refuel(fuel, pc, start, pos)
        self.footprint = self.footprint or Footprint(self.meter.max_memory, self.meter.check_clock)
        choices, trail, log = lists
        if self.footprint.is_over(pushed + self.steps, stack, choices, len(trail), len(log)):
            self.meter.out_of_memory()
        return self.granted


def after_copy(
    wanted: Subject, text: Subject, pos: int, end: int, folds: Mapping[int, str] | None, backward: bool
) -> int:
    """The position past a copy of `wanted`, or -1."""
    if folds is None:
        first = pos - len(wanted) if backward else pos
        if first < 0 or first + len(wanted) > end or text[first : first + len(wanted)] != wanted:
            return -1
        return first if backward else first + len(wanted)

    def folded(piece: Subject) -> str:
        return (piece if isinstance(piece, str) else str(piece, "latin-1")).translate(folds)

    goal, step = folded(wanted)[:: -1 if backward else 1], -1 if backward else 1
    matched = 0
    while matched < len(goal):
        if not 0 <= pos - backward < end:
            return -1
        piece = folded(text[pos - backward : pos - backward + 1])[::step]
        if not goal.startswith(piece, matched):
            return -1
        matched, pos = matched + len(piece), pos + step
    return pos


def _note(report: Report, noted: Counter[Expr], expected: Expr, pos: int, stack: Any, span: tuple[int, int]) -> None:
    report.furthest = max(report.furthest, pos)
    if pos == report.probe and noted[expected] < NOTES_EACH:
        noted[expected] += 1
        marks = []
        while stack:
            value, stack = stack
            if type(value) is int and value <= i.SCOPE_MARKS:
                marks.append(value)
        report.failures.append(Failure(expected, marks, span))
