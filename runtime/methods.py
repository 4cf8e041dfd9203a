"""Puts native code in the place of a pattern's methods, for a Python frame costs more than a short match does."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from nestex.grammar.errors import BackendError
from nestex.runtime.compiling import Compiling, compiling


def go_native(owner: object, kind: type, method: Callable[..., Any], matcher: Compiling, mode: int, model: Any) -> None:
    """Shadow `kind`'s `method(self, string, pos, endpos)` on this instance. A match is a copy of `model`.

    The slot `_native_METHOD` holds what the built-in needs, and is None until then.
    """
    if not matcher.native or matcher.native.is_rough:
        return
    name, slot = method.__name__, f"_native_{method.__name__}"
    with suppress(BackendError), compiling():
        from nestex.runtime.native import cpython, shortcuts

        if getattr(owner, slot) is None:
            setattr(owner, slot, (matcher.native.handle, model, method.__get__(owner)))
            if getattr(type(owner), name) is method and name not in vars(owner):
                offset = cpython.slot_offsets(kind)[slot]
                setattr(owner, name, shortcuts.shortcut(method, mode, offset, model.__class__).bound_to(owner))
