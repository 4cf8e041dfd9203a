"""Stands in for the `regex` module: `import nestex.regex as regex`."""

import enum
from collections.abc import Callable, Iterator
from typing import Any, AnyStr

from nestex._functions import purge
from nestex._pattern import compile as _compile
from nestex._subject import Text, whole
from nestex.grammar.errors import PatternError
from nestex.grammar.excerpt import as_str
from nestex.grammar.flags import checked
from nestex.regex._match import Match
from nestex.regex._pattern import Pattern, RegexFlag

error = PatternError

A = ASCII = RegexFlag.ASCII
B = BESTMATCH = RegexFlag.BESTMATCH
D = DEBUG = RegexFlag.DEBUG
E = ENHANCEMATCH = RegexFlag.ENHANCEMATCH
F = FULLCASE = RegexFlag.FULLCASE
I = IGNORECASE = RegexFlag.IGNORECASE  # noqa: E741
L = LOCALE = RegexFlag.LOCALE
M = MULTILINE = RegexFlag.MULTILINE
P = POSIX = RegexFlag.POSIX
R = REVERSE = RegexFlag.REVERSE
S = DOTALL = RegexFlag.DOTALL
T = TEMPLATE = RegexFlag.TEMPLATE
U = UNICODE = RegexFlag.UNICODE
V0 = VERSION0 = RegexFlag.VERSION0
V1 = VERSION1 = RegexFlag.VERSION1
W = WORD = RegexFlag.WORD
X = VERBOSE = RegexFlag.VERBOSE
DEFAULT_VERSION = VERSION0

# These signatures are the `regex` module's, and one name a line would bury them.
# fmt: off
__all__ = [  # noqa: RUF022
    "A", "ASCII", "B", "BESTMATCH", "D", "DEBUG", "DEFAULT_VERSION", "DOTALL", "E", "ENHANCEMATCH", "F", "FULLCASE",
    "I", "IGNORECASE", "L", "LOCALE", "M", "MULTILINE", "P", "POSIX", "R", "REVERSE", "S", "T", "TEMPLATE", "U",
    "UNICODE", "V0", "V1", "VERBOSE", "VERSION0", "VERSION1", "W", "WORD", "X", "Match", "Pattern", "Regex",
    "RegexFlag", "cache_all", "compile", "error", "escape", "findall", "finditer", "fullmatch", "match", "prefixmatch",
    "purge", "search", "split", "splititer", "sub", "subf", "subfn", "subn",
]

_OPTIONS = ("flavor", "backend", "max_memory")
_SPECIAL = frozenset("()[]{}?*+|^$\\.-#&~")


def compile(pattern: AnyStr | Pattern[AnyStr], flags: int = 0, ignore_unused: bool = False,
            cache_pattern: bool | None = None, **kwargs: Any) -> Pattern[AnyStr]:
    """Compile a pattern in the flavor `regex`. The keywords of `nestex.compile` are taken too."""
    options = {name: kwargs.pop(name) for name in _OPTIONS if name in kwargs}
    if isinstance(pattern, Pattern):
        if flags or options:
            raise ValueError("a compiled pattern takes no flags or options: compile its `.pattern` again")
        compiled = pattern
    else:
        # A bare number has this module's meaning.
        given = RegexFlag(flags) if isinstance(flags, int) and not isinstance(flags, enum.Flag) and flags > 0 else flags
        ours = checked(given)
        if DEFAULT_VERSION == V1 and not given & V0:
            ours |= checked(V1)
        compiled = Pattern(_compile(pattern, ours, **{"flavor": "regex", **options}))
    if kwargs and not ignore_unused:
        raise ValueError(f"unused keyword argument {next(iter(kwargs))!r}")
    return compiled


Regex = compile


def search(pattern: AnyStr | Pattern[AnyStr], string: Text, flags: int = 0, pos: int | None = None,
           endpos: int | None = None, partial: bool = False, concurrent: bool | None = None,
           timeout: float | None = None, ignore_unused: bool = False, **kwargs: Any) -> Match[AnyStr] | None:
    compiled = compile(pattern, flags, ignore_unused, **kwargs)
    return compiled.search(string, pos, endpos, partial=partial, timeout=timeout)


def match(pattern: AnyStr | Pattern[AnyStr], string: Text, flags: int = 0, pos: int | None = None,
          endpos: int | None = None, partial: bool = False, concurrent: bool | None = None,
          timeout: float | None = None, ignore_unused: bool = False, **kwargs: Any) -> Match[AnyStr] | None:
    return compile(pattern, flags, ignore_unused, **kwargs).match(string, pos, endpos, partial=partial, timeout=timeout)


def fullmatch(pattern: AnyStr | Pattern[AnyStr], string: Text, flags: int = 0, pos: int | None = None,
              endpos: int | None = None, partial: bool = False, concurrent: bool | None = None,
              timeout: float | None = None, ignore_unused: bool = False, **kwargs: Any) -> Match[AnyStr] | None:
    compiled = compile(pattern, flags, ignore_unused, **kwargs)
    return compiled.fullmatch(string, pos, endpos, partial=partial, timeout=timeout)


prefixmatch = match


def finditer(pattern: AnyStr | Pattern[AnyStr], string: Text, flags: int = 0, pos: int | None = None,
             endpos: int | None = None, overlapped: bool = False, partial: bool = False, concurrent: bool | None = None,
             timeout: float | None = None, ignore_unused: bool = False, **kwargs: Any) -> Iterator[Match[AnyStr]]:
    compiled = compile(pattern, flags, ignore_unused, **kwargs)
    return compiled.finditer(string, pos, endpos, overlapped, partial=partial, timeout=timeout)


def findall(pattern: AnyStr | Pattern[AnyStr], string: Text, flags: int = 0, pos: int | None = None,
            endpos: int | None = None, overlapped: bool = False, concurrent: bool | None = None,
            timeout: float | None = None, ignore_unused: bool = False, **kwargs: Any) -> list[Any]:
    return compile(pattern, flags, ignore_unused, **kwargs).findall(string, pos, endpos, overlapped, timeout=timeout)


def split(pattern: AnyStr | Pattern[AnyStr], string: Text, maxsplit: int = 0, flags: int = 0,
          concurrent: bool | None = None, timeout: float | None = None, ignore_unused: bool = False,
          **kwargs: Any) -> list[Any]:
    return compile(pattern, flags, ignore_unused, **kwargs).split(string, maxsplit, timeout=timeout)


def splititer(pattern: AnyStr | Pattern[AnyStr], string: Text, maxsplit: int = 0, flags: int = 0,
              concurrent: bool | None = None, timeout: float | None = None, ignore_unused: bool = False,
              **kwargs: Any) -> Iterator[Any]:
    return compile(pattern, flags, ignore_unused, **kwargs).splititer(string, maxsplit, timeout=timeout)


def sub(pattern: AnyStr | Pattern[AnyStr], repl: AnyStr | Callable[[Match[AnyStr]], AnyStr], string: Text,
        count: int = 0, flags: int = 0, pos: int | None = None, endpos: int | None = None,
        concurrent: bool | None = None, timeout: float | None = None, ignore_unused: bool = False,
        **kwargs: Any) -> AnyStr:
    return compile(pattern, flags, ignore_unused, **kwargs).sub(repl, string, count, pos, endpos, timeout=timeout)


def subn(pattern: AnyStr | Pattern[AnyStr], repl: AnyStr | Callable[[Match[AnyStr]], AnyStr], string: Text,
         count: int = 0, flags: int = 0, pos: int | None = None, endpos: int | None = None,
         concurrent: bool | None = None, timeout: float | None = None, ignore_unused: bool = False,
         **kwargs: Any) -> tuple[AnyStr, int]:
    return compile(pattern, flags, ignore_unused, **kwargs).subn(repl, string, count, pos, endpos, timeout=timeout)


def subf(pattern: AnyStr | Pattern[AnyStr], format: AnyStr | Callable[[Match[AnyStr]], AnyStr], string: Text,
         count: int = 0, flags: int = 0, pos: int | None = None, endpos: int | None = None,
         concurrent: bool | None = None, timeout: float | None = None, ignore_unused: bool = False,
         **kwargs: Any) -> AnyStr:
    return compile(pattern, flags, ignore_unused, **kwargs).subf(format, string, count, pos, endpos, timeout=timeout)


def subfn(pattern: AnyStr | Pattern[AnyStr], format: AnyStr | Callable[[Match[AnyStr]], AnyStr], string: Text,
          count: int = 0, flags: int = 0, pos: int | None = None, endpos: int | None = None,
          concurrent: bool | None = None, timeout: float | None = None, ignore_unused: bool = False,
          **kwargs: Any) -> tuple[AnyStr, int]:
    return compile(pattern, flags, ignore_unused, **kwargs).subfn(format, string, count, pos, endpos, timeout=timeout)
# fmt: on


def escape(pattern: AnyStr, special_only: bool = True, literal_spaces: bool = False) -> AnyStr:
    """The text with a backslash before each special character, or before all but ASCII letters and digits."""

    def needs_backslash(character: str) -> bool:
        if character == " " and literal_spaces:
            return False
        if special_only:
            return character in _SPECIAL or character.isspace()
        return not (character.isascii() and character.isalnum())

    text = "".join("\\" * needs_backslash(character) + character for character in as_str(whole(pattern)))
    return text if isinstance(pattern, str) else text.encode("latin-1")


def cache_all(value: bool | None = True) -> bool | None:
    """Recent patterns are always kept, so this changes nothing. With None it says so."""
    return True if value is None else None
