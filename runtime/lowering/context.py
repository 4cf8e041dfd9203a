"""What the lowering of every kind of node shares: the way down, open constructs, and choices."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from nestex.grammar.characters.charset import ANY_OR_EDGE, CharSet
from nestex.grammar.lazy import cached_property
from nestex.grammar.walk import Walk
from nestex.runtime import program as i
from nestex.runtime.lowering.assembler import HEIGHT, POSITION, PROBE, Assembler
from nestex.translator import graph as g
from nestex.translator import plan as p
from nestex.translator.graph import Expr

Handler = Callable[["Context", Any], Walk[None] | None]


class Context(Assembler):
    def __init__(self, plan: p.Plan, handlers: Mapping[type[Expr], Handler]) -> None:
        super().__init__(plan)
        self.needs = plan.needs
        self.search = self.label()  # looks for the next start from the current position
        self.backward = False
        self.in_loop = False
        self.weight = 0
        self.repeats = 1  # the product of the bounded counts around this point
        self.lost_counters: list[int] = []  # of the loops around this point that recount
        self.call_repeats = 1  # the greatest of those around any call
        self.retry = self.label()  # goes on after a failed attempt
        self.guided = False  # choices here are forks: see `sweep/lowering.py`
        self.routines: dict[tuple[int, bool, bool], int] = {}  # (routine, silent, guided) -> label
        self.pending: list[tuple[int, bool, bool]] = []
        self._handlers, self._observes = handlers, plan.goal.purpose is p.Purpose.OBSERVE
        self._closers: list[Sequence[i.Instruction]] = []
        self._accepted = 0

    @cached_property
    def tells_last_group(self) -> bool:
        """Whether the group that closed last is worth a register, and is sure to be still set."""
        nodes = list(g.descend(*(routine.body for routine in self.plan.routines.values())))
        several = len({expr.group for expr in nodes if isinstance(expr, g.Capture)}) > 1
        restores = any(isinstance(expr, p.Frame) and (expr.saved or expr.cleared) for expr in nodes)
        return several and not restores and not self.needs.stacked and self.plan.goal.purpose is p.Purpose.MATCH

    def lower(self, expr: Expr) -> Walk[None]:
        outer = self.span, self.in_loop
        # Steps are blamed on the innermost loop: that is where a pattern's author can do something about them.
        if expr.span and (isinstance(expr, p.Loop) or not self.in_loop):
            self.span = expr.span
        self.in_loop |= isinstance(expr, p.Loop) and expr.max != 1
        self.weight += self.repeats
        leaf = self._observes and isinstance(expr, g.Text | g.Chars | g.Anchor | g.Backref | g.Verb | g.Look)
        if leaf:
            self.observe(i.Event.TRY, expr)
        walk = self._handlers[type(expr)](self, expr)
        if walk is not None:
            yield walk
        if leaf:
            self.observe(i.Event.MATCHED, expr)
        self.span, self.in_loop = outer

    def observe(self, event: i.Event, expr: Expr) -> None:
        self.emit(*self.observation(event, expr))

    def observation(self, event: i.Event, expr: Expr) -> list[i.Instruction]:
        return [i.Observe(event, expr)] if self._observes else []

    @contextmanager
    def holding(self, *closer: i.Instruction) -> Iterator[None]:
        """Inside, the stack holds values that `closer` clears. ACCEPT emits it on its way out."""
        self._closers.append(closer)
        yield
        self._closers.pop()

    @contextmanager
    def closed_by(self, *closer: i.Instruction) -> Iterator[None]:
        with self.holding(*closer):
            yield
        self.emit(*closer)

    @contextmanager
    def accepting(self) -> Iterator[None]:
        """An ACCEPT inside goes on from the end of this block."""
        if g.Action.ACCEPT not in self.needs.actions:
            yield
            return
        outer = self._closers, self._accepted
        self._closers, self._accepted = [], self.label()
        yield
        self.place(self._accepted)
        self._closers, self._accepted = outer

    def accept(self) -> None:
        for closer in reversed(self._closers):
            self.emit(*closer)
        height = i.Value(i.Source.REGISTER, 0, self.register("accept"))  # of the fenced call that this ends, if any
        self.emit(i.Branch(height, "<", i.Value(i.Source.CONSTANT), self._accepted), i.Cut(height))
        self.emit(i.Jump(self._accepted))

    @contextmanager
    def limiting_verbs(self, then: bool, others: bool) -> Iterator[None]:
        """Backtracking verbs inside forget only the choices made from here on."""
        registers = [self.register("then")] if then and g.Action.THEN in self.needs.actions else []
        if others and self.needs.actions & {g.Action.THEN, g.Action.PRUNE, g.Action.SKIP, g.Action.COMMIT}:
            registers.append(self.register("fence"))
        with self.restoring(registers):
            self.emit(*(i.Set(register, HEIGHT) for register in registers))
            yield

    @contextmanager
    def restoring(self, registers: Sequence[int]) -> Iterator[None]:
        self.emit(*([i.Save(tuple(registers))] if registers else []))
        with self.closed_by(*([i.Restore(tuple(registers))] if registers else [])):
            yield

    def choice(self, target: int, expr: Expr) -> None:
        if self._observes:
            with self.aside() as resumed:
                self.emit(i.Observe(i.Event.BACKTRACK, expr), i.Jump(target))
            self.emit(i.Choice(resumed), i.Observe(i.Event.CHOICE, expr))
        else:
            self.emit(i.Choice(target))

    def decide(self, decision: p.Decision | None, ways: list[int], expr: Expr) -> list[CharSet]:
        """Go to the first viable label of `ways`, keeping the others as choices. Returns what each knows on arrival."""
        if decision is None:
            self._try_each(ways, expr)
            return [ANY_OR_EDGE] * len(ways)
        if not self.silent:
            # Where the error is, the ways that cannot succeed say what was expected.
            with self.aside() as probing:
                self._try_each(ways, expr)
            self.emit(i.Branch(POSITION, "==", PROBE, probing))
        arrivals: list[list[CharSet]] = [[] for _ in ways]
        for table in (decision.first, *decision.fallback):
            for (chars, pairs), way in table:
                arrivals[way] += chars, *(first for first, _ in pairs)
        known = [CharSet.union(sets) for sets in arrivals]
        entries = list(ways)
        for way in reversed(range(len(ways))):
            if any(decision.contested[way]):
                entries[way] = self._contested(decision, way, entries, ways[way], known[way], expr)
        self._follow_table(decision.first, entries)
        return known if self.silent else [ANY_OR_EDGE] * len(ways)

    def _try_each(self, ways: list[int], expr: Expr) -> None:
        for way in ways[:-1]:
            self.choice(following := self.label(), expr)
            self.emit(i.Jump(way))
            self.place(following)
        self.emit(i.Jump(ways[-1]))

    def _contested(
        self, decision: p.Decision, way: int, entries: list[int], body: int, known: CharSet, expr: Expr
    ) -> int:
        with self.aside() as fallback:
            self._follow_table(decision.fallback[way], entries)
        with self.aside() as keep:
            self.choice(fallback, expr)
            self.emit(i.Jump(body))
        with self.aside() as entry:
            self.known = known
            self._switch_ahead([(decision.contested[way], keep)], body)
        return entry

    def _follow_table(self, table: p.Table, entries: list[int]) -> None:
        self._switch_ahead([(prefixes, entries[way]) for prefixes, way in table[:-1]], entries[table[-1][1]])

    def _switch_ahead(self, cases: list[tuple[p.Prefixes, int]], default: int) -> None:
        by_second: dict[CharSet, list[tuple[CharSet, int]]] = {}
        for prefixes, target in cases:
            for first, second in prefixes.pairs:
                by_second.setdefault(first, []).append((second, target))
        by_first = [(prefixes.chars, target) for prefixes, target in cases]
        alike: dict[tuple[tuple[CharSet, int], ...], list[CharSet]] = {}
        for first, seconds in by_second.items():
            alike.setdefault(tuple(seconds), []).append(first)
        for table, firsts in alike.items():
            with self.aside() as label:
                self.switch(list(table), default, offset=1)
            by_first.append((CharSet.union(firsts), label))
        self.switch(by_first, default)

    def peek(self, chars: CharSet, expr: Expr, backward: bool = False) -> None:
        """Fail unless the next character, or the previous one, is in the set."""
        failure, passed, known = self.failure(expr), self.label(), self.known
        self.switch([(chars, passed)], failure, -backward)
        self.place(passed, known if backward else known & chars)
