"""The recursion that a flavor refuses at compile time, and the `\\K` that nestex does."""

from collections.abc import Iterator

from nestex.grammar.errors import NESTEX_FLAVOR, PatternError, UnsupportedError
from nestex.grammar.flavors import Flavor
from nestex.grammar.traits import LeftRecursion
from nestex.translator import graph as g
from nestex.translator.analysis import Analysis, components


def check_recursion(graph: g.Graph, flavor: Flavor) -> None:
    rule = flavor.left_recursion
    if not graph.rules or rule in (LeftRecursion.ERROR, LeftRecursion.ERROR_IF_STALLED, LeftRecursion.ERROR_IF_ENDLESS):
        return
    analysis = Analysis(graph)
    if not analysis.recursive:
        return
    for call in _refused_left_calls(analysis, rule):
        message = f"{_title(graph, call.group)} can call itself before it has matched anything"
        hint = f"{flavor.name} refuses such left recursion; match something before the call, or use {NESTEX_FLAVOR}"
        raise PatternError(message, graph.source, call.span, hint)
    if rule in (LeftRecursion.REFUSED, LeftRecursion.CERTAIN_REFUSED):
        endless = analysis.endless(in_tests=True)
        for group in sorted(analysis.recursive):
            if graph.rules[group].body in endless:
                message = f"the recursion of {_title(graph, group)} never ends"
                hint = "make the call optional, or add an option that has no call"
                raise PatternError(message, graph.source, graph.rules[group].span, hint)


def check_keeps(graph: g.Graph) -> None:
    """Refuses a `\\K` in a lookahead, unless what follows surely reaches it: a match cannot start after its end."""
    analysis = Analysis(graph)
    nodes = list(graph.nodes())
    following: dict[g.Expr, float] = {}
    for expr in nodes:
        shortest = 0.0
        for item in reversed(expr.items) if isinstance(expr, g.Sequence) else ():
            following[item], shortest = shortest, shortest + analysis.shortest(item)
    for look in nodes:
        if not isinstance(look, g.Look) or look.behind or look.negated:
            continue
        keeps = any(isinstance(e, g.Verb) and e.action is g.Action.KEEP for e in analysis.reached(look))
        if keeps and analysis.longest(look.body) > following.get(look, 0):
            message = "nestex does not support \\K in a lookahead that may reach past the end of the match"
            raise UnsupportedError(message, graph.source, look.span)


def _title(graph: g.Graph, group: int) -> str:
    return f"group {graph.rules[group].title}" if group else "the pattern"


def _refused_left_calls(analysis: Analysis, rule: LeftRecursion) -> Iterator[g.Call]:
    cycle_of = {group: cycle for cycle in components(analysis.left_callees) for group in cycle}
    for group in sorted(analysis.left_recursive):
        body = analysis.graph.rules[group].body
        circular = len(cycle_of[group]) > 1
        if rule is LeftRecursion.REFUSED or (rule is LeftRecursion.CERTAIN_REFUSED and circular):
            yield from (call for call in analysis.left_calls(body) if cycle_of[call.group] is cycle_of[group])
        else:
            yield from (call for call in _leading_calls(analysis, body, rule) if call.group == group)


def _leading_calls(analysis: Analysis, body: g.Expr, rule: LeftRecursion) -> Iterator[g.Call]:
    """Those left calls that an engine with this rule notices."""
    pending = [body]
    while pending:
        expr = pending.pop()
        match expr:
            case g.Call():
                yield expr
            case g.Sequence(items=items) if rule is LeftRecursion.FAILS:
                pending += [item for item in items if not isinstance(item, g.Anchor | g.Verb)][:1]
            case g.Sequence(items=items):
                pending += analysis.leading(items)
            case g.Choice(options=options) if rule is not LeftRecursion.DIRECT_REFUSED:
                pending += options[:1]
            case g.Conditional():
                pending += [expr.test, expr.yes] if rule is LeftRecursion.FAILS else []
            case _:
                pending += expr.children
