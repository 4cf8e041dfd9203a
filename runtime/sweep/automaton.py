"""Sets of continuations as the states of an automaton, each made when a sweep first comes to it.

An item is a frame and a point in it; a frame is named by the point at which it began. A state's items are in frames
that began at one position, and it knows which of those called which. So the rules that begin alike are entered
together, and a chain of calls with nothing between them costs one step.
"""

from bisect import bisect_right
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import Any, NamedTuple

from nestex.runtime.sweep import records as r
from nestex.runtime.sweep.lowering import Sweepable
from nestex.runtime.sweep.points import (
    CALLS,
    CONSUMES,
    HERE,
    NEXT,
    OPENING,
    Landing,
    Point,
    Points,
    Question,
    Reading,
    UnansweredError,
    Values,
)
from nestex.runtime.sweep.records import Branch, Edge, Move, Path, State

_DIRECT = 256
_COST, _COST_AN_ITEM = 200, 5  # of a state, in steps of the Python back end

Item = tuple[Any, ...]  # a frame and a point; if it waits, also the callee and the test of its return
_Caller = tuple[Point, Point, bytes] | None  # its frame, where it goes on and its turns; None for one in the node
_RawEdge = tuple[bytes, int, int, bytes, int]
_OUT, _CALLING = (r.OUT, None), (r.INTO, None)


class _Callers:
    """Those of each frame of a state. Equal ones are one object."""

    def __init__(self, of: dict[Point, tuple[_Caller, ...]]) -> None:
        self.of = of
        self.narrowed: dict[frozenset[Point], _Callers] = {}


class Known(NamedTuple):
    """What the way to a branch has told of the position."""

    state: State
    zone: int
    alike: int
    answers: dict[Question, Any]
    slots: dict[object, int]  # where each part ended, in `Run.ends`
    question: Question  # the branch's own; empty if it asks for the kind of the next character
    made: dict[Any, Branch]


class Automaton:
    def __init__(self, sweepable: Sweepable) -> None:
        self.points = Points(sweepable)
        self.size = 0  # the cost of all its states
        self.texts: dict[str | bytes, int] = {}  # that groups have held, each with its number
        self._states: dict[object, State] = {}
        self._callers: dict[object, _Callers] = {}
        self._paths = {b"": Path(0, 0, None, None)} | {bytes([turn]): Path(1, turn, None, None) for turn in (0, 1)}
        kinds, first = self.points.kinds, self.points.first
        start = self._state([(first, first)], _Callers({first: (None,)}))
        direct = list(map(self.kind_of, range(_DIRECT)))
        self.tables = r.Tables(
            start, State((), None, 0), direct, kinds.cuts, kinds.kinds, self.kind_of(-1), self._paths[b""]
        )

    def kind_of(self, character: int) -> int:
        return self.points.kinds.kinds[bisect_right(self.points.kinds.cuts, character) - 1]

    def forget_run(self) -> None:
        for state in self._states.values():
            state.entry = None

    def extend(self, branch: Branch, answer: int, kind: int, registers: Values | None) -> Branch:
        """The branch for an answer, where the next character is of that kind. `registers` are a hosted part's."""
        known: Known = branch._known
        state, zone, alike, answers, slots, question, made = known
        if zone < 0:
            zone = key = answer
        elif not question:
            if following := next((other for mask, other in made.items() if mask >> kind & 1), None):
                return following
        else:
            value: object = answer
            if branch.asks == r.CHARACTER:
                masks = map(self.points.kinds.masks.__getitem__, question[3])
                value = next((case for case, mask in enumerate(masks) if mask >> answer & 1), len(question[3]))
            elif branch.asks != r.PLACE:
                value = Landing(answer > 1, answer > 3, bool(answer & 1), registers)
                slots = slots | {question: answer // 2 - 1}
            answers, key = answers | {question: value}, (value, slots.get(question))  # type: ignore[assignment]
            if key in made:
                return made[key]
        reading = Reading(kind, alike, zone, answers)
        following = self._branch(state, reading, slots)
        if not question and known.zone >= 0:
            key = reading.alike
        elif reading.alike != alike:
            by_kind = Known(state, zone, alike, answers, slots, (), {reading.alike: following})
            following = Branch(r.CHARACTER, 0, 0, [None] * self.points.kinds.count, by_kind)
        made[key] = following
        return following

    def _branch(self, state: State, reading: Reading, slots: dict[object, int]) -> Branch:
        try:
            return self._step(state, reading, slots)
        except UnansweredError as unanswered:
            question = unanswered.question
        asks, operand, offset = question[:3]
        ways = self.points.kinds.count if asks == r.CHARACTER else 3 if asks == r.PLACE else 2 * max(slots.values()) + 6
        known = Known(state, reading.zone, reading.alike, reading.answers, slots, question, {})
        return Branch(asks, operand, offset, [None] * ways, known)

    def _step(self, state: State, reading: Reading, slots: dict[object, int]) -> Branch:
        step, reached = Branch(r.NOTHING, 0, 0, [], None), dict[Any, dict[Item, None]]()
        seen = set(state._items)

        def is_new(item: Item, before: bytes, after: bytes) -> bool:
            return item not in seen and not seen.add(item)  # type: ignore[func-returns-value]

        for target, item, _, _ in self._follow(state._items, state._callers, reading, slots, is_new, step):
            reached.setdefault(target, {})[item] = None
        traced = partial(self._traced, state, reading, slots)
        for target, items in reached.items():
            goes, detail = target
            if goes == r.ON:
                step.moves.append(self._move(goes, detail, self._state(items, state._callers), partial(traced, target)))
            elif goes == r.OUT:
                step.moves.append(self._move(goes, 0, self._state(items, None), partial(traced, target)))
            else:
                callees = list(dict.fromkeys(item[2] for item in items))
                landed, callers = self._entered(callees, reading, slots) if goes == r.INTO else _alone(detail)
                for slot, paths in landed.items():
                    inner = self._state(paths, callers)
                    waiting = self._state([item for item in items if item[2] in inner._callers.of], state._callers)
                    step.moves.append(move := self._move(goes, slot, inner, partial(_begun, paths)))
                    move.caller = self._move(goes, 0, waiting, partial(traced, target))
        if len(step.moves) == 1 and step.moves[0].state is state and step.moves[0].goes == r.ON:
            outcomes = ((point, self.points.found(point, reading).outcomes) for _, point in state._items)
            step.moves[0].idle = all(found == [(b"", CONSUMES, NEXT, point)] for point, found in outcomes)
        return step

    def _follow(
        self,
        items: Iterable[Item],
        callers: _Callers,
        reading: Reading,
        slots: dict[object, int],
        is_new: Callable[[Item, bytes, bytes], bool],
        step: Branch,
    ) -> Iterator[tuple[Any, Item, bytes, bytes]]:
        """Where these items get to: the move, the item, and the turns before and after the path to one of these."""
        points, pending = self.points, [(frame, point, b"", b"") for frame, point in items]
        for frame, point, before, after in pending:  # the list grows meanwhile
            if point.role == OPENING and reading.zone != r.ABANDONING:
                goes, entry, resumptions = points.opened(point)
                for turns, resume, test in resumptions:
                    yield (goes, entry), (frame, resume, entry, test), before, after + turns
                continue
            found = points.found(point, reading)
            step.fails |= found.fails
            for turns, kind, first, second in found.outcomes:
                if kind == CONSUMES:
                    yield (r.ON, slots[first]), (frame, second), before, after + turns
                elif kind == CALLS:
                    yield _CALLING, (frame, second, first, r.ANYWAY), before, after + turns
                else:
                    for caller in callers.of[frame]:
                        if caller is None:
                            yield _OUT, (frame, first), before, after + turns
                        elif is_new(
                            item := (caller[0], points.resumed(caller[1], first)), caller[2] + before, after + turns
                        ):
                            pending.append((*item, caller[2] + before, after + turns))

    def _entered(
        self, callees: list[Point], reading: Reading, slots: dict[object, int]
    ) -> tuple[dict[int, dict[Item, bytes]], _Callers]:
        """The items of new frames by where they move to, each with its turns; and who called those frames."""
        landed: dict[int, dict[Item, bytes]] = {}
        callers: dict[Point, tuple[_Caller, ...]] = dict.fromkeys(callees, (None,))
        for frame in callees:  # the list grows meanwhile
            for turns, kind, first, second in self.points.found(frame, reading).outcomes:
                if kind == CONSUMES:
                    landed.setdefault(slots[first], {}).setdefault((frame, second), turns)
                elif kind == CALLS:
                    if first not in callers:
                        callees.append(first)
                    callers[first] = (*callers.get(first, ()), (frame, second, turns))
        return landed, _Callers(callers)

    def _state(self, items: Iterable[Item], callers: _Callers | None) -> State:
        ordered = tuple(sorted(items, key=lambda item: (item[0].pc, item[1].pc, item[1].role)))
        callers = callers and self._narrowed(callers, frozenset(item[0] for item in ordered))
        if (state := self._states.get((ordered, callers))) is None:
            state = self._states[ordered, callers] = State(ordered, callers, _COST + _COST_AN_ITEM * len(ordered))
            self.size += state.cost
            if callers is None:
                state.endings = sum({1 << point.role for _, point in ordered})
                state.finishing = Move(r.OUT, 0, None, [None] * r.ENDINGS, partial(_ending_in, ordered))
            elif len(ordered[0]) == 2:
                known = Known(state, -1, (1 << self.points.kinds.count) - 1, {}, {HERE: 0, NEXT: 1}, (), {})
                state.first = Branch(r.NOTHING, 0, 0, [None] * 3, known)
        return state

    def _narrowed(self, callers: _Callers, frames: frozenset[Point]) -> _Callers:
        """Those of these frames, of theirs, and so on."""
        if frames not in callers.narrowed:
            kept, pending = dict[Point, tuple[_Caller, ...]](), list(frames)
            while pending:
                if (frame := pending.pop()) not in kept:
                    kept[frame] = callers.of[frame]
                    pending += [caller[0] for caller in kept[frame] if caller]
            callers.narrowed[frames] = self._callers.setdefault(frozenset(kept.items()), _Callers(kept))
        return callers.narrowed[frames]

    def _move(self, goes: int, slot: int, state: State | None, source: Callable[[Item], list[_RawEdge]]) -> Move:
        items = state._items if state else ()
        return Move(goes, slot, state, [None] * len(items), lambda number: source(items[number]))

    def returning(self, waiting: State, ended: State) -> Move:
        edges: dict[Item, list[_RawEdge]] = {}
        for left, (frame, resume, callee, test) in enumerate(waiting._items):
            is_look = test in (r.EXISTS, r.IS_ABSENT)
            if ended is self.tables.passed:
                edges.setdefault((frame, resume), []).append((b"", left, 0, b"", test))
            for right, (returner, end) in enumerate(ended._items):
                returns = end.role == r.RETURNED
                if returner is callee and test != r.IS_ABSENT and not (returns and is_look):
                    edge = b"", left, right, b"", test if returns or test == r.ANYWAY else r.IS_EARLIER
                    edges.setdefault((frame, self.points.resumed(resume, end)), []).append(edge)
        move = self._move(r.ON, 0, self._state(edges, waiting._callers) if edges else None, edges.__getitem__)
        move.ended = ended
        return move

    def edges(self, move: Move, item: int) -> list[Edge]:
        raw = move._source(item)
        return [
            Edge(self._path(before), left, right, self._path(after), test) for before, left, right, after, test in raw
        ]

    def _traced(
        self, state: State, reading: Reading, slots: dict[object, int], target: object, wanted: Item
    ) -> list[_RawEdge]:
        """From each item, the turns that may come first: which does can depend on the path to that item."""
        edges, unused = [], Branch(r.NOTHING, 0, 0, [], None)
        for number, item in enumerate(state._items):
            is_new, found = partial(_may_come_first, {}), dict[Item, list[tuple[bytes, bytes]]]()
            for move, reached, before, after in self._follow([item], state._callers, reading, slots, is_new, unused):
                if reached == wanted and move == target:
                    _may_come_first(found, wanted, before, after)
            edges += [(before, number, 0, after, r.ANYWAY) for before, after in found.get(wanted, ())]
        return edges

    def _path(self, turns: bytes) -> Path:
        if turns not in self._paths:
            half = len(turns) // 2
            self._paths[turns] = Path(len(turns), 0, self._path(turns[:half]), self._path(turns[half:]))
        return self._paths[turns]


def _alone(entry: Point) -> tuple[dict[int, dict[Item, bytes]], _Callers]:
    return {0: {(entry, entry): b""}}, _Callers({entry: (None,)})


def _begun(paths: dict[Item, bytes], item: Item) -> list[_RawEdge]:
    return [(b"", 0, 0, paths[item], r.ANYWAY)]


def _ending_in(items: tuple[Item, ...], ending: int) -> list[_RawEdge]:
    return [(b"", number, 0, b"", r.ANYWAY) for number, (_, point) in enumerate(items) if point.role == ending]


def _may_come_first(best: dict[Item, list[tuple[bytes, bytes]]], item: Item, before: bytes, after: bytes) -> bool:
    """Notes these turns around one path, unless others that lead to the item surely come first."""
    kept = []
    for rival in best.get(item, ()):
        if rival[0] != before and (before.startswith(rival[0]) or rival[0].startswith(before)):
            kept.append(rival)
        elif rival <= (before, after):
            return False
    best[item] = [*kept, (before, after)]
    return True
