"""`grep` and `sub` read a file in parts, and `--lines` takes a block at once. Neither may show."""

import random
import re
import subprocess
import sys
from pathlib import Path

import pytest
from command_tools import BRACKETS, invoke, run, write
from effort import effort
from random_patterns import ANCHORS, Writer, random_subject

from nestex._files import reading
from nestex.cli import _finding, _source

LIMIT = "--max-steps", "20000", "--backend", "python"
FORMS = [[], ["-c"], ["--json"], ["-C1"], ["-B2"], ["-v"], ["-v", "-A1"], ["-m2"], ["-m1", "-A2"], ["-w"]]


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def random_source(rng):
    if rng.random() < 0.25:
        return rng.choice([r"\n.", r"\w\s+\w", r"a[^b]*b"])
    return Writer(rng, "pcre2", exotic=rng.random() < 0.2, anchors=[*ANCHORS, r"\K", r"\n"]).pattern()


def random_file(rng):
    return "".join(random_subject(rng)[:5] + rng.choice(["\n", "\n", "\r\n", ""]) for _ in range(rng.randint(0, 6)))


def in_tiny_parts(rng, *arguments):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reading, "_BLOCK", rng.randint(1, 4))
        patch.setattr(_source, "PART", rng.randint(1, 6))
        return invoke(*arguments)


def test_grep_prints_the_same_however_a_file_is_cut():
    rng, compared = random.Random(1), 0
    while compared < effort(100, 6000):
        patterns = [word for _ in range(rng.choice([1, 1, 2, 3])) for word in ("-e", random_source(rng))]
        arguments = "grep", *patterns, *rng.choice(FORMS), *LIMIT, "f"
        status, out, _ = run(*arguments, f=(text := random_file(rng)))
        if status < 2:
            cut = in_tiny_parts(rng, *arguments)
            assert (cut.exit_code, cut.stdout) == (status, out), (arguments, text)
            compared += 1


def test_sub_writes_the_same_however_a_file_is_cut():
    rng, compared = random.Random(2), 0
    while compared < effort(80, 5000):
        mode, codec = rng.choice([[], ["--diff"], ["--in-place"]]), rng.choice(["utf-8", "utf-8-sig", "utf-16"])
        arguments = "sub", "-e", random_source(rng), rng.choice(["", r"<\g<0>>", "x"]), *mode, *LIMIT, "f"
        whole = invoke(*arguments, f=(data := random_file(rng).encode(codec)))
        if whole.exit_code < 2:
            expected = whole.exit_code, whole.stdout_bytes, Path("f").read_bytes()
            write({"f": data})
            cut = in_tiny_parts(rng, *arguments)
            assert (cut.exit_code, cut.stdout_bytes, Path("f").read_bytes()) == expected, (arguments, data)
            compared += 1


def test_a_block_of_lines_gives_what_each_line_does():
    rng, compared = random.Random(3), 0
    while compared < effort(100, 6000):
        arguments = "grep", "--lines", "-e", random_source(rng), *rng.choice([*FORMS, ["--nested"]]), *LIMIT, "f"
        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(_finding, "within_lines", lambda pattern: None)
            expected = run(*arguments, f=(text := random_file(rng)))
        if expected[0] < 2:
            assert run(*arguments) == expected, (arguments, text)
            compared += 1


def test_new_lines_end_as_their_neighbours_do_in_every_part():
    write({"f": "a,b\r\nc,d\ne,f\r\n" * 3})
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(reading, "_BLOCK", 7)
        patch.setattr(_source, "PART", 7)
        assert invoke("sub", ",", r"\n", "f").stdout_bytes == b"a\r\nb\r\nc\nd\ne\r\nf\r\n" * 3


def test_trouble_in_a_later_part_has_its_place_and_changes_nothing():
    write({"f": b"(a)\n" * 9 + b"(b) \xe9"})
    for command in ["grep", BRACKETS], ["sub", "a", "b"], ["sub", "a", "b", "--in-place"]:
        done = in_tiny_parts(random.Random(4), *command, "f")
        assert (done.exit_code, done.stderr[:8]) == (2, "f:10:5: ")
        assert command[0] == "grep" or not done.stdout
    assert [path.read_bytes() for path in Path().iterdir()] == [b"(a)\n" * 9 + b"(b) \xe9"]


@pytest.mark.parametrize("command", [["grep"], ["sub", "--", "x"]])
def test_a_limit_in_a_later_part_has_its_place(command):
    write({"f": "-\n" * 20 + "a" * 40 + "c"})
    done = in_tiny_parts(random.Random(5), command[0], "-e", "(?:a|a(*THEN))+b", *LIMIT, *command[1:], "f")
    assert "  f:21:" in done.stderr


@pytest.mark.parametrize(
    ("command", "first", "rest"),
    [
        (["grep", "-o", BRACKETS], b"(a)\n", b"(b\n(c))\n"),
        (["grep", "-v", "b"], b"<stdin>:1:1: (a)\n", b"<stdin>:3:1: (c))\n"),
        (["sub", BRACKETS, "x"], b"x\n", b"x\n"),
    ],
)
def test_a_pipe_is_answered_as_matches_complete(command, first, rest):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-m", "nestex", *command], **pipes) as child:
        child.stdin.write(b"(a)\n(b\n(c)")
        child.stdin.flush()
        assert child.stdout.readline().replace(b"\r", b"") == first
        child.stdin.write(b")\n")
        child.stdin.close()
        assert child.stdout.read().replace(b"\r", b"") == rest


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
@pytest.mark.parametrize("command", [["grep", "-c", BRACKETS], ["sub", "--in-place", BRACKETS, "!"]])
def test_memory_does_not_follow_the_file(command):
    script = "import nestex.cli; nestex.cli.main(standalone_mode=False); print(open('/proc/self/status').read())"

    def peak(megabytes):
        write({"log": ("😀" + "a" * 9998 + "\n") * 100 * megabytes + "()"})
        done = subprocess.run([sys.executable, "-c", script, *command, "--backend=native", "log"], capture_output=True)
        return int(re.search(rb"VmHWM:\s*(\d+)", done.stdout)[1]) / 1000

    assert peak(20) - peak(5) < 30
