"""A file's text in parts: large ones from a file or a busy pipe, and otherwise whatever has come."""

import io
import os
import select
import stat
from collections.abc import Callable, Iterator

from nestex._files.encodings import DecodeError
from nestex._files.reading import Decoding, joined
from nestex._subject import Window

PART = 1 << 20  # characters
_PATIENCE = 2e-8  # seconds to wait for more, for each character that a search would read again


class Source:
    def __init__(self, decoding: Decoding, stream: io.BufferedIOBase, watch: Callable[[str], str] = str) -> None:
        """`watch` sees each piece with the line ends that the file has."""
        self.window, self.ended = Window(""), False
        self._pieces: Iterator[str] = map(decoding.with_plain_ends, map(watch, decoding))
        self._rest = ""  # the beginning of a line, kept for the next part
        try:
            self._pipe = None if stat.S_ISREG(os.fstat(stream.fileno()).st_mode) else stream.fileno()
        except (OSError, ValueError):
            self._pipe = None

    @property
    def may_wait(self) -> bool:
        return self._pipe is not None

    def read_all(self) -> None:
        self.window, self.ended = Window(joined(self._pieces)), True

    def advance(self, done: int) -> None:
        """Drop `done` characters and add at least as many as are left, so that reading those again stays linear."""
        held, pieces, size = len(self.window.text) - done, [self._rest], 0
        self._rest = ""
        try:
            for piece in self._pieces:
                size += len(piece)
                is_idle = self._is_idle(held)
                if size >= max(PART, held) and not is_idle and (cut := piece.rfind("\n") + 1):
                    piece, self._rest = piece[:cut], piece[cut:]
                pieces.append(piece)
                if size >= max(PART, held) or is_idle:
                    break
            else:
                self.ended = True
        except DecodeError as error:
            window = self.window.moved(done, pieces)
            error.line, error.column = window.place(len(window))
            raise
        self.window = self.window.moved(done, pieces)

    def _is_idle(self, held: int) -> bool:
        try:
            return self._pipe is not None and not select.select([self._pipe], [], [], 0.001 + held * _PATIENCE)[0]
        except (OSError, ValueError):  # Windows cannot tell
            return True
