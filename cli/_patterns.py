"""Patterns that options make of a grammar. Each is a new graph, so `(?R)` and `\\1` keep their meanings."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import nestex
from nestex.cli._grammar import Grammar
from nestex.grammar.characters.charset import CharSet
from nestex.translator import graph as g

Pattern = nestex.Pattern[str]

_FEED = CharSet.of("\n")
_IN_A_LINE = {
    **dict.fromkeys((g.Position.TEXT_START, g.Position.LINE_START, g.Position.INNER_LINE_START), g.Position.LINE_START),
    **dict.fromkeys((g.Position.TEXT_END, g.Position.LINE_END, g.Position.FINAL_NEWLINE), g.Position.LINE_END),
}


def names(listed: str) -> list[str]:
    return [*dict.fromkeys(name.strip() for name in listed.split(","))]


def starts(grammar: Grammar) -> list[Pattern]:
    """A pattern for each rule of `--rule a,b`."""
    options = grammar.options
    rules: list[Any] = [None] if options.rule is None else names(options.rule)
    return [grammar._replace(options=options._replace(rule=rule)).compile(to_match=True) for rule in rules]


def either(*patterns: Pattern) -> Pattern:
    """Of the rules of one grammar, the first that matches."""
    if len(patterns) == 1:
        return patterns[0]
    graph = replace(patterns[0].graph, start=g.Choice(tuple(pattern.graph.start for pattern in patterns)))
    return _made(graph, either, *patterns)


def as_words(pattern: Pattern) -> Pattern:
    """With no letter, digit or underscore of any script on either side."""
    word = next(e for e in nestex.compile(r"\w", nestex.UNICODE).graph.nodes() if isinstance(e, g.Chars)).chars
    before, after = (g.Look(g.Chars(word), behind, negated=True) for behind in (g.Behind.BY_OPTION, None))
    return _made(replace(pattern.graph, start=g.Sequence((before, pattern.graph.start, after))), as_words, pattern)


def within_lines(pattern: Pattern) -> Pattern | None:
    """One that finds in many lines what this finds in each line by itself, if there is one."""
    needs = pattern._plain.programs.plan.needs
    if needs.steered or pattern.graph.precondition or not all(map(_can_keep_to_a_line, pattern.graph.nodes())):
        return None

    def confined(_: g.Expr, expr: g.Expr) -> g.Expr:
        if isinstance(expr, g.Anchor) and expr.position in _IN_A_LINE:
            return replace(expr, position=_IN_A_LINE[expr.position], chars=_FEED)
        if any(chars & _FEED for chars in g.sets_of(expr)):
            sets = tuple(g.Chars(chars - _FEED, span=expr.span) for chars in g.sets_of(expr))
            return sets[0] if len(sets) == 1 else g.Sequence(sets)
        return expr

    return _made(pattern.graph.rebuilt(confined, {}), within_lines, pattern)


def _can_keep_to_a_line(expr: g.Expr) -> bool:
    if isinstance(expr, g.Anchor):
        return expr.chars <= _FEED if expr.position in _IN_A_LINE else expr.position is not g.Position.SEARCH_START
    return not isinstance(expr, g.Absent)


def _made(graph: g.Graph, maker: Callable[..., object], *models: Pattern) -> Pattern:
    first = models[0]
    return nestex.Pattern(graph, (maker, models), first._settings, first._traits, first.flags)
