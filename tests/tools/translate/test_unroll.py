"""Translations for the engines without recursion, run on those engines."""

import random
import re
import warnings
from functools import cache

import pytest
from drafts import DRAFTS
from random_patterns import ATOMS, Writer, random_subject
from targets.run import TARGETS, ask

import nestex
from nestex import formats
from nestex.translator import graph as g
from nestex.translator.analysis import Analysis

pytestmark = pytest.mark.filterwarnings("ignore::nestex.TranslationWarning")

# The source, a pattern, subjects, and the targets that refuse it.
CASES = [
    ("pcre2", r"(?&n)-(?&n)(?(DEFINE)(?<n>\d+))", ["1-23 ٣-4"], ""),
    ("pcre2", r"(?(DEFINE)(?<n>\d+))((?&n))-(?<b>(?&n))(x)", ["1-23x"], ""),
    ("pcre", r"aa$|a(?R)a|a", ["aaa", "aa"], "re2"),
    ("pcre2", r"a(?(R)b|c)(?R)?", ["acabab", "acac"], ""),
    ("pcre2", r"(a)((?R)x){9}|(b)", ["ab"], ""),
    # Classes, case, anchors and newlines
    ("pcre2", r"\w+|\s", ["é_1\v\xa0\x1c"], ""),
    ("perl", r"\w+|\s", ["é_٣\U0001d400😀\xa0\x1c\U00011f04"], ""),
    ("pcre2", r"(?i)kiß[é-ü]", ["\u212aIẞÉ", "kİßé", "kissé"], ""),
    ("perl", r"(?i)maß", ["MASS maſs"], ""),
    ("pcre2", r"a.b", ["a\rb a\nb a\u2028b a😀b a\x85b"], ""),
    ("pcre2", r"(*CRLF)a.b", ["a\rb a\nb a\r\nb"], "re2"),
    ("pcre2", r"^a$", ["a\n", "a\r", "a\r\n", "b\na", "a\n\n"], "re2"),
    ("pcre2", r"(?m)^a$", ["a\na\ra\u2028a\r\na\na"], ""),
    ("pcre2", r"(?m)^", ["a\n\nb\n", ""], "re2"),
    ("pcre2", r"\ba\b|\Bb", ["éa a_ ab éb"], ""),
    ("perl", r"\ba\b", ["éa a \U0001d400a"], "re2"),
    ("pcre2", r"\B", ["", "a😀c"], "re2"),
    ("pcre2", r"\R", ["\r\n\n\u2028"], "re2"),
    ("pcre2", r"\X", ["e\u0301🇫🇷🇩🇪\r\n"], "re2"),
    ("pcre2", r"[][&&~~|\\^-]+-/ #\{\}", ["]&[~|\\^--/ #{}"], ""),
    # UTF-16
    ("pcre2", r"[^a]{2}", ["😀", "😀😁a"], ""),
    ("pcre2", r"😀+|[😁-😃]", ["😀😀😂😄"], ""),
    ("pcre2", r"[^😀]", ["😀😁"], ""),
    ("pcre2", r"x*", ["😀"], ""),
    ("pcre2", r"(?<=^.)a|(?<!😀)b", ["😀a", "😀b😁b"], "re2"),
    # Lookbehind
    ("pcre2", r"(?<=a|bc)x|(?<!a|(?:bc){1,2})y", ["ax bcx cx ay bcy cy"], "re2"),
    ("regex", r"(?<=a+b)x", ["aabx bx"], "re java re2"),
    # Atomic parts
    ("pcre2", r"(?>a|ab)c|x++x", ["abc ac xx"], "re2"),
    ("pcre2", r'"(?:[^"\\]++|\\.)*+"', [r'"a\"b" "c'], ""),
    ("pcre2", r"(?:(?!a).)+", ["bac"], ""),
    ("pcre2", r"(?(?=a)ab|.c)", ["ab ac bc"], "re2"),
    # Empty iterations
    ("pcre2", r"x(?:|a)*", ["xaa"], ""),
    ("pcre2", r"x(?:a*|b)*", ["xabab"], ""),
    ("pcre2", r"x(?:a*|b)*b", ["xabab"], ""),
    ("pcre2", r"x(?:|a)?", ["xa"], ""),
    ("pcre2", r"(?:^|a){2}b", ["ab"], ""),
    ("pcre2", r"(?:|a|b){0,2}b", ["abb", "bbb"], ""),
    ("pcre2", r"<(?:[^<>]*+|(?R))*>", ["<a<b>c> <"], "re2"),
    ("pcre2", r"x(a*)*", ["xaa"], ""),
    ("pcre2", r"x(?:a?){40}", ["x" + "a" * 50], ""),
    ("pcre2", r"()*.", ["b"], ""),
    ("pcre2", r"(x?)(?:(?>b\1|b*?))*+a", ["ba"], "re2"),
    ("pcre2", r"b(a*?)(?:\1|.*)+?", ["bba"], "re javascript java dotnet re2"),
    # Backreferences and conditions
    ("pcre2", r"(\w)\1{2,}|(a*)-\2{2,3}|(.)(?:,\3|\3)+?!", ["xx yyy a-aa - ;;,;!"], "re2"),
    ("pcre2", r"(?i)([\"'])a\1", ["'A' 'a\""], "re2"),
    ("pcre2", r"(([a-z])(?1)\2|[a-z])", ["abcba", "abb"], "re2"),
    ("ruby", r"(?<w>(?<c>.)\g<w>\k<c+0>|.)", ["abcba", "abb"], "re2"),
    ("ruby", r"(a|b)\g<1>\1", ["abb aba"], "re2"),
    ("ruby", r"(?<d>a|b){0}(?<x>x)\g<d>\k<d>", ["xab xbb"], "re2"),
    ("pcre2", r"(a|b)(?1)\1", ["abb aba"], "re2"),
    ("pcre2", r"(a)?b\1", ["b aba"], "re2"),
    ("pcre2", r"(a*)b\1|(x)\g{2}0", ["b xx0"], "re2"),
    ("pcre2", r"(?:(a*)x)?b\1", ["b xb"], "javascript re2"),
    ("pcre2", r"(<)?a(?(1)>|!)", ["<a> a> <a! a!"], "re2"),
    ("pcre2", r"(a\1)?\1+|b", ["aab"], ""),
    ("pcre2", r"(?|(a)|(b))\1", ["ab bb aa"], "re2"),
    ("pcre2", r"(?:(a)|b)+\1", ["aba", "bb"], "javascript re2"),
    ("pcre2", r"(?:\1b|(a))+", ["aab"], "re javascript re2"),
    ("pcre2", r"(?:(?>(a))x|a)\1", ["aa", "axa"], "java re2"),
    ("pcre2", r"(?:(.)b)+.b\1", ["xbybx", "xbyby"], "re2"),
    ("pcre2", r"(?:a(b)){2}|.", ["abx"], ""),
    ("pcre2", r"(?:(\d)+,)+", ["12,34,"], ""),
    ("pcre2", r"(?i)(a)\1", ["aA"], "javascript re2"),
    ("pcre2", "(.)" * 101 + r"\g{101}", ["a" * 100 + "bb", "a" * 101 + "b"], "re2"),
]


def translated(pattern, target, depth):
    """The translation, or None; and the groups that it promises to have kept."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            text = nestex.translate(pattern, target=target, depth=depth)
        except nestex.UnsupportedError:
            text = None
    shown = {expr.group for expr in g.descend(pattern.graph.start) if isinstance(expr, g.Capture)}
    return text, [0] if caught else [0, *shown]


def ours(match, groups):
    return [list(match.span(group)) if match.start(group) >= 0 else None for group in groups]


def theirs(matches, groups):
    assert not isinstance(matches, str), matches
    return [[match[group] for group in groups] for match in matches]


@pytest.mark.parametrize("target", TARGETS)
def test_the_listed_patterns(target):
    rows = []
    for flavor, source, subjects, refusing in CASES:
        pattern = nestex.compile(source, flavor=flavor)
        text, groups = translated(pattern, target, 4)
        assert (text is None) == (target in refusing.split()), source
        rows += [] if text is None else [(text, subjects, pattern, groups)]
    for (text, subjects, pattern, groups), answers in zip(rows, ask(target, [row[:2] for row in rows]), strict=True):
        for subject, matches in zip(subjects, answers, strict=True):
            found = theirs(matches, groups)
            # RE2's Python package repeats an empty match that it finds after skipping text.
            found = [match for n, match in enumerate(found) if match not in found[:n]]
            assert found == [ours(match, groups) for match in pattern.finditer(subject)], (pattern, text, subject)


@pytest.mark.parametrize("target", TARGETS)
def test_a_rule_is_open_at_most_depth_times(target):
    patterns = [r"\((?R)*\)", r"(\((?1)*\))", r"(?&p)(?(DEFINE)(?<p>\((?&q)\))(?<q>(?:(?&p))*))"]
    cases = [(nestex.translate(pattern, target=target, depth=3), ["((()))", "(((())))"]) for pattern in patterns]
    for within, past in ask(target, cases):
        assert (within[0][0], past[0][0]) == ([0, 6], [1, 7])


@pytest.mark.parametrize("target", TARGETS)
def test_the_searches_of_the_drafts(target):
    searches = [draft for draft in DRAFTS.values() if "spans" in draft["cases"][0]]
    rows = [(translated(nestex.compile(draft["pattern"]), target, 5)[0], draft) for draft in searches]
    rows = [(text, [c for c in draft["cases"] if c["change"] == "as written"]) for text, draft in rows if text]
    assert len(rows) >= (8 if target == "re2" else len(searches))
    answers = ask(target, [(text, [case["text"] for case in cases]) for text, cases in rows])
    for (text, cases), found in zip(rows, answers, strict=True):
        assert [theirs(matches, [0]) for matches in found] == [[[s] for s in case["spans"]] for case in cases], text


@cache
def generated():
    """Patterns with subjects. Without left recursion, two characters cannot open a rule more than three times."""
    rng, rows = random.Random(17), []
    while len(rows) < 150:
        flavor = rng.choice(["pcre2", "pcre2", "pcre", "perl", "perl-5.18", "ruby", "onig", "regex", "boost"])
        source = Writer(rng, flavor, rng.random() < 0.2, [*ATOMS, "😀", "[^😀b]"]).pattern()
        if len(source) > 80:
            continue
        try:
            pattern = nestex.compile(source, flavor=flavor, backend="python")
            analysis = Analysis(pattern.graph)
            subjects = [random_subject(rng)[: 2 if analysis.recursive else 7] for _ in range(10)]
            matches = [pattern.search(subject, max_steps=2000) for subject in subjects]
        except (nestex.PatternError, nestex.MatchError):
            continue
        if len({match and match.span() for match in matches}) > 1:
            rows.append((pattern, subjects, matches))
    return rows


@pytest.mark.parametrize("target", TARGETS)
def test_generated_patterns(target, monkeypatch):
    monkeypatch.setattr(nestex.limits, "MAX_PARTS", 3000)
    rows = [(*translated(pattern, target, 3), pattern, *rest) for pattern, *rest in generated()]
    rows = [row for row in rows if row[0] is not None]
    assert len(rows) >= (0.4 if target == "re2" else 0.8) * len(generated())
    answers = ask(target, [(text, subjects) for text, _, _, subjects, _ in rows])
    for (text, groups, pattern, subjects, expected), found in zip(rows, answers, strict=True):
        for subject, match, matches in zip(subjects, expected, found, strict=True):
            assert theirs(matches, groups)[:1] == ([ours(match, groups)] if match else []), (pattern, text, subject)


DOCUMENTS = {
    ("email", 3): [
        "a.b@c.d",
        'A "b c" (x (y (z))) <a@[1.2]>',
        "Team: a@b, C <c@d> (e);",
        "a(b\\))\r\n @c",
        "Empty:;",
    ],
    ("json", 4): ['{"a": [1, {"b": -2.5e3}], "é😀": null}', '[[[]], "\\u00e9\\n", true] ', "[[[[]]]]", "0.5"],
}


@pytest.mark.parametrize("target", ["re", "javascript", "java", "dotnet"])
@pytest.mark.parametrize(("name", "depth"), DOCUMENTS)
def test_the_formats(target, name, depth):
    """Each document, and each with one character left out or doubled, unless that nests it more deeply."""
    pattern, documents = formats.load(name), []
    for text in DOCUMENTS[name, depth]:
        documents += [text, *(text[:n] + text[n] * times + text[n + 1 :] for n in range(len(text)) for times in (0, 2))]
    [answers] = ask(target, [(nestex.translate(pattern, target=target, depth=depth), documents)])
    verdicts = [bool(pattern.fullmatch(text)) for text in documents]
    assert [bool(theirs(matches, [0])) for matches in answers] == verdicts
    assert len(documents) / 5 < sum(verdicts) < len(documents) * 4 / 5


@pytest.mark.parametrize("target", TARGETS)
def test_a_translation_also_serves_to_match_a_whole_text(target):
    patterns, subjects = ["a|ab", "a*?b?", "(?:a|ab)*", "(?:a|bb)*", "a*+b*+", "a(?:|b)+"], ["a", "ab", "aab", "abb"]
    patterns += ["(?>a|ab)"] * (target != "re2")
    start, end = ("^", "$") if target in ("re", "javascript") else (r"\A", r"\z")
    answers = ask(target, [(f"{start}(?:{nestex.translate(p, target=target)}){end}", subjects) for p in patterns])
    for pattern, found in zip(patterns, answers, strict=True):
        assert [bool(theirs(matches, [0])) for matches in found] == [
            bool(nestex.fullmatch(pattern, s)) for s in subjects
        ]


def test_useless_ambiguity_is_taken_out():
    """As written, each would take `re` longer than the driver allows by many orders of magnitude."""
    cases = [
        (r"\((?:[^()]+|(?R))*\)", "((" + "a" * 60),
        (r"\((?:[^()]*|(?R))*\)", "((" + "a" * 60),
        (r"^(?:\w+\s*)*$", "a" * 60 + "!"),
    ]
    answers = ask("re", [(nestex.translate(pattern, target="re", depth=3), [subject]) for pattern, subject in cases])
    assert answers == [[[]]] * len(cases)


def test_a_long_loop_does_not_overflow_javas_stack():
    [[matches]] = ask("java", [(nestex.translate(r'"(?:[^"\\]|\\.)*"', target="java"), ['"' + "a\\n" * 20_000 + '"'])])
    assert matches == [[[0, 60_002]]]


@pytest.mark.parametrize(
    ("target", "pattern", "expected"),
    [
        ("re", r"(?<n>a)(b)\k<n>", r"(?P<n>a)(b)\1"),
        ("re2", r"(?(DEFINE)(?<d>\d))(?<n>(?&d))", r"(?:()){0}(?P<n>\d)"),
        ("dotnet", r"(?<n>a)(b)", r"(?<n>a)(?<2>b)"),
        ("js", r"\d++x", r"\d+x"),
        ("go", r"a(?>b|c)", r"a[bc]"),
    ],
)
def test_groups_are_kept_without_a_warning(target, pattern, expected):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert nestex.translate(pattern, target=target) == expected


@pytest.mark.parametrize(
    ("target", "pattern", "words"),
    [
        ("java", "(?<first_name>a)", "is named firstName"),
        ("javascript", "(?>a|ab)c(d)", "other numbers"),
        ("javascript", "(?:(a)|b)+", "unsets them at each iteration"),
        ("re", r"(?|(a)|(b))", "several places"),
        ("re", r"(?i)(a)\1", "ignores case by the target's own rules"),
    ],
)
def test_it_warns_when_groups_differ(target, pattern, words):
    with pytest.warns(nestex.TranslationWarning, match=words):
        nestex.translate(pattern, target=target)


@pytest.mark.parametrize(
    ("target", "pattern", "depth", "culprit", "words"),
    [
        ("re", r"\((?R)*\)", None, "(?R)", "--depth"),
        ("re", "a|(?R)b", 3, "(?R)", "left recursion"),
        ("java", r"a\Kb", None, r"\K", "in a group"),
        ("dotnet", "a(*SKIP)(*F)|b", None, "(*SKIP)", "verb"),
        ("javascript", r"a\G", None, r"\G", "where the search began"),
        ("javascript", r"(?i)(a)\1", None, r"\1", "ignores case"),
        ("re2", r"(a)\1", None, r"\1", "backreference"),
        ("re2", r"a(?=bc)", None, r"(?=bc)", "lookaround"),
        ("re2", r"(?>a|ab)c", None, r"(?>a|ab)", "atomic"),
        ("re2", r"^a$", None, r"$", r"\\z"),
    ],
)
def test_a_refusal_gives_the_place_and_the_reason(target, pattern, depth, culprit, words):
    with pytest.raises(nestex.UnsupportedError, match=words) as refusal:
        nestex.translate(pattern, target=target, depth=depth)
    assert pattern[slice(*refusal.value.span)] == culprit


@pytest.mark.parametrize(
    ("pattern", "options", "error", "words"),
    [
        ("a", {"target": "re", "depth": 0}, ValueError, "at least 1"),
        ("a", {"target": "re", "depth": 2.5}, TypeError, "whole number"),
        ("a", {"target": "perl", "depth": 2}, ValueError, "takes no depth"),
        ("a", {"target": "cobol"}, ValueError, "javascript"),
        ("a", {"target": "pcre", "literal": True}, nestex.UnsupportedError, "many languages"),
        (nestex.compile(b"a"), {"target": "re"}, TypeError, "bytes"),
        ("(?(DEFINE)(?<a>x))", {"target": "re"}, nestex.UnsupportedError, "only definitions"),
    ],
)
def test_bad_arguments(pattern, options, error, words):
    with pytest.raises(error, match=words):
        nestex.translate(pattern, **options)


def test_one_rule_and_combinators_can_be_the_source():
    from nestex.combinators import call, grammar, repeat, rule

    number = nestex.translate(formats.load("json").rule("number"), target="re")
    assert [bool(re.fullmatch(number, text)) for text in ("-1.5e3", "01")] == [True, False]
    assert nestex.translate(grammar(rule("p", "<" + repeat(call("p")) + ">")), target="re", depth=2) == "<(?:<>)*>"


def test_deep_nesting():
    assert nestex.translate("(" * 1500 + "a" + ")" * 1500, target="dotnet").count("(") == 1500
