"""Something to tell the user about one place in one file."""

from dataclasses import dataclass
from typing import Any

import nestex

_OPTIONS = {"max_steps": "--max-steps", "max_memory": "--max-memory", "raise timeout": "raise --timeout"}


@dataclass(frozen=True)
class Problem:
    """With `invalid`, the file was judged and found wanting. Otherwise there is no verdict."""

    file: str
    message: str
    line: int | None = None
    column: int | None = None
    excerpt: str | None = None
    hint: str = ""
    invalid: bool = False
    expected: tuple[str, ...] = ()
    rules: tuple[str, ...] = ()

    @staticmethod
    def of(file: str, error: Exception, line: int | None = None) -> "Problem":
        """An error met while working on a file, or on the record at `line` of it."""
        match error:
            case TroubleError():
                return error.problem
            case nestex.ParseError():
                place = line or error.line, error.column, error.excerpt
                return Problem(file, error.message, *place, invalid=True, expected=error.expected, rules=error.rules)
            case nestex.MatchError():
                return Problem(file, f"no verdict: {error.message}", line, hint=_in_options(error.hint))
            case nestex.Error():
                return Problem(file, error.message, line)
            case MemoryError():
                return Problem(file, "out of memory", line)
        return Problem(file, getattr(error, "strerror", None) or str(error), line)

    @staticmethod
    def in_grammar(file: str, error: nestex.PatternError | nestex.MatchError) -> "Problem":
        return Problem(file, error.message, error.line, error.column, error.excerpt, error.hint)

    def as_json(self) -> dict[str, Any]:
        fields = {"file": self.file, "valid": False if self.invalid else None, "line": self.line, "column": self.column}
        details = {"expected": self.expected, "rules": self.rules} if self.invalid else {}
        return {**fields, "message": self.message, **details, **({"hint": self.hint} if self.hint else {})}


class TroubleError(Exception):
    """Work on a file cannot go on."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self.problem = problem


FILE_ERRORS = (TroubleError, OSError, MemoryError, nestex.ParseError, nestex.MatchError)
"""What ends the work on one file, and not on the others."""


def _in_options(hint: str) -> str:
    for parameter, option in _OPTIONS.items():
        hint = hint.replace(parameter, option)
    return hint
