"""Writes the patterns for text with balanced delimiters."""

import re
from collections.abc import Iterable, Sequence
from functools import lru_cache
from itertools import chain
from operator import index
from types import EllipsisType
from typing import Any, AnyStr

import nestex
from nestex._subject import length, piece, whole
from nestex.grammar.excerpt import as_str
from nestex.runtime.meter import DEFAULT_MEMORY
from nestex.runtime.stages import Backend

Pair = tuple[str, str]


def balanced(
    open: AnyStr | Sequence[AnyStr],
    close: AnyStr | Sequence[AnyStr],
    quotes: AnyStr | Iterable[AnyStr] | None = None,
    escape: AnyStr | EllipsisType | None = ...,
    *,
    comments: AnyStr | tuple[AnyStr, AnyStr] | Iterable[AnyStr | tuple[AnyStr, AnyStr]] | None = None,
    skip: AnyStr | Iterable[AnyStr] | None = None,
    name: str | None = None,
    backend: Backend = "auto",
    max_memory: int = DEFAULT_MEMORY,
) -> nestex.Pattern[AnyStr]:
    """A pattern for `open`, any text in which the two are balanced, and `close`. Two lists give several kinds.

    Delimiters do not count inside quoted strings: `quotes` is a string of quote characters, or a list of quotes of
    any length. `escape` hides the character after it, in strings and outside them. Left out, it is a backslash that
    works in strings only; None turns it off. Nor do they count in `comments`: a mark that runs to the end of the line,
    a tuple of an opening and a closing mark, or a list of those. Nor in `skip`: a token such as `->`, or a list.

    The pattern has no groups and recurses with `(?R)`. With `name` it is a group of that name that calls itself, and so
    can be pasted into a larger pattern.
    """
    opens, closes = (list(side) if isinstance(side, list | tuple) else [side] for side in (open, close))
    if not opens or len(opens) != len(closes):
        raise ValueError(
            f"open and close must list as many delimiters, at least one: not {len(opens)} and {len(closes)}"
        )
    if not isinstance(opens[0], str | bytes):
        raise TypeError(f"open must be a str or bytes, or a list of them, not {type(opens[0]).__name__}")
    if name is not None and not (isinstance(name, str) and re.fullmatch(r"(?a)(?!\d)\w+", name)):
        raise ValueError(f"name must be ASCII letters, digits and underscores, with no digit first: not {name!r}")
    read = _Arguments(str if isinstance(opens[0], str) else bytes, "open")
    pairs = [(read.token("open", one), read.token("close", other)) for one, other in zip(opens, closes, strict=True)]
    anywhere = "" if escape is None or escape is ... else read.text("escape", escape)
    opaque = _strings(read.quotes(quotes), "\\" if escape is ... else anywhere)
    for start, end in read.comments(comments):
        if start in opaque or start == anywhere:
            raise ValueError(f"{start!r} cannot begin both a comment and a string, an escape or another comment")
        opaque[start] = _enclosed(start, end, {}, "") if end else nestex.escape(start) + r"[^\n]*+"
    skipped = read.skip(skip, pairs, *opaque, anywhere)
    opaque |= {token: nestex.escape(token) for token in skipped}
    source = _brackets(pairs, opaque, anywhere, "(?R)" if name is None else f"(?&{name})")
    if guard := _not_inside(skipped, [open for open, _ in pairs]):
        source = f"(?(R)|{guard})(?:{source})"  # a call is made only between tokens, but a search starts anywhere
    if name is not None:
        source = f"(?<{name}>{source})"
    elif len(pairs) > 1:
        source = f"(?:{source})"
    pattern: Any = source if read.kind is str else source.encode("latin-1")
    return nestex.compile(pattern, backend=backend, max_memory=max_memory)


def split(
    text: AnyStr,
    separator: AnyStr | str = ",",
    *,
    brackets: AnyStr | str | Iterable[tuple[AnyStr, AnyStr]] | None = "()[]{}",
    quotes: AnyStr | str | Iterable[AnyStr] | None = "\"'",
    skip: AnyStr | str | Iterable[AnyStr] | None = None,
    maxsplit: int = 0,
) -> list[AnyStr]:
    """The text between the separators that stand outside all brackets and quotes. Unbalanced text is a `ParseError`.

    `brackets` is a string of pairs of characters, or a list of pairs of any length. A backslash in a quoted string
    hides the next character. `skip` is a token such as `->`, or a list of them, in which nothing counts. With a
    positive `maxsplit`, only that many separators count.
    """
    if not isinstance(text, str | bytes):
        raise TypeError(f"text must be a str or bytes, not {type(text).__name__}")
    read = _Arguments(str if isinstance(text, str) else bytes, "text", ascii_suits_bytes=True)
    tokens = read.token("separator", separator), tuple(read.brackets(brackets)), tuple(read.quotes(quotes))
    skipped = read.skip(skip, tokens[1], tokens[0], *tokens[2])
    separators = _splitter(*tokens, skipped, binary=read.kind is bytes).parse(text).find_all("separator")
    pieces: list[Any] = []
    done = 0
    for node in separators[: maxsplit if index(maxsplit) > 0 else None]:
        pieces.append(piece(text, done, node.start))
        done = node.end
    return [*pieces, piece(text, done, length(text))]


@lru_cache(maxsize=16)
def _splitter(
    separator: str, pairs: tuple[Pair, ...], quotes: tuple[str, ...], skipped: tuple[str, ...], binary: bool
) -> nestex.Pattern[Any]:
    delimiters = [token for pair in pairs for token in pair]
    if separator in (*delimiters, *quotes):
        raise ValueError(f"{separator!r} cannot be both the separator and a bracket or a quote")
    # The separator is a token at every level, so that the `>` of `->` closes no `<`.
    inside = _strings(quotes, "\\") | {token: nestex.escape(token) for token in (separator, *skipped)}
    outside = inside | dict.fromkeys(delimiters[::2], "(?&brackets)")
    outside[separator] = f"(?<separator>{inside[separator]})"
    source = f"{_contents(outside, delimiters)}(?(DEFINE)(?<brackets>{_brackets(pairs, inside, '', '(?&brackets)')}))"
    return nestex.compile(source.encode("latin-1")) if binary else nestex.compile(source)


class _Arguments:
    """Reads arguments as str. They must be of the same `kind` as the one called `model`."""

    def __init__(self, kind: type[str] | type[bytes], model: str, ascii_suits_bytes: bool = False) -> None:
        self.kind: type[str] | type[bytes] = kind
        self.model, self.ascii_suits_bytes = model, ascii_suits_bytes

    def text(self, role: str, value: Any) -> str:
        if not (isinstance(value, self.kind) or (self.ascii_suits_bytes and type(value) is str and value.isascii())):
            raise TypeError(f"{role} must be {self.kind.__name__}, as {self.model} is, not {type(value).__name__}")
        return as_str(whole(value))

    def token(self, role: str, value: object) -> str:
        if not (text := self.text(role, value)):
            raise ValueError(f"{role} cannot be empty")
        return text

    def pair(self, role: str, value: Any) -> Pair:
        if not isinstance(value, list | tuple) or len(value) != 2:
            raise TypeError(f"{role} must be a pair of an opening and a closing mark, not {value!r}")
        return self.token(role, value[0]), self.token(role, value[1])

    def quotes(self, quotes: object) -> list[str]:
        if isinstance(quotes, Iterable) and not isinstance(quotes, str | bytes):
            return [self.token("each quote", quote) for quote in quotes]
        return [] if quotes is None else list(self.text("quotes", quotes))

    def skip(self, skip: object, pairs: Sequence[Pair], *taken: str) -> tuple[str, ...]:
        several = skip if isinstance(skip, Iterable) and not isinstance(skip, str | bytes) else [skip]
        tokens = () if skip is None else tuple(self.token("a token to skip", token) for token in several)
        for token in tokens:
            if token in chain(taken, *pairs):
                raise ValueError(f"{token!r} cannot be skipped, for it has another meaning here")
        return tokens

    def brackets(self, brackets: object) -> list[Pair]:
        if isinstance(brackets, Iterable) and not isinstance(brackets, str | bytes):
            return [self.pair("each bracket", tuple(b) if isinstance(b, str) else b) for b in brackets]
        marks = "" if brackets is None else self.text("brackets", brackets)
        if len(marks) % 2:
            raise ValueError(f"brackets must be pairs of characters, as in '()[]', not {brackets!r}")
        return list(zip(marks[::2], marks[1::2], strict=True))

    def comments(self, comments: object) -> list[Pair]:
        """A comment that ends with its line has no closing mark."""
        if comments is None:
            return []
        one_pair = isinstance(comments, tuple) and [isinstance(c, str | bytes) for c in comments] == [True, True]
        several = isinstance(comments, Iterable) and not isinstance(comments, str | bytes) and not one_pair
        return [
            self.pair("a comment", comment)
            if isinstance(comment, list | tuple)
            else (self.token("a comment", comment), "")
            for comment in (comments if several else [comments])  # type: ignore[attr-defined]
        ]


def _strings(quotes: Iterable[str], escape: str) -> dict[str, str]:
    return {quote: _enclosed(quote, quote, {}, escape) for quote in quotes}


def _brackets(pairs: Sequence[Pair], opaque: dict[str, str], escape: str, call: str) -> str:
    """An option for each pair. `opaque` maps the first token of each string or comment to its pattern."""
    opens, closes = [open for open, _ in pairs], [close for _, close in pairs]
    for open, close in pairs:
        if open in closes:
            raise ValueError(f"{open!r} both opens and closes, and such a pair cannot nest")
        if opens.count(open) > 1:
            raise ValueError(f"{open!r} opens more than one pair")
        for delimiter in (open, close):
            if delimiter in (*opaque, escape):
                raise ValueError(f"{delimiter!r} cannot be both a delimiter and a quote, a comment or the escape")
    inside = dict.fromkeys(opens, call) | opaque
    return "|".join(_enclosed(open, close, inside, escape, closes) for open, close in pairs)


def _enclosed(open: str, close: str, inside: dict[str, str], escape: str, closes: Sequence[str] = ()) -> str:
    """`inside` maps each token that begins something to the pattern for that thing. `closes` may not stand alone."""
    ways = dict(inside)
    if escape and escape != close:  # a doubled quote needs no rule: it ends one string and begins the next
        ways.setdefault(escape, nestex.escape(escape) + r"[\s\S]")
    tokens = [close, *closes, *ways]
    start = (_unless_longer(open, tokens) if open in inside else "") + nestex.escape(open)
    return start + _contents(ways, [close, *closes]) + _unless_longer(close, tokens) + nestex.escape(close)


def _contents(ways: dict[str, str], stops: list[str]) -> str:
    """Any text up to one of `stops`. Exactly one option suits any position, so the loop has nothing to give back."""
    tokens = list(dict.fromkeys([*stops, *ways]))
    singles = "".join(nestex.escape(token) for token in tokens if len(token) == 1)
    plain = _none_of([token for token in tokens if len(token) > 1]) + (f"[^{singles}]" if singles else r"[\s\S]")
    options = dict.fromkeys([plain, *(_unless_longer(token, tokens) + way for token, way in ways.items())])
    return f"(?:{'|'.join(options)})*+"


def _not_inside(tokens: Iterable[str], opens: list[str]) -> str:
    """Fails at an opening delimiter that is a later part of one of the tokens, as `<` is of `=<`."""
    cuts = ((token[:at], token[at:]) for token in tokens for at in range(1, len(token)))
    inside = (cut for cut in cuts if any(cut[1].startswith(open) or open.startswith(cut[1]) for open in opens))
    return "".join(f"(?!(?<={nestex.escape(before)}){nestex.escape(after)})" for before, after in inside)


def _unless_longer(token: str, tokens: Iterable[str]) -> str:
    """Where one token begins another, the longer wins."""
    return _none_of([other for other in dict.fromkeys(tokens) if other != token and other.startswith(token)])


def _none_of(tokens: list[str]) -> str:
    return f"(?!{'|'.join(map(nestex.escape, tokens))})" if tokens else ""
