"""Whether a matcher's steps grow exponentially over a family of subjects."""

from collections.abc import Callable
from itertools import pairwise
from math import ceil, exp, log
from typing import NamedTuple

from nestex.tools.trial import Run, Verdict

_STEPS = 10_000  # a series is measured up to about this
_FEWEST_POINTS, _MOST_POINTS = 4, 40
_SCREEN = 24  # turns
_LINEAR, _QUADRATIC = 1.01, 3  # bounds on how much more two turns add than the two before them
_STEEP, _STEEPEST = 5, 60
_SLOWEST_RATE = 1.25
# A polynomial's rate falls as the subject grows, to about 0.6 of itself between the stretches compared here.
_STEADY = 0.85

Family = Callable[[int], str]  # the subject with that many turns


class Growth(NamedTuple):
    """The subject of that many `turns` took that many `steps`, and each further turn multiplies them by `rate`."""

    rate: float
    turns: int
    steps: int

    def turns_for(self, steps: float) -> int:
        return self.turns + ceil(log(steps / self.steps, self.rate))


def too_steep(run: Run, subject: Family) -> bool:
    """Whether one turn already takes so many steps that no series could be measured."""
    return run(subject(1), _STEPS // 5 + 50 * len(subject(1))).verdict is Verdict.GAVE_UP


def exponential_growth(run: Run, subject: Family, expected: bool = False) -> Growth | None:
    """Where growth is `expected` from the pattern's shape, one steep rise is enough: a series would cost too much."""
    once = run(subject(1), _STEPS + 50 * len(subject(1)))
    if not once.answered:
        return None
    twice = run(subject(2), _STEEPEST * once.steps) if expected else once
    if twice.steps > _STEEP * once.steps:
        return Growth(twice.steps / once.steps, 2, twice.steps)
    # Most families are linear, and most others show on one long subject that they are harmless.
    three, five = (run(subject(turns), _STEPS + 10 * once.steps) for turns in (3, 5))
    if five.answered:
        earlier, later = three.steps - once.steps, five.steps - three.steps
        if later <= _LINEAR * earlier:
            return None
        if later <= _QUADRATIC * earlier and run(subject(_SCREEN), 1_000 + 150 * once.steps).answered:
            return None
    counts: list[int] = []
    for turns in range(_MOST_POINTS):
        outcome = run(subject(turns), (_STEPS + 10 * once.steps) * (10 if turns <= _FEWEST_POINTS else 1))
        if outcome.verdict is Verdict.GAVE_UP:
            return _steady_growth(counts)
        counts.append(outcome.steps)
    return None


def _steady_growth(counts: list[int]) -> Growth | None:
    if len(counts) < _FEWEST_POINTS:
        return None
    # Differences leave out the fixed cost of what comes before and after the turns.
    gains = [log(max(later - earlier, 1)) for earlier, later in pairwise(counts)]
    stretch = max(1, len(gains) // 3)
    early, middle, late = gains[-1 - 2 * stretch :: stretch]
    if late - middle < max(stretch * log(_SLOWEST_RATE), _STEADY * (middle - early)):
        return None
    return Growth(exp((late - middle) / stretch), len(counts) - 1, counts[-1])
