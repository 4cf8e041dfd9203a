"""Measure scaling, memory, start-up and the limits: python benchmarks/targets.py [NAME...]. Linux only."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

from race import best_of, like_re
from workloads import JSON, build

import nestex
from nestex.explore.trace_view import debugger_data, trace_html

BLOW_UP, HOSTILE = r"^(a|a(*THEN))+$", "a" * 60 + "!"


def document(size: int) -> str:
    megabyte = build()["json"].subjects[0][1:-1]
    return "[" + ",".join([megabyte] * (size // 1_000_000)) + "]"


def python(script: str) -> str:
    """What a fresh process prints."""
    return subprocess.check_output([sys.executable, "-c", script], text=True, cwd=Path(__file__).parent)


def memory(field: str) -> float:
    """A line of /proc/self/status, in MB."""
    lines = Path("/proc/self/status").read_text().splitlines()
    return next(int(line.split()[1]) for line in lines if line.startswith(field)) / 1000


def seconds_until(error: type[BaseException], run) -> float:
    start = time.perf_counter()
    try:
        run()
    except error:
        return time.perf_counter() - start
    raise SystemExit(f"expected {error.__name__}")


def scaling() -> None:
    for (name, small), large in zip(build().items(), build(10_000_000).values(), strict=True):
        pattern = nestex.compile(small.pattern, backend="native")
        one, ten = (best_of(like_re(pattern, work)) for work in (small, large))
        print(f"{name}: 10 MB takes {ten / one:.1f} times as long as 1 MB")


def flat_memory() -> None:
    pattern, text = nestex.compile(JSON, backend="native"), document(100_000_000)
    Path("/proc/self/clear_refs").write_text("5")  # resets the peak
    before = memory("VmHWM")
    pattern.validate(text)
    print(f"validating {len(text) / 1e6:.0f} MB of JSON adds {memory('VmHWM') - before:.1f} MB")


def wide_text() -> None:
    pattern, value = nestex.compile(JSON, backend="native"), json.loads(document(1_000_000))
    text = json.dumps(value, ensure_ascii=False).replace("é", "o")
    plain = best_of(lambda: pattern.validate(text))
    for width, letter in (2, "ж"), (4, "\U0001f600"):
        wide = text.replace("o", letter)
        pattern.validate(wide)
        print(f"{width} bytes a character: {best_of(lambda wide=wide: pattern.validate(wide)) / plain:.2f} times ASCII")


def match_in_a_loop() -> None:
    for backend in "native", "python":
        pattern = nestex.compile(r"\w+|\W", backend=backend)
        for size in 10_000, 100_000_000:
            text = "word € " * (size // 7)
            pattern.match(text)
            took = best_of(lambda p=pattern, text=text: all(p.match(text, pos) for pos in range(5000)))
            print(f"{backend}: match(text, pos) on {size:,} characters takes {took / 5:.2f} µs")


def auto_against_native() -> None:
    script = """
import time, nestex, targets
text = targets.document(10_000_000)
start = time.perf_counter()
assert nestex.compile(targets.JSON, backend={!r}).search(text)
print(time.perf_counter() - start)"""
    auto, native = (min(float(python(script.format(name))) for _ in range(5)) for name in ("auto", "native"))
    print(f"10 MB with compiling: auto {auto * 1000:.0f} ms, {auto / native:.2f} times native")


def error_at_the_end() -> None:
    pattern, good = nestex.formats.load("json", backend="native"), document(10_000_000)
    bad = good[:-1] + ",]"
    seconds_until(nestex.ParseError, lambda: pattern.validate(bad))
    found = best_of(lambda: seconds_until(nestex.ParseError, lambda: pattern.validate(bad)))
    print(f"an error at the end of 10 MB: {found:.0f} ms, {found / best_of(lambda: pattern.validate(good)):.1f} times")


def many_mistakes() -> None:
    lines = json.dumps(json.loads(build(500_000)["json"].subjects[0]), indent=4).split("\n")
    separated = [number for number, line in enumerate(lines) if line.endswith(",")]
    for number in separated[:: len(separated) // 20][:20]:
        lines[number] = lines[number][:-1]
    nestex.purge()
    text, start = "\n".join(lines), time.perf_counter()
    found = nestex.compile(nestex.formats.source("json")).errors(text)
    print(
        f"errors finds {len(found)} of 20 mistakes in {len(text) / 1e6:.1f} MB in {time.perf_counter() - start:.1f} s"
    )


def trace_of_a_failure() -> None:
    nestex.purge()
    text, start = document(1_000_000)[:-1] + ",]", time.perf_counter()
    trace = nestex.compile(nestex.formats.source("json")).trace(text, around="failure")
    sent = len(json.dumps([debugger_data(trace), trace_html(trace, "")]))
    print(
        f"a trace around the failure at the end of 1 MB: {time.perf_counter() - start:.1f} s, {sent / 1e6:.1f} MB sent"
    )


def tree_memory() -> None:
    script = """
import nestex, targets
from pathlib import Path
pattern, text = nestex.formats.load("json", backend="native"), targets.document(10_000_000)
pattern.parse("[]")
Path("/proc/self/clear_refs").write_text("5")
before = targets.memory("VmHWM")
tree = pattern.parse(text)
print(f"a tree of 10 MB of JSON adds {targets.memory('VmHWM') - before:.0f} MB until it is walked")"""
    print(python(script), end="")


def limits() -> None:
    script = f"""
import nestex, targets
print(targets.seconds_until(nestex.LimitError, lambda: nestex.search{BLOW_UP, HOSTILE}))"""
    print(f"{BLOW_UP} on 60 characters ends after {float(python(script)):.2f} s")
    for backend in "auto", "native", "python":
        pattern = nestex.compile(BLOW_UP, backend=backend)

        def search(timeout: float | None = None, pattern=pattern) -> None:
            pattern.search(HOSTILE, timeout=timeout, max_steps=1 << 60)

        late = max(seconds_until(nestex.LimitError, lambda t=t: search(t)) - t for t in (0.01, 0.1, 0.5, 1))
        threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
        interrupted = seconds_until(KeyboardInterrupt, search) - 0.3
        print(f"{backend}: a timeout is at most {late * 1000:.0f} ms late, Ctrl-C {interrupted * 1000:.0f} ms")


def memory_cap() -> None:
    for backend in "native", "python":
        script = f"""
import nestex, targets
pattern, text = nestex.compile(r"(?:(a)(?R)|a)\\1?b", backend={backend!r}), "a" * 50_000_000
before = targets.memory("VmHWM")
took = targets.seconds_until(nestex.LimitError, lambda: pattern.match(text))
print(f"{{targets.memory('VmHWM') - before:.0f}} MB, after {{took:.1f}} s")"""
        print(f"{backend}: the default cap stops a match at {python(script).strip()}")


def large_patterns() -> None:
    ring = (rf"(?<r{n}>\((?&r{(n + 1) % 1000})(?:,(?&r{(7 * n + 3) % 1000}))*\)|x{n};)" for n in range(1000))
    chain = (f"(?<r{n}>x|(?&r{n + 1})(?&r{n + 1}))" for n in range(1000))
    for name, rules, text in ("mutually recursive", "".join(ring), "((x2;))"), ("chained", "".join(chain), "x"):
        source = rf"\A(?&r0)(?(DEFINE){rules}(?<r1000>y))"
        for backend in "auto", "native":
            nestex.purge()
            took = best_of(lambda s=source, b=backend, t=text: nestex.compile(s, backend=b).search(t).span(), 1)
            print(f"1,000 {name} rules, {backend}: {took / 1000:.1f} s to compile and match")


def dropped_patterns() -> None:
    sizes = []
    for number in range(2001):
        assert nestex.compile(rf"\((?:x{number}|(?R))*\)", backend="native").match(f"(x{number})")
        nestex.purge()
        sizes += [memory("VmRSS")] if number in (200, 2000) else []
    print(f"from the 200th dropped native pattern to the 2,000th, memory grows {sizes[1] - sizes[0]:.1f} MB")


TARGETS = [
    *(scaling, flat_memory, wide_text, match_in_a_loop, auto_against_native),
    *(
        error_at_the_end,
        many_mistakes,
        trace_of_a_failure,
        tree_memory,
        limits,
        memory_cap,
        large_patterns,
        dropped_patterns,
    ),
]

if __name__ == "__main__":
    by_name = {target.__name__: target for target in TARGETS}
    if unknown := set(sys.argv[1:]) - set(by_name):
        raise SystemExit(f"unknown: {', '.join(unknown)}; choose from {', '.join(by_name)}")
    for name in sys.argv[1:] or by_name:
        by_name[name]()
