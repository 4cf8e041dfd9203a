"""A pattern's text in colour, by its own flavor's reading of it. A rule's name takes the rule's colour."""

from collections.abc import Iterator
from typing import Any

from nestex._pattern import Pattern
from nestex.explore.labels import Labels
from nestex.explore.markup import Mark, rule_title
from nestex.explore.palette import Palette
from nestex.grammar import syntax as s
from nestex.grammar.errors import Error
from nestex.grammar.flavors import Flavor
from nestex.grammar.parsing.parser import parse
from nestex.translator import graph as g

_LONGEST = 20_000  # characters of a pattern that is parsed again for its colours
_CLASSES: dict[type[s.Node], str] = {
    **dict.fromkeys((s.CharClass, s.ExtendedClass, s.Shorthand, s.Property, s.Symbol), "nx-set"),
    **dict.fromkeys((s.Anchor, s.Verb, s.SetFlags, s.Backref, s.Test), "nx-test"),
}


def colours(pattern: Pattern[Any]) -> list[Mark]:
    graph, labels = pattern.graph, Labels(pattern.graph)
    if graph.source is None:
        return []
    called = {expr.span: labels.group(expr.group) for expr in graph.nodes() if isinstance(expr, g.Call)}
    marks = colours_of_text(graph.source, pattern.flags, pattern._traits, pattern._binary, labels.palette)
    # Only the graph knows the name of a group that is called by number.
    return [_name(mark[:2], called[mark[:2]], labels.palette) if mark[:2] in called else mark for mark in marks]


def colours_of_text(
    source: str, flags: int, flavor: Flavor, binary: bool, palette: Palette | None = None
) -> list[Mark]:
    """There are none if the text cannot be parsed."""
    try:
        regex = parse(source, flags, flavor, binary=binary) if len(source) <= _LONGEST else None
    except (Error, ValueError):
        regex = None
    if regex is None:
        return []
    marks = [Mark(*trivia.span, "nx-comment") for trivia in regex.trivia if "COMMENT" in trivia.kind]
    nodes = list(_coloured_nodes(regex.body))
    names = (node.name for node in nodes if isinstance(node, s.Group) and node.name)
    palette = palette or Palette(sorted(names, key=lambda name: name.startswith("_")))
    return sorted([*marks, *(mark for node in nodes for mark in _own_marks(node, palette))])


def _coloured_nodes(root: s.Node) -> Iterator[s.Node]:
    """In the order written."""
    pending = [root]
    while pending:
        yield (node := pending.pop())
        pending += () if type(node) in _CLASSES else reversed(node.children)


def _own_marks(node: s.Node, palette: Palette) -> Iterator[Mark]:
    match node:
        case _ if type(node) in _CLASSES:
            yield Mark(*node.span, _CLASSES[type(node)])
        case s.Call():
            yield _name(node.span, rule_title(str(node.reference.target)), palette)
        case s.Repeat():
            yield Mark(*node.quantifier, "nx-sign")
        case s.Alternation():
            yield from (Mark(option.span[0] - 1, option.span[0], "nx-sign") for option in node.options[1:])
        case s.Group(name=str(name)):
            yield from (_name(span, name, palette) for span in (node.opening, (node.body.span[1], node.span[1])))
        case s.Group():
            yield from (Mark(*node.opening, "nx-paren"), Mark(node.body.span[1], node.span[1], "nx-paren"))
        case s.Conditional():
            yield Mark(node.body.span[1], node.span[1], "nx-test")


def _name(span: tuple[int, int], name: str, palette: Palette) -> Mark:
    return Mark(*span, "nx-name", palette.hue(name))
