"""Parse trees. Nothing here recurses, so a tree may be as deep as its text."""

import gc
from bisect import bisect_left
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

from nestex._subject import Text, piece
from nestex.grammar.display import Displayed
from nestex.grammar.excerpt import as_str
from nestex.runtime.program import RECORD

if TYPE_CHECKING:
    import lark

T = TypeVar("T")
Action = Callable[["Node", list[Any]], Any]

_SHOWN = 60  # characters of a node's text
_INDENTED = 40  # levels; below them the depth is written as a number, or the output would be quadratic


class Node(Displayed):
    """A named or called group on the successful path. An unnamed group's name is its number, as a str."""

    __slots__ = ("_subject", "children", "end", "name", "start")
    __module__ = "nestex"
    _view = "node_html"

    def __init__(self, name: str, start: int, end: int, children: tuple["Node", ...], subject: Text) -> None:
        self.name = name
        self.start = start
        self.end = end
        self.children = children
        self._subject = subject

    @property
    def text(self) -> Any:
        return piece(self._subject, self.start, self.end)

    @property
    def span(self) -> tuple[int, int]:
        return self.start, self.end

    def __getitem__(self, key: str | int) -> "Node":
        """The first child of that name, or the child at that index."""
        if not isinstance(key, str):
            return self.children[key]
        child = self.get(key)
        if child is None:
            names = ", ".join(dict.fromkeys(child.name for child in self.children)) or "none"
            raise KeyError(f"{self.name} has no child {key!r}; its children: {names}")
        return child

    def get(self, name: str) -> "Node | None":
        """The first child of that name, if any."""
        return next((child for child in self.children if child.name == name), None)

    def __contains__(self, name: object) -> bool:
        return any(name in (child.name, child) for child in self.children)

    def __iter__(self) -> Iterator["Node"]:
        return iter(self.children)

    def __len__(self) -> int:
        return len(self.children)

    def __bool__(self) -> bool:
        return True

    def walk(self) -> Iterator["Node"]:
        """This node and all below it, parents first."""
        pending = [self]
        while pending:
            yield (node := pending.pop())
            pending += node.children[::-1]

    def find(self, name: str) -> "Node | None":
        """The first node of that rule in `walk` order, if any."""
        return next((node for node in self.walk() if node.name == name), None)

    def find_all(self, name: str) -> list["Node"]:
        return [node for node in self.walk() if node.name == name]

    def transform(self, actions: Mapping[str, Action] | object = None, /, **by_rule: Action) -> Any:
        """Fold the tree from its leaves up: `action(node, values)` gets the values of the node's children.

        Actions are a mapping, an object with a method per rule, or keywords. A rule without one gives its text if it
        has no children, its only child's value, or else the list of their values.
        """
        find = actions.get if isinstance(actions, Mapping) else lambda name: getattr(actions, name, None)

        def value(node: Node, values: list[Any]) -> Any:
            action = by_rule.get(node.name) or find(node.name)
            if action:
                return action(node, values)
            return node.text if not values else values[0] if len(values) == 1 else values

        return self._fold(value)

    def _fold(self, combine: Callable[["Node", list[T]], T]) -> T:
        pending, order = [self], []
        while pending:
            order.append(node := pending.pop())
            pending += node.children
        values: list[T] = []
        for node in reversed(order):
            first = len(values) - len(node.children)
            values[first:] = [combine(node, values[first:])]
        return values[0]

    def to_dict(self) -> dict[str, Any]:
        """Nested dicts of `name`, `start`, `end` and `children`. A leaf also has its `text`."""

        def entry(node: Node, children: list[dict[str, Any]]) -> dict[str, Any]:
            text = {} if children else {"text": node.text}
            return {"name": node.name, "start": node.start, "end": node.end, **text, "children": children}

        return self._fold(entry)

    def to_lark(self) -> "lark.Tree[Any]":
        """A `lark.Tree` for each node. A leaf's only child is a token of its text."""
        import lark

        def tree(node: Node, children: list[lark.Tree[Any]]) -> lark.Tree[Any]:
            name = "start" if node is self and node.name == "0" else node.name
            leaf = [] if children else [lark.Token(name.upper(), as_str(node.text), node.start, end_pos=node.end)]
            result: lark.Tree[Any] = lark.Tree(name, [*children, *leaf])
            result.meta.start_pos, result.meta.end_pos, result.meta.empty = node.start, node.end, False
            return result

        return self._fold(tree)

    def pretty(self) -> str:
        """One line a node, indented by depth."""
        pending, lines = [(self, 0)], []
        while pending:
            node, depth = pending.pop()
            indent = "  " * depth if depth <= _INDENTED else f"{'  ' * _INDENTED}({depth}) "
            text = "" if node.children else f" {node._clipped()}"
            lines.append(f"{indent}{node.name} {node.start}..{node.end}{text}")
            pending += ((child, depth + 1) for child in reversed(node.children))
        return "\n".join(lines)

    __str__ = pretty

    def _clipped(self) -> str:
        return clipped(self._subject, self.start, self.end)

    def __repr__(self) -> str:
        return f"<Node {self.name} {self.start}..{self.end} {self._clipped()}, {len(self.children)} children>"

    def _flat(self) -> list[tuple[str, int, int, int]]:
        return [(node.name, node.start, node.end, len(node.children)) for node in self.walk()]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Node):
            return NotImplemented
        return self.span == other.span and self._flat() == other._flat() and self._covered() == other._covered()

    def _covered(self) -> Any:
        """The text of all nodes: one in a lookaround may lie outside its parent."""
        return piece(self._subject, min(node.start for node in self.walk()), max(node.end for node in self.walk()))

    def __hash__(self) -> int:
        return hash((self.name, self.start, self.end, len(self.children)))

    def __reduce__(self) -> tuple[Any, ...]:
        subject = self._subject if isinstance(self._subject, str) else bytes(self._subject)
        return _unflatten, (self._flat(), subject)


def _unflatten(flat: list[tuple[str, int, int, int]], subject: Text) -> Node:
    """Stored pickles name this function."""
    nodes: list[Node] = []
    for name, start, end, count in reversed(flat):
        nodes.append(Node(name, start, end, tuple(nodes.pop() for _ in range(count)), subject))
    return nodes[0]


def clipped(subject: Text, start: int, end: int) -> str:
    return repr(piece(subject, start, min(end, start + _SHOWN))) + ("…" if end - start > _SHOWN else "")


def records(log: Sequence[int]) -> Iterator[tuple[int, ...]]:
    """The log's records in the order written: tag, start, end and link."""
    return zip(*[iter(log)] * RECORD, strict=True)


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A growing tree has no garbage, yet looking through it again and again would take most of the time."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()


@_collector_paused()
def build_nodes(log: Sequence[int], names: Mapping[int, str], subject: Text) -> tuple[Node, ...]:
    """The outermost nodes of a log. A group that is not in `names` leaves its children to its parent."""
    nodes: list[Node] = []
    offsets: list[int] = []
    for number, (tag, start, end, opened) in enumerate(records(log)):
        if tag not in names:
            continue
        children: tuple[Node, ...] = ()
        if offsets and offsets[-1] >= opened:
            first = bisect_left(offsets, opened)
            children = tuple(nodes[first:])
            del nodes[first:], offsets[first:]
        nodes.append(Node(names[tag], start, end, children, subject))
        offsets.append(number * RECORD)
    return tuple(nodes)
