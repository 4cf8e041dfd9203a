"""Records the part of a run around one place. Optimized runs find the place and the way there; see resume.py."""

import re
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from nestex._pattern import Pattern
from nestex._subject import Text, readable
from nestex.explore.events import Event, FullError, Kind, Recorder
from nestex.explore.resume import Path, Resumed, Sites, can_resume
from nestex.grammar.errors import LimitError, Span
from nestex.runtime.matcher import Matcher
from nestex.runtime.meter import Meter
from nestex.runtime.program import Event as Signal
from nestex.runtime.request import ANCHORED, Report, Spans
from nestex.translator import graph as g
from nestex.translator.graph import Expr, Graph
from nestex.translator.optimize import optimize
from nestex.translator.plan import EVERY_OPTIMIZATION, Goal, Purpose
from nestex.translator.specialize import plain_plan

_LEAD = 400  # characters before the place at which recording should begin
_SHORT_LEAD = 40  # for a grammar that backtracks too much over that many
_PATIENCE = 30_000  # events that may pass before the place is reached, besides those that are kept
_MARKS = 100_000  # that are read, of the paths to one position
_OPEN_CALLS = 200  # that are listed before the first recorded event


class Excerpt(Recorder):
    """Records until a little after it has reached `goal`: with `failing`, until a path has failed there."""

    def __init__(self, graph: Graph, subject: Text, most: int, resumed: Resumed, goal: int, failing: bool) -> None:
        super().__init__(graph, subject, most + _PATIENCE, screens=resumed.graph.precondition is not None)
        self._resumed_graph, self._goal, self._failing, self._wanted = resumed, goal, failing, most
        self.first = 1  # the first event after the attempt that is not just the way here
        self.arrival: int | None = None
        self.full = False  # the run went on after the last event

    def __call__(self, signal: Signal, node: Expr, pos: int, registers: list[int], choices: int) -> None:
        resumed = self._resumed_graph
        if node is resumed.ends:
            raise FullError
        if node in resumed.moves:
            to, checks = resumed.moves[node]
            registers[2 * resumed.spare : 2 * resumed.spare + 2] = (-1, -1) if checks and pos != to else (pos, to)
            if node is resumed.begins:
                self.first, self.pos, self.arrival, self.furthest = len(self.events), pos, None, None
        elif not (isinstance(node, g.Capture) and node.group > self._graph.groups):
            super().__call__(signal, resumed.calls.get(node, node), pos, registers, choices)

    def _add(self, kind: Kind, *details: Any, **named: Any) -> None:
        super()._add(kind, *details, **named)
        at_goal = self.pos == self._goal and kind == "fail" if self._failing else self.pos >= self._goal
        if at_goal and self.arrival is None and not self._looks:
            self.arrival = len(self.events) - 1
            self.first = max(self.first, self.arrival - self._wanted * 3 // 4)
            room = self.first + self._wanted - 1 - len(self._open_calls())
            self._most = max(self.arrival + 1, min(room, self.arrival + self._wanted // 4))

    def _open_calls(self) -> list[int]:
        """Those that are open before the first event that is kept, outermost first."""
        calls: list[int] = []
        before = self.events[self.first - 1]
        call = self.first - 1 if before.kind == "call" else before.call
        while call is not None and len(calls) < min(_OPEN_CALLS, self._wanted // 5):
            calls.append(call)
            call = self.events[call].call
        return calls[::-1]

    def trim(self) -> None:
        """Keep the attempt, the open calls, and the events from `first` on. A reference to any other becomes None."""
        assert self.arrival is not None
        way = [0, *self._open_calls()]
        kept = [*way, *range(self.first, len(self.events))]
        numbers: dict[int | None, int] = {old: new for new, old in enumerate(kept)}
        events: list[Event] = [self.events[old] for old in kept]
        self.events = [e._replace(call=numbers.get(e.call), origin=numbers.get(e.origin)) for e in events]
        self.first, self.arrival = len(way), numbers[self.arrival]
        self.furthest, self._call = numbers.get(self.furthest) if self._failing else None, numbers.get(self._call)


class Finder:
    """The optimized runs behind one trace. They share the time limit, and each has the usual number of steps."""

    def __init__(self, pattern: Pattern[Any], graph: Graph, text: Text, pos: int, method: str, meter: Meter) -> None:
        self._pattern, self._graph, self._text, self._pos, self._meter = pattern, graph, text, pos, meter
        self._subject = readable(text, pattern._binary)
        self._whole, self._mode = method == "fullmatch", 0 if method == "search" else ANCHORED
        spans = self._run(pattern._runner.matcher(Goal(whole=self._whole)), Report())
        self.answer: Span | None = (spans[0], spans[1]) if spans else None

    def _run(self, matcher: Matcher, report: Report, end: int | None = None) -> Spans | None:
        self._meter.used, end = 0, len(self._subject) if end is None else end
        return matcher.search(self._subject, self._pos, end, self._mode, self._meter, report)

    def _matcher(self, graph: Graph, purpose: Purpose) -> Matcher:
        return Matcher(graph, Goal(purpose, self._whole), self._pattern._binary, self._pattern._settings)

    def furthest(self) -> tuple[int, bool]:
        """How far the attempt got that got furthest from its start, and whether it failed there or its match ended.

        Later runs make only that attempt.
        """
        matcher, start, length, failed = (
            self._pattern._runner.matcher(Goal(Purpose.EXPLAIN, self._whole)),
            self._pos,
            0,
            True,
        )
        starts, self._mode = self._starts(), ANCHORED
        for self._pos in starts:
            if len(self._subject) - self._pos <= length:
                break
            found = self._run(matcher, report := Report())
            reached = max(report.furthest, found[1] if found else -1)
            if reached - self._pos > length:
                start, length, failed = self._pos, reached - self._pos, reached == report.furthest
            if found:
                break
        self._pos = start
        return start + length, failed

    def _starts(self) -> Iterator[int]:
        first = iter([self._pos])
        plan = optimize(plain_plan(self._pattern.graph, Goal(), EVERY_OPTIMIZATION), EVERY_OPTIMIZATION)
        if self._mode == ANCHORED or plan.anchored or not plan.starts:
            return first
        text = self._subject if isinstance(self._subject, str) else str(self._subject, "latin-1")
        starts = (found.start() for found in re.compile(str(plan.starts)).finditer(text, self._pos + 1))
        return (start for some in (first, starts) for start in some)

    def record(self, goal: int, failing: bool, most: int) -> Excerpt | None:
        """The first recording that gets to the goal, of those that begin ever closer to it."""
        for start, resumed in self._beginnings(goal, failing):
            excerpt = Excerpt(self._graph, self._text, most, resumed, goal, failing)
            matcher, self._meter.used = self._matcher(resumed.graph, Purpose.OBSERVE), 0
            try:
                report = Report(observer=excerpt)
                if not matcher.search(self._subject, start, len(self._subject), ANCHORED, self._meter, report):
                    excerpt.give_up()
            except FullError:
                excerpt.full = True
            if excerpt.arrival is not None:
                excerpt.trim()
                return excerpt
        return None

    def _beginnings(self, goal: int, failing: bool) -> Iterator[tuple[int, Resumed]]:
        near = goal - _LEAD <= self._pos
        if near and self._mode == ANCHORED:
            yield self._pos, Resumed(self._graph)
        for fine in (False, True) if can_resume(self._graph) else ():
            sites = Sites(self._graph, fine)
            matcher = self._matcher(sites.graph, Purpose.EXPLAIN)
            # A run that matches surely takes the first path to a place, but may never come to the others.
            exact = self._paths(sites, matcher, goal, cut=False)[: 1 if self.answer else None]
            for at in (at for at in (goal - _LEAD, goal - _SHORT_LEAD) if at > self._pos):
                # The text was cut to find it, so it must agree with a path that was found on the whole text.
                cut = self._paths(sites, matcher, at, cut=True)
                if path := next((p for p in cut if not exact or any(_leads_to(p, other, at) for other in exact)), None):
                    yield path[0][1], sites.resumed(path)
            for path in exact[:1] or ([] if failing else self._paths(sites, matcher, goal, cut=True)[:1]):
                earlier = next((n for n, (_, pos) in enumerate(path, 1) if pos >= goal - _SHORT_LEAD), len(path))
                for length in sorted({earlier, len(path)}):
                    yield path[0][1], sites.resumed(path[:length])
        if not near or self._mode != ANCHORED:
            yield self._pos if self._mode == ANCHORED else goal, Resumed(self._graph)

    def _paths(self, sites: Sites, matcher: Matcher, at: int, cut: bool) -> list[Path]:
        """The paths that fail at a position. If the text is `cut` there, nearly every path that gets there does."""
        report = Report(probe=at)
        with suppress(LimitError):  # then another beginning is tried; a timeout is met again at once
            self._run(matcher, report, at if cut else None)
            if cut and not report.failures and report.furthest >= 0:
                self._run(matcher, report := Report(probe=report.furthest), at)
        enough = _MARKS // (1 + len(report.failures[0].marks)) + 1 if report.failures else 0
        paths = list(filter(None, (sites.path(failure.marks, report.probe) for failure in report.failures[:enough])))
        if not sites.fine:  # only the first is sure to be taken, and finer sites may yet let it begin nearby
            return paths
        # The first may have just left a long loop. One that is still in that loop can begin nearby.
        nearby = [path for path in paths if path[: len(paths[0])] == paths[0] and report.probe - path[-1][1] <= _LEAD]
        return nearby[:1] + paths


def _leads_to(path: Path, later: Path, pos: int) -> bool:
    shared = [step for step in later if step[1] < pos]
    return path[: len(shared)] == shared or shared[: len(path)] == path
