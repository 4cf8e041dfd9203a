"""The combinator graph: what a pattern means, with its flavor already turned into properties of nodes.

Nodes are immutable and hash by identity, so that a pass can key a table by them; `same` compares them.
A node may have several parents. Cycles exist only through `Call`, which names a rule by its group number.
A bytes pattern has the same graph as its Latin-1 text.
"""

from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from enum import Enum
from functools import lru_cache
from operator import eq
from typing import Any, ClassVar, Self, TypeVar, dataclass_transform

from nestex.grammar.characters.charset import NOTHING, CharSet
from nestex.grammar.characters.folding import Folding
from nestex.grammar.display import Displayed
from nestex.grammar.errors import Span
from nestex.grammar.record import make_record

T = TypeVar("T")


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(field,))
def node(cls: type[T]) -> type[T]:
    """Declares a kind of node. Its children are its fields of type `Expr` or `tuple[Expr, ...]`."""
    kind: Any = cls
    make_record(kind)
    base = kind.__mro__[-2]
    kind._child_fields = tuple((f.name, f.type is not base) for f in fields(kind) if f.type in (base, tuple[base, ...]))  # type: ignore[valid-type]
    kind._own_fields = tuple(
        (f.name, f.default) for f in fields(kind) if f.name != "span" and f.name not in dict(kind._child_fields)
    )
    listed = ", ".join("*" * many + name for name, many in kind._child_fields)
    kind._derived = (
        {"children": listed[1:] if listed[:1] == "*" and "," not in listed else f"({listed},)"} if listed else {}
    )
    return cls


@node
class Expr:
    """A node. `span` is its place in the graph's texts, if it has one: see `Graph.place`."""

    span: Span | None = field(default=None, kw_only=True)
    _child_fields: ClassVar[tuple[tuple[str, bool], ...]]  # with whether the field holds several
    _own_fields: ClassVar[tuple[tuple[str, object], ...]]  # with the default
    children: ClassVar[tuple["Expr", ...]] = ()  # each node with such fields has its own

    def with_children(self, children: Iterable["Expr"]) -> Self:
        """This node over other children, given in the order of `children`."""
        children = tuple(children)
        if children == self.children:
            return self
        changed = object.__new__(type(self))
        state = changed.__dict__
        state.update(self.__dict__, children=children)
        for index, (name, many) in enumerate(self._child_fields):
            state[name] = children[index:] if many else children[index]
        return changed

    def properties(self) -> dict[str, Any]:
        """The fields that are neither children, nor the span, nor at their default."""
        return {name: value for name, default in self._own_fields if (value := getattr(self, name)) != default}

    def label(self) -> str:
        """This node alone, on one line."""
        shown = (
            f"{name}={value.name if isinstance(value, Enum) else value if isinstance(value, CharSet) else repr(value)}"
            for name, value in self.properties().items()
        )
        return " ".join([type(self).__name__, *shown])

    def __repr__(self) -> str:
        return outline(self)


@node
class Text(Expr):
    """A literal, never empty. If it is caseless, `cases` holds the set that each of its characters matches."""

    text: str
    cases: tuple[CharSet, ...] = ()

    @property
    def sets(self) -> tuple[CharSet, ...]:
        return self.sets_of(len(self.text))

    @property
    def first(self) -> CharSet:
        return self.cases[0] if self.cases else _only(self.text[0])

    def sets_of(self, length: int) -> tuple[CharSet, ...]:
        """The sets of the first few characters."""
        return self.cases[:length] or tuple(map(_only, self.text[:length]))


@lru_cache(maxsize=1024)
def _only(character: str) -> CharSet:
    return CharSet.of(character)


@node
class Chars(Expr):
    """One character of a set."""

    chars: CharSet


def sets_of(expr: Expr) -> tuple[CharSet, ...]:
    """What a leaf consumes."""
    return expr.sets if isinstance(expr, Text) else (expr.chars,) if isinstance(expr, Chars) else ()


class Position(Enum):
    TEXT_START = "at the start of the text"
    TEXT_END = "at the end of the text"
    FINAL_NEWLINE = "at the end of the text, or before one of `chars` that ends it"
    SEARCH_START = "where the search began"
    LINE_START = "at the start of the text, or after one of `chars`"
    INNER_LINE_START = "at the start of the text, or after one of `chars` that does not end it"
    LINE_END = "at the end of the text, or before one of `chars`"
    BOUNDARY = "with one of `chars` on exactly one side"
    NOT_BOUNDARY = "with one of `chars` on both sides or neither"


@node
class Anchor(Expr):
    """A test of the position. `chars` are the newlines or the word characters that it speaks of."""

    position: Position
    chars: CharSet = NOTHING


@node
class Sequence(Expr):
    """Each item in turn. With no items it matches the empty string."""

    items: tuple[Expr, ...]


@node
class Choice(Expr):
    """The first option that lets the rest match. With no options it fails."""

    options: tuple[Expr, ...]


@node
class Token(Sequence):
    """In a `folded` graph: a token that has no name.

    No `word` character may follow a keyword; or, if there is a `group`, nothing that this rule matches.
    """

    word: CharSet = NOTHING
    group: int | None = None


@node
class Keywords(Expr):
    """In a `folded` graph: any one of the `texts`, as a keyword. `word` and `group` are as for a `Token`."""

    texts: tuple[Text, ...]
    word: CharSet
    group: int | None = None


@node
class Missing(Choice):
    """In a `folded` graph: what the grammar leaves undefined. It is an error if the start can reach it."""

    message: str
    hint: str


@node
class Repeat(Expr):
    """`body` from `min` to `max` times. A possessive repeat is an `Atomic` around a greedy one.

    Once `min` is reached, an empty iteration is the last one: always if `max` is None, else if `stops_on_empty`.
    An iteration that changes one of the `watched` groups does not count as empty.
    With `shared_counter` all levels of recursion count together, and only an entry outside any call starts from 0.
    If it also `recounts`, every entry does, and the count falls to 0 when a call in `body` returns into another call.
    The groups in `unsets` lose their captures on entry, which shows if there is no iteration.
    """

    body: Expr
    min: int
    max: int | None
    greedy: bool = True
    stops_on_empty: bool = False
    watched: tuple[int, ...] = ()
    shared_counter: bool = False
    unsets: tuple[int, ...] = ()
    recounts: bool = False


@node
class Atomic(Expr):
    """The first match of `body`, never re-entered."""

    body: Expr


@node
class Capture(Expr):
    """Sets `group` when `body` has matched.

    With `clears` the group is unset while `body` runs. With `deepens` the group counts as a level of recursion,
    as a call does, and its own capture belongs to that deeper level. It fails if that is past `max_depth`.
    """

    group: int
    body: Expr
    clears: bool = False
    deepens: bool = False
    max_depth: int | None = None


@node
class Balance(Expr):
    """Matches `body`, then pops the last capture of `popped` or fails. `group` captures the text between the two."""

    popped: int
    group: int | None
    body: Expr


class OnLoop(Enum):
    """What a call does at the position where the innermost open call of the same rule began."""

    ERROR = "raises InfiniteRecursionError"
    ERROR_IF_STALLED = "raises it unless the matcher has looked further into the text since then"
    ERROR_IF_ENDLESS = "raises it once more calls are open there than characters are left"
    FAIL = "fails"


@node
class Call(Expr):
    """Matches the body of the rule of `group`, one level of recursion deeper.

    On return every group but those in `returns` gets back its earlier value. With `keeps` none does, and the call
    captures into `group`, as `Capture` does with `clears` as given. With `isolates` the callee starts with every
    group unset. With `fenced` a backtracking verb inside fails this call, not the whole attempt, and a call that
    ends by ACCEPT is never re-entered. It fails if it would be more than `max_depth` levels deep.
    """

    group: int
    atomic: bool = False
    keeps: bool = False
    clears: bool = False
    returns: tuple[int, ...] = ()
    isolates: bool = False
    fenced: bool = False
    on_loop: OnLoop = OnLoop.ERROR
    max_depth: int | None = None


@node
class Backref(Expr):
    """The text of the first of `groups` that is set; it fails if none is.

    With `level`, it reads instead the latest capture made that many levels of recursion deeper than here.
    """

    groups: tuple[int, ...]
    folding: Folding | None = None
    level: int | None = None


class Behind(Enum):
    """How a lookbehind finds its match. The ways differ in what they capture and in what atomic parts do."""

    BY_OPTION = "each option of a top-level Choice in turn, forwards, from its furthest possible start"
    LONGEST_FIRST = "forwards, from the furthest possible start"
    SHORTEST_FIRST = "forwards, from the nearest possible start"
    BACKWARDS = "from right to left"


@node
class Look(Expr):
    """Lookahead, or lookbehind if `behind` is given. `fenced` is as for `Call`."""

    body: Expr
    behind: Behind | None = None
    negated: bool = False
    atomic: bool = True
    fenced: bool = False


@node
class IsSet(Expr):
    """Holds if one of `groups` is set. `level` is as for `Backref`."""

    groups: tuple[int, ...]
    level: int | None = None


@node
class InCall(Expr):
    """Holds if the innermost open call is to one of `groups`; with no groups, if any call is open."""

    groups: tuple[int, ...] = ()


@node
class Conditional(Expr):
    """`yes` if `test` (a `Look`, an `IsSet` or an `InCall`) holds, otherwise `no`."""

    test: Expr
    yes: Expr
    no: Expr


class Action(Enum):
    KEEP = "the reported match starts here"
    ACCEPT = "ends the innermost lookaround, call or match with success, closing its open groups"
    MARK = "gives this position a name for SKIP"
    LAST_START = "whatever happens next, no later start is tried"
    THEN = "backtracked into, it fails the current option of the innermost Choice"
    PRUNE = "backtracked into, it fails this attempt"
    SKIP = "as PRUNE, and the next attempt starts here, or at the named MARK (ignored if there is none)"
    COMMIT = "as PRUNE, and no later start is tried"
    RIGHT = "in a `folded` graph: this option's operator groups to the right"
    SAME = "in a `folded` graph: it binds as the one before it does"


BINDINGS = (Action.RIGHT, Action.SAME)


@node
class Verb(Expr):
    """Steers the matcher and consumes nothing."""

    action: Action
    name: str = ""


def ends_at_end(root: Expr) -> bool:
    """Whether every match ends at the end of the text. Calls are not followed."""
    last = root
    while isinstance(last, Sequence) and (
        items := [i for i in last.items if i.children or not isinstance(i, Sequence)]
    ):
        last = items[-1]
    return isinstance(last, Anchor) and last.position is Position.TEXT_END and not any(map(is_accept, descend(root)))


def is_accept(expr: Expr) -> bool:
    return isinstance(expr, Verb) and expr.action is Action.ACCEPT


@node
class Absent(Expr):
    """The longest run of text, then each shorter one, that holds no match of `body`."""

    body: Expr


@dataclass(frozen=True, eq=False)
class Rule:
    """What a call to `group` matches. A rule that is `defined` is only declared, in DEFINE or under `{0}`.

    In a `folded` graph, `skip` is the rule that is passed over before this one's tokens, if any. Left recursion has a
    meaning if the rule `nests`, and the order of its options is a precedence if it also `ranks`.
    """

    group: int
    name: str | None
    body: Expr
    defined: bool = False
    span: Span | None = None
    token: bool = False
    skip: int = 0
    nests: bool = False
    ranks: bool = False

    @property
    def title(self) -> str:
        return self.name or str(self.group)

    @property
    def is_skipping(self) -> bool:
        """Whether it is the loop that `unfold/` makes of a `_skip`."""
        return self.token and self.title.endswith("skip_all")

    @property
    def hidden(self) -> bool:
        """Whether trees and errors leave it out."""
        return self.title.startswith("_") or "._" in self.title


@dataclass(frozen=True, eq=False, repr=False)
class Graph(Displayed):
    """A whole pattern.

    `rules` has an entry for each group that is named, called or `defined`; group 0 is the pattern as a call sees it.
    A group that also stands in line is a `Capture` over the same body. Definitions leave nothing where they stood.
    `names` maps a name to its groups, in the order written. `precondition` consumes nothing and is tested before each
    attempt: it carries an engine's own shortcuts where they show, as they do beside verbs and left recursion.
    `pieces` are the sources of the graphs that were linked into this one.
    A `folded` graph is a grammar as it was written, which only runs as `unfold/` rewrites it. `skip` is as for a rule.
    """

    start: Expr
    rules: Mapping[int, Rule]
    groups: int
    names: Mapping[str, tuple[int, ...]]
    source: str | None = None
    precondition: Expr | None = None
    pieces: tuple[str, ...] = ()
    folded: bool = False
    skip: int = 0
    _view = "graph_html"

    @property
    def texts(self) -> tuple[str, ...]:
        return self.pieces if self.source is None else (self.source, *self.pieces)

    def place(self, span: Span | None) -> tuple[str | None, Span | None]:
        """The text that a span is in, and its place there. Spans count through all the `texts`, one apart."""
        for text in self.texts:
            if span and span[0] <= len(text):
                return text, span
            span = span and (span[0] - len(text) - 1, span[1] - len(text) - 1)
        return self.source, None

    def nodes(self) -> Iterator[Expr]:
        """Every node of the start and of the rules, once."""
        return descend(self.start, *(rule.body for rule in self.rules.values()))

    def rebuilt(self, rewrite: Callable[[Expr, Expr], Expr], known: dict[Expr, Expr]) -> Self:
        """With the start and every rule `rebuilt`."""
        rules = {group: replace(rule, body=rebuilt(rule.body, rewrite, known)) for group, rule in self.rules.items()}
        return replace(self, start=rebuilt(self.start, rewrite, known), rules=rules)

    def __repr__(self) -> str:
        parts = [("start", self.start), *((f"rule {rule.title}", rule.body) for rule in self.rules.values())]
        return "\n".join(f"{title}:\n{outline(body, 1)}" for title, body in parts)


def descend(*roots: Expr) -> Iterator[Expr]:
    """The roots and all below them, parents first, each once. Calls are not followed."""
    pending, seen = list(reversed(roots)), set()
    while pending:
        expr = pending.pop()
        if expr not in seen:
            seen.add(expr)
            yield expr
            pending += expr.children[::-1]


def bottom_up(root: Expr, known: Container[Expr]) -> Iterator[Expr]:
    """The nodes that are not `known`, children first. The caller makes each known before it asks for the next."""
    pending = [root]
    while pending:
        expr = pending[-1]
        if expr in known:
            pending.pop()
        elif waiting := [child for child in expr.children if child not in known]:
            pending += reversed(waiting)
        else:
            yield pending.pop()


def rebuilt(root: Expr, rewrite: Callable[[Expr, Expr], Expr], known: dict[Expr, Expr]) -> Expr:
    """Each node that is not `known` becomes `rewrite(node, node over its new children)`, and is then known."""
    for expr in bottom_up(root, known):
        known[expr] = rewrite(expr, expr.with_children(map(known.__getitem__, expr.children)))
    return known[root]


def shape(root: Expr) -> tuple[object, ...]:
    """A hashable value that is equal for nodes which differ only in their spans."""
    return tuple(_shape(root))


def _shape(root: Expr) -> Iterator[object]:
    """No shape begins another."""
    pending = [root]
    while pending:
        expr = pending.pop()
        yield type(expr), len(expr.children), *((name, _compared(value)) for name, value in expr.properties().items())
        pending += expr.children


def _compared(value: Any) -> object:
    """A plan's node may hold the graph's node that it came from; only a shared counter makes that one unique."""
    is_copy = isinstance(value, Expr) and not (isinstance(value, Repeat) and value.shared_counter)
    return tuple(value.properties().items()) if is_copy else value


def same(left: Expr, right: Expr) -> bool:
    """Whether two nodes have one shape. It stops at the first difference, so long sequences stay cheap."""
    return type(left) is type(right) and all(map(eq, _shape(left), _shape(right)))


def outline(root: Expr, depth: int = 0) -> str:
    """The node and all below it, one a line."""
    pending, lines = [(root, depth)], []
    while pending:
        expr, depth = pending.pop()
        lines.append("  " * depth + expr.label())
        pending.extend((child, depth + 1) for child in reversed(expr.children))
    return "\n".join(lines)
