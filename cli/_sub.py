"""`nestex sub`."""

import os
import shutil
import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from tempfile import SpooledTemporaryFile
from typing import IO, Any

import click

import nestex
from nestex._files.encodings import is_wide
from nestex._search.nested import nested_edits
from nestex._search.scanner import Scanner
from nestex._template import Template, parse_template
from nestex.cli._diff import heading, unified
from nestex.cli._editing import Document, Edit
from nestex.cli._files import Files
from nestex.cli._grammar import Grammar, say_what_was_taken, split, take_grammar, take_paths
from nestex.cli._options import Options, folder_options, matching_options
from nestex.cli._output import Status, coloured, harmless, place, show, write
from nestex.cli._problem import FILE_ERRORS, Problem, TroubleError
from nestex.cli._reading import STDIN
from nestex.cli._saving import editable, save
from nestex.grammar.excerpt import printable

_IN_MEMORY = 1 << 23  # bytes of a file's output, after which it waits on disk
_DIFF_COLOURS = {"-": "red", "+": "green", "@": "cyan"}


@click.command(short_help="Replace every match, in a pipe or in place.")
@click.argument("arguments", nargs=-1, metavar="PATTERN REPLACEMENT [FILE]...")
@click.option("--nested", is_flag=True, help="Also replace the matches inside a match, inner first.")
@click.option("--diff", is_flag=True, help="Print what would change, as a unified diff.")
@click.option("--in-place", is_flag=True, help="Change the files.")
@click.option("-a", "--text", is_flag=True, help="Take files with stray bytes, and keep those bytes.")
@folder_options
@matching_options
def sub(arguments: Sequence[str], nested: bool, diff: bool, in_place: bool, **shared: Any) -> Status:
    r"""Print each FILE, or standard input, with every match of PATTERN replaced. A FILE may be a folder.

    In REPLACEMENT, \1 or \g<name> is a group, \g<0> the match, \n a newline and \\ a backslash. Put -- before one that
    begins with a dash.

    The exit status is 0 if something matched, 1 if nothing did, and 2 if a file could not be done.
    """
    if diff and in_place:
        raise click.UsageError("Choose one of --diff and --in-place.")
    options = Options(**shared)
    if not (arguments or options.patterns):
        raise click.UsageError("Missing PATTERN and REPLACEMENT.")
    first, rest = split(arguments, options)
    if not rest:
        raise click.UsageError("Missing REPLACEMENT. To delete the matches, give ''.")
    files = Files(take_paths(rest[1:], first), options)
    if in_place and STDIN in files.paths:
        raise click.UsageError("--in-place needs files or folders, not standard input.")
    grammar = take_grammar(first, options, words=True)
    if in_place and grammar.doubt and not grammar.name.startswith(("./", ".\\")):
        raise click.UsageError(f"{grammar.doubt}. For a grammar, give --rule, or a file as ./NAME or NAME.re.")
    say_what_was_taken(grammar)
    if in_place and (grammar.doubt or (grammar.is_named and rest[0].endswith(".re"))):
        _refuse_if_mentioned(grammar, files.paths)
    pattern = grammar.compile(to_match=True)
    run = _Run(grammar, _checked(rest[0], pattern, in_place), pattern, nested)
    troubled = False
    for entry in files:
        problem = entry if isinstance(entry, Problem) else _do(run, entry, files, diff, in_place)
        if problem:
            show(problem)
            troubled = True
    files.sum_up()
    return Status.TROUBLE if troubled else Status.YES if run.matches else Status.NO


def _refuse_if_mentioned(grammar: Grammar, paths: Sequence[str]) -> None:
    """A text that holds the grammar's path suggests a renaming. Every file is looked at before any is changed."""
    for path in Files(paths, grammar.options, needed=True):
        try:
            is_mentioned = (
                isinstance(path, str) and editable(path) and grammar.name in Document(path, grammar.reader()).text
            )
        except FILE_ERRORS:
            continue  # it is reported in its turn
        if is_mentioned:
            message = f"this holds the text {grammar.name}, which was read as a grammar file, so nothing was changed"
            hint = f"to replace that text, write -e {grammar.name}; to use the grammar, write - and give it as input"
            raise TroubleError(Problem(str(path), message, hint=hint))


def _checked(template: str, pattern: nestex.Pattern[str], in_place: bool) -> Template:
    """A mistake in the replacement is reported before any file is read."""
    try:
        parts = parse_template(template, False, pattern.groups, pattern.groupindex)
        for reference, message in pattern._idle_references(parts):
            if in_place:
                raise nestex.PatternError(message, template, reference.span)
            write(printable(f"<replacement>: warning: {message}"), err=True)
    except nestex.PatternError as error:
        raise TroubleError(Problem.in_grammar("<replacement>", error)) from None
    return parts


@dataclass
class _Run:
    grammar: Grammar
    template: Template
    pattern: nestex.Pattern[str]
    nested: bool
    matches: int = 0
    changes: int = 0
    saved: set[tuple[int, int]] = field(default_factory=set)

    def edits(self, document: Document) -> Iterator[Edit]:
        """One for each outermost match that changes."""
        done = 0
        for start, end, new in self._replaced(document.text, partial(document.expand, self.template)):
            start = max(start, done)  # \K in a lookaround can move it
            done = max(start, end)
            self.matches += 1
            if document.changes(edit := Edit(start, done, new)):
                self.changes += 1
                yield edit

    def _replaced(self, text: str, replace: Callable[[nestex.Match[str]], str]) -> Iterable[tuple[int, int, str]]:
        limits = self.grammar.options.limits
        if not self.nested:
            return ((*match.span(), replace(match)) for match in self.pattern.finditer(text, **limits))
        with Scanner(self.pattern, text, 0, len(text), **limits) as scanner:
            return nested_edits(scanner, replace, None)[0]

    def change(self, path: str) -> int:
        """How many matches changed. A file with two names is done once."""
        status = editable(path)
        if (status.st_dev, status.st_ino) in self.saved:
            return 0
        document, earlier = Document(path, self.grammar.reader()), self.changes
        edits = self.edits(document)
        if first := next(edits, None):
            save(path, status, document.encoded(document.pieces(chain([first], edits))))
            status = os.stat(path)
            self.saved.add((status.st_dev, status.st_ino))
        return self.changes - earlier

    def output(self, path: str, diff: bool) -> Iterator[bytes]:
        """In the file's encoding, but in UTF-8 for a terminal, and for a diff of UTF-16 or UTF-32."""
        document = Document(path, self.grammar.reader())
        edits = self.edits(document)
        codec = "utf-8" if sys.stdout.isatty() or (diff and is_wide(document.codec)) else None
        if not diff:
            yield from document.encoded(document.pieces(edits), codec)
        elif first := next(lines := unified(document, edits), None):
            yield os.fsencode(heading(document.name))
            yield from document.encoded(chain([first], lines), codec)


def _do(run: _Run, path: str, files: Files, diff: bool, in_place: bool) -> Problem | None:
    """Output is held back until it is whole, so that half of a file is never taken for all of it."""
    changes = 0
    with SpooledTemporaryFile(_IN_MEMORY) as held:
        try:
            if in_place:
                changes = run.change(path)
            for piece in () if in_place else run.output(path, diff):
                held.write(piece)
        except FILE_ERRORS as error:
            return files.problem(path, error, run.grammar.name)
        held.seek(0)
        _pass_on(held, diff)
    if changes:
        write(f"{place(path)} {changes:,} replaced")
    return None


def _pass_on(held: IO[bytes], diff: bool) -> None:
    if not sys.stdout.isatty():
        shutil.copyfileobj(held, sys.stdout.buffer)
        sys.stdout.buffer.flush()
        return
    for data in held:
        line = harmless(data.decode("utf-8", "surrogateescape").removesuffix("\n").removesuffix("\r"))
        write(coloured(line, _DIFF_COLOURS[line[0]]) if diff and line[:1] in _DIFF_COLOURS else line)
