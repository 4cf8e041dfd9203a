"""FIRST and FOLLOW of the nodes as they were written, from a plan that mirrors the graph node for node."""

from functools import cached_property

from nestex.grammar.characters.charset import ANY
from nestex.grammar.walk import Walk, each, run
from nestex.tools.lint.routes import Routes
from nestex.translator import graph as g
from nestex.translator import plan as p
from nestex.translator.facts.lookahead import Lookahead
from nestex.translator.graph import Expr, sets_of


class Neighbours:
    def __init__(self, routes: Routes) -> None:
        self._routes, self._mirrors = routes, dict[Expr, Expr]()
        graph = routes.graph
        bodies = {0: g.Choice(tuple(routes.entries)), **{group + 1: rule.body for group, rule in graph.rules.items()}}
        routines = {number: p.Routine(self.mirror(body)) for number, body in bodies.items()}
        sets = {ANY, *(chars for expr in graph.nodes() for chars in sets_of(expr))}
        self.ahead = Lookahead(p.Plan(graph, p.Goal(), p.Needs(), routines), also=sets)
        self.alphabet, self.then = self.ahead.alphabet, self.ahead.then

    def mirror(self, expr: Expr) -> Expr:
        return self._mirrors.get(expr) or run(self._mirror(expr))

    def _mirror(self, expr: Expr) -> Walk[Expr]:
        if expr not in self._mirrors:
            children = yield from each(map(self._mirror, expr.children))
            match expr:
                case g.Choice():
                    self._mirrors[expr] = p.Dispatch(tuple(children))
                case g.Repeat():
                    self._mirrors[expr] = p.Loop(children[0], p.EMPTY, expr, expr.min, expr.max, checks_empty=False)
                case g.Call():
                    call = p.Invoke(expr.group + 1)
                    self._mirrors[expr] = g.Atomic(call) if expr.atomic else call
                case _:
                    self._mirrors[expr] = expr.with_children(children)
        return self._mirrors[expr]

    def first(self, expr: Expr) -> int:
        return self.ahead.first(self.mirror(expr))

    @cached_property
    def follow(self) -> dict[Expr, int]:
        """The characters that can come next while the node can still be backtracked into."""
        follows = self.ahead.node_follows({mirror for mirror in self._mirrors.values() if isinstance(mirror, g.Atomic)})
        return {expr: follows.get(self.mirror(expr), 0) & self.alphabet.mask(ANY) for expr in self._routes}


def leading_literal(expr: Expr) -> str:
    """Text with which every match of the node plainly begins."""
    while isinstance(expr, g.Sequence | g.Capture) and expr.children:
        expr = expr.children[0]
    return expr.text if isinstance(expr, g.Text) and not expr.cases else ""
