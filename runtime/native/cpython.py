"""What native code knows of CPython: where objects keep their parts, and how a built-in function is made."""

import ctypes
import sys
from array import array
from functools import cache
from typing import Any

from nestex.grammar.errors import BackendError

# Offsets in bytes. `check_layout` tries each on samples before any is trusted.
HEADER = object.__basicsize__
TYPE = HEADER - 8
LENGTH = HEADER  # of a str, a bytes or a tuple
STR_BITS = HEADER + 16
ASCII_DATA = "".__sizeof__() - 1
COMPACT_DATA = str.__basicsize__ - 8  # or, in a subclass, the address of the data
TUPLE_ITEMS = tuple.__basicsize__
BYTES_DATA = bytes.__basicsize__ - 1
# In the byte at STR_BITS.
WIDTH_SHIFT, COMPACT_BIT, ASCII_BIT = 2, 32, 64

_METH_FASTCALL_KEYWORDS = 0x82


def _word(address: int) -> int:
    return ctypes.c_int64.from_address(address).value


def words_at(address: int, size: int) -> "array[int]":
    words = array("q")
    words.frombytes((ctypes.c_char * size).from_address(address))
    return words


@cache
def check_layout() -> None:
    if sys.implementation.name != "cpython" or sys.maxsize < 1 << 62 or sys.byteorder != "little":
        raise BackendError("the native back end needs a 64-bit, little-endian CPython")
    pair, data = (None, True), b"abc"
    checks = [_word(id(pair) + LENGTH) == 2, _word(id(pair) + TUPLE_ITEMS) == id(None)]
    checks += _word(id(data) + LENGTH) == 3, ctypes.string_at(id(data) + BYTES_DATA, 3) == data
    for sample, width in ("abc", 1), ("abé", 1), ("ab€", 2), ("ab\U0001f600", 4):
        bits, ascii = ctypes.string_at(id(sample) + STR_BITS, 1)[0], sample.isascii()
        data = b"".join(ord(character).to_bytes(width, "little") for character in sample)
        checks += _word(id(sample) + TYPE) == id(str), _word(id(sample) + LENGTH) == 3
        checks += [bits & 0x7C == width << WIDTH_SHIFT | COMPACT_BIT | ASCII_BIT * ascii]
        checks += [ctypes.string_at(id(sample) + (ASCII_DATA if ascii else COMPACT_DATA), len(data)) == data]
    if not all(checks):
        raise BackendError("the native back end does not know how this build of Python stores strings")


def width_of(text: object) -> int:
    """The bytes a character in which a subject is stored. Only after `check_layout`."""
    return ctypes.c_uint8.from_address(id(text) + STR_BITS).value >> WIDTH_SHIFT & 7 if isinstance(text, str) else 1


def slot_offsets(kind: type) -> dict[str, int]:
    """Where the instances of a class keep each of its slots."""
    sample: object = object.__new__(kind)
    offsets = {}
    for name in (name for base in kind.__mro__ for name in vars(base).get("__slots__", ()) if name != "__dict__"):
        setattr(sample, name, mark := object())
        offsets[name] = next(at for at in range(HEADER, kind.__basicsize__, 8) if _word(id(sample) + at) == id(mark))
    return offsets


def api(name: str, result: Any, *arguments: Any) -> Any:
    """A function of Python's C API, with a signature that no other user of `ctypes.pythonapi` can change."""
    return ctypes.PYFUNCTYPE(result, *arguments)((name, ctypes.pythonapi))


def address_of(name: str) -> int | None:
    return ctypes.cast(ctypes.pythonapi[name], ctypes.c_void_p).value


_keep_forever = api("Py_IncRef", None, ctypes.py_object)
_new_function = api("PyCFunction_NewEx", ctypes.py_object, ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p)


class _MethodDefinition(ctypes.Structure):
    _fields_ = (
        ("name", ctypes.c_char_p),
        ("code", ctypes.c_void_p),
        ("flags", ctypes.c_int),
        ("doc", ctypes.c_char_p),
    )


class Builtin:
    """Machine code of the form `f(self, args, count, keywords)`. Calling it costs a tenth of a call through ctypes."""

    def __init__(self, name: str, code: int, owner: object, doc: str = "") -> None:
        self._definition = _MethodDefinition(name.encode(), code, _METH_FASTCALL_KEYWORDS, doc.encode())
        _keep_forever((self, owner))  # functions made from it may outlive this module while the interpreter shuts down

    def bound_to(self, target: object) -> Any:
        return _new_function(ctypes.addressof(self._definition), target, None)


class _Block:
    _free = api("PyMem_RawFree", None, ctypes.c_void_p)

    def __init__(self, address: int) -> None:
        self.address = address

    def __del__(self) -> None:
        self._free(self.address)


_resize = api("PyMem_RawRealloc", ctypes.c_void_p, ctypes.c_void_p, ctypes.c_size_t)


def adopted(address: int, capacity: int, size: int) -> memoryview:
    """The first bytes of a block from `PyMem_RawMalloc`, as words. The view owns the block from now on."""
    # A block that is freed at its full size is one that malloc can use for the next run, with no page faults.
    block = _Block(address if capacity <= 2 * size else _resize(address, size) or address)
    data = (ctypes.c_char * size).from_address(block.address)
    data.block = block  # type: ignore[attr-defined]
    return memoryview(data).cast("B").cast("q")
