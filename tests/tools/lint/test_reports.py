"""What `lint` returns, and that it copes with every kind of pattern."""

import dataclasses
import json
import pickle
import re
import runpy

import pytest
from folders import ROOT

import nestex
from nestex import combinators as c

MANUAL = (ROOT / "docs" / "lint.md").read_text(encoding="utf-8").replace(r"\|", "|")
TABLE = re.findall(r"^\| `([a-z-]+)` \| `([^`]*)`(?: in `(\w+)`)? \| `([^`]*)` \| [a-z]", MANUAL, re.M)
CAUSES = re.findall(r"^\| [A-Z][a-z ]+ \| `([^`]*)` \| `([^`]*)` \|$", MANUAL, re.M)


def codes(pattern):
    return [finding.code for finding in pattern.lint()]


def test_the_manual_lists_thirteen_codes_with_true_examples():
    assert len(TABLE) == 13
    for code, example, flavor, mended in TABLE:
        assert codes(nestex.compile(example, flavor=flavor or "pcre2")) == [code]
        assert codes(nestex.compile(mended, flavor=flavor or "pcre2")) == []


def test_the_manual_lists_nine_causes_of_ambiguity_with_true_examples():
    assert len(CAUSES) == 9
    for example, mended in CAUSES:
        assert "exponential-ambiguity" in codes(nestex.compile(example))
        assert codes(nestex.compile(mended)) == []


@pytest.mark.parametrize("name", nestex.formats.NAMES)
def test_formats_are_clean(name):
    assert nestex.formats.load(name).lint() == []


def test_balanced_is_clean():
    assert nestex.formats.balanced("(", ")", quotes="\"'").lint() == []


def test_a_fault_planted_in_a_large_format_is_found():
    source = nestex.formats.source("xml")
    faulty = source.replace("[A-Za-z] [A-Za-z0-9._-]* )", "(?: [A-Za-z]+ -? )+ )")
    assert faulty != source
    assert codes(nestex.compile(faulty)) == ["exponential-ambiguity"]


def test_findings_are_frozen_and_pickle():
    findings = nestex.compile(r"^a(?R)?z$").lint()
    with pytest.raises(dataclasses.FrozenInstanceError):
        findings[0].code = "other"
    restored = pickle.loads(pickle.dumps(findings))
    assert (restored, restored.pattern, str(restored)) == (findings, findings.pattern, str(findings))


def test_the_report_points_at_each_place_in_order():
    report = nestex.compile("(?&a)(?(DEFINE)\n (?<b>y)\n (?<a>x(?&a)))", nestex.X).lint()
    assert str(report).splitlines()[:5] == [
        "2:2: unused-rule: rule `b` is never used",
        "     (?<b>y)",
        "     ^^^^^^^",
        "  fix: call it, or remove it",
        "3:8: endless-recursion: rule `a` can never match: every way through it calls itself again",
    ]


def test_control_characters_are_not_printed():
    findings = nestex.compile("\x1b|\x1b").lint()
    assert findings[0].witness == "\x1b"
    assert "\x1b" not in str(findings) + str(findings[0])


def test_a_bytes_pattern_gets_a_bytes_witness():
    (finding,) = nestex.compile(rb"^\xff(?R)?\x00").lint()
    assert finding.witness == b"\xff\xff\x00\x00"


def test_combinators_have_no_spans():
    total = c.rule("sum", c.call("sum") + "+1" | "1" | "1")
    findings = c.grammar(total).lint()
    assert [(finding.code, finding.span) for finding in findings] == [
        ("left-recursion", None),
        ("unreachable-alternative", None),
    ]
    assert str(findings).startswith("left-recursion: rule `sum`")


def test_definitions_are_checked_from_their_own_rules():
    pattern = nestex.compile(r"(?(DEFINE)(?<word>\w+)(?<sum>(?&sum)\+(?&word)|(?&word)))")
    (finding,) = pattern.lint()
    assert finding.message.endswith("(starting at rule `sum`)")
    with pytest.raises(nestex.InfiniteRecursionError):
        pattern.rule("sum").search(finding.witness)
    assert (codes(pattern.rule("sum")), codes(pattern.rule("word"))) == (["left-recursion"], [])


def test_a_thousand_rules():
    rules = "".join(f"(?<r{i}>k{i}:(?&r{i + 1})|k{i}=\\((?&r0)\\))" for i in range(1000))
    pattern = nestex.compile(rf"^(?&r0)$(?(DEFINE){rules}(?<r1000>(?&r1000)x|y)(?<spare>z))", backend="python")
    assert codes(pattern) == ["left-recursion", "unused-rule"]


def test_deep_nesting_and_huge_counts():
    assert codes(nestex.compile("(?:x|y" * 900 + "(?:z|z)" + ")" * 900 + "$")) == ["unreachable-alternative"]
    assert codes(nestex.compile(r"^((a{60000}){60000}(?R)?)$|^b", flavor="perl")) == []


def test_workloads():
    workloads = runpy.run_path(str(ROOT / "benchmarks/workloads.py"))["build"](100)
    findings = {name: codes(nestex.compile(workload.pattern)) for name, workload in workloads.items()}
    assert {name: found for name, found in findings.items() if found} == {"palindromes": ["flavor-dependent"]}


def test_outside_patterns_get_places_within_them(shared):
    lines = [line for path in sorted((shared / "cases").glob("suite-*")) for line in path.read_bytes().splitlines()]
    for case in map(json.loads, lines[::25]):
        try:
            pattern = nestex.compile(case["pattern"], flavor=next(iter(case["expect"])), backend="python")
        except nestex.PatternError:
            continue
        assert all(0 <= finding.span[0] <= finding.span[1] <= len(case["pattern"]) for finding in pattern.lint())
