"""The one place that calls LLVM: it is not safe across threads or forks, and needs a deep stack."""

import os
import threading
from collections.abc import Callable
from typing import Literal, TypeVar

from nestex.grammar.errors import BackendError
from nestex.runtime.forking import forget_interrupted_imports

T = TypeVar("T")

_STACK = 16 << 20
_LOCK = threading.RLock()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(before=_LOCK.acquire, after_in_parent=_LOCK.release, after_in_child=_LOCK.release)
    os.register_at_fork(after_in_child=forget_interrupted_imports)


def declined(*_: object) -> Literal[False]:
    """Stands for a built-in that is not there: as they do, it says that Python must do the work."""
    return False


def with_llvm(work: Callable[[], T], wait: bool) -> T | None:
    """The result; or without `wait`, None if another thread has LLVM, which may be for seconds."""
    if not _LOCK.acquire(blocking=wait):
        return None
    try:
        return work() if threading.current_thread() is threading.main_thread() else _on_a_deep_stack(work)
    except (ImportError, AttributeError, RuntimeError, MemoryError) as error:
        # Python may lack ctypes or be shutting down; llvmlite may have changed, or refuse the IR.
        raise BackendError(f"the native back end cannot run here: {error!r}") from error
    finally:
        _LOCK.release()


def _on_a_deep_stack(work: Callable[[], T]) -> T:
    """Nothing tells how small the stack of the caller's own thread is."""
    results, errors = list[T](), list[BaseException]()

    def run() -> None:
        try:
            results.append(work())
        except BaseException as error:
            errors.append(error)

    thread, usual = threading.Thread(target=run, name="nestex compiler"), threading.stack_size(_STACK)
    try:
        thread.start()
    except RuntimeError:  # none can be started, as while Python shuts down
        return work()
    finally:
        threading.stack_size(usual)
    thread.join()
    if errors:
        raise errors.pop()
    return results[0]
