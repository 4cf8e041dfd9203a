"""Lint for the nestex flavor and for ABNF. Checks that run subjects see the plain graph, whose spans are the text's."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from nestex._pattern import Pattern
from nestex.grammar.errors import FileText
from nestex.grammar.traits import Notation
from nestex.tools.lint.ambiguity import exponential_ambiguity
from nestex.tools.lint.comments import comments_backed_into
from nestex.tools.lint.finding import Finding
from nestex.tools.lint.inspection import Inspection
from nestex.tools.lint.lazy import lazy_dots
from nestex.tools.lint.recursion import endless_recursion, left_recursion
from nestex.tools.lint.spacing import accidental_comments
from nestex.tools.lint.traps import Traps
from nestex.tools.lint.unreachable import unreachable_alternatives
from nestex.tools.lint.unused import unused_rules
from nestex.tools.trial import plain
from nestex.translator import graph as g
from nestex.translator.analysis import reachable

_ABNF_FIXES = {
    "exponential-ambiguity": "this costs time in engines that run a translation; let only one rule take such text",
    "endless-recursion": "give the recursion an end: put the name in [ ], or add an alternative without it",
    "unreachable-alternative": "remove it: ABNF's alternatives have no order, so it adds no text",
}


def lint_grammar(pattern: Pattern[Any]) -> list[Finding]:
    is_abnf = pattern._traits.notation is Notation.ABNF
    written, running = Inspection(pattern), Inspection(pattern, plain(pattern.graph, pattern._start_rule is None))
    found = [*_unused(written, is_abnf), *endless_recursion(written), *_missing(written)]
    checks = [left_recursion, unreachable_alternatives, *([] if is_abnf else [accidental_comments])]
    if not pattern.graph.folded:  # their fixes would quote rules that nobody wrote
        checks += [exponential_ambiguity, *([] if is_abnf else [lazy_dots, comments_backed_into])]
    for check in checks:
        running.renew_allowance()
        found += check(running)
    if pattern.graph.folded and not is_abnf:
        found += Traps(written).findings()
    if is_abnf:
        found = [replace(finding, fix=_ABNF_FIXES.get(finding.code, finding.fix)) for finding in found]
    once = {(finding.code, finding.span): finding for finding in reversed(found)}  # a rule may have several versions
    placed = [_in_its_file(pattern.graph, finding) for finding in sorted(once.values(), key=lambda f: f.span or (0, 0))]
    return [finding for finding in placed if finding.file != "the core rules"]


def _unused(inspection: Inspection, is_abnf: bool) -> Iterator[Finding]:
    """A file that is taken in is a library. So is ABNF with many starts, of which only single strays are told."""
    graph, callees = inspection.graph, inspection.analysis.callees
    special = [group for group, rule in graph.rules.items() if rule.token and rule.name in ("_skip", "_word")]
    special += [group for name, groups in graph.names.items() if "." in name for group in groups]
    lists_words = any(isinstance(expr, g.Keywords) for expr in graph.nodes())
    special += [group for group, rule in graph.rules.items() if lists_words and _only_words(rule.body)]
    excused = {graph.rules[group].span for group in reachable(callees, special)}
    own = [
        f for f in unused_rules(inspection) if f.span and f.span[0] < len(graph.source or "") and f.span not in excused
    ]
    if not is_abnf:
        yield from own
    elif len(own) == 1:
        yield replace(own[0], fix="refer to it, or remove it, unless it is another rule to start at")


def _only_words(body: g.Expr) -> bool:
    """Such a rule may be there only to reserve its words."""
    return all(
        isinstance(one, g.Token) and one.word for one in (body.options if isinstance(body, g.Choice) else [body])
    )


def _missing(inspection: Inspection) -> Iterator[Finding]:
    for expr in inspection.graph.nodes():
        if isinstance(expr, g.Missing) and expr.span and inspection.concerns(expr.span):
            yield Finding("missing-rule", expr.message, expr.span, expr.hint)


def _in_its_file(graph: g.Graph, finding: Finding) -> Finding:
    text, span = graph.place(finding.span)
    return replace(finding, span=span, file=text.file) if isinstance(text, FileText) else finding
