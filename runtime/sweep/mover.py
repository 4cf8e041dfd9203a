"""Moves a set of continuations over the text.

The set is a `Stacks` whose tops are points. Where it goes on a character is kept with the set, never with a position,
so text whose nesting repeats costs one look-up a character.
"""

from collections.abc import Callable
from heapq import heapify, heappop, heappush
from typing import NamedTuple

from nestex.grammar.characters.folding import fold_table
from nestex.runtime import program as i
from nestex.runtime.decode import Table, word_finder
from nestex.runtime.interpreter import Stop, after_copy
from nestex.runtime.request import Report, Subject
from nestex.runtime.sweep.lowering import Sweepable
from nestex.runtime.sweep.points import TESTS, Point, Points, Symbol, Values, aged, distinguishing_sets
from nestex.runtime.sweep.stacks import BEYOND, Forest, Label, Stacks
from nestex.translator.graph import Expr

_STRETCH = 2048  # characters between looks at the limits
_BYTES_A_SET, _BYTES_A_BARE_SET = 900, 450  # with what is known of it, and without
_MOST_SETS = 120_000


class SpentError(Exception):
    """The sweep has used its share of the work, or of the memory."""


class Step(NamedTuple):
    moved: Stacks
    fails: bool
    plain: bool  # nothing below is set, and something is alive
    asks: dict[Point, Stacks]
    matched: list[Stacks]
    unknown: list[Stacks]
    cuts: list[tuple[int, int]]
    expected: list[tuple[Expr, Stacks]]  # only at the probe


class Question(NamedTuple):
    """A continuation is alive if it can match, gets past `horizon`, or fails at `probe` in a way not yet `noted`."""

    origin: int
    forbidden: int
    probe: int
    noted: Callable[[Expr], bool]
    horizon: int = BEYOND


class Verdict:
    """Of the labels below `undecided`, only those within `alive` can succeed."""

    def __init__(self) -> None:
        self.alive: list[Label] = []
        self.first = self.undecided = BEYOND
        self.furthest = -1  # of the failures to report
        self.ended = 0
        self.cuts: set[tuple[int, int]] = set()  # a label, and a height to which it would cut the choices

    def keep(self, stacks: Stacks) -> None:
        self.first = min(self.first, stacks.first)
        if not self.alive or self.alive[-1] != (stacks.first, stacks.last):
            self.alive.append(Label(stacks.first, stacks.last))


RunApart = Callable[[Point, int, Report], Stop | None]


class Mover:
    def __init__(
        self,
        sweepable: Sweepable,
        loose: bool,
        text: Subject,
        end: int,
        memory: int,
        spend: Callable[[int], None],
        apart: RunApart,
    ) -> None:
        self.sweepable, self.program, self.text, self.end = sweepable, sweepable.program, text, end
        self.forest, self.points = Forest(), Points(sweepable, loose)
        self._spend, self._apart = spend, apart
        self.room = min(_MOST_SETS, memory // (2 * _BYTES_A_SET))
        self._most_alive, self._alive = memory // (2 * _BYTES_A_BARE_SET), 0  # the second is an upper bound
        self._finders: dict[int, Callable[[Subject, int, int], int]] = {}
        self._spans: dict[Subject, tuple[int, int]] = {}
        sets, kinds = distinguishing_sets(self.program), dict[tuple[bool, ...], Symbol]()
        self._symbols = Table(lambda point: kinds.setdefault(tuple(point in chars for chars in sets), Symbol(point)))
        self._begins = Table(lambda point: point < 0 or point in sweepable.starts)

    def start(self, label: Label) -> Stacks:
        """The continuation of a new attempt."""
        entry = self.points.at(1, (), (-1,) * len(self.sweepable.steering), False)
        return self.forest.push(entry, self.forest.make({}, label))

    def forget(self) -> None:
        self.forest.forget()
        self.points.forget()
        self._spans.clear()

    def _make_room(self, *in_use: Stacks) -> None:
        self._alive += len(self.forest)
        self.forget()
        if self._alive > self._most_alive:
            self._alive = self.forest.count(in_use)
            if self._alive > self._most_alive:
                raise SpentError

    def settle(self) -> None:
        """Pay for the work so far."""
        work, self.forest.work, self.points.work = self.forest.work + self.points.work, 0, 0
        self._spend(work)

    def sweep(self, arrivals: dict[int, Stacks], question: Question, starts: range = range(0)) -> Verdict:
        """Move the continuations that join at these positions, and an attempt from each of `starts`, labelled by it."""
        text, end, forest, verdict = self.text, self.end, self.forest, Verdict()
        due = list(arrivals)
        heapify(due)
        state, pos = forest.empty, starts.start if starts else due[0]
        while True:
            if due and due[0] == pos:
                state = forest.union(state, arrivals.pop(heappop(due)))
            if pos < starts.stop:
                if self._begins[text[pos] if pos < end else None]:
                    state = forest.union(state, self.start(Label(pos, pos)))
            elif state.first >= verdict.first and all(other.first >= verdict.first for other in arrivals.values()):
                break
            elif pos > question.horizon:
                for stacks in (state, *arrivals.values()):
                    verdict.keep(stacks)
                break
            elif state is forest.empty:
                pos = due[0]
                continue
            else:
                probe = question.probe if question.probe >= pos else end
                stop = min(end, probe, question.horizon, pos + _STRETCH, *due[:1])
                began, failed = pos, -1
                while pos < stop and (step := state.steps.get(text[pos])) and step[2]:
                    state, failed = step[0], pos if step[1] else failed
                    pos += 1
                verdict.furthest = max(verdict.furthest, failed)
                forest.work += (pos - began) // 4
                if pos == stop != began:
                    self.settle()
                    continue
            state = self._advance(state, pos, question, verdict, arrivals, due)
            pos += 1
        verdict.undecided = min(stacks.first for stacks in (state, *arrivals.values()))
        verdict.ended = pos
        self.settle()
        return verdict

    def _advance(
        self, state: Stacks, pos: int, question: Question, verdict: Verdict, arrivals: dict[int, Stacks], due: list[int]
    ) -> Stacks:
        """All that happens at one position."""
        forest, element = self.forest, self.text[pos] if pos < self.end else None
        symbol = self._symbols[element]
        symbol = Symbol(symbol.character, True) if pos == question.probe else symbol
        forest.work += 3
        if forest.work > _STRETCH:
            self.settle()
            if len(forest) + len(self.points) > self.room:
                self._make_room(state, *arrivals.values())
        moved = forest.empty
        while state is not forest.empty:
            step: Step = state.steps.get(symbol) or self._step(state, symbol)
            if not symbol.at_probe:
                state.steps[element] = step
            moved, state = forest.union(moved, step.moved), forest.empty
            if step.fails and pos > verdict.furthest:
                verdict.furthest = pos
            if step.plain:
                break
            verdict.cuts.update(step.cuts)
            news = [stacks for expr, stacks in step.expected if not question.noted(expr)]
            for stacks in (*news, *step.unknown, *(step.matched if pos != question.forbidden else ())):
                verdict.keep(stacks)
            for point, stacks in step.asks.items():
                forest.work += 6
                if forest.work > _STRETCH:
                    self.settle()
                place, answer = self._answer(point, pos, question, verdict, stacks)
                if answer and place == pos:
                    state = forest.union(state, forest.push(answer, stacks))
                elif answer:
                    if place not in arrivals:
                        heappush(due, place)
                    forest.add(arrivals, place, forest.push(answer, stacks))
        return moved

    def _step(self, state: Stacks, symbol: Symbol) -> Step:
        forest, points, add = self.forest, self.points, self.forest.add
        consumed: dict[Point, Stacks] = {}
        asks: dict[Point, Stacks] = {}
        matched, unknown, cuts, expected = [], [], [], []
        # In rounds, so that all who enter a rule together go through it once. Nothing cycles without consuming.
        waiting = state.edges
        while waiting:
            current, waiting = waiting, {}
            for point, stacks in current.items():
                moves = point.moves.get(symbol) or points.moves(point, symbol)
                for following in moves.consumed:
                    add(consumed, following, stacks)
                for frame, callee in moves.calls:
                    add(waiting, callee, forest.push(frame, stacks))
                for callee in moves.returns:
                    for frame, below in stacks.edges.items():
                        add(waiting, points.resumed(frame, callee), below)
                for asking in moves.asks:
                    add(asks, asking, stacks)
                if moves.expected:
                    expected += [(expr, stacks) for expr in moves.expected]
                if moves.cuts:
                    cuts += [(stacks.first, height) for height in moves.cuts]
                if moves.matches:
                    matched.append(stacks)
                if moves.unknown:
                    unknown.append(stacks)
            forest.work += 2 * len(current) + len(waiting)
            if forest.work > _STRETCH:
                self.settle()
        plain = bool(consumed) and not (asks or matched or unknown or cuts or symbol.at_probe)
        step = Step(
            forest.make(consumed), bool(expected), plain, asks, matched, unknown, cuts, expected * symbol.at_probe
        )
        state.steps[symbol] = step
        return step

    def _answer(
        self, point: Point, pos: int, question: Question, verdict: Verdict, stacks: Stacks
    ) -> tuple[int, Point | None]:
        """Run an instruction that needs the position: where the continuation goes on, if it does."""
        text, end, points, program = self.text, self.end, self.points, self.program
        place, pc, local, registers = pos, point.pc + 1, point.local, point.registers
        match line := program.code[point.pc]:
            case i.String(sets):
                place = pos + len(sets)
                if place > end or not all(_code(text[at]) in chars for at, chars in enumerate(sets, pos)):
                    place = -1
            case i.Switch(cases, default, offset):
                character = _code(text[pos + offset]) if 0 <= pos + offset < end else -1
                pc = program.labels[next((to for chars, to in cases if character in chars), default)]
            case i.Branch(value, test, other, target):
                left = value.offset + (end if value.source is i.Source.END else question.origin)
                pc = program.labels[target] if TESTS[test](left, pos + other.offset) else pc
            case i.Words():
                if point.pc not in self._finders:
                    self._finders[point.pc] = word_finder(line)
                place = self._finders[point.pc](text, pos, end)
            case i.Push():
                local += (pos,)
            case i.Close(register):
                registers = self._closed(registers, register, local[-1], pos)
                local = local[:-1]
            case i.Same(register, folding):
                start, stop = registers[points.slots[register]], registers[points.slots[register + 1]]
                folds = folding and fold_table(folding)
                place = -1 if start < 0 else after_copy(text[start:stop], text, pos, end, folds, False)
                self.forest.work += (stop - start) // (1 if folds else 64)
            case i.Apart():
                report = Report(question.probe)
                stopped = self._apart(point, pos, report)
                verdict.furthest = max(verdict.furthest, report.furthest)
                noted = all(question.noted(failure.expected) for failure in report.failures)
                if not noted or report.furthest > question.horizon or (stopped and stopped.spans):
                    verdict.keep(stacks)
                if not stopped or stopped.spans:
                    return pos, None
                place, pc, after = stopped.pos, stopped.pc, stopped.registers
                registers = points.read(after, place)
                for register in self.sweepable.by_text:
                    registers = self._closed(registers, register, after[register], after[register + 1])
                if place > pos:  # not `later`, for the registers are already as at that place
                    return place, points.at(pc, aged(local), registers, False)
            case _:
                raise AssertionError(f"{line} has nothing to ask")
        if place >= 0:
            later = place > pos
            return place, points.later(pc, local, registers) if later else points.at(pc, local, registers, point.fresh)
        if point.pc in program.expects:
            verdict.furthest = max(verdict.furthest, pos)
            expected = program.expectations[program.expects[point.pc]]
            if pos == question.probe and not question.noted(expected):
                verdict.keep(stacks)
        return pos, None

    def _closed(self, registers: Values, register: int, start: int, end: int) -> Values:
        """With a group set. One span stands for all that hold the same text."""
        if start >= 0 and register in self.sweepable.by_text:
            piece = self.text[start:end]
            start, end = self._spans.setdefault(piece if isinstance(piece, str) else bytes(piece), (start, end))
            self.forest.work += (end - start) // 16
        return self.points.assigned(registers, [(register, start), (register + 1, end)])


def _code(element: str | int) -> int:
    return ord(element) if isinstance(element, str) else element
