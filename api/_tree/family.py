"""A node's parent, and the nodes that stand for its parts."""

from collections.abc import Callable, Collection
from functools import lru_cache
from typing import TYPE_CHECKING, Any
from weakref import ref

from nestex.translator import graph as g

if TYPE_CHECKING:
    from nestex._pattern import Pattern
    from nestex._tree.node import Node


class Ancestry:
    """One for each tree. It knows the root weakly, as the tree does every node, and can have it made again."""

    def __init__(self, root: "Node", remake: Callable[[Any], "Node"]) -> None:
        self._root, self._at, self._remake = ref(root), root._at, remake
        self._parents: dict[int, int] | None = None

    def parent(self, node: "Node") -> "Node | None":
        tree = node._tree
        if node._at == self._at:
            return None
        for changed in reversed(tree.assigned.values()):
            if any(child is node for child in changed._children or ()):
                return changed  # type: ignore[no-any-return]
        if self._parents is None:
            inner = tree.closed(self._at, set(tree.names.values()))
            self._parents = {child: at for at in [*inner, self._at] for child in tree.children(at)}
        at = self._parents[node._at]
        logged = self._top(node) if at == self._at else node._nodes([at])[0]
        return None if at in tree.assigned and logged._children is not None else logged  # it was taken out

    def _top(self, asker: "Node") -> "Node":
        if (root := self._root()) is None:
            self._root = ref(root := self._remake(asker._tree))
            asker._kept = [*(asker._kept or ()), root]
        return root


def parts(node: "Node", rules: Collection[str]) -> list["Node"]:
    """Its children of those rules. If the grammar lets it have none, the outermost such nodes further down."""
    found = [child for child in node.children if child._name in rules]
    if found or (node._pattern and not child_rules(node._pattern, node._name).isdisjoint(rules)):
        return found
    pending = [*reversed(node.children)]
    while pending:
        if (below := pending.pop())._name in rules:
            found.append(below)
        elif below._name != node._name:  # what lies in another of its kind belongs to that one
            pending += reversed(below.children)
    return found


@lru_cache(maxsize=256)
def child_rules(pattern: "Pattern[Any]", rule: str) -> frozenset[str]:
    """The rules that the children of a rule's nodes can have."""
    graph, names = pattern.graph, pattern._runner.node_names
    pending = [each.body for each in graph.rules.values() if each.title == rule] or [graph.start]
    found, seen = set(), set()
    while pending:
        if (expr := pending.pop()) not in seen:
            seen.add(expr)
            if isinstance(expr, g.Call | g.Capture | g.Balance) and expr.group in names:
                found.add(names[expr.group])
            else:
                pending += [graph.rules[expr.group].body] if isinstance(expr, g.Call) else expr.children
    return frozenset(found)
