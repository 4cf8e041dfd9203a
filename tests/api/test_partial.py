"""`partial=True`: a match that ran out of text."""

import json
import pickle
import random
from importlib import import_module

import pytest
from effort import effort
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


@pytest.mark.parametrize(
    ("source", "text", "expected"),
    [
        (r"(?&tag)(?(DEFINE)(?<tag><(?<name>\w+) /?>))", "<ab ", (1, 3)),
        (r"(?&tag)!(?(DEFINE)(?<tag><(?<name>\w+) /?>))", "<ab >", (-1, -1)),
        (r"<(?<name>\w)(?R)?>", "<a<b", (3, 4)),
        (r"<(?<name>\w)(?R)?>", "<a<b>", (1, 2)),
    ],
)
def test_a_call_that_is_still_open_has_restored_no_group(backend, source, text, expected):
    assert nestex.match(source, text, partial=True, flavor="regex", backend=backend).span("name") == expected


def test_groups_agree_with_regex():
    require("regex")
    regex, rng, compared = import_module("regex"), random.Random(15), 0
    parts = ["(a)", "(b)", "([ab])", "(?:(a)|c)", "(?1)?", "(?:(?1)|b)", "(?>(c))", "(a(b))"]
    for _ in range(effort(40, 1_000)):
        source = rng.choice(["(<{}>)", "(?1)c(?(DEFINE)(<{}>))"]).format("".join(rng.choices(parts, k=3)))
        pattern, theirs = nestex.compile(source, flavor="regex", backend="python"), regex.compile(source)
        for text in pattern.examples(2):
            for end in range(1, len(text)):
                assert pattern.match(text[:end], partial=True).regs == theirs.match(text[:end], partial=True).regs
                compared += 1
    assert compared > 200


@pytest.mark.parametrize(("flavor", "start"), [("pcre2", 1), ("perl", 1), ("regex", 4)])
def test_a_partial_match_keeps_what_stands_before_keep(backend, flavor, start):
    for source in r"foo\Kbar", r"(?1)bar|(foo\K)-":
        pattern = nestex.compile(source, flavor=flavor, backend=backend)
        found = pattern.search("xfoo", partial=True)
        assert found.span() == found.tree.span == (start, 4)
        assert [each.span() for each in pattern.finditer("xfoobar foob", partial=True)] == [(4, 7), (start + 7, 12)]


def test_the_text_may_end_inside_the_folding_of_a_group(backend):
    pattern = nestex.compile(r"(?fi)(\w+)=\1;", flavor="regex", backend=backend)
    patterns = [pattern, variant(pattern, "python", pattern._settings.optimizations, sweeps_eagerly=True)]
    rng, partials = random.Random(15), 0
    for _ in range(effort(150, 10_000)):
        letters = rng.choice(["sßß", "sSßẞﬆt", "fiﬀﬁﬃ"])
        group, rest = ("".join(rng.choices(letters, k=rng.randint(1, 4))) for _ in range(2))
        expected = group.casefold().startswith(rest.casefold())
        partials += expected
        for each in patterns:
            found = each.match(f"{group}={rest}", partial=True)
            assert (found and found.regs) == (((0, len(group + rest) + 1), (0, len(group))) if expected else None)
    assert partials > 20


def test_optimizing_changes_no_verdict():
    for pattern, texts in samples(2, 60):
        if not Analysis(pattern.graph).left_recursive:
            plain = variant(pattern)
            for text in texts:
                outcomes = [list(map(verdict, each.finditer(text, partial=True))) for each in (pattern, plain)]
                assert outcomes[0] == outcomes[1], (pattern, text)
