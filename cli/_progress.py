"""A progress bar on standard error, if that is a terminal and the work turns out to be long."""

import os
import sys
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Self

from nestex.cli._reading import STDIN

if TYPE_CHECKING:
    from rich.progress import Progress

_DELAY = 1.0  # seconds


def size_of(path: str) -> int | None:
    """None for what is not a plain file."""
    try:
        return os.path.getsize(path) if path != STDIN and os.path.isfile(path) else None
    except OSError:
        return None


class ProgressBar:
    def __init__(self, paths: Sequence[str], *, wanted: bool, in_steps: bool) -> None:
        self._paths, self._in_steps = paths, in_steps
        self._done = 0
        self._bar: Progress | None = None
        self._lock = threading.Lock()
        self._timer = threading.Timer(_DELAY, self._appear)
        being_typed = STDIN in paths and sys.stdin is not None and sys.stdin.isatty()
        self._wanted = wanted and sys.stderr.isatty() and not being_typed

    def __enter__(self) -> Self:
        if self._wanted:
            self._timer.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._wanted:
            self._timer.cancel()
            self._timer.join()
        if self._bar:
            self._bar.stop()

    def _appear(self) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, DownloadColumn, Progress, TimeElapsedColumn

        sizes = [size_of(path) for path in self._paths]
        total = sum(filter(None, sizes)) if self._in_steps and None not in sizes else None
        console = Console(stderr=True)
        if not console.is_interactive:
            return
        columns = [BarColumn(), *([DownloadColumn()] if self._in_steps else []), TimeElapsedColumn()]
        # Redirecting would send the results to standard error.
        bar = Progress("checking", *columns, console=console, transient=True, redirect_stdout=False)
        with self._lock:
            bar.add_task("", total=total, completed=self._done)
            bar.start()
            self._bar = bar

    def advance(self, size: int) -> None:
        self._done += size
        if self._bar:
            self._bar.update(self._bar.task_ids[0], completed=self._done)

    @contextmanager
    def hidden(self) -> Iterator[None]:
        """Clear the bar while lines are written to the terminal."""
        with self._lock:
            if self._bar:
                self._bar.stop()
            yield
            if self._bar:
                self._bar.start()
