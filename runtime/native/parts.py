"""Lays a program out, and divides it among functions, for LLVM takes time far from linear in the size of one."""

from collections import Counter, defaultdict
from itertools import accumulate

from nestex.runtime import program as i

_SMALLEST, _LARGEST = 300, 800  # instructions in a part
_FAR = 80
_ASIDE = 8  # instructions, at most, of a block that is moved beside the one jump to it
_LOOP = 8  # what the jump that closes a loop counts for, against any other
_ENDS = (i.Switch, i.Jump, i.Fail, i.Return, i.Halt)  # control never comes to the instruction after these


class Parts:
    """The instructions that can be reached, by their indexes. Control comes into a part by the number of an entry."""

    def __init__(self, program: i.Program) -> None:
        self._code = code = program.code
        self._chosen = {label for line in code if isinstance(line, i.Choice) for label in i.targets(line)}
        self.labels = self._shared_labels(program)
        retry = self.labels[program.retry]
        order = self._reached([0, retry, *program.resumptions])
        # An instruction that only fails is not worth a jump to another part.
        self.failing = {n for n in order if isinstance(code[n], i.Fail) and n not in program.expects}
        self.returns: dict[int, dict[int, int]] = defaultdict(dict)  # routine -> where its calls go on -> a number
        for index in order:
            if isinstance(line := code[index], i.Call):
                sites = self.returns[program.labels[line.target]]
                sites[index + 1] = len(sites)
        jumps = [(index, target) for index in order for target in self._targets(index)]
        for index in order:
            if isinstance(line := code[index], i.Return):
                jumps += ((index, site) for site in self.returns[program.labels[line.routine]])
        self.targets = {retry, *(target for _, target in jumps)}
        jumps = [(index, target) for index, target in jumps if target not in self.failing]
        self.parts = [order] if len(order) <= _LARGEST else self._divided(self._gathered(order), jumps)
        self.is_split = len(self.parts) > 1
        self.part_of = {index: number for number, part in enumerate(self.parts) for index in part}
        entered = list(program.resumptions)  # first, so that a choice's number is its entry's
        if self.is_split:
            entered += [retry, *(part[0] for part in self.parts)]
            entered += (target for index, target in jumps if self.part_of[index] != self.part_of[target])
        self.entries = {index: number for number, index in enumerate(dict.fromkeys(entered))}
        self.targets |= self.entries.keys()

    def _shared_labels(self, program: i.Program) -> list[int]:
        """Labels of equal switches go to one of them. Looking two characters ahead makes many."""
        labels, first = program.labels, dict[object, int]()
        shared = list(labels)
        for label, index in enumerate(labels):
            if isinstance(line := self._code[index], i.Switch) and label not in self._chosen:
                cases = tuple((chars, labels[target]) for chars, target in line.cases)
                shared[label] = first.setdefault((cases, labels[line.default], line.offset), index)
        return shared

    def _targets(self, index: int) -> list[int]:
        return [self.labels[label] for label in i.targets(self._code[index])]

    def _goes_on(self, index: int) -> bool:
        return not isinstance(self._code[index], _ENDS)

    def _reached(self, pending: list[int]) -> list[int]:
        reached = set()
        while pending:
            if (index := pending.pop()) not in reached:
                reached.add(index)
                pending += self._targets(index) + [index + 1] * self._goes_on(index)
        return sorted(reached)

    def _gathered(self, order: list[int]) -> list[int]:
        """Lowering leaves short blocks at the end of a program, far from the loops that they belong to."""
        blocks: dict[int, list[int]] = {}
        block: list[int] = []
        for index in order:
            if not block or not self._goes_on(block[-1]):
                block = blocks[index] = []
            block.append(index)
        users = Counter(target for index in order for target in set(self._targets(index)))
        gathered: list[int] = []
        for home in list(blocks):
            pending = [home]
            while pending:
                gathered += (block := blocks.pop(pending.pop(), []))
                far = (target for index in block for target in self._targets(index) if target > home + _FAR)
                pending += (to for to in far if to in blocks and len(blocks[to]) <= _ASIDE and users[to] <= 2)
        return gathered

    def _divided(self, order: list[int], jumps: list[tuple[int, int]]) -> list[list[int]]:
        """Cut where the fewest jumps cross, and above all outside loops."""
        place = {index: number for number, index in enumerate(order)}
        changes = [0] * (len(order) + 1)
        for index, target in {*jumps, *((index, index + 1) for index in order if self._goes_on(index))}:
            line = self._code[index]
            weight = _LOOP if isinstance(line, i.Jump) and line.counted else 1
            first, last = sorted((place[index], place[target]))
            changes[first + 1] += weight
            changes[last + 1] -= weight
        crossing = list(accumulate(changes))  # by the first instruction after a cut
        parts, start = [], 0
        while len(order) - start > _LARGEST:
            end = min(range(start + _LARGEST, start + _SMALLEST, -1), key=crossing.__getitem__)
            parts.append(order[start:end])
            start = end
        return [*parts, order[start:]]
