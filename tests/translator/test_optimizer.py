"""What the optimizer is meant to prove. That it changes no answer is in test_properties.py."""

import re
from random import Random

import pytest

import nestex
from nestex.runtime import program as i

LIST = r"\A(?&v)\z(?(DEFINE)(?<v>\d+|\[\s*(?:(?&v)\s*(?:,\s*(?&v)\s*)*)?\]))"


def instructions(source, kind, flavor="pcre2"):
    return [line for line in nestex.compile(source, flavor=flavor)._plain.program.code if isinstance(line, kind)]


@pytest.mark.parametrize(
    ("source", "flavor"),
    [
        (LIST, "pcre2"),
        (LIST, "pcre"),  # every call is atomic, and none needs to be
        (r'"(?:[^"\\]+|\\.)*"', "pcre2"),
        (r"\((?:[^()]+|(?R))*\)", "pcre2"),
        (r"\((?>[^()]|\g<0>)*+\)", "ruby"),
        (r"[a-z]+(?![a-z])", "pcre2"),
        (r"\w+", "pcre2"),
        (r"(<(\w+)>(?:[^<]|(?1))*</\2>)", "pcre2"),  # by the second character
    ],
)
def test_where_the_text_ahead_decides_no_choice_is_kept(source, flavor):
    assert instructions(source, i.Choice | i.Cut, flavor) == []


@pytest.mark.parametrize("source", [r"a*a", r"(?:ab|a)b", r"(?>|a)b", r"\w+\b.", r"(a+)\1"])
def test_where_it_does_not_the_choice_stays(source):
    assert instructions(source, i.Choice)


def test_a_list_calls_its_item_from_one_place():
    assert len(instructions(LIST, i.Call)) == 2  # the start, and the item


def test_small_rules_go_in_line():
    assert instructions(r"(?&w)=(?&w)(?(DEFINE)(?<w>\w+))", i.Call) == []


def test_a_string_body_is_scanned_in_bulk():
    assert [str(line.chars) for line in instructions(r'\A"(?:[^"\\]|\\.)*"', i.Run)] == [r'[^"\\]']


def test_a_call_saves_only_the_groups_that_are_read():
    saves = instructions(r"\A(?&e)(?(DEFINE)(?<e><(\w)(\w)(?&e)?\3>))", i.Save)
    assert {line.registers for line in saves} == {(6, 7)}


@pytest.mark.parametrize(
    ("source", "text"),
    [(r"\w+@", "a" * 5000), (r"\((?:[^()]|(?R))*\)", "(" * 5000), (r"^(\w+)+$", "a" * 500 + "!")],
    ids=["leading run", "no closer", "nested plus"],
)
def test_failing_searches_that_are_made_linear(backend, source, text):
    assert nestex.compile(source, backend=backend).search(text, max_steps=len(text) * 4) is None


def test_flat_json_needs_no_memory(backend):
    json = nestex.formats.load("json", backend=backend, max_memory=100_000 if backend == "python" else 4096)
    assert json.fullmatch("[" + '{"a": [1.5, "b"]}, ' * 20_000 + "null]")


@pytest.mark.parametrize("flags", [0, nestex.I])
def test_a_long_list_of_words_keeps_its_order(backend, flags):
    rng = Random(1)
    words = ["".join(rng.choices("abcé€", k=rng.randint(3, 7))) for _ in range(600)]
    text = "".join(rng.choices("abcé€AÉ ", [5, 5, 5, 5, 5, 1, 1, 1], k=3000))
    for source in f"(?:{'|'.join(words)})", f"(?:{'|'.join(words)})(?: |c)":
        pattern = nestex.compile(source, flags | nestex.U, backend=backend)
        assert pattern.findall(text) == re.findall(source, text, flags)
        assert any(isinstance(line, i.Words) for line in pattern._plain.program.code)


@pytest.mark.parametrize(("source", "text"), [(r"\bstruct\s", "xstruct struct "), (r"(?i)a[bc]{2}", "ab aBc")])
def test_a_search_looks_for_several_characters_at_once(backend, source, text):
    assert instructions(source, i.Find)
    for padding in "", "st a" * 70_000:
        for kind in str, str.encode:
            found = nestex.search(kind(source), kind(padding + text), backend=backend)
            assert found.span() == re.search(kind(source), kind(padding + text)).span()


def test_a_pattern_is_optimized_once_it_has_run_long_enough():
    pattern = nestex.compile(r"^(?:\w+\s*)*!")
    assert pattern.search("a few words!") and not pattern._plain.programs.is_optimized
    assert pattern.search("a few more words, and no mark") is None and pattern._plain.programs.is_optimized
