"""The tests that an engine makes before it tries a start position, where they can be seen."""

from nestex.grammar import syntax as s
from nestex.grammar.flavors import Flavor
from nestex.translator import graph as g


def precondition(graph: g.Graph, regex: s.Regex, flavor: Flavor) -> g.Expr | None:
    return None
