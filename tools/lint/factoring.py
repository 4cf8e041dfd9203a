"""Ways that begin with the same part, rewritten in the pattern's own words to match it once."""

from collections.abc import Sequence
from itertools import takewhile
from typing import NamedTuple

from nestex.grammar.errors import Span
from nestex.tools.lint.inspection import Inspection
from nestex.translator import graph as g
from nestex.translator.analysis import called
from nestex.translator.graph import Expr

_MOST_OPTIONS = 40
Items = tuple[Expr, ...]


class Factored(NamedTuple):
    """`shared` is the costly part of the beginning. `text` can stand at `span`, where both are known."""

    shared: Expr
    span: Span | None
    text: str | None
    later: Items = ()  # the options that match it again


def extent(inspection: Inspection, items: Sequence[Expr]) -> Span | None:
    """From the first of some neighbours to the last, with the `(?:` and `)` that their own spans leave out."""
    first, last = items[0].span, items[-1].span
    if not (first and last):
        return None
    return inspection.source.enclosed(first)[0], inspection.source.enclosed(last)[1]


def _items(expr: Expr) -> Items:
    return expr.items if isinstance(expr, g.Sequence) else (expr,)


def _common(ways: Sequence[Items]) -> int:
    """How many items all of them begin with."""
    alike = (all(g.same(first, other) for other in others) for first, *others in zip(*ways, strict=False))
    return sum(takewhile(bool, alike))


def _costly(inspection: Inspection, items: Items) -> Expr | None:
    """The first that can nest, and so be matched twice at each level."""
    return next((item for item in items if not inspection.analysis.recursive.isdisjoint(called(item))), None)


def _written(inspection: Inspection, *parts: Items) -> list[str] | None:
    """None if one cannot be quoted, or holds a group whose number would change."""
    if any(isinstance(expr, g.Capture) for items in parts for expr in g.descend(*items)):
        return None
    spans = [extent(inspection, items) if items else (0, 0) for items in parts]
    texts = [span and inspection.source.one_line(span) for span in spans]
    return None if None in texts else [text or "" for text in texts]


def of_choice(inspection: Inspection, choice: g.Choice) -> Factored | None:
    """`A x | A y | A` as `A(?:x|y)?`, for the first neighbouring options that share something costly."""
    ways = [_items(option) for option in choice.options[:_MOST_OPTIONS]]
    for first, way in enumerate(ways):
        alike = [i for i in range(first + 1, len(ways)) if _costly(inspection, way[: _common([way, ways[i]])])]
        if not alike:
            continue
        group = [way, *(ways[i] for i in alike)]
        length = _common(group)
        shared = _costly(inspection, way[:length])
        assert shared
        between = [ways[i] for i in range(first + 1, alike[-1]) if i not in alike]
        texts = _written(inspection, way[:length], *(items[length:] for items in group), *between)
        ends = [extent(inspection, items) for items in (way, group[-1])]
        if not (texts and ends[0] and ends[1]):
            return Factored(shared, None, None, tuple(choice.options[i] for i in alike))
        head, rests, others = texts[0], list(dict.fromkeys(texts[1 : len(group) + 1])), texts[len(group) + 1 :]
        optional = "?" if not rests[-1] else "??" if not rests[0] else ""
        tail = "|".join(filter(None, rests) if optional else rests)
        factored = head + (f"(?:{tail}){optional}" if tail else "")
        return Factored(shared, (ends[0][0], ends[1][1]), "|".join([factored, *others]))
    return None


def of_loop(inspection: Inspection, loop: g.Repeat, sequence: g.Sequence, index: int) -> Factored | None:
    """`(?:A ,)* A` as `A(?:,A)*`, and `(?:A ,)* A?` as `(?:A(?:,A)*(?:,)?)?`."""
    sequel = sequence.items[index + 1 :]
    if not sequel or sequence.items[index] is not loop or loop.max is not None:
        return None
    optional = isinstance(sequel[0], g.Repeat) and (sequel[0].min, sequel[0].max) == (0, 1)
    body, after = _items(loop.body), _items(sequel[0].children[0]) if optional else sequel
    length = _common([body, after])
    if not (shared := _costly(inspection, body[:length])):
        return None
    texts = _written(inspection, body[:length], body[length:])
    if not texts or not texts[1] or loop.min or (optional and length < len(after)):
        return Factored(shared, None, None)
    item, separator = texts
    text = f"{item}(?:{separator}{item})*"
    span = extent(inspection, (loop, *sequel[: 1 if optional else length]))
    return Factored(shared, span, f"(?:{text}(?:{separator})?)?" if optional else text)
