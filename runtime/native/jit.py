"""Turns IR into machine code, which is kept on disk for later processes."""

import mmap
import re
import weakref
from collections.abc import Callable
from functools import cache
from importlib import import_module
from typing import Any

from nestex.grammar.errors import BackendError
from nestex.runtime import disk
from nestex.runtime.native import cpython

_OLDEST_LLVM = 20  # that of llvmlite 0.45
_HEADROOM = 32 << 20

# LLVM's objects that belonged to dropped libraries. The next compile frees them: the garbage collector would do it in
# any order and on any thread, and a context must outlive its module.
_retired: list[list[Any]] = []


@cache
def _llvm() -> Any:
    cpython.check_layout()
    try:
        import llvmlite.binding as llvm
    except (ImportError, OSError) as error:
        raise BackendError(f"the native back end needs llvmlite, which cannot be loaded: {error}") from error
    if llvm.llvm_version_info[0] < _OLDEST_LLVM:
        raise BackendError("the native back end needs llvmlite 0.45 or later, and an older one is installed")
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


def _object_code(ir: str, machine: Any, optimize: bool) -> bytes:
    llvm = _llvm()
    _require_memory(_HEADROOM + 100 * len(ir))
    # A context of its own, for a context never frees its constants.
    with llvm.create_context() as context, llvm.parse_assembly(ir, context) as module:
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
        module.verify()
        if optimize:
            passes = llvm.create_new_module_pass_manager()
            passes.add_always_inliner_pass()
            passes.add_sroa_pass()
            passes.add_simplify_cfg_pass()
            passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
        return bytes(machine.emit_object(module))


class Library:
    """Machine code that lives as long as this object. It may call Python's C API, and what others `export`."""

    @classmethod
    def named(cls, name: str, write: Callable[[], str]) -> "Library":
        """For IR that is the same in every process, and slow to write."""
        return cls(disk.kept(f"IR of {name}".encode(), lambda: write().encode()).decode(), optimize=True)

    def __init__(self, ir: str, optimize: bool) -> None:
        llvm, symbols = _llvm(), dict[str, str]()
        while _retired:
            for owner in _retired.pop():
                owner.close()
        ir = re.sub(r"@at\.(\d+)", lambda found: symbols.setdefault(found[1], f"@nestex_at{len(symbols)}"), ir)
        ir += "".join(f"\n{name} = external global [0 x i8]" for name in symbols.values())
        _require_memory(_HEADROOM)
        cpu, features = _processor()
        machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
            cpu=cpu, features=features, opt=1 if optimize else 0, jit=True
        )
        key = import_module("llvmlite").__version__, llvm.llvm_version_info, machine.triple, cpu, features, optimize, ir
        code = disk.kept(repr(key).encode(), lambda: _object_code(ir, machine, optimize))
        for name in re.findall(r"declare \w+ @(Py\w+)", ir):
            llvm.add_symbol(name, cpython.address_of(name))
        for address, name in symbols.items():
            llvm.add_symbol(name[1:], int(address))
        context = llvm.create_context()
        self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly("", context), machine)
        # Not at exit, for exit handlers and daemon threads still match.
        weakref.finalize(self, _retired.append, [self._engine, context]).atexit = False
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(code))
        self._engine.finalize_object()

    def address(self, function: str) -> int:
        return int(self._engine.get_function_address(function))

    def export(self, function: str) -> None:
        _llvm().add_symbol(function, self.address(function))
