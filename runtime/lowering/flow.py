"""Lowering of sequences, choices and repeats."""

from contextlib import nullcontext

from nestex.grammar.characters.charset import ANY, ANY_OR_EDGE, CharSet
from nestex.grammar.walk import Walk
from nestex.runtime import program as i
from nestex.runtime.lowering.assembler import HEIGHT, POPPED, POSITION, PROBE, TOP, constant, held
from nestex.runtime.lowering.context import Context
from nestex.runtime.lowering.leaves import string
from nestex.runtime.program import Source, Value
from nestex.translator import graph as g
from nestex.translator import plan as p

_AS_IS = nullcontext()
_UNROLLED = 8  # mandatory characters of a run that are tested one by one
_HEAVIEST = 1 << 20


def sequence(code: Context, expr: g.Sequence) -> Walk[None]:
    for item in reversed(expr.items) if code.backward else expr.items:
        yield code.lower(item)


def dispatch(code: Context, expr: p.Dispatch) -> Walk[None]:
    if not expr.options:
        code.observe(i.Event.TRY, g.Choice((), span=expr.span))
        code.emit(i.Fail(), expects=expr)
        return
    ways, done = [code.label() for _ in expr.options], code.label()
    for option, way, known in zip(expr.options, ways, code.decide(expr.decision, ways, expr), strict=True):
        code.place(way, known)
        with code.limiting_verbs(then=len(ways) > 1, others=False) if code.needs.actions else _AS_IS:
            yield code.lower(option)
        code.emit(i.Jump(done))
    code.place(done)


def atomic(code: Context, expr: g.Atomic) -> Walk[None]:
    # A SKIP looks for its MARK among the places that can be backtracked to.
    with code.restoring([code.register("mark", name) for name in code.needs.marks]):
        code.emit(i.Push(HEIGHT))
        with code.closed_by(i.Cut(POPPED)):
            yield code.lower(expr.body)


def only_before(code: Context, expr: p.OnlyBefore) -> Walk[None]:
    inside, done = code.label(), code.label()
    code.switch([(expr.chars, inside)], done)
    code.place(inside, expr.chars)
    yield code.lower(expr.body)
    code.place(done)


def run(code: Context, expr: p.Run) -> None:
    code.weight += code.repeats * min(_HEAVIEST, expr.max or expr.min)
    required = expr.min
    optional = None if expr.max is None else expr.max - required
    if 0 < required <= _UNROLLED:
        string(code, (expr.chars,) * required, expr.element)
        required = 0
    elif required and expr.retreat:
        code.emit(i.Run(expr.chars, required, required, code.backward))
        required = 0
    if optional == 0 and not required:
        return
    if expr.retreat:
        code.emit(i.Push(POSITION))
    code.emit(i.Run(expr.chars, required, None if optional is None else optional + required, code.backward))
    expect_more(code, expr)
    if expr.retreat:
        _give_back(code, expr)


def expect_more(code: Context, expr: p.Run) -> None:
    """Report the failure that ended the run."""
    if code.silent:
        return
    done = code.label()
    code.emit(i.Branch(POSITION, "!=", PROBE, done), i.Choice(done))
    code.emit(i.Fail(), expects=expr.element)
    code.place(done)


def _give_back(code: Context, expr: p.Run) -> None:
    """With the run's lowest end on the stack, keep one choice that stands for all the shorter runs."""
    keep, done = code.label(), code.label()
    with code.aside() as shorter:
        code.emit(i.Seek(Value(Source.POSITION, 1 if code.backward else -1)), i.Branch(TOP, "==", POSITION, done))
        if not expr.chars <= expr.retreat:
            code.switch([(expr.retreat, keep)], hopeless := code.label())
            code.place(hopeless)
            code.emit(i.Jump(shorter, counted=True, light=True))
        else:
            code.emit(i.Jump(keep))
    code.emit(i.Branch(TOP, "==", POSITION, done))
    code.place(keep)
    code.emit(i.Choice(shorter))
    code.place(done)
    code.emit(i.Drop())


def from_behind(code: Context, expr: p.FromBehind) -> Walk[None]:
    code.weight += code.repeats * min(_HEAVIEST, expr.max or expr.min)
    if expr.min == expr.max:
        code.emit(i.Run(ANY, expr.min, expr.min, backward=True))
        yield code.lower(expr.body)
        return
    code.emit(i.Push(POSITION))
    code.backward = True
    if expr.nearest_first:
        step = g.Repeat(g.Chars(ANY), expr.min, expr.max, greedy=False, span=expr.span)
        yield loop(code, p.Loop(step.body, p.EMPTY, step, expr.min, expr.max, checks_empty=False, span=expr.span))
    else:
        run(code, p.Run(ANY, expr.min, expr.max, g.Chars(ANY), span=expr.span))
    code.backward = False
    with code.holding(i.Drop()):
        yield code.lower(expr.body)
    code.emit(i.Branch(POPPED, "!=", POSITION, code.failure()))


def loop(code: Context, expr: p.Loop) -> Walk[None]:
    outer = code.repeats
    code.repeats = min(_HEAVIEST, outer * max(1, expr.max or expr.min))
    yield _plain_loop(code, expr) if expr.plain else _counted_loop(code, expr)
    code.repeats = outer


def _decide(code: Context, expr: p.Loop, enter: int, leave: int) -> CharSet:
    """Returns what is known of the next character on entering."""
    ways = [enter, leave] if expr.repeat.greedy else [leave, enter]
    return code.decide(expr.decision, ways, expr)[ways.index(enter)]


def _plain_loop(code: Context, expr: p.Loop) -> Walk[None]:
    head, enter, body, leave = (code.label() for _ in range(4))
    if expr.min:
        code.emit(i.Jump(body))
    if expr.max != expr.min:
        code.place(head)
        if expr.skip:
            code.emit(i.Run(expr.skip, 0, None))
        known = _decide(code, expr, enter, leave)
        code.place(enter, known)
        yield code.lower(expr.separator)
    else:
        code.place(head)
        code.place(enter)
    code.place(body, ANY_OR_EDGE if expr.min else code.known)
    yield _iteration(code, expr, empty=leave)
    if expr.commits:
        code.emit(i.Cut(TOP))
    if expr.max is None:
        code.emit(i.Jump(head, counted=True))
    code.place(leave)


def _counted_loop(code: Context, expr: p.Loop) -> Walk[None]:
    head, enter, leave = code.label(), code.label(), code.label()
    advance: i.Instruction
    if expr.repeat.shared_counter:
        counter = code.register("counter", expr.repeat)
        count, advance, closer = held(counter), i.Set(counter, held(counter, 1)), []
        if not expr.repeat.recounts:
            code.emit(i.Branch(held(code.register("call")), "<", constant(0), reset := code.label()))
            code.emit(i.Branch(count, ">=", constant(0), head))
            code.place(reset)
        code.emit(i.Set(counter, constant(0)))
    else:
        count, advance, closer = TOP, i.Push(Value(Source.POPPED, 1)), [i.Drop()]
        code.emit(i.Push(constant(0)))
    code.place(head)
    # With no upper bound, counting stops at the lower one, so that later iterations are all alike.
    counted = enter if expr.max is not None else code.label()
    if expr.min:
        code.emit(i.Branch(count, "<", constant(expr.min), counted))
    if expr.max == expr.min:
        code.emit(i.Jump(leave))
    else:
        if expr.max is not None:
            code.emit(i.Branch(count, ">=", constant(expr.max), leave))
        _decide(code, expr, enter, leave)
    with code.aside() as empty:
        code.emit(i.Branch(count, ">=", constant(expr.min), leave), i.Jump(head, counted=True))
    code.place(counted)
    code.emit(advance)
    if counted != enter:
        code.place(enter)
    outer = code.lost_counters
    code.lost_counters = [*outer, count.register] if expr.repeat.recounts else outer
    with code.holding(*closer):
        yield _iteration(code, expr, empty)
    code.lost_counters = outer
    code.emit(i.Jump(head, counted=True))
    code.place(leave)
    code.emit(*closer)


def _iteration(code: Context, expr: p.Loop, empty: int) -> Walk[None]:
    """The body; if the loop checks, an iteration that changed nothing goes on at `empty`."""
    if not expr.checks_empty:
        yield code.lower(expr.body)
        return
    pushes = [i.Push(POSITION, i.Use.PROGRESS)]
    for group in expr.watched:
        use = i.Use.PROGRESS if group in code.needs.only_watched else None
        pushes += (i.Push(held(2 * group + side), use) for side in (0, 1))
    code.emit(*pushes)
    state = [push.value for push in pushes]
    with code.holding(*(i.Drop() for _ in state)):
        yield code.lower(expr.body)
    changed = [code.label() for _ in state]
    code.emit(*(i.Branch(POPPED, "!=", value, label) for value, label in zip(state[::-1], changed, strict=True)))
    code.emit(i.Jump(empty))
    for label in changed[:-1]:
        code.place(label)
        code.emit(i.Drop())
    code.place(changed[-1])
