"""A pattern's text: quoting it, changing it, and reading it again."""

import re
from collections.abc import Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from nestex._pattern import Pattern
from nestex.grammar import syntax as s
from nestex.grammar.errors import PatternError, Span
from nestex.grammar.excerpt import locate
from nestex.grammar.lazy import cached_property
from nestex.grammar.parsing.parser import parse
from nestex.tools.lint.routes import entry_of
from nestex.tools.trial import plain
from nestex.translator import graph as g
from nestex.translator.build.builder import build_graph

_OPENING, _CLOSING = re.compile(r"\(\?[a-zA-Z^-]*:\s*\Z"), re.compile(r"\s*\)")
_FARTHEST = 80  # characters from a group's opening to its body


class Edit(NamedTuple):
    """`text` in place of what stands at `span`."""

    span: Span
    text: str


def applied(source: str, edits: Iterable[Edit]) -> str:
    """The edits must not overlap."""
    for (start, end), text in sorted(edits, reverse=True):
        source = source[:start] + text + source[end:]
    return source


class Source:
    """A pattern built from combinators has an empty text."""

    def __init__(self, pattern: Pattern[Any]) -> None:
        self.pattern, self.text = pattern, pattern.graph.source or ""

    @cached_property
    def syntax(self) -> s.Regex:
        return parse(self.text, self.pattern.flags, self.pattern._traits, binary=self.pattern._binary)

    def one_line(self, span: Span) -> str | None:
        """None if joining its lines might let a comment swallow the rest."""
        source, place = self.pattern.graph.place(span)
        text = source[slice(*place)] if source and place else ""
        lines = text.splitlines()
        return text if len(lines) <= 1 else None if "#" in text else " ".join(map(str.strip, lines))

    def enclosed(self, span: Span) -> Span:
        """The span with the plain groups that hold nothing else."""
        start, end = span
        while closing := _CLOSING.match(self.text, end):
            opening = _OPENING.search(self.text, max(0, start - _FARTHEST), start)
            if not opening:
                break
            start, end = opening.start(), closing.end()
        return start, end

    def at(self, span: Span | None) -> str:
        source, place = self.pattern.graph.place(span)
        return " at {}:{}".format(*locate(source, place[0])) if place and source and self.text else ""

    def committed(self, repeat: str) -> str:
        """A greedy repeat, so written that it gives nothing back."""
        possessive = not self.pattern._traits.terminals.isdisjoint({"POSSESSIVE", "TIGHT_POSSESSIVE"})
        # After a count, `+` is not possessive in every flavor, and before a `?` may stand another quantifier.
        return repeat + "+" if possessive and repeat[-1] in "*+" else f"(?>{repeat})"

    def reread(self, edits: Iterable[Edit], rule: g.Rule | None = None) -> g.Graph | None:
        """The graph of the edited text, if it compiles. It starts at that rule, or where the pattern does."""
        pattern = self.pattern
        try:
            text, files = applied(self.text, edits), pattern._sources.files if pattern._sources else None
            graph = build_graph(text, pattern.flags, pattern._traits, binary=pattern._binary, files=files)
            if rule := rule or pattern._start_rule:
                if rule.group not in graph.rules:
                    return None
                graph = replace(graph, start=entry_of(graph.rules[rule.group]), precondition=None)
            return plain(graph)
        except PatternError:
            return None
