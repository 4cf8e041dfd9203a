"""When backtracking has cost more than a sweep would, and how much the sweep may then spend.

The two take turns with growing shares, and the machine is only paused meanwhile. So whichever can answer does, and a
sweep that is no help costs a bounded multiple of the backtracking.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, NamedTuple

from nestex.runtime.garbage import collector_paused
from nestex.runtime.meter import Meter, SpentError
from nestex.runtime.preparing import Programs
from nestex.runtime.request import ANCHORED, MUST_ADVANCE, Report, Subject
from nestex.runtime.stages import Stage

if TYPE_CHECKING:
    from nestex.runtime.sweep.rescue import Outcome, Rescue

# The steps that backtracking may take: in any case, for each unit of `Meter.speed` past the first; for each character
# of an attempt that gets no further; and for each character of the whole search.
_AT_LEAST, _STALLED, _OVERALL = 7_500, 8, 40
_MOST_STARTS = 1 << 18
TRUSTED = 24  # calls that begin with a sweep, for each but the first in which backtracking got stuck
_DEARER, _DEARER_THAN_COMPILED = 2, 10  # a step of a sweep, than one of the machine


class Share(NamedTuple):
    moving: int  # steps of the kernels and of the machine
    building: int  # steps of Python, which makes the automaton
    records: int  # in a log


def _share(meter: Meter, steps: int, length: int) -> Share:
    """Enough for a real grammar on that much text, and more the more `steps` backtracking has taken."""
    spare = (1 << 62) if meter.max_steps is None else (meter.max_steps - meter.used) * 3 // 4
    moving, building = 100_000 + 40 * length + 2 * steps, 3_000_000 + 2 * steps // meter.speed
    return Share(min(moving, spare), min(building, spare), 500_000 + 10 * length + steps // 2)


class Schedule:
    """Watches one search, or a series of them on one subject."""

    def __init__(self, programs: Programs, text: Subject, pos: int, end: int, meter: Meter) -> None:
        self.programs, self.text, self.end, self._meter = programs, text, end, meter
        program = programs.optimized
        self._rescue: Rescue | None = None
        self._counts = max(1, program.weight // len(program.code))  # what counted repeats add to a linear match
        self._began, self._start, self._reached = pos, -1, pos
        self._steps = self._advanced = 0  # of the current search, in all and until it last got further
        self._used, self._cost, self._waits_for = meter.used, 0, 0
        self._starts = 0  # that the next sweep takes on: the more, the more often a search has been stuck

    def paused(self, origin: int, start: int, pos: int, mode: int, report: Report, stage: Stage) -> "Outcome | None":
        steps, self._used = max(0, self._meter.used - self._used), self._meter.used
        self._steps, self._cost = self._steps + steps, self._cost + steps
        if pos > self._reached or start != self._start:
            self._start, self._reached, self._advanced = start, max(pos, self._reached), self._steps
        if self._cost < self._waits_for or not self._is_stuck(start, stage):
            return None
        return self.sweep(origin, start, mode, report, stage > Stage.PYTHON)

    def sweep(self, origin: int, start: int, mode: int, report: Report, natively: bool) -> "Outcome | None":
        last, programs = max(self._reached, start + self._starts), self.programs
        outcome = self._rescued(start, natively, lambda run: run.search(origin, start, mode, report, last))
        if not (outcome and self._rescue):
            self._starts, self._waits_for, programs.wins = 0, 3 * self._cost, 0
            return None
        moved = self._rescue.allowance.moved
        self._began, self._steps, self._advanced = start, 0, 0
        self._starts, self._waits_for = min(_MOST_STARTS, 4 * (last - start + 16)), self._cost + moved
        if self._rescue.prepared.reads_all and mode & ANCHORED:
            programs.pace = moved / (self.end - start + 1)
            programs.wins += TRUSTED if self._cost else -1
        return outcome

    def _is_stuck(self, start: int, stage: Stage) -> bool:
        at_least, overall = _AT_LEAST * (self._meter.speed - 1), float(_OVERALL * self._counts)
        if self._meter.max_steps is None and self.programs.pace:  # the automaton is there, and its pace is known
            dearer = _DEARER_THAN_COMPILED if stage is Stage.COMPILED else _DEARER
            at_least, overall = 0, min(overall, dearer * self.programs.pace)
        stalled = self._steps - self._advanced > _STALLED * self._counts * (self._reached - start) + at_least
        return stalled or self._steps > overall * (self._reached - self._began) + at_least

    def is_guided(self, pos: int) -> bool:
        return self._rescue is not None and self._rescue.guided_from == pos

    def goes_on(self, pos: int, mode: int, report: Report) -> "Outcome | None":
        """The next search of a series, while the guide lasts."""
        if not (rescue := self._rescue) or not self.is_guided(pos) or mode & MUST_ADVANCE:
            return None
        return self._rescued(pos, rescue.natively, lambda rescue: rescue.next_search(mode, report))

    def _rescued(self, start: int, natively: bool, search: "Callable[[Rescue], Outcome]") -> "Outcome | None":
        meter = self._meter
        if not self._rescue:
            with meter.preparing():
                from nestex.runtime.sweep.rescue import Rescue  # most long matches never need it

                self._rescue = Rescue(self.programs.for_sweeps, self.text, self.end, meter)
        self._rescue.allowance.renew(_share(meter, self._cost, self.end - start))
        self._rescue.natively = natively
        # The error is dropped first: its frames would keep a whole log alive through the collection that follows.
        with collector_paused():
            try:
                return search(self._rescue)
            except SpentError:
                return None
            finally:
                self._used = meter.used
