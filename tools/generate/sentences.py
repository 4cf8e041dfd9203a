"""Sentences of a grammar: a backtracking run of the graph that writes the text instead of reading it.

It follows captures, backreferences, conditions, anchors and positive lookarounds. It does not see what atomic groups,
verbs and longer negative lookarounds forbid, so a sentence is a good guess that a matcher has yet to accept.
"""

from bisect import bisect_right
from collections.abc import Callable, Container
from functools import cache, partial, reduce
from itertools import accumulate, count, pairwise
from math import inf
from operator import or_
from typing import NamedTuple

from nestex.grammar.characters.charset import ANY, CharSet
from nestex.tools.attribute import Attribute
from nestex.tools.generate.draft import Draft, Pick, all_but
from nestex.tools.generate.state import Again, Close, Peek, Return, Seek, State, closed, ways_to_hold
from nestex.translator import graph as g
from nestex.translator.analysis import Analysis
from nestex.translator.graph import Expr, node
from nestex.translator.plan import one_character

_VISIBLE = CharSet.between(ord("!"), ord("~"))
_ANY_TEXT = g.Repeat(g.Chars(ANY), 0, None)
# Costs are in characters. That of a call keeps the cheapest way from going round in circles.
_CALL_COST, _REPEAT_COST = 1 / 4, 1 / 16
_LONGEST = 150_000  # no sentence is tried for a node that costs more
_CHEAP, _ROOM = 100, 20_000  # past so many characters, a sentence grows only by parts that cost no more
_STEPS_PER_UNIT = 40  # of cost or size
_DEEPEST_PART = 20
_SLACK = 24  # departures from the simplest way that backtracking may add to a style's size
_LOOKBEHIND_STARTS = 32
ODDS = 16


class Style(NamedTuple):
    """The default is the simplest sentence."""

    size: int = 0  # how often a sentence may depart from the simplest way
    eagerness: int = ODDS // 2  # the chance in ODDS of one more iteration
    tastes: int = 1  # how many characters of a set are in use
    depth: int = 0  # recursion is likely down to this nesting, and unlikely below
    patience: int = 2_000  # steps for backtracking
    enclose: Callable[[Callable[[], None]], None] | None = None  # runs the writing of each option and iteration


@node
class Cut(Expr):
    """Divides the sentence into pieces. With `settled`, no lookahead may have reached past here."""

    settled: bool = False


@node
class CallTo(Expr):
    """A call that runs `body` in place of its rule's."""

    call: g.Call
    body: Expr


class _Holds:
    """Bits, for a `Flag` is slow. ODD is a control character, or one outside ASCII."""

    VISIBLE, SPACE, ODD, RECURSION, POP = 1, 2, 4, 8, 16


def simplest(_: int) -> int:
    return 0


class Sentences:
    """Writes sentences for any node whose calls are to one graph. `steps` counts all the work done."""

    def __init__(self, analysis: Analysis, binary: bool) -> None:
        self.analysis, self.binary = analysis, binary
        self.cost = cost = Attribute(analysis, inf, _cost)
        self.holds = Attribute(analysis, 0, self._holds)
        self.options = cache(lambda choice: sorted((o for o in choice.options if cost(o) <= _LONGEST), key=cost))
        self.steps = 0

    def write(
        self,
        root: Expr,
        pick: Pick = simplest,
        style: Style | None = None,
        *,
        loose: bool = False,
        ignoring: Container[Expr] = (),
        most_steps: float = inf,
    ) -> list[str] | None:
        """A sentence in the pieces that its cuts make, if one is found.

        A `loose` one includes what its lookarounds see around it. `ignoring` holds anchors that need not hold.
        """
        if self.cost(root) > min(_LONGEST, most_steps):
            return None
        style = style or Style()
        writer = _Writer(self, Draft(pick, style.tastes, self.binary, loose), pick, style, ignoring)
        pieces = writer.run(root, most_steps)
        self.steps += writer.steps
        return pieces

    def _holds(self, expr: Expr, parts: list[int]) -> int:
        found = reduce(or_, parts, 0)
        match expr:
            case g.Text() | g.Chars():
                chars = CharSet.union(expr.sets) if isinstance(expr, g.Text) else expr.chars
                return _Holds.VISIBLE if _VISIBLE & chars else _Holds.SPACE if ord(" ") in chars else _Holds.ODD
            case g.Call() if expr.group in self.analysis.recursive:
                return found | _Holds.RECURSION
            case g.Balance():
                return found | _Holds.POP
            case g.Look():
                return 0
        return found


def _cost(expr: Expr, parts: list[float]) -> float:
    """About the length of the node's shortest sentence; infinite if it has none."""
    match expr:
        case g.Text():
            return len(expr.text)
        case g.Chars():
            return 1 if expr.chars else inf
        case g.Backref():
            return 1
        case g.Choice():
            return min(parts, default=inf)
        case g.Conditional():
            return min(parts[1:])
        case g.Repeat():
            return (parts[0] + _REPEAT_COST) * expr.min if expr.min else _REPEAT_COST
        case g.Look(negated=True) | g.Absent():
            return 0
        case g.Call() | CallTo():
            return parts[0] + _CALL_COST
        case g.Sequence():
            return sum(parts[: next((i for i, item in enumerate(expr.items) if g.is_accept(item)), None)])
    return sum(parts)


class _Writer:
    """One attempt. Each step returns the states that may follow, the preferred one first."""

    def __init__(self, sentences: Sentences, draft: Draft, pick: Pick, style: Style, ignored: Container[Expr]) -> None:
        self.cost, self.holds, self.analysis = sentences.cost, sentences.holds, sentences.analysis
        self.options = sentences.options
        self.draft, self.pick, self.style, self.ignored = draft, pick, style, ignored
        self.pending: list[tuple[State, int]] = []  # with the length of the draft's trail
        self.pieces: list[str] | None = None
        self.steps = 0
        self.most_steps = 0.0
        self.has_failed = False

    def run(self, root: Expr, most_steps: float) -> list[str] | None:
        self.most_steps = min(most_steps, self.style.patience + _STEPS_PER_UNIT * (self.style.size + self.cost(root)))
        self.pending.append((State(None, 0, {}).then(root), 0))
        self._write_part(-1, _DEEPEST_PART if self.style.enclose else 0)
        return self.pieces

    def _write_part(self, rest: int, deeper: int) -> None:
        """Take a step, and go on until only `rest` tasks remain. Parts are enclosed for so many levels `deeper`."""
        self._step()
        while not deeper and rest < 0 and self.pending and self.steps < self.most_steps:
            self._step()
        while self.pending and self.steps < self.most_steps and (state := self.pending[-1][0]).remaining > rest:
            task = state.todo[0] if deeper and state.todo else None
            if self.style.enclose and isinstance(task, g.Choice | Again):
                # An iteration ends where the decision on the next one begins.
                after = state.remaining - isinstance(task, g.Choice)
                self.style.enclose(partial(self._write_part, after, deeper - 1))
            else:
                self._step()

    def _step(self) -> None:
        self.steps += 1
        state, trail = self.pending.pop()
        if trail < len(self.draft.trail):
            self.draft.undo(trail)
        if state.todo is not None:
            task, rest, _ = state.todo
            state = tuple.__new__(State, (rest, *state[1:]))
            following = self._node(task, state) if isinstance(task, Expr) else self._task(task, state)
            self.has_failed |= not following and not isinstance(task, Close)
            for state in reversed(following):
                self.pending.append((state, len(self.draft.trail)))
        elif finished := self.draft.finish(state.pos):
            text, origin = finished
            self.pieces = [text[a:b] for a, b in pairwise([0, *(origin + cut for cut in state.cuts), len(text)])]
            self.pending.clear()

    def _one_of(self, weights: list[int], state: State) -> int:
        """An index, or 0 once the sentence has its size.

        For the sake of shrinking, a pick is taken even then, and the lowest picks mean the same whatever the weights.
        """
        bounds = list(accumulate((weight - 1 for weight in weights), initial=len(weights)))
        picked = self.pick(bounds[-1])
        if state.departures >= self.style.size:
            return 0
        return picked if picked < len(weights) else bisect_right(bounds, picked) - 1

    def _node(self, expr: Expr, state: State) -> list[State]:
        match expr:
            case g.Sequence():
                return [state.then(*expr.items)]
            case g.Call():
                return self._call(expr, self.analysis.graph.rules[expr.group].body, state)
            case g.Repeat():
                return [state.then(Again(expr, 0, None))]
            case g.Chars():
                return [state.then(moved=1)] if self.draft.narrow(state.pos, expr.chars) else []
            case g.Text():
                fits = all(map(self.draft.narrow, count(state.pos), expr.sets))
                return [state.then(moved=len(expr.text))] if fits else []
            case g.Choice():
                return self._choice(expr, state)
            case CallTo():
                return self._call(expr.call, expr.body, state)
            case g.Atomic(body=g.Repeat(max=None, greedy=True) as run) if chars := self._one_character(run.body):
                return [state.then(run, Peek(0, all_but(chars)))]
            case g.Capture(deepens=True):
                tasks = expr.body, Close(expr.group, state.pos), Return(state, None)
                return [state._replace(calls=state.calls._replace(level=state.calls.level + 1)).then(*tasks)]
            case g.Capture():
                return [state.then(expr.body, Close(expr.group, state.pos))]
            case g.Balance():
                return [state.then(expr.body, Close(expr.group, state.pos, expr.popped))]
            case g.Backref():
                return self._backref(expr, state)
            case g.Anchor() if expr not in self.ignored:
                return [state.then(*way) for way in ways_to_hold(expr)]
            case g.Look():
                return self._look(expr, expr.negated, state)
            case g.Conditional(test=g.Look() as test):
                yes = self._look(test, test.negated, state.then(expr.yes))
                no = self._look(test, not test.negated, state.then(expr.no))
                return no + yes if self.pick(2) else yes + no
            case g.Conditional():
                return [state.then(expr.yes if self._node(expr.test, state) else expr.no)]
            case g.IsSet():
                return [state] if state.captured(expr.groups, expr.level) else []
            case g.InCall():
                callee = state.calls.callee
                return [state] if callee in expr.groups or (callee is not None and not expr.groups) else []
            case g.Absent():
                return [state.then(_ANY_TEXT)]
            case g.Verb(action=g.Action.ACCEPT):
                todo = state.todo
                while todo and not isinstance(todo[0], Return | Seek):
                    todo = todo[1]
                return [state._replace(todo=todo)]
            case Cut() if expr.settled and self.draft.demands(state.pos):
                return []
            case Cut():
                return [state._replace(cuts=(*state.cuts, state.pos))]
        return [state.then(*expr.children)]

    def _task(self, task: Peek | Seek | Again | Close | Return, state: State) -> list[State]:
        match task:
            case Again():
                return self._again(task, state)
            case Peek():
                return [state] if self.draft.narrow(state.pos + task.offset, task.chars) else []
            case Seek():
                return [state._replace(pos=task.pos)] if task.only_from in (None, state.pos) else []
            case Close():
                return closed(task, state)
            case Return(caller, call):
                captures = state.captures
                if call and not call.keeps:
                    captures = {**caller.captures, **{group: captures.get(group) for group in call.returns}}
                return [State(state.todo, state.pos, captures, caller.calls, state.departures, state.cuts)]

    def _may_depart(self, state: State, part: Expr) -> bool:
        has_room = state.pos < _ROOM or self.cost(part) <= _CHEAP
        return (has_room and state.departures < self.style.size + _SLACK) or self.draft.demands(state.pos)

    def _choice(self, choice: g.Choice, state: State) -> list[State]:
        options = self.options(choice).copy()
        self.steps += len(options) // 4
        if not options:
            return []
        cheapest = self.cost(options[0])
        if self.has_failed and _Holds.POP & self.holds(choice):
            # Most likely a stack was not empty in the end.
            options.sort(key=lambda option: not _Holds.POP & self.holds(option))
        elif self.style.size:
            options.insert(0, options.pop(self._one_of([self._weight(option, state) for option in options], state)))
        ways = ((option, self.cost(option) > cheapest) for option in options)
        return [
            state.then(way, departs=departs) for way, departs in ways if not departs or self._may_depart(state, way)
        ]

    def _weight(self, option: Expr, state: State) -> int:
        holds = self.holds(option)
        if _Holds.RECURSION & holds:
            return (48 if not state.calls.nesting else 20) if state.calls.nesting < self.style.depth else 3
        return 1 if holds == _Holds.ODD else 12

    def _chance(self, repeat: g.Repeat, done: int, state: State) -> int:
        """Of one more iteration, in ODDS."""
        holds = self.holds(repeat.body)
        if _Holds.RECURSION & holds:
            if state.calls.nesting >= self.style.depth:
                return self.style.eagerness // 2
            return self.style.eagerness if done else ODDS - 3
        if holds and not _Holds.VISIBLE & holds:
            return self.style.eagerness // 3
        return min(self.style.eagerness, ODDS // 2) if repeat.max == 1 else self.style.eagerness

    def _again(self, task: Again, state: State) -> list[State]:
        repeat, done, began = task
        tasks = repeat.body, Again(repeat, done + 1, state.pos)
        if done + _CHEAP < repeat.min and (chars := self._one_character(repeat.body)):
            width = repeat.min - done - 1  # a long run needs no states, but its last turn may capture
            self.steps += width
            fits = all(self.draft.narrow(pos, chars) for pos in range(state.pos, state.pos + width))
            return [state.then(Again(repeat, done + width, None), moved=width)] if fits else []
        if done < repeat.min:
            return [state.then(*tasks)]
        at_end = done == repeat.max or began == state.pos
        if at_end or self.cost(repeat.body) > _LONGEST or not self._may_depart(state, repeat.body):
            return [state]
        ways = [state, state.then(*tasks, departs=True)]
        if self.pick is simplest:
            return ways
        chance = max(1, self._chance(repeat, done, state))
        return ways[::-1] if self._one_of([ODDS - chance, chance], state) else ways

    def _call(self, call: g.Call, body: Expr, state: State) -> list[State]:
        if self.cost(body) == inf:
            return []
        calls = state.calls.entering(call.group, call.group in self.analysis.recursive)
        inside = State(state.todo, state.pos, {} if call.isolates else state.captures, calls, *state[4:])
        closing = [Close(call.group, state.pos)] if call.keeps else []
        return [inside.then(body, *closing, Return(state, call))]

    def _backref(self, backref: g.Backref, state: State) -> list[State]:
        found = state.captured(backref.groups, backref.level)
        if found is None or state.pos + found.end - found.start > _LONGEST:
            return []
        width = found.end - found.start
        self.steps += width // 8
        fits = all(self.draft.copy(found.start + i, state.pos + i) for i in range(width))
        return [state.then(moved=width)] if fits else []

    def _look(self, look: g.Look, negated: bool, state: State) -> list[State]:
        if negated:
            if chars := self._one_character(look.body):
                return [state.then(Peek(-1 if look.behind else 0, all_but(chars)))]
            return [] if isinstance(look.body, g.Sequence) and not look.body.items else [state]
        if self.cost(look.body) > _LONGEST:
            return []
        if not look.behind:
            return [state.then(look.body, Seek(state.pos))]
        shortest = int(min(self.analysis.shortest(look.body), _LONGEST))
        longest = int(min(self.analysis.longest(look.body), shortest + _LOOKBEHIND_STARTS))
        return [state.then(look.body, Seek(state.pos, state.pos), moved=-w) for w in range(shortest, longest + 1)]

    def _one_character(self, expr: Expr) -> CharSet | None:
        if isinstance(expr, g.Call):
            expr = self.analysis.graph.rules[expr.group].body
        sets = [one_character(option) for option in (expr.options if isinstance(expr, g.Choice) else [expr])]
        return reduce(or_, filter(None, sets)) if sets and all(sets) else None
