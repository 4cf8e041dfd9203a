"""Time nestex beside its peers, in one run: python benchmarks/race.py [--size N] [WORKLOAD...].

A figure is the best of up to seven calls from Python, after one warm-up, in milliseconds; an engine that fails or runs
out of time shows that instead. Every engine must report the same count. `pcre2-jit` is the system library through
ctypes, with its stack and limits raised, UTF-8 prepared beforehand and no match objects built.
Peers: pip install regex pcre2; apt-get install libpcre2-8-0.
"""

import argparse
import ctypes as c
import math
import multiprocessing
import re
import time
from collections.abc import Callable
from importlib import import_module
from statistics import geometric_mean

from more_workloads import build_more
from workloads import Workload, build

import nestex

Runner = Callable[[], int]
Row = dict[str, float | str]


def like_re(pattern, work: Workload) -> Runner:
    if work.scan:
        return lambda: sum(1 for subject in work.subjects for _ in pattern.finditer(subject))
    return lambda: sum(1 for subject in work.subjects if pattern.search(subject))


def pcre2_binding(work: Workload) -> Runner:
    module = import_module("pcre2")
    return like_re(module.compile(work.pattern, module.ASCII), work)


def pcre2_jit(work: Workload) -> Runner:
    lib, pointer, size = c.CDLL("libpcre2-8.so.0"), c.c_void_p, c.c_size_t
    for name in ("compile", "match_data_create_from_pattern", "match_context_create", "jit_stack_create"):
        getattr(lib, f"pcre2_{name}_8").restype = pointer
    lib.pcre2_get_ovector_pointer_8.restype = c.POINTER(size)
    source, utf = work.pattern.encode(), 0x80000 * (r"\x{" in work.pattern)
    code = pointer(lib.pcre2_compile_8(source, size(len(source)), utf, c.byref(c.c_int()), c.byref(size()), None))
    block = pointer(lib.pcre2_match_data_create_from_pattern_8(code, None))
    context, spans = pointer(lib.pcre2_match_context_create_8(None)), lib.pcre2_get_ovector_pointer_8(block)
    lib.pcre2_set_match_limit_8(context, c.c_uint32(2**32 - 1))
    lib.pcre2_jit_compile_8(code, 1)
    lib.pcre2_jit_stack_assign_8(context, None, pointer(lib.pcre2_jit_stack_create_8(size(2**20), size(2**32), None)))
    match = lib.pcre2_jit_match_8
    match.argtypes = [pointer, c.c_char_p, size, size, c.c_uint32, pointer, pointer]
    subjects = [subject.encode() for subject in work.subjects]
    not_empty_at_start = 8

    def run() -> int:
        count = 0
        for data in subjects:
            at = options = 0
            while match(code, data, len(data), at, options, block, context) > 0:
                count += 1
                if not work.scan:
                    break
                at, options = spans[1], not_empty_at_start * (spans[0] == spans[1])
        return count

    return run


PEERS = {
    "pcre2-jit": pcre2_jit,
    "pypi-pcre2": pcre2_binding,
    "re": lambda work: like_re(re.compile(work.pattern.replace(r"\z", r"\Z")), work),  # where nothing recurses
    "regex": lambda work: like_re(import_module("regex").compile(work.pattern.replace(r"\z", r"\Z")), work),
}
ENGINES = {
    "native": lambda work: like_re(nestex.compile(work.pattern, backend="native"), work),
    "python": lambda work: like_re(nestex.compile(work.pattern, backend="python"), work),
    **PEERS,
}


def best_of(run: Callable[[], object], calls: int = 7) -> float:
    """In milliseconds."""
    best, spent = math.inf, 0.0
    for _ in range(calls):
        start = time.perf_counter()
        run()
        took = time.perf_counter() - start
        best, spent = min(best, took), spent + took
        if spent > 1.5:
            break
    return best * 1000


def measure(engine: str, work: Workload, pipe) -> None:
    try:
        run = ENGINES[engine](work)
        count = run()
        pipe.send((best_of(run), count))
    except Exception:
        pipe.send(("fails", None))


def measure_apart(engine: str, work: Workload, seconds: float) -> tuple[float | str, int | None]:
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe(duplex=False)
    child = context.Process(target=measure, args=(engine, work, theirs))
    child.start()
    theirs.close()
    try:
        return ours.recv() if ours.poll(seconds) else (f">{seconds:g} s", None)
    except EOFError:
        return "crash", None
    finally:
        child.kill()
        child.join()


def lead(row: Row, ours: str, rivals) -> float | None:
    """How many times as fast as the fastest rival that finished."""
    times = [took for name in rivals if isinstance(took := row.get(name), float)]
    own = row.get(ours)
    return min(times) / own if times and isinstance(own, float) else None


def race(workloads: dict[str, Workload], engines: list[str], patience: float) -> None:
    print(f"{'':12}" + "".join(f"{name:>12}" for name in [*engines, "lead"]))
    rows = []
    for name, work in workloads.items():
        results = {engine: measure_apart(engine, work, patience) for engine in engines}
        counts = {engine: count for engine, (_, count) in results.items() if count is not None}
        if len(set(counts.values())) > 1 or 0 in counts.values():
            raise SystemExit(f"{name}: the engines disagree, or find nothing: {counts}")
        rows.append(row := {engine: took for engine, (took, _) in results.items()})
        cells = [*row.values(), lead(row, "native", PEERS) or "-"]
        print(f"{name:12}" + "".join(f"{v:>12}" if isinstance(v, str) else f"{v:12.2f}" for v in cells), flush=True)
    for ours, rivals, title in ("native", PEERS, "the fastest peer"), ("python", ["regex"], "regex"):
        if leads := list(filter(None, (lead(row, ours, rivals) for row in rows))):
            print(f"{ours} is {geometric_mean(leads):.2f} times as fast as {title}, by geometric mean")
    print()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--size", type=int, default=1_000_000)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--engines", default=",".join(ENGINES))
    parser.add_argument("--patience", type=float, default=15, help="seconds for one cell")
    args = parser.parse_args()
    for workloads in build(args.size, args.seed), build_more(args.size, args.seed):
        chosen = {name: work for name, work in workloads.items() if not args.names or name in args.names}
        if chosen:
            race(chosen, args.engines.split(","), args.patience)


if __name__ == "__main__":
    main()
