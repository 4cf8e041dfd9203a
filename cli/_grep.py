"""`nestex grep`."""

import os
import sys
from collections.abc import Generator, Iterable, Sequence
from contextlib import closing
from typing import Any

import click

from nestex.cli._files import Files, for_any_process, is_folder
from nestex.cli._finding import Finder
from nestex.cli._grammar import find_grammar, inline_grammar, say_what_was_taken, split, take_grammar, take_paths
from nestex.cli._listing import Event, Listing
from nestex.cli._options import Options, folder_options, json_option, matching_options
from nestex.cli._output import Status, allows_colour, show
from nestex.cli._problem import Problem
from nestex.cli._query import Choice, Query, choice_options
from nestex.cli._reading import STDIN
from nestex.cli._searching import Search

_WHEN = ("auto", "always", "never")
_LINES = click.IntRange(0)


class _Grep(click.Command):
    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """GNU grep's `--color` may stand alone, and ripgrep's takes the next word."""
        for index, word in enumerate(args[: args.index("--") if "--" in args else None]):
            is_value = index and args[index - 1] in ("-e", "--pattern", "--where")
            if word == "--color" and not is_value and not {*args[index + 1 : index + 2]} & {*_WHEN}:
                args[index] = "--color=auto"
        return super().parse_args(ctx, args)


@click.command(cls=_Grep, short_help="Print every match in files, across lines.")
@click.argument("arguments", nargs=-1, metavar="GRAMMAR [FILE]...")
@click.option("-o", "--only-matching", is_flag=True, help="Print the matches without their places.")
@click.option("-c", "--count", is_flag=True, help="Print how many matches each file has.")
@click.option("--omit-zero", is_flag=True, help="With --count, leave out the files that have no match.")
@click.option("-l", "--files-with-matches", is_flag=True, help="Print the names of the files that have a match.")
@click.option("-q", "--quiet", is_flag=True, help="Print nothing, and stop at the first match.")
@click.option(
    "-C", "--context", type=_LINES, metavar="N", help="Print whole lines, with N more on each side; 0 for none."
)
@click.option("-B", "--before-context", type=_LINES, metavar="N", help="Print whole lines, with N more before.")
@click.option("-A", "--after-context", type=_LINES, metavar="N", help="Print whole lines, with N more after.")
@click.option("-v", "--invert-match", is_flag=True, help="Take the lines that no match touches.")
@click.option("-m", "--max-count", type=_LINES, metavar="N", help="Stop reading a file after N matches.")
@choice_options
@json_option
@click.option("-0", "--null", is_flag=True, help="Write a NUL after each file's name, or with -o after each match.")
@click.option("--color", type=click.Choice(_WHEN), default="auto", help="When to use colour.")
@click.option("-j", "--jobs", type=click.IntRange(0), default=1, metavar="N", help="Processes; 0 for one a core.")
@click.option("--nested", is_flag=True, help="Also print the matches that lie inside a match.")
@click.option("--lines", is_flag=True, help="Search each line by itself, as it arrives and in constant memory.")
@click.option("-a", "--text", is_flag=True, help="Search files with stray bytes, and binary files too.")
@click.option("-r", "--recursive", is_flag=True, help="With no FILE, search the current folder.")
@click.option("-n", "--line-number", is_flag=True, help="Print places even with -o.")
@folder_options
@matching_options
def grep(
    arguments: Sequence[str],
    only_matching: bool,
    count: bool,
    omit_zero: bool,
    files_with_matches: bool,
    quiet: bool,
    context: int | None,
    before_context: int | None,
    after_context: int | None,
    invert_match: bool,
    max_count: int | None,
    as_json: bool,
    null: bool,
    color: str,
    jobs: int,
    nested: bool,
    lines: bool,
    recursive: bool,
    line_number: bool,
    **shared: Any,
) -> Status:
    """Print every match of GRAMMAR in each FILE or folder, or in standard input. A match may span lines.

    -e may be repeated. With --node, GRAMMAR must match all of each file, and its nodes are printed.

    The exit status is 0 if something matched, 1 if nothing did, and 2 if a file could not be searched.
    """
    before, after = (context if side is None else side for side in (before_context, after_context))
    whole_lines = (before, after) != (None, None)
    forms = {"only": only_matching, "count": count, "names": files_with_matches, "json": as_json, "lines": whole_lines}
    if sum(forms.values()) > 1:
        raise click.UsageError("Choose one of --only-matching, --count, --files-with-matches, --json and --context.")
    forms["only"] &= not line_number
    form = "quiet" if quiet else next((name for name, chosen in forms.items() if chosen), "places")

    choice, options = Choice.taken_from(shared), Options(**shared)
    first, rest = split(arguments, options)
    files = Files(
        take_paths(rest, None if choice.fixed else first, "." if recursive else STDIN), options, binary=options.text
    )
    search: Search | Query
    if choice.node:
        search = Query(grammar := take_grammar(first, options), choice)
    else:
        grammars = [inline_grammar(pattern, options) for pattern in options.patterns]
        if first is not None:
            grammars += [inline_grammar(first, options) if choice.fixed else find_grammar(first, options, words=True)]
        say_what_was_taken(grammar := grammars[0])
        search = Search([p for each in grammars for p in choice.patterns(each)], nested, options.limits, invert_match)
    terminal = sys.stdout.isatty()
    listing = Listing(
        Finder(search, grammar.reader(), grammar.name, lines, invert_match),
        form,
        invert_match,
        max_count,
        before or 0,
        after or 0,
        names_counts=len(files.paths) > 1 or is_folder(files.paths[0]),
        omits_zero=omit_zero,
        null=null,
        colour=color == "always" or (color == "auto" and terminal and allows_colour()),
        on_terminal=terminal,
    )
    with closing(_results(listing, files, jobs or os.cpu_count() or 1)) as results:
        return _report(results, listing, files, grammar.name)


def _is_shared(path: str) -> bool:
    return is_folder(path) or for_any_process(path) == os.path.abspath(path)


def _results(listing: Listing, files: Files, jobs: int) -> Generator[tuple[str, Iterable[Event]], None, None]:
    if jobs > 1 and listing.names_counts and all(map(_is_shared, files.paths)):
        from nestex.cli._jobs import in_parallel

        entries = list(files)
        with closing(in_parallel(listing, (entry for entry in entries if isinstance(entry, str)), jobs)) as done:
            yield from ((entry, next(done)) if isinstance(entry, str) else (entry.file, [entry]) for entry in entries)
    else:
        yield from ((e, listing.events(e)) if isinstance(e, str) else (e.file, [e]) for e in files)


def _report(results: Iterable[tuple[str, Iterable[Event]]], listing: Listing, files: Files, grammar: str) -> Status:
    found = troubled = False
    for path, events in results:
        divider = "--\n" if found and (listing.before or listing.after) else ""
        for event in events:
            if isinstance(event, int):
                found |= event > 0
            elif isinstance(event, str):
                text, divider = (divider + event, "") if event else ("", divider)
                # With NULs the reader is a program, which needs each name as the system has it.
                click.echo(text.encode("utf-8", "surrogateescape") if listing.null else text, nl=False, color=True)
            elif problem := event if isinstance(event, Problem) else files.problem(path, event, grammar):
                show(problem._replace(invalid=False))
                troubled = True
        if found and listing.form == "quiet":
            return Status.YES
    files.sum_up()
    return Status.TROUBLE if troubled else Status.YES if found else Status.NO
