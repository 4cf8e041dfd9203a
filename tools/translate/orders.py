"""Where the empty match stands among the matches of a repeat's body, which decides whether engines agree on it."""

from nestex.grammar.walk import Walk, each
from nestex.translator import graph as g
from nestex.translator.analysis import Analysis
from nestex.translator.graph import Expr


class Orders:
    def __init__(self, analysis: Analysis) -> None:
        self.graph, self.analysis = analysis.graph, analysis
        self.known: dict[Expr, bool] = {}

    def empty_is_last(self, expr: Expr) -> Walk[bool]:
        """Whether, once the node has matched nothing, it has no new match to offer."""
        if not self.analysis.nullable(expr) or isinstance(expr, g.Atomic | g.Look):
            return True
        if expr not in self.known:
            self.known[expr] = False  # what recursion finds
            parts = expr.children
            if isinstance(expr, g.Call) and not expr.atomic:
                parts = (self.graph.rules[expr.group].body,)
            self.known[expr] = self._prefers_to_consume(expr) and all((yield from each(map(self.empty_is_last, parts))))
        return self.known[expr]

    def captures_when_empty(self, root: Expr) -> bool:
        pending = [root]
        while pending:
            if self.analysis.nullable(expr := pending.pop()) and not (isinstance(expr, g.Look) and expr.negated):
                inside = g.descend(expr) if isinstance(expr, g.Look) else [expr]
                if any(isinstance(part, g.Capture | g.Call) for part in inside):
                    return True
                pending += expr.children
        return False

    def _prefers_to_consume(self, expr: Expr) -> bool:
        if isinstance(expr, g.Choice):
            first = next(index for index, option in enumerate(expr.options) if self.analysis.nullable(option))
            return not any(map(self.analysis.longest, expr.options[first + 1 :]))
        return not isinstance(expr, g.Repeat) or expr.greedy or expr.min == expr.max
