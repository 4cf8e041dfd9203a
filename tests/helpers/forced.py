"""Settings that force what nestex does only for long runs, so that small texts test it. Importing this enables them."""

from itertools import count

from nestex.runtime import matcher
from nestex.runtime.matcher import Matcher
from nestex.runtime.request import MUST_ADVANCE
from nestex.runtime.stages import Settings, Stage
from nestex.runtime.sweep import rescue

DEEPEST = 3  # parts within parts, which are matched apart; below that, eager sweeps take too long


class InterpretedSettings(Settings):
    """Always the native interpreter."""


class EagerSettings(Settings):
    """A sweep at every start and every failure."""


class EagerPruner(rescue._Pruner):
    def failed(self, machine, pos):
        self.credit = -(1 << 60)
        super().failed(machine, pos)


class EagerRescue(rescue.Rescue):
    def _pruner(self, report):
        return EagerPruner(self, report) if self._depth <= DEEPEST else super()._pruner(report)


def search(matcher, text, pos, end, mode, meter, report, usual=Matcher.search):
    if not (isinstance(matcher.settings, EagerSettings) and matcher.programs.sweeps):
        return usual(matcher, text, pos, end, mode, meter, report)
    prepared, turns = matcher.programs.for_sweeps, vars(matcher).setdefault("turns", count(1))
    meter.subject = text
    while True:
        meter.start(None)
        meter.begin(matcher.program, end - pos)
        run = EagerRescue(prepared, text, end, meter, loose=prepared.sweepable.nests and next(turns) % 2 == 1)
        run.allowance.renew(1 << 40, pos)
        spans, resume = run.search(pos, pos, mode, report, 3 * pos)
        if resume is None:
            return spans
        pos, mode = resume, mode & ~MUST_ADVANCE


def choose(settings, *arguments, usual=matcher.choose):
    return Stage.INTERPRETED if isinstance(settings, InterpretedSettings) else usual(settings, *arguments)


Matcher.search, matcher.choose = search, choose
