"""Matches and nodes: the subject with its spans marked, a folding tree, and the groups."""

from collections import deque
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

from nestex._match import Match
from nestex._pattern import Pattern
from nestex._tree.node import Node
from nestex.explore import markup
from nestex.explore.colours import colours
from nestex.explore.labels import Labels
from nestex.explore.lines import Lines
from nestex.explore.listing import Pointing, lines_around, listing
from nestex.explore.markup import badge, counted, dim, extent, fold, heading, note, rule_title, stretch, text
from nestex.explore.palette import Palette
from nestex.grammar.errors import Error
from nestex.translator.graph import Capture

T = TypeVar("T")

_BARS, _BAR_LEVELS = 120, 16
_LINES, _SIBLINGS, _LEVELS = 400, 50, 40  # of a folding tree
_OPEN_LINES = 40  # that show before anything is unfolded; a level is open as a whole, or not at all
_LISTED = 200  # lines of a subject
_GROUPS = 50
_DEFINITION = 400  # characters
_LONGEST_REMATCHED = 1_000_000  # a tree costs a second match, which merely looking at a long one must not


class _Bar(NamedTuple):
    name: str
    start: int
    end: int


def match_html(match: Match[Any]) -> str:
    return markup.view(match_details(match))


def match_details(match: Match[Any], alone: bool = False) -> str:
    """`alone` leaves out the text around the match, and unfolds its tree."""
    labels, lines = Labels(match.re.graph), Lines(match.string)
    pointing = Pointing(labels.palette)
    root, excuse = _tree_or_excuse(match)
    numbers = [number for number in range(1, match.re.groups + 1) if match.start(number) >= 0]
    in_tree = match.re._runner.node_names if root else {}
    others = [] if root else [_Bar("pattern", *match.span())]
    others += [_Bar(labels.group(n), *match.span(n)) for n in numbers[:_GROUPS] if n not in in_tree]
    body = _spans(lines, match.span(), root, others, pointing, match.re, in_context=not alone)
    listed = sorted({*numbers, *match.re._runner.listed_groups})
    rows = [_group_cells(labels.group(n), *match.span(n), lines, pointing) for n in listed[:_GROUPS]]
    groups = markup.table(rows) + markup.first_of(_GROUPS, len(listed), "groups")
    title = badge("Partial match", "nx-warn") if match.partial else badge("Match", "nx-good")
    return (
        heading(title, _where(lines, *match.span()), dim(text(match.re.flavor)))
        + body
        + (note(excuse) if excuse else "")
        + (fold("Groups", groups, opened=len(listed) <= 8) if listed else "")
    )


def node_html(node: Node) -> str:
    lines, pattern = Lines(node._subject), node._pattern
    palette = Palette.of(pattern.graph) if pattern else Palette([*node._tree.names.values(), node.name])
    return markup.view(
        heading(badge("Node"), palette.chip(rule_title(node.name)), _where(lines, *node.span)),
        _spans(lines, node.span, node, [], Pointing(palette), pattern, in_context=False),
    )


def _where(lines: Lines, start: int, end: int) -> str:
    if not lines.several:
        return lines.extent(start, end)
    (first, column), (last, _) = lines.locate(start), lines.locate(max(start, end - 1))
    if first < last and column == 1 and lines.end(end - 1) <= end:
        return f"lines {first:,} to {last:,}"
    return f"{lines.place(start)} to {lines.place(end)}"


def _spans(
    lines: Lines,
    span: tuple[int, int],
    root: Node | None,
    others: list[_Bar],
    pointing: Pointing,
    pattern: Pattern[Any] | None,
    in_context: bool,
) -> str:
    """One line has the spans lined up under it. Several are coloured by rule, and have the tree beside them."""
    bars, clipped = _bars(root) if root else ([], False)
    bars += others
    for bar in bars:
        pointing.handle(*bar)
    tree = _node_tree(root, lines, pointing) if root and root.children else ""
    if not lines.several:
        chart = _chart(lines, bars, clipped, pointing, context=20 * in_context)
        return chart + _rules(pointing, pattern) + (tree and fold("Tree", tree, opened=not in_context))
    shown, marks = lines_around(lines, *span, context=2 * in_context, most=_LISTED), pointing.marks()
    if span[0] == span[1]:
        marks.append(markup.Mark(span[0], span[0] + 1, "nx-caret", tag="mark"))
    html = f'<div class="nx-panes">{listing(lines, shown, marks)}{tree}</div>{_rules(pointing, pattern)}'
    if shown[-1][1] + 1 < span[1]:
        return html + note(f"Showing the first {counted(len(shown), 'line')}. Show a child node to see further.")
    return html + note("Only the nodes that the tree lists are coloured.") * ("more, not shown" in tree)


def _rules(pointing: Pointing, pattern: Pattern[Any] | None) -> str:
    definitions = {}
    if pattern and (source := pattern.graph.source):
        labels, marks = Labels(pattern.graph), colours(pattern)
        spans = {expr.group: expr.span for expr in pattern.graph.nodes() if isinstance(expr, Capture)}
        spans |= {rule.group: rule.span for rule in pattern.graph.rules.values() if rule.span}
        for group, span in (spans | {0: (0, len(source)) if "\n" not in source.strip() else None}).items():
            if span and (name := labels.group(group)) in pointing.rules:
                end = min(span[1], span[0] + _DEFINITION)
                definitions[name] = markup.painted(source, span[0], end, marks) + "…" * (end < span[1])
    return pointing.html(definitions) if len(pointing.spans) > 1 else ""


def _tree_or_excuse(match: Match[Any]) -> tuple[Node | None, str]:
    if not match.re._runner.node_names:
        return None, ""
    if match.end() - match.start() > _LONGEST_REMATCHED and not hasattr(match, "_tree"):
        return None, "This match is long, so its tree is not built until you ask for .tree."
    try:
        return match.tree, ""
    except (Error, ValueError) as error:
        return None, f"There is no tree: {getattr(error, 'message', error)}."


def _group_cells(name: str, start: int, end: int, lines: Lines, pointing: Pointing) -> list[str]:
    chip = pointing.palette.chip(name)
    if start < 0:
        return [chip, dim("unset"), ""]
    row = pointing.row(name, start, end) if (name, start, end) in pointing.spans else ""
    cells = chip, f"<code>{_covered(lines, start, end, 60)}</code>"
    return [*(f'<span class="{row}">{cell}</span>' for cell in cells), extent(lines, start, end)]


def _covered(lines: Lines, start: int, end: int, most: int) -> str:
    """Where the text is listed in lines, a label need only remind the reader of it."""
    if lines.several:
        return markup.gist(lines.subject, start, end, most * 2 // 3)
    return stretch(lines.subject, start, end, most)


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


def _chart(lines: Lines, bars: list[_Bar], clipped: bool, pointing: Pointing, context: int) -> str:
    """A table with a column between each two boundaries, so that the text spreads to fit the names under it."""
    subject = lines.subject
    filled = sorted((bar for bar in bars if bar.start < bar.end), key=lambda bar: (bar.start, -bar.end))
    if not filled:
        return f"<div>{markup.in_context(subject, bars[0].start, bars[0].start)} {dim('(empty)')}</div>"
    cuts = sorted({bar.start for bar in filled} | {bar.end for bar in filled})
    column = {cut: number for number, cut in enumerate(cuts, 1)}
    before, after = markup.surroundings(subject, cuts[0], cuts[-1], context) if context else ("", "")
    pieces = [f'<td class="{pointing.covering(*pair)}">{stretch(subject, *pair)}</td>' for pair in pairwise(cuts)]
    pieces = [f"<td>{dim(before)}</td>", *pieces, f"<td>{dim(after)}</td>"]
    rows, filled_to = ["".join(pieces)], [0]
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
            f'<td class="nx-bar {pointing.row(*bar)}" colspan="{last - first}" '
            f'style="--h:{pointing.palette.hue(bar.name)}" title="{bar.start}..{bar.end}">'
            f"<span>{text(bar.name, 24)}</span></td>"
        )
        filled_to[row] = last
    html = markup.scrolling(f'<table class="nx-chart">{"".join(f"<tr>{row}</tr>" for row in rows)}</table>')
    if clipped:
        return html + note(f"Showing the first {counted(len(filled), 'span')}. Show a child node to see further.")
    if any(end - start > 60 for start, end in pairwise(cuts)):
        return html + note("Long stretches of text are shortened.")
    return html


def _node_tree(root: Node, lines: Lines, pointing: Pointing) -> str:
    def line(node: Node) -> str:
        name, covered = rule_title(node.name), _covered(lines, *node.span, 48)
        row = f"{pointing.palette.chip(name)} <code>{covered}</code> {extent(lines, *node.span)}"
        return f'<span class="{pointing.row(name, *node.span)}">{row}</span>'

    return folding_tree([root], lambda node: node.children, line)


def folding_tree(roots: Sequence[T], children: Callable[[T], Sequence[T]], line: Callable[[T], str]) -> str:
    """Nested `details` for the top of a tree of any size. Each place where it is cut says how much is missing."""
    items: list[T] = list(roots[:_SIBLINGS])
    queue = deque((index, 1) for index in range(len(items)))
    below: list[range] = []
    levels: list[int] = []
    shown_with: dict[int, int] = {}  # the number of lines if a level and all above it are open
    while queue:
        index, level = queue.popleft()
        room = min(_SIBLINGS, _LINES - len(items)) if level < _LEVELS else 0
        first = len(items)
        items += children(items[index])[:room]
        below.append(range(first, len(items)))
        levels.append(level)
        shown_with[level] = len(items)
        queue += ((child, level + 1) for child in below[-1])
    html = list(map(line, items))

    def branch(shown: range, total: int) -> str:
        missing = note(f"… {total - len(shown):,} more, not shown") if total > len(shown) else ""
        return "".join(html[child] for child in shown) + missing

    for index in reversed(range(len(items))):
        if total := len(children(items[index])):
            fits = shown_with[levels[index]] <= _OPEN_LINES or levels.count(levels[index]) == 1
            opened = " open" * (fits and bool(below[index]))
            inside = f'<div class="nx-branch">{branch(below[index], total)}</div>'
            html[index] = f"<details{opened}><summary>{html[index]}</summary>{inside}</details>"
        else:
            html[index] = f'<div class="nx-leaf">{html[index]}</div>'
    return markup.scrolling(f'<div class="nx-tree">{branch(range(min(len(roots), _SIBLINGS)), len(roots))}</div>')
