"""The memory that Python, the built-ins and compiled programs share. It is made of 64-bit words."""

import ctypes
from enum import IntEnum

from nestex.runtime.program import Outcome

AREAS = ("stack", "choices", "trail", "log")
FIRST_AREA = 512  # bytes
FEW_REGISTERS = 64
FIRST_INSTRUCTION = 8  # its offset, in a program for the interpreter


class Status(IntEnum):
    MATCH = Outcome.MATCH
    NO_MATCH = Outcome.NO_MATCH
    ENDLESS = Outcome.ENDLESS
    PAUSED = Outcome.PAUSED
    NO_FUEL = 4  # and no callback to ask for more
    RAISED = 5  # the callback did
    OVER_CAP = 6
    NO_MEMORY = 7


class Callback(IntEnum):
    BEGIN = 0
    REFUEL = 1
    NOTE = 2
    END = 3
    HOST = 4  # see `kernel.py`


def _words(*names: str) -> list[tuple[str, type]]:
    return [(name, ctypes.c_int64) for name in names]


class State(ctypes.Structure):
    """One call from Python, on the C stack. An area is an address and a size; past FIRST_AREA it is on the heap."""

    _fields_ = (
        *_words("fuel", "text", "width", "origin", "end", "last", "forbidden", "start", "registers"),
        *_words(*(f"{area}{part}" for area in AREAS for part in ("", "_size"))),
        *_words("descriptor", "code", "must_release", "callback", "why", "thread"),
        *_words("status", "outcome", "instruction", "position", "log_used", "reach"),
        *_words("height", "trail_used", "kept", "taken", "zero", "entry", "guide", "guide_end"),  # for the interpreter
        *_words("stopped", "heap", "heap_end", "machine", "offsets", "asked"),  # for a kernel
        ("arguments", ctypes.c_int64 * 4),
        *_words("probe", "furthest", "quotas", "expectation", "marks", "mark_count", "wanted_start", "wanted_end"),
        ("view", ctypes.c_int64 * 12),  # a Py_buffer
        ("few_registers", ctypes.c_int64 * FEW_REGISTERS),
        *((f"first_{area}", ctypes.c_char * FIRST_AREA) for area in AREAS),
    )


class Descriptor(ctypes.Structure):
    """One program. `code1`, `code2` and `code4` run subjects of that many bytes a character, once compiled.

    Where that code is the interpreter, `program` is the address of what it runs.
    """

    _fields_ = _words("code1", "code2", "program", "code4", "binary", "register_count", "outputs", "max_memory")


OFFSETS = {field[0]: getattr(kind, field[0]).offset for kind in (State, Descriptor) for field in kind._fields_}
