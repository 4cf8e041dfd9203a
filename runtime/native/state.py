"""The memory that Python, the entry point and compiled programs share. Every field is a 64-bit word."""

import ctypes
from enum import IntEnum

from nestex.runtime.program import Outcome

AREAS = ("stack", "choices", "trail", "log")


class Status(IntEnum):
    MATCH = Outcome.MATCH
    NO_MATCH = Outcome.NO_MATCH
    ENDLESS = Outcome.ENDLESS
    NO_FUEL = 3  # and no callback to ask for more
    RAISED = 4  # the callback did
    OVER_CAP = 5
    NO_MEMORY = 6


class Callback(IntEnum):
    BEGIN = 0
    REFUEL = 1
    NOTE = 2
    END = 3


def _words(*names: str) -> list[tuple[str, type]]:
    return [(name, ctypes.c_int64) for name in names]


class State(ctypes.Structure):
    """One run. An area is its address, its size in bytes, and whether it has left the C stack for the heap."""

    _fields_ = _words(
        *("fuel", "text", "width", "origin", "end", "last", "forbidden", "start", "registers"),
        *(f"{area}{part}" for area in AREAS for part in ("", "_size", "_owned")),
        *("status", "instruction", "position", "log_used", "max_memory", "callback", "thread"),
        *("probe", "furthest", "quotas", "expectation", "marks", "mark_count", "wanted_start", "wanted_end"),
    )


class Descriptor(ctypes.Structure):
    """One program. `code1`, `code2` and `code4` run subjects of that many bytes a character, once compiled."""

    _fields_ = _words("code1", "code2", "unused", "code4", "binary", "register_count", "outputs", "memory_cap")


OFFSETS = {field[0]: getattr(kind, field[0]).offset for kind in (State, Descriptor) for field in kind._fields_}
