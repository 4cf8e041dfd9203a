"""Runs one program, at the stage that `stages.py` chooses."""

from collections.abc import Callable
from contextlib import nullcontext, suppress
from typing import TYPE_CHECKING, Any

from nestex.grammar.errors import BackendError
from nestex.runtime.compiling import declined, with_llvm
from nestex.runtime.interpreter import Interpreter
from nestex.runtime.meter import DEFAULT_MEMORY, Meter
from nestex.runtime.preparing import Programs
from nestex.runtime.program import Program
from nestex.runtime.request import ANCHORED, Report, Spans, Subject
from nestex.runtime.stages import Engine, Settings, Stage, Work, choose, speed
from nestex.runtime.sweep.schedule import TRUSTED, Schedule
from nestex.translator.graph import Graph, ends_at_end
from nestex.translator.plan import NO_OPTIMIZATION, Goal, Purpose

if TYPE_CHECKING:
    from nestex.runtime.native.code import NativeCode
    from nestex.runtime.sweep.rescue import Outcome

_CALL = 30  # what a call costs beyond its steps


class _MoveOnError(Exception):
    """The run is to begin again, at a later stage."""


class _OvertakenError(Exception):
    """A sweep got further than the run that was paused for it."""

    def __init__(self, outcome: "Outcome") -> None:
        self.outcome = outcome


class Matcher:
    """Safe across threads: a run's state is its own, and each attribute is replaced whole.

    `quick(subject, pos, endpos, mode)` is the short path for compiled code with default limits. It takes a user's
    arguments unchecked, and returns False where `search` must do the work.
    """

    def __init__(self, graph: Graph, goal: Goal, binary: bool, settings: Settings) -> None:
        if goal.purpose is Purpose.OBSERVE:
            settings = settings._replace(backend="python", optimizations=NO_OPTIMIZATION)
        self.binary, self.settings, self.programs = binary, settings, Programs(graph, goal, binary, settings)
        self.quick: Callable[[Any, Any, Any, int], Any] = declined
        self.native: NativeCode | None = None  # the best so far
        self._engines: dict[Stage, Any] = {}
        self._explains, self._reads_all = goal.purpose is Purpose.EXPLAIN, goal.whole or ends_at_end(graph.start)
        self._work = 0  # steps so far

    @property
    def program(self) -> Program:
        return self.programs.optimized

    def search(self, text: Subject, pos: int, end: int, mode: int, meter: Meter, report: Report) -> Spans | None:
        meter.subject, report.start, outcome = text, -1, None
        if schedule := meter.schedule:
            if meter.in_series and schedule.programs is self.programs and schedule.text is text:
                outcome = schedule.goes_on(pos, mode, report)
            else:
                meter.schedule = None
        while True:
            if outcome is not None:
                if outcome.resume is None:
                    return outcome.spans
                report.start = outcome.resume
            try:
                return self._backtrack(text, pos, end, mode, meter, report)
            except _OvertakenError as overtaken:
                outcome = overtaken.outcome

    def _backtrack(self, text: Subject, pos: int, end: int, mode: int, meter: Meter, report: Report) -> Spans | None:
        stage = self.stage(meter, text, (end - pos) * self._reads_all, end - pos)

        def pause(start: int, position: int) -> None:
            nonlocal stage
            if stage is not Stage.PLAIN and self.programs.sweeps:
                meter.schedule = meter.schedule or Schedule(self.programs, text, pos, end, meter)
                if outcome := meter.schedule.paused(pos, start, position, mode, report, stage):
                    raise _OvertakenError(outcome)
            # A run that has come this far is taken to go on to the end. Failures that were reported would come twice.
            if not report.failures and (later := self.stage(meter, text, meter.steps + end - pos, end - pos)) > stage:
                stage = later
                raise _MoveOnError

        meter.start(pause)
        try:
            if self.programs.wins > TRUSTED and meter.max_steps is None and mode & ANCHORED and not meter.schedule:
                meter.begin(self.program, end - pos)
                meter.schedule = Schedule(self.programs, text, pos, end, meter)
                if outcome := meter.schedule.sweep(pos, pos, mode, report, self.native is not None):
                    raise _OvertakenError(outcome)
            while True:
                engine: Engine = self._engines[stage]
                meter.speed = speed(self.settings, meter, stage)
                with suppress(_MoveOnError):
                    return engine.run(text, pos, end, mode, meter, report)
                meter.rewind()
        finally:
            self._work += meter.steps + _CALL
            meter.pause = None

    def stage(self, meter: Meter, text: Subject, ahead: int = 0, length: int = 0) -> Stage:
        """The stage for a run on that much text, made ready. If that cannot be done now, the one before."""

        def size() -> int:
            with nullcontext() if programs.is_optimized else meter.preparing():
                return self.program.size

        programs, compiled, nodes = self.programs, self._is_ready(Stage.COMPILED, text), 0
        # The order of what an error expected must not depend on how often the pattern has run.
        if not (self._explains or programs.is_optimized):
            with nullcontext() if self._engines else meter.preparing():
                nodes = programs.plan.size
        stage = choose(self.settings, meter, Work(self._work, ahead, length, nodes, size, not self._explains, compiled))
        while not self._is_ready(stage, text):
            with meter.preparing():
                stage = stage if self._prepare(stage, meter, text) else Stage(stage - 1)
        return stage

    def _is_ready(self, stage: Stage, text: Subject) -> bool:
        return stage in self._engines and (stage <= Stage.PYTHON or self._engines[stage].handles(text))

    def _prepare(self, stage: Stage, meter: Meter, text: Subject) -> bool:
        def load() -> bool:
            from nestex.runtime.native.code import NativeCode

            native = self._engines.get(stage) or NativeCode(program, self.binary, cap, stage is Stage.COMPILED)
            native.prepare(text)
            self._engines[stage] = native
            if native.compiled or not self.native:
                self.native, self.quick = native, native.call if native.compiled else declined
            return True

        program, (backend, cap, _) = self.programs.plain if stage is Stage.PLAIN else self.program, self.settings
        if stage <= Stage.PYTHON:
            self._engines[stage] = Interpreter(program, self.binary)
            return True
        try:
            return bool(backend != "python" and with_llvm(load, wait=backend == "native" or cap < DEFAULT_MEMORY))
        except BackendError:
            if backend == "native":
                raise
            self.settings = self.settings._replace(backend="python")
            return False

    def batch(self, meter: Meter, job: str | type, text: Subject, *arguments: object) -> Any:
        """Call a built-in of `native/batches.py`. Gives False where `search` must do the work."""
        if not self.native or (stage := self.stage(meter, text)) < Stage.INTERPRETED:
            return False
        if progress := self._engines[stage].batch(job, meter)(text, *arguments):
            self._work += progress[-1] + progress[-2]  # the steps, and the matches
        return progress
