"""The Unicode tables, against Python's own data and Unicode's test files."""

import subprocess
import sys
import unicodedata
from pathlib import Path

import pytest
from folders import ROOT
from prerequisites import unavailable

import nestex
from nestex.grammar.characters import tables
from nestex.grammar.characters.charset import ANY, CharSet
from nestex.grammar.characters.folding import Folding, all_cases, fold_table

CATEGORIES = [name for name in tables.values("gc") if len(name) == 2 and name != "LC"]


@pytest.fixture
def database():
    folder = Path("/usr/share/unicode")
    if not (folder / "Scripts.txt").exists() or "15.0.0" not in (folder / "Scripts.txt").read_text("utf-8")[:40]:
        unavailable("Debian's unicode-data 15.0 is not installed")
    return folder


@pytest.mark.parametrize("kind", ["gc", "sc", "bc", "blk", "GCB"])
def test_each_character_has_exactly_one_value(kind):
    sets = [tables.chars(kind, name) for name in (CATEGORIES if kind == "gc" else tables.values(kind))]
    assert CharSet.union(sets) == ANY
    assert sum(map(len, sets)) == len(ANY)


def test_categories_and_folding_agree_with_python_on_old_characters():
    old = tables.chars("age", "1.1", "2.0", "3.0") & CharSet.between(0, 0x2FFF)
    for name in CATEGORIES:
        assert {unicodedata.category(chr(code)) for code in tables.chars("gc", name) & old} <= {name}
    assert all(chr(code).translate(fold_table(Folding.FULL)) == chr(code).casefold() for code in old)


@pytest.mark.parametrize(
    ("folding", "letter", "cases"),
    [
        (Folding.ASCII, "k", "kK"),
        (Folding.SIMPLE, "k", "kK\u212a"),
        (Folding.SIMPLE_APART, "k", "kK"),
        (Folding.SIMPLE, "ς", "ςσΣ"),
        (Folding.FULL, "ß", "ßẞ"),
        (Folding.TURKISH, "i", "iİ"),
    ],
)
def test_all_cases(folding, letter, cases):
    assert all_cases(CharSet.of(letter), folding) == CharSet.of(cases)


@pytest.mark.parametrize(
    ("file", "pattern"), [("Grapheme", r"\X"), ("Grapheme", r"\O(?:\Y\O)*"), ("Word", r"(?y{w})\X")]
)
def test_segments_pass_unicodes_own_test(database, file, pattern):
    compiled = nestex.compile(pattern, flavor="onig")
    lines = (database / f"auxiliary/{file}BreakTest.txt").read_text("utf-8").splitlines()
    cases = [case for line in lines if (case := line.partition("#")[0].strip("÷ \t"))]
    assert len(cases) > 500
    for case in cases:
        segments = ["".join(chr(int(code, 16)) for code in segment.split("×")) for segment in case.split("÷")]
        assert compiled.findall("".join(segments)) == segments, case


def test_the_script_makes_the_committed_tables(database, tmp_path):
    subprocess.run([sys.executable, ROOT / "scripts/make_unicode_tables.py", database, tmp_path / "made"], check=True)
    assert (tmp_path / "made").read_bytes() == (ROOT / "grammar/characters/tables.txt").read_bytes()
