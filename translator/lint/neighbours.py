"""The characters with which each node of a graph can begin, and those that can come after it, as bit masks."""

from collections.abc import Iterator
from functools import cached_property, reduce
from operator import or_

from nestex.grammar.charset import ANY, NOTHING, CharSet
from nestex.translator import graph as g
from nestex.translator.analysis import Analysis, fixed_point
from nestex.translator.attribute import Attribute
from nestex.translator.graph import Expr
from nestex.translator.lint.routes import Routes
from nestex.translator.optimize.alphabet import Alphabet
from nestex.translator.optimize.lookahead import PASSES


def sets_of(expr: Expr) -> tuple[CharSet, ...]:
    """What a leaf consumes."""
    return expr.sets if isinstance(expr, g.Text) else (expr.chars,) if isinstance(expr, g.Chars) else ()


def then(first: int, rest: int) -> int:
    return first & ~PASSES | rest if first & PASSES else first


class Neighbours:
    """`first` has the bit PASSES if the node may consume nothing. Tests are taken to hold."""

    def __init__(self, analysis: Analysis, routes: Routes) -> None:
        self._routes = routes
        self.alphabet = Alphabet({ANY, *(chars for expr in analysis.graph.nodes() for chars in sets_of(expr))}, NOTHING)
        self.anything = self.alphabet.mask(ANY)
        self.first = Attribute(analysis, 0, self._first)

    def _first(self, expr: Expr, parts: list[int]) -> int:
        match expr:
            case g.Text():
                return self.alphabet.mask(expr.first)
            case g.Chars():
                return self.alphabet.mask(expr.chars)
            case g.Choice():
                return reduce(or_, parts, 0)
            case g.Conditional():
                return parts[1] | parts[2]
            case g.Repeat(min=0):
                return parts[0] | PASSES
            case g.Look():
                return PASSES
            case g.Backref() | g.Absent():
                return self.anything | PASSES
        return reduce(then, parts, PASSES)

    def _following(self, expr: Expr) -> Iterator[tuple[Expr, int]]:
        """What follows each part within the node; PASSES stands for what follows the node."""
        match expr:
            case g.Sequence():
                rest = PASSES
                for item in reversed(expr.items):
                    yield item, rest
                    rest = then(self.first(item), rest)
            case g.Repeat() if expr.max != 1:
                yield expr.body, self.first(expr.body) | PASSES
            case g.Atomic() | g.Look(atomic=True) | g.Call(atomic=True):
                yield self._routes.parts(expr)[0], 0
            case _:
                yield from ((part, PASSES) for part in self._routes.parts(expr))

    @cached_property
    def follow(self) -> dict[Expr, int]:
        """What can come next while the node can still be backtracked into."""
        places: dict[Expr, list[tuple[Expr, int]]] = {expr: [] for expr in self._routes}
        for expr in self._routes:
            for part, local in self._following(expr):
                places[part].append((expr, local))

        def update(expr: Expr, follow: dict[Expr, int]) -> int:
            return reduce(or_, (then(local, follow[user]) for user, local in places[expr]), 0)

        return fixed_point(self._routes.users, 0, update)


def leading_literal(expr: Expr) -> str:
    """Text with which every match of the node plainly begins."""
    while isinstance(expr, g.Sequence | g.Capture) and expr.children:
        expr = expr.children[0]
    return expr.text if isinstance(expr, g.Text) and not expr.cases else ""
