"""Puts native code in the place of a pattern's methods, for a Python frame costs more than a short match does."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from nestex.grammar.errors import BackendError
from nestex.runtime.compiling import Compiling, compiling


class NativeMethods:
    """Each slot holds what the built-in for that method needs, or None until `_go_native` has settled it."""

    __slots__ = ("_native_fullmatch", "_native_match", "_native_search")

    def __init__(self) -> None:
        self._native_search: object = None
        self._native_match: object = None
        self._native_fullmatch: object = None

    def _go_native(self, method: Callable[..., Any], matcher: Compiling, mode: int, model: Any) -> None:
        """Shadow `method(self, string, pos, endpos)` on this instance. A match is a copy of `model`."""
        if not matcher.native or matcher.native.is_rough:
            return
        name, slot = method.__name__, f"_native_{method.__name__}"
        with suppress(BackendError), compiling():
            from nestex.runtime.native import cpython, shortcuts

            if getattr(self, slot) is None:
                setattr(self, slot, (matcher.native.handle, model, method.__get__(self)))
                if getattr(type(self), name) is method and name not in vars(self):
                    offset = cpython.slot_offsets(NativeMethods)[slot]
                    setattr(self, name, shortcuts.shortcut(method, mode, offset, model.__class__).bound_to(self))
