"""Errors: the lines at fault, what could have stood there, and what was left open."""

from collections.abc import Sequence
from itertools import accumulate

from nestex.explore import markup
from nestex.explore.lines import Lines
from nestex.explore.listing import lines_around, listing, numbered
from nestex.explore.markup import Mark, badge, counted, dim, heading, text
from nestex.explore.palette import Palette
from nestex.grammar.errors import Error, LimitError, MatchError, ParseError, PatternError
from nestex.grammar.excerpt import display_width

_EXPECTED, _OPEN_RULES, _MISTAKES = 30, 12, 20
_CONTEXT = 3  # lines on each side of the error


def error_html(error: Error) -> str:
    return markup.view(error_details(error))


def errors_html(errors: Sequence[ParseError]) -> str:
    if not errors:
        return markup.view(heading(badge("Valid", "nx-good"), "no mistakes"))
    shown, certain = errors[:_MISTAKES], dim("only the first is certain" * (len(errors) > 1))
    return markup.view(
        heading(badge("Invalid", "nx-bad"), counted(len(errors), "mistake"), certain),
        _failing_lines(shown, context=1, with_messages=True),
        markup.first_of(_MISTAKES, len(errors), "mistakes"),
    )


def error_details(error: Error) -> str:
    kind, message = badge(type(error).__name__, "nx-bad"), text(error.message)
    if isinstance(error, ParseError):
        return (
            heading(kind, message, _place(error.line, error.column)) + _failing_lines([error], _CONTEXT) + _facts(error)
        )
    if not isinstance(error, PatternError | MatchError):
        return heading(kind, message)
    html = heading(kind, message)
    if error.pattern is not None and error.span is not None:
        html = heading(kind, message, _place(error.line, error.column, " of the pattern"))
        html += markup.marked_source(error.pattern, error.span)
    html += _progress(error) if isinstance(error, LimitError) else ""
    return html + (f"<div><b>Hint</b> {text(error.hint)}</div>" if error.hint else "")


def error_marks(error: ParseError) -> list[Mark]:
    """The places that the notes speak of, and then the word that was found."""
    notes = [Mark(note.pos, note.pos + 1, "nx-warn", tag="mark") for note in error.notes if note.pos != error.pos]
    return [*notes, Mark(error.pos, error.pos + max(1, len(error.found or "")), "nx-bad", tag="mark")]


def _place(line: int | None, column: int | None, of: str = "") -> str:
    return dim(f"line {line:,}, column {column:,}{of}")


def _failing_lines(errors: Sequence[ParseError], context: int, with_messages: bool = False) -> str:
    """An error that was pickled has lost its text, and keeps one line for each place."""
    remarks: dict[int, list[str]] = {}
    notes = [note for error in errors for note in error.notes]
    said = [
        (error.line, "nx-bad", "; ".join(filter(None, [error.message, error.hint])))
        for error in errors
        if with_messages
    ]
    for line, tone, message in [*said, *((note.line, "nx-warn", note.message) for note in notes)]:
        remarks.setdefault(line, []).append(f'<span class="nx-remark {tone}">← {text(message)}</span>')
    subject = getattr(errors[0]._details, "text", None)
    if subject is None:
        rows = {note.line: _marked_excerpt(note.excerpt, "nx-warn") for note in notes}
        rows |= {error.line: _marked_excerpt(error.excerpt) for error in errors}
        return numbered(sorted(rows.items()), remarks)
    lines = Lines(subject)
    places = [*((error.pos, context) for error in errors), *((note.pos, 1) for note in notes)]
    shown = [line for pos, more in places for line in lines_around(lines, pos, pos, more, most=2 * more + 1)]
    return listing(lines, shown, [mark for error in errors for mark in error_marks(error)], remarks)


def _marked_excerpt(excerpt: str, tone: str = "nx-bad") -> str:
    """The excerpt with a mark in place of its carets, which a browser's wide characters would push out of line."""
    line, carets = excerpt.split("\n")
    widths = list(accumulate(map(display_width, line)))
    start = sum(width <= carets.index("^") for width in widths)
    end = max(start + 1, sum(width <= len(carets) for width in widths))
    return f'{text(line[:start])}<mark class="{tone}">{text(line[start:end] or " ")}</mark>{text(line[end:])}'


def _options(expected: tuple[str, ...], palette: Palette) -> str:
    options = list(map(palette.chip, expected[:_EXPECTED]))
    more = len(expected) - _EXPECTED
    return " ".join(options) + (dim(f" and {more:,} more") if more > 0 else "")


def _facts(error: ParseError) -> str:
    graph = getattr(error._details, "graph", None)
    palette = Palette.of(graph) if graph else Palette()
    rows, chip = {"Expected": _options(error.expected, palette)}, palette.chip
    if error.found is not None:
        rows["Found"] = f"<code>{text(error.found, 60)}</code>" if error.found else dim("the end of the text")
    path = [
        f"{chip(markup.rule_title(opened.rule))}<span class='nx-dim nx-extent'>{opened.line}:{opened.column}</span>"
        for opened in error.opened[-_OPEN_RULES:]
    ] or [chip(markup.rule_title(name)) for name in error.rules[-_OPEN_RULES:]]
    more = len(error.opened or error.rules) - _OPEN_RULES
    rows["Inside"] = dim(" › ").join([dim(counted(more, "outer rule"))] * (more > 0) + path)
    rows["Incomplete"] = "The text is right as far as it goes: more of it could make it match." * bool(error.incomplete)
    rows["Hint"] = text(error.hint)
    shown = [[f"<b>{title}</b>", cell] for title, cell in rows.items() if cell]
    return markup.table(shown) if shown else ""


def _progress(error: LimitError) -> str:
    html = ""
    if error.text_excerpt is not None and error.text_line is not None:
        html += f"<div><b>Got as far as</b> {_place(error.text_line, error.text_column, ' of the text')}</div>"
        html += numbered([(error.text_line, _marked_excerpt(error.text_excerpt, "nx-warn"))], {})
        html += f"<div><b>Expected</b> {_options(error.expected, Palette())}</div>" if error.expected else ""
    return html + (f"<div><b>Lint</b> {markup.prose(error.advice)}</div>" if error.advice else "")
