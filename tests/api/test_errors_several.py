"""`Pattern.errors`: one error for each mistake."""

import json
import random

import pytest
from mistakes import SEVERAL, finds_all_three, grammar, toml_file, unmarked, with_mistakes

import nestex


@pytest.mark.parametrize(
    ("name", "text", "places"),
    [
        ("json", "[1, 2]", []),
        ("json", "", [(1, 1)]),
        ("json", "[1,,2,,3]", [(1, 4), (1, 7)]),
        ("json", "[tru, fals]", [(1, 2), (1, 7)]),
        ("json", "[1 2, [3", [(1, 4), (1, 9)]),
        ("json", "[\n 'a b',\n {c: 1}\n]", [(2, 2), (3, 3)]),
        ("json", "[\n 1,\n this is not one bit like it,\n 2 3\n]", [(3, 2), (4, 4)]),
        (
            "json",
            '{\n  "a": [1, 2,\n  "b": tru,\n  "c": 1\n  "d": [1,2),\n  "e": "abc,\n  "f": 3,\n}\n',
            [(3, 6), (3, 8), (5, 3), (5, 12), (6, 13), (8, 1)],
        ),
        (
            "toml",
            'a  2\nb = "x\n[t\nc = 1979-13-01\nd = t"rue\ne == 1\n',
            [(1, 4), (2, 7), (3, 3), (4, 11), (5, 5), (6, 4)],
        ),
        ("xml", "<d>\n <one></oen>\n <a>\n  <b>\n </a>\n <c x=1/>\n</d>", [(2, 9), (5, 4), (6, 7)]),
        ("sexpr", "(a))\n(b c))\n(d (e", [(1, 4), (2, 6), (3, 6)]),
    ],
)
def test_each_mistake_is_one_error(name, text, places):
    assert [(error.line, error.column) for error in grammar(name).errors(text)] == places


def test_later_errors_speak_of_the_text_as_given(backend):
    text = b"[1,,,\n" + b" 2,\n" * 500 + b" [3 4,\n  5},\n x]"
    pattern = nestex.compile(rb"(?<list>\[\s*(?:\d|(?&list))(?:,\s*(?:\d|(?&list)))*\])", backend=backend)
    *_, missing, wrong, last = pattern.errors(text)
    assert (missing.line, missing.found, missing.excerpt) == (502, b" ", " [3 4,\n   ^")
    assert (wrong.pos, wrong.incomplete) == (text.index(b"}"), False)
    assert wrong.opened == (("list", 0, 1, 1), ("list", text.index(b"[3"), 502, 2))
    assert str(wrong.notes[0]) == "line 502, column 2: this '[' is still open\n     [3 4,\n     ^"
    assert (last.line, last.found) == (504, b"x")


def test_limits():
    pattern, text = grammar("json"), "[" + "1,, 2, " * 30 + "3]"
    assert [len(pattern.errors(text, *limit)) for limit in [(), (1,), (3,), (10**30,)]] == [20, 1, 3, 30]
    for limit, kind in [(0, ValueError), (-1, ValueError), (1.5, TypeError)]:
        with pytest.raises(kind, match="limit must be"):
            pattern.errors(text, limit)
    # The first error is within these steps, and the way to the second is not.
    late = "[1,, " + "[2], " * 2_000 + "x]"
    assert len(pattern.errors(late, 1, max_steps=1_000)) == 1
    for limits in [{"max_steps": 1_000}, {"timeout": 0}]:
        with pytest.raises(nestex.LimitError):
            pattern.errors(late, **limits)


@pytest.mark.parametrize("name", SEVERAL)
def test_three_mistakes_give_three_errors(name):
    assert sum(finds_all_three(name, SEVERAL[name], seed) for seed in range(20)) >= 18


def long_json(rng):
    return json.dumps({"rows": [{"id": n, "tags": ["a", True]} for n in range(600)]}, indent=1) + "\n"


@pytest.mark.parametrize(("name", "make"), [("json", long_json), ("toml", lambda rng: unmarked(toml_file(rng, 1500)))])
def test_the_work_is_a_few_passes_however_many_mistakes(monkeypatch, name, make):
    rng, pattern, read = random.Random(1), grammar(name), []
    text, lines = with_mistakes(rng, pattern, make(rng), 10)
    search = pattern._explainer.matcher.search

    def counted(subject, pos, end, mode, meter, report):
        try:
            return search(subject, pos, end, mode, meter, report)
        finally:
            read.append(max(report.furthest, report.probe))

    monkeypatch.setattr(pattern._explainer.matcher, "search", counted)
    found = pattern.errors(text)
    assert [error.line - line in (0, 1) for error, line in zip(found, lines, strict=True)] == [True] * 10
    assert sum(length for length in read if length > 2_500) < 6 * len(text)
