"""A node's parent, and the nodes that stand for its parts."""

from collections.abc import Callable, Collection
from functools import lru_cache
from itertools import count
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
    """Its children of those rules; or for a rule that cannot be its child, the nodes as near as that rule can be.

    So a missing part is never taken from something that the node holds. A pickled tree has no grammar to ask.
    """
    level = node.children
    found = [child for child in level if child._name in rules]
    depths = depths_below(node._pattern, node._name) if node._pattern else None
    wanted = {rule: depths.get(rule, 0) if depths is not None else 0 for rule in rules}
    for depth in count(2):
        if not level or (bool(found) if depths is None else depth > max(wanted.values())):
            return found
        level = tuple(child for each in level if each._name != node._name for child in each.children)
        if more := [each for each in level if wanted.get(each._name) == (0 if depths is None else depth)]:
            found = sorted([*found, *more], key=lambda each: each._at)
    return found


@lru_cache(maxsize=256)
def depths_below(pattern: "Pattern[Any]", rule: str) -> dict[str, int]:
    """The rules whose nodes can lie below those of a rule, each with the fewest levels between them."""
    depths, pending = dict[str, int](), [(rule, 0)]
    for above, depth in pending:  # the list grows meanwhile
        for name in _child_rules(pattern, above).difference(depths):
            depths[name] = depth + 1
            pending.append((name, depth + 1))
    return depths


@lru_cache(maxsize=1024)
def _child_rules(pattern: "Pattern[Any]", rule: str) -> frozenset[str]:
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
