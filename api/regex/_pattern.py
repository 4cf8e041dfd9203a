"""The `Pattern` of `nestex.regex`, and that module's flags."""

import enum
import re
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from time import monotonic
from typing import Any, AnyStr, Generic

from nestex import _match, _pattern
from nestex._search.methods import most, rows
from nestex._search.scanner import Scanner
from nestex._subject import Text, length, piece
from nestex.grammar.errors import LimitError
from nestex.grammar.excerpt import as_str
from nestex.regex._groups import layout
from nestex.regex._match import Match, as_re_template
from nestex.runtime.request import BEFORE, Part


class RegexFlag(enum.IntFlag):
    """The `regex` module's names and values, which are not all those of `re`."""

    __module__ = "nestex.regex"
    T = TEMPLATE = 0x1
    I = IGNORECASE = 0x2  # noqa: E741
    L = LOCALE = 0x4
    M = MULTILINE = 0x8
    S = DOTALL = 0x10
    U = UNICODE = 0x20
    X = VERBOSE = 0x40
    A = ASCII = 0x80
    V1 = VERSION1 = 0x100
    D = DEBUG = 0x200
    R = REVERSE = 0x400
    W = WORD = 0x800
    B = BESTMATCH = 0x1000
    V0 = VERSION0 = 0x2000
    F = FULLCASE = 0x4000
    E = ENHANCEMATCH = 0x8000
    P = POSIX = 0x10000


# The signatures are the `regex` module's, and one argument a line would bury them.
# fmt: off
class Pattern(Generic[AnyStr]):
    """As `regex.Pattern`. `concurrent` changes nothing. What `nestex.Pattern` adds, like `parse`, is here too."""

    __module__ = "nestex.regex"

    def __init__(self, compiled: _pattern.Pattern[AnyStr]) -> None:
        self._compiled: _pattern.Pattern[AnyStr] = compiled
        self.named_lists: dict[str, frozenset[AnyStr]] = {}

    def __getattr__(self, name: str) -> Any:
        if (name.startswith("__") and name != "__get_pydantic_core_schema__") or name == "_compiled":
            raise AttributeError(name)
        return getattr(self._compiled, name)

    @property
    def flags(self) -> int:
        """Those given, those that open the pattern, and the defaults."""
        leading = re.match(r"(?:\(\?(?:[afimsux]|V[01])+\))*", as_str(self._compiled.pattern))
        names: list[str] = re.findall(r"V[01]|[A-Z]", leading[0].upper() if leading else "")
        names += (str(flag.name) for flag in self._compiled.flags)
        flags = sum({RegexFlag[name].value for name in names})
        if not flags & (RegexFlag.A | RegexFlag.U):
            flags |= RegexFlag.A if self._compiled._binary else RegexFlag.U
        return int(flags | (RegexFlag.F if flags & RegexFlag.V1 else RegexFlag.V0))

    @property
    def groupindex(self) -> dict[str, int]:
        return dict(self._compiled.groupindex)

    def _one(self, method: Callable[..., Any], string: Text, pos: int | None, endpos: int | None, partial: bool,
             timeout: float | None) -> Match[AnyStr] | None:
        began = monotonic()
        try:
            found = method(string, *_bounds(string, pos, endpos), partial=partial, timeout=timeout)
        except LimitError as error:
            if timeout is not None and monotonic() >= began + timeout:
                raise TimeoutError(error.message) from error
            raise
        return None if found is None else Match(self, found)

    def search(self, string: Text, pos: int | None = None, endpos: int | None = None, concurrent: bool | None = None,
               partial: bool = False, timeout: float | None = None) -> Match[AnyStr] | None:
        return self._one(self._compiled.search, string, pos, endpos, partial, timeout)

    def match(self, string: Text, pos: int | None = None, endpos: int | None = None, concurrent: bool | None = None,
              partial: bool = False, timeout: float | None = None) -> Match[AnyStr] | None:
        return self._one(self._compiled.match, string, pos, endpos, partial, timeout)

    prefixmatch = match

    def fullmatch(self, string: Text, pos: int | None = None, endpos: int | None = None, concurrent: bool | None = None,
                  partial: bool = False, timeout: float | None = None) -> Match[AnyStr] | None:
        return self._one(self._compiled.fullmatch, string, pos, endpos, partial, timeout)

    def _scanner(self, string: Text, pos: int | None, endpos: int | None, timeout: float | None) -> Scanner:
        return Scanner(self._compiled, string, *_bounds(string, pos, endpos), timeout, None)

    def finditer(self, string: Text, pos: int | None = None, endpos: int | None = None, overlapped: bool = False,
                 concurrent: bool | None = None, partial: bool = False,
                 timeout: float | None = None) -> Iterator[Match[AnyStr]]:
        scanner = self._scanner(string, pos, endpos, timeout)
        matches = _overlapping(scanner) if overlapped else scanner.matches()
        return self._wrapped(scanner, scanner.then_partial(matches, overlapped) if partial else matches)

    def _wrapped(self, scanner: Scanner, matches: Iterator[_match.Match[AnyStr]]) -> Iterator[Match[AnyStr]]:
        with _running(scanner):
            for found in scanner.lazily(matches):
                yield Match(self, found)

    def findall(self, string: Text, pos: int | None = None, endpos: int | None = None, overlapped: bool = False,
                concurrent: bool | None = None, timeout: float | None = None) -> list[Any]:
        listed, empty = self._compiled._runner.listed_groups, self._compiled._empty
        counted = len(listed)
        if self._compiled.flavor == "regex" and self._compiled.groups:
            counted, listed = layout(self._compiled).counted, [1]  # even if that is not the one it counted
        groups: Sequence[int] = range(1, self._compiled.groups + 1) if counted > 1 else listed if counted else [0]
        with _running(self._scanner(string, pos, endpos, timeout)) as scanner:
            if overlapped:
                texts = [found._text(group, empty) for found in _overlapping(scanner) for group in groups]
            else:
                texts = scanner.bulk().pieces([(group,) for group in groups], empty)
        return list(zip(texts)) if counted > len(groups) == 1 else rows(texts, len(groups))

    def split(self, string: Text, maxsplit: int = 0, concurrent: bool | None = None,
              timeout: float | None = None) -> list[Any]:
        groups: list[Part] = [(group,) for group in range(1, self._compiled.groups + 1)]
        with _running(self._scanner(string, None, None, timeout)) as scanner:
            return scanner.bulk().pieces([BEFORE, *groups], None, most(maxsplit))

    def splititer(self, string: Text, maxsplit: int = 0, concurrent: bool | None = None,
                  timeout: float | None = None) -> Iterator[Any]:
        return iter(self.split(string, maxsplit, concurrent, timeout))

    def subn(self, repl: AnyStr | Callable[[Match[AnyStr]], AnyStr], string: Text, count: int = 0,
             pos: int | None = None, endpos: int | None = None, concurrent: bool | None = None,
             timeout: float | None = None) -> tuple[AnyStr, int]:
        replace = (lambda found: repl(Match(self, found))) if callable(repl) else as_re_template(repl)
        with _running(self._scanner(string, pos, endpos, timeout)) as scanner:
            text, number = self._compiled._substitute(scanner, replace, most(count))
            return piece(string, 0, scanner.pos) + text + piece(string, scanner.endpos, sys.maxsize), number

    def sub(self, repl: AnyStr | Callable[[Match[AnyStr]], AnyStr], string: Text, count: int = 0,
            pos: int | None = None, endpos: int | None = None, concurrent: bool | None = None,
            timeout: float | None = None) -> AnyStr:
        return self.subn(repl, string, count, pos, endpos, concurrent, timeout)[0]

    def subfn(self, format: AnyStr | Callable[[Match[AnyStr]], AnyStr], string: Text, count: int = 0,
              pos: int | None = None, endpos: int | None = None, concurrent: bool | None = None,
              timeout: float | None = None) -> tuple[AnyStr, int]:
        # A format without `{` is plain text, even if it has `}}`.
        plain = isinstance(format, type(self._compiled._empty)) and "{" not in as_str(format)
        replace: Any = format if callable(format) else lambda found: format if plain else found.expandf(format)
        return self.subn(replace, string, count, pos, endpos, concurrent, timeout)

    def subf(self, format: AnyStr | Callable[[Match[AnyStr]], AnyStr], string: Text, count: int = 0,
             pos: int | None = None, endpos: int | None = None, concurrent: bool | None = None,
             timeout: float | None = None) -> AnyStr:
        return self.subfn(format, string, count, pos, endpos, concurrent, timeout)[0]

    def __eq__(self, other: object) -> bool:
        return self._compiled == other._compiled if isinstance(other, Pattern) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._compiled)

    def __repr__(self) -> str:
        flags = " | ".join(f"regex.{flag.name}" for flag in RegexFlag(self.flags))
        return f"nestex.regex.compile({self._compiled.pattern!r}, {flags})"

    def __reduce__(self) -> tuple[Any, ...]:
        """Stored pickles name this class and its parameter."""
        return Pattern, (self._compiled,)
# fmt: on


def _bounds(string: Text, pos: int | None, endpos: int | None) -> tuple[int, int]:
    """A negative bound counts from the end, and an end before the start is the start."""
    if pos is None and endpos is None:
        return 0, sys.maxsize
    start, end, _ = slice(pos, endpos).indices(length(string))
    return start, max(start, end)


@contextmanager
def _running(scanner: Scanner) -> Iterator[Scanner]:
    with scanner:
        try:
            yield scanner
        except LimitError as error:
            if monotonic() >= scanner.meter.deadline:
                raise TimeoutError(error.message) from error
            raise


def _overlapping(scanner: Scanner) -> Iterator[_match.Match[Any]]:
    origin = scanner.pos
    while found := scanner.first(origin, 0):
        yield found
        origin = max(origin, found.start()) + 1
