"""Proposes changes of one token around an error, and tries them: the likeliest first, on a shortened text."""

import re
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from itertools import islice
from math import log
from typing import NamedTuple

from nestex._explain.explainer import Runs
from nestex._explain.openers import Block, Blocks
from nestex._explain.pairs import QUOTES
from nestex._explain.shortening import Edit, Spliced, shortened
from nestex._explain.stack import stack_of
from nestex._explain.tokens import Lexer, Token
from nestex._explain.wording import WORD, literal_of
from nestex.runtime.request import Failure

# What each way of going wrong costs, in the units of `Lexer.surprise`.
_COSTS = {"closer": -12, "misspelt": -12, "missing": 0, "doubled": 0, "moved": 2, "extra": 6, "other": 7}
_A_TOKEN_BACK, _MARGIN = 0.2, 5  # the second is how much less likely than the best another repair may be
_NEAR, _LOOK_BACK, _FILLERS = 5, 24, 40
_CLEAR, _WELL_ON = 2, 9  # how far a repair gets, for the next error to be one of its own, and for advice
_HORIZON, _AHEAD = 400, 10_000  # characters past the error that a trial reads at first, and whose tokens are counted
_MATCHES, _FURTHER = -100, 4  # what a cost gains by a match, or by the logarithm of the characters passed
_TRIALS, _READING = 300, 1_000_000  # for each round; the second is in characters, and a tenth of that in Python
_REST_OF_TAG = re.compile(r"[\w.:-]*( *[>\]}]{0,2})")


class Repair(NamedTuple):
    cost: float  # once it is tried, less for how far it gets
    way: str  # or "sample", if its token stands for any name, number, string or white space
    edit: Edit
    left: int = 0  # characters after the next error, or -1 if the text matches


class Mending:
    def __init__(self, runs: Runs, whole: Spliced, pos: int, failures: list[Failure], found: str) -> None:
        self.runs, self.lexer, self._found = runs, Lexer(runs, whole.text, pos), found
        self.short, self.pos, self._failures = shortened(runs, whole, pos, failures)
        self.text = text = self.short.text
        self.repairs: list[Repair] = []  # those that get clear of the mistake, the best first
        self._left: dict[tuple[str, ...], int] = {}
        for strings in True, False:  # near a quote without a partner, what looks like a string may be none
            self.tokens = self.lexer.tokens(text, self.pos, _AHEAD, strings) + [Token(len(text), len(text), "\n")] * 3
            self.at = max(1, sum(token.end <= self.pos for token in self.tokens[:-3]))
            if not (lone := {one.kind for one in self.tokens[: self.at + 12][-_LOOK_BACK:]} & {*QUOTES}):
                break
        pairs, literals = runs.explainer.pairs.values(), runs.explainer.wording.literals
        self._openers = {'""', *(pair.opener for pair in pairs)} - {*QUOTES}
        hiding = {*self.lexer.comments, *(pair.opener for pair in pairs if not pair.nests and len(pair.opener) > 2)}
        self._blocks, self._paired = Blocks(runs, text), {*QUOTES} - lone
        tags = islice(self._blocks.of(stack_of(self._failures)), 2)
        self._wanted = wanted = {literal_of(one, text) for one in self._failures}
        wanted |= {name for tag in tags for name in WORD.findall(text, tag.start, tag.end)}
        fillers = {one for whole in wanted | literals for one in (whole, *whole.split()[:1]) if len(one.strip()) > 1}
        fillers = {one for one in fillers | runs.explainer.wording.marks if not {*one} & self._paired}
        order = sorted(fillers - hiding, key=lambda one: (one not in wanted, -self.lexer.counts[one], one))
        self._keywords = {one.lower(): one for one in order[::-1] if WORD.search(one)}
        self.fillers = ["a", "0", *['""'] * strings, *order[: 3 * _FILLERS]]

    def search(self) -> None:
        sites = range(min(self.at + 2, len(self.tokens) - 3), max(0, self.at - _LOOK_BACK), -1)
        self._try([*self._at_error(), *(one for n in sites[:_NEAR] for one in self._at_token(n, self.fillers))])
        if not self.repairs or self.repairs[0].cost > _MATCHES - _MARGIN:
            usual = sorted(self.fillers, key=lambda one: -self.lexer.counts[one])[:_FILLERS]
            self._try(one for n in sites[_NEAR:] for one in self._at_token(n, usual))

    def advice(self) -> list[Repair]:
        """The best, and up to two other tokens that may as well be missing."""
        best = self.repairs[0] if self.repairs and self._is_past(self.repairs[0], _WELL_ON) else None
        if not best or best.way == "misspelt" or (best.left >= 0 and best.edit.new.strip() in self._openers):
            return []
        good = [one for one in self.repairs if one.left == best.left and one.cost <= best.cost + _MARGIN]
        if any(one.way == "sample" for one in good):  # any value would do, so name only those that the text uses
            good = [one for one in good if one.way != "sample" and one.edit.new.strip() in {"", *self.lexer.counts}]
        cut = self.short.pieces[-1][0]  # to drop a token before it may work only because of the cut
        good = [one for one in good if one.way == "missing" or (one is good[0] and one.edit.start >= cut)]
        return sorted({one.edit.new.strip(): one for one in good[::-1] if one.edit.start <= self.pos}.values())[:3]

    def larger(self) -> Repair | None:
        """For a mistake of several tokens, the first repair that gets clear: ever more tokens dropped, then lines."""
        text, pos = self.text, self.pos
        start, ends = text.rfind("\n", 0, pos) + 1, islice(re.compile(r"\n|\Z").finditer(text, pos), 16)
        lines = [Edit(start, end.start()) for end in ends]
        stops = [token.end for token in self.tokens[self.at :][:24] if token.end <= lines[0].end]
        edits = [_spaced(text, pos, stop, filler) for stop in stops for filler in ["", *self.fillers[:12]]]
        return next(filter(self._is_past, (Repair(0, "", edit, self._trial(edit)) for edit in edits + lines)), None)

    def _is_past(self, repair: Repair, count: int = _CLEAR) -> bool:
        """Whether it gets that far past the error and itself, where a name counts one and any other token two."""
        start, end = max(repair.edit.end, self.pos), len(self.text) - repair.left
        passed = sum(2 - (kind == "a") for a, b, kind in self.tokens[self.at : self.at + 50] if start <= a < b <= end)
        is_whole = repair.way == "misspelt" and end == len(self.text) > self.pos
        return repair.left < 0 or is_whole or passed >= count or end - start >= _AHEAD

    def _try(self, proposals: Iterable[Repair]) -> None:
        reading = _READING // (10 if self.runs.explainer.settings.backend == "python" else 1)
        ranked = sorted({one.edit: one for one in sorted(proposals, reverse=True)}.values())
        most, near = min(_TRIALS, 2 + reading // (self.pos + 1)), self.tokens[max(0, self.at - 2)].end
        # What the grammar asked for is worth a trial, however unusual it is in this text.
        asked = [one for one in ranked[most:] if near <= one.edit.start == one.edit.end <= self.pos]
        for proposal in ranked[:most] + [one for one in asked if one.edit.new.strip() in self._wanted][: most // 2]:
            bar = proposal.cost + _MATCHES
            named = {one.edit.new.strip() for one in self.repairs if one.way == "missing" and one.cost <= bar}
            if len(named) > 2 or (self.repairs and bar > self.repairs[0].cost + _MARGIN):
                break
            if self._is_past(repair := proposal._replace(left=self._trial(proposal.edit))):
                # A new opener may get far only by taking a later closer, and a lone quote by hiding the rest.
                is_blind = repair.edit.new.strip() in self._openers or (not repair.left and self._paired < {*QUOTES})
                passed = 4 if is_blind else max(1, len(self.text) - self.pos - repair.left)
                cost = bar if repair.left < 0 else repair.cost - _FURTHER * log(passed)
                self.repairs = sorted([*self.repairs, repair._replace(cost=cost)])

    def _trial(self, edit: Edit) -> int:
        """Of the repairs that reach the horizon and change only operators, only the first is followed beyond it."""
        text, runs, horizon = self.text, self.runs, max(self.pos, edit.end) + _HORIZON
        horizon = min(len(text), max(horizon, text.find("\n", horizon, horizon + _HORIZON) + 1))
        left = runs.left(edit.applied(text[:horizon]))
        if horizon == len(text) or left > _HORIZON // 2:  # a token that the horizon cuts fails where it begins
            return left + len(text) - horizon
        change = tuple(re.sub(r"[\s,;:.=+*/%^&|~!-]|\b\w\b", "", part) for part in (text[slice(*edit[:2])], edit.new))
        if change not in self._left:
            self._left[change] = runs.left(edit.applied(text))
        return self._left[change]

    def _proposal(self, way: str, n: int, gone: int, kinds: list[str], edit: Edit) -> Repair:
        """The edit puts tokens of those kinds in place of `gone` tokens from the nth."""
        row = ["\n"] * (n < 2) + [token.kind for token in self.tokens[max(0, n - 2) : n + gone + 2]]
        gain = self.lexer.surprise(row) - self.lexer.surprise(row[:2] + kinds + row[2 + gone :])
        # A token is likelier lost at the end of the line just before the error, and at the start of any earlier one.
        is_odd = edit.start == len(self.text) or "\n" in (row[1] * (n == self.at), row[2] * (n < self.at - 1))
        cost = _COSTS[way] - gain + _A_TOKEN_BACK * abs(self.at - n) + 2 * (is_odd and way == "missing")
        return Repair(cost, "sample" if edit.new.strip() in ("a", "0", '""') or edit.new.isspace() else way, edit)

    def _changes(self, n: int, place: int, start: int, end: int, fillers: list[str]) -> Iterator[Repair]:
        """Each filler put in at `place`; and the span, which is about the nth token, dropped or replaced."""
        text, old = self.text, self.text[start:end].strip("\r\n")
        is_name = len(old) > 1 and WORD.search(old) and old not in self._keywords.values()
        for close in get_close_matches(old.lower(), self._keywords, 2, 0.66) if is_name else ():
            rest = re.split(r"\w", new := self._keywords[close])[-1]  # the `>` of `</b>` is no part of the word
            yield self._proposal("misspelt", n, 0, [], Edit(start, end + len(rest) * text.startswith(rest, end), new))
        if old := "" if old in self._paired else old:
            way = "doubled" if text[slice(*self.tokens[n - 1][:2])] == old else "extra"
            yield from (self._proposal(way, n, 1, [], one) for one in {_spaced(text, start, end, ""), Edit(start, end)})
        for new in fillers:
            kinds, at = [self.lexer.kind(new)], place + (new.isalpha() and text[place:start].startswith(" "))
            yield self._proposal("missing", n, 0, kinds, _spaced(text, at, at, new))
            if old and 0 <= self.at - n <= 1:
                yield self._proposal("other", n, 1, kinds, _spaced(text, start, end, new))

    def _at_token(self, n: int, fillers: list[str]) -> Iterator[Repair]:
        text, (last, one) = self.text, self.tokens[n - 1 : n + 1]
        yield from self._changes(n, one.start if last.kind == "\n" else last.end, one.start, one.end, fillers)
        *_, other = row = self.tokens[n : n + 2 + (self.tokens[n + 1].kind == "\n")]
        if "\n" not in (one.kind, other.kind):
            new = text[other.start : other.end] + (text[one.end : other.start] or " ") + text[one.start : one.end]
            kinds = [token.kind for token in row[::-1]]
            yield self._proposal("moved", n, len(row), kinds, _spaced(text, one.start, other.end, new))

    def _at_error(self) -> Iterator[Repair]:
        """The error may lie inside a token or between two; and a block that is open there may lack its closer."""
        text, pos, blocks = self.text, self.pos, self._blocks
        for end in {min(pos + 1, len(text)), pos + len(self._found)}:
            changes = self._changes(self.at, pos, pos, end, [*self.fillers[:_FILLERS], " ", "\n"])
            yield from (one._replace(cost=one.cost + 1) for one in changes)
        block, name = blocks.innermost(self._failures)
        if block and name:  # a closing tag with the wrong name: rename it, or put a copy with the right one before it
            tag, start = next(_REST_OF_TAG.finditer(text, pos)), max(0, text.rfind(block.closers[-1], 0, pos))
            yield Repair(0, "other", Edit(pos, tag.start(1), name))
            yield Repair(_COSTS["closer"], "closer", Edit(start, start, text[start:pos] + name + tag[1]))
        elif block:
            yield from self.closings(blocks, block, pos)
            yield from [Repair(-4, "other", Edit(pos, pos + 1, block.closers[0]))] * text.startswith((*")]}",), pos)

    def closings(self, blocks: Blocks, block: Block, pos: int) -> Iterator[Repair]:
        """The closer after the last token that is indented as part of the block, or before that if it is a comma."""
        if due := blocks.due_at(block, pos):
            for last in [one for one in self.lexer.tokens(blocks.text, due, 0) if one.kind != "\n"][-1:]:
                for place in [last.start] * (last.kind in ",;") + [last.end]:
                    yield Repair(_COSTS["closer"], "closer", _spaced(blocks.text, place, place, block.closers[0]))


def _spaced(text: str, start: int, end: int, new: str) -> Edit:
    """With a space wherever two words would run together, unless the edit begins inside one."""
    before, first, after = (bool(WORD.match(text[n : n + 1])) for n in (start - 1, start, end))
    ahead, behind = before and (WORD.match(new) if new else after), after and WORD.match(new[-1:])
    return Edit(start, end, new if before and first else " " * bool(ahead) + new + " " * bool(behind))
