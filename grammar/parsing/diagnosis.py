"""Puts into words why a pattern cannot be read on from some position."""

import re
from collections import Counter
from collections.abc import Callable, Mapping

from nestex.grammar.dialects import OPTIONAL
from nestex.grammar.errors import NESTEX_FLAVOR, PatternError
from nestex.grammar.flavors import FLAVORS, Flavor
from nestex.grammar.parsing.lexeme import Lexeme
from nestex.grammar.traits import Allows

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
    *("ESC_O", "ESC_HEX", "ESC_CASE", "ESC_LONE_BYTE", "ESC_COLLATING", "_PATTERN", "FUZZY"),
)


def diagnose(
    pattern: str, position: int, flavor: Flavor, place: str, innermost: Lexeme | None, readings: Mapping[str, Lexeme]
) -> PatternError:
    """`innermost` opened the group or class around `position`. `readings` has what other flavors read there."""
    if innermost and position == len(pattern):
        what, closer = {"": ("group", ")"), "CLASS": ("class", "]"), "SET": ("class", "])")}[place]
        return innermost.error(f"the {what} is never closed", f"end it with {closer}")
    if hint := not place and grammar_hint(word := re.split(r"[ )]", pattern[position : position + 12])[0], flavor):
        return PatternError(f"{word}) is not valid in {flavor.name}", pattern, (position, position + len(word)), hint)
    if foreign := _likeliest(readings, flavor):
        text = foreign[:2] if foreign.terminal == "ESC_QUOTE" else foreign
        message = f"{_shortened(text)} is not valid in {flavor.name}"
        return foreign.error(message, _hint(foreign, readings), (position, position + len(text)))
    for shape, message, hint in _MISTAKES[place]:
        if found := re.compile(shape, re.DOTALL).match(pattern, position):
            return PatternError(message.format(found[0]), pattern, found.span(), hint.format(found[0]))
    return PatternError(f"{pattern[position]} cannot stand here", pattern, (position, position + 1))


def grammar_hint(text: str, flavor: Flavor) -> str:
    """For the syntax that the nestex flavor adds."""
    is_its = re.match(r"\(\?\(TOKENS\b|\(\*(?:GRAMMAR|IMPORT|KEYWORD|RIGHT|SAME)\b", text)
    return f"it is syntax of {NESTEX_FLAVOR}" if is_its and "GRAMMAR" not in flavor.terminals else ""


def flavors_where(holds: Callable[[Flavor], object]) -> str:
    """The flavors of which something holds, in words. Older versions are named only if there is no other."""
    names = [name for name, flavor in FLAVORS.items() if holds(flavor)]
    *others, last = [name for name in names if "-" not in name] or names or [""]
    return f"{', '.join(others)} and {last}" if others else last


def _likeliest(readings: Mapping[str, Lexeme], flavor: Flavor) -> Lexeme | None:
    """Of the constructs that this flavor lacks, the longest, and then the one that most flavors read."""
    counts = Counter(token.terminal for token in readings.values())
    foreign = [
        token
        for token in readings.values()
        if token.terminal in OPTIONAL - flavor.terminals
        and token.terminal not in REJECTED
        and not token.terminal.endswith(_UNREMARKABLE)
    ]
    return max(foreign, key=lambda token: (len(token), counts[token.terminal]), default=None)


def _hint(foreign: Lexeme, readings: Mapping[str, Lexeme]) -> str:
    """How the flavor says the same, if it can, or who reads the text as it stands."""
    flavor, terminal = foreign.flavor, foreign.terminal
    if _is_call(foreign):
        return call_hint(flavor, foreign.part("name") or "name")
    if hint := code_hint(foreign):
        return hint
    if terminal in ("OPEN_NAMED", "OPEN_QUOTE_NAMED", "OPEN_PYTHON_NAMED"):
        return f"in {flavor.name}, write {spell_opening(flavor, foreign.match['name'])}…)"
    if terminal == "IF_DEFINE" and spell_call(flavor, "name"):
        return f"in {flavor.name}, declare a group as {spell_opening(flavor, 'name')}…){{0}}"
    owners = flavors_where(lambda other: other.name in readings and readings[other.name].terminal == terminal)
    digits = foreign.part("list") or ""
    if digits.isalnum() and foreign.part("base") != "o":
        if "ESC_U" in flavor.terminals and len(digits := digits.lstrip("0")) <= 4:
            return f"it is syntax of {owners}; in {flavor.name}, write \\u{digits:0>4}"
        if flavor.terminals & {"ESC_BRACED", "ESC_LAX_BRACED"}:
            return f"it is syntax of {owners}; in {flavor.name}, write \\x{{{digits.lstrip('0') or 0}}}"
    return f"it is syntax of {owners}"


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


def code_hint(token: Lexeme) -> str:
    """For `(??{$pattern})`, by which Perl recursed before it had calls."""
    if token != "(??{":
        return ""
    flavor, whole = token.flavor, spell_call(token.flavor, "0")
    if whole is None:
        return call_hint(flavor, "0")
    named = f"write that as {spell_opening(flavor, 'name')}…) and call it with {spell_call(flavor, 'name')}"
    if Allows.GROUP_ZERO not in flavor.allows:
        return f"if the code stands for a pattern, {named}"
    return f"if the code stands for this whole pattern, write {whole} in its place; if for another, {named}"
