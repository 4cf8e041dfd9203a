"""`nestex grep`."""

import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import click

import nestex
from nestex.cli._grammar import Grammar, take_grammar_and_files
from nestex.cli._options import Options, json_option, matching_options
from nestex.cli._output import Status, coloured, harmless, place, show, write
from nestex.cli._problem import FILE_ERRORS, Problem
from nestex.cli._reading import label

_BATCH = 512  # lines of output written at once to a file or a pipe


class _Hit(NamedTuple):
    line: int
    column: int
    start: int
    end: int
    text: str


@click.command(short_help="Print every match in files, across lines.")
@click.argument("arguments", nargs=-1, metavar="GRAMMAR [FILE]...")
@click.option("-o", "--only-matching", is_flag=True, help="Print the matches without their places.")
@click.option("-c", "--count", is_flag=True, help="Print how many matches each file has.")
@json_option
@matching_options
def grep(arguments: Sequence[str], only_matching: bool, count: bool, as_json: bool, **shared: Any) -> Status:
    """Print every match of GRAMMAR in each FILE, or in standard input. A match may span lines.

    The exit status is 0 if something matched, 1 if nothing did, and 2 if a file could not be searched.
    """
    if only_matching + count + as_json > 1:
        raise click.UsageError("Choose one of --only-matching, --count and --json.")
    grammar, paths = take_grammar_and_files(arguments, Options(**shared), words=True)
    pattern = grammar.compile(to_match=True)
    batch = 1 if sys.stdout.isatty() else _BATCH
    found = troubled = False
    for path in paths:
        file, number = label(path), 0
        lines: list[str] = []
        for hit in _search(pattern, grammar, path):
            if isinstance(hit, Problem):
                _flush(lines)
                show(hit)
                troubled = True
                break
            number += 1
            if not count:
                lines.append(_line(file, hit, only_matching, as_json))
            if len(lines) >= batch:
                _flush(lines)
        else:
            if count:
                lines.append(f"{place(file)} {number}" if len(paths) > 1 else str(number))
            _flush(lines)
        found |= number > 0
    return Status.TROUBLE if troubled else Status.YES if found else Status.NO


def _search(pattern: nestex.Pattern[str], grammar: Grammar, path: str) -> Iterator[_Hit | Problem]:
    """The matches, and last whatever cut the search short."""
    try:
        text = grammar.reader.read(path).text
        yield from _placed(text, pattern.finditer(text, **grammar.options.limits))
    except FILE_ERRORS as error:
        yield Problem.of(label(path), error)


def _placed(text: str, matches: Iterable[nestex.Match[str]]) -> Iterator[_Hit]:
    """The matches that are not empty. Lines are counted from each to the next, so the whole is linear."""
    line, line_start, counted = 1, 0, 0
    for match in matches:
        start, end = match.span()
        if start >= end:
            continue
        if start < counted:  # \K in a lookbehind moved the start back
            line, line_start, counted = 1, 0, 0
        line += text.count("\n", counted, start)
        line_start, counted = text.rfind("\n", counted, start) + 1 or line_start, start
        yield _Hit(line, start - line_start + 1, start, end, text[start:end])


def _line(file: str, hit: _Hit, only_matching: bool, as_json: bool) -> str:
    if as_json:
        return json.dumps({"file": file, **hit._asdict()})
    text = harmless(hit.text)
    return text if only_matching else f"{coloured(place(file, hit.line, hit.column), 'magenta')} {text}"


def _flush(lines: list[str]) -> None:
    if lines:
        write("\n".join(lines))
        lines.clear()
