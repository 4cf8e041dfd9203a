"""Holds the Python back end to its memory cap, by counting what one run refers to."""

from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any

# Bytes, with the numbers inside.
_CELL, _CHOICE, _UNDO, _LOGGED = 80, 150, 90, 24
_SLACK = 1.125  # of the cap, that a run may reach before it is counted
_BETWEEN_CLOCKS = 20_000


class Footprint:
    """Counting the stack takes time, so it is done only when all that was pushed since could pass the cap."""

    def __init__(self, cap: int, check_clock: Callable[[], None]) -> None:
        self._cap, self._check_clock = cap, check_clock
        self._cells = self._pushed = 0  # at the last count

    def is_over(self, pushed: int, stack: Any, choices: Sequence[Any], trail: int, log: int) -> bool:
        """`pushed` is a bound on the cells made so far."""
        lists = _CHOICE * len(choices) + _UNDO * trail + _LOGGED * log
        if lists <= self._cap and lists + _CELL * (self._cells + pushed - self._pushed) > _SLACK * self._cap:
            self._cells, self._pushed = self._count([None, *(choice[2] for choice in choices), stack]), pushed
            return lists + _CELL * self._cells > self._cap
        return lists > self._cap

    def _count(self, stacks: list[Any]) -> int:
        """What a stack shares with any earlier one, it shares with the one just before it."""
        total = visited = 0
        for earlier, cell in pairwise(stacks):
            theirs: set[int] = set()
            ours: dict[int, int] = {}  # the total before each cell, while the earlier stack may yet come to it
            while cell is not None and cell is not earlier and id(cell) not in theirs:
                if earlier is not None:
                    if id(earlier) in ours:
                        total = ours[id(earlier)]
                        break
                    ours[id(cell)] = total
                    theirs.add(id(earlier))
                    earlier = earlier[1]
                value, cell = cell
                total += 1 + len(value) // 4 if type(value) is tuple else 1
                if (visited := visited + 1) % _BETWEEN_CLOCKS == 0:
                    self._check_clock()
        return total
