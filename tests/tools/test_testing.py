"""Test files, coverage, and the commands `test` and `diagram`."""

import re

import pytest
from command_tools import run, write
from folders import ROOT
from hypothesis import given
from hypothesis import strategies as st

import nestex
from nestex import combinators as c
from nestex import testing
from nestex.tools.testing.coverage import Coverage

SUM = r"""(?&sum)
(?(DEFINE)
  (?<sum>    (?&number) (?: (?&_sign) (?&number) )* )
  (?<_sign>  \+ | - )
  (?<number> [0-9]+ )
)
"""


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write({"g.re": SUM, "data/a.txt": "1+2\r\n", "data/deep/[b].txt": b"\xef\xbb\xbf3-4", "bad.txt": "1+\n"})


def command(tests, *options):
    return run("test", "g.re", *options, **{"g.test.toml": tests})


def missed(pattern, *texts):
    coverage = Coverage(pattern)
    for text in texts:
        assert pattern.fullmatch(text)
        coverage.add(None, text, None, None)
    return [part.rule if part.option is None else f"|{part.option}" for part in coverage.missed()]


@pytest.mark.parametrize("name", nestex.formats.NAMES)
def test_each_bundled_format_passes_at_full_coverage(name):
    testing.check(ROOT / "formats" / f"{name}.re", min_coverage=100)


@pytest.mark.parametrize(
    ("tests", "status", "words"),
    [
        ("valid = ['1+2-3']\ninvalid = ['', '1+']", 0, "3 passed; coverage 100% (5 of 5"),
        ("valid = ['1', '1+']", 1, "valid, case 2: '1+': should match, but fails at line 1, column 3"),
        ("invalid = ['1']", 1, "should not match, but does"),
        ('valid = ["1\\n"]', 1, "should match"),
        ("valid_files = ['data/**']\ninvalid_files = ['bad.txt']", 0, "3 passed"),
        ("valid_files = ['data/deep/[b].txt']", 0, "1 passed"),
        ("valid_files = ['*.txt']", 1, "bad.txt: should match"),
        ("invalid_files = ['data/a.txt']", 1, "should not match"),
        ("invalid_files = [{ file = 'bad.txt', line = 1, column = 3 }]", 0, "1 passed"),
        ("[_sign]\nvalid = ['+', '-']\ninvalid = ['1']", 0, "coverage 60%"),
        ("[number]\nvalid = ['1+2']", 1, "number.valid, case 1"),
        ("[[invalid]]\ntext = '1++'\ncolumn = 3", 0, "1 passed"),
        ("invalid = [{ text = '1++', line = 1, column = 2 }]", 1, "at line 1, column 2, but fails at line 1, column 3"),
        ("invalid = [{ text = '1', line = 1 }]", 1, "should not match"),
        ('valid = ["\\u001b[2J"]', 1, "\\x1b[2J"),
    ],
)
def test_verdicts(tests, status, words):
    found, output, trouble = command(tests)
    assert (found, trouble) == (status, "") and words in output and "\x1b" not in output


@pytest.mark.parametrize(
    ("tree", "passes"),
    [
        ("sum\n number\n number", True),
        ("0 0..3\n  sum 0..3\n    number 0..1 '1'\n    number \"2\"", True),
        ("sum\n number", False),
        ("sum\n number\n number\n number", False),
        ("sum\n number\n  number", False),
        ("sum\n number '2'\n number", False),
        ("sum\n number ''\n number", False),
        ("sum 0..2\n number\n number", False),
        ("sum\n number\n sum", False),
    ],
)
def test_an_expected_tree(tree, passes):
    status, output, _ = command(f"[[valid]]\ntext = '1+2'\ntree = '''\n{tree}\n'''")
    assert (status, "number 2..3 '2'" in output) == (int(not passes), not passes)


def test_a_printed_tree_is_an_expected_tree():
    text = "(" * 50 + "it's \\" * 20 + ")" * 50
    pattern = nestex.compile(r"(?<pair>\((?:(?&pair)|(?<word>[^()]+))\))")
    write({"t.toml": f"[[valid]]\ntext = '''{text}'''\ntree = '''{pattern.parse(text)}\n'''"})
    assert testing.run(pattern, "t.toml").passed == 1


@pytest.mark.parametrize(
    ("tests", "words"),
    [
        ("", "no cases"),
        ("valid = []", "no cases"),
        ("valid = ['1']\n[number]", "[number] has no cases"),
        ("vaild = ['1']", "unknown key 'vaild'; did you mean 'valid'?"),
        ("[number]\nvalid = ['1']\ntree = 'x'", "in [number]: unknown key 'tree'"),
        ("[numbr]\nvalid = ['1']", "unknown rule 'numbr'; did you mean 'number'?"),
        ("valid = '1'", "must be a list"),
        ("valid = { text = '1' }", "must be a list"),
        ("valid = [1]", "must be in quotes"),
        ("valid = [{ text = '1', line = 1 }]", "unknown key 'line'"),
        ("invalid = [{ line = 1 }]", "'text' is missing"),
        ("invalid = [{ text = '', line = true }]", "whole number"),
        ("invalid = [{ text = '', column = 0 }]", "whole number"),
        ("valid = [{ text = '1', tree = 'sum(number)' }]", "a line of a tree"),
        ("valid = [{ text = '1', tree = '' }]", "the tree is empty"),
        ("valid_files = ['data/a.txt', 'none/*']", "'none/*' finds no file"),
        ("invalid_files = ['data']", "finds no file"),
        ('valid = ["\\d"]', "single quotes"),
        (b"valid = ['\xe9']", "not valid utf-8"),
    ],
)
def test_a_faulty_test_file_runs_nothing(tests, words):
    status, output, trouble = command(tests)
    assert (status, output) == (2, "") and trouble.startswith("g.test.toml:") and words in trouble
    with pytest.raises(testing.SuiteError):
        testing.run("g.re")


def test_a_limit_is_neither_a_pass_nor_a_failure():
    write({"g.re": r"(a+)+\1[bc]"})
    status, output, trouble = command(f"invalid = ['{'a' * 60}!b']", "--max-steps", "1000")
    assert status == 2 and "0 passed, 1 without an answer" in output and "no answer" in trouble
    with pytest.raises(AssertionError, match="no answer"):
        testing.check("g.re", max_steps=1000)


def test_too_little_coverage_fails_only_when_asked():
    status, output, _ = command("valid = ['1+2']\ninvalid = ['1-']")
    assert (status, output.splitlines()[0]) == (0, "g.re:4:19: no valid example reaches the option `-` of _sign")
    assert [run("test", "g.re", "--min-coverage", n)[0] for n in ("80", "80.1", "101", "nan")] == [0, 1, 2, 2]
    testing.check("g.re", min_coverage=80)
    with pytest.raises(AssertionError, match=r"(?s)under the 100% required.*of _sign"):
        testing.check("g.re", min_coverage=100)


def test_what_can_be_named():
    write({"sub/h.re": "a", "sub/h.test.toml": "valid_files = ['a.txt']", "sub/a.txt": "a"})
    for arguments in ["sub"], ["sub/h.test.toml"], ["json"], ["-e", "a", "--tests", "sub/h.test.toml"]:
        assert run("test", *arguments)[0] == 0
    status, output, trouble = run("test", "g.re", "sub/h.re")
    assert status == 2 and "1 passed" in output and "g.test.toml: there is no such file" in trouble
    assert [run("test", *arguments)[0] for arguments in ([], ["data"], ["-e", "a"], ["none.re"])] == [2] * 4


@pytest.mark.parametrize(
    ("source", "texts", "expected"),
    [
        ("(?:a|ab)c", ["abc"], ["|a"]),  # it matched, but was given up
        ("a|b|", ["a"], ["|b", "|"]),
        ("(?&x)(?(DEFINE)(?<x>a)(?<_spare>b|c))", ["a"], ["_spare", "|b", "|c"]),
        ("(?=a|b)(?>a|c)(?<=a|dd)", ["a"], ["|b", "|c", "|dd"]),
        (r"(?!(?&word)|0)\w+(?(DEFINE)(?<word>if|do))", ["a"], []),
        ("(a)?(?(1)b|c)(?(1)d)", ["abd"], ["|c"]),
        (r"\R\X", ["\na"], []),
        ("x(*SKIP)(*FAIL)|y(?!)|a|b(*ACCEPT)c", ["a", "b"], []),
        (r"(a|b)\1(?1)", ["aab"], []),
        (b"a|\xff", [b"\xff"], ["|a"]),
    ],
)
def test_what_counts_as_reached(source, texts, expected):
    assert missed(nestex.compile(source), *texts) == expected


def test_a_grammar_from_combinators_has_options_too():
    assert len(missed(c.grammar(c.literal("a") | c.literal("b")), "a")) == 1


@given(st.lists(st.text("abc", min_size=1, max_size=2), min_size=2, max_size=4), st.data())
def test_the_options_reached_are_those_that_named_groups_capture(words, data):
    text = "".join(data.draw(st.lists(st.sampled_from(words), max_size=4)))
    named = nestex.fullmatch(f"(?:{'|'.join(f'({word})' for word in words)})*", text)
    unset = [f"|{word}" for word, group in zip(words, named.groups(), strict=True) if group is None]
    assert missed(nestex.compile(f"(?:{'|'.join(words)})*"), text) == unset


def test_the_diagrams_are_one_page_whose_links_all_lead_somewhere():
    pytest.importorskip("railroad")
    write({"<i>.re": SUM.replace("[0-9]+", "<script>")})
    status, page, _ = run("diagram", "<i>.re")
    anchors = re.findall(r'id="(.*?)"', page)
    assert (status, anchors) == (0, ["rule-pattern", "rule-sum", "rule-_sign", "rule-number"])
    assert set(re.findall(r'href="#(.*?)"', page)) == set(anchors) and page.count("xlink:href") == 4
    assert page.startswith("<!doctype html>") and "<script" not in page and "<i>" not in page
    assert run("diagram", "g.re", "--svg", "--rule", "number")[1].strip() == nestex.load("g.re").diagram("number")
    assert run("diagram", "-e", "(")[:2] == (2, "")


def test_left_recursive_options_are_reached():
    pattern = nestex.compile(r"(*GRAMMAR)(?<e> (?&e) \* (?&e) | (?&e) \+ (?&e) | - (?&e) | [0-9] )")
    assert missed(pattern, "1+-2") == [r"|(?&e) \* (?&e)"]


def test_abnf_is_found_by_its_test_file_and_keeps_its_line_ends():
    write({"k.abnf": 'k = "a" CRLF', "k.test.toml": "valid_files = ['k.txt']", "k.txt": "a\r\n"})
    assert run("test", "k.test.toml")[0] == 0 and testing.run("k.abnf").passed == 1


def test_what_is_skipped_is_reached():
    pattern = nestex.compile(r"(*GRAMMAR) a b (?(TOKENS) (?<_skip> \s | ; ) )")
    assert (missed(pattern, "a b"), missed(pattern, "a;b "), missed(pattern, "a;b")) == (["|;"], [], [r"|\s"])
