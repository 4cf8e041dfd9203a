"""Translations run on the real engines."""

import itertools
import random
import re

import pytest
from engines.live import NO_VERDICT, Engine
from random_patterns import random_pattern, random_subject
from scores import CASES, read
from test_respell import TRANSLATIONS

import nestex
from nestex import formats
from nestex.translator.analysis import Analysis

pytestmark = pytest.mark.filterwarnings("ignore::nestex.TranslationWarning")
TARGETS = ["pcre2", "pcre", "perl", "ruby", "onig", "regex"]


@pytest.fixture(scope="module")
def search():
    """The overall match that a real engine finds, as the drivers write it."""
    started = {}

    def ask(flavor, pattern, subject):
        if flavor == "regex":
            found = pytest.importorskip("regex").search(pattern, subject, timeout=5)
            return "{},{}".format(*found.span()) if found else "nomatch"
        if flavor not in started:
            engine = Engine(flavor)
            engine.require()
            started[flavor] = engine
        return started[flavor].search(pattern, subject).split()[0]

    yield ask
    for engine in started.values():
        engine.close()


@pytest.mark.parametrize(("source", "target", "pattern", "expected", "subjects"), TRANSLATIONS)
def test_the_listed_translations_find_the_same(search, source, target, pattern, expected, subjects):
    if search(source, pattern, "") == "unsupported":  # that driver cannot carry \x or \u, even in a comment
        source = "pcre2-10.42"
    answers = [search(source, pattern, subject) for subject in subjects]
    assert "compile-error" not in answers
    assert [search(target, expected, subject) for subject in subjects] == answers


@pytest.mark.parametrize(("source", "target"), list(itertools.permutations(TARGETS, 2)))
def test_generated_patterns(search, source, target):
    rng, translated = random.Random(f"{source} {target}"), 0
    while translated < 8:
        pattern = random_pattern(rng, [source])
        if Analysis(pattern.graph).left_recursive:  # `regex` would run out of memory
            continue
        try:
            text = nestex.translate(pattern, target=target)
        except nestex.UnsupportedError:
            continue
        translated += 1
        for subject in (random_subject(rng)[:10] for _ in range(5)):
            # Where an engine departs from its own rules, a translation follows the rules.
            found, answer = search(source, pattern.pattern, subject), search(target, text, subject)
            if found[0].isdigit() or found == "nomatch":
                modelled = pattern.search(subject)
                allowed = (found, "{},{}".format(*modelled.span()) if modelled else "nomatch", *NO_VERDICT)
                assert answer in allowed, (pattern, text, subject)


@pytest.mark.parametrize("target", ["ruby", "perl", "regex"])
@pytest.mark.parametrize(
    ("name", "good", "bad"),
    [
        ("json", '{"a": [1, -2.5e3, "é", null]}', '{"a": [1,]}'),
        ("sexpr", "(a 'b (c)) ; d", "(a (b)"),
        ("email", "A (x (y)) <a.b@c.d>", "a..b@c"),
        ("toml", "[a]\nb = [1, {c = 2}]\n", "b = [1,,]"),
        ("xml", "<a x='1' y='2'><é/><b>t</b></a>", "<a><b></a></b>"),
    ],
)
def test_the_formats(search, target, name, good, bad):
    text = nestex.translate(formats.load(name), target=target)
    assert [search(target, text, subject) for subject in (good, bad)] == [f"0,{len(good)}", "nomatch"]


@pytest.mark.parametrize(
    ("source", "target"), [("pcre2", "ruby"), ("ruby", "pcre2"), ("pcre", "perl"), ("pcre2", "regex")]
)
def test_the_recorded_cases(search, source, target):
    cases = read(CASES / "generated.jsonl")
    cases = [case for case in cases if case["expect"].get(source, "compile-error") != "compile-error"]
    agreed, plain = [], []
    for pattern, group in itertools.groupby(cases, lambda case: case["pattern"]):
        try:
            text = nestex.translate(pattern, source, target)
        except nestex.UnsupportedError:
            text = None
        plain += [] if re.search(r"\\[1-9k]|\(\?\(", pattern) else [text is not None]
        for case in group if text else ():
            expected = case["expect"][source]
            expected = expected if isinstance(expected, str) else "{},{}".format(*expected[0])
            agreed.append(search(target, text, case["subject"]) == expected)
    print(f"{source} to {target}: {sum(agreed)} of {len(agreed)} agree, {sum(plain)} of {len(plain)} translated")
    assert sum(agreed) >= 0.995 * len(agreed)
    assert sum(plain) >= 0.95 * len(plain) > 0
