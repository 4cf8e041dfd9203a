"""Folders as arguments."""

import os
import random
import subprocess
from pathlib import Path

import pytest
from command_tools import records, run, write
from effort import effort
from prerequisites import require

from nestex.cli._folders import walk
from nestex.cli._options import Options, TypedGlob

pytestmark = pytest.mark.skipif(os.name != "posix", reason="the paths are written with slashes")
PICTURE = b"\x89PNG\r\n\x1a\n\0\0x"


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / ".home"))
    monkeypatch.setenv("GIT_CONFIG_NOSYSTEM", "1")
    for name in "XDG_CONFIG_HOME", "GIT_CONFIG_GLOBAL", "GIT_DIR", "GIT_INDEX_FILE":
        monkeypatch.delenv(name, raising=False)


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


def git(*arguments, **options):
    require(programs=["git"])
    return subprocess.run(["git", "-c", "user.name=a", "-c", "user.email=a@b", *arguments], check=True, **options)


def test_the_last_glob_to_match_a_file_itself_decides():
    write(dict.fromkeys(["d/a.js", "d/b.js", "d/chart.js/README.md"], "x"))
    assert found("d", "-g", "*.js") == ["d/a.js", "d/b.js"]
    assert found("d", "-g", "!*.js", "-g", "a.js") == ["d/a.js"]
    assert found("d", "-g", "d/chart.js/**") == found("d", "-g", "./chart.js/*") == ["d/chart.js/README.md"]
    for glob in "[a", "{a,b", "a\\", "[z-a]":
        status, _, err = run("grep", "x", "d", "-g", glob)
        assert (status, repr(glob) in err) == (2, True)


def test_only_a_glob_that_was_typed_takes_what_is_ignored():
    write({"d/.gitignore": "b.re", "d/a.re": "x", "d/b.re": "x"})
    assert run("lint", "d")[1] == "d/a.re: no findings\n"
    assert found("d", "-g", "*.re") == ["d/a.re", "d/b.re"]


def test_globs_choose_what_ripgrep_does():
    require(programs=["rg"])
    git("init", "-q")
    folders = "", "lib/", "lib/a.js/", "lib/lib/", "out/", ".h/"
    write({folder + name: "x" for folder in folders for name in ("b.js", "c.md", ".d.js", "e.log", "{f}")})
    write({".gitignore": "*.log\nout/\n"})
    parts = ["*", "**", "*.js", "lib", "out", "?.md", "*.{js,log}", "{lib,out}", "[b-c].*", "[!b].*", r"\{f\}", "a.js"]
    rng, chosen = random.Random(1), 0
    for _ in range(effort(60, 2000)):
        paths = ("/".join(rng.choices(parts, k=rng.choice([1, 1, 2, 3]))) for _ in range(rng.randint(1, 3)))
        globs = [rng.choice(["", "", "!", "/"]) + path + rng.choice(["", "", "", "/"]) for path in paths]
        command = ["rg", "--no-config", "--files", *(f"--glob={glob}" for glob in [*globs, "!.git"]), "."]
        theirs = subprocess.run(command, capture_output=True, text=True).stdout.split()
        assert sorted(walk(".", Options(globs=tuple(map(TypedGlob, globs))))) == sorted(theirs), globs
        chosen += bool(theirs)
    assert chosen > 25


def test_generated_rules_ignore_what_git_does():
    git("init", "-q")
    names = "a", "B", "1", "é", "a.log", "a b", "a ", "Icon\r", "]", "-", "#a", "!a", "*", "\\"
    folders = "", "d/", "d/e/", "d/e/d/", "Icon/"
    paths = [folder + name for folder in folders for name in names]
    write(dict.fromkeys(paths, "x"))
    parts = [
        *names,
        "d",
        "e",
        "d",
        "**",
        "***",
        "?",
        "??",
        "*.log",
        "a**b",
        "Icon\r\r",
        "Icon[\r]",
        "a\\ ",
        "\\#a",
        "\\!a",
    ]
    parts += ["[[:digit:]]", "[![:lower:]]", "[[:punct:][:upper:]]", "*[[:space:]]*", "[[:no:]]", "[[:a]", "[a", "[]a]"]
    parts += ["[^a]", "[a-]", "[b-a]", "[a-1]", "[\\]]", "[é]?", "[+-1]", "d[/]a", "\\*", "\\\\", "{a,B}", "a\rB"]
    rng, ignored = random.Random(1), 0

    def line():
        path = "/".join(rng.choices(parts, k=rng.choice([1, 1, 1, 2, 3])))
        return rng.choice(["", "", "", "!", "/", "**/"]) + path + rng.choice(["\n", "\n", "/\n", "\r\n", "  \n"])

    for _ in range(effort(40, 1500)):
        files = ".gitignore", "d/.gitignore", "d/e/.gitignore", ".git/info/exclude", ".home/.config/git/ignore"
        write(rules := {file: "".join(line() for _ in range(rng.randint(0, 4))) for file in files})
        asked = "\0".join(f"./{path}" for path in paths).encode()
        done = subprocess.run(["git", "check-ignore", "-z", "--stdin"], input=asked, capture_output=True)
        theirs = {path[2:] for path in done.stdout.decode().split("\0")[:-1]}
        assert {path[2:] for path in walk(".", Options())} == set(paths) - theirs, rules
        ignored += len(theirs)
    assert ignored > 500


def test_outer_rules_hold_in_an_ignored_folder_that_is_named():
    git("init", "-q")
    write({".gitignore": "gen/\n*.log\n", **dict.fromkeys(["gen/a", "gen/b.log", "gen/c/d", "gen/c/e.log"], "x")})
    assert (found("gen"), found("gen/c")) == (["gen/a", "gen/c/d"], ["gen/c/d"])


def test_the_exclude_file_of_a_worktree_and_of_a_submodule():
    git("init", "-q", "main")
    git("-C", "main", "commit", "-q", "--allow-empty", "-m", "a")
    git("-C", "main", "worktree", "add", "-q", "../tree")
    write({"main/.git/info/exclude": "a", "main/.git/modules/m/info/exclude": "b"})
    write({"main/m/.git": "gitdir: ../.git/modules/m\n"})
    write(dict.fromkeys(["tree/a", "tree/b", "main/m/a", "main/m/b"], "x"))
    assert found("tree", "main") == ["tree/b", "main/m/a"]


def test_settings_of_git(monkeypatch):
    git("init", "-q")
    write({"a": "x", "b": "x", ".home/.config/git/ignore": "a", ".home/mine": "B"})
    write({".home/.gitconfig": "[include]\npath = more", ".home/more": "[core]\nexcludesFile = ~/mine\nignoreCase"})
    assert found(".") == ["./a"]
    monkeypatch.setenv("PATH", os.devnull)
    assert found(".") == ["./b"]
