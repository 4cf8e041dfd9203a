"""A program's native code, and the Python side of running it."""

import ctypes
from array import array
from typing import Any

from nestex.grammar.errors import BackendError
from nestex.runtime.meter import Meter, endless_recursion
from nestex.runtime.native import jit
from nestex.runtime.native.emit import Emitter
from nestex.runtime.native.state import Callback, Descriptor, State, Status
from nestex.runtime.program import Program
from nestex.runtime.request import NOTES_EACH, Failure, Pause, Report, Subject
from nestex.translator.plan import Purpose

_MOST_OPTIMIZED = 1_600  # instructions; LLVM's register allocator is far from linear in one function's size
_MOST_INSTRUCTIONS = 100_000  # beyond this a function's own frame could overflow a thread's stack


def _words(address: int, size: int) -> "array[int]":
    words = array("q")
    words.frombytes((ctypes.c_char * size).from_address(address))
    return words


def _width(text: Subject) -> int:
    """The bytes a character in which a subject is stored."""
    return jit.character_width(text) if isinstance(text, str) else 1


class NativeCode:
    def __init__(self, program: Program, binary: bool, max_memory: int) -> None:
        if program.size > _MOST_INSTRUCTIONS:
            raise BackendError(
                f"the pattern is too large for the native back end: over {_MOST_INSTRUCTIONS:,} instructions"
            )
        self.program = program
        self._descriptor = Descriptor(
            binary=binary,
            register_count=program.registers,
            outputs=2 * program.groups + 2,
            memory_cap=min(max_memory, 1 << 60),
        )
        # Each library with the tables that it reads. One that is replaced stays, for a thread may be running it.
        self._compiled: dict[tuple[int, bool], object] = {}
        self.call = jit.entry_point(self._descriptor, self._compiled)

    def handles(self, text: Subject) -> bool:
        return bool(getattr(self._descriptor, f"code{_width(text)}"))

    def prepare(self, text: Subject, rough: bool) -> None:
        """`rough` code compiles several times as fast, and runs several times as slowly."""
        key = width, optimize = _width(text), not rough and self.program.size <= _MOST_OPTIMIZED
        if key not in self._compiled and (width, True) not in self._compiled:
            emitter = Emitter(self.program, width, jit.vector_bytes(), inline_scans=optimize)
            library = jit.Library(emitter.module(), optimize)
            self._compiled[key] = library, emitter.sets.tables
            setattr(self._descriptor, f"code{width}", library.address("run"))

    def run(self, text: Subject, pos: int, end: int, mode: int, meter: Meter, report: Report, pause: Pause) -> Any:
        program = self.program
        quotas = array("B", [NOTES_EACH]) * len(program.expectations)

        def callback(why: int, address: int) -> None:
            state = State.from_address(address)
            if why == Callback.BEGIN:
                state.fuel = meter.begin(program, end - pos)
                state.start = pos
                state.probe, state.furthest, state.quotas = report.probe, -1, quotas.buffer_info()[0]
            elif why == Callback.REFUEL:
                at = state.instruction
                state.fuel = meter.refuel(state.fuel, at if at >= 0 else program.resumptions[~at])
                pause(state.start, state.position)
            elif why == Callback.NOTE:
                marks = _words(state.marks, 8 * state.mark_count)
                wanted = state.wanted_start, state.wanted_end
                report.failures.append(Failure(program.expectations[state.expectation], marks, wanted))
            else:
                meter.end(state.fuel)
                self._finish(state, meter, report)

        found = self.call(text, pos, end, mode, callback)
        if found is False:
            raise BufferError("the subject changed while it was being matched")
        return found

    def _finish(self, state: State, meter: Meter, report: Report) -> None:
        report.furthest = state.furthest
        if state.status == Status.MATCH and self.program.purpose is Purpose.RECORD:
            report.log = _words(state.log, 8 * state.log_used)
        elif state.status == Status.ENDLESS:
            raise endless_recursion(self.program, state.instruction)
        elif state.status == Status.OVER_CAP:
            meter.out_of_memory()
        elif state.status == Status.NO_MEMORY:
            raise MemoryError("the system has no more memory for this match's calls and choices")
