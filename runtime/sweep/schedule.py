"""When backtracking has cost more than a sweep would, and how much the sweep may then spend.

The two take turns with growing shares, and the machine is only paused meanwhile. So whichever can answer does, and a
sweep that is no help costs a bounded multiple of the backtracking.
"""

from typing import TYPE_CHECKING

from nestex.runtime.garbage import collector_paused
from nestex.runtime.meter import Meter
from nestex.runtime.preparing import Programs
from nestex.runtime.request import Report, Subject

if TYPE_CHECKING:
    from nestex.runtime.sweep.rescue import Outcome, Rescue


# By `Meter.speed`, the steps that backtracking may take: in any case, for each character of an attempt that gets no
# further, and for each character of the whole search.
_AT_LEAST, _STALLED, _OVERALL = (-7_500, 7_500), (3, 0.09), (34, 6)  # each a base, and more for each unit of speed
_KEPT_SETS = 10_000  # from one search of a series to the next
_GENEROUS, _GENEROUS_UP_TO = 20, 1_500_000  # early shares are this many times the cost of the backtracking


class Schedule:
    """Watches one search, or a series of them on one subject."""

    def __init__(self, programs: Programs, text: Subject, pos: int, end: int, meter: Meter) -> None:
        self.programs, self.text, self.end, self._meter = programs, text, end, meter
        program = programs.optimized
        self._rescue: Rescue | None = None
        self._counts = max(1, program.weight // len(program.code))  # what counted repeats add to a linear match
        self._began, self._start, self._reached = pos, -1, pos
        self._steps = self._advanced = self._waits_for = 0
        self._used = meter.used
        self._cost, self._loose = 0.0, False  # the second is the kind of sweep to try next

    def paused(self, origin: int, start: int, pos: int, mode: int, report: Report) -> "Outcome | None":
        speed, steps = self._meter.speed, max(0, self._meter.used - self._used)
        at_least, if_stalled, overall = (base + more * speed for base, more in (_AT_LEAST, _STALLED, _OVERALL))
        self._used, self._steps = self._meter.used, self._steps + steps
        self._cost += steps / speed
        same_attempt = start == self._start
        if pos > self._reached or not same_attempt:
            self._start, self._reached, self._advanced = start, max(pos, self._reached), self._steps
        stalled = self._steps - self._advanced > if_stalled * self._counts * (self._reached - start) + at_least
        slow = self._steps > overall * self._counts * (self._reached - self._began) + at_least
        if not (stalled or slow) or self._cost < self._waits_for:
            return None
        share = max(min(_GENEROUS * self._cost, _GENEROUS_UP_TO), 1.5 * self._cost)
        outcome = self.rescue(origin, start, mode, report, int(share), 0 if same_attempt else self._reached)
        if outcome:
            self._began, self._steps, self._advanced = start, 0, 0
        self._waits_for = int(self._cost * (1.25 if outcome else 3))
        return outcome

    def has_swept(self, pos: int) -> bool:
        rescue = self._rescue
        return rescue is not None and pos in rescue.swept and not rescue.prepared.sweepable.reads_origin

    def goes_on(self, pos: int, mode: int, report: Report) -> "Outcome | None":
        """The next search of a series, while it is among starts that have been swept."""
        if not (rescue := self._rescue) or not self.has_swept(pos):
            return None
        outcome = self.rescue(pos, pos, mode, report, _GENEROUS_UP_TO + _GENEROUS * len(rescue.swept), 0)
        rescue.swept = rescue.swept if outcome else range(0)
        return outcome

    def rescue(self, origin: int, start: int, mode: int, report: Report, share: int, reached: int) -> "Outcome | None":
        from nestex.runtime.sweep.mover import SpentError  # most long matches never need these
        from nestex.runtime.sweep.rescue import Rescue

        with self._meter.preparing():
            prepared, rescue = self.programs.for_sweeps, self._rescue
        if rescue is None or rescue.loose != self._loose:
            rescue = self._rescue = Rescue(prepared, self.text, self.end, self._meter, self._loose)
        if rescue.prepared.sweepable.reads_origin:
            rescue.swept = range(0)
        rescue.allowance.renew(share, self._reached)
        try:
            with collector_paused():  # the sweep lets go of its sets by itself
                outcome = rescue.search(origin, start, mode, report, reached)
                if not self._meter.in_series or len(rescue.mover.forest) > _KEPT_SETS:
                    rescue.mover.forget()
            return outcome
        except SpentError:
            self._loose = prepared.sweepable.nests and not rescue.loose  # either kind may be the one that helps
            return None
        finally:
            self._used = self._meter.used
