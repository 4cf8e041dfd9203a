"""Which rules and options lie on the path of some match. Each option is put in a group, and the log names it."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import pairwise
from typing import Any, NamedTuple

from nestex._pattern import Pattern
from nestex.grammar.errors import MatchError, Span
from nestex.grammar.excerpt import locate, shortened
from nestex.runtime.program import RECORD, TAG
from nestex.runtime.request import ANCHORED, Report
from nestex.translator import graph as g
from nestex.translator.graph import Expr, Graph
from nestex.translator.plan import Goal, Purpose


class Part(NamedTuple):
    """A rule, or with `option` that text among its alternatives. A pattern from combinators has no places."""

    rule: str
    option: str | None
    line: int | None
    column: int | None

    def __str__(self) -> str:
        if self.option is None:
            return f"the rule {self.rule}"
        option = f"the option `{shortened(' '.join(self.option.split()), 60)}`" if self.option else "the empty option"
        return f"{option} of {self.rule}" if self.rule else option


class Coverage:
    def __init__(self, pattern: Pattern[Any]) -> None:
        graph, self._reached = pattern.graph, set[int]()
        nodes = [expr for expr in _on_some_path(graph) if _is_own(graph, expr.span)]
        bodies, called = set(nodes), pattern._runner.called
        rules = [rule for rule in graph.rules.values() if rule.group and (rule.name or rule.group in called)]
        self.parts = {rule.group: _part(graph, rule.title, None, rule.span) for rule in rules if rule.body in bodies}
        owners = {expr: rule.title for rule in rules for expr in g.descend(rule.body)}
        groups: dict[object, int] = {}  # by place, for the builder may copy a part
        wrapped: dict[tuple[Expr, Expr], int] = {}
        for expr in nodes:
            for option in _options(expr, graph):
                group = groups.setdefault(option.span or (expr, option), graph.groups + len(groups) + 1)
                wrapped[expr, option] = group
                text, span = graph.place(option.span)
                written = text[slice(*span)].strip() if text and span else option.label()
                self.parts[group] = _part(graph, owners.get(expr, ""), written, option.span)

        def mark(old: Expr, new: Expr) -> Expr:
            return new.with_children(
                g.Capture(wrapped[old, was], now, span=was.span) if (old, was) in wrapped else now
                for was, now in zip(old.children, new.children, strict=True)
            )

        marked = replace(graph.rebuilt(mark, {}), groups=graph.groups + len(groups))
        if skip := marked.rules.get(graph.skip) if graph.skip else None:  # it is put in line, where it leaves no record
            logged = replace(skip, body=g.Capture(skip.group, skip.body, span=skip.span))
            marked = replace(marked, rules={**marked.rules, skip.group: logged})
        self._marked: Pattern[Any] = Pattern(
            marked, pattern._recipe, pattern._settings, pattern._traits, pattern.flags, pattern._binary
        )

    def add(self, rule: g.Rule | None, text: str | bytes, timeout: float | None, max_steps: int | None) -> None:
        """A text that the rule, or the whole pattern, is known to match."""
        if self.parts.keys() <= self._reached:
            return
        pattern = self._marked.rule(rule.group) if rule else self._marked
        goal, report, meter = Goal(Purpose.RECORD, whole=True), Report(), pattern._meter(timeout, max_steps)
        if not pattern._runner.matcher(goal).search(text, 0, len(text), ANCHORED, meter, report):
            raise MatchError("it does not match once the grammar's options are put in groups")
        # Only the log as it was written has what is skipped, and only the nested one has the left-recursive options.
        self._reached.update(report.log[TAG::RECORD], pattern._runner.nested(goal, report.log)[TAG::RECORD])

    def missed(self) -> list[Part]:
        parts = (part for group, part in self.parts.items() if group not in self._reached)
        return sorted(parts, key=lambda part: (part.line or 0, part.column or 0))


def _part(graph: Graph, rule: str, option: str | None, span: Span | None) -> Part:
    line, column, _ = locate(graph.source, span[0]) if graph.source and span else (None, None, None)
    return Part(rule, option, line, column)


def _is_own(graph: Graph, span: Span | None) -> bool:
    """An imported grammar has its own tests."""
    return graph.source is None or span is None or span[0] <= len(graph.source)


def _options(expr: Expr, graph: Graph) -> Iterable[Expr]:
    r"""Only those that were written, and so stand apart: `\R` and a caseless `ß` are choices too."""
    options = expr.children if isinstance(expr, g.Choice) else expr.children[1:] * isinstance(expr, g.Conditional)
    if expr.span or graph.source is not None:
        spans = [option.span for option in options]
        if not all(left and right and left[1] < right[0] for left, right in pairwise(spans)):
            return ()
    return [option for option in options if len(options) > 1 and not _fails(option)]


def _fails(expr: Expr) -> bool:
    """Whether it ends in `(*FAIL)` or `(?!)`, and so is not meant to match."""
    while isinstance(expr, g.Sequence) and expr.items:
        expr = expr.items[-1]
    if isinstance(expr, g.Look) and expr.negated:
        return isinstance(expr.body, g.Sequence) and not expr.body.items
    return isinstance(expr, g.Choice) and not expr.options


def _on_some_path(graph: Graph) -> list[Expr]:
    """All but what is used only to refuse a text, as in a negative lookahead. No valid example could reach that."""

    def refuses(expr: Expr) -> bool:
        return isinstance(expr, g.Absent) or (isinstance(expr, g.Look) and expr.negated) or _fails(expr)

    def reach(pending: list[Expr], everywhere: bool) -> Iterator[Expr]:
        seen = set()
        while pending:
            if (expr := pending.pop()) not in seen:
                seen.add(expr)
                yield expr
                if everywhere or not refuses(expr):
                    pending += [graph.rules[expr.group].body] if isinstance(expr, g.Call) else expr.children

    refusing = set(reach(list(filter(refuses, graph.nodes())), everywhere=True))
    return list(reach([graph.start, *(r.body for r in graph.rules.values() if r.body not in refusing)], False))
