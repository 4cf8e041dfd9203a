"""The groups that a node speaks of, and the sets that an anchor has unless it is given one."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

from nestex.grammar.characters.charset import CharSet
from nestex.grammar.characters.classes import ASCII_CLASSES
from nestex.translator import graph as g

_LINES = (g.Position.FINAL_NEWLINE, g.Position.LINE_START, g.Position.INNER_LINE_START, g.Position.LINE_END)
ANCHOR_CHARS = {
    **dict.fromkeys(_LINES, CharSet.of("\n")),
    **dict.fromkeys((g.Position.BOUNDARY, g.Position.NOT_BOUNDARY), ASCII_CLASSES["word"]),
}

_ONE_GROUP, _SEVERAL_GROUPS = ("group", "popped"), ("groups", "returns", "watched", "unsets")


def groups_of(expr: g.Expr) -> list[int]:
    """The groups that this node itself sets, reads or calls."""
    single = (getattr(expr, name, None) for name in _ONE_GROUP)
    several = (group for name in _SEVERAL_GROUPS for group in getattr(expr, name, ()))
    return [*(group for group in single if group is not None), *several]


def renumbered(expr: g.Expr, numbers: Callable[[int], tuple[int, ...]]) -> g.Expr:
    """The node with other groups in place of each of its own. Where only one fits, it takes the first."""
    changes: dict[str, Any] = {}
    for name in _ONE_GROUP:
        if (group := getattr(expr, name, None)) is not None:
            changes[name] = numbers(group)[0]
    for name in _SEVERAL_GROUPS:
        if groups := getattr(expr, name, ()):
            changes[name] = tuple(number for group in groups for number in numbers(group))
    return replace(expr, **changes) if changes else expr
