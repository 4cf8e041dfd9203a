"""Puts in the calls that skip, and gathers the rules of the plain graph.

A place is *fresh* if skipping has just been done. A caller skips before a rule or a group, so that its node begins at a
token; and skipping comes as early as a token surely follows, so that the next character can decide each choice.
"""

from dataclasses import replace

from nestex.grammar.walk import Walk, each, run
from nestex.translator import graph as g
from nestex.translator.analysis import called
from nestex.translator.graph import Expr, descend
from nestex.translator.plan import EMPTY, Goal, Purpose
from nestex.translator.unfold.rules import Mark, Rules, Step, alt, seq

_STARTS = (g.Position.TEXT_START, g.Position.SEARCH_START)
_ENDS = (g.Position.TEXT_END, g.Position.FINAL_NEWLINE)
_CLOSING = (Step.NODE, Step.OPERAND, Step.END, Step.AGAIN)


class Skipping:
    def __init__(self, rules: Rules, goal: Goal) -> None:
        self.rules, self.goal = rules, goal
        self.skip = 0  # of the rule that is being written
        self.trails = False  # whether rules end fresh, which they may where nobody sees their nodes
        self._calls: dict[int | tuple[Step, int], Expr] = {0: EMPTY}
        self._early: dict[tuple[Expr, bool], bool] = {}

    def placed(self, start: Expr, every_rule: bool) -> tuple[Expr, dict[int, g.Rule]]:
        rules = self.rules
        self.trails = not every_rule and self._may_trail(start)
        start = self._start(start)
        bodies: dict[int, Expr] = {}
        pending = [*called(start), *(rules.copied if every_rule else ())]
        while pending:
            if (group := pending.pop()) not in bodies:
                body, self.skip = rules.body(group), rules.heads[group].skip
                bodies[group] = run(self._place(body, self._begins_fresh(group), self.trails))
                pending += called(bodies[group])
        nodes = list(descend(start, *bodies.values()))
        for expr in nodes if rules.knots or rules.flat or rules.nesting.copies else ():
            if isinstance(expr, g.InCall) or (
                isinstance(expr, g.Verb) and expr.action in (g.Action.ACCEPT, g.Action.THEN)
            ):
                raise rules.refusal("this in a grammar whose calls it has to rearrange", expr.span)
        bodies = {expr.group: expr.body for expr in nodes if isinstance(expr, g.Capture)} | bodies
        heads = ((n, head) for n, head in rules.heads.items() if n in bodies)
        return start, {n: replace(head, body=bodies[n], skip=0, nests=False) for n, head in heads}

    def _may_trail(self, start: Expr) -> bool:
        rules, goal = self.rules, self.goal
        if goal.purpose not in (Purpose.MATCH, Purpose.EXPLAIN) or not goal.whole or goal.partial:
            return False
        if {head.skip for head in rules.heads.values()} - {0, rules.graph.skip}:
            return False
        if any(isinstance(expr, g.Capture) for expr in descend(start)):
            return False
        pending = [start]
        for group, body in rules.bodies.items():
            if rules.heads[group].skip:
                pending.append(body)
            elif any(rules.heads[callee].skip for callee in called(body)):
                return False
        for expr in pending:  # the list grows meanwhile
            is_test = isinstance(expr, g.Anchor) or (isinstance(expr, g.Look) and expr.behind)
            steers = isinstance(expr, g.Verb) and expr.action not in g.BINDINGS
            if is_test or steers or (isinstance(expr, g.Capture) and expr.group in rules.read):
                return False
            pending += () if isinstance(expr, g.Token) else expr.children
        return True

    def _start(self, start: Expr) -> Expr:
        graph, outer = self.rules.graph, self._skipping(0)
        self.skip = graph.skip
        entry = graph.rules.get(graph.start.group) if isinstance(graph.start, g.Capture) else None
        if entry and entry.defined and not entry.token and entry.skip != graph.skip:  # `rule()` of an imported rule
            outer, self.skip = self._skipping(graph.skip), entry.skip
        first = EMPTY if run(self._is_early(start, True)) else self._skipping(self.skip)
        if self.goal.whole:
            return seq(outer, first, run(self._place(start, first is not EMPTY, True)), outer, span=start.span)
        keep = [g.Verb(g.Action.KEEP)] * (first is not EMPTY or outer is not EMPTY)
        return seq(outer, first, *keep, run(self._place(start, first is not EMPTY, False)), span=start.span)

    def _skipping(self, skip: int) -> Expr:
        if skip not in self._calls:
            rules, group = self.rules, self.rules.skips[skip]
            head = rules.heads[group]
            step: Expr = g.Call(group, span=head.span)
            if rules.purpose is Purpose.RECORD:
                body = rules.body(group)
                step = alt(*(self._erased(head, o) for o in (body.options if isinstance(body, g.Choice) else (body,))))
            loop = g.Atomic(g.Repeat(step, 0, None, span=head.span), span=head.span)
            self._calls[skip] = call = rules.part(head, loop, "all")
            rules.heads[call.group] = replace(rules.heads[call.group], token=True)
        return self._calls[skip]

    def _erased(self, head: g.Rule, option: Expr) -> Expr:
        """Only what could leave a node is logged, so that the node can be taken out again."""
        rules = self.rules
        if not any(isinstance(expr, g.Call | g.Capture) for expr in descend(option)):
            return option
        return rules.logged(rules.part(head, option, "part"), rules.nesting.erased)

    def _begins_fresh(self, group: int) -> bool:
        rules = self.rules
        if not rules.heads[group].skip or group in rules.hollows:
            return False
        return not run(self._is_early(rules.body(group), True))

    def _is_early(self, expr: Expr, inside: bool) -> Walk[bool]:
        """Whether it may begin with something that must come before skipping. `inside` a node, most tests need not."""
        key, rules = (expr, inside), self.rules
        if key not in self._early:
            self._early[key] = False
            match expr:
                case Mark():
                    early = expr.step in _CLOSING
                case g.Anchor():
                    early = expr.position in _STARTS or not (inside or expr.position in _ENDS)
                case g.Token():
                    early = False
                case g.Call():
                    early = bool(rules.heads[expr.group].skip) and (yield self._is_early(rules.body(expr.group), True))
                case g.Verb() | g.Look(behind=g.Behind()):
                    early = not inside
                case _:
                    inside = inside or isinstance(expr, g.Capture)
                    early = any((yield from each(self._is_early(child, inside) for child in rules.leading(expr))))
            self._early[key] = early
        return self._early[key]

    def _is_eager(self, expr: Expr, then: bool) -> bool:
        """Whether skipping surely comes first. `then` says that of what follows."""
        return (then or not self.rules.nullable(expr)) and not run(self._is_early(expr, False))

    def _place(self, expr: Expr, fresh: bool, then: bool) -> Walk[Expr]:
        """The node for a place that is `fresh` or not. With `then`, it ends fresh."""
        rules, skip = self.rules, self._skipping(self.skip)
        rules.spend()
        if not self.skip:
            fresh = then = False
        elif not fresh and self._is_eager(expr, then):
            return seq(skip, (yield self._place(expr, True, then)), span=expr.span)
        after = skip if then else EMPTY
        if isinstance(expr, g.Token | g.Call | g.Capture | g.Balance) and self._may_skip_in_vain(expr, fresh):
            solid = rules.solid(expr)
            return alt((yield self._place(solid, fresh, then)), (yield self._place_hollow(expr, fresh, then)))
        match expr:
            case Mark():
                opens = expr.step in (Step.OPEN, Step.OPERATOR) and not fresh
                return seq(skip if opens else EMPTY, self._marking(expr), EMPTY if fresh else after)
            case g.Token():
                outer, self.skip = self.skip, 0
                body = seq(*(yield from each(self._place(item, False, False) for item in expr.items)), span=expr.span)
                self.skip = outer
                is_fixed = all(isinstance(item, g.Text | g.Chars | g.Look) for item in body.children or [body])
                is_fixed &= isinstance(body, g.Sequence | g.Text | g.Chars)
                return seq(body if is_fixed else g.Atomic(body, span=expr.span), after, span=expr.span)
            case g.Call():
                own = rules.heads[expr.group].skip
                before = self._skipping(own) if own != self.skip and self._begins_fresh(expr.group) else EMPTY
                return seq(before, expr, EMPTY if self.trails and own else after)
            case g.Sequence():
                return (yield from self._place_items(expr, fresh, then))
            case g.Choice() | g.Capture() if isinstance(expr, g.Choice) or self.trails:
                return expr.with_children((yield from each(self._place(one, fresh, then) for one in expr.children)))
            case g.Repeat() if fresh and then and self._is_eager(expr.body, True):
                return expr.with_children([(yield self._place(expr.body, True, True))])
            case g.Repeat():
                return seq(expr.with_children([(yield self._place(expr.body, fresh and expr.max == 1, False))]), after)
            case g.Anchor() if expr.position in _ENDS and self.skip and not fresh:
                return g.Look(seq(skip, expr), span=expr.span)
            case g.Verb() if expr.action in g.BINDINGS:
                return EMPTY if fresh else after
            case g.Look(behind=g.Behind()) | g.Absent():
                outer, self.skip = self.skip, 0
                expr, self.skip = expr.with_children([(yield self._place(expr.body, False, False))]), outer
                return seq(expr, after)
        children = yield from each(self._place(child, fresh, False) for child in expr.children)
        return seq(expr.with_children(children), EMPTY if fresh and isinstance(expr, g.Look) else after)

    def _may_skip_in_vain(self, expr: Expr, fresh: bool) -> bool:
        """Whether the node may be empty, so that skipping before it would leave its parent to end in skipped text."""
        rules = self.rules
        if not rules.nullable(expr) or (isinstance(expr, g.Call) and expr.group in rules.hollows):
            return False
        if isinstance(expr, g.Call) and rules.heads[expr.group].skip != self.skip and self._begins_fresh(expr.group):
            return True
        return bool(self.skip) and not fresh and not run(self._is_early(expr, False))

    def _place_hollow(self, expr: Expr, fresh: bool, then: bool) -> Walk[Expr]:
        hollow = self.rules.hollow(expr)
        if isinstance(hollow, g.Capture | g.Balance):
            return hollow.with_children([(yield self._place(hollow.body, fresh, then))])
        return (yield from self._place(hollow, fresh, then))

    def _place_items(self, expr: g.Sequence, fresh: bool, then: bool) -> Walk[Expr]:
        if not expr.items:
            return self._skipping(self.skip) if then and not fresh else expr
        ends_fresh = [then]
        for item in expr.items[:0:-1]:
            ends_fresh.append(bool(self.skip) and self._is_eager(item, ends_fresh[-1]))
        items = []
        for item in expr.items:
            then = ends_fresh.pop()
            items.append((yield self._place(item, fresh, then)))
            fresh = then or (fresh and isinstance(item, Mark | g.Look))
        return seq(*items, span=expr.span)

    def _marking(self, mark: Mark) -> Expr:
        """A call of an empty rule, which leaves a record and needs no register."""
        key, rules = (mark.step, mark.value), self.rules
        if key not in self._calls:
            self._calls[key] = call = rules.logged(rules.part(g.Rule(0, "", EMPTY), EMPTY, "mark"), set())
            rules.nesting.marks[call.group] = key
        return self._calls[key]
