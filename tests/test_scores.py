"""The recorded answers of real engines in ../shared. A score may rise, but not fall."""

import runpy
from collections import Counter, defaultdict
from itertools import groupby
from operator import itemgetter

import pytest

# The most cases that may be (refused, wrong). A flavor that is not listed must get all of a file right.
ALLOWED = {
    "recursion": {},
    "balancing": {},
    "reports": {},
    "generated": {"boost": (0, 2)},
    "suite-pcre2": {"pcre2": (97, 0), "pcre": (2, 6)},
    "suite-perl": {"perl": (4, 2)},
    "suite-ruby": {"ruby": (0, 2)},
    "suite-onig": {"onig": (4, 0)},
    "suite-regex": {},
    "suite-boost": {},
}
SHARES = {"generated": 6, "suite-pcre2": 2}  # a large file is several tests, which divide its flavors
NATIVE_PAIRS = 6  # of a pattern and a flavor in each test, for each is compiled to machine code
PARTS = [(name, share) for name in ALLOWED for share in range(SHARES.get(name, 1))]


@pytest.mark.parametrize(("name", "share"), PARTS)
def test_the_score_has_not_fallen(shared, backend, name, share):
    scorer = runpy.run_path(str(shared / "cases/score.py"))
    cases = scorer["read"](shared / f"cases/{name}.jsonl")
    flavors = sorted({flavor for case in cases for flavor in case["expect"]})[share :: SHARES.get(name, 1)]
    pairs = list(dict.fromkeys((case["pattern"], f) for case in cases for f in flavors if f in case["expect"]))
    sample = set(pairs[:: len(pairs) // NATIVE_PAIRS + 1] if backend == "native" else pairs)
    for case in cases:
        case["expect"] = {f: answer for f, answer in case["expect"].items() if (case["pattern"], f) in sample}
    tally = defaultdict(Counter)
    for _, same_pattern in groupby(cases, itemgetter("pattern")):
        for flavor, counts in scorer["score"](same_pattern, backend, show=2).items():
            tally[flavor] += counts
        scorer["compiled"].cache_clear()  # thousands of live patterns would keep the garbage collector busy
    assert sum(counts["right"] for counts in tally.values())
    for flavor, counts in tally.items():
        refused, wrong = ALLOWED[name].get(flavor, (0, 0))
        assert counts["refused"] <= refused and counts["wrong"] <= wrong, (flavor, counts)
