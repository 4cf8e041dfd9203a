"""Files as people save them: byte-order marks, other encodings and CRLF line ends."""

import codecs
import errno
import io
import os
import re
import sys
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import NamedTuple, cast

from nestex.cli._problem import Problem, TroubleError

STDIN = "-"
_BLOCK = 1 << 18  # bytes

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
# ASCII in these encodings is also valid UTF-8, full of NULs, and would be misread in silence.
_UNMARKED = {
    "utf-32-le": rb"[^\0]\0\0\0",
    "utf-32-be": rb"\0\0\0[^\0]",
    "utf-16-le": rb"[^\0]\0[^\0]\0",
    "utf-16-be": rb"\0[^\0]\0[^\0]",
}
_XML_DECLARATION = rb"""<\?xml\s[^>]*?encoding\s*=\s*["']([A-Za-z][\w.-]*)["']"""


class Text(NamedTuple):
    text: str
    had_crlf: bool


class Block(NamedTuple):
    """Whole lines, but for the last line feed. `size` is what they took in the file."""

    text: str
    first_line: int
    size: int


def label(path: str) -> str:
    return "<stdin>" if path == STDIN else path


def read_bytes(path: str) -> bytes:
    with _opened(path) as stream:
        return stream.read()


def text_codec(name: str) -> str | None:
    """The usual name of the encoding, if Python can decode files with it."""
    try:
        b"\0\0\0\0".decode(name, "replace")
    except (LookupError, ValueError):
        return None
    return codecs.lookup(name).name.removesuffix("-sig")


@dataclass(frozen=True)
class Reader:
    """A byte-order mark decides the encoding; else `encoding`; else, with `xml`, the declaration; else it is UTF-8."""

    encoding: str | None = None
    exact: bool = False
    xml: bool = False

    def read(self, path: str) -> Text:
        text = self.decode(path, read_bytes(path))
        if self.exact or "\r" not in text:
            return Text(text, had_crlf=False)
        clean = text.replace("\r\n", "\n")
        return Text(clean, had_crlf=len(clean) < len(text))

    def decode(self, path: str, data: bytes) -> str:
        codec, skipped = self._codec(path, data)
        try:
            return str(memoryview(data)[skipped:], codec)
        except UnicodeDecodeError as error:
            raise _undecodable(path, codec, error, _before(error, codec), 1, len(data)) from None

    def blocks(self, path: str) -> Iterator[Block]:
        """The lines as they arrive, in memory for a block and the longest line."""
        return self._blocks(path) if self.exact else _without_final_empty_lines(self._blocks(path))

    def _blocks(self, path: str) -> Iterator[Block]:
        with _opened(path) as stream:
            head = _head(stream)
            codec, skipped = self._codec(path, head)
            decoder = codecs.getincrementaldecoder(codec)()
            unfinished: list[str] = []
            data = head[skipped:]
            line, read, counted = 1, len(head), 0
            while True:
                failure = None
                try:
                    text = decoder.decode(data, final=not data)
                except UnicodeDecodeError as error:
                    failure, text = error, _before(error, codec)
                ended, newline, rest = text.rpartition("\n")
                if newline:
                    lines = "".join([*unfinished, ended])
                    if not self.exact and "\r" in lines:
                        lines = lines.removesuffix("\r").replace("\r\n", "\n")
                    yield Block(lines, line, read - counted)
                    line, counted, unfinished = line + lines.count("\n") + 1, read, []
                unfinished.append(rest)
                if failure:
                    raise _undecodable(path, codec, failure, "".join(unfinished), line, read)
                if not data:
                    break
                data = stream.read1(_BLOCK)
                read += len(data)
            if last := "".join(unfinished):
                yield Block(last, line, read - counted)

    def _codec(self, path: str, head: bytes) -> tuple[str, int]:
        """The encoding of a file that begins so, and the length of its mark."""
        for mark, codec in _MARKS.items():
            if head.startswith(mark):
                return codec, len(mark)
        if self.encoding in ("utf-16", "utf-32") and head:
            hint = f"use --encoding {self.encoding}-le or --encoding {self.encoding}-be"
            raise TroubleError(Problem(label(path), "there is no byte-order mark to give the byte order", hint=hint))
        if self.encoding:
            return self.encoding, 0
        for codec, start in _UNMARKED.items():
            if re.match(start, head):
                message = f"this looks like {codec} without a byte-order mark"
                hint = f"use --encoding {codec}, or --encoding utf-8 if the NUL characters are meant"
                raise TroubleError(Problem(label(path), message, 1, 1, hint=hint))
        if self.xml and (declared := re.match(_XML_DECLARATION, head)):
            named = text_codec(declared[1].decode())
            if named and declared[0].decode(named, "replace") == declared[0].decode("latin-1"):
                return named, 0
        return "utf-8", 0


def _without_final_empty_lines(blocks: Iterator[Block]) -> Iterator[Block]:
    """Empty lines are held back, as a count, until some text follows them."""
    line = 1
    for block in blocks:
        if text := block.text.rstrip("\n"):
            for first in range(line, block.first_line, _BLOCK):
                yield Block("\n" * (min(_BLOCK, block.first_line - first) - 1), first, 0)
            yield block._replace(text=text)
            line = block.first_line + text.count("\n") + 1


def _opened(path: str) -> AbstractContextManager[io.BufferedIOBase]:
    if path != STDIN:
        if os.path.isdir(path):  # Windows would say "Permission denied"
            raise OSError(errno.EISDIR, os.strerror(errno.EISDIR))
        return open(path, "rb")
    if sys.stdin is None:
        raise OSError(errno.EBADF, "standard input is closed")
    return nullcontext(cast(io.BufferedIOBase, sys.stdin.buffer))


def _head(stream: io.BufferedIOBase) -> bytes:
    """The first bytes, and more than any mark unless the file ends: a pipe may hand them over one at a time."""
    head = b""
    while any(mark.startswith(head) for mark in _MARKS) and (more := stream.read1(_BLOCK)):
        head += more
    return head


def _before(error: UnicodeDecodeError, codec: str) -> str:
    return error.object[: error.start].decode(codec, "replace")


def _undecodable(path: str, codec: str, error: UnicodeDecodeError, before: str, line: int, read: int) -> TroubleError:
    """`before` is the text from the start of `line`, and `read` the offset at which the decoder's input ended."""
    offset = read - len(error.object) + error.start
    message = f"byte 0x{error.object[error.start]:02X} at offset {offset} is not valid {codec}"
    hint = "name the file's encoding with --encoding, such as --encoding cp1252"
    column = len(before) - before.rfind("\n")
    return TroubleError(Problem(label(path), message, line + before.count("\n"), column, hint=hint))
