"""Settings that force what nestex does only for long runs, so that small texts test it. Importing this enables them."""

from itertools import count

from nestex.runtime import matcher
from nestex.runtime.matcher import Matcher, _OvertakenError
from nestex.runtime.stages import Settings, Stage
from nestex.runtime.sweep import rescue
from nestex.runtime.sweep.schedule import Schedule


class InterpretedSettings(Settings):
    """Always the native interpreter."""


class EagerSettings(Settings):
    """A sweep in place of every run: natively, unless the back end is Python."""


class EagerSearch(rescue._Search):
    """By turns it abandons early, as in a long text."""

    turns = count()

    def __init__(self, *arguments):
        super().__init__(*arguments)
        if self.rescue.meter.schedule.__class__ is EagerSchedule and next(self.turns) % 3 == 0:
            self.ahead, self.crowd = 1, 1


class EagerSchedule(Schedule):
    RECORDS = 1_000_000  # or a rare pattern would fill all of `max_memory` with its log

    def sweep_by_turn(self, origin, start, mode, report, natively, turn):
        def search(run):
            # By turns it also follows every part inside, as if each had been too slow.
            with run._sweeper() as sweeper:
                run._opened |= frozenset(sweeper.sweepable.openable.values() if turn % 2 else ())
            run.allowance.share = run.allowance.share._replace(records=self.RECORDS)
            return run.search(origin, start, mode, report, start + turn % 5 * 3)

        self._cost = 1 << 40
        return self._rescued(start, natively, search)


def backtrack(matcher, text, pos, end, mode, meter, report, usual=Matcher._backtrack):
    if not (isinstance(matcher.settings, EagerSettings) and matcher.programs.sweeps):
        return usual(matcher, text, pos, end, mode, meter, report)
    meter.start(None)
    meter.begin(matcher.program, end - pos)
    meter.schedule = meter.schedule or EagerSchedule(matcher.programs, text, pos, end, meter)
    turn, natively = next(vars(matcher).setdefault("turns", count())), matcher.settings.backend != "python"
    start = max(pos, report.start)
    outcome = meter.schedule.sweep_by_turn(pos, start, mode, report, natively, turn)
    if outcome and outcome.resume != start:
        raise _OvertakenError(outcome)
    return usual(matcher, text, pos, end, mode, meter, report)


def choose(settings, *arguments, usual=matcher.choose):
    interprets = isinstance(settings, InterpretedSettings | EagerSettings) and settings.backend != "python"
    return Stage.INTERPRETED if interprets else usual(settings, *arguments)


Matcher._backtrack, matcher.choose, rescue._Search = backtrack, choose, EagerSearch
