"""A file's text as the other commands read it, with all that is needed to give back its untouched bytes."""

import codecs
import hashlib
import io
from collections.abc import Iterable, Iterator
from itertools import chain
from typing import NamedTuple, cast

from nestex._files.reading import Decoding, joined
from nestex.cli._problem import Problem, TroubleError
from nestex.cli._reading import Reader, label

_PIECE = 1 << 20  # characters


class Edit(NamedTuple):
    start: int
    end: int
    text: str


class Document:
    def __init__(self, path: str, reader: Reader) -> None:
        self.name, self._exact = label(path), reader.exact
        self._had_cr = bytearray()  # for each line feed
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

    def pieces(self, edits: Iterable[Edit], start: int = 0, end: int | None = None, line: int = 0) -> Iterator[str]:
        """The edited text with its mark and line ends; or the part from `start`, which `line` line feeds precede."""
        text, end, has_cr = self.text, len(self.text) if end is None else end, self._has_cr
        if self._is_marked and not start:
            yield "\ufeff"
        for edit in chain(edits, [Edit(end, end, "")]):
            for at in range(start, edit.start, _PIECE):
                piece = text[at : min(at + _PIECE, edit.start)]
                yield self._with_own_ends(piece, line) if has_cr else piece
                line += has_cr and piece.count("\n")
            yield self._replacement(edit, line) if has_cr else edit.text
            line, start = line + (has_cr and text.count("\n", edit.start, edit.end)), edit.end

    def _with_own_ends(self, piece: str, line: int) -> str:
        had_cr = self._had_cr[line : line + piece.count("\n")]
        if 0 not in had_cr or 1 not in had_cr:
            return piece.replace("\n", "\r\n") if 1 in had_cr else piece
        *lines, rest = piece.split("\n")
        return "".join([*(each + ("\r\n" if cr else "\n") for each, cr in zip(lines, had_cr, strict=True)), rest])

    def _replacement(self, edit: Edit, line: int) -> str:
        """As many lines as before get the ends that they had. Otherwise all get that of the match's first line."""
        if "\n" not in edit.text:
            return edit.text
        old = self.text[edit.start : edit.end]
        if "\r\n" in edit.text and "\r\n" not in old:  # the replacement spells out its own
            return edit.text
        if edit.text.count("\n") == old.count("\n"):
            return self._with_own_ends(edit.text, line)
        had_cr = self._had_cr[line : line + 1] or self._had_cr[-1:]
        return edit.text.replace("\n", "\r\n") if any(had_cr) else edit.text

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
