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
from zlib import crc32

from folders import DATA

import nestex

CASES = DATA / "cases"
MISSES = CASES / "misses.json"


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


def outcomes(cases, backend="python"):
    """For each case and flavor: the two, whether it is right, refused or wrong, and our answer."""
    for (source, letters), group in groupby(cases, itemgetter("pattern", "flags")):
        by_flavor = defaultdict(list)
        for case in group:
            for flavor in case["expect"].keys() - set(case.get("quirks", ())):
                by_flavor[flavor].append(case)
        for flavor, listed in sorted(by_flavor.items()):
            given = answers(source, letters, flavor, backend, [case["subject"] for case in listed])
            for case, got in zip(listed, given, strict=True):
                right = got == case["expect"][flavor] or (got, case["expect"][flavor]) == ("refused", "compile-error")
                yield case, flavor, "right" if right else "refused" if got == "refused" else "wrong", got


def key(case, flavor):
    """Names a case without copying it, which the outside suites do not allow."""
    return f"{flavor} {crc32(json.dumps([case['pattern'], case['flags'], case['subject']]).encode()):08x}"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", nargs="*", type=Path, default=sorted(CASES.glob("*.jsonl")))
    parser.add_argument("--backend", default="python")
    parser.add_argument("--record", action="store_true", help=f"write the cases that are not right to {MISSES.name}")
    options, misses = parser.parse_args(), json.loads(MISSES.read_text())
    for path in options.files:
        tally, misses[path.stem] = defaultdict(Counter), {}
        for case, flavor, verdict, got in outcomes(read(path), options.backend):
            tally[flavor][verdict] += 1
            if verdict != "right":
                misses[path.stem][key(case, flavor)] = verdict
            if verdict == "wrong":
                print(f"{flavor} {case['pattern']!r} on {case['subject']!r}: {got}, not {case['expect'][flavor]}")
        for flavor, n in sorted(tally.items()):
            share = f"{n['right'] / n.total():7.1%} right of {n.total():5}"
            print(f"{path.stem:12} {flavor:12} {share}, {n['refused']:3} refused, {n['wrong']:3} wrong")
    if options.record:
        MISSES.write_text(json.dumps(misses, indent=1, sort_keys=True) + "\n")


if __name__ == "__main__":
    main()
