"""The options that commands share."""

import re
from collections.abc import Callable
from contextlib import suppress
from typing import Any, NamedTuple, TypedDict, TypeVar

import click

import nestex
from nestex._files.encodings import known_codec
from nestex.grammar.excerpt import printable
from nestex.grammar.flavors import lookup
from nestex.runtime.meter import DEFAULT_MEMORY
from nestex.runtime.stages import BACKENDS, Backend

Command = TypeVar("Command", bound=Callable[..., Any])


class Limits(TypedDict):
    timeout: float | None
    max_steps: int | None


class TypedGlob(str):
    """Unlike a glob that a command supplies by default, it can choose what is hidden or ignored."""


class Options(NamedTuple):
    """The values of the options below. A command that lacks one leaves it at its default."""

    patterns: tuple[str, ...] = ()
    ignore_case: bool = False
    free_spacing: bool | None = None
    encoding: str | None = None
    flavor: str = "pcre2"
    rule: str | None = None
    others: tuple[str, ...] = ()
    exact: bool = False
    backend: Backend = "auto"
    timeout: float | None = None
    max_steps: int | None = None
    max_memory: int = DEFAULT_MEMORY
    text: bool = False
    globs: tuple[str, ...] = ()
    hidden: bool = False
    no_ignore: bool = False

    @property
    def limits(self) -> Limits:
        return {"timeout": self.timeout, "max_steps": self.max_steps}


# Some releases of click drop the message of a converter's ValueError, so these raise BadParameter.


def flavor_name(value: str) -> str:
    try:
        return lookup(value).name
    except nestex.Error as error:
        raise click.BadParameter(error.message) from None


def _encoding(value: str) -> str | None:
    try:
        return known_codec(value)
    except ValueError as error:
        raise click.BadParameter(str(error)) from None


def seconds(value: str) -> float:
    with suppress(ValueError):
        if float(value) > 0:
            return float(value)
    raise click.BadParameter(f"{value} is not a positive number of seconds")


def _size(value: str | int) -> int:
    found = re.fullmatch(r"([0-9]+(?:\.[0-9]+)?) ?(?:([KMG])i?)?B?", str(value), re.IGNORECASE | re.ASCII)
    size = int(float(found[1]) * 1024 ** " KMG".index((found[2] or " ").upper())) if found else 0
    if not 0 < size < 1 << 62:
        raise click.BadParameter(f"{value!r} is not a size such as 500000, 64M or 2G")
    return size


def _last_rule(_context: click.Context, _option: click.Parameter, rules: tuple[str, ...]) -> str | None:
    if len(set(rules)) > 1:
        message = f"only the last --rule counts; for either, write --rule {','.join(rules)}"
        click.echo(printable(f"nestex: warning: {message}"), err=True)
    return rules[-1] if rules else None


def _together(*options: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for option in reversed(options):
            command = option(command)
        return command

    return decorate


flag_options = _together(
    click.option("-i", "--ignore-case", is_flag=True, help="Match either case."),
    click.option(
        "-x",
        "--free-spacing/--no-free-spacing",
        default=None,
        help="Whether the grammar's white space and # comments are ignored.  [default: in a file, yes]",
    ),
    click.option("--encoding", type=_encoding, metavar="NAME", help="Of files without a BOM.  [default: utf-8]"),
)
source_options = _together(
    click.option(
        "-e", "--pattern", "patterns", multiple=True, metavar="PATTERN", help="The pattern itself, in place of GRAMMAR."
    ),
    flag_options,
)
rule_option = _together(
    click.option("--rule", multiple=True, callback=_last_rule, metavar="NAME", help="Start at this rule."),
    click.option(
        "--with", "others", multiple=True, metavar="FILE", help="More ABNF, to supply rules. May be repeated."
    ),
)
grammar_options = _together(
    source_options,
    click.option("--flavor", type=flavor_name, default="pcre2", metavar="NAME", show_default=True, help="The engine."),
    rule_option,
)
limit_options = _together(
    click.option("--timeout", type=seconds, metavar="SECONDS", help="Limit the time of each match."),
    click.option("--max-steps", type=click.IntRange(1), metavar="N", help="Limit the steps of each match."),
)
matching_options = _together(
    grammar_options,
    click.option("--exact", is_flag=True, help="Keep CRLF, and the line ends at the end of a file."),
    click.option("--backend", type=click.Choice(BACKENDS), default="auto", show_default=True, help="What runs it."),
    limit_options,
    click.option("--max-memory", type=_size, default=DEFAULT_MEMORY, metavar="SIZE", help="Limit memory, as 64M."),
)
folder_options = _together(
    click.option(
        "-g",
        "--glob",
        "globs",
        multiple=True,
        type=TypedGlob,
        metavar="GLOB",
        help="In folders, take only such files, or with !GLOB leave them out. Of several, the last to match decides.",
    ),
    click.option("--hidden", is_flag=True, help="In folders, also take names that begin with a dot."),
    click.option("--no-ignore", is_flag=True, help="In folders, also take what git ignores."),
)
json_option = click.option("--json", "as_json", is_flag=True, help="Write JSON, one object a line.")
