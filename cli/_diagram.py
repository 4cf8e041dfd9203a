"""`nestex diagram`."""

import os
from collections.abc import Sequence
from typing import Any

import click

from nestex.cli._grammar_commands import _only_grammar
from nestex.cli._options import Options, grammar_options
from nestex.cli._output import Status, show, write_source
from nestex.cli._problem import Problem


@click.command(short_help="Print a grammar's railroad diagrams as one page.")
@click.argument("arguments", nargs=-1, metavar="GRAMMAR")
@click.option("--svg", is_flag=True, help="Print one picture, without the index and the links.")
@grammar_options
def diagram(arguments: Sequence[str], svg: bool, **shared: Any) -> Status:
    """Print an HTML page with an index and a railroad diagram for each rule. It has no script, and fetches nothing."""
    from nestex.explore.diagram import page

    grammar = _only_grammar(arguments, Options(**shared))
    pattern = grammar.compile()
    try:
        write_source(pattern.diagram() if svg else page(pattern, os.path.basename(grammar.name)))
    except ImportError as error:
        return show(Problem("nestex", str(error)))
    return Status.YES
