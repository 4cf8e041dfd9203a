"""Lowering of lookaround, conditionals, verbs and the absent operator."""

from nestex.grammar.characters.charset import ANY, ANY_OR_EDGE, CharSet
from nestex.grammar.walk import Walk
from nestex.runtime import program as i
from nestex.runtime.lowering.assembler import HEIGHT, POPPED, POSITION, constant, held
from nestex.runtime.lowering.context import Context
from nestex.runtime.lowering.groups import jump_if
from nestex.runtime.program import Source, Value
from nestex.translator import graph as g
from nestex.translator import plan as p


def _single_test(look: g.Look) -> CharSet | None:
    """The neighbouring characters for which a lookaround of one character holds."""
    chars = p.one_character(look.body.body if isinstance(look.body, p.FromBehind) else look.body)
    return ANY_OR_EDGE - chars if chars is not None and look.negated else chars


def _up_to_accept(code: Context, body: g.Expr) -> Walk[None]:
    """An ACCEPT inside ends this body, and leaves the choices of the call around it alone."""
    registers = [code.register("accept")] if g.Action.ACCEPT in code.needs.actions else []
    with code.restoring(registers), code.accepting():
        code.emit(*(i.Set(register, constant(-1)) for register in registers))
        yield code.lower(body)


def _inside(code: Context, look: g.Look) -> Walk[None]:
    """A lookaround fails as a whole: what failed inside it is not what the text lacks."""
    outer = code.backward, code.silent
    code.backward, code.silent = look.behind is g.Behind.BACKWARDS, True
    marks = [code.register("mark", name) for name in code.needs.marks]
    with code.restoring(marks), code.limiting_verbs(then=True, others=look.fenced):
        yield _up_to_accept(code, look.body)
    code.backward, code.silent = outer


def _unless_matches(code: Context, look: g.Look, unmatched: int) -> Walk[None]:
    """Go on here if the body matches and at `unmatched` if not, either way at the same position."""
    with code.aside() as failed:
        code.emit(i.Drop(), i.Drop(), i.Jump(unmatched))
    code.emit(i.Push(POSITION), i.Push(HEIGHT))
    code.choice(failed, look)
    yield _inside(code, look)
    code.emit(i.Cut(POPPED), i.Seek(POPPED))


def look(code: Context, expr: g.Look) -> Walk[None]:
    chars = _single_test(expr)
    if chars is not None and not code.needs.reach:
        code.peek(chars, expr, backward=expr.behind is not None)
    elif expr.negated:
        yield _unless_matches(code, expr, passed := code.label())
        code.emit(i.Fail(), expects=expr)
        code.place(passed)
    elif expr.atomic and not code.silent:
        yield _unless_matches(code, expr, code.failure(expr))
    else:
        if not code.silent:
            code.choice(code.failure(expr), expr)
        code.emit(i.Push(POSITION), *([i.Push(HEIGHT)] if expr.atomic else []))
        yield _inside(code, expr)
        code.emit(*([i.Cut(POPPED)] if expr.atomic else []), i.Seek(POPPED))


def conditional(code: Context, expr: g.Conditional) -> Walk[None]:
    test = expr.test.body if isinstance(expr.test, p.OnlyBefore) else expr.test
    other, done = code.label(), code.label()
    if isinstance(test, g.Look):
        yield _unless_matches(code, test, other)
        first, second = (expr.no, expr.yes) if test.negated else (expr.yes, expr.no)
    else:
        assert isinstance(test, g.IsSet | g.InCall)
        jump_if(code, test, other)
        first, second = expr.no, expr.yes
    yield code.lower(first)
    code.emit(i.Jump(done))
    code.place(other)
    yield code.lower(second)
    code.place(done)


def condition(code: Context, expr: g.IsSet | g.InCall) -> None:
    jump_if(code, expr, holds := code.label())
    code.emit(i.Fail(), expects=expr)
    code.place(holds)


def verb(code: Context, expr: g.Verb) -> None:
    match expr.action:
        case g.Action.KEEP:
            code.emit(i.Set(0, POSITION))
        case g.Action.ACCEPT:
            code.accept()
        case g.Action.LAST_START:
            code.emit(i.Final())
        case g.Action.MARK:
            if expr.name in code.needs.marks:
                code.emit(i.Set(code.register("mark", expr.name), POSITION))
        case _:
            with code.aside() as backtracked:
                _abandon(code, expr)
            code.choice(backtracked, expr)


def _abandon(code: Context, expr: g.Verb) -> None:
    skips = expr.action is g.Action.SKIP
    if skips and expr.name:
        mark = held(code.register("mark", expr.name))
        code.emit(i.Branch(mark, "<", constant(0), code.failure()), i.Seek(mark))
    for limit in ["then", "fence"] if expr.action is g.Action.THEN else ["fence"]:
        height = held(code.register(limit))
        code.emit(i.Branch(height, "<", constant(0), unlimited := code.label()), i.Cut(height), i.Fail())
        code.place(unlimited)
    if expr.action is g.Action.COMMIT:
        code.emit(i.Final())
    if skips:
        code.emit(i.Branch(Value(Source.START), "<", POSITION, code.search))
    code.emit(i.Cut(constant(0)), i.Fail())


def absent(code: Context, expr: g.Absent) -> Walk[None]:
    """At each position, every match of the body that ends within the limit lowers the limit to just before its end."""
    limit, found, silent = code.register("limit", expr), code.register("found"), code.silent
    matched, clear, done = code.label(), code.label(), code.label()
    with code.restoring([limit]):
        code.emit(i.Set(limit, Value(Source.END)))
        examine = code.here()
        # A match is left by failing, which undoes its captures.
        for target in matched, clear:
            code.emit(i.Push(HEIGHT))
            code.choice(target, expr)
        code.silent = True
        with code.limiting_verbs(then=True, others=True):
            yield _up_to_accept(code, expr.body)
        code.silent = silent
        code.emit(i.Branch(held(limit), "<", POSITION, code.failure()))
        code.emit(i.Set(found, POSITION, undoable=False), i.Cut(POPPED), i.Fail())
        code.place(matched)
        code.emit(i.Drop(), i.Branch(held(found), "==", POSITION, code.failure(expr)))
        code.emit(i.Set(limit, held(found, -1)), i.Jump(examine, counted=True))
        code.place(clear)
        code.emit(i.Drop(), i.Cut(POPPED), i.Branch(held(limit), "==", POSITION, done))
        code.choice(done, expr)
        code.emit(i.String((ANY,)), i.Jump(examine, counted=True))
        code.place(done)
