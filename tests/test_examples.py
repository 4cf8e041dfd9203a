"""The programs in examples/."""

import importlib
import json
import subprocess
import sys

import pytest
from folders import ROOT

import nestex

EXAMPLES = ROOT / "examples"


@pytest.fixture
def example(monkeypatch):
    monkeypatch.syspath_prepend(EXAMPLES)
    return importlib.import_module


def same_as_json(loads, text):
    """By repr, for 1, 1.0 and True are equal."""
    return repr(loads(text)) == repr(json.loads(text))


@pytest.mark.parametrize(
    "text",
    [
        (EXAMPLES / "order.json").read_text(encoding="utf-8"),
        "[0, -0, -0.0, 1E2, 1e999, [], [[]], [1], {}, null, false]",
        '{"a": 1, "a": {"": null}}',
        r'"\ud83d\ude00 \ude00\ud83d \\u0041 \u005c\u006e \b\f\n\r\t\/\""',
    ],
    ids=["order", "numbers", "objects", "escapes"],
)
def test_json_to_python(example, text):
    assert same_as_json(example("json_to_python").loads, text)


def test_json_to_python_on_the_json_suite(example, shared):
    cases = [json.loads(line) for line in (shared / "json-suite.jsonl").read_text().splitlines()]
    texts = [bytes.fromhex(case["hex"]).decode() for case in cases if case["valid"]]
    assert texts
    assert [text for text in texts if not same_as_json(example("json_to_python").loads, text)] == []


def test_json_to_python_as_a_script():
    command = [sys.executable, EXAMPLES / "json_to_python.py", EXAMPLES / "broken.json"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode == 1
    assert "line 3, column 18: expected value" in done.stderr


def test_dask_validates_a_folder(example, tmp_path):
    distributed = pytest.importorskip("distributed")
    script = example("validate_with_dask")
    (tmp_path / "saved.jsonl").write_bytes(b'\xef\xbb\xbf1\r\n[\r\n"\xe9"\r\n')
    (tmp_path / "wide.jsonl").write_bytes("1\r\n2\r\n\r\n".encode("utf-16"))
    with script.local_cluster(2) as cluster, distributed.Client(cluster) as client:
        assert cluster.scheduler_address.startswith("tcp://127.0.0.1:")
        faults = script.validate_files(client, [tmp_path / "saved.jsonl", tmp_path / "wide.jsonl"])
        command = [sys.executable, script.__file__, EXAMPLES / "orders", "--scheduler", cluster.scheduler_address]
        done = subprocess.run(command, capture_output=True, text=True)
    assert [(line, type(error)) for _, line, error in faults] == [(2, nestex.ParseError), (3, nestex.DecodeError)]
    assert script.describe(faults[1]) == "saved.jsonl:3:2: byte 0xE9 at offset 10 is not valid utf-8"
    assert done.returncode == 1
    assert done.stdout.startswith("tuesday.jsonl:2:50: expected a digit but found '}'")
    assert done.stdout.endswith("files: 2, faults: 1\n")


def test_the_calculator(example):
    program = "let f(a, b) = if a < b then -a ^ 2 else a - b - 1; let x = 2 ^ 3 ^ 2; print f(3, x); print f(x, 2) / 2;"
    assert list(example("calculator").run(program)) == [-9, 254.5]


def test_lua():
    lua = nestex.load(EXAMPLES / "lua.re")
    tree = lua.parse("local t = f(a).b[1] --[[ note ]] .. 2 ^ -x .. 'z' -- end")
    assert [node.text for node in tree.find_all("concat")][1:] == ["2 ^ -x .. 'z'"]
    assert [node.text for node in tree.find_all("var")] == ["f(a).b[1]", "f(a).b", "f", "a", "x"]
    assert not tree.find("long")
    assert not any(map(lua.fullmatch, ["f() = 1", "x = end", "a.b", "x = 1and 2"]))
    assert lua.lint() == []
