"""Generated patterns: the back ends, the optimizations, a naive matcher and `re` must all agree."""

import re

import pytest
from effort import effort
from hypothesis import Phase, given, note, seed, settings
from hypothesis import strategies as st
from naive import Naive, UndecidedError
from random_patterns import Writer, everything, random_pattern, random_subject, variant

import nestex
from nestex.translator import graph as g
from nestex.translator.analysis import Analysis
from nestex.translator.plan import EVERY_OPTIMIZATION, Optimization

CALLING = ["pcre2", "pcre2-10.42", "pcre", "perl", "perl-5.18", "ruby", "onig", "regex"]
EVERY_KIND = [*CALLING, "pcre2", "perl", "dotnet", "boost", "boost-1.59", "jgsoft"]


def compares(examples, at_least):
    """Makes a test of a function that takes a `Random` and says how many comparisons it made."""

    def make(compare):
        def test():
            counts = []

            @settings(max_examples=examples, phases=[Phase.generate])  # a seed has no smaller form
            @seed(compare.__name__)
            @given(st.randoms(use_true_random=True))
            def each(rng):
                counts.append(compare(rng))

            each()
            assert sum(counts) >= at_least * examples

        test.__doc__ = compare.__doc__
        return test

    return make


def subjects(rng, pattern, count=8):
    for _ in range(count):
        text = random_subject(rng)
        note(f"{pattern!r} on {text!r}")
        yield text


def agree(reference, other, texts, wording=True):
    compared = 0
    for text in texts:
        try:
            expected = everything(reference, text, wording=wording)
        except nestex.LimitError:
            continue
        assert everything(other, text, 1_000_000, wording) == expected, (reference, text)
        compared += 1
    return compared


def agree_with_naive(rng, backend):
    pattern = random_pattern(rng, CALLING)
    if pattern.graph.precondition:
        return 0
    pattern, compared = variant(pattern, backend, EVERY_OPTIMIZATION), 0
    for text in subjects(rng, pattern):
        for whole in False, True:
            try:
                expected = Naive(pattern.graph, text).search(whole)
            except (UndecidedError, RecursionError):
                continue
            found = (pattern.fullmatch if whole else pattern.search)(text, max_steps=1_000_000)
            compared += 1
            assert (found and found.regs) == (expected and expected[0]), (pattern, text, whole)
            for group in range(1, pattern.groups + 1) if found else ():
                assert found.spans(group) == [entry[1:] for entry in expected[1] if entry[0] == group]
    return compared


@compares(effort(150, 500), at_least=8)
def test_python_agrees_with_the_naive_matcher(rng):
    return agree_with_naive(rng, "python")


@compares(effort(8, 40), at_least=8)
def test_native_agrees_with_the_naive_matcher(rng):
    pytest.importorskip("llvmlite")
    return agree_with_naive(rng, "native")


@compares(effort(80, 500), at_least=8)
def test_the_native_interpreter_agrees_with_the_naive_matcher(rng):
    pytest.importorskip("llvmlite")
    return agree_with_naive(rng, "interpreter")


@compares(effort(40, 500), at_least=4)
def test_the_native_interpreter_agrees_with_python(rng):
    pytest.importorskip("llvmlite")
    pattern = random_pattern(rng, EVERY_KIND, exotic=True)
    return agree(pattern, variant(pattern, "interpreter", EVERY_OPTIMIZATION), subjects(rng, pattern))


@compares(effort(6, 30), at_least=4)
def test_the_back_ends_agree(rng):
    pytest.importorskip("llvmlite")
    pattern = random_pattern(rng, EVERY_KIND, exotic=True)
    return agree(pattern, variant(pattern, "native", EVERY_OPTIMIZATION), subjects(rng, pattern))


@compares(effort(100, 500), at_least=8)
def test_optimizations_change_no_span_capture_tree_or_error(rng):
    pattern = random_pattern(rng, EVERY_KIND, exotic=rng.random() < 0.4)
    enabled = EVERY_OPTIMIZATION if rng.random() < 0.7 else Optimization(rng.randint(1, EVERY_OPTIMIZATION.value))
    note(enabled)
    texts = list(subjects(rng, pattern))
    compared = agree(variant(pattern), variant(pattern, "python", enabled), texts, wording=False)
    # These two change which readings of a text are met first, and an error is worded from the first few.
    enabled &= ~(Optimization.FACTOR | Optimization.COVER)
    return compared + agree(variant(pattern), variant(pattern, "python", enabled), texts[:4])


@compares(effort(200, 600), at_least=25)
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
    try:
        optimized = nestex.compile(source, flavor=rng.choice(["perl", "pcre"]), backend="python")
    except nestex.PatternError:
        return 0

    def spans(pattern, text, steps):
        found = pattern.fullmatch(text, max_steps=steps), *pattern.finditer(text, max_steps=steps)
        return [match and match.regs for match in found]

    plain = variant(optimized)
    for compared in range(50):
        text = "".join(rng.choices("abc", k=rng.randint(0, 5)))
        try:
            expected = spans(plain, text, 5000)
        except nestex.MatchError:
            return compared
        assert spans(optimized, text, 1_000_000) == expected, (optimized, text)
    return 50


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


@compares(effort(150, 300), at_least=6)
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
    return 6
