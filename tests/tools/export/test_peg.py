import itertools
import json
import random

import pe
import pytest
from random_patterns import random_pattern

import nestex
from nestex import formats


def acceptor(pattern, **options):
    parser = pe.compile(pattern.to_peg(), **options)
    return lambda text: parser.match(text, flags=pe.MEMOIZE) is not None


def strings(letters, longest):
    return ["".join(chosen) for size in range(longest + 1) for chosen in itertools.product(letters, repeat=size)]


def assert_exact(pattern, texts, **options):
    accepts = acceptor(pattern, **options)
    expected = [text for text in texts if pattern.fullmatch(text, max_steps=100_000)]
    assert list(filter(accepts, texts)) == expected, (pattern, pattern.to_peg())
    return len(expected)


@pytest.mark.parametrize(
    ("pattern", "peg"),
    [
        ("(a|ab)c", 'Start <- "ac" !. / "abc" !.\n'),
        ("a*a", 'Start <- "a" Start / "a" !.\n'),
        ("a*b", 'Start <- "a"* "b" !.\n'),
        ("(?<pair>a(?&pair)?b)", 'Start <- pair !.\npair  <- "a" pair? "b"\n'),
    ],
)
def test_the_continuation_moves_only_where_it_must(pattern, peg):
    assert nestex.compile(pattern).to_peg() == peg


@pytest.mark.parametrize("flags", [pe.OPTIMIZE, pe.NONE])
@pytest.mark.parametrize(
    ("flavor", "pattern"),
    [
        *(("pcre2", pattern) for pattern in ["(a|ab)c", "a*a", "a*?b?a", "(?:a|ab){2,3}b?", "a?+a|b", "(?>a|ab)c"]),
        *(("pcre2", pattern) for pattern in ["(?:a*)*b", "(?:a?b?)+a", "(?:a??|b)*c", "(?:a?+|b)*c", "(?>(?:|a)*)a"]),
        *(
            ("pcre2", pattern)
            for pattern in ["(?:a+)?b", "(?<x>a+)(?&x)?+b", "(?<x>[a-c])(?:a|(?&x))", "a{0,20}+b{9,}|c"]
        ),
        *(
            ("pcre2", pattern)
            for pattern in ["(?=a|ab).+(?!c)", "(?(?=a)ab|c)+", r"^\ba+\b$", r"a(?<=a)\Kb\B.", "(?i)A."]
        ),
        *((flavor, "(?>(?:|a|b){0,2}b)a?c?") for flavor in ["pcre2", "perl"]),
        ("pcre2", "a(?R)?b"),
        ("pcre2", "(?:a|ab)(?R)?"),
        ("pcre2", "|.(?R)"),
        ("pcre2", "a(?:c+|(?R))*b"),
        ("pcre2", "(?<x>c+|a(?&x)*b)"),
        ("pcre2", "(?<x>a(?&x)b|(?:c|cc)+)"),
        ("pcre2", "(?<x>(?:a(?:(?&x))*b)?+)c"),
        ("pcre2", "a(?>(?R))a|a"),
        ("pcre", "a(?R)a|a"),
        ("ruby", r"(?<x>a|ab){0}\g<x>\g<x>c"),
    ],
)
def test_it_accepts_what_fullmatch_does(flavor, pattern, flags):
    assert assert_exact(nestex.compile(pattern, flavor=flavor), strings("abc", 5), flags=flags)


@pytest.mark.parametrize("seed", range(6))
def test_generated_patterns(seed):
    rng, exported, accepted = random.Random(seed), 0, 0
    texts = [*strings("abc", 3), *("".join(rng.choices("aaabbc \n", k=rng.randint(1, 7))) for _ in range(80))]
    while exported < 40:
        pattern = random_pattern(rng, ["pcre2", "pcre", "perl", "ruby"])
        try:
            accepted += assert_exact(pattern, texts, flags=rng.choice([pe.NONE, pe.OPTIMIZE]))
        except (nestex.UnsupportedError, nestex.LimitError):
            continue
        exported += 1
    assert accepted > 100


@pytest.mark.parametrize(
    ("flavor", "pattern", "culprit", "reason"),
    [
        ("pcre2", r"(a)\1", r"\1", "backreference"),
        ("pcre2", "a(?R)a|a", "(?R)", "backtrack into it"),
        ("pcre2", "a|(?R)b", "(?R)", "left recursion"),
        ("pcre2", "(a)?(?(1)b)", "(?(1)", "condition"),
        ("pcre2", ".(?<=a)", "(?<=a)", "look back"),
        ("pcre2", "a?^b", "^", "look back"),
        ("pcre2", "a(*PRUNE)b", "(*PRUNE)", "verb"),
        ("ruby", "(?~a)", "(?~a)", "absent"),
        ("dotnet", "(?<a>x)(?<-a>y)", "(?<-a>y)", "balancing"),
    ],
)
def test_a_refusal_points_at_the_construct(flavor, pattern, culprit, reason):
    with pytest.raises(nestex.UnsupportedError, match=reason) as refusal:
        nestex.compile(pattern, flavor=flavor).to_peg()
    assert pattern[slice(*refusal.value.span)] == culprit


@pytest.mark.parametrize("members", ["-", "+-/", "+,-", "-./", "]\\[^", "\"'#", "\0\n\x7f\xff\u2028\U0001f600"])
def test_characters_are_escaped(members):
    escaped = nestex.escape(members)
    texts = [*map(chr, range(300)), *members, members]
    assert assert_exact(nestex.compile(f"[{escaped}]|{escaped}"), texts)
    assert assert_exact(nestex.compile(f"[^{escaped}]"), texts)


def test_names_are_made_valid_and_kept_apart():
    pattern = nestex.compile("(?<Start>a)(?<é>b)(?<è>c)(?<a b>a|ab)(?<Start_1>b*)b", flavor="ruby")
    assert assert_exact(pattern, strings("abc", 6)) == 2


def test_continuations_are_shared():
    assert len(nestex.compile("(?:a|ab)" * 200 + "b").to_peg()) < 20_000
    counted = nestex.compile("a{60000}b")
    assert len(counted.to_peg()) < 1_000
    assert assert_exact(counted, ["a" * size + "b" for size in (59_999, 60_000, 60_001)], flags=pe.NONE) == 1


def test_a_grammar_that_is_too_large_is_an_error():
    with pytest.raises(nestex.LimitError, match="more than"):
        nestex.compile("(?:(?:a|ab){1000}){1000}b").to_peg()


def test_deep_nesting():
    assert nestex.compile("(?:a" * 1500 + ")?" * 1500).to_peg().count('"a"') == 1500


@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("json", '{"a": [1, -2.5e3, "\\u00e9", null]}', '{"a": [1,]}'),
        ("sexpr", '(a \'b ("c" ,@d)) ; e', "(a (b)"),
        ("email", '"A B" (x (y)) <a.b@c.d>', "a..b@c"),
        ("toml", "[a.b]\nc = [1, {d = 1979-05-27}] # e\n", "c = [1,,]"),
    ],
)
def test_formats(name, good, bad):
    edits = [good[:cut] + good[cut + 1 :] for cut in range(len(good))]
    assert_exact(formats.load(name), edits)
    assert list(map(acceptor(formats.load(name)), [good, bad])) == [True, False]


def test_the_json_suite(shared):
    accepts, verdicts = acceptor(formats.load("json")), []
    for case in map(json.loads, (shared / "json-suite.jsonl").read_text().splitlines()):
        data = bytes.fromhex(case["hex"])
        if len(data) < 50_000:  # two documents nest too deep for pe
            verdicts.append(accepts(data.decode(errors="surrogateescape")) == case["valid"])
    assert verdicts == [True] * 281
