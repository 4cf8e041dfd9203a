"""When a program is compiled to native code, and how that keeps to a timeout."""

import os
import threading
from collections.abc import Callable
from math import inf
from time import monotonic
from typing import TYPE_CHECKING, Any, Literal, get_args

from nestex.grammar.errors import BackendError
from nestex.runtime.meter import Meter
from nestex.runtime.program import Program
from nestex.runtime.request import Pause, Report, Subject

if TYPE_CHECKING:
    from nestex.runtime.native.code import NativeCode

Backend = Literal["auto", "python", "native"]
BACKENDS = get_args(Backend)

# Compiling, in steps of the Python back end that take as long.
_COMPILE_COST = 120_000
_COMPILE_COST_PER_INSTRUCTION = 300
_CALL_COST = 6
_ALWAYS_OPTIMIZED = 300  # instructions
# A run that has gone this far into a subject this long is taken to be going on to its end.
_LONG_RUN, _LONG_SUBJECT = 8_000, 500_000


# LLVM is not safe across threads, and a child process must not inherit it in the middle of its work.
_COMPILING = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_COMPILING.acquire, after_in_parent=_COMPILING.release, after_in_child=_COMPILING.release
    )


def _declined(*_: object) -> Literal[False]:
    return False


class Compiling:
    """The part of a matcher that holds its native code. Safe across threads: each attribute is replaced whole.

    `quick(subject, pos, endpos, mode)` is the short path for native code with default limits. It takes a user's
    arguments unchecked, and returns False where `search` must do the work.
    """

    def __init__(self, program: Program, binary: bool, backend: Backend, max_memory: int) -> None:
        self.program, self.binary, self.backend, self.max_memory = program, binary, backend, max_memory
        self.quick: Callable[[Any, Any, Any, int], Any] = _declined
        self.native: NativeCode | None = None
        self._work = 0
        self._cost = _COMPILE_COST + _COMPILE_COST_PER_INSTRUCTION * self.program.size
        # The steps that rough code may take before the time that it has lost would pay for optimizing.
        self._rough_steps = 30 * self.program.size**2 if self.program.size > _ALWAYS_OPTIMIZED else 0
        self._is_rough = False
        self._compiler: threading.Thread | None = None

    def _starts_native(self, meter: Meter, text: Subject) -> bool:
        """Whether a run begins on native code."""
        if self.backend == "native" and not self._is_compiled(text):
            self._compile_within(meter, text)
        return self._is_compiled(text) or self._moves_to_native(meter, text, 0, 0)

    def _moves_to_native(self, meter: Meter, text: Subject, steps: int, length: int) -> bool:
        """Whether a run that has taken these steps in Python, on a subject of this length, should begin again."""
        long = steps > _LONG_RUN and length > _LONG_SUBJECT
        return self.backend == "auto" and (long or self._work + steps > self._cost) and self._move(meter, text)

    def _interpreted(self, steps: int) -> None:
        self._work += steps + _CALL_COST

    def _run_native(
        self, text: Subject, pos: int, end: int, mode: int, meter: Meter, report: Report, pause: Pause
    ) -> Any:
        assert self.native
        if self._rough_steps <= 0 and self._is_rough and meter.deadline == inf:
            self._is_rough = False
            self._try_compiling(text)
        used = meter.used
        found = self.native.run(text, pos, end, mode, meter, report, pause)
        self._rough_steps -= meter.used - used
        return found

    def _is_compiled(self, text: Subject) -> bool:
        return self.native is not None and self.native.handles(text)

    def _move(self, meter: Meter, text: Subject) -> bool:
        """Compiling cannot be interrupted, so under a timeout it goes on in another thread."""
        if meter.deadline == inf:
            self._try_compiling(text)
        elif not self._is_compiled(text) and not (self._compiler and self._compiler.is_alive()):
            # Sharing the GIL slows it badly, so it has half of the time left to itself.
            self._compile_aside(text).join(min(threading.TIMEOUT_MAX, (meter.deadline - monotonic()) / 2))
        return self._is_compiled(text)

    def _compile_within(self, meter: Meter, text: Subject) -> None:
        if meter.deadline != inf:
            compiler = self._compile_aside(text)
            compiler.join(min(threading.TIMEOUT_MAX, meter.deadline - monotonic()))
            if compiler.is_alive():
                meter.out_of_time()
        self.compile(text)

    def _compile_aside(self, text: Subject) -> threading.Thread:
        compiler = self._compiler
        if compiler is None or not compiler.is_alive():
            compiler = threading.Thread(target=self._try_compiling, args=[text], name="nestex compiler")
            compiler.start()
            self._compiler = compiler
        return compiler

    def _try_compiling(self, text: Subject) -> None:
        try:
            self.compile(text)
        except BackendError:
            if self.backend == "auto":
                self.backend = "python"

    def compile(self, text: Subject) -> None:
        """Make native code for subjects stored as this one is, or raise BackendError."""
        with _COMPILING:
            from nestex.runtime.native.code import NativeCode

            native = self.native or NativeCode(self.program, self.binary, self.max_memory)
            rough = self.backend == "auto" and self._rough_steps > len(text) // 4
            native.prepare(text, rough)
            self._is_rough |= rough
            self.native, self.quick = native, native.call
