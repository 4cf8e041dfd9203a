"""What the optimizer is meant to prove. That it changes no answer is in test_properties.py."""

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
