"""Recognizes the idioms that several checks speak of: white space, line comments, and names for other nodes."""

import re
import string

from nestex.grammar.characters.charset import CharSet
from nestex.tools.lint.inspection import Inspection
from nestex.tools.lint.routes import Route
from nestex.translator import graph as g
from nestex.translator.graph import Expr

_ALPHANUMERIC = CharSet.of(string.ascii_letters + string.digits)
_BLANKS = CharSet.of(" \t\n")
_PROSE = _ALPHANUMERIC | CharSet.of(" .,:=()")
_COMMENT_OPENER = re.compile(r"\s*(?:#+|//+|;+|--+|%+|!|'|::|rem|dnl)\s*", re.IGNORECASE)


def unwrapped(inspection: Inspection, expr: Expr) -> Route:
    """The route through the groups and calls that are only a name for something."""
    route = [expr]
    while isinstance(route[-1], g.Capture | g.Call) and (part := inspection.routes.parts(route[-1])[0]) not in route:
        route.append(part)
    return route


def is_white_space(inspection: Inspection, expr: Expr) -> bool:
    """Whether it is an open repeat that takes blanks and no words, though perhaps comments and commas."""
    if not isinstance(expr, g.Repeat) or expr.max is not None:
        return False
    first = inspection.neighbours.first_chars(expr.body)
    if first & _ALPHANUMERIC or not first & _BLANKS:
        return False
    pieces = inspection.write(g.Sequence((g.Look(g.Chars(_BLANKS)), expr.body)))
    return bool(pieces and pieces[0].isspace())


def position_in_sequence(inspection: Inspection, expr: Expr) -> tuple[g.Sequence, int] | None:
    """The sequence in which the node stands, perhaps inside groups or as all of a rule, and its index there."""
    seen = {expr}
    while users := [user for user in inspection.routes.users[expr] if user not in seen]:
        if isinstance(users[0], g.Sequence):
            return users[0], users[0].items.index(expr)
        if not isinstance(users[0], g.Capture | g.Call):
            break
        seen.add(expr := users[0])
    return None


def comment_opener(inspection: Inspection, expr: Expr) -> str | None:
    """What begins the comment, such as `#`, if the node is the text of one and nothing has to follow it there."""
    if not isinstance(expr, g.Repeat) or expr.max is not None or inspection.analysis.longest(expr.body) != 1:
        return None
    if _PROSE - inspection.neighbours.first_chars(expr.body) or not (found := position_in_sequence(inspection, expr)):
        return None
    sequence, index = found
    if not index or not all(map(inspection.analysis.nullable, sequence.items[index + 1 :])):
        return None
    pieces = inspection.write(g.Sequence(sequence.items[:index]))
    if not pieces or not pieces[0].strip():
        return None
    named = (rule.title for rule in inspection.graph.rules.values() if rule.body is sequence)
    return pieces[0] if _COMMENT_OPENER.fullmatch(pieces[0]) or "comment" in "".join(named).lower() else None


def to_end_of_line(inspection: Inspection, repeat: g.Repeat) -> str | None:
    """The text of a comment, rewritten to take its whole line and no more."""
    old, body = inspection.text_of(repeat), inspection.text_of(repeat.body)
    if not (old and body):
        return None
    greedy = old if repeat.greedy else old.removesuffix("?") if old[-2:] in ("*?", "+?", "}?") else old + "?"
    if isinstance(repeat.body, g.Chars) and ord("\n") in repeat.body.chars:
        greedy = greedy.replace(body, r"[^\n]", 1)
    return inspection.source.committed(greedy)


def hinders_sweeps(inspection: Inspection) -> bool:
    """Whether the pattern has a part that can leave nestex to plain backtracking."""
    return bool(inspection.analysis.left_recursive) or any(
        (expr.behind or not expr.atomic or any(isinstance(e, g.Capture | g.Call) for e in g.descend(expr)))
        if isinstance(expr, g.Look)
        else isinstance(expr, g.Verb | g.Balance | g.Absent) or getattr(expr, "level", None) is not None
        for expr in inspection.routes
    )
