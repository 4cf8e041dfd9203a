"""What a back end is asked, and where it leaves what it has to say beyond a match's spans."""

from collections.abc import Callable, Sequence
from mmap import mmap
from typing import NamedTuple

from nestex.runtime.program import Event
from nestex.translator.graph import Expr

Subject = str | bytes | bytearray | memoryview | mmap
Spans = tuple[int, ...]  # the start and end of each group, -1 where unset

# The bits of a mode.
ANCHORED = 1  # try only at the first position
MUST_ADVANCE = 2  # a match may not end at the first position
VERDICT = 4  # with the first, for a match that must reach the end: its groups are not wanted

# What `bulk.py` gives for each match: the first set group of some, a fixed text, or the text since the match before.
Part = tuple[int, ...] | str | bytes | None
BEFORE = None

NOTES_EACH = 16  # failures reported for one expectation


class Failure(NamedTuple):
    expected: Expr
    marks: Sequence[int]  # of the open rules, innermost first: see `read_scope_mark`
    wanted: tuple[int, int]  # the span that a backreference looked for, or -1s


# The event, its node, the position, the registers (live: copy them) and the number of choices.
Observer = Callable[[Event, Expr, int, list[int], int], None]


class Report:
    def __init__(self, probe: int = -1, observer: Observer | None = None) -> None:
        self.probe, self.observer = probe, observer
        self.log: Sequence[int] = ()
        self.furthest = -1
        self.failures: list[Failure] = []  # those at `probe`
        self.guide: Sequence[int] = ()  # see `program.Fork`
        self.unread = 0  # turns, at its end
        self.start = -1  # of the first attempt, if that is past where the search began
        self.reach = -1  # how far the Python back end has looked, if the program tracks that
        self.paused = -1  # where the run did, if it did
