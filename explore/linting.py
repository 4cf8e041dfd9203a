"""Lint for the playground. It can take many seconds, so it runs in a process that the next edit can stop."""

import pickle
import subprocess
import sys
from collections.abc import Callable
from contextlib import suppress
from threading import Lock, Timer
from typing import Any

from nestex._pattern import Pattern
from nestex.explore.markup import Mark, note
from nestex.explore.report_view import folded_finding

_FINDINGS = 10
_PAUSE = 0.3  # seconds without an edit
_PROGRAM = "import sys; sys.path[:] = sys.argv[1:]; from nestex.explore.linting import serve; serve()"


def serve() -> None:
    pattern = pickle.load(sys.stdin.buffer)
    source, found = pattern.graph.source, pattern.lint()[:_FINDINGS]
    marks = [
        Mark(span[0], span[1], "nx-warn", tag="mark") for one in found if (span := one.span) and source and not one.file
    ]
    html = "".join(folded_finding(finding, source) for finding in found)
    pickle.dump({"marks": marks, "html": html}, sys.stdout.buffer)


class Linting:
    """Calls `done` from another thread, with "html" and the "marks" in the pattern, unless it is stopped first."""

    def __init__(self, pattern: Pattern[Any], done: Callable[[dict[str, Any]], None]) -> None:
        self.pattern, self._done, self._lock = pattern, done, Lock()
        self._process: subprocess.Popen[bytes] | None = None
        self._timer = Timer(_PAUSE, self._run)
        self._timer.daemon = True
        with suppress(RuntimeError):  # a kernel in a browser has no threads
            self._timer.start()

    def stop(self) -> None:
        with self._lock:
            self._timer.cancel()
            if self._process:
                self._process.kill()

    def _run(self) -> None:
        command, pipe = [sys.executable, "-c", _PROGRAM, *map(str, sys.path)], subprocess.PIPE
        try:
            request = pickle.dumps(self.pattern)
            with self._lock:
                if self._timer.finished.is_set():
                    return
                self._process = subprocess.Popen(command, stdin=pipe, stdout=pipe, stderr=subprocess.DEVNULL)
            found = pickle.loads(self._process.communicate(request)[0])
        except (OSError, EOFError, pickle.PickleError):
            found = {"marks": [], "html": note("Lint could not run here: call .lint() on the pattern.")}
        with self._lock:
            if not self._timer.finished.is_set():
                self._done(found)
