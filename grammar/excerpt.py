"""Text made fit to show: escaped, shortened, or as the line around an offset with a caret under the place."""

import unicodedata
from typing import NamedTuple

_CONTEXT = 50  # characters kept on each side of the place


class Place(NamedTuple):
    """A line and a column, both from 1, and two lines of text that show them."""

    line: int
    column: int
    excerpt: str


def as_str(text: str | bytes) -> str:
    """Bytes as Latin-1, so that offsets stay the same."""
    return text if isinstance(text, str) else text.decode("latin-1")


def shortened(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def printable(text: str) -> str:
    """The text with control characters and lone surrogates escaped, so that a terminal only shows it."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def locate(text: str | bytes, start: int, end: int | None = None) -> Place:
    """Where `start` is. The carets run to `end`, within the line. Bytes are shown as Latin-1."""
    if isinstance(text, str):
        line, line_start = text.count("\n", 0, start) + 1, text.rfind("\n", 0, start) + 1
    else:
        line, line_start = text.count(b"\n", 0, start) + 1, text.rfind(b"\n", 0, start) + 1
    first = max(line_start, start - _CONTEXT)
    shown = as_str(text[first : start + _CONTEXT + 1])
    before = ("…" if first > line_start else "") + shown[: start - first]
    after = shown[start - first :].partition("\n")[0].removesuffix("\r")
    if len(after) > _CONTEXT:
        after = after[:_CONTEXT] + "…"
    before, after = before.replace("\t", " "), after.replace("\t", " ")
    carets = max(1, display_width(after[: (end or start) - start]))
    return Place(
        line, start - line_start + 1, f"{printable(before + after)}\n{' ' * display_width(before)}{'^' * carets}"
    )


def display_width(text: str) -> int:
    return sum(
        0 if unicodedata.combining(c) else 2 if unicodedata.east_asian_width(c) in "WF" else 1 for c in printable(text)
    )


def shows_text(excerpt: str) -> bool:
    """A caret under an empty line shows nothing."""
    return excerpt.strip() != "^"
