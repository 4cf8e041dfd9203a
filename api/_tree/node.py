"""Parse trees. A node is a view of a record in a log, made when it is asked for.

Nothing here recurses, so a tree may be as deep as its text.
"""

import warnings
from bisect import bisect_left
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import nullcontext, suppress
from itertools import chain
from operator import attrgetter
from typing import TYPE_CHECKING, Any, TypeVar
from weakref import ref

from nestex._subject import Edit, Text, edited, piece, whole
from nestex._tree import assigned as _assigned
from nestex._tree.log import Flat, LoggedTree
from nestex.grammar.display import Displayed
from nestex.grammar.excerpt import as_str
from nestex.runtime.garbage import collector_paused
from nestex.runtime.program import END, LINK, RECORD, START, TAG

if TYPE_CHECKING:
    import lark

    from nestex._pattern import Pattern

T = TypeVar("T")
Action = Callable[["Node", list[Any]], Any]
Rewriter = Callable[["Node", Any], Any] | str | bytes

_SHOWN = 60  # characters of a node's text
_INDENTED = 40  # levels; below them the depth is written as a number, or the output would be quadratic
_AT_ONCE = 256  # nodes that `walk` makes ahead


def _field(slot: str, read: Callable[["Node"], Any] | None = None) -> Any:
    """A field whose assignment the tree learns of."""

    def assign(node: "Node", value: object) -> None:
        setattr(node, slot, value)
        node._tree.assigned[node._at], node._tree.made[node._at] = node, ref(node)

    return property(read or attrgetter(slot), assign)


class Node(Displayed):
    """A named or called group on the successful path. An unnamed group's name is its number, as a str."""

    __slots__ = ("__weakref__", "_at", "_children", "_end", "_kept", "_name", "_start", "_tree")
    __module__ = "nestex"
    _view = "node_html"
    _name: str
    _start: int
    _end: int
    _tree: LoggedTree
    _at: int  # the offset of its record, or the end of the log for a root that has none
    _children: "tuple[Node, ...] | None"
    _kept: "list[Node] | None"

    def _nodes(self, offsets: Sequence[int], in_passing: bool = False) -> list["Node"]:
        """The nodes of some records below this one.

        A record has one node. The tree knows it weakly and the node that asked keeps it, so a tree has no cycle and
        its log is freed at once. Of nodes made `in_passing` it learns only when it is next asked for any.
        """
        tree = self._tree
        log, names, made = tree.log, tree.names, tree.made
        if tree.unlisted:
            (asker, first), tree.unlisted = tree.unlisted, None
            made.update((node._at, ref(node)) for node in (getattr(asker(), "_kept", None) or [])[first:])
        kept = self._kept = self._kept or []
        tree.unlisted = (ref(self), len(kept)) if in_passing else None
        nodes = []
        with collector_paused() if len(offsets) > _AT_ONCE else nullcontext():
            for at in offsets:
                if at not in made or (node := made[at]()) is None:
                    node = Node()
                    node._name, node._start, node._end = names[log[at + TAG]], log[at + START], log[at + END]
                    node._tree, node._at = tree, at
                    node._children = node._kept = None
                    if not in_passing:
                        made[at] = ref(node)
                    kept.append(node)
                nodes.append(node)
        return nodes

    def _made_children(self) -> tuple["Node", ...]:
        if self._children is None:
            offsets = self._tree.children(self._at)
            self._children = tuple(self._nodes(offsets)) if offsets else ()
        return self._children

    name: str = _field("_name")
    start: int = _field("_start")
    end: int = _field("_end")
    children: tuple["Node", ...] = _field("_children", _made_children)

    @property
    def _subject(self) -> Text:
        return self._tree.subject

    @property
    def _pattern(self) -> "Pattern[Any] | None":
        pattern: Pattern[Any] | None = self._tree.pattern
        return pattern

    @property
    def text(self) -> Any:
        subject = self._tree.subject
        return subject[self._start : self._end] if type(subject) is str else piece(subject, self._start, self._end)

    @property
    def span(self) -> tuple[int, int]:
        return self._start, self._end

    @property
    def line(self) -> int:
        """The line of `start`, from 1."""
        return self._tree.place(self.start)[0]

    @property
    def column(self) -> int:
        """The column of `start`, from 1."""
        return self._tree.place(self.start)[1]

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
        return next((child for child in self.children if child._name == name), None)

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
        yield self
        assigned, passed = self._tree.assigned, -1
        if assigned:
            yield from _assigned.descendants(self)
            return
        offsets, found = self._tree.below(self._at)
        batches = (self._nodes(offsets[first : min(first + _AT_ONCE, found.stop)]) for first in found[::_AT_ONCE])
        for node in chain.from_iterable(batches):
            if node._at > passed:
                yield node
                if assigned:  # by the caller, during this walk
                    yield from _assigned.descendants(node)
                    passed = node._at

    def find(self, name: str) -> "Node | None":
        """The first node of that rule in `walk` order, if any."""
        if self._name == name or self._tree.assigned:
            return next((node for node in self.walk() if node._name == name), None)
        offsets, found = self._tree.below(self._at, name)
        return self._nodes([offsets[found.start]])[0] if found else None

    def find_all(self, name: str) -> list["Node"]:
        if self._tree.assigned:
            return [node for node in self.walk() if node._name == name]
        offsets, found = self._tree.below(self._at, name)
        nodes = self._nodes(offsets[found.start : found.stop])
        return [self, *nodes] if self._name == name else nodes

    def transform(self, actions: Mapping[str, Action] | object = None, /, **by_rule: Action) -> Any:
        """Fold the tree from its leaves up: `action(node, values)` gets the values of the node's children.

        Actions are a mapping, an object with a method per rule, or keywords. A rule without one gives its text if it
        has no children, its only child's value, or else the list of their values.
        """
        return self._fold({name: action for name, action in self._actions(actions, by_rule).items() if action})

    def rewrite(self, actions: Mapping[str, Rewriter] | object = None, /, **by_rule: Rewriter) -> Any:
        """This node's text with the nodes of some rules replaced, and all else kept.

        `action(node, text)` gets the node's text with the replacements inside it made, and returns the new text. A
        string in place of an action is the new text.
        """
        chosen, tree = self._actions(actions, by_rule), self._tree
        if tree.assigned:
            return _unflatten(self._flat(), tree.subject).rewrite(chosen)
        kind = str if isinstance(tree.subject, str) else bytes
        edits: list[Edit] = []
        offsets: list[int] = []
        for node in [*self._nodes(tree.closed(self._at, chosen)), self]:
            opened, inside = tree.opened(node._at), []
            while offsets and offsets[-1] >= opened:
                offsets.pop()
                inside.append(edits.pop())
            text = edited(tree.subject, node.start, node.end, _apart(inside[::-1], node.start, node.end))
            if (action := chosen.get(node.name)) is not None:
                try:
                    text = action(node, text) if callable(action) else action
                    if not isinstance(text, kind):
                        raise TypeError(f"the new text must be {kind.__name__}, not {type(text).__name__}")
                except Exception as error:
                    node._note_on(error)
                    raise
            edits.append((node.start, node.end, text))
            offsets.append(node._at)
        return whole(text)

    def _rule_names(self) -> set[str]:
        nodes = self.walk() if self._tree.assigned else [self]
        return {*self._tree.names.values(), *(node.name for node in nodes)}

    def _actions(self, actions: object, by_rule: Mapping[str, Any]) -> dict[str, Any]:
        """The action of each rule that has one."""
        names = self._rule_names()
        if self._tree.knows_every_rule:
            for keyword in by_rule.keys() - names - {"0"}:
                warnings.warn(_no_such_rule(keyword, names), stacklevel=3)
        given = [
            (name, actions.get(name) if isinstance(actions, Mapping) else getattr(actions, name, None))
            for name in names
        ]
        return {name: action for name, action in [*given, *by_rule.items()] if action is not None}

    def _note_on(self, error: Exception) -> None:
        with suppress(AttributeError, TypeError):  # a frozen exception takes no note
            error.add_note(
                f"in the action for {self.name} at line {self.line}, column {self.column}: {self._clipped()}"
            )

    def _fold(self, actions: Mapping[str, Action]) -> Any:
        """`transform`, over the log: its records are in the order in which the actions are due."""
        tree = self._tree
        if tree.assigned:
            return _assigned.fold(self, actions)
        log, first, last = tree.log, tree.opened(self._at), self._at
        by_tag = {tag: actions.get(name) for tag, name in tree.names.items()}
        nodes = iter(self._nodes(tree.closed(last, actions), in_passing=True))
        values: list[Any] = [None]
        origins = [-1]  # for each value, where in the log its node opened; the first of both lists is a guard
        tags, links = log[first + TAG : last : RECORD], log[first + LINK : last : RECORD]
        node = self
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
            node = self
            if self.name in actions:
                return actions[self.name](self, values)
        except Exception as error:
            node._note_on(error)
            raise
        return self.text if not values else values[0] if len(values) == 1 else values

    def _fold_all(self, combine: Callable[["Node", list[T]], T]) -> T:
        result: T = self._fold(dict.fromkeys(self._rule_names(), combine))
        return result

    def to_dict(self) -> dict[str, Any]:
        """Nested dicts of `name`, `start`, `end` and `children`. A leaf also has its `text`."""

        def entry(node: Node, children: list[dict[str, Any]]) -> dict[str, Any]:
            text = {} if children else {"text": node.text}
            return {"name": node.name, "start": node.start, "end": node.end, **text, "children": children}

        return self._fold_all(entry)

    def to_lark(self) -> "lark.Tree[Any]":
        """A `lark.Tree` for each node. A leaf's only child is a token of its text."""
        import lark

        def tree(node: Node, children: list[lark.Tree[Any]]) -> lark.Tree[Any]:
            name = "start" if node is self and node.name == "0" else node.name
            leaf = [] if children else [lark.Token(name.upper(), as_str(node.text), node.start, end_pos=node.end)]
            result: lark.Tree[Any] = lark.Tree(name, [*children, *leaf])
            result.meta.start_pos, result.meta.end_pos, result.meta.empty = node.start, node.end, False
            return result

        return self._fold_all(tree)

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

    def _flat(self) -> Flat:
        nodes, rest = (self.walk(), []) if self._tree.assigned else ([self], self._tree.flat(self._at))
        return [*((node.name, node.start, node.end, len(node.children)) for node in nodes), *rest]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Node):
            return NotImplemented
        if self is other or self.span != other.span:
            return self is other
        flat = self._flat()
        if flat != other._flat():
            return False
        # A node in a lookaround may lie outside its parent.
        start, end = min(entry[1] for entry in flat), max(entry[2] for entry in flat)
        return bool(piece(self._subject, start, end) == piece(other._subject, start, end))

    def __hash__(self) -> int:
        return hash((self.name, self.start, self.end, len(self.children)))

    def __reduce__(self) -> tuple[Any, ...]:
        rules = list(self._tree.names.values()) if self._tree.knows_every_rule else None
        return _unflatten, (self._flat(), whole(self._subject), rules)


def root_of(tree: LoggedTree, above: tuple[str, int, int] | None = None) -> Node:
    """The last node to close; or one over all the nodes, with the name and the span in `above`."""
    root, log = Node(), tree.log
    root._tree, root._children, root._kept = tree, None, None
    root._at = at = len(log) if above else tree.children(len(log))[-1]
    root._name, root._start, root._end = above or (tree.names[log[at + TAG]], log[at + START], log[at + END])
    return root


def _unflatten(flat: Flat, subject: Text, rules: list[str] | None = None) -> Node:
    """Stored pickles name this function. Those of 0.1.0 have no `rules`."""
    return root_of(LoggedTree.from_flat(flat[1:], subject, rules), flat[0][:3])


def _apart(edits: list[Edit], start: int, end: int) -> Iterator[Edit]:
    """The edits within a span, less each that overlaps one before it. Only a lookaround makes others."""
    for edit in sorted(edits, key=lambda edit: edit[0]):
        if start <= edit[0] and edit[1] <= end:
            yield edit
            start = edit[1]


def _no_such_rule(keyword: str, names: Collection[str]) -> str:
    from difflib import get_close_matches

    if keyword.startswith("_"):
        advice = "a rule whose name starts with '_' has no nodes"
    elif near := get_close_matches(keyword, names, 1):
        advice = f"did you mean {near[0]!r}?"
    else:
        advice = f"the rules are: {', '.join(sorted(set(names) - {'0'})) or 'none'}"
    return f"the keyword {keyword!r} names no rule of this tree, so its action is never used; {advice}"


def clipped(subject: Text, start: int, end: int) -> str:
    return repr(piece(subject, start, min(end, start + _SHOWN))) + ("…" if end - start > _SHOWN else "")
