"""Local rewrites of a plan that need to know nothing about what follows."""

from dataclasses import replace
from itertools import takewhile

from nestex.grammar.characters.charset import NOTHING
from nestex.grammar.lazy import cached_property
from nestex.grammar.walk import Walk, each, run
from nestex.translator import graph as g
from nestex.translator import plan as p
from nestex.translator.facts.single import Single
from nestex.translator.graph import Expr
from nestex.translator.optimize.words import with_word_lists


def simplify(plan: p.Plan, enabled: p.Optimization) -> p.Plan:
    simplifier = _Simplifier(plan, p.Optimization.MERGE in enabled, p.Optimization.RUNS in enabled)
    routines = {
        number: replace(routine, body=run(simplifier.visit(routine.body, routine.backward)))
        for number, routine in plan.routines.items()
    }
    return replace(plan, routines=routines)


class _Simplifier:
    def __init__(self, plan: p.Plan, merge: bool, runs: bool) -> None:
        self.merge, self.runs = merge, runs
        self.explains = plan.goal.purpose is p.Purpose.EXPLAIN
        self.plan = plan

    @cached_property
    def is_single(self) -> Single:
        return Single(self.plan)

    def visit(self, expr: Expr, backward: bool) -> Walk[Expr]:
        if isinstance(expr, g.Look):
            backward = expr.behind is g.Behind.BACKWARDS
        if not expr.children:
            return expr
        expr = expr.with_children((yield from each(self.visit(child, backward) for child in expr.children)))
        match expr:
            case g.Sequence() if self.merge:
                items = [part for item in expr.items for part in p.items_of(item)]
                return p.sequence_of(tuple(items if backward else self._lists(self._narrowed(items))))
            case p.Dispatch() if self.merge:
                options = self._options(expr)
                options = options if backward or self.explains else with_word_lists(options)
                return options[0] if len(options) == 1 else replace(expr, options=tuple(options))
            case p.Loop() if self.runs:
                return self._run(expr)
            case g.Atomic(body=p.Run() as body):
                return replace(body, retreat=NOTHING)
            case g.Atomic() if self.merge and not (backward or self.plan.needs.steered):
                return self._peeled(expr)
        return expr

    def _peeled(self, atomic: g.Atomic) -> Expr:
        """What has one match leaves the group, so that tokens which begin with one rule for white space share it."""
        items = p.items_of(atomic.body)
        outside = tuple(takewhile(self.is_single, items))
        inside = [atomic.with_children([p.sequence_of(items[len(outside) :])])] if outside != items else []
        return p.sequence_of((*outside, *inside)) if outside else atomic

    def _options(self, dispatch: p.Dispatch) -> list[Expr]:
        options: list[Expr] = []
        for written in dispatch.options:
            for option in written.options if isinstance(written, p.Dispatch) and written.options else [written]:
                chars = p.one_character(option)
                before = p.one_character(options[-1]) if options else None
                # An error lists each option as it was written.
                if chars and before and not self.explains and not chars & before:
                    options[-1] = g.Chars(before | chars, span=dispatch.span)
                else:
                    options.append(option)
        return options

    def _narrowed(self, written: list[Expr]) -> list[Expr]:
        """Turn `(?!").` into one set."""
        items: list[Expr] = []
        for item in written:
            look, chars = items[-1] if items else None, p.one_character(item)
            if chars and isinstance(look, g.Look) and not look.behind and not self.explains:
                tested = p.one_character(look.body)
                if tested is not None:
                    items[-1] = g.Chars(chars - tested if look.negated else chars & tested, span=item.span)
                    continue
            items.append(item)
        return items

    def _lists(self, written: list[Expr]) -> list[Expr]:
        """Turn `x (?:, x)*` into one loop, so that a rule x is called from one place and can be put in line."""
        items: list[Expr] = []
        for item in written:
            if isinstance(item, p.Loop) and item.plain and (item.min, item.max, item.checks_empty) == (0, None, False):
                inside, shared = p.items_of(item.body), 0
                while shared < min(len(items), len(inside) - 1) and g.same(items[-1 - shared], inside[-1 - shared]):
                    shared += 1
                if shared:
                    del items[-shared:]
                    body, separator = p.sequence_of(inside[-shared:]), p.sequence_of(inside[:-shared])
                    item = replace(item, body=body, separator=separator, min=1)
            items.append(item)
        return items

    def _run(self, loop: p.Loop) -> Expr:
        element, chars = loop.body, p.one_character(loop.body)
        if chars is None or loop.separated or loop.repeat.shared_counter:
            return loop
        assert isinstance(element, g.Text | g.Chars)
        fixed = loop.min == loop.max
        if not (loop.repeat.greedy or fixed) or (loop.max == 1 and not fixed):
            return loop
        # An error must point at the very character where a count fell short.
        if self.explains and not (loop.min <= 1 and loop.max is None):
            return loop
        found = p.Run(chars, loop.min, loop.max, element, span=loop.span)
        return replace(found, retreat=NOTHING) if fixed else found
