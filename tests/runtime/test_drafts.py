"""Grammars as people first write them get their verdict. Work is bounded in steps here; the times are benchmarks."""

import pytest
from drafts import DRAFTS, sample
from random_patterns import variant

import nestex
from nestex.translator.plan import EVERY_OPTIMIZATION, Optimization

BEFORE_THE_RUN, DURING_THE_RUN = ~Optimization.SWEEP, ~(Optimization.COVER | Optimization.FACTOR)
SMALL = [
    (r"\(([^()]+|(?R))*\)", "(" + "a" * 30 + " ()", (32, 34)),
    (r"\((?:[^()]*|(?R))*\)", "(" + "a" * 30 + " ()", (32, 34)),
    (r"^(?:\s*\s*\d,)*!", " 1," * 40 + "?!", None),
    (r"^(?:<(?:[a-z]*+)*>,)*?!", "<a>," * 40 + "?!", None),
    (r"^(a|a)+$", "a" * 60 + "!", None),
    (r"^(?:\w+\s*)*$", "an ordinary sentence of no great length, you see", None),
    (r".*.*=.*", "x=" + "x" * 9998, (0, 10_000)),
]
REALLY_AMBIGUOUS = [
    (r"(?s)<div>(?:(?R)|.)*?</div>", "<div>x" * 40 + "<div></div>", (0, 251)),
    (r"\((?:[^()]|(?R))*\)", "(" * 8000 + "()", (8000, 8002)),
    (r"^(?:a|aa)+$", "a" * 200 + "!", None),
    (r"^(\w)(?:(?=a)a|aa|\1)+(?>b|bb)$", "a" * 100 + "bb", None),
    (r"^(?:(?:a|aa)+c|a+)b", "a" * 100 + "b", (0, 101)),
    (r"^(?>(?:a|aa)+c|a+)b", "a" * 100 + "b", (0, 101)),
    (r"^(?:a|aa){2,}c|b", "a" * 100 + "b", (100, 101)),
]


def grammar(name, backend="python", optimizations=EVERY_OPTIMIZATION):
    return variant(nestex.compile(DRAFTS[name]["pattern"]), backend, optimizations)


def answer(pattern, case):
    if "spans" in case:
        return [list(found.span()) for found in pattern.finditer(case["text"], max_steps=2_000_000)]
    try:
        return pattern.parse(case["text"], max_steps=2_000_000).text == case["text"]
    except nestex.ParseError:
        return False


@pytest.mark.parametrize("name", DRAFTS)
def test_every_case(name):
    pattern, cases = grammar(name), DRAFTS[name]["cases"]
    assert [answer(pattern, case) for case in cases] == [case.get("spans", case.get("valid")) for case in cases]


@pytest.mark.filterwarnings("ignore::nestex.TranslationWarning")
@pytest.mark.parametrize("name", ["json_spaced", "odata_filter", "edn", "graphql", "bind_config"])
def test_every_case_in_ruby(name):
    source, cases = nestex.translate(DRAFTS[name]["pattern"], source="pcre2", target="ruby"), DRAFTS[name]["cases"]
    pattern = nestex.compile(source, flavor="ruby", backend="python")
    assert [answer(pattern, case) for case in cases] == [case["valid"] for case in cases]


def span(found):
    return found and found.span()


@pytest.mark.parametrize(("source", "text", "expected"), SMALL, ids=[row[0] for row in SMALL])
@pytest.mark.parametrize("proof", [BEFORE_THE_RUN, DURING_THE_RUN], ids=["before", "during"])
def test_either_proof_answers(source, text, expected, proof):
    steps = 3 * len(text) + 1000 if proof is BEFORE_THE_RUN else 3_000_000
    assert span(variant(nestex.compile(source), "python", proof).search(text, max_steps=steps)) == expected


@pytest.mark.parametrize(("source", "text", "expected"), REALLY_AMBIGUOUS, ids=[row[0] for row in REALLY_AMBIGUOUS])
def test_the_sweep_answers(backend, source, text, expected):
    assert span(nestex.search(source, text, backend=backend)) == expected


@pytest.mark.parametrize("flavor", ["pcre", "perl", "ruby", "onig", "regex", "dotnet", "boost", "jgsoft"])
def test_in_every_flavor(flavor):
    assert nestex.search(r"\A(?:(a)|aa)+b", "a" * 80 + "!", flavor=flavor, max_steps=100_000) is None


@pytest.mark.parametrize(
    ("source", "text"),
    [
        (r"\A(?<list>\[(?:\s*(?:\d+|\g<list>)\s*,?)*\])\z", "[" + " 12 , [ 3 ] ," * 400),
        (r"\A(\w*\s*)*\z", "word " * 1000 + "!"),
        (r"\A(?<pair>\((?:(?<text>[^()]*)|\g<pair>)*\))\z", "(" + "ab (c) " * 700),
    ],
    ids=["never empty", "a group that may be empty", "with calls"],
)
def test_groups_in_rubys_loops_keep_the_work_linear(source, text):
    assert nestex.search(source, text, flavor="ruby", backend="python", max_steps=100 * len(text)) is None


def test_a_series_of_searches_forgets_the_starts_that_one_sweep_found_dead(backend):
    text = "( (a) " * 3000
    assert nestex.findall(r"\((?:[^()]|(?R))*\)", text, backend=backend, max_steps=20_000_000) == ["(a)"] * 3000


@pytest.mark.parametrize("name", ["json_spaced", "wkt", "sql_where", "c_like", "wiki_templates"])
def test_common_drafts_are_linear_with_no_sweep(name):
    pattern = grammar(name, optimizations=BEFORE_THE_RUN)
    for case in DRAFTS[name]["cases"]:
        assert bool(pattern.fullmatch(case["text"], max_steps=30 * len(case["text"]))) == case["valid"]


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("sql_where", "WHERE " + "(" * 30 + "a = 1" + ")" * 30),
        ("sql_where", "WHERE a = " + "(" * 30 + "1" + ")" * 30),
        ("sql_where", "WHERE " + "( b = 2 OR " * 30 + "a = 1" + " AND c < 3 )" * 30),
        ("c_like", "int f() { return " + "(" * 30 + "1" + ")" * 30 + "; }"),
        ("c_like", "int f() { return " + "(a * " * 30 + "1" + " + b)" * 30 + "; }"),
    ],
)
def test_deep_parentheses_in_a_bnf_grammar(name, text):
    tree = grammar(name).parse(text, max_steps=200_000)
    rules = {"factor", "bprimary"} & set(grammar(name).rules)
    assert sum(node.text.startswith("(") for rule in rules for node in tree.find_all(rule)) == 30


def test_an_error_behind_a_blow_up(backend):
    text = sample("graphql") * 20 + "{ a(b: ) }"
    with pytest.raises(nestex.ParseError) as raised:
        grammar("graphql", backend).validate(text)
    assert raised.value.pos == len(text) - 3
    assert "value" in raised.value.expected


def test_a_run_that_needs_sweeps_all_along_a_file_is_not_begun_again_and_again():
    text = sample("html") * 30 + "<html><body>"  # each comment may end at any later one, past a misplaced DOCTYPE
    with pytest.raises(nestex.ParseError) as raised:
        grammar("html").validate(text, max_steps=60 * len(text))
    assert raised.value.pos == len(text)


def test_the_sweep_keeps_to_the_limits():
    pattern, text = nestex.compile(r"\((?:[^()]|(?R))*\)", backend="python"), "(" * 2000 + "()"
    with pytest.raises(nestex.LimitError, match="8,000 steps"):
        pattern.search(text, max_steps=8_000)
    small = variant(nestex.compile(r"(?:\(|\(\()*\)|x", max_memory=200_000), "python", EVERY_OPTIMIZATION)
    assert small.search("(" * 300 + "x").span() == (300, 301)


def test_a_shared_beginning_with_two_ends_keeps_its_order():
    source = r"(?&term)(?(DEFINE)(?<atom>\((?:a|ab)[ab]|\((?&term)\))(?<term>(?&atom);(?&term)|(?&atom)))"
    assert nestex.match(source, "(aba;(ab", max_steps=1000).span() == (0, 8)


def test_a_shared_beginning_that_really_has_many_ends():
    source = r"(?&e);(?(DEFINE)(?<e>(?&t)\+(?&e)|(?&t))(?<t>(?:a|aa|\((?&e)\))+))(?:a|!)"
    assert nestex.match(source.replace(";", "a*;"), "(((" + "a" * 60 + ")))" + "a" * 60 + ";!", max_steps=500_000)


def test_atomic_groups_that_nest_and_are_matched_again():
    pattern = nestex.compile(r"(?&e)(?(DEFINE)(?<e>(?>(?&t)\?)|(?>(?&t)=)|(?&t))(?<t>\((?&e)\)|x))")
    text = "(" * 20 + "x" + ")" * 20
    assert len(pattern.parse(text, max_steps=2_000_000).find_all("t")) == 21
    with pytest.raises(nestex.ParseError) as raised:
        pattern.validate(text[:-3] + "!", max_steps=2_000_000)
    assert raised.value.pos == 38


def test_a_sweep_that_would_pass_the_memory_cap_gives_up():
    source, text = r"(?&v)(?(DEFINE)(?<v>\d|\[(?:(?&v),)*(?&v)\]))", "[" * 1000 + "1" + "]" * 1000
    assert nestex.compile(source, backend="python").parse(text, max_steps=300_000).end == 2001
    with pytest.raises(nestex.LimitError, match="300,000 steps"):
        nestex.compile(source, backend="python", max_memory=600_000).parse(text, max_steps=300_000)
