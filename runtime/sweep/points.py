"""What one continuation does at one position, within its own frame.

A point holds only what can change whether it matches, so that two ways to the same place become one. What it does
depends on the kind of the next character and on the answers to a few questions, and is remembered by those.
"""

from collections.abc import Iterable
from enum import Enum
from operator import eq, ge, lt, ne
from typing import Any, NamedTuple

from nestex.grammar.characters.charset import ANY, CharSet
from nestex.grammar.walk import Walk, run
from nestex.runtime import program as i
from nestex.runtime.program import Part, Source
from nestex.runtime.sweep import records as r
from nestex.runtime.sweep.facts import Kinds, live_slots, tail_calls
from nestex.runtime.sweep.lowering import Sweepable
from nestex.translator.plan import Purpose

_TESTS = {"==": eq, "!=": ne, "<": lt, ">=": ge}
_PLACES = {Source.ORIGIN: r.ORIGIN, Source.LAST: r.LAST, Source.END: r.END}
_LONGEST_WALK = 20_000  # instructions before one character; only a large count of something empty takes more
_FIRST, _SECOND = bytes([i.FIRST]), bytes([i.SECOND])

RUNNING, OPENING = -1, -2  # the roles of a point that is no ending; the second is about to enter a part's frame
CONSUMES, CALLS, ENDS = range(3)
HERE, NEXT = "here", "next"  # in place of the question whose end a point moves to


class Began(Enum):
    """Where an iteration began or a watched group was set, which is all that a loop needs to end on an empty one."""

    HERE = 0
    EARLIER = 1


Values = tuple[Any, ...]  # each a number, a `Began`, saved registers, or None for what does not matter
Question = tuple[Any, ...]  # what a branch asks, its operand and offset, and whatever else Python needs to answer
_Place = tuple[int, Values, Values, bytes]


def aged(values: Values) -> Values:
    """The same, once some text has been consumed."""
    if Began.HERE not in values:
        return values
    return tuple(Began.EARLIER if value is Began.HERE else value for value in values)


class Point:
    """`local` is the routine's part of the stack. With `fresh`, a `HERE` in the caller's frame is still true."""

    __slots__ = ("found", "fresh", "local", "pc", "registers", "role")

    def __init__(self, pc: int, local: Values, registers: Values, fresh: bool, role: int) -> None:
        self.pc, self.local, self.registers, self.fresh, self.role = pc, local, registers, fresh, role
        self.found: list[Found] = []


class Landing(NamedTuple):
    """The answer about a part: whether it ended and moved, the flag of `mover._landing`, and the registers then."""

    ended: bool
    moved: bool
    flag: bool
    registers: Values | None = None


class UnansweredError(Exception):
    def __init__(self, question: Question) -> None:
        self.question = question


class Reading:
    """What is known of one position. `alike` has the kinds of character for which every test came out the same."""

    def __init__(self, kind: int, alike: int, zone: int, answers: dict[Question, Any]) -> None:
        self.bit, self.alike, self.zone, self.answers = 1 << kind, alike, zone, answers

    def answer(self, question: Question) -> Any:
        if question not in self.answers:
            raise UnansweredError(question)
        return self.answers[question]


class Found:
    """Outcomes, in the order that backtracking tries them. Each is its turns, its kind, and two details."""

    __slots__ = ("alike", "asked", "fails", "lives", "outcomes", "zone")

    def __init__(self, zone: int) -> None:
        self.zone, self.alike, self.fails, self.lives = zone, -1, False, False
        self.asked: dict[Question, Any] = {}
        self.outcomes: list[tuple[bytes, int, Any, Any]] = []


class Points:
    def __init__(self, sweepable: Sweepable) -> None:
        self.sweepable, self.program, self.kinds = sweepable, sweepable.program, Kinds(sweepable.program)
        self.slots = {register: slot for slot, register in enumerate(sweepable.steering)}
        self._points: dict[tuple[int, Values, Values, bool, int], Point] = {}
        self._tail_calls = tail_calls(self.program, self.slots)
        self._live = live_slots(self.program, self.slots) if self.slots else {}
        self.first = self.at(0, (), (-1,) * len(self.slots), False)

    def at(self, pc: int, local: Values, registers: Values, fresh: bool, role: int = RUNNING) -> Point:
        key = pc, local, self.living(pc, registers) if role < 0 else registers, fresh, role
        return self._points.get(key) or self._points.setdefault(key, Point(*key))

    def ending(self, role: int, detail: int = 0) -> Point:
        return self.at(detail, (), (), False, role)

    def resumed(self, frame: Point, callee: Point) -> Point:
        if callee.role != r.RETURNED:
            return callee
        local = frame.local if callee.fresh else aged(frame.local)
        return self.at(frame.pc, local, callee.registers, frame.fresh and callee.fresh)

    def opened(self, point: Point) -> tuple[int, Point, list[tuple[bytes, Point, int]]]:
        """The kind and the start of a part's frame; and the turns to where the point waits for it, with each's test."""
        pc, local, registers, fresh = point.pc, point.local, point.registers, point.fresh
        code, labels = self.program.code, self.program.labels
        marker, fork = code[pc], code[pc + 1]
        assert isinstance(marker, i.Apart)
        entry = self.at(pc + 1 + (marker.part is Part.LOOK), (), registers, fresh or Began.HERE in local)
        if marker.part is Part.LOOK and isinstance(fork, i.Fork):
            matched = _FIRST, self.at(labels[marker.after], local[:-2], registers, fresh), r.EXISTS
            return (
                r.LOOK,
                entry,
                [matched, (_SECOND, self.at(labels[fork.target], local, registers, fresh), r.IS_ABSENT)],
            )
        goes, test = (r.ATOMIC, r.IS_FIRST) if marker.part is Part.ATOMIC else (r.CAPTURE, r.ANYWAY)
        return goes, entry, [(b"", self.at(labels[marker.after], local, (), fresh), test)]

    def assigned(self, registers: Values, values: Iterable[tuple[int, Any]]) -> Values:
        changed = list(registers)
        for register, value in values:
            if register in self.slots:
                changed[self.slots[register]] = value
        return tuple(changed)

    def living(self, pc: int, registers: Values) -> Values:
        return registers and tuple(value if self._live[pc] >> slot & 1 else -1 for slot, value in enumerate(registers))

    def found(self, point: Point, reading: Reading) -> Found:
        return self._known(point, reading) or run(self._walk(point, reading))

    def _known(self, point: Point, reading: Reading) -> Found | None:
        for found in point.found:
            if found.alike & reading.bit and found.zone == reading.zone:
                reading.alike &= found.alike
                if not found.asked or all(reading.answer(asked) == given for asked, given in found.asked.items()):
                    return found
        return None

    def _walk(self, point: Point, reading: Reading) -> Walk[Found]:
        walker, seen = _Walker(self, point.fresh, reading), set[object]()
        found, code, labels = walker.found, self.program.code, self.program.labels
        pending: list[_Place | tuple[Point, bytes]] = [(point.pc, point.local, point.registers, b"")]
        if point.role >= 0 or reading.zone == r.ABANDONING:
            pending = [(point if point.role >= 0 else self.ending(r.ABANDONED), b"")]
        while pending:
            place = pending.pop()
            if (key := place[:-1]) in seen:
                continue
            seen.add(key)
            if len(place) == 2:
                found.outcomes.append((place[1], ENDS, place[0], None))
                continue
            pc, local, registers, turns = place
            if len(seen) > _LONGEST_WALK:
                pending.append((self.ending(r.UNKNOWN), turns))
            elif type(line := code[pc]) is not i.Call:
                pending += walker.execute(line, pc, local, registers, turns)
            elif pc in self._tail_calls:
                pending.append((labels[line.target], (), registers, turns))
            else:
                callee = self.at(labels[line.target], (), registers, point.fresh or Began.HERE in local)
                inner = self._known(callee, reading) or (yield self._walk(callee, reading))
                found.alike &= inner.alike
                found.asked |= inner.asked
                found.fails |= inner.fails
                if inner.lives:
                    found.outcomes.append((turns, CALLS, callee, self.at(pc + 1, local, (), point.fresh)))
                for more, kind, end, _ in reversed(inner.outcomes):
                    if kind == ENDS:
                        returns = end.role == r.RETURNED
                        pending.append((pc + 1, local, end.registers, turns + more) if returns else (end, turns + more))
        found.lives = any(kind != ENDS for _, kind, _, _ in found.outcomes)
        point.found.append(found)
        return found


_Next = list[Any]  # the places at which a walk goes on at this position, the first last; or endings with their turns


class _Walker:
    def __init__(self, points: Points, fresh: bool, reading: Reading) -> None:
        self.points, self.program, self.fresh, self.reading = points, points.program, fresh, reading
        self.found, self.probing = Found(reading.zone), reading.zone == r.PROBING

    def _is_next(self, chars: CharSet) -> bool:
        mask = self.points.kinds.masks[chars]
        alike = mask if mask & self.reading.bit else ~mask
        self.found.alike &= alike
        self.reading.alike &= alike
        return alike == mask

    def _ask(self, *question: Any) -> Any:
        return self.found.asked.setdefault(question, self.reading.answer(question))

    def _value(self, value: i.Value, local: Values, registers: Values) -> tuple[Any, Values]:
        """The value, or None if it is not known, and the stack that is left."""
        found = None
        if value.source is Source.CONSTANT:
            found = 0
        elif value.source is Source.POPPED or value.source is Source.TOP:
            found, local = local[-1], local[:-1] if value.source is Source.POPPED else local
        elif value.source is Source.REGISTER and value.register in self.points.slots:
            found = registers[self.points.slots[value.register]]
        return found + value.offset if type(found) is int else found, local

    def _consume(self, to: object, pc: int, local: Values, registers: Values, turns: bytes) -> _Next:
        self.found.outcomes.append((turns, CONSUMES, to, self.points.at(pc, aged(local), registers, False)))
        return []

    def _end(self, role: int, turns: bytes, detail: int = 0) -> _Next:
        return [(self.points.ending(role, detail), turns)]

    def _fail(self, pc: int, turns: bytes) -> _Next:
        if pc not in self.program.expects:
            return []
        self.found.fails = True
        return self._end(r.FAILED, turns, self.program.expects[pc]) if self.probing else []

    def _asking(self, question: Question, pc: int, local: Values, registers: Values, turns: bytes) -> _Next:
        """Goes on from where the instruction ends."""
        landing: Landing = self._ask(*question)
        if landing.flag and self.program.purpose is not Purpose.EXPLAIN:
            return self._end(r.MATCHED, turns)
        if not landing.ended:
            return self._fail(pc, turns)
        if landing.moved:
            return self._consume(question, pc + 1, local, landing.registers or aged(registers), turns)
        return [(pc + 1, local, landing.registers or registers, turns)]

    def _about(self, pc: int, registers: Values) -> Question:
        entry = self.points.sweepable.entries[pc]
        return (r.HOSTED, entry, 0, registers) if entry in self.points.sweepable.hosted else (r.PART, entry, 0)

    def execute(self, line: i.Instruction, pc: int, local: Values, registers: Values, turns: bytes) -> _Next:
        points, labels, target = self.points, self.program.labels, pc + 1
        match line:
            case i.Switch(cases, default, 0):
                target = labels[next((to for chars, to in cases if self._is_next(chars)), default)]
            case i.Jump(label):
                target = labels[label]
            case i.Fork(label):
                return [(labels[label], local, registers, turns + _SECOND), (target, local, registers, turns + _FIRST)]
            case i.String(sets, False):
                if not (self._is_next(sets[0]) and self._is_next(ANY)):
                    return self._fail(pc, turns)
                if len(sets) > 1:
                    return self._asking(self._about(pc, registers), pc, local, registers, turns)
                return self._consume(NEXT, target, local, aged(registers), turns)
            case i.Push(value, use):
                pushed, local = self._value(value, local, registers)
                local += (Began.HERE if use is i.Use.PROGRESS and value.source is Source.POSITION else pushed,)
            case i.Return() | i.Rejoin():
                return [(points.at(0, (), points.living(pc, registers), self.fresh, r.RETURNED), turns)]
            case i.Branch():
                return self._branch(line, pc, local, registers, turns)
            case i.Fail():
                return self._fail(pc, turns)
            case i.Apart():
                return self._apart(line, pc, local, registers, turns)
            case i.Log(_, register):
                local = local[: -2 if register is None else -1]
            case i.Close(register) if register in points.sweepable.relative:
                registers = points.assigned(registers, [(register, local[-1]), (register + 1, Began.HERE)])
                local = local[:-1]
            case i.Close(register) if register in points.slots:
                return self._asking((r.HOSTED, pc, 0, registers), pc, local[:-1], registers, turns)
            case i.Drop() | i.Close():
                local = local[:-1]
            case i.Run(chars, 0, None, False):
                if self._is_next(chars) and self._is_next(ANY):
                    return self._consume(NEXT, pc, local, aged(registers), turns)
            case i.Run(backward=False) | i.Words():
                return self._asking(self._about(pc, registers), pc, local, registers, turns)
            case i.Same(backward=False):
                return self._asking((r.HOSTED, pc, 0, registers), pc, local, registers, turns)
            case i.Switch(cases, default, offset):
                case = self._ask(r.CHARACTER, 0, offset, tuple(chars for chars, _ in cases))
                target = labels[cases[case][1] if case < len(cases) else default]
            case i.Set(register, value):
                assigned, local = self._value(value, local, registers)
                registers = points.assigned(registers, [(register, assigned)])
            case i.Save(saved):
                local += (tuple((n, registers[points.slots[n]]) for n in saved if n in points.slots),)
            case i.Restore():
                registers, local = points.assigned(registers, local[-1]), local[:-1]
            case i.Cut(value):  # which of an atomic part's matches counts is settled when the log is read
                _, local = self._value(value, local, registers)
            case i.Seek(i.Value(Source.POSITION, 1)):
                return self._consume(NEXT, target, (), points.first.registers, turns)
            case i.Attempt() if self._ask(r.PLACE, r.LAST, 0):
                local, registers = (Began.HERE,), points.first.registers
            case i.Attempt() | i.Halt(i.Outcome.NO_MATCH):
                return self._end(r.EXHAUSTED, turns)
            case i.Halt(i.Outcome.MATCH):
                if self._ask(r.PLACE, r.FORBIDDEN, 0) == 1:
                    return []
                if local != (Began.EARLIER,) or not self._ask(r.PLACE, r.ALONE, 0):
                    return self._end(r.MATCHED, turns)
                target = 0  # the next search of a series
            case _:
                return self._end(r.UNKNOWN, turns)
        return [(target, local, registers, turns)]

    def _branch(self, line: i.Branch, pc: int, local: Values, registers: Values, turns: bytes) -> _Next:
        value, test, other, label = line
        left, local = self._value(value, local, registers)
        right, _ = self._value(other, local, registers)
        if other.source is Source.PROBE:
            left, right = self.probing, True
        elif value.source is Source.GUIDE:
            left = 1
        elif other.source is Source.POSITION and value.source in _PLACES:
            left, right = self._ask(r.PLACE, _PLACES[value.source], value.offset - other.offset), 1
        elif other.source is Source.POSITION and type(left) is Began:
            right = Began.HERE
        if left is None or right is None:
            return self._end(r.UNKNOWN, turns)
        return [(self.program.labels[label] if _TESTS[test](left, right) else pc + 1, local, registers, turns)]

    def _apart(self, line: i.Apart, pc: int, local: Values, registers: Values, turns: bytes) -> _Next:
        if line.part is Part.UNKNOWN:
            return self._end(r.UNKNOWN, turns)
        if line.part is not Part.ASKED and line.part is not Part.PROBED:
            opening = self.points.at(pc, local, registers, self.fresh, OPENING)
            self.found.outcomes.append((turns, CONSUMES, HERE, opening))
            return []
        if not (self.probing or self._is_next(line.first)):
            self.found.fails |= line.part is Part.PROBED and not line.passes
            return [(pc + 2, local, registers, turns)] if line.passes and line.part is Part.ASKED else []
        question = self._about(pc + 1, registers)
        if line.part is Part.ASKED:
            return self._asking(question, pc + 1, local, registers, turns)
        return self._end(r.FAILED, turns, ~question[1]) if self._ask(*question).flag else []
