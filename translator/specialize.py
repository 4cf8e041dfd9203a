"""From graph to plan: each call becomes a routine and just the bookkeeping that it needs."""

from typing import NamedTuple

from nestex.grammar import limits
from nestex.grammar.errors import PatternLimitError
from nestex.grammar.lazy import cached_property
from nestex.grammar.walk import Walk, each, run
from nestex.translator import graph as g
from nestex.translator import plan as p
from nestex.translator.analysis import Analysis, fixed_point
from nestex.translator.graph import Expr, descend
from nestex.translator.partial import allow_running_out

_NEED_NOTHING = {g.Text, g.Chars, g.Sequence, g.Choice}


class _Version(NamedTuple):
    group: int
    visible: bool  # its captures can reach the match, not only the pattern's own references
    backward: bool


def specialize(graph: g.Graph, goal: p.Goal, prune_captures: bool) -> p.Plan:
    return _Specializer(graph, goal, prune_captures).plan()


def plain_plan(graph: g.Graph, goal: p.Goal, enabled: p.Optimization) -> p.Plan:
    """A plan that can be run as it is."""
    plan = specialize(graph, goal, p.Optimization.CAPTURES in enabled)
    return allow_running_out(plan) if goal.partial else plan


def _needs(analysis: Analysis, start: Expr) -> p.Needs:
    nodes = list(descend(start, *(analysis.graph.rules[group].body for group in analysis.used)))
    nodes = [expr for expr in nodes if type(expr) not in _NEED_NOTHING]
    references = [expr for expr in nodes if isinstance(expr, g.Backref | g.IsSet)]
    repeats = [expr for expr in nodes if isinstance(expr, g.Repeat)]
    verbs = [expr for expr in nodes if isinstance(expr, g.Verb)]
    guarded = [expr for expr in nodes if isinstance(expr, g.Call) and expr.group in analysis.may_loop]
    by_level = {group for expr in references if expr.level is not None for group in expr.groups}
    stacked = by_level | {expr.popped for expr in nodes if isinstance(expr, g.Balance)}
    referred = stacked.union(*(expr.groups for expr in references))
    watched = {group for expr in repeats if expr.watched and _checks_empty(analysis, expr) for group in expr.watched}
    return p.Needs(
        read=frozenset(referred | watched),
        only_watched=_set_only_at_the_position(analysis, nodes, watched - referred),
        stacked=frozenset(stacked),
        levels=bool(by_level) or analysis.max_depth is not None,
        limits_depth=analysis.max_depth is not None,
        current_call=any(isinstance(expr, g.InCall) for expr in nodes) or any(r.shared_counter for r in repeats),
        reach=any(call.on_loop is g.OnLoop.ERROR_IF_STALLED for call in guarded),
        actions=frozenset(verb.action for verb in verbs),
        marks=tuple(sorted({verb.name for verb in verbs if verb.action is g.Action.SKIP and verb.name})),
        loops=bool(guarded),
    )


def _set_only_at_the_position(analysis: Analysis, nodes: list[Expr], groups: set[int]) -> frozenset[int]:
    """Those groups that no lookaround sets and no call restores. An empty iteration can then set them only one way."""
    if not groups or any(isinstance(expr, g.Call) and not expr.keeps for expr in nodes):
        return frozenset()
    inside = analysis.reached(*(expr for expr in nodes if isinstance(expr, g.Look)))
    return frozenset(groups - {expr.group for expr in inside if isinstance(expr, g.Capture | g.Call)})


def _checks_empty(analysis: Analysis, repeat: g.Repeat) -> bool:
    stops = repeat.max is None or (repeat.stops_on_empty and repeat.max > max(repeat.min, 1))
    return stops and analysis.nullable(repeat.body)


def _up_to_accept(expr: Expr) -> Expr:
    items = expr.items if isinstance(expr, g.Sequence) else ()
    accepts = (n for n, item in enumerate(items) if g.is_accept(item))
    return g.Sequence(items[: next(accepts, None)]) if items else expr


class _Specializer:
    def __init__(self, graph: g.Graph, goal: p.Goal, prune_captures: bool) -> None:
        self.graph, self.goal, self.prune_captures = graph, goal, prune_captures
        self.analysis = Analysis(graph)
        self.start = g.Sequence((graph.precondition, graph.start)) if graph.precondition else graph.start
        self.needs = _needs(self.analysis, self.start)
        self.versions: list[_Version] = []
        self.numbers: dict[_Version, int] = {}
        self.size = 0

    def plan(self) -> p.Plan:
        visible = self.goal.purpose in (p.Purpose.MATCH, p.Purpose.OBSERVE) or not self.prune_captures
        routines = {0: p.Routine(run(self._rewrite(self.start, visible, backward=False)))}
        for number, (group, visible, backward) in enumerate(self.versions, 1):  # the list grows meanwhile
            routines[number] = p.Routine(run(self._rewrite(self.graph.rules[group].body, visible, backward)), backward)
        return p.Plan(self.graph, self.goal, self.needs, routines, self.size)

    @cached_property
    def settable(self) -> dict[int, frozenset[int]]:
        return fixed_point(self.analysis.call_graph, frozenset[int](), self._settable)

    def _settable(self, group: int, settable: dict[int, frozenset[int]]) -> frozenset[int]:
        """The groups that may differ after the rule's body has matched."""
        found: set[int | None] = set()
        for expr in descend(self.graph.rules[group].body):
            match expr:
                case g.Capture():
                    found.add(expr.group)
                case g.Repeat():
                    found.update(expr.unsets)
                case g.Balance():
                    found |= {expr.popped, expr.group}
                case g.Call():
                    found |= {expr.group, *settable[expr.group]} if expr.keeps else set(expr.returns)
        return frozenset(number for number in found if number)

    def _rewrite(self, expr: Expr, visible: bool, backward: bool) -> Walk[Expr]:
        self.size += 1
        if self.size > limits.MAX_PARTS:
            raise PatternLimitError(f"the pattern's nested rules expand to more than {limits.MAX_PARTS:,} parts")
        if isinstance(expr, g.Call):
            return self._call(expr, visible, backward)
        if isinstance(expr, g.Repeat) and expr.max == 0:
            return p.EMPTY
        if isinstance(expr, g.Look):
            backward = expr.behind is g.Behind.BACKWARDS
            if expr.behind and not backward:
                return (yield from self._lookbehind(expr, visible))
        if not expr.children and not isinstance(expr, g.Choice):
            return expr
        children = yield from each(self._rewrite(child, visible, backward) for child in expr.children)
        match expr:
            case g.Capture():
                return self._capture(expr, self._scope(children[0], expr.group, expr), visible)
            case g.Choice():
                return p.Dispatch(tuple(children), span=expr.span)
            case g.Repeat():
                checks_empty = _checks_empty(self.analysis, expr)
                loop = p.Loop(children[0], p.EMPTY, expr, expr.min, expr.max, checks_empty, span=expr.span)
                unset = tuple(group for group in expr.unsets if visible or group in self.needs.read)
                return g.Sequence((p.Frame(p.EMPTY, None, cleared=unset), loop)) if unset else loop
        return expr.with_children(children)

    def _lookbehind(self, look: g.Look, visible: bool) -> Walk[Expr]:
        by_option = look.behind is g.Behind.BY_OPTION and isinstance(look.body, g.Choice)
        options = []
        for option in look.body.children if by_option else [look.body]:
            reached = _up_to_accept(option) if look.behind is g.Behind.BY_OPTION else option
            shortest = min(self.analysis.shortest(reached), self.analysis.shortest_to_accept(reached))
            longest = self.analysis.longest(reached)
            low = int(min(shortest, 1 << 62))
            high = None if longest >= 1 << 62 else max(low, int(longest))
            body = yield self._rewrite(option, visible, backward=False)
            options.append(p.FromBehind(body, low, high, look.behind is g.Behind.SHORTEST_FIRST, span=option.span))
        return look.with_children([p.Dispatch(tuple(options), span=look.body.span) if by_option else options[0]])

    def _scope(self, body: Expr, group: int, origin: Expr) -> Expr:
        purpose = self.goal.purpose
        wanted = purpose is p.Purpose.RECORD or (purpose is p.Purpose.EXPLAIN and group in self.graph.rules)
        if wanted and self.goal.only_nodes:
            rule = self.graph.rules.get(group)
            wanted = bool(rule and not rule.hidden and (rule.name or group in self.analysis.call_graph))
        return p.Scope(body, group, span=origin.span) if wanted else body

    def _capture(self, capture: g.Capture, body: Expr, visible: bool) -> Expr:
        if capture.group and (visible or capture.group in self.needs.read):
            return capture.with_children([body])
        if capture.deepens and self.needs.levels:
            return p.Frame(body, None, max_depth=capture.max_depth, span=capture.span)
        return body

    def _call(self, call: g.Call, visible: bool, backward: bool) -> Expr:
        inside_visible = (visible and (call.keeps or bool(call.returns))) or not self.prune_captures
        version = _Version(call.group, inside_visible, backward)
        if version not in self.numbers:
            self.versions.append(version)
            self.numbers[version] = len(self.versions)
        body = self._scope(p.Invoke(self.numbers[version], call.group, span=call.span), call.group, call)
        cleared = self.needs.read if call.isolates else frozenset()
        saved: frozenset[int] = frozenset()
        if call.keeps:
            body = self._capture(g.Capture(call.group, body, call.clears, span=call.span), body, visible)
        elif inside_visible or self.needs.read:
            changed = self.settable[call.group]
            saved = ((changed if inside_visible else changed & self.needs.read) | cleared) - set(call.returns)
        guarded = call.group in self.analysis.may_loop
        tracked = self.needs.levels or self.needs.current_call or self.needs.steered
        if saved or cleared or tracked or self.goal.purpose is p.Purpose.OBSERVE:
            groups = tuple(sorted(saved)), tuple(sorted(cleared))
            body = p.Frame(body, call, *groups, guarded, call.max_depth, span=call.span)
        return g.Atomic(body, span=call.span) if call.atomic else body
