"""The limits on one call of a matching method, shared by all back ends.

A back end counts steps down from a small allowance of fuel and comes here for more. A step is a backtrack, a call, a
return, an iteration of a loop, or 16 characters of a bulk scan. All that can change an outcome happens at *pauses*,
which fall at fixed numbers of steps. The clock only says how often to come here between them, to look at the deadline.
"""

from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from math import inf
from time import monotonic
from typing import TYPE_CHECKING, NoReturn

from nestex.grammar.errors import NESTEX_FLAVOR, InfiniteRecursionError, LimitError, Span
from nestex.grammar.excerpt import shortened
from nestex.runtime.garbage import collector_paused
from nestex.runtime.program import Halt, Program
from nestex.runtime.request import Subject

if TYPE_CHECKING:
    from nestex.runtime.sweep.schedule import Schedule

BASE_STEPS = 150_000_000
DEFAULT_MEMORY = 1 << 30
FIRST_FUEL = 4096
_BETWEEN_PAUSES = 8192  # steps at most, for each unit of `Meter.speed`
_INTERVAL = 0.005  # seconds between looks at the clock, and at signals


def default_steps(program: Program, length: int) -> int:
    """Enough for any linear match, for a sweep to take over, and for what `re` does in a second."""
    per_character = 1000 + 4 * min(program.weight, len(program.code) * (length + 1))
    return BASE_STEPS + per_character * length


class SpentError(Exception):
    """A sweep has used its share of the work, or of the memory."""


class Meter:
    def __init__(self, timeout: float | None, max_steps: int | None, max_memory: int) -> None:
        self.timeout, self.max_steps, self.max_memory = timeout, max_steps, max_memory
        self.deadline = inf if timeout is None else monotonic() + timeout
        self.used = self.swept = 0  # all steps, and those of them that sweeps took
        self.subject: Subject = ""
        self.schedule: Schedule | None = None  # of the sweeps, for a series of runs
        self.reached = 0  # the furthest position at which a run has paused
        self.on_limit: Callable[[LimitError, Subject, int], None] | None = None  # adds to an error what it can
        self.pause: Callable[[int, int], None] | None = None  # gets the attempt's start and the position; it may raise
        self.speed = 1  # of the back end, in steps for one of Python's: it sets the pace of pauses and of sweeps
        self.in_series = False
        self._allowed = self._length = self._fuel = self._began = self._paused = self._due = 0
        self._checked, self._slice = 0.0, 2 * _BETWEEN_PAUSES
        self._samples: Counter[Span | None] | None = None

    def span(self, length: int) -> None:
        """Cover a series of runs over one subject."""
        self._length, self.in_series = length, True

    def start(self, pause: Callable[[int, int], None] | None) -> None:
        """A new run."""
        self.pause = pause
        self._began, self._paused, self._due = self.used - self.swept, self.used, self.used + FIRST_FUEL

    @property
    def steps(self) -> int:
        """Those of the current run, without its sweeps."""
        return self.used - self.swept - self._began

    def rewind(self) -> None:
        """The run begins again on a faster back end. It takes the same steps, and does not pause until it is ahead."""
        self.used -= self.steps

    def begin(self, program: Program, length: int) -> int:
        """The first fuel of a back end."""
        self._program = program
        self._allowed = default_steps(program, max(length, self._length)) if self.max_steps is None else self.max_steps
        self._checked = monotonic()
        if self._checked > self.deadline:
            self.out_of_time()
        return self._granted()

    def _granted(self) -> int:
        self._fuel = max(0, min(self._slice, min(self._due, self._allowed) - self.used))
        return self._fuel

    def end(self, fuel: int) -> None:
        self.used += self._fuel - fuel
        self._fuel = fuel

    def refuel(self, fuel: int, instruction: int, start: int, position: int) -> int:
        """More fuel, for a run whose `fuel` went below zero at that instruction."""
        self.end(fuel)
        if (elapsed := monotonic() - self._checked) > _INTERVAL:
            self._slice = max(2 * _BETWEEN_PAUSES, self._slice // 2)
        elif elapsed < _INTERVAL / 4:
            self._slice = min(4 * self._slice, _BETWEEN_PAUSES << 9)
        if self.used > min(self._due, self._allowed):
            self._samples = self._samples or Counter()
            self._samples[self._program.spans[instruction]] += self.used - self._paused
            self.reached = max(self.reached, position)
            self.spend(0)
            try:
                if self.pause:
                    self.pause(start, position)
            finally:
                # The extra step keeps the samples from falling into step with a loop.
                self._paused, self._due = self.used, self.used + min(self.steps, _BETWEEN_PAUSES * self.speed) + 1
        self.check_clock()
        self._checked = monotonic()
        return self._granted()

    @contextmanager
    def preparing(self) -> Iterator[None]:
        """Work that is done once for a pattern is not held against the timeout of the call that happens to need it."""
        began = monotonic()
        with collector_paused():
            yield
        self.deadline += monotonic() - began

    def spend(self, steps: int) -> None:
        """Count steps that took no fuel."""
        self.used += steps
        if self.used > self._allowed:
            self._stop(f"the match took more than {self._allowed:,} steps", "max_steps")
        self.check_clock()

    def check_clock(self) -> None:
        if monotonic() > self.deadline:
            self.out_of_time()

    def out_of_time(self) -> NoReturn:
        self._stop(f"the match took more than {self.timeout:g} second{'s' * (self.timeout != 1)}", "timeout")

    def out_of_memory(self) -> NoReturn:
        self._stop(f"the match needed more than {self.max_memory:,} bytes for its calls and choices", "max_memory")

    def _stop(self, problem: str, option: str) -> NoReturn:
        error = self._error(problem, option)
        if self.on_limit and option != "max_memory":
            self.on_limit(error, self.subject, self.reached)
        raise error

    def _error(self, problem: str, option: str) -> LimitError:
        spans = [span for span, _ in (self._samples or Counter()).most_common() if span]
        source, span = self._program.place(spans[0]) if spans else (None, None)
        if source is None or span is None:
            return LimitError(problem, hint=f"raise {option}, or make the pattern less ambiguous")
        part = source[slice(*span)]
        part = " ".join(part.split()) if "\n" in part else part
        problem += f"; most steps were in {shortened(part, 60)}"
        return LimitError(problem, source, span, hint=f"make this part less ambiguous, or raise {option}")


def endless_recursion(program: Program, instruction: int) -> InfiniteRecursionError:
    halt = program.code[instruction]
    assert isinstance(halt, Halt)
    return InfiniteRecursionError(
        f"this call repeats forever without consuming anything: {halt.blamed} is left-recursive",
        *program.place(program.spans[instruction]),
        hint=f"consume something before the call, write the rule as a loop, or use {NESTEX_FLAVOR}",
    )
