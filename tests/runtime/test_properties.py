"""Generated patterns: the back ends, the optimizations, a naive matcher and `re` must all agree."""

import re
from contextlib import suppress
from functools import partial

import pytest
from hypothesis import Phase, given, note, settings
from hypothesis import strategies as st
from naive import Naive, UndecidedError
from random_patterns import Writer, everything, random_pattern, random_subject, variant

import nestex
from nestex.translator import graph as g
from nestex.translator.analysis import Analysis
from nestex.translator.plan import EVERY_OPTIMIZATION, Optimization

CALLING = ["pcre2", "pcre2-10.42", "pcre", "perl", "perl-5.18", "ruby", "onig", "regex"]
EVERY_KIND = [*CALLING, "pcre2", "perl", "dotnet", "boost", "boost-1.59", "jgsoft"]
unshrunk = partial(settings, phases=[Phase.generate])  # a seed has no smaller form
randoms = st.randoms(use_true_random=True)


def subjects(rng, pattern, count=8):
    for _ in range(count):
        text = random_subject(rng)
        note(f"{pattern!r} on {text!r}")
        yield text


def agree(reference, other, texts, wording=True):
    for text in texts:
        try:
            expected = everything(reference, text, wording=wording)
        except nestex.LimitError:
            continue
        assert everything(other, text, 1_000_000, wording) == expected, (reference, text)


def agree_with_naive(rng, backend):
    pattern = random_pattern(rng, CALLING)
    if pattern.graph.precondition:
        return
    pattern = variant(pattern, backend, EVERY_OPTIMIZATION)
    for text in subjects(rng, pattern):
        for whole in False, True:
            try:
                expected = Naive(pattern.graph, text).search(whole)
                found = (pattern.fullmatch if whole else pattern.search)(text, max_steps=1_000_000)
            except (UndecidedError, RecursionError):
                continue
            assert (found and found.regs) == (expected and expected[0]), (pattern, text, whole)
            for group in range(1, pattern.groups + 1) if found else ():
                assert found.spans(group) == [entry[1:] for entry in expected[1] if entry[0] == group]


@unshrunk(max_examples=500)
@given(randoms)
def test_python_agrees_with_the_naive_matcher(rng):
    agree_with_naive(rng, "python")


@unshrunk(max_examples=40)
@given(randoms)
def test_native_agrees_with_the_naive_matcher(rng):
    pytest.importorskip("llvmlite")
    agree_with_naive(rng, "native")


@unshrunk(max_examples=30)
@given(randoms)
def test_the_back_ends_agree(rng):
    pytest.importorskip("llvmlite")
    pattern = random_pattern(rng, EVERY_KIND, exotic=True)
    agree(pattern, variant(pattern, "native", EVERY_OPTIMIZATION), subjects(rng, pattern))


@unshrunk(max_examples=500)
@given(randoms)
def test_optimizations_change_no_span_capture_tree_or_error(rng):
    pattern = random_pattern(rng, EVERY_KIND, exotic=rng.random() < 0.4)
    enabled = EVERY_OPTIMIZATION if rng.random() < 0.7 else Optimization(rng.randint(1, EVERY_OPTIMIZATION.value))
    note(enabled)
    agree(variant(pattern), variant(pattern, "python", enabled), texts := list(subjects(rng, pattern)), wording=False)
    # These two change which readings of a text are met first, and an error is worded from the first few.
    enabled &= ~(Optimization.FACTOR | Optimization.COVER)
    agree(variant(pattern), variant(pattern, "python", enabled), texts[:4])


@unshrunk(max_examples=600)
@given(randoms)
def test_prediction_where_ways_begin_alike(rng):
    """Many short subjects for each pattern: a wrong FIRST or FOLLOW set shows on only a few."""
    atoms = ["a", "a", "b", "c", "ab", "ac", "aa", "ba", "abc", "[ab]", "[^a]", "[bc]"]
    tests = ["$", r"\b", "(?=a)", "(?!b)", "(?=ab)", "(?!ab)", "(?!a|bc)", "(?<=a)", "(?=a|bc)", "(?=a?b)"]
    writer = Writer(rng, "perl", False, atoms, tests)
    if rng.random() < 0.5:
        source = writer.pattern()
    else:
        writer.groups = 0
        source = f"(?:{writer.choice(1)}){rng.choice(['*', '+', '*?', '*+', '++', '{1}+'])}{writer.sequence(1)}"
    with suppress(nestex.PatternError, nestex.MatchError):
        optimized = nestex.compile(source, flavor=rng.choice(["perl", "pcre"]), backend="python")
        both = optimized, variant(optimized)
        for _ in range(50):
            text = "".join(rng.choices("abc", k=rng.randint(0, 5)))
            found = [(run.fullmatch(text, max_steps=5000), *run.finditer(text, max_steps=5000)) for run in both]
            assert [m and m.regs for m in found[0]] == [m and m.regs for m in found[1]], (optimized, text)


def shared_with_re(rng):
    """A pattern that means the same in both: they differ on repeats of what can be empty, `^` and `\\B`."""
    while True:
        source = Writer(rng, "re", exotic=False).pattern()
        try:
            theirs, ours = re.compile(source, re.ASCII), nestex.compile(source, backend="python")
        except (re.error, nestex.PatternError):
            continue
        repeats = [node for node in ours.graph.nodes() if isinstance(node, g.Repeat)]
        possessive_group = re.search(r"\)([?*+]|\{[\d,]+\})\+", source)  # `re` keeps stale captures there
        if not (possessive_group or re.search(r"\(\?m:\^|\\B", source)) and not any(
            Analysis(ours.graph).nullable(repeat.body) for repeat in repeats
        ):
            return theirs, ours


@unshrunk(max_examples=300)
@given(randoms)
def test_agrees_with_re_on_the_syntax_they_share(rng):
    theirs, ours = shared_with_re(rng)
    for text in subjects(rng, ours, 6):
        text = text[:12]
        for method in "search", "match", "fullmatch":
            expected, found = getattr(theirs, method)(text, 1), getattr(ours, method)(text, 1)
            assert (found and found.regs) == (expected and expected.regs)
        assert ours.findall(text) == theirs.findall(text)
        assert ours.split(text) == theirs.split(text)
        assert ours.subn(r"<\g<0>>", text) == theirs.subn(r"<\g<0>>", text)
