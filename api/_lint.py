"""`Pattern.lint`: every check, given a matcher to prove its findings with."""

from collections.abc import Iterable
from functools import partial
from typing import Any

from nestex._lint_flavors import flavor_dependence
from nestex._pattern import Pattern
from nestex._trial import Trial
from nestex.grammar.display import Displayed
from nestex.grammar.excerpt import locate, printable
from nestex.translator.lint import CHECKS, Finding
from nestex.translator.lint.inspection import Inspection


class Findings(list[Finding], Displayed):
    """The findings for `pattern`, in the order of their places. It prints as a report."""

    _view = "findings_html"

    def __init__(self, findings: Iterable[Finding], pattern: Pattern[Any]) -> None:
        super().__init__(findings)
        self.pattern = pattern

    def _report(self, finding: Finding) -> str:
        source = self.pattern.graph.source
        if source is None or finding.span is None:
            return str(finding)
        line, column, excerpt = locate(source, *finding.span)
        heading = f"{line}:{column}: {finding.code}: {printable(finding.message)}"
        return "\n  ".join([heading, *(f"  {row}" for row in excerpt.split("\n")), *finding.details()])

    def __repr__(self) -> str:
        return "\n".join(map(self._report, self)) or "[]"


def lint(pattern: Pattern[Any]) -> Findings:
    binary = pattern._binary
    inspection = Inspection(pattern.graph, binary, pattern._start_rule is None, partial(Trial, binary=binary))
    found: list[Finding] = []
    for check in (*CHECKS, partial(flavor_dependence, pattern)):
        inspection.renew_allowance()
        found += check(inspection)
    return Findings(sorted(found, key=lambda finding: finding.span or (0, 0)), pattern)
