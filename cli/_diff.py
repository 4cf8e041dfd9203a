"""Edits as a unified diff. difflib gets only the lines of each edit, for on a whole file it can take quadratic time."""

import os
from collections import deque
from collections.abc import Iterable, Iterator
from difflib import SequenceMatcher
from itertools import groupby

from nestex.cli._editing import Edit, Section

Row = tuple[str, str]  # " ", "-" or "+", and a line with its end

_CONTEXT = 3
_MOST_COMPARED = 1000  # lines


def unified(sections: Iterable[Section]) -> Iterator[str]:
    """The lines of the diff, without the heading. Each section is of whole lines."""
    for old_start, new_start, rows in _hunks(_rows(sections)):
        old, new = (sum(sign != other for sign, _ in rows) for other in "+-")
        yield f"@@ -{_range(old_start, old)} +{_range(new_start, new)} @@\n"
        for _, run in groupby(rows, key=lambda row: row[0] == " "):
            for sign, line in sorted(run, key=lambda row: row[0] == "+"):
                yield sign + line + "\n\\ No newline at end of file\n" * (not line.endswith("\n"))


def heading(name: str) -> str:
    """`patch` needs quotes around a name with control characters, and a tab after one with spaces."""
    if not name.isprintable() or name.startswith('"'):
        plain = bytes(range(32, 127)).translate(None, b'"\\')
        name = '"' + "".join(chr(byte) if byte in plain else f"\\{byte:03o}" for byte in os.fsencode(name)) + '"'
    elif " " in name:
        name += "\t"
    return f"--- {name}\n+++ {name}\n"


def _range(before: int, count: int) -> str:
    return str(before + 1) if count == 1 else f"{before + (count > 0)},{count}"


def _hunks(rows: Iterable[Row]) -> Iterator[tuple[int, int, list[Row]]]:
    """Each with the number of old and of new lines before it."""
    hunk: list[Row] = []
    same: deque[Row] = deque(maxlen=2 * _CONTEXT + 1)
    old = new = old_start = new_start = 0
    for row in rows:
        if row[0] == " ":
            same.append(row)
            if hunk and len(same) > 2 * _CONTEXT:
                yield old_start, new_start, hunk + list(same)[:_CONTEXT]
                hunk = []
        else:
            context = list(same) if hunk else list(same)[-_CONTEXT:]
            if not hunk:
                old_start, new_start = old - len(context), new - len(context)
            hunk += *context, row
            same.clear()
        old, new = old + (row[0] != "+"), new + (row[0] != "-")
    if hunk:
        yield old_start, new_start, hunk + list(same)[:_CONTEXT]


def _rows(sections: Iterable[Section]) -> Iterator[Row]:
    changed = False
    for document, done, last, edits in sections:
        for start, end, group in _by_lines(document.text, edits):
            if done < start:
                yield from ((" ", each) for each in _lines(document.pieces((), done, start)))
            old, new = (list(_lines(document.pieces(each, start, end))) for each in ([], group))
            yield from _compared(old, new)
            done, changed = end, True
        if done < last and (changed or not document.source.ended):
            yield from ((" ", each) for each in _lines(document.pieces((), done, last)))


def _by_lines(text: str, edits: Iterable[Edit]) -> Iterator[tuple[int, int, list[Edit]]]:
    """The edits that share lines, with the start and the end of those lines."""
    start = end = 0
    group: list[Edit] = []
    for edit in edits:
        if group and end <= edit.start and end < len(text):
            yield start, end, group
            group = []
        if not group:
            start = text.rfind("\n", 0, edit.start) + 1
        if edit.end >= end:
            end = text.find("\n", edit.end) + 1 or len(text)
        group.append(edit)
    if group:
        yield start, end, group


def _compared(old: list[str], new: list[str]) -> Iterator[Row]:
    if 2 < len(old) + len(new) <= _MOST_COMPARED:
        blocks = [tuple(block) for block in SequenceMatcher(None, old, new).get_matching_blocks()]
    else:
        blocks = [(0, 0, len(old))] if old == new else [(len(old), len(new), 0)]
    old_done = new_done = 0
    for in_old, in_new, size in blocks:
        yield from (("-", line) for line in old[old_done:in_old])
        yield from (("+", line) for line in new[new_done:in_new])
        yield from ((" ", line) for line in old[in_old : in_old + size])
        old_done, new_done = in_old + size, in_new + size


def _lines(pieces: Iterable[str]) -> Iterator[str]:
    """Only a line feed ends a line."""
    unfinished: list[str] = []
    for piece in pieces:
        *ended, rest = piece.split("\n")
        for line in ended:
            yield "".join([*unfinished, line, "\n"])
            unfinished = []
        unfinished.append(rest)
    if last := "".join(unfinished):
        yield last
