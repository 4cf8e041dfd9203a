"""A left-recursive rule written as a loop, in the pattern's own words."""

from nestex.tools.lint.inspection import Inspection
from nestex.translator import graph as g
from nestex.translator.graph import Expr

_MOST_EXPANSIONS = 60
_LONGEST = 200


def as_loop(inspection: Inspection, head: int, knot: set[int]) -> str | None:
    """`A = A x | b` as `b(?:x)*`, once the other rules of the knot are written out where they lead an alternative.

    None if the recursion hides behind something else, or the result is too long to be of help.
    """
    rules = inspection.graph.rules
    pending: list[tuple[Expr, ...]] = [(rules[head].body,)]
    bases: list[tuple[Expr, ...]] = []
    tails: list[tuple[Expr, ...]] = []
    for _ in range(_MOST_EXPANSIONS):
        if not pending:
            return _written(inspection, bases, [tail for tail in tails if tail])
        items = pending.pop()
        if not any(call.group in knot for call in inspection.analysis.left_calls(g.Sequence(items))):
            bases.append(items)
            continue
        leader, rest = items[0], items[1:]
        match leader:
            case g.Call() if leader.group == head:
                tails.append(rest)
            case g.Call() if leader.group in knot:
                pending.append((rules[leader.group].body, *rest))
            case g.Capture() | g.Sequence():
                pending.append((*leader.children, *rest))
            case g.Choice():
                pending += [(option, *rest) for option in reversed(leader.options)]
            case g.Repeat(min=0, max=1):
                pending += [rest, (leader.body, *rest)]
            case _:
                return None
    return None


def _written(inspection: Inspection, bases: list[tuple[Expr, ...]], tails: list[tuple[Expr, ...]]) -> str | None:
    texts = {item: inspection.text_of(item) for items in bases + tails for item in items}
    if not bases or None in texts.values():
        return None

    def sequence(items: tuple[Expr, ...]) -> str:
        # A group's span leaves out `(?:` and `)`, and a digit would run into a reference or an escape before it.
        parts = [texts[item] or "" for item in items]
        loose = [
            len(items) > 1
            and ((isinstance(item, g.Choice) and bool(item.options)) or (i > 0 and parts[i][:1].isdigit()))
            for i, item in enumerate(items)
        ]
        return "".join(f"(?:{part})" if wrap else part for part, wrap in zip(parts, loose, strict=True))

    base, tail = ("|".join(dict.fromkeys(map(sequence, options))) for options in (bases, tails))
    if tail:
        base = (f"(?:{base})" if "|" in base else base) + f"(?:{tail})*"
    return base if len(base) <= _LONGEST else None
