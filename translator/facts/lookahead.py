"""FIRST and FOLLOW: the characters with which a node, or whatever comes after it, can begin.

Both are masks of an `Alphabet`, with three more bits for what can happen before any character is consumed.
"""

from collections.abc import Container, Iterable, Iterator
from functools import reduce
from operator import or_

from nestex.grammar.characters.charset import NOTHING, CharSet
from nestex.translator import graph as g
from nestex.translator import plan as p
from nestex.translator.analysis import fixed_point
from nestex.translator.facts.alphabet import Alphabet
from nestex.translator.graph import Expr, bottom_up, descend

PASSES = 1  # it can always match the empty string
MAY_PASS = 2  # it matches the empty string if some test holds
COMMITS = 4  # it always reaches a point after which earlier choices are forgotten
NULLABLE = PASSES | MAY_PASS


def _own_sets(expr: Expr) -> Iterator[CharSet]:
    if isinstance(expr, g.Text):
        yield from expr.sets_of(2)
    elif isinstance(expr, g.Chars | g.Anchor | p.Unless | p.Words):
        yield expr.chars
    elif isinstance(expr, p.Run):
        yield from (expr.chars, expr.retreat)
    elif isinstance(expr, p.Loop):
        yield expr.covered


class Lookahead:
    def __init__(self, plan: p.Plan, tracked: CharSet = NOTHING, also: Iterable[CharSet] = ()) -> None:
        """After a first character in `tracked`, the second is worked out too. The alphabet `also` has these sets."""
        self.plan = plan
        nodes = descend(*(routine.body for routine in plan.routines.values()))
        self.alphabet = Alphabet([*also, *(chars for expr in nodes for chars in _own_sets(expr))], tracked)
        self.everything = self.alphabet.everything
        self.calls = {number: set(p.invoked(routine.body)) for number, routine in plan.routines.items()}
        self._routines = fixed_point(
            self.calls, 0, lambda number, routines: self._first(plan.routines[number].body, routines, {})
        )
        self._known: dict[Expr, int] = {}
        self.after_start = self.alphabet.edge if plan.goal.whole else COMMITS

    def first(self, expr: Expr) -> int:
        known = self._known.get(expr)
        return self._first(expr, self._routines, self._known) if known is None else known

    def then(self, first: int, rest: int) -> int:
        """FIRST of one thing followed by another."""
        if ended := first & self.alphabet.ends:
            first = self.alphabet.continued(first, self.everything if rest & COMMITS else rest)
            first |= ended if rest & NULLABLE else 0
        return first & ~NULLABLE | (rest if first & PASSES else 0) | (self._tested(rest) if first & MAY_PASS else 0)

    def viable(self, mask: int) -> int:
        """The characters before which a continuation may succeed."""
        return self.alphabet.firsts if mask & (COMMITS | NULLABLE) else mask & self.alphabet.firsts

    def guard(self, mask: int) -> int:
        """As `viable`, but by two characters where the first is tracked."""
        return self.alphabet.distinct(self.everything if mask & (COMMITS | NULLABLE) else mask)

    def _tested(self, mask: int) -> int:
        """The same, behind something that may fail."""
        passes = MAY_PASS if mask & PASSES else 0
        return mask & ~(PASSES | COMMITS) | passes | (self.everything if mask & COMMITS else 0)

    def prefixed(self, expr: Expr, first: int, rest: int) -> int:
        """As `then`, but a test of the next character narrows what follows it."""
        if isinstance(expr, g.Look | g.Anchor) and not (first | rest) & (NULLABLE | COMMITS):
            return first if self.plan.needs.steered else (first | self.alphabet.alone(first)) & rest
        return self.then(first, rest)

    def _first(self, root: Expr, routines: dict[int, int], known: dict[Expr, int]) -> int:
        for expr in bottom_up(root, known):
            parts = [known[child] for child in expr.children]
            known[expr] = routines[expr.routine] if isinstance(expr, p.Invoke) else self._combine(expr, parts)
        return known[root]

    def _combine(self, expr: Expr, parts: list[int]) -> int:
        alphabet, mask, unknown = self.alphabet, self.alphabet.mask, self.everything | MAY_PASS
        match expr:
            case g.Text():
                first, *second = map(mask, expr.sets_of(2))
                return alphabet.before(first, *second) if second else alphabet.alone(first)
            case g.Chars():
                return alphabet.alone(mask(expr.chars))
            case p.Words():
                return alphabet.alone(mask(expr.chars)) | alphabet.before(mask(expr.chars), alphabet.firsts)
            case p.Run():
                short = alphabet.alone(mask(expr.chars)) if expr.min <= 1 else 0
                return alphabet.before(mask(expr.chars), mask(expr.chars)) | short | (0 if expr.min else PASSES)
            case g.Sequence():
                rest = PASSES
                for item, first in zip(reversed(expr.items), reversed(parts), strict=True):
                    rest = self.prefixed(item, first, rest)
                return rest
            case p.Dispatch():
                return reduce(or_, parts, 0)
            case p.Loop():
                again = self.then(parts[1], parts[0])
                again = self.then(again, again | PASSES)  # an empty first iteration leaves both characters to others
                first = self.then(parts[0], again | PASSES) | (0 if expr.min else PASSES)
                return first | MAY_PASS if expr.repeat.shared_counter else first
            case g.Capture() | p.Frame(guarded=False) if self.plan.needs.limits_depth:
                return self._tested(parts[0])
            case g.Capture() | g.Atomic() | p.Scope() | p.Frame(guarded=False):
                return parts[0]
            case g.Balance():
                return self._tested(parts[0])
            case g.Anchor(position=g.Position.TEXT_END | g.Position.LINE_END | g.Position.FINAL_NEWLINE):
                return alphabet.before(mask(expr.chars) | alphabet.edge, alphabet.firsts)
            case p.RanOut(reference=None):
                return alphabet.before(alphabet.edge, alphabet.firsts)
            case g.Anchor() | g.IsSet() | g.InCall() | p.OnlyBefore():
                return MAY_PASS
            case g.Verb(action=g.Action.KEEP) | p.Unless():
                return PASSES
            case g.Look() if not self.plan.needs.steered:
                if expr.behind or (expr.negated and p.one_character(expr.body) is None):
                    return MAY_PASS
                if expr.negated:
                    return alphabet.before(alphabet.firsts & ~parts[0], alphabet.firsts)
                return MAY_PASS if parts[0] & NULLABLE else alphabet.continued(parts[0], alphabet.firsts)
            case g.Conditional() if not self.plan.needs.steered:
                return self._tested(parts[1] | parts[2])
        # Backreferences may be anything; verbs and guarded calls act whatever comes next.
        return unknown

    def ways(self, loop: p.Loop, follow: int) -> tuple[int, int]:
        """What follows a loop's body, and what follows its decision to go round again."""
        body, separator = self.first(loop.body), self.first(loop.separator)
        if loop.max == 1 and not loop.repeat.shared_counter:
            return follow, self.then(body, follow)
        leave = follow if loop.min <= 1 and not loop.repeat.shared_counter else self._tested(follow)
        again = self.then(separator, self.then(body, leave))
        again = self.then(separator, self.then(body, leave | again))  # once more, for the second character
        return leave | again, again

    def follows(self, expr: Expr, follow: int, opaque: Container[Expr]) -> list[int]:
        """FOLLOW of each child, given the node's own. An atomic group that is not `opaque` counts as a plain one."""
        match expr:
            case g.Sequence():
                found = []
                for item in reversed(expr.items):
                    found.append(follow)
                    follow = self.prefixed(item, self.first(item), follow)
                return found[::-1]
            case p.Loop():
                after_body, _ = self.ways(expr, follow)
                return [after_body, self.then(self.first(expr.body), after_body)]
            case g.Atomic() if expr in opaque:
                return [COMMITS]
            case g.Look():
                return [COMMITS if expr.atomic and not expr.behind else self.everything]
            case p.FromBehind() | g.Absent():
                return [self.everything]
            case g.Balance():
                return [self._tested(follow)]
        return [follow] * len(expr.children)

    def routine_follows(self, opaque: Container[Expr]) -> dict[int, int]:
        """FOLLOW of each routine: the union over the places that call it."""
        sites: dict[int, list[tuple[int, int]]] = {number: [] for number in self.plan.routines}
        for caller, routine in self.plan.routines.items():
            pending = [(routine.body, PASSES)]  # PASSES stands for the caller's own FOLLOW
            while pending:
                expr, follow = pending.pop()
                if isinstance(expr, p.Invoke):
                    sites[expr.routine].append((caller, follow))
                pending.extend(zip(expr.children, self.follows(expr, follow, opaque), strict=True))

        def update(number: int, follows: dict[int, int]) -> int:
            own = 0 if number else self.after_start
            return reduce(or_, (self.then(local, follows[caller]) for caller, local in sites[number]), own)

        return fixed_point({number: {caller for caller, _ in found} for number, found in sites.items()}, 0, update)

    def node_follows(self, opaque: Container[Expr]) -> dict[Expr, int]:
        """FOLLOW of every node: the union over the places where it stands."""
        found: dict[Expr, int] = {}
        pending = [(self.plan.routines[number].body, follow) for number, follow in self.routine_follows(opaque).items()]
        while pending:
            expr, follow = pending.pop()
            if expr not in found or follow & ~found[expr]:
                found[expr] = follow | found.get(expr, 0)
                pending += zip(expr.children, self.follows(expr, follow, opaque), strict=True)
        return found
