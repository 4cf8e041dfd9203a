"""Runs of a graph on made-up subjects: within a number of steps, which every back end counts alike, so they repeat."""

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
# Under a cap of its own, a run with `max_steps` goes straight to the native interpreter, and is never compiled.
_MEMORY = DEFAULT_MEMORY - 1
_OPTIMIZING = 150  # what that costs, in steps for each node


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
    """Subjects are given as text; a binary pattern gets their Latin-1 bytes. `settings` overrule `setup.optimized`."""

    def __init__(self, graph: Graph, setup: Setup, binary: bool, settings: Settings | None = None) -> None:
        goal = Goal(Purpose.RECORD if setup.records else Purpose.MATCH, setup.whole)
        self._matcher = Matcher(graph, goal, binary, settings or Settings("python", _MEMORY, _SHORTCUTS))
        self._plain = Matcher(graph, goal, binary, Settings("python", _MEMORY, NO_OPTIMIZATION))
        self._mode, self._is_hurried = ANCHORED if setup.whole else 0, False
        # Most trials are over before optimizing would pay, so the plain plan may take that many steps first.
        self._credit = _OPTIMIZING * sum(1 for _ in graph.nodes()) if setup.optimized and not settings else 0
        self._matcher = self._matcher if setup.optimized else self._plain

    def hurry(self) -> None:
        """Go on in the native interpreter, if there is one. Only once, so that a refusal stands."""
        for matcher in () if self._is_hurried else (self._matcher, self._plain):
            matcher.settings, self._is_hurried = matcher.settings._replace(backend="auto"), True

    def __call__(self, text: str, max_steps: int) -> Outcome:
        if self._credit > 0:
            outcome = self._run(self._plain, text, self._credit)
            self._credit -= outcome.steps
            if outcome.verdict is not Verdict.GAVE_UP:
                return outcome
        return self._run(self._matcher, text, max_steps)

    def _run(self, matcher: Matcher, text: str, max_steps: int) -> Outcome:
        subject = text.encode("latin-1") if matcher.binary else text
        meter, report = Meter(None, max_steps, _MEMORY), Report()
        try:
            spans = matcher.search(subject, 0, len(subject), self._mode, meter, report)
        except InfiniteRecursionError:
            return Outcome(Verdict.LOOPS, meter.used)
        except LimitError:
            return Outcome(Verdict.GAVE_UP, max_steps)
        if spans is None:
            return Outcome(Verdict.NO_MATCH, meter.used)
        return Outcome(Verdict.MATCH, meter.used, spans, frozenset(report.log[TAG::RECORD]))
