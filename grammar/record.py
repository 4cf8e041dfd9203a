"""Immutable dataclasses that cost little to define and to make, for the nodes of trees and graphs.

A frozen dataclass compiles four methods when its module is imported, and sets each field by a call. A record compiles
only `__init__`, when the first one is made, and writes its fields straight into the instance.
"""

from dataclasses import MISSING, FrozenInstanceError, dataclass, fields
from typing import Any, NoReturn


def make_record(kind: Any) -> None:
    """Make the class a dataclass that is frozen and hashes by identity.

    Its `_derived`, if it has one, maps further attributes to expressions over the fields.
    """
    kind.__doc__ = kind.__doc__ or kind.__name__  # or `dataclass` would work out a signature for it
    dataclass(init=False, repr=False, eq=False)(kind)

    def first_init(self: Any, *arguments: Any, **options: Any) -> None:
        kind.__init__ = init = _init(kind)
        init(self, *arguments, **options)

    kind.__init__, kind.__setstate__ = first_init, _restore
    kind.__setattr__ = kind.__delattr__ = _refuse


def _init(kind: Any) -> Any:
    own = fields(kind)
    defaults = {field.name: field.default for field in own if field.default is not MISSING}
    written = {f.name: f"{f.name}=defaults[{f.name!r}]" if f.name in defaults else f.name for f in own}
    positional, named = ([written[f.name] for f in own if f.kw_only is kw_only] for kw_only in (False, True))
    values = {name: name for name in written} | getattr(kind, "_derived", {})
    lines = [
        f"def __init__({', '.join(['self', *positional, *['*'] * bool(named), *named])}):",
        "    _state = self.__dict__",
        *(f"    _state[{name!r}] = {value}" for name, value in values.items()),
    ]
    scope: dict[str, Any] = {"defaults": defaults}
    exec("\n".join(lines), scope)
    scope["__init__"].__qualname__ = f"{kind.__name__}.__init__"
    return scope["__init__"]


def _restore(self: Any, state: dict[str, Any]) -> None:
    """An older pickle lacks the newer fields and what is derived."""
    self.__init__(**{field.name: state[field.name] for field in fields(self) if field.name in state})


def _refuse(self: object, name: str, *_value: object) -> NoReturn:
    raise FrozenInstanceError(f"cannot change {name!r}: a {type(self).__name__} is immutable")
