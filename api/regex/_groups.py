"""What the `regex` module works out about groups from the way that a pattern is written."""

from functools import lru_cache
from typing import Any, NamedTuple

from nestex._pattern import Pattern
from nestex.grammar import syntax as s
from nestex.grammar.excerpt import as_str
from nestex.grammar.flavors import Flavor
from nestex.grammar.parsing.parser import parse
from nestex.grammar.walk import Walk, run
from nestex.translator.build.groups import GroupTable


class Layout(NamedTuple):
    ranks: dict[int, int]  # of each group's last `)`, from 1; a lookbehind is read backwards
    counted: int  # the capturing parentheses that no test of a group, or DEFINE, encloses


def layout(pattern: Pattern[Any]) -> Layout:
    return _layout(pattern.pattern, pattern.flags, pattern._traits)


@lru_cache(maxsize=512)
def _layout(source: str | bytes, flags: int, flavor: Flavor) -> Layout:
    regex = parse(as_str(source), flags, flavor, binary=isinstance(source, bytes))
    numbers = GroupTable(regex, flavor).number
    closed: list[tuple[int, bool]] = []

    def visit(node: s.Node, backward: bool, counts: bool) -> Walk[None]:
        if isinstance(node, s.Group) and node.kind in s.LOOKAROUNDS:
            backward = node.kind is s.GroupKind.LOOKBEHIND
        counts &= not (isinstance(node, s.Conditional) and isinstance(node.test, s.Test))
        for child in node.children[:: -1 if backward and isinstance(node, s.Sequence) else 1]:
            yield visit(child, backward, counts)
        if isinstance(node, s.Group) and node in numbers:
            closed.append((numbers[node], counts))

    run(visit(regex.body, False, True))
    return Layout({number: rank for rank, (number, _) in enumerate(closed, 1)}, sum(counts for _, counts in closed))
