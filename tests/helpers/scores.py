"""Scores nestex against the recorded answers of real engines: python tests/helpers/scores.py [FILE]...

A case is right if every group has the engine's span, or the error is of the same kind; refused if nestex raises
UnsupportedError where the engine has an answer; otherwise wrong. A flavor that a case lists under `quirks` is left out.
"""

import argparse
import json
from collections import Counter, defaultdict
from itertools import groupby
from operator import itemgetter
from pathlib import Path

from folders import DATA

import nestex

CASES = DATA / "cases"


def read(path):
    return [json.loads(line) for line in path.read_bytes().splitlines()]


def answers(source, letters, flavor, backend, subjects):
    flags = sum(getattr(nestex, letter.upper()) for letter in set(letters))
    try:
        pattern = nestex.compile(source, flags, flavor=flavor, backend=backend)
    except nestex.PatternError as error:
        return ["refused" if isinstance(error, nestex.UnsupportedError) else "compile-error"] * len(subjects)
    return [answer(pattern, subject) for subject in subjects]


def answer(pattern, subject):
    try:
        found = pattern.search(subject)
    except nestex.MatchError as error:
        return "match-error" if isinstance(error, nestex.InfiniteRecursionError) else error.message
    return [None if start < 0 else [start, end] for start, end in found.regs] if found else "nomatch"


def score(cases, backend="python", report=print):
    """For each flavor, how many cases are right, refused and wrong."""
    tally = defaultdict(Counter)
    for (source, letters), group in groupby(cases, itemgetter("pattern", "flags")):
        by_flavor = defaultdict(list)
        for case in group:
            for flavor in case["expect"].keys() - set(case.get("quirks", ())):
                by_flavor[flavor].append((case["subject"], case["expect"][flavor]))
        for flavor, pairs in sorted(by_flavor.items()):
            given = answers(source, letters, flavor, backend, [subject for subject, _ in pairs])
            for (subject, expected), got in zip(pairs, given, strict=True):
                right = got == expected or (got, expected) == ("refused", "compile-error")
                tally[flavor]["right" if right else "refused" if got == "refused" else "wrong"] += 1
                if not right and got != "refused":
                    report(f"{flavor} {source!r} on {subject!r}: expected {expected}, got {got}")
    return tally


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="*", type=Path, default=sorted(CASES.glob("*.jsonl")))
    parser.add_argument("--backend", default="python")
    options = parser.parse_args()
    for path in options.files:
        for flavor, n in sorted(score(read(path), options.backend).items()):
            share = f"{n['right'] / n.total():7.1%} right of {n.total():5}"
            print(f"{path.stem:12} {flavor:12} {share}, {n['refused']:3} refused, {n['wrong']:3} wrong")


if __name__ == "__main__":
    main()
