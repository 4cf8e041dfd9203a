"""Facts about a graph that hold whatever the subject: widths, who calls whom, and left recursion."""

from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from heapq import heappop, heappush
from math import inf
from typing import TypeVar

from nestex.grammar.lazy import cached_property
from nestex.grammar.walk import Walk, run
from nestex.translator import graph as g
from nestex.translator import plan as p
from nestex.translator.graph import Expr, Graph, bottom_up, descend

K = TypeVar("K", bound=Hashable)
V = TypeVar("V")

_SOLID = {g.Text, g.Chars}
_HUGE = 1 << 62  # widths saturate here, for they can double with each rule


def components(edges: Mapping[K, Iterable[K]]) -> list[list[K]]:
    """The strongly connected components, each after all those that it points to."""
    order: dict[K, float] = {}
    stack: list[K] = []
    found: list[list[K]] = []

    def visit(key: K) -> Walk[float]:
        own = order[key] = len(order)
        lowest: float = own
        height = len(stack)
        stack.append(key)
        for target in edges[key]:
            lowest = min(lowest, order[target] if target in order else (yield visit(target)))
        if lowest == own:
            found.append(stack[height:][::-1])
            del stack[height:]
            order.update(dict.fromkeys(found[-1], inf))
        return lowest

    for key in edges:
        if key not in order:
            run(visit(key))
    return found


def on_cycles(edges: Mapping[K, Iterable[K]]) -> set[K]:
    """The keys that can reach themselves."""
    return {key for group in components(edges) for key in group if len(group) > 1 or key in edges[key]}


def reachable(edges: Mapping[K, Iterable[K]], roots: Iterable[K]) -> set[K]:
    """The roots and every key that they lead to."""
    seen = set(roots)
    pending = list(seen)
    while pending:
        fresh = set(edges[pending.pop()]) - seen
        seen |= fresh
        pending.extend(fresh)
    return seen


def fixed_point(reads: Mapping[K, Iterable[K]], initial: V, update: Callable[[K, dict[K, V]], V]) -> dict[K, V]:
    """Solve `value[key] = update(key, value)`, where a key's update looks only at the keys that it `reads`."""
    keys = [key for group in components(reads) for key in group]
    readers: dict[K, list[int]] = {key: [] for key in keys}
    for rank, key in enumerate(keys):
        for source in reads[key]:
            readers[source].append(rank)
    values = dict.fromkeys(keys, initial)
    # Rounds in dependency order: what is due behind the current key waits for the next round.
    due = [(0, rank) for rank in range(len(keys))]
    waiting = set(range(len(keys)))
    while due:
        turn, rank = heappop(due)
        waiting.remove(rank)
        value = update(keys[rank], values)
        if value != values[keys[rank]]:
            values[keys[rank]] = value
            for reader in readers[keys[rank]]:
                if reader not in waiting:
                    waiting.add(reader)
                    heappush(due, (turn + (reader <= rank), reader))
    return values


def called(root: Expr) -> list[int]:
    """The group of each call below a node, in order."""
    return [expr.group for expr in descend(root) if isinstance(expr, g.Call)]


class Analysis:
    """Computes each fact when it is first asked for.

    Its methods take any node with no calls but the graph's, and those on widths also take its plain plan's nodes.
    """

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._shortest: dict[Expr, float] = {}
        self._longest: dict[Expr, float] = {}

    @cached_property
    def _nodes(self) -> list[Expr]:
        return list(self.graph.nodes())

    @cached_property
    def callees(self) -> dict[int, list[int]]:
        """The rules that each rule calls."""
        return {group: list(dict.fromkeys(called(rule.body))) for group, rule in self.graph.rules.items()}

    @cached_property
    def call_graph(self) -> dict[int, list[int]]:
        """`callees` of only the rules that something calls: groups nest, so walking every named one is quadratic."""
        rules = self.graph.rules
        groups = dict.fromkeys(expr.group for expr in self._nodes if isinstance(expr, g.Call))
        return {group: list(dict.fromkeys(called(rules[group].body))) for group in groups}

    @cached_property
    def used(self) -> set[int]:
        """The rules that a match may call."""
        return reachable(self.call_graph, called(self.graph.start))

    def reached(self, *roots: Expr) -> list[Expr]:
        """These nodes of the graph, all below them, and all in every rule that they may call."""
        rules = reachable(self.call_graph, (group for root in roots for group in called(root)))
        return list(descend(*roots, *(self.graph.rules[group].body for group in rules)))

    @cached_property
    def recursive(self) -> set[int]:
        return on_cycles(self.call_graph)

    @cached_property
    def max_depth(self) -> int | None:
        """The lowest limit on the depth of calls, if any match could reach it."""
        limit = min(
            (e.max_depth for e in self._nodes if isinstance(e, g.Call) and e.max_depth is not None), default=None
        )
        return limit if limit is not None and (self.recursive or len(self.call_graph) >= limit) else None

    @cached_property
    def actions(self) -> set[g.Action]:
        return {expr.action for expr in self._nodes if isinstance(expr, g.Verb)}

    @cached_property
    def left_callees(self) -> dict[int, list[int]]:
        """The rules that each called rule may call before it has consumed anything."""
        bodies = ((group, self.graph.rules[group].body) for group in self.call_graph)
        return {group: [call.group for call in self.left_calls(body)] for group, body in bodies}

    @cached_property
    def left_recursive(self) -> set[int]:
        return on_cycles(self.left_callees) if self.recursive else set()

    @cached_property
    def may_loop(self) -> set[int]:
        """The rules that may be called again at the same position: a lookbehind can undo their progress."""
        looks = (expr for expr in self._nodes if isinstance(expr, g.Look) and expr.behind)
        behind = reachable(self.call_graph, called(g.Sequence(tuple(looks))))
        return self.left_recursive | (behind & self.recursive)

    def left_calls(self, root: Expr) -> Iterator[g.Call]:
        """The calls that may be reached before anything is consumed."""
        pending, seen = [root], set()
        while pending:
            expr = pending.pop()
            if expr in seen or (isinstance(expr, g.Repeat) and expr.max == 0):
                continue
            seen.add(expr)
            if isinstance(expr, g.Call):
                yield expr
            pending += reversed(self.leading(expr.items) if isinstance(expr, g.Sequence) else expr.children)

    def leading(self, items: tuple[Expr, ...]) -> tuple[Expr, ...]:
        """The items of a sequence that may begin where it does."""
        return items[: next((index + 1 for index, item in enumerate(items) if not self.nullable(item)), None)]

    def endless(self, in_tests: bool) -> set[Expr]:
        """The nodes through which every way makes a call that cannot end.

        A test that fails for that reason may still let the match go on, but engines count it too: that is `in_tests`.
        """

        def ends(root: Expr, rules: Mapping[int, bool], known: dict[Expr, bool]) -> bool:
            for expr in bottom_up(root, known):
                parts = [rules[expr.group]] if isinstance(expr, g.Call) else [known[child] for child in expr.children]
                known[expr] = _ends(expr, parts, in_tests)
            return known[root]

        graph, known = self.graph, dict[Expr, bool]()
        rules = fixed_point(self.callees, False, lambda group, rules: ends(graph.rules[group].body, rules, {}))
        return {expr for expr in self._nodes if not ends(expr, rules, known)}

    def nullable(self, expr: Expr) -> bool:
        """Whether the node may match the empty string."""
        # Most nodes settle it at a glance, which spares working out every rule's width.
        while isinstance(expr, g.Repeat) and expr.min and not expr.shared_counter:
            expr = expr.body
        if isinstance(expr, g.Repeat):
            return True
        parts = expr.items if isinstance(expr, g.Sequence) else (expr,)
        return not any(type(part) in _SOLID for part in parts) and self.shortest(expr) == 0

    def shortest(self, expr: Expr) -> float:
        """A lower bound on the width of a match; infinite if there can be none, as with endless recursion."""
        known = self._shortest.get(expr)
        return _width(expr, False, self._shortest_rules, self._shortest) if known is None else known

    def shortest_to_accept(self, root: Expr) -> float:
        """A lower bound on what is consumed before an ACCEPT that ends this node; infinite if it has none."""
        pending, best = [(root, 0.0)], inf
        while pending and g.Action.ACCEPT in self.actions:
            expr, before = pending.pop()
            if g.is_accept(expr):
                best = min(best, before)
            for child in () if isinstance(expr, g.Look) else expr.children:
                pending.append((child, before))
                before += self.shortest(child) if isinstance(expr, g.Sequence) else 0
        return best

    def longest(self, expr: Expr) -> float:
        """An upper bound on the width of a match; infinite for an open repeat, recursion or a backreference."""
        return _width(expr, True, self._longest_rules, self._longest)

    @cached_property
    def _shortest_rules(self) -> dict[int, float]:
        def update(group: int, rules: dict[int, float]) -> float:
            body = self.graph.rules[group].body
            if g.Action.ACCEPT in self.actions and any(map(g.is_accept, descend(body))):
                return 0
            return _width(body, False, rules, {})

        return fixed_point(self.call_graph, inf, update)

    @cached_property
    def _longest_rules(self) -> dict[int, float]:
        def update(group: int, rules: dict[int, float]) -> float:
            return _width(self.graph.rules[group].body, True, rules, {})

        return fixed_point(self.call_graph, inf, update)


def _ends(expr: Expr, parts: list[bool], in_tests: bool) -> bool:
    match expr:
        case g.Choice():
            return any(parts) or not parts
        case g.Conditional():
            return any(parts[1:]) and (parts[0] or not in_tests)
        case g.Look(negated=True) | g.Absent() if not in_tests:
            return True
        case g.Sequence() if not all(parts):
            return any(map(g.is_accept, descend(*expr.items[: parts.index(False)])))
    return all(parts) or (isinstance(expr, g.Repeat) and not expr.min)


def _width(root: Expr, longest: bool, rules: Mapping[int, float], known: dict[Expr, float]) -> float:
    for expr in bottom_up(root, known):
        parts = [known[child] for child in expr.children]
        width: float = 0
        match expr:
            case g.Text():
                width = len(expr.text)
            case g.Chars():
                width = 1
            case g.Sequence() | g.Atomic() | g.Capture() | g.Balance() | p.Scope() | p.Frame():
                width = sum(parts)
            case g.Choice() | p.Dispatch() | g.Conditional():
                options = parts[1:] if isinstance(expr, g.Conditional) else parts
                width = max(options, default=0) if longest else min(options, default=inf)
            case g.Repeat() | p.Loop():
                most = inf if expr.max is None else expr.max
                shared = (expr.repeat if isinstance(expr, p.Loop) else expr).shared_counter
                count = most if longest else 0 if shared else expr.min
                width = count and parts[0] and count * parts[0]  # 0 times infinity is 0 here
            case g.Call() | p.Invoke():
                width = rules[expr.group]
            case g.Backref() | g.Absent() if longest:
                width = inf
        known[expr] = width if width == inf or width < _HUGE else _HUGE
    return known[root]
