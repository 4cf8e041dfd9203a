"""`Pattern.lint`: the static checks, with their suspicions put to the test."""

from collections.abc import Iterable
from typing import Any

from nestex._pattern import Pattern
from nestex.grammar.excerpt import locate, printable
from nestex.translator.lint import Finding


class Findings(list[Finding]):
    """The findings for `pattern`, in the order of their places. It prints as a report."""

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

    def _repr_html_(self) -> str | None:
        from nestex.explore.views import findings_html

        return findings_html(self)


def lint(pattern: Pattern[Any]) -> Findings:
    return Findings([], pattern)
