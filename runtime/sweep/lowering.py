"""A plan as a program that a sweep can read. It gives the same answers as the ordinary one.

A run keeps a choice for each place where it may end, so nothing steps back. What keeps only its first match stands
between `Apart` and `Rejoin`: only the machine knows which match that is. Such a part `nests` if it is an atomic group
that may recurse. There is no search; the caller picks starts.
"""

from dataclasses import replace
from typing import NamedTuple

from nestex.grammar.characters.charset import CharSet
from nestex.grammar.walk import Walk
from nestex.runtime import program as i
from nestex.runtime.lowering import HANDLERS, assemble, flow
from nestex.runtime.lowering.assembler import TOP, constant
from nestex.runtime.lowering.context import Context, Handler
from nestex.runtime.lowering.leaves import string
from nestex.translator import graph as g
from nestex.translator import plan as p
from nestex.translator.analysis import fixed_point, on_cycles


class Sweepable(NamedTuple):
    program: i.Program
    steering: tuple[int, ...]  # the registers that can change what matches
    by_text: frozenset[int]  # the first register of each group of which only the text matters
    relative: frozenset[int]  # the registers of the groups that are only watched
    starts: CharSet
    anchored: bool
    reads_origin: bool
    nests: bool


@g.node
class _Rejoined(g.Expr):
    body: g.Expr


def lower_sweepable(plan: p.Plan) -> Sweepable:
    calls = {number: p.invoked(routine.body) for number, routine in plan.routines.items()}
    recursive = on_cycles(calls)
    recurses = fixed_point(calls, False, lambda n, known: n in recursive or any(known[callee] for callee in calls[n]))

    def apart(code: Context, expr: g.Atomic | g.Look) -> Walk[None]:
        return _apart(code, expr, isinstance(expr, g.Atomic) and any(map(recurses.get, p.invoked(expr))))

    own: dict[type[g.Expr], Handler] = {
        p.Run: _run,
        g.Atomic: apart,
        g.Look: apart,
        g.Conditional: _conditional,
        _Rejoined: _rejoined,
    }
    own[p.Tally] = lambda code, expr: code.emit(i.Tally(expr.step))
    code = Context(replace(plan, anchored=True), HANDLERS | own)
    program = assemble(code)
    nodes = list(g.descend(*(routine.body for routine in plan.routines.values())))
    watched = {group for expr in nodes if isinstance(expr, p.Loop) for group in expr.watched}
    groups = [2 * group + side for group in sorted(plan.needs.read) for side in (0, 1)]
    return Sweepable(
        program,
        (*groups, *code.registers_for("call", "counter", "span", *["level"] * plan.needs.limits_depth)),
        frozenset(2 * group for group in plan.needs.read - watched),
        frozenset(2 * group + side for group in plan.needs.only_watched for side in (0, 1)),
        plan.starts,
        plan.anchored,
        any(isinstance(expr, g.Anchor) and expr.position is g.Position.SEARCH_START for expr in nodes),
        any(isinstance(line, i.Apart) and line.nests for line in program.code),
    )


def _apart(code: Context, expr: g.Atomic | g.Look, nests: bool) -> Walk[None]:
    apart = isinstance(expr, g.Atomic) or (expr.atomic and p.one_character(expr.body) is None)
    code.emit(*[i.Apart(nests)] * apart)
    yield HANDLERS[type(expr)](code, expr)
    code.emit(*[i.Rejoin(nests)] * apart)


def _conditional(code: Context, expr: g.Conditional) -> Walk[None]:
    if isinstance(expr.test, g.Look | p.OnlyBefore):
        code.emit(i.Apart())
        expr = replace(expr, yes=_Rejoined(expr.yes), no=_Rejoined(expr.no))
    yield HANDLERS[g.Conditional](code, expr)


def _rejoined(code: Context, expr: _Rejoined) -> Walk[None]:
    code.emit(i.Rejoin())
    yield code.lower(expr.body)


def _run(code: Context, expr: p.Run) -> None:
    if code.backward:
        flow.run(code, expr)
        return
    counts = expr.min > 1 or expr.max is not None
    head, keep, take, counted, ended, done = (code.label() for _ in range(6))
    if counts:
        code.emit(i.Push(constant(0)))
    elif expr.min:
        string(code, (expr.chars,), expr.element)
    code.place(head)
    if counts:
        code.emit(i.Branch(TOP, "<", constant(expr.min), take))
        code.emit(*([] if expr.max is None else [i.Branch(TOP, ">=", constant(expr.max), done)]))
    else:
        code.emit(i.Run(expr.chars - expr.retreat, 0, None))
    code.switch([(expr.chars & expr.retreat, keep), (expr.chars - expr.retreat, take)], ended)
    code.place(keep)
    code.emit(i.Choice(done))
    code.place(take)
    string(code, (expr.chars,), expr.element)
    if counts:
        code.emit(i.Branch(TOP, ">=", constant(expr.max or expr.min), counted), i.Push(i.Value(i.Source.POPPED, 1)))
    code.place(counted)
    code.emit(i.Jump(head, counted=True))
    code.place(ended)
    flow.expect_more(code, expr)
    code.place(done)
    code.emit(*[i.Drop()] * counts)
