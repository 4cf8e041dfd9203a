"""Time and memory of work on streams, each beside its goal.

Usage: python benchmarks/streams.py [--megabytes N] [NAME]...

The log has a JSON object on two lines of three. Memory is read from /proc, so it shows only on Linux.
"""

import argparse
import json
import random
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import nestex

COMMAND = """import atexit, os, sys, nestex.cli
atexit.register(lambda: os.path.exists(s := "/proc/self/status") and print(open(s).read(), file=sys.stderr))
nestex.cli.main()"""
COUNT = "grep", "-c", "json", "--rule", "object"


def write_log(path: Path, megabytes: int, name: str) -> Path:
    """`name` is that of one user in a thousand."""
    rng, lines = random.Random(1), []
    for number in range(12_000):
        user = {"id": rng.randrange(10**6), "name": "ann" if number % 1000 else name}
        record = json.dumps({"user": user, "items": [1, 2.5, None], "ok": True}, ensure_ascii=False)
        lines.append(f"2024-05-01 12:00:{number % 60:02} INFO worker-7 {record if number % 3 else 'idle {no work}'}\n")
    block = "".join(lines).encode()
    with path.open("wb") as file:
        file.writelines([block] * max(1, megabytes * 10**6 // len(block)))
    return path


def command(*words: object) -> str:
    start = time.perf_counter()
    done = subprocess.run(
        [sys.executable, "-c", COMMAND, *map(str, words)], stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, check=True
    )
    peak = re.search(rb"VmHWM:\s*(\d+)", done.stderr)
    return f"{time.perf_counter() - start:.2f} s" + (f", {int(peak[1]) / 1000:.0f} MB" if peak else "")


def best(call) -> float:
    def once() -> float:
        start = time.perf_counter()
        call()
        return time.perf_counter() - start

    return min(once() for _ in range(4))


def feeding() -> str:
    text = json.dumps({"rows": [{"id": number, "name": "ann"} for number in range(3500)]})
    pattern = nestex.formats.load("json").rule("object")

    def feed() -> None:
        stream = pattern.stream()
        assert [found[0] for at in range(0, len(text), 4) for found in stream.feed(text[at : at + 4])] == [text]

    def validate() -> None:
        validator = pattern.validator()
        assert [validator.feed(text[at : at + 4]) for at in range(0, len(text), 4)][-2:] == ["unfinished", "complete"]

    return f"{best(feed):.2f} s to find and {best(validate):.2f} s to validate {len(text):,} characters, four at a time"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--megabytes", type=int, default=500)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:

        def log(name: str = "bob") -> Path:
            return write_log(Path(folder) / "log", args.megabytes, name)

        jobs = {
            "count": ("under 150 MB", lambda: command(*COUNT, log())),
            "count-emoji": ("under 150 MB", lambda: command(*COUNT, log("😀"))),
            "count-lines": ("about as fast as count", lambda: command(*COUNT, "--lines", log())),
            "sub": ("under 150 MB", lambda: command("sub", "json", "--rule", "object", "{}", log("😀"))),
            "feeding": ("under 1 s", feeding),
        }
        for name, (goal, job) in jobs.items():
            if name in args.names or not args.names:
                print(f"{name:12} {job()}; goal: {goal}", flush=True)


if __name__ == "__main__":
    main()
