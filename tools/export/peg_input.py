"""A graph cut down to what a PEG can say: no captures, no conditions, and nothing that looks behind."""

from dataclasses import replace
from typing import NoReturn

from nestex.grammar.characters.charset import ANY, EDGE, NOTHING, CharSet
from nestex.grammar.errors import UnsupportedError
from nestex.grammar.walk import Walk, run
from nestex.translator import graph as g
from nestex.translator.analysis import Analysis
from nestex.translator.graph import Expr, Graph, descend
from nestex.translator.plan import one_character

_REASONS = {
    g.Backref: "a backreference",
    g.Balance: "a balancing group",
    g.IsSet: "a condition on a group",
    g.InCall: "a condition on recursion",
    g.Verb: "a backtracking verb",
    g.Absent: "the absent operator",
}
_ENDS = (g.Position.TEXT_END, g.Position.FINAL_NEWLINE, g.Position.LINE_END)


def refuse(graph: Graph, expr: Expr, what: str, hint: str = "") -> NoReturn:
    raise UnsupportedError(f"a PEG cannot express {what}", *graph.place(expr.span), hint=hint)


def for_peg(graph: Graph) -> Graph:
    """A graph that accepts the same whole strings, and in which a rule that stood in line is called."""
    analysis = Analysis(graph)
    bodies = [graph.start, *(graph.rules[group].body for group in sorted(analysis.used))]
    nodes = list(descend(*bodies))
    ordered = any(isinstance(expr, g.Atomic) or (isinstance(expr, g.Call) and expr.atomic) for expr in nodes)
    for expr in nodes:
        if type(expr) in _REASONS and not (isinstance(expr, g.Verb) and expr.action is g.Action.KEEP):
            refuse(graph, expr, _REASONS[type(expr)])
        if isinstance(expr, g.Repeat) and expr.shared_counter:
            refuse(graph, expr, "a count that all levels of recursion share")
        counted = isinstance(expr, g.Repeat) and expr.watched and expr.max and expr.max > max(expr.min, 1)
        if counted and ordered and analysis.nullable(expr.children[0]):
            refuse(graph, expr, "a counted repeat whose empty iterations depend on captures, beside atomic groups")
    for body in bodies[1:]:
        for call in analysis.left_calls(body):
            if call.group in analysis.left_recursive:
                refuse(graph, call, "left recursion", "match something before the call")
    return _Reducer(graph).graph()


class _Reducer:
    """Tracks the characters that can stand before each node, which decide `^`, `\\b` and short lookbehinds."""

    def __init__(self, graph: Graph) -> None:
        self.original = graph
        self.entries: dict[int, CharSet] = {}
        self.exits: dict[int, CharSet] = {}
        self.again: dict[Expr, CharSet] = {}  # what stands before a loop's later iterations

    def graph(self) -> Graph:
        graph = self.original
        start = g.Call(0, span=graph.start.span) if 0 in graph.rules and graph.rules[0].body is graph.start else None
        while True:
            known = dict(self.entries), dict(self.exits), dict(self.again)
            body, _ = run(self._reduce(start or graph.start, EDGE))
            rules: dict[int, g.Rule] = {}
            while waiting := [group for group in self.entries if group not in rules]:
                for group in waiting:
                    inner, self.exits[group] = run(self._reduce(graph.rules[group].body, self.entries[group]))
                    rules[group] = replace(graph.rules[group], body=inner)
            if known == (self.entries, self.exits, self.again) or not self._looks_behind(graph):
                return replace(graph, start=body, rules=rules, precondition=None)

    def _looks_behind(self, graph: Graph) -> bool:
        return any(
            (isinstance(expr, g.Anchor) and expr.position not in _ENDS) or (isinstance(expr, g.Look) and expr.behind)
            for expr in graph.nodes()
        )

    def _reduce(self, expr: Expr, before: CharSet) -> Walk[tuple[Expr, CharSet]]:
        """The node, and the characters that can stand before its end."""
        match expr:
            case g.Text():
                return expr, expr.sets[-1]
            case g.Chars():
                return expr, expr.chars
            case g.Verb():
                return g.Sequence(()), before
            case g.Anchor():
                return self._anchor(expr, before), before
            case g.Look(behind=None):
                body, _ = yield self._reduce(expr.body, before)
                return g.Look(body, negated=expr.negated, span=expr.span), before
            case g.Look():
                return _constant(self._follows(expr, one_character(expr.body), before) != expr.negated), before
            case g.Capture():
                rule = self.original.rules.get(expr.group)
                inner = g.Call(expr.group, span=expr.span) if rule and rule.body is expr.body else expr.body
                reduced: tuple[Expr, CharSet] = yield self._reduce(inner, before)
                return reduced
            case g.Call():
                self.entries[expr.group] = self.entries.get(expr.group, NOTHING) | before
                return g.Call(expr.group, expr.atomic, span=expr.span), self.exits.get(expr.group, NOTHING)
            case g.Conditional(test=g.Look() as test):
                ways = g.Sequence((test, expr.yes)), g.Sequence((replace(test, negated=not test.negated), expr.no))
                expr = g.Choice(ways, span=expr.span)
            case g.Repeat():
                body, after = yield self._reduce(expr.body, before | self.again.get(expr, NOTHING))
                if expr.max != 1:
                    self.again[expr] = self.again.get(expr, NOTHING) | after
                return replace(expr, body=body, watched=()), after if expr.min else after | before
        parts, ends = [], []
        for child in expr.children:
            part, after = yield self._reduce(child, before)
            parts.append(part)
            ends.append(after)
            before = before if isinstance(expr, g.Choice) else after
        return expr.with_children(parts), CharSet.union(ends) if isinstance(expr, g.Choice) else before

    def _anchor(self, anchor: g.Anchor, before: CharSet) -> Expr:
        position, chars = anchor.position, anchor.chars
        if position in _ENDS:
            return anchor
        if position in (g.Position.BOUNDARY, g.Position.NOT_BOUNDARY):
            after_word = self._follows(anchor, chars, before)
            return g.Look(g.Chars(chars), negated=after_word == (position is g.Position.BOUNDARY))
        if position is g.Position.INNER_LINE_START and before and before <= chars:
            return g.Look(g.Chars(ANY))
        if position is g.Position.INNER_LINE_START and before & chars:
            return _constant(self._follows(anchor, None, before))
        return _constant(self._follows(anchor, chars | EDGE, before))

    def _follows(self, test: Expr, chars: CharSet | None, before: CharSet) -> bool:
        """Whether the previous character is always one of these, given that it is either always or never."""
        if chars is None or not (before <= chars or not before & chars):
            what = "a lookbehind" if isinstance(test, g.Look) else "this anchor"
            refuse(self.original, test, f"{what}: it cannot look back, and the pattern does not fix what comes before")
        return before <= chars


def _constant(holds: bool) -> Expr:
    return g.Sequence(()) if holds else g.Choice(())
