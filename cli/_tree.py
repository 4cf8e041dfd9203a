"""`nestex tree`."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

import click

import nestex
from nestex.cli._grammar import take_grammar_and_paths
from nestex.cli._judge import Judge
from nestex.cli._options import Options, json_option, matching_options
from nestex.cli._output import Status, place, report, write
from nestex.cli._problem import FILE_ERRORS
from nestex.cli._reading import label


@click.command(short_help="Print the parse tree of a file.")
@click.argument("arguments", nargs=-1, metavar="GRAMMAR [FILE]...")
@json_option
@matching_options
def tree(arguments: Sequence[str], as_json: bool, **shared: Any) -> Status:
    """Print the parse tree of each FILE, or of standard input: a node for each rule of GRAMMAR that matched."""
    grammar, paths = take_grammar_and_paths(arguments, Options(**shared))
    judge = Judge(grammar, as_json)
    status = Status.YES
    for path in paths:
        had_crlf = False
        try:
            text, had_crlf = judge.reader.read(path)
            root = judge.parse(text)
        except FILE_ERRORS as error:
            status = max(status, report(judge.problem(path, error, had_crlf=had_crlf), as_json))
            continue
        heading = place(label(path)) + "\n" if len(paths) > 1 else ""
        write("".join(_json(root)) if as_json else heading + root.pretty())
    return status


def _json(root: nestex.Node) -> Iterator[str]:
    """`json.dumps(root.to_dict())` in pieces, for a tree of any depth."""
    pending: list[nestex.Node | str] = [root]
    while pending:
        node = pending.pop()
        if isinstance(node, str):
            yield node
            continue
        text = "" if node.children else f'"text": {json.dumps(node.text)}, '
        yield f'{{"name": {json.dumps(node.name)}, "start": {node.start}, "end": {node.end}, {text}"children": ['
        pending.append("]}")
        for index in reversed(range(len(node.children))):
            pending += node.children[index], ", " if index else ""
