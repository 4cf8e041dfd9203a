"""An expected tree. It is written as `Node.pretty` prints one, and any span or text may be left out."""

import re
import warnings
from ast import literal_eval
from collections.abc import Iterator
from itertools import zip_longest
from typing import NamedTuple

from nestex._tree.node import Node
from nestex.grammar.excerpt import as_str

_LINE = r"""(\s*)(?:\((\d+)\) )?([\w.-]+)(?: +(\d+)\.\.(\d+))?(?: +('(?:\\.|[^\\'])*'|"(?:\\.|[^\\"])*")(…)?)?\s*"""


class _Row(NamedTuple):
    written: str
    depth: int
    name: str
    span: tuple[int, int] | None
    text: str | None
    clipped: bool

    def fits(self, depth: int, node: Node) -> bool:
        if (self.depth, self.name) != (depth, node.name) or self.span not in (None, node.span):
            return False
        return self.text is None or self.text == as_str(node.text[: len(self.text) if self.clipped else None])


Outline = tuple[_Row, ...]


def outline(written: str) -> Outline:
    rows, indents = [], [-1]
    for line in filter(str.strip, written.split("\n")):
        try:
            if not (found := re.fullmatch(_LINE, line)):
                raise SyntaxError
            indent, deep, name, start, end, quoted, clipped = found.groups()
            with warnings.catch_warnings(action="error"):  # of an unknown escape
                text = quoted and literal_eval(quoted)
        except SyntaxError:
            raise ValueError(f"a line of a tree is like number 0..2 '42', not {line.strip()!r}") from None
        width = len(indent.expandtabs()) + int(deep or 0)
        while indents[-1] >= width:
            indents.pop()
        span = (int(start), int(end)) if start else None
        rows.append(_Row(line.strip(), len(indents) - 1, name, span, text, bool(clipped)))
        indents.append(width)
    if not rows:
        raise ValueError("the tree is empty")
    return tuple(rows)


def difference(expected: Outline, root: Node) -> str:
    """The first, if there is one. The node of the whole pattern need not be written."""
    tops = root.children if root.name == "0" != expected[0].name else [root]
    for number, (row, found) in enumerate(zip_longest(expected, _descend(list(tops))), 1):
        if not (row and found and row.fits(*found)):
            wanted = f"{row.written} at depth {row.depth}" if row else "no more nodes"
            there = f"{found[1].name} {found[1]._clipped()} at depth {found[0]}" if found else "no more nodes"
            return f"line {number} of the tree: expected {wanted} but found {there}"
    return ""


def _descend(tops: list[Node]) -> Iterator[tuple[int, Node]]:
    pending = [(0, node) for node in reversed(tops)]
    while pending:
        depth, node = pending.pop()
        yield depth, node
        pending += ((depth + 1, child) for child in reversed(node.children))
