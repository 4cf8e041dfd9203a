import copy
import pickle
import pickletools
from random import Random

import pytest
from effort import effort
from random_patterns import random_pattern, random_subject

import nestex
from nestex import combinators as c
from nestex import formats
from nestex.combinators import call, capture, extend, grammar, one_of, regex, repeat, reuse, rule

DIGITS = repeat(one_of(("0", "9")), 1)


def arithmetic(**options):
    number = rule("number", DIGITS)
    factor = rule("_factor", number | "(" + call("sum") + ")")
    return grammar(rule("sum", factor + repeat(one_of("+-") + factor)), **options)


def commented_json():
    comment = "//" + repeat(c.none_of("\n"), possessive=True)
    return extend(formats.load("json"), rule("_ws", repeat(one_of(" \t\r\n") | comment)))


def names(node):
    return [(child.name, child.text, names(child)) for child in node.children]


def test_a_grammar_is_an_ordinary_pattern(backend):
    pattern = arithmetic(backend=backend)
    assert names(pattern.parse("1+(2)")) == [
        ("sum", "1+(2)", [("number", "1", []), ("sum", "2", [("number", "2", [])])])
    ]
    assert pattern.findall("1+2 x 3") == ["1+2", "3"]
    assert pattern.rule("number").fullmatch("12")
    with pytest.raises(nestex.ParseError) as error:
        pattern.validate("1+(2")
    assert (error.value.pos, error.value.rules) == (4, ("sum",))
    assert pattern.graph.source is None
    assert {expr.span for expr in pattern.graph.nodes()} == {None}


def test_the_tools_take_it():
    assert arithmetic().lint() == []
    assert grammar(rule("loop", call("loop") + "a" | "b")).lint()
    assert arithmetic().to_peg().startswith("Start")
    assert "sum = rule(" in arithmetic().to_python()
    pytest.importorskip("railroad")
    assert "number" in str(arithmetic().diagram()._repr_html_())


@pytest.mark.parametrize(
    ("piece", "same_as"),
    [
        (c.literal("ab", ignore_case=True), "(?i)ab"),
        (c.none_of("a", ("c", "d")) + c.any_char(), "(?s)[^ac-d]."),
        ("a" | c.literal("ab") | "" | c.choice(), "a|ab|"),
        (c.sequence("a", c.optional("b", lazy=True), repeat("c", 2, 3)), "ab??c{2,3}"),
        (repeat("a", possessive=True) + "a" | c.atomic(c.choice("a", "ab")) + "c", "a*+a|(?>a|ab)c"),
        (c.behind("a") + c.ahead("c", negated=True) + c.any_char(), "(?s)(?<=a)(?!c)."),
        (c.anchor("boundary") + "a" + c.anchor("line_end", one_of("\nb")), r"\ba(?![^\nb])"),
        (capture(one_of("ab"), "x") + c.backref("x", ignore_case=True), r"(?<x>[ab])(?i)\1"),
        (c.optional(capture("a")) + c.conditional(c.is_set(1), "b", "c"), "(a)?(?(1)b|c)"),
        ("a" + c.optional(call(0)) + c.conditional(c.in_call(), "b"), "a(?R)?(?(R)b)"),
        ("a" + c.verb("keep") + "b", r"a\Kb"),
        (c.inline(rule("x", one_of("ab"))) + call("x"), "(?<x>[ab])(?&x)"),
    ],
)
def test_each_word_means_what_its_regex_does(piece, same_as):
    built, compiled = grammar(piece), nestex.compile(same_as)
    texts = ["", "ab", "AB", "aA", "abc", "acc", "abccc", "aab", "b a\n", "e\n", "bb", "aac"]
    assert [[m.regs for m in built.finditer(t)] for t in texts] == [
        [m.regs for m in compiled.finditer(t)] for t in texts
    ]


def test_a_rule_sets_the_defaults_of_its_calls():
    word = rule("word", repeat("a", 1), atomic=True, keeps=True)
    assert grammar(word + "a").search("aaa") is None
    assert grammar(call(word, atomic=False) + "a").search("aaa")["word"] == "aa"


def test_each_use_of_an_unnamed_group_is_a_group():
    number = capture(DIGITS)
    assert grammar(number + "." + number).fullmatch("1.23").groups() == ("1", "23")


def test_an_embedded_regex_keeps_its_references():
    doubled = regex(r"([ab])\1")
    assert grammar(capture("x") + doubled + doubled).fullmatch("xaabb").groups() == ("x", "a", "b")
    nested = grammar("<" + regex(r"\((?R)*\)") + ">")
    assert nested.fullmatch("<(()())>")
    assert not nested.fullmatch("<(<()>)>")
    assert grammar(capture("x") + regex(r"(a|b)\g<1>\1", flavor="ruby")).fullmatch("xabb")


def test_rules_of_two_patterns_do_not_meet():
    json, sexpr = formats.load("json"), formats.load("sexpr")
    both = grammar(reuse(json, "array") + "=" + reuse(sexpr, "list"))
    assert both.fullmatch('[1, "a"]=(a ; c\n "\\q")')
    assert not both.fullmatch("[1 ; c\n]=()")
    with pytest.raises(nestex.PatternError, match="several embedded rules"):
        grammar(reuse(json, "array") + reuse(sexpr, "list") + call("string"))


def test_reuse_takes_only_what_the_rule_needs():
    assert grammar(reuse(formats.load("json"), "number")).rules == ("number",)


def test_json_with_comments_is_one_changed_rule():
    json, text = formats.load("json"), '[1, // one\n {"a" // key\n : 2}] // end'
    assert not json.fullmatch(text)
    assert commented_json().parse(text).children[0].name == "value"
    assert commented_json().groupindex == json.groupindex


def test_an_override_can_use_the_rule_that_it_replaces():
    json = formats.load("json")
    lenient = extend(json, rule("value", reuse(json, "value") | rule("nan", "NaN")))
    assert lenient.fullmatch('[NaN, {"a": NaN}, 1]')
    assert extend(json, start=call("number")).fullmatch("12")
    assert extend(json.rule("array"), rule("null", "nil")).parse("[nil]").name == "array"


def test_an_override_reaches_a_group_in_line():
    pattern = extend(nestex.compile("(?<x>a)-(?&x)(?R)?"), rule("x", "b"))
    assert pattern.fullmatch("b-bb-b")["x"] == "b"


def test_bytes(backend):
    pattern = grammar(c.literal(b"k", ignore_case=True) + capture(c.none_of((b"\0", b"\x7f"))), backend=backend)
    assert pattern.search(b"K\xff")[1] == b"\xff"
    assert grammar(c.any_char(), binary=True).match(b"\xfe")
    with pytest.raises(TypeError, match="mix"):
        grammar(c.literal(b"a") + "b")


@pytest.mark.parametrize(
    ("make", "text"),
    [(arithmetic, "1+(2)"), (commented_json, "[1] // c"), (lambda: arithmetic().rule("number"), "12")],
)
def test_it_pickles_as_the_calls_that_built_it(make, text):
    data = pickle.dumps(make())
    assert pickle.loads(data).parse(text) == make().parse(text)
    assert not [argument for _, argument, _ in pickletools.genops(data) if "translator" in str(argument)]


def test_a_stored_pickle_still_loads():
    steps = [("literal", ("a",), {}), ("repeat", ([0], 1), {}), ("grammar", ([1],), {})]
    assert c._restore(1, steps).fullmatch("aa")
    with pytest.raises(nestex.Error, match="newer"):
        c._restore(2, steps)


def test_depth_and_length_need_no_stack():
    deep = long = c.literal("a")
    for _ in range(1100):
        deep, long = c.optional("b" + deep), long + "a"
    assert pickle.loads(pickle.dumps(grammar(deep))).fullmatch("bb")
    assert grammar(copy.deepcopy(long)).fullmatch("a" * 1101)


@pytest.mark.parametrize(
    ("build", "error", "words"),
    [
        (lambda: grammar(call("valu"), rule("value", "a")), nestex.PatternError, "did you mean value"),
        (lambda: grammar(rule("a", "x") + rule("a", "y")), nestex.PatternError, "two rules"),
        (lambda: grammar(c.backref(2)), nestex.PatternError, "no group 2"),
        (lambda: grammar(regex("(a)") + call(1)), nestex.PatternError, "embedded"),
        (lambda: grammar(c.anchor("line_end", "ab")), nestex.PatternError, "one set"),
        (lambda: extend(formats.load("json"), rule("ws", " ")), nestex.PatternError, "did you mean _ws"),
        (lambda: reuse(formats.load("json"), "nope"), LookupError, "the rules are"),
        (lambda: repeat("a", 3, 2), ValueError, "max"),
        (lambda: repeat("a", lazy=True, possessive=True), ValueError, "both"),
        (lambda: repeat("a", greedy=False), TypeError, "unknown option"),
        (lambda: one_of(("z", "a")), ValueError, "out of order"),
        (lambda: one_of(("a", "bc")), TypeError, "pairs"),
        (lambda: c.anchor("start"), ValueError, "text_start"),
        (lambda: c.conditional(c.literal("a"), "b"), TypeError, "a test is"),
        (lambda: c.literal("a") + nestex.compile("b"), TypeError, "regex"),
        (lambda: grammar("a", "b"), TypeError, "rule"),
    ],
)
def test_mistakes_are_explained(build, error, words):
    with pytest.raises(error, match=words):
        build()


def test_an_extended_grammar_keeps_the_source_of_each_piece():
    base = nestex.compile(r"(?&a)!(?(DEFINE)(?<a>x)(?<b>(?&b)y|z))")
    other = nestex.compile(r"^(?:w|w(*THEN))+$")
    with pytest.raises(nestex.InfiniteRecursionError) as raised:
        extend(base, rule("a", regex("q") | call("b"))).search("zy!")
    assert (raised.value.pattern, base.pattern[slice(*raised.value.span)]) == (base.pattern, "(?&b)")
    with pytest.raises(nestex.LimitError) as raised:
        extend(extend(base, rule("a", regex(other))), rule("b", "v")).search("w" * 40 + "?!", max_steps=5000)
    assert (raised.value.pattern, other.pattern[slice(*raised.value.span)]) == (other.pattern, "(?:w|w(*THEN))+")


@pytest.mark.filterwarnings("ignore::nestex.TranslationWarning")
@pytest.mark.parametrize("target", ["pcre2", "perl", "ruby"])
def test_an_extended_grammar_can_be_translated(target):
    spaced = extend(nestex.formats.load("json"), rule("_ws", regex(r"(?:\s|//.*+)*")))
    translated = nestex.compile(nestex.translate(spaced, target=target), flavor=target)
    assert translated.search("[1, // one\n {}]") and not translated.search("[1, / one\n {}]")


@pytest.mark.filterwarnings("ignore::nestex.TranslationWarning")
def test_a_linked_grammar_is_translated_exactly_or_refused():
    rng, compared = Random(1), 0
    for _ in range(effort(120, 2000)):
        pattern = random_pattern(rng, ["pcre2", "pcre", "perl-5.18", "ruby", "regex", "dotnet"], rng.random() < 0.3)
        linked = rng.choice([grammar(regex(pattern)), extend(pattern), *map(pattern.rule, pattern.rules[:1])])
        try:
            translated = nestex.compile(nestex.translate(linked, target="pcre2"))
        except nestex.UnsupportedError:
            continue
        for text in (random_subject(rng)[:9] for _ in range(5)):
            assert [m.span() for m in translated.finditer(text)] == [m.span() for m in linked.finditer(text)], pattern
            compared += 1
    assert compared > 200
