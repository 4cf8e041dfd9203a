"""Ways from one node of a graph to another, and graphs with some nodes replaced."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

from nestex.grammar.lazy import cached_property
from nestex.tools.generate.sentences import CallTo
from nestex.translator import graph as g
from nestex.translator.analysis import Analysis, components
from nestex.translator.graph import Expr, Graph

Route = list[Expr]  # each node is a child of the one before it, or the body that it calls
EMPTY, NEVER = g.Sequence(()), g.Choice(())


def trace_back(links: Mapping[Expr, Expr | None], last: Expr) -> Route:
    """The node, the one that it is linked to, and so on."""
    route = [last]
    while (link := links[route[-1]]) is not None:
        route.append(link)
    return route


def entry_of(rule: g.Rule) -> Expr:
    """What `Pattern.rule` starts at."""
    return g.Capture(rule.group, rule.body, deepens=True, span=rule.span)


class Routes:
    """An entry is a node at which matching can begin: the start, or with `every_rule` a rule that it does not reach."""

    def __init__(self, analysis: Analysis, every_rule: bool) -> None:
        self.graph = graph = analysis.graph
        self.steps = 0
        self.entries: dict[Expr, g.Rule | None] = {graph.start: None}
        self._reached_from: dict[Expr, Expr | None] = {}
        self._reach(graph.start)
        callers_first = [group for cycle in reversed(components(analysis.callees)) for group in cycle]
        inline = {expr.body for expr in graph.nodes() if isinstance(expr, g.Capture)}
        for rule in sorted((graph.rules[group] for group in callers_first), key=lambda rule: rule.body in inline):
            if every_rule and rule.body not in self:
                entry = entry_of(rule)
                self.entries[entry] = rule
                self._reach(entry)

    def _reach(self, entry: Expr) -> None:
        self._reached_from[entry] = None
        pending = deque([entry])
        while pending:
            expr = pending.popleft()
            for part in self.parts(expr):
                if part not in self._reached_from:
                    self._reached_from[part] = expr
                    pending.append(part)

    def __contains__(self, expr: Expr) -> bool:
        return expr in self._reached_from

    def __iter__(self) -> Iterator[Expr]:
        return iter(self._reached_from)

    def __len__(self) -> int:
        return len(self._reached_from)

    def parts(self, expr: Expr) -> tuple[Expr, ...]:
        return (self.graph.rules[expr.group].body,) if isinstance(expr, g.Call) else expr.children

    @cached_property
    def users(self) -> dict[Expr, list[Expr]]:
        """The nodes of which each is a part."""
        users: dict[Expr, list[Expr]] = {expr: [] for expr in self}
        for expr in self:
            for part in dict.fromkeys(self.parts(expr)):
                users[part].append(expr)
        return users

    def to(self, target: Expr) -> Route:
        """A shortest route from an entry."""
        route = trace_back(self._reached_from, target)[::-1]
        self.steps += len(route)
        return route

    def to_call(self, root: Expr, group: int, leftmost: bool = False, avoid: Iterable[Expr] = ()) -> Route | None:
        """The shortest route to a call of that group, or the leftmost."""
        links: dict[Expr, Expr | None] = dict.fromkeys([root, *avoid])
        pending = deque([root])
        while pending:
            self.steps += 1
            expr = pending.pop() if leftmost else pending.popleft()
            if isinstance(expr, g.Call) and expr.group == group:
                return trace_back(links, expr)[::-1]
            fresh = [part for part in self.parts(expr) if part not in links]
            links |= dict.fromkeys(fresh, expr)
            pending += reversed(fresh) if leftmost else fresh
        return None


def within(root: Expr, target: Expr) -> Route:
    """The route to a node below the root, through no call."""
    links: dict[Expr, Expr | None] = {root: None}
    for expr in g.descend(root):
        if expr is target:
            break
        links |= dict.fromkeys(expr.children, expr)
    return trace_back(links, target)[::-1]


def along(route: Route, last: Expr | None = None, complete: bool = True) -> Expr:
    """A node whose sentences all take the route, with `last` at its end. Unless `complete`, they stop there."""
    built = route[-1] if last is None else last
    for expr, part in reversed(list(pairwise(route))):
        match expr:
            case g.Call():
                built = CallTo(expr, built)
            case g.Choice() | g.Atomic() | g.Absent():
                pass
            case g.Repeat():
                others = g.Repeat(part, max(expr.min - 1, 0), expr.max and expr.max - 1)
                built = g.Sequence((built, others)) if complete else built
            case g.Sequence(items=items):
                index = items.index(part)
                built = g.Sequence((*items[:index], built, *(items[index + 1 :] if complete else ())))
            case g.Look():
                built = replace(expr, body=built, negated=False) if complete else built
            case g.Conditional() if part is expr.test:
                built = g.Sequence((built, expr.yes)) if complete else built
            case g.Conditional():
                built = g.Conditional(expr.test, *((built, NEVER) if part is expr.yes else (NEVER, built)))
            case _:
                built = expr.with_children([built])
    return built


def substituted(graph: Graph, replacements: Mapping[Expr, Expr]) -> Graph:
    """The graph with these nodes replaced, wherever they stand."""
    return replace(graph.rebuilt(lambda _, new: new, dict(replacements)), precondition=None)
