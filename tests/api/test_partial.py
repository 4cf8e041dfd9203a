"""`partial=True`: a match that ran out of text."""

import json
import pickle
import random
from importlib import import_module

import pytest
from prerequisites import require
from random_patterns import random_pattern, variant

import nestex
from nestex import formats
from nestex.translator.analysis import Analysis


def verdict(found):
    return found and (found.span(), "partial" if found.partial else "whole")


@pytest.mark.parametrize(
    ("method", "source", "text", "expected"),
    [
        ("match", r"\d{4}", "12", ((0, 2), "partial")),
        ("match", r"\d{4}", "12x", None),
        ("match", r"\d{4}", "", ((0, 0), "partial")),
        ("match", r"\d+", "12", ((0, 2), "whole")),
        ("match", r"abc|a", "ab", ((0, 1), "whole")),
        ("fullmatch", r"abc|a", "ab", ((0, 2), "partial")),
        ("search", r"abc", "xab", ((1, 3), "partial")),
        ("search", r"abc", "abx", ((3, 3), "partial")),
        ("search", r"\bfoo", "a ", ((2, 2), "partial")),
        ("search", r"^abc", "x", None),
        ("search", r"\((?:[^()]|(?R))*\)", "(a(b)", ((2, 5), "whole")),
        ("match", r"\((?:[^()]|(?R))*\)", "(a(b)", ((0, 5), "partial")),
        ("match", r"(\w+)=\1;", "abc=ab", ((0, 6), "partial")),
        ("match", r"(\w+)=\1;", "abc=ax", None),
        ("match", r"(?i)(é+)=\1;", "éé=É", ((0, 4), "partial")),
        ("match", r"a(?=bc)", "ab", ((0, 2), "partial")),
        ("match", r"a(?<=ab)", "a", None),
        ("match", r"a++b", "aa", ((0, 2), "partial")),
    ],
)
def test_verdicts(backend, method, source, text, expected):
    assert verdict(getattr(nestex, method)(source, text, partial=True, backend=backend)) == expected


def test_the_text_ends_at_endpos(backend):
    pattern = nestex.compile(b"abc", backend=backend)
    assert pattern.search(b"-abc") and not pattern.search(b"-abc", 0, 3)
    assert verdict(pattern.search(bytearray(b"-abc"), 0, 3, partial=True)) == ((1, 3), "partial")


@pytest.mark.parametrize(
    ("source", "text", "expected"),
    [
        ("abc", "abc ab", [((0, 3), "whole"), ((4, 6), "partial")]),
        ("abc", "abc", [((0, 3), "whole"), ((3, 3), "partial")]),
        ("a*", "a", [((0, 1), "whole"), ((1, 1), "whole"), ((1, 1), "partial")]),
        ("$", "a", [((1, 1), "whole")]),
    ],
)
def test_finditer_ends_with_the_partial_match(backend, source, text, expected):
    assert list(map(verdict, nestex.finditer(source, text, partial=True, backend=backend))) == expected


def test_a_partial_match_holds_what_was_complete(backend):
    original = formats.load("json", backend=backend).rule("array").match('[1, ["a"], tr', partial=True)
    for found in original, pickle.loads(pickle.dumps(original)):
        assert found.partial and repr(found).endswith(", partial=True>")
        assert found.captures("value") == ["1", '"a"', '["a"]']
        assert (found.tree.name, found.tree.span) == ("array", (0, 13))
        assert [node.text for node in found.tree] == ["1", '["a"]']
    found = nestex.match("(a)(b)(cd)", "abc", partial=True, backend=backend)
    assert (found.groups(), found.lastindex) == (("a", "b", None), 2)


def test_json_that_may_still_become_valid(backend):
    grammar = formats.load("json", backend=backend)
    for method in grammar.search, grammar.match, grammar.fullmatch:
        assert method("[tr", partial=True).partial
        assert method("[tx", partial=True) is None


def test_every_prefix_of_valid_json_is_a_match_or_partial(shared, backend):
    grammar = formats.load("json", backend=backend)
    entries = map(json.loads, (shared / "json-suite.jsonl").read_text().splitlines())
    documents = [bytes.fromhex(entry["hex"]).decode() for entry in entries if entry["valid"]]
    assert len(documents) > 90
    for document in documents:
        for end in range(len(document)):
            found = grammar.fullmatch(document[:end], partial=True)
            assert found and found.partial == (grammar.fullmatch(document[:end]) is None), document[:end]


def samples(seed, count):
    rng = random.Random(seed)
    for _ in range(count):
        texts = ["".join(rng.choices("aabbc \n", k=rng.randint(0, 5))) for _ in range(6)]
        yield random_pattern(rng, ["regex"]), texts


def test_verdicts_agree_with_regex(backend):
    require("regex")
    regex, compared = import_module("regex"), 0
    for pattern, texts in samples(1, 150 if backend == "python" else 30):
        # After a lazy repeat of one character, `regex` both misses partial matches and reports impossible ones.
        if any(f"{count}?" in pattern.pattern.replace("(?", "") for count in "*+?}") or len(pattern.pattern) > 60:
            continue
        ours, theirs = variant(pattern, backend, pattern._settings.optimizations), regex.compile(pattern.pattern)
        if Analysis(pattern.graph).left_recursive:
            continue  # `regex` would use up the memory
        for text in texts:
            for method in "search", "match", "fullmatch":
                expected = verdict(getattr(theirs, method)(text, partial=True, timeout=10))
                assert verdict(getattr(ours, method)(text, partial=True)) == expected, (pattern, method, text)
                compared += 1
    assert compared > 100


def test_optimizing_changes_no_verdict():
    for pattern, texts in samples(2, 60):
        if not Analysis(pattern.graph).left_recursive:
            plain = variant(pattern)
            for text in texts:
                outcomes = [list(map(verdict, each.finditer(text, partial=True))) for each in (pattern, plain)]
                assert outcomes[0] == outcomes[1], (pattern, text)
