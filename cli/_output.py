"""Writing to people and to pipes. Text from files and arguments is only ever shown, never obeyed, by a terminal."""

import io
import os
import re
import sys
from enum import IntEnum
from typing import TextIO

import click

from nestex.cli._problem import Problem
from nestex.grammar.excerpt import printable, shows_text

# Control characters but tab and line feed, the marks that reorder a line, and lone surrogates.
_CONTROLS = "[\0-\x08\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]"


class Status(IntEnum):
    """The exit status. Of several, the highest counts."""

    YES = 0
    NO = 1
    TROUBLE = 2
    INTERRUPTED = 130
    PIPE_CLOSED = 141


def prepare_streams() -> None:
    """A stream that was closed at the start takes everything, and a character that one lacks is escaped."""
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:
            setattr(sys, name, open(os.devnull, "w", encoding="utf-8"))  # noqa: SIM115
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")


def write(text: str, *, err: bool = False) -> None:
    click.echo(text, sys.stderr if err else sys.stdout)


def write_json(value: object) -> None:
    import json

    write(json.dumps(value))


def write_source(source: str) -> None:
    """A program or a pattern. A file or a pipe gets it exactly, in UTF-8, for an escape could change its meaning."""
    source = source if source.endswith("\n") else source + "\n"
    if sys.stdout.isatty():
        write(harmless(source[:-1]))
    else:
        click.echo(source.encode("utf-8", "surrogateescape"), nl=False)


def harmless(text: str) -> str:
    """Text of several lines, with what a terminal would obey escaped."""
    return text if text.isprintable() else re.sub(_CONTROLS, lambda found: _escaped(found[0]), text)


def _escaped(character: str) -> str:
    is_stray_byte = "\udc80" <= character <= "\udcff"
    return f"\\x{ord(character) & 0xFF:x}" if is_stray_byte else ascii(character)[1:-1]


def allows_colour() -> bool:
    return not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"


def coloured(text: str, colour: str) -> str:
    """`write` takes the colour out again unless it writes to a terminal."""
    return click.style(text, fg=colour) if allows_colour() else text


def place(file: str, line: int | None = None, column: int | None = None) -> str:
    return ":".join([printable(file), *(str(number) for number in (line, column) if number is not None)]) + ":"


def show(problem: Problem, *details: str) -> Status:
    """A verdict goes to standard output, and trouble to standard error."""
    stream = sys.stdout if problem.invalid else sys.stderr
    lines = [f"{coloured(place(problem.file, problem.line, problem.column), 'red')} {printable(problem.message)}"]
    # A caret under an empty line shows nothing.
    if problem.excerpt is not None and (shows_text(problem.excerpt) or not problem.notes):
        lines += _marked(problem.excerpt, "red", stream)
    # Notes are indented, so that each place at the start of a line is one problem.
    for file, message, (line, column, excerpt) in problem.notes:
        lines += [f"  {coloured(place(file, line, column), 'cyan')} note: {printable(message)}"]
        lines += _marked(excerpt, "cyan", stream) if shows_text(excerpt) else []
    lines += [f"{kind}: {printable(text)}" for kind, text in (("hint", problem.hint), ("lint", problem.advice)) if text]
    write("\n".join([*lines, *details]), err=not problem.invalid)
    return status_of(problem)


def report(problem: Problem, as_json: bool) -> Status:
    if not as_json:
        return show(problem)
    write_json(problem.as_json())
    return status_of(problem)


def status_of(problem: Problem) -> Status:
    return Status.NO if problem.invalid else Status.TROUBLE


def _marked(excerpt: str, colour: str, stream: TextIO) -> list[str]:
    text, carets = _fitted(excerpt, stream)
    return [f"    {text}", f"    {coloured(carets, colour)}"]


def _fitted(excerpt: str, stream: TextIO) -> tuple[str, str]:
    """An excerpt's two lines as the stream can encode them, with the carets still under their place."""
    text, _, carets = excerpt.partition("\n")
    encoding = stream.encoding or "utf-8"

    def encodable(part: str) -> str:
        if not "…".encode(encoding, "ignore"):
            part = part.replace("…", "...")
        return part.encode(encoding, "backslashreplace").decode(encoding)

    if text.isascii() or encodable(text) == text:
        return text, carets
    from rich.cells import cell_len

    def moved(column: int) -> int:
        length = max(length for length in range(len(text) + 1) if cell_len(text[:length]) <= column)
        return cell_len(encodable(text[:length]))

    start = moved(carets.index("^"))
    return encodable(text), " " * start + "^" * max(1, moved(len(carets)) - start)
