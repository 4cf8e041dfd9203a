"""The checks for likely mistakes in a pattern. Most work out where to look, and run a subject to prove it."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from nestex._pattern import Pattern
from nestex.grammar.display import Displayed
from nestex.grammar.errors import FileText
from nestex.grammar.excerpt import Place, locate, printable
from nestex.grammar.traits import Notation
from nestex.runtime.garbage import collector_paused
from nestex.tools.lint.ambiguity import exponential_ambiguity
from nestex.tools.lint.anchors import anchors_in_recursion
from nestex.tools.lint.comments import comments_backed_into
from nestex.tools.lint.delimiters import pasted_delimiters
from nestex.tools.lint.finding import Finding
from nestex.tools.lint.flavors import flavor_dependence
from nestex.tools.lint.inspection import Inspection
from nestex.tools.lint.lazy import lazy_dots
from nestex.tools.lint.recursion import endless_recursion, left_recursion
from nestex.tools.lint.spacing import accidental_comments, ignored_spaces
from nestex.tools.lint.unreachable import unreachable_alternatives
from nestex.tools.lint.unused import unused_rules

CHECKS = (
    left_recursion,
    endless_recursion,
    unused_rules,
    unreachable_alternatives,
    exponential_ambiguity,
    anchors_in_recursion,
    lazy_dots,
    comments_backed_into,
    ignored_spaces,
    accidental_comments,
    pasted_delimiters,
)


class Findings(list[Finding], Displayed):
    """The findings for `pattern`, in the order of their places. It prints as a report."""

    _view = "findings_html"

    def __init__(self, findings: Iterable[Finding], pattern: Pattern[Any]) -> None:
        super().__init__(findings)
        self.pattern = pattern

    def place(self, finding: Finding) -> Place | None:
        graph = self.pattern.graph
        named = (text for text in graph.pieces if isinstance(text, FileText) and text.file == finding.file)
        source = next(named, graph.source)
        return None if source is None or finding.span is None else locate(source, *finding.span)

    def _report(self, finding: Finding) -> str:
        if not (place := self.place(finding)):
            return str(finding)
        line, column, excerpt = place
        heading = f"{printable(finding.file)}:" if finding.file else ""
        heading += f"{line}:{column}: {finding.code}: {printable(finding.message)}"
        return "\n  ".join([heading, *(f"  {row}" for row in excerpt.split("\n")), *finding.details()])

    def __repr__(self) -> str:
        return "\n".join(map(self._report, self)) or "[]"


@collector_paused()
def lint(pattern: Pattern[Any]) -> Findings:
    if pattern._traits.notation is not Notation.REGEX:
        from nestex.tools.lint.grammars import lint_grammar

        return Findings(lint_grammar(pattern), pattern)
    inspection = Inspection(pattern)
    found: list[Finding] = []
    for check in (*CHECKS, partial(flavor_dependence, pattern)):
        inspection.renew_allowance()
        found += check(inspection)
    return Findings(sorted(found, key=lambda finding: finding.span or (0, 0)), pattern)
