"""The places where the next character does not decide what the matcher should do, and texts that repeat them."""

from collections import deque
from collections.abc import Callable, Iterator
from itertools import islice, pairwise
from typing import NamedTuple

from nestex.grammar.lazy import cached_property
from nestex.tools.generate.sentences import Cut, Style
from nestex.tools.lint import factoring
from nestex.tools.lint.inspection import Inspection
from nestex.tools.lint.neighbours import leading_literal
from nestex.tools.lint.routes import Route, along, trace_back
from nestex.translator import graph as g
from nestex.translator.analysis import called, reachable
from nestex.translator.graph import Expr
from nestex.translator.plan import one_character

_MANY = 16  # iterations; a loop with fewer cannot cost much
_HASTY = Style(patience=200)  # most conflicts are settled by a later character, and have no such sentence
_MOST_PAIRS, _MOST_SITES, _MOST_CYCLES = 10, 4, 3


class Conflict(NamedTuple):
    """Each of `both` stands for `place` where two of its ways fit the text. Each of `either` takes one such way."""

    place: Expr
    chars: int
    both: list[Expr]
    either: list[Expr]


class Pump(NamedTuple):
    """`before`, then `opening` and `closing` any number of times around `core`."""

    before: str
    opening: str
    core: str = ""
    closing: str = ""

    def ending_in(self, ending: str) -> Callable[[int], str]:
        return lambda n: self.before + self.opening * n + self.core + self.closing * n + ending


def is_loop(expr: Expr) -> bool:
    return isinstance(expr, g.Repeat) and (expr.max is None or expr.max >= _MANY)


def options_of(choice: g.Choice, both: list[Expr]) -> list[tuple[Expr, Expr]]:
    """The pairs of options for which these ways of its conflict stand, each in the order written."""
    pairs = (sorted((way.children[0].children[0], way.children[1]), key=choice.options.index) for way in both)
    return list(dict.fromkeys((earlier, later) for earlier, later in pairs))


class Conflicts:
    def __init__(self, inspection: Inspection) -> None:
        self.inspection, self.routes = inspection, inspection.routes
        self.first, self.follow = inspection.neighbours.first, inspection.neighbours.follow
        self.then = inspection.neighbours.then
        self.recursive = {inspection.graph.rules[group].body: group for group in inspection.analysis.recursive}
        self._possible = inspection.possible

    @cached_property
    def _repeated(self) -> set[Expr]:
        """The nodes that one match may run many times."""
        bodies = [expr.children[0] for expr in self.routes if is_loop(expr)]
        bodies += [body for body in self.recursive if body in self.routes]
        return reachable({expr: self.routes.parts(expr) for expr in self.routes}, bodies)

    @cached_property
    def sharing(self) -> dict[Expr, None]:
        """The repeated choices whose options begin with the same nesting part, innermost first."""
        choices = (expr for expr in reversed([*self.routes]) if isinstance(expr, g.Choice) and expr in self._repeated)
        return dict.fromkeys(choice for choice in choices if factoring.of_choice(self.inspection, choice))

    def repeated(self) -> Iterator[Conflict]:
        """Those in a loop or a recursion, the likelier culprits first: shared beginnings, then repeats."""
        places = [expr for expr in self.routes if expr in self._repeated]
        return filter(None, map(self.at, dict.fromkeys([*self.sharing, *filter(is_loop, places), *places])))

    @cached_property
    def through_rules(self) -> list[Conflict]:
        """The first few of neighbouring options that begin with the same nesting rule, by way of other rules."""
        choices = (expr for expr in self.routes if isinstance(expr, g.Choice) and expr not in self.sharing)
        found = (
            Conflict(choice, -1, [g.Sequence((g.Look(later), earlier))], [earlier, later])
            for choice in choices
            for earlier, later in pairwise(choice.options[:_MANY])
            if choice in self._repeated and self.shared_rule(earlier, later) is not None
        )
        return list(islice(found, _MOST_CYCLES))

    def shared_rule(self, earlier: Expr, later: Expr) -> int | None:
        """The outermost nesting rule that both can begin with."""
        if not self.first(earlier) & self.first(later):
            return None
        ours, theirs = (
            [expr.group for expr in self.inspection.neighbours.beginnings([option]) if isinstance(expr, g.Call)]
            for option in (earlier, later)
        )
        return next((group for group in ours if group in self.inspection.analysis.recursive and group in theirs), None)

    def at(self, place: Expr) -> Conflict | None:
        follow = self.follow[place]
        match place:
            case g.Repeat(body=body) if place.min != place.max:
                if chars := self.then(self.first(body), follow if place.max == 1 else 0) & follow:
                    least = g.Repeat(body, place.min, place.min)
                    ahead = g.Chars(self.inspection.neighbours.alphabet.chars(chars))
                    both: list[Expr] = [g.Sequence((least, g.Look(ahead), g.Look(body)))]
                    if is_loop(place) and one_character(body):  # what follows may need a character to itself
                        both.append(g.Sequence((least, g.Look(ahead), body, g.Look(ahead))))
                    both += [least] if self.inspection.analysis.nullable(body) else []
                    return Conflict(place, chars, both, [g.Repeat(body, max(place.min, 1), place.max)])
                if follow and self.inspection.analysis.nullable(body):  # it can stop, or go round empty and stop
                    return Conflict(place, follow, [g.Repeat(body, place.min, place.min)], [])
            case g.Choice():
                if pairs := list(islice(self._overlapping(place), _MOST_PAIRS)):
                    ordered = [ordered for pair in pairs for ordered in (pair, pair[::-1])]
                    both = [g.Sequence((g.Look(other), one)) for one, other in ordered]
                    return Conflict(place, -1, both, list(dict.fromkeys(one for one, _ in ordered)))
            case g.Look(body=body) if not self.inspection.analysis.recursive.isdisjoint(called(body)):
                return Conflict(place, -1, [], [place])
        return None

    def _overlapping(self, choice: g.Choice) -> Iterator[tuple[Expr, Expr]]:
        """Pairs of options that may begin alike, from the last, where the catch-alls are."""
        follow = self.follow[choice]
        options = [
            (option, self.then(self.first(option), follow), leading_literal(option)) for option in choice.options
        ]
        while options and not self.inspection.exhausted:
            later, chars, literal = options.pop()
            self.inspection.spend(len(options) // 4)
            rivals = (
                option
                for option, first, text in options
                if first & chars and (text.startswith(literal) or literal.startswith(text))
            )
            yield from ((rival, later) for rival in islice(rivals, _MOST_PAIRS // 2))

    def cycles(self, conflict: Conflict) -> Iterator[Route]:
        """Routes to the conflict from the nearest loops and recursive rules around it."""
        inside = [conflict.place]
        while len(users := self.routes.users[inside[-1]]) == 1 and inside[-1] not in self.recursive:
            inside.append(users[0])
        # A rule has many callers, and the conflict may be with what follows only some of them.
        sites = [user for user in users if user in self._repeated or is_loop(user)]
        sites.sort(key=lambda site: not self.follow[site] & conflict.chars)
        self.routes.steps += len(inside) + len(sites)
        local = (inside[: i + 1][::-1] for i, expr in enumerate(inside) if self._is_cycle(expr, conflict))
        yield from islice(local, _MOST_CYCLES)
        for site in sites[:_MOST_SITES]:
            yield from (route + inside[::-1] for route in islice(self._above(site, conflict), _MOST_CYCLES - 1))

    def _is_cycle(self, expr: Expr, conflict: Conflict) -> bool:
        return expr in self.recursive or (is_loop(expr) and expr is not conflict.place)

    def _above(self, site: Expr, conflict: Conflict) -> Iterator[Route]:
        links: dict[Expr, Expr | None] = {site: None}
        pending = deque([site])
        while pending:
            self.routes.steps += 1
            expr = pending.popleft()
            if self._is_cycle(expr, conflict):
                yield trace_back(links, expr)
            fresh = [u for u in self.routes.users[expr] if u not in links and (u in self._repeated or is_loop(u))]
            links |= dict.fromkeys(fresh, expr)
            pending += fresh

    def possible(self, conflict: Conflict) -> list[Expr]:
        """Those of `both` that have a sentence, or may have one where groups are set."""
        if conflict.place not in self._possible:
            found = [
                way
                for way in conflict.both
                if self.inspection.write(way, style=_HASTY) or any(isinstance(e, g.Backref) for e in g.descend(way))
            ]
            if self.inspection.exhausted:  # the next check may have the steps to find more
                return found
            self._possible[conflict.place] = found
        return self._possible[conflict.place]

    def pumps(self, conflict: Conflict, cycle: Route) -> Iterator[Pump]:
        """Texts that go round the cycle, and meet the conflict each time."""
        head = cycle[0]
        approach, both = self.routes.to(head), self.possible(conflict)
        if is_loop(head) and len(cycle) > 1:
            for way in both:
                # What the conflict looked ahead for may take further iterations.
                turn = g.Sequence((Cut(), along(cycle[1:], way), g.Repeat(cycle[1], 0, None), Cut(settled=True)))
                if pieces := self.inspection.write(along(approach, turn, complete=False), style=_HASTY):
                    yield Pump(pieces[0], pieces[1])
        if head in self.recursive:
            for way in both + conflict.either:
                body, ambiguous = along(cycle, way), way in both
                ahead = [item for item in way.children if isinstance(item, g.Look)] if ambiguous else []
                route = self.routes.to_call(body, self.recursive[head], leftmost=not ambiguous, avoid=ahead)
                if route is None:
                    continue
                turn = g.Sequence((Cut(), along(route, g.Sequence((Cut(), route[-1], Cut()))), Cut()))
                if pieces := self.inspection.write(along(approach, turn, complete=False), style=_HASTY):
                    before, opening, core, closing, _ = pieces
                    yield Pump(before, opening, core, closing)
                    yield Pump(before, opening)
                    yield Pump(before, opening + core)
