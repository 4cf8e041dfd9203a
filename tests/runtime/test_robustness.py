"""Odd subjects, threads, forks, and machines that cannot run native code."""

import gc
import mmap
import os
import subprocess
import sys
import threading
import weakref
from array import array
from concurrent.futures import ThreadPoolExecutor

import pytest
from effort import effort
from fuzz import fuzz_once
from hypothesis import given, settings
from hypothesis import strategies as st

import nestex

BRACKETS = r"\((?:(?<word>[^()]+)|(?R))*+\)"


def run(script):
    return subprocess.check_output([sys.executable, "-c", script], text=True)


class Derived(str):
    pass


@pytest.mark.parametrize("word", ["\0", "\ud800", "a\udfff\U0010ffff", "\xff"])
@pytest.mark.parametrize("kind", [str, Derived])
def test_any_code_point_is_a_character(backend, kind, word):
    pattern = nestex.compile(BRACKETS, backend=backend)
    assert pattern.search(kind(f"{word}(({word}))")).captures("word") == [word]
    assert pattern.search(kind("")) is None
    assert nestex.fullmatch(nestex.escape(word), kind(word), backend=backend)


def anonymous_map(data):
    mapped = mmap.mmap(-1, len(data))
    mapped.write(data)
    return mapped


def strided(data):
    return memoryview(bytes(byte for byte in data for _ in range(2)))[::2]


@pytest.mark.parametrize("kind", [bytes, bytearray, memoryview, anonymous_map, strided, lambda data: array("H", data)])
def test_buffers(backend, kind):
    pattern, subject = nestex.compile(BRACKETS.encode(), backend=backend), kind(b"-(a(\0\xff))")
    assert pattern.search(subject).tree.find_all("word")[1].text == b"\0\xff"
    assert pattern.sub(rb"<\1>", subject) == b"-<a>"
    with pytest.raises(nestex.ParseError, match="column 1: expected '\\('"):
        pattern.validate(subject)


@pytest.mark.parametrize("empty", [b"", bytearray(), memoryview(b"")])
def test_empty_buffers(backend, empty):
    assert nestex.compile(rb"a*\b|$", backend=backend).findall(empty) == [b""]


def test_a_map_can_be_closed_while_its_error_is_in_flight(backend):
    with pytest.raises(nestex.ParseError), anonymous_map(b"(a") as subject:
        nestex.compile(BRACKETS.encode(), backend=backend).validate(subject)


@pytest.mark.skipif(sys.platform != "linux", reason="needs mprotect")
def test_native_code_never_reads_outside_the_subject():
    """Each subject lies against an unreadable page, so a stray read ends the process."""
    pytest.importorskip("llvmlite")
    script = r"""
import ctypes, mmap, nestex
from nestex.runtime.native.cpython import COMPACT_DATA
page = mmap.PAGESIZE
memory = mmap.mmap(-1, 3 * page)
address = ctypes.addressof(ctypes.c_char.from_buffer(memory))
for guard in address, address + 2 * page:
    assert ctypes.CDLL(None).mprotect(ctypes.c_void_p(guard), ctypes.c_size_t(page), 0) == 0

class Apart(str):  # a subclass holds a pointer to its characters, which can be aimed at the page
    pass

sources = [r"[^!]*!", r"[a-z]*$", r"\w+\b!", r"\s*a{0,40}!", r"!", r"(a{1,9})\1!", r"(?i)(a+)\1!", r"a.*?!",
           "a" * 50 + "!", r"(?<=[^!]+)!?$", r"(?<=\1(a{3}))$", r"(?<!aa)\Ba", r"ab!", r"[ab]a[a!]a"]
searches = 0
for source in sources:
    text, binary = (nestex.compile(s, flavor="regex", backend="native") for s in (source, source.encode()))
    for length in range(100):
        for width, last in (0, "a"), (1, "é"), (2, "€"), (4, "\U0001f600"):
            plain = "a" * length + last
            data = b"".join(ord(c).to_bytes(width or 1, "little") for c in plain)
            for start in page, 2 * page - len(data):
                memory[start : start + len(data)] = data
                searches += 1
                if not width:
                    assert binary.findall(memoryview(memory)[start : start + len(data)]) == binary.findall(data)
                    continue
                subject = Apart(plain)
                pointer = ctypes.c_void_p.from_address(id(subject) + COMPACT_DATA)
                own, pointer.value = pointer.value, address + start
                assert [m.span() for m in text.finditer(subject)] == [m.span() for m in text.finditer(plain)]
                pointer.value = own
print(searches)
"""
    assert run(script) == "11200\n"


def test_threads_share_a_pattern_while_it_moves_to_native_code():
    pattern, start = nestex.compile(BRACKETS), threading.Barrier(6)

    def work(number):
        word = "aé€\U0001f600"[number % 4]
        text = f"({word}(b))" * 40
        start.wait()
        limit = {"timeout": 600} if number % 2 else {}
        short = {len(pattern.findall(text, **limit)) for _ in range(150)}
        return short, pattern.match(f"({text * 300})", **limit).end(), pattern.match(text).captures("word")

    with ThreadPoolExecutor(6) as pool:
        results = list(pool.map(work, range(6)))
    assert results == [({40}, 72_002, ["aé€\U0001f600"[number % 4], "b"]) for number in range(6)]


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_child_matches_and_compiles_though_forked_during_a_compile():
    pytest.importorskip("llvmlite")
    script = """
import os, signal, threading, warnings, nestex
warnings.simplefilter("ignore", DeprecationWarning)
pattern, done = nestex.compile(r"\\((?R)*\\)", backend="native"), threading.Event()
def compile_forever():
    while not done.wait(0.001):
        nestex.compile("(a|b)*c", backend="native")
threading.Thread(target=compile_forever).start()
codes = []
for _ in range(8):
    done.wait(0.01)
    if not (child := os.fork()):
        signal.alarm(60)
        os._exit(pattern.search("€(())").end() + nestex.compile("a+", backend="native").match("aa").end())
    codes.append(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
done.set()
print(set(codes))
"""
    assert run(script) == "{7}\n"


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
def test_a_child_imports_what_another_thread_was_importing():
    script = """
import os, signal, sys, threading, warnings, nestex
warnings.simplefilter("ignore", DeprecationWarning)
pattern, inside, forked, parent = nestex.compile("a"), threading.Event(), threading.Event(), os.getpid()
class Slow:
    def find_spec(self, name, *_):
        if name == "nestex._explain.mending" and os.getpid() == parent:
            inside.set()
            forked.wait()
sys.meta_path.insert(0, Slow())
threading.Thread(target=lambda: list(pattern.errors("b"))).start()
inside.wait()
threading.Timer(0.1, forked.set).start()  # a fork waits while a finder runs
if not (child := os.fork()):
    signal.alarm(20)
    os._exit(len(list(pattern.errors("b"))))
print(os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]))
"""
    assert run(script) == "1\n"


def test_dropping_a_pattern_frees_its_machine_code():
    pytest.importorskip("llvmlite")
    pattern = nestex.compile(BRACKETS, backend="native")
    assert pattern.match("(" * 10_000 + ")" * 10_000)
    library = weakref.ref(pattern._plain.native._kept[0])
    assert pattern.match("()") and pattern.findall("()")  # these bind built-ins to it
    del pattern
    nestex.purge()
    gc.collect()
    assert library() is None


@pytest.mark.parametrize(
    ("sabotage", "reason"),
    [
        ("import sys; sys.modules['llvmlite'] = None", "needs llvmlite"),
        ("import llvmlite.binding as llvm; llvm.llvm_version_info = 15, 0, 7", "needs llvmlite 0.45 or later"),
        ("import llvmlite.binding as llvm; del llvm.create_new_module_pass_manager", "create_new_module_pass_manager"),
        ("import sys; sys.modules['_ctypes'] = None", "_ctypes"),
        (
            "import llvmlite.binding as llvm\ndef no(): raise PermissionError\nllvm.check_jit_execution = no",
            "needs executable memory",
        ),
    ],
)
def test_without_native_code_auto_goes_on_and_native_says_why(sabotage, reason):
    pytest.importorskip("llvmlite")
    script = f"""{sabotage}
import os, nestex
os.environ["NESTEX_NO_CACHE"] = "1"
print(nestex.match(r"\\((?R)*\\)", "(" * 300_000 + ")" * 300_000).end())
try:
    nestex.compile("a", backend="native")
except nestex.BackendError as error:
    print(error)
"""
    answer, message = run(script).splitlines()
    assert answer == "600000"
    assert reason in message


@pytest.mark.parametrize("backend", ["auto", "native"])
def test_compiling_needs_no_further_thread(backend, monkeypatch):
    """From Python 3.12 none can be started once Python is shutting down."""
    pytest.importorskip("llvmlite")

    def refuse(_):
        raise RuntimeError("can't create new thread at interpreter shutdown")

    def match():
        monkeypatch.setattr(threading.Thread, "start", refuse)
        pattern = nestex.compile(r"€\((?1)*\)(?(DEFINE)(\((?1)*\)))", backend=backend)
        return pattern.match("€(" + "()" * 260_000 + ")", timeout=600).end(), bool(pattern._plain.native)

    with ThreadPoolExecutor(1) as pool:
        assert pool.submit(match).result() == (520_003, True)


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have larger minimums")
@pytest.mark.parametrize("backend", ["auto", "native"])
def test_the_first_native_code_is_made_in_the_smallest_stack(backend, monkeypatch):
    pytest.importorskip("llvmlite")
    monkeypatch.setenv("NESTEX_NO_CACHE", "1")
    script = f"""
import threading, nestex
def work():
    print(len(nestex.findall(r"\\w+", "ab " * 500_000, backend={backend!r})), threading.stack_size())
    print(len(nestex.formats.load("json", backend={backend!r}).parse("[" + "1," * 50_000 + "1]").find_all("number")))
threading.stack_size(32768)
threading.Thread(target=work).start()
"""
    assert run(script) == "500000 32768\n50001\n"


@pytest.mark.skipif(not hasattr(os, "fork"), reason="needs fork")
@pytest.mark.parametrize(
    "module, function", [("translator.optimize", "predict"), ("runtime.native.jit", "_object_code")]
)
def test_a_thread_that_is_preparing_holds_up_no_other(module, function, monkeypatch):
    """Nor a child that is forked while it optimizes. A fork waits for LLVM."""
    pytest.importorskip("llvmlite")
    monkeypatch.setenv("NESTEX_NO_CACHE", "1")
    script = f"""
import os, signal, threading, warnings, nestex, nestex.{module} as module
warnings.simplefilter("ignore", DeprecationWarning)
signal.alarm(60)
inside, release, usual = threading.Event(), threading.Event(), module.{function}
def stuck(*arguments):
    if not inside.is_set():
        inside.set()
        release.wait()
    return usual(*arguments)
module.{function} = stuck
threading.Thread(target=lambda: nestex.compile("(x|y)*z", backend="native")).start()
inside.wait()
print(nestex.search("(?:ab)+c", "ab" * 60_000 + "c", timeout=30).end(), flush=True)
if {function!r} == "predict":
    if not (child := os.fork()):
        signal.alarm(60)
        os._exit(nestex.search("a+b", "aab", max_steps=100).end())
    assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 3
release.set()
"""
    assert run(script) == "120001\n"


@pytest.mark.parametrize("view", [lambda data: data, lambda data: memoryview(data).toreadonly()], ids=["own", "view"])
def test_a_buffer_that_changes_between_matches_is_read_anew(backend, view):
    data = bytearray(b"[]" * 60 + b"+" + b"[]" * 60 + b"?")
    matches = nestex.compile(rb"\[.*\].*\[.*\];|\+", backend=backend).finditer(view(data))
    assert next(matches).span() == (120, 121)
    data[-1:] = b";"
    assert [found.span() for found in matches] == [(121, 242)]


def test_exit_handlers_and_daemon_threads_compile_and_match():
    pytest.importorskip("llvmlite")
    script = r"""
import atexit, threading, nestex
exiting, finished = threading.Event(), threading.Event()
def count(source, text):
    print(len(nestex.compile(source, backend="native").findall(text * 1000)), len(early.findall("(a(b)) " * 1000)))
def in_daemon():
    exiting.wait()
    count(r"<(?:[^<>]|(?R))*>", "<a<b>> ")
    finished.set()
def at_exit():
    count(r"\[(?:[^][]|(?R))*\]", "[a[b]] ")
    exiting.set()
    finished.wait(60)
atexit.register(at_exit)  # before native code is loaded, so it runs after whatever that registers
early = nestex.compile(r"\((?:[^()]|(?R))*\)", backend="native")
threading.Thread(target=in_daemon, daemon=True).start()
"""
    assert run(script) == "1000 1000\n1000 1000\n"


def test_a_large_program_runs_in_a_small_stack():
    """A thread has 1 MB on Windows and 128 KB with musl. In one frame, this program's variables overflow 64 KB."""
    pytest.importorskip("llvmlite")
    script = r"""
import threading, nestex
pattern = nestex.compile("".join(f"(?:(a{n})+|b[xy]{{2,5}}c)?" for n in range(250)) + r"\z", backend="native")
assert pattern.match("a1a2")
threading.stack_size(1 << 16)
thread = threading.Thread(target=lambda: print(pattern.match("a7a7bxxca249").span(250), pattern.sub("-", "a3")))
thread.start()
"""
    assert run(script) == "(8, 12) --\n"


def test_fuzz(backend):
    examples, compared = effort(400, 1500) if backend == "python" else effort(30, 80), []

    @settings(max_examples=examples)
    @given(st.binary(min_size=8, max_size=60 if backend == "python" else 40))
    def run_once(data):
        compared.append(fuzz_once(data, native=backend == "native"))

    run_once()
    assert sum(compared) >= examples // 10
