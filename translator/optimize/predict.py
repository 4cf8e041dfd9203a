"""Let the next character decide: write on each choice, loop and run which of its ways can succeed.

An atomic group is dropped when, read as a plain group, it never has two viable ways and takes a way that consumes
nothing only as the last resort. Then the one path that can succeed is also the first, which is the one it would keep.
"""

from dataclasses import replace
from functools import reduce
from operator import or_

from nestex.grammar.charset import ANY, NOTHING
from nestex.grammar.walk import Walk, each, run
from nestex.translator import graph as g
from nestex.translator.analysis import fixed_point
from nestex.translator.graph import Expr, descend
from nestex.translator.optimize import plan as p
from nestex.translator.optimize.lookahead import NULLABLE, Lookahead

_UNWRAP_ROUNDS = 5  # each atomic group that must stay can make others stay


def predict(plan: p.Plan, ahead: Lookahead, enabled: p.Optimization) -> p.Plan:
    predictor = _Predictor(plan, ahead, p.Optimization.RUNS in enabled)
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
                return bool(expr.retreat and self.mask(expr.chars) & follow)
            case p.Dispatch():
                eager = any(self.ahead.first(option) & NULLABLE for option in expr.options[:-1])
                return eager or _overlap(self._option_guards(expr, follow))
            case p.Loop() if expr.min != expr.max or expr.repeat.shared_counter:
                again = self.ahead.then(self.ahead.first(expr.separator), self.ahead.first(expr.body))
                return not expr.repeat.greedy or bool(again & NULLABLE) or _overlap(self._loop_guards(expr, follow))
        return isinstance(expr, g.Absent)

    def _option_guards(self, dispatch: p.Dispatch, follow: int) -> list[int]:
        return [self.ahead.viable(self.ahead.then(self.ahead.first(option), follow)) for option in dispatch.options]

    def _loop_guards(self, loop: p.Loop, follow: int) -> list[int]:
        enter, leave = self.ahead.viable(self.ahead.ways(loop, follow)[1]), self.ahead.viable(follow)
        return [enter, leave] if loop.repeat.greedy else [leave, enter]

    def annotate(self, expr: Expr, follow: int, backward: bool) -> Walk[Expr]:
        if isinstance(expr, g.Look):
            backward = expr.behind is g.Behind.BACKWARDS
        if isinstance(expr, p.Loop) and not backward:
            expr = self._without_nested_runs(expr)
        contexts = zip(expr.children, self.ahead.follows(expr, follow, self.opaque), strict=True)
        done = expr.with_children((yield from each(self.annotate(child, after, backward) for child, after in contexts)))
        if backward:
            return done
        match expr, done:
            case p.Run(), p.Run() if expr.retreat:
                return replace(done, retreat=self.chars(self.mask(expr.chars) & follow))
            case p.Dispatch(), p.Dispatch() if expr.options:
                return replace(done, decision=self._decision(self._option_guards(expr, follow)))
            case p.Loop(), p.Loop():
                decision = self._decision(self._loop_guards(expr, follow))
                return replace(done, decision=decision, skip=self.chars(self._skippable(expr, follow)))
            case g.Atomic(), g.Atomic() if expr not in self.opaque:
                return done.body
            case g.Atomic(), g.Atomic(body=p.Loop(max=None, checks_empty=False) as loop) if loop.plain:
                commits = loop.repeat.greedy and not self.plan.needs.steered
                return replace(done, body=replace(loop, commits=commits))
            case g.Look(negated=True, behind=None), _ if p.one_character(expr.children[0]) is None:
                first = self.ahead.first(expr.children[0])
                if not first & NULLABLE:
                    return p.OnlyBefore(done, self.chars(first), span=expr.span)
        return done

    def _without_nested_runs(self, loop: p.Loop) -> p.Loop:
        """In `(?:[^"]+|x)*` the inner plus only adds ways to reach the same places, exponentially many."""
        if (
            not (loop.open_ended and loop.repeat.greedy and isinstance(loop.body, p.Dispatch))
            or self.plan.needs.steered
        ):
            return loop
        options, earlier = [], 0
        for option in loop.body.options:
            plus = isinstance(option, p.Run) and (option.min, option.max, option.retreat) == (1, None, ANY)
            first = self.ahead.viable(self.ahead.first(option))
            options.append(option.element if isinstance(option, p.Run) and plus and not first & earlier else option)
            earlier |= first
        return replace(loop, body=loop.body.with_children(options))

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
        return single & ~contested & ~(follow if loop.repeat.greedy else self.ahead.viable(follow))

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
        later = [0] * len(guards)
        for index in reversed(range(1, len(guards))):
            later[index - 1] = later[index] | guards[index]
        contested = [guard & rest for guard, rest in zip(guards, later, strict=True)]
        first = self._table(guards[:-1], 0, self.ahead.everything)
        unclaimed = self.ahead.everything & ~reduce(or_, guards[:-1], 0)
        return p.Decision(
            (*first, (self.chars(unclaimed), len(guards) - 1)),
            tuple(self.chars(mask) if mask else NOTHING for mask in contested),
            tuple(self._table(guards, index + 1, mask) for index, mask in enumerate(contested)),
        )

    def _table(self, guards: list[int], start: int, remaining: int) -> p.Table:
        """Give each of the `remaining` characters to the first option from `start` that it suits."""
        table = []
        for index in range(start, len(guards)):
            if not remaining:
                break
            if guards[index] & remaining:
                table.append((self.chars(guards[index] & remaining), index))
                remaining &= ~guards[index]
        return tuple(table)


def _overlap(guards: list[int]) -> bool:
    return sum(guards) != reduce(or_, guards, 0)
