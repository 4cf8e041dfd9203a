"""Files as people save them: byte-order marks, other encodings and CRLF line ends."""

import codecs
import errno
import io
import os
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager, closing
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, Protocol, TypeAlias

from nestex._files.encodings import MARKS, DecodeError, check_declaration, choose_codec, is_wide, known_codec
from nestex.grammar.lazy import cached_property


class _OpenFile(Protocol):
    def read(self, size: int, /) -> str | bytes: ...


class _Resource(Protocol):
    """As `importlib.resources.files` gives. In a zipped package it has no path."""

    def open(self, mode: Literal["rb"], /) -> Any: ...


Path: TypeAlias = str | os.PathLike[str] | _OpenFile | _Resource

_BLOCK = 1 << 18  # bytes
_LARGEST_STEP = 1 << 23  # characters
_LONGEST_DECLARATION = 4096  # bytes


class Text(NamedTuple):
    text: str
    had_crlf: bool


@dataclass
class Block:
    """Whole lines, but for the last line feed. `size` is what they took in the file."""

    text: str
    first_line: int
    size: int

    @cached_property
    def count(self) -> int:
        """Of its lines. Counting is slow beside checking them, so a reader that has done it sets this."""
        return self.text.count("\n") + 1


def read_text(path: Path, *, encoding: str | None = None, exact: bool = False) -> str:
    """A file's text as the command reads it: without its byte-order mark and, unless `exact`, with LF for CRLF."""
    return Reader(known_codec(encoding), exact).read(path).text


def read_lines(path: Path, *, encoding: str | None = None, exact: bool = False) -> Iterator[str]:
    """A file's records as `nestex check --lines` reads them, without their line ends, in constant memory."""
    blocks = Reader(known_codec(encoding), exact).blocks(path)
    return (line for block in blocks for line in block.text.split("\n"))


@dataclass(frozen=True)
class Reader:
    """A byte-order mark decides the encoding; else `encoding`; else, with `xml`, the declaration; else it is UTF-8."""

    encoding: str | None = None
    exact: bool = False
    xml: bool = False
    checks_declaration: bool = False
    keeps_stray_bytes: bool = False
    keeps_crlf: bool = False  # in a whole text, for ABNF spells out its line ends

    def open(self, path: Path) -> AbstractContextManager[io.BufferedIOBase]:
        if not isinstance(path, str | bytes | os.PathLike):
            if hasattr(path, "read"):
                return _Borrowed(path)
            if hasattr(path, "open"):
                return closing(path.open("rb"))
            raise TypeError(f"expected a path, an open file or a package's resource, not {type(path).__name__}")
        if os.path.isdir(path):  # Windows would say "Permission denied"
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR), os.fspath(path))
        return open(os.fspath(path), "rb")

    def read(self, path: Path) -> Text:
        with self.open(path) as stream:
            decoding = Decoding(stream, replace(self, exact=True) if self.keeps_crlf else self)
            return Text(joined(map(decoding.with_plain_ends, decoding)), decoding.had_crlf)

    def blocks(self, path: Path) -> Iterator[Block]:
        """The lines as they arrive, in memory for a block and the longest line."""
        return self._blocks(path) if self.exact else _without_final_empty_lines(self._blocks(path))

    def _blocks(self, path: Path) -> Iterator[Block]:
        with self.open(path) as stream:
            decoding = Decoding(stream, self)
            unfinished: list[str] = []
            line, counted = 1, 0
            try:
                for piece in decoding:
                    ended, newline, rest = decoding.with_plain_ends(piece).rpartition("\n")
                    if newline:
                        yield (block := Block("".join([*unfinished, ended]), line, decoding.size - counted))
                        line, counted, unfinished = line + block.count, decoding.size, []
                    unfinished.append(rest)
            except DecodeError as error:
                raise error.after("".join(unfinished), line) from None
            if last := "".join(unfinished):
                yield Block(last, line, decoding.size - counted)


class _Borrowed(io.BufferedIOBase):
    """The caller's file, which stays open. Text is decoded already, so it gets a mark that overrules any encoding."""

    def __init__(self, file: Any) -> None:
        self._read, self._begun = getattr(file, "read1", file.read), False

    def read1(self, size: int = -1, /) -> bytes:
        data: str | bytes = self._read(size)
        if isinstance(data, str):
            data = (data if self._begun else "\ufeff" + data.removeprefix("\ufeff")).encode("utf-8", "surrogatepass")
        self._begun = True
        return data


class Decoding:
    """The text of a stream, in pieces as it arrives. No piece ends between a CR and its LF."""

    def __init__(self, stream: io.BufferedIOBase, reader: Reader) -> None:
        self._stream, self._exact = stream, reader.exact
        self._head = _head(stream, reader.xml)
        self.codec, self.mark = choose_codec(self._head, reader.encoding, reader.xml, reader.keeps_stray_bytes)
        if reader.checks_declaration and (self.mark or not reader.encoding):
            check_declaration(self._head, self.codec, self.mark)
        # Python can keep a stray byte only where a character may be one byte.
        lenient = "replace" if is_wide(self.codec) else "surrogateescape"
        self.errors = lenient if reader.keeps_stray_bytes else "strict"
        self.size = len(self._head)
        self.had_crlf = False

    def __iter__(self) -> Iterator[str]:
        """A `DecodeError` comes after all the text before it, and the caller gives it its place."""
        decoder = codecs.getincrementaldecoder(self.codec)(self.errors)
        data, held = self._head[len(self.mark) :], ""
        while True:
            try:
                text = held + decoder.decode(data, final=not data)
            except UnicodeDecodeError as error:
                yield held + error.object[: error.start].decode(self.codec, "replace")
                offset = self.size - len(error.object) + error.start
                raise DecodeError.of_byte(error.object[error.start], offset, self.codec) from None
            except UnicodeError as error:
                raise DecodeError(f"this is not valid {self.codec}: {error}") from None
            held = "\r" if data and text.endswith("\r") else ""
            yield text.removesuffix(held)
            if not data:
                return
            data = self._stream.read1(_BLOCK)
            self.size += len(data)

    def with_plain_ends(self, piece: str) -> str:
        if self._exact or "\r" not in piece:
            return piece
        plain = piece.replace("\r\n", "\n")
        self.had_crlf |= len(plain) < len(piece)
        return plain


def joined(pieces: Iterable[str]) -> str:
    """`"".join` would hold the text twice. CPython extends a local string in place, and long steps serve elsewhere."""
    text, length = "", 0
    pending: list[str] = []
    try:
        for piece in pieces:
            pending.append(piece)
            length += len(piece)
            if length > min(len(text) // 8, _LARGEST_STEP):
                text += "".join(pending)
                pending, length = [], 0
    except DecodeError as error:
        raise error.after(text + "".join(pending)) from None
    text += "".join(pending)
    return text


def _without_final_empty_lines(blocks: Iterator[Block]) -> Iterator[Block]:
    """Empty lines are held back, as a count, until some text follows them."""
    line = 1
    for block in blocks:
        if text := block.text.rstrip("\n"):
            for first in range(line, block.first_line, _BLOCK):
                last = min(first + _BLOCK, block.first_line) - 1
                yield Block("\n" * (last - first), first, 0)
            trimmed = block if len(text) == len(block.text) else Block(text, block.first_line, block.size)
            yield trimmed
            line = block.first_line + trimmed.count


def _head(stream: io.BufferedIOBase, xml: bool) -> bytes:
    """Enough to tell the encoding, and more than any mark unless the file ends: a pipe may give a byte at a time."""

    def is_short(head: bytes) -> bool:
        in_first_tag = xml and b">" not in head and len(head) < _LONGEST_DECLARATION
        return in_first_tag or any(mark.startswith(head) for mark in MARKS)

    head = b""
    while is_short(head) and (more := stream.read1(_BLOCK)):
        head += more
    return head
