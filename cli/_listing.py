"""What `grep` prints for one file. Workers run this, so it writes nothing itself."""

import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import count, islice
from operator import itemgetter

import click

from nestex._subject import Window
from nestex.cli._context import Context
from nestex.cli._finding import Finder, Hit, Lines, Part, Stretch
from nestex.cli._output import harmless
from nestex.cli._problem import FILE_ERRORS, Problem
from nestex.cli._reading import label
from nestex.grammar.excerpt import printable

_ROWS = 512  # written at once

# Text to print, trouble, or last the number of hits.
Event = str | Problem | Exception | int


@dataclass
class Listing:
    finder: Finder
    form: str  # quiet, names, count, only, json, lines or places
    inverted: bool
    most: int | None
    before: int
    after: int
    names_counts: bool
    omits_zero: bool
    null: bool
    colour: bool
    on_terminal: bool

    def __call__(self, path: str) -> list[Event]:
        return list(self.events(path))

    def events(self, path: str) -> Iterator[Event]:
        file, found, complete = label(path), 0, True
        name = file if self.null and not self.on_terminal else printable(file)
        most = min(1, self.most if self.most is not None else 1) if self.form in ("quiet", "names") else self.most
        mark = str if self.inverted else self._marked
        context, lines = Context(self.before, self.after, lambda *row: self._head(name, *row), mark), Lines()
        rows: list[str] = []
        try:
            for part in self.finder.parts(path, self.inverted or self.form == "lines") if most != 0 else ():
                if isinstance(part, Problem):
                    yield part
                    complete = False
                    continue
                part = lines.inverted(part) if self.inverted else part
                numbers = count(found)
                hits = part.hits if most is None else islice(part.hits, min(most - found, 1 << 62))
                part = part._replace(hits=map(itemgetter(0), zip(hits, numbers, strict=False)))
                if part.settled and most is not None and self.form == "lines":
                    part = self._cut_short(part, most - found)
                try:
                    with part.window.placing_limits():
                        for row in self._rows(file, name, part, context):
                            rows.append(row)
                            if len(rows) >= _ROWS or self.on_terminal:
                                yield _taken(rows)
                finally:
                    found = next(numbers)
                if rows:
                    yield _taken(rows)
                if found == most and not context.owes:
                    break
        except FILE_ERRORS as error:
            yield from (_taken(rows), error)
            complete = False
        if self.form == "names" and found:
            yield self._painted(name, "magenta") + ("\0" if self.null else "\n")
        elif self.form == "count" and complete and (found or not self.omits_zero):
            head = self._painted(name, "magenta") + ("\0" if self.null else ": ")
            yield f"{head * self.names_counts}{found}\n"
        yield found

    def _cut_short(self, part: Part, wanted: int) -> Part:
        """After the last hit that is wanted, every whole line is settled."""
        hits = list(part.hits)
        return Part(part.window, hits, part.settled if len(hits) < wanted else lambda: len(part.window.text))

    def _rows(self, file: str, name: str, part: Part, context: Context) -> Iterable[str]:
        window, text, mark = part.window, part.window.text, self._marked if self.colour and not self.inverted else str
        match self.form:
            case "places":
                name += "\0" if self.null else ":"
                for hit in part.hits:
                    start, end = hit.span()
                    line, column = window.place(window.offset + start)
                    yield f"{self._painted(f'{name}{line}:{column}:', 'magenta')} {mark(harmless(text[start:end]))}\n"
            case "only":
                ending = "\0" if self.null else "\n"
                yield from (mark(harmless(text[slice(*hit.span())])) + ending for hit in part.hits)
            case "json":
                yield from (_as_json(file, window, hit) for hit in part.hits)
            case "lines":
                yield from context.rows(part)
            case _:
                for _ in part.hits:
                    pass

    def _head(self, name: str, number: int, is_match: bool) -> str:
        sign = ":" if is_match else "-"
        head = f"{name}{chr(0) if self.null else sign}{number}{sign}"
        return self._painted(head, "magenta") if is_match else head

    def _marked(self, text: str) -> str:
        return "\n".join(line and self._painted(line, "red") for line in text.split("\n"))

    def _painted(self, text: str, colour: str) -> str:
        return click.style(text, fg=colour) if self.colour else text


def _taken(rows: list[str]) -> str:
    text = "".join(rows)
    rows.clear()
    return text


def _as_json(file: str, window: Window, hit: Hit) -> str:
    (start, end), offset = hit.span(), window.offset
    line, column = window.place(offset + start)
    fields: dict[str, object] = {"file": file, "line": line, "column": column, "start": offset + start}
    fields |= {"end": offset + end, "text": window.text[start:end]}
    if isinstance(hit, Stretch):
        fields |= {"rule": hit.rule} if hit.rule else {}
    else:
        fields |= {"groups": hit.groups()} if hit.re.groups else {}
        fields |= {"named": hit.groupdict()} if hit.re.groupindex else {}
    return json.dumps(fields) + "\n"
