"""Puts into words why a pattern cannot be read on from some position."""

import re

from nestex.grammar.errors import PatternError
from nestex.grammar.flavors import FLAVORS, Flavor
from nestex.grammar.parsing.lexeme import Lexeme

_LITERAL_HINT = "write \\{0[0]} for the character itself"
_ESCAPES = [
    (r"\\\Z", "the pattern ends in a backslash", "write \\\\ for a backslash"),
    (r"\\[pP]\{?", "{0} must be followed by a property", "as in \\p{{Lu}}"),
    (r"\\[xouU]\{?", "{0} is not followed by the digits that it needs", ""),
    (r"\\[gk][<'{]?", "{0} must be followed by a complete reference to a group", ""),
    (r"\\c", "\\c must be followed by a printable ASCII character", ""),
]
_MISTAKES = {
    "": [
        (r"\)", "this parenthesis closes nothing", _LITERAL_HINT),
        (r"[*+?]|\{[0-9, \t]*\}", "the quantifier {0} has nothing to repeat", _LITERAL_HINT),
        (r"\(\?#", "the comment is never closed", "end it with )"),
        (r"\(\?\(", "the condition is malformed", "it can be a group's number or name, or a lookaround"),
        (r"\(\?(?:P?<|')", "the group's name is never closed", ""),
        (r"\(\?(?:[&R]|P[>=]|[+-]?[0-9])", "the reference to a group is malformed or never closed", ""),
        (r"\(\?[\^a-zA-Z-]*\Z", "the group is never closed", "end it with )"),
        (r"\(\?.", "no kind of group begins with {0}", ""),
        (r"\(\*\w*", "{0} begins no known verb, or it is never closed", ""),
        *_ESCAPES,
        (r"\\.", "unknown escape {0}", ""),
    ],
    "CLASS": [*_ESCAPES, (r"\\.", "{0} is not allowed in a class", "")],
    "SET": [*_ESCAPES, (r"\\?.", "{0} cannot stand here in (?[…])", "join classes and escapes with & + | - ^ and !")],
}
# The terminals that are mistakes in the flavors that have them.
REJECTED = {
    "BAD_EMPTY_FLAGS": "the list of flags is empty",
    "BAD_EMPTY_GROUP": "a lookahead or an atomic group cannot be empty",
    "BAD_COMMENTED_CONDITION": "a condition cannot begin with a comment",
    "BAD_REPEATED_ACCEPT": "(*ACCEPT) cannot be repeated",
    "BAD_REPEATED_EDGE": "the edge of a word cannot be repeated",
    "BAD_SPLIT_QUANTIFIER": "a ? or + that changes a quantifier cannot be parted from it like this",
    "BAD_HUGE_REFERENCE": "the group's number is too large",
    "BAD_LEADING_ZERO": "a count or a group's number cannot begin with a zero",
    "BAD_BRACE": "a brace after this escape must begin a count, or be written \\{",
    "BAD_PARTED_NAME": "nothing can stand between \\N and the brace of a character's name",
    "BAD_NON_ATOMIC": "there is no non-atomic lookaround",
    "BAD_RELATIVE_CALL": "a call cannot count from here: give the group's own number",
    "BAD_CALL_TEST": "(?(R)…) cannot ask which group was called",
    "BAD_OPEN_QUOTE": "the pattern cannot end in a backslash, even a quoted one",
    "ESC_BAD_CONTROL": "\\c cannot be followed by a brace",
    "ESC_BAD_BYTE": "this escape must stand for one byte",
    "CLASS_BAD_DIGIT": "an octal escape in a class must begin with \\0",
    "CLASS_BAD_DASH": "a dash after a range must be escaped, or come last",
    "CLASS_BAD_POSIX": "this begins a POSIX class or element, which is never closed",
    "SET_BAD_POSIX": "there are no collating elements or equivalence classes",
    "SET_BAD_ESCAPE": "an escape in (?[…]) must be a known one, with all of its digits",
}
# What only stands for itself is not worth naming another flavor for.
_UNREMARKABLE = (
    *("LETTER", "BRACE", "DIGIT", "BARE_X", "LAX_BRACED", "CLASS_G", "SET_PLAIN"),
    *("ESC_O", "ESC_HEX", "ESC_COLLATING", "_PATTERN", "FUZZY"),
)


def diagnose(
    pattern: str, position: int, flavor: Flavor, place: str, innermost: Lexeme | None, foreign: Lexeme | None
) -> PatternError:
    """`innermost` opened the group or class around `position`; `foreign` is what another flavor would read there."""
    if innermost and position == len(pattern):
        what, closer = {"": ("group", ")"), "CLASS": ("class", "]"), "SET": ("class", "])")}[place]
        return innermost.error(f"the {what} is never closed", f"end it with {closer}")
    if foreign and not foreign.terminal.endswith(_UNREMARKABLE):
        owners = [name for name, other in FLAVORS.items() if foreign.terminal in other.terminals and "-" not in name]
        if owners and foreign.terminal not in flavor.terminals:
            hint = call_hint(flavor, foreign.part("name") or "name") if _is_call(foreign) else ""
            if foreign.terminal == "IF_DEFINE" and "CALL_G" in flavor.terminals:
                hint = f"in {flavor.name}, declare a group as (?<name>…){{0}}"
            if foreign.terminal in ("OPEN_NAMED", "OPEN_QUOTE_NAMED"):
                hint = f"in {flavor.name}, write {spell_opening(flavor, foreign.match['name'])}…)"
            message = f"{_shortened(foreign)} is not valid in {flavor.name}"
            return foreign.error(message, hint or f"it is syntax of {', '.join(owners)}")
    for shape, message, hint in _MISTAKES[place]:
        if found := re.compile(shape, re.DOTALL).match(pattern, position):
            return PatternError(message.format(found[0]), pattern, found.span(), hint.format(found[0]))
    return PatternError(f"{pattern[position]} cannot stand here", pattern, (position, position + 1))


def _is_call(token: Lexeme) -> bool:
    return (
        token.terminal.startswith("CALL_") and token.terminal != "CALL_RETURNING"
    ) or token.terminal == "REF_G_QUOTED"


def _shortened(text: str) -> str:
    return f"{text}" if len(text) <= 40 else f"{text[:40]}…"


def spell_call(flavor: Flavor, target: str) -> str | None:
    """How the flavor writes a call to a name, a number or a signed number, if it has calls."""
    target = "0" if target == "R" else target
    if "CALL_NUMBER" in flavor.terminals:
        if target.lstrip("+-").isdecimal():
            return "(?R)" if target == "0" else f"(?{target})"
        return f"(?&{target})" if "CALL_NAME" in flavor.terminals else f"(?P>{target})"
    return f"\\g<{target}>" if "CALL_G" in flavor.terminals else None


def spell_opening(flavor: Flavor, name: str) -> str:
    """How the flavor opens a named group."""
    return f"(?<{name}>" if "OPEN_NAMED" in flavor.terminals else f"(?P<{name}>"


def call_hint(flavor: Flavor, target: str) -> str:
    spelled = spell_call(flavor, target)
    if spelled is None:
        return f"{flavor.name} has no calls; it matches nested text with balancing groups such as (?<-name>…)"
    return f"in {flavor.name}, write this call as {spelled}"
