"""Errors, lint findings, and flavors side by side."""

from collections.abc import Mapping
from itertools import accumulate
from typing import TYPE_CHECKING, Any

from nestex._match import Match
from nestex.explore import markup
from nestex.explore.labels import Labels
from nestex.explore.markup import badge, chip, counted, dim, heading, text
from nestex.grammar.errors import Error, MatchError, ParseError, PatternError
from nestex.grammar.excerpt import _columns, locate
from nestex.translator.lint import Finding

if TYPE_CHECKING:
    from nestex._lint import Findings

_EXPECTED, _OPEN_RULES, _FINDINGS, _GROUPS = 30, 12, 50, 30

Answer = Match[Any] | Error | None


def error_html(error: Error) -> str:
    return markup.view(error_details(error))


def error_details(error: Error) -> str:
    kind, message = badge(type(error).__name__, "nx-bad"), text(error.message)
    if isinstance(error, ParseError):
        place = dim(f"line {error.line:,}, column {error.column:,}")
        return f"{heading(kind, message, place)}<pre>{marked_excerpt(error)}</pre>{_expectations(error)}"
    if not isinstance(error, PatternError | MatchError):
        return heading(kind, message)
    hint = f"<div><b>Hint</b> {text(error.hint)}</div>" if error.hint else ""
    if error.pattern is None or error.span is None:
        return heading(kind, message) + hint
    place = dim(f"line {error.line:,}, column {error.column:,} of the pattern")
    return heading(kind, message, place) + markup.marked_source(error.pattern, error.span) + hint


def marked_excerpt(error: ParseError) -> str:
    """The excerpt with a mark in place of its caret, which a browser's wide characters would push out of line."""
    line, carets = error.excerpt.split("\n")
    at = sum(width <= carets.index("^") for width in accumulate(map(_columns, line)))
    return f'{text(line[:at])}<mark class="nx-bad">{text(line[at : at + 1] or " ")}</mark>{dim(text(line[at + 1 :]))}'


def _expectations(error: ParseError) -> str:
    rows = []
    if error.expected:
        options = [f'<span class="nx-chip nx-good">{text(option, 60)}</span>' for option in error.expected[:_EXPECTED]]
        more = len(error.expected) - _EXPECTED
        rows.append(["<b>Expected</b>", " ".join(options) + (dim(f" and {more:,} more") if more > 0 else "")])
    if error.rules:
        more = len(error.rules) - _OPEN_RULES
        path = [dim(counted(more, "outer rule"))] if more > 0 else []
        path += (chip(markup.rule_title(name)) for name in error.rules[-_OPEN_RULES:])
        rows.append(["<b>Inside</b>", dim(" › ").join(path)])
    return markup.table(rows) if rows else ""


def findings_html(findings: "Findings") -> str:
    if not findings:
        return markup.view(heading(badge("Lint", "nx-good"), "no findings"))
    return markup.view(
        heading(badge("Lint", "nx-warn"), counted(len(findings), "finding")),
        *(_finding(finding, findings.pattern.graph.source) for finding in findings[:_FINDINGS]),
        markup.first_of(_FINDINGS, len(findings), "findings"),
    )


def _finding(finding: Finding, source: str | None) -> str:
    place = marked = witness = ""
    if source is not None and finding.span is not None:
        line, column, _ = locate(source, *finding.span)
        place, marked = dim(f"line {line:,}, column {column:,}"), markup.marked_source(source, finding.span)
    if finding.witness is not None:
        shown = markup.stretch(finding.witness, 0, len(finding.witness), 90) or dim("the empty string")
        witness = f"<div><b>Witness</b> <code>{shown}</code></div>"
    title = heading(f"<b><code>{text(finding.code)}</code></b>", place)
    fix = f"<div><b>Fix</b> {text(finding.fix)}</div>"
    return f'<div class="nx-finding">{title}<div>{text(finding.message)}</div>{marked}{fix}{witness}</div>'


def comparison_html(comparison: Mapping[str, Answer]) -> str:
    """A column for each distinct answer. A cell is marked where it differs from the first column."""
    camps: dict[object, list[str]] = {}
    for flavor, answer in comparison.items():
        camps.setdefault(answer.regs if isinstance(answer, Match) else type(answer), []).append(flavor)
    answers = [comparison[flavors[0]] for flavors in camps.values()]
    verdict = f"{len(camps)} different answers" if len(camps) > 1 else "all agree"
    title = heading(
        badge("Comparison", "nx-warn" if len(camps) > 1 else "nx-good"),
        f"{counted(len(comparison), 'flavor')}, {verdict}",
    )
    matches = [answer for answer in answers if isinstance(answer, Match)]
    groups = [
        number
        for number in range(1, max((match.re.groups for match in matches), default=0) + 1)
        if any(number <= match.re.groups and match.start(number) >= 0 for match in matches)
    ]
    rows = [["<b>Result</b>", *_differences([_result(answer) for answer in answers])]]
    names = [Labels(match.re.graph) for match in matches]
    for number in groups[:_GROUPS]:
        name = " ".join(map(chip, dict.fromkeys(labels.group(number) for labels in names)))
        rows.append([name, *_differences([_group(answer, number) for answer in answers])])
    header = ["", *(" ".join(f'<span class="nx-flavor">{text(f, 40)}</span>' for f in camp) for camp in camps.values())]
    return markup.view(title, markup.table(rows, header), markup.first_of(_GROUPS, len(groups), "groups"))


def _result(answer: Answer) -> str:
    if isinstance(answer, Match):
        return _group(answer, 0)
    if answer is None:
        return "no match"
    return f'<div class="nx-narrow">{badge(type(answer).__name__, "nx-bad")} {text(answer.message, 160)}</div>'


def _group(answer: Answer, number: int) -> str:
    if not isinstance(answer, Match) or number > answer.re.groups:
        return ""
    start, end = answer.span(number)
    if start < 0:
        return dim("unset")
    return f"{markup.in_context(answer.string, start, end, context=12)} {dim(f'{start:,}..{end:,}')}"


def _differences(cells: list[str]) -> list[str]:
    first = next(filter(None, cells), "")
    return [cell if cell in ("", first) else f'<div class="nx-differs">{cell}</div>' for cell in cells]
