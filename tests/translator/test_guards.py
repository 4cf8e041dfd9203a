"""For each fault of data/faults.toml, a case that goes wrong with it. helpers/plant.py plants them."""

import pytest
from folders import ROOT
from plant import FAULTS
from random_patterns import everything, variant

import nestex
from nestex.tools.reentry import Reentry
from nestex.translator.facts.lookahead import COMMITS, Lookahead
from nestex.translator.plan import EVERY_OPTIMIZATION, Optimization

EITHER = "(?:a|ab)"
CASES = {
    "accept-in-line": ("pcre2", r"(?1)c(?(DEFINE)(a(*ACCEPT)b))", "ac"),
    "factor-past-verbs": ("pcre2", r".??(?:(?>a(*THEN)b)c|(?>a(*THEN)b)d)", "aabc"),
    "cover-past-then": ("pcre2", r"(?:(?:a(*THEN)x)?a|y)b|ab", "ab"),
    "cover-acting-look": ("perl", r"(?:|(?=b(*COMMIT)x))bc|.", "b"),
    "lazy-run": ("pcre2", r"a+?", "aa"),
    "list-backwards": ("regex", r"(?<=((?:a|aa)(?:,(?:a|aa))*))b", "a,aab"),
    "list-of-empties": ("pcre2", r"a?(?:b?a?)*", "bb"),
    "narrow-by-lookbehind": ("regex", r"(?<=a).", "ab"),
    "factor-in-atomic": ("pcre2", f"(?>{EITHER}c|{EITHER}b)", "abc"),
    "factor-any-end": ("pcre2", f"{EITHER}c|{EITHER}b", "abc"),
    "factor-over-rival": ("pcre2", r"ab|(?i:ac)|acd", "acd"),
    "single-run": ("pcre2", r"(?>[ab]*b)b", "abb"),
    "peel-backwards": ("regex", r"(?<=(?>a(?:b|cb)))d", "acbd"),
    "single-open-look": ("pcre2", r"(?|(*napla:(a|ab))\1c|(*napla:(a|ab))\1b)", "abc"),
    "cover-lazy-loop": ("pcre2", r"(?:(ab)*?)*c", "ababc"),
    "unwrap-lazy": ("pcre2", r"(?>a+?)b", "aab"),
    "unwrap-empty-option": ("pcre2", r"(?>|a)b", "ab"),
    "skip-contested": ("pcre2", r"(?:[ac]|ab)*d", "abd"),
    "subsume-read-group": ("pcre2", r"(a+)b\1$", "aaba"),
    "subsume-counted-run": ("pcre2", r"a{1,2}b", "aaab"),
    "prefix-past-run": ("pcre2", r"a+bc", "aabc"),
    "words-partly-caseless": ("pcre2", "".join(f"a{n}x|" for n in range(100, 160)) + "(?i:ab)", "A100x"),
    "first-past-look": ("pcre2", r"(?=a?)b|c", "b"),
    "follow-open-look": ("pcre2", r"(*napla:(a+))\1ab", "aab"),
    "cover-past-possessive": ("pcre2", r"(?:a*+|)ab", "ab"),
    "cover-empty-iteration": ("pcre2", r"(?:|b)*c", "bc"),
    "cover-past-tests": ("pcre2", r"(?:(?=.c)|)ab", "ab"),
    "cover-one-caller": ("pcre2", r"(?&w)a*b|x(?&w)ac(?(DEFINE)(?<w>a+|\((?&w)\)))", "xaac"),
    "plain-read-group": ("pcre2", r"(?:a|(a))(?(1)b|c)", "ab"),
    "sweep-empty-match": ("pcre2", r"a*", "b"),
    "sweep-unset-reference": ("pcre2", r"(?:(x)|a)\1bc", "abd"),
    "sweep-unknown-dies": ("ruby", r"(?~ab)c", "ac"),
    "sweep-long-run": ("pcre2", r"(?:ax|a)b*c", "a" + "b" * 400 + "c"),
    "sweep-stale-groups": ("ruby", r"(){0}\g<1>x(?>(?:\g<1>|a|b|abb){0,2}(?<=b))c", "xabbc"),
    "sweep-moves-origin": ("pcre2", r"\Gb|c", "ab"),
    "sweep-no-undo": ("pcre2", r"(?:(a)x|a)(?(1)y|b)", "ab"),
    "sweep-forbidden-empty": ("pcre2", r"a*?", "aa"),
    "sweep-unset-group": ("pcre2", r"(?:(x)|a)\1b|a", "ab"),
    "sweep-unknown-forgets": ("ruby", r"(?:a|ab)(?~b)c", "abc"),
    "sweep-stale-frame": ("pcre2", r"(?:(?1))*c(?(DEFINE)(a?))", "aac"),
    "sweep-no-restore": ("pcre2", r"((.)(?1)?\2)", "abba"),
    "sweep-any-atomic-match": ("pcre2", r"(?<r>(?>(?:ax(?&r)|a)y?|ab))c", "abc"),
    "sweep-late-failures": ("pcre2", r"(?<r>(?>a|abc(?&r)))x", "abcz"),
    "sweep-lookahead-ignored": ("pcre2", r"(?!ab|ac)a.|.", "ab"),
    "sweep-last-way": ("pcre2", r"(?:(a)|(?:(.)))b*c", "abc"),
    "sweep-abandoned-loses": ("pcre2", r"ab*c|a", "abbbbc"),
    "sweep-series-moves-origin": ("pcre2", r"\G(?:(a)|ab)|.", "aaab"),
    "sweep-loose-verdict": ("pcre2", r"(?&r)c(?(DEFINE)(?<r>(?>a|ab|x(?&r))))", "abc"),
    "sweep-skipped-reach": ("pcre2", r"abcx|(?&e)(?(DEFINE)(?<e>(?(2)a|(?:abz|)()(?&e))))", "abc"),
    "sweep-private-group": ("pcre2", r"(a|b)\1c|.", "abc"),
    "sweep-stale-part": ("pcre2", r"(?>(a?|x))(?(1)b|c)", "b"),
    "sweep-one-caller": ("pcre2", r"(?:(?2)b|a(?1)c)(?(DEFINE)(x(?1)?y)(a(?1)|z(?2)))", "axyc"),
    "sweep-capture-position": ("pcre2", r"a(.)\1", "abb"),
    "sweep-prefix-order": ("pcre2", r"(?2)b(?(DEFINE)(|a|c(?1)c)((?1)(?1)x?|c(?2)))", "ab"),
}


@pytest.mark.parametrize("name", CASES)
def test_it_changes_no_answer(name):
    flavor, source, text = CASES[name]
    pattern = nestex.compile(source, flavor=flavor)
    expected = everything(variant(pattern), text, 100_000, wording=False)
    swept = [variant(pattern, "python", on, sweeps_eagerly=True) for on in (EVERY_OPTIMIZATION, Optimization.SWEEP)]
    for run in variant(pattern, "python", EVERY_OPTIMIZATION), *swept * 3:  # the kinds of sweep take turns
        assert everything(run, text, 1_000_000, wording=False) == expected, run._settings


def test_an_iteration_below_the_count_does_not_end_an_atomic_group():
    with pytest.raises(nestex.UnsupportedError, match="atomic part"):
        nestex.translate(r"(?>(?:a++){2})", target="re2")
    plan = nestex.compile("(?:ab){2}")._plain.programs.plan
    assert not Lookahead(plan).ways(plan.routines[0].body, COMMITS)[0] & COMMITS


@pytest.mark.parametrize("source", [EITHER, "(?>a+?)|a++"])
def test_a_rule_with_two_ends_is_not_taken_for_settled(source):
    reentry = Reentry(nestex.compile(f"(?&s)(?(DEFINE)(?<s>{source}))").graph, whole=False, guarded=False)
    assert not reentry.has_one_end(reentry.bodies[1])


@pytest.mark.parametrize("name", FAULTS)
def test_the_fault_can_still_be_planted(name):
    file, guard, _ = FAULTS[name]
    assert (ROOT / file).read_text(encoding="utf-8").count(guard) == 1
