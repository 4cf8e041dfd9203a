"""Searching a text of which only the beginning has come: a plan that stops as soon as it looks at the end.

The plan takes the same steps as the one it is made from, so a match or a failure that it reaches without stopping is
the same whatever follows. Stopping is a match that ends with the text. Two more groups tell of it: the first is set
by a true match that ends there too, and the second holds the start of the attempt if `\\K` may hide that.
"""

from dataclasses import replace
from enum import Enum, auto
from math import inf
from typing import NamedTuple

from nestex.grammar.characters.charset import ANY, CharSet
from nestex.grammar.walk import Walk, each, run
from nestex.translator import graph as g
from nestex.translator import plan as p
from nestex.translator.analysis import Analysis, called, reachable
from nestex.translator.graph import Expr, descend
from nestex.translator.optimize.starts import _anchored, _closer
from nestex.translator.partial import UNEVEN

LINE_FEED = CharSet.of("\n")
_GIVING_UP = {g.Action.COMMIT, g.Action.LAST_START}
_MANY_WORDS = 200  # a longer list stays a look-up
_FAIL = p.Dispatch(())


class Reach(NamedTuple):
    """What a search needs of the text around an attempt."""

    behind: float  # characters
    steps_back: bool  # a match may begin before its attempt does
    reads_origin: bool
    gives_up: bool  # a search that fails has failed for all later text too
    needs_all: bool  # the answer may depend on the length of the text
    within_line: bool  # no attempt looks past a line feed
    closer: CharSet  # a guess at the characters that settle a match


def reach_of(plan: p.Plan) -> Reach:
    analysis, nodes = Analysis(plan.graph), list(descend(*(routine.body for routine in plan.routines.values())))
    written = [*plan.graph.nodes(), *descend(plan.graph.precondition or p.EMPTY)]
    behind = [expr.body for expr in written if isinstance(expr, g.Look) and expr.behind]
    recurs = reachable(analysis.call_graph, called(g.Sequence(tuple(behind)))) & analysis.recursive
    positions = {expr.position for expr in nodes if isinstance(expr, g.Anchor)}
    loops = {expr.call.on_loop for expr in nodes if isinstance(expr, p.Frame) and expr.guarded and expr.call}
    reads_origin, commits = g.Position.SEARCH_START in positions, bool(plan.needs.actions & _GIVING_UP)
    crosses = any(isinstance(e, g.Absent) or any(chars & LINE_FEED for chars in g.sets_of(e)) for e in nodes)
    return Reach(
        behind=inf if recurs else 1 + sum(map(analysis.longest, behind)),  # an anchor reads one character back
        steps_back=bool(behind) and g.Action.KEEP in plan.needs.actions,
        reads_origin=reads_origin,
        gives_up=commits or _anchored(plan.routines[0].body),
        needs_all=bool(loops & {g.OnLoop.ERROR_IF_STALLED, g.OnLoop.ERROR_IF_ENDLESS}),
        within_line=not (crosses or reads_origin or commits or g.Position.FINAL_NEWLINE in positions),
        closer=LINE_FEED if (closer := _closer(plan)) == ANY else closer,
    )


class _Watch(Enum):
    NOTHING = auto()
    TESTS = auto()  # in a lookbehind, whose own characters have all come
    ALL = auto()


def stop_at_the_end(plan: p.Plan) -> p.Plan:
    versions = [(0, _Watch.ALL)]  # each routine's original
    numbers = {versions[0]: 0}

    def probe(look: g.Look) -> Walk[Expr]:
        """Read what a lookahead will, and go back. Stopping inside the lookahead itself would rule out most proofs."""
        return _or_nothing(g.Sequence((g.Atomic((yield rewrite(look.body, _Watch.ALL))), _FAIL)))

    def can_probe(test: Expr, watch: _Watch) -> bool:
        is_ahead = isinstance(test, g.Look) and test.atomic and not test.behind
        return is_ahead and watch is _Watch.ALL and not plan.needs.steered

    def rewrite(expr: Expr, watch: _Watch) -> Walk[Expr]:
        match expr:
            case p.Invoke():
                if (version := (expr.routine, watch)) not in numbers:
                    numbers[version] = len(versions)
                    versions.append(version)
                return replace(expr, routine=numbers[version])
            case _ if watch is _Watch.NOTHING:
                pass
            case g.Look() if can_probe(expr, watch):
                return g.Sequence(((yield probe(expr)), (yield rewrite(expr, _Watch.NOTHING))))
            case g.Conditional(test=g.Look() as test) if can_probe(test, watch):
                parts = rewrite(test, _Watch.NOTHING), rewrite(expr.yes, watch), rewrite(expr.no, watch)
                return g.Sequence(((yield probe(test)), expr.with_children((yield from each(parts)))))
            case g.Look():
                # A lookbehind that runs forwards can pass its place, and one that forgets choices may not come back.
                forgets = any(isinstance(e, g.Atomic | g.Verb | g.Absent | p.Invoke) for e in descend(expr.body))
                passes = not expr.behind or (forgets and expr.behind is not g.Behind.BACKWARDS)
                watch = _Watch.ALL if passes else _Watch.TESTS
            case g.Anchor() if stop := _stop_for(expr):
                return g.Sequence((_or_nothing(stop if watch is _Watch.ALL else g.Look(stop)), expr))
            case _ if watch is _Watch.TESTS:
                pass
            case g.Text() | g.Chars():
                return g.Sequence(tuple(p.Dispatch((g.Chars(c, span=expr.span), p.RanOut())) for c in g.sets_of(expr)))
            case p.Loop(max=None, min=0 | 1, plain=True) if expr.repeat.greedy and p.one_character(expr.body):
                # It stays a run, to be scanned in bulk.
                first = [_or_nothing(p.RanOut())] * expr.min
                return g.Sequence((*first, expr, _or_nothing(p.RanOut())))
            case p.Dispatch() if len(words := {o for o in expr.options if isinstance(o, g.Text)}) > _MANY_WORDS:
                options = yield from each(rewrite(o, _Watch.NOTHING if o in words else watch) for o in expr.options)
                return g.Sequence((_or_nothing(_stop_in_a_word(words)), expr.with_children(options)))
            case g.Backref():
                stop = p.RanOut(expr)
                return p.Dispatch((expr, g.Look(stop) if expr.folding in UNEVEN else stop))
            case g.Absent():
                return g.Sequence((expr.with_children([(yield rewrite(expr.body, watch))]), _or_nothing(p.RanOut())))
        return expr.with_children((yield from each(rewrite(child, watch) for child in expr.children)))

    routines = {
        number: replace(plan.routines[original], body=run(rewrite(plan.routines[original].body, watch)))
        for number, (original, watch) in enumerate(versions)  # the list grows meanwhile
    }
    groups, actions = plan.graph.groups, plan.needs.actions
    settled = _or_nothing(g.Sequence((g.Anchor(g.Position.TEXT_END), g.Capture(groups + 1, p.EMPTY))))
    start = [routines[0].body, settled]
    if not (actions or Analysis(plan.graph).nullable(plan.graph.start)):
        start[0] = run(_without_first_stop(start[0]))
    if actions & _GIVING_UP:  # so that a search fails only by giving up
        start.insert(0, _or_nothing(p.RanOut()))
    if g.Action.KEEP in actions:
        start.insert(0, g.Capture(groups + 2, p.EMPTY))
    routines[0] = replace(routines[0], body=g.Sequence(tuple(start)))

    watched = {number for (_, watch), number in numbers.items() if watch is not _Watch.NOTHING}
    looks = (e for e in descend(*(routine.body for routine in routines.values())) if isinstance(e, g.Look | g.Absent))
    inside = descend(*looks)
    ends_in_look = any(isinstance(e, p.RanOut) or (isinstance(e, p.Invoke) and e.routine in watched) for e in inside)
    needs = replace(plan.needs, ends_in_look=ends_in_look)
    return replace(plan, graph=replace(plan.graph, groups=groups + 2), routines=routines, needs=needs)


def _or_nothing(expr: Expr) -> Expr:
    return p.Dispatch((expr, p.EMPTY))


def _without_first_stop(expr: Expr) -> Walk[Expr]:
    """An attempt with no text left cannot succeed, and a stop would hide from `starts` how the pattern begins."""
    if not (isinstance(expr, g.Sequence | g.Capture) and expr.children):
        return expr
    first, *rest = expr.children
    if isinstance(expr, g.Sequence) and g.same(first, _or_nothing(p.RanOut())):
        return g.Sequence(tuple(rest))
    return expr.with_children([(yield _without_first_stop(first)), *rest])


def _stop_in_a_word(words: set[g.Text]) -> Expr:
    """Where the rest of the text is too short, and has only their letters."""
    letters = g.Chars(CharSet.union({chars for word in words for chars in word.sets}))
    repeat = g.Repeat(letters, 0, max(len(word.text) for word in words) - 1)
    return g.Sequence((g.Atomic(p.Loop(letters, p.EMPTY, repeat, 0, repeat.max, False)), p.RanOut()))


def _stop_for(anchor: g.Anchor) -> Expr | None:
    match anchor.position:
        case g.Position.TEXT_START | g.Position.SEARCH_START | g.Position.LINE_START:
            return None
        case g.Position.FINAL_NEWLINE:
            return p.Dispatch((p.RanOut(), g.Sequence((g.Chars(anchor.chars), p.RanOut()))))
    return p.RanOut()
