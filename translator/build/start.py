"""The tests that an engine makes before it tries a start position, where they can be seen.

They are meant only to save time. But an attempt that is skipped cannot commit the search or loop without end.
"""

from math import inf

from nestex.grammar import syntax as s
from nestex.grammar.characters.charset import ANY, NOTHING, CharSet
from nestex.grammar.characters.newlines import convention
from nestex.grammar.flavors import Flavor
from nestex.grammar.traits import LeftRecursion, Shortcuts
from nestex.grammar.walk import Walk, each, run
from nestex.translator import graph as g
from nestex.translator.analysis import Analysis
from nestex.translator.build.parts import CR, LF, Parts

_Start = tuple[CharSet, bool]  # the possible first characters, and whether there may be none


def precondition(graph: g.Graph, regex: s.Regex, flavor: Flavor, has_verbs: bool) -> g.Expr | None:
    p = Parts(regex.body.span)
    skips = flavor.shortcuts is not Shortcuts.NONE and "NO_START_OPT" not in regex.settings
    tests = _shortcuts(graph, flavor, p) if skips and (has_verbs or graph.rules) else []
    newline = convention(flavor.newline, regex.settings)
    if flavor.shortcuts is Shortcuts.FIRST_LITERAL:
        tests += _misread_lookahead(graph, newline.chars, p)
    if newline.crlf and not newline.indivisible and not _spells_newline(regex):
        tests.append(p.any(p.at(g.Position.SEARCH_START), p.outside_crlf()))
    return p.all(*tests) if tests else None


def _misread_lookahead(graph: g.Graph, newlines: CharSet, p: Parts) -> list[g.Expr]:
    """PCRE 8 reads a lookahead that opens the pattern as if it consumed: its `.*` anchors, and its literals count."""
    look = _opening(graph.start)
    if not isinstance(look, g.Look) or look.behind or look.negated:
        return []
    own, asserted = _first_literal(graph.start), _first_literal(look.body)
    source = graph.source or ""
    match _opening(look.body):
        case g.Repeat(body=g.Chars(chars=chars), min=0, max=None, span=(start, _)) if source[start] == ".":
            if chars == ANY:
                return [p.at(g.Position.SEARCH_START)]
            if not own:
                return [p.any(p.at(g.Position.SEARCH_START), p.behind(newlines))]
    if any(isinstance(expr, g.Capture | g.Choice) for expr in g.descend(look.body)):
        return []
    first = own or asserted
    counted_twice = not own or (not asserted and run(_last_required(look.body)) == own)
    if first and counted_twice and run(_last_required(graph.start)) == first:
        return [p.ahead(g.Repeat(p.of(ANY), 1, None, greedy=False, span=p.span), first)]
    return []


def _first_literal(expr: g.Expr) -> CharSet:
    first, optional = run(_first(expr, classes=False))
    return first if not optional and (len(first) == 1 or _is_one_letter(first)) else NOTHING


def _opening(expr: g.Expr) -> g.Expr:
    while isinstance(expr, g.Sequence | g.Capture) and expr.children:
        expr = expr.children[0]
    return expr


def _spells_newline(regex: s.Regex) -> bool:
    """Unless the pattern spells out CR or LF, PCRE steps over a whole CR LF between attempts."""
    for node in s.descend(regex.body):
        ends = node.text if isinstance(node, s.Literal) else (node.low, node.high) if isinstance(node, s.Range) else ""
        if ends and CharSet.of(ends) & (CR | LF):
            return True
    return False


def _shortcuts(graph: g.Graph, flavor: Flavor, p: Parts) -> list[g.Expr]:
    analysis = Analysis(graph)
    loops = flavor.left_recursion is not LeftRecursion.FAILS and bool(analysis.left_recursive & analysis.used)
    if not loops and not analysis.actions & {g.Action.COMMIT, g.Action.SKIP}:
        return []
    accepts, classes = g.Action.ACCEPT in analysis.actions, flavor.shortcuts is Shortcuts.SUBSTRINGS
    tests = []
    first, optional = run(_first(graph.start, classes))
    if not optional and first != ANY and (classes or len(first) == 1 or _is_one_letter(first)):
        tests.append(p.ahead(first))
    if loops and not accepts:
        if required := run(_last_required(graph.start)):
            tests.append(p.ahead(g.Repeat(p.of(ANY), 0, None, greedy=False, span=p.span), required))
        shortest = run(_shortest(graph.start, analysis))
        if flavor.shortcuts in (Shortcuts.STUDIED, Shortcuts.SUBSTRINGS) and 0 < shortest < inf:
            tests.append(
                p.ahead(g.Repeat(p.of(ANY), int(min(shortest, 65535)), int(min(shortest, 65535)), span=p.span))
            )
    return tests


def _is_one_letter(chars: CharSet) -> bool:
    return len(chars) == 2 and len({chr(code).lower() for code in chars}) == 1


def _first(expr: g.Expr, classes: bool) -> Walk[_Start]:
    """What a match starts with, as far as an engine sees: it follows no call, and sees `classes` or only literals."""
    match expr:
        case g.Text():
            return expr.sets[0], False
        case g.Chars():
            return expr.chars if classes or len(expr.chars) == 1 else ANY, False
        case g.Call() | g.Backref() | g.Conditional() | g.Verb(action=g.Action.ACCEPT):
            return ANY, True
        case g.Look():
            return NOTHING, True
        case g.Choice():
            options = yield from each(_first(option, classes) for option in expr.options)
            return CharSet.union(chars for chars, _ in options), any(empty for _, empty in options) or not options
    found = NOTHING
    for child in expr.children:
        chars, empty = yield _first(child, classes)
        found |= chars
        if not empty:
            return found, isinstance(expr, g.Repeat) and expr.min == 0
    return found, True


def _last_required(expr: g.Expr) -> Walk[CharSet]:
    """The last literal that every match holds outside calls, if there is one."""
    if isinstance(expr, g.Text):
        return expr.sets[-1]
    if isinstance(expr, g.Look | g.Conditional) or (isinstance(expr, g.Repeat) and expr.min == 0):
        return NOTHING
    parts = yield from each(map(_last_required, expr.children))
    if isinstance(expr, g.Choice):
        return parts[0] if len(set(parts)) == 1 else NOTHING
    return next(filter(None, reversed(parts)), NOTHING)


def _shortest(expr: g.Expr, analysis: Analysis) -> Walk[float]:
    """The length of the shortest match, counting each recursive call as empty."""
    if isinstance(expr, g.Text | g.Chars):
        return len(expr.text) if isinstance(expr, g.Text) else 1
    if isinstance(expr, g.Call) and expr.group not in analysis.recursive:
        return analysis.shortest(expr)
    if isinstance(expr, g.Look | g.Conditional):
        return 0
    parts = yield from each(_shortest(child, analysis) for child in expr.children)
    if isinstance(expr, g.Choice):
        return min(parts, default=0)
    return sum(parts) * (expr.min if isinstance(expr, g.Repeat) else 1)
