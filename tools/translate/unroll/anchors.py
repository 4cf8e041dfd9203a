"""Anchors that the target has no sign for, as lookarounds. Where a neighbour is known, half of the test can go."""

from dataclasses import replace

from nestex.grammar.characters.charset import ANY, NOTHING, CharSet
from nestex.grammar.walk import Walk, each, run
from nestex.tools.translate.unroll.job import Job, ahead, all_of, any_of, repeated, rewritten
from nestex.translator import graph as g
from nestex.translator.graph import Expr, Position


def spellable_anchors(job: Job, root: Expr) -> Expr:
    def in_sequence(expr: Expr) -> Expr:
        if not isinstance(expr, g.Sequence):
            return expr
        items = expr.items
        return all_of(
            (_narrowed(job, e, items[:n], items[n + 1 :]) if _is_foreign(job, e) else e for n, e in enumerate(items)),
            expr.span,
        )

    root = rewritten(root, in_sequence)
    return rewritten(root, lambda e: _spelled_out(job, e) if isinstance(e, g.Anchor) and _is_foreign(job, e) else e)


def _is_foreign(job: Job, expr: Expr) -> bool:
    return isinstance(expr, g.Anchor) and (expr.position, expr.chars) not in job.target.anchors


def edge(job: Job, expr: Expr, last: bool) -> Walk[CharSet]:
    """The characters with which the node may begin, or end, if it consumes any."""
    if isinstance(expr, g.Text | g.Chars):
        return g.sets_of(expr)[-last]
    if isinstance(expr, g.Backref | g.Call | g.Look):
        return NOTHING if isinstance(expr, g.Look) else ANY
    children = expr.children[:: -1 if last else 1]
    children = job.analysis.leading(children) if isinstance(expr, g.Sequence) else children
    return CharSet.union((yield from each(edge(job, child, last) for child in children)))


def _behind(chars: CharSet, negated: bool, anchor: g.Anchor) -> Expr:
    return g.Look(g.Chars(chars), g.Behind.LONGEST_FIRST, negated, span=anchor.span)


def _narrowed(job: Job, anchor: Expr, before: tuple[Expr, ...], after: tuple[Expr, ...]) -> Expr:
    assert isinstance(anchor, g.Anchor)
    if anchor.position is Position.INNER_LINE_START and not all(map(job.analysis.nullable, after)):
        return replace(anchor, position=Position.LINE_START)
    if anchor.position not in (Position.BOUNDARY, Position.NOT_BOUNDARY) or not job.target.backtracks:
        return anchor
    for side, last in (after, False), (before, True):
        if not all(map(job.analysis.nullable, side)):
            chars = run(edge(job, g.Sequence(side), last))
            if chars <= anchor.chars or not chars & anchor.chars:
                negated = (chars <= anchor.chars) == (anchor.position is Position.BOUNDARY)
                return ahead(g.Chars(anchor.chars), negated) if last else _behind(anchor.chars, negated, anchor)
    return anchor


def _spelled_out(job: Job, anchor: g.Anchor) -> Expr:
    position, member = anchor.position, g.Chars(anchor.chars)
    start, end = g.Anchor(Position.TEXT_START), g.Anchor(Position.TEXT_END)
    if position is Position.SEARCH_START:
        job.refuse("\\G, or a test of where the search began", anchor.span)
    if not anchor.chars and position not in (Position.BOUNDARY, Position.NOT_BOUNDARY):
        return end if position in (Position.FINAL_NEWLINE, Position.LINE_END) else start
    if not job.target.backtracks:
        if position is Position.FINAL_NEWLINE:
            job.refuse(
                "this anchor, which also holds before a final newline", anchor.span, "write \\z for the very end"
            )
        job.refuse("this anchor without lookaround, for its own means something else", anchor.span)
    after, not_after = (_behind(anchor.chars, negated, anchor) for negated in (False, True))
    match position:
        case Position.FINAL_NEWLINE:
            return ahead(all_of([repeated(member, 0, 1), end]))
        case Position.LINE_END:
            return ahead(g.Chars(~anchor.chars), negated=True)
        case Position.LINE_START:
            return any_of([start, after])
        case Position.INNER_LINE_START:
            return any_of([start, all_of([after, ahead(end, negated=True)])])
    differ = position is Position.BOUNDARY
    return any_of([all_of([after, ahead(member, differ)]), all_of([not_after, ahead(member, not differ)])])
