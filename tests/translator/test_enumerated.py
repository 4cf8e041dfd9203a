"""Every small pattern of a few shapes, on every short text: optimized and swept, it agrees with the naive matcher."""

from itertools import product

import pytest
from effort import effort
from naive import Naive, UndecidedError
from random_patterns import variant

import nestex
from nestex.translator.plan import EVERY_OPTIMIZATION, Optimization

WORDS = ["", "a", "b", "ab", "a*", "a+b", "[ab]", "a?a", "(?!a)"]
FLAT = [
    "({})",
    "({})*",
    "({})+?",
    "({}){{2}}",
    "(?>({}))",
    "(?>({})*)",
    "(?>{})*",
    r"({})\1",
    "(?=({}))a",
    "(?:(?!{}).)*",
]
NESTED = ["(a(?1)b|{})", "(a(?1)|{})", "((?:{})(?:b(?1))?)", "(?:(?1)a|(?1)b)(?(DEFINE)({}))", "(a(?>(?1))b?|{})"]
TAILS = ["", "a", "b", "ab", "$"]
PATTERNS = [
    shape.format(f"{one}|{other}") + tail for shape, one, other, tail in product(FLAT + NESTED, WORDS, WORDS, TAILS)
]
TEXTS = ["".join(letters) for length in range(5) for letters in product("ab", repeat=length)]
PARTS = 4


@pytest.mark.parametrize("part", range(PARTS))
def test_spans_and_captures(part):
    sources, compared = PATTERNS[:: effort(43, 1)][part::PARTS], 0
    for source in sources:
        pattern = nestex.compile(source, backend="python")
        swept = (variant(pattern, "python", on, sweeps_eagerly=True) for on in (EVERY_OPTIMIZATION, Optimization.SWEEP))
        runs = [variant(pattern, "python", EVERY_OPTIMIZATION), *swept]
        for text, whole in product(TEXTS, [False, True]):
            try:
                expected = Naive(pattern.graph, text).search(whole)
            except UndecidedError:
                continue
            compared += 1
            for run in runs:
                found = (run.fullmatch if whole else run.search)(text)
                assert (found and found.regs) == (expected and expected[0]), (source, text, whole, run._settings)
    assert compared > 50 * len(sources)
