"""Every error that nestex raises about a pattern or a match."""

from textwrap import indent
from typing import Any, Generic, NamedTuple, TypeVar

from nestex.grammar.display import Displayed
from nestex.grammar.excerpt import locate, printable, shows_text

Span = tuple[int, int]
T = TypeVar("T")
NESTEX_FLAVOR = "the nestex flavor, which (*GRAMMAR) at the start chooses if no other flavor is given"


# Stored pickles name the next two classes.


class Opened(NamedTuple):
    """A rule that has begun and not ended, and the place of its first character that is not white space."""

    rule: str
    pos: int
    line: int
    column: int


class Note(NamedTuple):
    """A second place in the text that helps to explain an error. `message` names no line or column."""

    message: str
    pos: int
    line: int
    column: int
    excerpt: str

    def __str__(self) -> str:
        return f"line {self.line}, column {self.column}: {printable(self.message)}\n{indent(self.excerpt, '    ')}"


class FileText(str):
    """The text of a grammar that another one takes in. An error in it names its `file`."""

    file: str

    def __new__(cls, text: str, file: str = "") -> "FileText":
        made = super().__new__(cls, text)
        made.file = file
        return made


class _Deferred(Generic[T]):
    """A field that costs further runs, so it is read from the error's `_details` when it is first asked for.

    An error without details, as one from an older pickle is, has the default.
    """

    def __init__(self, default: T) -> None:
        self.default = default

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, error: "Error | None", owner: type) -> T:
        if error is None or error._details is None:
            return self.default
        value: T = vars(error).setdefault(self.name, getattr(error._details, self.name))
        return value


class Error(Exception, Displayed):
    """The base of all nestex errors. `message` is the cause alone, on one line."""

    _view = "error_html"
    _details: object = None

    def __init__(self, message: str) -> None:
        super().__init__(message)
        self.message = message

    def __reduce__(self) -> tuple[Any, ...]:
        """The details hold the whole text, so a pickle takes their answers instead."""
        fields = (field for kind in type(self).__mro__ for field in vars(kind).values())
        state = {field.name: getattr(self, field.name) for field in fields if isinstance(field, _Deferred)}
        state |= {name: value for name, value in vars(self).items() if name != "_details"}
        return _rebuilt, (type(self), self.args), state


def _rebuilt(kind: type[Error], args: tuple[object, ...]) -> Error:
    """Stored pickles name this function. It bypasses `__init__`, whose parameters differ by class."""
    return kind.__new__(kind, *args)


class _InPattern(Error):
    """An error that may point into a pattern. Without `pattern` and `span`, the place's fields are None."""

    file: str | None = None  # of the place, if that is in a grammar which the pattern takes in

    def __init__(self, message: str, pattern: str | None = None, span: Span | None = None, hint: str = "") -> None:
        super().__init__(message)
        if isinstance(pattern, FileText):
            self.file, pattern = pattern.file, str(pattern)
        self.pattern, self.span, self.hint = pattern, span, hint
        place = locate(pattern, *span) if pattern is not None and span is not None else None
        self.pos = span[0] if span else None
        self.line = place.line if place else None
        self.column = place.column if place else None
        self.excerpt = place.excerpt if place else None

    # The names that `re.error` has.

    @property
    def msg(self) -> str:
        return self.message

    @property
    def lineno(self) -> int | None:
        return self.line

    @property
    def colno(self) -> int | None:
        return self.column

    def __str__(self) -> str:
        return "\n".join([self._cause(), *_labelled("hint", self.hint)])

    def _cause(self) -> str:
        text = printable(self.message)
        if self.excerpt is not None:
            where = printable(self.file or "the pattern")
            text += f" (line {self.line}, column {self.column} of {where})\n{indent(self.excerpt, '    ')}"
        return text


def _labelled(label: str, text: str) -> list[str]:
    return [f"{label}: {printable(text)}"] if text else []


def either(options: tuple[str, ...], most: int = 8) -> str:
    """A list in words, as in "a, b or c"."""
    if len(options) > most:
        options = (*options[: most - 1], f"{len(options) - most + 1} more")
    return " or ".join(filter(None, [", ".join(options[:-1]), *options[-1:]]))


class PatternError(_InPattern):
    """The pattern is not valid in its flavor."""


class UnsupportedError(PatternError):
    """The pattern is valid in its flavor, but nestex refuses it."""


class MatchError(_InPattern):
    """Matching ended without an answer."""


class InfiniteRecursionError(MatchError):
    """A rule called itself again without consuming anything."""


class LimitError(MatchError):
    """A limit on steps, time, memory or size was reached.

    After a limit on steps or time, the `text_` fields say how far the match got, `expected` what could stand there,
    and `advice` what lint says of the part of the pattern that took the steps.
    """

    text_pos = _Deferred[int | None](None)
    text_line = _Deferred[int | None](None)
    text_column = _Deferred[int | None](None)
    text_excerpt = _Deferred[str | None](None)
    expected = _Deferred[tuple[str, ...]](())
    advice = _Deferred("")

    def __str__(self) -> str:
        lines = [self._cause()]
        if self.text_excerpt is not None:
            wanted = f", where it expected {printable(either(self.expected))}" if self.expected else ""
            lines.append(f"it got as far as line {self.text_line}, column {self.text_column} of the text{wanted}")
            lines += [indent(self.text_excerpt, "    ")] if shows_text(self.text_excerpt) else []
        return "\n".join([*lines, *_labelled("hint", self.hint), *_labelled("lint", self.advice)])


class PatternLimitError(LimitError, PatternError):
    """The pattern itself is past one of nestex's limits."""


class BackendError(Error):
    """`backend="native"` was asked for, and this machine cannot give it."""


class ParseError(Error):
    """The text does not match: `expected` says what could stand at `pos`, inside `rules` (outermost first)."""

    found: str | bytes | None = None  # the word at `pos`; empty at the end of the text
    opened = _Deferred[tuple[Opened, ...]](())
    notes = _Deferred[tuple[Note, ...]](())
    hint = _Deferred("")
    incomplete = _Deferred[bool | None](None)  # whether more text could make it match; None if that is not known

    def __init__(
        self, message: str, text: str | bytes, pos: int, expected: tuple[str, ...], rules: tuple[str, ...]
    ) -> None:
        super().__init__(message)
        self.pos, self.expected, self.rules = pos, expected, rules
        self.line, self.column, self.excerpt = locate(text, pos)

    def __str__(self) -> str:
        lines = [f"line {self.line}, column {self.column}: {printable(self.message)}"]
        if shows_text(self.excerpt) or not self.notes:
            lines.append(indent(self.excerpt, "    "))
        return "\n".join([*lines, *map(str, self.notes), *_labelled("hint", self.hint)])

    def __repr__(self) -> str:
        return f"{type(self).__name__}({f'line {self.line}, column {self.column}: {self.message}'!r})"


# Tracebacks and pickles name these by their public place.
for _public in (Error, PatternError, UnsupportedError, MatchError, InfiniteRecursionError, LimitError):
    _public.__module__ = "nestex"
BackendError.__module__ = ParseError.__module__ = "nestex"


class ParseErrors(list[ParseError], Displayed):
    """The mistakes in one text, which a notebook shows in one listing. It pickles as the plain list that it is."""

    _view = "errors_html"

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (list(self),)
