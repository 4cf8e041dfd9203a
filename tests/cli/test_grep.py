"""`nestex grep`."""

import random
import re
import subprocess

import pytest
from command_tools import BRACKETS, records, run, write
from prerequisites import require


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_grep():
    text = "x (a\n(b)) (c)\n\n é(d)"
    assert run("grep", BRACKETS, "a", a=text) == (0, "a:1:3: (a\n(b))\na:2:6: (c)\na:4:3: (d)\n", "")
    assert run("grep", "-o", "json", "--rule", "number", "b", b="1, -2.5")[1] == "1\n-2.5\n"
    assert run("grep", "-c", BRACKETS, "a", "b")[:2] == (0, "a: 3\nb: 0\n")
    assert run("grep", "-c", "x*", "a")[1] == "1\n"
    assert run("grep", "word", "a") == (1, "", "")
    assert run("grep", "x", "missing", "a")[:2] == (2, "a:1:1: x\n")
    assert records(run("grep", "--json", "é", "a")[1]) == [
        {"file": "a", "line": 4, "column": 2, "start": 16, "end": 17, "text": "é"}
    ]


def test_every_pattern_is_searched_for():
    assert run("grep", "-e", "one", "-e", "two", "a", a="two one\none")[1] == "a:1:1: two\na:1:5: one\na:2:1: one\n"
    # Each keeps its own recursion and group numbers.
    assert run("grep", "-o", "-e", BRACKETS, "-e", r"(\w)\1", "a", a="xx (yy()) zz (")[1] == "xx\n(yy())\nzz\n"
    assert run("grep", "-o", "-e", "ab", "-e", "abc", "-e", "c?dd", "a", a="abcdd")[1] == "abc\ndd\n"
    assert run("grep", "-o", "--nested", "-e", BRACKETS, "-e", r"\(a\)", "-e", "b", "a", a="((a)b)")[1] == (
        "((a)b)\n(a)\nb\n"
    )


def test_a_word_taken_as_a_grammar_is_said_to_be():
    status, out, err = run("grep", "json", "a", a="json LICENSE")
    assert (status, out) == (1, "")
    assert re.fullmatch("nestex: json is taken as the bundled format.*write -e json\n", err)
    assert re.fullmatch(".*grammar in that file.*-e LICENSE\n", run("grep", "LICENSE", "a", LICENSE="MIT")[2])
    for clear in ["-e", "json"], ["g.re"], ["json", "--rule", "number"]:
        assert run("grep", *clear, "a", **{"g.re": "x"})[2] == ""


def test_names_and_quiet():
    assert run("grep", "-l", "x", "a", "b", "c", a="x x", b="y", c="x") == (0, "a\nc\n", "")
    assert run("grep", "-q", "x", "a", "missing") == (0, "", "")
    assert run("grep", "-q", "x", "b") == (1, "", "")
    assert run("grep", "-q", "x", "b", "missing")[:2] == (2, "")


def test_habits_from_grep():
    assert run("grep", "-rn", "x", a="x")[1].replace("\\", "/") == "./a:1:1: x\n"
    assert run("grep", "-on", "x", "a")[1] == "a:1:1: x\n"


def test_nested():
    assert run("grep", "--nested", BRACKETS, "a", a="(a\n(b))")[1] == "a:1:1: (a\n(b))\na:2:1: (b)\n"


def test_groups_in_json():
    (found,) = records(run("grep", "--json", r"(?<key>\w)=(\d)(x)?", "a", a="a=1")[1])
    assert (found["groups"], found["named"]) == (["a", "1", None], {"key": "a"})


def test_whole_lines():
    text = "1\n2 (a\nb) (c) 3\n4\n5\n6\n7 (d)\n"
    assert run("grep", "-C0", BRACKETS, "a", a=text)[1] == "a:2: 2 (a\na:3: b) (c) 3\na:7: 7 (d)\n"
    assert run("grep", "-C1", "--nested", BRACKETS, "a")[1] == (
        "a-1- 1\na:2: 2 (a\na:3: b) (c) 3\na-4- 4\n--\na-6- 6\na:7: 7 (d)\n"
    )


def test_context_is_as_in_gnu_grep():
    require(programs=["grep"])
    chance = random.Random(1)
    for _ in range(60):
        files = {name: "".join(chance.choices(["x", "y", "\n"], [1, 4, 6], k=25)) for name in "ab"}
        sides = f"-A{chance.randrange(3)}", f"-B{chance.randrange(1, 4)}"
        ours = run("grep", *sides, "x", "a", "b", **files)[1]
        theirs = subprocess.run(["grep", "-n", *sides, "x", "a", "b"], capture_output=True, text=True).stdout
        assert ours.replace(" ", "") == theirs
        assert run("grep", "--lines", "--exact", *sides, "x", "a", "b")[1] == ours


def test_each_line_by_itself():
    assert run("grep", "--lines", r"^\w[^x]*$", "a", a="a\r\n b\r\nc")[1] == "a:1:1: a\na:3:1: c\n"
    assert run("grep", "--lines", "--json", "b", "a")[1] == run("grep", "--json", "b", "a")[1]
    status, out, err = run("grep", "--lines", "^(?:a|a(*THEN))+b", "--max-steps", "9999", "a", a="a" * 60 + "cb\nab")
    assert (status, out, err[:16]) == (2, "a:2:1: ab\n", "a:1: no verdict:")


@pytest.mark.parametrize("mode", [[], ["--lines"]])
def test_a_stray_byte_has_a_way_on(mode):
    status, out, err = run("grep", *mode, BRACKETS, "a", a=b"(\xe9\xc3\xa9) \0\n(b)")
    assert (status, out, "--text" in err, "--encoding" in err) == (2, "", True, True)
    assert run("grep", *mode, "--text", BRACKETS, "a") == (0, "a:1:1: (\\xe9é)\na:2:1: (b)\n", "")
    assert run("grep", *mode, "-ao", "b", "a", a="b".encode("utf-16") + b"c")[1] == "b\n"


def test_the_lines_that_no_match_touches():
    assert run("grep", "-v", BRACKETS, "a", a="1\n(2\n3) x\n\n5")[1] == "a:1:1: 1\na:4:1: \na:5:1: 5\n"
    assert run("grep", "-vo", "--lines", "^$|x", "a")[1] == "1\n(2\n5\n"
    assert run("grep", "-v", r"(?s).+", "a")[:2] == (1, "")


def test_habits_are_as_in_gnu_grep():
    require(programs=["grep"])
    chance = random.Random(2)
    for _ in range(80):
        write({name: "".join(chance.choices(["x", "y", " ", "\n"], [2, 2, 2, 5], k=25)) for name in "ab"})
        flags = [*chance.choice([["-v"], ["-w"], ["-vw"], ["-v", "-m2"], ["-F"]]), f"-B{chance.randrange(1, 3)}"]
        theirs = subprocess.run(["grep", "-n", *flags, "x", "a", "b"], capture_output=True, text=True)
        assert run("grep", *flags, "x", "a", "b")[1].replace(" ", "") == theirs.stdout.replace(" ", "")


def test_words_and_plain_text():
    assert run("grep", "-wo", r"a|ab|\((?R)?\)", "a", a="ab éa a_ (()) x()")[1] == "ab\n(())\n"
    assert run("grep", "-Fo", "-e", "a.(", "-e", "b *", "a", a="ab( a.( b *")[1] == "a.(\nb *\n"
    assert run("grep", "-F", "json", "a", a="json") == (0, "a:1:1: json\n", "")
    assert run("sub", "-Fw", "a.b", "c", stdin=b"a.b axb a.bb")[1] == "c axb a.bb"


def test_at_most_so_many():
    assert run("grep", "-om2", r"\d", "a", "b", a="1 2 3", b="4")[1] == "1\n2\n4\n"
    assert run("grep", "-cm2", r"\d", "a")[1] == "2\n"
    assert run("grep", "-m0", r"\d", "a")[:2] == (1, "")
    assert run("grep", "-m1", "-A1", "x", "a", a="x\nx\nx")[1] == "a:1: x\na-2- x\n"


def test_counts_without_the_zeros():
    assert run("grep", "-c", "--omit-zero", "x", "d", **{"d/a": "x x", "d/b": "y"})[1].replace("\\", "/") == "d/a: 2\n"


def test_nuls():
    assert run("grep", "-l0", "x", "a b", "c", **{"a b": "x\nx", "c": "x"})[1] == "a b\0c\0"
    assert run("grep", "-0", "x", "c")[1] == "c\x001:1: x\n"
    assert run("grep", "-0o", r"x\nx", "a b")[1] == "x\nx\0"


def test_colour():
    assert run("grep", "--color=always", "-o", "x\x1b", "a", a="x\x1b")[1] == "\x1b[31mx\\x1b\x1b[0m\n"
    assert run("grep", "--color", "always", "-C0", "x", "a")[1].count("\x1b[0m") == 2
    assert run("grep", "--color", "x", "a") == run("grep", "--color=never", "x", "a") == (0, "a:1:1: x\n", "")


@pytest.mark.parametrize("options", [["-C1", "-w", "--lines", "-e", "1"], ["json", "--node", "number"]])
def test_jobs_change_nothing(options):
    write({"d/a": "[1,\n2]", "d/b": b"\xe9", "d/c": "[1", "d/e": "1"})
    alone = run("grep", *options, "d", "d/a")
    assert alone[1].count("d") > 2 and alone[2]
    assert run("grep", *options, "-j2", "d", "d/a") == alone
