"""Folders as arguments."""

import os
import subprocess
from pathlib import Path

import pytest
from command_tools import records, run, write
from prerequisites import require

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the paths are written with slashes")
PICTURE = b"\x89PNG\r\n\x1a\n\0\0x"


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def found(*arguments):
    return run("grep", "-l", "-e", "x", *arguments)[1].split()


def test_each_command_takes_a_folder():
    write({"d/b.json": "1", "d/a/c.json": "[", "d/g.re": "1", "d/p.png": PICTURE, "d/q": b"\0"})
    summary = "nestex: passed over 2 binary files\n"
    status, out, err = run("check", "json", "--json", "d", "-j", "2")
    assert [(each["file"], each["valid"]) for each in records(out)] == [
        ("d/a/c.json", False),
        ("d/b.json", True),
        ("d/g.re", True),
    ]
    assert (status, err) == (1, summary)
    assert run("grep", "-c", "1", "d") == (0, "d/a/c.json: 0\nd/b.json: 1\nd/g.re: 1\n", summary)
    assert run("lint", "d") == (0, "d/g.re: no findings\n", "")
    assert run("lint", "d", "--glob", "b.*") == (0, "d/b.json: no findings\n", "")
    assert run("sub", "1|x", "2", "--in-place", "d") == (0, "d/b.json: 1 replaced\nd/g.re: 1 replaced\n", summary)
    assert Path("d/p.png").read_bytes() == PICTURE


def test_globs():
    write(dict.fromkeys(["d/a.c", "d/a.h", "d/b.txt", "d/lib/c.c", "d/lib/deep/e.c"], "x"))
    assert found("d", "--glob", "*.c") == ["d/a.c", "d/lib/c.c", "d/lib/deep/e.c"]
    assert found("d", "-g", "*.{c,h}", "-g", "!lib") == ["d/a.c", "d/a.h"]
    assert found("d", "-g", "!*.c") == ["d/a.h", "d/b.txt"]
    assert found("d", "-g", "lib/**/e.c") == ["d/lib/deep/e.c"]
    assert found("d/b.txt", "-g", "*.c") == ["d/b.txt"]


def test_a_folder_without_files_is_not_called_valid():
    write({"d/a.jsn": "["})
    for command in ["check", "json"], ["lint"]:
        status, out, err = run(*command, "d", "--glob", "*.json")
        assert (status, out, "d: this folder has no file" in err) == (2, "", True)


def test_what_git_ignores_is_left_out():
    require(programs=["git"])
    names = "a.log", "keep.log", "top", "b.txt", "build/c", "private", "#d", "lib/e.py", "lib/f.o"
    write({f"{folder}{name}": "x" for folder in ("", "src/", "src/sub/", "only/") for name in names})
    subprocess.run(["git", "init", "-q"], check=True)
    write(
        {
            ".gitignore": "\ufeff*.log\r\n!keep.log\r\n/top\r\nbuild/\r\n\\#d\r\n!\r\n[z-a]\r\nsrc/**/*.o\r\n",
            "src/.gitignore": "# a comment\n!a.log\nsub/b.txt\n!build/\n",
            "only/.gitignore": "*\n!*/\n!*.py\n",
            ".git/info/exclude": "private\n",
        }
    )
    for folder in ".", "src", "src/sub":
        listing = ["git", "-c", "core.excludesFile=", "ls-files", "--others", "--exclude-standard", folder]
        theirs = subprocess.run(listing, capture_output=True, text=True, check=True).stdout.split()
        assert sorted(map(os.path.normpath, found(folder))) == [name for name in theirs if ".gitignore" not in name]
    assert found("build") == ["build/c"]
    assert len(found(".", "--no-ignore")) == 4 * len(names)


def test_hidden_files_links_and_pipes_are_left_out():
    write({"d/a": "x", "d/.b": "x", "d/.git/c": "x"})
    os.symlink(".", "d/loop")
    os.symlink("a", "d/link")
    os.mkfifo("d/pipe")
    assert found("d") == ["d/a"]
    assert found("d", "--hidden") == ["d/.b", "d/a"]


def test_text_in_other_encodings():
    write({"d/latin": b'"x\xe9"', "d/wide": '"x"'.encode("utf-16"), "d/picture": PICTURE})
    status, out, err = run("grep", "-l", "x", "d")
    assert (status, out, err.count("\n")) == (0, "d/wide\n", 1)
    assert "1 binary file and 1 file with stray bytes (d/latin)" in err
    assert found("d", "--text") == ["d/latin", "d/picture", "d/wide"]
    assert found("d", "--encoding", "cp1252") == ["d/latin", "d/wide"]
    status, _, err = run("check", "json", "d")
    assert (status, err[:22]) == (2, "d/latin:1:3: byte 0xE9")


def test_a_folder_that_cannot_be_read_does_not_stop_the_others(monkeypatch):
    write({"d/a/b": "x", "d/c": "x"})
    scandir = os.scandir
    with monkeypatch.context() as patch:
        patch.setattr(os, "scandir", lambda path: scandir("missing" if path == "d/a" else path))
        assert run("grep", "-l", "x", "d") == (2, "d/c\n", "d/a: No such file or directory\n")
