"""Lint findings, and flavors side by side."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from nestex._match import Match
from nestex.explore import markup
from nestex.explore.labels import Labels
from nestex.explore.lines import Lines
from nestex.explore.markup import badge, counted, dim, heading, text
from nestex.grammar.errors import LimitError
from nestex.grammar.excerpt import locate
from nestex.tools.compare.comparison import Agreement, Answer, Comparison
from nestex.tools.lint.finding import Finding

if TYPE_CHECKING:
    from nestex.tools.lint import Findings

_FINDINGS, _GROUPS = 50, 30


def findings_html(findings: "Findings") -> str:
    if not findings:
        return markup.view(heading(badge("Lint", "nx-good"), "no findings"))
    return markup.view(
        heading(badge("Lint", "nx-warn"), counted(len(findings), "finding")),
        *(_finding(finding, findings.pattern.graph.source) for finding in findings[:_FINDINGS]),
        markup.first_of(_FINDINGS, len(findings), "findings"),
    )


def folded_finding(finding: Finding, source: str | None) -> str:
    """One line that opens, for where the pattern is in sight and has the place marked."""
    summary = f"{_title(finding, source)} {markup.prose(finding.fix)}"
    inside = f"<div>{markup.prose(finding.message)}</div>{_witness(finding)}"
    return f'<details class="nx-finding"><summary>{summary}</summary>{inside}</details>'


def _finding(finding: Finding, source: str | None) -> str:
    source = None if finding.file else source
    marked = markup.marked_source(source, finding.span, "nx-warn") if source is not None and finding.span else ""
    fix = f"<div><b>Fix</b> {markup.prose(finding.fix)}</div>"
    inside = f"<div>{markup.prose(finding.message)}</div>{marked}{fix}{_witness(finding)}"
    return f'<div class="nx-finding">{heading(_title(finding, source))}{inside}</div>'


def _title(finding: Finding, source: str | None) -> str:
    title = f"<b><code>{text(finding.code)}</code></b>"
    if finding.file:
        return f"{title} in {text(finding.file)}"
    if source is None or finding.span is None:
        return title
    line, column, _ = locate(source, *finding.span)
    return f"{title} {dim(f'line {line:,}, column {column:,}')}"


def _witness(finding: Finding) -> str:
    if finding.witness is None:
        return ""
    shown = markup.stretch(finding.witness, 0, len(finding.witness), 90) or dim("the empty string")
    return f"<div><b>Witness</b> <code>{shown}</code></div>"


def comparison_html(comparison: Comparison[Any]) -> str:
    """A column for each distinct answer. A cell is marked where it differs from the first of its row."""
    camps = comparison.agreements
    answers = [camp.answer for camp in camps]
    matches = [answer for answer in answers if isinstance(answer, Match)]
    groups = sorted({number for match in matches for number, span in enumerate(match.regs) if number and span[0] >= 0})
    rows = [["<b>Result</b>", *_differences([_result(camp, comparison) for camp in camps])]]
    names = [Labels(match.re.graph) for match in matches]
    for number in groups[:_GROUPS]:
        name = " ".join({labels.group(number): labels.chip(number) for labels in names}.values())
        rows.append([name, *_differences([_group(answer, number) for answer in answers])])
    if any(camp.differences for camp in camps):
        rows.append(["<b>Why</b>", *map(_reasons, camps)])
    verdict, tone = (f"{len(camps)} different answers", "nx-warn") if len(camps) > 1 else ("all agree", "nx-good")
    if len(camps) == 1 and isinstance(camps[0].answer, LimitError):
        verdict, tone = "no answer", "nx-warn"
    elif len(camps) == 1 and comparison.warnings:
        verdict, tone = "one answer here, but a real engine may differ", "nx-warn"
    return markup.view(
        heading(badge("Comparison", tone), f"{counted(len(comparison), 'flavor')}, {verdict}"),
        markup.table(rows, ["", *(_flavors(camp.flavors) for camp in camps)]),
        markup.first_of(_GROUPS, len(groups), "groups"),
        *(f'<div class="nx-finding">{markup.prose(warning)}</div>' for warning in comparison.warnings),
        _respellings(comparison),
    )


def _flavors(names: Iterable[str]) -> str:
    return " ".join(f'<span class="nx-flavor">{text(name, 40)}</span>' for name in names)


def _result(camp: Agreement, comparison: Comparison[Any]) -> str:
    if camp.answer is None:
        return "no match"
    if isinstance(camp.answer, Match):
        return _group(camp.answer, 0)
    alike = {getattr(comparison[flavor], "message", "") for flavor in camp.flavors} == {camp.answer.message}
    whose = "" if alike else dim(" (the messages differ)")
    return f"{badge(type(camp.answer).__name__, 'nx-bad')} {text(camp.answer.message, 160)}{whose}"


def _reasons(camp: Agreement) -> str:
    lines = []
    for trait, reason, some in camp.differences:
        whose = "" if some == camp.flavors else dim(text(f"{', '.join(some)}: "))
        lines.append(f'<div class="nx-reason" title="the trait {text(trait)}">{whose}{text(reason)}</div>')
    return "".join(lines)


def _respellings(comparison: Comparison[Any]) -> str:
    readers: dict[str | bytes, list[str]] = {}
    for flavor, pattern in comparison.respellings.items():
        readers.setdefault(pattern, []).append(flavor)
    rows = [[_flavors(names), f"<code>{text(pattern)}</code>"] for pattern, names in readers.items()]
    return markup.fold("As respelled for some flavors", markup.table(rows)) if rows else ""


def _group(answer: Answer, number: int) -> str:
    if not isinstance(answer, Match) or number > answer.re.groups:
        return ""
    start, end = answer.span(number)
    if start < 0:
        return dim("unset")
    place = markup.extent(Lines(answer.string), start, end)
    return f"{markup.in_context(answer.string, start, end, context=12)} {dim('(empty)' * (start == end))}{place}"


def _differences(cells: list[str]) -> list[str]:
    first = next(filter(None, cells), "")
    return [cell if cell in ("", first) else f'<div class="nx-differs">{cell}</div>' for cell in cells]
