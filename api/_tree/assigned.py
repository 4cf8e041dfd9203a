"""A tree that a program has assigned to. Its log no longer describes it, so it is read node by node."""

from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nestex._tree.node import Node


def descendants(root: "Node") -> Iterator["Node"]:
    """Parents first. A node's children are read after it is given, so the caller may still change them."""
    pending = [*reversed(root.children)]
    while pending:
        yield (node := pending.pop())
        pending += reversed(node.children)


def fold(root: "Node", actions: Mapping[str, Callable[["Node", list[Any]], Any]]) -> Any:
    pending, order = [root], []
    while pending:
        node = pending.pop()
        order.append((node, len(node.children)))
        pending += node.children
    values: list[Any] = []
    for node, count in reversed(order):
        first = len(values) - count
        below = values[first:]
        if action := actions.get(node.name):
            try:
                values[first:] = [action(node, below)]
            except Exception as error:
                node._note_on(error)
                raise
        elif count != 1:
            values[first:] = [below or node.text]
    return values[0]
