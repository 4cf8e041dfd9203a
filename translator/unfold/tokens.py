"""Makes tokens atomic, and gives a rule that a token calls a version in which nothing is a token or skipped."""

from dataclasses import replace
from enum import Enum
from functools import partial

from nestex.grammar.walk import Walk, each, run
from nestex.translator import graph as g
from nestex.translator.analysis import Analysis, reachable
from nestex.translator.graph import Expr, descend
from nestex.translator.plan import Purpose
from nestex.translator.unfold.rules import Rules, Step, seq

_QUOTES = "\"'`"


class _Place(Enum):
    OUTSIDE = "between tokens"
    INSIDE = "in a token, where a word is only its letters"
    LOOKING = "in a token's lookaround, where a word is still a keyword"


class Tokens:
    def __init__(self, rules: Rules) -> None:
        self.rules, self.graph, self.analysis = rules, rules.graph, Analysis(rules.graph)
        self.versions: dict[tuple[int, _Place], int] = {}
        self.pending: list[tuple[int, _Place]] = []
        self.excuses_missing = False
        in_line = {expr.group for expr in self.graph.nodes() if isinstance(expr, g.Capture)}
        # These stand in line too, where a call must take their place.
        self.turned = (in_line | {0}) & self.analysis.call_graph.keys()
        self.turned &= {n for n in self.analysis.left_recursive if self.graph.rules[n].nests} if self.turned else set()

    def resolve(self, every_rule: bool) -> Expr:
        """Fills in the bodies of the rules that are needed, and returns the start."""
        graph, rules = self.graph, self.rules
        whole = graph.rules.get(0)
        if whole and whole.body is graph.start and 0 in self.turned:
            start = seq(g.Call(self._version(0, _Place.OUTSIDE), span=graph.start.span), rules.mark(Step.AGAIN, 0))
        else:
            start = run(self._copy(graph.start, _Place.OUTSIDE, in_start=True))
        for skip in {graph.skip, *(rule.skip for rule in graph.rules.values())} - {0}:
            rules.skips[skip] = self._version(skip, _Place.INSIDE)
        self._finish()
        if every_rule:
            self.excuses_missing = True
            for group in graph.rules.keys() - self._inner():
                self._version(group, _Place.OUTSIDE)
            self._finish()
        rules.copied = set(rules.bodies)
        return start

    def _inner(self) -> set[int]:
        bodies = (rule.body for rule in self.graph.rules.values())
        return {expr.group for expr in descend(self.graph.start, *bodies) if isinstance(expr, g.Capture)}

    def _finish(self) -> None:
        while self.pending:
            group, place = self.pending.pop()
            rule = self.graph.rules[group]
            inner = _Place.INSIDE if rule.token and place is _Place.OUTSIDE else place
            self.rules.bodies[self.versions[group, place]] = run(self._copy(rule.body, inner))

    def _version(self, group: int, place: _Place) -> int:
        rule = self.graph.rules[group]
        if (group, place) not in self.versions:
            usual = _Place.INSIDE if rule.token else _Place.OUTSIDE
            if place is not usual and (place is _Place.OUTSIDE or not self._has_tokens(group)):
                return self.versions.setdefault((group, place), self._version(group, usual))
            self.versions[group, place] = group if place is usual else self.rules.add(replace(rule, skip=0), None).group
            self.pending.append((group, place))
        return self.versions[group, place]

    def _has_tokens(self, group: int) -> bool:
        rules = [self.graph.rules[number] for number in reachable(self.analysis.callees, [group])]
        nodes = descend(*(rule.body for rule in rules))
        return any(rule.skip for rule in rules) or any(isinstance(expr, g.Token) for expr in nodes)

    def _copy(self, expr: Expr, place: _Place, in_start: bool = False) -> Walk[Expr]:
        rules, copy = self.rules, partial(self._copy, in_start=in_start)
        match expr:
            case g.Missing() if not self.excuses_missing:
                raise rules.error(expr.message, expr.span, expr.hint)
            case g.Call():
                is_token = self.graph.rules[expr.group].token
                call = replace(expr, group=self._version(expr.group, place), atomic=expr.atomic or is_token)
                return self._named_whole(call, expr) if is_token and place is _Place.OUTSIDE else call
            case g.Capture() if expr.group in self.turned:
                inner: Expr = yield self._copy(g.Call(expr.group, span=expr.span), place)
                if not in_start or rules.purpose is Purpose.EXPLAIN:
                    return inner
                return expr.with_children([seq(inner, rules.mark(Step.AGAIN, expr.group))])
            case g.Capture() if (rule := self.graph.rules.get(expr.group)) and rule.token:
                return g.Token((expr.with_children([(yield copy(expr.body, _Place.INSIDE))]),), span=expr.span)
            case g.Keywords():
                words = g.Choice(tuple(replace(text, span=expr.span) for text in expr.texts), span=expr.span)
                return (yield from copy(g.Token((words, *self._word_end(expr)), span=expr.span), place))
            case g.Token():
                items = (*expr.items, *(self._word_end(expr) if place is not _Place.INSIDE else ()))
                inside = _Place.INSIDE if place is _Place.OUTSIDE else place
                body = seq(*(yield from each(copy(item, inside) for item in items)), span=expr.span)
                return self._named_whole(body, expr) if place is _Place.OUTSIDE else body
            case g.Look() if expr.behind or place is _Place.INSIDE:
                place = _Place.LOOKING
        return expr.with_children((yield from each(copy(child, place) for child in expr.children)))

    def _word_end(self, keyword: g.Token | g.Keywords) -> list[Expr]:
        word = g.Call(keyword.group) if keyword.group else g.Chars(keyword.word)
        return [g.Look(word, negated=True, span=keyword.span)] if keyword.word else []

    def _named_whole(self, body: Expr, written: Expr) -> Expr:
        """The token. For an error it first looks ahead, so as to fail where it begins; a string tells more inside."""
        rules, span = self.rules, written.span
        if rules.purpose is Purpose.EXPLAIN and not isinstance(body, g.Text | g.Chars):
            first, *rest = body.items if isinstance(body, g.Sequence) else (body,)
            if isinstance(first, g.Text) and rest and all(isinstance(item, g.Look) for item in rest):
                body = seq(g.Look(seq(first, g.Look(seq(*rest), negated=True)), negated=True, span=span), first)
            elif isinstance(written, g.Token):
                part = rules.add(g.Rule(0, "", body, span=span), None, "token").group
                rules.bodies[part], rules.heads[part] = body, replace(rules.heads[part], token=True)
                body = seq(*[g.Look(body, span=span)] * bool(rest), g.Call(part, span=span))
            elif not self._is_quoted(written):
                body = seq(g.Look(body, span=span), body)
        return body if isinstance(body, g.Call) and body.atomic else g.Token((body,), span=span)

    def _is_quoted(self, call: Expr) -> bool:
        pending, seen = [call], set()
        while pending:
            expr = pending.pop()
            if isinstance(expr, g.Text) and any(quote in expr.text for quote in _QUOTES):
                return True
            if expr not in seen and not isinstance(expr, g.Look):
                seen.add(expr)
                pending += [self.graph.rules[expr.group].body] if isinstance(expr, g.Call) else expr.children
        return False
