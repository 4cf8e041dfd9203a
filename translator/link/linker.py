"""Nodes are first built with a ticket wherever a group's number belongs, since a name may be used before it is defined.

Once every group is known, `Linker.graph` numbers them and trades the tickets in.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from nestex.grammar.errors import PatternError, Span, UnsupportedError
from nestex.grammar.walk import Walk, each
from nestex.translator import graph as g
from nestex.translator.analysis import called, reachable
from nestex.translator.graph import Expr, Graph, descend
from nestex.translator.link.numbering import Group, Numbering
from nestex.translator.link.vocabulary import groups_of, renumbered


@dataclass(eq=False)
class Loan:
    """One copy of another graph's groups. Each of the `overrides` builds a body to take the place of that group's."""

    graph: Graph
    offset: int  # of its spans
    tickets: dict[int, int] = field(default_factory=dict)
    overrides: dict[int, Callable[[], Walk[Expr]]] = field(default_factory=dict)
    copies: dict[Expr, Expr] = field(default_factory=dict)
    originals: dict[int, int] = field(default_factory=dict)  # the tickets of overridden rules as they were

    def shifted(self, span: Span | None) -> Span | None:
        return span and (span[0] + self.offset, span[1] + self.offset)


class Linker:
    def __init__(self) -> None:
        self.tickets: list[Group | str | int] = []
        self.placed: dict[Group, None] = {}  # in the order of numbering
        self.options_of: dict[Expr, Mapping[str, Any]] = {}  # of nodes whose fields are not all known yet
        self._texts: list[str] = []
        self._offsets: dict[tuple[str, ...], int] = {}

    def ticket(self, holder: Group | str | int) -> int:
        self.tickets.append(holder)
        return len(self.tickets) - 1

    def group(self, ticket: int) -> Group:
        group = self.tickets[ticket]
        assert isinstance(group, Group)
        return group

    def call(self, ticket: int, options: Mapping[str, Any]) -> g.Call:
        call = g.Call(ticket)
        self.options_of[call] = options
        return call

    def loan(self, graph: Graph) -> Loan:
        if graph.folded:
            hint = "import it with (*IMPORT …) in the nestex flavor, or translate() it to a plain pattern"
            raise UnsupportedError("combinators cannot take in tokens, precedence or left recursion", hint=hint)
        if graph.texts not in self._offsets:
            self._offsets[graph.texts] = sum(map(len, self._texts)) + len(self._texts)
            self._texts += graph.texts
        return Loan(graph, self._offsets[graph.texts])

    def lent(self, loan: Loan, number: int) -> int:
        if number not in loan.tickets:
            group = Group(
                [name for name, numbers in loan.graph.names.items() if number in numbers], None, borrowed=True
            )
            if rule := loan.graph.rules.get(number):
                group.title, group.is_rule, group.span = rule.name, True, loan.shifted(rule.span)
            loan.tickets[number] = self.ticket(group)
        return loan.tickets[number]

    def borrow(self, loan: Loan, numbers: Iterable[int]) -> Walk[None]:
        """Gives these groups their places, and those that are rules their bodies."""
        groups = {number: self.group(self.lent(loan, number)) for number in sorted(numbers)}
        fresh = {number: group for number, group in groups.items() if group not in self.placed}
        self.placed |= dict.fromkeys(fresh.values())
        for number, group in fresh.items():
            if number in loan.overrides:
                group.span = None
                yield loan.overrides[number]()
            elif group.is_rule:
                group.body = yield self.copy(loan, loan.graph.rules[number].body)

    def copy(self, loan: Loan, expr: Expr) -> Walk[Expr]:
        if expr not in loan.copies:
            if isinstance(expr, g.Capture | g.Balance) and expr.group in loan.overrides:
                children = [(yield loan.overrides[expr.group]())]
            else:
                children = yield from each(self.copy(loan, child) for child in expr.children)
            copy = replace(expr.with_children(children), span=loan.shifted(expr.span))
            loan.copies[expr] = copy = renumbered(copy, lambda number: (self.lent(loan, number),))
            if isinstance(expr, g.Call) and expr.group in loan.overrides:
                self.options_of[copy] = {}
        return loan.copies[expr]

    def reuse(self, loan: Loan, number: int) -> Walk[Expr]:
        """A call to a rule as its own graph has it."""
        graph = loan.graph
        if number in loan.overrides:
            if number not in loan.originals:
                rule = graph.rules[number]
                original = Group([], None, title=f"_{rule.title}", is_rule=True, span=loan.shifted(rule.span))
                loan.originals[number] = self.ticket(original)
                self.placed[original] = None
                original.body = yield self.copy(loan, rule.body)
            return self.call(loan.originals[number], {})
        rules = reachable({group: called(rule.body) for group, rule in graph.rules.items()}, [number])
        inside = descend(*(graph.rules[group].body for group in rules))
        yield self.borrow(loan, rules.union(*map(groups_of, inside)))
        return self.call(loan.tickets[number], {})

    def graph(self, start: Expr, precondition: Expr | None, table: Mapping[str, tuple[int, ...]] | None) -> Graph:
        numbering, finished = Numbering(list(self.placed), table), dict[Expr, Expr]()

        def numbered(expr: Expr, whole: Expr) -> Expr:
            whole = renumbered(whole, lambda ticket: numbering.resolve(self.tickets[ticket], expr))
            if (options := self.options_of.get(expr)) is None:
                return whole
            return numbering.with_options(whole, options) if isinstance(whole, g.Call) else replace(whole, **options)

        finish = partial(g.rebuilt, rewrite=numbered, known=finished)
        body, test = finish(start), precondition and finish(precondition)
        bodies = {number: finish(group.body) for number, group in numbering.first.items() if group.body}
        callees = {expr.group for expr in finished.values() if isinstance(expr, g.Call)}
        in_line = {expr.group for expr in descend(body) if isinstance(expr, g.Capture | g.Balance)}
        rules = {0: g.Rule(0, None, bodies.get(0, body))} if 0 in callees or 0 in bodies else {}
        for number, group in sorted(numbering.first.items()):
            if number and (group.is_rule or number in callees or (group.body and number not in in_line)):
                if number not in bodies:
                    raise PatternError(f"group {number} belongs to an embedded regex, which does not make it a rule")
                rules[number] = g.Rule(number, group.title, bodies[number], number not in in_line, group.span)
        return Graph(body, rules, max(numbering.first, default=0), numbering.names, None, test, tuple(self._texts))
