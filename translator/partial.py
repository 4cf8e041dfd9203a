"""Partial matching: a plan that succeeds as soon as it wants a character past the end of the text.

It is run once an ordinary match has failed. Unless the goal is `whole`, running out is its only way to succeed.
"""

from dataclasses import replace

from nestex.grammar.characters.folding import Folding
from nestex.grammar.walk import Walk, each, run
from nestex.translator import graph as g
from nestex.translator import plan as p
from nestex.translator.analysis import Analysis
from nestex.translator.graph import Expr, descend

UNEVEN = (Folding.FULL, Folding.FULL_APART)  # one character may match several


def allow_running_out(plan: p.Plan) -> p.Plan:
    versions = [(0, False)]  # each routine's original, and whether it is called inside a lookbehind
    numbers = {versions[0]: 0}

    def rewrite(expr: Expr, behind: bool) -> Walk[Expr]:
        match expr:
            case p.Invoke():
                if (version := (expr.routine, behind)) not in numbers:
                    numbers[version] = len(versions)
                    versions.append(version)
                return replace(expr, routine=numbers[version])
            case g.Look():
                behind = expr.behind is not None
            case g.Text() | g.Chars() if not behind:
                return g.Sequence(tuple(p.Dispatch((g.Chars(chars), p.RanOut())) for chars in g.sets_of(expr)))
            case g.Backref() if not behind:
                ran_out = p.RanOut(expr)
                # Comparing inside a folding moves about the text, which a sweep follows only within a lookaround.
                return p.Dispatch((expr, g.Look(ran_out) if expr.folding in UNEVEN else ran_out))
        return expr.with_children((yield from each(rewrite(child, behind) for child in expr.children)))

    routines = {
        number: replace(plan.routines[original], body=run(rewrite(plan.routines[original].body, behind)))
        for number, (original, behind) in enumerate(versions)  # the list grows meanwhile
    }
    start = [routines[0].body] if plan.goal.whole else [routines[0].body, p.Dispatch(())]
    if not (_is_anchored(start[0]) or Analysis(plan.graph).nullable(plan.graph.start)):
        # With no text left, a match may yet come, whatever a leading `\b` or lookbehind says of this position.
        start.insert(0, p.Dispatch((p.RanOut(), p.EMPTY)))
    routines[0] = replace(routines[0], body=g.Sequence(tuple(start)))
    nodes = descend(*(routine.body for routine in routines.values()))
    ends_in_look = any(isinstance(expr, g.Look | g.Absent) for expr in nodes)
    return replace(plan, routines=routines, needs=replace(plan.needs, ends_in_look=ends_in_look))


def _is_anchored(expr: Expr) -> bool:
    while isinstance(expr, g.Sequence | g.Capture | g.Atomic | p.Scope) and expr.children:
        expr = next((item for item in expr.children if item.children or not isinstance(item, g.Sequence)), p.EMPTY)
    return isinstance(expr, g.Anchor) and expr.position is g.Position.TEXT_START
