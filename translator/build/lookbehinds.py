"""The lookbehinds that a flavor refuses at compile time."""

from collections.abc import Iterator, Mapping
from math import inf

from nestex.grammar import syntax as s
from nestex.grammar.errors import PatternError, Span, UnsupportedError
from nestex.grammar.flavors import Flavor
from nestex.grammar.parsing.diagnosis import flavors_where
from nestex.grammar.traits import Allows, Calls, Lookbehind
from nestex.grammar.walk import Walk, each, run
from nestex.translator import graph as g

_LONGEST_VARIABLE = 255
_LONGEST_FIXED = 65535


class Widths:
    """The least and the most characters that a node matches, as an engine works them out for a lookbehind."""

    def __init__(self, rules: Mapping[int, g.Rule], bodies: Mapping[int, list[g.Expr]], written: set[Span]) -> None:
        """`bodies` are those of the groups that a backreference is followed to; `written` the pattern's lookbehinds."""
        self.rules, self.bodies, self.written = rules, bodies, written
        self.assumed: dict[g.Expr, tuple[float, float]] = {}
        self.known: dict[g.Expr, tuple[float, float]] = {}

    def assume(self, expr: g.Expr, width: float) -> None:
        """Counts caseless text as it is written, whatever ligatures it may match."""
        self.known[expr] = self.assumed[expr] = width, width

    def is_fixed(self, expr: g.Expr) -> bool:
        low, high = run(self.of(expr))
        return low == high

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
            case g.Call() if expr.group in self.rules:
                return (yield from each([self.of(self.rules[expr.group].body)]))[0]
            case g.Backref(groups=[group]) if len(self.bodies.get(group, ())) == 1:
                return (yield from each(map(self.of, self.bodies[group])))[0]
            case g.Call() | g.Backref() | g.Absent():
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
    graph: g.Graph,
    flavor: Flavor,
    lookbehinds: list[tuple[s.Group, list[g.Expr]]],
    bodies: Mapping[int, list[g.Expr]],
    assumed: Mapping[g.Expr, tuple[float, float]],
) -> None:
    """Each lookbehind comes with its options as built; `bodies` has those of the groups of each number."""
    followed = bodies if Allows.REFERENCES_BEHIND in flavor.allows else {}
    widths = Widths(graph.rules, followed, {node.span for node, _ in lookbehinds})
    widths.known.update(assumed)
    for node, options in lookbehinds:
        if part := _forbidden_behind(node, options, flavor):
            message = f"{flavor.name} does not allow this in a lookbehind"
            raise PatternError(message, graph.source, part.span, _takers(node, options, widths))
        if flavor.lookbehind is not Lookbehind.BOUNDED and (verb := _inner_accept(node)):
            message = f"nestex does not support (*ACCEPT) in a group before the end of a lookbehind in {flavor.name}"
            raise UnsupportedError(message, graph.source, verb.span)
        if not _fits_in(flavor, node, options, widths):
            bounded = flavor.lookbehind in (Lookbehind.BOUNDED, Lookbehind.BOUNDED_OPTIONS)
            message = f"in {flavor.name}, {flavor.lookbehind.value}" + f" of at most {_LONGEST_VARIABLE}" * bounded
            hint = _takers(node, options, widths)
            if "KEEP" in flavor.terminals and not node.negated and node.span[0] == 0:
                hint += f"; in {flavor.name}, match that part and write \\K after it, which leaves it out of the match"
            raise PatternError(f"{message}, and this one does not", graph.source, node.span, hint)


def _fits_in(flavor: Flavor, look: s.Group, options: list[g.Expr], widths: Widths) -> bool:
    if flavor.lookbehind is Lookbehind.FIXED_OPTIONS and Allows.ANYTHING_BEHIND not in flavor.allows:
        options = _ungrouped(look, options)
    return _fits(run(each(map(widths.of, options))), flavor.lookbehind)


def _takers(look: s.Group, options: list[g.Expr], widths: Widths) -> str:
    """A hint that names the flavors which take this lookbehind."""
    calls = any(isinstance(node, s.Call) for node in s.descend(look))

    def takes(flavor: Flavor) -> bool:
        if calls and flavor.calls is Calls.NONE:
            return False
        return not _forbidden_behind(look, options, flavor) and _fits_in(flavor, look, options, widths)

    return f"such a lookbehind is valid in {flavors_where(takes)}"


def _inner_accept(look: s.Group) -> s.Node | None:
    """An ACCEPT past which an engine goes on counting the lookbehind's length, though it stops matching there."""
    pending = [item for option in look.body.options for item in option.items[:-1] if item.children]
    while pending:
        node = pending.pop()
        if isinstance(node, s.Verb) and node.name == "ACCEPT":
            return node
        if not (isinstance(node, s.Group) and node.kind in s.LOOKAROUNDS):
            pending += node.children
    return None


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


def _repeated_groups(look: s.Group) -> Iterator[s.Repeat]:
    pending: list[s.Node] = [look.body]
    while pending:
        node = pending.pop()
        if isinstance(node, s.Repeat) and isinstance(node.body, s.Group):
            yield node
        if not (isinstance(node, s.Group) and node.kind in s.LOOKAROUNDS):
            pending += node.children


def _forbidden_behind(look: s.Group, options: list[g.Expr], flavor: Flavor) -> s.Node | g.Expr | None:
    if Allows.ANYTHING_BEHIND in flavor.allows:
        if Allows.REPEATED_GROUPS_BEHIND not in flavor.allows:
            return next(_repeated_groups(look), None)
        return None if flavor.skips_groups_behind else next((r for r in _repeated_groups(look) if r.min == 0), None)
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
