"""Puts native code in the place of a pattern's methods, for a Python frame costs more than a short match does."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from nestex.grammar.errors import BackendError
from nestex.runtime.compiling import with_llvm
from nestex.runtime.matcher import Matcher


def go_native(owner: object, kind: type, method: Callable[..., Any], matcher: Matcher, mode: int, model: Any) -> None:
    """Shadow `kind`'s `method(self, string, pos, endpos)` on this instance. A match is a copy of `model`.

    The slot `_native_METHOD` holds what the built-in needs, and is None until then.
    """
    name, slot, native = method.__name__, f"_native_{method.__name__}", matcher.native

    def shadow() -> None:
        from nestex.runtime.native import cpython, shortcuts

        if native and getattr(owner, slot) is None:
            setattr(owner, slot, (native.handle, model, method.__get__(owner)))
            if getattr(type(owner), name) is method and name not in vars(owner):
                offset = cpython.slot_offsets(kind)[slot]
                setattr(owner, name, shortcuts.shortcut(method, mode, offset, model.__class__).bound_to(owner))

    with suppress(BackendError):
        with_llvm(shadow, wait=False)
