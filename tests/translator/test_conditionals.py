"""Conditionals that take the options of a group for their own."""

from dataclasses import replace

import pytest
from engines.live import Engine, our_answer

import nestex
from nestex.grammar.flavors import FLAVORS, Flavor

SUBJECTS = ["1", "1x", "1y", "1z", "-1", "-1x", "-1y", "-1z"]
BODIES = [
    "(?:x|y)",
    "(?:(?:x|y))",
    "(?:x|y|z)",
    "(?:x|y)|z",
    "(?:x|y)|",
    "(?i:x|y)",
    "(?i)x|y",
    "(?:x|y){1}",
    "(?:x|y){1,1}?",
    "(?:x|y){1}+",
    "(?:x|y)?",
    "(?:x|y)(?#c)",
    "(?:x|y)(?:)",
    "(?>x|y)",
    "(?:x|)",
    "(?:|y)",
    "(?:x|(?:y|z))",
    "(?:(?:x|y){1})",
    "(?:(?:x|y)){1}",
    "(?:x|y|z){1}",
]
PATTERN = r"^(-)?\d(?(1)(?:x|y))$"


@pytest.fixture(scope="module", params=["ruby", "onig"])
def engine(request):
    engine = Engine(request.param)
    engine.require()
    yield engine
    engine.close()


def test_the_flavors_agree_with_their_engines(engine):
    for pattern in (rf"\A(-)?\d(?(1){body})\z" for body in BODIES):
        for subject in SUBJECTS:
            assert our_answer(engine.flavor, pattern, subject) == engine.search(pattern, subject), (pattern, subject)


@pytest.mark.filterwarnings("ignore::nestex.TranslationWarning")
def test_a_translation_keeps_the_options_where_they_are(engine):
    for pattern in (rf"\A(-)?\d(?(1){body})\z" for body in [*BODIES, "(?i)(?:x|y)", "(?(?=x)x|y)", "(?i:x|y){1}"]):
        text = nestex.translate(pattern, "pcre2", engine.flavor)
        for subject in SUBJECTS:
            assert engine.search(text, subject) == our_answer("pcre2", pattern, subject), (text, subject)


@pytest.mark.parametrize("target", ["pcre2", "onig"])
def test_a_translation_from_ruby(target):
    assert "(?(1)x|y)" in nestex.translate(PATTERN, "ruby", target)


def test_lint_warns_and_its_fix_works():
    def faults(pattern, flavor):
        findings = nestex.compile(pattern, flavor=flavor).lint()
        return [pattern[slice(*finding.span)] for finding in findings if finding.code == "engine-fault"]

    fixed = PATTERN.replace("y))", "y)|)")
    assert faults(PATTERN, "ruby") == ["(?(1)(?:x|y))"]
    assert faults(PATTERN, "onig") == faults(fixed, "ruby") == faults(r"(a)?(?(1)x|y)", "ruby") == []
    assert [text for text in SUBJECTS if nestex.match(fixed, text, flavor="ruby")] == ["1", "-1x", "-1y"]


def test_compare_names_the_trait():
    _, ruby = nestex.compare(PATTERN, "1y", ["pcre2", "ruby"]).agreements
    assert [difference.trait for difference in ruby.differences] == ["branches"]


@pytest.mark.parametrize(("name", "matched"), [("ruby", "1y"), ("mine", "1")])
def test_a_flavor_pickled_before_the_trait(name, matched):
    state = vars(replace(FLAVORS["ruby"], name=name)).copy()
    del state["branches"]
    old = object.__new__(Flavor)
    old.__setstate__(state)
    assert nestex.match(PATTERN, matched, flavor=old)
