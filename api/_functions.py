"""Module-level functions, as in `re`."""
# mypy: warn-return-any=False

import re
from collections.abc import Callable, Iterator
from typing import Any, AnyStr, TypeAlias, TypedDict, Unpack

from nestex._match import Match
from nestex._pattern import Pattern, compile
from nestex._pattern import purge as purge
from nestex._subject import TextOf
from nestex.grammar.flavors import Flavor
from nestex.runtime.stages import Backend

Source: TypeAlias = AnyStr | Pattern[AnyStr]
Replacement: TypeAlias = AnyStr | Callable[[Match[AnyStr]], AnyStr]


class Options(TypedDict, total=False):
    flavor: str | Flavor
    backend: Backend
    max_memory: int
    timeout: float | None
    max_steps: int | None


# What `re.escape` escapes, and the further white space that free-spacing skips in some flavors.
_SPECIAL = re.compile(r"[()\[\]{}?*+\-|^$\\.&~#\s\u200e\u200f]")


def _call(
    method: str, pattern: Source[AnyStr], flags: int, options: Options, *arguments: object, **keywords: object
) -> Any:
    rest: dict[str, Any] = dict(options)
    keywords |= {name: rest.pop(name, None) for name in ("timeout", "max_steps")}
    compiled = compile(pattern, flags, **rest)
    return getattr(compiled, method)(*arguments, **keywords)


def search(
    pattern: Source[AnyStr],
    string: TextOf[AnyStr],
    flags: int = 0,
    *,
    partial: bool = False,
    **options: Unpack[Options],
) -> Match[AnyStr] | None:
    """The first match in the string."""
    return _call("search", pattern, flags, options, string, partial=partial)


def match(
    pattern: Source[AnyStr],
    string: TextOf[AnyStr],
    flags: int = 0,
    *,
    partial: bool = False,
    **options: Unpack[Options],
) -> Match[AnyStr] | None:
    """The match at the start of the string."""
    return _call("match", pattern, flags, options, string, partial=partial)


def fullmatch(
    pattern: Source[AnyStr],
    string: TextOf[AnyStr],
    flags: int = 0,
    *,
    partial: bool = False,
    **options: Unpack[Options],
) -> Match[AnyStr] | None:
    """The match of the whole string."""
    return _call("fullmatch", pattern, flags, options, string, partial=partial)


def finditer(
    pattern: Source[AnyStr],
    string: TextOf[AnyStr],
    flags: int = 0,
    *,
    nested: bool = False,
    partial: bool = False,
    **options: Unpack[Options],
) -> Iterator[Match[AnyStr]]:
    """Every match that does not overlap an earlier one."""
    return _call("finditer", pattern, flags, options, string, nested=nested, partial=partial)


def findall(
    pattern: Source[AnyStr], string: TextOf[AnyStr], flags: int = 0, *, nested: bool = False, **options: Unpack[Options]
) -> list[Any]:
    """The text, or the groups, of every match."""
    return _call("findall", pattern, flags, options, string, nested=nested)


def split(
    pattern: Source[AnyStr], string: TextOf[AnyStr], maxsplit: int = 0, flags: int = 0, **options: Unpack[Options]
) -> list[AnyStr | Any]:
    """The text between matches, with their groups."""
    return _call("split", pattern, flags, options, string, maxsplit)


def sub(
    pattern: Source[AnyStr],
    repl: Replacement[AnyStr],
    string: TextOf[AnyStr],
    count: int = 0,
    flags: int = 0,
    *,
    nested: bool = False,
    **options: Unpack[Options],
) -> AnyStr:
    """The string with each match replaced."""
    return _call("sub", pattern, flags, options, repl, string, count, nested=nested)


def subn(
    pattern: Source[AnyStr],
    repl: Replacement[AnyStr],
    string: TextOf[AnyStr],
    count: int = 0,
    flags: int = 0,
    *,
    nested: bool = False,
    **options: Unpack[Options],
) -> tuple[AnyStr, int]:
    """As `sub`, with the number of replacements."""
    return _call("subn", pattern, flags, options, repl, string, count, nested=nested)


def escape(pattern: AnyStr) -> AnyStr:
    """The text as a pattern that matches only itself, in every flavor and with any flags."""
    if isinstance(pattern, str):
        return _SPECIAL.sub(r"\\\g<0>", pattern)
    return escape(str(pattern, "latin-1")).encode("latin-1")
