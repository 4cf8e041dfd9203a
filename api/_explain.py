"""Puts the failures at the furthest position into a person's words."""

from collections.abc import Sequence
from functools import cache, partial
from itertools import takewhile
from operator import eq
from string import ascii_letters, ascii_lowercase, ascii_uppercase, digits, hexdigits, octdigits

from nestex.grammar.characters.charset import ANY, ASCII, CharSet
from nestex.grammar.errors import ParseError
from nestex.grammar.excerpt import shortened
from nestex.runtime.program import read_scope_mark
from nestex.runtime.request import Failure, Report
from nestex.translator import graph as g
from nestex.translator.analysis import Analysis, reachable
from nestex.translator.graph import Expr, Graph, descend

_LISTED = 8  # expectations in a message
_NESTED = 4  # open rules in a message
_LONGEST = 40  # characters quoted from the pattern or the text
_KINDS = {
    CharSet.of(digits): "a digit",
    CharSet.of(digits[1:]): "a digit from 1 to 9",
    CharSet.of(octdigits): "an octal digit",
    CharSet.of(hexdigits): "a hex digit",
    CharSet.of(ascii_letters): "a letter",
    CharSet.of(ascii_lowercase): "a lower-case letter",
    CharSet.of(ascii_uppercase): "an upper-case letter",
    CharSet.of(ascii_letters + digits): "a letter or digit",
    CharSet.of(ascii_letters + digits + "_"): "a letter, digit or underscore",
}
_POSITIONS = {
    g.Position.TEXT_START: "the start of the text",
    g.Position.SEARCH_START: "the start of the text",
    g.Position.TEXT_END: "the end of the text",
    g.Position.FINAL_NEWLINE: "the end of the text",
    g.Position.LINE_START: "the start of a line",
    g.Position.INNER_LINE_START: "the start of a line",
    g.Position.LINE_END: "the end of the line",
    g.Position.BOUNDARY: "a word boundary",
    g.Position.NOT_BOUNDARY: "no word boundary",
}


def parse_error(graph: Graph, report: Report, text: str | bytes) -> ParseError:
    pos = max(report.furthest, 0)
    trivia = cache(partial(_is_trivia, Analysis(graph)))

    def matters(failure: Failure) -> bool:
        groups = (read_scope_mark(mark)[0] for mark in failure.marks)
        hidden = takewhile(lambda group: graph.rules[group].hidden, groups)
        return not _is_space(failure.expected) and not any(map(trivia, hidden))

    failures = list(filter(matters, report.failures)) or report.failures
    expected: list[str] = []
    stacks: list[Sequence[int]] = []
    for failure in failures:
        begun_here = list(takewhile(lambda mark: read_scope_mark(mark)[1] == pos, failure.marks))
        rules = (graph.rules[read_scope_mark(mark)[0]] for mark in reversed(begun_here))
        rule = next((rule.name for rule in rules if rule.name and not rule.hidden), None)
        expected += [rule] if rule else _describe(failure.expected, failure, graph, text)
        stacks.append([read_scope_mark(mark)[0] for mark in failure.marks[len(begun_here) :][::-1]])
    # The rules that every reading of the text is inside.
    common = _common_prefix(stacks)
    shown = {group: graph.rules[group] for group in set(common) if not graph.rules[group].hidden}
    open_rules = [shown[group] for group in common if group in shown]
    expected = list(dict.fromkeys(expected))
    found = _quoted(text[pos : pos + 1]) if pos < len(text) else "the end of the text"
    message = f"expected {_either(expected)} but found {found}" if expected else f"did not expect {found}"
    titles = {rule: rule.title for rule in shown.values()}
    return ParseError(
        message + _inside(open_rules, graph), text, pos, tuple(expected), tuple(map(titles.__getitem__, open_rules))
    )


def _common_prefix(stacks: list[Sequence[int]]) -> Sequence[int]:
    lowest, highest = min(stacks, default=(), key=list), max(stacks, default=(), key=list)
    return lowest[: sum(takewhile(bool, map(eq, lowest, highest)))]


def _either(options: list[str]) -> str:
    if len(options) > _LISTED:
        options = [*options[: _LISTED - 1], f"{len(options) - _LISTED + 1} more"]
    return " or ".join(filter(None, [", ".join(options[:-1]), options[-1]]))


def _inside(rules: list[g.Rule], graph: Graph) -> str:
    """The innermost rules, but for those that only lead to the next one."""
    nearest = rules[-3 * _NESTED :]
    pairs = zip(nearest, [*nearest[1:], None], strict=False)
    telling = [rule for rule, inner in pairs if not (inner and inner is not rule and _ends_in(rule, inner, graph))]
    names = [rule.name or (f"group {rule.group}" if rule.group else "the pattern") for rule in telling[::-1]]
    if len(names) > _NESTED or len(rules) > len(nearest):
        names[_NESTED:] = ["…"]
    return ", inside " + " inside ".join(names) if names else ""


def _ends_in(rule: g.Rule, inner: g.Rule, graph: Graph) -> bool:
    """Whether a call of `inner` can be the last thing that a rule shows."""
    pending = [rule.body]
    while pending:
        expr = pending.pop()
        if isinstance(expr, g.Call) and expr.group == inner.group:
            return True
        if isinstance(expr, g.Choice | g.Atomic):
            pending += expr.children
        elif isinstance(expr, g.Sequence):
            shown = [i for i in expr.items if not (isinstance(i, g.Call) and graph.rules[i.group].hidden)]
            pending += shown[-1:]
    return False


def _is_trivia(analysis: Analysis, group: int) -> bool:
    """Whether a hidden rule only skips optional white space and comments."""
    rules = [analysis.graph.rules[number] for number in reachable(analysis.callees, [group])]
    if not analysis.nullable(analysis.graph.rules[group].body) or not all(r.hidden for r in rules):
        return False
    return any(map(_is_space, descend(*(rule.body for rule in rules))))


def _is_space(expr: Expr) -> bool:
    """Whether a node is a class of white space. A literal newline or space is something that the author asked for."""
    if not isinstance(expr, g.Chars) or not 1 < len(expr.chars) < 40:
        return False
    return all(chr(point).isspace() or point in (0x180E, 0xFEFF) for point in expr.chars)


def _quoted(text: str | bytes) -> str:
    return repr(text[:_LONGEST]).removeprefix("b") + ("…" if len(text) > _LONGEST else "")


def _written(expr: Expr, graph: Graph) -> str:
    source = " ".join(graph.source[slice(*expr.span)].split()) if graph.source and expr.span else ""
    return shortened(source, _LONGEST)


def _describe(expr: Expr, failure: Failure, graph: Graph, text: str | bytes) -> list[str]:
    match expr:
        case g.Text():
            return [_quoted(expr.text)]
        case g.Chars():
            return ["white space"] if _is_space(expr) else _describe_set(expr, graph)
        case g.Anchor():
            return [_POSITIONS[expr.position]]
        case g.Backref() if failure.wanted[0] >= 0:
            return [_quoted(text[failure.wanted[0] : min(failure.wanted[1], failure.wanted[0] + _LONGEST + 1)])]
        case g.Look(negated=True, behind=None):
            return _describe_refusal(expr, graph)
        case g.Backref() | g.Look() | g.Balance() | g.Absent() if _written(expr, graph):
            return [f"a match of {_written(expr, graph)}"]
    return []


def _describe_refusal(look: g.Look, graph: Graph) -> list[str]:
    written = (expr for expr in graph.nodes() if isinstance(expr, g.Look) and look.span and expr.span == look.span)
    body = next(written, look).body  # as it was before the optimizer
    if isinstance(body, g.Call) and (name := graph.rules[body.group].name):
        return [f"no {name.strip('_').replace('_', ' ')}"]
    shown = _quoted(body.text) if isinstance(body, g.Text) else _written(body, graph)
    return [f"anything but {shown}"] if shown else []


def _describe_set(expr: g.Chars, graph: Graph) -> list[str]:
    chars = expr.chars
    if chars in _KINDS:
        return [_KINDS[chars]]
    if len(chars) <= 4:
        return [_quoted(chr(point)) for point in chars]
    if len(chars) <= 10 and all(chr(point).isprintable() for point in chars):
        return ["one of " + " ".join(map(chr, chars))]
    if len(chars) > len(ANY) // 2:
        return ["any character" if len(chars) >= len(ANY) - 1 else "another character"]
    if chars & ASCII in _KINDS and len(chars) > 200:
        return [_KINDS[chars & ASCII]]
    shown = str(chars) if len(chars.ranges) <= 12 else _written(expr, graph)
    return [f"a character of {shown}" if shown else "another character"]
