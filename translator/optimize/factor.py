"""Match a shared beginning of alternatives once: `ab|ac` becomes `a(?:b|c)`.

The first form tries `b` after every match of `a` before it tries `c`. So the two agree where `a` has only one match,
and where it makes no difference which path succeeds. Any other shared beginning is left to the sweep.
"""

from dataclasses import replace

from nestex.grammar.characters.charset import NOTHING, CharSet
from nestex.grammar.walk import Walk, each, run
from nestex.translator import graph as g
from nestex.translator import plan as p
from nestex.translator.analysis import reachable
from nestex.translator.facts.single import Single
from nestex.translator.graph import Expr, descend

Items = tuple[Expr, ...]


def factor(plan: p.Plan) -> p.Plan:
    return _Factoring(plan).result()


class _Factoring:
    def __init__(self, plan: p.Plan) -> None:
        self.plan, self.is_single, self.free = plan, Single(plan), _where_order_is_free(plan)
        self.splits_literals = plan.goal.purpose is not p.Purpose.EXPLAIN  # a literal fails where it begins

    def result(self) -> p.Plan:
        routines = {
            number: routine if routine.backward else replace(routine, body=run(self._visit(routine.body)))
            for number, routine in self.plan.routines.items()
        }
        return replace(self.plan, routines=routines)

    def _visit(self, expr: Expr) -> Walk[Expr]:
        if isinstance(expr, p.Dispatch) and len(expr.options) > 1:
            return (yield self._choice(list(map(p.items_of, expr.options)), expr))  # type: ignore[no-any-return]
        if not expr.children or (isinstance(expr, g.Look) and expr.behind):
            return expr
        return expr.with_children((yield from each(map(self._visit, expr.children))))

    def _choice(self, options: list[Items], written: p.Dispatch) -> Walk[Expr]:
        joined = []
        for group in self._groups(options):
            if len(group) == 1:
                joined.append(p.sequence_of(tuple((yield from each(map(self._visit, group[0]))))))
                continue
            head, rests = _split(group)
            shared = yield self._visit(head)
            joined.append(g.Sequence((shared, *p.items_of((yield self._choice(rests, written))))))
        return joined[0] if len(joined) == 1 else p.Dispatch(tuple(joined), span=written.span)

    def _may_share(self, head: Expr) -> bool:
        return head in self.free or self.is_single(head)

    def _groups(self, options: list[Items]) -> list[list[Items]]:
        """Options that begin alike: neighbours, or those between which all begin with other characters."""
        groups: list[list[Items]] = []
        by_first: dict[CharSet, list[Items]] = {}
        taken = NOTHING
        for option in options:
            first = option[0].first if option and isinstance(option[0], g.Text) and self.splits_literals else None
            if first in by_first:
                by_first[first].append(option)
                continue
            if first is None or first & taken:
                by_first, taken = {}, NOTHING
            head = groups[-1][0][0] if groups and groups[-1][0] else None
            if first is None and head and option and g.same(head, option[0]) and self._may_share(head):
                groups[-1].append(option)
                continue
            groups.append([option])
            if first is not None:
                by_first[first], taken = groups[-1], taken | first
        return groups


def _split(group: list[Items]) -> tuple[Expr, list[Items]]:
    """The first item of options that begin alike, or as much of a literal as they share; and what follows in each."""
    head = group[0][0]
    if not isinstance(head, g.Text):
        return head, [option[1:] for option in group]
    texts = [option[0] for option in group if isinstance(option[0], g.Text)]
    columns = zip(*(text.sets for text in texts), strict=False)
    length = next((n for n, sets in enumerate(columns) if len(set(sets)) > 1), min(len(text.text) for text in texts))

    def part(text: g.Text, start: int, stop: int | None) -> Items:
        letters = text.text[start:stop]
        return (g.Text(letters, text.cases[start:stop], span=text.span),) if letters else ()

    return part(head, 0, length)[0], [part(t, length, None) + o[1:] for t, o in zip(texts, group, strict=True)]


def _where_order_is_free(plan: p.Plan) -> set[Expr]:
    """If only the verdict counts, any path is as good as the first, except where an atomic part keeps that one."""
    bodies = {number: routine.body for number, routine in plan.routines.items()}
    nodes = set(descend(*bodies.values()))
    to_end = plan.goal.whole or g.ends_at_end(bodies[0])
    shows_path = plan.goal.purpose is p.Purpose.RECORD or any(isinstance(e, g.Capture | g.Balance) for e in nodes)
    if shows_path or plan.needs.actions or plan.needs.loops or not to_end:
        return set()
    atomics = [expr for expr in nodes if isinstance(expr, g.Atomic)]
    calls = {number: p.invoked(body) for number, body in bodies.items()}
    inside = reachable(calls, (e.routine for e in descend(*atomics) if isinstance(e, p.Invoke)))
    return nodes.difference(descend(*(expr.body for expr in atomics), *map(bodies.__getitem__, inside)))
