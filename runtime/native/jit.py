"""Turns IR into machine code, and makes the entry point a Python function."""

import ctypes
import mmap
import re
import sys
import weakref
from functools import cache
from importlib.resources import files
from itertools import count
from string import Template
from typing import Any

from nestex.grammar.errors import BackendError
from nestex.runtime import request
from nestex.runtime.meter import FIRST_FUEL
from nestex.runtime.native.state import OFFSETS, Callback, State, Status
from nestex.runtime.program import SCOPE_MARKS

_HELPERS = ("nestex_refuel", "nestex_grow", "nestex_note", "nestex_same_folded")
_METH_FASTCALL = 0x80
_HEADROOM = 32 << 20
_STR_BITS = object.__basicsize__ + 16

# LLVM's objects that belonged to dropped libraries. The next compile frees them: the garbage collector would do it in
# any order and on any thread, and a context must outlive its module.
_retired: list[list[Any]] = []


@cache
def _llvm() -> Any:
    if sys.implementation.name != "cpython" or sys.maxsize < 1 << 62 or sys.byteorder != "little":
        raise BackendError("the native back end needs a 64-bit, little-endian CPython")
    try:
        import llvmlite.binding as llvm
    except (ImportError, OSError) as error:
        raise BackendError(f"the native back end needs llvmlite, which cannot be loaded: {error}") from error
    try:
        llvm.check_jit_execution()
    except OSError as error:
        raise BackendError(
            f"the native back end needs executable memory, which this system refuses: {error}"
        ) from error
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    return llvm


@cache
def _processor() -> tuple[str, str]:
    try:
        features = _llvm().get_host_cpu_features().flatten()
    except RuntimeError:
        features = ""
    # Comparisons into AVX-512's mask registers take longer to reach a branch than AVX2's do.
    return _llvm().get_host_cpu_name(), re.sub(r"\+(avx512|avx10|evex)", r"-\1", features)


def vector_bytes() -> int:
    return 32 if "+avx2" in _processor()[1] else 16


def _require_memory(size: int) -> None:
    """LLVM ends the process when an allocation fails, so find out beforehand."""
    try:
        mmap.mmap(-1, size).close()
    except OSError as error:
        raise BackendError(f"there is not enough memory to compile native code: {error}") from error


class Library:
    """Machine code that lives as long as this object. Without `optimize`, compiling is linear in the IR's size."""

    def __init__(self, ir: str, optimize: bool, inline: bool = False) -> None:
        llvm = _llvm()
        while _retired:
            for owner in _retired.pop():
                owner.close()
        _require_memory(_HEADROOM + 100 * len(ir))
        cpu, features = _processor()
        machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
            cpu=cpu, features=features, opt=1 if optimize else 0, jit=True
        )
        # A context of its own, for a context never frees its constants.
        context = llvm.create_context()
        owners = [context]
        weakref.finalize(self, _retired.append, owners)
        module = llvm.parse_assembly(ir, context)
        owners.insert(0, module)
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
        module.verify()
        if optimize:
            passes = llvm.create_new_module_pass_manager()
            if inline:
                passes.add_always_inliner_pass()
            passes.add_sroa_pass()
            passes.add_simplify_cfg_pass()
            passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
        self._engine = llvm.create_mcjit_compiler(module, machine)
        owners[0] = self._engine  # it owns the module now
        self._engine.finalize_object()

    def address(self, function: str) -> int:
        return int(self._engine.get_function_address(function))


def _layout() -> dict[str, int]:
    """Where CPython keeps what the entry point reads, tried on samples before any is trusted."""
    header = object.__basicsize__
    layout = {
        "OBJECT_TYPE": header - 8,
        "STR_LENGTH": header,
        "STR_BITS": _STR_BITS,
        "ASCII_DATA": "".__sizeof__() - 1,
        "COMPACT_DATA": str.__basicsize__ - 8,
        "TUPLE_ITEMS": tuple.__basicsize__,
        "BYTES_DATA": bytes.__basicsize__ - 1,
    }

    def holds(sample: object, place: str, expected: bytes | int) -> bool:
        data = expected if isinstance(expected, bytes) else expected.to_bytes(8, "little")
        return ctypes.string_at(id(sample) + layout[place], len(data)) == data

    checks = [holds((None,), "TUPLE_ITEMS", id(None)), holds(b"abc", "BYTES_DATA", b"abc")]
    for sample, width in ("abc", 1), ("abé", 1), ("ab€", 2), ("ab\U0001f600", 4):
        bits = ctypes.string_at(id(sample) + layout["STR_BITS"], 1)[0]
        data = b"".join(ord(character).to_bytes(width, "little") for character in sample)
        checks += holds(sample, "OBJECT_TYPE", id(str)), holds(sample, "STR_LENGTH", 3)
        checks += [bits >> 2 & 31 == width | 8 | 16 * sample.isascii()]
        checks += [holds(sample, "ASCII_DATA" if sample.isascii() else "COMPACT_DATA", data)]
    if not all(checks):
        raise BackendError("the native back end does not know how this build of Python stores strings")
    return layout


def character_width(text: str) -> int:
    """Only after `entry_point`, which checks the layout."""
    return ctypes.c_uint8.from_address(id(text) + _STR_BITS).value >> 2 & 7


def _entry_ir() -> str:
    objects = {"NONE": None, "FALSE": False, "INT_TYPE": int, "STR_TYPE": str}
    ir = Template(files(__package__).joinpath("entry.ll").read_text(encoding="utf-8")).substitute(
        _layout(),
        **{name: f"inttoptr (i64 {id(value)} to ptr)" for name, value in objects.items()},
        **{member.name: int(member) for member in (*Status, *Callback)},
        **{name: getattr(request, name) for name in ("ANCHORED", "MUST_ADVANCE", "BATCH")},
        STATE_SIZE=ctypes.sizeof(State),
        FIRST_AREA=512,
        FIRST_FUEL=FIRST_FUEL,
        SCOPE_MARKS=SCOPE_MARKS,
    )
    numbers = count()

    def expand(line: re.Match[str]) -> str:
        before, base, name, after = line.groups()
        address = f"%field.{next(numbers)}"
        return f"  {address} = getelementptr i8, ptr {base}, i64 {OFFSETS[name]}\n{before}{address}{after}"

    return re.sub(r"(?m)^( .*)field\((%\w+), (\w+)\)(.*)$", expand, ir)


class _MethodDefinition(ctypes.Structure):
    _fields_ = (
        ("name", ctypes.c_char_p),
        ("code", ctypes.c_void_p),
        ("flags", ctypes.c_int),
        ("doc", ctypes.c_char_p),
    )


@cache
def _entry() -> _MethodDefinition:
    llvm, ir = _llvm(), _entry_ir()
    for name in re.findall(r"declare \w+ @(Py\w+)", ir):
        llvm.add_symbol(name, ctypes.cast(ctypes.pythonapi[name], ctypes.c_void_p).value)
    library = Library(ir, optimize=True, inline=True)
    for name in _HELPERS:
        llvm.add_symbol(name, library.address(name))
    definition = _MethodDefinition(b"match", library.address("nestex_call"), _METH_FASTCALL, None)
    # Functions made from these may outlive this module while the interpreter shuts down.
    ctypes.PYFUNCTYPE(None, ctypes.py_object)(("Py_IncRef", ctypes.pythonapi))((library, definition))
    return definition


def entry_point(descriptor: ctypes.Structure, keep_alive: object) -> Any:
    """A built-in function that runs the descriptor's code: a tenth of the cost of a call through ctypes."""
    signature = ctypes.PYFUNCTYPE(ctypes.py_object, ctypes.c_void_p, ctypes.py_object, ctypes.c_void_p)
    owner = ctypes.addressof(descriptor).to_bytes(8, "little"), descriptor, keep_alive
    return signature(("PyCFunction_NewEx", ctypes.pythonapi))(ctypes.addressof(_entry()), owner, None)
