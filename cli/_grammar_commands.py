"""The commands that are about a grammar itself: `lint`, `formats`, `compare`, `export` and `translate`."""

import warnings
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import click

import nestex
from nestex import formats as bundled
from nestex.cli._grammar import Grammar, find_grammar, inline_grammar, read_grammar, take_grammar
from nestex.cli._options import (
    Options,
    flag_options,
    flavor_name,
    grammar_options,
    json_option,
    limit_options,
    source_options,
)
from nestex.cli._output import Status, coloured, harmless, place, show, write, write_json, write_source
from nestex.cli._problem import Problem, TroubleError
from nestex.grammar.excerpt import locate, printable


@click.command(short_help="Find likely mistakes in grammars.")
@click.argument("arguments", nargs=-1, metavar="GRAMMAR...")
@click.option("--ignore", multiple=True, metavar="CODE", help="Leave out findings with this code. May be repeated.")
@json_option
@grammar_options
def lint(arguments: Sequence[str], ignore: Sequence[str], as_json: bool, **shared: Any) -> Status:
    """Find likely mistakes in each GRAMMAR, with a fix and, where there is one, a text that shows the mistake.

    The exit status is 0 if there are none, 1 if there are some, and 2 if a grammar cannot be read or compiled.
    """
    options = Options(**shared)
    if options.pattern is not None or not arguments:
        return _lint(_only_grammar(arguments, options), ignore, as_json)
    status = Status.YES
    for argument in arguments:
        try:
            status = max(status, _lint(find_grammar(argument, options), ignore, as_json))
        except TroubleError as error:
            status = show(error.problem)
    return status


def _lint(grammar: Grammar, ignore: Sequence[str], as_json: bool) -> Status:
    with grammar.blamed():
        findings = [finding for finding in grammar.compile().lint() if finding.code not in ignore]
    for finding in findings:
        line, column, excerpt = locate(grammar.source, *finding.span) if finding.span else (None, None, None)
        if as_json:
            write_json({"file": grammar.name, "line": line, "column": column, **asdict(finding)})
        else:
            message = f"{finding.code}: {finding.message}"
            show(Problem(grammar.name, message, line, column, excerpt, invalid=True), *finding.details())
    if not (findings or as_json):
        write(f"{place(grammar.name)} {coloured('no findings', 'green')}")
    return Status.NO if findings else Status.YES


@click.command(short_help="List the bundled grammars, or print one.")
@click.argument("name", required=False)
def formats(name: str | None) -> Status:
    """List the bundled grammars, or print the one called NAME, to read or to start your own from."""
    if name is not None:
        write_source(bundled.source(name))
        return Status.YES
    for each in bundled.NAMES:
        summary = bundled.source(each).partition("# ")[2].partition("\n")[0]
        write(f"{coloured(f'{each:6}', 'cyan')} {summary}")
    return Status.YES


@click.command(short_help="Show what each flavor makes of a pattern and a text.")
@click.argument("arguments", nargs=-1, metavar="PATTERN TEXT")
@click.option("-f", "--file", metavar="GRAMMAR", help="Take the pattern from this file.")
@click.option("--flavor", "flavors", multiple=True, metavar="NAME", help="Only these: repeat it, or use commas.")
@flag_options
@limit_options
def compare(arguments: Sequence[str], file: str | None, flavors: Sequence[str], **shared: Any) -> Status:
    """Search TEXT for PATTERN in every flavor, group those that agree, and name the trait that divides them."""
    if len(arguments) != (2 if file is None else 1):
        raise click.UsageError("Give PATTERN and TEXT, or --file GRAMMAR and TEXT.")
    options = Options(**shared)
    grammar = inline_grammar(arguments[0], options) if file is None else read_grammar(file, options)
    names = [name.strip() for listed in flavors for name in listed.split(",")]
    answers = nestex.compare(grammar.source, arguments[-1], names or None, flags=grammar.flags, **options.limits)
    refusals = [answer for answer in answers.values() if isinstance(answer, nestex.PatternError)]
    if len(refusals) == len(answers):
        return show(Problem.in_grammar(grammar.name, refusals[0]))
    write(harmless(str(answers)))
    limited = any(isinstance(answer, nestex.LimitError) for answer in answers.values())
    return Status.TROUBLE if limited else Status.YES


@click.command(short_help="Rewrite a grammar as Python combinators or as a PEG.")
@click.argument("arguments", nargs=-1, metavar="GRAMMAR")
@click.option("--to", "target", type=click.Choice(["python", "peg"]), required=True, help="What to write.")
@grammar_options
def export(arguments: Sequence[str], target: str, **shared: Any) -> Status:
    """Print GRAMMAR as a module of nestex.combinators, or as a PEG that accepts exactly the same texts."""
    grammar = _only_grammar(arguments, Options(**shared))
    pattern = grammar.compile()
    with grammar.blamed():
        write_source(pattern.to_python() if target == "python" else pattern.to_peg())
    return Status.YES


@click.command(short_help="Rewrite a grammar for another regex engine.")
@click.argument("arguments", nargs=-1, metavar="GRAMMAR")
@click.option("--to", "--target", "target", type=flavor_name, required=True, metavar="NAME", help="The engine to suit.")
@click.option(
    "--from",
    "--source",
    "--flavor",
    "flavor",
    type=flavor_name,
    default="pcre2",
    show_default=True,
    metavar="NAME",
    help="The engine that it was written for.",
)
@source_options
def translate(arguments: Sequence[str], target: str, **shared: Any) -> Status:
    """Print a pattern that finds the same matches in another engine. Warnings go to standard error."""
    grammar = _only_grammar(arguments, Options(**shared))
    with grammar.blamed(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", nestex.TranslationWarning)
        source = nestex.translate(grammar.source, source=grammar.options.flavor, target=target, flags=grammar.flags)
    for warning in caught:
        write(f"{coloured(place(grammar.name), 'yellow')} warning: {printable(str(warning.message))}", err=True)
    write_source(source)
    return Status.YES


def _only_grammar(arguments: Sequence[str], options: Options) -> Grammar:
    grammar, rest = take_grammar(arguments, options)
    if rest:
        raise click.UsageError(f"Got an unexpected extra argument: {rest[0]!r}.")
    return grammar
