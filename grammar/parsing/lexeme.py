"""A token that knows its parts and its circumstances."""

import re

from nestex.grammar.errors import PatternError, Span, UnsupportedError
from nestex.grammar.flavors import Flavor
from nestex.grammar.modes import Mode
from nestex.grammar.traits import Allows

_AFTER_PARENTHESIS = {"?": 3, "*": 2}  # the length of the lead


def lead_at(text: str, position: int) -> str:
    """The few characters by which the terminals to try are picked. There are few leads, for all are ASCII."""
    lead = text[position]
    if lead == "\\":
        lead = text[position : position + 2]
    elif lead == "(":
        lead = text[position : position + _AFTER_PARENTHESIS.get(text[position + 1 : position + 2], 1)]
    return lead if lead.isascii() else lead[:-1]


class Lexeme(str):
    """`terminal` is its spelling, and `type` what the parser takes it for. `next_mode` is the `mode` after it."""

    __slots__ = ("flavor", "match", "mode", "next_mode", "place", "span", "terminal", "type")
    type: str
    terminal: str
    match: re.Match[str]
    span: Span
    flavor: Flavor
    place: str  # CLASS, SET, or empty outside both
    mode: Mode
    next_mode: Mode

    def part(self, name: str) -> str | None:
        """The text of a named group of the terminal, if it has that group and it took part."""
        return self.match[name] if name in self.match.re.groupindex else None

    def allows(self, form: Allows) -> bool:
        return form in self.flavor.allows

    def error(self, message: str, hint: str = "", span: Span | None = None) -> PatternError:
        return PatternError(message, self.match.string, span or self.span, hint)

    def refusal(self, construct: str, hint: str = "") -> UnsupportedError:
        return UnsupportedError(f"nestex does not support {construct}", self.match.string, self.span, hint)
