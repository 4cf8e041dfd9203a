"""The methods that a pattern shares with `re`'s."""

import sys
from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import islice
from operator import index
from time import monotonic
from typing import Any, AnyStr, Generic

from nestex._match import How, Match, new_match
from nestex._subject import Text, check_limits, clamped, piece, readable
from nestex._template import parse_template
from nestex.runtime.matcher import Matcher, Settings
from nestex.runtime.meter import Meter
from nestex.runtime.request import ANCHORED, BATCH, MUST_ADVANCE, Report, Subject
from nestex.translator import graph as g
from nestex.translator.graph import Graph, descend
from nestex.translator.plan import Goal

_END = sys.maxsize
_SEARCH, _MATCH, _FULLMATCH = How(), How(ANCHORED), How(ANCHORED, whole=True)
_LARGEST_BATCH = 256


class Matching(Generic[AnyStr]):
    def __init__(self, graph: Graph, binary: bool, settings: Settings, names: dict[str, tuple[int, ...]]) -> None:
        self.graph = graph
        self.groups = graph.groups
        self._names = names  # each name's groups, in the order in which a set one is looked for
        self._binary, self._settings = binary, settings
        self._empty: Any = b"" if binary else ""
        self._matchers: dict[Goal, Matcher] = {}
        self._ends_at_end = _ends_at_end(graph)
        self._plain = self._matcher(Goal())
        self._whole = self._plain if self._ends_at_end else None

    def _matcher(self, goal: Goal) -> Matcher:
        goal = goal._replace(whole=goal.whole and not self._ends_at_end)
        known = self._matchers.get(goal)
        return known or self._matchers.setdefault(goal, Matcher(self.graph, goal, self._binary, self._settings))

    def _meter(self, timeout: float | None, max_steps: int | None) -> Meter:
        check_limits(timeout, max_steps)
        return Meter(timeout, max_steps, self._settings.max_memory)

    def _find(self, matcher: Matcher, string: Text, pos: int, endpos: int, how: How) -> Match[AnyStr] | None:
        meter, text = self._meter(how.timeout, how.max_steps), readable(string, self._binary)
        pos, endpos = clamped(pos, len(text)), clamped(endpos, len(text))
        spans = matcher.search(text, pos, endpos, how.mode, meter, Report()) if pos <= endpos else None
        return new_match(self, string, spans, pos, endpos, pos, how) if spans else None

    # The next three repeat their first lines, because on a short subject one more call would cost a tenth of the time.

    def search(
        self,
        string: Text,
        pos: int = 0,
        endpos: int = _END,
        *,
        timeout: float | None = None,
        max_steps: int | None = None,
    ) -> Match[AnyStr] | None:
        """The first match at or after `pos`."""
        if timeout is None and max_steps is None and (spans := self._plain.quick(string, pos, endpos, 0)) is not False:
            return None if spans is None else new_match(self, string, spans, pos, endpos, pos, _SEARCH)
        return self._find(self._plain, string, pos, endpos, How(0, False, timeout, max_steps))

    def match(
        self,
        string: Text,
        pos: int = 0,
        endpos: int = _END,
        *,
        timeout: float | None = None,
        max_steps: int | None = None,
    ) -> Match[AnyStr] | None:
        """The match that starts at `pos`."""
        if (
            timeout is None
            and max_steps is None
            and (spans := self._plain.quick(string, pos, endpos, ANCHORED)) is not False
        ):
            return None if spans is None else new_match(self, string, spans, pos, endpos, pos, _MATCH)
        return self._find(self._plain, string, pos, endpos, How(ANCHORED, False, timeout, max_steps))

    def fullmatch(
        self,
        string: Text,
        pos: int = 0,
        endpos: int = _END,
        *,
        timeout: float | None = None,
        max_steps: int | None = None,
    ) -> Match[AnyStr] | None:
        """The match from `pos` to `endpos`, backtracking until it gets there."""
        whole = self._whole
        if whole is None:
            whole = self._whole = self._matcher(Goal(whole=True))
        if timeout is None and max_steps is None and (spans := whole.quick(string, pos, endpos, ANCHORED)) is not False:
            return None if spans is None else new_match(self, string, spans, pos, endpos, pos, _FULLMATCH)
        return self._find(whole, string, pos, endpos, How(ANCHORED, True, timeout, max_steps))

    def finditer(
        self,
        string: Text,
        pos: int = 0,
        endpos: int = _END,
        *,
        timeout: float | None = None,
        max_steps: int | None = None,
    ) -> Iterator[Match[AnyStr]]:
        """Every match that does not overlap an earlier one. The limits cover all the searching."""
        return self._matches(string, pos, endpos, timeout, max_steps, lazy=True)

    def _matches(
        self, string: Text, pos: int, endpos: int, timeout: float | None, max_steps: int | None, lazy: bool = False
    ) -> Iterator[Match[AnyStr]]:
        meter, text = self._meter(timeout, max_steps), readable(string, self._binary)
        return self._scan(string, text, clamped(pos, len(text)), clamped(endpos, len(text)), meter, lazy)

    def _scan(
        self, string: Text, text: Subject, pos: int, endpos: int, meter: Meter, lazy: bool
    ) -> Iterator[Match[AnyStr]]:
        matcher, timeout, max_steps = self._plain, meter.timeout, meter.max_steps
        after_text, after_empty = How(0, False, timeout, max_steps), How(MUST_ADVANCE, False, timeout, max_steps)
        origin, how, wanted = pos, after_text, 1
        pauses = lazy and timeout is not None
        meter.span(endpos - pos, restart_clock=pauses)
        while pos <= endpos:
            batch = (
                timeout is None and max_steps is None and matcher.quick(text, origin, endpos, how.mode + BATCH * wanted)
            )
            if batch is False:
                batch = matcher.search_many(text, origin, endpos, how.mode, meter, wanted)
            if not batch:
                return
            paused = monotonic() if pauses else 0
            for spans in batch:
                yield new_match(self, string, spans, pos, endpos, origin, how)
                origin, how = spans[1], after_empty if spans[0] >= spans[1] else after_text
            if pauses:
                meter.deadline += monotonic() - paused
            if max_steps is None:
                wanted = min(4 * wanted, _LARGEST_BATCH)

    @cached_property
    def _listed_groups(self) -> list[int]:
        """The groups that `findall` and `split` give: all but definitions and what is in them."""
        defined = [rule for rule in self.graph.rules.values() if rule.defined]
        inside = descend(*(rule.body for rule in defined))
        hidden = {rule.group for rule in defined} | {e.group for e in inside if isinstance(e, g.Capture | g.Balance)}
        return [number for number in range(1, self.groups + 1) if number not in hidden]

    def findall(
        self,
        string: Text,
        pos: int = 0,
        endpos: int = _END,
        *,
        timeout: float | None = None,
        max_steps: int | None = None,
    ) -> list[Any]:
        """The text of each match; of its group, if there is one; or of its groups, as a tuple."""
        matches, groups = self._matches(string, pos, endpos, timeout, max_steps), self._listed_groups or [0]
        if len(groups) == 1:
            return [found._text(groups[0], self._empty) for found in matches]
        return [tuple(found._text(group, self._empty) for group in groups) for found in matches]

    def _cut(
        self,
        string: Text,
        count: int,
        between: Callable[[Match[AnyStr]], list[Any]],
        timeout: float | None,
        max_steps: int | None,
    ) -> tuple[list[Any], int]:
        """The text around the first `count` matches, or all if 0, with something put in the place of each."""
        matches = self._matches(string, 0, _END, timeout, max_steps)
        pieces: list[Any] = []
        done = number = 0
        for found in islice(matches, max(count, 0)) if index(count) else matches:
            start, end = found.span()
            pieces.append(piece(string, done, start))
            pieces += between(found)
            done, number = max(done, end), number + 1
        return [*pieces, piece(string, done, _END)], number

    def split(
        self, string: Text, maxsplit: int = 0, *, timeout: float | None = None, max_steps: int | None = None
    ) -> list[AnyStr | Any]:
        """The text between matches, with their groups."""
        groups = self._listed_groups
        return self._cut(string, maxsplit, lambda found: [found[group] for group in groups], timeout, max_steps)[0]

    def subn(
        self,
        repl: AnyStr | Callable[[Match[AnyStr]], AnyStr],
        string: Text,
        count: int = 0,
        *,
        timeout: float | None = None,
        max_steps: int | None = None,
    ) -> tuple[AnyStr, int]:
        """As `sub`, with the number of replacements."""
        parts = () if callable(repl) else parse_template(repl, self._binary, self.groups, self._names)

        def replacement(found: Match[AnyStr]) -> list[Any]:
            text = repl(found) if callable(repl) else found._expand(parts)
            return [] if text is None else [text]

        pieces, number = self._cut(string, count, replacement, timeout, max_steps)
        return self._empty.join(pieces), number

    def sub(
        self,
        repl: AnyStr | Callable[[Match[AnyStr]], AnyStr],
        string: Text,
        count: int = 0,
        *,
        timeout: float | None = None,
        max_steps: int | None = None,
    ) -> AnyStr:
        """The string with each match replaced by a template, or by what a function makes of the match."""
        return self.subn(repl, string, count, timeout=timeout, max_steps=max_steps)[0]


def _ends_at_end(graph: Graph) -> bool:
    """Whether every match ends at the end of the text, so that `fullmatch` needs no program of its own."""
    last = graph.start
    while isinstance(last, g.Sequence) and (
        items := [i for i in last.items if i.children or not isinstance(i, g.Sequence)]
    ):
        last = items[-1]
    if not (isinstance(last, g.Anchor) and last.position is g.Position.TEXT_END):
        return False
    return not any(map(g.is_accept, descend(graph.start)))
