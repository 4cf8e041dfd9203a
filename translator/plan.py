"""A plan: the graph rewritten for one purpose, with what was proved about it written on its nodes."""

from dataclasses import dataclass
from enum import Enum, Flag, auto
from typing import NamedTuple

from nestex.grammar.characters.charset import ANY, NOTHING, CharSet
from nestex.translator import graph as g
from nestex.translator.graph import Expr, node


class Optimization(Flag):
    """Each can be switched off alone. None changes a span, a capture, a tree or the place of an error."""

    CAPTURES = auto()  # inside a restoring call, set and save only the groups that the pattern reads
    MERGE = auto()  # join neighbouring one-character options; match `x (?:, x)*` with one copy of x
    INLINE = auto()  # put small rules, and rules called once, in line
    FACTOR = auto()  # match a shared beginning of alternatives once
    COVER = auto()  # drop the ways that an earlier way covers
    RUNS = auto()  # scan repeats of one character in bulk
    PREDICT = auto()  # let the next character decide choices
    SECOND = auto()  # and the one after it, where that helps
    UNWRAP = auto()  # drop atomic groups that leave no choice to forget
    STARTS = auto()  # skip the starts at which a search cannot succeed
    SWEEP = auto()  # during a run, forget the choices and starts that a sweep finds dead


EVERY_OPTIMIZATION = ~Optimization(0)
NO_OPTIMIZATION = Optimization(0)


class Purpose(Enum):
    """What a run yields beyond its spans. Each purpose has a program of its own, so a plain match pays for none."""

    MATCH = "nothing"
    RECORD = "a log of every group on the successful path"
    EXPLAIN = "the furthest failure"
    OBSERVE = "every event, as it happens"


class Goal(NamedTuple):
    """With `whole`, a match must reach the end of the subject. With `partial`, so does wanting more than it has."""

    purpose: Purpose = Purpose.MATCH
    whole: bool = False
    partial: bool = False
    only_nodes: bool = False  # record only the groups that a tree shows


class Prefixes(NamedTuple):
    """The texts that begin with one of `chars`, or with a character from each set of one of the `pairs`."""

    chars: CharSet = NOTHING
    pairs: tuple[tuple[CharSet, CharSet], ...] = ()


Table = tuple[tuple[Prefixes, int], ...]


@dataclass(frozen=True)
class Decision:
    """Which options are worth trying, by the text ahead. A table's last entry takes every other text."""

    first: Table
    contested: tuple[Prefixes, ...]  # by option: where a later option may be needed
    fallback: tuple[Table, ...]  # by option: which one that is


@node
class Invoke(Expr):
    """A bare call of a routine, which is a version of the rule of `group`."""

    routine: int
    group: int = 0


@node
class Frame(Expr):
    """The bookkeeping around a call; with no call, a level or `cleared`. `guarded` calls are checked for progress."""

    body: Expr
    call: g.Call | None
    saved: tuple[int, ...] = ()
    cleared: tuple[int, ...] = ()
    guarded: bool = False
    max_depth: int | None = None


@node
class FromBehind(Expr):
    """Steps back from `min` to `max` characters and matches `body` forwards, to end exactly here."""

    body: Expr
    min: int
    max: int | None
    nearest_first: bool


@node
class Scope(Expr):
    """The extent of a group, in line or called, for purposes that report it."""

    body: Expr
    group: int


@node
class Dispatch(Expr):
    """A choice. Without a decision every option is tried."""

    options: tuple[Expr, ...]
    decision: Decision | None = None


@node
class Loop(Expr):
    """A repeat. `separator` runs between iterations; only a loop of one or more has one that is not empty.

    The decision's options are entering and leaving, in order of preference. Characters in `skip` are whole iterations
    that leave no choice. A loop that `commits` is all of an atomic group, so each iteration may forget its choices.
    """

    body: Expr
    separator: Expr
    repeat: g.Repeat
    min: int
    max: int | None
    checks_empty: bool
    decision: Decision | None = None
    skip: CharSet = NOTHING
    commits: bool = False
    covered: CharSet = NOTHING  # before these, the second option is of no use

    @property
    def plain(self) -> bool:
        """Whether it needs no counter."""
        return self.min <= 1 and self.max in (1, None) and not self.repeat.shared_counter

    @property
    def watched(self) -> tuple[int, ...]:
        """The groups whose change can matter. Each is state that a proof must tell apart."""
        return self.repeat.watched if self.checks_empty else ()

    @property
    def separated(self) -> bool:
        return not isinstance(self.separator, g.Sequence) or bool(self.separator.items)

    @property
    def open_ended(self) -> bool:
        """Whether it is just a star or a plus."""
        return self.plain and self.max is None and not self.separated and not self.watched


@node
class Run(Expr):
    """A greedy repeat of one character. It gives back only as far as a character in `retreat`."""

    chars: CharSet
    min: int
    max: int | None
    element: g.Text | g.Chars  # as written, for error messages
    retreat: CharSet = ANY


@node
class Words(Expr):
    """The one of `words` that stands here, once `fold` has mapped the text. None of them begins another."""

    words: tuple[str, ...]
    fold: tuple[tuple[int, int], ...]
    chars: CharSet  # with which they begin


@node
class OnlyBefore(Expr):
    """Runs `body` if the next character is in `chars`; elsewhere it would succeed and do nothing."""

    body: Expr
    chars: CharSet


@node
class RanOut(Expr):
    """Ends the whole match with success at the end of the text, or where the rest of the text begins `reference`."""

    reference: g.Backref | None = None


@node
class Unless(Expr):
    """Says that before one of `chars` an earlier option covers this one, so that it may as well fail."""

    chars: CharSet


@dataclass(frozen=True)
class Routine:
    """One version of a rule. Routine 0 is the start."""

    body: Expr
    backward: bool = False


@dataclass(frozen=True)
class Needs:
    """The state that a pattern's rarer features need, so that other patterns do not keep it."""

    read: frozenset[int] = frozenset()  # groups whose value steers the match
    only_watched: frozenset[int] = frozenset()  # those of them that matter only as set here or set earlier
    stacked: frozenset[int] = frozenset()  # groups whose earlier captures can be read
    levels: bool = False
    limits_depth: bool = False
    current_call: bool = False
    reach: bool = False
    actions: frozenset[g.Action] = frozenset()
    marks: tuple[str, ...] = ()
    loops: bool = False  # some call is guarded
    ends_in_look: bool = False  # the match may end inside a lookaround

    @property
    def steered(self) -> bool:
        """Whether a path that fails may still change the outcome."""
        return self.loops or self.ends_in_look or bool(self.actions - {g.Action.KEEP})


@dataclass(frozen=True)
class Plan:
    graph: g.Graph
    goal: Goal
    needs: Needs
    routines: dict[int, Routine]
    size: int = 0  # nodes, before any optimization
    anchored: bool = False  # only the first start can succeed
    starts: CharSet = ANY  # a match begins at one of these, or at the end
    prefix: tuple[CharSet, ...] = ()  # and with a character of each of these
    required: CharSet = ANY  # worth looking for before a search, for a match holds one of these
    subsumed: CharSet = NOTHING  # a failed attempt has also tried each start in the run of these that it began in


EMPTY = g.Sequence(())


def one_character(expr: Expr) -> CharSet | None:
    """The set that a node matches, if it matches exactly one character and does nothing else."""
    if isinstance(expr, g.Chars):
        return expr.chars
    return expr.sets[0] if isinstance(expr, g.Text) and len(expr.text) == 1 else None


def items_of(expr: Expr) -> tuple[Expr, ...]:
    return expr.items if isinstance(expr, g.Sequence) else (expr,)


def sequence_of(items: tuple[Expr, ...]) -> Expr:
    return items[0] if len(items) == 1 else g.Sequence(items)


def _occurrences(root: Expr) -> list[Expr]:
    """The nodes below one, once for every place where each will be lowered."""
    found = [root]
    for expr in found:  # the list grows meanwhile
        found += expr.children
    return found


def size_of(root: Expr) -> int:
    return len(_occurrences(root))


def invoked(root: Expr) -> list[int]:
    return [expr.routine for expr in _occurrences(root) if isinstance(expr, Invoke)]
