"""Runs one program on the right back end."""

from typing import Any, NamedTuple

from nestex.runtime.compiling import BACKENDS as BACKENDS
from nestex.runtime.compiling import Backend as Backend
from nestex.runtime.compiling import Compiling
from nestex.runtime.interpreter import Interpreter
from nestex.runtime.lowering import lower
from nestex.runtime.meter import DEFAULT_MEMORY, Meter
from nestex.runtime.request import BATCH, Report, Spans, Subject
from nestex.translator.graph import Graph
from nestex.translator.optimize import make_plan
from nestex.translator.plan import EVERY_OPTIMIZATION, Goal, Optimization, Purpose


class Settings(NamedTuple):
    """How a pattern is run. Nothing here changes an answer."""

    backend: Backend = "auto"
    max_memory: int = DEFAULT_MEMORY
    optimizations: Optimization = EVERY_OPTIMIZATION


class _MoveToNativeError(Exception):
    pass


class Matcher(Compiling):
    """Safe across threads: a run's state is its own."""

    def __init__(self, graph: Graph, goal: Goal, binary: bool, settings: Settings) -> None:
        program = lower(make_plan(graph, goal, settings.optimizations))
        backend = "python" if goal.purpose is Purpose.OBSERVE else settings.backend
        super().__init__(program, binary, backend, settings.max_memory)
        self._interpreter: Interpreter | None = None

    def search(self, text: Subject, pos: int, end: int, mode: int, meter: Meter, report: Report) -> Spans | None:
        found: Spans | None = self._run(text, pos, end, mode, meter, report)
        return found

    def search_many(self, text: Subject, pos: int, end: int, mode: int, meter: Meter, most: int) -> list[Spans]:
        """The next match and maybe some that follow it; none only if there is none."""
        found = self._run(text, pos, end, mode + BATCH * most, meter, Report())
        return found if isinstance(found, list) else [found] if found else []

    def _run(self, text: Subject, pos: int, end: int, mode: int, meter: Meter, report: Report) -> Any:
        meter.subject = text
        if not self._starts_native(meter, text):
            used = meter.used
            try:
                return self._interpret(text, pos, end, mode, meter, report)
            except _MoveToNativeError:
                meter.used = used
                report.failures.clear()
        return self._run_native(text, pos, end, mode, meter, report, meter.note_place)

    def _interpret(self, text: Subject, pos: int, end: int, mode: int, meter: Meter, report: Report) -> Spans | None:
        if self._interpreter is None:
            self._interpreter = Interpreter(self.program, self.binary)
        before = meter.used

        def pause(start: int, position: int) -> None:
            meter.note_place(start, position)
            if self._moves_to_native(meter, text, meter.used - before, end - pos):
                raise _MoveToNativeError

        try:
            return self._interpreter.run(text, pos, end, mode, meter, report, pause)
        except MemoryError as error:
            raise error.with_traceback(None) from None  # the traceback holds all that memory
        finally:
            self._interpreted(meter.used - before)
