"""What the kernels of a sweep ask of Python, on one subject. Natively, the first four methods are machine code."""

from collections.abc import Callable

from nestex.grammar.characters.folding import fold_table
from nestex.runtime import program as i
from nestex.runtime.interpreter import Entry, Interpreter, after_copy
from nestex.runtime.meter import Meter, SpentError
from nestex.runtime.request import ANCHORED, Failure, Report, Subject
from nestex.runtime.sweep import records as r
from nestex.runtime.sweep.automaton import Automaton
from nestex.runtime.sweep.points import Began, Values
from nestex.runtime.sweep.schedule import Share

FUEL = 1 << 14
BYTES_A_RECORD = 80
BYTES_A_COST = 20  # of a state of the automaton, with its steps
_BY_TEXT = -2  # in a group's second register, when the first holds the number of its text
_SLOW, _SLOW_A_CHARACTER = 2 * FUEL, 100  # steps of one asked part


class OutgrownError(SpentError):
    """The sweep has made as many records as it may."""


class SlowPartError(Exception):
    def __init__(self, shape: object) -> None:
        self.shape = shape


class Allowance:
    """A sweep's share of a meter, and the fuel of whatever runs on it."""

    def __init__(self, meter: Meter) -> None:
        self.meter, self.max_memory, self.fuel = meter, meter.max_memory, FUEL
        self.share = Share(0, 0, 0)
        self.moved = self.built = 0  # what is used of the first two
        self.asked = -1  # the entry of the part that is running
        self.openable: dict[int, object] = {}
        self._slow, self._slow_steps = (-1, -1), 0

    def renew(self, share: Share) -> None:
        self.share, self.moved, self.built = share, 0, 0

    def spend(self, built: int, moved: int = 0) -> None:
        self.built, self.moved = self.built + built, self.moved + moved
        self.meter.swept += built + moved
        self.meter.spend(built + moved)
        if self.built > self.share.building or self.moved > self.share.moving:
            raise SpentError

    def settle(self) -> None:
        """Pay for the fuel that has been used."""
        steps, self.fuel = FUEL - self.fuel, FUEL
        self.spend(0, steps)

    def begin(self, program: i.Program, length: int) -> int:
        return self.fuel

    def end(self, fuel: int) -> None:
        self.fuel = fuel

    def refuel(self, fuel: int, instruction: int, start: int, position: int) -> int:
        self.fuel = fuel
        self.settle()
        if instruction >= 0 and self.asked in self.openable:
            self._slow_steps = FUEL + self._slow_steps * (self._slow == (self.asked, start))
            self._slow = self.asked, start
            if self._slow_steps > _SLOW + _SLOW_A_CHARACTER * (position - start):
                raise SlowPartError(self.openable[self.asked])
        return FUEL

    def check_clock(self) -> None:
        self.meter.check_clock()

    def out_of_memory(self) -> None:
        raise SpentError


class Host:
    def __init__(
        self,
        automaton: Automaton,
        machine: Callable[[], Interpreter],
        text: Subject,
        places: list[int],
        allowance: Allowance,
    ) -> None:
        self.automaton, self.machine, self.text, self.allowance = automaton, machine, text, allowance
        self.origin, self.end, self.forbidden = places[r.ORIGIN], places[r.END], places[r.FORBIDDEN]
        self.failed: dict[tuple[int, int], None] = {}  # an expectation, or the complement of an entry; and where
        self._points, self._paid, self._furthest = automaton.points, 0, -1
        self._registers: Values | None = None  # after the latest hosted part
        self.spans: dict[int, tuple[int, int]] = {}  # by the number of a text, where it stands
        allowance.openable = self._points.sweepable.openable

    def character(self, pos: int) -> int:
        element = self.text[pos]
        return element if isinstance(element, int) else ord(element)

    def spend(self, steps: int) -> None:
        self.allowance.fuel -= steps
        if self.allowance.fuel < 0:
            self.allowance.refuel(self.allowance.fuel, -1, 0, 0)

    def ask(self, entry: int, pos: int, registers: list[int] | None = None) -> int:
        self.report, self.allowance.asked = (report := Report()), entry
        begun = Entry(entry, pos, registers, self.forbidden)
        stop = self.machine().enter(self.text, self.origin, self.end, ANCHORED, self.allowance, report, begun)
        self._furthest = report.furthest
        if stop and registers:
            self._registers = self._read(stop.registers, stop.pos)
        return r.NO_END if stop is None else r.MATCHED_INSIDE if stop.spans else stop.pos

    def furthest(self) -> int:
        return self._furthest

    def ask_python(self, branch: r.Branch, pos: int, began: int) -> int:
        """What needs the registers. The frame of a capture `began` where its group opened."""
        points, (_, pc, _, registers) = self._points, branch._known.question
        self._registers, self._furthest, line = None, -1, points.program.code[pc]
        self.allowance.spend(4)
        if isinstance(line, i.Close):
            self._registers = points.assigned(registers, self._group(line.register, began, pos))
            return pos
        machine = self._written(registers, pos)
        if not isinstance(line, i.Same):
            return self.ask(pc, pos, machine)
        start, stop = machine[line.register : line.register + 2]
        self.allowance.spend((stop - start) // (1 if line.folding else 64))
        return r.NO_END if start < 0 else self.after_copy(self.text[start:stop], pos, line)

    def after_copy(self, wanted: Subject, pos: int, line: i.Same) -> int:
        return after_copy(wanted, self.text, pos, self.end, line.folding and fold_table(line.folding), False)

    def _group(self, register: int, start: int, end: int) -> list[tuple[int, int]]:
        """Where only a group's text matters, one number stands for all that hold the same."""
        if start >= 0 and register in self._points.sweepable.by_text:
            piece, texts = self.text[start:end], self.automaton.texts
            number = texts.setdefault(piece if isinstance(piece, str) else bytes(piece), len(texts))
            self.allowance.spend((end - start) // 16)
            self.automaton.size += (end - start) // 16 * (number not in self.spans)
            self.spans[number], start, end = (start, end), number, _BY_TEXT
        return [(register, start), (register + 1, end)]

    def _written(self, registers: Values, pos: int) -> list[int]:
        """For a machine that stands at `pos`."""
        machine = [-1] * self._points.program.registers
        for register, value in zip(self._points.slots, registers, strict=True):
            machine[register] = pos if value is Began.HERE else pos - 1 if value is Began.EARLIER else value
            if value == _BY_TEXT and register - 1 in self._points.sweepable.by_text and machine[register - 1] >= 0:
                machine[register - 1 : register + 1] = self.spans[machine[register - 1]]
        return machine

    def _read(self, machine: list[int], pos: int) -> Values:
        """Of a machine that stands at `pos`. Only in a lookbehind is a group ahead, and unread."""
        points, sweepable = self._points, self._points.sweepable
        registers = tuple(
            (Began.HERE if machine[n] >= pos else Began.EARLIER)
            if n in sweepable.relative and machine[n] >= 0
            else machine[n]
            for n in points.slots
        )
        groups = (pair for n in sweepable.by_text for pair in self._group(n, machine[n], machine[n + 1]))
        return points.assigned(registers, groups)

    def extend(self, branch: r.Branch, answer: int, pos: int) -> r.Branch:
        self.allowance.check_clock()
        kind = self.automaton.kind_of(self.character(pos) if pos < self.end else -1)
        return self.automaton.extend(branch, answer, kind, self._registers if branch.asks == r.HOSTED else None)

    def returning(self, waiting: r.State, ended: r.State) -> r.Move:
        return self.automaton.returning(waiting, ended)

    def edges(self, move: r.Move, item: int) -> list[r.Edge]:
        self.allowance.check_clock()
        return self.automaton.edges(move, item)

    def pay(self, cost: int) -> None:
        self._paid += cost
        if self._paid * BYTES_A_COST > self.allowance.max_memory // 2:
            raise SpentError
        self.allowance.spend(cost)

    def failing(self, ended: r.State, pos: int) -> None:
        self.failed |= {(point.pc, pos): None for _, point in ended._items if point.role == r.FAILED}

    def note_failures(self, report: Report) -> None:
        """Those that the sweep met, but without the rules that were open."""
        program, self.allowance.asked = self._points.program, -1
        for number, pos in self.failed:
            if number >= 0:
                report.failures.append(Failure(program.expectations[number], (), (-1, -1)))
            else:
                self.machine().enter(
                    self.text, self.origin, self.end, ANCHORED, self.allowance, report, Entry(~number, pos)
                )

    def outgrown(self) -> None:
        raise OutgrownError
