"""Runs of a graph on made-up subjects: within a number of steps, and on the Python back end, so that they repeat."""

from collections.abc import Callable
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

from nestex.grammar.errors import InfiniteRecursionError, LimitError
from nestex.runtime.matcher import Matcher
from nestex.runtime.meter import DEFAULT_MEMORY, Meter
from nestex.runtime.program import RECORD, TAG
from nestex.runtime.request import ANCHORED, Report
from nestex.runtime.stages import Settings
from nestex.translator.graph import Graph, Text
from nestex.translator.plan import NO_OPTIMIZATION, Goal, Optimization, Purpose

# These make a step cheaper or skip a hopeless one. Those that defuse ambiguity stay off, for a trial is to show it.
_SHORTCUTS = ~(Optimization.FACTOR | Optimization.COVER | Optimization.SWEEP)


class Setup(NamedTuple):
    whole: bool = False  # `fullmatch`, not `search`
    optimized: bool = True
    records: bool = False

    @property
    def method(self) -> str:
        return "fullmatch" if self.whole else "search"


SEARCH, FULLMATCH = Setup(), Setup(whole=True)


class Verdict(Enum):
    MATCH = auto()
    NO_MATCH = auto()
    LOOPS = auto()
    GAVE_UP = auto()


class Outcome(NamedTuple):
    verdict: Verdict
    steps: int
    spans: tuple[int, ...] = ()
    passed: frozenset[int] = frozenset()  # the groups on the successful path, if the setup records

    @property
    def answered(self) -> bool:
        return self.verdict in (Verdict.MATCH, Verdict.NO_MATCH)


Run = Callable[[str, int], Outcome]  # of a subject, within that many steps


def plain(graph: Graph, every_rule: bool = False) -> Graph:
    """A graph that accepts the same whole texts, and has nothing left to unfold."""
    if not graph.folded:
        return graph
    from nestex.translator.unfold import unfold

    return unfold(graph, Goal(whole=True), every_rule).graph


def spaced(graph: Graph) -> Graph:
    """A plain graph to write sentences from: where it skips, it has one space, if it can skip one."""
    rules, space = dict(graph.rules), Text(" ")
    for group, rule in graph.rules.items():
        if rule.is_skipping and Trial(replace(graph, start=rule.body), FULLMATCH, False)(" ", 10_000).spans:
            rules[group] = replace(rule, body=space)
    return replace(graph, rules=rules)


class Trial:
    """Subjects are given as text; a binary pattern gets their Latin-1 bytes."""

    def __init__(self, graph: Graph, setup: Setup, binary: bool) -> None:
        goal = Goal(Purpose.RECORD if setup.records else Purpose.MATCH, setup.whole)
        settings = Settings("python", optimizations=_SHORTCUTS if setup.optimized else NO_OPTIMIZATION)
        self._matcher = Matcher(graph, goal, binary, settings)
        self._mode = ANCHORED if setup.whole else 0

    def __call__(self, text: str, max_steps: int) -> Outcome:
        subject = text.encode("latin-1") if self._matcher.binary else text
        meter, report = Meter(None, max_steps, DEFAULT_MEMORY), Report()
        try:
            spans = self._matcher.search(subject, 0, len(subject), self._mode, meter, report)
        except InfiniteRecursionError:
            return Outcome(Verdict.LOOPS, meter.used)
        except LimitError:
            return Outcome(Verdict.GAVE_UP, max_steps)
        if spans is None:
            return Outcome(Verdict.NO_MATCH, meter.used)
        return Outcome(Verdict.MATCH, meter.used, spans, frozenset(report.log[TAG::RECORD]))
