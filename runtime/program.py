"""The instruction set that every back end runs.

The machine has a position, numbered registers (all -1 at first), a stack of values, a list of choices and a log.
The stack is persistent: popping destroys nothing that a choice refers to, so the machine can backtrack into a call that
has returned. A choice holds a label, the position, the stack, and the lengths of the log and of the registers' undo
trail. To fail is to resume the latest choice; with none left, to resume `Program.retry` where the attempt began.

`a|ab` followed by `c`, on "abc":

    Choice L1      remember (L1, position 0)
    String a       position 1
    Jump L2
    L1: String ab  reached second, from position 0: position 2
    L2: String c   fails at 1 and resumes L1; succeeds at 2
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, IntEnum, auto
from typing import Literal, NamedTuple

from nestex.grammar.characters.charset import ANY_OR_EDGE, CharSet
from nestex.grammar.characters.folding import Folding
from nestex.grammar.errors import Span
from nestex.grammar.lazy import cached_property
from nestex.translator.graph import Expr
from nestex.translator.plan import Purpose


class Source(IntEnum):
    POSITION = auto()
    POPPED = auto()  # the top of the stack, which reading removes
    TOP = auto()
    REGISTER = auto()
    CONSTANT = auto()
    HEIGHT = auto()  # of the list of choices
    LOG_SIZE = auto()
    LOGGED = auto()  # word `offset` of the record that `register` points to
    ORIGIN = auto()  # where the search began
    START = auto()  # where this attempt began
    LAST = auto()  # the last position at which an attempt may begin
    END = auto()
    REACH = auto()  # how far the failures of this attempt have looked
    PROBE = auto()  # the position whose failures are to be reported
    GUIDE = auto()  # how many turns of the guide are left


class Value(NamedTuple):
    """The source's value plus `offset`."""

    source: Source
    offset: int = 0
    register: int = 0


class Use(Enum):
    """How a position that is pushed can change what matches."""

    CAPTURE = "it starts a group that the pattern reads"
    PROGRESS = "all that matters is whether the run has moved on since, as for an iteration that may be empty"


class Outcome(IntEnum):
    MATCH = 0
    NO_MATCH = 1
    ENDLESS = 2
    PAUSED = 3  # the machine has done what a sweep asked of it


class Part(Enum):
    """How a sweep follows a part of the pattern. The first is one call; the next three end at a `Rejoin`."""

    ASKED = "it has at most one match, which the machine finds"
    ATOMIC = "only its first match counts"
    LOOK = "it is a lookahead, and begins with the fork that is taken if it does not match"
    CAPTURE = "its text is read later"
    PROBED = "the call of an asked part, made again only to see what fails in it"
    UNKNOWN = "it cannot be followed"


# The turns of a guide: at a fork, go on, go to its target, or keep a choice.
FIRST, SECOND, BOTH = range(3)


class Event(Enum):
    ATTEMPT = "the pattern is tried at a new start"
    TRY = "a leaf is about to be tried"
    MATCHED = "it matched"
    CHOICE = "a choice was just kept"
    BACKTRACK = "that choice is resumed"
    CALL = "a call begins"
    RETURN = "it returns; its captures are not restored yet"
    RESTORE = "they are"
    CAPTURE = "a group was set"


# One line an instruction, so that the whole set reads at a glance.
# ruff: noqa: E701, E702
# fmt: off
class String(NamedTuple): sets: tuple[CharSet, ...]; backward: bool = False  # a character of each set
class Run(NamedTuple): chars: CharSet; min: int; max: int | None; backward: bool = False  # as many as there are
class Find(NamedTuple): sets: tuple[CharSet, ...]  # go to where a character of each set follows, or to the end
class Words(NamedTuple): words: tuple[str, ...]; fold: tuple[tuple[int, int], ...]  # see `plan.Words`
class Same(NamedTuple): register: int; folding: Folding | None; backward: bool  # the text between two registers
class Switch(NamedTuple): cases: tuple[tuple[CharSet, int], ...]; default: int; offset: int = 0  # jump by a character
class Branch(NamedTuple): value: Value; test: Literal["==", "!=", "<", ">="]; other: Value; target: int
class Jump(NamedTuple): target: int; counted: bool = False; light: bool = False  # see below
class Choice(NamedTuple): target: int
class Fail(NamedTuple): pass
class Cut(NamedTuple): value: Value  # forget the choices above that height
class Call(NamedTuple): target: int  # push the next instruction, and jump
class Return(NamedTuple): routine: int  # pop an instruction that follows a Call of that label, and jump
class Push(NamedTuple): value: Value; use: Use | None = None
class Drop(NamedTuple): pass
class Seek(NamedTuple): value: Value  # set the position
class Set(NamedTuple): register: int; value: Value; undoable: bool = True
class Close(NamedTuple): register: int  # two registers get the popped value and the position, lower first
class Save(NamedTuple): registers: tuple[int, ...]
class Restore(NamedTuple): registers: tuple[int, ...]
class Log(NamedTuple): tag: Value; register: int | None = None  # append a span, as Close would or from two registers
class Attempt(NamedTuple): pass  # start afresh here; past LAST, end with no match
class Final(NamedTuple): pass  # LAST becomes START
class Halt(NamedTuple): outcome: Outcome; blamed: str = ""  # but an empty match that was forbidden fails
class Observe(NamedTuple): event: Event; node: Expr  # tell the observer; Python back end only
class Fork(NamedTuple): target: int  # a choice that the guide's next turn decides; with none left, it is kept
class Apart(NamedTuple): part: Part; after: int = 0; first: CharSet = ANY_OR_EDGE; passes: bool = False  # see below
class Rejoin(NamedTuple): pass
# fmt: on
# Every cycle has a counted jump, a call or a failure. A light jump only moves on by a character, so it counts at every
# sixteenth position.
# The last three stand only in the programs of `sweep/`, and the machine passes over the last two. Before a character
# that is not in `first`, the part `passes` and consumes nothing, or else fails.
# Every back end counts the same steps, and asks for more at the same places, so none of them shows in an outcome.
# A `Run` or a `Find` asks after each whole stretch. What is left of one costs in proportion, or nothing if it is short.
RUN_STRETCH, FIND_STRETCH, STRETCH_STEPS, FREE_SCAN = 1 << 12, 1 << 16, 1 << 8, 48

Instruction = (
    String | Run | Find | Same | Switch | Branch | Jump | Choice | Fail | Cut | Call | Return | Push | Drop | Seek
    | Set | Close | Save | Restore | Log | Attempt | Final | Halt | Observe | Fork | Apart | Rejoin | Words
)  # fmt: skip


def targets(line: Instruction) -> list[int]:
    """The labels that an instruction names as places to go on."""
    if isinstance(line, Switch):
        return [line.default, *(target for _, target in line.cases)]
    return [line.target] if isinstance(line, Branch | Jump | Choice | Fork | Call) else []


def expectation_key(expr: Expr) -> object:
    """Equal for the copies of a node, however the optimizer shared or multiplied them."""
    return expr.label(), expr.span if expr.children else None


# A record of the log is four words. Log pops its link: for a group, the size of the log when the group opened, so that
# the records between are the group's contents; for a capture kept for the pattern's own use, the one before it.
TAG, START, END, LINK = range(4)
RECORD = 4
# A tag is a group's number; or negative, the level of a kept capture; or this plus the number of a popped group.
POPPED_TAG = 1 << 30


SCOPE_MARKS = -(1 << 48)
_POSITIONS = 1 << 42


def scope_mark(group: int) -> int:
    """On entering a rule, an explaining program pushes this plus the position. No other value is this low."""
    return SCOPE_MARKS - (group + 1) * _POSITIONS


def read_scope_mark(mark: int) -> tuple[int, int]:
    """The rule's group, and the position at which it was entered."""
    below, position = divmod(mark - SCOPE_MARKS, _POSITIONS)
    return -below - 1, position


@dataclass(frozen=True)
class Program:
    """Registers 2n and 2n+1 hold group n. Register 0, if set, replaces the start of the match.

    The register after the groups holds the one that closed last; it stays -1 where captures can be taken back.
    """

    code: tuple[Instruction, ...]
    labels: tuple[int, ...]  # label -> index into code
    retry: int
    registers: int
    groups: int
    purpose: Purpose
    tracks_reach: bool
    place: Callable[[Span | None], tuple[str | None, Span | None]]  # see `Graph.place`
    spans: tuple[Span | None, ...]  # by instruction: the part of the pattern to name for its steps
    expects: dict[int, int]  # instruction -> index into `expectations`, where a failure is worth reporting
    expectations: tuple[Expr, ...]
    weight: int  # a bound on the steps that a match spends on a character without backtracking over it

    @property
    def outputs(self) -> int:
        """The registers that a match gives."""
        return 2 * self.groups + 3

    @cached_property
    def size(self) -> int:
        """Instructions, counting a test of each set in a string as one."""
        strings = (line.sets for line in self.code if isinstance(line, String))
        return len(self.code) + sum(len(chars.ranges) > 1 for sets in strings for chars in sets[1:])

    @cached_property
    def resumptions(self) -> tuple[int, ...]:
        """The instructions at which a choice may resume."""
        return tuple(sorted({self.labels[line.target] for line in self.code if isinstance(line, Choice)}))

    def __str__(self) -> str:
        names = {index: f"L{label}:" for label, index in enumerate(self.labels)}
        return "\n".join(f"{names.get(index, ''):6}{line}" for index, line in enumerate(self.code))
