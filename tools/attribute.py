"""A value for every node of a graph, worked out from the node's parts."""

from collections.abc import Callable, Mapping
from typing import Generic, TypeVar

from nestex.translator.analysis import Analysis, fixed_point
from nestex.translator.graph import Call, Expr, bottom_up

V = TypeVar("V")


class Attribute(Generic[V]):
    """`combine` gets a node and the values of its children, or of its rule if it is a call.

    Recursive rules start from `initial`, so `combine` must move values away from it in one direction only.
    """

    def __init__(self, analysis: Analysis, initial: V, combine: Callable[[Expr, list[V]], V]) -> None:
        self._combine = combine
        self._known: dict[Expr, V] = {}
        rules = analysis.graph.rules
        self._rules = fixed_point(
            analysis.callees, initial, lambda group, values: self._of(rules[group].body, values, {})
        )

    def __call__(self, expr: Expr) -> V:
        return self._known[expr] if expr in self._known else self._of(expr, self._rules, self._known)

    def _of(self, root: Expr, rules: Mapping[int, V], known: dict[Expr, V]) -> V:
        for expr in bottom_up(root, known):
            parts = [rules[expr.group]] if isinstance(expr, Call) else [known[child] for child in expr.children]
            known[expr] = self._combine(expr, parts)
        return known[root]
