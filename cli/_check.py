"""`nestex check`."""

import os
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing
from typing import Any

import click

from nestex.cli._files import Files, for_any_process
from nestex.cli._grammar import take_grammar_and_paths
from nestex.cli._judge import Ending, Judge, Outcome, Task, Unread
from nestex.cli._options import Options, folder_options, json_option, matching_options
from nestex.cli._output import Status, coloured, place, report, write, write_json
from nestex.cli._problem import FILE_ERRORS, Problem
from nestex.cli._progress import ProgressBar, size_of
from nestex.cli._reading import Reader, label


@click.command(short_help="Say whether files match a grammar, and where they fail.")
@click.argument("arguments", nargs=-1, metavar="GRAMMAR [FILE]...")
@click.option("--max-errors", type=click.IntRange(1), default=1, metavar="N", help="Mistakes to list in each file.")
@click.option("--lines", is_flag=True, help="Check each line as a record, in constant memory.")
@click.option("--skip-blank", is_flag=True, help="With --lines, pass over blank lines.")
@click.option("-j", "--jobs", type=click.IntRange(0), default=1, metavar="N", help="Processes; 0 for one a core.")
@click.option("-q", "--quiet", is_flag=True, help="Say nothing about valid files, and show no progress.")
@json_option
@folder_options
@matching_options
def check(
    arguments: Sequence[str],
    max_errors: int,
    lines: bool,
    skip_blank: bool,
    jobs: int,
    quiet: bool,
    as_json: bool,
    **shared: Any,
) -> Status:
    """Say whether all of each FILE, or of standard input, matches GRAMMAR: a file, a format's name or a pattern.

    A FILE may be a folder. The exit status is 0 if every file is valid, 1 if one is not, and 2 if one has no verdict.
    """
    if skip_blank and not lines:
        raise click.UsageError("--skip-blank goes with --lines.")
    grammar, named = take_grammar_and_paths(arguments, Options(**shared))
    files = Files(named, grammar.options, needed=True)
    judge = Judge(grammar, as_json, skip_blank, max_errors)
    entries = list(files)
    paths = [entry for entry in entries if isinstance(entry, str)]
    tasks = (task for entry in entries for task in _tasks(entry, judge.reader, lines))
    jobs = jobs or os.cpu_count() or 1
    jobs = jobs if lines else min(jobs, len(paths))
    if jobs > 1:
        from nestex.cli._jobs import in_parallel

        outcomes = in_parallel(judge, tasks, jobs)
    else:
        outcomes = (judge(task) for task in tasks)
    with closing(outcomes), ProgressBar(paths, wanted=not quiet, in_steps=lines or len(paths) > 1) as progress:
        status = _report(outcomes, progress, lines, quiet, as_json)
    files.sum_up()
    return status


def _tasks(entry: str | Problem, reader: Reader, lines: bool) -> Iterator[Task]:
    if isinstance(entry, Problem):
        yield Task(entry.file, Ending(entry))
        return
    try:
        if lines:
            yield from (Task(entry, block, ends_file=False, size=block.size) for block in reader.blocks(entry))
            yield Task(entry, Ending())
        else:
            real = for_any_process(entry)
            yield Task(entry, Unread(real) if real else reader.read(entry), size=size_of(entry) or 0)
    except FILE_ERRORS as error:
        yield Task(entry, Ending(Problem.of(label(entry), error)))


def _report(outcomes: Iterable[Outcome], progress: ProgressBar, lines: bool, quiet: bool, as_json: bool) -> Status:
    worst = status = Status.YES
    records = invalid = 0
    for outcome in outcomes:
        progress.advance(outcome.size)
        records += outcome.records
        invalid += len({problem.line for problem in outcome.problems if problem.invalid})
        if outcome.problems or outcome.ends_file:
            with progress.hidden():
                for problem in outcome.problems:
                    status = max(status, report(problem, as_json))
                if outcome.ends_file and not quiet and not outcome.problems:
                    _sum_up(label(outcome.path), status, (invalid, records) if lines else None, as_json)
        if outcome.ends_file:
            worst, status, records, invalid = max(worst, status), Status.YES, 0, 0
    return worst


def _sum_up(file: str, status: Status, counts: tuple[int, int] | None, as_json: bool) -> None:
    total = f"{counts[1]:,} line{'s' * (counts[1] != 1)}" if counts else ""
    if status is Status.YES and as_json:
        write_json({"file": file, "valid": True, **({"lines": counts[1]} if counts else {})})
    elif status is Status.YES:
        write(f"{place(file)} {coloured('valid', 'green')}" + (f" ({total})" if counts else ""))
    elif status is Status.NO and counts and not as_json:
        write(f"{place(file)} {counts[0]:,} of {total} {coloured('invalid', 'red')}")
