"""What every part of a translation knows: the pattern in both its forms, the two flavors, and how to refuse."""

from typing import NoReturn

from nestex.grammar import syntax as s
from nestex.grammar.errors import Span, UnsupportedError
from nestex.grammar.flavors import Flavor
from nestex.grammar.lazy import cached_property
from nestex.grammar.parsing.parser import parse
from nestex.grammar.traits import Captures
from nestex.translator import graph as g
from nestex.translator.analysis import Analysis
from nestex.translator.build.builder import build_graph
from nestex.translator.build.groups import GroupTable
from nestex.translator.graph import Expr


class Job:
    """`notes` gathers the ways in which the translation's groups will differ."""

    def __init__(self, pattern: str, flags: int, source: Flavor, target: Flavor) -> None:
        self.pattern, self.source, self.target = pattern, source, target
        self.graph = build_graph(pattern, flags, source)
        self.regex = parse(pattern, flags, source)
        self.table = GroupTable(self.regex, source)
        self.analysis = Analysis(self.graph)
        self.syntax = list(s.descend(self.regex.body))
        self.nodes = list(self.graph.nodes())
        self.notes: dict[str, None] = {}
        self._built: dict[tuple[type, Span | None], Expr] = {(type(expr), expr.span): expr for expr in self.nodes}

    def has(self, terminal: str) -> bool:
        """Whether the target has this terminal of regex.lark."""
        return terminal in self.target.terminals

    def refuse(self, what: str, span: Span | None, hint: str = "") -> NoReturn:
        raise UnsupportedError(f"{self.target.name} cannot express {what}", self.pattern, span, hint)

    def contrast(self, trait: str) -> str:
        """What each of the two flavors does, in words."""
        return ", and ".join(f"in {one.name} {getattr(one, trait).value}" for one in (self.source, self.target))

    def written(self, node: s.Node) -> str:
        return self.pattern[slice(*node.span)]

    def built(self, kind: type[Expr], node: s.Node) -> Expr | None:
        """The graph's node of this kind for a node of the syntax tree; None if that is never matched."""
        return self._built.get((kind, node.span))

    @property
    def target_keeps(self) -> bool:
        return self.target.captures is Captures.KEPT

    @cached_property
    def called(self) -> set[int]:
        return {self.table.callee(node) for node in self.syntax if isinstance(node, s.Call)}

    @cached_property
    def read(self) -> set[int]:
        """The groups that a backreference or a condition reads."""
        return {group for expr in self.nodes if isinstance(expr, g.Backref | g.IsSet) for group in expr.groups}

    @cached_property
    def references(self) -> dict[Span | None, list[g.Backref]]:
        """What each backreference became: several nodes if it tries each group of a name."""
        found: dict[Span | None, list[g.Backref]] = {}
        for expr in self.nodes:
            if isinstance(expr, g.Backref):
                found.setdefault(expr.span, []).append(expr)
        return found

    @cached_property
    def tests_calls(self) -> bool:
        return any(isinstance(expr, g.InCall) for expr in self.nodes)

    @cached_property
    def has_levels(self) -> bool:
        return any(isinstance(expr, g.Backref | g.IsSet) and expr.level is not None for expr in self.nodes)

    def captured(self, node: s.Node) -> set[int]:
        """The groups that are written inside a node."""
        numbers = self.table.number
        return {numbers[group] for group in s.descend(node) if isinstance(group, s.Group) and group in numbers}
