"""`transform`, over the log: its records are in the order in which the actions are due."""

from bisect import bisect_left
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from nestex._subject import piece
from nestex.runtime.program import END, LINK, RECORD, START, TAG

if TYPE_CHECKING:
    from nestex._tree.node import Action, Node


def fold(root: "Node", actions: Mapping[str, "Action"]) -> Any:
    tree = root._tree
    log, first, last = tree.log, tree.opened(root._at), root._at
    by_tag = {tag: actions.get(name) for tag, name in tree.names.items()}
    nodes = iter(root._nodes(tree.closed(last, actions), in_passing=True))
    values: list[Any] = [None]
    origins = [-1]  # for each value, where in the log its node opened; the first of both lists is a guard
    tags, links = log[first + TAG : last : RECORD], log[first + LINK : last : RECORD]
    node = root
    try:
        for at, tag, opened in zip(range(first, last, RECORD), tags, links, strict=True):
            if tag not in by_tag:
                continue
            action = by_tag[tag]
            if origins[-1] < opened:
                origins.append(opened)
                if action is None:
                    values.append(piece(tree.subject, log[at + START], log[at + END]))
                else:
                    values.append(action(node := next(nodes), []))
            elif action is not None or origins[-2] >= opened:
                eldest = bisect_left(origins, opened)
                below = values[eldest:]
                del values[eldest:], origins[eldest + 1 :]
                values.append(below if action is None else action(node := next(nodes), below))
        del values[0]
        node = root
        if root.name in actions:
            return actions[root.name](root, values)
    except Exception as error:
        node._note_on(error)
        raise
    return root.text if not values else values[0] if len(values) == 1 else values
