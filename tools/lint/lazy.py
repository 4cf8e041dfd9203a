"""A lazy dot between delimiters, which backtracking can stretch past the closing one."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product

from nestex.grammar.characters.charset import CharSet
from nestex.tools.lint.finding import Finding
from nestex.tools.lint.inspection import Inspection, outcome
from nestex.tools.lint.routes import Route, along
from nestex.tools.lint.shapes import unwrapped
from nestex.tools.trial import FULLMATCH, SEARCH, Verdict
from nestex.translator import graph as g
from nestex.translator.graph import Expr, sets_of

_LETTERS = CharSet.between(ord("a"), ord("z"))
_OPENING = "\"'`([{"
_MIRRORED = str.maketrans("([{<«“‘", ")]}>»”’")


def lazy_dots(inspection: Inspection) -> Iterator[Finding]:
    """The proof is a text that the pattern accepts only by going past a closing delimiter."""
    sequences = [expr for expr in inspection.routes if isinstance(expr, g.Sequence)]
    reported: set[Expr] = set()
    for sequence in inspection.affordable(sequences):
        for index, item in enumerate(sequence.items):
            inner = unwrapped(inspection, item)
            lazy = inner[-1]
            if isinstance(lazy, g.Repeat) and not lazy.greedy and lazy.max is None and lazy not in reported:
                finding = _examine(inspection, sequence, index, inner, lazy)
                if finding:
                    reported.add(lazy)
                    yield finding


def _examine(inspection: Inspection, sequence: g.Sequence, index: int, inner: Route, lazy: g.Repeat) -> Finding | None:
    items, neighbours = sequence.items, inspection.neighbours
    solid = [i for i, item in enumerate(items) if isinstance(item, g.Backref) or not inspection.analysis.nullable(item)]
    opens, closes = max((i for i in solid if i < index), default=-1), min((i for i in solid if i > index), default=-1)
    if opens < 0 or closes < 0:
        return None
    opener, (closer, *beyond) = items[opens], _split(items[opens], items[closes])
    dot = neighbours.first(lazy.body)
    if not (dot & neighbours.first(closer) and not _LETTERS - neighbours.alphabet.chars(dot)):
        return None
    route = inspection.routes.to(sequence)
    in_rule = any(isinstance(expr, g.Call) for expr in route) or route[0] is not inspection.graph.start
    if not _are_delimiters(inspection, opener, closer, in_rule):
        return None

    filler = g.Repeat(lazy.body, max(lazy.min, 1), None)
    stretched = along(inner, g.Sequence((filler, closer, filler)))
    pieces = inspection.write(along(route, g.Sequence((*items[:index], stretched, *items[index + 1 :]))))
    if not pieces:
        return None
    closed = g.Atomic(g.Sequence((*items[index:closes], closer)))
    mended: dict[Expr, Expr] = {
        sequence: replace(sequence, items=(*items[:index], closed, *beyond, *items[closes + 1 :]))
    }
    # At the end of a pattern meant for searching, nothing can make the dot go on.
    for setup in [FULLMATCH] if in_rule else [SEARCH, FULLMATCH]:
        now = outcome(inspection.matcher(route[0], setup), pieces[0])
        if now.verdict is not Verdict.MATCH:
            return None
        then = outcome(inspection.variant(route[0], setup, mended), pieces[0])
        if not then.answered or then.spans[:2] == now.spans[:2]:
            return None
        if setup is SEARCH:
            break
    message = (
        f"{inspection.quote(lazy, 'this lazy repeat')} does not stop at "
        f"{inspection.quote(closer, 'its closing delimiter')}: "
        f"when what follows fails, it goes on to a later one, so {setup.method} accepts the witness"
    )
    fix = _fix(inspection, lazy, closer)
    return inspection.finding("lazy-dot-overrun", message, lazy.span, fix, pieces[0], route[0])


def _split(opener: Expr, closer: Expr) -> list[Expr]:
    """The closing delimiter apart from the rest of its literal, as in `href=".*?">`."""
    if not (isinstance(opener, g.Text) and isinstance(closer, g.Text)):
        return [closer]
    opening = opener.text[len(opener.text.rstrip(_OPENING)) :]
    closing = opening[::-1].translate(_MIRRORED)
    rest = closer.text.removeprefix(closing)
    if not rest or rest == closer.text or rest[0] == closing[-1]:
        return [closer]
    return [g.Text(closing), g.Text(rest, closer.cases[len(closing) :])]


def _are_delimiters(inspection: Inspection, opener: Expr, closer: Expr, in_rule: bool) -> bool:
    """Whether they are a pair, as quotes and brackets are. In a rule, two literals are taken for one."""
    opener, closer = unwrapped(inspection, opener)[-1], unwrapped(inspection, closer)[-1]
    if isinstance(closer, g.Backref) or (in_rule and isinstance(opener, g.Text) and isinstance(closer, g.Text)):
        return True
    opening, closing = (
        [chr(point) for part in g.descend(side) for chars in sets_of(part) if len(chars) < 8 for point in chars]
        for side in (opener, closer)
    )
    return any(
        not left.isalnum() and not left.isspace() and left.translate(_MIRRORED) == right
        for left, right in product(set(opening), set(closing))
    )


def _fix(inspection: Inspection, lazy: g.Repeat, closer: Expr) -> str:
    dot, delimiter = inspection.text_of(lazy), inspection.text_of(closer)
    fix = "put it in an atomic group with its closing delimiter"
    if dot and delimiter and not isinstance(closer, g.Choice):
        fix += f", `(?>{dot}{delimiter})`"
    if isinstance(closer, g.Text) and len(closer.text) == 1 and isinstance(lazy.body, g.Chars) and lazy.min <= 1:
        fix += f", or leave the delimiter out of it: `{~closer.first}{'*+'[lazy.min]}`"
    return fix
