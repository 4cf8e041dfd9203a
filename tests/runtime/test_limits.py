"""Nestex comes back with an answer or a clear error. How soon is measured by benchmarks/targets.py."""

import os
import signal
import subprocess
import sys
import threading

import pytest

import nestex

# A verb keeps the optimizer and the sweep from dropping any choice.
BLOW_UP, HOSTILE = r"^(a|a(*THEN))+$", "a" * 60 + "!"
ENDLESS = 1 << 62


@pytest.mark.parametrize("method", ["search", "match", "fullmatch", "findall", "split", "validate", "parse"])
@pytest.mark.parametrize(
    "limit", [{"max_steps": 10_000}, {"timeout": 0.02, "max_steps": ENDLESS}], ids=["steps", "time"]
)
def test_every_method_takes_the_limits(backend, method, limit):
    with pytest.raises(nestex.LimitError, match="seconds" if "timeout" in limit else "10,000 steps"):
        getattr(nestex.compile(BLOW_UP, backend=backend), method)(HOSTILE, **limit)


def test_the_default_budget_stops_a_blow_up_and_names_it():
    pytest.importorskip("llvmlite")
    with pytest.raises(nestex.LimitError, match=r"most steps were in \(a\|a\(\*THEN\)\)\+") as raised:
        nestex.search(r"^\s*" + BLOW_UP[1:], HOSTILE)
    assert raised.value.span == (4, 17)


def test_an_unclosed_bracket_is_no_blow_up(backend):
    assert nestex.search(r"\((?:[^()]+|(?R))*\)", "(" + "a" * 60 + "()", backend=backend).span() == (61, 63)


def test_the_default_budget_grows_with_the_subject_and_the_counts():
    pytest.importorskip("llvmlite")
    assert nestex.search(r"(?:a|b){1,300}c", "ab" * 150_000, backend="native") is None
    calls = nestex.compile(r"(?1){200}c(?(DEFINE)(a(?2)(?2)(?2)(?2)(?2)(?2))(<(?2)>|))", backend="native")
    assert calls.search("a" * 40_000 + "bc") is None


def test_limits_cover_a_whole_iteration(backend):
    pattern = nestex.compile(r"(?:ab)+c", backend=backend)
    assert pattern.search("ababc" * 1000, max_steps=100)
    with pytest.raises(nestex.LimitError):
        pattern.sub("", "ababc" * 1000, max_steps=100)


def test_an_iterator_gives_its_matches_before_its_error(backend):
    matches = nestex.compile(r"b|c(?1)(?(DEFINE)((?1)?x))", flavor="perl", backend=backend).finditer("b" * 9 + "cx")
    assert [next(matches).start() for _ in range(9)] == list(range(9))
    with pytest.raises(nestex.InfiniteRecursionError):
        next(matches)


def test_a_long_scan_counts_steps(backend):
    with pytest.raises(nestex.LimitError):
        nestex.compile(r"[^b]*", backend=backend).match("a" * 2_000_000, max_steps=1000)


def test_memory_has_a_cap(backend):
    text = "(" * 500_000 + ")" * 500_000
    with pytest.raises(nestex.LimitError, match="1,000,000 bytes"):
        nestex.compile(r"\((?R)?\)", backend=backend, max_memory=1_000_000).match(text)


@pytest.mark.skipif(sys.platform != "linux", reason="needs /proc and RLIMIT_AS")
def test_a_tighter_address_space_gives_an_exception(backend):
    script = f"""
import resource, nestex
pattern, text = nestex.compile(r"(?:(a)(?R)|a)\\1?b", backend={backend!r}), "a" * 20_000_000 + "b"
size = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (size + (60 << 20), resource.getrlimit(resource.RLIMIT_AS)[1]))
try:
    pattern.match(text)
except MemoryError:
    print("refused")
print(pattern.match("ab").span())
"""
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "refused\n(0, 2)\n"


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_interrupts(backend):
    pattern = nestex.compile(BLOW_UP, backend=backend)
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    # The timer's thread runs at all only because a long match lets go of the GIL.
    timer = threading.Timer(0.05, signal.raise_signal, [signal.SIGINT])
    try:
        with pytest.raises(KeyboardInterrupt):
            timer.start()
            pattern.search(HOSTILE, max_steps=ENDLESS, timeout=60)
    finally:
        timer.join()
        signal.signal(signal.SIGINT, previous)
    assert pattern.search("aa")


def test_size_limits_can_be_changed(monkeypatch):
    monkeypatch.setattr(nestex.limits, "MAX_NESTING", 3)
    assert nestex.compile("(((a)))").groups == 3
    with pytest.raises(nestex.LimitError, match="more than 3 deep"):
        nestex.compile("((((a))))")


def test_counts_are_not_unrolled(backend):
    pattern = nestex.compile(r"(?:(?:ab){2,60000}c){2,60000}", backend=backend)
    assert len(pattern._plain.program.code) < 100
    assert pattern.fullmatch("ababc" * 1000)


def test_deeply_nested_groups(backend):
    assert nestex.compile("(" * 900 + "a" + ")?" * 900, backend=backend).parse("a").text == "a"


def test_a_thousand_mutually_recursive_rules(backend):
    rules = (rf"(?<r{n}>\((?&r{(n + 1) % 1000})(?:,(?&r{(7 * n + 3) % 1000}))*\)|x{n};)" for n in range(1000))
    pattern = nestex.compile(rf"\A(?&r0)\z(?(DEFINE){''.join(rules)})", backend=backend)
    assert pattern.search("((x2;,x10;),x3;)")
    assert not pattern.search("((x2;,x11;),x3;)")


def test_a_chain_in_which_each_rule_calls_the_next_twice(backend):
    rules = "".join(f"(?<r{n}>(?&r{n + 1})(?&r{n + 1}))" for n in range(200))
    pattern = nestex.compile(rf"(?&r0)|(?&r190)(?(DEFINE){rules}(?<r200>a))", backend=backend)
    assert pattern.match("a" * 2000).end() == 1024


def test_memory_is_counted_whatever_the_allocator():
    script = """
import nestex
try:
    nestex.compile(r"\\((?R)?\\)", backend="python", max_memory=1_000_000).match("(" * 100_000 + ")" * 100_000)
except nestex.LimitError as error:
    print(error.message)
"""
    printed = subprocess.check_output([sys.executable, "-c", script], env={**os.environ, "PYTHONMALLOC": "malloc"})
    assert b"1,000,000 bytes" in printed


def test_what_others_allocate_is_not_held_against_a_match():
    pattern, hoard, done = nestex.compile(r"(?:(\w)=;)*", backend="python", max_memory=1_000_000), [], threading.Event()

    def allocate():
        while not done.is_set() and len(hoard) < 3_000_000:
            hoard.append([])

    thread = threading.Thread(target=allocate)
    thread.start()
    try:
        assert pattern.fullmatch("a=;" * 200_000)
    finally:
        done.set()
        thread.join()


def test_the_default_budget_allows_what_re_does_in_a_second():
    pytest.importorskip("llvmlite")
    assert nestex.search(r"(.*)(.*)\2\1=", "ab" * 250) is None
