"""What one continuation does before a character, as far as that depends on neither its callers nor the position.

A continuation is a point and a stack of frames, which are points too. A point holds only what can change whether it
matches, so that two ways to the same place become one.
"""

from enum import Enum
from operator import eq, ge, lt, ne
from typing import Any, NamedTuple

from nestex.grammar.characters.charset import ANY_OR_EDGE
from nestex.runtime import program as i
from nestex.runtime.program import Source
from nestex.runtime.sweep.lowering import Sweepable
from nestex.translator.graph import Expr
from nestex.translator.plan import Step

TESTS = {"==": eq, "!=": ne, "<": lt, ">=": ge}
_LONGEST_WALK = 20_000  # instructions before one character; only a large count of something empty takes more


class Began(Enum):
    """Where an iteration began or a watched group was set, which is all that a loop needs to end on an empty one."""

    HERE = 0
    EARLIER = 1


Values = tuple[Any, ...]  # each a number, a `Began`, saved registers, or None for what does not matter


def relative(value: int, pos: int) -> Began | int | None:
    """A position that the machine holds, as a continuation at `pos` knows it. An unset group stays -1."""
    return value if value < 0 else None if value > pos else Began.HERE if value == pos else Began.EARLIER


def aged(values: Values) -> Values:
    """The same, once some text has been consumed."""
    return (
        tuple(Began.EARLIER if value is Began.HERE else value for value in values) if Began.HERE in values else values
    )


class Point:
    """`local` is the routine's part of the stack. With `fresh`, a `HERE` in the caller's frame is still true."""

    __slots__ = ("fresh", "local", "moves", "pc", "registers")

    def __init__(self, pc: int, local: Values, registers: Values, fresh: bool) -> None:
        self.pc, self.local, self.registers, self.fresh = pc, local, registers, fresh
        self.moves: dict[Symbol, Moves] = {}


class Symbol(NamedTuple):
    character: int  # one that stands for all that the program treats alike, or -1 at the end
    at_probe: bool = False


class Moves:
    __slots__ = ("asks", "calls", "consumed", "cuts", "expected", "matches", "returns", "unknown")

    def __init__(self) -> None:
        self.consumed: list[Point] = []  # past the character
        self.calls: list[tuple[Point, Point]] = []  # the frame, and the callee
        self.returns: list[Point] = []
        self.asks: list[Point] = []  # at an instruction that needs the position, or more of the text
        self.expected: list[Expr] = []  # the failures to report
        self.cuts: list[int] = []  # the heights to which it cuts the machine's own choices
        self.matches = self.unknown = False


class Points:
    """If `loose`, an atomic group that nests is taken for a plain one, so that more is alive than can succeed."""

    def __init__(self, sweepable: Sweepable, loose: bool) -> None:
        self.program, self.loose = sweepable.program, loose
        self.slots = {register: slot for slot, register in enumerate(sweepable.steering)}
        self._relative = sweepable.relative
        self.work = 0
        self._points: dict[tuple[int, Values, Values, bool], Point] = {}
        self._resumed: dict[tuple[Point, Point], Point] = {}

    def __len__(self) -> int:
        return len(self._points)

    def forget(self) -> None:
        for point in self._points.values():
            point.moves.clear()
        self._points.clear()
        self._resumed.clear()

    def at(self, pc: int, local: Values, registers: Values, fresh: bool) -> Point:
        key = pc, local, registers, fresh
        return self._points.get(key) or self._points.setdefault(key, Point(*key))

    def later(self, pc: int, local: Values, registers: Values) -> Point:
        """The same, once some text has been consumed."""
        return self.at(pc, aged(local), aged(registers), False)

    def read(self, machine: list[int], pos: int) -> Values:
        """The registers of a machine that stands at `pos`. Only in a lookbehind is a group ahead, and unread."""
        return tuple(relative(min(machine[n], pos), pos) if n in self._relative else machine[n] for n in self.slots)

    def written(self, registers: Values, pos: int) -> list[int]:
        """Registers for a machine that stands at `pos`."""
        machine = [-1] * self.program.registers
        for register, value in zip(self.slots, registers, strict=True):
            machine[register] = pos if value is Began.HERE else pos - 1 if value is Began.EARLIER else value
        return machine

    def resumed(self, frame: Point, callee: Point) -> Point:
        if (frame, callee) not in self._resumed:
            local = frame.local if callee.fresh else aged(frame.local)
            self._resumed[frame, callee] = self.at(frame.pc, local, callee.registers, frame.fresh and callee.fresh)
        return self._resumed[frame, callee]

    def assigned(self, registers: Values, values: Any) -> Values:
        """With these pairs of a register and its value."""
        changed = list(registers)
        for register, value in values:
            if register in self.slots:
                changed[self.slots[register]] = value
        return tuple(changed)

    def value(self, value: i.Value, local: Values, registers: Values) -> tuple[Any, Values]:
        """The value, or None if it is not known, and the stack that is left."""
        found = None
        if value.source is Source.CONSTANT:
            found = 0
        elif value.source is Source.POPPED or value.source is Source.TOP:
            found, local = local[-1], local[:-1] if value.source is Source.POPPED else local
        elif value.source is Source.REGISTER and value.register in self.slots:
            found = registers[self.slots[value.register]]
        return found + value.offset if type(found) is int else found, local

    def moves(self, point: Point, symbol: Symbol) -> Moves:
        moves = point.moves[symbol] = Moves()
        pending = [(point.pc, point.local, point.registers)]
        seen = set()
        while pending and not moves.unknown:
            if (place := pending.pop()) not in seen:
                seen.add(place)
                pending += self._execute(*place, point.fresh, symbol, moves)
                moves.unknown |= len(seen) > _LONGEST_WALK
        self.work += 3 * len(seen)
        return moves

    def _execute(
        self, pc: int, local: Values, registers: Values, fresh: bool, symbol: Symbol, moves: Moves
    ) -> list[tuple[int, Values, Values]]:
        """Where one instruction goes on at this position. All else that it does is put into `moves`."""
        labels, line = self.program.labels, self.program.code[pc]
        targets, asks = [pc + 1], False
        match line:
            case i.Switch(cases, default, offset):
                targets = [labels[next((to for chars, to in cases if symbol.character in chars), default)]]
                asks = bool(offset)
            case i.Jump(target):
                targets = [labels[target]]
            case i.Choice(target):
                targets.append(labels[target])
            case i.Branch(value, test, other, target):
                left, rest = self.value(value, local, registers)
                right, _ = self.value(other, rest, registers)
                if other.source is Source.PROBE:
                    left, right = symbol.at_probe, True
                elif type(left) is Began and other.source is Source.POSITION:
                    right = Began.HERE
                asks = value.source is Source.END or value.source is Source.ORIGIN
                if left is not None and right is not None:
                    targets, local = [labels[target]] if TESTS[test](left, right) else targets, rest
                elif not asks:
                    moves.unknown = True
            case i.String(sets, False) if symbol.character >= 0 and symbol.character in sets[0]:
                targets, asks = [], len(sets) > 1
                moves.consumed += [] if asks else [self.later(pc + 1, local, registers)]
            case i.String(backward=False) | i.Fail():
                targets = []
                if pc in self.program.expects:
                    moves.expected.append(self.program.expectations[self.program.expects[pc]])
            case i.Run(chars, 0, None, False):
                if symbol.character in chars:
                    targets = []
                    moves.consumed.append(self.later(pc, local, registers))
            case i.Call(target):
                callee = self.at(labels[target], (), registers, fresh or Began.HERE in local)
                targets = []
                moves.calls.append((self.at(pc + 1, local, (), fresh), callee))
            case i.Return():
                targets = []
                moves.returns.append(self.at(0, (), registers, fresh))
            case i.Push(value, use):
                asks = use is i.Use.CAPTURE
                if not asks:
                    pushed, local = self.value(value, local, registers)
                    local += (Began.HERE if use is i.Use.PROGRESS and value.source is Source.POSITION else pushed,)
            case i.Close(register) if register in self._relative:
                registers = self.assigned(registers, [(register, local[-1]), (register + 1, Began.HERE)])
                local = local[:-1]
            case i.Close(register) if register in self.slots:
                asks = True
            case i.Drop() | i.Close():
                local = local[:-1]
            case i.Tally(Step.MARK):
                local += (False,)
            case i.Tally(Step.SETTLE):
                local = (*local[:-2], not local[-2])
            case i.Tally(step):
                targets, local = targets if step is Step.DROP or local[-1] else [], local[:-1]
            case i.Log(_, None):
                local = local[:-2]
            case i.Set(register, value):
                assigned, local = self.value(value, local, registers)
                registers = self.assigned(registers, [(register, assigned)])
            case i.Save(saved):
                local += (tuple((n, registers[self.slots[n]]) for n in saved if n in self.slots),)
            case i.Restore():
                registers, local = self.assigned(registers, local[-1]), local[:-1]
            case i.Apart(True) | i.Rejoin(True) if self.loose:
                pass
            case i.Cut(value) if self.loose:
                height, local = self.value(value, local, registers)
                moves.cuts += [] if height is None else [height]
            case i.Same(backward=False) | i.Apart() | i.Words():
                asks = True
            case i.Halt(i.Outcome.MATCH):
                targets, moves.matches = [], True
            case _:
                moves.unknown = True
        if asks:
            moves.asks.append(self.at(pc, local, registers, fresh))
        return [] if asks else [(target, local, registers) for target in targets]


def distinguishing_sets(program: i.Program) -> set[Any]:
    """Two characters that are in the same ones of these are treated alike."""
    sets = {ANY_OR_EDGE}
    for line in program.code:
        match line:
            case i.String():
                sets.add(line.sets[0])
            case i.Run():
                sets.add(line.chars)
            case i.Switch():
                sets.update(chars for chars, _ in line.cases)
    return sets
