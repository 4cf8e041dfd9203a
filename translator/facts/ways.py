"""A plan as an automaton: all that is left to match at some point, and the ways on from there.

Proofs about what a plan accepts move these a character at a time. They know nothing of captures or of order.
"""

from collections.abc import Iterator

from nestex.grammar.characters.charset import ANY
from nestex.grammar.lazy import cached_property
from nestex.translator import graph as g
from nestex.translator import plan as p
from nestex.translator.facts.lookahead import Lookahead
from nestex.translator.graph import Expr, descend, sets_of

# Beside counts of characters, what `Way.done` can say:
AGAIN = -1  # an iteration of the loop has ended
CLOSING = -2  # so has the body of a node that then acts in a way that the automaton does not follow
RETURNING = -3  # the routine has ended, and its caller is not known


class Way:
    """What is left of `expr`, and then `rest`. Equal ways are one object."""

    __slots__ = ("depth", "done", "expr", "first", "rest", "viable")

    def __init__(self, expr: Expr, done: int, rest: "Way | None", first: int, viable: int) -> None:
        self.expr, self.done, self.first, self.viable = expr, done, first, viable
        self.rest: Way = rest or self
        self.depth: int = rest.depth + (done < 0) if rest else 0


class Ways:
    def __init__(self, plan: p.Plan) -> None:
        self.plan = plan
        nodes = list(descend(*(routine.body for routine in plan.routines.values())))
        self.ahead = Lookahead(plan, also={ANY, *(chars for expr in nodes for chars in sets_of(expr))})
        self.mask = self.ahead.alphabet.mask
        self.atomics = {expr for expr in nodes if isinstance(expr, g.Atomic)}
        self._ways: dict[tuple[Expr, int, Way], Way] = {}
        self._options: dict[Way, list[Way]] = {}
        self.anything = self.anything_after(self.ahead.everything)
        self.ends = {
            number: Way(p.Invoke(number), RETURNING, None, follow, self.ahead.viable(follow))
            for number, follow in self.ahead.routine_follows(self.atomics).items()
        }

    def anything_after(self, chars: int) -> Way:
        """A way that accepts any text which begins with one of these."""
        return Way(p.EMPTY, RETURNING, None, chars, chars)

    def then(self, expr: Expr, rest: Way, done: int = 0) -> Way:
        way = self._ways.get((expr, done, rest))
        if way is None:
            if done < 0:
                first = self.ahead.follows(expr, rest.first, self.atomics)[0]
            elif done and isinstance(expr, g.Text):
                first = self.mask(expr.sets_of(done + 1)[done])
            elif done and isinstance(expr, p.Run):
                first = self.mask(expr.chars) | (rest.first if done >= expr.min else 0)
            else:
                first = self.ahead.prefixed(expr, self.ahead.first(expr), rest.first)
            way = self._ways[expr, done, rest] = Way(expr, done, rest, first, self.ahead.viable(first))
        return way

    def is_plain(self, expr: Expr) -> bool:
        """Whether a node with children only says in which order and how often they match."""
        match expr:
            case p.Loop():
                return expr.plain and not expr.watched
            case g.Capture():
                return expr.group not in self.plan.needs.read and not self.plan.needs.levels
        return isinstance(expr, g.Sequence | p.Dispatch | p.Scope | p.Invoke)

    def after_children(self, expr: Expr, rest: Way) -> list[Way]:
        """What follows each child of a node."""
        if isinstance(expr, g.Sequence):
            found = [rest]
            for item in expr.items[:0:-1]:
                found.append(self.then(item, found[-1]))
            return found[::-1][: len(expr.items)]
        after = rest if self.is_plain(expr) else self.then(expr, rest, CLOSING)
        if isinstance(expr, p.Loop):
            after = self.then(expr, rest, AGAIN) if after is rest and expr.max is None else after
            return [after, self.then(expr.body, after)]
        return [after] * len(expr.children)

    def entering(self, loop: p.Loop, rest: Way) -> Way:
        """The way that goes round a loop once more."""
        body = self.after_children(loop, rest)[1]
        return self.then(loop.separator, body) if loop.separated else body

    def options(self, way: Way) -> list[Way]:
        """The ways on that consume nothing. Tests are taken to hold, and counts to allow anything."""
        if way not in self._options:
            self._options[way] = self._find_options(way.expr, way.done, way.rest)
        return self._options[way]

    def _find_options(self, expr: Expr, done: int, rest: Way) -> list[Way]:
        match expr:
            case g.Text() | g.Chars():
                return []
            case p.Run():
                return [rest] if done >= expr.min else []
            case p.Invoke():
                return [] if done else [self.then(self.plan.routines[expr.routine].body, rest)]
            case p.Loop() if done:
                return [self.entering(expr, rest), rest]
            case p.Loop():
                return [self.after_children(expr, rest)[1], *[rest] * (not expr.min or expr.repeat.shared_counter)]
            case _ if done or not expr.children or isinstance(expr, g.Look):
                return [] if isinstance(expr, p.Dispatch) else [rest]
        pairs = list(zip(expr.children, self.after_children(expr, rest), strict=True))
        chosen = pairs[:1] if isinstance(expr, g.Sequence) else pairs[isinstance(expr, g.Conditional) :]
        return [self.then(child, after) for child, after in chosen]

    def step(self, way: Way) -> tuple[int, Way] | None:
        """The characters that the way itself can consume next, and what is left then."""
        expr, done, rest = way.expr, way.done + 1, way.rest
        match expr:
            case g.Chars():
                return self.mask(expr.chars), rest
            case g.Text():
                left = rest if done == len(expr.text) else self.then(expr, rest, done)
                return self.mask(expr.sets_of(done)[-1]), left
            case p.Run():
                count = min(done, expr.min) if expr.max is None else done
                return self.mask(expr.chars), rest if done == expr.max else self.then(expr, rest, count)
        return None

    def places(self) -> Iterator[tuple[Expr, Way]]:
        """Each node wherever it stands, with what follows it there."""
        pending = [(routine.body, self.ends[number]) for number, routine in self.plan.routines.items()]
        while pending:
            expr, rest = pending.pop()
            yield expr, rest
            if expr.children:
                pending += zip(expr.children, self.after_children(expr, rest), strict=True)

    @cached_property
    def callers(self) -> dict[Way, list[Way]]:
        """What can follow the end of each routine."""
        found: dict[Way, dict[Way, None]] = {end: {} for end in self.ends.values()}
        for expr, rest in self.places():
            if isinstance(expr, p.Invoke):
                found[self.ends[expr.routine]][rest] = None
        return {end: list(ways) for end, ways in found.items()}

    def ending_in(self, way: Way, last: Way) -> Way:
        """The same way, with `last` where its routine ends."""
        parts = []
        while way.done != RETURNING:
            parts.append(way)
            way = way.rest
        for part in reversed(parts):
            last = self.then(part.expr, last, part.done)
        return last
