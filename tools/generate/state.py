"""Where the writing of a sentence stands. A state is immutable, so backtracking only has to keep one."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeAlias

from nestex.grammar.characters.charset import ANY, EDGE, CharSet
from nestex.tools.generate.draft import all_but
from nestex.translator import graph as g
from nestex.translator.graph import Expr


class _Captured(NamedTuple):
    start: int
    end: int
    level: int
    earlier: "_Captured | None"


class _Calls(NamedTuple):
    """The open calls. `nesting` grows each time that they come round to a rule again."""

    level: int = 0
    callee: int | None = None
    nesting: int = 0
    this_round: frozenset[int] = frozenset()

    def entering(self, group: int, recursive: bool) -> "_Calls":
        again = group in self.this_round
        this_round = frozenset([group]) if again else self.this_round | {group} if recursive else self.this_round
        return _Calls(self.level + 1, group, self.nesting + again, this_round)


# What remains to be done is a chain of nodes and of these tasks.
# ruff: noqa: E701, E702
# fmt: off
class Peek(NamedTuple): offset: int; chars: CharSet
class Seek(NamedTuple): pos: int; only_from: int | None = None
class Again(NamedTuple): repeat: g.Repeat; done: int; began: int | None
class Close(NamedTuple): group: int | None; start: int; popped: int | None = None
class Return(NamedTuple): caller: "State"; call: g.Call | None
# fmt: on


Task: TypeAlias = Expr | Peek | Seek | Again | Close | Return
Todo: TypeAlias = "tuple[Task, Todo, int] | None"  # with the length of the chain


class State(NamedTuple):
    todo: Todo
    pos: int
    captures: Mapping[int, _Captured | None]
    calls: _Calls = _Calls()
    departures: int = 0
    cuts: tuple[int, ...] = ()

    @property
    def remaining(self) -> int:
        return self.todo[2] if self.todo else 0

    def then(self, *tasks: Task, moved: int = 0, departs: bool = False) -> "State":
        todo, pos, captures, calls, departures, cuts = self
        for task in reversed(tasks):
            todo = task, todo, todo[2] + 1 if todo else 1
        return tuple.__new__(State, (todo, pos + moved, captures, calls, departures + departs, cuts))  # the quick way

    def captured(self, groups: Iterable[int], level: int | None) -> _Captured | None:
        for group in groups:
            found = self.captures.get(group)
            while found and level is not None and found.level != self.calls.level + level:
                found = found.earlier
            if found:
                return found
        return None


def closed(task: Close, state: State) -> list[State]:
    captures, start, end = dict(state.captures), task.start, state.pos
    if task.popped is not None:
        popped = captures.get(task.popped)
        if popped is None:
            return []
        captures[task.popped] = popped.earlier
        start, end = sorted([popped.end, task.start])
    if task.group is not None:
        captures[task.group] = _Captured(start, end, state.calls.level, captures.get(task.group))
    return [state._replace(captures=captures)]


def ways_to_hold(anchor: g.Anchor) -> list[list[Peek]]:
    chars = anchor.chars
    match anchor.position:
        case g.Position.TEXT_START | g.Position.SEARCH_START:
            return [[Peek(-1, EDGE)]]
        case g.Position.TEXT_END:
            return [[Peek(0, EDGE)]]
        case g.Position.FINAL_NEWLINE:
            return [[Peek(0, EDGE)], [Peek(0, chars), Peek(1, EDGE)]]
        case g.Position.LINE_START:
            return [[Peek(-1, chars | EDGE)]]
        case g.Position.INNER_LINE_START:
            return [[Peek(-1, EDGE)], [Peek(-1, chars), Peek(0, ANY)]]
        case g.Position.LINE_END:
            return [[Peek(0, chars | EDGE)]]
    before = [all_but(chars), chars]
    after = before[::-1] if anchor.position is g.Position.BOUNDARY else before
    return [[Peek(-1, left), Peek(0, right)] for left, right in zip(before, after, strict=True)]
