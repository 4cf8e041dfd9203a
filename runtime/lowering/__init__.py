"""From a plan to a program."""

from nestex.grammar.characters.charset import ANY
from nestex.grammar.walk import run
from nestex.runtime import program as i
from nestex.runtime.lowering import assertions, flow, groups, leaves, partial
from nestex.runtime.lowering.assembler import POSITION
from nestex.runtime.lowering.context import Context, Handler
from nestex.runtime.program import Source, Value
from nestex.translator import graph as g
from nestex.translator import plan as p

HANDLERS: dict[type[g.Expr], Handler] = {
    g.Text: leaves.text,
    g.Chars: leaves.chars,
    g.Anchor: leaves.anchor,
    g.Sequence: flow.sequence,
    g.Atomic: flow.atomic,
    p.Dispatch: flow.dispatch,
    p.Loop: flow.loop,
    p.Run: flow.run,
    p.OnlyBefore: flow.only_before,
    p.FromBehind: flow.from_behind,
    g.Capture: groups.capture,
    g.Balance: groups.balance,
    g.Backref: groups.backref,
    p.RanOut: partial.ran_out,
    p.Unless: lambda code, expr: None,  # its choice's decision has taken it in
    p.Words: lambda code, expr: code.emit(i.Words(expr.words, expr.fold)),
    p.Scope: groups.scope,
    p.Frame: groups.frame,
    p.Invoke: groups.invoke,
    g.Look: assertions.look,
    g.Conditional: assertions.conditional,
    g.IsSet: assertions.condition,
    g.InCall: assertions.condition,
    g.Verb: assertions.verb,
    g.Absent: assertions.absent,
}
_FEW = 4  # characters in a set of a prefix that is worth looking for as a whole
_LAST = Value(Source.LAST)


def lower(plan: p.Plan) -> i.Program:
    return assemble(Context(plan, HANDLERS))


def assemble(code: Context) -> i.Program:
    plan = code.plan
    if plan.required != ANY and not plan.anchored:
        code.emit(i.Branch(_LAST, "==", POSITION, code.search), i.Run(~plan.required, 0, None))
        with code.aside() as absent:
            code.emit(i.Halt(i.Outcome.NO_MATCH))
        code.emit(i.Branch(Value(Source.END), "==", POSITION, absent), i.Seek(Value(Source.START)))
    code.place(code.search)
    if plan.starts != ANY and not plan.anchored:
        code.emit(i.Branch(_LAST, "<", Value(Source.POSITION, 1), attempt := code.label()))
        telling = sum(len(chars) <= _FEW for chars in plan.prefix) > 1
        code.emit(i.Find(plan.prefix) if telling else i.Run(~plan.starts, 0, None))
        code.place(attempt)
    code.emit(i.Attempt(), *code.observation(i.Event.ATTEMPT, plan.graph.start))
    with code.accepting():
        run(code.lower(plan.routines[0].body))
    if plan.goal.whole:
        run(code.lower(g.Anchor(g.Position.TEXT_END)))
    code.emit(i.Halt(i.Outcome.MATCH))
    _retry(code)
    while code.pending:
        number, code.silent, code.guided = key = code.pending.pop()
        routine = plan.routines[number]
        code.backward, code.span = routine.backward, routine.body.span
        code.place(code.routines[key])
        with code.accepting():
            run(code.lower(routine.body))
        code.emit(i.Return(code.routines[key]))
    return code.finish(code.retry, code.weight * code.call_repeats)


def _retry(code: Context) -> None:
    """What follows a failed attempt."""
    code.place(code.retry)
    give_up = code.label()
    if not code.plan.anchored:
        code.emit(i.Branch(_LAST, "==", POSITION, give_up))
        if code.plan.subsumed:
            code.emit(i.Run(code.plan.subsumed, 0, None), i.Branch(Value(Source.START), "<", POSITION, code.search))
        code.emit(i.Seek(Value(Source.POSITION, 1)), i.Jump(code.search))
    code.place(give_up)
    code.emit(i.Halt(i.Outcome.NO_MATCH))
