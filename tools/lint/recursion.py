"""Left recursion and endless recursion."""

from collections import deque
from collections.abc import Iterator
from itertools import pairwise, product

from nestex.tools.attribute import Attribute
from nestex.tools.lint.finding import Finding
from nestex.tools.lint.inspection import Inspection, outcome
from nestex.tools.lint.rewrite import as_loop
from nestex.tools.lint.routes import EMPTY, Route, along, within
from nestex.tools.trial import FULLMATCH, SEARCH, Verdict
from nestex.translator import graph as g
from nestex.translator.analysis import components
from nestex.translator.graph import Expr

_HEADS_TRIED = 4
_LONGEST_SHOWN = 8
_TESTS = g.Backref | g.Look | g.Anchor | g.Conditional | g.Balance | g.Verb


def left_recursion(inspection: Inspection) -> Iterator[Finding]:
    """One finding for each knot: a set of rules that all lead to one another.

    A cycle behind tests, which may rule it out, needs a witness.
    """
    analysis, rules = inspection.analysis, inspection.graph.rules
    if not analysis.left_recursive:
        return
    has_tests = Attribute(analysis, False, lambda expr, parts: isinstance(expr, _TESTS) or any(parts))
    for knot in components(analysis.left_callees):
        heads = [group for group in knot if group in analysis.left_recursive and rules[group].body in inspection.routes]
        for head in sorted(heads)[:_HEADS_TRIED]:
            calls = _shortest_cycle(inspection, head, set(knot))
            bodies = [rules[group].body for group in (head, *(call.group for call in calls))]
            cycle = [expr for body, call in zip(bodies, calls, strict=False) for expr in within(body, call)]
            approach = inspection.routes.to(bodies[0])
            effect, witness = _witness(inspection, approach[:-1], cycle) or ("", None)
            if witness is not None or not _is_guarded(cycle, has_tests):
                message = f"{inspection.title(head)} can call itself before it has matched anything"
                message += f" ({_arrows(inspection, calls)}){effect}"
                fix = _fix(inspection, head, set(knot), approach[0], witness)
                yield inspection.finding("left-recursion", message, calls[0].span, fix, witness, approach[0])
                break


def _shortest_cycle(inspection: Inspection, head: int, knot: set[int]) -> list[g.Call]:
    came_by: dict[int, tuple[int, g.Call]] = {}
    pending = deque([head])
    while head not in came_by:
        caller = pending.popleft()
        for call in inspection.analysis.left_calls(inspection.graph.rules[caller].body):
            if call.group in knot and call.group not in came_by:
                came_by[call.group] = caller, call
                pending.append(call.group)
    steps = [came_by[head]]
    while steps[-1][0] != head:
        steps.append(came_by[steps[-1][0]])
    return [call for _, call in reversed(steps)]


def _arrows(inspection: Inspection, calls: list[g.Call]) -> str:
    titles = [inspection.graph.rules[call.group].title if call.group else "pattern" for call in (calls[-1], *calls)]
    return " -> ".join(titles if len(titles) <= _LONGEST_SHOWN else [*titles[: _LONGEST_SHOWN - 3], "…", *titles[-2:]])


def _is_guarded(cycle: Route, has_tests: Attribute[bool]) -> bool:
    return any(
        isinstance(expr, g.Conditional)
        or (isinstance(expr, g.Sequence) and any(map(has_tests, expr.items[: expr.items.index(part)])))
        for expr, part in pairwise(cycle)
    )


def _witness(inspection: Inspection, approach: Route, cycle: Route) -> tuple[str, str] | None:
    entry, call = (approach or cycle)[0], cycle[-1]
    written = (inspection.write(along(approach + cycle * turns)) for turns in (1, 2, 3))
    sentences = ["".join(pieces) for pieces in written if pieces]
    if isinstance(call, g.Call) and call.on_loop is g.OnLoop.FAIL:
        for text in sentences:
            if outcome(inspection.matcher(entry, FULLMATCH), text).verdict is Verdict.NO_MATCH:
                return "; such a call fails, so fullmatch rejects the witness, which the rules describe", text
        return None
    if reaching := inspection.write(along(approach + cycle, EMPTY, complete=False)):
        sentences += [reaching[0] + ending for ending in ("!", "a", "\0", "")]
    for setup, text in inspection.affordable(product([SEARCH, FULLMATCH], sentences)):
        if outcome(inspection.matcher(entry, setup), text).verdict is Verdict.LOOPS:
            return f"; {setup.method} raises InfiniteRecursionError on the witness", text
    return None


def _fix(inspection: Inspection, head: int, knot: set[int], entry: Expr, witness: str | None) -> str:
    rewritten, span = as_loop(inspection, head, knot), inspection.graph.rules[head].body.span
    if rewritten and (
        witness is None
        or any(inspection.mends(entry, setup, span, rewritten, witness) for setup in (SEARCH, FULLMATCH))
    ):
        return f"write {inspection.title(head)} as a loop: `{rewritten}`"
    return "match something before the call, or write the rule as a loop: `A = A x | b` becomes `A = b (?:x)*`"


def endless_recursion(inspection: Inspection) -> Iterator[Finding]:
    """Blames the cycles that have no way out, not the rules that merely need them."""
    rules = inspection.graph.rules
    endless = inspection.analysis.endless(in_tests=False)
    needed = {group: _endless_calls(rule.body, endless) for group, rule in rules.items()}
    for knot in components({group: [call.group for call in calls] for group, calls in needed.items()}):
        head, members = min(knot), set(knot)
        call = next((call for call in needed[head] if call.group in members), None)
        if call and rules[head].body in inspection.routes:
            how = (
                "calls itself again" if len(knot) == 1 else f"leads back to it, here by {inspection.title(call.group)}"
            )
            yield Finding(
                "endless-recursion",
                f"{inspection.title(head)} can never match: every way through it {how}",
                call.span,
                "give the recursion an end: make the call optional, or add an alternative that has no call",
            )


def _endless_calls(body: Expr, endless: set[Expr]) -> list[g.Call]:
    pending, found = [body], []
    while pending:
        expr = pending.pop()
        if expr in endless:
            found += [expr] if isinstance(expr, g.Call) else []
            pending += reversed(expr.children)
    return found
