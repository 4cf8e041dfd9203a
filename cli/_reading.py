"""The library's reader, with `-` for standard input."""

import errno
import io
import sys
from contextlib import AbstractContextManager, nullcontext
from typing import cast

from nestex._files import reading

STDIN = "-"


def label(path: str) -> str:
    return "<stdin>" if path == STDIN else path


class Reader(reading.Reader):
    def open(self, path: reading.Path) -> AbstractContextManager[io.BufferedIOBase]:
        if path != STDIN:
            return super().open(path)
        if sys.stdin is None:
            raise OSError(errno.EBADF, "standard input is closed")
        return nullcontext(cast(io.BufferedIOBase, sys.stdin.buffer))
