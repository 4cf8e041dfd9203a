"""Drop the ways that an earlier way covers: that is, accepts every text that they do.

If the earlier way fails, so does the later; if it succeeds, the later is never tried. So the first path that succeeds
stays, with its captures and its tree. In `(?:\\w+ \\s*)*`, leaving a word before a letter only starts another word,
which is where staying in it leads.
"""

from dataclasses import replace

from nestex.grammar.walk import Walk, each, run
from nestex.translator import graph as g
from nestex.translator import plan as p
from nestex.translator.facts.covering import Covering
from nestex.translator.facts.ways import Way, Ways
from nestex.translator.graph import Expr

_REACH, _EFFORT = 12, 2_500
_EFFORT_IN_ALL, _IN_VAIN = 60_000, 8_000  # the second is of proofs in a row that find nothing
_MOST_RIVALS = 16


def drop_covered(plan: p.Plan) -> p.Plan:
    dropper = _Dropper(plan)
    routines = {
        number: replace(routine, body=run(dropper.visit(routine.body, dropper.ways.ends[number])))
        for number, routine in plan.routines.items()
        if not routine.backward
    }
    return replace(plan, routines=plan.routines | routines)


class _Dropper:
    def __init__(self, plan: p.Plan) -> None:
        self.ways = Ways(plan)
        self.chars = self.ways.ahead.alphabet.chars
        # Two ways that take longer to become one expect different things meanwhile, and an error lists both.
        explains = plan.goal.purpose is p.Purpose.EXPLAIN
        self.covering = Covering(self.ways, 1 if explains else _REACH, _EFFORT, explains)
        self.allowed = _IN_VAIN

    def visit(self, expr: Expr, rest: Way) -> Walk[Expr]:
        ways, done = self.ways, expr
        if expr.children and not (isinstance(expr, g.Look) and expr.behind):
            places = zip(expr.children, ways.after_children(expr, rest), strict=True)
            done = expr.with_children((yield from each(self.visit(*place) for place in places)))
        match expr, done:
            case p.Run(max=None), p.Run() if expr.retreat:
                longer = ways.then(expr.element, ways.then(expr, rest, expr.min))
                return replace(done, retreat=expr.retreat - self.chars(self._covered(rest, [longer])))
            case p.Loop(), p.Loop() if expr.min != expr.max:
                first, second = [ways.entering(expr, rest), rest][:: 1 if expr.repeat.greedy else -1]
                return replace(done, covered=self.chars(self._covered(second, [first])))
            case p.Dispatch(), p.Dispatch():
                options = ways.options(ways.then(expr, rest))
                earlier = (options[max(0, index - _MOST_RIVALS) : index] for index in range(len(options)))
                return done.with_children(map(self._guarded, done.options, map(self._covered, options, earlier)))
        return done

    def _covered(self, later: Way, earlier: list[Way]) -> int:
        rivals, contested = [way for way in earlier if way.viable & later.viable], 0
        for way in rivals:
            contested |= way.viable & later.viable
        if not contested or self.covering.steps > self.allowed:
            return 0
        if covered := self.covering.covered_before(later, rivals, contested):
            self.allowed = min(_EFFORT_IN_ALL, self.covering.steps + _IN_VAIN)
        return covered

    def _guarded(self, option: Expr, covered: int) -> Expr:
        return g.Sequence((p.Unless(self.chars(covered)), option), span=option.span) if covered else option
