"""FIRST and FOLLOW of the nodes as they were written, from a plan that mirrors the graph node for node."""

from collections.abc import Iterable
from itertools import pairwise

from nestex.grammar.characters.charset import ANY, CharSet
from nestex.grammar.lazy import cached_property
from nestex.grammar.walk import Walk, each, run
from nestex.tools.lint.routes import Route, Routes
from nestex.translator import graph as g
from nestex.translator import plan as p
from nestex.translator.analysis import Analysis
from nestex.translator.facts.covering import Covering
from nestex.translator.facts.ways import RETURNING, Way, Ways
from nestex.translator.graph import Expr

_REACH, _EFFORT = 200, 6_000


class Neighbours:
    def __init__(self, routes: Routes, analysis: Analysis) -> None:
        self._nullable, self._leading = analysis.nullable, analysis.leading
        self._routes, self._mirrors = routes, dict[Expr, Expr]()
        graph = routes.graph
        bodies = {0: g.Choice(tuple(routes.entries)), **{group + 1: rule.body for group, rule in graph.rules.items()}}
        routines = {number: p.Routine(self.mirror(body)) for number, body in bodies.items()}
        self.ways = Ways(p.Plan(graph, p.Goal(), p.Needs(), routines))
        self.ahead = self.ways.ahead
        self.alphabet, self.then = self.ahead.alphabet, self.ahead.then

    def mirror(self, expr: Expr) -> Expr:
        return self._mirrors.get(expr) or g.rebuilt(expr, _mirrored, self._mirrors)

    def first(self, expr: Expr) -> int:
        return self.ahead.first(self.mirror(expr))

    def covers(self, earlier: list[Expr], option: Expr, by_prefix: bool) -> tuple[bool, int]:
        """Whether one of `earlier` matches each text that the option does, or its start; and the steps that took."""
        ways, edge = self.ways, self.alphabet.edge
        rest = ways.anything if by_prefix else Way(p.EMPTY, RETURNING, None, edge, edge)
        theirs = [ways.then(run(_counted(self.mirror(expr), by_prefix)), rest) for expr in earlier]
        ours, covering = ways.then(run(_counted(self.mirror(option), False)), rest), Covering(ways, _REACH, _EFFORT)
        return covering.covered_before(ours, theirs, ours.viable) == ours.viable, covering.steps

    @cached_property
    def follow(self) -> dict[Expr, int]:
        """The characters that can come next while the node can still be backtracked into."""
        follows = self.ahead.node_follows({mirror for mirror in self._mirrors.values() if isinstance(mirror, g.Atomic)})
        return {expr: follows.get(self.mirror(expr), 0) & self.alphabet.mask(ANY) for expr in self._routes}

    def successors(self, route: Route) -> list[Expr]:
        """The nodes that can begin where the route's last one ends, while it can still be backtracked into."""
        callers = {part: [expr] for expr, part in pairwise(route)}
        pending, seen, starts = [route[-1]], {route[-1]}, list[Expr]()
        for expr in pending:
            for user in callers.get(expr) or self._routes.users[expr]:
                rest = user.items[user.items.index(expr) + 1 :] if isinstance(user, g.Sequence) else ()
                starts += [expr] if isinstance(user, g.Repeat) and user.max != 1 else self._leading(rest)
                commits = isinstance(user, g.Atomic | g.Look) or (isinstance(user, g.Call) and user.atomic)
                if not commits and user not in seen and all(map(self._nullable, rest)):
                    seen.add(user)
                    pending.append(user)
        self._routes.steps += len(pending)
        return self.beginnings(starts)

    def beginnings(self, roots: Iterable[Expr]) -> list[Expr]:
        """The nodes that can begin where one of the roots does, outermost first."""
        found = list(dict.fromkeys(roots))
        seen = set(found)
        for expr in found:
            parts = self._leading(expr.items) if isinstance(expr, g.Sequence) else self._routes.parts(expr)
            found += [part for part in parts if part not in seen]
            seen.update(parts)
        self._routes.steps += 4 * len(found)
        return found

    def first_chars(self, expr: Expr) -> CharSet:
        return self.alphabet.chars(self.first(expr)) & ANY


def _counted(expr: Expr, last: bool) -> Walk[Expr]:
    """With repeats of one character as runs, whose counts a proof follows.

    An atomic part that comes `last` is opened: it matches whenever its body does, if not always as far.
    """
    if last and isinstance(expr, g.Atomic):
        return (yield _counted(expr.body, last))  # type: ignore[no-any-return]
    if isinstance(expr, p.Loop) and isinstance(expr.body, g.Text | g.Chars) and expr.max != 0:
        chars = p.one_character(expr.body)
        if chars is not None and not expr.repeat.shared_counter:
            return p.Run(chars, expr.min, expr.max, expr.body)
    ends = expr.children if isinstance(expr, p.Dispatch) else expr.children[-1:]
    last &= isinstance(expr, p.Dispatch | g.Sequence | g.Capture)
    return expr.with_children((yield from each(_counted(child, last and child in ends) for child in expr.children)))


def leading_literal(expr: Expr) -> str:
    """Text with which every match of the node plainly begins."""
    while isinstance(expr, g.Sequence | g.Capture) and expr.children:
        expr = expr.children[0]
    return expr.text if isinstance(expr, g.Text) and not expr.cases else ""


def _mirrored(written: Expr, expr: Expr) -> Expr:
    match written, expr:
        case _, g.Choice():
            return p.Dispatch(expr.options)
        case g.Repeat(), g.Repeat():
            return p.Loop(expr.body, p.EMPTY, written, expr.min, expr.max, checks_empty=False)
        case _, g.Call():
            call = p.Invoke(expr.group + 1, expr.group)
            return g.Atomic(call) if expr.atomic else call
    return expr
