"""What every pass knows, and short ways to build the nodes of a pattern that has no calls."""

from collections.abc import Callable, Iterable
from typing import NoReturn

from nestex.grammar.errors import Span, UnsupportedError
from nestex.tools.attribute import Attribute
from nestex.tools.translate.unroll.targets import Target
from nestex.translator import graph as g
from nestex.translator.analysis import Analysis
from nestex.translator.graph import Expr, descend
from nestex.translator.plan import EMPTY, Scope

FAIL = g.Choice(())


class TooLargeError(Exception):
    """The target would not compile the pattern, though it might at a lower depth."""

    def __init__(self, why: str, span: Span | None) -> None:
        self.why, self.span = why, span


class Job:
    """In the written-out pattern a `Capture` sets a *variable*: one of the source's groups, or a copy for one call.

    `shown` has the groups that stand outside definitions, which the caller can read; `notes` says how they will differ.
    A `transient` variable becomes unset again in the source, which it will not in the target.
    `strain` is the largest share of any limit on size that has been used.
    """

    def __init__(self, graph: g.Graph, target: Target) -> None:
        self.graph, self.target, self.analysis = graph, target, Analysis(graph)
        self.captured = Attribute(self.analysis, frozenset[int](), _captured)
        self.shown = self.captured(graph.start)
        self.variables = graph.groups
        self.transient: set[int] = set()
        self.notes: dict[str, None] = {}
        self.strain = 1e-9

    def variable(self) -> int:
        self.variables += 1
        return self.variables

    def refuse(self, what: str, span: Span | None, hint: str = "") -> NoReturn:
        raise UnsupportedError(f"{self.target.name} cannot express {what}", *self.graph.place(span), hint=hint)

    def limit(self, amount: int, most: float, why: str, span: Span | None) -> None:
        """`why` has braces in the place of the limit."""
        if amount > most * self.strain:
            if amount > most:
                raise TooLargeError(why.format(f"{most:,}"), span)
            self.strain = amount / most

    def note_contents(self, root: Expr, why: str) -> None:
        """Warns that the groups below a node may come to hold other text, if the caller can see any."""
        if self.captured(root) & self.shown:
            self.notes[f"groups may hold something else: {why}"] = None

    def as_graph(self, root: Expr) -> g.Graph:
        return g.Graph(root, {}, self.variables, {}, self.graph.source, None, self.graph.pieces)

    def is_fixed(self, expr: Expr) -> bool:
        return self.analysis.shortest(expr) == self.analysis.longest(expr)


def _captured(expr: Expr, parts: list[frozenset[int]]) -> frozenset[int]:
    own = [expr.group] if isinstance(expr, g.Capture | Scope) else []
    return frozenset(own).union(*(() if isinstance(expr, g.Call) else parts))


def read(root: Expr) -> set[int]:
    return {group for expr in descend(root) if isinstance(expr, g.Backref | g.IsSet) for group in expr.groups}


def fails(expr: Expr) -> bool:
    return isinstance(expr, g.Choice) and not expr.options


def is_empty(expr: Expr) -> bool:
    return isinstance(expr, g.Sequence) and not expr.items


def all_of(parts: Iterable[Expr], span: Span | None = None) -> Expr:
    items = [item for part in parts for item in (part.items if isinstance(part, g.Sequence) else [part])]
    return FAIL if any(map(fails, items)) else items[0] if len(items) == 1 else g.Sequence(tuple(items), span=span)


def any_of(parts: Iterable[Expr], span: Span | None = None) -> Expr:
    options = [option for part in parts for option in (part.options if isinstance(part, g.Choice) else [part])]
    return options[0] if len(options) == 1 else g.Choice(tuple(options), span=span)


def repeated(body: Expr, low: int, high: int | None, greedy: bool = True, span: Span | None = None) -> Expr:
    return tidied(g.Repeat(body, low, high, greedy, span=span))


def ahead(body: Expr, negated: bool = False) -> Expr:
    return tidied(g.Look(body, negated=negated, span=body.span))


def tidied(expr: Expr) -> Expr:
    """The node made flat, and without the parts that cannot match. Its children are tidy already."""
    match expr:
        case g.Sequence():
            return all_of(expr.items, expr.span)
        case g.Choice():
            return any_of(expr.options, expr.span)
        case g.Chars() if not expr.chars:
            return FAIL
        case g.Repeat() if expr.max == 0 or is_empty(expr.body) or (fails(expr.body) and not expr.min):
            return EMPTY
        case g.Repeat(min=1, max=1):
            return expr.body
        case g.Look() if fails(expr.body) or is_empty(expr.body):
            return EMPTY if fails(expr.body) == expr.negated else FAIL
        case g.Repeat() | g.Atomic() | g.Capture() if fails(expr.body):
            return FAIL
        case g.Atomic(body=g.Atomic() | g.Text() | g.Chars() | g.Sequence(items=())):
            return expr.body
    return expr


def rewritten(root: Expr, rewrite: Callable[[Expr], Expr]) -> Expr:
    """The tree with each node replaced, children first."""
    return g.rebuilt(root, lambda _, new: rewrite(tidied(new)), {})
