"""When a program is compiled to native code, and how that keeps to a timeout."""

import os
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cached_property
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
CALL_COST = 6
_CHARACTERS_A_STEP = 2  # in text that a grammar matches whole
# A larger program begins as rough code, and is optimized once the time that this has lost would pay for it.
_ALWAYS_OPTIMIZED = {"auto": 400, "native": 3_000, "python": 0}  # instructions
_ROUGH_STEPS_PER_INSTRUCTION = 30_000
_ROUGH_STEPS_PER_CALL = 100
# A run that has gone this far into a subject this long is taken to be going on to its end.
_LONG_RUN, _LONG_SUBJECT = 8_000, 500_000


# LLVM is not safe across threads, and a child process must not inherit it in the middle of its work.
_COMPILING = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(
        before=_COMPILING.acquire, after_in_parent=_COMPILING.release, after_in_child=_COMPILING.release
    )


@contextmanager
def compiling() -> Iterator[None]:
    """Around any use of LLVM. Python may lack ctypes or be shutting down; llvmlite may have changed, or refuse IR."""
    try:
        with _COMPILING:
            yield
    except (ImportError, AttributeError, RuntimeError, MemoryError) as error:
        raise BackendError(f"the native back end cannot run here: {error!r}") from error


def _declined(*_: object) -> Literal[False]:
    return False


class Compiling:
    """The part of a matcher that holds its native code. Safe across threads: each attribute is replaced whole.

    `quick(subject, pos, endpos, mode)` is the short path for native code with default limits. It takes a user's
    arguments unchecked, and returns False where `search` must do the work.
    """

    program: Program  # a subclass may make it on first use, so nothing here asks for it before it is needed

    def __init__(self, binary: bool, backend: Backend, max_memory: int) -> None:
        self.binary, self.backend, self.max_memory = binary, backend, max_memory
        self.quick: Callable[[Any, Any, Any, int], Any] = _declined
        self.native: NativeCode | None = None
        self._work = 0
        self._batches: dict[str | type, Callable[..., Any]] = {}
        self._failed = False
        self._compiler: threading.Thread | None = None

    @cached_property
    def _cost(self) -> int:
        return _COMPILE_COST + _COMPILE_COST_PER_INSTRUCTION * self.program.size

    @cached_property
    def _rough_steps(self) -> int:
        """Those that rough code may still take."""
        size = self.program.size
        return _ROUGH_STEPS_PER_INSTRUCTION * size if size > _ALWAYS_OPTIMIZED[self.backend] else 0

    def _starts_native(self, meter: Meter, text: Subject) -> bool:
        """Whether a run begins on native code."""
        if self.backend == "native" and not self._is_compiled(text):
            self._compile_within(meter, text)
        return self._is_compiled(text) or self._moves_to_native(meter, text, 0, 0)

    def _moves_to_native(self, meter: Meter, text: Subject, steps: int, length: int) -> bool:
        """Whether a run that has taken these steps in Python, on a subject of this length, should begin again."""
        work, long = self._work + steps, steps > _LONG_RUN and length > _LONG_SUBJECT
        if self.backend != "auto" or (work <= _COMPILE_COST and not long):
            return False
        return max(work, length * long) > self._cost and self._move(meter, text)

    def _interpreted(self, steps: int) -> None:
        self._work += steps + CALL_COST

    def _run_native(
        self, text: Subject, pos: int, end: int, mode: int, meter: Meter, report: Report, pause: Pause
    ) -> Any:
        assert self.native
        if self._is_due():
            if meter.deadline == inf:
                self._try_compiling(text)
            else:
                self._compile_aside(text)
        used = meter.used
        found = self.native.run(text, pos, end, mode, meter, report, pause)
        self._rough_steps -= meter.used - used
        return found

    def _is_due(self) -> bool:
        """Whether rough code should be optimized now. The short paths then decline, so that a metered run does it."""
        return self._rough_steps <= 0 and self.native is not None and self.native.is_rough and not self._failed

    def _quick_while_rough(self, *arguments: object) -> Any:
        assert self.native
        self._rough_steps -= _ROUGH_STEPS_PER_CALL
        return not self._is_due() and self.native.call(*arguments)

    def batch(self, job: str | type, *arguments: object) -> Any:
        """Call a built-in of `native/batches.py`. Gives False where `search` must do the work."""
        if self.native is None or self._is_due():
            return False
        if job not in self._batches:
            if not _COMPILING.acquire(blocking=False):  # waiting for another thread could outlast a timeout
                return False
            try:
                with compiling():
                    self._batches[job] = self.native.batch(job)
            except BackendError:
                self._batches[job] = _declined
            finally:
                _COMPILING.release()
        if progress := self._batches[job](*arguments):
            self._rough_steps -= progress[-1]
        return progress

    def expect(self, meter: Meter, text: Subject) -> None:
        """All of this text is about to be matched, so compile now if that will pay."""
        if self.backend == "auto" and not self._is_compiled(text):
            self._moves_to_native(meter, text, len(text) // _CHARACTERS_A_STEP + _COMPILE_COST // 2, 0)

    def _is_compiled(self, text: Subject) -> bool:
        return self.native is not None and self.native.handles(text)

    def _move(self, meter: Meter, text: Subject) -> bool:
        """Compiling cannot be interrupted, so under a timeout it goes on in another thread."""
        busy = self._compiler and self._compiler.is_alive()
        if meter.deadline == inf:
            self._try_compiling(text)
        elif not self._is_compiled(text) and not busy and (compiler := self._compile_aside(text)):
            # Sharing the GIL slows it badly, so it has half of the time left to itself.
            compiler.join(min(threading.TIMEOUT_MAX, (meter.deadline - monotonic()) / 2))
        return self._is_compiled(text)

    def _compile_within(self, meter: Meter, text: Subject) -> None:
        if meter.deadline != inf and (compiler := self._compile_aside(text)):
            compiler.join(min(threading.TIMEOUT_MAX, meter.deadline - monotonic()))
            if compiler.is_alive():
                meter.out_of_time()
        self.compile(text)

    def _compile_aside(self, text: Subject) -> threading.Thread | None:
        """The thread that compiles, unless none can be started, as in an exit handler."""
        compiler = self._compiler
        if compiler is None or not compiler.is_alive():
            compiler = threading.Thread(target=self._try_compiling, args=[text], name="nestex compiler")
            try:
                compiler.start()
            except RuntimeError:
                return None
            self._compiler = compiler
        return compiler

    def _try_compiling(self, text: Subject) -> None:
        try:
            self.compile(text)
        except BackendError:
            self._failed = True
            if self.backend == "auto":
                self.backend = "python"

    def compile(self, text: Subject) -> None:
        """Make native code for subjects stored as this one is, or raise BackendError."""
        with compiling():
            from nestex.runtime.native.code import NativeCode

            native = self.native or NativeCode(self.program, self.binary, self.max_memory)
            rough = self._rough_steps > len(text) // 4
            native.prepare(text, rough)
            if not rough:
                native.optimize()
            self.native, self.quick = native, self._quick_while_rough if native.is_rough else native.call
