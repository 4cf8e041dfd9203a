"""Let the text ahead decide: write on each choice, loop and run which of its ways can succeed.

An atomic group is dropped when, read as a plain group, it never has two viable ways and takes a way that consumes
nothing only as the last resort. Then the one path that can succeed is also the first, which is the one it would keep.
"""

from dataclasses import replace
from functools import reduce
from itertools import accumulate
from operator import or_

from nestex.grammar.characters.charset import ANY, NOTHING, CharSet
from nestex.grammar.walk import Walk, each, run
from nestex.translator import graph as g
from nestex.translator import plan as p
from nestex.translator.analysis import fixed_point
from nestex.translator.facts.lookahead import NULLABLE, Lookahead
from nestex.translator.graph import Expr, descend

_FEW = 4
_SMALL = 2_000  # nodes of a plan for which a second character is worth twice the analysis
_UNWRAP_ROUNDS = 5  # each atomic group that must stay can make others stay


def predict(plan: p.Plan, ahead: Lookahead, enabled: p.Optimization) -> p.Plan:
    runs = p.Optimization.RUNS in enabled
    predictor = _Predictor(plan, ahead, runs)
    # A way skipped for its second character would have failed further on, which an error must report.
    if p.Optimization.SECOND in enabled and plan.goal.purpose is not p.Purpose.EXPLAIN and plan.size <= _SMALL:
        contested = predictor.contested_characters()
        predictor = _Predictor(plan, Lookahead(plan, contested), runs) if contested else predictor
    follows = predictor.settle_atomics(p.Optimization.UNWRAP in enabled and not plan.needs.steered)
    routines = {
        number: replace(routine, body=run(predictor.annotate(routine.body, follows[number], routine.backward)))
        for number, routine in plan.routines.items()
    }
    return replace(plan, routines=routines)


class _Predictor:
    def __init__(self, plan: p.Plan, ahead: Lookahead, runs: bool) -> None:
        self.plan, self.ahead, self.runs = plan, ahead, runs
        self.chars, self.mask = ahead.alphabet.chars, ahead.alphabet.mask
        self.opaque: set[Expr] = set()

    def contested_characters(self) -> CharSet:
        """The single characters, such as `<` in XML, with which two ways of some decision begin."""
        found = 0
        for expr, follow in self.ahead.node_follows(()).items():
            guards = [guard for guard in self._guards(expr, follow) if guard != self.ahead.alphabet.firsts]
            for contested in _contested(guards):
                found |= contested if contested and len(self.chars(contested)) <= _FEW else 0
        return self.chars(found) & ANY

    def settle_atomics(self, unwrap: bool) -> dict[int, int]:
        """Choose the atomic groups that stay, and return each routine's FOLLOW under that choice."""
        bodies = {number: routine.body for number, routine in self.plan.routines.items()}
        atomics: set[Expr] = {expr for expr in descend(*bodies.values()) if isinstance(expr, g.Atomic)}
        for _ in range(_UNWRAP_ROUNDS if unwrap and atomics else 0):
            follows = self.ahead.routine_follows(self.opaque)
            staying = len(self.opaque)
            self.opaque |= self._needed_atomics(bodies, follows)
            if len(self.opaque) == staying:
                return follows
        self.opaque = atomics
        return self.ahead.routine_follows(self.opaque)

    def _needed_atomics(self, bodies: dict[int, Expr], follows: dict[int, int]) -> set[Expr]:
        needed: set[Expr] = set()

        def undecided(expr: Expr, follow: int, routines: dict[int, bool]) -> Walk[bool]:
            contexts = zip(expr.children, self.ahead.follows(expr, follow, self.opaque), strict=True)
            inside = any((yield from each(undecided(child, after, routines) for child, after in contexts)))
            match expr:
                case p.Invoke():
                    return routines[expr.routine]
                case g.Atomic():
                    if inside:
                        needed.add(expr)
                    return False
                case g.Look():
                    return not expr.atomic
            return inside or self._leaves_choice(expr, follow)

        fixed_point(self.ahead.calls, False, lambda n, routines: run(undecided(bodies[n], follows[n], routines)))
        return needed

    def _leaves_choice(self, expr: Expr, follow: int) -> bool:
        match expr:
            case p.Run():
                return bool(self._retreat(expr, follow))
            case p.Dispatch() if expr.options:
                earlier = list(map(self.ahead.first, expr.options[:-1]))
            case p.Loop() if expr.min != expr.max or expr.repeat.shared_counter:
                earlier = [self.ahead.then(self.ahead.first(expr.separator), self.ahead.first(expr.body))]
            case _:
                return isinstance(expr, g.Absent)
        # What follows may rule out only the last way: an atomic group would keep an earlier one regardless.
        # A lazy loop's last way is its body, so it contests itself.
        guards = [*map(self.ahead.guard, earlier), self._guards(expr, follow)[-1]]
        return any(_contested(guards))

    def _retreat(self, run: p.Run, follow: int) -> int:
        return self.mask(run.chars) & self.mask(run.retreat) & follow

    def _guards(self, expr: Expr, follow: int) -> list[int]:
        """For each way of a decision, in order of preference, the texts before which it may succeed."""
        ways, covered = [], []
        if isinstance(expr, p.Dispatch):
            ways = [self.ahead.then(self.ahead.first(option), follow) for option in expr.options]
            heads = (p.items_of(option)[:1] for option in expr.options)
            covered = [head[0].chars if head and isinstance(head[0], p.Unless) else NOTHING for head in heads]
        elif isinstance(expr, p.Loop):
            ways = [self.ahead.ways(expr, follow)[1], follow][:: 1 if expr.repeat.greedy else -1]
            covered = [NOTHING, expr.covered]
        alphabet = self.ahead.alphabet
        return [
            self.ahead.guard(way) & ~(alphabet.before(self.mask(chars), alphabet.firsts) if chars else 0)
            for way, chars in zip(ways, covered, strict=True)
        ]

    def annotate(self, expr: Expr, follow: int, backward: bool) -> Walk[Expr]:
        if isinstance(expr, g.Look):
            backward = expr.behind is g.Behind.BACKWARDS
        contexts = zip(expr.children, self.ahead.follows(expr, follow, self.opaque), strict=True)
        done = expr.with_children((yield from each(self.annotate(child, after, backward) for child, after in contexts)))
        if backward:
            return done
        match expr, done:
            case p.Run(), p.Run() if expr.retreat:
                return replace(done, retreat=self.chars(self._retreat(expr, follow)))
            case p.Dispatch(), p.Dispatch() if expr.options:
                return replace(done, decision=self._decision(self._guards(expr, follow)))
            case p.Loop(), p.Loop():
                decision = self._decision(self._guards(expr, follow))
                return replace(done, decision=decision, skip=self.chars(self._skippable(expr, follow)))
            case g.Atomic(), g.Atomic() if expr not in self.opaque:
                return done.body
            case g.Atomic(), g.Atomic(body=p.Loop(max=None, checks_empty=False) as loop) if loop.plain:
                return replace(done, body=replace(loop, commits=not self.plan.needs.steered))
            case g.Look(negated=True, behind=None), _ if p.one_character(expr.children[0]) is None:
                first = self.ahead.first(expr.children[0])
                if not first & NULLABLE:
                    return p.OnlyBefore(done, self.chars(first), span=expr.span)
        return done

    def _skippable(self, loop: p.Loop, follow: int) -> int:
        """The characters that are an iteration by themselves, before which no other way is worth keeping."""
        if not (self.runs and loop.open_ended):
            return 0
        options = loop.body.options if isinstance(loop.body, p.Dispatch) else (loop.body,)
        after = self.ahead.ways(loop, follow)[0]
        seen = contested = single = 0
        for option in options:
            guard = self.ahead.viable(self.ahead.then(self.ahead.first(option), after))
            contested |= seen & guard
            seen |= guard
            single |= self._single_step(option)
        leaving = follow & ~self.mask(loop.covered) if loop.repeat.greedy else self.ahead.viable(follow)
        free = ~contested & ~leaving
        # A run is as many iterations, if it never gives back and no other way wants any of its characters.
        runs = (run for run in options if isinstance(run, p.Run) and (run.min, run.max) == (1, None))
        whole = (self.mask(run.chars) for run in runs if loop.repeat.greedy and not self._retreat(run, after))
        return reduce(or_, (chars for chars in whole if not chars & ~free), single & free)

    def _single_step(self, expr: Expr) -> int:
        """The characters that a node matches alone, as in `[^"]` or `(?!-->).`."""
        excluded = 0
        if isinstance(expr, g.Sequence) and len(expr.items) == 2:
            look, expr = expr.items
            if not (isinstance(look, g.Look) and look.negated and not look.behind):
                return 0
            excluded = self.ahead.viable(self.ahead.first(look.body))
        chars = p.one_character(expr)
        return 0 if chars is None else self.mask(chars) & ~excluded

    def _decision(self, guards: list[int]) -> p.Decision:
        contested = _contested(guards)
        everything = self.ahead.guard(self.ahead.everything)
        return p.Decision(
            self._table([*guards[:-1], everything], 0, everything),
            tuple(map(self.ahead.alphabet.prefixes, contested)),
            tuple(self._table(guards, index + 1, mask) for index, mask in enumerate(contested)),
        )

    def _table(self, guards: list[int], start: int, remaining: int) -> p.Table:
        """Give each of the `remaining` texts to the first way from `start` that it suits."""
        table = []
        for index in range(start, len(guards)):
            if not remaining:
                break
            if guards[index] & remaining:
                table.append((self.ahead.alphabet.prefixes(guards[index] & remaining), index))
                remaining &= ~guards[index]
        return tuple(table)


def _contested(guards: list[int]) -> list[int]:
    """The part of each guard that a later one shares."""
    later = list(accumulate(reversed(guards), or_, initial=0))[-2::-1]
    return [guard & rest for guard, rest in zip(guards, later, strict=False)]
