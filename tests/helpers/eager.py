"""Sweeps at every start and every failure, so that small texts test the sweep. Importing this switches it in."""

from itertools import count

from nestex.runtime.matcher import Matcher
from nestex.runtime.request import MUST_ADVANCE
from nestex.runtime.stages import Settings
from nestex.runtime.sweep import rescue

DEEPEST = 3  # parts within parts, which are matched apart; below that, eager sweeps take too long


class EagerSettings(Settings):
    pass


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


Matcher.search = search
