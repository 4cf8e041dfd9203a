"""The calls that cannot simply be respelled, because the target would commit to them, reject them or misread them."""

from collections.abc import Callable

from nestex.grammar.errors import PatternError, Span
from nestex.grammar.traits import Calls, LeftRecursion
from nestex.grammar.walk import Walk, each, run
from nestex.tools.reentry import Reentry
from nestex.tools.translate.respell.job import Job
from nestex.translator import graph as g
from nestex.translator import plan as p
from nestex.translator.analysis import on_cycles
from nestex.translator.build.checks import check_recursion
from nestex.translator.graph import Expr

Spans = set[Span | None]


def reentered_calls(job: Job) -> Spans:
    """For a target whose calls are atomic: those whose first match may not be the one that lets the rest match."""
    backtracking = {expr.span for expr in job.nodes if isinstance(expr, g.Call) and not expr.atomic}
    if job.target.calls is not Calls.ATOMIC or not backtracking:
        return set()
    reentry = Reentry(job.graph, whole=False, guarded=False)
    found: Spans = set()
    pending = [(body, reentry.follow[number]) for number, body in reentry.bodies.items()]
    while pending:
        expr, follow = pending.pop()
        if isinstance(expr, p.Invoke) and not reentry.is_final(expr, follow):
            found.add(expr.span)
        pending += reentry.follows(expr, follow)
    return found & backtracking


def endless_calls(job: Job) -> Spans:
    """For a target that rejects recursion with no way out: the calls that must be given one, which never matches."""
    analysis = job.analysis
    if job.target.left_recursion is not LeftRecursion.REFUSED:
        return set()
    try:
        check_recursion(job.graph, job.target)
    except PatternError:
        return {expr.span for expr in job.nodes if isinstance(expr, g.Call) and expr.group in analysis.recursive}
    return set()


def seeming_left_calls(job: Job) -> Spans:
    """The calls to write out, so that a target that rejects left recursion can tell that they consume.

    Onigmo takes every recursive call to be possibly empty, and PCRE every call to a group that is not closed yet.
    """
    direct = job.target.left_recursion is LeftRecursion.DIRECT_REFUSED
    if not (direct or job.target.left_recursion is LeftRecursion.REFUSED) or job.source is job.target:
        return set()
    rules = job.graph.rules

    def is_doubted(call: g.Call) -> bool:
        ahead = (rules[call.group].span or (0, 0))[1] > (call.span or (0, 0))[0]
        return ahead if direct else call.group in job.analysis.recursive

    view = _TargetView(job, is_doubted)
    leading = {group: run(view.leading(rule.body)) for group, rule in rules.items()}
    found: Spans = set()
    for group in [group for group in leading if group in leading[group]] if direct else on_cycles(leading):
        run(view.reveal(rules[group].body, found, False))
    return found


class _TargetView:
    def __init__(self, job: Job, is_doubted: Callable[[g.Call], bool]) -> None:
        self.rules, self.analysis, self.is_doubted = job.graph.rules, job.analysis, is_doubted
        self.known: dict[Expr, bool] = {}
        self.revealed: set[tuple[Expr, bool]] = set()

    def seems_empty(self, expr: Expr) -> Walk[bool]:
        if expr not in self.known:
            if self.analysis.nullable(expr):
                self.known[expr] = True
            elif isinstance(expr, g.Call):
                self.known[expr] = self.is_doubted(expr) or (yield self.seems_empty(self.rules[expr.group].body))
            else:
                parts = yield from each(map(self.seems_empty, expr.children))
                some = isinstance(expr, g.Choice | g.Conditional)
                fails = isinstance(expr, g.Choice) and not parts
                self.known[expr] = fails or (any(parts) if some else bool(parts) and all(parts))
        return self.known[expr]

    def _front(self, expr: Expr) -> Walk[list[Expr]]:
        """The children that seem able to start where the node does."""
        front = []
        for child in expr.children:
            front.append(child)
            if isinstance(expr, g.Sequence) and not (yield self.seems_empty(child)):
                break
        return front

    def leading(self, expr: Expr) -> Walk[set[int]]:
        if isinstance(expr, g.Call):
            return {expr.group}
        return set[int]().union(*(yield from each(map(self.leading, (yield from self._front(expr))))))

    def reveal(self, expr: Expr, found: Spans, needed: bool) -> Walk[None]:
        """With `needed`, the node must come to seem as solid as it is."""
        if (expr, needed) in self.revealed:
            return
        self.revealed.add((expr, needed))
        needed = needed and not self.analysis.nullable(expr) and (yield self.seems_empty(expr))
        if isinstance(expr, g.Call) and needed:
            found.add(expr.span)
            yield self.reveal(self.rules[expr.group].body, found, True)
        front = yield from self._front(expr)
        for index, child in enumerate(front):
            if isinstance(expr, g.Sequence) and not self.analysis.nullable(child):
                exposed = yield from each(map(self.leading, front[index + 1 :]))
                yield self.reveal(child, found, needed or any(self.analysis.recursive & calls for calls in exposed))
                break
            yield self.reveal(child, found, needed)


def ends_in_open_repeat(job: Job) -> bool:
    """Whether the pattern calls itself and may end in a repeat of one character, which PCRE2 would make possessive."""
    if 0 not in job.called or job.target.calls is Calls.ATOMIC or not job.has("NEWER_SETTING"):
        return False
    pending = [job.graph.start]
    while pending:
        expr = pending.pop()
        if isinstance(expr, g.Repeat) and expr.min != expr.max and p.one_character(expr.body) is not None:
            return True
        if not isinstance(expr, g.Atomic | g.Look):
            pending += job.analysis.leading(expr.items[::-1]) if isinstance(expr, g.Sequence) else expr.children
    return False
