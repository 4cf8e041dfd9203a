"""`nestex sub`."""

import errno
import os
import random
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from command_tools import invoke, run, write
from prerequisites import require

import nestex
from nestex.cli import _saving

BRACES = r"\{((?:[^{}]|(?R))*)\}"
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX links, owners and limits")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def folder():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


def test_a_pipe():
    assert run("sub", BRACES, r"<\1>", stdin=b"{a{b}} {c}") == (0, "<a{b}> <c>", "")
    assert run("sub", "--nested", BRACES, r"<\1>", stdin=b"{a{b{c}}} {}\n") == (0, "<a<b<c>>> <>\n", "")
    assert run("sub", "-e", "(?<n>a)", "--", r"-\g<n>", stdin=b"a") == (0, "-a", "")
    assert run("sub", "x*", "-", stdin=b"axb")[1] == re.sub("x*", "-", "axb")
    assert run("sub", "x", "y", stdin=b"a") == (1, "a", "")


def test_nested_where_only_a_group_recurses():
    arguments = "sub", "--nested", r"\\emph(\{((?:[^{}]|(?1))*)\})", r"*\2*"
    assert run(*arguments, stdin=rb"\emph{a {b} \emph{c}}.")[1] == "*a {b} *c**."


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ([], "Missing PATTERN"),
        (["a"], "Missing REPLACEMENT"),
        (["a", r"\2", "f"], "<replacement>:1:1: the replacement refers to group 2"),
        (["a", r"b\emph", "f"], "<replacement>:1:2: bad escape"),
        (["a", "b", "--in-place"], "not standard input"),
        (["a", "b", "f", "--in-place", "--diff"], "Choose one"),
        (["json", "yaml", "f", "--in-place"], "write -e json"),
        (["f", "g", "f", "--in-place"], "write -e f"),
        (["-e", "a", "-e", "b", "c", "f"], "more than once"),
        (["a", "b", os.devnull, "--in-place"], "only a plain file"),
        (["a", "€", "f", "--in-place", "--encoding", "latin-1"], "f: '€' cannot be written"),
    ],
)
def test_errors_say_why(arguments, words):
    status, out, err = run("sub", *arguments, f='"a"')
    assert (status, out, folder()) == (2, "", {"f": b'"a"'})
    assert words in err


@pytest.mark.parametrize(
    ("codec", "mark"), [("utf-8", ""), ("cp1252", ""), *((c, "\ufeff") for c in ("utf-8", "utf-16-be", "utf-32-le"))]
)
@pytest.mark.parametrize("ends", [["\n"] * 4, ["\r\n"] * 4, ["\r\n", "\n", "\r\r\n", ""], ["\r"] * 4], ids=repr)
@pytest.mark.parametrize("nested", [[], ["--nested"]])
def test_untouched_bytes_are_kept(codec, mark, ends, nested):
    text = mark + "".join(part + end for part, end in zip(["é{a", "b", "c} d", "{e}"], ends, strict=True))
    expected = text.replace("{", "<").replace("}", ">").encode(codec)
    arguments = "sub", *nested, BRACES, r"<\1>", "f", *(["--encoding", codec] if codec == "cp1252" else [])
    assert invoke(*arguments, f=text.encode(codec)).stdout_bytes == expected
    assert run(*arguments, "--in-place") == (0, "f: 2 replaced\n", "")
    assert folder() == {"f": expected}


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ([",", r"\n"], b"a\r\nb\r\nc\nd\ne"),
        ([r"(?m)$", ";"], b"a,b;\r\nc,d;\ne;"),
        ([r"b\nc", ""], b"a,,d\ne"),
        ([r"\n", r"\r\n"], b"a,b\r\nc,d\r\ne"),
        ([r"\r\n", r"\n", "--exact"], b"a,b\nc,d\ne"),
    ],
)
def test_new_lines_end_as_their_neighbours_do(arguments, expected):
    assert invoke("sub", *arguments, stdin=b"a,b\r\nc,d\ne").stdout_bytes == expected


def test_line_ends_across_many_reads():
    data = b"".join(random.Random(1).choices([b"ab\r\n", b"c\n"], k=500_000))
    assert invoke("sub", "z", "y", stdin=data + b"z").stdout_bytes == data + b"y"


def test_stray_bytes():
    status, _, err = run("sub", "a", "b", "f", "--in-place", f=b"a\xe9")
    assert (status, "--text" in err, folder()) == (2, True, {"f": b"a\xe9"})
    run("sub", "a", "b", "f", "--in-place", "--text")
    assert folder() == {"f": b"b\xe9"}


def test_bytes_that_would_not_come_back_stop_the_edit():
    status, _, err = run("sub", "a", "b", "f", "--in-place", "--encoding", "cp932", f=b"a\x87\x90")
    assert (status, "would change bytes" in err, folder()) == (2, True, {"f": b"a\x87\x90"})


def test_a_file_with_no_change_is_not_written():
    write({"f": "a"})
    os.utime("f", (1, 1))
    assert run("sub", "a", "a", "f", "--in-place") == (0, "", "")
    assert os.stat("f").st_mtime == 1


@posix
@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_links_and_permissions_are_kept_and_a_file_is_done_once(link):
    write({"f": "aaa aaa"})
    link("f", "g")
    if not os.getuid():
        os.chown("f", 1234, 1234)
    os.chmod("f", 0o751)
    before = os.stat("f")
    assert run("sub", "aa", "a", "g", "f", "g", "--in-place")[0] == 0
    assert (folder(), os.path.islink("g")) == ({"f": b"aa aa", "g": b"aa aa"}, link is os.symlink)
    assert [os.stat("f")[field] for field in (0, 3, 4, 5)] == [before[field] for field in (0, 3, 4, 5)]


@pytest.mark.parametrize("mode", [[], ["--diff"], ["--in-place"], ["--in-place", "--nested"]])
def test_a_limit_leaves_the_file_and_prints_none_of_it(mode):
    text = "ab\n" * 9 + "a" * 60 + "cb"
    status, out, err = run("sub", "(?:a|a(*THEN))+b", "x", "f", "--max-steps", "9999", *mode, f=text)
    assert (status, out, "no verdict" in err, folder()) == (2, "", True, {"f": text.encode()})


@posix
def test_a_full_disk_leaves_the_file():
    write({"f": "a" * 3000})
    command = ["sh", "-c", 'ulimit -f 8; exec "$@"', "sh", sys.executable, "-B", "-m", "nestex"]
    done = subprocess.run([*command, "sub", "a", "abcdef", "f", "--in-place"], capture_output=True, text=True)
    assert (done.returncode, done.stderr, folder()) == (2, "f: File too large\n", {"f": b"a" * 3000})


@posix
def test_a_failure_inside_a_hard_linked_file_is_undone(monkeypatch):
    write({"f": "aaa"})
    os.link("f", "g")
    copy_into = _saving._copy_into

    def fail_once(target, source):
        monkeypatch.setattr(_saving, "_copy_into", copy_into)
        copy_into(target, source)
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(_saving, "_copy_into", fail_once)
    assert run("sub", "a", "bb", "f", "--in-place") == (2, "", "f: No space left on device\n")
    assert folder() == {"f": b"aaa", "g": b"aaa"}


def test_what_another_program_wrote_meanwhile_is_not_lost(monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: write({"f": "a, and more"}))
    status, _, err = run("sub", "a", "b", "f", "--in-place", f="a")
    assert (status, "changed while" in err, folder()) == (2, True, {"f": b"a, and more"})


def test_diff():
    text = "".join(f"{number}\n" for number in range(1, 10)) + "{a\nb\nc}"
    assert run("sub", BRACES, r"<\1>", "--diff", "f", f=text)[1] == (
        "--- f\n+++ f\n@@ -7,6 +7,6 @@\n 7\n 8\n 9\n-{a\n+<a\n b\n"
        "-c}\n\\ No newline at end of file\n+c>\n\\ No newline at end of file\n"
    )
    assert folder() == {"f": text.encode()}


@posix
def test_patch_makes_of_a_diff_what_in_place_makes():
    require(programs=["patch"])
    chance = random.Random(1)
    for _ in range(150):
        name = chance.choice(["f", "a b", "é\tb"])
        text = "".join(chance.choices(["x", "y", "\n", "\r\n"], [1, 5, 6, 2], k=chance.choice([0, 2, 60])))
        write({name: chance.choice(["", "\ufeff"]) + text})
        edit = chance.choice(["x", r"x\n*", r"\nx[^x]*", r"\A", r"\z", r"\s+\z"]), chance.choice(["", "z", r"\n\g<0>"])
        expected = invoke("sub", *edit, name).stdout_bytes
        diff = invoke("sub", *edit, name, "--diff").stdout_bytes
        done = subprocess.run(["patch", "-p0", "--binary", "-F0"], input=diff, capture_output=True, check=True)
        assert (Path(name).read_bytes(), b"offset" in done.stdout) == (expected, False)


@pytest.mark.parametrize(("own_acl", "can_copy"), [(False, True), (True, True), (True, False)])
def test_access_is_neither_widened_nor_narrowed(own_acl, can_copy, monkeypatch):
    require(programs=["setfacl", "getfacl"])
    write({"f": "a"})
    os.chmod("f", 0o640)
    subprocess.run(["setfacl", "-d", "-m", "u:1234:rw", "."], check=True)
    if own_acl:
        subprocess.run(["setfacl", "-m", "u:4321:rw", "f"], check=True)
    before = subprocess.check_output(["getfacl", "f"])

    def refuse(*_, **__):
        raise OSError(errno.EPERM, "Operation not permitted")

    if not can_copy:
        monkeypatch.setattr(os, "setxattr", refuse)
    run("sub", "a", "b", "f", "--in-place")
    assert (folder(), subprocess.check_output(["getfacl", "f"])) == ({"f": b"b"}, before)


@posix
@pytest.mark.parametrize(
    ("name", "handler", "flush", "content"),
    [
        ("SIGTERM", "SIG_DFL", 1, b"a"),
        ("SIGHUP", "SIG_DFL", 2, b"a"),
        ("SIGTERM", "SIG_DFL", 3, b"b"),
        ("SIGHUP", "SIG_IGN", 1, b"b"),
    ],
)
def test_a_signal_leaves_no_other_file(name, handler, flush, content):
    """With a hard link, the new content is flushed, then the copy of the old, and then the file."""
    write({"f": "a"})
    os.link("f", "g")
    program = f"""if True:
        import itertools, os, signal, nestex.cli
        signal.signal(signal.{name}, signal.{handler})
        count = itertools.count(1)
        os.fsync = lambda _: next(count) == {flush} and signal.raise_signal(signal.{name})
        nestex.cli.main()"""
    done = subprocess.run([sys.executable, "-c", program, "sub", "a", "b", "f", "--in-place"], capture_output=True)
    status = 0 if handler == "SIG_IGN" else -getattr(signal, name)
    assert (done.returncode, folder()) == (status, {"f": content, "g": content})


CALLED = r"f\((?&arg)\)(?(DEFINE)(?<arg>\w+))"


def test_a_group_that_is_never_set_gets_a_warning_with_a_cure_and_stops_in_place():
    status, out, err = run("sub", CALLED, r"g(\g<arg>)", "f", f="f(a)")
    assert (status, out, err.count("warning")) == (0, "g()", 1)
    call, reference = re.search(r"as in (\S+), and write (\S+)", err).groups()
    status, _, err = run("sub", CALLED, r"g(\g<arg>)", "f", "--in-place")
    assert (status, call in err, folder()) == (2, True, {"f": b"f(a)"})
    assert run("sub", CALLED.replace("(?&arg)", call), f"g({reference})", "f") == (0, "g(a)", "")


@pytest.mark.parametrize(
    ("source", "template"),
    [
        (CALLED, r"\g<arg>"),
        (CALLED.encode(), rb"\1"),
        (r"(?&a)(?(DEFINE)(?<a>(?<b>x)))", r"\g<b>"),
        (r"(x){0}(?1)", r"\1"),
        (r"(?!(y))x", r"\1"),
        (r"(?(R)(x)|x(?R)?)", r"\1"),
    ],
)
def test_the_library_warns_its_caller_of_a_group_that_is_never_set(source, template):
    pattern, text = nestex.compile(source), source[:0]
    with pytest.warns(UserWarning, match="never set") as caught:
        nestex.sub(source, template, text)
        pattern.subn(template, text, nested=True)
    assert [(each.category, each.filename) for each in caught] == [(nestex.TemplateWarning, __file__)] * 2


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("source", "flavor"),
    [
        (r"(?<a>x){0}\g<a>", "ruby"),
        (r"(?<b>(?<a>x)){0}\g<b>", "ruby"),
        (r"(?&b(<a>))(?(DEFINE)(?<b>(?<a>x)))", "pcre2"),
        (r"(?J)(?(DEFINE)(?<a>y))(?<a>x)", "pcre2"),
        (r"(?(?!(?<a>x))y|x)", "pcre2"),
        (r"(?<o>)x(?<a-o>)", "dotnet"),
    ],
)
def test_a_group_that_can_be_set_gets_no_warning(source, flavor):
    assert nestex.sub(source, r"<\g<a>>", "x", flavor=flavor) == "<x>"


@pytest.mark.parametrize(
    ("arguments", "text", "expected"),
    [
        ([r"(?s)/\*.*?\*/", r"\g<0>\r\n"], b"/* a\r\nb */c\r\n", b"/* a\r\nb */\r\nc\r\n"),
        ([r"(?s)<.*>", r"\g<0>\n"], b"<a\r\nb\nc\r\r\n>", b"<a\r\nb\nc\r\r\n>\r\n"),
        ([r"(a\n)(b\n)(x)?", r"\2\3\1"], b"a\r\nb\n", b"b\na\r\n"),
        ([r"a\nb\nc", r"x\ny\nz"], b"a\nb\r\nc", b"x\ny\r\nz"),
        ([r"\n", r"\r\g<0>"], b"a\r\nb\n", b"a\r\nb\r\n"),
        (["--nested", BRACES, r"<\1>\r\n"], b"{a\r\n{b\r\n}c\n}", b"<a\r\n<b\r\n>\r\nc\n>\r\n"),
        ([r"(?s)\A.*b", r"\g<0>\r\n\g<0>"], b"\xef\xbb\xbfa\r\nb", b"\xef\xbb\xbfa\r\nb\r\na\r\nb"),
    ],
)
def test_copied_groups_keep_their_line_ends(arguments, text, expected):
    assert run("sub", *arguments, "f", "--in-place", f=text)[0] == 0
    assert folder() == {"f": expected}


@pytest.mark.parametrize(("old", "new"), [("./build.sh", "./ci.sh"), ("old.re", "new.re")])
def test_a_path_that_a_text_holds_is_not_taken_for_a_grammar_in_place(old, new):
    write({old: "make\n", "a": "make it", "b": f"run {old}".encode("utf-16")})
    before = folder()
    status, out, err = run("sub", "--in-place", old, new, "a", "missing", "b")
    assert (status, out, f"b: this holds the text {old}" in err, folder()) == (2, "", True, before)
    assert run("sub", "--in-place", "-e", old, new, "a", "b")[1] == "b: 1 replaced\n"
    assert run("sub", "--in-place", old, new, "a", "b")[1] == "a: 1 replaced\n"


@pytest.mark.parametrize("command", [["grep", "./g"], ["sub", "./g", "b"], ["sub", "--in-place", "./g", "b"]])
def test_a_grammar_file_without_the_suffix_is_announced(command):
    status, _, err = run(*command, "f", f="a", g="a")
    assert (status, "./g is taken as the grammar in that file" in err) == (0, True)
