"""The typed syntax tree: what was typed, and where.

A node's `span` indexes the pattern, and its `mode` holds the flags in force there. Comments, free-spacing and the
markers `\\Q` and `\\E` lie between nodes and are listed in `Regex.trivia`. Nodes hash by identity.
Group numbers are not here: `translator.build.groups` assigns them and resolves each `Reference`.
"""

from collections.abc import Iterator
from dataclasses import field, fields
from enum import Enum
from typing import NamedTuple, TypeVar, dataclass_transform

from nestex.grammar.errors import Span
from nestex.grammar.lazy import cached_property
from nestex.grammar.modes import Mode
from nestex.grammar.record import make_record

T = TypeVar("T")


@dataclass_transform(frozen_default=True, eq_default=False, field_specifiers=(field,))
def _node(cls: type[T]) -> type[T]:
    make_record(cls)
    return cls


@_node
class Node:
    span: Span
    mode: Mode = field(repr=False)

    @property
    def children(self) -> tuple["Node", ...]:
        return ()

    def __repr__(self) -> str:
        shown = (f"{own.name}={getattr(self, own.name)!r}" for own in fields(self) if own.repr)
        return f"{type(self).__name__}({', '.join(shown)})"


@_node
class Literal(Node):
    """A run of plain characters, or what one escape stands for. `quoted` is one character inside `\\Q…\\E`.

    In a class it is one character, and so is the body of a repeat, unless that is a named sequence.
    """

    text: str
    quoted: bool = False


class SetKind(Enum):
    DIGIT = "digit"
    WORD = "word"
    SPACE = "space"
    HORIZONTAL_SPACE = "horizontal space"
    VERTICAL_SPACE = "vertical space"
    HEX_DIGIT = "hexadecimal digit"
    LOWER = "lower"
    UPPER = "upper"


@_node
class Shorthand(Node):
    """`\\d` and its kin."""

    kind: SetKind
    negated: bool


@_node
class Property(Node):
    """`\\p{name}`."""

    name: str
    negated: bool


@_node
class Posix(Node):
    """`[:name:]`, in a class."""

    name: str
    negated: bool


@_node
class Range(Node):
    """`a-z` in a class. An escape for a code point past Unicode's last is one too, in a class or not.

    With `of_bytes` it runs to a byte that is no character in UTF-8, as `[\\x00-\\xff]` does in Oniguruma.
    """

    low: int
    high: int
    of_bytes: bool = False


@_node
class CharClass(Node):
    """The union of `items`. It is a pair of brackets if `bracketed`, otherwise an operand of a `SetOperation`."""

    items: tuple[Node, ...]
    negated: bool = False
    bracketed: bool = True

    @property
    def children(self) -> tuple[Node, ...]:
        return self.items


class Operator(Enum):
    UNION = "|"
    INTERSECTION = "&"
    DIFFERENCE = "-"
    SYMMETRIC_DIFFERENCE = "^"


@_node
class SetOperation(Node):
    operator: Operator
    left: Node
    right: Node

    @property
    def children(self) -> tuple[Node, ...]:
        return self.left, self.right


@_node
class _Enclosing(Node):
    body: Node

    @property
    def children(self) -> tuple[Node, ...]:
        return (self.body,)


@_node
class ExtendedClass(_Enclosing):
    """`(?[…])`."""


class SymbolKind(Enum):
    DOT = "any character, but a newline only under DOTALL"
    NOT_NEWLINE = "any character but a newline"
    ANY = "any character"
    LINE_BREAK = "a line break, which may be CR LF"
    GRAPHEME = "an extended grapheme cluster"
    KEEP = "the reported match starts here"


@_node
class Symbol(Node):
    kind: SymbolKind


class AnchorKind(Enum):
    CARET = "the start of the text, or of a line under MULTILINE"
    DOLLAR = "as FINAL_NEWLINE, or the end of a line under MULTILINE"
    TEXT_START = "the start of the text"
    TEXT_END = "the end of the text"
    FINAL_NEWLINE = "the end of the text, or before a newline that ends it"
    FINAL_NEWLINES = "before any number of newlines that end the text"
    SEARCH_START = "where the search began"
    BOUNDARY = "a word boundary"
    NOT_BOUNDARY = "no word boundary"
    WORD_START = "the start of a word"
    WORD_END = "the end of a word"
    INNER_NOT_BOUNDARY = "no word boundary, and neither end of the text"
    GRAPHEME_BOUNDARY = "between two grapheme clusters; under WORD_SEGMENTS, between two of Unicode's words"
    NOT_GRAPHEME_BOUNDARY = "anywhere else"
    SEGMENT_BOUNDARY = "as GRAPHEME_BOUNDARY, but never in an empty text or, for words, within white space"
    NOT_SEGMENT_BOUNDARY = "anywhere but there"


@_node
class Anchor(Node):
    kind: AnchorKind


@_node
class Sequence(Node):
    items: tuple[Node, ...]

    @property
    def children(self) -> tuple[Node, ...]:
        return self.items


@_node
class Alternation(Node):
    """The body of the pattern or of a group, even if it has only one option."""

    options: tuple[Sequence, ...]

    @property
    def children(self) -> tuple[Node, ...]:
        return self.options


class Greed(Enum):
    """What follows a quantifier. Under `Mode.UNGREEDY` the first two swap meanings."""

    GREEDY = ""
    LAZY = "?"
    POSSESSIVE = "+"


@_node
class Repeat(_Enclosing):
    """`min` exceeds `max` only in a flavor where such a repeat is valid and never matches."""

    min: int
    max: int | None
    greed: Greed
    quantifier: Span


@_node
class Reference(Node):
    """A group's name or number. A `relative` number counts from here; `level` is the N of `\\k<name+N>`."""

    target: str | int
    relative: bool = False
    level: int | None = None


class GroupKind(Enum):
    CAPTURE = "capturing group"
    PLAIN = "non-capturing group"
    FLAGS = "group with flags"
    FLAGS_TO_END = "flags that enclose the rest of their group, later options included, with no parenthesis to close"
    ATOMIC = "atomic group"
    BRANCH_RESET = "branch reset group"
    LOOKAHEAD = "lookahead"
    LOOKBEHIND = "lookbehind"
    ABSENT = "absent operator"
    ABSENT_RANGE = "absent expression (?~|absent|body), stopper (?~|absent) or, if empty, the end of a stopper"


LOOKAROUNDS = (GroupKind.LOOKAHEAD, GroupKind.LOOKBEHIND)


@_node
class Group(Node):
    """`opening` is all that stands before the body, and `body.mode` the flags in force after it.

    `negated` and `atomic` describe a lookaround. `popped` makes a balancing group, which captures only if named.
    """

    kind: GroupKind
    opening: Span
    body: Alternation
    name: str | None = None
    popped: Reference | None = None
    negated: bool = False
    atomic: bool = True

    @property
    def children(self) -> tuple[Node, ...]:
        return (self.body,)


@_node
class SetFlags(Node):
    """`(?i)`. Its `mode` is the one in force after it."""


@_node
class Backref(Node):
    reference: Reference


class Spelling(Enum):
    PERL = "(?1), (?R) and (?&name)"
    PYTHON = "(?P>name)"
    RUBY = "\\g<1> and \\g<name>"


@_node
class Call(Node):
    """The whole pattern is group 0. `returns` lists the groups whose captures outlive the call."""

    reference: Reference
    spelling: Spelling
    returns: tuple[Reference, ...] = ()


class TestKind(Enum):
    GROUP = "the group is set"
    BARE_NAME = "the group is set; if there is no such group, the name is R, R1 or, in .NET, text to look ahead for"
    IN_CALL = "the innermost call is to the group; with no group, some call is open"
    DEFINE = "never: the groups inside are only declared"
    TOKENS = "never: the groups inside are only declared, as tokens"
    TRUE = "always: the engine's version is as asked"
    FALSE = "never: the engine's version is not as asked"


DECLARING = (TestKind.DEFINE, TestKind.TOKENS)


@_node
class Test(Node):
    """A condition that is not a pattern. Its span is the conditional's whole opening, such as `(?(1)`."""

    kind: TestKind
    reference: Reference | None = None


@_node
class Conditional(Node):
    """`test` is a `Test`, a lookaround, or any group where the flavor allows that. The first option is for "yes"."""

    test: Node
    body: Alternation

    @property
    def borrows_options(self) -> bool:
        """Whether `body` is that of a group inside, which the flavor sees through."""
        return self.body.span[1] + 1 < self.span[1]

    @property
    def children(self) -> tuple[Node, ...]:
        return self.test, self.body


@_node
class Verb(Node):
    """`(*NAME:argument)`, with `(*F)` named FAIL and `(*:argument)` named MARK."""

    name: str
    argument: str = ""


class Trivia(NamedTuple):
    """Text that matches nothing. `kind` is its terminal in regex.lark, such as COMMENT, SPACE or SETTING."""

    kind: str
    span: Span


@_node
class Regex:
    """A parsed pattern. `settings` are the names of its leading `(*UCP)` and the like, in order."""

    pattern: str
    body: Alternation
    settings: tuple[str, ...]
    trivia: tuple[Trivia, ...]

    @cached_property
    def structure(self) -> list[Node]:
        """Every node in the order written, but for literals and what is inside classes."""
        pending: list[Node] = [self.body]
        found = []
        while pending:
            node = pending.pop()
            kind = type(node)
            if kind is not Literal:
                found.append(node)
                if kind is not CharClass:
                    pending += node.children[::-1]
        return found


def descend(root: Node) -> Iterator[Node]:
    """The node and all below it, in the order written."""
    pending = [root]
    while pending:
        node = pending.pop()
        yield node
        pending.extend(reversed(node.children))
