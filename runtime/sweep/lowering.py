"""A plan as a program that a sweep can read, and that the machine runs with a guide.

Each choice is a `Fork`, and a run has one for each place where it may end, so nothing steps back. A part with only one
match, such as a token, is left to the machine: it becomes a routine with ordinary choices, which the sweep *asks*
about. An atomic group that recurses is followed inside instead, and so is any part that has proved too slow to ask.
"""

from collections.abc import Callable, Container
from dataclasses import replace
from functools import reduce
from operator import or_
from typing import Any, NamedTuple

from nestex.grammar.characters.charset import ANY, ANY_OR_EDGE, NOTHING, CharSet
from nestex.grammar.walk import Walk
from nestex.runtime import program as i
from nestex.runtime.lowering import HANDLERS, assemble, flow, groups
from nestex.runtime.lowering.assembler import HEIGHT, POPPED, POSITION, TOP, constant
from nestex.runtime.lowering.context import Context, Handler
from nestex.runtime.lowering.leaves import string
from nestex.runtime.program import Part
from nestex.translator import graph as g
from nestex.translator import plan as p
from nestex.translator.analysis import fixed_point, on_cycles
from nestex.translator.facts.lookahead import NULLABLE, PASSES, Lookahead
from nestex.translator.graph import Expr, bottom_up

_HARMLESS = (g.Action.KEEP, g.Action.MARK)
# The traits of a node and all that it calls. A hard one depends on what was tried before, or on a history of captures.
_RECURSES, _HARD, _SETS, _READS = 1, 2, 4, 8  # the last two, a register that steers the match


class Sweepable(NamedTuple):
    program: i.Program
    entries: dict[int, int]  # for an instruction that is asked about, a copy after which the machine pauses
    hosted: frozenset[int]  # the entries that need the steering registers
    openable: dict[int, object]  # by entry, the shape of a part that could be followed inside
    steering: tuple[int, ...]  # the registers that can change what matches
    by_text: frozenset[int]  # the first register of each group of which only the text matters
    relative: frozenset[int]  # the registers of the groups that are only watched
    loose: bool  # whether more can be alive than succeeds, until the log is read
    anchored: bool
    reads_origin: bool


@g.node
class _Attempt(Expr):
    body: Expr
    starts: CharSet


@g.node
class _Silent(Expr):
    body: Expr


class _Lowering(Context):
    def __init__(self, plan: p.Plan, opened: Container[object]) -> None:
        start = p.Routine(_Attempt(plan.routines[0].body, plan.starts))
        searching = replace(plan, routines=plan.routines | {0: start}, starts=ANY, required=ANY, subsumed=NOTHING)
        super().__init__(searching, {kind: _either(kind) for kind in HANDLERS | _GUIDED})
        self.guided, self.opened, self.ahead = True, opened, Lookahead(plan)
        self.parts: dict[int, Expr] = {}  # by routine
        self._numbers: dict[object, int] = {}  # by part, and by its shape
        self._recursive = on_cycles(self.ahead.calls)
        self.read = self.needs.read
        self._find_traits(plan)
        self.read = self._read_outside_parts(plan)
        if self.read != self.needs.read:
            self._find_traits(plan)

    def emit(self, *instructions: i.Instruction, expects: Expr | None = None) -> None:
        for line in instructions:
            super().emit(i.Fork(line.target) if self.guided and type(line) is i.Choice else line, expects=expects)

    def _find_traits(self, plan: p.Plan) -> None:
        def update(number: int, routines: dict[int, int]) -> int:
            return self._traits(plan.routines[number].body, routines, {})

        self._of_routines, self._known = fixed_point(self.ahead.calls, 0, update), dict[Expr, int]()

    def traits(self, expr: Expr) -> int:
        return self._traits(expr, self._of_routines, self._known)

    def _traits(self, root: Expr, routines: dict[int, int], known: dict[Expr, int]) -> int:
        for expr in bottom_up(root, known):
            own = routines[expr.routine] if isinstance(expr, p.Invoke) else self.own_traits(expr)
            own |= _RECURSES if isinstance(expr, p.Invoke) and expr.routine in self._recursive else own
            known[expr] = reduce(or_, map(known.__getitem__, expr.children), own)
        return known[root]

    def own_traits(self, expr: Expr) -> int:
        tracks_calls = self.needs.limits_depth or self.needs.current_call
        match expr:
            case g.Verb() if expr.action not in _HARMLESS:
                return _HARD
            case p.Frame(guarded=True) | g.Balance() | g.Backref(level=int()) | g.IsSet(level=int()):
                return _HARD
            case p.RanOut(reference=g.Backref() as reference):
                return self.own_traits(reference)
            case g.Backref() | g.IsSet() if not self.read.isdisjoint(expr.groups):
                return _READS
            case g.Capture() if expr.group in self.read:
                return _SETS | _READS
            case p.Frame() if not self.read.isdisjoint(expr.cleared):
                return _SETS | _READS
            case p.Loop() if expr.repeat.shared_counter or expr.watched:
                return _SETS | _READS
            case g.InCall() | g.Capture() | p.Frame() if tracks_calls:
                return _READS
        return 0

    def called(self, expr: Expr) -> Expr:
        """What a call comes to, if it is one."""
        while isinstance(expr, p.Invoke) and expr.routine not in self._recursive:
            expr = self.plan.routines[expr.routine].body
        return expr

    def is_asked(self, expr: Expr) -> bool:
        expr = self.called(expr)
        if not (isinstance(expr, g.Atomic) or (isinstance(expr, g.Look) and expr.atomic)):
            return False
        barred = _HARD | (_RECURSES if isinstance(expr, g.Atomic) else _HARD)
        return not (self.traits(expr) & barred or (self.opened and g.shape(expr) in self.opened))

    def can_open(self, expr: Expr) -> bool:
        """What a lookahead sets would be needed before the sweep has come to it."""
        if not isinstance(expr, g.Look):
            return isinstance(expr, g.Atomic)
        return expr.atomic and not expr.behind and not self.traits(expr) & _SETS

    def _read_outside_parts(self, plan: p.Plan) -> frozenset[int]:
        """A group that is read only in asked parts, just after it was set there, need not be carried along."""
        found = set(self.needs.stacked)
        pending = [(routine.body, False, frozenset[int]()) for routine in plan.routines.values() if self.read]
        while pending:
            expr, asked, just_set = pending.pop()
            asked = asked or self.is_asked(expr)
            reader = expr.reference if isinstance(expr, p.RanOut) else expr
            found.update(set(reader.groups) - just_set if isinstance(reader, g.Backref | g.IsSet) else ())
            found.update(expr.watched if isinstance(expr, p.Loop) else ())
            if isinstance(expr, g.Look) and expr.behind is g.Behind.BACKWARDS:
                return self.read
            for child in expr.children:
                pending.append((child, asked, just_set))
                if asked and isinstance(expr, g.Sequence) and isinstance(child, g.Capture):
                    just_set |= {child.group}
        return self.read & found

    def ask(self, expr: Expr) -> Walk[None]:
        if expr not in self._numbers:
            self._numbers[expr] = self._numbers.setdefault(g.shape(expr), -1 - len(self._numbers))
        number = self._numbers[expr]
        self.plan.routines.setdefault(number, p.Routine(self.parts.setdefault(number, expr)))
        first = self.ahead.first(expr)
        sure = not self.traits(expr) & _SETS if first & PASSES else not first & NULLABLE
        chars = self.ahead.alphabet.chars(first) if sure and not self.needs.steered else ANY_OR_EDGE
        passes = bool(first & PASSES)
        if not self.silent:
            self.emit(i.Choice(usual := self.label()))
            self._call(i.Apart(Part.PROBED, 0, chars, passes), number)
            self.emit(i.Fail())
            self.place(usual)
        self._call(i.Apart(Part.ASKED, 0, chars, passes), number)
        yield from ()

    def _call(self, marker: i.Apart, routine: int) -> None:
        self.emit(marker)
        self.guided = False
        groups.invoke(self, p.Invoke(routine))
        self.guided = True


def lower_sweepable(plan: p.Plan, opened: Container[object]) -> Sweepable:
    """`opened` holds the shapes of parts that are not to be asked."""
    code = _Lowering(plan, opened)
    program, entries = _with_entries(assemble(code))
    parts = {label: code.parts[number] for (number, _, _), label in code.routines.items() if number < 0}
    asked = {pc: parts[line.target] for pc in entries.values() if isinstance(line := program.code[pc], i.Call)}
    nodes = list(g.descend(*(routine.body for routine in plan.routines.values())))
    watched = {group for expr in nodes if isinstance(expr, p.Loop) for group in expr.watched}
    read = [2 * group + side for group in sorted(code.read) for side in (0, 1)]
    return Sweepable(
        program,
        entries,
        frozenset(pc for pc, expr in asked.items() if code.traits(expr) & _READS),
        {pc: g.shape(expr) for pc, expr in asked.items() if code.can_open(expr)},
        (*read, *code.registers_for("call", "counter", "span", *["level"] * plan.needs.limits_depth)),
        frozenset([*(2 * group for group in code.read - watched), *code.registers_for("span")[:1]]),
        frozenset(2 * group + side for group in plan.needs.only_watched for side in (0, 1)),
        any(isinstance(line, i.Apart) and line.part in (Part.ATOMIC, Part.LOOK) for line in program.code),
        plan.anchored,
        any(isinstance(expr, g.Anchor) and expr.position is g.Position.SEARCH_START for expr in nodes),
    )


def _with_entries(program: i.Program) -> tuple[i.Program, dict[int, int]]:
    code, spans, copies, entries = list(program.code), list(program.spans), dict[object, int](), {}
    for pc, line in enumerate(program.code):
        marker = program.code[pc - 1]
        is_part = isinstance(marker, i.Apart) and marker.part in (Part.ASKED, Part.PROBED)
        if is_part or isinstance(line, i.Words | i.Run) or (isinstance(line, i.String) and len(line.sets) > 1):
            entries[pc] = copies.setdefault((type(line), line), len(code))
            if entries[pc] == len(code):
                code += line, i.Halt(i.Outcome.PAUSED)
                spans += [spans[pc]] * 2
    return replace(program, code=tuple(code), spans=tuple(spans)), entries


def _either(kind: type[Expr]) -> Handler:
    usual, guided = HANDLERS.get(kind), _GUIDED.get(kind)
    if usual and guided:
        return lambda code, expr: (guided if code.guided else usual)(code, expr)
    return usual or _GUIDED[kind]


def _attempt(code: _Lowering, expr: _Attempt) -> Walk[None]:
    """To skip a start is the last of its choices. Where the guide ends, the ordinary search takes over."""
    if expr.starts != ANY and code.silent and not code.plan.anchored:
        code.switch([(ANY - expr.starts, code.retry)], begins := code.label())
        code.place(begins)
    with code.aside() as unguided:
        code.emit(i.Halt(i.Outcome.PAUSED))
    code.emit(i.Branch(i.Value(i.Source.GUIDE), "==", constant(0), unguided), i.Choice(code.retry))
    yield code.lower(expr.body)


def _silent(code: _Lowering, expr: _Silent) -> Walk[None]:
    outer, code.silent = code.silent, True
    yield code.lower(expr.body)
    code.silent = outer


def _unknown(code: _Lowering, expr: Expr) -> Walk[None] | None:
    code.emit(i.Apart(Part.UNKNOWN))
    return HANDLERS[type(expr)](code, expr)


def _unless_hard(code: _Lowering, expr: Expr) -> Walk[None] | None:
    return _unknown(code, expr) if code.own_traits(expr) & _HARD else HANDLERS[type(expr)](code, expr)


def _verb(code: _Lowering, expr: g.Verb) -> Walk[None] | None:
    """The others act only when they are backtracked into, and that much the sweep can see."""
    acts_at_once = expr.action in (g.Action.ACCEPT, g.Action.LAST_START)
    return (_unknown if acts_at_once else HANDLERS[g.Verb])(code, expr)


def _ran_out(code: _Lowering, expr: p.RanOut) -> Walk[None] | None:
    return code.ask(expr) if expr.reference and not code.traits(expr) & _HARD else _unless_hard(code, expr)


def _framed(code: _Lowering, part: Part, expr: Expr) -> Walk[None]:
    code.emit(i.Apart(part, after := code.label()))
    yield HANDLERS[type(expr)](code, expr)
    code.emit(i.Rejoin())
    code.place(after)


def _capture(code: _Lowering, expr: g.Capture) -> Walk[None] | None:
    is_read = expr.group in code.read and expr.group not in code.needs.only_watched
    return _framed(code, Part.CAPTURE, expr) if is_read else HANDLERS[g.Capture](code, expr)


def _atomic(code: _Lowering, expr: g.Atomic) -> Walk[None] | None:
    return code.ask(expr) if code.is_asked(expr) else _framed(code, Part.ATOMIC, expr)


def _invoke(code: _Lowering, expr: p.Invoke) -> Walk[None] | None:
    return code.ask(code.called(expr)) if code.is_asked(expr) else HANDLERS[p.Invoke](code, expr)


def _look(code: _Lowering, expr: g.Look) -> Walk[None] | None:
    if p.one_character(expr.body.body if isinstance(expr.body, p.FromBehind) else expr.body) and not code.needs.reach:
        return HANDLERS[g.Look](code, expr)
    if code.is_asked(expr):
        return code.ask(expr)
    return _opened_look(code, expr) if code.can_open(expr) and not code.needs.actions else _unknown(code, expr)


def _opened_look(code: _Lowering, expr: g.Look) -> Walk[None]:
    matched, passed, failure = code.label(), code.label(), code.failure(expr)
    with code.aside() as unmatched:
        code.emit(i.Drop(), i.Drop(), i.Jump(passed if expr.negated else failure))
    code.emit(i.Push(POSITION), i.Push(HEIGHT), i.Apart(Part.LOOK, matched), i.Choice(unmatched))
    yield code.lower(_Silent(expr.body))
    code.emit(i.Rejoin(), i.Cut(POPPED), i.Seek(POPPED))
    code.place(matched)
    code.emit(i.Jump(failure if expr.negated else passed))
    code.place(passed)


def _conditional(code: _Lowering, expr: g.Conditional) -> Walk[None] | None:
    test = expr.test.body if isinstance(expr.test, p.OnlyBefore) else expr.test
    if not isinstance(test, g.Look):
        return (_unknown if code.traits(test) & _HARD else HANDLERS[g.Conditional])(code, expr)
    if not test.atomic or code.traits(test) & _HARD:
        return _unknown(code, expr)
    pairs = (test, expr.yes), (replace(test, negated=not test.negated), expr.no)
    options = tuple(g.Sequence((_Silent(look), branch)) for look, branch in pairs[:: -1 if test.negated else 1])
    return _either_way(code, options)


def _either_way(code: _Lowering, options: tuple[Expr, ...]) -> Walk[None]:
    second, done = code.label(), code.label()
    code.emit(i.Choice(second))
    yield code.lower(options[0])
    code.emit(i.Jump(done))
    code.place(second)
    yield code.lower(options[1])
    code.place(done)


def _run(code: _Lowering, expr: p.Run) -> None:
    if code.backward or not expr.retreat:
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
    elif expr.chars - expr.retreat:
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


_GUIDED: dict[type[Expr], Callable[[Any, Any], Walk[None] | None]] = {
    _Attempt: _attempt,
    _Silent: _silent,
    p.Run: _run,
    g.Atomic: _atomic,
    g.Look: _look,
    p.Invoke: _invoke,
    g.Conditional: _conditional,
    g.Capture: _capture,
    g.Verb: _verb,
    p.RanOut: _ran_out,
    g.Absent: _unknown,
    **dict.fromkeys((p.Frame, g.Balance, g.Backref, g.IsSet), _unless_hard),
}
