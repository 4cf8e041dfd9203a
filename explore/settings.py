"""What a playground is set to, checked alike whether it is given at the start or assigned later."""

import re
from collections.abc import Callable, Container, Iterable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple

from nestex._pattern import compile
from nestex._subject import check_limits
from nestex.explore.debugger import check_method
from nestex.grammar.errors import Error
from nestex.grammar.excerpt import as_str
from nestex.grammar.flags import Flag
from nestex.grammar.flavors import Flavor, lookup
from nestex.translator.graph import same

Example = tuple[str, bool]  # a subject, and whether it should match
Examples = Mapping[Any, bool] | Iterable[str | bytes | tuple[str | bytes, bool]]

_PROBE = r"a .^$\w"  # each flag changes its meaning


class Settings(NamedTuple):
    source: str
    examples: list[Example]
    flavor: str
    rule: str
    method: str
    timeout: float


def pairs(examples: Examples) -> list[Example]:
    if isinstance(examples, str | bytes):
        raise TypeError("examples is a list or a mapping of subjects, not one subject")
    found = []
    for example in examples.items() if isinstance(examples, Mapping) else examples:
        match example:
            case str() | bytes():
                found.append((typeable(example), True))
            case (str() | bytes() as subject, bool(wanted)):
                found.append((typeable(subject), wanted))
            case _:
                raise TypeError(f"an example is a subject, or a subject and True or False, not {example!r:.80}")
    return found


def typeable(value: str | bytes) -> str:
    typed = as_str(value)
    if any("\ud800" <= character <= "\udfff" for character in typed):
        raise ValueError(f"a browser cannot edit {typed!r:.80}, which holds a lone surrogate")
    return typed


def _method(method: str, _: object) -> str:
    check_method(method)
    return method


def _timeout(timeout: float, _: object) -> float:
    check_limits(timeout, None)
    if not 0 < timeout < float("inf"):
        raise ValueError(f"the playground needs a finite time limit above zero, not {timeout}")
    return timeout


CHECKS: dict[str, Callable[[Any, Container[str]], Any]] = {
    "examples": lambda examples, _: pairs(examples),
    "flavor": lambda name, offered: name if name in offered else lookup(name).name,
    "method": _method,
    "timeout": _timeout,
}


def after_verbs(source: str) -> int:
    """The first place where something may be put: a setting such as `(*UCP)` has to come first."""
    found = re.match(r"(?:\(\*[A-Z][A-Z0-9_=]*\))*", source)
    return found.end() if found else 0


class Prefix:
    """Flags as the inline group that means the same in a flavor, so that a pattern's text can carry them."""

    def __init__(self, flags: int, flavor: Flavor) -> None:
        letters = "".join(_letter(flag, flavor) for flag in Flag if flag & flags)
        self._group = f"(?{letters})" if letters else ""

    def added(self, source: str) -> str:
        at = after_verbs(source)
        return source if source.startswith(self._group, at) else source[:at] + self._group + source[at:]

    def removed(self, source: str, like: str) -> str:
        """Unless the text that it is to be `like` has the group too."""
        at = after_verbs(source)
        return source if self.added(like) == like else source[:at] + source[at:].removeprefix(self._group)


def _letter(flag: Flag, flavor: Flavor) -> str:
    for letter in "ximsau":
        with suppress(Error, ValueError):
            plain, flagged, inline = (
                compile(source, flags, flavor=flavor).graph.start
                for source, flags in ((_PROBE, 0), (_PROBE, flag), (f"(?{letter}){_PROBE}", 0))
            )
            if same(flagged, inline) and not same(flagged, plain):
                return letter
    return ""
