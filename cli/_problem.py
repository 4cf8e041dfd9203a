"""Something to tell the user about one place in one file."""

import re
from typing import Any, NamedTuple

import nestex
from nestex._files.encodings import DecodeError, FalseDeclarationError
from nestex.grammar.errors import either
from nestex.grammar.excerpt import Place

INLINE = "<pattern>"
_NO_FIELDS = {"expected": (), "rules": (), "found": None, "opened": (), "incomplete": False}
_OPTIONS = {
    r"\bmax_(steps|memory)\b": r"--max-\1",
    r"raise timeout": "raise --timeout",
    r'encoding="(.*?)"': r"--encoding \1",
}


class Note(NamedTuple):
    """A further place that explains a problem. It may be in another file."""

    file: str
    message: str
    place: Place


class Problem(NamedTuple):
    """With `invalid`, the file was judged and found wanting. Otherwise there is no verdict."""

    file: str
    message: str
    line: int | None = None
    column: int | None = None
    excerpt: str | None = None
    hint: str = ""
    invalid: bool = False
    notes: tuple[Note, ...] = ()
    advice: str = ""
    fields: dict[str, Any] | None = None  # for JSON only

    @staticmethod
    def of(file: str, error: Exception, line: int | None = None, grammar: str = INLINE) -> "Problem":
        """An error met while matching `grammar` against a file, or against the record at `line` of it."""
        match error:
            case TroubleError():
                return error.problem
            case DecodeError():
                problem = Problem(file, error.message, error.line, error.column, hint=_in_options(error.hint))
                is_verdict = isinstance(error, FalseDeclarationError)
                return problem._replace(invalid=True, fields=_NO_FIELDS) if is_verdict else problem
            case nestex.ParseError():
                notes = (Note(file, n.message, Place(line or n.line, n.column, n.excerpt)) for n in error.notes)
                place = line or error.line, error.column, error.excerpt
                return Problem(file, error.message, *place, error.hint, invalid=True, notes=tuple(notes))
            case nestex.MatchError():
                return _without_verdict(file, error, line, grammar)
            case nestex.Error():
                return Problem(file, error.message, line)
            case MemoryError():
                return Problem(file, "out of memory", line)
        return Problem(file, getattr(error, "strerror", None) or str(error), line)

    @staticmethod
    def in_grammar(file: str, error: nestex.PatternError | nestex.MatchError) -> "Problem":
        return Problem(file, error.message, error.line, error.column, error.excerpt, error.hint)

    def as_json(self) -> dict[str, Any]:
        head = {"file": self.file, "valid": False if self.invalid else None, "line": self.line, "column": self.column}
        notes = [
            {"file": file, "line": place.line, "column": place.column, "message": message}
            for file, message, place in self.notes
        ]
        optional = {"notes": notes, "hint": self.hint, "lint": self.advice}
        tail = {name: value for name, value in optional.items() if value}
        return {**head, "message": self.message, **(self.fields or {}), **tail}


class TroubleError(Exception):
    """Work on a file cannot go on."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.problem = problem


FILE_ERRORS = (TroubleError, OSError, MemoryError, DecodeError, nestex.ParseError, nestex.MatchError)
"""What ends the work on one file, and not on the others."""


def json_fields(error: nestex.ParseError, line: int | None) -> dict[str, Any]:
    """These may cost further runs, so they are asked for only when they will be printed."""
    opened = [{"rule": each.rule, "line": line or each.line, "column": each.column} for each in error.opened]
    fields = {"expected": error.expected, "rules": error.rules, "found": error.found}
    return {**fields, "opened": opened, "incomplete": error.incomplete}


def _in_options(text: str) -> str:
    """The library's words, with its parameters as the command's options."""
    for parameter, option in _OPTIONS.items():
        text = re.sub(parameter, option, text)
    return text


def _without_verdict(file: str, error: nestex.MatchError, line: int | None, grammar: str) -> Problem:
    notes, advice, blame = [], "", "this part of the grammar was at work"
    if isinstance(error, nestex.InfiniteRecursionError):
        blame = "this is the call"
    if isinstance(error, nestex.LimitError):
        advice = error.advice
        if error.text_line and error.text_column and error.text_excerpt:
            wanted = f", where it expected {either(error.expected)}" if error.expected else ""
            place = Place(line or error.text_line, error.text_column, error.text_excerpt)
            notes.append(Note(file, f"the match got this far{wanted}", place))
    if error.line and error.column and error.excerpt:
        notes.append(Note(error.file or grammar, blame, Place(error.line, error.column, error.excerpt)))
    hint = _in_options(error.hint)
    return Problem(file, f"no verdict: {error.message}", line, hint=hint, notes=tuple(notes), advice=advice)
