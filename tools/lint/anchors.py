"""Anchors that were meant for the whole match, but stand inside what a recursion calls."""

from collections.abc import Iterator

from nestex.tools.attribute import Attribute
from nestex.tools.lint.finding import Finding
from nestex.tools.lint.inspection import Inspection, outcome
from nestex.tools.lint.routes import EMPTY, Route, along
from nestex.tools.trial import FULLMATCH, Verdict
from nestex.translator import graph as g
from nestex.translator.analysis import components
from nestex.translator.graph import Expr

_OF_TEXT = {g.Position.TEXT_START, g.Position.TEXT_END, g.Position.FINAL_NEWLINE, g.Position.SEARCH_START}
_OF_WORDS = {g.Position.BOUNDARY, g.Position.NOT_BOUNDARY}
_MOST_ANCHORS = 6


def anchors_in_recursion(inspection: Inspection) -> Iterator[Finding]:
    """The proof is a nested text that the pattern rejects, and accepts once the anchors are gone."""
    analysis, routes = inspection.analysis, inspection.routes
    if not any(isinstance(expr, g.Anchor) for expr in g.descend(*(r.body for r in inspection.graph.rules.values()))):
        return
    knot_of = {group: number for number, knot in enumerate(components(analysis.callees)) for group in knot}
    # Calls lead only to earlier knots, so the latest that a node calls is its own if it recurses.
    latest = Attribute(analysis, -1, lambda e, parts: knot_of[e.group] if isinstance(e, g.Call) else max([-1, *parts]))
    reported: set[Expr] = set()
    for group in inspection.affordable(sorted(analysis.recursive)):
        body = inspection.graph.rules[group].body
        if body in routes:
            found = _anchors(inspection, group, latest, knot_of[group])
            found = {anchor: route for anchor, route in found.items() if anchor not in reported}
            if found and (proof := _proof(inspection, group, dict(list(found.items())[:_MOST_ANCHORS]))):
                guilty, witness = proof
                reported.update(guilty)
                yield _finding(inspection, group, guilty, witness)


def _anchors(inspection: Inspection, group: int, latest: Attribute[int], knot: int) -> dict[g.Anchor, Route]:
    """Those that a recursive way through the rule cannot avoid, and those of the whole pattern's alternatives.

    An anchor that is one choice among others, as in `(?:,|$)`, is there on purpose.
    """
    body = inspection.graph.rules[group].body
    pending, seen = [([body], False)], set()
    found: dict[g.Anchor, Route] = {}
    while pending:
        route, only_of_text = pending.pop()
        expr = route[-1]
        inspection.spend(len(route))
        if expr in seen:
            continue
        seen.add(expr)
        if isinstance(expr, g.Anchor):
            if expr.position in _OF_TEXT or not (only_of_text or expr.position in _OF_WORDS):
                found[expr] = route
        elif isinstance(expr, g.Choice):
            for option in reversed(expr.options):
                one_symbol = expr.span is not None and option.span == expr.span
                if one_symbol or latest(option) == knot:
                    pending.append(([*route, option], only_of_text))
                elif expr is body and group == 0:
                    pending.append(([*route, option], True))
        elif isinstance(expr, g.Sequence | g.Capture | g.Atomic) or (isinstance(expr, g.Call) and latest(expr) != knot):
            pending += [([*route, part], only_of_text) for part in reversed(inspection.routes.parts(expr))]
    return found


def _proof(inspection: Inspection, group: int, anchors: dict[g.Anchor, Route]) -> tuple[list[g.Anchor], str] | None:
    body = inspection.graph.rules[group].body
    approach, cycle = inspection.routes.to(body), inspection.routes.to_call(body, group)
    assert cycle
    entry = approach[0]
    for route in anchors.values():
        pieces = inspection.write(along(approach[:-1] + cycle + route), ignoring=anchors)
        if not pieces or outcome(inspection.matcher(entry, FULLMATCH), pieces[0]).verdict is not Verdict.NO_MATCH:
            continue
        guilty = list(anchors)
        if _accepts_without(inspection, entry, guilty, pieces[0]):
            for anchor in anchors:
                others = [other for other in guilty if other is not anchor]
                if others and _accepts_without(inspection, entry, others, pieces[0]):
                    guilty = others
            return guilty, pieces[0]
    return None


def _accepts_without(inspection: Inspection, entry: Expr, anchors: list[g.Anchor], text: str) -> bool:
    return outcome(inspection.variant(entry, FULLMATCH, dict.fromkeys(anchors, EMPTY)), text).verdict is Verdict.MATCH


def _finding(inspection: Inspection, group: int, anchors: list[g.Anchor], witness: str) -> Finding:
    named = " and ".join(dict.fromkeys(inspection.quote(anchor, "an anchor") for anchor in anchors))
    are, them = ("are", "them") if len(anchors) > 1 else ("is", "it")
    message = (
        f"{inspection.title(group)} calls itself, so {named} {are} tested again inside each call; "
        f"fullmatch rejects the witness, and accepts it without {them}"
    )
    fix = f"move {named} out of {inspection.title(group)}"
    if group == 0:
        fix = f"put the part that nests in a group, call that group instead of the pattern, and leave {named} outside"
    entry = inspection.routes.to(inspection.graph.rules[group].body)[0]
    return inspection.finding("anchor-in-recursion", message, anchors[0].span, fix, witness, entry)
