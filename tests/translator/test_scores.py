"""The recorded answers of real engines. A score may rise, but not fall."""

import pytest
from scores import CASES, read, score

# The most cases that may be (refused, wrong). A flavor that is not listed must get all of a file right.
ALLOWED = {
    "recursion": {},
    "balancing": {},
    "reports": {},
    "departures": {},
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
def test_the_score_has_not_fallen(request, backend, name, share):
    folder = request.getfixturevalue("shared") / "cases" if name.startswith("suite") else CASES
    cases = read(folder / f"{name}.jsonl")
    flavors = sorted({flavor for case in cases for flavor in case["expect"]})[share :: SHARES.get(name, 1)]
    pairs = list(dict.fromkeys((case["pattern"], f) for case in cases for f in flavors if f in case["expect"]))
    sample = set(pairs[:: len(pairs) // NATIVE_PAIRS + 1] if backend == "native" else pairs)
    for case in cases:
        case["expect"] = {f: answer for f, answer in case["expect"].items() if (case["pattern"], f) in sample}
    tally = score(cases, backend)
    assert sum(counts["right"] for counts in tally.values())
    for flavor, counts in tally.items():
        refused, wrong = ALLOWED[name].get(flavor, (0, 0))
        assert counts["refused"] <= refused and counts["wrong"] <= wrong, (flavor, counts)
