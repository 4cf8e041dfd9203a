"""The rules that were open at a failure. There may be millions, so each is read only when it is wanted."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any, NamedTuple

from nestex.runtime.program import read_scope_mark, scope_mark
from nestex.runtime.request import Failure

Timer = Callable[[Iterable[Any]], Iterator[Any]]  # as `Runs.timed`
_BATCH = 1 << 16  # marks between looks at the clock
_APART = scope_mark(0) - scope_mark(1)
_HIGHEST = scope_mark(0) + _APART - 1


class Stack(NamedTuple):
    marks: Sequence[int] = ()  # innermost first

    def outwards(self) -> Iterator[tuple[int, int]]:
        """Each rule's group and where it began."""
        return map(read_scope_mark, self.marks)

    def inwards(self) -> Iterator[tuple[int, int]]:
        return map(read_scope_mark, reversed(self.marks))

    def outermost(self, depth: int) -> "Stack":
        return Stack(self.marks[max(0, len(self.marks) - depth) :])

    def groups(self, timed: Timer = iter) -> list[int]:
        """Outermost first. This is several times quicker than reading each mark."""
        batches = (self.marks[max(0, end - _BATCH) : end] for end in range(len(self.marks), 0, -_BATCH))
        return [(_HIGHEST - mark) // _APART for batch in timed(batches) for mark in reversed(batch)]


def stack_of(failures: list[Failure]) -> Stack:
    """That of the first, which is the most natural reading."""
    return Stack(failures[0].marks if failures else ())
