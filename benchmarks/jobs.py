"""Time whole jobs, as a user waits for them, beside a reference in one run: python benchmarks/jobs.py [JOB...].

`lead` is the reference's time over nestex's, and `goal` the least lead wanted. Nestex runs on its default back end.
Jobs within a process are the best of three after a warm-up. Install nestex normally, so that its bytecode is cached.
References: pip install regex pcre2 orjson tree-sitter tree-sitter-json.
"""

import argparse
import json
import random
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pcre2
import regex
import tree_sitter
import tree_sitter_json
from workloads import build

import nestex
import nestex.formats

STRING = r'"(?:[^"\\]|\\.)*+"'
TOKENS = r'(?P<string>"[^"]*")|(?P<number>\d+)|(?P<word>[a-z]+)|(?P<mark>[][{}:,])'
ACTIONS = {
    "object": lambda _, members: dict(members),
    "member": lambda _, pair: tuple(pair),
    "array": lambda _, values: values,
    "string": lambda node, _: node.text[1:-1],
    "number": lambda node, _: float(node.text),
}


def seconds(call, runs: int = 3) -> float:
    def once() -> float:
        start = time.perf_counter()
        call()
        return time.perf_counter() - start

    first = once()
    return first if first > 4 else min(once() for _ in range(runs))


def process(*words: str):
    return lambda: subprocess.run([sys.executable, *words], check=True, capture_output=True)


def jobs(seed: int, folder: Path) -> dict:
    """Name -> (goal, the reference's name, nestex's job, the reference's job)."""
    text = build(1_000_000, seed)["json"].subjects[0]
    grammar, sitter = nestex.formats.load("json"), tree_sitter.Parser(tree_sitter.Language(tree_sitter_json.language()))
    ours, by_pcre2, by_re = nestex.compile(STRING), pcre2.compile(STRING), re.compile(STRING)
    tokens, re_tokens, data = nestex.compile(TOKENS), re.compile(TOKENS), text.encode()
    rng = random.Random(seed)
    words = ["".join(rng.choices("abcdefghijklmnopqrstuvwxyz", k=rng.randint(5, 12))) for _ in range(10_000)]
    listed, prose = rf"\b(?:{'|'.join(words)})\b", " ".join(rng.choices(words, k=40_000))
    drafts = (Path(__file__).parents[1] / "tests/data/drafts/drafts.jsonl").read_text().splitlines()
    sources = [source for line in drafts if r"\k" not in (source := json.loads(line)["pattern"])]
    small, lines = folder / "small.json", folder / "many.jsonl"
    small.write_text('{"a": [1, 2, {"b": null}]}')
    lines.write_text("".join(json.dumps(value) + "\n" for value in json.loads(text)) * 100)
    each_line = f"import orjson\nfor line in open({str(lines)!r}, 'rb'): orjson.loads(line)"

    def compile_all(module):
        return lambda: (module.purge(), [module.compile(source).search("") for source in sources])

    def compile_xml():
        nestex.purge()
        return nestex.compile(nestex.formats.source("xml"), backend="native")

    def keywords(module):
        return lambda: (module.purge(), module.compile(listed).findall(prose))

    return {
        "parse": (5, "tree-sitter", lambda: grammar.parse(text), lambda: sitter.parse(data)),
        "find-all": (1.5, "tree-sitter", lambda: grammar.parse(text).find_all("number"), lambda: sitter.parse(data)),
        "transform": (0.2, "json.loads", lambda: grammar.parse(text).transform(ACTIONS), lambda: json.loads(text)),
        "findall": (2, "re", lambda: ours.findall(text), lambda: by_re.findall(text)),
        "split": (2, "re", lambda: ours.split(text), lambda: by_re.split(text)),
        "sub": (0.7, "pcre2", lambda: ours.sub(r"<\g<0>>", text), lambda: by_pcre2.sub(r"<\g<0>>", text)),
        "tokenize": (
            0.6,
            "re",
            lambda: [found.lastgroup for found in tokens.finditer(text)],
            lambda: [found.lastgroup for found in re_tokens.finditer(text)],
        ),
        "keywords": (1, "re", keywords(nestex), keywords(re)),
        "compile": (0.2, "regex", compile_all(nestex), compile_all(regex)),
        "compile-xml": (0.12, "import lark", compile_xml, process("-c", "import lark")),
        "start": (
            0.7,
            "import lark",
            process("-m", "nestex", "check", "json", str(small)),
            process("-c", "import lark"),
        ),
        "lines": (
            1.5,
            "orjson",
            process("-m", "nestex", "check", "json", "--lines", str(lines)),
            process("-c", each_line),
        ),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*")
    parser.add_argument("--seed", type=int, default=1)
    args, short = parser.parse_args(), []
    print(f"{'':12}{'nestex ms':>11}{'reference':>11}{'':14}{'lead':>7}{'goal':>7}")
    with tempfile.TemporaryDirectory() as folder:
        for name, (goal, reference, ours, theirs) in jobs(args.seed, Path(folder)).items():
            if args.names and name not in args.names:
                continue
            mine, other = seconds(ours), seconds(theirs)
            print(
                f"{name:12}{mine * 1000:11.1f}{other * 1000:11.1f} {reference:13}{other / mine:7.2f}{goal:7}",
                flush=True,
            )
            short += [f"{name} {other / mine:.2f}"] * (other / mine < goal)
    print("short of the goal: " + ", ".join(short) if short else "every goal is met")
    sys.exit(bool(short))


if __name__ == "__main__":
    main()
