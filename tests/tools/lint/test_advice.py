"""The advice for an ambiguous pattern names its true cause, and its fix, applied, cures it."""

import itertools
import json
import re
from pathlib import Path

import pytest
from drafts import DRAFTS

import nestex
from nestex import combinators as c
from nestex.tools.lint import advice
from nestex.tools.lint.advice import advice_for
from nestex.tools.lint.ambiguity import Search
from nestex.tools.lint.inspection import Inspection
from nestex.tools.lint.source import applied
from nestex.tools.trial import Setup, Trial
from nestex.translator.plan import NO_OPTIMIZATION

EMPTY, NESTED, BLANK = "can end with an empty iteration", "is a repeat inside a repeat", "white space is allowed twice"
COMMENT, LAZY = "can end the comment", "does not have to stop at the first"
SHARED, TWICE = "alternatives share the beginning", "begins both the loop and what follows it"
BOTH, FOLLOWS = "can both match at one place", "and what follows it"
SUM = r"^(?&e)$(?(DEFINE)(?<e>{})(?<t>\((?&e)\)|a))"

# The pattern, its cause, the pattern as the fix leaves it, and characters over which the two must accept the same.
CASES = [
    (r"^(?:<(?:[a-z]*+|%\d)*>,)*?!", EMPTY, r"^(?:<(?:[a-z]++|%\d)*>,)*?!", "<a>,!"),
    (r"^(?:<(?:[a-z]*+)*>,)*?!", EMPTY, r"^(?:<(?:[a-z]++)*>,)*?!", "<a>,!"),
    (r"^(?:x(?:a?|b)*)*$", EMPTY, r"^(?:x(?:a|b)*)*$", "xab"),
    (r"^(?:x(?:\s*)?)*$", EMPTY, r"^(?:x(?:\s+)?)*$", "x "),
    (r"^(?:<(?:\w*\s*)*>)*!", EMPTY, r"^(?:<(?:\w*\s*)*+>)*!", "<a >!"),
    (r"\(([^()]+|(?R))*\)", NESTED, r"\(([^()]++|(?R))*\)", "(a)"),
    (r"\((?:[^()]*|(?R))*\)", NESTED, r"\((?:[^()]++|(?R))*\)", "(a)"),
    (r"^(?:\w+\s*)*$", NESTED, r"^(?:\w++\s*)*$", "a !"),
    (r"^(?:\s+|x)*$", NESTED, r"^(?:\s++|x)*$", "x "),
    (r"^(a+?)+b", NESTED, r"^(a++)+b", "ab"),
    (r"^(?:(?&w),?)+$(?(DEFINE)(?<w>a{2,}))", NESTED, r"^(?:(?&w),?)+$(?(DEFINE)(?<w>(?>a{2,})))", "a,"),
    (r"^(?:\s*\d\s*,?)*!", BLANK, r"^(?:\s*+\d\s*+,?)*!", " 1,!"),
    (r"^(?:(?&s)\d(?&s))*$(?(DEFINE)(?<s>[ \t]*))", BLANK, r"^(?:(?&s)\d(?&s))*$(?(DEFINE)(?<s>[ \t]*+))", " 1"),
    (r"^(?:\s|#.*)*x$", COMMENT, r"^(?:\s|#.*+)*x$", ""),
    (r"(?s)^(?:\s|#.*?)*x$", COMMENT, r"(?s)^(?:\s|#[^\n]*+)*x$", ""),
    (r'^(?:".*?"\s)*$', LAZY, r'^(?:"(?>.*?")\s)*$', ""),
    (r"^(.*,)*x", "can run past `,`", r"^([^\n,]*,)*x", "a,x"),
    (SUM.format(r"(?&t)\+(?&e)|(?&t)-(?&e)|(?&t)"), SHARED, SUM.format(r"(?&t)(?:\+(?&e)|-(?&e))?"), "(a)+-"),
    (SUM.format(r"(?&t)|!|(?&t)(?:\+|-)(?&e)"), SHARED, SUM.format(r"(?&t)(?:(?:\+|-)(?&e))??|!"), "(a)+!"),
    (r"^(\[(?:(?1),)*(?1)\]|a)$", TWICE, r"^(\[(?1)(?:,(?1))*\]|a)$", "[a,]"),
    (r"^(\[(?:(?1),)*(?1)?\]|a)$", TWICE, r"^(\[(?:(?1)(?:,(?1))*(?:,)?)?\]|a)$", "[a,]"),
    (r"^(?:\d+\.?\d*,)*$", FOLLOWS, r"^(?:\d++\.?\d*,)*$", "1.,"),
    (r"^(?:[a-c]|[b-d])*$", BOTH, r"^(?:(?>[a-c]|[b-d]))*$", "abd!"),
    (r'"(?:\\.|[^"])*"$', BOTH, r'"(?:\\.|(?!\\)[^"])*"$', ""),
    (r"<b>(?:(?R)|.)*?</b>", BOTH, r"<b>(?:(?R)|(?!<b>|</b>).)*?</b>", ""),
]


def ambiguities(pattern):
    return [finding for finding in pattern.lint() if finding.code == "exponential-ambiguity"]


def as_told(source, fix):
    new, every, old = re.search(r"write `(.*?)` for (every )?`(.*?)`", fix).groups()
    assert every or source.count(old) == 1
    return source.replace(old, new)


def unoptimized(source):
    pattern = nestex.compile(source, backend="python")
    pattern._settings = pattern._settings._replace(optimizations=NO_OPTIMIZATION)
    return pattern


def plainly(pattern, text, steps=100_000):
    return Trial(pattern.graph, Setup(whole=True, optimized=False), False)(text, steps)


@pytest.mark.parametrize(("source", "cause", "mended", "characters"), CASES)
def test_the_cause_is_true_and_the_fix_cures(source, cause, mended, characters):
    before, after = nestex.compile(source, backend="python"), nestex.compile(mended, backend="python")
    (finding,) = ambiguities(before)
    assert cause in finding.message
    assert as_told(source, finding.fix) == mended
    assert (plainly(before, finding.witness).answered, plainly(after, finding.witness).answered) == (False, True)
    assert ambiguities(after) == []
    texts = ["".join(text) for length in range(6) for text in itertools.product(characters, repeat=length)]
    assert not characters or list(filter(before.fullmatch, texts)) == list(filter(after.fullmatch, texts))
    line = advice_for(unoptimized(source), finding.span, finding.witness)
    assert cause in line
    assert line.endswith(finding.fix)


def test_a_beginning_that_is_shared_through_other_rules():
    source = r"^(?&e)$(?(DEFINE)(?<e>(?&sum)|(?&less))(?<sum>(?&t)\+a)(?<less>(?&t)<a)(?<t>\((?&e)\)|a))"
    (finding,) = ambiguities(nestex.compile(source))
    assert "`(?&sum)` and `(?&less)` share the beginning rule `t`" in finding.message


@pytest.mark.parametrize("source", [r"^(?:a|a)+$", r"^(?:\w|\d)*$", r"^(?:ab|c|ab)*$"])
def test_an_alternative_that_adds_nothing_is_to_be_removed(source):
    assert [finding.fix for finding in ambiguities(nestex.compile(source))] == ["remove the later, which adds nothing"]


def test_a_fix_that_may_lose_texts_says_so():
    (finding,) = ambiguities(nestex.compile(r"^(?:\s+x\s*)*!"))
    assert BLANK in finding.message
    assert "`\\s*+` for `\\s*`, if it never has to give text back" in finding.fix


def test_a_fix_is_in_the_flavors_own_spelling():
    (finding,) = ambiguities(nestex.compile(r"^(a+)+$", flavor="dotnet"))
    assert as_told(r"^(a+)+$", finding.fix) == r"^((?>a+))+$"


def test_combinators_get_their_advice_in_words():
    (finding,) = ambiguities(c.grammar(c.rule("all", c.regex("(?:a+)+") + "b")))
    assert (NESTED in finding.message, finding.fix) == (True, "make it possessive")


@pytest.mark.parametrize("name", ["json_spaced", "wiki_templates", "html"])
def test_following_the_advice_mends_a_first_draft(name):
    pattern, cases = nestex.compile(DRAFTS[name]["pattern"], backend="python"), DRAFTS[name]["cases"]
    assert not all(plainly(pattern, case["text"]).answered for case in cases)
    for _ in range(8):
        inspection = Inspection(pattern)
        inspection.renew_allowance()
        search = Search(inspection)
        if not (diagnosis := next(search.diagnoses(search.conflicts.repeated()), None)):
            break
        pattern = nestex.compile(applied(pattern.pattern, diagnosis.advice.edits), backend="python")
    outcomes = [plainly(pattern, case["text"]) for case in cases]
    assert all(outcome.answered for outcome in outcomes)
    assert [bool(outcome.spans) for outcome in outcomes] == [case["valid"] for case in cases]


@pytest.mark.parametrize("name", ["sql_where", "c_like"])
def test_growth_too_steep_for_a_series_is_still_found(name):
    inspection = Inspection(nestex.compile(DRAFTS[name]["pattern"]))
    inspection.renew_allowance()
    search = Search(inspection)
    assert SHARED in next(search.diagnoses(search.conflicts.repeated())).advice.cause


def span_of(source, part):
    return source.index(part), source.index(part) + len(part)


@pytest.mark.parametrize("part", [r"(?:[a-z]*+|%\d)*", r"[a-z]*+|%\d", r"(?:<(?:[a-z]*+|%\d)*>,)*?", r"[a-z]*+"])
def test_advice_is_the_same_from_any_place_that_is_involved(part):
    source = r"^(?:<(?:[a-z]*+|%\d)*>,)*?!"
    assert EMPTY in advice_for(unoptimized(source), span_of(source, part), "<a>," * 30)


def test_no_advice_that_does_nothing_for_the_text():
    pattern = nestex.compile(r"^(?:\w+\s*)*$", backend="plain")
    assert NESTED in advice_for(pattern, (1, 12), "a" * 40 + "!")
    assert advice_for(pattern, (1, 12), "a " * 400, max_steps=100) is None


@pytest.mark.parametrize("span", [(1, 10), (0, 0), (50, 60), (9, 2), None])
def test_no_advice_where_nothing_is_ambiguous(span):
    assert advice_for(nestex.compile(r"^(?:a|ab)*c"), span, "ab" * 50) is None


def test_no_advice_for_a_lazy_repeat_that_is_already_atomic():
    assert advice_for(nestex.compile(r"(?:<(?>.*?>))*!"), (0, 14), "<a>" * 30) is None


def test_advice_is_one_printable_line():
    line = advice_for(unoptimized("(?x) (?: \x1b+\n | b )* c"), (5, 19), "\x1b" * 30)
    assert (NESTED in line, line.isprintable()) == (True, True)


def test_advice_in_a_large_grammar_looks_at_a_small_part(monkeypatch):
    rules = "".join(f"(?<r{i}>k{i}:(?&r{i + 1})|k{i}=\\((?&r0)\\)|(?&words))" for i in range(300))
    source = rf"^(?&r0)$(?(DEFINE){rules}(?<r300>y)(?<words><(?:(?&word) ?|(?&r0))*>)(?<word>\d+))"
    made = []
    monkeypatch.setattr(advice, "Inspection", lambda *arguments: made.append(Inspection(*arguments)) or made[0])
    assert NESTED in advice_for(unoptimized(source), span_of(source, "(?:(?&word) ?|(?&r0))*"), "<" + "1" * 30)
    assert len(made[0].routes) < 1_500 < sum(1 for _ in nestex.compile(source).graph.nodes())
    assert made[0].steps < 400_000


TAGS = r"<([^>\s]+)[^>]*>(?>\s|(?R))*?</\1>"
NAME = (
    r"`[^>\s]+` and what follows it, `[^>]*`, can match the same text, so it can end anywhere; "
    r"make it possessive: write `[^>\s]++` for `[^>\s]+`"
)


def limit_met(method, source, text, **options):
    with pytest.raises(nestex.LimitError) as caught:
        method(source, text, **options)
    return caught.value


def test_a_limit_blames_the_name_that_can_end_anywhere():
    text, options = "<abcdef>" * 8, {"backend": "plain", "max_steps": 100_000}
    error = limit_met(nestex.search, TAGS, text, **options)
    assert str(error).splitlines() == [
        "the match took more than 100,000 steps; most steps were in (?>\\s|(?R))*? (line 1, column 17 of the pattern)",
        "    <([^>\\s]+)[^>]*>(?>\\s|(?R))*?</\\1>",
        "                    ^^^^^^^^^^^^^",
        "it got as far as line 1, column 65 of the text, where it expected '</' or '<'",
        "    …f><abcdef><abcdef><abcdef><abcdef><abcdef><abcdef>",
        "                                                       ^",
        "hint: make this part less ambiguous, or raise max_steps",
        f"lint: {NAME}",
    ]
    assert nestex.search(as_told(TAGS, error.advice), text, **options) is None


@pytest.mark.parametrize("method", [nestex.search, nestex.fullmatch])
@pytest.mark.parametrize("options", [{"max_steps": 300}, {"backend": "python", "max_steps": 2_000}])
def test_the_advice_holds_for_a_small_limit(method, options):
    assert limit_met(method, TAGS, "<div>" * 30 + "</div>", **options).advice == NAME


def test_the_advice_is_for_the_part_that_the_text_makes_slow():
    source = r"^(?:(?:a+)+;|(?:b+)+,)*$"
    for letter in "ab":
        error = limit_met(nestex.search, source, letter * 40 + "!", backend="plain", max_steps=20_000)
        assert f"write `{letter}++` for `{letter}+`" in error.advice


def test_a_lazy_dot_that_is_atomic_with_its_whole_delimiter_is_sound():
    assert repr(nestex.compile(r"(?s)^(?>\[(=*)\[.*?\]\1\]);$").lint()) == "[]"


@pytest.mark.parametrize(
    ("opener", "closer"),
    [
        (r"\[(=*)\[", r"\]\1\]"),
        (r"\[=*\[", r"\]=*\]"),
        (r'r(#*)"', r'"\1'),
        (r'R"(\w*)\(', r'\)\1"'),
        (r"\$(\w*)\$", r"\$\1\$"),
        (r"(`+)", r"\1(?!`)"),
    ],
)
def test_a_closing_delimiter_of_several_parts_is_taken_whole(opener, closer):
    def overruns(source):
        return [finding for finding in nestex.compile(source).lint() if finding.code == "lazy-dot-overrun"]

    loose, mended = f"^{opener}.*?{closer};", f"^{opener}(?>.*?{closer});"
    (finding,) = overruns(loose)
    assert finding.fix.endswith(f"`(?>.*?{closer})`")
    assert (bool(nestex.search(loose, finding.witness)), nestex.search(mended, finding.witness)) == (True, None)
    assert overruns(mended) == overruns(f"^(?>{opener}.*?{closer});") == []


@pytest.mark.parametrize(("source", "ending"), [(r"^(?:a|a)+$", "does not"), (r"^(?:a|a(*THEN))+$", "may too")])
def test_a_finding_says_whether_nestex_is_slow_too(source, ending):
    assert ambiguities(nestex.compile(source))[0].message.endswith(f"exponential time; nestex itself {ending}")


def test_a_trial_counts_the_same_steps_when_it_is_hurried():
    graph, setup = nestex.compile(TAGS).graph, Setup(optimized=False)
    slow, quick = Trial(graph, setup, False), Trial(graph, setup, False)
    quick.hurry()
    runs = [("<abc>" * turns + "</a>", 20_000) for turns in range(9)]
    assert [slow(*run) for run in runs] == [quick(*run) for run in runs]
    assert {slow(*run).answered for run in runs} == {True, False}


@pytest.mark.parametrize(
    ("options", "fix"),
    [
        ("with RECURSIVE? ;", "write `(?: RECURSIVE )?`"),
        (r"int \[\]", r"write `\[ \]`"),
        ("& (?&s) | (?&s) & (?&s) | (?&s) && (?&s)", "write `&(?!&)`"),
    ],
)
def test_the_fix_for_a_trap_passes_its_trial(options, fix):
    source = rf"(?&s) (?(DEFINE) (?<s> {options} | x )) (?(TOKENS) (?<_skip> \s ))"
    assert [finding.fix for finding in nestex.compile(source, flavor="nestex").lint()] == [fix]


def test_an_alternative_is_not_to_be_moved_where_that_changes_nothing():
    fixes = [nestex.compile(source).lint()[0].fix for source in (r"^(?:\w+|if)$", r"^(?:if|(?:\w+|if)\b)$")]
    assert [fix.partition(" before")[0] for fix in fixes] == ["remove it, or move it", "remove it"]


def test_the_lua_grammar_is_blamed_for_what_its_statements_share():
    rows = map(json.loads, (Path(__file__).parents[2] / "data/languages.jsonl").read_text("utf-8").splitlines())
    findings = nestex.compile(next(row["plain"] for row in rows if row["name"] == "lua")).lint()
    assert {finding.fix for finding in findings} == {"put what they share once, before them"}
    assert "share the beginning rule `_primary`" in findings[0].message
