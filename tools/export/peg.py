"""A graph as a PEG that accepts the same whole strings.

A PEG's choices and loops never give back, so what follows one is pushed into it: `(a|ab)c` becomes `"ac" / "abc"`, and
`a*a` becomes `A <- "a" A / "a"` (Medeiros, Mascarenhas and Ierusalimschy, "From regexes to parsing expression
grammars"). A part that `Reentry` finds settled is copied as it is, which is what lets a recursive rule stay a rule.
"""

from collections import deque
from typing import NamedTuple

from nestex.grammar.characters.charset import ANY, EDGE
from nestex.grammar.errors import PatternLimitError
from nestex.grammar.walk import Walk, each, run
from nestex.tools.export.peg_input import for_peg, refuse
from nestex.tools.export.peg_terms import EMPTY, FAIL, MAX_TERMS, Printer, Term, Terms
from nestex.tools.reentry import Reentry
from nestex.translator import graph as g
from nestex.translator import plan as p
from nestex.translator.facts.lookahead import COMMITS
from nestex.translator.graph import Expr, Graph, descend

_LISTED = 8  # copies of a term that are written one by one


class _Next(NamedTuple):
    """What comes after a node: `moved` if the current iteration of a loop has consumed by then, else `still`."""

    still: Term
    moved: Term


_NOTHING_NEXT = _Next(EMPTY, EMPTY)


def write_peg(graph: Graph) -> str:
    return Printer(_Rewriter(for_peg(graph)).start()).grammar()


class _Rewriter:
    """`follow` is always the FIRST set of all that comes after a node, which may be more than its `_Next` shows."""

    def __init__(self, graph: Graph) -> None:
        self.graph, self.terms = graph, Terms()
        self.reentry = Reentry(graph, whole=True, guarded=True)
        self.ahead, self.bodies, self._nullable = self.reentry.ahead, self.reentry.bodies, self.reentry.nullable
        scopes = [expr for expr in descend(*self.bodies.values()) if isinstance(expr, p.Scope)]
        self.titles: dict[Expr, str] = {}
        for scope in scopes:
            assert isinstance(scope.body, p.Invoke)
            self.titles[self.bodies[scope.body.routine]] = graph.rules[scope.group].title if scope.group else "whole"
        self.known: dict[tuple[Expr, _Next, int], Term] = {}
        self.rules: dict[tuple[Expr, _Next, int], Term] = {}
        self.waiting: deque[tuple[Expr, _Next, int]] = deque()
        self.open: set[Expr] = set()

    def start(self) -> Term:
        end = self.terms.end
        start = run(self._rewrite(self.bodies[0], _Next(end, end), self.ahead.after_start))
        while self.waiting:
            key = self.waiting.popleft()
            self.rules[key].parts = (run(self._push(*key)),)
        self.terms.finish()
        return start

    def _rewrite(self, expr: Expr, after: _Next, follow: int) -> Walk[Term]:
        if not self._nullable(expr):
            after = _Next(after.moved, after.moved)
        key = expr, after, follow
        if key not in self.known:
            if len(self.known) > MAX_TERMS:
                raise PatternLimitError(f"the PEG would have more than {MAX_TERMS:,} parts")
            alone = after.still.certain and after.moved.certain
            if expr in self.reentry.units:
                term = self._followed(self._unit(expr), after)
            elif after != _NOTHING_NEXT and (alone or self.reentry.settled(expr, follow)):
                term = self._followed((yield self._rewrite(expr, _NOTHING_NEXT, follow)), after)
            else:
                term = yield from self._push(expr, after, follow)
            self.known[key] = term
        return self.known[key]

    def _followed(self, term: Term, after: _Next) -> Term:
        if after.still is after.moved or term.solid:
            return self.terms.then(term, after.moved)
        if term is EMPTY or term.kind in ("!", "&"):
            return self.terms.then(term, after.still)
        idle, busy = self.terms.by_width(term)
        return self.terms.either(self.terms.then(idle, after.still), self.terms.then(busy, after.moved))

    def _unit(self, unit: Expr) -> Term:
        """One rule for all the places that call it. If its first end may be the wrong one, it tests what follows."""
        follow = self.reentry.units[unit]
        viable = self.ahead.viable(follow)
        if self.reentry.decided(unit, follow):
            return self._later(unit, _NOTHING_NEXT, follow)
        if viable == self.ahead.everything or self.reentry.has_one_end(unit):
            return self._later(unit, _NOTHING_NEXT, COMMITS)
        chars = self.ahead.alphabet.chars(viable)
        terms = self.terms
        guard = terms.unless(terms.chars(ANY - chars)) if chars & EDGE else terms.before(terms.chars(chars))
        return self._later(unit, _Next(guard, guard), follow)

    def _later(self, body: Expr, after: _Next, follow: int) -> Term:
        if (key := (body, after, follow)) not in self.rules:
            self.rules[key] = Term("rule", value=self.titles.get(body, ""), solid=not self._nullable(body))
            self.waiting.append(key)
        return self.rules[key]

    def _push(self, expr: Expr, after: _Next, follow: int) -> Walk[Term]:
        terms, parts = self.terms, self.reentry.follows(expr, follow)
        match expr:
            case g.Text() if not expr.cases:
                return terms.then(terms.text(expr.text), after.moved)
            case g.Text() | g.Chars():
                term = after.moved
                for chars in reversed(expr.sets) if isinstance(expr, g.Text) else [expr.chars]:
                    term = terms.then(terms.chars(chars), term)
                return term
            case g.Anchor():
                return terms.then(self._end(expr), after.still)
            case g.Sequence():
                return (yield from self._sequence(parts, after))
            case p.Dispatch():
                return terms.either(*(yield from each(self._rewrite(option, after, follow) for option in expr.options)))
            case p.Loop():
                return (yield from self._loop(expr, after, follow))
            case p.Invoke():
                return (yield from self._call(expr, after, follow))
            case g.Look():
                body = yield self._first(expr.body)
                return terms.then(terms.unless(body) if expr.negated else terms.before(body), after.still)
            case g.Atomic():
                return self._followed((yield self._first(expr.body)), after)
        assert isinstance(expr, p.Scope), expr.label()
        inner: Term = yield self._rewrite(expr.body, after, follow)
        return inner

    def _first(self, expr: Expr) -> Walk[Term]:
        """The first match of a node, whatever follows."""
        if self.open and p.invoked(expr):
            return self._later(expr, _NOTHING_NEXT, COMMITS)
        term: Term = yield self._rewrite(expr, _NOTHING_NEXT, COMMITS)
        return term

    def _end(self, anchor: g.Anchor) -> Term:
        terms = self.terms
        if anchor.position is g.Position.FINAL_NEWLINE:
            return terms.before(terms.then(terms.loop("?", terms.chars(anchor.chars)), terms.end))
        return terms.unless(terms.chars(~anchor.chars))

    def _sequence(self, parts: list[tuple[Expr, int]], after: _Next) -> Walk[Term]:
        # Past the first item that must consume, nothing is still.
        solid = next((index for index, (item, _) in enumerate(parts) if not self._nullable(item)), len(parts))
        for index, (item, follow) in reversed(list(enumerate(parts))):
            moved = (yield self._rewrite(item, _Next(after.moved, after.moved), follow)) if index else FAIL
            after = _Next((yield self._rewrite(item, after, follow)) if index <= solid else moved, moved)
        return after.still

    def _call(self, call: p.Invoke, after: _Next, follow: int) -> Walk[Term]:
        body = self.bodies[call.routine]
        if call.routine not in self.reentry.recursive:
            term: Term = yield self._rewrite(body, after, follow)
            return self.terms.named(self.titles[body], term) if after == _NOTHING_NEXT else term
        if body in self.reentry.units:
            return self._followed(self._unit(body), after)
        if after == _NOTHING_NEXT:
            return self._later(body, after, COMMITS)
        if (key := (body, after, follow)) not in self.rules:
            if body in self.open:
                hint = "if its first match is the only one wanted, put the call in an atomic group: (?>…)"
                refuse(self.graph, call, "this call: the match may have to backtrack into it, at any depth", hint)
            rule = self.rules[key] = Term("rule", value=self.titles[body])
            self.open.add(body)
            rule.parts = ((yield self._push(body, after, follow)),)
            self.open.remove(body)
        return self.rules[key]

    def _loop(self, loop: p.Loop, after: _Next, follow: int) -> Walk[Term]:
        inner = self.reentry.follows(loop, follow)[0][1]
        if after == _NOTHING_NEXT and not self._nullable(loop.body):
            settled = self.reentry.settled(loop, follow)
            if settled or (loop.min <= 1 and loop.repeat.greedy):
                body = yield self._rewrite(loop.body, after, inner if settled else COMMITS)
                return self._copied(loop, body, settled)
        if loop.max is None:
            rest = yield from self._open_loop(loop, after, inner)
        else:
            rest = after
            for _ in range(loop.max - loop.min):
                rest = yield from self._iteration(loop, after, rest, inner, optional=True)
        for done in range(loop.min):
            rest = yield from self._iteration(loop, after if not done else None, rest, inner, optional=False)
        return rest.still

    def _open_loop(self, loop: p.Loop, after: _Next, inner: int) -> Walk[_Next]:
        again = Term("rule", certain=after.moved.certain)
        again.parts = ((yield from self._optional(loop, after.moved, _Next(after.moved, again), inner)),)
        if after.still is after.moved:
            return _Next(again, again)
        return _Next((yield from self._optional(loop, after.still, _Next(after.still, again), inner)), again)

    def _optional(self, loop: p.Loop, leave: Term, after: _Next, inner: int) -> Walk[Term]:
        ways = [(yield self._rewrite(loop.body, after, inner)), leave]
        return self.terms.either(*(ways if loop.repeat.greedy else ways[::-1]))

    def _iteration(self, loop: p.Loop, exit: _Next | None, rest: _Next, inner: int, optional: bool) -> Walk[_Next]:
        """One more iteration before `rest`. If it is empty, it may go straight to the loop's `exit`."""
        if_empty = exit if exit and loop.checks_empty else rest
        found = []
        for index in range(2):
            after = _Next(if_empty[index], rest.moved)
            if optional and exit:
                found.append((yield from self._optional(loop, exit[index], after, inner)))
            else:
                found.append((yield self._rewrite(loop.body, after, inner)))
        return _Next(*found)

    def _copied(self, loop: p.Loop, body: Term, settled: bool) -> Term:
        """The loop as a PEG has it. `pe` lets `x?` give back, so that form is kept for where it makes no difference."""
        terms = self.terms
        if loop.max is None:
            return self._times(body, loop.min, terms.loop("*", body))
        maybe = terms.loop("?", body) if settled else terms.either(body, EMPTY)
        return self._times(body, loop.min, self._times(maybe, loop.max - loop.min, EMPTY))

    def _times(self, term: Term, count: int, rest: Term) -> Term:
        """A large count is written by doubling."""
        while count > _LISTED:
            rest = self.terms.then(term, rest) if count % 2 else rest
            term, count = self.terms.named("", self.terms.then(term, term)), count // 2
        for _ in range(count):
            rest = self.terms.then(term, rest)
        return rest
