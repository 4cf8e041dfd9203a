"""Puts the failures at the furthest position into a person's words."""

from collections.abc import Sequence
from itertools import takewhile
from os.path import commonprefix
from string import ascii_letters, ascii_lowercase, ascii_uppercase, digits, hexdigits, octdigits

from nestex.grammar.charset import ANY, ASCII, CharSet
from nestex.grammar.errors import ParseError
from nestex.runtime.program import Program, read_scope_mark
from nestex.runtime.request import Failure, Report
from nestex.translator import graph as g
from nestex.translator.graph import Expr, Graph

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


def parse_error(graph: Graph, program: Program, report: Report, text: str | bytes) -> ParseError:
    pos = max(report.furthest, 0)
    failures = [f for f in report.failures if not _is_space(program.expectations[f.expectation])] or report.failures
    expected: list[str] = []
    stacks: list[Sequence[int]] = []
    for failure in failures:
        begun_here = list(takewhile(lambda mark: read_scope_mark(mark)[1], failure.marks))
        rules = (graph.rules[read_scope_mark(mark)[0]] for mark in reversed(begun_here))
        rule = next((rule.name for rule in rules if rule.name and not rule.name.startswith("_")), None)
        expected += [rule] if rule else _describe(program.expectations[failure.expectation], failure, graph, text)
        stacks.append(failure.marks[len(begun_here) :][::-1])
    # The rules that every reading of the text is inside.
    common: Sequence[int] = commonprefix(stacks)  # type: ignore[arg-type,assignment]
    by_mark = {mark: graph.rules[read_scope_mark(mark)[0]] for mark in set(common)}
    shown = {mark: rule for mark, rule in by_mark.items() if not rule.title.startswith("_")}
    open_rules = [shown[mark] for mark in common if mark in shown]
    expected = list(dict.fromkeys(expected))
    found = _quoted(text[pos : pos + 1]) if pos < len(text) else "the end of the text"
    message = f"expected {_either(expected)} but found {found}" if expected else f"did not expect {found}"
    titles = {rule: rule.title for rule in shown.values()}
    return ParseError(
        message + _inside(open_rules), text, pos, tuple(expected), tuple(map(titles.__getitem__, open_rules))
    )


def _either(options: list[str]) -> str:
    if len(options) > _LISTED:
        options = [*options[: _LISTED - 1], f"{len(options) - _LISTED + 1} more"]
    return " or ".join(filter(None, [", ".join(options[:-1]), options[-1]]))


def _inside(rules: list[g.Rule]) -> str:
    """The innermost rules, but for those that only chose the next one."""
    nearest = rules[-3 * _NESTED :]
    telling = [
        rule
        for rule, inner in zip(nearest, [*nearest[1:], None], strict=False)
        if not (inner and isinstance(rule.body, g.Choice) and any(_calls(o, inner) for o in rule.body.options))
    ]
    names = [rule.name or (f"group {rule.group}" if rule.group else "the pattern") for rule in telling[::-1]]
    if len(names) > _NESTED or len(rules) > len(nearest):
        names[_NESTED:] = ["…"]
    return ", inside " + " inside ".join(names) if names else ""


def _calls(expr: Expr, rule: g.Rule) -> bool:
    return isinstance(expr, g.Call) and expr.group == rule.group


def _is_space(expr: Expr) -> bool:
    """Whether a node is a class of white space. A literal newline or space is something that the author asked for."""
    if not isinstance(expr, g.Chars) or not 1 < len(expr.chars) < 40:
        return False
    return all(chr(point).isspace() or point in (0x180E, 0xFEFF) for point in expr.chars)


def _quoted(text: str | bytes) -> str:
    return repr(text[:_LONGEST]).removeprefix("b") + ("…" if len(text) > _LONGEST else "")


def _written(expr: Expr, graph: Graph) -> str:
    source = " ".join(graph.source[slice(*expr.span)].split()) if graph.source and expr.span else ""
    return source if len(source) <= _LONGEST else source[: _LONGEST - 1] + "…"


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
        case g.Backref() | g.Look() | g.Balance() | g.Absent() if _written(expr, graph):
            return [f"a match of {_written(expr, graph)}"]
    return []


def _describe_set(expr: g.Chars, graph: Graph) -> list[str]:
    chars = expr.chars
    if chars in _KINDS:
        return [_KINDS[chars]]
    if len(chars) <= 10:
        return [_quoted(chr(point)) for point in chars]
    if len(chars) > len(ANY) // 2:
        return ["any character" if len(chars) >= len(ANY) - 1 else "another character"]
    if chars & ASCII in _KINDS and len(chars) > 200:
        return [_KINDS[chars & ASCII]]
    shown = str(chars) if len(chars.ranges) <= 12 else _written(expr, graph)
    return [f"a character of {shown}" if shown else "another character"]
