"""Matches and nodes: the subject with its spans marked, a folding tree, and the groups."""

from collections import deque
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

from nestex._match import Match
from nestex._pattern import Pattern
from nestex._subject import piece
from nestex._tree.node import Node
from nestex.explore import markup
from nestex.explore.colours import colours
from nestex.explore.labels import Labels
from nestex.explore.lines import Lines
from nestex.explore.listing import lines_around, listing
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
_DEFINITION = 240  # characters
_SENT_TEXT, _SENT_NODES = 500_000, 500_000  # beyond these a view stays static
_MARGIN = 240  # characters that are sent from around a match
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
    root, excuse = _tree_or_excuse(match)
    numbers = [number for number in range(1, match.re.groups + 1) if match.start(number) >= 0]
    in_tree = match.re._runner.node_names if root else {}
    others = [] if root else [_Bar("pattern", *match.span())]
    others += [_Bar(labels.group(n), *match.span(n)) for n in numbers[:_GROUPS] if n not in in_tree]
    body, script = _spans(lines, match.span(), root, others, labels.palette, match.re, in_context=not alone)
    listed = sorted({*numbers, *match.re._runner.listed_groups})
    rows = [_group_cells(labels.group(n), *match.span(n), lines, labels.palette) for n in listed[:_GROUPS]]
    groups = markup.table(rows) + markup.first_of(_GROUPS, len(listed), "groups")
    title = badge("Partial match", "nx-warn") if match.partial else badge("Match", "nx-good")
    html = (
        heading(title, _where(lines, *match.span()), dim(text(match.re.flavor)))
        + body
        + (note(excuse) if excuse else "")
        + (fold("Groups", groups, opened=len(listed) <= 8) if listed else "")
    )
    return markup.live(html, script)


def node_html(node: Node) -> str:
    lines, pattern = Lines(node._subject), node._pattern
    palette = Palette.of(pattern.graph) if pattern else Palette([*node._tree.names.values(), node.name])
    return markup.view(
        heading(badge("Node"), palette.chip(rule_title(node.name)), _where(lines, *node.span)),
        markup.live(*_spans(lines, node.span, node, [], palette, pattern, in_context=False)),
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
    palette: Palette,
    pattern: Pattern[Any] | None,
    in_context: bool,
) -> tuple[str, str]:
    """One line has the spans lined up under it. Several are coloured by rule, and have the tree beside them.

    The HTML holds only the top of a large tree. The script that goes with it draws all of it.
    """
    bars, clipped = _bars(root) if root else ([], False)
    bars += others
    tree = _node_tree(root, lines, palette) if root and root.children else ""
    if lines.several:
        shown = lines_around(lines, *span, context=2 * in_context, most=_LISTED)
        inner_last = sorted(bars, key=lambda bar: bar.start - bar.end)
        marks = [markup.Mark(start, end, "", palette.hue(name), "nx-t") for name, start, end in inner_last]
        marks += [markup.Mark(span[0], span[0] + 1, "nx-caret", tag="mark")] * (span[0] == span[1])
        html = f'<div class="nx-panes">{listing(lines, shown, marks)}{tree}</div>'
        html += note(f"Showing the first {counted(len(shown), 'line')}.") * (shown[-1][1] + 1 < span[1])
    else:
        html = _chart(lines, bars, clipped, palette, context=20 * in_context)
        html += tree and fold("Tree", tree, opened=not in_context)
    if not tree and len(bars) == 1:
        return html, ""
    if not (data := _log(lines, span, root, others, palette, pattern, 2 * in_context)):
        return html + note("This is too large to explore here. Show a child node, or a shorter match."), ""
    clipped |= "more, not shown" in tree
    html += note("Run this cell to see every node.") * clipped
    data["charted"] = not (lines.several or clipped)
    return f'<div class="nx-spans">{html}</div>', markup.script("enlivenTree", data, "dom.js", "tree.js")


def _log(
    lines: Lines,
    span: tuple[int, int],
    root: Node | None,
    others: list[_Bar],
    palette: Palette,
    pattern: Pattern[Any] | None,
    context: int,
) -> dict[str, Any] | None:
    """What tree.js reads. Parents come first, each as its rule, the step to its start, its length and its children."""
    flat = root._flat() if root and span[1] - span[0] <= _SENT_TEXT else []
    flat += ((*bar, 0) for bar in others)
    low, high = min((entry[1] for entry in flat), default=0), max((entry[2] for entry in flat), default=0)
    if not flat or max(high - low, span[1] - span[0]) > _SENT_TEXT or len(flat) > _SENT_NODES:
        return None
    around = lines_around(lines, low, high, context, most=_SENT_TEXT) or [(low, high)]
    first, last = max(around[0][0], low - _MARGIN), max(high, min(around[-1][1], high + _MARGIN))
    numbers: dict[str, int] = {}
    log, before = [], first
    for name, start, end, children in flat:
        log += [numbers.setdefault(name, len(numbers)), start - before, end - start, children]
        before = start
    titles, (line, column) = list(map(rule_title, numbers)), lines.locate(first)
    written = _definitions(pattern, set(titles)) if pattern else {}
    return {
        "log": log,
        "rules": [{"name": name, "hue": palette.hue(name), "definition": written.get(name, "")} for name in titles],
        "text": markup.cells(piece(lines.subject, first, last), kept="\n\t\r" * lines.several),
        **{"offset": first, "line": line, "column": column, "severalLines": lines.several},
    }


def _definitions(pattern: Pattern[Any], wanted: set[str]) -> dict[str, str]:
    definitions = {}
    if source := pattern.graph.source:
        labels, marks = Labels(pattern.graph), colours(pattern)
        spans = {expr.group: expr.span for expr in pattern.graph.nodes() if isinstance(expr, Capture)}
        spans |= {rule.group: rule.span for rule in pattern.graph.rules.values() if rule.span}
        for group, span in (spans | {0: (0, len(source)) if "\n" not in source.strip() else None}).items():
            if span and (name := labels.group(group)) in wanted:
                end = min(span[1], span[0] + _DEFINITION)
                definitions[name] = markup.painted(source, span[0], end, marks) + "…" * (end < span[1])
    return definitions


def _standing_for(name: str, start: int, end: int) -> str:
    return f'data-rule="{text(name)}" data-span="{start} {end}"'


def _tree_or_excuse(match: Match[Any]) -> tuple[Node | None, str]:
    if not match.re._runner.node_names:
        return None, ""
    if match.end() - match.start() > _LONGEST_REMATCHED and not hasattr(match, "_tree"):
        return None, "This match is long, so its tree is not built until you ask for .tree."
    try:
        return match.tree, ""
    except (Error, ValueError) as error:
        return None, f"There is no tree: {getattr(error, 'message', error)}."


def _group_cells(name: str, start: int, end: int, lines: Lines, palette: Palette) -> list[str]:
    chip = palette.chip(name)
    if start < 0:
        return [chip, dim("unset"), ""]
    cells = chip, f"<code>{_covered(lines, start, end, 60)}</code>"
    return [*(f"<span {_standing_for(name, start, end)}>{cell}</span>" for cell in cells), extent(lines, start, end)]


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


def _chart(lines: Lines, bars: list[_Bar], clipped: bool, palette: Palette, context: int) -> str:
    """A table with a column between each two boundaries, so that the text spreads to fit the names under it."""
    subject = lines.subject
    filled = sorted((bar for bar in bars if bar.start < bar.end), key=lambda bar: (bar.start, -bar.end))
    if not filled:
        return f"<div>{markup.in_context(subject, bars[0].start, bars[0].start)} {dim('(empty)')}</div>"
    cuts = sorted({bar.start for bar in filled} | {bar.end for bar in filled})
    column = {cut: number for number, cut in enumerate(cuts, 1)}
    before, after = markup.surroundings(subject, cuts[0], cuts[-1], context) if context else ("", "")
    pieces = [f'<td data-span="{low} {high}">{stretch(subject, low, high)}</td>' for low, high in pairwise(cuts)]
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
            f'<td class="nx-bar" {_standing_for(*bar)} colspan="{last - first}" '
            f'style="--h:{palette.hue(bar.name)}" title="{bar.start}..{bar.end}">'
            f"<span>{text(bar.name, 24)}</span></td>"
        )
        filled_to[row] = last
    html = markup.scrolling(f'<table class="nx-chart">{"".join(f"<tr>{row}</tr>" for row in rows)}</table>')
    if clipped:
        return html + note(f"Showing the first {counted(len(filled), 'span')}.")
    if any(end - start > 60 for start, end in pairwise(cuts)):
        return html + note("Long stretches of text are shortened.")
    return html


def _node_tree(root: Node, lines: Lines, palette: Palette) -> str:
    def line(node: Node) -> str:
        name, covered = rule_title(node.name), _covered(lines, *node.span, 48)
        return f"{palette.chip(name)} <code>{covered}</code> {extent(lines, *node.span)}"

    return folding_tree([root], lambda node: node.children, line)


def folding_tree(roots: Sequence[T], children: Callable[[T], Sequence[T]], line: Callable[[T], str]) -> str:
    """Nested `details` for the top of a tree of any size. Each place where it is cut says how much is missing."""
    items: list[T] = list(roots[:_LINES])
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
    return markup.scrolling(f'<div class="nx-tree">{branch(range(min(len(roots), _LINES)), len(roots))}</div>')
