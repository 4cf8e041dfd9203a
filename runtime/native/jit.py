"""Turns IR into machine code."""

import mmap
import re
import weakref
from functools import cache
from typing import Any

from nestex.grammar.errors import BackendError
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


class Library:
    """Machine code that lives as long as this object. It may call Python's C API, and what others `export`."""

    def __init__(self, ir: str, optimize: bool) -> None:
        llvm = _llvm()
        while _retired:
            for owner in _retired.pop():
                owner.close()
        _require_memory(_HEADROOM + 100 * len(ir))
        for name in re.findall(r"declare \w+ @(Py\w+)", ir):
            llvm.add_symbol(name, cpython.address_of(name))
        cpu, features = _processor()
        machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(
            cpu=cpu, features=features, opt=1 if optimize else 0, jit=True
        )
        # A context of its own, for a context never frees its constants.
        context = llvm.create_context()
        owners = [context]
        weakref.finalize(self, _retired.append, owners).atexit = False  # exit handlers and daemon threads still match
        module = llvm.parse_assembly(ir, context)
        owners.insert(0, module)
        module.triple, module.data_layout = machine.triple, str(machine.target_data)
        module.verify()
        if optimize:
            passes = llvm.create_new_module_pass_manager()
            passes.add_sroa_pass()
            passes.add_simplify_cfg_pass()
            passes.run(module, llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options()))
        self._engine = llvm.create_mcjit_compiler(module, machine)
        owners[0] = self._engine  # it owns the module now
        self._engine.finalize_object()

    def address(self, function: str) -> int:
        return int(self._engine.get_function_address(function))

    def export(self, function: str) -> None:
        _llvm().add_symbol(function, self.address(function))
