"""The two flavors in which a whole grammar is written: `nestex`, with its imports, and `abnf`."""

from dataclasses import replace

from nestex.translator import graph as g
from nestex.translator.analysis import Analysis


def settled(graph: g.Graph) -> g.Graph:
    """The graph, `folded` only if it has something to unfold."""
    is_special = (
        isinstance(e, g.Token | g.Keywords | g.Missing) or getattr(e, "action", 0) in g.BINDINGS for e in graph.nodes()
    )
    has_tokens = any(rule.token for rule in graph.rules.values())
    return replace(graph, folded=has_tokens or any(is_special) or bool(Analysis(graph).left_recursive))
