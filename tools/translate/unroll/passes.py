"""The passes in their order, and the search for a depth that fits."""

from functools import cache, partial
from typing import NamedTuple

from nestex.grammar.errors import UnsupportedError
from nestex.grammar.walk import run
from nestex.tools.translate.unroll.anchors import edge, spellable_anchors
from nestex.tools.translate.unroll.calls import Outline, outline, write_out
from nestex.tools.translate.unroll.choices import untangled, with_fitting_atomics, with_merged_sets
from nestex.tools.translate.unroll.job import Job, TooLargeError
from nestex.tools.translate.unroll.lookbehinds import portable_lookbehinds
from nestex.tools.translate.unroll.loops import without_empty_iterations
from nestex.tools.translate.unroll.references import resolve_references
from nestex.tools.translate.unroll.sizes import check_size
from nestex.tools.translate.unroll.targets import Target
from nestex.tools.translate.unroll.writer import write
from nestex.translator import graph as g
from nestex.translator.build.parts import CR, LF

_EFFORT = 15_000  # parts translated on trial, so that a refusal takes less than a second


class _Search(NamedTuple):
    hint: str
    error: TooLargeError | None  # at the lowest depth that was found too large


def unroll(graph: g.Graph, target: Target, depth: int | None) -> tuple[str, list[str]]:
    """The pattern for the target, and the ways in which its groups differ."""
    job = Job(graph, target)
    recursive = _check_recursion(job, depth)
    search = cache(partial(_deepest, graph, target, depth or 1))
    try:
        if depth and recursive:
            # What is too large at a lower depth is refused there, for much less work.
            costly = depth > target.most_nesting or _measure(Job(graph, target), depth).parts > _EFFORT
            if costly and (lower := search().error):
                raise lower
            if depth > target.most_nesting:
                _measure(Job(graph, target), depth)
        return _translate(job, depth or 1), list(job.notes)
    except TooLargeError as error:
        hint = search().hint if recursive else ""
        message = f"the pattern is too large for {target.name}{f' at depth {depth}' * recursive}: {error.why}"
        raise UnsupportedError(message, *graph.place(error.span), hint=hint) from None


def _check_recursion(job: Job, depth: int | None) -> bool:
    analysis, rules = job.analysis, job.graph.rules
    for group in sorted(analysis.left_recursive & analysis.used):
        call = next(c for c in analysis.left_calls(rules[group].body) if c.group in analysis.left_recursive)
        job.refuse("left recursion, which the source does not follow", call.span, "match something before the call")
    recursive = analysis.recursive & analysis.used
    if recursive and depth is None:
        inside = g.descend(*(rules[group].body for group in sorted(recursive)))
        call = next(expr for expr in inside if isinstance(expr, g.Call) and expr.group in recursive)
        hint = "say how deep it may nest, such as depth=5, or --depth 5 on the command line"
        job.refuse("recursion to any depth", call.span, hint)
    return bool(recursive)


def _simplified(job: Job, root: g.Expr) -> g.Expr:
    return portable_lookbehinds(job, with_merged_sets(without_empty_iterations(job, root)))


def _measure(job: Job, depth: int) -> Outline:
    """Refuses most of what is too large, before it is written out."""
    found = outline(job, _start(job), depth)
    return found._replace(parts=check_size(job, _simplified(job, found.root))) if found.root else found


def _translate(job: Job, depth: int) -> str:
    root = _simplified(job, write_out(job, _start(job), depth))
    check_size(job, root)  # the copies made so far cost nothing, until a pass visits each
    root = with_fitting_atomics(job, untangled(job, root))
    root = spellable_anchors(job, resolve_references(job, root))
    check_size(job, root)
    return write(job, root)


def _start(job: Job) -> g.Expr:
    """With the source's tests before an attempt, unless they only forbid a start inside CR LF that cannot match."""
    start, tests = job.graph.start, job.graph.precondition
    if tests is None:
        return start
    sets = {chars for expr in g.descend(tests) for chars in g.sets_of(expr)}
    idle = sets == {CR, LF} and not job.analysis.nullable(start) and not run(edge(job, start, last=False)) & LF
    return start if idle else g.Sequence((tests, start))


def _deepest(graph: g.Graph, target: Target, too_deep: int) -> _Search:
    """Seeks the greatest depth that fits, from below, for the size may grow exponentially."""
    fits, guess, effort, strain_of_part, settled, error = 0, 1, _EFFORT, 1.0, True, None
    while fits + 1 < too_deep and effort > 0:
        depth = guess if fits < guess < too_deep else (fits + too_deep) // 2
        try:
            root, parts, visits = _measure(Job(graph, target), depth)
            effort -= visits // 3
            if parts <= effort:
                effort -= parts
                _translate(job := Job(graph, target), depth)
                strain_of_part = job.strain / parts
            # The remaining passes add to a pattern in proportion, unless it has references. Half is left as a margin.
            elif not root or strain_of_part * parts > 1 / 2:
                too_deep, settled = depth, False
                continue
            fits, guess = depth, min(2 * depth + 1, max(depth + 1, int(depth / (strain_of_part * parts))))
        except TooLargeError as found:
            too_deep, settled, error = depth, True, found
    if settled and fits + 1 == too_deep:
        return _Search(f"depth {fits} would fit" if fits else "no depth would fit", error)
    return _Search(f"depth {fits} would fit, and a greater one may" if fits else "a lower depth may fit", error)
