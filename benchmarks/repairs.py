#!/usr/bin/env python3
"""One token of a real file is deleted, doubled or swapped with the next: repairs.py {lua,java,toml} FOLDER [--half 1].

A case counts if the file was valid and no longer is. The files are dealt into two halves by their order: tune on half
0, and report half 1. The grammars are the rows of --grammars, in their `plain` and `written` forms.
"""

import argparse
import json
import random
import re
from ast import literal_eval
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from time import process_time
from timeit import repeat

import nestex

ROWS = Path(__file__).resolve().parents[1] / "tests" / "data" / "languages.jsonl"
STRING = r""""(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'"""
# What is skipped, and the tokens other than strings, words and single marks.
LEXICON = {
    "lua": (r"--\[(?P<a>=*)\[.*?\](?P=a)\]|--[^\n]*|\A#[^\n]*", r"\[(?P<b>=*)\[.*?\](?P=b)\]|\.\.\.?|[=~<>]=|::|//"),
    "java": (r"/\*.*?\*/|//[^\n]*", r"\.\.\.|[-+*/%&|^=!<>]=|&&|\|\||\+\+|--|->|::|<<"),
    "toml": (r"#[^\n]*", r"\"\"\".*?\"\"\"|'''.*?'''|[\w-]+"),
}
QUOTED = re.compile(STRING)
OFFER = re.compile(
    rf"(?P<new>{STRING}) may be missing|this (?P<extra>{STRING})…? may be extra"
    rf"|this (?P<old>{STRING})…? may stand for (?P<other>{STRING})"
    rf"|this (?P<first>{STRING})…? may belong after (?P<second>{STRING})"
)
CLEARLY = 3  # tokens that a repair must get past, beyond the error


def tokens(language: str, text: str) -> list[re.Match[str]]:
    skipped, special = LEXICON[language]
    found = re.finditer(rf"(?P<skipped>{skipped})|{special}|{STRING}|\d[\w.]*|\w+|\S", text, re.DOTALL)
    return [token for token in found if not token["skipped"]]


def error_of(pattern: nestex.Pattern, text: str) -> nestex.ParseError | None:
    try:
        pattern.validate(text)
    except nestex.ParseError as error:
        return error
    return None


def spoiled(rng: random.Random, language: str, text: str, kind: str) -> tuple[str, str]:
    """The text, and the token that was changed."""
    found = tokens(language, text)
    number = rng.randrange(len(found) - 1)
    one, following = found[number : number + 2]
    before, after = text[: one.start()], text[one.end() :]
    if kind == "swap":
        return f"{before}{following[0]} {text[one.end() : following.start()]}{one[0]} {text[following.end() :]}", one[0]
    return before + (f"{one[0]} {one[0]}" if kind == "double" else " ") + after, one[0]


def offers(language: str, error: nestex.ParseError, text: str) -> Iterator[tuple[str, list[str]]]:
    """Each repair in the notes: the token that it names, and the texts that a reader might make of it."""
    for note in error.notes:
        if not (offer := OFFER.match(note.message)):
            continue
        before, after = text[: note.pos], text[note.pos :]
        if offer["new"]:
            for new in map(literal_eval, QUOTED.findall(note.message)):
                yield new, [before + new + after, f"{before} {new} {after}"]
            continue
        old, *rest = map(literal_eval, filter(None, offer.groups()))
        # A long token is quoted only in part.
        old, *following = [one[0] for one in tokens(language, after)[:2]] if "…" in note.message else [old, *rest]
        after = after.removeprefix(old)
        if offer["first"]:
            start = after.find(following[0], tokens(language, after)[0].start())
            gap, other, after = after[:start], following[0], after[start + len(following[0]) :]
            yield "", [f"{before}{space}{other}{gap or ' '}{old}{space}{after}" for space in ("", " ")]
        else:
            yield "".join(rest), [before + space + "".join(rest) + space + after for space in ("", " ")]


def works(pattern: nestex.Pattern, language: str, text: str, pos: int, mended: str) -> bool:
    error = error_of(pattern, mended)
    end = error.pos - len(mended) + len(text) if error else 0
    return not error or sum(pos <= token.start() < end for token in tokens(language, text)) >= CLEARLY


def is_fixed(row: dict, token: str) -> bool:
    """Whether the grammar spells it. Nothing can tell which name, number or string was lost."""
    if token[0] in "\"'" or token.startswith("[[") or token[0].isdigit():
        return False
    spelled = re.search(rf"\b{token}(?:\\b|\(\?!\\w\))", row["plain"]) if token.isalpha() else None
    return bool(spelled) or not re.search(r"\w", token)


def score(row: dict, form: str, texts: list[str], cases: int, show: bool) -> Counter[str]:
    pattern = nestex.compile(row[form], flavor="pcre2" if form == "plain" else row["flavor"])
    pattern = pattern.rule(row["start"]) if form == "written" and "start" in row else pattern
    language, rng, counts = row["name"], random.Random(0), Counter[str]()
    while counts["cases"] < cases:
        valid, kind = rng.choice(texts), ("delete", "double", "delete", "swap")[counts["cases"] % 4]
        text, token = spoiled(rng, language, valid, kind)
        if not pattern.fullmatch(valid) or pattern.fullmatch(text):
            continue
        verdict = min(repeat(lambda: pattern.validate(valid), timer=process_time, number=1, repeat=2))  # noqa: B023
        began = process_time()
        error = error_of(pattern, text)
        assert error is not None
        message, seconds = str(error), process_time() - began
        offered = list(offers(language, error, text))
        named = [name for name, _ in offered] + [*map(literal_eval, QUOTED.findall(error.hint)[:1])]
        fixed = kind == "delete" and is_fixed(row, token)
        faults = {
            "unnamed": fixed and token not in named[:3],
            "several": len(pattern.errors(text, 2)) > 1,
            "false": not all(any(works(pattern, language, text, error.pos, t) for t in ways) for _, ways in offered),
            "slow": seconds > 10 * verdict + 0.2,
        }
        counts.update(["cases", *["fixed"] * fixed, *["offered"] * bool(offered), *filter(faults.get, faults)])
        if show and any(faults.values()):
            line = text.count("\n", 0, next(n for n, char in enumerate(text + "\0") if valid[n : n + 1] != char))
            print("==", *filter(faults.get, faults), f"{seconds:.2f} s: {kind} {token!r}, line {line + 1}:", end=" ")
            print(text.split("\n")[line].strip(), message, sep="\n")
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("language", choices=LEXICON)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--grammars", type=Path, default=ROWS)
    parser.add_argument("--form", choices=("plain", "written"))
    parser.add_argument("--half", type=int, choices=(0, 1), default=1)
    parser.add_argument("--cases", type=int, default=200)
    parser.add_argument("--show", action="store_true", help="print each case that has a fault")
    args = parser.parse_args()
    rows = map(json.loads, args.grammars.read_text().splitlines())
    row = next(row for row in rows if row["name"] == args.language)
    paths = sorted(args.folder.rglob(f"*.{args.language}"))[args.half :: 2]
    texts = [path.read_text(errors="replace") for path in paths]
    texts = [text for text in texts if len(tokens(args.language, text)) > 1]
    for form in [args.form] if args.form else [form for form in ("plain", "written") if form in row]:
        n = score(row, form, texts, args.cases, args.show)
        print(
            f"{args.language} {form}: named {n['fixed'] - n['unnamed']} of {n['fixed']} deleted keywords and marks;"
            f" of {n['cases']} cases, {n['cases'] - n['several']} one error, {n['offered']} with a repair,"
            f" {n['false']} with one that fails, {n['slow']} slow"
        )


if __name__ == "__main__":
    main()
