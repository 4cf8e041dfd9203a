"""From a grammar as it was written to a plain graph that can run.

The passes are `tokens`, `precedence`, `left` and `skipping`, in that order. Groups keep their numbers, nodes their
spans, and the rules that a pass adds are numbered after the last group.
"""

from dataclasses import replace
from typing import NamedTuple

from nestex.translator import graph as g
from nestex.translator.plan import Goal, Purpose
from nestex.translator.unfold.left import turn_round
from nestex.translator.unfold.precedence import flatten_operators
from nestex.translator.unfold.rules import Nesting, Rules
from nestex.translator.unfold.skipping import Skipping
from nestex.translator.unfold.tokens import Tokens


class Unfolded(NamedTuple):
    graph: g.Graph
    nesting: Nesting | None = None  # how to read its log, if that is not yet the tree


def unfold(graph: g.Graph, goal: Goal, every_rule: bool = False) -> Unfolded:
    """Only the rules that the start reaches have their bodies, unless `every_rule` is asked for."""
    if not graph.folded:
        return Unfolded(graph)
    rules, start = _with_operators(graph, goal, every_rule)
    turn_round(rules)
    start, plain = Skipping(rules, goal).placed(start, every_rule)
    nesting = rules.nesting if any(rules.nesting) else None
    return Unfolded(replace(graph, start=start, rules=plain, folded=False, skip=0), nesting)


def for_watching(graph: g.Graph, whole: bool) -> g.Graph:
    """The plain graph for the debugger, in which the added rules are groups with names."""
    plain, names = unfold(graph, Goal(Purpose.OBSERVE, whole)).graph, dict(graph.names)
    for group in sorted(plain.rules.keys() - graph.rules.keys()):
        names[plain.rules[group].title] = (*names.get(plain.rules[group].title, ()), group)
    return replace(plain, names=names, groups=max([graph.groups, *plain.rules]))


def check_operators(graph: g.Graph) -> None:
    """Raises for a misplaced `(*RIGHT)` or `(*SAME)`, even in a rule that the start does not reach."""
    rules, _ = _with_operators(graph, Goal(), every_rule=True)
    for expr in graph.nodes():
        if isinstance(expr, g.Verb) and expr.action in g.BINDINGS and expr.span not in rules.heeded:
            where = "both begins and ends" if expr.action is g.Action.RIGHT else "begins or ends"
            after = ", after another such option" * (expr.action is g.Action.SAME)
            hint = f"it belongs in an option that {where} with a call of its own rule{after}"
            raise rules.error(f"(*{expr.action.name}) means nothing here", expr.span, hint)


def _with_operators(graph: g.Graph, goal: Goal, every_rule: bool) -> tuple[Rules, g.Expr]:
    rules = Rules(graph, goal.purpose)
    start = Tokens(rules).resolve(every_rule)
    flatten_operators(rules)
    return rules, start
