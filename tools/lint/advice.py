"""What lint would say about one loop or choice, found with little work: the hint for a match that met a limit."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice
from typing import Any

from nestex._pattern import Pattern
from nestex.grammar.errors import Span
from nestex.grammar.excerpt import printable
from nestex.tools.lint.ambiguity import Effect, Search
from nestex.tools.lint.causes import Advice, Causes, Kind
from nestex.tools.lint.conflicts import Conflict
from nestex.tools.lint.inspection import Inspection, OutOfStepsError
from nestex.tools.lint.routes import Route, trace_back
from nestex.translator import graph as g
from nestex.translator.graph import Expr, Graph

_TRIALS, _READING = 200_000, 40_000  # allowances, in steps
_MOST_NODES = 1_200
_MOST_CONFLICTS = 40
_OUT_OF_SIGHT = g.Text("\x01")  # stands for a rule too far away to matter


def advice_for(pattern: Pattern[Any], span: Span | None) -> str | None:
    """One line, safe to print, on why the loop or choice at `span` is ambiguous and what to write instead."""
    try:
        advice = span and _advice(pattern, (span[0], span[1]))
    except Exception:  # this is for the message of another error, which must not be lost
        return None
    return printable(f"{advice.cause}; {advice.fix}") if advice else None


def _advice(pattern: Pattern[Any], span: Span) -> Advice | None:
    """What a trial proves; failing that, the nearest conflict of a kind that is ambiguous on the face of it."""
    if pattern.graph.folded or not (part := _surroundings(pattern.graph, span)):
        return None
    inspection = Inspection(pattern, part)
    places = [expr for expr in inspection.routes if expr.span and _holds(expr.span, span)]
    if not places:
        return None
    search = Search(inspection)
    inspection.renew_allowance(_READING)
    place = min(places, key=lambda expr: expr.span[1] - expr.span[0] if expr.span else 0)
    near = list(islice(_conflicts_from(search, place), _MOST_CONFLICTS))
    causes = (next(iter(Causes(search.conflicts, *found)), None) for found in inspection.affordable(near))
    apparent = next((advice for advice in causes if advice and advice.kind is not Kind.OVERLAP), None)
    inspection.renew_allowance(_TRIALS)
    inspection.ceiling = inspection.steps + _TRIALS * 3 // 2
    try:
        found = next(search.diagnoses(conflict for conflict, _ in near), None)
    except OutOfStepsError:
        return apparent
    return found.advice if found and (found.effect > Effect.HIDES or not apparent) else apparent


def _holds(outer: Span, inner: Span) -> bool:
    return outer[0] <= inner[0] and inner[1] <= outer[1]


def _conflicts_from(search: Search, place: Expr) -> Iterator[tuple[Conflict, Route]]:
    """Those at the place and below it, nearest first, and then those around it."""
    routes = search.inspection.routes
    links: dict[Expr, Expr | None] = {}
    for root in routes.to(place)[::-1]:
        pending = [] if root in links else [root]
        links.setdefault(root)
        for expr in search.inspection.affordable(pending):
            if conflict := search.conflicts.at(expr):
                yield conflict, trace_back(links, expr)[::-1]
            fresh = [part for part in routes.parts(expr) if part not in links]
            links |= dict.fromkeys(fresh, expr)
            pending += fresh
        if isinstance(root, g.Call):
            return


def _size(*roots: Expr) -> int:
    return sum(1 for _ in islice(g.descend(*roots), _MOST_NODES + 1))


def _surroundings(graph: Graph, span: Span) -> Graph | None:
    """The graph if it is small. Otherwise, the largest small node around the span, and the nearest rules it calls."""
    bodies = [graph.start, *(rule.body for rule in graph.rules.values())]
    if _size(*bodies) <= _MOST_NODES:
        return graph
    around = [body for body in bodies if body.span and _holds(body.span, span)]
    while around and _size(around[-1]) > _MOST_NODES:
        around = [part for part in around[-1].children if part.span and _holds(part.span, span)]
    if not around:
        return None
    pending, room, rules = [around[-1]], _MOST_NODES, dict[int, g.Rule]()
    for body in pending:
        for expr in g.descend(body):
            if isinstance(expr, g.Call) and expr.group not in rules:
                rule = graph.rules[expr.group]
                room -= _size(rule.body) if room > 0 else 0
                rules[expr.group] = rule if room > 0 else replace(rule, body=_OUT_OF_SIGHT)
                pending.append(rules[expr.group].body)
    return replace(graph, start=pending[0], rules=rules, precondition=None)
