"""What a user waits for: a new process that does one job on 200 KB. Usage: python benchmarks/cold.py [NAME]...

Each figure is the best of three processes, in seconds; the last line divides by a process that only imports lark.
`uncached` is the verdict with an empty cache folder. For `error`, a control character stands near the end of the text.
Install nestex normally, so that its bytecode is cached.
"""

import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from more_workloads import build_more
from workloads import build

import nestex.formats

SIZE = 200_000
LANGUAGES = Path(__file__).resolve().parents[1] / "tests" / "data" / "languages.jsonl"
PRELUDE = """import nestex
pattern = nestex.compile(open("grammar", encoding="utf-8").read())
text = open("text", encoding="utf-8").read()
"""
VERDICT = PRELUDE + "pattern.validate(text)"
ERROR = """
cut = text.rfind("\\n", 0, -1) + 1 or len(text) - 1
try:
    pattern.validate(text[:cut] + "\\x01" + text[cut:])
except nestex.ParseError as error:
    print(error)
else:
    raise SystemExit("the broken text was accepted")
"""
JOBS = {"uncached": VERDICT, "verdict": VERDICT, "tree": PRELUDE + "pattern.parse(text)", "error": PRELUDE + ERROR}
GOALS = {"uncached": 8, "verdict": 4, "tree": 5, "error": 6}


def subjects() -> dict[str, tuple[str, str]]:
    """By name, a grammar and a valid text."""
    found = {"json": (nestex.formats.source("json"), build(SIZE)["json"].subjects[0])}
    more = build_more(SIZE)
    found |= {name: (more[name].pattern, more[name].subjects[0]) for name in ("toml", "xml")}
    for row in map(json.loads, LANGUAGES.read_text(encoding="utf-8").splitlines()):
        opening, unit, closing = row["large"]
        found[row["name"]] = row["plain"], opening + unit * (SIZE // len(unit)) + closing
    return found


def best_seconds(code: str, folder: Path, keeps_cache: bool) -> float:
    def once() -> float:
        cache = str(folder / "cache") if keeps_cache else tempfile.mkdtemp(dir=folder)
        environment, began = os.environ | {"NESTEX_CACHE_DIR": cache}, time.perf_counter()
        subprocess.run([sys.executable, "-c", code], cwd=folder, env=environment, check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - began

    return min(once() for _ in range(3))


def main() -> None:
    known = subjects()
    ratios: dict[str, list[float]] = {job: [] for job in JOBS}
    print(f"{'':10}", *(f"{job:>9}" for job in (*JOBS, "lark")))
    for name in sys.argv[1:] or known:
        with tempfile.TemporaryDirectory() as scratch:
            folder = Path(scratch)
            for file, content in zip(("grammar", "text"), known[name], strict=True):
                (folder / file).write_text(content, encoding="utf-8")
            seconds = {job: best_seconds(code, folder, job != "uncached") for job, code in JOBS.items()}
            unit = best_seconds("import lark", folder, True)
        for job, taken in seconds.items():
            ratios[job].append(taken / unit)
        print(f"{name:10}", *(f"{taken:9.2f}" for taken in (*seconds.values(), unit)), flush=True)
    print(*(f"{job} {statistics.geometric_mean(ratios[job]):.1f} (goal {GOALS[job]})" for job in JOBS), sep=", ")


if __name__ == "__main__":
    main()
