"""Runs one program on the right back end."""

from contextlib import suppress
from functools import cached_property
from time import monotonic
from typing import TYPE_CHECKING, NamedTuple

from nestex.runtime.compiling import BACKENDS as BACKENDS
from nestex.runtime.compiling import CALL_COST, Compiling
from nestex.runtime.compiling import Backend as Backend
from nestex.runtime.interpreter import Interpreter
from nestex.runtime.lowering import lower
from nestex.runtime.meter import DEFAULT_MEMORY, Meter
from nestex.runtime.program import Program
from nestex.runtime.request import MUST_ADVANCE, Report, Spans, Subject
from nestex.translator.graph import Graph
from nestex.translator.optimize import optimize, plain_plan
from nestex.translator.plan import EVERY_OPTIMIZATION, NO_OPTIMIZATION, Goal, Optimization, Purpose

if TYPE_CHECKING:
    from nestex.runtime.sweep.rescue import Outcome, Prepared
    from nestex.runtime.sweep.schedule import Schedule

_OPTIMIZING_COST = 100  # steps of the plain plan that take as long, for each of its nodes
_MOST_PLAIN_STEPS, _STEPS_A_CHARACTER = 200_000, 4


class Settings(NamedTuple):
    """How a pattern is run. Nothing here changes an answer."""

    backend: Backend = "auto"
    max_memory: int = DEFAULT_MEMORY
    optimizations: Optimization = EVERY_OPTIMIZATION
    sweeps_eagerly: bool = False  # at every start and failure, to test the sweep


class _MoveOnError(Exception):
    """The run is to begin again, at the next stage."""


class _OvertakenError(Exception):
    """A sweep got further than the run that was paused for it."""

    def __init__(self, outcome: "Outcome") -> None:
        self.outcome = outcome


class Matcher(Compiling):
    """Safe across threads: a run's state is its own.

    Under `auto` each stage comes when the one before has cost as much as it would: the plan as it was written, then
    optimized, then native code.
    """

    def __init__(self, graph: Graph, goal: Goal, binary: bool, settings: Settings) -> None:
        if goal.purpose is Purpose.OBSERVE:
            settings = settings._replace(backend="python", optimizations=NO_OPTIMIZATION)
        super().__init__(binary, settings.backend, settings.max_memory)
        self._settings, self._plan = settings, plain_plan(graph, goal, settings.optimizations)
        self._sweeps = Optimization.SWEEP in settings.optimizations and not self._plan.needs.defeats_sweep
        # The order of what an error expected must not depend on how often the pattern has run.
        begins_plain = settings.backend == "auto" and goal.purpose is not Purpose.EXPLAIN
        begins_plain &= settings.max_memory >= DEFAULT_MEMORY  # the plain plan keeps more choices
        self._plain_steps = min(_OPTIMIZING_COST * self._plan.size, _MOST_PLAIN_STEPS) if begins_plain else 0

    @cached_property
    def program(self) -> Program:  # type: ignore[override]
        return lower(optimize(self._plan, self._settings.optimizations))

    @cached_property
    def _interpreter(self) -> Interpreter:
        return Interpreter(self.program, self.binary)

    @cached_property
    def _plain_interpreter(self) -> Interpreter:
        return Interpreter(lower(self._plan), self.binary)

    @cached_property
    def _prepared(self) -> "Prepared":
        from nestex.runtime.sweep.rescue import Prepared

        # A second character would have to be asked for at each position.
        enabled = self._settings.optimizations & ~Optimization.SECOND
        return Prepared(optimize(self._plan, enabled, tallies=True), self.binary)

    def search(self, text: Subject, origin: int, end: int, mode: int, meter: Meter, report: Report) -> Spans | None:
        meter.subject, outcome, pos = text, None, origin
        if "program" not in vars(self):
            if (end - pos) * _STEPS_A_CHARACTER < self._plain_steps and meter.max_steps is None:
                with suppress(_MoveOnError):
                    return self._run_plain(text, pos, end, mode, meter, report)
            began = monotonic()
            assert self.program
            meter.deadline += monotonic() - began  # preparing is not matching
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

    def _run_plain(self, text: Subject, pos: int, end: int, mode: int, meter: Meter, report: Report) -> Spans | None:
        before = meter.used

        def pause(start: int, position: int) -> None:
            if meter.used - before > self._plain_steps:
                raise _MoveOnError

        try:
            stopped = self._plain_interpreter.run(text, pos, end, mode, meter, report, pause)
        finally:
            self._plain_steps -= meter.used - before + CALL_COST
        return stopped and stopped.spans

    def _backtrack(self, text: Subject, pos: int, end: int, mode: int, meter: Meter, report: Report) -> Spans | None:
        native, before = self._starts_native(meter, text), meter.used - meter.swept

        def pause(start: int, position: int) -> None:
            meter.reached = max(meter.reached, position)
            if self._sweeps:
                schedule = self._schedule(text, pos, end, meter)
                if outcome := schedule.paused(pos, start, position, mode, report, native):
                    raise _OvertakenError(outcome)
            if not native and self._moves_to_native(meter, text, meter.used - meter.swept - before, end - pos):
                raise _MoveOnError

        if not native:
            try:
                stopped = self._interpreter.run(text, pos, end, mode, meter, report, pause)
                return stopped and stopped.spans
            except _MoveOnError:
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

            meter.schedule = Schedule(self.program, lambda: self._prepared, text, pos, end, meter)
        return meter.schedule
