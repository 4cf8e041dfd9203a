"""Rules that are defined and never used."""

from collections.abc import Iterator

from nestex.tools.lint.finding import Finding
from nestex.tools.lint.inspection import Inspection
from nestex.translator import graph as g


def unused_rules(inspection: Inspection) -> Iterator[Finding]:
    """A pattern that holds only definitions is a library: any of its rules may be the start."""
    graph, analysis = inspection.graph, inspection.analysis
    if not inspection.every_rule or all(isinstance(expr, g.Sequence) for expr in g.descend(graph.start)):
        return
    # A group inside another rule is used or unused with it. One that is referred to cannot just be removed.
    needed = set(analysis.used)
    for expr in graph.nodes():
        match expr:
            case g.Capture():
                needed.add(expr.group)
            case g.Balance():
                needed |= {expr.popped, expr.group or expr.popped}
            case g.Backref() | g.IsSet():
                needed.update(expr.groups)
    called = {callee for caller, callees in analysis.callees.items() for callee in callees if callee != caller}
    for group, rule in graph.rules.items():
        if rule.defined and group not in needed:
            how = "called only by rules that are never used" if group in called else "never used"
            yield Finding("unused-rule", f"{inspection.title(group)} is {how}", rule.span, "call it, or remove it")
