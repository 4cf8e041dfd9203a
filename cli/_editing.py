"""A file's text as the other commands read it, with all that is needed to give back its untouched bytes."""

import codecs
import io
from collections.abc import Callable, Iterable, Iterator
from itertools import chain
from typing import Any, NamedTuple, cast

from nestex._files.reading import Decoding
from nestex._nested import edits_within
from nestex._template import Reference, Template
from nestex.cli._problem import Problem, TroubleError
from nestex.cli._reading import Reader, label
from nestex.cli._source import Source

_PIECE = 1 << 20  # characters


class Edit(NamedTuple):
    start: int
    end: int
    text: str  # with the line ends that the file is to hold


class Document:
    """Offsets are in `text`, which is the part of the file that is held."""

    def __init__(self, path: str, stream: io.BufferedIOBase, reader: Reader) -> None:
        self.name, self._exact = label(path), reader.exact
        self._had_cr = bytearray()  # for each line feed of the text, and for the one before it
        self._counted = 0, 0  # a position, and the line feeds before it
        self._read = _Recording(stream)
        self._decoding = decoding = Decoding(cast(io.BufferedIOBase, self._read), reader)
        self.codec, self._errors, self._is_marked = decoding.codec, decoding.errors, bool(decoding.mark)
        del self._read.data[: len(decoding.mark)]
        self._encoder = self.encoder()
        self.source, self.text, self._has_cr = Source(decoding, stream, self._noting), "", False

    def advance(self, done: int | None) -> None:
        """Drop `done` characters and read on; or with None, read all."""
        if done is None:
            self.source.read_all()
        else:
            lines = self._line(done) if self._had_cr else 0
            del self._had_cr[: max(0, lines - 1)]
            self._counted = 0, min(1, lines)
            self.source.advance(done)
        if self.source.ended:
            self._check(None)
        self.text, self._has_cr = self.source.window.text, self._decoding.had_crlf

    def _check(self, piece: str | None) -> None:
        """Some encodings can write a character in two ways, and a stray byte in UTF-16 has no character."""
        read = self._read.data
        again = read[:] if self.codec == "utf-8" else self._encoder(piece)
        if not read.startswith(again) or (piece is None and len(again) < len(read)):
            message = f"writing this as {self.codec} would change bytes that did not match"
            raise TroubleError(Problem(self.name, message))
        del read[: len(again)]

    def _noting(self, piece: str) -> str:
        self._check(piece)
        if not self._exact:
            feeds, pairs = piece.count("\n"), piece.count("\r\n") if "\r" in piece else 0
            if pairs in (0, feeds):
                self._had_cr += bytes([pairs > 0]) * feeds
            else:
                self._had_cr.extend(line.endswith("\r") for line in piece.split("\n")[:-1])
        return piece

    def pieces(self, edits: Iterable[Edit], start: int = 0, end: int | None = None) -> Iterator[str]:
        """The edited text with its mark and line ends, or a part of it."""
        if self._is_marked and not start and not self.source.window.offset:
            yield "\ufeff"
        yield from self._edited(edits, start, len(self.text) if end is None else end)

    def _edited(self, edits: Iterable[tuple[int, int, str]], start: int, end: int) -> Iterator[str]:
        for first, last, new in chain(edits, [(end, end, "")]):
            for at in range(start, first, _PIECE):
                piece = self.text[at : min(at + _PIECE, first)]
                yield self._with_own_ends(piece, self._line(at)) if self._has_cr else piece
            yield new
            start = max(start, last)

    def changes(self, edit: Edit) -> bool:
        start, end, new = edit
        if self._has_cr:
            return new != "".join(self._edited((), start, end))
        return len(new) != end - start or not self.text.startswith(new, start)

    def expand(self, template: Template, span: Callable[[int | str], tuple[int, int]], inside: list[Any]) -> str:
        """As the file is to hold it. Groups keep their line ends, and so does a CRLF that the template spells out.

        Its other line feeds get the ends that were in their places, if there are as many lines as before, and
        otherwise that of the match's first line. `inside` are the edits already made within the match.
        """
        texts = [self._group(*span(part.group), inside) if isinstance(part, Reference) else part for part in template]
        if not self._has_cr:
            return "".join(texts)
        line, lines = self._line(span(0)[0]), self.text.count("\n", *span(0))
        as_many = sum(text.count("\n") for text in texts) == lines
        new: list[str] = []
        spelled_cr = False
        for part, text in zip(template, texts, strict=True):
            if isinstance(part, Reference):
                new.append(text[1:] if spelled_cr and text.startswith("\r\n") else text)
            else:
                *ended, rest = text.split("\n")
                for index, each in enumerate(ended):
                    had_cr = self._had_cr[min(line + as_many * index, len(self._had_cr) - 1)]
                    new.append(each + ("\r\n" if had_cr and not each.endswith("\r") else "\n"))
                new.append(rest)
            line += as_many * text.count("\n")
            spelled_cr = not isinstance(part, Reference) and text.endswith("\r")
        return "".join(new)

    def _group(self, start: int, end: int, inside: list[Any]) -> str:
        if not (inside or self._has_cr):
            return self.text[start:end]
        return "".join(self._edited(edits_within(inside, start, end), start, end))

    def _line(self, position: int) -> int:
        """The number of line feeds before it, counted from the place last asked about."""
        known, line = self._counted
        line += self.text.count("\n", known, position) - self.text.count("\n", position, known)
        self._counted = position, line
        return line

    def _with_own_ends(self, piece: str, line: int) -> str:
        had_cr = self._had_cr[line : line + piece.count("\n")]
        if 0 not in had_cr or 1 not in had_cr:
            return piece.replace("\n", "\r\n") if 1 in had_cr else piece
        *lines, rest = piece.split("\n")
        return "".join([*(each + ("\r\n" if cr else "\n") for each, cr in zip(lines, had_cr, strict=True)), rest])

    def encoder(self, codec: str | None = None) -> Callable[[str | None], bytes]:
        """For the pieces of one text, and then None."""
        errors = "strict" if self._errors == "replace" else self._errors
        encoder, name, own = codecs.getincrementalencoder(codec or self.codec)(errors), self.name, self.codec

        def encode(piece: str | None) -> bytes:
            try:
                return encoder.encode(piece or "", final=piece is None)
            except UnicodeEncodeError as error:
                message = f"{error.object[error.start]!r} cannot be written in this file's encoding, {own}"
                raise TroubleError(Problem(name, message)) from None

        return encode


class Section(NamedTuple):
    """A stretch of a document with its edits. It is good until the next is asked for."""

    document: Document
    start: int
    end: int
    edits: list[Edit]


class _Recording:
    """A stream that keeps what is read, until that has been checked."""

    def __init__(self, stream: io.BufferedIOBase) -> None:
        self._stream, self.data = stream, bytearray()

    def read1(self, size: int) -> bytes:
        data = self._stream.read1(size)
        self.data += data
        return data
