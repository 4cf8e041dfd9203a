"""Every error that nestex raises about a pattern or a match."""

from textwrap import indent
from typing import Any

from nestex.grammar.display import Displayed
from nestex.grammar.excerpt import locate, printable

Span = tuple[int, int]


class Error(Exception, Displayed):
    """The base of all nestex errors. `message` is the cause alone, on one line."""

    _view = "error_html"

    def __init__(self, message: str) -> None:
        super().__init__(message)
        self.message = message

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuilt, (type(self), self.args), self.__dict__


def _rebuilt(kind: type[Error], args: tuple[object, ...]) -> Error:
    """Stored pickles name this function. It bypasses `__init__`, whose parameters differ by class."""
    return kind.__new__(kind, *args)


class _InPattern(Error):
    """An error that may point into a pattern. Without `pattern` and `span`, the place's fields are None."""

    def __init__(self, message: str, pattern: str | None = None, span: Span | None = None, hint: str = "") -> None:
        super().__init__(message)
        self.pattern, self.span, self.hint = pattern, span, hint
        place = locate(pattern, *span) if pattern is not None and span is not None else None
        self.pos = span[0] if span else None
        self.line = place.line if place else None
        self.column = place.column if place else None
        self.excerpt = place.excerpt if place else None

    def __str__(self) -> str:
        text = printable(self.message)
        if self.excerpt is not None:
            text += f" (line {self.line}, column {self.column} of the pattern)\n{indent(self.excerpt, '    ')}"
        return f"{text}\nhint: {printable(self.hint)}" if self.hint else text


class PatternError(_InPattern):
    """The pattern is not valid in its flavor."""


class UnsupportedError(PatternError):
    """The pattern is valid in its flavor, but nestex refuses it."""


class MatchError(_InPattern):
    """Matching ended without an answer."""


class InfiniteRecursionError(MatchError):
    """A rule called itself again without consuming anything."""


class LimitError(MatchError):
    """A limit on steps, time, memory or size was reached."""


class PatternLimitError(LimitError, PatternError):
    """The pattern itself is past one of nestex's limits."""


class BackendError(Error):
    """`backend="native"` was asked for, and this machine cannot give it."""


class ParseError(Error):
    """The text does not match: `expected` says what could stand at `pos`, inside `rules` (outermost first)."""

    def __init__(
        self, message: str, text: str | bytes, pos: int, expected: tuple[str, ...], rules: tuple[str, ...]
    ) -> None:
        super().__init__(message)
        self.pos, self.expected, self.rules = pos, expected, rules
        self.line, self.column, self.excerpt = locate(text, pos)

    def __str__(self) -> str:
        return f"line {self.line}, column {self.column}: {printable(self.message)}\n{indent(self.excerpt, '    ')}"


# Tracebacks and pickles name these by their public place.
for _public in (Error, PatternError, UnsupportedError, MatchError, InfiniteRecursionError, LimitError):
    _public.__module__ = "nestex"
BackendError.__module__ = ParseError.__module__ = "nestex"
