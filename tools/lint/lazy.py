"""A lazy dot between delimiters, which backtracking can stretch past the closing one."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import replace
from itertools import product, takewhile

from nestex.grammar.characters.charset import CharSet
from nestex.tools.lint.finding import Finding
from nestex.tools.lint.inspection import Inspection, outcome
from nestex.tools.lint.routes import EMPTY, Route, along
from nestex.tools.lint.shapes import unwrapped
from nestex.tools.trial import FULLMATCH, SEARCH, Verdict
from nestex.translator import graph as g
from nestex.translator.analysis import called
from nestex.translator.graph import Expr, sets_of
from nestex.translator.plan import one_character

_LETTERS = CharSet.between(ord("a"), ord("z"))
_OPENING, _CLOSING = "\"'`([{", "\"'`)]}>"
_FEW = 32  # characters in a set, as in `\s`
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

    after = [*beyond, *items[closes + 1 :]]
    ending = [closer]
    if not beyond:
        after = _letters(after)
        length = _further(_letters(items[: opens + 1]), _letters(ending), after)
        ending, after = ending + after[:length], after[length:]

    filler = g.Repeat(lazy.body, max(lazy.min, 1), None)
    stretched = along(inner, g.Sequence((filler, *ending, filler)))
    pieces = inspection.write(along(route, g.Sequence((*items[:index], stretched, *items[index + 1 :]))))
    if not pieces:
        return None
    closed = g.Atomic(g.Sequence((*items[index:closes], *ending)))
    mended: dict[Expr, Expr] = {sequence: replace(sequence, items=(*items[:index], closed, *after))}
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
    delimiter = _written(inspection, ending)
    message = (
        f"{inspection.quote(lazy, 'this lazy repeat')} does not stop at "
        f"{f'`{delimiter}`' if delimiter else 'its closing delimiter'}: "
        f"when what follows fails, it goes on to a later one, so {setup.method} accepts the witness"
    )
    fix = "put it in an atomic group with its closing delimiter"
    if delimiter and (dot_text := _written(inspection, [lazy, *items[index + 1 : closes]])):
        fix += f", `(?>{dot_text}{delimiter})`"
    if ending == [closer] and isinstance(closer, g.Text) and len(closer.text) == 1 and isinstance(lazy.body, g.Chars):
        narrowed: dict[Expr, Expr] = {lazy: g.Repeat(g.Chars(~closer.first), lazy.min, None)}
        then = outcome(inspection.variant(route[0], setup, narrowed), pieces[0])
        if lazy.min <= 1 and then.answered and then.spans[:2] != now.spans[:2]:
            fix += f", or leave the delimiter out of it: `{~closer.first}{'*+'[lazy.min]}`"
    return inspection.finding("lazy-dot-overrun", message, lazy.span, fix, pieces[0], route[0])


def _letters(items: Iterable[Expr]) -> list[Expr]:
    """The items, with each literal taken apart."""
    return [
        part
        for item in items
        for part in (
            [g.Text(letter, item.cases[i : i + 1]) for i, letter in enumerate(item.text)]
            if isinstance(item, g.Text) and item.text[1:]
            else [item]
        )
    ]


def _sign(expr: Expr) -> str:
    """The character that the node is, or repeats."""
    while isinstance(expr, g.Capture | g.Repeat | g.Atomic):
        expr = expr.body
    chars = one_character(expr)
    return chr(chars.single) if chars and chars.single is not None else ""


def _further(before: list[Expr], closer: list[Expr], after: list[Expr]) -> int:
    """How many of the items `after` still belong to the closing delimiter, as in `]\\1]` and `</\\1>`."""
    groups = {expr.group for expr in g.descend(*before) if isinstance(expr, g.Capture)}
    opening, closing = "".join(map(_sign, takewhile(_sign, reversed(before))))[::-1], ""
    mirrors, echoes = True, False  # whether it is so far the opening one backwards, and has just repeated its tag
    for at, item in enumerate([*closer, *after]):
        twin, sign = before[-1 - at] if at < len(before) else EMPTY, _sign(item)
        ends_tag = echoes and bool(sign) and sign == closing[:1]
        echoes = any(isinstance(expr, g.Backref) and groups & set(expr.groups) for expr in (item, *item.children[:1]))
        alike = bool(sign.strip()) and not sign.isalnum() and sign == _sign(twin).translate(_MIRRORED)
        mirrors &= echoes or alike or (isinstance(item, g.Call) and g.same(item, twin))
        # A quote or a bracket closes by itself, but `--` and `</` wait for their `>`.
        waits = _is_open(closing) or (closing[:1] not in _CLOSING and _is_open(opening + closing))
        is_fixed = not called(item) and all(len(chars) < _FEW for expr in g.descend(item) for chars in sets_of(expr))
        forbids = isinstance(item, g.Look) and item.negated
        if at >= len(closer) and not (mirrors or echoes or ends_tag or forbids or (waits and is_fixed)):
            return at - len(closer)
        closing += sign
    return len(after)


def _is_open(signs: str) -> bool:
    return any(signs.count(left) > signs.count(left.translate(_MIRRORED)) for left in "([{<")


def _written(inspection: Inspection, items: list[Expr]) -> str | None:
    """A part of a literal has no place of its own in the pattern's text."""
    texts = [
        re.escape(item.text) if isinstance(item, g.Text) and not item.span else inspection.text_of(item)
        for item in items
    ]
    parts = [f"(?:{text})" if isinstance(item, g.Choice) else text for item, text in zip(items, texts, strict=True)]
    return "".join(filter(None, parts)) if all(texts) and inspection.graph.source else None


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
