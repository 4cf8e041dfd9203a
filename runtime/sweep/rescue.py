"""A search in which a sweep tells the machine which choices and starts are going to fail."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import count
from typing import TYPE_CHECKING, NamedTuple

from nestex.grammar.errors import BackendError, MatchError
from nestex.grammar.lazy import cached_property
from nestex.runtime.compiling import with_llvm
from nestex.runtime.interpreter import Interpreter
from nestex.runtime.meter import Meter, SpentError
from nestex.runtime.request import ANCHORED, MUST_ADVANCE, VERDICT, Report, Spans, Subject
from nestex.runtime.sweep import records as r
from nestex.runtime.sweep.automaton import Automaton
from nestex.runtime.sweep.host import BYTES_A_COST, BYTES_A_RECORD, FUEL, Allowance, Host, OutgrownError, SlowPartError
from nestex.runtime.sweep.lowering import Sweepable, lower_sweepable
from nestex.runtime.sweep.mover import sweep
from nestex.translator.graph import ends_at_end
from nestex.translator.plan import Plan, Purpose

if TYPE_CHECKING:
    from nestex.runtime.native.sweeper import NativeSweeper

FIRST_HORIZON, FIRST_CROWD = 1000, 4
_RECORDS_A_STEP = 3
_KEPT_BYTES = 256 << 20  # of an automaton, from one call to the next
_MOST_BUCKETS = 1 << 16
_MAY_MATCH = 1 << r.MATCHED | 1 << r.UNKNOWN | 1 << r.ABANDONED
_serials = count(1)


class Sweeper:
    """An automaton and the machine for its program. It serves one sweep at a time."""

    def __init__(self, sweepable: Sweepable, binary: bool) -> None:
        self.sweepable, self.binary, self.automaton = sweepable, binary, Automaton(sweepable)
        self.native: NativeSweeper | None = None
        self.rounds = 0  # of all its sweeps, so that what one has left in a state is stale for the next

    @cached_property
    def interpreter(self) -> Interpreter:
        return Interpreter(self.sweepable.program, self.binary)


class Prepared:
    """What the sweeps of one matcher share."""

    def __init__(self, plan: Plan, binary: bool) -> None:
        self.plan, self._binary = plan, binary
        self.reads_all = plan.goal.whole or ends_at_end(plan.graph.start)
        self._programs: dict[frozenset[object], Sweepable] = {}
        self._idle: dict[tuple[frozenset[object], bool], Sweeper] = {}

    @contextmanager
    def sweeper(self, opened: frozenset[object], natively: bool, text: Subject, meter: Meter) -> Iterator[Sweeper]:
        """Another thread that wants one meanwhile gets its own."""
        sweeper = self._idle.pop((opened, natively), None)
        if sweeper is None or (sweeper.native and not sweeper.native.handles(text)):
            with meter.preparing():
                if opened not in self._programs:
                    self._programs[opened] = lower_sweepable(self.plan, opened)
                sweeper = sweeper or Sweeper(self._programs[opened], self._binary)
                if natively:
                    with suppress(BackendError, OSError):  # the second if the kernels' source is not installed
                        with_llvm(lambda: _load(sweeper, text, meter.max_memory), wait=True)
        is_sound = False  # an interrupt may leave a state half made
        try:
            yield sweeper
            is_sound = True
        except (SpentError, SlowPartError, MatchError):
            is_sound = True
            raise
        finally:
            if is_sound and sweeper.automaton.size * BYTES_A_COST < _KEPT_BYTES:
                self._idle[opened, natively] = sweeper


def _load(sweeper: Sweeper, text: Subject, max_memory: int) -> None:
    from nestex.runtime.native.sweeper import NativeSweeper

    native = sweeper.native or NativeSweeper(sweeper.sweepable.program, sweeper.binary, max_memory)
    native.prepare(text)
    sweeper.native = native


class Outcome(NamedTuple):
    """The match; or none before `resume`; or, with neither, none at all."""

    spans: Spans | None = None
    resume: int | None = None


class Rescue:
    """For one call on one subject."""

    def __init__(self, prepared: Prepared, text: Subject, end: int, meter: Meter) -> None:
        self.prepared, self.text, self.end, self.meter = prepared, text, end, meter
        self.allowance, self.natively = Allowance(meter), False
        self.guided_from = -1  # the search that the rest of the guide is for
        # Under `max_steps` a call pays for each state that it meets, so that earlier calls make no difference.
        self.call = -1 if meter.max_steps is None else next(_serials)
        self._opened, self._rest = frozenset[object](), Report()

    def search(self, origin: int, start: int, mode: int, report: Report, reached: int) -> Outcome:
        """Go on from `start` with a search that began at `origin`. The starts up to `reached` are swept together."""
        self.guided_from = -1
        while True:
            try:
                with self._sweeper() as sweeper:
                    return _Search(self, sweeper, origin, start, mode, report, reached).outcome()
            except SlowPartError as slow:
                self._opened |= {slow.shape}
            except MemoryError:
                raise SpentError from None

    def next_search(self, mode: int, report: Report) -> Outcome:
        origin, report.guide, report.unread = self.guided_from, self._rest.guide, self._rest.unread
        with self._sweeper() as sweeper:
            return self.guided(sweeper, origin, origin, mode, report)

    @contextmanager
    def _sweeper(self) -> Iterator[Sweeper]:
        self.allowance.fuel = FUEL
        with self.prepared.sweeper(self._opened, self.natively, self.text, self.meter) as sweeper:
            yield sweeper
        with suppress(SpentError):  # what is done is not thrown away
            self.allowance.settle()

    def guided(self, sweeper: Sweeper, origin: int, start: int, mode: int, report: Report) -> Outcome:
        """The machine's run, with the guide that the report holds."""
        machine = sweeper.native.machine if sweeper.native else sweeper.interpreter
        self.allowance.asked, self.guided_from, report.paused, report.start = -1, -1, -1, start
        try:
            spans = machine.run(self.text, origin, self.end, mode, self.allowance, report)
        finally:
            self._rest.guide, self._rest.unread = report.guide, report.unread
            report.guide, report.unread, report.start = (), 0, -1
        if spans and self._rest.unread:
            self.guided_from = spans[1]
        return Outcome(spans, None if spans or report.paused < 0 else report.paused)


class _Search:
    def __init__(
        self, rescue: Rescue, sweeper: Sweeper, origin: int, start: int, mode: int, report: Report, reached: int
    ) -> None:
        self.rescue, self.sweeper, self.start, self.mode, self.report = rescue, sweeper, start, mode, report
        sweepable, goal, end = sweeper.sweepable, rescue.prepared.plan.goal, rescue.end
        self.is_last = bool(mode & ANCHORED or sweepable.anchored)
        last = start if self.is_last else min(end, max(start, reached))
        alone = self.is_last or sweepable.reads_origin or goal.partial or not rescue.meter.in_series
        self.places = [origin, last, end, origin if mode & MUST_ADVANCE else -1, -1 if alone else r.NEVER]
        self.ahead = r.NEVER if rescue.prepared.reads_all else FIRST_HORIZON + 2 * (max(start, reached) - start)
        self.explains, self.crowd = goal.purpose is Purpose.EXPLAIN, FIRST_CROWD
        self.none = Outcome(resume=None if self.is_last or last == end else last + 1)

    def outcome(self) -> Outcome:
        """A sweep with no log is the cheaper by far, and enough where nothing matches or only the verdict counts."""
        expects_none = self.explains or self.mode & VERDICT
        if expects_none and (outcome := self._without_log()):
            return outcome
        while True:
            try:
                run = self._first_ways(self.report.probe, self.report.probe, retries=bool(expects_none))
            except OutgrownError:
                if not expects_none and (outcome := self._without_log()):
                    return outcome
                raise
            if run.ending != r.ABANDONED:
                return self._guided(run)
            if outcome := self._without_log():
                return outcome
            expects_none = True

    def _without_log(self) -> Outcome | None:
        report, loose, moved = self.report, self.sweeper.sweepable.loose, self.rescue.allowance.moved
        run, host = self._sweep(False, True, report.probe, report.probe)
        if self.mode & VERDICT and run.endings & _MAY_MATCH == 1 << r.MATCHED and not loose:
            return Outcome((self.start, self.rescue.end))
        if run.endings & _MAY_MATCH or (loose and self.explains):
            return None
        report.furthest = max(report.furthest, run.furthest)
        # As nothing matches, any way to a failure is one that the machine would take.
        if host.failed and _RECORDS_A_STEP * (self.rescue.allowance.moved - moved) < self._room():
            with suppress(OutgrownError):
                return self._guided(self._sweep(True, True, report.probe, report.probe)[0])
        if not report.failures:
            host.note_failures(report)
        return self.none

    def _guided(self, run: r.Run) -> Outcome:
        report, sweepable, outcome = self.report, self.sweeper.sweepable, self.none
        if self.mode & VERDICT and run.ending != r.UNKNOWN:
            return Outcome((self.start, self.rescue.end)) if run.ending == r.MATCHED else self.none
        if run.ending == r.UNKNOWN and sweepable.program.tracks_reach:
            raise SpentError  # the ways that fail have their say in a left recursion, by how far they looked
        if run.ending != r.EXHAUSTED or run.failures or run.places[r.ALONE] >= 0:
            report.guide, report.unread, before = run.guide, len(run.guide), report.furthest
            outcome = self.rescue.guided(self.sweeper, self.places[r.ORIGIN], self.start, self.mode, report)
            report.furthest = max(report.furthest, before)
        if self.explains and run.furthest > report.furthest:
            # An atomic part or a match may have kept the machine from some failures that the sweep saw.
            exact = run.ending == r.EXHAUSTED and not sweepable.loose
            report.furthest = run.furthest if exact else self._furthest(report.furthest, run.furthest)
        return outcome

    def _furthest(self, low: int, high: int) -> int:
        """The last position, past `low`, at which the machine would fail."""
        middle = high
        while low < high:
            low, high = (middle, high) if self._first_ways(middle, r.NEVER).failures else (low, middle - 1)
            middle = (low + high + 1) // 2
        return low

    def _first_ways(self, probe: int, last_probe: int, retries: bool = True) -> r.Run:
        """If a way that was abandoned comes first, the next sweep abandons fewer."""
        while (run := self._sweep(True, False, probe, last_probe)[0]).ending == r.ABANDONED:
            self.ahead, self.crowd = min(r.NEVER, 4 * self.ahead), 4 * self.crowd
            if not retries:
                break
        return run

    def _room(self) -> int:
        return self.rescue.meter.max_memory // BYTES_A_RECORD

    def _sweep(self, logs: bool, merges: bool, probe: int, last_probe: int) -> tuple[r.Run, Host]:
        rescue, automaton, native = self.rescue, self.sweeper.automaton, self.sweeper.native
        host = Host(automaton, lambda: self.sweeper.interpreter, rescue.text, self.places, rescue.allowance)
        buckets = min(_MOST_BUCKETS, 1 << ((rescue.end - self.start) >> 4).bit_length()) if merges else 1
        run = r.Run(
            host,
            automaton.tables,
            self.start,
            [*self.places[: r.ALONE], -1] if merges else self.places,  # it must tell whether anything matches
            probe=probe if probe >= 0 else r.NEVER,
            last_probe=last_probe if probe >= 0 else r.NEVER,
            horizon=min(r.NEVER, self.start + self.ahead),
            crowd=self.crowd,
            logs=logs,
            merges=merges,
            spells=(1 << r.UNKNOWN if self.mode & VERDICT else ~(1 << r.ABANDONED)) * (probe == last_probe),
            call=rescue.call,
            round=self.sweeper.rounds,
            room=self._room() if merges else min(self._room(), rescue.allowance.share.records),
            buckets=[None] * buckets,
        )
        try:
            if native:
                native.sweep(run, host)
            else:
                sweep(run)
        finally:
            self.sweeper.rounds = run.round
            if not native:
                automaton.forget_run()
        return run, host
