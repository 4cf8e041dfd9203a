"""What lint would say about one loop or choice, for a match that met a limit: only what helps on that match's text."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

from nestex._pattern import Pattern
from nestex.grammar.errors import Span
from nestex.grammar.excerpt import printable
from nestex.tools.lint.ambiguity import Effect, Search
from nestex.tools.lint.causes import Advice, Causes, Kind
from nestex.tools.lint.conflicts import Conflict
from nestex.tools.lint.inspection import Inspection, OutOfStepsError, outcome
from nestex.tools.lint.routes import Route, along, substituted, trace_back
from nestex.tools.lint.shapes import hinders_sweeps
from nestex.tools.trial import FULLMATCH, SEARCH, Trial
from nestex.translator import graph as g
from nestex.translator.graph import Expr, Graph
from nestex.translator.plan import Optimization

_TRIALS, _READING, _WRITING = 200_000, 40_000, 2_000  # allowances, in steps
_MOST_NODES = 1_200
_MOST_CONFLICTS = 40
_STEPS, _STEPS_A_CHARACTER, _MOST_STEPS = 30_000, 20, 5_000_000  # for one run on the text
_MOST_FIXES, _FEWEST_FIXES, _EDITING = 12, 3, 30_000  # the last is in characters of the pattern
_SHORTEST = 100  # a text that is cut down
_OUT_OF_SIGHT = g.Text("\x01")  # stands for a rule too far away to matter


def advice_for(pattern: Pattern[Any], span: Span | None, text: str, max_steps: int | None = None) -> str | None:
    """One line, safe to print, on why the loop or choice at `span` is slow on the text, and what to write instead."""
    try:
        span = span or pattern.graph.start.span  # a sweep takes no samples
        advice = span and _advice(pattern, (span[0], span[1]), text, max_steps)
    except Exception:  # this is for the message of another error, which must not be lost
        return None
    return printable(f"{advice.cause}; {advice.fix}") if advice else None


def _advice(pattern: Pattern[Any], span: Span, text: str, max_steps: int | None) -> Advice | None:
    """The likeliest of the fixes that do about the best. One that helps at all saves a quarter of the steps."""
    if pattern.graph.folded or not (part := _surroundings(pattern.graph, span)):
        return None
    inspection = Inspection(pattern, part)
    if not (fixes := list(_sound(inspection, _candidates(inspection, span)))):
        return None
    settings = (
        pattern._settings._replace(backend="auto") if pattern._settings.backend == "native" else pattern._settings
    )
    if hinders_sweeps(inspection):  # then a sweep is seldom any help
        settings = settings._replace(optimizations=settings.optimizations & ~Optimization.SWEEP)
    trial = partial(Trial, binary=pattern._binary, settings=settings)
    steps = min(_STEPS + _STEPS_A_CHARACTER * len(text), _MOST_STEPS)
    # The method is not known: it is the cheaper of those that meet the limit, for a gain there is one in both.
    own = {setup: trial(pattern.graph, setup) for setup in (FULLMATCH, SEARCH)}
    costs = {setup: run(text, steps) for setup, run in own.items()}
    over = [setup for setup in own if costs[setup].steps >= min(max_steps or steps, steps)]
    setup = min(over, key=lambda one: costs[one].steps) if over else max(own, key=lambda one: costs[one].steps)
    runs, before = [(advice, trial(graph, setup)) for advice, graph in fixes], costs[setup]
    while True:
        tried = [(advice, run(text, before.steps * 3 // 4)) for advice, run in runs]
        # A model is coarse, so it counts only if it ends a blow-up.
        gains = [
            (advice, after.steps)
            for advice, after in tried
            if after.answered and before.spans[:2] in ((), after.spans[:2]) and (advice.edits or not before.answered)
        ]
        if gains or before.answered or len(text) < _SHORTEST:
            enough = max(before.steps // 4, 2 * min((cost for _, cost in gains), default=0))
            return next((advice for advice, cost in gains if cost <= enough), None)
        # What a fix leaves may still be quadratic, and then shows its gain only on the beginning of the text.
        text = text[: len(text) // 4]
        before = own[setup](text, min(_STEPS + _STEPS_A_CHARACTER * len(text), steps))


def _candidates(inspection: Inspection, span: Span) -> list[tuple[Advice, Conflict]]:
    """With their conflicts: what a trial proves, then what is ambiguous on the face of it, then any overlap."""
    places = [expr for expr in inspection.routes if expr.span and _holds(expr.span, span)]
    if not places:
        return []
    search = Search(inspection)
    inspection.renew_allowance(_READING)
    place = min(places, key=lambda expr: expr.span[1] - expr.span[0] if expr.span else 0)
    near = list(islice(_conflicts_from(search, place), _MOST_CONFLICTS))
    found = [(advice, one[0]) for one in inspection.affordable(near) for advice in Causes(search.conflicts, *one)]
    found.sort(key=lambda pair: (not pair[0].edits, pair[0].kind is Kind.OVERLAP))
    inspection.renew_allowance(_TRIALS)
    inspection.ceiling = inspection.steps + _TRIALS * 3 // 2
    with suppress(OutOfStepsError):
        proved = next(search.diagnoses(conflict for conflict, _ in near), None)
        if proved and proved.effect > Effect.HIDES:
            found[:0] = [(proved.advice, conflict) for conflict, _ in near if conflict.place is proved.cycle[-1]]
    return found


def _sound(inspection: Inspection, candidates: list[tuple[Advice, Conflict]]) -> Iterator[tuple[Advice, Graph]]:
    """The first few, with their graphs. A fix that loses a simplest sentence only saves steps by failing."""
    source, graph = inspection.source, inspection.source.pattern.graph
    own = Trial(graph, FULLMATCH, inspection.binary)
    fixes: dict[object, tuple[Advice, Conflict]] = {}
    for advice, conflict in (pair for pair in candidates if pair[0].edits or pair[0].model):
        fixes.setdefault(advice.edits or (advice.fix, conflict.place), (advice, conflict))
    for advice, conflict in islice(fixes.values(), max(_FEWEST_FIXES, min(_MOST_FIXES, _EDITING // len(source.text)))):
        if not (mended := source.reread(advice.edits) if advice.edits else substituted(graph, advice.model or {})):
            continue
        # An open end is meant to accept less, and a model may.
        ways = [conflict.place, *conflict.either] if advice.edits and advice.kind is not Kind.OPEN_END else []
        route, after = inspection.routes.to(conflict.place), Trial(mended, FULLMATCH, inspection.binary)
        written = (inspection.sentences.write(along(route, way), most_steps=_WRITING) for way in ways)
        if all(outcome(after, text).spans or not outcome(own, text).spans for (text,) in filter(None, written)):
            yield advice, mended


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
