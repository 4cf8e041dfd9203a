"""A file's text as the other commands read it, with all that is needed to give back its untouched bytes."""

import codecs
import hashlib
import io
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple, cast

from nestex._files.reading import Decoding, joined
from nestex._match import Match
from nestex._nested import edits_inside
from nestex._template import Reference, Template
from nestex.cli._problem import Problem, TroubleError
from nestex.cli._reading import Reader, label

_PIECE = 1 << 20  # characters


class Edit(NamedTuple):
    start: int
    end: int
    text: str  # with the line ends that the file is to hold


class Document:
    def __init__(self, path: str, reader: Reader) -> None:
        self.name, self._exact = label(path), reader.exact
        self._had_cr = bytearray()  # for each line feed
        self._counted = 0, 0  # a position, and the line feeds before it
        with reader.open(path) as stream:
            digesting = _Digesting(stream)
            decoding = Decoding(cast(io.BufferedIOBase, digesting), reader)
            self.codec, self._errors, self._is_marked = decoding.codec, decoding.errors, bool(decoding.mark)
            self.text = joined(decoding.with_plain_ends(self._noting_ends(piece)) for piece in decoding)
        self._has_cr = decoding.had_crlf
        # Some encodings can write a character in two ways, and a stray byte in UTF-16 has no character.
        if self.codec != "utf-8" and _digest(self.encoded(self.pieces(()))) != digesting.digest.digest():
            raise TroubleError(
                Problem(self.name, f"writing this as {self.codec} would change bytes that did not match")
            )

    def _noting_ends(self, piece: str) -> str:
        if not self._exact:
            feeds, pairs = piece.count("\n"), piece.count("\r\n") if "\r" in piece else 0
            if pairs in (0, feeds):
                self._had_cr += bytes([pairs > 0]) * feeds
            else:
                self._had_cr.extend(line.endswith("\r") for line in piece.split("\n")[:-1])
        return piece

    def pieces(self, edits: Iterable[Edit], start: int = 0, end: int | None = None) -> Iterator[str]:
        """The edited text with its mark and line ends, or a part of it."""
        if self._is_marked and not start:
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

    def expand(self, template: Template, match: Match[str]) -> str:
        """As the file is to hold it. Groups keep their line ends, and so does a CRLF that the template spells out.

        Its other line feeds get the ends that were in their places, if there are as many lines as before, and
        otherwise that of the match's first line.
        """
        if not self._has_cr:
            return match._expand(template)
        texts = [self._group(match, part.group) if isinstance(part, Reference) else part for part in template]
        line, lines = self._line(match.start()), self.text.count("\n", *match.span())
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

    def _group(self, match: Match[str], group: int | str) -> str:
        start, end = match.span(group)
        return "".join(self._edited(edits_inside(match, start, end), start, end))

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

    def encoded(self, pieces: Iterable[str], codec: str | None = None) -> Iterator[bytes]:
        errors = "strict" if self._errors == "replace" else self._errors
        encoder = codecs.getincrementalencoder(codec or self.codec)(errors)
        try:
            yield from map(encoder.encode, pieces)
            yield encoder.encode("", final=True)
        except UnicodeEncodeError as error:
            message = f"{error.object[error.start]!r} cannot be written in this file's encoding, {self.codec}"
            raise TroubleError(Problem(self.name, message)) from None


class _Digesting:
    """A stream that keeps a digest of what is read."""

    def __init__(self, stream: io.BufferedIOBase) -> None:
        self._stream, self.digest = stream, hashlib.sha256()

    def read1(self, size: int) -> bytes:
        data = self._stream.read1(size)
        self.digest.update(data)
        return data


def _digest(pieces: Iterable[bytes]) -> bytes:
    digest = hashlib.sha256()
    for piece in pieces:
        digest.update(piece)
    return digest.digest()
