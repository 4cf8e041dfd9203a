"""Time first-draft grammars on whole and broken texts: python benchmarks/drafts.py [NAME...]. Linux only.

Each runs in a new process with the default settings, and compiling counts unless a line says otherwise.
"""

import json
import sys
import time
from pathlib import Path

from race import best_of
from targets import document, memory, python

import nestex

ROWS = (Path(__file__).parents[1] / "tests/data/drafts/drafts.jsonl").read_bytes().splitlines()
DRAFTS = {draft["name"]: draft for draft in map(json.loads, ROWS)}
SMALL = [
    (r"\(([^()]+|(?R))*\)", "(" + "a" * 30 + " ()"),
    (r"\((?:[^()]*|(?R))*\)", "(" + "a" * 30 + " ()"),
    (r"^(?:\s*\s*\d,)*!", " 1," * 40 + "?!"),
    (r"^(?:<(?:[a-z]*+)*>,)*?!", "<a>," * 40 + "?!"),
    (r"(?s)<div>(?:(?R)|.)*?</div>", "<div>x" * 40 + "<div></div>"),
    (r"\((?:[^()]|(?R))*\)", "(" * 20_000 + "()"),
    (r".*.*=.*", "x=" + "x" * 9998),
]


def is_valid(pattern, text: str) -> bool:
    try:
        pattern.validate(text)
    except nestex.ParseError:
        return False
    return True


def timed(run) -> tuple[float, object]:
    nestex.purge()
    start = time.perf_counter()
    result = run()
    return time.perf_counter() - start, result


def cases() -> None:
    times = []
    for name, draft in DRAFTS.items():
        for case in draft["cases"]:

            def answer(source=draft["pattern"], case=case):
                if "spans" in case:
                    return [list(found.span()) for found in nestex.finditer(source, case["text"])]
                return is_valid(nestex.compile(source), case["text"])

            took, result = timed(answer)
            assert result == case.get("spans", case.get("valid")), (name, case["change"])
            times.append((took, name))
    times.sort()
    print(
        f"{len(times)} cases: median {times[len(times) // 2][0]:.3f} s, slowest {times[-1][0]:.2f} s ({times[-1][1]})"
    )


def small() -> None:
    for source, text in SMALL:
        took, found = timed(lambda source=source, text=text: nestex.search(source, text))
        print(f"{source} on {len(text):,} characters: {found and found.span()} in {took:.3f} s")


def spaced_json() -> None:
    good = json.dumps(json.loads(document(5_000_000)), indent=4)
    bad, spaced, bundled = (
        good[:-2] + ",\n]",
        nestex.compile(DRAFTS["json_spaced"]["pattern"]),
        nestex.formats.load("json"),
    )
    assert [is_valid(spaced, good), is_valid(spaced, bad), is_valid(bundled, good)] == [True, False, True]
    valid, broken, reference = (
        best_of(lambda p=pair: is_valid(*p)) for pair in ((spaced, good), (spaced, bad), (bundled, good))
    )
    print(f"{len(good) / 1e6:.0f} MB, once compiled: valid {valid:.1f} ms, {valid / reference:.2f} times the bundled;")
    print(f"broken near its end {broken:.1f} ms, {broken / valid:.1f} times the valid text")


def broken_file(name: str, size: int) -> None:
    sample = DRAFTS[name]["cases"][0]["text"]
    broken = next(case["text"] for case in DRAFTS[name]["cases"] if case["change"] == "cut short")
    text = sample * (size // len(sample)) + broken
    took, valid = timed(lambda: is_valid(nestex.compile(DRAFTS[name]["pattern"]), text))
    assert not valid
    print(took, memory("VmHWM"))


def large_broken() -> None:
    for name in "graphql", "edn", "css_media":
        runs = (python(f"import drafts; drafts.broken_file({name!r}, {size})") for size in (100_000, 1_000_000))
        (short, _), (long, peak) = (map(float, run.split()) for run in runs)
        print(f"{name}: 100 KB in {short:.2f} s; 1 MB in {long:.2f} s and {peak:.0f} MB")


def deep_parentheses() -> None:
    opened, closed = "(" * 30, ")" * 30
    for name, text in [
        ("sql_where", f"WHERE {opened}a = 1{closed}"),
        ("sql_where", f"WHERE a = {opened}1{closed}"),
        ("c_like", f"int f() {{ return {opened}1{closed}; }}"),
    ]:
        took, _ = timed(lambda name=name, text=text: nestex.compile(DRAFTS[name]["pattern"]).parse(text))
        print(f"{name} parses {text[:20]}… in {took:.2f} s")


if __name__ == "__main__":
    by_name = {target.__name__: target for target in (cases, small, spaced_json, large_broken, deep_parentheses)}
    if unknown := set(sys.argv[1:]) - set(by_name):
        raise SystemExit(f"unknown: {', '.join(unknown)}; choose from {', '.join(by_name)}")
    for chosen in sys.argv[1:] or by_name:
        print(python(f"import drafts; drafts.{chosen}()"), end="")
