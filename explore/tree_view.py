"""Matches and nodes: the subject with its spans lined up under it, a folding tree, and the groups."""

from collections import deque
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

from nestex._match import Match
from nestex._subject import Text
from nestex._tree import Node
from nestex.explore import markup
from nestex.explore.labels import Labels
from nestex.explore.markup import Palette, badge, counted, dim, extent, fold, heading, note, rule_title, stretch, text
from nestex.grammar.errors import Error

T = TypeVar("T")

_BARS, _BAR_LEVELS = 120, 16
_LINES, _SIBLINGS, _LEVELS = 400, 50, 40  # of a folding tree
_OPEN_LINES = 24  # that show before anything is unfolded
_GROUPS = 50
_LONGEST_REMATCHED = 1_000_000  # a tree costs a second match, which merely looking at a long one must not


class _Bar(NamedTuple):
    name: str
    start: int
    end: int


def match_html(match: Match[Any]) -> str:
    start, end = match.span()
    labels, palette = Labels(match.re.graph), Palette()
    root, excuse = _tree_or_excuse(match)
    numbers = [number for number in range(1, match.re.groups + 1) if match.start(number) >= 0]
    bars, clipped = _bars(root) if root else ([_Bar("pattern", start, end)], False)
    in_tree = match.re._node_names if root else {}
    bars += [_Bar(labels.group(n), *match.span(n)) for n in numbers[:_GROUPS] if n not in in_tree]
    listed = sorted({*numbers, *match.re._listed_groups})
    rows = [[palette.chip(labels.group(number)), *_group_cells(match, number)] for number in listed[:_GROUPS]]
    groups = markup.table(rows) + markup.first_of(_GROUPS, len(listed), "groups")
    return markup.view(
        heading(badge("Match", "nx-good"), f"{start:,}..{end:,}", dim(text(match.re.flavor))),
        _chart(match.string, bars, clipped, palette, context=20),
        note(excuse) if excuse else "",
        fold("Tree", _node_tree(root, palette)) if root and root.children else "",
        fold("Groups", groups, opened=len(listed) <= 8) if listed else "",
    )


def node_html(node: Node) -> str:
    palette = Palette()
    return markup.view(
        heading(badge("Node"), palette.chip(rule_title(node.name)), f"{node.start:,}..{node.end:,}"),
        _chart(node._subject, *_bars(node), palette, context=0),
        fold("Tree", _node_tree(node, palette), opened=True) if node.children else "",
    )


def _tree_or_excuse(match: Match[Any]) -> tuple[Node | None, str]:
    if not match.re._node_names:
        return None, ""
    if match.end() - match.start() > _LONGEST_REMATCHED and not hasattr(match, "_tree"):
        return None, "This match is long, so its tree is not built until you ask for .tree."
    try:
        return match.tree, ""
    except (Error, ValueError) as error:
        return None, f"There is no tree: {getattr(error, 'message', error)}."


def _group_cells(match: Match[Any], number: int) -> list[str]:
    start, end = match.span(number)
    if start < 0:
        return [dim("unset"), ""]
    return [f"<code>{stretch(match.string, start, end)}</code>", extent(start, end)]


def _bars(root: Node) -> tuple[list[_Bar], bool]:
    """The first nodes that cover any text, parents first, and whether there are more."""
    bars: list[_Bar] = []
    pending, clipped = [(root, 1)], False
    while pending and len(bars) < _BARS:
        node, level = pending.pop()
        if node.start < node.end or node is root:
            bars.append(_Bar(rule_title(node.name), node.start, node.end))
        shown = node.children[: 4 * _BARS if level < _BAR_LEVELS else 0]
        clipped |= len(shown) < len(node.children)
        pending += ((child, level + 1) for child in reversed(shown))
    return bars, clipped or bool(pending)


def _chart(subject: Text, bars: list[_Bar], clipped: bool, palette: Palette, context: int) -> str:
    """A table with a column between each two boundaries, so that the text spreads to fit the names under it."""
    filled = sorted((bar for bar in bars if bar.start < bar.end), key=lambda bar: (bar.start, -bar.end))
    if not filled:
        return f"<div>{markup.in_context(subject, bars[0].start, bars[0].start)} {dim('(empty)')}</div>"
    cuts = sorted({bar.start for bar in filled} | {bar.end for bar in filled})
    column = {cut: number for number, cut in enumerate(cuts, 1)}
    before, after = markup.surroundings(subject, cuts[0], cuts[-1], context) if context else ("", "")
    pieces = [dim(before), *(stretch(subject, *pair) for pair in pairwise(cuts)), dim(after)]
    rows, filled_to = ["".join(f"<td>{piece}</td>" for piece in pieces)], [0]
    lowest = [0] * len(pieces)  # by column: the last row in use. A lookaround can make siblings overlap.
    for bar in filled:
        first, last = column[bar.start], column[bar.end]
        row = max(lowest[first:last]) + 1
        lowest[first:last] = [row] * (last - first)
        if row == len(rows):
            rows.append("")
            filled_to.append(0)
        rows[row] += f'<td colspan="{first - filled_to[row]}"></td>' if first > filled_to[row] else ""
        rows[row] += (
            f'<td class="nx-bar" colspan="{last - first}" style="--h:{palette.hue(bar.name)}" '
            f'title="{bar.start}..{bar.end}"><span>{text(bar.name, 24)}</span></td>'
        )
        filled_to[row] = last
    html = markup.scrolling(f'<table class="nx-chart">{"".join(f"<tr>{row}</tr>" for row in rows)}</table>')
    if clipped:
        return html + note(f"Showing the first {counted(len(filled), 'span')}. Show a child node to see further.")
    if any(end - start > 60 for start, end in pairwise(cuts)):
        return html + note("Long stretches of text are shortened.")
    return html


def _node_tree(root: Node, palette: Palette) -> str:
    def line(node: Node) -> str:
        covered = stretch(node._subject, node.start, node.end, 48)
        return f"{palette.chip(rule_title(node.name))} <code>{covered}</code> {extent(node.start, node.end)}"

    return folding_tree([root], lambda node: node.children, line)


def folding_tree(roots: Sequence[T], children: Callable[[T], Sequence[T]], line: Callable[[T], str]) -> str:
    """Nested `details` for the top of a tree of any size. Each place where it is cut says how much is missing."""
    items: list[T] = list(roots[:_SIBLINGS])
    queue = deque((index, 1) for index in range(len(items)))
    below: list[range] = []
    while queue:
        index, level = queue.popleft()
        room = min(_SIBLINGS, _LINES - len(items)) if level < _LEVELS else 0
        first = len(items)
        items += children(items[index])[:room]
        below.append(range(first, len(items)))
        queue += ((child, level + 1) for child in below[-1])
    html = [""] * len(items)

    def branch(shown: range, total: int) -> str:
        missing = note(f"… {total - len(shown):,} more, not shown") if total > len(shown) else ""
        return "".join(html[child] for child in shown) + missing

    for index in reversed(range(len(items))):
        if total := len(children(items[index])):
            opened = " open" * (bool(below[index]) and below[index].stop <= _OPEN_LINES)
            inside = f'<div class="nx-branch">{branch(below[index], total)}</div>'
            html[index] = f"<details{opened}><summary>{line(items[index])}</summary>{inside}</details>"
        else:
            html[index] = f'<div class="nx-leaf">{line(items[index])}</div>'
    return markup.scrolling(f'<div class="nx-tree">{branch(range(min(len(roots), _SIBLINGS)), len(roots))}</div>')
