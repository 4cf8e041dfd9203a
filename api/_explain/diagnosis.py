"""Makes a `ParseError`, and works out its costly fields when they are asked for."""

import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import chain

from nestex._explain.explainer import Runs
from nestex._explain.openers import Block, Blocks
from nestex._explain.pairs import QUOTES
from nestex._explain.spelling import meant
from nestex._explain.spliced import Spliced
from nestex._explain.stack import Stack, stack_of
from nestex._explain.wording import Statement, literal_of, quoted
from nestex.grammar.errors import MatchError, Note, Opened, ParseError
from nestex.grammar.excerpt import as_str, locate
from nestex.grammar.lazy import cached_property
from nestex.runtime.request import Failure
from nestex.translator import graph as g

_SOLID = re.compile(r"\S|\Z")


def first_error(runs: Runs, text: str | bytes) -> ParseError:
    """For a text that does not match. One run finds the furthest failure, and a second what was expected there."""
    pos = runs.furthest(text) or 0
    return error_at(runs, text, pos, runs.failures(text, pos))


def error_at(
    runs: Runs, original: str | bytes, pos: int, failures: list[Failure], mended: Spliced | None = None
) -> ParseError:
    """If the run was on a `mended` text, `pos` and the failures' places are in that one."""
    statement = runs.explainer.wording.state(failures, mended.text if mended else original, pos, runs.timed)
    message, expected, rules, found, _ = statement
    error = ParseError(message, original, mended.origin(pos) if mended else pos, expected, rules)
    error.found = found if isinstance(original, str) else found.encode("latin-1")
    error._details = _Details(runs.for_details(len(original)), original, mended, pos, failures, statement)
    return error


class _Details:
    """Each field has the call's limits anew. One that meets a limit says less, for the error stands without it."""

    def __init__(
        self,
        runs: Runs,
        original: str | bytes,
        mended: Spliced | None,
        pos: int,
        failures: list[Failure],
        statement: Statement,
    ) -> None:
        self.text, self.graph = original, runs.explainer.written  # for the notebook view's lines and colours
        self._runs, self._mended = runs, mended
        self._pos, self._failures, self._statement = pos, failures, statement
        self._wording = runs.explainer.wording

    @cached_property
    def _original(self) -> str:
        return as_str(self.text)

    @cached_property
    def _spliced(self) -> Spliced:
        return self._mended or Spliced(self._original)

    @cached_property
    def _stack(self) -> Stack:
        """That of the most natural reading."""
        return stack_of(self._failures[0]) if self._failures else Stack()

    @cached_property
    def _earlier(self) -> ParseError | None:
        """The likelier mistake, where the match got so far only by stretching a string or a comment over it."""
        if firm := self._runs.explainer.firm:
            runs, text = firm.runs(self._runs.afresh().meter), self._spliced.text
            with suppress(MatchError):
                if (pos := runs.furthest(text)) is not None and pos < self._pos:
                    return error_at(runs, self.text, pos, runs.failures(text, pos), self._mended)
        return None

    @property
    def incomplete(self) -> bool | None:
        text = self._spliced.text
        if self._pos == len(text) and any(g.sets_of(failure.expected) for failure in self._failures):
            return True
        try:
            return self._runs.afresh().could_go_on(text)
        except MatchError:
            return None

    @property
    def hint(self) -> str:
        if self._earlier:
            return self._earlier.hint
        found = self._statement.found
        with suppress(MatchError):
            if self._wants_crlf():
                return "the grammar wants lines to end in CRLF, and the text has LF alone"
            if spelling := meant(self._runs.afresh(), self._spliced.text, self._pos, found, self._failures):
                word, keyword = map(quoted, spelling)
                return f"did you mean {keyword}?" if spelling[0] == found else f"did you mean {keyword} for {word}?"
        return ""

    def _wants_crlf(self) -> bool:
        """Whether the text would match, or at least get past this line's end, with a CR before each LF."""
        text, pos = self._spliced.text, self._pos
        if "\n" not in text or not any("\r" in literal for literal in self._wording.literals):
            return False
        mended, before = (re.sub(r"(?<!\r)\n", "\r\n", part) for part in (text, text[: pos + 1]))
        reached = self._runs.afresh().furthest(mended) if mended != text else 0
        return reached is None or (text[pos : pos + 1] == "\n" and reached >= len(before))

    @property
    def opened(self) -> tuple[Opened, ...]:
        """The rules that every reading is inside, and any more that hold a pair which the natural one has open."""
        rules, pairs, stack = self._runs.explainer.graph.rules, self._runs.explainer.pairs, self._stack
        depth, runs = len(stack.marks), self._runs.afresh()
        last_pair = next((depth - n for n, (group, _) in enumerate(stack.outwards(), 1) if group in pairs), -1)
        natural = next((failure for failure in self._failures if self._wording.matters(failure)), None)
        if last_pair >= self._statement.depth or natural is None or natural is self._failures[0]:
            stack = stack.outermost(max(last_pair + 1, self._statement.depth))
        else:
            stack = stack_of(natural).outermost(self._statement.depth)
        titles = {group: rule.title for group, rule in rules.items() if not rule.hidden}
        starts = ((titles[group], start) for group, start in runs.timed(stack.inwards()) if group in titles)
        # A pair outside every rule was opened by the pattern itself.
        own = [("0", block.start) for block in Blocks(runs, self._spliced.text).of(stack.outermost(1))]
        opened: list[Opened] = []
        with suppress(MatchError):
            opened += self._placed(chain(own, starts))
        return tuple(opened)

    def _placed(self, starts: Iterable[tuple[str, int]]) -> Iterator[Opened]:
        """In one pass over the text, however many there are."""
        text = self._original
        line, line_start, pos, solid = 1, 0, 0, -1
        for rule, start in starts:
            if start > solid:
                solid = min(self._pos, next(_SOLID.finditer(self._spliced.text, start)).start())
            before, pos = pos, self._mended.origin(solid) if self._mended else solid
            if lines := text.count("\n", before, pos):
                line, line_start = line + lines, text.rfind("\n", before, pos) + 1
            yield Opened(rule, pos, line, pos - line_start + 1)

    @property
    def notes(self) -> tuple[Note, ...]:
        if earlier := self._earlier:
            message = f"if strings and comments end at their first closer, the mistake is here: {earlier.message}"
            return (Note(message, earlier.pos, earlier.line, earlier.column, earlier.excerpt), *earlier.notes)
        runs = self._runs.afresh()
        notes = self._openers(runs)
        before = self._line_before(runs, explained=bool(notes)) if len(notes) < 2 else []
        return (*(note for note in before if all(note.line != other.line for other in notes)), *notes)

    def _note(self, message: str, start: int, end: int | None = None) -> Note:
        pos = self._spliced.origin(start)
        return Note(message, pos, *locate(self._original, pos, pos + (end or start) - start))

    def _on(self, block: Block, message: str) -> list[Note]:
        opener = self._spliced.text[block.start : block.end].rstrip()
        note = self._note(message.format(quoted(opener)), block.start, block.start + len(opener))
        return [note] if self._original.startswith(opener, note.pos) else []  # else a repair put it there

    def _openers(self, runs: Runs) -> list[Note]:
        pos, blocks = self._pos, Blocks(runs, self._spliced.text)
        # A closing tag with the wrong name answers the block in which the right name was captured.
        failures = self._failures if self._statement.found else self._failures[:1]
        named = next((failure for failure in failures if failure.wanted[0] >= 0), None)
        if named:
            block = next((block for block in blocks.of(stack_of(named)) if block.start <= named.wanted[0]), None)
        else:
            block = next(blocks.of(self._stack), None)
        state = block and self._state_of(block, blocks, is_misnamed=named is not None)
        notes = self._on(block, "this {} " + state) if block and state else []
        with suppress(MatchError):
            if string := None if notes else blocks.runaway_string(pos):
                return self._on(string, "this {} is not closed on its line, so it runs on to here")
            suspect = block and blocks.suspect(block, pos, surely_open=bool(notes))
            suspect = suspect or (None if notes else blocks.suspect_around(self._stack, pos))
            if suspect and not (notes and suspect == block):
                notes += self._on(suspect, "by the indentation, this {} is the one that lacks its closer")
        return notes

    def _state_of(self, block: Block, blocks: Blocks, is_misnamed: bool) -> str:
        """What is wrong with the innermost block, if the error shows that it should have been closed."""
        text, pos, found = self._spliced.text, self._pos, self._statement.found
        wanted = [literal_of(failure, text) for failure in self._failures]
        if not found or (pos + len(found) == len(text) and any(literal.startswith(found) for literal in wanted)):
            return "is never closed"
        if not block.nests and found in "\r\n":
            return "is not closed on its line"
        is_closer = found not in QUOTES and text.startswith(self._wording.closers, pos)
        if is_misnamed or (is_closer and not text.startswith(block.closers, pos)):
            return "is still open"
        fits = any(literal.startswith(block.closers) for literal in wanted)
        return "is still open" if fits and blocks.is_due_on_its_line(block, pos, or_last="," not in wanted) else ""

    def _line_before(self, runs: Runs, explained: bool) -> list[Note]:
        """Where the error begins its line, what is wrong may well be at the end of the last one."""
        text, pos = self._spliced.text, self._pos
        end = len(text[:pos].rstrip())
        if not end or text.find("\n", end, pos) < 0:
            return []
        marks = [",", ";", ":", "=", *sorted(filter(str.strip, self._wording.separators))]
        if missing := not explained and self._missing(runs, marks, end):
            return [self._note(f"{quoted(missing)} may be missing at the end of this line", end)]
        if pos == len(text):
            return [self._note("the text ends after this line", end)]
        if text[end - 1] in marks and text.startswith(self._wording.closers, pos) and not explained:
            return [self._note(f"this {quoted(text[end - 1])} has nothing after it", end - 1)]
        return []

    def _missing(self, runs: Runs, marks: list[str], end: int) -> str | None:
        """The first of the marks that could stand at `end`. A grammar may allow no white space before one."""
        text, failures = self._spliced.text, self._failures
        wanted = {literal_of(failure, text) for failure in failures}
        if not wanted & {",", ";"} and self._wording.literals & {",", ";"}:
            with suppress(MatchError):
                failures = runs.failures(text[:end], end)
                wanted |= {literal_of(failure, text) for failure in failures} & {",", ";"}
        return next((mark for mark in marks if mark in wanted), None)
