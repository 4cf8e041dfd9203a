"""Reading a subject as `re` does, and checks on the arguments that every matching method shares.

A subclass of `str` or `bytes` stands for its characters alone: none of its methods is called.
"""

import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from mmap import mmap
from operator import index
from typing import Any, AnyStr, Protocol, TypeAlias, TypeVar

from nestex.grammar.errors import LimitError
from nestex.runtime.request import Subject

_Sought = TypeVar("_Sought", contravariant=True)
_Held = TypeVar("_Held", covariant=True)


class _Searchable(Protocol[_Sought]):
    def rfind(self, sub: _Sought, /) -> int: ...


class _Buffer(Protocol[_Held]):
    def tobytes(self) -> _Held: ...


# To a type checker, `TextOf[str]` is a str, and `TextOf[bytes]` is bytes, a bytearray, an mmap, a view or an array.
TextOf: TypeAlias = _Searchable[AnyStr] | _Buffer[AnyStr]
Text: TypeAlias = _Searchable[Any] | _Buffer[Any]
Edit: TypeAlias = tuple[int, int, Any]  # a span, and the text to put in its place


class Window:
    """The part of a longer text that is held. It is sliced, and gives places, by the offsets of the whole."""

    def __init__(self, text: Any, offset: int = 0, line: int = 1, line_start: int = 0) -> None:
        self.text, self.offset = text, offset
        self._first = self._latest = offset, line, line_start  # an offset, its line, and where that line starts

    def __len__(self) -> int:
        return self.offset + len(self.text)

    def __getitem__(self, key: slice) -> Any:
        start, end, _ = key.indices(len(self))
        if start < min(self.offset, end):
            raise IndexError(f"the text before offset {self.offset} is no longer held")
        return self.text[start - self.offset : max(start, end) - self.offset]

    def place(self, pos: int) -> tuple[int, int]:
        """The line and the column, both from 1. They are counted from the last place, so a series is linear."""
        text, offset, (known, line, line_start) = self.text, self.offset, self._latest
        newline = "\n" if isinstance(text, str) else b"\n"
        if pos < line_start:
            line -= text.count(newline, pos - offset, known - offset)
            found = text.rfind(newline, 0, pos - offset)
            line_start = offset + found + 1 if found >= 0 else self._first[2]
        elif (found := text.rfind(newline, known - offset, pos - offset)) >= 0:
            line, line_start = line + text.count(newline, known - offset, found + 1), offset + found + 1
        self._latest = pos, line, line_start
        return line, pos - line_start + 1

    @contextmanager
    def placing_limits(self) -> Iterator[None]:
        """A limit that a search of `text` meets is to say how far it got in the whole."""
        try:
            yield
        except LimitError as error:
            if self.offset and error.text_pos is not None:
                line, column = self.place(pos := self.offset + error.text_pos)
                vars(error).update(text_pos=pos, text_line=line, text_column=column)
            raise

    def moved(self, done: int, more: Iterable[Any]) -> "Window":
        """Without its first `done` characters, and with more at its end."""
        line, column = self.place(offset := self.offset + done)
        return Window(self.text[:0].join([self.text[done:], *more]), offset, line, offset - column + 1)


def window_of(string: Text) -> Window:
    return string if isinstance(string, Window) else Window(whole(string))


def stored(string: Text) -> Any:
    """A subject as a pickle holds it."""
    return string if isinstance(string, Window) else whole(string)


def readable(string: Any, binary: bool) -> Subject:
    """The subject as a back end reads it, without a copy where there is a way."""
    if isinstance(string, str):
        if binary:
            raise TypeError("cannot use a bytes pattern on a str: encode the text, or compile a str pattern")
        return str.__str__(string)
    try:
        # A view that lived on in a traceback would keep an mmap from closing.
        view: Subject = string if type(string) in (bytes, bytearray, mmap) else memoryview(string)
    except TypeError:
        raise TypeError(f"expected a str or a bytes-like object, not {type(string).__name__}") from None
    if not binary:
        raise TypeError("cannot use a str pattern on a bytes-like object: decode it, or compile a bytes pattern")
    if not isinstance(view, memoryview):
        return view
    return view.cast("B") if view.c_contiguous and view.nbytes else view.tobytes()


def length(string: Text) -> int:
    if isinstance(string, Window):
        return len(string)
    return str.__len__(string) if isinstance(string, str) else len(readable(string, binary=True))


def piece(string: Text, start: int, end: int) -> Any:
    """Part of a subject, as exactly a str or bytes."""
    if type(string) is str or type(string) is bytes or isinstance(string, Window):
        return string[start:end]
    if isinstance(string, str):
        return str.__getitem__(string, slice(start, end))
    return bytes(readable(string, binary=True)[start:end])  # type: ignore[arg-type]


def whole(string: Text) -> Any:
    """All of a subject, as exactly a str or bytes."""
    return piece(string, 0, sys.maxsize)


def edited(string: Text, start: int, end: int, edits: Iterable[Edit]) -> Any:
    """Part of a subject, with edits that lie within that part and are in order."""
    pieces: list[Any] = []
    for first, last, text in edits:
        pieces += piece(string, start, first), text
        if last > start:
            start = last
    pieces.append(piece(string, start, end))
    return pieces[0][:0].join(pieces)


def clamped(position: int, length: int) -> int:
    return min(max(index(position), 0), length)


def check_limits(timeout: float | None, max_steps: int | None) -> None:
    if timeout is not None:
        if not isinstance(timeout, int | float):
            raise TypeError(f"timeout must be a number of seconds or None, not {type(timeout).__name__}")
        if not timeout >= 0:
            raise ValueError(f"timeout must be zero or more seconds, not {timeout}")
    if max_steps is not None:
        if not isinstance(max_steps, int):
            raise TypeError(f"max_steps must be an integer or None, not {type(max_steps).__name__}")
        if max_steps < 0:
            raise ValueError(f"max_steps must be zero or more, not {max_steps}")
