"""Makes a `ParseError`, and works out its costly fields when they are asked for."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, islice

from nestex._explain.explainer import Runs
from nestex._explain.mending import Mending, Repair
from nestex._explain.openers import Block, Blocks
from nestex._explain.pairs import QUOTES
from nestex._explain.shortening import Spliced
from nestex._explain.stack import Stack, stack_of
from nestex._explain.wording import Statement, literal_of, quoted
from nestex.grammar.errors import MatchError, Note, Opened, ParseError, either
from nestex.grammar.excerpt import as_str, locate
from nestex.grammar.lazy import cached_property
from nestex.runtime.meter import Meter
from nestex.runtime.request import Failure
from nestex.translator import graph as g

_SOLID = re.compile(r"\S|\Z")
_LINE_END = re.compile(r"[ \t\r]*\n")
_STEPS, _STEPS_A_STEP, _STEPS_A_CHARACTER = 300_000, 10, 100  # of a run for a detail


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
    steps = _STEPS + _STEPS_A_STEP * runs.meter.used + _STEPS_A_CHARACTER * len(original)
    error._details = _Details(original, runs.explainer.written, runs, steps, mended, pos, failures, statement)
    return error


@dataclass(eq=False, repr=False)
class _Details:
    """Each field has the call's limits anew. One that meets a limit says less, for the error stands without it."""

    text: str | bytes  # this and the next are also for the notebook view's lines and colours
    graph: g.Graph
    _runs: Runs
    _steps: int
    _mended: Spliced | None
    _pos: int
    _failures: list[Failure]
    _statement: Statement

    @cached_property
    def _spliced(self) -> Spliced:
        return self._mended or Spliced(as_str(self.text))

    @cached_property
    def _earlier(self) -> ParseError | None:
        """The likelier mistake, where the match got so far only by stretching a string or a comment over it."""
        explainer, text = self._runs.explainer, self._spliced.text
        marks = (mark for failure in self._failures for mark in islice(Stack(failure.marks).outwards(), 8))
        inside = {(explainer.pairs[group].closers[0], start) for group, start in marks if group in explainer.stretchy}
        if any(text.find(closer or text[start - 1], start, self._pos) >= 0 for closer, start in inside):
            runs = explainer.firm.runs(self._runs.afresh(self._steps).meter)
            with suppress(MatchError):
                if (pos := runs.furthest(text)) is not None and pos < self._pos:
                    return error_at(runs, self.text, pos, runs.failures(text, pos), self._mended)
        return None

    @property
    def incomplete(self) -> bool | None:
        text = self._spliced.text
        if self._pos == len(text) and any(g.sets_of(failure.expected) for failure in self._failures):
            return True
        meter = Meter((limits := self._runs.meter).timeout, limits.max_steps or self._steps, limits.max_memory)
        try:
            return self._runs.explainer.runs(meter).could_go_on(text)
        except MatchError:
            return None

    @cached_property
    def _mending(self) -> Mending | None:
        mending, runs, found = None, self._runs.afresh(self._steps), self._statement.found
        third = islice(Blocks(runs, self._spliced.text).of(stack_of(self._failures)), 2, 3)
        if not self._wants_crlf and (found or not any(third)):  # one token does not close three blocks
            with suppress(MatchError):  # the repairs that were found by then still hold
                (mending := Mending(runs, self._spliced, self._pos, self._failures, found)).search()
        return mending

    @property
    def hint(self) -> str:
        if self._earlier:
            return self._earlier.hint
        if (mending := self._mending) and mending.repairs and mending.repairs[0].way == "misspelt":
            start, end, keyword = mending.repairs[0].edit
            word = "" if start == mending.pos else f" for {quoted(mending.text[start:end])}"
            return f"did you mean {quoted(keyword)}{word}?"
        return "the grammar wants lines to end in CRLF, and the text has LF alone" * self._wants_crlf

    @cached_property
    def _wants_crlf(self) -> bool:
        """Whether the text would match, or at least get past this line's end, with a CR before each LF."""
        text, pos, literals = self._spliced.text, self._pos, self._runs.explainer.wording.literals
        with suppress(MatchError):
            if "\n" in text and any("\r" in literal for literal in literals):
                mended, after = (re.sub(r"(?<!\r)\n", "\r\n", part) for part in (text, text[pos + 1 :]))
                left = self._runs.afresh(self._steps).left(mended) if mended != text else len(text)
                return left < 0 or (text.startswith("\n", pos) and left <= len(after))
        return False

    @property
    def opened(self) -> tuple[Opened, ...]:
        """The rules that every reading is inside, and any more that hold a pair which the natural one has open."""
        stack, runs, text = stack_of(self._failures), self._runs.afresh(self._steps), as_str(self.text)
        rules, pairs, depth = runs.explainer.graph.rules, runs.explainer.pairs, len(stack.marks)
        last_pair = next((depth - n for n, (group, _) in enumerate(stack.outwards(), 1) if group in pairs), -1)
        natural = next((failure for failure in self._failures if runs.explainer.wording.matters(failure)), None)
        if last_pair >= self._statement.depth or natural is None or natural is self._failures[0]:
            stack = stack.outermost(max(last_pair + 1, self._statement.depth))
        else:
            stack = Stack(natural.marks).outermost(self._statement.depth)
        titles = {group: rule.title for group, rule in rules.items() if not rule.hidden}
        starts = ((titles[group], start) for group, start in runs.timed(stack.inwards()) if group in titles)
        # A pair outside every rule was opened by the pattern itself.
        own = [("0", block.start) for block in Blocks(runs, self._spliced.text).of(stack.outermost(1))]
        opened, line, line_start, pos, solid = list[Opened](), 1, 0, 0, -1
        with suppress(MatchError):
            for rule, start in chain(own, starts):  # in one pass over the text, however many there are
                if start > solid:
                    solid = min(self._pos, next(_SOLID.finditer(self._spliced.text, start)).start())
                before, pos = pos, self._mended.origin(solid) if self._mended else solid
                if lines := text.count("\n", before, pos):
                    line, line_start = line + lines, text.rfind("\n", before, pos) + 1
                opened.append(Opened(rule, pos, line, pos - line_start + 1))
        return tuple(opened)

    @property
    def notes(self) -> tuple[Note, ...]:
        if earlier := self._earlier:
            message = f"if strings and comments end at their first closer, the mistake is here: {earlier.message}"
            return (Note(message, earlier.pos, earlier.line, earlier.column, earlier.excerpt), *earlier.notes)
        text, pos, mending = self._spliced.text, self._pos, self._mending
        best = mending.repairs[0] if mending and mending.repairs else None
        notes = list(self._advice(mending, mending.short, mending.advice())) if mending else []
        blocks = Blocks(self._runs.afresh(self._steps), text)
        block, name = blocks.innermost(self._failures if self._statement.found else self._failures[:1])
        if mending and best and self._statement.found and not name:  # it may close a block further out
            place, new = mending.short.origin(best.edit.start), best.edit.new.strip()
            around = islice(blocks.of(stack_of(self._failures)), 8)
            closed = (one for one in around if new.startswith(one.closers) and self._spliced.origin(one.start) < place)
            block = next(closed, block)
        state = self._state_of(block, best, bool(name)) if block else ""
        blamed = [(block, "this {} " + state)] if block and state else []
        with suppress(MatchError):
            suspect = block and blocks.suspect(block, pos, surely_open=bool(state))
            if suspect and mending and (len(suspect.closers) == 1 or not state):
                # The indentation is believed if a closer in its place does as well as any other repair.
                closings, bar = mending.closings(blocks, suspect, pos), best.left if best else len(text) - pos - 1
                if closing := next((one for one in closings if blocks.runs.left(one.edit.applied(text)) <= bar), None):
                    notes = list(self._advice(mending, self._spliced, [closing])) if bar < 0 or notes else []
                suspect = closing and suspect
            if suspect and not (state and suspect == block):
                blamed.append((suspect, "by the indentation, this {} is the one that lacks its closer"))
        if not notes and pos == len(text) and (end := len(text.rstrip())) and "\n" in text[end:]:
            notes += self._note("the text ends after this line", self._spliced, end)
        for block, message in blamed:
            opener = text[block.start : block.end].rstrip()
            notes += self._note(message.format(quoted(opener)), self._spliced, block.start, opener)
        return tuple(notes)

    def _note(self, message: str, base: Spliced, start: int, part: str = "") -> list[Note]:
        """None for a part that an earlier repair put there."""
        text, pos = as_str(self.text), base.origin(start)
        return [Note(message, pos, *locate(text, pos, pos + len(part)))] * text.startswith(part, pos)

    def _advice(self, mending: Mending, base: Spliced, repairs: list[Repair]) -> Iterator[Note]:
        """One note for each span."""
        for start, end in dict.fromkeys(one.edit[:2] for one in repairs):
            new, *others = (quoted(one.edit.new.strip(" ")) for one in repairs if one.edit[:2] == (start, end))
            where = "at the end of this line" if _LINE_END.match(base.text, start) else "here"
            message = f"{new} may be missing {where}" + f", or else {either(tuple(others))}" * bool(others)
            if (old := base.text[start:end]) and repairs[0].way == "moved":
                one, *_, other = (base.text[a:b] for a, b, _ in mending.tokens if start <= a < b <= end)
                message = f"this {quoted(one)} may belong after {quoted(other)}"
            elif old:
                message = f"this {quoted(old)} may " + ("be extra" if new == "''" else f"stand for {new}")
            yield from self._note(message, base, start, old)

    def _state_of(self, block: Block, best: Repair | None, is_misnamed: bool) -> str:
        """What is wrong with the innermost block, unless the best repair shows that the mistake is another."""
        text, pos, found = self._spliced.text, self._pos, self._statement.found
        if pos + len(found) == len(text) and any(literal_of(one, text).startswith(found) for one in self._failures):
            return "is never closed"
        is_closer = found not in QUOTES and text.startswith(self._runs.explainer.wording.closers, pos)
        is_due = (not block.nests and found in "\r\n") or (is_closer and not text.startswith(block.closers, pos))
        if is_misnamed or (best.way != "moved" and best.edit.new.strip().startswith(block.closers) if best else is_due):
            return "is still open" if block.nests or is_closer else "is not closed on its line"
        return ""
