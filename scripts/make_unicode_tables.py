#!/usr/bin/env python3
"""Write grammar/characters/tables.txt from the Unicode Character Database (Debian's package unicode-data).

Usage: make_unicode_tables.py [UCD_FOLDER [OUTPUT]]
"""

import re
import sys
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

from nestex.grammar.characters.charset import ANY, NOTHING, CharSet

HEADER = """\
# Made by scripts/make_unicode_tables.py from the Unicode Character Database {version}. Do not edit.
# Copyright Unicode, Inc. Used under the Unicode licence: https://www.unicode.org/license.txt
# A line is a kind, comma-separated names, and data. The kinds:
#   property   a property that has values; they follow, with its first name as their kind
#   binary     a property that a character has or lacks
#   omitted    a property that these tables leave out
#   folding    a character, its simple folding and its full folding
# A set of characters is the hexadecimal distances between the edges of its ranges.
"""
BINARY_FILES = (
    "PropList.txt",
    "DerivedCoreProperties.txt",
    "emoji/emoji-data.txt",
    "extracted/DerivedBinaryProperties.txt",
)
VALUED_FILES = {
    "gc": "extracted/DerivedGeneralCategory.txt",
    "sc": "Scripts.txt",
    "blk": "Blocks.txt",
    "age": "DerivedAge.txt",
    "bc": "extracted/DerivedBidiClass.txt",
    "ccc": "extracted/DerivedCombiningClass.txt",
    "dt": "extracted/DerivedDecompositionType.txt",
    "ea": "extracted/DerivedEastAsianWidth.txt",
    "jt": "extracted/DerivedJoiningType.txt",
    "lb": "extracted/DerivedLineBreak.txt",
    "nt": "extracted/DerivedNumericType.txt",
    "nv": "extracted/DerivedNumericValues.txt",
    "hst": "HangulSyllableType.txt",
    "GCB": "auxiliary/GraphemeBreakProperty.txt",
    "SB": "auxiliary/SentenceBreakProperty.txt",
    "WB": "auxiliary/WordBreakProperty.txt",
}


def rows(path: Path, prefix: str = "") -> Iterator[list[str]]:
    for line in path.read_text(encoding="utf-8").splitlines():
        if line.startswith(prefix) and (data := line.removeprefix(prefix).partition("#")[0].strip()):
            yield [field.strip() for field in data.split(";")]


def bounds(field: str) -> tuple[int, int]:
    low, _, high = field.partition("..")
    return int(low, 16), int(high or low, 16)


def sets_by_value(path: Path) -> dict[str, CharSet]:
    ranges = defaultdict(list)
    for row in rows(path):
        for value in row[-1].split() if path.name == "ScriptExtensions.txt" else row[-1:]:
            ranges[value].append(bounds(row[0]))
    return {value: CharSet(found) for value, found in ranges.items()}


def loose(name: str) -> str:
    return re.sub(r"[ _-]", "", name).lower()


def valued(path: Path, aliases: list[list[str]]) -> dict[tuple[str, ...], CharSet]:
    """Each value's names and characters, with the file's defaults for the characters that it does not list."""
    names = {loose(name): tuple(dict.fromkeys(row)) for row in aliases for name in row}
    found = {names.get(loose(value), (value,)): chars for value, chars in sets_by_value(path).items()}
    unlisted = ANY - CharSet.union(found.values())
    for span, *_, value in reversed(list(rows(path, "# @missing:"))):
        chars, key = unlisted & CharSet([bounds(span)]), names.get(loose(value), (value,))
        found[key] = found.get(key, NOTHING) | chars
        unlisted -= chars
    return found


def line(kind: str, names: list[str] | tuple[str, ...], chars: CharSet = NOTHING) -> str:
    edges = [edge for low, high in chars.ranges for edge in (low, high + 1)]
    distances = (f"{edge - before:x}" for before, edge in zip([0, *edges], edges, strict=False))
    return " ".join([kind, ",".join(dict.fromkeys(names)), *distances])


def properties(folder: Path) -> Iterator[str]:
    aliases = defaultdict(list)
    for key, *names in rows(folder / "PropertyValueAliases.txt"):
        aliases[key].append(names)
    values = {key: valued(folder / name, aliases[key]) for key, name in VALUED_FILES.items()}
    categories = {names[0]: chars for names, chars in values["gc"].items()}
    for names in aliases["gc"]:
        if names[0] not in categories:
            members = ("Lu", "Ll", "Lt") if names[0] == "LC" else [c for c in categories if c[0] == names[0]]
            values["gc"][tuple(names)] = CharSet.union(categories[member] for member in members)
    extensions = sets_by_value(folder / "ScriptExtensions.txt")
    extended = CharSet.union(extensions.values())
    values["scx"] = {n: (chars - extended) | extensions.get(n[0], NOTHING) for n, chars in values["sc"].items()}
    binary = {name: chars for file in BINARY_FILES for name, chars in sets_by_value(folder / file).items()}
    for names in rows(folder / "PropertyAliases.txt"):
        if names[0] in values:
            yield line("property", names)
            yield from (line(names[0], value, chars) for value, chars in sorted(values[names[0]].items()))
        else:
            yield line("binary", names, binary[names[1]]) if names[1] in binary else line("omitted", names)


def foldings(folder: Path) -> Iterator[str]:
    by_status: dict[str, dict[str, str]] = defaultdict(dict)
    for code, status, folded, _ in rows(folder / "CaseFolding.txt"):
        by_status[code][status] = folded
    for code, folded_by in by_status.items():
        common = folded_by.get("C", code)
        yield f"folding {code} {folded_by.get('S', common)} {folded_by.get('F', common)}"


def main(folder: str = "/usr/share/unicode", output: str = "") -> None:
    source = Path(folder)
    version = re.findall(r"\d+\.\d+\.\d+", (source / "Scripts.txt").read_text(encoding="utf-8"))[0]
    target = Path(output or Path(__file__).parent.parent / "grammar/characters/tables.txt")
    lines = [*properties(source), *foldings(source)]
    target.write_text(HEADER.format(version=version) + "\n".join(lines) + "\n", encoding="ascii")


if __name__ == "__main__":
    main(*sys.argv[1:])
