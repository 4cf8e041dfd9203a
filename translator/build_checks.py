"""What a flavor refuses at compile time although it parses: some recursion, and some lookbehinds."""

from collections.abc import Iterator, Mapping
from math import inf

from nestex.grammar import syntax as s
from nestex.grammar.errors import PatternError, Span
from nestex.grammar.flavors import Flavor
from nestex.grammar.traits import Allows, LeftRecursion, Lookbehind
from nestex.grammar.walk import Walk, each, run
from nestex.translator import graph as g
from nestex.translator.analysis import Analysis, components, fixed_point

_LONGEST_VARIABLE = 255
_LONGEST_FIXED = 65535


def check_recursion(graph: g.Graph, flavor: Flavor) -> None:
    rule = flavor.left_recursion
    if rule in (LeftRecursion.ERROR, LeftRecursion.ERROR_IF_STALLED) or not graph.rules:
        return
    analysis = Analysis(graph)
    if not analysis.recursive:
        return
    for call in _refused_left_calls(analysis, rule):
        message = f"{_title(graph, call.group)} can call itself before it has matched anything"
        hint = f"{flavor.name} refuses such left recursion; match something before the call"
        raise PatternError(message, graph.source, call.span, hint)
    if rule in (LeftRecursion.REFUSED, LeftRecursion.CERTAIN_REFUSED):
        ends = fixed_point(analysis.callees, False, lambda group, known: run(_ends(graph.rules[group].body, known)))
        for group in sorted(analysis.recursive):
            if not ends[group]:
                message = f"the recursion of {_title(graph, group)} never ends"
                hint = "make the call optional, or add an option that has no call"
                raise PatternError(message, graph.source, graph.rules[group].span, hint)


def _title(graph: g.Graph, group: int) -> str:
    return f"group {graph.rules[group].title}" if group else "the pattern"


def _refused_left_calls(analysis: Analysis, rule: LeftRecursion) -> Iterator[g.Call]:
    cycle_of = {group: cycle for cycle in components(analysis.left_callees) for group in cycle}
    for group in sorted(analysis.left_recursive):
        body = analysis.graph.rules[group].body
        circular = len(cycle_of[group]) > 1
        if rule is LeftRecursion.REFUSED or (rule is LeftRecursion.CERTAIN_REFUSED and circular):
            yield from (call for call in analysis.left_calls(body) if cycle_of[call.group] is cycle_of[group])
        else:
            yield from (call for call in _leading_calls(analysis, body, rule) if call.group == group)


def _leading_calls(analysis: Analysis, body: g.Expr, rule: LeftRecursion) -> Iterator[g.Call]:
    """Those left calls that an engine with this rule notices."""
    pending = [body]
    while pending:
        expr = pending.pop()
        match expr:
            case g.Call():
                yield expr
            case g.Sequence(items=items) if rule is LeftRecursion.FAILS:
                pending += items[:1]
            case g.Sequence(items=items):
                solid = next((i for i, item in enumerate(items) if not analysis.nullable(item)), len(items))
                pending += items[: solid + 1]
            case g.Choice(options=options) if rule is not LeftRecursion.DIRECT_REFUSED:
                pending += options[:1]
            case g.Conditional():
                pass
            case _:
                pending += expr.children


def _ends(expr: g.Expr, rules: Mapping[int, bool]) -> Walk[bool]:
    """Whether some way through the node makes only calls that can end."""
    if isinstance(expr, g.Call):
        return rules[expr.group]
    if isinstance(expr, g.Repeat) and expr.min == 0:
        return True
    parts = yield from each(_ends(child, rules) for child in expr.children)
    if isinstance(expr, g.Conditional):
        return parts[0] and any(parts[1:])
    return any(parts) if isinstance(expr, g.Choice) and parts else all(parts)


class _Widths:
    """The least and the most characters that a node matches, as an engine works them out for a lookbehind."""

    def __init__(
        self, graph: g.Graph, bodies: Mapping[int, list[g.Expr]], follows_references: bool, written: set[Span]
    ) -> None:
        self.graph, self.bodies, self.follows_references = graph, bodies, follows_references
        self.written = written  # the lookbehinds of the pattern itself
        self.known: dict[g.Expr, tuple[float, float]] = {}

    def of(self, expr: g.Expr) -> Walk[tuple[float, float]]:
        if expr not in self.known:
            self.known[expr] = (0, inf)  # what recursion finds
            low, high = yield from self._measure(expr)
            self.known[expr] = (min(low, 2**62), high if high < 2**62 else inf)
        return self.known[expr]

    def _measure(self, expr: g.Expr) -> Walk[tuple[float, float]]:
        match expr:
            case g.Text():
                return len(expr.text), len(expr.text)
            case g.Chars():
                return 1, 1
            case g.Look():
                recurs = expr.behind and expr.span in self.written and (yield self.of(expr.body))[1] == inf
                return 0, inf if recurs else 0
            case g.Call():
                return (yield from self.of(self.graph.rules[expr.group].body))
            case g.Backref(groups=[group]) if self.follows_references and len(self.bodies[group]) == 1:
                return (yield from self.of(self.bodies[group][0]))
            case g.Backref() | g.Absent():
                return 0, inf
        parts = yield from each(map(self.of, expr.children))
        if isinstance(expr, g.Choice | g.Conditional):
            parts = parts[isinstance(expr, g.Conditional) :] or [(0, 0)]
            return min(low for low, _ in parts), max(high for _, high in parts)
        low, high = sum(low for low, _ in parts), sum(high for _, high in parts)
        if isinstance(expr, g.Repeat) and high:
            return low * expr.min, high * (inf if expr.max is None else expr.max)
        return low, high


def check_lookbehinds(
    graph: g.Graph, flavor: Flavor, lookbehinds: list[tuple[s.Group, list[g.Expr]]], bodies: Mapping[int, list[g.Expr]]
) -> None:
    """Each lookbehind comes with its options as built; `bodies` has those of the groups of each number."""
    widths = _Widths(graph, bodies, Allows.REFERENCES_BEHIND in flavor.allows, {node.span for node, _ in lookbehinds})
    for node, options in lookbehinds:
        if Allows.ANYTHING_BEHIND not in flavor.allows and (part := _forbidden_behind(node, options, flavor)):
            raise PatternError(f"{flavor.name} does not allow this in a lookbehind", graph.source, part.span)
        if flavor.lookbehind is Lookbehind.FIXED_OPTIONS and Allows.ANYTHING_BEHIND not in flavor.allows:
            options = _ungrouped(node, options)
        if not _fits(run(each(map(widths.of, options))), flavor.lookbehind):
            bounded = flavor.lookbehind in (Lookbehind.BOUNDED, Lookbehind.BOUNDED_OPTIONS)
            message = f"in {flavor.name}, {flavor.lookbehind.value}" + f" of at most {_LONGEST_VARIABLE}" * bounded
            hint = "\\K can often do the job" if "KEEP" in flavor.terminals else ""
            raise PatternError(f"{message}, and this one does not", graph.source, node.span, hint)


def _ungrouped(look: s.Group, options: list[g.Expr]) -> list[g.Expr]:
    """Onigmo sees through the parentheses of `(?<=(?:a|bc))`."""
    match look.body.options, options:
        case [s.Sequence(items=[s.Group(kind=s.GroupKind.PLAIN)])], [g.Choice(options=[_, *_]) as only]:
            return list(only.options)
    return options


def _fits(widths: list[tuple[float, float]], rule: Lookbehind) -> bool:
    longest, fixed = max(high for _, high in widths), all(low == high for low, high in widths)
    match rule:
        case Lookbehind.FIXED:
            return fixed and len(set(widths)) == 1
        case Lookbehind.FIXED_OPTIONS:
            return fixed
        case Lookbehind.BOUNDED_OPTIONS:
            return longest <= (_LONGEST_FIXED if fixed else _LONGEST_VARIABLE)
        case Lookbehind.BOUNDED:
            return longest <= _LONGEST_VARIABLE
        case Lookbehind.UNBOUNDED:
            return max(low for low, _ in widths) <= _LONGEST_FIXED
    return True


def _forbidden_behind(look: s.Group, options: list[g.Expr], flavor: Flavor) -> s.Node | g.Expr | None:
    fixed = flavor.lookbehind is not Lookbehind.UNBOUNDED
    for node in s.descend(look.body):
        match node:
            case s.Group(kind=s.GroupKind.LOOKAHEAD) | s.Verb():
                return node
            case s.Group(kind=s.GroupKind.ABSENT_RANGE) if len(node.body.options) == 1:
                return node
            case s.Group(kind=s.GroupKind.LOOKBEHIND, negated=True) if not (fixed or look.negated):
                return node
            case s.Anchor(kind=s.AnchorKind.TEXT_END | s.AnchorKind.FINAL_NEWLINE):
                return node
            case s.Group(kind=s.GroupKind.ATOMIC) | s.Conditional() | s.Repeat(greed=s.Greed.POSSESSIVE) if fixed:
                return node
    captures = (expr for expr in g.descend(*options) if isinstance(expr, g.Capture))
    return next(captures, None) if look.negated else None
