"""Each lint fires, stays quiet, and gives a witness that does what its message says."""

import re

import pytest

import nestex
from nestex.runtime.matcher import Matcher
from nestex.runtime.meter import DEFAULT_MEMORY, Meter
from nestex.runtime.request import ANCHORED, Report
from nestex.runtime.stages import Settings
from nestex.translator.plan import NO_OPTIMIZATION, Goal


def found(code, source, flavor="pcre2"):
    pattern = nestex.compile(source, flavor=flavor, backend="python")
    return pattern, [finding for finding in pattern.lint() if finding.code == code]


def only(code, source, flavor="pcre2"):
    pattern, (finding,) = found(code, source, flavor)
    return pattern, finding, source[slice(*finding.span)]


def method_named(pattern, finding):
    return getattr(pattern, re.findall(r"\b(search|fullmatch) (?:raises|gives up|accepts)", finding.message)[0])


@pytest.mark.parametrize("flavor", ["pcre2", "perl", "regex"])
@pytest.mark.parametrize(
    ("source", "cycle", "call", "rewrite"),
    [
        (r"(?<e>(?&e)\+\d|\d)", "e -> e", "(?&e)", r"\d(?:\+\d)*"),
        (r"(?<e>\d|(?&e)(?:x|y)z|(?&e)!)", "e -> e", "(?&e)", r"\d(?:(?:x|y)z|!)*"),
        (r"a|b|(?R)z", "pattern -> pattern", "(?R)", "(?:a|b)(?:z)*"),
        (r"((?1)?z)", "1 -> 1", "(?1)", "z(?:z)*"),
        (r"^(?&a)$(?(DEFINE)(?<a>(?&b)x|p)(?<b>(?&a)y|q))", "a -> b -> a", "(?&b)", "(?:qx|p)(?:yx)*"),
        (r"(?<e>\s*(?&e)x|y)", "e -> e", "(?&e)", "A = b (?:x)*"),
        (r"(?<e>(?=a)(?&e)x|y)", "e -> e", "(?&e)", "A = b (?:x)*"),
    ],
)
def test_left_recursion(source, cycle, call, rewrite, flavor):
    pattern, finding, place = only("left-recursion", source, flavor)
    assert (place, f"({cycle})" in finding.message, finding.fix.endswith(f"{rewrite}`")) == (call, True, True)
    with pytest.raises(nestex.InfiniteRecursionError):
        method_named(pattern, finding)(finding.witness)


def test_left_recursion_where_the_call_just_fails():
    pattern, finding, _ = only("left-recursion", r"^(a|(?1)z)$", "boost")
    assert re.fullmatch("az*", finding.witness)
    assert not pattern.fullmatch(finding.witness)


@pytest.mark.parametrize(
    ("source", "call"),
    [
        (r"a(?R)z", "(?R)"),
        (r"x|(\((?1)+\))", "(?1)"),
        (r"(?&top)(?(DEFINE)(?<top>t(?&top)?(?&a))(?<a>x(?&b))(?<b>y(?&a)|z(?&a)))", "(?&b)"),
    ],
)
def test_endless_recursion(source, call):
    assert only("endless-recursion", source)[2] == call


def test_unused_rules():
    source = r"(?&a)(?(DEFINE)(?<a>(?<part>x))(?<b>(?<inner>y)(?&c))(?<c>z)(?<d>w(?&d)?))"
    assert [finding.message for finding in found("unused-rule", source)[1]] == [
        "rule `b` is never used",
        "rule `c` is called only by rules that are never used",
        "rule `d` is never used",
    ]
    assert only("unused-rule", r"(?<a>x){0}(?<b>y){0}\g<a>", "ruby")[2] == "(?<b>y)"


@pytest.mark.parametrize(
    ("source", "option", "flavor"),
    [
        (r"^(?:a|b|(?<it>a))$", "(?<it>a)", "pcre2"),
        (r"^(?:\w+|(?<it>if))$", "(?<it>if)", "pcre2"),
        (r"^(?:[a-m]|[n-z]|(?<it>[k-p]))$", "(?<it>[k-p])", "pcre2"),
        (r"(?i)^(?:select|(?<it>SELECT))$", "(?<it>SELECT)", "perl"),
        (r"^(?:(?&id)|(?<it>a{2,3}b))$(?(DEFINE)(?<id>[a-z]+))", "(?<it>a{2,3}b)", "pcre2"),
        (r"(?><|(?<it><=))\d", "(?<it><=)", "dotnet"),
        (r"(?:\d++|(?<it>\d+\.\d+))++x", r"(?<it>\d+\.\d+)", "pcre2"),
        (r"(?>x*|(?<it>y))z", "(?<it>y)", "pcre2"),
        (r"^(?&op)1(?(DEFINE)(?<op><|(?<it><=)))", "(?<it><=)", "pcre"),
        (r"cat|(?<it>category)", "(?<it>category)", "ruby"),
    ],
)
def test_unreachable_alternative(source, option, flavor):
    pattern, finding, place = only("unreachable-alternative", source, flavor)
    assert place == option
    match = (pattern.search if "and search" in finding.message else pattern.fullmatch)(finding.witness)
    assert match is None or match.captures("it") == []
    assert (match is None) == finding.message.endswith("rejects it")


def test_a_duplicate_is_unreachable_whatever_it_holds():
    assert only("unreachable-alternative", r"^(\((?1)\)|\b\w|\((?1)\))$")[1].span == (16, 24)


def plain_steps_run_out(pattern, text, whole):
    matcher = Matcher(pattern.graph, Goal(whole=whole), False, Settings("python", optimizations=NO_OPTIMIZATION))
    try:
        matcher.search(text, 0, len(text), ANCHORED * whole, Meter(None, 100_000, DEFAULT_MEMORY), Report())
    except nestex.LimitError:
        return True
    return False


@pytest.mark.parametrize(
    ("source", "part"),
    [
        (r"\((?:[^()]+|(?R))*\)", "(?:[^()]+|(?R))*"),
        (r"^(a+)+$", "(a+)+"),
        (r"(a*)*b", "(a*)*"),
        (r"(?:[a-z]+\.?)+", r"(?:[a-z]+\.?)+"),
        (r"^(a|ab|b){1,64}c", "(a|ab|b){1,64}"),
        (r"^(?:\w|\d\d?)*$", r"(?:\w|\d\d?)*"),
        (r"^(.*,)*x", "(.*,)*"),
        (r'"(?:\\.|[^"])*"$', r'(?:\\.|[^"])*'),
        (r"(?<=x)(é+)+b", "(é+)+"),
        (r"^(x)(?:\1|x)*$", r"(?:\1|x)*"),
        (r"^\[(?&s)(?:(?&s)\d(?&s),?)*\]$(?(DEFINE)(?<s>\s*))", r"(?:(?&s)\d(?&s),?)*"),
        (r"^(?<list>\w+(?&list)?)$", r"\w+"),
        (
            r"^(?&e)$(?(DEFINE)(?<e>(?&t)\+(?&e)|(?&t)-(?&e)|(?&t))(?<t>\((?&e)\)|\d))",
            r"(?&t)\+(?&e)|(?&t)-(?&e)|(?&t)",
        ),
        (r"^(?<a>\((?=(?&a))(?&a)\)|x)", "(?=(?&a))"),
    ],
)
def test_exponential_ambiguity(source, part):
    pattern, finding, place = only("exponential-ambiguity", source)
    assert place == part
    assert len(finding.witness) < 400
    assert plain_steps_run_out(pattern, finding.witness, whole="fullmatch" in finding.message)


def test_ambiguity_that_only_an_open_bracket_brings_out():
    pattern, finding, _ = only("exponential-ambiguity", r"^(?:(?<o><)|(?<-o>>)|[^<>]+)*(?(o)(?!))$", "dotnet")
    assert plain_steps_run_out(pattern, finding.witness, whole=False)


@pytest.mark.parametrize(
    ("source", "flavor", "anchor", "witness"),
    [
        (r"^\((?:[^()]|(?R))*\)$", "pcre2", "^", "(())"),
        (r"^\((?:[^()]|\g<0>)*\)$", "ruby", "^", "(())"),
        (r"^a(?R)?z$", "boost", "^", "aazz"),
        (r"a(?R)?z\z", "perl", r"\z", "aazz"),
        (r"(*CRLF)a(?R)?z$", "pcre2", "$", "aazz"),
        (r"\A(a(?R)?)\z", "pcre2", r"\A", "aa"),
        (r"^x$|\[(?R)\]", "pcre2", "^", "[x]"),
        (r"(?<n>^<(?&n)?>)", "pcre2", "^", "<<>>"),
    ],
)
def test_anchor_in_recursion(source, flavor, anchor, witness):
    pattern, finding, place = only("anchor-in-recursion", source, flavor)
    assert (place, finding.witness) == (anchor, witness)
    assert not pattern.fullmatch(witness)


@pytest.mark.parametrize(
    ("source", "flavor", "other"),
    [
        (r"aa$|a(?R)a|a", "pcre2", "pcre"),
        (r"aa$|a(?R)a|a", "pcre", "pcre2"),
        (r"^((.)(?1)\2|.?)$", "perl", "pcre"),
        (r"^(?&n)$(?(DEFINE)(?<n>\d+?))", "pcre", "pcre2"),
        (r"(a|b)\g<1>\1", "pcre2", "ruby"),
        (r"(a|b)\g<1>\1", "ruby", "pcre2"),
        (r"(?<n>\d)-\g<n>", "pcre2", "ruby"),
        (r"<(\w+)>(?R)*</\1>", "pcre2", "ruby"),
        (r"^(?:(?1)|ac)(?(DEFINE)(a(*PRUNE)b))", "pcre2", "perl"),
        (r"a(?R)b|c", "boost", "pcre2"),
    ],
)
def test_flavor_dependence(source, flavor, other):
    finding = found("flavor-dependent", source, flavor)[1][0]
    assert re.search(rf" in {flavor}, but in {other}\b", finding.message)
    answers = nestex.compare(source, finding.witness, [flavor, other])
    assert not any(isinstance(answer, nestex.Error) for answer in answers.values())
    assert len({answer and answer.regs for answer in answers.values()}) == 2
    assert ("respelled" in finding.message) == (other in answers.respellings)


LIST = r"^(?<v>\d+|{}|\[(?:(?&v)(?:,\s*(?&v))*)?\])$"


@pytest.mark.parametrize(
    ("source", "dot", "mended"),
    [
        (LIST.format('".*?"'), ".*?", LIST.format('"[^"]*"')),
        (r"^\[(.+?)\]:", ".+?", r"^\[([^\]]+)\]:"),
        (r"""(["']).*?\1;""", ".*?", r"""(["'])(?>.*?\1);"""),
        (r"(?:/\*[\s\S]*?\*/)+x", r"[\s\S]*?", r"(?:/\*(?>[\s\S]*?\*/))+x"),
        (r"^(?&b)$(?(DEFINE)(?<b>begin(?&any)end)(?<any>.*?))", ".*?", r"^(?&b)$(?(DEFINE)(?<b>begin(?>.*?end)))"),
    ],
)
def test_lazy_dot(source, dot, mended):
    pattern, finding, place = only("lazy-dot-overrun", source)
    assert place == dot
    assert pattern.fullmatch(finding.witness)
    assert not nestex.fullmatch(mended, finding.witness)
    assert nestex.compile(mended).lint() == []


@pytest.mark.parametrize(
    ("code", "source"),
    [
        ("left-recursion", r"a(?R)?z"),
        ("left-recursion", r"^(\d(?:\+(?1))?)$"),
        ("left-recursion", r"(?(R)a|(?R)b)"),
        ("left-recursion", r"(a)(\1(?2)?)"),
        ("endless-recursion", r"a(?R)*z|(?R){0}"),
        ("endless-recursion", r"\((?R)?\)(*SKIP)(*FAIL)"),
        ("endless-recursion", r"a(?!(?R))"),
        ("endless-recursion", r"a(?:z(*ACCEPT))?(?R)"),
        ("unused-rule", r"(?(DEFINE)(?<a>x)(?<b>y))"),
        ("unused-rule", r"(?<only_captured>x)(y)"),
        ("unused-rule", r"(?&a)(?(DEFINE)(?<a>(?&b))(?<b>(x)))"),
        ("unreachable-alternative", r"^(?:a|ab)$"),
        ("unreachable-alternative", r"(?:cat|category)\b"),
        ("unreachable-alternative", r"category|cat"),
        ("unreachable-alternative", r"^(?:if|\w+)$"),
        ("unreachable-alternative", r"^(?:\w+\b|if)x"),
        ("unreachable-alternative", r"^(?:\w++|if)x"),
        ("unreachable-alternative", r"^(?:(a)|a)(?(1)b|c)"),
        ("unreachable-alternative", r"(?>(?:a|ab)c)"),
        ("unreachable-alternative", r"(?>(?:a|ab){2})c"),
        ("unreachable-alternative", r"(?<=a|ab)c"),
        ("unreachable-alternative", r"(?&op)(?(DEFINE)(?<op><|<=))"),
        ("unreachable-alternative", r"\R\X"),
        ("exponential-ambiguity", r"\((?:[^()]++|(?R))*\)"),
        ("exponential-ambiguity", r"\((?:(?>[^()]+)|(?R))*\)"),
        ("exponential-ambiguity", r"\((?:[^()]+|(?R))*+\)"),
        ("exponential-ambiguity", r"\([^()]*(?:(?R)[^()]*)*\)"),
        ("exponential-ambiguity", r"^(?:\w+\b\s?)*$"),
        ("exponential-ambiguity", r"^(?:a|ab)*c"),
        ("exponential-ambiguity", r"^(?:a+b)+a+$"),
        ("exponential-ambiguity", r"^(?:(?:.*a){4}b)*+x"),
        ("exponential-ambiguity", r"^(a+){2,4}$"),
        ("anchor-in-recursion", r"^(\((?:[^()]|(?1))*\))$"),
        ("anchor-in-recursion", r"(?:^|,)x(?R)?"),
        ("anchor-in-recursion", r"a(?:$|(?R))"),
        ("anchor-in-recursion", r"(?(R)|^)a(?R)?z(?(R)|$)"),
        ("anchor-in-recursion", r"\b\w\((?R)?\)"),
        ("anchor-in-recursion", r"(?m)^begin\n(?R)*end$\n"),
        ("anchor-in-recursion", r"(?m)(?<item>#.*$|\((?&item)*\))"),
        ("flavor-dependent", r"a(?R)?z"),
        ("flavor-dependent", r"(\((?:[^()]|(?1))*\))"),
        ("flavor-dependent", r"(\d+)-(?1)"),
        ("flavor-dependent", r"^\w+\h$"),
        ("lazy-dot-overrun", r'".*?"'),
        ("lazy-dot-overrun", r"<!\[CDATA\[.*?\]\]>|<!--.*?-->"),
        ("lazy-dot-overrun", r"<b>(.*?)</b>\s*"),
        ("lazy-dot-overrun", r'^(?>".*?");'),
        ("lazy-dot-overrun", r'^"[^"]*?";'),
        ("lazy-dot-overrun", r"^file:(.*?)\.txt$"),
    ],
)
def test_stays_quiet(code, source):
    assert found(code, source)[1] == []
