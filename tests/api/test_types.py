"""What a type checker makes of a user's program."""

import re

import pytest

PROGRAM = """
import mmap
from dataclasses import dataclass
import nestex

@dataclass
class Item:
    name: str

def first(node: nestex.Node[str]) -> str:
    return node.find_all("a", "b")[0][0].text

def untyped(node: nestex.Node) -> int:
    return node.end_line

text, data = nestex.compile("a"), nestex.compile(b"a")
stream: nestex.Stream[str] = text.stream()
first(stream.feed(b"a")[0].tree) + text.parse("a").rewrite(a=lambda node, old: old + node.text)
text.parse("a").transform(Item, a=lambda *, b: b).name
data.search(bytearray()), data.findall(memoryview(b"")), data.parse(mmap.mmap(-1, 1)), nestex.match(b"a", b"a")
text.search(b"")  # wrong
text.finditer(bytearray())  # wrong
text.parse(memoryview(b""))  # wrong
data.fullmatch("")  # wrong
nestex.search("a", b"")  # wrong
first(data.parse(b"a"))  # wrong
text.parse("a").text + b""  # wrong
text.parse("a").transform(Item).nmae  # wrong
"""


def test_strict_mypy_refuses_just_the_wrong_lines(tmp_path):
    mypy = pytest.importorskip("mypy.api")
    (tmp_path / "program.py").write_text(PROGRAM)
    report = mypy.run(["--strict", "--config-file=", f"--cache-dir={tmp_path}", str(tmp_path / "program.py")])[0]
    wrong = {number for number, line in enumerate(PROGRAM.splitlines(), 1) if line.endswith("# wrong")}
    assert {int(number) for number in re.findall(r"program\.py:(\d+): error", report)} == wrong, report
