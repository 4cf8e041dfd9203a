"""Every tool, over generated patterns: it may refuse one with an error of nestex's own, but it may not crash."""

import random
import warnings
from functools import partial

import pytest
from effort import effort
from random_patterns import ANCHORS, ATOMS, Writer, random_subject

import nestex
from nestex.tools.translate import TARGETS

FLAVORS = ["pcre2", "pcre2", "pcre", "perl", "ruby", "onig", "regex", "dotnet", "boost"]
RECURSIVE = {"pcre2", "pcre", "perl", "ruby", "onig", "regex"}
# Parts that match at the edge of the text, nothing, anything, or at the ends of Unicode.
EDGES = [*ANCHORS, r"\z", r"\Z", r"\G", r"(?:\n|\z)", "(?:$|,)", "(?:^|a)", r"(?![\s\S])", "(?!)"]
ODD = [*ATOMS, r"\s*", r"\n", "#.*", ".*?", r"[^\s\S]", r"[\s\S]", "(?:)", r"\x00", "\U0010ffff", "(?i:ß)", r"\(", '"']


def shown(thing):
    return repr(thing), str(thing), thing._repr_html_() if hasattr(thing, "_repr_html_") else None


def translated(pattern, target):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", nestex.TranslationWarning)
        return nestex.translate(pattern, target=target, depth=None if target in RECURSIVE else 2)


def tools(pattern, text, rng):
    flavors = [pattern.flavor, *rng.sample(sorted(nestex.FLAVORS), 2)]
    found = {
        "lint": pattern.lint,
        "compare": partial(nestex.compare, pattern.pattern, text, flavors, max_steps=2_000),
        "to_python": pattern.to_python,
        "to_peg": pattern.to_peg,
        "examples": partial(pattern.examples, 2),
        "diagram": pattern.diagram,
        "pattern": lambda: pattern,
        "graph": lambda: pattern.graph,
        "match": partial(pattern.search, text, partial=True, max_steps=2_000),
        "parse": partial(pattern.parse, text, max_steps=2_000),
        "errors": partial(pattern.errors, text, 3, max_steps=2_000),
        "trace": partial(pattern.trace, text, max_events=50),
    }
    targets = TARGETS if isinstance(text, str) else ()
    return found | {f"translate to {target}": partial(translated, pattern, target) for target in targets}


def samples(seed):
    rng = random.Random(seed)
    while True:
        flavor, text = rng.choice(FLAVORS), random_subject(rng)[:12]
        source = Writer(rng, flavor, rng.random() < 0.5, ODD, EDGES).pattern()
        source = rng.choice(["{}", "{}", "(?:{})*", r"^(?:\s*(?:{}))+$", "(?x){}"]).format(source)
        if rng.random() < 0.1:
            source, text = source.encode(), text.encode()
        try:
            if len(source) < 90:
                pattern = nestex.compile(source, flavor=flavor, backend="python")
                yield pattern, text, tools(pattern, text, rng)
        except nestex.PatternError:
            continue


def answers(tool):
    try:
        shown(tool())
    except nestex.Error as error:
        shown(error)
        return False
    return True


def test_no_tool_crashes():
    count, answered = effort(8, 1_000), {}
    for _, (pattern, text, found) in zip(range(count), samples(8), strict=False):
        for name, tool in found.items():
            try:
                answered[name] = answered.get(name, 0) + answers(tool)
            except Exception as error:
                raise AssertionError(f"{name} crashed on {pattern!r} and {text!r}") from error
    assert answered["lint"] == answered["compare"] == count
    assert all(answered.values()), answered


@pytest.mark.parametrize("end", [r"\z", "$", r"(?![\s\S])"])
def test_lint_takes_an_option_that_matches_only_at_the_end(end):
    findings = nestex.compile(rf"(?:\s*(?:\n|{end}))*").lint()
    assert "exponential-ambiguity" in [finding.code for finding in findings]
