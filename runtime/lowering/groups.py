"""Lowering of captures, of what reads them, and of calls."""

from nestex.grammar.walk import Walk
from nestex.runtime import program as i
from nestex.runtime.lowering.assembler import LOG_SIZE, POPPED, POSITION, constant, held
from nestex.runtime.lowering.context import Context
from nestex.runtime.program import Source, Value
from nestex.translator import graph as g
from nestex.translator import plan as p

UNSET = constant(-1)


def _logged(register: int, word: int) -> Value:
    return Value(Source.LOGGED, word, register)


def _registers(code: Context, group: int) -> list[int]:
    history = [code.register("history", group)] if group in code.needs.stacked else []
    return [2 * group, 2 * group + 1, *history]


def _close(code: Context, group: int) -> list[i.Instruction]:
    if group not in code.needs.stacked:
        last = [i.Set(2 * code.plan.graph.groups + 2, constant(group))] if code.tells_last_group else []
        return [i.Close(2 * group), *last]
    history, level = code.register("history", group), held(code.register("level"))
    return [i.Close(2 * group), i.Push(held(history)), i.Set(history, LOG_SIZE), i.Log(level, 2 * group)]


def _limit_depth(code: Context, expr: g.Capture | p.Frame) -> None:
    if expr.max_depth is not None and code.needs.limits_depth:  # levels count downwards from -1
        failure = code.failure(g.Call(0, max_depth=expr.max_depth, span=expr.span))
        code.emit(i.Branch(held(code.register("level")), "<", constant(-expr.max_depth), failure))


def capture(code: Context, expr: g.Capture) -> Walk[None]:
    _limit_depth(code, expr)
    if expr.clears and expr.group in code.needs.read:
        code.emit(i.Set(2 * expr.group, UNSET), i.Set(2 * expr.group + 1, UNSET))
    level = [code.register("level")] if expr.deepens and code.needs.levels else []
    with code.restoring(level):
        code.emit(*(i.Set(register, held(register, -1)) for register in level))
        use = i.Use.PROGRESS if expr.group in code.needs.only_watched else i.Use.CAPTURE
        code.emit(i.Push(POSITION, use if expr.group in code.needs.read else None))
        with code.closed_by(*_close(code, expr.group), *code.observation(i.Event.CAPTURE, expr)):
            yield code.lower(expr.body)


def scope(code: Context, expr: p.Scope) -> Walk[None]:
    closer: list[i.Instruction] = []
    if code.plan.goal.purpose is p.Purpose.RECORD:
        code.emit(i.Push(LOG_SIZE), i.Push(POSITION))
        closer = [i.Log(constant(expr.group))]
    elif not code.silent:
        code.emit(i.Push(Value(Source.POSITION, i.scope_mark(expr.group))))
        closer = [i.Drop()]
    with code.closed_by(*closer):
        yield code.lower(expr.body)


def balance(code: Context, expr: g.Balance) -> Walk[None]:
    records = code.plan.goal.purpose is p.Purpose.RECORD
    popped, history, between = 2 * expr.popped, code.register("history", expr.popped), code.register("span", count=2)
    code.emit(i.Push(POSITION))
    with code.closed_by(i.Close(between)):
        yield code.lower(expr.body)
    code.observe(i.Event.TRY, expr)
    code.emit(i.Branch(held(history), "<", constant(0), code.failure(expr)))
    # The later start and the earlier end bound the text between two spans, or their overlap.
    for side, keeps in enumerate([(between, popped), (popped + 1, between + 1)]):
        code.emit(i.Branch(held(keeps[0]), ">=", held(keeps[1]), kept := code.label()))
        code.emit(i.Set(between + side, held(popped + side)))
        code.place(kept)
    if records:
        code.emit(i.Push(LOG_SIZE), i.Log(constant(i.POPPED_TAG + expr.popped), popped))
    code.emit(i.Set(history, _logged(history, i.LINK)), i.Set(popped, UNSET), i.Set(popped + 1, UNSET))
    code.emit(i.Branch(held(history), "<", constant(0), emptied := code.label()))
    code.emit(i.Set(popped, _logged(history, i.START)), i.Set(popped + 1, _logged(history, i.END)))
    code.place(emptied)
    if expr.group is not None:
        code.emit(i.Push(POSITION), i.Push(held(between)), i.Seek(held(between + 1)))
        code.emit(*_close(code, expr.group), i.Seek(POPPED))
        if records:
            code.emit(i.Push(LOG_SIZE), i.Log(constant(expr.group), 2 * expr.group))
    code.observe(i.Event.CAPTURE, expr)


def _find_at_level(code: Context, group: int, level: int, found: int) -> None:
    """Go to `found` with the cursor on the latest such capture, or go on if there is none."""
    cursor, tag, none = code.register("cursor"), code.register("tag"), code.label()
    code.emit(i.Set(cursor, held(code.register("history", group)), undoable=False))
    search = code.here()
    code.emit(i.Branch(held(cursor), "<", constant(0), none), i.Set(tag, _logged(cursor, i.TAG), undoable=False))
    code.emit(i.Branch(held(tag, level), "==", held(code.register("level")), found))  # levels count downwards
    code.emit(i.Set(cursor, _logged(cursor, i.LINK), undoable=False), i.Jump(search, counted=True))
    code.place(none)


def backref(code: Context, expr: g.Backref) -> None:
    if expr.level is None and len(expr.groups) == 1:
        code.emit(i.Same(2 * expr.groups[0], expr.folding, code.backward), expects=expr)
    else:
        code.emit(i.Same(referred(code, expr), expr.folding, code.backward), expects=expr)


def referred(code: Context, expr: g.Backref) -> int:
    """Copy the span that a reference reads into two scratch registers, or fail."""
    span, found = code.register("span", count=2), code.label()
    for group in expr.groups:
        if expr.level is None:
            code.emit(*(i.Set(span + side, held(2 * group + side), undoable=False) for side in (0, 1)))
            code.emit(i.Branch(held(span), ">=", constant(0), found))
        else:
            _find_at_level(code, group, expr.level, found)
    code.emit(i.Fail(), expects=expr)
    code.place(found)
    if expr.level is not None:
        cursor = code.register("cursor")
        code.emit(i.Set(span, _logged(cursor, i.START), False), i.Set(span + 1, _logged(cursor, i.END), False))
    return span


def jump_if(code: Context, test: g.IsSet | g.InCall, holds: int) -> None:
    if isinstance(test, g.InCall):
        current = held(code.register("call"))
        code.emit(*(i.Branch(current, "==", constant(group), holds) for group in test.groups))
        if not test.groups:
            code.emit(i.Branch(current, ">=", constant(0), holds))
        return
    for group in test.groups:
        if test.level is None:
            code.emit(i.Branch(held(2 * group), ">=", constant(0), holds))
        else:
            _find_at_level(code, group, test.level, holds)


def invoke(code: Context, expr: p.Invoke) -> None:
    key = expr.routine, code.silent, code.guided
    if key not in code.routines:
        code.routines[key] = code.label()
        code.pending.append(key)
    code.emit(i.Call(code.routines[key]))
    code.call_repeats = max(code.call_repeats, code.repeats)


def frame(code: Context, expr: p.Frame) -> Walk[None]:
    _limit_depth(code, expr)
    call = expr.call
    changes = {register: UNSET for group in expr.cleared for register in _registers(code, group)}
    own: dict[int, Value] = {}
    if code.needs.levels:
        own[code.register("level")] = held(code.register("level"), -1)
    if call and code.needs.current_call:
        own[code.register("call")] = constant(call.group)
    if call and g.Action.ACCEPT in code.needs.actions:
        own[code.register("accept")] = Value(Source.HEIGHT) if call.fenced else UNSET
    if call:
        code.observe(i.Event.CALL, call)
    if call and expr.guarded:
        own |= _guard(code, call)
    saved = [register for group in expr.saved for register in _registers(code, group)]
    fenced = bool(call and call.fenced)
    with code.restoring([*saved, *own]):
        code.emit(*(i.Set(register, value) for register, value in (changes | own).items()))
        with code.limiting_verbs(then=fenced, others=fenced):
            yield code.lower(expr.body)
        if call:
            code.observe(i.Event.RETURN, call)
    if call and code.lost_counters:
        code.emit(i.Branch(held(code.register("call")), "<", constant(0), outermost := code.label()))
        code.emit(*(i.Set(counter, constant(0)) for counter in code.lost_counters))
        code.place(outermost)
    if call and saved:
        code.observe(i.Event.RESTORE, call)


def _guard(code: Context, call: g.Call) -> dict[int, Value]:
    """Stop a call that has made no progress. Returns the registers that tell the calls inside it."""
    state = {code.register("entered", call.group): POSITION}
    if call.on_loop is g.OnLoop.ERROR_IF_STALLED:
        state[code.register("reach", call.group)] = Value(Source.REACH)
    progressed, outer, tests = code.label(), code.span, dict(state)
    code.span = call.span
    if call.on_loop is g.OnLoop.ERROR_IF_ENDLESS:
        # Each call open at one position must consume something after the next returns, so it claims a character.
        claimed, scratch, tests = code.register("claimed", call.group), code.register("claim"), {}
        state[claimed], entered = held(scratch), held(code.register("entered", call.group))
        code.emit(i.Set(scratch, POSITION, False), i.Branch(entered, "!=", POSITION, progressed))
        code.emit(i.Set(scratch, held(claimed, 1), False), i.Branch(Value(Source.END), ">=", held(scratch), progressed))
    code.emit(*(i.Branch(value, "!=", held(register), progressed) for register, value in tests.items()))
    name = code.plan.graph.rules[call.group].name
    blamed = f"the rule {name}" if name else f"group {call.group}" if call.group else "the pattern"
    code.emit(i.Fail() if call.on_loop is g.OnLoop.FAIL else i.Halt(i.Outcome.ENDLESS, blamed), expects=call)
    code.place(progressed)
    code.span = outer
    return state
