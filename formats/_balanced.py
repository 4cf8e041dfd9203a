"""Writes the pattern for a balanced pair of delimiters."""

from collections.abc import Iterable
from types import EllipsisType
from typing import AnyStr

import nestex
from nestex.runtime.matcher import Backend
from nestex.runtime.meter import DEFAULT_MEMORY


def balanced(
    open: AnyStr,
    close: AnyStr,
    quotes: AnyStr | Iterable[AnyStr] | None = None,
    escape: AnyStr | EllipsisType | None = ...,
    *,
    backend: Backend = "auto",
    max_memory: int = DEFAULT_MEMORY,
) -> nestex.Pattern[AnyStr]:
    """A pattern for `open`, any text in which the two are balanced, and `close`. It has no groups.

    Delimiters do not count inside quoted strings: `quotes` is a string of quote characters, or a list of quotes of
    any length. `escape` hides the character after it, in strings and outside them. Left out, it is a backslash that
    works in strings only; None turns it off.
    """
    if not isinstance(open, str | bytes):
        raise TypeError(f"open must be a str or bytes, not {type(open).__name__}")

    def as_str(role: str, value: object) -> str:
        if not isinstance(value, str | bytes) or isinstance(value, str) != isinstance(open, str):
            raise TypeError(f"{role} must be {type(open).__name__}, as open is, not {type(value).__name__}")
        return value if isinstance(value, str) else value.decode("latin-1")

    if isinstance(quotes, Iterable) and not isinstance(quotes, str | bytes):
        marks = [as_str("each quote", quote) for quote in quotes]
    else:
        marks = [] if quotes is None else list(as_str("quotes", quotes))
    anywhere = "" if escape is None or escape is ... else as_str("escape", escape)
    text = _source(as_str("open", open), as_str("close", close), marks, anywhere, "\\" if escape is ... else anywhere)
    pattern = text if isinstance(open, str) else text.encode("latin-1")
    return nestex.compile(pattern, backend=backend, max_memory=max_memory)


def _source(open: str, close: str, quotes: list[str], escape: str, escape_in_strings: str) -> str:
    if not (open and close and all(quotes)):
        raise ValueError("a delimiter or a quote cannot be empty")
    if open == close:
        raise ValueError(f"open and close are both {open!r}, and such a pair cannot nest")
    for delimiter in (open, close):
        if delimiter in (*quotes, escape):
            raise ValueError(f"{delimiter!r} cannot be both a delimiter and a quote or the escape")
    inside = {open: "(?R)"}
    for quote in quotes:
        inside[quote] = _enclosed(quote, quote, {}, escape_in_strings)
    return _enclosed(open, close, inside, escape)


def _enclosed(open: str, close: str, inside: dict[str, str], escape: str) -> str:
    """`inside` maps each token that begins something to the pattern for that thing. The longest token wins."""
    ways = dict(inside)
    if escape and escape != close:  # a doubled quote needs no rule: it ends one string and begins the next
        ways.setdefault(escape, nestex.escape(escape) + r"[\s\S]")
    tokens = [close, *ways]

    def unless_longer(token: str) -> str:
        return _none_of([other for other in tokens if other != token and other.startswith(token)])

    # Exactly one option suits any position, so the loop never has anything to give back.
    singles = "".join(nestex.escape(token) for token in tokens if len(token) == 1)
    plain = _none_of([token for token in tokens if len(token) > 1]) + (f"[^{singles}]" if singles else r"[\s\S]")
    options = [plain, *(unless_longer(token) + way for token, way in ways.items())]
    start = (unless_longer(open) if open in inside else "") + nestex.escape(open)
    return f"{start}(?:{'|'.join(options)})*+{unless_longer(close)}{nestex.escape(close)}"


def _none_of(tokens: list[str]) -> str:
    return f"(?!{'|'.join(map(nestex.escape, tokens))})" if tokens else ""
