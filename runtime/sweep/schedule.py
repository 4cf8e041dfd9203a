"""When backtracking has cost more than a sweep would, and how much the sweep may then spend.

The two take turns with growing shares, and the machine is only paused meanwhile. So whichever can answer does, and a
sweep that is no help costs a bounded multiple of the backtracking.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING

from nestex.runtime.garbage import collector_paused
from nestex.runtime.meter import Meter, SpentError
from nestex.runtime.preparing import Programs
from nestex.runtime.request import MUST_ADVANCE, Report, Subject

if TYPE_CHECKING:
    from nestex.runtime.sweep.rescue import Outcome, Rescue

# The steps that backtracking may take: in any case, for each unit of `Meter.speed` past the first; for each character
# of an attempt that gets no further; and for each character of the whole search.
_AT_LEAST, _STALLED, _OVERALL = 7_500, 8, 40
_GENEROUS, _GENEROUS_UP_TO = 400, 4_000_000  # early shares are this many times the cost of the backtracking
_FEW_RECORDS, _RECORDS_A_CHARACTER = 500_000, 10  # in a log, which may also grow with the steps so far
_DEARER = 2  # a step of a sweep, than one of the machine
_A_CHARACTER = 40  # steps of a sweep that are always worth trying


class Schedule:
    """Watches one search, or a series of them on one subject."""

    def __init__(self, programs: Programs, text: Subject, pos: int, end: int, meter: Meter) -> None:
        self.programs, self.text, self.end, self._meter = programs, text, end, meter
        program = programs.optimized
        self._rescue: Rescue | None = None
        self._counts = max(1, program.weight // len(program.code))  # what counted repeats add to a linear match
        self._began, self._start, self._reached = pos, -1, pos
        self._steps = self._advanced = self._waits_for = 0
        self._used, self._cost = meter.used, 0.0

    def paused(self, origin: int, start: int, pos: int, mode: int, report: Report, natively: bool) -> "Outcome | None":
        meter, steps = self._meter, max(0, self._meter.used - self._used)
        self._used, self._steps = meter.used, self._steps + steps
        self._cost += steps / meter.speed
        if pos > self._reached or start != self._start:
            self._start, self._reached, self._advanced = start, max(pos, self._reached), self._steps
        at_least, overall = _AT_LEAST * (meter.speed - 1), float(_OVERALL * self._counts)
        if meter.max_steps is None and self.programs.pace:  # the automaton is there, and its pace is known
            at_least, overall = 0, min(overall, self.programs.pace)
        stalled = self._steps - self._advanced > _STALLED * self._counts * (self._reached - start) + at_least
        slow = self._steps > overall * (self._reached - self._began) + at_least
        if not (stalled or slow) or self._cost < self._waits_for:
            return None
        share = max(min(_GENEROUS * max(self._cost, _AT_LEAST), _GENEROUS_UP_TO), 1.5 * self._cost)
        share += _A_CHARACTER * (self.end - start) / meter.speed
        outcome = self._rescued(
            share, natively, lambda rescue: rescue.search(origin, start, mode, report, self._reached)
        )
        if outcome and self._rescue and self.programs.for_sweeps.reads_all:
            self.programs.pace = _DEARER * self._rescue.allowance.moved / (self.end - start + 1)
        if outcome:
            self._began, self._steps, self._advanced = start, 0, 0
        self._waits_for = int(self._cost * (1.25 if outcome else 3))
        return outcome

    def is_guided(self, pos: int) -> bool:
        return self._rescue is not None and self._rescue.guided_from == pos

    def goes_on(self, pos: int, mode: int, report: Report) -> "Outcome | None":
        """The next search of a series, while the guide lasts."""
        if not (rescue := self._rescue) or not self.is_guided(pos) or mode & MUST_ADVANCE:
            return None
        share = _GENEROUS_UP_TO + _A_CHARACTER * (self.end - pos)
        return self._rescued(share, rescue.natively, lambda rescue: rescue.next_search(mode, report))

    def _rescued(self, share: float, natively: bool, search: "Callable[[Rescue], Outcome]") -> "Outcome | None":
        meter = self._meter
        if not self._rescue:
            with meter.preparing():
                from nestex.runtime.sweep.rescue import Rescue  # most long matches never need it

                self._rescue = Rescue(self.programs.for_sweeps, self.text, self.end, meter)
        self._rescue.allowance.left, self._rescue.natively = share, natively
        self._rescue.allowance.records = _FEW_RECORDS + _RECORDS_A_CHARACTER * self.end + meter.used // 2
        try:
            with collector_paused():  # the sweep lets go of its records by itself
                return search(self._rescue)
        except SpentError:
            return None
        finally:
            self._used = meter.used
