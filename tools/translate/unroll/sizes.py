"""Whether the target would compile a pattern. The length and the nesting of the text are the writer's to check."""

from functools import lru_cache
from typing import NamedTuple

from nestex.grammar import limits
from nestex.grammar.characters.charset import CharSet
from nestex.grammar.errors import Span
from nestex.grammar.walk import Walk, each, run
from nestex.tools.translate.unroll.job import Job
from nestex.translator import graph as g
from nestex.translator.graph import Expr


def check_parts(job: Job, parts: int, span: Span | None) -> None:
    """Every pass visits each part, so this bounds the time that a translation takes."""
    job.limit(parts, limits.MAX_PARTS // 10, "it would have more than {} parts", span)


class _Size(NamedTuple):
    parts: int
    in_a_row: int  # the longest path, along which some compilers recurse
    product: int  # the largest, of counts inside one another
    instructions: int  # at most, in an automaton over UTF-8


def check_size(job: Job, root: Expr) -> int:
    """Returns the number of parts. A node that stands in many places is visited once, and counted for each."""
    return run(_measure(job, root, {})).parts


@lru_cache(maxsize=1024)
def _instructions(chars: CharSet) -> int:
    def of_range(low: int, high: int) -> int:
        width = 1 + (high > 0x7F) + (high > 0x7FF) + (high > 0xFFFF)
        return width if chars.single is not None else (width + 1) * (1 if width == 1 or low >> 6 == high >> 6 else 3)

    return sum(of_range(*bounds) for bounds in chars.ranges)


def _measure(job: Job, expr: Expr, known: dict[Expr, _Size]) -> Walk[_Size]:
    if expr in known:
        return known[expr]
    target, sets = job.target, g.sets_of(expr)
    parts = yield from each(_measure(job, child, known) for child in expr.children)
    nodes, rows, counts, sizes = zip(_Size(1, 0, 1, sum(map(_instructions, sets))), *parts, strict=True)
    check_parts(job, sum(nodes), expr.span)
    in_a_row, count, instructions = sum(rows), max(counts), sum(sizes)
    match expr:
        case g.Text() | g.Chars():
            in_a_row = 1 + len(sets) // 8 if all(chars.single is not None for chars in sets) else len(sets)
        case g.Choice():
            in_a_row, instructions = max(rows) + 1, instructions + len(parts)
        case g.Repeat():
            times = max(expr.max or expr.min, 1)
            if times > target.most_count:
                job.refuse(f"a count above {target.most_count:,}", expr.span)
            in_a_row, count, instructions = in_a_row + 1, count * times, (instructions + 2) * times
        case g.Sequence():
            instructions += 1
        case _:
            in_a_row, instructions = in_a_row + (3 if parts else 1), instructions + 2
    job.limit(in_a_row, target.most_in_a_row, "it would have more than {} parts in a row", expr.span)
    job.limit(count, target.most_nested_count, "its nested counts would multiply to more than {}", expr.span)
    job.limit(instructions, target.most_instructions, "it could take more than {} instructions", expr.span)
    known[expr] = _Size(sum(nodes), in_a_row, count, instructions)
    return known[expr]
