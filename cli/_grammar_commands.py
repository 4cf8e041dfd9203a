"""The commands that are about a grammar itself: `lint`, `formats`, `compare`, `export` and `translate`."""

import warnings
from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

import click

import nestex
from nestex import formats as bundled
from nestex.cli._files import Files, expanded, is_folder
from nestex.cli._grammar import (
    SUFFIXES,
    Grammar,
    expanded_grammar,
    find_grammar,
    inline_grammar,
    read_grammar,
    split,
    take_grammar,
)
from nestex.cli._options import (
    Options,
    flag_options,
    flavor_name,
    folder_options,
    grammar_options,
    json_option,
    limit_options,
    rule_option,
    seconds,
    source_options,
)
from nestex.cli._output import Status, coloured, harmless, place, show, write, write_json, write_source
from nestex.cli._problem import Problem, TroubleError
from nestex.grammar.excerpt import printable


@click.command(short_help="Find likely mistakes in grammars.")
@click.argument("arguments", nargs=-1, metavar="GRAMMAR...")
@click.option("--ignore", multiple=True, metavar="CODE", help="Leave out findings with this code. May be repeated.")
@json_option
@folder_options
@grammar_options
def lint(arguments: Sequence[str], ignore: Sequence[str], as_json: bool, **shared: Any) -> Status:
    """Find likely mistakes in each GRAMMAR, with a fix and, where there is one, a text that shows the mistake.

    A folder stands for its *.re and *.abnf files, unless --glob chooses others.

    The exit status is 0 if there are none, 1 if there are some, and 2 if a grammar cannot be read or compiled.
    """
    options = Options(**shared)
    if all(glob.startswith("!") for glob in options.globs):
        options = options._replace(globs=(*(f"*{suffix}" for suffix in SUFFIXES), *options.globs))
    entries: list[Grammar | str | Problem] = [inline_grammar(pattern, options) for pattern in options.patterns]
    if split(arguments, options)[0] is None:
        _refuse_extra(arguments)
    for argument in (each for given in arguments for each in expanded_grammar(given)):
        if is_folder(argument) and argument not in bundled.NAMES:
            files = Files([argument], options, needed=True)
            entries += files
            files.sum_up()
        else:
            entries.append(argument)
    return max(_lint(entry, options, ignore, as_json) for entry in entries)


def _lint(entry: Grammar | str | Problem, options: Options, ignore: Sequence[str], as_json: bool) -> Status:
    if isinstance(entry, Problem):
        return show(entry)
    try:
        grammar = find_grammar(entry, options) if isinstance(entry, str) else entry
        with grammar.blamed():
            every: Any = grammar.compile().lint()
    except TroubleError as error:
        return show(error.problem)
    findings = [finding for finding in every if finding.code not in ignore]
    for finding in findings:
        line, column, excerpt = every.place(finding) or (None, None, None)
        name = finding.file or grammar.name
        if as_json:
            write_json({"file": name, "line": line, "column": column, **asdict(finding)} | {"file": name})
        else:
            message = f"{finding.code}: {finding.message}"
            show(Problem(name, message, line, column, excerpt, invalid=True), *finding.details())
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
@click.option("--total-timeout", type=seconds, metavar="SECONDS", help="Limit the time of the whole comparison.")
def compare(
    arguments: Sequence[str], file: str | None, flavors: Sequence[str], total_timeout: float | None, **shared: Any
) -> Status:
    """Search TEXT for PATTERN in every flavor, group those that agree, and name the trait that divides them."""
    if len(arguments) != (2 if file is None else 1):
        raise click.UsageError("Give PATTERN and TEXT, or --file GRAMMAR and TEXT.")
    options = Options(**shared)
    grammar = inline_grammar(arguments[0], options) if file is None else read_grammar(expanded(file)[0], options)
    names = [name.strip() for listed in flavors for name in listed.split(",")]
    answers = nestex.compare(
        grammar.source, arguments[-1], names or None, flags=grammar.flags, total_timeout=total_timeout, **options.limits
    )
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
@click.option("--to", "--target", "target", required=True, metavar="NAME", help="The engine to suit.")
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
@click.option(
    "--depth",
    type=click.IntRange(1),
    metavar="N",
    help="For an engine without recursion: how often a rule may be open at once.",
)
@click.option("--literal", is_flag=True, help="Quote the pattern for the target's language.")
@rule_option
@source_options
def translate(arguments: Sequence[str], target: str, depth: int | None, literal: bool, **shared: Any) -> Status:
    """Print a pattern that finds the same matches in another engine. Warnings go to standard error.

    The engines with recursion are pcre2, pcre, perl, ruby, onig and regex. For re, javascript, java, dotnet and re2,
    calls are written out, so a recursive grammar needs --depth.
    """
    grammar = _only_grammar(arguments, Options(**shared))
    with grammar.blamed(), warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", nestex.TranslationWarning)
        try:
            options, flavor = grammar.options, grammar.options.flavor
            if options.rule is None and not (options.others or grammar.is_abnf or "(*IMPORT" in grammar.source):
                source = nestex.translate(grammar.source, flavor, target, grammar.flags, depth=depth, literal=literal)
            else:
                source = nestex.translate(grammar.compile(), target=target, depth=depth, literal=literal)
        except ValueError as error:
            raise click.UsageError(str(error)) from None
    for warning in caught:
        write(f"{coloured(place(grammar.name), 'yellow')} warning: {printable(str(warning.message))}", err=True)
    write_source(source)
    return Status.YES


def _only_grammar(arguments: Sequence[str], options: Options) -> Grammar:
    first, rest = split(arguments, options)
    _refuse_extra(rest)
    return take_grammar(first, options)


def _refuse_extra(arguments: Sequence[str]) -> None:
    if arguments:
        raise click.UsageError(f"Got an unexpected extra argument: {arguments[0]!r}.")
