"""What can be known of a sweep's program before it runs: the kinds of character, tail calls, and live registers."""

from collections.abc import Iterable, Mapping

from nestex.grammar.characters.charset import ANY, ANY_OR_EDGE, CharSet
from nestex.runtime import program as i
from nestex.translator.analysis import components, fixed_point


class Kinds:
    """Characters that are in the same sets of a program are of one kind."""

    def __init__(self, program: i.Program) -> None:
        sets = list(dict.fromkeys([ANY_OR_EDGE, ANY, *(chars for line in program.code for chars in _sets(line))]))
        toggles: dict[int, int] = {}
        for number, chars in enumerate(sets):
            for cut in (cut for low, high in chars.ranges for cut in (low, high + 1)):
                toggles[cut] = toggles.get(cut, 0) ^ 1 << number
        self.cuts, self.kinds, numbers, members = sorted(toggles), list[int](), dict[int, int](), 0
        for cut in self.cuts:
            members ^= toggles[cut]
            self.kinds.append(numbers.setdefault(members, len(numbers)))
        self.count = len(numbers)
        self.masks = {
            chars: sum(1 << kind for members, kind in numbers.items() if members >> number & 1)
            for number, chars in enumerate(sets)
        }


def _sets(line: i.Instruction) -> Iterable[CharSet]:
    if isinstance(line, i.Switch):
        return (chars for chars, _ in line.cases)
    if isinstance(line, i.String):
        return line.sets[:1]
    return (line.chars,) if isinstance(line, i.Run) else (line.first,) if isinstance(line, i.Apart) else ()


def tail_calls(program: i.Program, slots: Mapping[int, int]) -> set[int]:
    """Those that recurse. They need no frame, or each item of a list would return through all before it."""

    def is_idle(line: i.Instruction) -> bool:
        if isinstance(line, i.Restore | i.Close | i.Set):
            return slots.keys().isdisjoint(_assigned(line))
        return isinstance(line, i.Drop | i.Log) or (isinstance(line, i.Jump) and not line.counted)

    code, sites = program.code, dict[int, tuple[int, int]]()
    for pc, call in enumerate(code):
        if isinstance(call, i.Call):
            after = pc + 1
            while is_idle(line := code[after]):
                after = program.labels[line.target] if isinstance(line, i.Jump) else after + 1
            if isinstance(line, i.Return):
                sites[pc] = line.routine, call.target
    edges: dict[int, list[int]] = {routine: [] for pair in sites.values() for routine in pair}
    for caller, callee in sites.values():
        edges[caller].append(callee)
    cycle = {routine: number for number, group in enumerate(components(edges)) for routine in group}
    return {pc for pc, (caller, callee) in sites.items() if cycle[caller] == cycle[callee]}


def live_slots(program: i.Program, slots: Mapping[int, int]) -> dict[int, int]:
    """Before each instruction, a bit for each slot whose register may be read before it is set.

    The others are cleared, so that a rule which sets its own groups has one frame whatever its callers' hold.
    """
    code, returns = program.code, dict[int, list[int]]()
    for pc, line in enumerate(code):
        if isinstance(line, i.Call):
            returns.setdefault(line.target, []).append(pc + 1)

    def following(pc: int, line: i.Instruction) -> list[int]:
        if isinstance(line, i.Return):
            return returns[line.routine]
        stops = isinstance(line, i.Switch | i.Jump | i.Fail | i.Halt | i.Call | i.Attempt)
        return [*map(program.labels.__getitem__, i.targets(line)), *[pc + 1] * (not stops)]

    def mask(registers: Iterable[int]) -> int:
        return sum({1 << slots[register] for register in registers if register in slots})

    def update(pc: int, live: dict[int, int]) -> int:
        after = 0
        for later in edges[pc]:
            after |= live[later]
        # A group's two registers stand for one text.
        read = [side for n in _read(code[pc]) for side in ((n, n ^ 1) if n < program.outputs - 1 else (n,))]
        return after & ~mask(_assigned(code[pc])) | mask(read)

    edges = {pc: following(pc, line) for pc, line in enumerate(code)}
    return fixed_point(edges, 0, update)


def _assigned(line: i.Instruction) -> Iterable[int]:
    if isinstance(line, i.Close):
        return line.register, line.register + 1
    return line.registers if isinstance(line, i.Restore) else (line.register,) if isinstance(line, i.Set) else ()


def _read(line: i.Instruction) -> Iterable[int]:
    if isinstance(line, i.Save | i.Same):
        return line.registers if isinstance(line, i.Save) else (line.register, line.register + 1)
    return [field.register for field in line if isinstance(field, i.Value) and field.source is i.Source.REGISTER]
