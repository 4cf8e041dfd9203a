"""The recorded answers of real engines. Each must be given, but for exactly those that misses.json lists."""

import json

import pytest
from effort import effort
from scores import CASES, MISSES, key, outcomes, read

from nestex.runtime import stages

SHARES = 4  # a file is several tests, which divide its patterns
NATIVE_PAIRS = 2  # of a pattern and a flavor in each test, for each is compiled to machine code


def check(path, share, backend, most):
    cases, listed = read(path), json.loads(MISSES.read_text())[path.stem]
    pairs = list(dict.fromkeys((case["pattern"], flavor) for case in cases for flavor in sorted(case["expect"])))
    pairs = pairs[share::SHARES]
    sample = set(pairs[:: len(pairs) // (most if backend == "python" or not stages._LARGEST else NATIVE_PAIRS) + 1])
    for case in cases:
        case["expect"] = {f: answer for f, answer in case["expect"].items() if (case["pattern"], f) in sample}
    found = list(outcomes(cases, backend))
    assert found
    assert [row for row in found if row[2] != listed.get(key(*row[:2]), "right")] == []


@pytest.mark.parametrize("share", range(SHARES))
@pytest.mark.parametrize("name", ["recursion", "balancing", "reports", "departures", "generated"])
def test_our_cases(backend, name, share):
    check(CASES / f"{name}.jsonl", share, backend, effort(100, 10**6))


@pytest.mark.parametrize("share", range(SHARES))
@pytest.mark.parametrize("engine", ["pcre2", "perl", "ruby", "onig", "regex", "boost"])
def test_the_engines_own_suites(shared, backend, engine, share):
    check(shared / "cases" / f"suite-{engine}.jsonl", share, backend, effort(40, 10**6))
