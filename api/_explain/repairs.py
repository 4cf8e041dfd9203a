"""Finds one mistake after another, by mending each with the smallest change that lets the match go well on."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice

from nestex._explain.diagnosis import error_at
from nestex._explain.explainer import Runs
from nestex._explain.openers import Blocks
from nestex._explain.pairs import QUOTES
from nestex._explain.shortening import shortened
from nestex._explain.spelling import nearest
from nestex._explain.spliced import Edit, Spliced
from nestex._explain.stack import stack_of
from nestex._explain.wording import WORD, is_space, literal_of
from nestex.grammar.errors import InfiniteRecursionError, ParseError
from nestex.grammar.excerpt import as_str
from nestex.runtime.request import Failure
from nestex.translator import graph as g

_TOKEN = re.compile(r"\w+|\S")
_STRING = re.compile(r"""(["'`])(?:[^\\\n]|\\.)*?\1""")
_PLAIN = r"[^\s,;=()\[\]{}<>]"
_HORIZON = 300  # characters over which repairs are compared at first
_WELL_ON = 12  # tokens after which no larger repair is tried
_LOOK_BACK = 16  # tokens
_MOST_FILLERS = 40
_KEPT_AFTER = 2_000  # characters that an error keeps of a mended text, past its place


def mistakes(runs: Runs, original: str | bytes) -> Iterator[ParseError]:
    """They end at the end of the text, or at a mistake that no repair gets past."""
    current, last = Spliced(as_str(original)), -1
    while (pos := runs.furthest(current.text)) is not None and current.origin(pos) > last:
        failures = runs.failures(current.text, pos)
        kept = current._replace(text=current.text[: pos + _KEPT_AFTER]) if last >= 0 else None
        yield error_at(runs, original, pos, failures, kept)
        last, runs.meter.on_limit = current.origin(pos), None  # from here on, places are not in the user's text
        if pos == len(current.text):
            return
        short, place = shortened(runs, current, pos, failures)
        mending = _Mending(runs, short.text, place, failures if short is current else None)
        edit = mending.best()
        if edit is None:
            return
        current = short.edited(edit)


class _Mending:
    def __init__(self, runs: Runs, text: str, pos: int, failures: list[Failure] | None) -> None:
        self.runs, self.text, self.pos = runs, text, pos
        self.failures = failures or runs.failures(text[: pos + _HORIZON], pos)
        self.wording = runs.explainer.wording
        self.blocks = Blocks(runs, text)
        self.block = next(self.blocks.of(stack_of(self.failures[0])), None) if self.failures else None
        pairs = runs.explainer.pairs.values()
        self.strings = {pair.opener: pair.closers[0] for pair in pairs if not pair.nests}
        self.quotes = [quote for quote in QUOTES if any(pair.opener in (quote, "") for pair in pairs)]
        # A new opener gets far by taking a later closer that is itself a mistake, so it is a last resort.
        fillers, openers = self._fillers(), {pair.opener for pair in pairs if pair.nests}
        self.fillers = [filler for filler in fillers if filler not in openers]
        self.openers = [filler for filler in fillers if filler in openers]
        token = _TOKEN.match(text, pos, pos + _HORIZON)
        self.token_end = token.end() if token else pos + 1

    def best(self) -> Edit | None:
        best, reach = None, self.pos
        for edits in (self._here(), self._nearby()):
            best, reach = self._better(best, reach, edits)
            if best and len(self._passed(best, reach)) >= _WELL_ON:
                return best
        if best and self._gets_clear(best, reach):
            return best
        # What remains is one mistake of several tokens, so the first repair that gets clear of it will do.
        for edit in self._larger():
            if self._is_sound(edit) and self._gets_clear(edit, self._trial(edit, edit.end + _HORIZON)[0]):
                return edit
        return None

    def _is_sound(self, edit: Edit) -> bool:
        """Whether it neither unpairs a line's quotes nor joins the next line to an open string."""
        text, removed = self.text, self.text[edit.start : edit.end]
        if removed == "\n" and self.block and not self.block.nests:
            return False
        changed = [quote for quote in self.quotes if (removed + edit.new).count(quote) % 2]
        if not changed:
            return removed != edit.new
        before = text[max(0, edit.start - 4 * _HORIZON) : edit.start].rpartition("\n")[2]
        line = re.sub(r"\\.", "", before + text[edit.start : edit.end + 4 * _HORIZON].partition("\n")[0])
        return all(line.count(quote) % 2 for quote in changed)

    def _passed(self, edit: Edit, reach: int) -> list[str]:
        """The first tokens that match after both the error and the repair."""
        tokens = _TOKEN.finditer(self.text, max(edit.end, self.pos), reach)
        return [token[0] for token in islice(tokens, _WELL_ON)]

    def _gets_clear(self, edit: Edit, reach: int) -> bool:
        """Whether the next error, if there is one, is a mistake of its own."""
        passed, start = self._passed(edit, reach), max(edit.end, self.pos)
        if reach > len(self.text) or len(passed) > 1 or (passed and not WORD.match(passed[0])):
            return True
        return reach > start and "\n" in self.text[start:reach] and (bool(passed) or reach < len(self.text))

    def _trial(self, edit: Edit, horizon: int) -> tuple[int, tuple[int, ...] | None]:
        """How far the match gets in the present text, one past its end for a match; and its state at the horizon."""
        mended, state = edit.applied(self.text[:horizon]), None
        try:
            if horizon >= len(self.text):
                reach = self.runs.furthest(mended)
                if reach is None:
                    return len(self.text) + 1, None
            else:
                reach, stack = self.runs.reach(mended, len(mended))
                if reach >= len(mended) - _HORIZON // 4:  # a literal that the horizon cuts fails where it begins
                    reach, state = len(mended), tuple(stack.groups())
            line_end = mended.find("\n", max(edit.end, self.pos) + edit.growth, reach)
            if line_end >= 0 and self._opens_string(mended, mended.rfind("\n", 0, edit.start), line_end):
                reach, state = line_end, None
        except InfiniteRecursionError:
            return -1, None
        return reach - edit.growth, state

    def _opens_string(self, text: str, start: int, end: int) -> bool:
        """What lies in such a string or comment, further mistakes included, is no credit to a repair."""
        if not any(opener in text[start + 1 : end] for opener in self.strings):
            return False
        block = next(Blocks(self.runs, text).of(self.runs.reach(text, end)[1]), None)
        return block is not None and not block.nests and block.start > start

    def _better(self, best: Edit | None, reach: int, edits: Iterable[Edit]) -> tuple[Edit | None, int]:
        """The first of those that get furthest. Rivals that leave different things open run on until they part."""
        rivals, distance = list(filter(self._is_sound, dict.fromkeys(edits))), _HORIZON
        while rivals:
            horizon = self.text.find("\n", self.pos + distance, self.pos + 2 * distance)
            horizon = max(horizon, self.pos + distance, *(edit.end + _HORIZON for edit in rivals))
            trials, furthest, settled = {}, -1, False
            for edit in rivals:
                # Once one has gone all the way, only a change to what is open could prove better later.
                if not settled or self._opens_or_closes(edit):
                    trials[edit] = self._trial(edit, horizon)
                    furthest = max(furthest, trials[edit][0])
                    settled |= trials[edit][0] >= horizon and not self._opens_or_closes(edit)
                if furthest > len(self.text):
                    break
            leaders = {state: edit for edit, (got, state) in reversed(trials.items()) if got == furthest}
            rivals = [edit for edit in rivals if edit in leaders.values()]
            if len(rivals) == 1:
                return (rivals[0], furthest) if furthest > reach else (best, reach)
            distance *= 16
        return best, reach

    def _opens_or_closes(self, edit: Edit) -> bool:
        changed = self.text[edit.start : edit.end] + edit.new
        return any(mark in changed for mark in (*self.openers, *self.wording.closers) if mark not in self.strings)

    def _fillers(self) -> list[str]:
        """Short texts that could stand at the error. None opens a string or a comment that would hide what follows."""
        text, pos, strings = self.text, self.pos, self.strings
        rest = text[pos : pos + _HORIZON].partition("\n")[0]
        fillers = []
        for failure in self.runs.timed(self.failures):
            samples = self._samples(failure) if self.wording.matters(failure) or is_space(failure.expected) else []
            for filler in samples:
                if filler not in strings or (self.block and filler in self.block.closers):
                    fillers.append(filler)
                elif len(filler) == 1:
                    fillers += [filler + strings[filler], *([filler] if strings[filler] in rest else [])]
        found = _TOKEN.match(rest)
        near = nearest(found[0], fillers) if found else None
        fillers.sort(key=lambda filler: (filler != near, not filler.startswith((",", ";", *self.wording.closers))))
        if self.wording.written.skip:  # or a word would join its neighbours
            fillers = [f" {filler} " if WORD.match(filler) else filler for filler in fillers]
        return list(dict.fromkeys(fillers))[:_MOST_FILLERS]

    def _samples(self, failure: Failure) -> list[str]:
        """A token fails as a whole, so its samples are those of what it begins with."""
        graph, token = self.wording.written, self.wording.whole_tokens.get(failure.expected.span)
        if token is None or not isinstance(failure.expected, g.Look):
            return _samples(failure, self.text)
        leaves, seen = [token], {token}
        for expr in leaves:  # the list grows meanwhile
            parts = (graph.rules[expr.group].body,) if isinstance(expr, g.Call) else expr.children
            parts = tuple(part for part in parts if not isinstance(part, g.Look) and part not in seen)
            leaves += parts[:1] if isinstance(expr, g.Sequence) else parts
            seen.update(parts)
        return [sample for leaf in leaves for sample in _samples(failure._replace(expected=leaf), self.text)]

    def _here(self) -> Iterator[Edit]:
        """Changes to the token at the error, the smallest first."""
        pos, end = self.pos, self.token_end
        if self.block and (due := self.blocks.due_at(self.block, pos)):
            places = [due - 1, due] if self.text[due - 1] in ",;" else [due]
            yield from (Edit(place, place, self.block.closers[0]) for place in places)
        if self.block and self.text[pos] in ")]}" and self.blocks.is_due(self.block, pos):
            yield Edit(pos, pos + 1, self.block.closers[0])
        yield Edit(pos, pos + 1)
        yield from self._closing_tags()
        yield from (Edit(pos, pos, filler) for filler in self.fillers)
        last = pos - len(next(re.finditer(r"\s*", self.text[max(0, pos - _HORIZON) : pos][::-1]))[0])
        yield from (Edit(last, last, mark) for mark in ",;" if mark in self.wording.literals)
        yield Edit(pos, end)
        yield from (Edit(pos, end, filler) for filler in self.fillers)

    def _closing_tags(self) -> Iterator[Edit]:
        """Where a closer has the wrong name: a copy of it before it with the right one, or the right name in it."""
        text, pos = self.text, self.pos
        for failure in self.failures:
            if isinstance(failure.expected, g.Backref) and (name := literal_of(failure, text)):
                end = pos + len(re.split(r"[^\w.:-]", text[pos : pos + _HORIZON])[0])
                tag = next(self.blocks.of(stack_of(failure)), None)
                if tag and tag.start > failure.wanted[0] and (last := text.find(tag.closers[0], end)) >= 0:
                    yield Edit(pos, pos, name + text[end : last + len(tag.closers[0])] + text[tag.start : pos])
                yield Edit(pos, end, name)

    def _nearby(self) -> Iterator[Edit]:
        """A mistake may show only some tokens later, or spoil a literal that began before it."""
        text, pos = self.text, self.pos
        before = list(_TOKEN.finditer(text, max(0, pos - _HORIZON), pos))[: -_LOOK_BACK - 1 : -1]
        after = list(islice(_TOKEN.finditer(text, pos, pos + _HORIZON), 1, 3))
        yield from (Edit(*token.span()) for token in [*before[:1], *after, *before[1:]] if len(token[0]) == 1)
        if string := _STRING.match(text, pos, pos + _HORIZON):
            yield from (Edit(pos, string.end(), filler) for filler in ["", *self.fillers])
        start, end = self._chunk()
        yield from (Edit(start, end, filler) for filler in (self.fillers if start == pos else ["0", "a"]))
        # Keywords that were taken for names, and closers and separators that were due earlier.
        for token in before[:2]:
            word = text[token.start() : self.token_end if token.end() == pos else token.end()]
            if keyword := nearest(word, self.wording.literals):
                yield Edit(token.start(), token.start() + len(word), keyword)
        marks = [*(self.block.closers[:1] if self.block else ()), *self.quotes]
        marks += [filler for filler in self.fillers if filler in (",", ";", ":", "=")]
        for token in before:
            yield from (Edit(place, place, mark) for place in token.span()[::-1] for mark in marks)

    def _chunk(self) -> tuple[int, int]:
        """The stretch around the error that has no white space, bracket or separator."""
        behind = self.text[max(0, self.pos - _HORIZON) : self.pos][::-1], self.text[self.pos : self.pos + _HORIZON]
        back, forth = (len(next(re.finditer(f"{_PLAIN}*", side))[0]) for side in behind)
        return self.pos - back, self.pos + forth

    def _larger(self) -> Iterator[Edit]:
        """A new opener; then ever more tokens dropped, and ever more lines."""
        text, pos = self.text, self.pos
        yield from (Edit(pos, end, opener) for end in (pos, self.token_end) for opener in self.openers)
        line_end = next(re.compile(r"\n|\Z").finditer(text, pos)).start()
        tokens = islice(_TOKEN.finditer(text, pos, line_end), 2 * _LOOK_BACK)
        for end in [*(token.end() for token in tokens), line_end]:
            yield from (Edit(pos, end, filler) for filler in ["", *self.fillers[:12]])
        yield from (Edit(pos, pos, first + second) for first in self.fillers[:6] for second in ("0", "a", '""'))
        line_start = text.rfind("\n", 0, pos) + 1
        for line in islice(re.compile(r"\n|\Z").finditer(text, pos), _LOOK_BACK):
            yield Edit(line_start, line.start())


def _samples(failure: Failure, text: str) -> list[str]:
    expected = failure.expected
    if isinstance(expected, g.Chars):
        if len(expected.chars) <= 4 and not is_space(expected):
            return list(map(chr, expected.chars))
        return [next((char for char in "0a1A \n" if ord(char) in expected.chars), chr(next(iter(expected.chars))))]
    if isinstance(expected, g.Anchor):
        return {g.Position.LINE_END: ["\n"], g.Position.BOUNDARY: [" "]}.get(expected.position, [])
    return [literal] if (literal := literal_of(failure, text)) else []
