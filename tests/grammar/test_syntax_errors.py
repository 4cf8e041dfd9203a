"""What a bad, refused or oversized pattern is told."""

import re

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nestex
from nestex.grammar import limits
from nestex.grammar.flavors import FLAVORS
from nestex.grammar.parsing.parser import parse
from nestex.grammar.syntax import Group, descend
from nestex.translator.build.builder import build_graph


def error_of(pattern, flavor="pcre2"):
    with pytest.raises(nestex.PatternError) as caught:
        nestex.compile(pattern, flavor=flavor)
    return caught.value


@pytest.mark.parametrize(
    ("flavor", "pattern", "marked", "cause"),
    [
        ("pcre2", "a(b(c)", "(", "the group is never closed"),
        ("pcre2", "(?(DEFINE)(?<a>(?:x|y+)(?<b>z))(?&a)(?&b)", "(?<a>", "the group a is never closed"),
        ("pcre2", "(?(DEFINE)(?<a>[a-z+)(?<b>[0-9]))(?&a)(?&b)", "[", "swallows the definition of b"),
        ("pcre2", "([a-z+)-[0-9]+", "[", "the class is not closed where it should be"),
        ("pcre2", "(?x)(?: # (?&_ws) )* )", "#", "hides the )"),
        ("pcre2", "a)", ")", "closes nothing"),
        ("pcre2", "a[bc", "[", "the class is never closed"),
        ("pcre2", "a|*", "*", "nothing to repeat"),
        ("pcre2", "{2}", "{2}", "nothing to repeat"),
        ("pcre2", "a{2}*", "*", "cannot follow another"),
        ("pcre2", "^*", "*", "cannot be repeated"),
        ("pcre2", "a{3,2}", "{3,2}", "minimum is above its maximum"),
        ("pcre2", "a{65536}", "{65536}", "allows 65,535"),
        ("pcre2", "[z-a]", "z-a", "ends before it starts"),
        ("pcre2", r"[\d-z]", r"\d-z", "two single characters"),
        ("pcre2", "[:alpha:]", "[:alpha:]", "must be inside a class"),
        ("pcre2", "[[:alfa:]]", "[:alfa:]", "unknown POSIX class"),
        ("pcre2", r"\p{Elvish}", r"\p{Elvish}", "no property"),
        ("pcre2", "a\\", "\\", "ends in a backslash"),
        ("pcre2", r"\j", r"\j", "unknown escape"),
        ("pcre2", r"\x{110000}", r"\x{110000}", "no such character"),
        ("pcre2", "(?iq)", "q", "unknown flag"),
        ("pcre2", "(?#a", "(?#", "comment is never closed"),
        ("pcre2", "(?<1a>x)", "1a", "cannot name a group"),
        ("pcre2", "(?<a>x)(?<a>y)", "(?<a>", "already a group named a"),
        ("pcre2", "(a)(?2)", "(?2)", "no group 2"),
        ("pcre2", "(a)(?(1)b|c|d)", "|", "at most two options"),
        ("pcre2", "(?(DEFINE)(a)|(b))", "(?(DEFINE)", "DEFINE cannot have several options"),
        ("pcre2", "(?<=a+)", "(?<=a+)", "bounded length"),
        ("pcre2", "(*STOP)", "(*STOP)", "no verb"),
        ("pcre2", "(?[[a][b]])", "[", "cannot stand here"),
        ("pcre", "a|(?R)b", "(?R)", "call itself before it has matched anything"),
        ("ruby", r"(?<a>x\g<a>)", r"(?<a>x\g<a>)", "never ends"),
        ("ruby", r"(?<a>x)\1", r"\1", "cannot refer to one by number"),
        ("ruby", r"(?<a>x)(?<a>y)\g<a>", r"\g<a>", "ambiguous"),
        ("ruby", "(?|a)", "(?|", "not valid in ruby"),
    ],
)
def test_an_error_points_at_its_cause(flavor, pattern, marked, cause):
    error = error_of(pattern, flavor)
    assert type(error) is nestex.PatternError
    assert pattern[slice(*error.span)] == marked
    assert cause in error.message


@pytest.mark.parametrize(
    ("flavor", "pattern", "hint"),
    [
        ("ruby", "a(?R)?", r"\g<0>"),
        ("ruby", "(a)(?-1)", r"\g<-1>"),
        ("onig", "(?<n>a)(?&n)", r"\g<n>"),
        ("ruby", "(?<n>a)(?P>n)", r"\g<n>"),
        ("ruby", "(?(DEFINE)(?<n>a))", "{0}"),
        ("perl", r"a\g<0>?", "(?R)"),
        ("perl", r"(?<n>a)\g'n'", "(?&n)"),
        ("boost", r"a\g<0>?", "(?R)"),
        ("regex", r"\g<n>(?<n>a\g<n>?)", "(?&n)"),
        ("dotnet", "a(?R)?", "balancing groups"),
        ("pcre-7.6", r"(?<n>a)\g<n>", "(?&n)"),
        ("pcre-6.7", "(?P<n>a)(?&n)", "(?P>n)"),
        ("pcre-6.7", "(?<n>a)", "(?P<n>"),
        ("pcre-6.7", "(?(DEFINE)(?P<n>a))", "{0}"),
        ("ruby", "(?P<n>a)", "(?<n>"),
        ("pcre2", r"\u00e9", r"write \x{e9}"),
        ("dotnet", r"\x{e9}", r"write \u00e9"),
        ("pcre2", "(?<key-name>a)", "write _ for the dash"),
        ("pcre2", "(?<value>a)(?&valeu)", "did you mean value?"),
    ],
)
def test_a_hint_gives_the_right_spelling(flavor, pattern, hint):
    assert hint in error_of(pattern, flavor).hint


@pytest.mark.parametrize(
    ("flavor", "pattern", "subject", "named"),
    [
        ("pcre2", r"(?<=x\s*)y", "x  y", "onig, jgsoft, regex and dotnet"),
        ("ruby", "(?<!x(?=y))z", "z", "pcre2, pcre, perl, boost, jgsoft, regex and dotnet"),
        ("pcre2", r"\u00e9", "é", "ruby, onig, jgsoft, regex and dotnet"),
        ("pcre2", r"\u{e9}", "é", "ruby"),
        ("pcre2", r"\U0001F600", "😀", "regex"),
        ("pcre2", "(?<a>x)(?<-a>y)(?(a)(?!))", "xy", "jgsoft and dotnet"),
        ("pcre2", r"\p{Letter}", "é", "perl, ruby, onig, jgsoft and regex"),
        ("pcre2", r"(?u)\w", "é", "perl, ruby and regex"),
    ],
)
def test_a_hint_names_the_flavors_that_read_the_pattern_as_meant(flavor, pattern, subject, named):
    assert re.search(f" (?:in|of) {named}(?:;|$)", error_of(pattern, flavor).hint)
    assert all(nestex.search(pattern, subject, flavor=name) for name in re.split(", | and ", named))


GRAMMAR = r"""(?x)
(?(DEFINE)
  (?<list>  \[ (?: (?&item) (?: , (?&item) )* )? \] )   # 1) a list
  (?<item>
    (?: (?&word) | (?&list) )
    (?&_ws)
  )
  (?<word>  [a-z]+ )
  (?<_ws>   (?: \s | \# [^\n]* )* )
)
(?&list)
"""


@pytest.mark.parametrize(
    ("right", "wrong", "line", "marked", "message"),
    [
        (r"\# [", "# [", 9, "#", "this # hides the ) after it on the line"),
        ("(?: (?&word)", "(?: # (?&word)", 5, "#", "this # hides the ) after it on the line"),
        ("(?<word>", "x # (?<word>", 8, "#", "this # hides the definition of word"),
        ("(?&item) )*", "(?&item) *", 3, "(?<list>", "the group list is never closed"),
        ("(?&list) )", "(?&list)", 5, "(?:", "the group is never closed"),
        ("  )\n  (?<word>", "  (?<word>", 4, "(?<item>", "the group item is never closed"),
        (r"\n]* )* )", r"\n]* )*", 9, "(?<_ws>", "the group _ws is never closed"),
        (")\n(?&list)", "(?&list)", 2, "(?(DEFINE)", "the group is never closed"),
        ("[a-z]+ )", "[a-z]+ ) )", 8, ")", "this parenthesis closes the group of line 2 too early"),
        ("[a-z]+ )", "[a-z]+ ) | x )", 8, ")", "this parenthesis closes the group of line 2 too early"),
        ("[a-z]", "[a-z", 8, "[", "swallows the definition of _ws up to line 9"),
    ],
)
def test_a_mistake_in_one_rule_is_shown_in_that_rule(right, wrong, line, marked, message):
    error = error_of(GRAMMAR.replace(right, wrong))
    assert (error.line, error.pattern[slice(*error.span)]) == (line, marked)
    assert error.message.endswith(message)


@pytest.mark.parametrize("flatten", [False, True])
def test_any_closer_left_out_of_a_rule_is_blamed_on_that_rule(flatten):
    source = nestex.formats.source("json")
    source = re.sub(r"(?m)^  (?=\(\?<)", "", source) if flatten else source
    groups = [node for node in descend(parse(source, 0, FLAVORS["pcre2"]).body) if isinstance(node, Group)]
    rules = [group.span for group in groups if group.name]
    cuts = [(group.span[1] - 1, rule) for group in groups for rule in rules if rule[0] <= group.span[0] < rule[1]]
    assert len(cuts) > 10
    for cut, (start, end) in cuts:
        assert start <= error_of(source[:cut] + source[cut + 1 :]).pos < end


@pytest.mark.parametrize(
    ("flavor", "pattern", "construct"),
    [
        ("perl", "(?{ 1 })", "embedded code"),
        ("perl", "(??{ $x })", "embedded code"),
        ("perl", r"\b{sb}", r"\b{…}"),
        ("perl", r"\p{Name=SPACE}", "property Name"),
        ("perl", r"[\N{U+41.42}]", "named sequence"),
        ("pcre2", "(?C1)", "callouts"),
        ("pcre2", r"\C", r"\C"),
        ("pcre2", "(*sr:a)", "script runs"),
        ("pcre2", "(a)(*scs:(1)a)", "scan-substring"),
        ("pcre2", "(*NOTEMPTY)a", "NOTEMPTY"),
        ("pcre2", b"(*UTF)a", "bytes pattern"),
        ("pcre2", r"\p{Sunuwar}", "the property Sunuwar"),
        ("pcre2", "(?<=(x(*ACCEPT))y)", "(*ACCEPT) in a group"),
        ("pcre2", r"(?=(?1))(?(DEFINE)(x\K))", "past the end of the match"),
        ("pcre", r"(?=xy\K)x", "past the end of the match"),
        ("perl", r"\p{IsMine}", "user-defined"),
        ("boost", r"\N{comma}", "collating elements"),
        ("onig", "(*COUNT)", "callouts"),
        ("onig", r"(a)(?~|b|\1)", "absent function"),
        ("onig", "(?~(?~a))", "nested absent"),
        ("regex", "a{e<=1}", "fuzzy matching"),
        ("regex", "(?r)a", "reverse"),
    ],
)
def test_a_refusal_names_the_construct(flavor, pattern, construct):
    error = error_of(pattern, flavor)
    assert isinstance(error, nestex.UnsupportedError)
    assert construct in error.message


OVERSIZED = {
    "length": "a" * (limits.MAX_PATTERN_LENGTH + 1),
    "groups": "(" * (limits.MAX_NESTING + 1),
    "classes": "(?V1)" + "[" * (limits.MAX_NESTING + 1),
    "count": f"a{{{limits.MAX_REPEAT + 1}}}",
    "digits": f"a{{{'9' * 5000}}}",
    "ligatures": "(?fi)" + "s" * (limits.MAX_FOLDED_RUN + 1),
}


@pytest.mark.parametrize("what", OVERSIZED)
def test_a_limit_is_its_own_error(what):
    assert isinstance(error_of(OVERSIZED[what], "regex"), nestex.LimitError)


PIECES = [
    *"()[]{}\\|*+?-^$.,:<>=!'#&~019anRPß \n\0\ud800٣²",
    *("(?", "(?<", "(?(", "(*", "(?[", "(?~", "(?|", "[:", ":]", "&&", "(?i)", "(?x)", "(?V1)", "(?<n>", "(?1)"),
    *(f"\\{letter}" for letter in "gkpNxoucQEXb1"),
    *(r"\g<n>", "{2}", "{0}", "99999999999", "U+", "DEFINE", "ACCEPT"),
]


@settings(max_examples=1500)
@given(
    st.lists(st.sampled_from(PIECES), max_size=10).map("".join),
    st.sampled_from(list(FLAVORS.values())),
)
def test_any_text_gives_a_graph_or_an_error_that_points_into_it(pattern, flavor):
    try:
        graph = build_graph(pattern, 0, flavor)
    except nestex.PatternError as error:
        assert 0 <= error.span[0] <= error.span[1] <= len(pattern)
    else:
        assert graph.source == pattern
