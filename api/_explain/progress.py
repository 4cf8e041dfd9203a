"""Tells a `LimitError` how far its match got. It is all worked out when read, so a timeout is raised on time."""

from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING

from nestex.grammar.errors import Error
from nestex.grammar.excerpt import locate
from nestex.grammar.lazy import cached_property
from nestex.runtime.meter import Meter
from nestex.runtime.request import Report, Subject
from nestex.translator import graph as g

if TYPE_CHECKING:
    from nestex._explain.explainer import Explainer

_INTERPRETED = 50_000  # characters
_STEPS, _STEPS_A_CHARACTER, _MOST_STEPS = 30_000, 10, 20_000_000
_MARKS = 1_000  # of the innermost rules, which alone name what is expected


class Progress:
    def __init__(
        self, explain: "Callable[[], Explainer]", advise: Callable[[], str], text: Subject, pos: int, steps: int | None
    ) -> None:
        """`pos` is the furthest of the places at which the match was sampled, and `steps` its `max_steps`."""
        self._explainer, self._advise, self._reached, self._max_steps = explain, advise, pos, steps
        self._enough = _STEPS + _STEPS_A_CHARACTER * pos
        # A buffer may change or close before the error is read.
        self._text = text if isinstance(text, str | bytes) else bytes(text[: pos + _INTERPRETED])

    def _report(self, probe: int, steps: int) -> Report:
        """From a run that is stopped soon, for it would take as long as the match. It searches, as that may have."""
        from nestex._explain.explainer import Timed

        report = Report(probe)
        with suppress(Error):
            explainer, short = self._explainer(), self._reached <= _INTERPRETED
            meter = Meter(None, min(steps, _MOST_STEPS), explainer.settings.max_memory)
            report.failures = Timed(meter)
            matcher = explainer.interpreted if short else explainer.matcher
            # A sampled place need not be one where anything fails, unless the text ends there.
            matcher.search(self._text, 0, len(self._text) if short else probe, 0, meter, report)
        return report

    @cached_property
    def text_pos(self) -> int:
        if self._reached > _INTERPRETED or self._max_steps == 0:
            return self._reached
        steps = self._enough if self._max_steps is None else min(self._max_steps, self._enough)
        return max(self._reached, self._report(-1, steps).furthest)

    text_line = property(lambda self: locate(self._text, self.text_pos).line)
    text_column = property(lambda self: locate(self._text, self.text_pos).column)
    text_excerpt = property(lambda self: locate(self._text, self.text_pos).excerpt)
    advice = property(lambda self: self._advise())

    @property
    def expected(self) -> tuple[str, ...]:
        failures = self._report(self.text_pos, 2 * self._enough).failures
        # The end of the text that the explaining run asks for is no part of the pattern.
        failures = [one for one in failures if one.expected.span or not isinstance(one.expected, g.Anchor)]
        failures = [one._replace(marks=one.marks[:_MARKS]) for one in failures]
        return self._explainer().wording.state(failures, self._text, self.text_pos).expected if failures else ()
