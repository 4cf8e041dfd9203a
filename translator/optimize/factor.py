"""Match a shared beginning of alternatives once: `ab|ac` becomes `a(?:b|c)`.

The first form tries `b` after every match of `a` before it tries `c`. So the two agree where `a` has only one end from
which the match can go on, and where it makes no difference which path succeeds.
"""

from dataclasses import replace

from nestex.grammar.characters.charset import NOTHING, CharSet
from nestex.grammar.walk import Walk, each, run
from nestex.translator import graph as g
from nestex.translator import plan as p
from nestex.translator.analysis import on_cycles, reachable
from nestex.translator.facts.endings import Endings
from nestex.translator.facts.ways import Ways
from nestex.translator.graph import Expr, descend

_EFFORT, _EFFORT_IN_ALL = 6_000, 60_000
Items = tuple[Expr, ...]


def factor(plan: p.Plan) -> p.Plan:
    everywhere = _Factoring(plan, set())
    factored = everywhere.result()
    doubtful = set(everywhere.shared.values()) - _where_order_is_free(plan)
    if untried := {new: old for new, old in everywhere.shared.items() if old in doubtful}:
        doubtful -= {item for item, proved in _have_one_end(factored, untried).items() if proved}
    return _Factoring(plan, doubtful).result() if doubtful else factored


class _Factoring:
    def __init__(self, plan: p.Plan, doubtful: set[Expr]) -> None:
        self.plan, self.doubtful = plan, doubtful
        self.splits_literals = plan.goal.purpose is not p.Purpose.EXPLAIN  # a literal fails where it begins
        self.shared: dict[Expr, Expr] = {}  # the items that may match in several ways: as they stand, as they stood

    def result(self) -> p.Plan:
        routines = {
            number: routine if routine.backward else replace(routine, body=run(self._visit(routine.body)))
            for number, routine in self.plan.routines.items()
        }
        return replace(self.plan, routines=routines)

    def _visit(self, expr: Expr) -> Walk[Expr]:
        if isinstance(expr, p.Dispatch) and len(expr.options) > 1:
            return (yield self._choice(list(map(p.items_of, expr.options)), expr))  # type: ignore[no-any-return]
        if not expr.children or (isinstance(expr, g.Look) and expr.behind):
            return expr
        return expr.with_children((yield from each(map(self._visit, expr.children))))

    def _choice(self, options: list[Items], written: p.Dispatch) -> Walk[Expr]:
        joined = []
        for group in self._groups(options):
            if len(group) == 1:
                joined.append(p.sequence_of(tuple((yield from each(map(self._visit, group[0]))))))
                continue
            head, rests = _split(group)
            shared = yield self._visit(head)
            if head in self.doubtful:
                for rest in rests:
                    joined.append(g.Sequence((shared, *(yield from each(map(self._visit, rest))))))
                continue
            if not _has_one_match(head):
                shared = g.Sequence((shared,))  # a node of its own, by which to find this place
                self.shared[shared] = head
            joined.append(g.Sequence((shared, *p.items_of((yield self._choice(rests, written))))))
        return joined[0] if len(joined) == 1 else p.Dispatch(tuple(joined), span=written.span)

    def _groups(self, options: list[Items]) -> list[list[Items]]:
        """Options that begin alike: neighbours, or those between which all begin with other characters."""
        groups: list[list[Items]] = []
        by_first: dict[CharSet, list[Items]] = {}
        taken = NOTHING
        for option in options:
            first = option[0].first if option and isinstance(option[0], g.Text) and self.splits_literals else None
            if first in by_first:
                by_first[first].append(option)
                continue
            if first is None or first & taken:
                by_first, taken = {}, NOTHING
            head = groups[-1][0][0] if groups and groups[-1][0] else None
            if first is None and head and option and g.same(head, option[0]):
                groups[-1].append(option)
                continue
            groups.append([option])
            if first is not None:
                by_first[first], taken = groups[-1], taken | first
        return groups


def _split(group: list[Items]) -> tuple[Expr, list[Items]]:
    """The first item of options that begin alike, or as much of a literal as they share; and what follows in each."""
    head = group[0][0]
    if not isinstance(head, g.Text):
        return head, [option[1:] for option in group]
    texts = [option[0] for option in group if isinstance(option[0], g.Text)]
    columns = zip(*(text.sets for text in texts), strict=False)
    length = next((n for n, sets in enumerate(columns) if len(set(sets)) > 1), min(len(text.text) for text in texts))

    def part(text: g.Text, start: int, stop: int | None) -> Items:
        letters = text.text[start:stop]
        return (g.Text(letters, text.cases[start:stop], span=text.span),) if letters else ()

    return part(head, 0, length)[0], [part(t, length, None) + o[1:] for t, o in zip(texts, group, strict=True)]


def _has_one_match(expr: Expr) -> bool:
    if isinstance(expr, p.Run):
        return not expr.retreat
    return isinstance(expr, g.Text | g.Chars | g.Anchor | g.Atomic | g.Backref | p.Words) or (
        isinstance(expr, g.Look) and expr.atomic
    )


def _where_order_is_free(plan: p.Plan) -> set[Expr]:
    """If only the verdict counts, any path is as good as the first, except where an atomic part keeps that one."""
    bodies = {number: routine.body for number, routine in plan.routines.items()}
    nodes = set(descend(*bodies.values()))
    to_end = plan.goal.whole or g.ends_at_end(bodies[0])
    shows_path = plan.goal.purpose is p.Purpose.RECORD or any(isinstance(e, g.Capture | g.Balance) for e in nodes)
    if shows_path or plan.needs.actions or not to_end:
        return set()
    atomics = [expr for expr in nodes if isinstance(expr, g.Atomic)]
    calls = {number: p.invoked(body) for number, body in bodies.items()}
    inside = reachable(calls, (e.routine for e in descend(*atomics) if isinstance(e, p.Invoke)))
    return nodes.difference(descend(*(expr.body for expr in atomics), *map(bodies.__getitem__, inside)))


def _have_one_end(factored: p.Plan, shared: dict[Expr, Expr]) -> dict[Expr, bool]:
    """The plan that is factored everywhere accepts the same texts, and has the fewest ways to compare."""
    calls = {number: p.invoked(routine.body) for number, routine in factored.routines.items()}
    recursive, brackets, places = on_cycles(calls), set[Expr](), dict[Expr, Expr]()
    setting = {n for n, routine in factored.routines.items() if _sets_read_group(routine.body, factored.needs)}

    def bracketed(expr: Expr) -> Walk[Expr]:
        done = expr.with_children((yield from each(map(bracketed, expr.children))))
        if expr in shared:
            places[done] = shared[expr]
        elif isinstance(done, g.Sequence):
            return done.with_children(_bracketed(done.items, recursive, brackets))
        return done

    routines = {n: replace(routine, body=run(bracketed(routine.body))) for n, routine in factored.routines.items()}
    ways = Ways(replace(factored, routines=routines))
    endings, proved = Endings(ways, brackets, _EFFORT), dict[Expr, bool]()
    for expr, rest in ways.places():
        if expr in places:
            # Two paths to the same end would differ in what the rest reads.
            sets = _sets_read_group(expr, factored.needs) or bool(setting & reachable(calls, p.invoked(expr)))
            hopeful = proved.get(places[expr], True) and not sets and endings.steps < _EFFORT_IN_ALL
            proved[places[expr]] = hopeful and endings.has_one_end(expr, rest)
    return proved


def _sets_read_group(root: Expr, needs: p.Needs) -> bool:
    nodes = descend(root) if needs.read else ()
    return any(
        isinstance(e, g.Balance | p.Frame) or (isinstance(e, g.Capture) and e.group in needs.read) for e in nodes
    )


def _bracketed(items: Items, recursive: set[int], brackets: set[Expr]) -> list[Expr]:
    """With each stretch from a literal, over a recursive call, to the next literal as one item of `brackets`."""
    found: list[Expr] = []
    opener, recursed = None, False
    for item in items:
        recursed |= opener is not None and not recursive.isdisjoint(p.invoked(item))
        found.append(item)
        if recursed and _ends_in_literal(item):
            found[opener:] = [g.Sequence(tuple(found[opener:]))]
            brackets.add(found[-1])
            opener, recursed = None, False
        elif isinstance(item, g.Text | g.Chars):
            opener = len(found) - 1
    return found


def _ends_in_literal(root: Expr) -> bool:
    pending = [root]
    while pending:
        expr = pending.pop()
        if isinstance(expr, p.Dispatch | g.Sequence) and expr.children:
            pending += expr.children if isinstance(expr, p.Dispatch) else expr.children[-1:]
        elif not isinstance(expr, g.Text | g.Chars):
            return False
    return True
