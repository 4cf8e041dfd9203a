"""Put routines in line: it saves the call, and gives each copy a FOLLOW set of its own."""

from collections import Counter
from collections.abc import Container
from dataclasses import replace

from nestex.grammar.walk import Walk, each, run
from nestex.translator import plan as p
from nestex.translator.analysis import components, on_cycles, reachable
from nestex.translator.graph import Expr

_SMALL = 24  # nodes in a routine worth copying
_GROWTH = 400  # nodes that copies may add to a plan


def inline(plan: p.Plan) -> p.Plan:
    return replace(plan, routines=_inline_small(_inline_unique(plan.routines)))


def _calls(routines: dict[int, p.Routine]) -> dict[int, list[int]]:
    return {number: p.invoked(routine.body) for number, routine in routines.items()}


def _inline_unique(routines: dict[int, p.Routine]) -> dict[int, p.Routine]:
    """This ends, for a cycle that the start reaches has a routine that is called from two places."""
    sites = Counter(callee for callees in _calls(routines).values() for callee in callees)
    unique = {number for number, count in sites.items() if count == 1}
    return {
        number: replace(routine, body=run(_expand(routine.body, routines, unique)))
        for number, routine in routines.items()
        if number not in unique
    }


def _inline_small(routines: dict[int, p.Routine]) -> dict[int, p.Routine]:
    calls = _calls(routines)
    sites = Counter(callee for callees in calls.values() for callee in callees)
    recursive, room = on_cycles(calls), _GROWTH
    routines, small = dict(routines), set[int]()
    for group in components(calls):
        for number in group:
            body = run(_expand(routines[number].body, routines, small))
            routines[number] = replace(routines[number], body=body)
            size = p.size_of(body)
            growth = (size - 1) * sites[number]
            if number not in recursive and size <= _SMALL and growth <= room:
                small.add(number)
                room -= growth
    return {number: routines[number] for number in sorted(reachable(_calls(routines), [0]))}


def _expand(expr: Expr, routines: dict[int, p.Routine], chosen: Container[int]) -> Walk[Expr]:
    while isinstance(expr, p.Invoke) and expr.routine in chosen:
        expr = routines[expr.routine].body
    return expr.with_children((yield from each(_expand(child, routines, chosen) for child in expr.children)))
