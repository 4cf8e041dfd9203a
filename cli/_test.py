"""`nestex test`."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import click

from nestex import formats
from nestex.cli._files import Files, expanded, is_folder
from nestex.cli._grammar import SUFFIXES, Grammar, find_grammar, split, take_grammar
from nestex.cli._options import Options, matching_options
from nestex.cli._output import Status, coloured, harmless, show, write
from nestex.cli._problem import Problem, TroubleError
from nestex.cli._reading import STDIN
from nestex.tools.testing.cases import SUFFIX, SuiteError, beside
from nestex.tools.testing.running import run_file


@click.command(short_help="Run a grammar's tests, and report its coverage.")
@click.argument("arguments", nargs=-1, metavar="GRAMMAR...")
@click.option("--tests", type=Path, metavar="FILE", help="The test file, if it is not the one beside the grammar.")
@click.option("--min-coverage", "least", type=float, default=0, metavar="PERCENT", help="Fail if the coverage is less.")
@matching_options
def test(arguments: Sequence[str], tests: Path | None, least: float, **shared: Any) -> Status:
    """Run the cases in NAME.test.toml against each grammar NAME.re, and list the rules and options that no valid
    example reaches. A folder stands for the test files in it.

    The keys valid and invalid list texts, and valid_files and invalid_files list globs. A table such as [number] does
    the same for that rule.

    The exit status is 0 if all pass, 1 if one fails or the coverage is too low, and 2 if a file is faulty or a case
    meets a limit.
    """
    options = Options(**shared)
    if not 0 <= least <= 100:
        raise click.BadParameter(f"{least:g} is not a percentage from 0 to 100", param_hint="'--min-coverage'")
    if split(arguments, options)[0] is None:
        if arguments:
            raise click.UsageError("Give -e or GRAMMAR, not both.")
        return _test(None, options, tests, least)
    entries = _entries(arguments, options)
    return max(show(each) if isinstance(each, Problem) else _test(each, options, tests, least) for each in entries)


def _entries(arguments: Sequence[str], options: Options) -> Iterator[str | Problem]:
    """A test file stands for its grammar."""
    for argument in (each for given in arguments for each in expanded(given)):
        is_walked = is_folder(argument) and argument not in formats.NAMES
        files = Files([argument], options._replace(globs=(f"*{SUFFIX}",)), binary=True, needed=True)
        for entry in files if is_walked else [argument]:
            if isinstance(entry, str) and entry.endswith(SUFFIX):
                names = [entry.removesuffix(SUFFIX) + suffix for suffix in SUFFIXES]
                entry = next((name for name in names if Path(name).exists()), names[0])
            yield entry


def _tests_of(grammar: Grammar, argument: str | None) -> Path:
    if grammar.bundled:
        return Path(formats.__file__).with_name(grammar.name + SUFFIX)
    if grammar.from_file and argument and argument != STDIN:
        return beside(Path(argument))
    raise TroubleError(Problem(grammar.name, "this grammar has no file", hint="name its test file with --tests"))


def _test(argument: str | None, options: Options, tests: Path | None, least: float) -> Status:
    try:
        grammar = take_grammar(None, options) if argument is None else find_grammar(argument, options)
        pattern, path = grammar.compile(), tests or _tests_of(grammar, argument)
        report = run_file(pattern, grammar.name, path, grammar.reader(), **options.limits)
    except TroubleError as error:
        return show(error.problem)
    except SuiteError as error:
        return show(Problem(str(error.path), error.message))
    for message in [*report._gaps(), *report.failures]:
        write(harmless(message))
    for message in [*report.unmeasured, *report.errors]:
        write(harmless(message), err=True)
    short = report.coverage < least
    write(coloured(report._summary(least), "green" if report and not short else "red"))
    if report.errors or (short and report.unmeasured):
        return Status.TROUBLE
    return Status.NO if report.failures or short else Status.YES
