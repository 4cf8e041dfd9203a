"""A program's native code, and the Python side of running it."""

import ctypes
from array import array
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

from nestex.grammar.errors import BackendError
from nestex.runtime.compiling import declined, with_llvm
from nestex.runtime.interpreter import Fuel
from nestex.runtime.meter import Meter, endless_recursion
from nestex.runtime.native import cpython, entry, jit
from nestex.runtime.native.encoding import Encoded
from nestex.runtime.native.interpreter import Interpreter
from nestex.runtime.native.sets import Sets
from nestex.runtime.native.state import FIRST_AREA, Callback, Descriptor, State, Status
from nestex.runtime.program import Program
from nestex.runtime.request import NOTES_EACH, Failure, Part, Report, Spans, Subject
from nestex.translator.plan import Purpose

CHANGED = "the subject changed while it was being matched"
_CODECS = {1: "latin-1", 2: "utf-16-le", 4: "utf-32-le"}
_LARGEST_COPY = 1 << 16  # bytes of a log


def _taken_log(state: State) -> Sequence[int]:
    size = 8 * state.log_used
    if size <= _LARGEST_COPY:
        return cpython.words_at(state.log, size)
    capacity, state.log_size = state.log_size, FIRST_AREA  # so the run does not free it
    return cpython.adopted(state.log, capacity, size)


@cache
def _interpreter(width: int) -> jit.Library:
    return jit.Library(Interpreter(Sets(width, jit.vector_bytes())).module(), optimize=True)


class NativeCode:
    """A program for the native interpreter; or, if `compiled`, as machine code of its own."""

    def __init__(self, program: Program, binary: bool, max_memory: int, compiled: bool) -> None:
        self.program, self.compiled = program, compiled
        self.descriptor = Descriptor(
            binary=binary,
            register_count=program.registers,
            outputs=program.outputs,
            max_memory=min(max_memory, 1 << 60),
        )
        self._kept: list[object] = []  # the code, and the data that it reads
        self._batches: dict[str | type, Callable[..., Any]] = {}
        # What a built-in needs of a program: the descriptor's address, and what keeps that and the code alive.
        self.handle = ctypes.addressof(self.descriptor).to_bytes(8, "little"), self.descriptor, self._kept
        self.call = entry.search().bound_to(self.handle)
        if not compiled:
            self._kept.append(encoded := Encoded(program))
            self.descriptor.program = encoded.words.buffer_info()[0]
            self.offsets = encoded.offsets

    def code_for(self, text: Subject) -> int:
        return int(getattr(self.descriptor, f"code{cpython.width_of(text)}"))

    def handles(self, text: Subject) -> bool:
        return bool(self.code_for(text))

    def prepare(self, text: Subject) -> None:
        """For subjects that are stored as this one is."""
        width = cpython.width_of(text)
        if self.compiled:
            from nestex.runtime.native.emit import Emitter

            sets = Sets(width, jit.vector_bytes())
            library = jit.Library(Emitter(self.program, sets).module(), optimize=True)
            self._kept += library, sets.tables
        else:
            library = _interpreter(width)
        setattr(self.descriptor, f"code{width}", library.address("run"))

    def batch(self, job: str | type, meter: Meter) -> Callable[..., Any]:
        """The built-in of that name in `batches.py`; for a class, the one that makes matches of it."""

        def load() -> None:
            from nestex.runtime.native import batches

            builtin = getattr(batches, job)() if isinstance(job, str) else batches.matches(job)
            self._batches[job] = builtin.bound_to(self.handle)

        if job not in self._batches:
            try:
                with meter.preparing():
                    with_llvm(load, wait=False)
            except BackendError:
                self._batches[job] = declined
        return self._batches.get(job, declined)

    def stored_alike(self, layout: tuple[Part, ...], text: Subject) -> tuple[Part, ...] | None:
        """The layout with its texts as bytes, stored as this subject is, unless they have wider characters."""
        width = cpython.width_of(text)
        if any(cpython.width_of(part) > width for part in layout):
            return None
        return tuple(part.encode(_CODECS[width], "surrogatepass") if isinstance(part, str) else part for part in layout)

    def run(self, text: Subject, pos: int, end: int, mode: int, meter: Fuel, report: Report) -> Spans | None:
        program = self.program
        quotas = array("B", [NOTES_EACH]) * len(program.expectations)

        def callback(address: int) -> None:
            state = State.from_address(address)
            why = state.why
            if why == Callback.BEGIN:
                state.fuel = meter.begin(program, end - pos)
                state.start, state.guide = max(pos, report.start), report.unread
                if isinstance(guide := report.guide, array):
                    state.guide_end = guide.buffer_info()[0] + 8 * len(guide)
                state.probe, state.furthest, state.quotas = report.probe, -1, quotas.buffer_info()[0]
            elif why == Callback.REFUEL:
                at = state.instruction
                at = at if at >= 0 else program.resumptions[~at]
                state.fuel = meter.refuel(state.fuel, at, state.start, state.position)
            elif why == Callback.NOTE:
                marks = cpython.words_at(state.marks, 8 * state.mark_count)
                wanted = state.wanted_start, state.wanted_end
                report.failures.append(Failure(program.expectations[state.expectation], marks, wanted))
            else:
                meter.end(state.fuel)
                self._finish(state, meter, report)

        found = self.call(text, pos, end, mode, callback)
        if found is False:
            raise BufferError(CHANGED)
        return found  # type: ignore[no-any-return]

    def _finish(self, state: State, meter: Fuel, report: Report) -> None:
        report.furthest, report.unread = state.furthest, state.guide
        if state.outcome == Status.PAUSED:
            report.paused = state.position
        elif state.outcome == Status.MATCH and self.program.purpose is Purpose.RECORD:
            report.log = _taken_log(state)
        elif state.outcome == Status.ENDLESS:
            raise endless_recursion(self.program, state.instruction)
        elif state.outcome == Status.OVER_CAP:
            meter.out_of_memory()
        elif state.outcome == Status.NO_MEMORY:
            raise MemoryError("the system has no more memory for this match's calls and choices")
