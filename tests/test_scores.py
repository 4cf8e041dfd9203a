"""The recorded answers of real engines in ../shared. A score may rise, but not fall."""

import runpy

import pytest

# The most cases that may be (refused, wrong). A flavor that is not listed must get all of a file right.
ALLOWED = {
    "recursion": {},
    "balancing": {},
    "reports": {},
    "generated": {"boost": (0, 2)},
    "suite-pcre2": {"pcre2": (95, 1), "pcre": (0, 12)},
    "suite-perl": {"perl": (4, 4)},
    "suite-ruby": {"ruby": (0, 2)},
    "suite-onig": {"onig": (4, 0)},
    "suite-regex": {},
    "suite-boost": {},
}
NATIVE_PATTERNS = 16  # of each file, for each is compiled once per flavor


@pytest.mark.parametrize("name", ALLOWED)
def test_the_score_has_not_fallen(shared, backend, name):
    scorer = runpy.run_path(str(shared / "cases/score.py"))
    cases = scorer["read"](shared / f"cases/{name}.jsonl")
    patterns = list(dict.fromkeys(case["pattern"] for case in cases))
    sample = set(patterns[:: len(patterns) // NATIVE_PATTERNS + 1] if backend == "native" else patterns)
    tally = scorer["score"]([case for case in cases if case["pattern"] in sample], backend, show=20)
    assert sum(counts["right"] for counts in tally.values())
    for flavor, counts in tally.items():
        refused, wrong = ALLOWED[name].get(flavor, (0, 0))
        assert counts["refused"] <= refused and counts["wrong"] <= wrong, (flavor, counts)
