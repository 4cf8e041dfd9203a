"""What counts as a newline, under each convention that a flavor or a setting such as `(*CRLF)` can name."""

from typing import NamedTuple

from nestex.grammar.characters.charset import NOTHING, CharSet

VERTICAL_SPACE = CharSet.of("\n\v\f\r\x85\u2028\u2029")


class Newline(NamedTuple):
    chars: CharSet
    crlf: bool = False  # CR LF is one newline
    indivisible: bool = False  # no line starts or ends inside CR LF


CONVENTIONS = {
    "LF": Newline(CharSet.of("\n")),
    "CR": Newline(CharSet.of("\r")),
    "NUL": Newline(CharSet.of("\0")),
    "CRLF": Newline(NOTHING, crlf=True),
    "ANYCRLF": Newline(CharSet.of("\r\n"), crlf=True),
    "ANY": Newline(VERTICAL_SPACE, crlf=True),
    "SEPARATORS": Newline(CharSet.of("\r\n\f"), crlf=True, indivisible=True),
}


def convention(default: str, settings: tuple[str, ...]) -> Newline:
    """The convention that the last such setting names, else the default."""
    return CONVENTIONS[next((name for name in reversed(settings) if name in CONVENTIONS), default)]
