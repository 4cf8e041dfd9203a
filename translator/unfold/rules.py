"""The rules of a grammar while it is rewritten, and a node's matches told apart by how they begin."""

from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import replace
from enum import IntEnum
from typing import NamedTuple

from nestex.grammar import limits
from nestex.grammar.errors import PatternError, PatternLimitError, Span, UnsupportedError
from nestex.grammar.lazy import cached_property
from nestex.grammar.walk import Walk, each, run
from nestex.translator import graph as g
from nestex.translator.analysis import called, fixed_point
from nestex.translator.graph import Expr, bottom_up
from nestex.translator.plan import EMPTY, Purpose

FAIL = g.Choice(())
Ways = dict[int | None, Expr]  # what follows a first call of each rule; under None, the matches that begin otherwise


class Step(IntEnum):
    """A loop cannot open a node before it knows of it, so it leaves marks for `api/_tree/nesting.py`.

    The marks belong to the innermost *frame* around them. The *edge* is where the latest operand began.
    """

    NODE = 1  # a node of the group ends here, and began at the edge
    OPERAND = 2  # an operand of the rule ends here
    LEVEL = 3  # the operators that wait and bind at least so tightly take that operand
    OPEN = 4  # a node of the group begins here, and ends with the next operator's operand
    HOLD = 5  # as OPEN, but it began at the edge
    OPERATOR = 6  # an operator of this level waits for the operand that begins here
    END = 7  # all the operators that wait take their operands
    AGAIN = 8  # the node of the group that ends here will be logged once more


STEP, FRAME, ERASED, ADDED = 15, 16, 32, 64  # the bits of a tag's role


@g.node
class Mark(Expr):
    step: Step
    value: int


class Nesting(NamedTuple):
    """All by the tag of a record."""

    marks: dict[int, tuple[Step, int]]
    frames: set[int]
    copies: dict[int, int]  # the group of which a rule is a version
    erased: set[int]  # nothing inside these is a node

    def tables(self, groups: int, tags: int) -> tuple[list[int], list[int]]:
        """Each tag's role; and its mark's value, or the group that it stands for, or -1."""
        marks = [self.marks.get(tag, (0, self.copies.get(tag, -1))) for tag in range(tags)]
        roles = (FRAME * (n in self.frames) | ERASED * (n in self.erased) | ADDED * (n > groups) for n in range(tags))
        return [step | role for (step, _), role in zip(marks, roles, strict=True)], [value for _, value in marks]


def seq(*parts: Expr, span: Span | None = None) -> Expr:
    items = tuple(item for part in parts for item in (part.items if type(part) is g.Sequence else (part,)))
    return FAIL if FAIL in items else items[0] if len(items) == 1 else g.Sequence(items, span=span)


def alt(*parts: Expr, span: Span | None = None) -> Expr:
    options = tuple(part for part in parts if part is not FAIL)
    return options[0] if len(options) == 1 else g.Choice(options, span=span) if options else FAIL


def merged(all_ways: Iterable[Ways], span: Span | None = None) -> Ways:
    listed: dict[int | None, list[Expr]] = {}
    for ways in all_ways:
        for first, rest in ways.items():
            listed.setdefault(first, []).append(rest)
    return {first: rest for first, rests in listed.items() if (rest := alt(*rests, span=span)) is not FAIL}


class _Empties:
    """Which nodes can match nothing, with `tests` or without. `ranks` has such rules, each after those it needs."""

    def __init__(self, bodies: Mapping[int, Expr], tests: bool) -> None:
        self.tests, self.ranks, self._known = tests, dict[int, int](), dict[Expr, bool]()

        def update(group: int, _: object) -> bool:
            self._known = {}
            if group not in self.ranks and self(bodies[group]):
                self.ranks[group] = len(self.ranks)
            return group in self.ranks

        fixed_point({group: called(body) for group, body in bodies.items()}, False, update)
        self._known = {}

    def __call__(self, root: Expr) -> bool:
        known = self._known
        if root not in known:
            for expr in bottom_up(root, known):
                known[expr] = self._of(expr, [known[child] for child in expr.children])
        return known[root]

    def _of(self, expr: Expr, parts: list[bool]) -> bool:
        match expr:
            case g.Call():
                return expr.group in self.ranks
            case g.Text() | g.Chars() | g.Backref() | g.Absent():
                return False
            case g.Choice():
                return any(parts)
            case g.Repeat():
                return parts[0] or not expr.min
            case g.Conditional():
                return self.tests and any(parts[1:])
            case g.Look() | g.Anchor() | g.Verb():
                return self.tests
        return all(parts)


class Rules:
    """`bodies` is what `tokens` made of the rules. A later pass puts its own in `rewritten`, to be made when needed."""

    def __init__(self, graph: g.Graph, purpose: Purpose) -> None:
        self.graph, self.purpose = graph, purpose
        self.heads = dict(graph.rules)
        self.bodies: dict[int, Expr] = {}
        self.copied: set[int] = set()  # the rules that there were after `tokens`
        self.rewritten: dict[int, Callable[[], Expr]] = {}
        self.flat: dict[int, Expr] = {}  # what a rule with precedence matches, other than nothing
        self.knots: dict[int, list[int]] = {}  # for a left-recursive rule, those that lead to one another
        self.heeded: set[Span | None] = set()  # the verbs that have set a precedence
        self.nesting = Nesting({}, set(), {}, set())
        self.read = {n for expr in graph.nodes() if isinstance(expr, g.Backref | g.IsSet) for n in expr.groups}
        self.skips: dict[int, int] = {}  # the version of each `_skip` that runs
        self.hollows: dict[int, int] = {}  # the versions that match only nothing, with their rules
        self.solids: dict[int, int] = {}  # and those that match the rest
        self._versions: dict[tuple[int, bool], int] = {}
        self._made: dict[int, Expr] = {}
        self._work = 0
        self._firsts: dict[Expr, frozenset[int]] = {}

    def error(self, message: str, span: Span | None, hint: str = "") -> PatternError:
        return PatternError(message, *self.graph.place(span), hint)

    def refusal(self, what: str, span: Span | None, hint: str = "") -> UnsupportedError:
        return UnsupportedError(f"nestex does not support {what}", *self.graph.place(span), hint)

    def spend(self) -> None:
        """Groups that can be empty, one inside another, double the work with each."""
        self._work += 1
        if self._work > limits.MAX_PARTS:
            raise PatternLimitError(f"the grammar's rules expand to more than {limits.MAX_PARTS:,} parts")

    def original(self, group: int) -> int:
        return self.nesting.copies.get(group, group)

    def add(self, head: g.Rule, body: Callable[[], Expr] | None, part: str = "") -> g.Call:
        """A rule like `head`: a hidden `part` of it, or else a version that has the same nodes."""
        group = self.graph.groups + 1 + len(self.heads) - len(self.graph.rules)
        name = f"_{head.title.lstrip('_')}_{part}" if part else head.title
        self.heads[group] = replace(head, group=group, name=name, defined=True, token=head.token and not part)
        if body:
            self.rewritten[group] = body
        if not part:
            self.nesting.copies[group] = self.original(head.group)
        return g.Call(group, span=head.span)

    def part(self, head: g.Rule, body: Expr, part: str) -> g.Call:
        call = self.add(head, None, part)
        self.bodies[call.group] = body
        if self.nullable(body):
            self.nullable.ranks[call.group] = len(self.nullable.ranks)
        return call

    def logged(self, call: g.Call, kind: set[int]) -> g.Call:
        """Has even the log of a tree, which leaves hidden rules out, record a part."""
        if self.purpose is Purpose.RECORD:
            self.heads[call.group] = replace(self.heads[call.group], name="part")
            kind.add(call.group)
        return call

    def body(self, group: int) -> Expr:
        if group in self.rewritten and group not in self._made:
            self._made[group] = self.rewritten[group]()
        return self._made.get(group) or self.bodies[group]

    def mark(self, step: Step, value: int) -> Expr:
        return Mark(step, value) if self.purpose is Purpose.RECORD else EMPTY

    def framed(self, group: int, solid: Expr) -> Expr:
        """A body for the rule, given all that it matches but nothing. Marks in that count from where it begins."""
        head, is_nullable = self.heads[group], group in self.nullable.ranks
        if self.purpose is Purpose.RECORD and (head.hidden or is_nullable):
            solid = self.logged(self.part(head, solid, "frame"), self.nesting.frames)
        elif self.purpose is Purpose.RECORD:
            self.nesting.frames.add(group)
        return alt(solid, run(self._hollow(self.bodies[group], group))) if is_nullable else solid

    @cached_property
    def nullable(self) -> _Empties:
        return _Empties(self.bodies, tests=True)

    @cached_property
    def _optional(self) -> _Empties:
        return _Empties({group: self.bodies[group] for group in self.copied}, tests=False)

    def leading(self, expr: Expr) -> tuple[Expr, ...]:
        """The children that may begin where the node does."""
        if not isinstance(expr, g.Sequence):
            return expr.children
        return expr.items[: next((n for n, item in enumerate(expr.items, 1) if not self.nullable(item)), None)]

    def firsts(self, root: Expr) -> frozenset[int]:
        """The rules that a node may call before it has consumed anything."""

        def of(expr: Expr) -> Walk[frozenset[int]]:
            if expr not in self._firsts:
                own = frozenset([self.solids.get(expr.group, expr.group)] if isinstance(expr, g.Call) else ())
                self._firsts[expr] = own.union(*(yield from each(map(of, self.leading(expr)))))
            return self._firsts[expr]

        return self._firsts[root] if root in self._firsts else run(of(root))

    def solid(self, expr: Expr) -> Expr:
        """The node, less its empty matches."""
        return self.split(expr, ()).get(None, FAIL)

    def hollow(self, expr: Expr) -> Expr:
        """Only its empty matches."""
        return run(self._hollow(expr, None))

    def split(self, expr: Expr, targets: Container[int]) -> Ways:
        """Its matches that are not empty, by which of the `targets` they begin with. That call is not empty either."""
        return run(self._split(expr, targets))

    def _split(self, expr: Expr, targets: Container[int]) -> Walk[Ways]:
        self.spend()
        is_led = any(group in targets for group in self.firsts(expr))
        if not is_led and not self.nullable(expr):
            return {None: expr}
        ways: Ways
        match expr:
            case g.Call() if is_led:
                return {self.solids.get(expr.group, expr.group): EMPTY}
            case g.Call():
                return {} if expr.group in self.hollows else {None: self._version(expr, solid=True)}
            case g.Choice():
                return merged((yield from each(self._split(option, targets) for option in expr.options)), expr.span)
            case g.Sequence() if not isinstance(expr, g.Token):
                return (yield from self._split_sequence(expr, targets))
            case g.Repeat():
                more = replace(expr, min=max(expr.min - 1, 0), max=expr.max and expr.max - 1)
                ways = yield self._split(expr.body, targets)
                return {first: seq(rest, EMPTY if more.max == 0 else more) for first, rest in ways.items()}
            case g.Capture() if not (is_led and expr.group in self.read):
                ways, mark = (yield self._split(expr.body, targets)), self.mark(Step.NODE, expr.group)
                return {n: expr.with_children([rest]) if n is None else seq(rest, mark) for n, rest in ways.items()}
            case _ if is_led:
                what = "left recursion through an atomic part, a lookaround, a condition or a group that is read"
                raise self.refusal(what, expr.span)
            case g.Conditional():
                branches = yield from each(self._split(branch, ()) for branch in (expr.yes, expr.no))
                return {None: expr.with_children([expr.test, *(branch.get(None, FAIL) for branch in branches)])}
            case g.Token() | g.Atomic() | g.Balance():
                ways = yield self._split(seq(*expr.children), ())
                return {None: expr.with_children([ways[None]])} if ways else {}
        return {}

    def _split_sequence(self, expr: g.Sequence, targets: Container[int]) -> Walk[Ways]:
        found, items = [], expr.items
        for index, item in enumerate(self.leading(expr)):
            ways: Ways = yield self._split(item, targets)
            for first, rest in ways.items():
                if first is None:
                    before = yield from each(self._hollow(one, None) for one in items[:index])
                else:
                    before = list(map(self._passed, items[:index]))
                found.append({first: seq(*before, rest, *items[index + 1 :], span=expr.span)})
        return merged(found, expr.span)

    def _passed(self, item: Expr) -> Expr:
        """What is left of an item that matched nothing before a left call, now that it comes after the call."""
        if isinstance(item, Mark):
            return replace(item, step=Step.HOLD) if item.step is Step.OPEN else item
        if not self._optional(item):
            raise self.refusal("a test before a left-recursive call", item.span, "move it to the other options")
        return EMPTY

    def _hollow(self, expr: Expr, rule: int | None) -> Walk[Expr]:
        self.spend()
        if not self.nullable(expr):
            return FAIL
        match expr:
            case g.Call() if expr.group not in self.hollows:
                ranks, knot = self.nullable.ranks, self.knots.get(expr.group, ())
                if rule is not None and rule in knot and ranks[expr.group] >= ranks[rule]:
                    return FAIL  # it would go round for ever
                call = self._version(expr, solid=False)
                return seq(g.Look(self.solid(expr), negated=True), call) if expr.atomic else call
            case g.Repeat():
                return (yield from self._hollow(expr.body, rule)) if expr.min else EMPTY
            case g.Look() | g.Call() | g.IsSet() | g.InCall():
                return expr
            case g.Conditional():
                branches = yield from each(self._hollow(branch, rule) for branch in (expr.yes, expr.no))
                return expr.with_children([expr.test, *branches])
        parts = yield from each(self._hollow(child, rule) for child in expr.children)
        if isinstance(expr, g.Token | g.Atomic):
            self._check_greedy(expr)
            ways: Ways = yield self._split(expr, ())
            return seq(g.Look(ways.get(None, FAIL), negated=True), *parts)
        if isinstance(expr, g.Sequence | g.Choice):
            return seq(*parts) if isinstance(expr, g.Sequence) else alt(*parts)
        return expr.with_children(parts)

    def _version(self, call: g.Call, solid: bool) -> g.Call:
        group = call.group
        if call.atomic:
            self._check_greedy(call)
        if (group, solid) not in self._versions:
            version = self._versions[group, solid] = self.add(
                self.heads[group],
                lambda: self.solid(self.body(group)) if solid else run(self._hollow(self.bodies[group], group)),
            ).group
            (self.solids if solid else self.hollows)[version] = group
            for ranks in () if solid else (self.nullable.ranks, self._optional.ranks):
                ranks |= {version: ranks[group]} if group in ranks else {}
        return replace(call, group=self._versions[group, solid])

    def _check_greedy(self, atomic: Expr) -> None:
        """An atomic part is taken to be empty just where it can match no text, so it must try text first."""
        pending, seen = [atomic], set()
        while pending:
            expr = pending.pop()
            if expr in seen or isinstance(expr, g.Look) or not self.nullable(expr):
                continue
            seen.add(expr)
            lazy = isinstance(expr, g.Repeat) and not expr.greedy
            if lazy or (isinstance(expr, g.Choice) and any(map(self.nullable, expr.options[:-1]))):
                what = "a token or an atomic part here that tries to match nothing before it tries text"
                raise self.refusal(what, atomic.span, "put the option that can be empty last")
            pending += [self.bodies.get(expr.group, EMPTY)] if isinstance(expr, g.Call) else expr.children
