"""The runs that say where a text fails, and inside what."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import TypeVar

from nestex._explain.pairs import mark_pairs
from nestex._explain.stack import Stack, stack_of
from nestex._explain.wording import Wording
from nestex.grammar.lazy import cached_property
from nestex.runtime.matcher import Matcher
from nestex.runtime.meter import Meter
from nestex.runtime.request import ANCHORED, Failure, Report
from nestex.runtime.stages import Settings
from nestex.translator.analysis import Analysis
from nestex.translator.graph import Graph
from nestex.translator.plan import Goal, Purpose

T = TypeVar("T")
_EXPLAINING = Goal(Purpose.EXPLAIN, whole=True)
_STEPS, _STEPS_A_STEP, _STEPS_A_CHARACTER = 300_000, 10, 100  # of a run for a detail


class Explainer:
    """What a pattern keeps from one error to the next."""

    def __init__(
        self, graph: Graph, binary: bool, settings: Settings, matcher_for: Callable[[Goal], Matcher], firm: bool = False
    ) -> None:
        self.written = graph
        if graph.folded:
            from nestex.translator.unfold import unfold

            graph = unfold(graph, _EXPLAINING).graph
        analysis = Analysis(graph)
        self.graph, self.binary, self.settings, self.matcher_for = graph, binary, settings, matcher_for
        self._marked, self.pairs, self._stretches = mark_pairs(analysis, firm)
        self.wording = Wording(analysis, self.pairs, self.written)

    @cached_property
    def matcher(self) -> Matcher:
        return Matcher(self._marked, _EXPLAINING, self.binary, self.settings)

    @cached_property
    def interpreted(self) -> Matcher:
        """It never waits for a compiler, and its report holds even if a limit stops it."""
        return Matcher(self._marked, _EXPLAINING, self.binary, self.settings._replace(backend="python"))

    @cached_property
    def firm(self) -> "Explainer | None":
        """For the grammar as it was most likely meant, if its strings or comments may run on past their closers."""
        return Explainer(self.written, self.binary, self.settings, self.matcher_for, True) if self._stretches else None

    def runs(self, meter: Meter) -> "Runs":
        return Runs(self, meter)


class _ArrivedError(Exception):
    pass


class _OnlyFirst(list[Failure]):
    """Ends a run at its first failure, before it has tried every other reading of the text."""

    def append(self, failure: Failure) -> None:
        super().append(failure)
        raise _ArrivedError


class Timed(list[Failure]):
    """Looks at the clock after each failure, for copying its marks counts as no step."""

    def __init__(self, meter: Meter) -> None:
        self.meter = meter

    def append(self, failure: Failure) -> None:
        super().append(failure)
        self.meter.check_clock()


class Runs:
    """Runs under one meter: they share its deadline, and each has its steps. Bytes may be given as Latin-1."""

    def __init__(self, explainer: Explainer, meter: Meter) -> None:
        self.explainer, self.meter = explainer, meter

    def afresh(self) -> "Runs":
        """With the same limits, counted from now."""
        return Runs(self.explainer, Meter(self.meter.timeout, self.meter.max_steps, self.meter.max_memory))

    def for_details(self, length: int) -> "Runs":
        """Like these, but unless the caller has set the steps, a run gets only a multiple of what the last one took."""
        steps = self.meter.max_steps or _STEPS + _STEPS_A_STEP * self.meter.used + _STEPS_A_CHARACTER * length
        return Runs(self.explainer, Meter(self.meter.timeout, steps, self.meter.max_memory))

    def timed(self, items: Iterable[T]) -> Iterator[T]:
        """The items, while the time lasts: for work between runs that grows with the depth."""
        for item in items:
            self.meter.check_clock()
            yield item

    def _run(self, matcher: Matcher, text: str | bytes, end: int, report: Report) -> bool:
        subject = text[:end].encode("latin-1", "replace") if self.explainer.binary and isinstance(text, str) else text
        self.meter.used = 0
        return matcher.search(subject, 0, end, ANCHORED, self.meter, report) is not None

    def furthest(self, text: str | bytes) -> int | None:
        """Where the text fails, if it does."""
        report = Report()
        return None if self._run(self.explainer.matcher, text, len(text), report) else max(report.furthest, 0)

    def failures(self, text: str | bytes, pos: int) -> list[Failure]:
        """All that fails at `pos`, the most natural reading first."""
        report = Report(probe=pos)
        report.failures = Timed(self.meter)
        self._run(self.explainer.matcher, text, len(text), report)
        return report.failures

    def reach(self, text: str, end: int) -> tuple[int, Stack]:
        """How far a match gets towards `end`; and if it gets there, what the most natural reading has open."""
        report = Report(probe=end)
        report.failures = _OnlyFirst()
        with suppress(_ArrivedError):
            if self._run(self.explainer.matcher, text, end, report):
                return end, Stack()
        return (end, stack_of(report.failures[0])) if report.failures else (report.furthest, Stack())

    def could_go_on(self, text: str | bytes) -> bool:
        return self._run(self.explainer.matcher_for(Goal(whole=True, partial=True)), text, len(text), Report())
