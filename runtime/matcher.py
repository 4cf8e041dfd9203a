"""Runs one program on the right back end."""

from typing import TYPE_CHECKING, NamedTuple

from nestex.runtime.compiling import BACKENDS as BACKENDS
from nestex.runtime.compiling import Backend as Backend
from nestex.runtime.compiling import Compiling
from nestex.runtime.interpreter import Interpreter
from nestex.runtime.lowering import lower
from nestex.runtime.meter import DEFAULT_MEMORY, Meter
from nestex.runtime.request import MUST_ADVANCE, Report, Spans, Subject
from nestex.translator.graph import Graph
from nestex.translator.optimize import make_plan
from nestex.translator.plan import EVERY_OPTIMIZATION, Goal, Optimization, Purpose

if TYPE_CHECKING:
    from nestex.runtime.sweep.rescue import Outcome, Prepared
    from nestex.runtime.sweep.schedule import Schedule


class Settings(NamedTuple):
    """How a pattern is run. Nothing here changes an answer."""

    backend: Backend = "auto"
    max_memory: int = DEFAULT_MEMORY
    optimizations: Optimization = EVERY_OPTIMIZATION
    sweeps_eagerly: bool = False  # at every start and failure, to test the sweep


class _MoveToNativeError(Exception):
    pass


class _OvertakenError(Exception):
    """A sweep got further than the run that was paused for it."""

    def __init__(self, outcome: "Outcome") -> None:
        self.outcome = outcome


class Matcher(Compiling):
    """Safe across threads: a run's state is its own."""

    def __init__(self, graph: Graph, goal: Goal, binary: bool, settings: Settings) -> None:
        plan = make_plan(graph, goal, settings.optimizations)
        observes = goal.purpose is Purpose.OBSERVE
        super().__init__(binary, "python" if observes else settings.backend, settings.max_memory)
        self.program = lower(plan)
        self._graph, self._goal, self._settings = graph, goal, settings
        self._sweeps = Optimization.SWEEP in settings.optimizations and not observes and not plan.needs.defeats_sweep
        self._interpreter: Interpreter | None = None
        self._prepared: Prepared | None = None

    def search(self, text: Subject, origin: int, end: int, mode: int, meter: Meter, report: Report) -> Spans | None:
        meter.subject, outcome, pos = text, None, origin
        if (schedule := meter.schedule) is not None:
            if meter.in_series and schedule.program is self.program and schedule.text is text:
                outcome = schedule.goes_on(pos, mode, report)
            else:
                meter.schedule = None
        while True:
            if outcome is not None:
                if outcome.resume is None:
                    return outcome.spans
                pos, mode = outcome.resume, mode & ~MUST_ADVANCE
            if self._sweeps and self._settings.sweeps_eagerly:
                meter.begin(self.program, end - pos)
                outcome = self._schedule(text, pos, end, meter).rescue(pos, pos, mode, report, 1 << 40, pos * 3, True)
                continue
            try:
                return self._backtrack(text, pos, end, mode, meter, report)
            except _OvertakenError as overtaken:
                outcome = overtaken.outcome

    def _backtrack(self, text: Subject, pos: int, end: int, mode: int, meter: Meter, report: Report) -> Spans | None:
        native, before = self._starts_native(meter, text), meter.used - meter.swept

        def pause(start: int, position: int) -> None:
            meter.reached = max(meter.reached, position)
            if self._sweeps:
                schedule = self._schedule(text, pos, end, meter)
                if outcome := schedule.paused(pos, start, position, mode, report, native):
                    raise _OvertakenError(outcome)
            if not native and self._moves_to_native(meter, text, meter.used - meter.swept - before, end - pos):
                raise _MoveToNativeError

        if not native:
            self._interpreter = self._interpreter or Interpreter(self.program, self.binary)
            try:
                stopped = self._interpreter.run(text, pos, end, mode, meter, report, pause)
                return stopped and stopped.spans
            except _MoveToNativeError:
                native = True
                report.failures.clear()
            finally:
                self._interpreted(meter.used - meter.swept - before)
            meter.used = before + meter.swept
        found: Spans | None = self._run_native(text, pos, end, mode, meter, report, pause)
        return found

    def _schedule(self, text: Subject, pos: int, end: int, meter: Meter) -> "Schedule":
        if meter.schedule is None:
            from nestex.runtime.sweep.schedule import Schedule

            meter.schedule = Schedule(self.program, self._prepare_sweep, text, pos, end, meter)
        return meter.schedule

    def _prepare_sweep(self) -> "Prepared":
        from nestex.runtime.sweep.rescue import Prepared

        if self._prepared is None:
            # A second character would have to be asked for at each position.
            plan = make_plan(self._graph, self._goal, self._settings.optimizations & ~Optimization.SECOND, tallies=True)
            self._prepared = Prepared(plan, self.binary)
        return self._prepared
