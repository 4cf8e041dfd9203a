"""Reading a subject as `re` does, and checks on the arguments that every matching method shares.

A subclass of `str` or `bytes` stands for its characters alone: none of its methods is called.
"""

import sys
from collections.abc import Iterable
from mmap import mmap
from operator import index
from typing import Any, TypeAlias

from nestex.runtime.request import Subject

Text: TypeAlias = Subject
Edit: TypeAlias = tuple[int, int, Any]  # a span, and the text to put in its place


def readable(string: Text, binary: bool) -> Subject:
    """The subject as a back end reads it, without a copy where there is a way."""
    if isinstance(string, str):
        if binary:
            raise TypeError("cannot use a bytes pattern on a str: encode the text, or compile a str pattern")
        return str.__str__(string)
    try:
        # A view that lived on in a traceback would keep an mmap from closing.
        view = string if type(string) in (bytes, bytearray, mmap) else memoryview(string)
    except TypeError:
        raise TypeError(f"expected a str or a bytes-like object, not {type(string).__name__}") from None
    if not binary:
        raise TypeError("cannot use a str pattern on a bytes-like object: decode it, or compile a bytes pattern")
    if not isinstance(view, memoryview):
        return view
    return view.cast("B") if view.c_contiguous and view.nbytes else view.tobytes()


def length(string: Text) -> int:
    return str.__len__(string) if isinstance(string, str) else len(readable(string, binary=True))


def piece(string: Text, start: int, end: int) -> Any:
    """Part of a subject, as exactly a str or bytes."""
    if type(string) is str or type(string) is bytes:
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
