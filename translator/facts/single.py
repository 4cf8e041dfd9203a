"""Which nodes match in at most one way, wherever they stand."""

from nestex.translator import graph as g
from nestex.translator import plan as p
from nestex.translator.analysis import fixed_point
from nestex.translator.graph import Expr

_ALWAYS = {g.Text, g.Chars, g.Anchor, g.Atomic, g.Backref, p.Words}
_AS_THEIR_PARTS = {g.Sequence, g.Capture, p.Scope, p.Frame, p.OnlyBefore}


class Single:
    """A routine counts only if it needs no recursion to show it."""

    def __init__(self, plan: p.Plan) -> None:
        bodies = {number: routine.body for number, routine in plan.routines.items()}
        calls = {number: [] if (found := _calls(body)) is None else found for number, body in bodies.items()}
        self._routines = fixed_point(calls, False, lambda number, known: _holds(bodies[number], known))

    def __call__(self, expr: Expr) -> bool:
        return _holds(expr, self._routines)


def _holds(expr: Expr, routines: dict[int, bool]) -> bool:
    calls = _calls(expr)
    return calls is not None and all(map(routines.__getitem__, calls))


def _calls(root: Expr) -> list[int] | None:
    """The routines on which it depends, or None if it may match in several ways anyhow."""
    calls, pending = [], [root]
    while pending:
        expr = pending.pop()
        if isinstance(expr, p.Invoke):
            calls.append(expr.routine)
        elif type(expr) in _AS_THEIR_PARTS:
            pending += expr.children
        elif isinstance(expr, p.Run | g.Look):
            if expr.retreat if isinstance(expr, p.Run) else not expr.atomic:
                return None
        elif type(expr) not in _ALWAYS:
            return None
    return calls
