"""Nested beginnings are read once, and ambiguity is polynomial. Work is bounded in steps; the times are benchmarks."""

import json
from concurrent.futures import ThreadPoolExecutor
from functools import cache

import pytest
from folders import DATA

import nestex
from nestex.runtime.sweep import rescue

LANGUAGES = {row["name"]: row for row in map(json.loads, (DATA / "languages.jsonl").read_text().splitlines())}
SHARED_BEGINNINGS = [
    (r"(?<v>\d|\[(?:(?&v),)*(?&v)\])", "[]"),
    (r"(?<v>(?&pair)|(?&atom))(?<pair>(?&atom):(?&v))(?<atom>\d|\((?&v)\))", "()"),
    (r"(?<v>\d|\[(?&key)?(?&v)\])(?<key>(?&v)=>)", "[]"),
    (r"(?<v>(?>(?&t)\?)|(?>(?&t)=)|(?&t))(?<t>\((?&v)\)|\d)", "()"),
]
SENTENCE = "an ordinary sentence of no great length, you see"


def defined(rules, backend="auto"):
    return nestex.compile(f"(?&v)(?(DEFINE){rules})", backend=backend)


def error_in(pattern, text, **limits):
    with pytest.raises(nestex.ParseError) as raised:
        pattern.validate(text, **limits)
    return raised.value


@pytest.mark.parametrize(("rules", "pair"), SHARED_BEGINNINGS)
@pytest.mark.parametrize(("backend", "depth"), [("python", 300), ("auto", 10_000)])
def test_a_shared_beginning_costs_steps_in_proportion_to_its_depth(rules, pair, backend, depth):
    pattern, text, steps = defined(rules, backend), pair[0] * depth + "1" + pair[1] * depth, 60_000 + 400 * depth
    pattern.validate(text, max_steps=steps)
    assert [node.start for node in pattern.parse(text, max_steps=steps).find_all("v")] == list(range(depth + 1))
    error = error_in(pattern, text[:-1], max_steps=steps)
    assert error.pos == len(text) - 1 and repr(pair[1]) in error.expected


def test_the_plain_back_end_suffers_as_an_engine_would():
    for pattern, text in (
        (defined(SHARED_BEGINNINGS[0][0], "plain"), "[" * 40 + "1" + "]" * 40),
        (
            nestex.compile(r"(?:\w+\s*)*!", backend="plain"),
            SENTENCE,
        ),
    ):
        with pytest.raises(nestex.LimitError):
            pattern.fullmatch(text, max_steps=300_000)
    assert defined(SHARED_BEGINNINGS[0][0], "plain").parse("[[1],2]").text == "[[1],2]"


@pytest.mark.parametrize(
    ("flavor", "hard"),
    [
        ("pcre2", r"(?<e>(?&e)\+\d|\d)"),
        ("regex", r"(?<e>(?&e)\+\d|\d)"),
        ("pcre2", r"a(*THEN)b"),
        ("perl", r"a(*COMMIT)b"),
        ("pcre2", r"(*ACCEPT)"),
        ("dotnet", r"(?<o>a)(?<-o>b)"),
        ("ruby", r"(?~ab)"),
    ],
)
def test_a_hard_part_that_is_not_reached_slows_nothing(flavor, hard):
    assert nestex.search(rf"(?:\w+\s*)*!|@{hard}", SENTENCE, flavor=flavor, max_steps=100_000) is None


@pytest.mark.parametrize(
    ("source", "text", "span"),
    [
        (r"(*COMMIT)(?:a|aa)*!|a", "a" * 80, None),
        (r'"[^"]*"(*SKIP)(*F)|(?:a|aa)+b', "a" * 80 + '"ab"' + "a" * 80 + "!ab", (165, 167)),
        (r"^(?=(?:a|aa)+b|a+c)a", "a" * 80 + "c", (0, 1)),
        (r"^(?!(?:a|aa)+b)a", "a" * 80 + "c", (0, 1)),
        (r"^(?(?=(?:a|aa)+b)x|a)", "a" * 80 + "c", (0, 1)),
    ],
)
def test_ambiguity_after_a_verb_or_inside_a_lookahead(backend, source, text, span):
    found = nestex.search(source, text, backend=backend, max_steps=2_000_000)
    assert (found and found.span()) == span


def test_real_ambiguity_is_polynomial_and_gives_the_first_tree():
    pattern = nestex.compile(r"(?&s)(?(DEFINE)(?<s>i(?&s)|i(?&s)e(?&s)|x))")
    text = "i" * 60 + "x" + "ex" * 30
    tree = pattern.parse(text, max_steps=5_000_000)
    assert [len(node.children) for node in tree.find_all("s") if node.text[0] == "i"] == [1] * 30 + [2] * 30
    assert error_in(pattern, text + "e", max_steps=5_000_000).pos == len(text) + 1


def test_a_list_by_right_recursion_is_linear():
    pattern = defined(r"(?<v>(?&w)\x20*,(?&v)|(?&w))(?<w>\x20*(?:a|aa)+|\((?&v)\))")
    assert error_in(pattern, "aaa ," * 5000 + "!", max_steps=2_000_000).pos == 25_000


def test_searches():
    tags = "{block}{while}{strip}{quote}x{/quote}{/strip}{/while}{/block} " * 200
    assert nestex.search(r"\{([^} ]+)[^}]*\}(?> |(?R))*?\{/\1\}", tags, max_steps=20_000_000) is None
    for body in "[^()]", "[^()]++":
        found = nestex.search(rf"\((?:{body}|(?R))*\)", "(" * 200_000 + "()", max_steps=30_000_000)
        assert found.span() == (200_000, 200_002)


@cache
def language(name):
    return nestex.compile(LANGUAGES[name]["plain"])


@pytest.mark.parametrize("name", LANGUAGES)
def test_a_language_nested_and_broken(name):
    pattern, (head, opener, middle, closer, tail) = language(name), LANGUAGES[name]["nest"]
    opened = head + opener * 100 + middle
    assert pattern.parse(opened + closer * 100 + tail, max_steps=5_000_000).end > len(opened)
    assert error_in(pattern, opened + closer * 50 + "\x01", max_steps=5_000_000).pos >= len(opened + closer * 50) - 1


def test_a_failure_is_still_named_where_a_log_would_be_too_large(monkeypatch):
    pattern, text = defined(r"(?<v>(?:a|aa)+(?:;|(?>,\d+)|\((?&v)\))|a+x(?>y+z))"), "a" * 80 + "xyy"
    monkeypatch.setattr(rescue, "_RECORDS_A_STEP", 1 << 40)
    error = error_in(pattern, text)
    assert (error.pos, sorted(error.expected)) == (83, ["'y'", "'z'"])


def test_threads_sweep_at_once():
    pattern, texts = defined(SHARED_BEGINNINGS[2][0]), ["[" * n + "1" + "]" * n for n in range(3000, 3016)]
    with ThreadPoolExecutor(4) as pool:
        depths = list(pool.map(lambda text: len(pattern.parse(text).find_all("v")), texts))
    assert depths == list(range(3001, 3017))


@pytest.mark.parametrize("letter", ["é", "€", "\U0001f600", b"\xe9"])
def test_every_width_of_character(letter):
    source, opened, closed = r"(?&v)(?(DEFINE)(?<v>[^][,]|\[(?:(?&v),)*(?&v)\]))", "[" * 20_000, "]" * 20_000
    if isinstance(letter, bytes):
        source, opened, closed = source.encode(), opened.encode(), closed.encode()
    assert nestex.compile(source).parse(opened + letter + closed).find_all("v")[-1].text == letter


def test_an_interrupt_while_the_automaton_grows_spoils_no_later_call(monkeypatch):
    pattern, text = defined(SHARED_BEGINNINGS[1][0] + "(?<other>x)"), "(" * 20_000 + "1" + ")" * 20_000

    def interrupt(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr("nestex.runtime.sweep.automaton.Move", interrupt)
        pattern.parse(text)
    assert len(pattern.parse(text).find_all("v")) == 20_001


def test_calls_begin_with_a_sweep_once_it_keeps_winning():
    pattern, text = defined(SHARED_BEGINNINGS[0][0] + "(?<other>y)"), "[" * 30 + "1" + "]" * 30
    meters = [pattern._meter(None, None) for _ in range(4)]
    assert all(pattern._accepts(text, meter) for meter in meters)
    assert meters[0].used - meters[0].swept > 1000 and meters[3].used == meters[3].swept > 0


@pytest.mark.parametrize("depth", [38, 300])
def test_a_match_that_is_itself_exponentially_long_meets_the_limit(backend, depth):
    pattern, text = defined(r"(?<v>\((?=(?&v))(?&v)\)|x)", backend), "(" * depth + "x" + ")" * depth
    with pytest.raises(nestex.LimitError):
        pattern.parse(text, max_steps=300_000)
    if depth < 40:
        pattern.validate(text, max_steps=3_000_000)
