"""`Pattern.examples` and the hypothesis strategy."""

import json
import subprocess
import sys
import tomllib
from itertools import islice
from random import Random
from xml.parsers import expat

import pytest
from hypothesis import HealthCheck, Phase, find, given, settings

import nestex
from nestex import combinators as c
from nestex import formats
from nestex.strategies import from_pattern
from nestex.tools.generate.examples import Examples

PATTERNS = [
    (r"\((?:[^()]++|(?R))*\)", "pcre2"),
    (r"^((\w)(?1)\2|\w?)$", "pcre"),
    (r"(?<w>(?<c>[a-z])\g<w>\k<c+0>|[a-z])", "ruby"),
    (r"([a-z])\g<1>\1", "ruby"),
    (r"(?1(2))=\2(?(DEFINE)((\w{5})!))", "pcre2"),
    (r"^(?=.*\d)(?=.*[A-Z])(?=.*[!?]).{12,}$", "pcre2"),
    (r"^(?=(a(?1)?b)c)a+(b(?2)?c)$", "pcre2"),
    (r"(?=(\w{6}))\1-\1", "perl"),
    (r".{6}(?<=xyz|^\d{6})(?<!q).", "regex"),
    (r"(?!a|b)(?!cc)[a-d]{2,9}", "pcre2"),
    (r".\b.\B.(?m:$).+", "boost"),
    (r"(<)?\w+(?(1)>|;)(?(?=\d)\w{3}|-)", "pcre2"),
    (r"(?(R)\d|<(?R)+>)", "pcre2"),
    (r"(?>a|ab)[bc]\w*+.", "pcre2"),
    (r"(?:(?<o>\()|(?<-o>\))|[a-z])+(?(o)(?!))", "dotnet"),
    (r"(?<o><)[a-z]+(?<in-o>>)\k<in>", "dotnet"),
    (r"/\*(?~\*/)\*/", "ruby"),
    (r"\d+(*ACCEPT)never", "pcre2"),
    (r"(?i)straße\R\X\p{Greek}", "perl"),
    (rb"\xff[^\x00-\x7f]+(.)\1", "pcre2"),
]
everywhere = pytest.mark.parametrize(
    "pattern",
    [*(nestex.compile(source, flavor=flavor) for source, flavor in PATTERNS), *map(formats.load, formats.NAMES)],
    ids=[*(ascii(source) for source, _ in PATTERNS), *formats.NAMES],
)


def depth(value):
    children = list(value.values()) if isinstance(value, dict) else value
    return 1 + max(map(depth, children), default=0) if isinstance(children, list) else 0


@everywhere
def test_examples_are_different_accepted_and_short(pattern):
    examples = pattern.examples(12)
    assert len(set(examples)) == 12
    assert all(pattern.fullmatch(example) and len(example) < 500 for example in examples)


@everywhere
def test_the_strategy_is_varied_accepted_and_healthy(pattern):
    seen = set()

    # Only the check that reads the clock is left out.
    @settings(max_examples=40, suppress_health_check=[HealthCheck.too_slow])
    @given(from_pattern(pattern))
    def accepted(text):
        assert pattern.fullmatch(text)
        seen.add(text)

    accepted()
    assert len(seen) >= 5


def test_json_examples_are_nested_and_readable():
    examples = formats.load("json").examples(60)
    values = [json.loads(example) for example in examples]
    assert max(map(depth, values)) >= 3
    assert {dict, list, str} <= set(map(type, values))
    assert all(example.isascii() and "".join(example.split()).isprintable() for example in examples)


def test_xml_elements_close_with_their_own_tags():
    examples = [example for example in formats.load("xml").rule("element").examples(60) if example.isascii()]
    for example in examples:
        expat.ParserCreate().Parse(example, True)
    assert any(example.count("</") > 1 for example in examples)


def test_a_rule_gives_its_own_sentences():
    for example in formats.load("toml").rule("array").examples(20):
        assert example.startswith("[")
    assert all(tomllib.loads(f"a = {date}") for date in formats.load("toml").rule("date").examples(20))


def test_combinators():
    pattern = c.grammar(c.rule("nest", "<" + c.repeat(c.call("nest")) + ">"))
    assert [bool(pattern.fullmatch(example)) for example in pattern.examples(4)] == [True] * 4


def test_the_seed_decides():
    pattern = formats.load("sexpr")
    assert pattern.examples(5, seed=1) == pattern.examples(5, seed=1) != pattern.examples(5, seed=2)


def test_a_small_language_is_listed_whole():
    assert sorted(nestex.compile("[ab]c?|").examples(100)) == ["", "a", "ac", "b", "bc"]


def test_counts():
    pattern = nestex.compile("a{5000}")
    assert (pattern.examples(0), pattern.examples(1)) == ([], ["a" * 5000])
    with pytest.raises(ValueError, match="zero or more"):
        pattern.examples(-1)
    with pytest.raises(TypeError):
        pattern.examples("3")


@pytest.mark.parametrize("source", ["a(?R)z", "(*FAIL)", r"[^\s\S]", "a++a", "a^b", "(?=a)b", "(?<=a)b", "(?R)a|b"])
def test_a_pattern_that_accepts_nothing(source):
    assert nestex.compile(source).examples() == []
    with pytest.raises(nestex.PatternError, match="found no string"):
        from_pattern(source)


def test_a_sentence_too_long_to_write_is_not_begun():
    doubling = "".join(f"(?<r{i}>(?&r{i + 1})(?&r{i + 1}))" for i in range(60))
    assert nestex.compile(f"(?&r0)|b(?(DEFINE){doubling}(?<r60>a))").examples() == ["b"]


def test_definitions_need_a_rule():
    pattern = nestex.compile(r"(?(DEFINE)(?<digit>\d))")
    for ask in pattern.examples, lambda: from_pattern(pattern):
        with pytest.raises(nestex.PatternError, match=r"only definitions.*digit"):
            ask()
    assert pattern.rule("digit").examples(10) != []


@pytest.mark.parametrize(
    ("pattern", "condition", "smallest"),
    [
        (r"\((?:[^()]|(?R))*\)", lambda text: True, "()"),
        (r"\((?:[^()]|(?R))*\)", lambda text: "(((" in text, "((()))"),
        (r"[a-z]+", lambda text: len(text) >= 12, "a" * 12),
        (r"\d{2}|x+y", lambda text: text.count("x") > 2, "xxxy"),
        (formats.load("json"), lambda text: "[[" in "".join(text.split()), "[[]]"),
    ],
)
def test_shrinking(pattern, condition, smallest):
    searching = settings(max_examples=500, phases=[Phase.generate, Phase.shrink])
    # Shrinking can end in a local minimum, and Hypothesis's draws depend on the modules that are loaded.
    found = (find(from_pattern(pattern), condition, settings=searching, random=Random(seed)) for seed in range(8))
    assert smallest in found


def test_the_strategy_reaches_beyond_ascii():
    assert len(find(from_pattern(r"(?s).+"), lambda text: not text.isascii())) == 1


def test_without_hypothesis():
    script = "import sys; sys.modules['hypothesis'] = None; import nestex; print(nestex.compile('a').examples())"
    done = subprocess.run([sys.executable, "-c", f"{script}; import nestex.strategies"], capture_output=True, text=True)
    assert done.stdout == "['a']\n"
    assert "pip install hypothesis" in done.stderr


@pytest.mark.parametrize(
    ("source", "shortest"), [(r"(a{60000})+b", 60_001), (r"(?:[ab]{300}){200,}", 60_000), (r"x|(?:c{40000}){1,3}", 1)]
)
def test_huge_examples_are_few_and_take_bounded_work(source, shortest):
    writer = Examples(nestex.compile(source))
    found = list(islice(writer.different(Random(0)), 50))
    assert min(map(len, found)) == shortest
    assert len(found) < 5 and writer._steps < 600_000
