"""A literal of PHP, Perl or Ruby that was pasted whole, so that its delimiters count as text to match."""

import re
from collections.abc import Iterator
from contextlib import suppress

from nestex._files.literals import Delimited, delimited, from_literal
from nestex.grammar.errors import PatternError
from nestex.tools.generate.examples import Examples
from nestex.tools.lint.finding import Finding
from nestex.tools.lint.inspection import Inspection, outcome
from nestex.tools.trial import SEARCH, Verdict

_USUAL_OPENERS = "/~#%@!`"
_MODIFIERS = re.compile(r"(?!.*([^x]).*\1)[imsxugoaADJSUXn]*")
_USUAL_AFTER_WORDS = {"i", "g", "gi", "ig", "iu", "ui"}  # others may be the rest of a path, as in /static/img
_SYNTAX = re.compile(r"[\\\[(|*+?^$]")
# What makes no sense between two characters that have to be matched: anchors, flags, and a call of the whole pattern.
_WHOLE_PATTERN = re.compile(
    r"\A\s*(?:\^|\\A|\(\?[imsx]+\))|(?<!\\)(?:\$|\\[zZ])\s*\Z|\(\?[R0]\)|\\g<0>|\(\?\(DEFINE\)|\A\\b.*\\b\Z", re.S
)


def pasted_delimiters(inspection: Inspection) -> Iterator[Finding]:
    text = inspection.source.text
    literal = delimited(text)
    if literal and literal.opener in "'\"" and not literal.prefix and literal.modifiers == "":
        literal = delimited(literal.body)  # PHP keeps its literals in strings
    if not literal or not _is_meant_as_one(literal):
        return
    start = len(text) - len(text.lstrip())
    opening = text[start : text.index(literal.opener, start + len(literal.prefix)) + 1]
    ending = text.rstrip()[text.index(opening) + len(opening) + len(literal.body) :]
    message = f"`{opening}` and `{ending}` look like the delimiters of a literal, but here they are text to match"
    fix = "read it with `nestex.from_literal`, or remove the delimiters"
    fix += f" and give `{literal.modifiers}` as flags" if literal.modifiers else ""
    if (witness := _witness(inspection)) is not None:
        message += "; the literal matches the witness, and search does not"
    yield inspection.finding("pasted-delimiters", message, (start, start + len(opening)), fix, witness)


def _is_meant_as_one(literal: Delimited) -> bool:
    """`/\\d+/` may be part of a path, and `%\\w+%` a variable, so there must be more to go by than the shape."""
    if not literal.body or not _MODIFIERS.fullmatch(literal.modifiers):
        return False
    has_syntax = bool(_SYNTAX.search(literal.body))
    if literal.prefix in ("qr", "%r"):
        return literal.opener in _USUAL_OPENERS + "{" or bool(literal.modifiers) or literal.prefix == "%r"
    if literal.opener not in _USUAL_OPENERS + "{" * bool(literal.prefix or literal.modifiers):
        return False
    if literal.opener == "{" and re.fullmatch(r"[\d, ]*", literal.body):  # a count, as in m{2}
        return False
    if literal.modifiers:
        return has_syntax or literal.modifiers in _USUAL_AFTER_WORDS
    return bool(_WHOLE_PATTERN.search(literal.body)) or (bool(literal.prefix) and has_syntax)


def _witness(inspection: Inspection) -> str | None:
    with suppress(PatternError):
        text = Examples(from_literal(inspection.source.text, backend="python")).attempt()
        if text is not None and (text.isascii() or not inspection.binary):
            verdict = outcome(inspection.matcher(inspection.graph.start, SEARCH), text).verdict
            return text if verdict is Verdict.NO_MATCH else None
    return None
