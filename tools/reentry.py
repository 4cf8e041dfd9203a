"""Which parts of a plan never need to be backtracked into.

A part is *settled*, given the characters that may follow it, if at most one of its ends can be followed by them. Either
the next character decides each of its choices, and then that end is its first; or two runs of it are shown never to
end at different places.
"""

from collections.abc import Container, Mapping

from nestex.grammar.walk import Walk, run
from nestex.tools.endings import Endings
from nestex.translator import graph as g
from nestex.translator import plan as p
from nestex.translator.analysis import Analysis, fixed_point, on_cycles
from nestex.translator.facts.lookahead import COMMITS
from nestex.translator.facts.ways import Ways
from nestex.translator.graph import Expr, Graph
from nestex.translator.specialize import specialize

_EFFORT = 60_000  # for one proof; past it, the part is taken to need re-entry


class Reentry:
    """The `units` are the recursive rules, or their options, that have one end.

    If `guarded`, the reader can test what follows a unit, so only the ends that pass that test count.
    """

    def __init__(self, graph: Graph, *, whole: bool, guarded: bool) -> None:
        self.plan = specialize(graph, p.Goal(p.Purpose.RECORD, whole), prune_captures=True)
        self.ways, self.nullable = Ways(self.plan), Analysis(graph).nullable
        self.ahead, self.atomics = self.ways.ahead, self.ways.atomics
        self.bodies = {number: routine.body for number, routine in self.plan.routines.items()}
        self.follow = {number: end.first for number, end in self.ways.ends.items()}
        self.recursive = on_cycles(self.ahead.calls)
        self.units: dict[Expr, int] = {}
        for number in self.recursive:
            options = [option for option in _options(self.bodies[number]) if p.invoked(option)]
            self.units |= dict.fromkeys([self.bodies[number], *options], self.follow[number])
        self._decided: dict[tuple[Expr, int], bool] = {}
        while failed := [unit for unit in self.units if not self._is_unit(unit, guarded)]:
            self.units = {unit: follow for unit, follow in self.units.items() if unit not in failed}
            self._decided.clear()

    def _is_unit(self, unit: Expr, guarded: bool) -> bool:
        follow = self.units[unit]
        return self.decided(unit, follow) or self.has_one_end(unit, self.ahead.viable(follow) if guarded else None)

    def has_one_end(self, unit: Expr, before: int | None = None) -> bool:
        """Whether two runs never end at different places: at all, or `before` these characters."""
        needs = self.plan.needs
        # An atomic group has one end, unless it depends on something in which two runs may differ.
        settled = {*self.units, *(() if needs.read or needs.current_call else self.atomics)}
        rest = self.ways.anything if before is None else self.ways.anything_after(before)
        return Endings(self.ways, _EFFORT, settled).has_one_end(unit, rest)

    def follows(self, expr: Expr, follow: int) -> list[tuple[Expr, int]]:
        """Each child, with what may follow it."""
        return list(zip(expr.children, self.ahead.follows(expr, follow, self.atomics), strict=True))

    def settled(self, expr: Expr, follow: int) -> bool:
        return expr in self.units or self.decided(expr, follow)

    def is_final(self, call: p.Invoke, follow: int) -> bool:
        """Whether making this call atomic changes no match."""
        body = self.bodies[call.routine]
        if follow == COMMITS or self.settled(call, follow):
            return True
        return call.routine not in self.recursive and self.has_one_end(body)

    def decided(self, expr: Expr, follow: int) -> bool:
        """Whether the next character decides every choice in the node, but for those inside units."""
        return run(self._decide(expr, follow))

    def _decide(self, expr: Expr, follow: int) -> Walk[bool]:
        if (expr, follow) not in self._decided:
            parts = [] if isinstance(expr, g.Atomic | g.Look) else self.follows(expr, follow)
            verdict = self.is_predictable(expr, follow)
            if isinstance(expr, p.Invoke):
                parts = [(self.bodies[expr.routine], follow)]
                if expr.routine in self.recursive:
                    verdict, parts = parts[0][0] in self.units, []
            for part, after in parts:
                verdict = verdict and (part in self.units or (yield self._decide(part, after)))
            self._decided[expr, follow] = verdict
        return self._decided[expr, follow]

    def is_predictable(self, expr: Expr, follow: int) -> bool:
        """Whether this node's own choice, once an option has matched, has no other worth trying."""
        first, viable = self.ahead.first, self.ahead.viable
        match expr:
            case p.Dispatch():
                later = 0
                for option in reversed(expr.options):
                    if later and viable(first(option)) & later:
                        return False
                    later |= viable(self.ahead.then(first(option), follow))
            case p.Loop() if expr.min != expr.max:
                overlap = viable(first(expr.body)) & viable(follow)
                return expr.repeat.greedy and not overlap and not self.nullable(expr.body)
            case g.Look():
                return expr.atomic
        return not isinstance(expr, g.Absent | g.Verb) or (isinstance(expr, g.Verb) and expr.action is g.Action.KEEP)


def never_reentered(users: Mapping[Expr, list[Expr]], entries: Container[Expr], last: Expr | None = None) -> set[Expr]:
    """The nodes of a graph after which nothing can fail before an atomic part ends, or the entry `last` does.

    `users` gives the nodes that hold or call each one.
    """

    def ends(user: Expr, part: Expr) -> bool:
        if isinstance(user, g.Sequence):
            return all(isinstance(e, g.Repeat) and not e.min for e in user.items[user.items.index(part) + 1 :])
        # A rule may be a start for `parse`, so only what stands in line counts as the end of `last`.
        passes = isinstance(user, g.Choice | g.Capture) or (isinstance(user, g.Call) and last is None)
        return passes or (isinstance(user, g.Repeat) and user.min <= 1)

    def looks_behind(expr: Expr, known: dict[Expr, bool]) -> bool:
        return (isinstance(expr, g.Look) and bool(expr.behind)) or any(known[user] for user in users[expr])

    def commits(expr: Expr) -> bool:
        return isinstance(expr, g.Atomic) or (isinstance(expr, g.Look | g.Call) and expr.atomic)

    def is_final(expr: Expr, final: dict[Expr, bool]) -> bool:
        if behind[expr] or (expr in entries and expr is not last):
            return False
        return all(commits(user) or (final[user] and ends(user, expr)) for user in users[expr])

    behind = fixed_point(users, False, looks_behind)
    return {expr for expr, final in fixed_point(users, False, is_final).items() if final}


def _options(body: Expr) -> tuple[Expr, ...]:
    return body.options if isinstance(body, p.Dispatch) else ()
