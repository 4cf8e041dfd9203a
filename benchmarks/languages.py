#!/usr/bin/env python3
"""Real files under grammars of real size, warm, beside tree-sitter: languages.py {lua,java} FOLDER [--grammar FILE].

The grammars are the plain PCRE2 patterns of tests/data/languages.jsonl. A file counts if `validate` accepts it. Each
time is the sum over those files of the best of three calls. Peers: pip install tree-sitter tree-sitter-lua
tree-sitter-java.
"""

import argparse
import json
from functools import partial
from importlib import import_module
from pathlib import Path
from timeit import repeat

import tree_sitter

import nestex

ROWS = Path(__file__).resolve().parents[1] / "tests" / "data" / "languages.jsonl"


def plain(name: str) -> nestex.Pattern:
    return nestex.compile(next(row["plain"] for row in map(json.loads, ROWS.open()) if row["name"] == name))


def is_valid(pattern: nestex.Pattern, text: str) -> bool:
    try:
        pattern.validate(text)
    except nestex.ParseError:
        return False
    return True


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("language", choices=("lua", "java"))
    parser.add_argument("folder", type=Path)
    parser.add_argument("--grammar", type=Path, help="in place of the plain one")
    args = parser.parse_args()
    pattern = nestex.load(args.grammar) if args.grammar else plain(args.language)
    peer = tree_sitter.Parser(tree_sitter.Language(import_module(f"tree_sitter_{args.language}").language()))
    texts = [nestex.read_text(path) for path in sorted(args.folder.rglob(f"*.{args.language}"))]
    valid = [text for text in texts if is_valid(pattern, text)]
    print(f"{len(valid)} of {len(texts)} files are valid, with {sum(map(len, valid)) / 1e6:.1f} million characters")
    jobs = {"tree-sitter": (peer.parse, [text.encode() for text in valid])}
    jobs |= {"validate": (pattern.validate, valid), "parse": (pattern.parse, valid)}
    times = {}
    for name, (job, subjects) in jobs.items():
        list(map(bool, map(job, subjects)))
        times[name] = sum(min(repeat(partial(job, subject), number=1, repeat=3)) for subject in subjects)
        print(f"{name:12}{1000 * times[name]:8.0f} ms{times['tree-sitter'] / times[name]:6.1f} times as fast")


if __name__ == "__main__":
    main()
