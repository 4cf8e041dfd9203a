"""Short names for the nodes of a graph, in the pattern's own spelling where it has one."""

from nestex.explore.markup import one_line, rule_title
from nestex.explore.palette import Palette
from nestex.grammar.excerpt import shortened
from nestex.translator import graph as g
from nestex.translator.graph import Expr, Graph

_LONGEST = 40
_POSITIONS = {
    g.Position.TEXT_START: "start of text",
    g.Position.TEXT_END: "end of text",
    g.Position.FINAL_NEWLINE: "end of text",
    g.Position.SEARCH_START: "start of search",
    g.Position.LINE_START: "start of line",
    g.Position.INNER_LINE_START: "start of line",
    g.Position.LINE_END: "end of line",
    g.Position.BOUNDARY: "word boundary",
    g.Position.NOT_BOUNDARY: "no word boundary",
}


class Labels:
    def __init__(self, graph: Graph) -> None:
        self._graph, self.palette = graph, Palette.of(graph)
        self._names = {group: name for name, groups in graph.names.items() for group in groups}

    def group(self, number: int) -> str:
        return self._names.get(number) or rule_title(str(number))

    def chip(self, number: int) -> str:
        return self.palette.chip(self.group(number))

    def written(self, expr: Expr) -> str:
        source, span = self._graph.place(expr.span)
        return source[slice(*span)] if self._graph.source and source and span else ""

    def of(self, expr: Expr) -> str:
        """The node alone, without what is below it."""
        return shortened(one_line(self._describe(expr)[: _LONGEST + 1]), _LONGEST)

    def _describe(self, expr: Expr) -> str:
        match expr:
            case g.Text():
                return expr.text
            case g.Chars():
                return self.written(expr) or str(expr.chars)
            case g.Anchor():
                return _POSITIONS[expr.position]
            case g.Call() | g.Capture():
                return self.group(expr.group)
            case g.Backref():
                return f"same as {self._groups(expr)}"
            case g.IsSet():
                return f"{self._groups(expr)} is set"
            case g.InCall():
                return f"inside {' or '.join(map(self.group, expr.groups)) or 'a call'}"
            case g.Look():
                return f"{'not ' * expr.negated}{'preceded' if expr.behind else 'followed'} by"
            case g.Balance():
                pushed = "" if expr.group is None else f", capture {self.group(expr.group)}"
                return f"pop {self.group(expr.popped)}{pushed}"
            case g.Verb():
                return self.written(expr) or f"(*{expr.action.name})"
            case g.Absent():
                return "any text without"
            case g.Atomic():
                return "atomic"
        return self.written(expr) or "(*FAIL)"

    def _groups(self, expr: g.Backref | g.IsSet) -> str:
        level = "" if expr.level is None else f" at level {expr.level:+}"
        return " or ".join(dict.fromkeys(map(self.group, expr.groups))) + level
