"""Makes each lookbehind a test that gives one answer in whichever direction and order an engine matches it."""

from dataclasses import replace
from itertools import product
from math import inf, prod

from nestex.grammar.walk import Walk, each, run
from nestex.tools.translate.unroll.job import Job, all_of, any_of, read, repeated, rewritten
from nestex.translator import graph as g
from nestex.translator.graph import Expr

_MOST_OPTIONS = 256


def portable_lookbehinds(job: Job, root: Expr) -> Expr:
    referred = read(root)
    return rewritten(root, lambda e: _portable(job, e, referred) if isinstance(e, g.Look) and e.behind else e)


def _portable(job: Job, look: g.Look, referred: set[int]) -> Expr:
    target = job.target
    if not referred.isdisjoint(job.captured(look)) and (read(look) or not _is_straight(job, look.body)):
        job.refuse("this lookbehind, which sets a group that is read: engines search it in other orders", look.span)
    if not _is_straight(job, look.body):
        job.note_contents(look, "engines search a lookbehind in different orders")
    body = run(_plain(job, look.body, look))
    look = replace(look, behind=g.Behind.LONGEST_FIRST, body=body)
    if not (target.fixed_lookbehind or target.bounded_lookbehind):
        return look
    if job.analysis.longest(body) == inf:
        job.refuse("a lookbehind of unbounded length", look.span, "give each repeat in it an upper bound")
    if target.bounded_lookbehind and not any(map(_repeats_a_group, g.descend(body))):
        return look
    looks = [replace(look, body=option) for option in run(_fixed_options(job, body, look))]
    if len(looks) == 1 or look.negated:
        return all_of(looks, look.span)
    return g.Look(any_of(looks), span=look.span)


def _repeats_a_group(expr: Expr) -> bool:
    """An engine that asks for a bound cannot work it out for such a repeat."""
    return isinstance(expr, g.Repeat) and bool(expr.body.children)


def _is_straight(job: Job, body: Expr) -> bool:
    """Whether each group in it can match in one place only."""
    loops = any(isinstance(expr, g.Repeat) and job.captured(expr) for expr in g.descend(body))
    return job.is_fixed(body) and not loops and not any(isinstance(expr, g.Choice) for expr in g.descend(body))


def _plain(job: Job, expr: Expr, look: g.Look) -> Walk[Expr]:
    if isinstance(expr, g.Look):
        return expr
    if isinstance(expr, g.Backref) or (isinstance(expr, g.Atomic) and not job.is_fixed(expr)):
        job.refuse("this in a lookbehind, where its meaning depends on the direction", expr.span or look.span)
    built = expr.with_children((yield from each(_plain(job, child, look) for child in expr.children)))
    return built.body if isinstance(built, g.Atomic) else built


def _fixed_options(job: Job, expr: Expr, look: g.Look) -> Walk[list[Expr]]:
    """The node as options of which each has one length."""

    def check(count: float) -> None:
        if count > _MOST_OPTIONS:
            job.refuse(f"a lookbehind that would have to be split into more than {_MOST_OPTIONS}", look.span)

    def in_turn(parts: list[list[Expr]]) -> list[Expr]:
        check(prod(map(len, parts)))
        return [all_of(items) for items in product(*parts)]

    if isinstance(expr, g.Look) or not expr.children:
        return [expr]
    parts = yield from each(_fixed_options(job, child, look) for child in expr.children)
    match expr:
        case g.Sequence():
            options = in_turn(parts)
        case g.Choice():
            options = [option for part in parts for option in part]
        case g.Repeat() if expr.max is not None:
            check(expr.max if expr.body.children else expr.max - expr.min)
            counts = range(expr.min, expr.max + 1)
            if expr.body.children:
                options = [option for count in counts for option in in_turn(parts * count)]
            else:
                options = [repeated(expr.body, count, count) for count in counts]
        case g.Capture():
            options = [replace(expr, body=option) for option in parts[0]]
        case _:
            job.refuse("this in a lookbehind", expr.span or look.span)
    by_length: dict[float, list[Expr]] = {}
    for option in options:
        by_length.setdefault(job.analysis.shortest(option), []).append(option)
    check(len(by_length))
    return [any_of(alike) for alike in by_length.values()]
