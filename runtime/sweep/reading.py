"""The Python back end's choices, as continuations that a sweep can move."""

from collections.abc import Iterator
from typing import Any

from nestex.runtime import program as i
from nestex.runtime.interpreter import Backtracking
from nestex.runtime.program import Source
from nestex.runtime.sweep.mover import Mover
from nestex.runtime.sweep.points import Values, relative
from nestex.runtime.sweep.stacks import BEYOND, Label, Stacks
from nestex.translator.plan import Step

Layout = tuple[i.Push | i.Save | i.Tally, ...]  # what put each value on a routine's part of the stack, top first
_NUMBERS = (Source.CONSTANT, Source.POPPED, Source.REGISTER)


def layouts(program: i.Program) -> dict[int, Layout]:
    """The layout before each instruction. It is the same on every way there."""
    found: dict[int, Layout] = {}
    pending: list[tuple[int, Layout]] = [(0, ())]
    while pending:
        pc, layout = pending.pop()
        if pc in found:
            continue
        found[pc], line = layout, program.code[pc]
        popped = sum(isinstance(field, i.Value) and field.source is Source.POPPED for field in line)
        popped += 2 if isinstance(line, i.Log) else isinstance(line, i.Drop | i.Close | i.Restore)
        layout = (line, *layout[popped:]) if isinstance(line, i.Push | i.Save) else layout[popped:]
        if isinstance(line, i.Tally):
            layout = {Step.MARK: (line, *layout), Step.SETTLE: (line, *layout[2:])}.get(line.step, layout[1:])
        pending += ((program.labels[label], () if isinstance(line, i.Call) else layout) for label in i.targets(line))
        if not isinstance(line, i.Switch | i.Jump | i.Fail | i.Return | i.Halt):
            pending.append((pc + 1, layout))
    return found


class Reader:
    def __init__(self, mover: Mover, layouts: dict[int, Layout]) -> None:
        self.mover, self.layouts = mover, layouts
        # By a cell's identity and a label: the callers, where their latest iteration began, and the cell, kept alive.
        self._callers: dict[tuple[int, int], tuple[Stacks, int, object]] = {}

    def forget(self) -> None:
        self._callers.clear()

    def arrivals(self, machine: Backtracking, count: int, together: int) -> dict[int, Stacks]:
        """The latest choices by position. They are labelled from 0 in the order they would be tried, in groups."""
        if len(self._callers) > self.mover.room:
            self.forget()
        found: dict[int, Stacks] = {}
        for number, (pc, pos, stack, registers) in zip(range(count), self._choices(machine), strict=False):
            self.mover.forest.add(found, pos, self._continuation(pc, pos, stack, registers, number // together))
            if number % 256 == 255:
                self.mover.settle()
        return found

    def _choices(self, machine: Backtracking) -> Iterator[tuple[int, int, Any, Values]]:
        registers, trail = machine.registers[:], machine.trail
        size = len(trail)
        for pc, pos, stack, undone, _ in reversed(machine.choices):
            for register, value in reversed(trail[undone:size]):
                registers[register] = value
            size = undone
            yield pc, pos, stack, self.mover.points.read(registers, pos)

    def _continuation(self, pc: int, pos: int, cell: Any, registers: Values, label: int) -> Stacks:
        forest, frames, owner = self.mover.forest, [], None
        while True:
            local, began, cell = self._frame(pc, pos, cell)
            frames.append((pc, local, began, owner))
            below, latest, _ = self._callers.get((id(cell), label)) or (None, BEYOND, None)
            if cell is None or latest < pos:
                break
            owner, (pc, cell) = cell, cell
        if cell is None or below is None:
            below, latest = forest.make({}, Label(label, BEYOND)), -1
        for pc, local, began, owner in reversed(frames):
            below = forest.push(self.mover.points.at(pc, local, () if owner else registers, latest == pos), below)
            latest = max(latest, began)
            if owner and latest < pos:
                self._callers[id(owner), label] = below, latest, owner
        forest.work += 5 * len(frames)
        return below

    def _frame(self, pc: int, pos: int, cell: Any) -> tuple[Values, int, Any]:
        """A routine's values, the latest place where one of its iterations began, and the stack below."""
        local: list[Any] = []
        began = -1
        for line in self.layouts[pc]:
            if cell is None:  # a part that is matched apart has only its own values
                break
            value, cell = cell
            if isinstance(line, i.Save):
                saved = zip(line.registers, value, strict=True)
                local.append(tuple(pair for pair in saved if pair[0] in self.mover.points.slots))
            elif isinstance(line, i.Tally):
                local.append(value[1])
            elif line.use is i.Use.PROGRESS:
                local.append(relative(value, pos))
                began = max(began, min(value, pos))
            else:
                cuts = self.mover.points.loose and line.value.source is Source.HEIGHT
                local.append(value if cuts or line.use is i.Use.CAPTURE or line.value.source in _NUMBERS else None)
        return tuple(reversed(local)), began, cell
