"""The cache on disk saves work, and whatever is wrong with it, changes no answer and says nothing."""

import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from random import Random

import pytest
from folders import ROOT
from random_patterns import random_pattern

import nestex
from nestex.runtime import disk, stored

posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX permissions")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv(disk.FOLDER, str(tmp_path / "cache"))
    monkeypatch.delenv(disk.SWITCH, raising=False)
    return tmp_path / "cache"


@pytest.fixture
def entry(folder):
    assert disk.kept(b"key", lambda: b"old") == b"old"
    [path] = folder.iterdir()
    return path


def is_made_anew():
    return disk.kept(b"key", lambda: b"new") == b"new"


def test_a_missing_folder_is_made_and_then_serves(entry):
    assert not is_made_anew() and disk.read(b"other key") is None


def test_it_can_be_switched_off(entry, monkeypatch):
    monkeypatch.setenv(disk.SWITCH, "1")
    assert is_made_anew() and disk.kept(b"more", lambda: b"x") and list(entry.parent.iterdir()) == [entry]


@pytest.mark.skipif(sys.platform != "linux", reason="other systems have other places")
def test_the_default_is_the_users_cache_folder(tmp_path, monkeypatch):
    monkeypatch.delenv(disk.FOLDER)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert is_made_anew() and len(list((tmp_path / "nestex").iterdir())) == 1


@pytest.mark.parametrize(
    "damage", [lambda d: d[:-1], lambda d: d[:9], lambda d: b"", lambda d: d[:-1] + b"?", lambda d: d * 2]
)
def test_a_damaged_entry_is_replaced(entry, damage):
    entry.write_bytes(damage(entry.read_bytes()))
    assert is_made_anew() and disk.read(b"key") == b"new"


def test_an_entry_serves_only_its_own_key(entry):
    disk.write(b"other key", b"other")
    [other] = set(entry.parent.iterdir()) - {entry}
    other.replace(entry)
    assert is_made_anew()


def test_and_only_its_own_version(entry, monkeypatch):
    monkeypatch.setattr(nestex, "__version__", "99")
    monkeypatch.setattr(disk, "_installation", disk._installation.__wrapped__)
    assert is_made_anew()


@posix
@pytest.mark.parametrize(("part", "mode"), [("file", 0o620), ("file", 0o602), ("folder", 0o770), ("folder", 0o1777)])
def test_what_another_user_may_write_is_not_read(entry, part, mode):
    (entry if part == "file" else entry.parent).chmod(mode)
    assert disk.read(b"key") is None and is_made_anew()


@posix
def test_nor_what_another_user_owns(entry, monkeypatch):
    monkeypatch.setattr(os, "geteuid", lambda: entry.stat().st_uid + 1)
    before = entry.read_bytes()
    assert is_made_anew() and entry.read_bytes() == before


@posix
@pytest.mark.parametrize("kind", ["link", "pipe", "folder"])
def test_only_a_plain_file_is_read(entry, kind):
    moved = entry.rename(entry.with_name("moved"))
    {"link": lambda: entry.symlink_to(moved), "pipe": lambda: os.mkfifo(entry), "folder": entry.mkdir}[kind]()
    assert is_made_anew() and set(entry.parent.iterdir()) == {entry, moved}


@pytest.mark.parametrize("refused", ["makedirs", "open", "replace", "utime"])
def test_a_read_only_or_full_disk_is_passed_over(entry, refused, monkeypatch):
    """Permissions would not stop root."""
    usual = getattr(os, refused)

    def refuse(path, *arguments, **options):
        if refused == "open" and not arguments[0] & os.O_CREAT:
            return usual(path, *arguments, **options)
        raise PermissionError

    monkeypatch.setattr(os, refused, refuse)
    assert not is_made_anew() and disk.kept(b"more", lambda: b"x") == b"x"
    assert all(path.suffix == ".nestex" for path in entry.parent.iterdir())


def test_a_file_in_the_folders_place_is_left_alone(folder):
    folder.write_text("mine")
    assert is_made_anew() and folder.read_text() == "mine"


def test_a_reader_never_sees_half_of_what_another_is_writing(entry):
    contents = [bytes([number]) * 300_000 for number in range(4)]

    def write_and_read(content):
        return {(disk.write(b"key", content), disk.read(b"key"))[1] for _ in range(20)}

    with ThreadPoolExecutor(4) as pool:
        assert set().union(*pool.map(write_and_read, contents)) <= set(contents)
    assert list(entry.parent.iterdir()) == [entry]


@pytest.mark.parametrize(("limit", "value"), [("MOST_BYTES", 5 * 1032), ("MOST_FILES", 5)])
def test_the_least_used_go_first_and_other_files_stay(entry, limit, value, monkeypatch):
    monkeypatch.setattr(disk, limit, value)
    mine, left_behind = entry.with_name("notes.txt"), entry.with_name(entry.name + ".00ff")
    for path in mine, left_behind:
        path.write_bytes(b"x" * 1000)
    for number in range(8):
        for path in entry.parent.iterdir():
            os.utime(path, (path.stat().st_mtime - 10,) * 2)
        assert disk.read(b"key")
        disk.write(bytes([number]), b"x" * 1000)
    assert [number for number in range(8) if disk.read(bytes([number]))] == [4, 5, 6, 7]
    assert mine.exists() and not left_behind.exists()


SCRIPT = """
import sys, nestex
from nestex.runtime.native import jit
if sys.argv[1] == "again":
    jit._object_code = None
for backend in "auto", "native":
    json = nestex.formats.load("json", backend=backend)
    tree = json.parse("[" + '"é€", ' * 20_000 + "1]")
    print(len(tree.find_all("string")), json.errors("[" + "1, " * 20_000 + "]")[0].pos)
print(nestex.compile(r"(?i)(\\pL+) \\1", backend="native").findall("éa ÉA"))
"""


def test_another_process_uses_the_machine_code_unless_it_is_damaged(folder):
    pytest.importorskip("llvmlite")

    def run(how):
        done = subprocess.run([sys.executable, "-c", SCRIPT, how], capture_output=True, encoding="utf-8")
        assert (done.stdout, done.stderr) == ("20000 60001\n" * 2 + "['éa']\n", "")
        return len(list(folder.iterdir()))

    assert 3 < run("first") <= run("again")  # without Lark loaded, the second also keeps the last pattern's graph
    largest = max(folder.iterdir(), key=lambda path: path.stat().st_size)
    largest.write_bytes(largest.read_bytes()[:-100])
    entries = len(list(folder.iterdir()))
    assert run("damaged") == entries


@pytest.mark.parametrize("change", ["llvmlite", "processor"])
def test_machine_code_is_keyed_by_the_compiler_and_the_processor(folder, change, monkeypatch):
    llvmlite = pytest.importorskip("llvmlite")
    from nestex.runtime.native import jit

    ir = "define i64 @one() { ret i64 1 }"
    assert jit.Library(ir, False).address("one") and jit.Library(ir, False).address("one")
    if change == "llvmlite":
        monkeypatch.setattr(llvmlite, "__version__", "99")
    else:
        monkeypatch.setattr(jit, "_processor", lambda: ("generic", ""))
    assert jit.Library(ir, False).address("one") and len(list(folder.iterdir())) == 2


@pytest.mark.parametrize("seed", range(3))
def test_a_graph_is_the_same_when_it_is_read_back(seed, monkeypatch):
    rng, built = Random(seed), []
    monkeypatch.setattr(stored, "_LONG", 0)
    patterns = [random_pattern(rng, list(nestex.FLAVORS), exotic=True) for _ in range(40)]
    patterns += [
        nestex.compile('a = 1*DIGIT / "x" a', flavor="abnf"),
        nestex.load(ROOT / "examples" / "lua.re"),
        nestex.compile("(?:" * 1500 + "a" + "|b)" * 1500),
    ]
    for number, graph in enumerate(pattern.graph for pattern in patterns):
        first, again = (stored.kept_graph("", number, lambda graph=graph: built.append(1) or graph) for _ in range(2))
        assert first is graph is not again and len(built) == number + 1
        assert (repr(again), again.names, again.source, again.folded) == (
            repr(graph),
            graph.names,
            graph.source,
            graph.folded,
        )
        assert [expr.span for expr in again.nodes()] == [expr.span for expr in graph.nodes()]
        assert (again.precondition is None) == (graph.precondition is None)


def test_a_later_process_needs_no_parser_and_tells_options_apart():
    script = "import sys, nestex; print(bool(nestex.match('a+', 'A', int(sys.argv[1]))), 'lark' in sys.modules)"
    runs = [subprocess.check_output([sys.executable, "-c", script, flags], text=True) for flags in "0022"]
    assert [run.split() for run in runs] == [
        [matches, loads] for matches in ("False", "True") for loads in ("True", "False")
    ]
