"""Repeats whose body can match nothing. Engines differ in whether such an iteration ends the loop."""

from enum import Enum, auto

from nestex.grammar import syntax as s
from nestex.grammar.traits import Counters, EmptyLoops
from nestex.grammar.walk import run
from nestex.tools.translate.orders import Orders
from nestex.tools.translate.respell.job import Job
from nestex.translator import graph as g

_BY_POSITION = {EmptyLoops.OPEN_ENDED, EmptyLoops.ANY}
_MOST_COPIES = 32


class Form(Enum):
    COUNTED = auto()  # a quantifier
    UNROLLED = auto()  # nested copies, which no empty iteration cuts short
    CHECKED = auto()  # nested copies, each of which first tests that the one before has consumed


def loop_forms(job: Job) -> dict[s.Node, Form]:
    """The repeats that cannot stay a quantifier."""
    forms: dict[s.Node, Form] = {}
    orders = Orders(job.analysis)
    for node in job.syntax:
        if isinstance(node, s.Repeat) and isinstance(loop := job.built(g.Repeat, node), g.Repeat):
            form = _form(job, node, loop, orders)
            if form is not Form.COUNTED:
                forms[node] = form
    return forms


def _form(job: Job, node: s.Repeat, loop: g.Repeat, orders: Orders) -> Form:
    source, target = job.source.empty_loops, job.target.empty_loops
    if job.source.counters is not Counters.PER_CALL and any(
        isinstance(expr, g.Call) and expr.group in job.analysis.recursive for expr in g.descend(loop)
    ):
        job.refuse(f"this repeat, for in {job.source.name} {job.source.counters.value}", node.quantifier)
    if source is target or loop.max == 1 or not job.analysis.nullable(loop.body):
        return Form.COUNTED
    why = job.contrast("empty_loops")
    keeps = job.target_keeps or any(isinstance(expr, g.Call) and expr.keeps for expr in job.nodes)
    inside = job.analysis.reached(loop) if keeps else list(g.descend(loop))
    steers = any(isinstance(expr, g.Capture) and expr.group in job.read for expr in inside)
    if steers and ({source, target} != _BY_POSITION or loop.max is not None):
        job.refuse(f"this repeat, which can capture without consuming: {why}", node.quantifier)
    if loop.max is None or loop.max == loop.min or run(orders.empty_is_last(loop.body)):
        return Form.COUNTED
    if loop.max > _MOST_COPIES or (loop.watched and orders.captures_when_empty(loop.body)):
        job.refuse(f"this repeat, whose body may match nothing before it tries more: {why}", node.quantifier)
    if not loop.stops_on_empty:
        return Form.UNROLLED
    if job.target_keeps and any(isinstance(expr, g.Call) and expr.group in job.analysis.recursive for expr in inside):
        job.refuse(f"this repeat, whose body may match nothing before it recurses: {why}", node.quantifier)
    return Form.CHECKED
