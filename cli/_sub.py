"""`nestex sub`."""

import os
import shutil
import sys
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, islice
from tempfile import SpooledTemporaryFile
from typing import IO, Any

import click

import nestex
from nestex._files.encodings import is_wide
from nestex._search.nested import nested_edits
from nestex._search.scanner import Scanner
from nestex._template import Template, parse_template
from nestex.cli._diff import heading, unified
from nestex.cli._editing import Document, Edit, Section
from nestex.cli._files import Files
from nestex.cli._grammar import Grammar, inline_grammar, say_what_was_taken, split, take_grammar, take_paths
from nestex.cli._options import Options, folder_options, matching_options
from nestex.cli._output import Status, coloured, harmless, place, show, write
from nestex.cli._patterns import either
from nestex.cli._problem import FILE_ERRORS, Problem, TroubleError
from nestex.cli._query import Choice, Query, choice_options
from nestex.cli._reading import STDIN
from nestex.cli._saving import editable, save
from nestex.cli._searching import Progress, Search
from nestex.grammar.excerpt import printable

_IN_MEMORY = 1 << 23  # bytes of a file's output, after which it waits on disk
_DIFF_COLOURS = {"-": "red", "+": "green", "@": "cyan"}


@click.command(short_help="Replace every match, in a pipe or in place.")
@click.argument("arguments", nargs=-1, metavar="PATTERN REPLACEMENT [FILE]...")
@click.option("--nested", is_flag=True, help="Also replace the matches inside a match, inner first.")
@click.option("--diff", is_flag=True, help="Print what would change, as a unified diff.")
@click.option("--in-place", is_flag=True, help="Change the files.")
@click.option("-a", "--text", is_flag=True, help="Take files with stray bytes, and keep those bytes.")
@choice_options
@folder_options
@matching_options
def sub(arguments: Sequence[str], nested: bool, diff: bool, in_place: bool, **shared: Any) -> Status:
    r"""Print each FILE, or standard input, with every match of PATTERN replaced. A FILE may be a folder.

    In REPLACEMENT, \1 or \g<name> is a group, \g<0> the match, \n a newline and \\ a backslash. Put -- before one that
    begins with a dash.

    With --node, PATTERN must match all of each file, and its nodes are replaced. Then \1 is a node's first child,
    \g<name> its child of that rule, and \g<name[2]> its second of that rule.

    The exit status is 0 if something matched, 1 if nothing did, and 2 if a file could not be done.
    """
    if diff and in_place:
        raise click.UsageError("Choose one of --diff and --in-place.")
    choice, options = Choice.taken_from(shared), Options(**shared)
    if not (arguments or options.patterns):
        raise click.UsageError("Missing PATTERN and REPLACEMENT.")
    first, rest = split(arguments, options)
    if not rest:
        raise click.UsageError("Missing REPLACEMENT. To delete the matches, give ''.")
    files = Files(take_paths(rest[1:], None if choice.fixed else first), options)
    if in_place and STDIN in files.paths:
        raise click.UsageError("--in-place needs files or folders, not standard input.")
    if choice.node:
        query = Query(grammar := take_grammar(first, options), choice)
        run = _Run(grammar, _checked(rest[0], query, in_place), query)
    else:
        is_text = choice.fixed and first is not None
        grammar = inline_grammar(first or "", options) if is_text else take_grammar(first, options, words=True)
        if in_place and grammar.doubt and not grammar.name.startswith(("./", ".\\")):
            raise click.UsageError(f"{grammar.doubt}. For a grammar, give --rule, or a file as ./NAME or NAME.re.")
        say_what_was_taken(grammar)
        if in_place and (grammar.doubt or (grammar.is_named and rest[0].endswith(".re"))):
            _refuse_if_mentioned(grammar, files.paths)
        search = Search(choice.patterns(grammar), nested, options.limits, empty=True)
        run = _Run(grammar, _checked(rest[0], search, in_place), search)
    troubled = False
    for entry in files:
        problem = entry if isinstance(entry, Problem) else _do(run, entry, files, diff, in_place)
        if problem:
            show(problem._replace(invalid=False))
            troubled = True
    files.sum_up()
    return Status.TROUBLE if troubled else Status.YES if run.matches else Status.NO


def _refuse_if_mentioned(grammar: Grammar, paths: Sequence[str]) -> None:
    """A text that holds the grammar's path suggests a renaming. Every file is looked at before any is changed."""
    for path in Files(paths, grammar.options, needed=True):
        try:
            is_mentioned = isinstance(path, str) and editable(path) and grammar.name in grammar.reader().read(path).text
        except FILE_ERRORS:
            continue  # it is reported in its turn
        if is_mentioned:
            message = f"this holds the text {grammar.name}, which was read as a grammar file, so nothing was changed"
            hint = f"to replace that text, write -e {grammar.name}; to use the grammar, write - and give it as input"
            raise TroubleError(Problem(str(path), message, hint=hint))


def _checked(template: str, search: Search | Query, in_place: bool) -> Template:
    """A mistake in the replacement is reported before any file is read."""
    try:
        if isinstance(search, Query):
            return search.template(template)
        pattern = either(*search.patterns)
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
    search: Search | Query
    matches: int = 0
    changes: int = 0
    saved: set[tuple[int, int]] = field(default_factory=set)

    def sections(
        self, path: str, whole_lines: bool, before_waiting: Callable[[], None]
    ) -> Generator[Section, None, None]:
        """The file from end to end, with an edit for each outermost match that changes."""
        reader, search = self.grammar.reader(), self.search
        progress = Progress(search) if isinstance(search, Search) and not search.nested else None
        with reader.open(path) as stream:
            document = Document(path, stream, reader)
            document.advance(0 if progress else None)
            start, done, edits = 0, 0, list[Edit]()
            while True:
                with document.source.window.placing_limits():
                    replaced = list(self._replaced(document, progress))
                for first, last, new in replaced:
                    first = max(first, done)  # \K in a lookaround can move it
                    done = max(first, last)
                    self.matches += 1
                    if document.changes(edit := Edit(first, done, new)):
                        self.changes += 1
                        edits.append(edit)
                if not progress or document.source.ended:
                    break
                end, later = _cut(document.text, max(done, progress.settled()), edits, whole_lines)
                if end > start:
                    yield Section(document, start, end, edits[:later])
                    start, edits = end, edits[later:]
                if document.source.may_wait:
                    before_waiting()
                document.advance(dropped := progress.drop(start))
                start, done = start - dropped, max(start, done) - dropped
                edits = [Edit(first - dropped, last - dropped, new) for first, last, new in edits]
        yield Section(document, start, len(document.text), edits)

    def _replaced(self, document: Document, progress: Progress | None) -> Iterable[tuple[int, int, str]]:
        text, expand = document.text, partial(document.expand, self.template)
        if progress:
            return ((*match.span(), expand(match.span, [])) for match in progress.matches(text, document.source.ended))
        if isinstance(self.search, Query):
            return self.search.edits(text, expand)
        with Scanner(either(*self.search.patterns), text, 0, len(text), **self.search.limits) as scanner:
            return nested_edits(scanner, lambda match: expand(match.span, getattr(match, "_edits", [])), None)[0]

    def change(self, path: str) -> int:
        """How many matches changed. A file with two names is done once."""
        status, earlier = editable(path), self.changes
        if (status.st_dev, status.st_ino) in self.saved:
            return 0
        sections = self.sections(path, False, lambda: None)
        if not (first := next(sections)).edits:
            # Nothing is written for a file that does not change, so a long one is read again once it does.
            with closing(sections):
                if not any(section.edits for section in sections):
                    return 0
            self.changes, sections = earlier, self.sections(path, False, lambda: None)
            first = next(sections)
        save(path, status, _encoded(first, _pieces(chain([first], sections))))
        status = os.stat(path)
        self.saved.add((status.st_dev, status.st_ino))
        return self.changes - earlier

    def output(self, path: str, diff: bool, before_waiting: Callable[[], None]) -> Iterator[bytes]:
        """In the file's encoding, but in UTF-8 for a terminal, and for a diff of UTF-16 or UTF-32."""
        first = next(rest := self.sections(path, diff or sys.stdout.isatty(), before_waiting))
        sections = chain([first], rest)
        codec = "utf-8" if sys.stdout.isatty() or (diff and is_wide(first.document.codec)) else None
        if not diff:
            yield from _encoded(first, _pieces(sections), codec)
        elif line := next(lines := unified(sections), None):
            yield os.fsencode(heading(first.document.name))
            yield from _encoded(first, chain([line], lines), codec)


def _cut(text: str, settled: int, edits: list[Edit], whole_lines: bool) -> tuple[int, int]:
    """Where a section can end, and how many of the edits lie before that."""
    count = len(edits)
    if whole_lines:
        settled = text.rfind("\n", 0, settled) + 1
        while count and edits[count - 1].end >= settled:
            count -= 1
            settled = min(settled, text.rfind("\n", 0, edits[count].start) + 1)
    return settled, count


def _pieces(sections: Iterable[Section]) -> Iterator[str]:
    for document, start, end, edits in sections:
        pieces = document.pieces(edits, start, end)
        while batch := list(islice(pieces, 16)):
            yield "".join(batch)


def _encoded(section: Section, pieces: Iterable[str], codec: str | None = None) -> Iterator[bytes]:
    return map(section.document.encoder(codec), chain(pieces, [None]))


def _do(run: _Run, path: str, files: Files, diff: bool, in_place: bool) -> Problem | None:
    """A file's output is held back until it is whole, so that half is never taken for all. A pipe may never end."""
    changes = 0
    with SpooledTemporaryFile(_IN_MEMORY) as held:

        def pass_on() -> None:
            held.seek(0)
            _pass_on(held, diff)
            held.seek(0)
            held.truncate()

        try:
            if in_place:
                changes = run.change(path)
            for piece in () if in_place else run.output(path, diff, pass_on):
                held.write(piece)
        except BrokenPipeError:
            raise
        except FILE_ERRORS as error:
            return files.problem(path, error, run.grammar.name)
        pass_on()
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
