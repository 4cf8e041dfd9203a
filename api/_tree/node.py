"""Parse trees. A node is a view of a record in a log, made when it is asked for.

Nothing here recurses, so a tree may be as deep as its text.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import nullcontext, suppress
from functools import partial
from itertools import chain
from operator import attrgetter
from typing import TYPE_CHECKING, Any, Generic, TypeVar, overload
from weakref import ref

from nestex._subject import Text, Window, piece, stored, window_of
from nestex._tree import assigned as _assigned
from nestex._tree.actions import check_names, chosen_actions, is_plain, is_record
from nestex._tree.family import Ancestry
from nestex._tree.log import Flat, LoggedTree
from nestex.grammar.display import Displayed
from nestex.grammar.errors import ParseError
from nestex.grammar.excerpt import as_str, locate
from nestex.runtime.garbage import collector_paused
from nestex.runtime.program import END, START, TAG

if TYPE_CHECKING:
    import lark
    import typing_extensions

    from nestex._pattern import Pattern

    S = typing_extensions.TypeVar("S", bound=str | bytes, default=Any)  # so that a bare `Node` is still a whole type
else:
    S = TypeVar("S")

T = TypeVar("T")
Action = Callable[["Node", list[Any]], Any]

_SHOWN = 60  # characters of a node's text
_INDENTED = 40  # levels; below them the depth is written as a number, or the output would be quadratic
_AT_ONCE = 256  # nodes that `walk` makes ahead


def _field(slot: str, read: Callable[["Node"], Any] | None = None) -> Any:
    """A field whose assignment the tree learns of."""

    def assign(node: "Node", value: object) -> None:
        setattr(node, slot, value)
        node._tree.assigned[node._at], node._tree.made[node._at] = node, ref(node)

    return property(read or attrgetter(slot), assign)


class Node(Displayed, Generic[S]):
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
    children: tuple["Node[S]", ...] = _field("_children", _made_children)

    @property
    def _subject(self) -> Text:
        return self._tree.subject

    @property
    def _pattern(self) -> "Pattern[Any] | None":
        pattern: Pattern[Any] | None = self._tree.pattern
        return pattern

    @property
    def text(self) -> S:
        subject = self._tree.subject
        if type(subject) is str:
            return subject[self._start : self._end]  # type: ignore[return-value]
        return piece(subject, self._start, self._end)  # type: ignore[no-any-return]

    @property
    def span(self) -> tuple[int, int]:
        return self._start, self._end

    def _place(self, pos: int) -> tuple[int, int]:
        subject = self._tree.subject
        return subject.place(pos) if isinstance(subject, Window) else self._tree.place(pos)

    @property
    def line(self) -> int:
        """The line of `start`, from 1."""
        return self._place(self._start)[0]

    @property
    def column(self) -> int:
        """The column of `start`, from 1."""
        return self._place(self._start)[1]

    @property
    def end_line(self) -> int:
        """The line of `end`, which is just past the last character."""
        return self._place(self._end)[0]

    @property
    def end_column(self) -> int:
        return self._place(self._end)[1]

    @property
    def parent(self) -> "Node[S] | None":
        ancestry: Ancestry = vars(self._tree)["ancestry"]
        return ancestry.parent(self)

    def error(self, message: str) -> ParseError:
        """An error to raise, which shows this node under a message of your own."""
        rules, node = [self._name], self
        while above := node.parent:
            rules.append((node := above)._name)
        window = window_of(self._subject)
        start, end = self._start - window.offset, self._end - window.offset
        error = ParseError(message, window.text, start, (), tuple(rule for rule in rules[::-1] if rule != "0"))
        error.pos, error.line, error.column = self._start, self.line, self.column
        error.excerpt = locate(window.text, start, end).excerpt
        vars(error)["_is_at_node"] = True  # so it needs no note on where it is
        return error

    def __getitem__(self, key: str | int) -> "Node[S]":
        """The first child of that name, or the child at that index."""
        if not isinstance(key, str):
            return self.children[key]
        child = self.get(key)
        if child is None:
            names = ", ".join(dict.fromkeys(child.name for child in self.children)) or "none"
            raise KeyError(f"{self.name} has no child {key!r}; its children: {names}")
        return child

    def get(self, name: str) -> "Node[S] | None":
        """The first child of that name, if any."""
        return next((child for child in self.children if child._name == name), None)

    def __contains__(self, name: object) -> bool:
        return any(name in (child.name, child) for child in self.children)

    def __iter__(self) -> Iterator["Node[S]"]:
        return iter(self.children)

    def __len__(self) -> int:
        return len(self.children)

    def __bool__(self) -> bool:
        return True

    def walk(self) -> Iterator["Node[S]"]:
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

    def find(self, name: str) -> "Node[S] | None":
        """The first node of that rule in `walk` order, if any."""
        if self._name == name or self._tree.assigned:
            found = next((node for node in self.walk() if node._name == name), None)
        else:
            offsets, below = self._tree.below(self._at, name)
            found = self._nodes([offsets[below.start]])[0] if below else None
        if found is None:
            check_names(self, [name])
        return found

    def find_all(self, name: str, *more: str) -> list["Node[S]"]:
        """The nodes of those rules, in `walk` order."""
        names, tree = {name, *more}, self._tree
        if tree.assigned:
            nodes = [node for node in self.walk() if node._name in names]
        else:
            each = (tree.below(self._at, rule) for rule in names)
            offsets = [*chain.from_iterable(ordered[found.start : found.stop] for ordered, found in each)]
            if more:
                offsets.sort(key=lambda at: (tree.opened(at), -at))
            nodes = [self] * (self._name in names) + self._nodes(offsets)
        if more or not nodes:
            check_names(self, names)
        return nodes

    @overload
    def transform(self, actions: type[T], /, **by_rule: Callable[..., Any]) -> T | Any: ...
    @overload
    def transform(self, actions: object = None, /, **by_rule: Callable[..., Any]) -> Any: ...
    def transform(self, actions: object = None, /, **by_rule: Callable[..., Any]) -> Any:
        """Fold the tree from its leaves up: `action(node, values)` gets the values of the node's children.

        Actions are a mapping, an object with a method per rule, or keywords. A rule without one gives its text if it
        has no children, its only child's value, or else the list of their values.

        An action's keyword-only parameters, and the fields of a dataclass that stands for an action, take the values
        by rule name. A dataclass in place of `actions` is built from this node.
        """
        target = actions if isinstance(actions, type) and is_record(actions) else None
        chosen = {
            name: each for name, each in chosen_actions(self, None if target else actions, by_rule).items() if each
        }
        if not target and all(map(is_plain, chosen.values())):
            return self._fold(chosen)
        from nestex._tree.typed import Builder

        builder = Builder(self, chosen)
        value = self._fold({name: builder.adapted(action) for name, action in chosen.items()})
        return builder.built(self, target) if target else value

    def rewrite(self, actions: object = None, /, **by_rule: "Callable[[Node[S], S], S] | S") -> S:
        """This node's text with the nodes of some rules replaced, and all else kept.

        `action(node, text)` gets the node's text with the replacements inside it made, and returns the new text. A
        string in place of an action is the new text.
        """
        from nestex._tree.folding import rewritten

        chosen = chosen_actions(self, actions, by_rule)
        text: S = rewritten(_unflatten(self._flat(), self._subject) if self._tree.assigned else self, chosen)
        return text

    def _rule_names(self) -> set[str]:
        nodes = self.walk() if self._tree.assigned else [self]
        return {*self._tree.names.values(), *(node.name for node in nodes)}

    def _note_on(self, error: Exception) -> None:
        with suppress(AttributeError, TypeError):  # a frozen exception takes no note
            if not hasattr(error, "_is_at_node"):
                place = f"line {self.line}, column {self.column}"
                error.add_note(f"in the action for {self.name} at {place}: {self._clipped()}")

    def _fold(self, actions: Mapping[str, Action]) -> Any:
        from nestex._tree.folding import fold

        return (_assigned.fold if self._tree.assigned else fold)(self, actions)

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
        return _unflatten, (self._flat(), stored(self._subject), rules)

    def _repr_html_(self) -> str | None:
        """The view needs the whole text, which a stream does not keep."""
        return None if isinstance(self._subject, Window) else super()._repr_html_()


def root_of(tree: LoggedTree, above: tuple[str, int, int] | None = None) -> Node:
    """The last node to close; or one over all the nodes, with the name and the span in `above`."""
    root, log = Node(), tree.log
    root._tree, root._children, root._kept = tree, None, None
    root._at = at = len(log) if above else tree.children(len(log))[-1]
    root._name, root._start, root._end = above or (tree.names[log[at + TAG]], log[at + START], log[at + END])
    if "ancestry" not in vars(tree):
        vars(tree)["ancestry"] = Ancestry(root, partial(root_of, above=above))
    return root


def _unflatten(flat: Flat, subject: Text, rules: list[str] | None = None) -> Node:
    """Stored pickles name this function. Those of 0.1.0 have no `rules`."""
    return root_of(LoggedTree.from_flat(flat[1:], subject, rules), flat[0][:3])


def clipped(subject: Text, start: int, end: int) -> str:
    return repr(piece(subject, start, min(end, start + _SHOWN))) + ("…" if end - start > _SHOWN else "")
