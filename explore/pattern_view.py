"""Patterns and their graphs: the source, the diagrams, the combinators, and which rules call which."""

from typing import Any

from nestex._pattern import Pattern
from nestex.explore import markup
from nestex.explore.colours import colours
from nestex.explore.diagram import Titled, gallery, rules_to_draw
from nestex.explore.labels import Labels
from nestex.explore.markup import badge, counted, dim, fold, heading, note, text
from nestex.explore.tree_view import folding_tree
from nestex.translator import graph as g
from nestex.translator.analysis import Analysis, called
from nestex.translator.graph import Graph

_SOURCE = 10_000  # characters
_UNFOLDED_LINES = 12
_DIAGRAMS, _PARTS = 400, 400
_RULES, _NAMES = 400, 12  # rows, and names in a cell


def pattern_html(pattern: Pattern[Any]) -> str:
    graph = pattern.graph
    facts = ["from combinators" if graph.source is None else pattern.flavor]
    facts += [str(flag.name) for flag in pattern.flags]
    facts += [counted(len(pattern.rules), "rule")] if pattern.rules else []
    facts += [f"starting at {pattern._start_rule.title}"] if pattern._start_rule else []
    return markup.view(
        heading(badge("Pattern"), dim(text(" · ".join(facts)))),
        _source(pattern),
        _diagrams(pattern),
        _graph_folds(graph, opened=False),
    )


def graph_html(graph: Graph) -> str:
    facts = f"{counted(len(graph.rules), 'rule')} · {counted(graph.groups, 'group')}"
    return markup.view(heading(badge("Graph"), dim(facts)), _graph_folds(graph, opened=True))


def _source(pattern: Pattern[Any]) -> str:
    source = pattern.graph.source
    if not source:
        return ""
    shown = source[:_SOURCE].rstrip("\n")
    coloured = markup.painted(shown, len(shown) - len(shown.lstrip("\n")), len(shown), colours(pattern))
    html = f"<pre>{coloured}</pre>{markup.first_of(_SOURCE, len(source), 'characters')}"
    return fold("Source", html) if shown.count("\n") >= _UNFOLDED_LINES or len(shown) > 800 else html


def _diagrams(pattern: Pattern[Any]) -> str:
    rules = rules_to_draw(pattern)
    try:
        html = gallery(pattern.graph, rules[:_DIAGRAMS], _PARTS)
    except ImportError:
        return note(f"To see railroad diagrams, {markup.INSTALL}")
    html = markup.live(html, markup.script("linkDiagrams", None, "gallery.js") if len(rules) > 1 else "")
    return html + markup.first_of(_DIAGRAMS, len(rules), "diagrams; .diagram(rule) draws any")


def _graph_folds(graph: Graph, opened: bool) -> str:
    labels = Labels(graph)
    calls = _calls(graph, labels)
    return (calls and fold("Which rules call which", calls, opened)) + fold(
        "Combinator graph", _combinators(graph, labels), opened
    )


def _calls(graph: Graph, labels: Labels) -> str:
    analysis = Analysis(graph)
    callees = dict(analysis.callees)
    if 0 not in callees:
        callees = {0: list(dict.fromkeys(called(graph.start))), **callees}
    callers: dict[int, list[int]] = {group: [] for group in callees}
    for caller, groups in callees.items():
        for group in groups:
            callers[group].append(caller)
    groups = [group for group in callees if callees[group] or callers[group]]

    def names(listed: list[int]) -> str:
        more = dim(f" and {len(listed) - _NAMES:,} more") if len(listed) > _NAMES else ""
        return " ".join(labels.chip(group) for group in listed[:_NAMES]) + more

    def remark(group: int) -> str:
        if group in analysis.left_recursive:
            return badge("left-recursive", "nx-bad")
        return dim("recursive") if group in analysis.recursive else ""

    rows = [[names([group]), names(callees[group]), names(callers[group]), remark(group)] for group in groups[:_RULES]]
    if not rows:
        return ""
    return markup.table(rows, ["Rule", "Calls", "Called by", ""]) + markup.first_of(_RULES, len(groups), "rules")


def _combinators(graph: Graph, labels: Labels) -> str:
    def children(item: Titled) -> list[Titled]:
        title, expr = item
        return [("", child) for child in ((expr,) if title else expr.children)]

    def line(item: Titled) -> str:
        title, expr = item
        if title:
            return labels.palette.chip(title)
        kind, _, properties = expr.label().partition(" ")
        name = labels.chip(expr.group) if isinstance(expr, g.Call | g.Capture) else ""
        written = labels.written(expr) if expr.children else ""
        gist = markup.gist(written, 0, len(written), 48)
        return f"<b>{kind}</b> {name} <code>{gist} {dim(text(properties, 80))}</code>"

    rules = (rule for rule in graph.rules.values() if rule.body is not graph.start)
    roots = [("pattern", graph.start), *((labels.group(rule.group), rule.body) for rule in rules)]
    return folding_tree(roots, children, line)
