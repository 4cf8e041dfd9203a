"""One pattern's way through a text that comes in parts."""

from collections.abc import Iterator
from itertools import chain
from typing import TYPE_CHECKING, Any

from nestex._match import Match
from nestex._search.scanner import Scanner
from nestex.grammar.lazy import cached_property
from nestex.runtime.bulk import Scan
from nestex.runtime.matcher import Matcher
from nestex.runtime.request import MUST_ADVANCE
from nestex.translator.plan import Goal

if TYPE_CHECKING:
    from nestex._search.methods import Matching
    from nestex.translator.undecided import Reach


class Unending:
    """What a pattern needs to search a text that may go on. A text that comes whole needs none of it."""

    def __init__(self, pattern: "Matching[Any]") -> None:
        self._plain, self._graph = pattern._plain, pattern.graph

    @cached_property
    def reach(self) -> "Reach":
        from nestex.translator.undecided import reach_of

        return reach_of(self._plain.programs.plan)

    @cached_property
    def matcher(self) -> Matcher:
        from nestex.translator.undecided import stop_at_the_end

        matcher = Matcher(self._graph, Goal(), self._plain.binary, self._plain.settings)
        matcher.programs.plan = stop_at_the_end(self._plain.programs.plan)
        return matcher


class Cursor:
    """`origin` and `mode` are those of the next search, in the text that the caller holds."""

    def __init__(self, pattern: "Matching[Any]", timeout: float | None, max_steps: int | None) -> None:
        self.pattern, self._limits = pattern, (timeout, max_steps)
        self.origin = self.mode = 0
        self.is_over = False

    @property
    def needed(self) -> int:
        """Where the text begins that the caller must keep."""
        return int(max(0, self.origin - self.pattern._unending.reach.behind))

    @property
    def settled(self) -> int:
        """No match that is still to come begins before this."""
        return self.needed if self.pattern._unending.reach.steps_back else self.origin

    def go_back_to(self, found: Match[Any]) -> None:
        """The caller cannot use this match yet, and wants it again."""
        self.origin, self.mode = found._origin, found._how.mode

    def matches(self, text: Any, final: bool, empty: bool = True) -> Iterator[Match[Any]]:
        """Those that no later text can change. Once all are taken, the cursor is where the rest begins.

        Their spans may hold the two groups of `translator/undecided.py`.
        """
        if final:
            return self._scan(self.pattern._plain, text, len(text), empty, final)
        return chain.from_iterable(self._scans(text, empty))

    def _scans(self, text: Any, empty: bool) -> Iterator[Iterator[Match[Any]]]:
        pattern, end = self.pattern, len(text)
        if not (reach := pattern._unending.reach).needs_all:
            lines = text.rfind(b"\n" if pattern._binary else "\n", self.origin) + 1 if reach.within_line else 0
            if lines:  # the pattern itself is faster
                yield self._scan(pattern._plain, text, lines, empty, final=False)
            if lines < end and not (self.origin == end and self.mode):
                yield self._scan(pattern._unending.matcher, text, end, empty, final=False)

    def _scan(self, matcher: Matcher, text: Any, end: int, empty: bool, final: bool) -> Iterator[Match[Any]]:
        if self.is_over:
            self.origin = end
            return
        scanner = Scanner(self.pattern, text, self.origin, end, *self._limits)
        scan, edge, mark = (
            Scan(matcher, text, self.origin, end, scanner.meter),
            end + final,
            2 * self.pattern.groups + 2,
        )
        scan.mode, spans, resume = self.mode, None, None
        for found in scanner.lazily(scanner.series(scan)):
            latest = found._spans
            if latest[1] == edge and (matcher is self.pattern._plain or latest[mark] < 0):
                resume = end if matcher is self.pattern._plain else latest[mark + 2 if latest[mark + 2] >= 0 else 0]
                break
            spans = latest
            if empty or latest[0] < latest[1]:
                yield found
        scanner.meter.schedule = None  # the two refer to each other, and would keep the text until a collection
        if spans:
            self.origin, self.mode = spans[1], MUST_ADVANCE * (spans[0] >= spans[1])
        if final or self.origin == end:
            return
        reach = self.pattern._unending.reach
        self.is_over = resume is None and reach.gives_up
        resume = end if resume is None else resume
        if resume > self.origin and (self.is_over or not reach.reads_origin):
            self.origin, self.mode = resume, 0
