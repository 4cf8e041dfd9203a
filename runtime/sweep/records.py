"""The data of `mover.py` and `paths.py`. A field whose name begins with an underscore is for Python alone."""

from dataclasses import dataclass, field
from typing import Any, Protocol

NEVER = 1 << 62

# Where a position lies.
PLAIN, PROBING, ABANDONING = range(3)
# What a branch asks: nothing, the kind of a character, the side of a place, the end of a part, or what Python says.
NOTHING, CHARACTER, PLACE, PART, HOSTED = range(5)
# The places: the search's, the last start, the end, where no match may end, and past which a match ends the sweep.
ORIGIN, LAST, END, FORBIDDEN, ALONE = range(5)
# Where a move goes: on in its frames, out of them, into new ones, or into the frame of one part.
ON, OUT, INTO, ATOMIC, LOOK, CAPTURE = range(6)
# How a frame ends. All but the first end its callers too.
RETURNED, MATCHED, EXHAUSTED, UNKNOWN, ABANDONED, FAILED = range(6)
ENDINGS = 6
# What an edge needs of a part's first match: nothing, to be it, to come before it, that there is one, or none.
ANYWAY, IS_FIRST, IS_EARLIER, EXISTS, IS_ABSENT = range(5)
# What asking gives in place of an end.
NO_END, MATCHED_INSIDE = -1, -2

# The automaton, which outlives a run.


@dataclass(slots=True, eq=False)
class State:
    """Continuations whose frames began at one position. It may also hold those that wait for a call, or that end."""

    _items: tuple[Any, ...]
    _callers: Any
    cost: int  # of working out its steps, which each call pays once whether or not they are known
    paid_by: int = 0
    first: "Branch | None" = None  # by where the position lies
    finishing: "Move | None" = None  # of one that ends: its edges are by ending
    endings: int = 0  # a bit for each
    returns: "Move | None" = None  # of one that waits
    # Scratch, which holds for one round.
    called: int = 0
    entry: "Entry | None" = None
    counted: int = 0
    count: int = 0
    latest: int = 0


@dataclass(slots=True, eq=False)
class Branch:
    """A question about the text here, with a branch for each answer; or, if it `asks` nothing, a step."""

    asks: int
    operand: int
    offset: int
    next: "list[Branch | None]"
    _known: Any
    moves: "list[Move]" = field(default_factory=list)
    fails: int = 0  # whether a failure here would be reported


@dataclass(slots=True, eq=False)
class Move:
    goes: int
    slot: int  # of `Run.ends`
    state: State | None
    edges: "list[list[Edge] | None]"  # by item of the state, when first needed
    _source: Any
    caller: "Move | None" = None  # to the state that waits meanwhile
    idle: int = 0  # whether each item stays what it is, and takes no turn
    ended: State | None = None  # in a list of `State.returns`, what this is for
    rest: "Move | None" = None


@dataclass(slots=True, eq=False)
class Path:
    """Turns at forks: none, one, or those of two paths."""

    size: int
    turn: int
    head: "Path | None"
    tail: "Path | None"


@dataclass(slots=True, eq=False)
class Edge:
    """One way to an item: the turns `before`, those to the items that it comes from, and the turns `after`."""

    before: Path
    left_item: int
    right_item: int
    after: Path
    test: int


# What one run makes.


@dataclass(slots=True, eq=False)
class Solved:
    item: int
    path: Path | None
    more: "Solved | None"


@dataclass(slots=True, eq=False)
class Way:
    """In the log: a move from `left`, or a return from `right` to it. `other` leads to the same entry."""

    move: Move | None
    left: "Way | None"
    right: "Way | None"
    guard: "Way | None"  # see `Node.finished`
    other: "Way | None"
    solved: Solved | None


@dataclass(slots=True, eq=False)
class Node:
    """The frames that began at one position: one of their callers, and in `others` the rest."""

    waiting: State | None
    below: "Node | None"
    others: "Node | None"
    began: int
    way: Way | None
    finished: Way | None  # the ways by which they end, if only the first counts
    twin: "Node | None"  # the first that was equal, apart from its position and its log
    collides: "Node | None"
    seen: int
    entries: "Entry | None"


@dataclass(slots=True, eq=False)
class Entry:
    state: State | None
    node: Node
    pos: int
    way: Way | None
    sibling: "Entry | None"


class Host(Protocol):
    def character(self, pos: int) -> int:
        """At a position within the text."""

    def spend(self, steps: int) -> None: ...
    def ask(self, entry: int, pos: int) -> int:
        """Where the machine pauses if it runs from that entry."""

    def furthest(self) -> int:
        """Of the failures of the part that was asked last."""

    def ask_python(self, branch: Branch, pos: int, began: int) -> int: ...
    def extend(self, branch: Branch, answer: int, pos: int) -> Branch: ...
    def returning(self, waiting: State, ended: State) -> Move: ...
    def edges(self, move: Move, item: int) -> list[Edge]: ...
    def pay(self, cost: int) -> None: ...
    def failing(self, ended: State, pos: int) -> None: ...
    def outgrown(self) -> None: ...


@dataclass(slots=True, eq=False)
class Tables:
    start: State
    passed: State  # stands for the end of a lookahead, where it begins
    direct: list[int]  # the kinds of the first code points
    cuts: list[int]  # where each range of one kind begins
    kinds: list[int]
    edge: int
    empty: Path


@dataclass(slots=True, eq=False)
class Run:
    host: Host
    tables: Tables
    pos: int
    places: list[int]
    room: int  # records that may yet be made
    buckets: "list[Node | None]"  # as many as a power of two
    merges: int  # whether equal nodes are one; a log then has some way to each item, but maybe not the first
    logs: int = 0
    spells: int = 0  # a bit for each ending for which a guide is wanted
    probe: int = NEVER  # the failures from here to `last_probe` are ways to be found too
    last_probe: int = NEVER
    horizon: int = NEVER  # continuations past it are abandoned
    crowd: int = NEVER  # and so are the older ones of a state that has more
    call: int = -1
    round: int = 0
    # What it finds.
    endings: int = 0
    ending: int = 0  # of the first way that is no failure
    failures: int = 0  # before that
    furthest: int = -1
    guide: list[int] = field(default_factory=list)
    # What it works with.
    soonest: int = NEVER
    part: int = -1  # the one that was asked last
    part_start: int = 0
    part_end: int = 0
    ends: list[int] = field(default_factory=list)  # where the characters and parts at this position end
    active: list[Entry] = field(default_factory=list)
    arrivals: list[Entry] = field(default_factory=list)
    later: list[Entry] = field(default_factory=list)
    spare: list[Entry] = field(default_factory=list)
    failed: list[Way] = field(default_factory=list)
    unsolved: list[Way] = field(default_factory=list)
    wanted: list[int] = field(default_factory=list)  # the item of each
    ours: list[Path] = field(default_factory=list)
    theirs: list[Path] = field(default_factory=list)
