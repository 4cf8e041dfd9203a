"""Divides a program among functions, for LLVM takes time far from linear in the size of one."""

from collections import defaultdict
from itertools import accumulate

from nestex.runtime import program as i

_WHOLE = 400  # instructions; a program up to this size stays in one part
_SMALLEST, _LARGEST = 80, 240  # of the parts of a larger one
_LOOP = 8  # what a jump backwards counts for, against one forwards
_ENDS = (i.Switch, i.Jump, i.Fail, i.Call, i.Return, i.Halt)  # control never falls through these


class Parts:
    """Each part is a range of instructions. Control comes to one by the number of an entry, or fails into it."""

    def __init__(self, program: i.Program) -> None:
        code, labels = program.code, program.labels
        self.retry = labels[program.retry]
        self.returns: dict[int, dict[int, int]] = defaultdict(dict)  # routine -> where its calls go on -> a number
        for index, line in enumerate(code):
            if isinstance(line, i.Call):
                sites = self.returns[labels[line.target]]
                sites[index + 1] = len(sites)
        # An instruction that only fails is not worth a jump to another part.
        self.failing = {n for n, line in enumerate(code) if isinstance(line, i.Fail) and n not in program.expects}
        jumps = [(index, labels[label]) for index, line in enumerate(code) for label in _targets(line)]
        for index, line in enumerate(code):
            if isinstance(line, i.Return):
                jumps += ((index, site) for site in self.returns[labels[line.routine]])
        self.targets = {self.retry, *program.resumptions, *(target for _, target in jumps)}
        jumps = [(index, target) for index, target in jumps if target not in self.failing]
        self.ranges = _ranges(program, jumps) if program.size > _WHOLE else [range(len(code))]
        self.is_split = len(self.ranges) > 1
        self.part_of = [number for number, part in enumerate(self.ranges) for _ in part]
        entered = list(program.resumptions)  # first, so that a choice's number is its entry's
        if self.is_split:
            entered += [self.retry, *(part.start for part in self.ranges)]
            entered += (target for index, target in jumps if self.part_of[index] != self.part_of[target])
        self.entries = {index: number for number, index in enumerate(dict.fromkeys(entered))}
        self.targets |= self.entries.keys()


def _targets(line: i.Instruction) -> list[int]:
    if isinstance(line, i.Switch):
        return [line.default, *(target for _, target in line.cases)]
    return [line.target] if isinstance(line, i.Branch | i.Jump | i.Choice | i.Call) else []


def _ranges(program: i.Program, jumps: list[tuple[int, int]]) -> list[range]:
    """Cut where the fewest jumps cross, and above all outside loops."""
    code = program.code
    changes = [0] * (len(code) + 1)
    for index, target in {*jumps, *((n, n + 1) for n, line in enumerate(code) if not isinstance(line, _ENDS))}:
        weight = _LOOP if target <= index and isinstance(code[index], i.Jump) else 1
        changes[min(index, target) + 1] += weight
        changes[min(len(code), max(index, target) + 1)] -= weight
    crossing = list(accumulate(changes))  # by the first instruction after a cut
    ranges, start = [], 0
    while len(code) - start > _LARGEST:
        end = min(range(start + _LARGEST, start + _SMALLEST, -1), key=crossing.__getitem__)
        ranges.append(range(start, end))
        start = end
    return [*ranges, range(start, len(code))]
