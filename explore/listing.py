"""Text of several lines, drawn as numbered lines."""

from collections.abc import Iterable, Mapping, Sequence

from nestex._subject import piece
from nestex.explore import markup
from nestex.explore.lines import Lines
from nestex.explore.markup import Mark
from nestex.grammar.errors import Span

_WIDEST = 240  # characters of a line


def lines_around(lines: Lines, start: int, end: int, context: int, most: int) -> list[Span]:
    """The first `most` lines that a span touches, and some before and after them."""
    pos, size = lines.start(start), len(lines.subject)
    for _ in range(context):
        pos = lines.start(max(0, pos - 1))
    found: list[Span] = []
    while len(found) < most and (pos < size or pos == start) and (pos <= max(start, end - 1) or context > 0):
        context -= pos > max(start, end - 1)
        found.append((pos, lines.end(pos)))
        pos = found[-1][1] + 1
    return found


def listing(
    lines: Lines, shown: Iterable[Span], marks: Sequence[Mark], remarks: Mapping[int, Sequence[str]] | None = None
) -> str:
    """`remarks` holds HTML to put after a line, by its number. A long line is cut around what is marked in it."""
    rows = []
    for start, end in sorted(set(shown)):
        own = [mark for mark in marks if mark.start <= end and (mark.end > start or mark.start >= start)]
        first = start
        if end - start > _WIDEST:
            begins = [mark.start for mark in own if mark.start >= start and mark.tag == "mark"]
            first = max(start, (begins or [own[0].start if own else start])[-1] - _WIDEST // 3)
        last = min(end, first + _WIDEST)
        gaps = ['<span class="nx-gap">…</span>' * cut for cut in (first > start, last < end)]
        if last == end and piece(lines.subject, max(first, end - 1), end) in ("\r", b"\r"):
            last -= 1
        # A mark on the line's break, or on the end of the text, needs a character to show on.
        beyond = [mark for mark in own if mark.tag == "mark" and last <= mark.start <= end]
        edge = markup.painted(" ", 0, 1, [beyond[-1]._replace(start=0, end=1)]) if beyond and not gaps[1] else ""
        # A rule's colour on the indentation would only be noise.
        solid = last - len(piece(lines.subject, first, last).lstrip())
        indent = markup.painted(lines.subject, first, solid, [mark for mark in own if mark.hue is None])
        content = indent + markup.painted(lines.subject, solid, last, own)
        rows.append((lines.locate(start)[0], gaps[0] + content + edge + gaps[1]))
    return numbered(rows, remarks or {})


def numbered(rows: Sequence[tuple[int, str]], remarks: Mapping[int, Sequence[str]]) -> str:
    width, html = len(str(rows[-1][0])) if rows else 0, []

    def row(number: object, content: str) -> str:
        return f'<span class="nx-no">{number!s:>{width}} </span>{content}\n'

    for index, (number, content) in enumerate(rows):
        html += [row("⋮", "")] if index and number > rows[index - 1][0] + 1 else []
        html.append(row(number, "  ".join([content, *remarks.get(number, ())])))
    return f'<pre class="nx-listing">{"".join(html)}</pre>'
