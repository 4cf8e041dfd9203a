"""Sets of stacks, as tries that share their tails. Equal sets are one object, so comparing them costs nothing."""

from collections.abc import Iterable
from typing import Any, NamedTuple

BEYOND = 1 << 62


class Label(NamedTuple):
    """Whose continuation a stack is: that of some of these starts or choices, and surely of the first."""

    first: int
    last: int


class Stacks:
    """`edges` maps each top to the stacks below it. `bottom` is the label of the empty stack, if the set has it."""

    __slots__ = ("bottom", "edges", "first", "last", "steps")

    first: int
    last: int

    def __init__(self, edges: dict[Any, "Stacks"], bottom: Label | None) -> None:
        self.edges, self.bottom = edges, bottom
        first, last = bottom or (BEYOND, -1)
        for below in edges.values():
            first, last = below.first if below.first < first else first, below.last if below.last > last else last
        self.first, self.last = first, last  # of all its labels
        self.steps: dict[object, Any] = {}  # where these continuations go, by character


class Forest:
    """Makes the sets. `work` counts what that costs, in steps of the Python back end."""

    def __init__(self) -> None:
        self.empty = Stacks({}, None)
        self.work = 0
        self._sets: dict[object, Stacks] = {}
        self._unions: dict[tuple[Stacks, Stacks], Stacks] = {}

    def __len__(self) -> int:
        return len(self._sets) + len(self._unions) // 4

    def forget(self) -> None:
        """Let go of every set that is not in use. Those that are stay right, but may get twins."""
        for stacks in self._sets.values():
            stacks.steps.clear()
        self._sets.clear()
        self._unions.clear()

    def count(self, roots: Iterable[Stacks]) -> int:
        """The sets that these are made of."""
        seen = set(roots)
        pending = list(seen)
        while pending:
            fresh = set(pending.pop().edges.values()) - seen
            seen |= fresh
            pending += fresh
        self.work += len(seen)
        return len(seen)

    def make(self, edges: dict[Any, Stacks], bottom: Label | None = None) -> Stacks:
        if not edges and not bottom:
            return self.empty
        key = frozenset(edges.items()), bottom
        found = self._sets.get(key)
        if found is None:
            found = self._sets[key] = Stacks(edges, bottom)
        self.work += 3 + len(edges) // 2
        return found

    def push(self, top: object, below: Stacks) -> Stacks:
        return self._sets.get((top, below)) or self._sets.setdefault((top, below), self.make({top: below}))

    def union(self, left: Stacks, right: Stacks) -> Stacks:
        if left is right or right is self.empty:
            return left
        if left is self.empty:
            return right
        unions, pending = self._unions, [(left, right)]
        while pending:
            if (pair := pending[-1]) in unions:
                pending.pop()
                continue
            ours, theirs = pair
            edges, waiting = ours.edges.copy(), len(pending)
            for top, below in theirs.edges.items():
                other = edges.setdefault(top, below)
                if other is not below:
                    if merged := unions.get((other, below)):
                        edges[top] = merged
                    else:
                        pending.append((other, below))
            self.work += 2
            if len(pending) == waiting:
                unions[pair] = self.make(edges, _joined(ours.bottom, theirs.bottom))
        return unions[left, right]

    def add(self, sets: dict[Any, Stacks], key: object, stacks: Stacks) -> None:
        other = sets.setdefault(key, stacks)
        if other is not stacks:
            sets[key] = self._unions.get((other, stacks)) or self.union(other, stacks)


def _joined(left: Label | None, right: Label | None) -> Label | None:
    return Label(min(left.first, right.first), max(left.last, right.last)) if left and right else left or right
