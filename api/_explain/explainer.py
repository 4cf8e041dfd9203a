"""The runs that say where a text fails, and inside what."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import TypeVar

from nestex._explain.pairs import mark_pairs
from nestex._explain.wording import Wording
from nestex.grammar.errors import InfiniteRecursionError, LimitError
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
_STEPS_A_SPEED = 50_000  # a fast back end backtracks for longer before it turns to a sweep


class Explainer:
    """What a pattern keeps from one error to the next."""

    def __init__(
        self, graph: Graph, binary: bool, settings: Settings, matcher_for: Callable[[Goal], Matcher], firm: bool = False
    ) -> None:
        self.written = graph
        if graph.folded:
            from nestex.translator.unfold import unfold

            graph = unfold(graph, _EXPLAINING).graph
        self.graph, self.binary, self.settings, self.matcher_for = graph, binary, settings, matcher_for
        self._marked, self.pairs, self.stretchy = mark_pairs(analysis := Analysis(graph), firm)
        self.wording = Wording(analysis, self.pairs, self.written)

    @cached_property
    def matcher(self) -> Matcher:
        return Matcher(self._marked, _EXPLAINING, self.binary, self.settings)

    @cached_property
    def interpreted(self) -> Matcher:
        """It never waits for a compiler, and its report holds even if a limit stops it."""
        return Matcher(self._marked, _EXPLAINING, self.binary, self.settings._replace(backend="python"))

    @cached_property
    def firm(self) -> "Explainer":
        """For the grammar as it was most likely meant, in which strings and comments end at their first closers."""
        return Explainer(self.written, self.binary, self.settings, self.matcher_for, True)

    def runs(self, meter: Meter) -> "Runs":
        return Runs(self, meter)


class _Bounded(Meter):
    """Stops a run after about `most` steps. Under `max_steps` it could not use what earlier sweeps have learnt."""

    most = 0

    def check_clock(self) -> None:
        super().check_clock()
        if self.max_steps is None and self.used > self.most + _STEPS_A_SPEED * (self.speed - 1):
            raise LimitError("a detail of an error took too many steps")


class _ArrivedError(Exception):
    pass


class Timed(list[Failure]):
    """Looks at the clock after each failure, as copying its marks counts as no step. It may end the run there."""

    def __init__(self, meter: Meter, only_first: bool = False) -> None:
        self.meter, self.only_first = meter, only_first

    def append(self, failure: Failure) -> None:
        super().append(failure)
        self.meter.check_clock()
        if self.only_first:
            raise _ArrivedError


class Runs:
    """Runs under one meter: they share its deadline, and each has its steps. Bytes may be given as Latin-1."""

    def __init__(self, explainer: Explainer, meter: Meter) -> None:
        self.explainer, self.meter = explainer, meter

    def afresh(self, steps: int) -> "Runs":
        """With the same limits, counted from now. Unless the caller has set the steps, a run gets about that many."""
        meter = _Bounded(self.meter.timeout, self.meter.max_steps, self.meter.max_memory)
        meter.most = steps
        return Runs(self.explainer, meter)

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

    def left(self, text: str) -> int:
        """How much of a text that is on trial lies after its error; -1 if it matches."""
        with suppress(InfiniteRecursionError):
            return -1 if (pos := self.furthest(text)) is None else len(text) - pos
        return len(text)

    def failures(self, text: str | bytes, pos: int, cut: bool = False) -> list[Failure]:
        """All that fails at `pos`, the most natural reading first; or only that, if the text is `cut` there."""
        report = Report(probe=pos)
        report.failures = Timed(self.meter, cut)
        with suppress(_ArrivedError):
            self._run(self.explainer.matcher, text, pos if cut else len(text), report)
        return report.failures

    def could_go_on(self, text: str | bytes) -> bool:
        return self._run(self.explainer.matcher_for(Goal(whole=True, partial=True)), text, len(text), Report())
