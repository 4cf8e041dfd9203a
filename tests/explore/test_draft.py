"""The playground on a grammar's files."""

import tomllib
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nestex
from nestex.explore import playground

pytest.importorskip("anywidget")

GRAMMAR = "# Digits.\n(?<digit> [0-9] ) +\n"
TESTS = """# Mine.
valid = [
  # Short ones.
  '1',  # one
  { text = '22', tree = "digit\\ndigit" },  # two
  '333',
]
valid_files = ["*.txt"]  # real

[[digit.invalid]]
text = 'x'  # a letter
column = 1
"""
FILES = Path("g.re"), Path("g.test.toml")


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for path, content in zip(FILES, (GRAMMAR, TESTS), strict=True):
        path.write_text(content)


@pytest.mark.parametrize(("codec", "newline"), [("utf-8", "\n"), ("utf-8-sig", "\r\n"), ("utf-16", "\r\n")])
def test_only_what_was_edited_changes(codec, newline):
    def saved(*contents):
        return [content.replace("\n", newline).encode(codec) for content in contents]

    for path, data in zip(FILES, saved(GRAMMAR, TESTS), strict=True):
        path.write_bytes(data)
    play = playground("g.re")
    play.pattern = play.pattern.replace("0-9", "0-8")
    play.examples = ["1", "44"]
    play.rule = "digit"
    assert play.examples == [("x", False)]
    play.examples = {"y": False}
    play.save()
    edited = TESTS.replace("'22'", '"44"').replace("  '333',\n", "").replace("'x'", '"y"')
    assert [path.read_bytes() for path in FILES] == saved(GRAMMAR.replace("0-9", "0-8"), edited)


def test_a_case_is_held_to_its_tree():
    play = playground(FILES[0])
    assert "3 of 3" in repr(play)
    play.examples = ["1", "222", "333"]
    assert "2 of 3" in repr(play) and "expected no more nodes" in play._report["verdicts"][1]["detail"]


def test_a_missing_test_file_is_made():
    FILES[1].unlink()
    playground("g.re", {"1": True, "a": False}).save()
    playground("g.re", ["2"], rule="digit").save()
    assert nestex.testing.run("g.re").passed == 3


def test_nothing_is_written_over_a_file_that_changed_meanwhile():
    play = playground("g.re", ["4"])
    play.pattern = "a"
    FILES[1].write_text("valid = ['5']")
    with pytest.raises(OSError, match="changed since"):
        play.save()
    play._saves += 1
    assert "changed since" in play._files["trouble"] and not play._files["saved"]
    assert [path.read_text() for path in FILES] == [GRAMMAR, "valid = ['5']"]


def test_what_cannot_be_opened_or_saved_is_refused():
    FILES[1].write_text("vaild = []")
    with pytest.raises(nestex.testing.SuiteError):
        playground("g.re")
    with pytest.raises(FileNotFoundError):
        playground(Path("none.re"))
    with pytest.raises(ValueError, match="no file"):
        playground("a").save()


@settings(max_examples=40)
@given(
    st.lists(
        st.lists(st.tuples(st.text("1'\"\\\r\n\t\0\x1b\x7f😀", max_size=3), st.booleans()), max_size=4), max_size=3
    )
)
def test_any_examples_are_read_back_as_they_were_saved(edits):
    from nestex.explore.draft import Draft

    FILES[1].write_text(TESTS)
    draft = Draft(FILES[0])
    for examples in edits:
        for rule in "", "digit", "other":
            draft.update(rule, examples)
            draft.save(draft.source)
            assert sorted((case.text, case.valid) for case in Draft(FILES[0]).cases(rule)) == sorted(examples)
    written = FILES[1].read_text()
    assert tomllib.loads(written)["valid_files"] == ["*.txt"] and "# Mine." in written and "# real" in written


def test_a_grammar_that_imports_a_file_and_one_in_abnf_can_be_played_with():
    Path("h.re").write_text("(*GRAMMAR)(*IMPORT g.re) (?&g.digit) !")
    Path("k.abnf").write_text('k = "a" / "b"')
    for opened, example in ("h.re", "1!"), (nestex.load("h.re"), "1!"), ("k.abnf", "b"):
        assert "1 of 1" in repr(playground(opened, [example]))
