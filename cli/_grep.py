"""`nestex grep`."""

import json
import sys
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

import click

import nestex
from nestex.cli._context import Context
from nestex.cli._files import Files, is_folder
from nestex.cli._grammar import find_grammar, inline_grammar, say_what_was_taken, split, take_paths
from nestex.cli._options import Options, folder_options, json_option, matching_options
from nestex.cli._output import Status, coloured, harmless, place, show, write
from nestex.cli._problem import FILE_ERRORS, Problem
from nestex.cli._reading import STDIN, Reader, label
from nestex.cli._searching import Hit, Match, Search, Subject, placed
from nestex.grammar.excerpt import printable

_BATCH = 1 << 16  # characters written at once to a file or a pipe
_LINES = click.IntRange(0)


@click.command(short_help="Print every match in files, across lines.")
@click.argument("arguments", nargs=-1, metavar="GRAMMAR [FILE]...")
@click.option("-o", "--only-matching", is_flag=True, help="Print the matches without their places.")
@click.option("-c", "--count", is_flag=True, help="Print how many matches each file has.")
@click.option("-l", "--files-with-matches", is_flag=True, help="Print the names of the files that have a match.")
@click.option("-q", "--quiet", is_flag=True, help="Print nothing, and stop at the first match.")
@click.option(
    "-C", "--context", type=_LINES, metavar="N", help="Print whole lines, with N more on each side; 0 for none."
)
@click.option("-B", "--before-context", type=_LINES, metavar="N", help="Print whole lines, with N more before.")
@click.option("-A", "--after-context", type=_LINES, metavar="N", help="Print whole lines, with N more after.")
@json_option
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
    files_with_matches: bool,
    quiet: bool,
    context: int | None,
    before_context: int | None,
    after_context: int | None,
    as_json: bool,
    nested: bool,
    lines: bool,
    recursive: bool,
    line_number: bool,
    **shared: Any,
) -> Status:
    """Print every match of GRAMMAR in each FILE or folder, or in standard input. A match may span lines.

    -e may be repeated. The exit status is 0 if something matched, 1 if nothing did, and 2 if a file could not be
    searched.
    """
    before, after = (context if side is None else side for side in (before_context, after_context))
    whole_lines = (before, after) != (None, None)
    forms = {"only": only_matching, "count": count, "names": files_with_matches, "json": as_json, "lines": whole_lines}
    if sum(forms.values()) > 1:
        raise click.UsageError("Choose one of --only-matching, --count, --files-with-matches, --json and --context.")
    forms["only"] &= not line_number
    form = "quiet" if quiet else next((name for name, chosen in forms.items() if chosen), "places")

    options = Options(**shared)
    first, rest = split(arguments, options)
    files = Files(take_paths(rest, first, "." if recursive else STDIN), options, binary=options.text)
    grammars = [inline_grammar(pattern, options) for pattern in options.patterns]
    grammars += [] if first is None else [find_grammar(first, options, words=True)]
    say_what_was_taken(grammars[0])
    search = Search([grammar.compile(to_match=True) for grammar in grammars], nested, options.limits)
    run = _Run(search, grammars[0].name, grammars[0].reader(), files, form, lines, before or 0, after or 0)
    for entry in files:
        run.take(entry)
        if quiet and run.found:
            return Status.YES
    files.sum_up()
    return Status.TROUBLE if run.troubled else Status.YES if run.found else Status.NO


@dataclass
class _Run:
    search: Search
    grammar: str
    reader: Reader
    files: Files
    form: str
    by_line: bool
    before: int
    after: int
    found: int = 0
    troubled: bool = False
    _pending: list[str] = field(default_factory=list)
    _pending_size: int = 0
    _batch: int = field(default_factory=lambda: 0 if sys.stdout.isatty() else _BATCH)

    def take(self, entry: str | Problem) -> None:
        if isinstance(entry, Problem):
            self._complain(entry)
        else:
            self._search(entry)
        self._flush()

    def _search(self, path: str) -> None:
        file, earlier, complete = label(path), self.found, True
        context = Context(file, self.before, self.after, follows_output=earlier > 0)
        for subject in self._subjects(path):
            if subject is None:
                self._flush()
                continue
            if isinstance(subject, Exception):
                self._complain(self.files.problem(path, subject))
                return
            try:
                if self.by_line and self.form != "lines" and not self.search.finds_any(subject.text):
                    continue
                matches = self._counted(self.search.matches(subject.text))
                if self.form in ("quiet", "names") and next(matches, None):
                    self._print([printable(file)] if self.form == "names" else [])
                    return
                self._print(self._rows(file, subject, matches, context))
            except (nestex.MatchError, MemoryError) as error:
                self._complain(Problem.of(file, error, subject.line if self.by_line else None, self.grammar))
                complete = False
        if self.form == "count" and complete:
            several = len(self.files.paths) > 1 or is_folder(self.files.paths[0])
            self._print([f"{place(file)} " * several + str(self.found - earlier)])

    def _subjects(self, path: str) -> Iterator[Subject | Exception | None]:
        """With None wherever reading may have to wait, and last whatever cut the reading short."""
        try:
            if not self.by_line:
                yield Subject(self.reader.read(path).text)
                return
            offset = 0
            for block in self.reader.blocks(path):
                for number, line in enumerate(block.text.split("\n"), block.first_line):
                    yield Subject(line, number, offset)
                    offset += len(line) + 1
                yield None
        except FILE_ERRORS as error:
            yield error

    def _counted(self, matches: Iterator[Match]) -> Iterator[Match]:
        for match in matches:
            self.found += 1
            yield match

    def _rows(self, file: str, subject: Subject, matches: Iterator[Match], context: Context) -> Iterable[str]:
        match self.form:
            case "places":
                hits = placed(subject, matches)
                return (f"{coloured(place(file, *hit[:2]), 'magenta')} {harmless(hit.match[0])}" for hit in hits)
            case "only":
                return (harmless(match[0]) for match in matches)
            case "json":
                return (_as_json(file, hit, subject.offset) for hit in placed(subject, matches))
            case "lines":
                return context.lines(subject, placed(subject, matches), self.by_line)
        for _ in matches:
            pass
        return ()

    def _print(self, rows: Iterable[str]) -> None:
        for row in rows:
            self._pending.append(row)
            self._pending_size += len(row) + 1
            if self._pending_size > self._batch:
                self._flush()

    def _flush(self) -> None:
        if self._pending:
            rows, self._pending, self._pending_size = self._pending, [], 0
            write("\n".join(rows))

    def _complain(self, problem: Problem | None) -> None:
        if problem:
            self._flush()
            show(problem)
            self.troubled = True


def _as_json(file: str, hit: Hit, offset: int) -> str:
    line, column, match = hit
    fields = {
        "file": file,
        "line": line,
        "column": column,
        "start": offset + match.start(),
        "end": offset + match.end(),
    }
    groups = {"groups": match.groups()} if match.re.groups else {}
    named = {"named": match.groupdict()} if match.re.groupindex else {}
    return json.dumps({**fields, "text": match[0], **groups, **named})
