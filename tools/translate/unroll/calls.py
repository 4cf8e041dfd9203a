"""Writes each call out as a copy of its rule. A call past the depth fails."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from nestex.grammar.errors import Span
from nestex.grammar.walk import Walk, each, run
from nestex.tools.translate.unroll.job import FAIL, Job, all_of, any_of, fails, tidied
from nestex.tools.translate.unroll.sizes import check_parts
from nestex.translator import graph as g
from nestex.translator.graph import Expr, descend
from nestex.translator.plan import EMPTY


class _Place(NamedTuple):
    opened: Mapping[int, int]  # how many times each rule is open
    variables: Mapping[int, tuple[int, ...]]  # for each group that is read: the one to set, then those that it hides
    call: g.Call | None = None  # the innermost
    level: int = 0


def write_out(job: Job, start: Expr, depth: int) -> Expr:
    expander = _Expander(job, depth)
    variables = {group: (group if group in job.shown else job.variable(),) for group in sorted(expander.read)}
    return run(expander.visit(start, _Place({0: 1}, variables)))


class Outline(NamedTuple):
    root: Expr | None  # with equal copies shared; None if each copy needs groups of its own
    parts: int
    visits: int  # what it cost to find out


def outline(job: Job, start: Expr, depth: int) -> Outline:
    """What `write_out` would give, or its `TooLargeError`, for the price of the copies that differ."""
    outliner = _Outliner(job, depth)
    root = run(outliner.visit(start, _Place({0: 1}, {})))
    return Outline(None if outliner.reads else root, outliner.parts, outliner.parts - outliner.spared)


class _Expander:
    def __init__(self, job: Job, depth: int) -> None:
        self.job, self.depth, self.parts = job, depth, 0
        nodes = list(descend(job.graph.start, *(job.graph.rules[group].body for group in job.analysis.used)))
        readers = [expr for expr in nodes if isinstance(expr, g.Backref | g.IsSet)]
        self.read = {group for expr in readers if expr.level is None for group in expr.groups}
        self.read_by_level = {group for expr in readers if expr.level is not None for group in expr.groups}
        self.restores = any(isinstance(expr, g.Call) and not expr.keeps for expr in nodes)
        self.by_level: dict[tuple[int, int], int] = {}

    def visit(self, expr: Expr, place: _Place) -> Walk[Expr]:
        job = self.job
        self.parts += 1
        check_parts(job, self.parts, (place.call or expr).span)
        match expr:
            case g.Call():
                return (yield from self._call(expr, place))
            case g.Capture():
                return (yield from self._capture(expr, place))
            case g.Backref() | g.IsSet():
                return replace(expr, groups=self._variables(expr, place), level=None)
            case g.InCall():
                return EMPTY if place.call and (not expr.groups or place.call.group in expr.groups) else FAIL
            case g.Conditional(test=g.Look() | g.InCall()):
                return (yield from self._conditional(expr, place))
            case g.Sequence():
                items: list[Expr] = []
                for item in expr.items:
                    items.append((yield self.visit(item, place)))
                    if fails(items[-1]):
                        break
                return all_of(items, expr.span)
            case g.Verb(action=g.Action.MARK):
                return EMPTY
            case g.Verb(action=g.Action.KEEP):
                job.refuse("\\K", expr.span, "put what is wanted in a group, or what comes before it in a lookbehind")
            case g.Verb():
                job.refuse("a backtracking verb", expr.span)
            case g.Balance():
                job.refuse("a balancing group from another flavor, or with flags", expr.span)
            case g.Absent():
                job.refuse("the absent operator", expr.span, "(?:(?!x).)* often does the job")
            case g.Repeat(shared_counter=True):
                job.refuse("this repeat, which has one counter for all levels of recursion", expr.span)
            case g.Repeat() if self.read.intersection(expr.unsets):
                job.refuse("a reference to this group, which is unset when it is repeated zero times", expr.span)
            case g.Repeat() if expr.unsets and not place.call:
                job.note_contents(expr, "Perl unsets a group that is repeated zero times")
            case g.Look(atomic=False) if self.read or self.read_by_level:
                job.refuse("a lookaround that is not atomic", expr.span)
        built = expr.with_children((yield from each(self.visit(child, place) for child in expr.children)))
        return tidied(replace(built, atomic=True) if isinstance(built, g.Look) else built)

    def _variables(self, reader: g.Backref | g.IsSet, place: _Place) -> tuple[int, ...]:
        if reader.level is None:
            return tuple(variable for group in reader.groups for variable in place.variables[group])
        if self.restores or len(reader.groups) > 1:
            self.job.refuse("this reference by level, to several groups or across calls that restore", reader.span)
        return (self._at_level(reader.groups[0], place.level + reader.level),)

    def _at_level(self, group: int, level: int) -> int:
        if (group, level) not in self.by_level:
            self.by_level[group, level] = self.job.variable()
        return self.by_level[group, level]

    def _inside(self, group: int, body: Expr, place: _Place) -> Walk[Expr]:
        times = place.opened.get(group, 0) + 1
        if times > self.depth:
            return FAIL
        return (yield from self.visit(body, place._replace(opened={**place.opened, group: times})))

    def _capture(self, capture: g.Capture, place: _Place) -> Walk[Expr]:
        group, rules = capture.group, self.job.graph.rules
        place = place._replace(level=place.level + capture.deepens)
        is_rule = group in self.job.analysis.used and rules[group].body is capture.body
        body = yield self._inside(group, capture.body, place) if is_rule else self.visit(capture.body, place)
        return self._captured(group, body, capture.clears, place, capture.span)

    def _captured(self, group: int, body: Expr, clears: bool, place: _Place, span: Span | None) -> Expr:
        """Inside a call, only the groups that the pattern reads are worth setting."""
        if group in self.read_by_level:
            body = tidied(g.Capture(self._at_level(group, place.level), body, span=span))
        if place.call and group not in self.read:
            return body
        variable = place.variables[group][0] if group in self.read else group
        if clears:
            self.job.transient.add(variable)
        return tidied(g.Capture(variable, body, clears, span=span))

    def _call(self, call: g.Call, place: _Place) -> Walk[Expr]:
        job, variables = self.job, dict(place.variables)
        for group in () if call.keeps else self.read:
            if group not in call.returns:
                variables[group] = (job.variable(), *(() if call.isolates else variables[group]))
                job.transient.add(variables[group][0])
        inner, rule = _Place(place.opened, variables, call, place.level + 1), job.graph.rules[call.group]
        if job.shown.intersection({call.group, *job.captured(rule.body)} if call.keeps else call.returns):
            job.notes["groups may hold something else: in the source, captures made in a call are kept"] = None
        body: Expr = yield self._inside(call.group, rule.body, inner)
        if call.keeps:
            body = self._captured(call.group, body, call.clears, inner, rule.span)
        return tidied(g.Atomic(body, span=call.span)) if call.atomic else body

    def _conditional(self, expr: g.Conditional, place: _Place) -> Walk[Expr]:
        """As a choice between the test and its opposite, which every target with lookaround can say."""
        holds = yield self.visit(expr.test, place)
        if isinstance(expr.test, g.Look):
            opposite = yield self.visit(replace(expr.test, negated=not expr.test.negated), place)
        else:
            opposite = EMPTY if fails(holds) else FAIL
        options = []
        for test, branch in (holds, expr.yes), (opposite, expr.no):
            options.append(FAIL if fails(test) else all_of([test, (yield self.visit(branch, place))]))
        return any_of(options, expr.span)


class _Outliner(_Expander):
    def __init__(self, job: Job, depth: int) -> None:
        super().__init__(job, depth)
        self.reads, self.spared = bool(self.read or self.read_by_level), 0
        self.read = self.read_by_level = set()
        self.copies: dict[object, tuple[Expr, int]] = {}

    def _variables(self, reader: g.Backref | g.IsSet, place: _Place) -> tuple[int, ...]:
        return ()

    def _inside(self, group: int, body: Expr, place: _Place) -> Walk[Expr]:
        key, before = (group, place.call and place.call.group, frozenset(place.opened.items())), self.parts
        if key in self.copies:
            self.parts += self.copies[key][1]
            self.spared += self.parts - before
            check_parts(self.job, self.parts, (place.call or body).span)
        else:
            self.copies[key] = (yield from super()._inside(group, body, place)), self.parts - before
        return self.copies[key][0]
