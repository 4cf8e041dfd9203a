"""Real engines as child processes, and nestex's answers in the same form.

A driver reads `flags TAB hex(pattern) TAB hex(subject)` lines. It answers each with `start,end` for every group
(`-` if unset), or with `nomatch`, `compile-error`, `match-error`, or one of `NO_VERDICT`.
"""

import select
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

from prerequisites import unavailable

import nestex

HERE = Path(__file__).parent
COMMANDS = {
    "perl": ["perl", HERE / "driver.pl"],
    "ruby": ["ruby", "-W0", HERE / "driver.rb"],
    **{flavor: [sys.executable, HERE / "driver.py", flavor] for flavor in ("pcre2", "pcre2-10.42", "pcre", "onig")},
}
PACKAGES = {
    "perl": "perl",
    "ruby": "ruby",
    "pcre2": "pcre2 (from pip)",
    "pcre2-10.42": "libpcre2-8-0, of version 10.30 to 10.42",
    "pcre": "libpcre3",
    "onig": "libonig5",
}
NO_VERDICT = ("limit", "timeout", "crash", "unsupported")


class Engine:
    """One engine process, started again after it dies or runs out of time."""

    def __init__(self, flavor):
        self.flavor, self.child = flavor, None

    def require(self):
        """Skips the test if the engine is missing, or fails it where every tool is supposed to be there."""
        # This system's PCRE2 may be of a newer range, whose lookbehind varies in length.
        too_new = self.flavor == "pcre2-10.42" and self.search("(?<=a?)", "") != "compile-error"
        if too_new or self.search("a", "a") != "0,1":
            unavailable(f"no {self.flavor} engine: install {PACKAGES[self.flavor]}")

    def search(self, pattern, subject):
        try:
            if self.child is None:
                pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
                self.child = subprocess.Popen(COMMANDS[self.flavor], text=True, **pipes)
            print("", pattern.encode().hex(), subject.encode().hex(), sep="\t", file=self.child.stdin, flush=True)
            answered = select.select([self.child.stdout], [], [], 5)[0]
            answer = (self.child.stdout.readline().strip() or "crash") if answered else "timeout"
        except OSError:
            answer = "crash"
        if answer in ("crash", "timeout"):
            self.close()
        return answer

    def close(self):
        if self.child:
            self.child.kill()
            with suppress(OSError):
                self.child.communicate()
            self.child = None


def our_answer(flavor, pattern, subject, backend="python", flags=0):
    try:
        match = nestex.compile(pattern, flags, flavor=flavor, backend=backend).search(subject)
    except nestex.UnsupportedError:
        return "refused"
    except nestex.PatternError:
        return "compile-error"
    except nestex.InfiniteRecursionError:
        return "match-error"
    return " ".join("-" if start < 0 else f"{start},{end}" for start, end in match.regs) if match else "nomatch"
