"""What the combinators return: the record of a call. `_build` gives it its meaning, and a pickle replays it."""

from collections.abc import Mapping
from typing import Any, TypeAlias

from nestex.grammar.errors import PatternLimitError
from nestex.grammar.limits import MAX_PATTERN_LENGTH
from nestex.grammar.walk import Walk, run

# A call as stored: the word, its arguments and its options. A list `[n]` stands for the result of an earlier call.
Step = tuple[str, tuple[Any, ...], dict[str, Any]]


class Piece:
    """A part of a grammar. `a + b` is a sequence and `a | b` a choice; either side may be plain text."""

    __module__ = "nestex.combinators"
    __slots__ = ("_arguments", "_options", "_word")

    def __init__(self, word: str, /, *arguments: Any, **options: Any) -> None:
        self._word, self._arguments = word, arguments
        self._options: Mapping[str, Any] = options

    def __add__(self, other: "Part") -> "Piece":
        return Piece("+", self, as_piece(other))

    def __radd__(self, other: str | bytes) -> "Piece":
        return Piece("+", as_piece(other), self)

    def __or__(self, other: "Part") -> "Piece":
        return Piece("|", self, as_piece(other))

    def __ror__(self, other: str | bytes) -> "Piece":
        return Piece("|", as_piece(other), self)

    def __repr__(self) -> str:
        plain = ("…" if isinstance(argument, Piece) else repr(argument) for argument in self._arguments)
        return f"<{type(self).__name__} {self._word}({', '.join(plain)})>"

    def __reduce__(self) -> tuple[Any, ...]:
        return stored(self)


class Rule(Piece):
    """A named piece. Where it is used as a piece, it is called."""

    __module__ = "nestex.combinators"
    __slots__ = ()


Part: TypeAlias = Piece | str | bytes


def as_piece(part: Part) -> Piece:
    if isinstance(part, Piece):
        return part
    if isinstance(part, str | bytes):
        return Piece("literal", part, ignore_case=False)
    hint = "; wrap it in regex()" if hasattr(part, "fullmatch") else ""
    raise TypeError(f"a part of a grammar is a Piece, a str or bytes, not {type(part).__name__}{hint}")


def operands(piece: Piece) -> list[Piece]:
    """The pieces that a chain of one operator joins, in order."""
    pending, found = [piece], []
    while pending:
        part = pending.pop()
        if part._word == piece._word:
            pending.extend(reversed(part._arguments))
        else:
            found.append(part)
        if len(found) > MAX_PATTERN_LENGTH:
            raise PatternLimitError(f"a sequence or a choice has more than {MAX_PATTERN_LENGTH:,} parts")
    return found


PICKLE_FORMAT = 1


def stored(root: Piece) -> tuple[Any, tuple[int, list[Step]]]:
    """The calls that made a piece, as a flat list, and the function that makes them again."""
    from nestex.combinators import _restore

    steps: list[Step] = []
    index: dict[Piece, int] = {}

    def store(value: Any) -> Walk[Any]:
        if not isinstance(value, Piece):
            return value
        if value not in index:
            arguments, options = [], {}
            for argument in value._arguments:
                arguments.append((yield store(argument)))
            for name, option in value._options.items():
                options[name] = yield store(option)
            index[value] = len(steps)
            steps.append((value._word, tuple(arguments), options))
        return [index[value]]

    run(store(root))
    return _restore, (PICKLE_FORMAT, steps)
