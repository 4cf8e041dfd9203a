"""Runs of a graph on made-up subjects: within a number of steps, and on the Python back end, so that they repeat."""

from nestex.grammar.errors import InfiniteRecursionError, LimitError
from nestex.runtime.matcher import Matcher, Settings
from nestex.runtime.meter import DEFAULT_MEMORY, Meter
from nestex.runtime.program import RECORD, TAG
from nestex.runtime.request import ANCHORED, Report
from nestex.translator.graph import Graph
from nestex.translator.lint.trial import Outcome, Setup, Verdict
from nestex.translator.optimize.plan import EVERY_OPTIMIZATION, NO_OPTIMIZATION, Goal, Purpose


class Trial:
    """Subjects are given as text; a binary pattern gets their Latin-1 bytes."""

    def __init__(self, graph: Graph, setup: Setup, binary: bool) -> None:
        goal = Goal(Purpose.RECORD if setup.records else Purpose.MATCH, setup.whole)
        settings = Settings("python", optimizations=EVERY_OPTIMIZATION if setup.optimized else NO_OPTIMIZATION)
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
