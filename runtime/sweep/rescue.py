"""A search by the Python back end that forgets the starts and the choices which a sweep finds dead."""

from itertools import islice, takewhile
from typing import NamedTuple

from nestex.runtime.interpreter import Backtracking, Entry, Interpreter, Stop
from nestex.runtime.meter import Meter
from nestex.runtime.program import Program, expectation_key
from nestex.runtime.request import ANCHORED, MUST_ADVANCE, Report, Spans, Subject
from nestex.runtime.sweep.lowering import lower_sweepable
from nestex.runtime.sweep.mover import Mover, Question, SpentError, Verdict
from nestex.runtime.sweep.points import Point
from nestex.runtime.sweep.reading import Reader, layouts
from nestex.runtime.sweep.stacks import BEYOND, Label
from nestex.translator.graph import Expr
from nestex.translator.plan import Plan

_FUEL = 1024
_EARNED = 200  # steps for each character
_LABELS = 32  # for the choices of one sweep: more would keep equal continuations apart
_FEW_FAILURES, _FAILURES_A_CHARACTER = 100, 3
_MARGIN = 200  # characters past the machine's furthest failure, after which a choice is worth following
_SHORT_MARGIN = 24  # the same, where no harm comes of keeping it
_FIRST_DISTANCE = 1000  # characters back from there to the earliest choice that is swept
_DEEPEST = 12  # sweeps within parts that a sweep matches apart; each takes Python's stack


class Prepared:
    """What the sweeps of one matcher share."""

    def __init__(self, plan: Plan, binary: bool) -> None:
        self.sweepable = lower_sweepable(plan)
        self.interpreter = Interpreter(self.sweepable.program, binary)
        self.layouts = layouts(self.sweepable.program)


class Allowance:
    """A share of a meter. It keeps no fuel, so runs may nest."""

    def __init__(self, meter: Meter) -> None:
        self.meter, self.max_memory = meter, meter.max_memory
        self.used = self._most = self._share = self._lead = 0

    def renew(self, share: int, paused_at: int) -> None:
        self._most, self._share, self._lead = self.used + share, share, paused_at

    def gained(self, pos: int) -> None:
        """A run that is ahead of the paused one and still advancing is the better bet, so its budget is topped up."""
        if pos > self._lead:
            self._most = min(self._most + _EARNED * (pos - self._lead), self.used + self._share)
            self._lead = pos

    def spend(self, steps: int) -> None:
        self.used += steps
        self.meter.swept += steps
        self.meter.spend(steps)
        if self.used > self._most:
            raise SpentError

    def begin(self, program: Program, length: int) -> int:
        return _FUEL

    def end(self, fuel: int) -> None:
        self.spend(_FUEL - fuel + 10)

    def refuel(self, fuel: int, instruction: int, start: int, position: int) -> int:
        self.end(fuel)
        return _FUEL

    def check_clock(self) -> None:
        self.meter.check_clock()

    def out_of_memory(self) -> None:
        raise SpentError


class Outcome(NamedTuple):
    """The match; or none before `resume`; or, with neither, none at all."""

    spans: Spans | None = None
    resume: int | None = None


class Rescue:
    """For one subject.

    Matching an atomic group apart is exact, but where they nest each level may match the next many times. A `loose`
    sweep goes through them instead. It stops at the furthest failure so far, for the machine might get no further.
    """

    def __init__(self, prepared: Prepared, text: Subject, end: int, meter: Meter, loose: bool) -> None:
        self.prepared, self.text, self.end = prepared, text, end
        self.allowance, self.loose = Allowance(meter), loose
        self.mover = Mover(prepared.sweepable, loose, text, end, meter.max_memory, self.allowance.spend, self._apart)
        self._reader = Reader(self.mover, prepared.layouts)
        self.swept = range(0)  # the starts of which only `_left` remain to be tried
        self._left: list[Label] = []
        self._origin = self._mode = self._depth = 0

    def search(self, origin: int, start: int, mode: int, report: Report, reached: int) -> Outcome:
        """Go on from `start` with a search that began at `origin`. The starts up to `reached` are swept together."""
        self._origin, self._mode, self._depth = origin, mode, 0
        sweepable = self.prepared.sweepable
        last = origin if mode & ANCHORED or sweepable.anchored else self.end
        while start <= last:
            if start not in self.swept:
                verdict = self._sweep_starts(range(start, min(max(start, reached), last) + 1), report)
                # An attempt that fails far ahead is likely to be repeated by the starts on its way.
                reached = verdict.ended if reached <= start else 0
            while self._left and self._left[-1].last < start:
                self._left.pop()
            start = min(self.swept.stop, max(start, self._left[-1].first) if self._left else BEYOND)
            if start in self.swept:
                stopped = self._run(Entry(0, start), report)
                if stopped:
                    return Outcome(stopped.spans)
                start += 1
            elif start <= last and reached <= start and not sweepable.reads_origin:
                return Outcome(resume=start)
        return Outcome()

    def _question(self, report: Report, horizon: int = BEYOND) -> Question:
        keys = {expectation_key(failure.expected) for failure in report.failures}

        def noted(expr: Expr) -> bool:
            return bool(keys) if self.loose else expectation_key(expr) in keys

        if self.loose and self.prepared.sweepable.program.expects:
            horizon = min(horizon, max(report.furthest, report.probe))
        return Question(self._origin, self._origin if self._mode & MUST_ADVANCE else -1, report.probe, noted, horizon)

    def _sweep_starts(self, starts: range, report: Report) -> Verdict:
        if len(starts) == 1:  # under one label for any start, so that what is known of its steps serves again
            verdict = self.mover.sweep({starts.start: self.mover.start(Label(0, BEYOND))}, self._question(report))
            self.swept, self._left = starts, [Label(starts.start, starts.start)] if verdict.alive else []
        else:
            verdict = self.mover.sweep({}, self._question(report), starts)
            self.swept = range(starts.start, min(starts.stop, max(verdict.undecided, verdict.first + 1)))
            self._left = sorted(verdict.alive, reverse=True)
        if not verdict.alive:
            report.furthest = max(report.furthest, verdict.furthest)
        return verdict

    def _run(self, entry: Entry, report: Report) -> Stop | None:
        self._depth += 1
        entry = entry._replace(pruner=self._pruner(report))
        mode, interpreter = self._mode | ANCHORED, self.prepared.interpreter
        stopped = interpreter.enter(self.text, self._origin, self.end, mode, self.allowance, report, entry)
        self._depth -= 1
        return stopped

    def _pruner(self, report: Report) -> "_Pruner | None":
        return _Pruner(self, report) if self._depth <= _DEEPEST else None

    def _apart(self, point: Point, pos: int, report: Report) -> Stop | None:
        return self._run(Entry(point.pc + 1, pos, self.mover.points.written(point.registers, pos)), report)

    def forget_dead_choices(self, machine: Backtracking, report: Report, horizon: int) -> None:
        """Ever more of the latest choices are swept, until one is alive.

        A sweep costs as much as its earliest choice lies back, so that distance grows by degrees too.
        """
        choices, count, distance = machine.choices, _LABELS, _FIRST_DISTANCE
        question = self._question(report, horizon)
        while choices:
            distance = max(distance, horizon - choices[-1][1])
            count = _nearby(machine, count, horizon - distance)
            together = -(-count // _LABELS)
            verdict = self.mover.sweep(self._reader.arrivals(machine, count, together), question)
            dead = min(count, verdict.first * together)
            # One that would end an atomic group takes that group's other choices with it, so all go or none.
            free = dead
            for label, height in sorted(verdict.cuts, reverse=True):
                if label * together < free and height < len(choices) - free:
                    free = label * together
            if not verdict.alive:
                report.furthest = max(report.furthest, verdict.furthest)
            if free and verdict.alive and self.prepared.sweepable.program.expects and not self.loose:
                # An atomic part may yet forget the living, and then their failures never happen.
                self.forget_if_all_dead(machine, len(choices) - free, report, horizon)
            else:
                del choices[len(choices) - free :]
            if verdict.alive and (together == 1 or free < dead):
                return
            count, distance = (together, distance) if verdict.alive else (max(_LABELS, 8 * count), 4 * distance)

    def forget_if_all_dead(self, machine: Backtracking, height: int, report: Report, horizon: int) -> None:
        count = len(machine.choices) - height
        verdict = self.mover.sweep(self._reader.arrivals(machine, count, count), self._question(report, horizon))
        if verdict.alive or any(cut < height for _, cut in verdict.cuts):
            self._reader.forget()  # the machine may now raise a mark's flag in a frame that has been read
        else:
            report.furthest = max(report.furthest, verdict.furthest)
            del machine.choices[height:]


def _nearby(machine: Backtracking, most: int, earliest: int) -> int:
    """How many of the latest choices lie at that position or after it."""
    latest = islice(reversed(machine.choices), most)
    return sum(1 for _ in takewhile(lambda choice: choice[1] >= earliest, latest))


class _Pruner:
    """Told of each failure of one run. It sweeps when they outnumber what the run has gained."""

    def __init__(self, rescue: Rescue, report: Report) -> None:
        self.rescue, self.report = rescue, report
        self.reached, self.credit, self.patience = -1, _FEW_FAILURES, _FEW_FAILURES

    def thin(self, machine: Backtracking, height: int, pos: int) -> None:
        self.rescue.forget_if_all_dead(machine, height, self.report, pos + _SHORT_MARGIN)

    def failed(self, machine: Backtracking, pos: int) -> None:
        self.credit -= 1
        if pos > self.reached:
            self.credit = min(self.patience, self.credit + _FAILURES_A_CHARACTER * (pos - self.reached))
            self.reached = pos
            self.rescue.allowance.gained(pos)
        rescue = self.rescue
        if self.credit < 0:
            before = rescue.allowance.used
            rescue.forget_dead_choices(machine, self.report, self.reached + _MARGIN)
            self.credit = self.patience = _FEW_FAILURES + (rescue.allowance.used - before) // 20
