"""Writes a rule of operators as one flat loop, since precedence chooses the tree and never refuses a text.

    e = e ^ e | - e | e ! | e + e | n      becomes      e = o (?: ^ o | ! | + o )*,  o = - o | n

That has one reading and no chain of levels. Marks give each operator's level, and the tree is nested afterwards.
"""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from nestex.grammar.walk import Walk, each, run
from nestex.translator import graph as g
from nestex.translator.analysis import components
from nestex.translator.graph import Expr, descend
from nestex.translator.plan import EMPTY, Purpose, items_of
from nestex.translator.unfold.rules import FAIL, Mark, Rules, Step, alt, seq


class _Piece(NamedTuple):
    """The matches of an option that have an operand on the `left` or not, and on the `right` or not, less those."""

    text: Expr
    left: bool
    right: bool
    level: int
    takes: int  # the loosest level that its left operand may have


def flatten_operators(rules: Rules) -> None:
    firsts = {group: rules.firsts(body) for group, body in rules.bodies.items()}
    rules.knots = {n: knot for knot in components(firsts) for n in knot if len(knot) > 1 or n in firsts[n]}
    for group in firsts:
        body = rules.bodies[group]
        if rules.heads[group].nests and (group in rules.knots or _bindings(body)):
            _Operators(rules, group).flatten()


def _bindings(option: Expr) -> list[g.Verb]:
    return [expr for expr in descend(option) if isinstance(expr, g.Verb) and expr.action in g.BINDINGS]


def _without_bindings(_: Expr, expr: Expr) -> Expr:
    if isinstance(expr, g.Verb) and expr.action in g.BINDINGS:
        return EMPTY
    return seq(*expr.items, span=expr.span) if type(expr) is g.Sequence else expr


class _Operators:
    def __init__(self, rules: Rules, group: int) -> None:
        self.rules, self.group, self.head = rules, group, rules.heads[group]
        self.pieces: list[_Piece] = []
        self.opened = {group}
        self.versions: dict[frozenset[int], g.Call] = {}

    def flatten(self) -> None:
        rules, group = self.rules, self.group
        body, level, to_right, any_ends = rules.bodies[group], 0, False, False
        around: list[Expr] = []
        while isinstance(body, g.Capture):
            around, body = [body, *around], body.body
        for option in body.options if isinstance(body, g.Choice) else (body,):
            option = run(self._opened(option))
            for capture in around:
                option = capture.with_children([option])
            verbs, option = _bindings(option), g.rebuilt(option, _without_bindings, {})
            begins, ends = group in rules.firsts(option), run(self._ends(option))
            fitting = {g.Action.RIGHT: begins and ends, g.Action.SAME: (begins or ends) and level > 0}
            verbs = [verb for verb in verbs if fitting[verb.action]]
            rules.heeded.update(verb.span for verb in verbs)
            actions = {verb.action for verb in verbs}
            if (begins or ends) and g.Action.SAME not in actions and (self.head.ranks or not level):
                level, to_right = level + 1, False
            to_right, any_ends = to_right or g.Action.RIGHT in actions, any_ends or ends
            for right, rest in zip((False, True), run(self._peeled(option)), strict=True):
                for first, text in rules.split(rest, [group]).items():
                    text = text if first is None or right else rules.solid(text)
                    self.pieces.append(_Piece(text, first is not None, right, level, level - to_right))
        if any_ends and any(piece.left for piece in self.pieces):
            self._write()

    def _opened(self, option: Expr) -> Walk[Expr]:
        """An option that only calls a rule of operators on this one counts as a named group around their text."""
        rules = self.rules
        if isinstance(option, g.Choice | g.Capture):
            return option.with_children((yield from each(map(self._opened, option.children))))
        if not isinstance(option, g.Call) or option.group in self.opened or option.atomic:
            return option
        self.opened.add(option.group)
        head, body = rules.heads[option.group], rules.bodies[option.group]
        if not head.nests or head.skip != self.head.skip or option.group in rules.firsts(body):
            return option
        body = yield self._opened(body)
        if self.group in rules.firsts(body) or (yield self._ends(g.rebuilt(body, _without_bindings, {}))):
            return g.Capture(rules.original(option.group), body, span=option.span)
        return option

    def _trailing(self, expr: Expr) -> Iterable[Expr]:
        """The children that may end where the node does."""
        if isinstance(expr, g.Sequence):
            solid = (n for n in reversed(range(len(expr.items))) if not self.rules.nullable(expr.items[n]))
            return expr.items[next(solid, 0) :]
        return expr.children if isinstance(expr, g.Choice | g.Capture | g.Repeat) else ()

    def _ends(self, expr: Expr) -> Walk[bool]:
        return self._is_operand(expr) or any((yield from each(map(self._ends, self._trailing(expr)))))

    def _is_operand(self, expr: Expr) -> bool:
        return isinstance(expr, g.Call) and expr.group == self.group

    def _peeled(self, expr: Expr) -> Walk[tuple[Expr, Expr]]:
        """The matches of a node whose last item is no operand, and the others without that operand."""
        rules = self.rules
        match expr:
            case g.Call() if self._is_operand(expr):
                return rules.hollow(expr), EMPTY
            case g.Sequence(items=(*before, last)) if not isinstance(expr, g.Token):
                closed, open_ = yield self._peeled(last)
                return seq(*before, closed, span=expr.span), seq(*before, open_, span=expr.span)
            case g.Choice():
                pairs = yield from each(map(self._peeled, expr.options))
                return alt(*(pair[0] for pair in pairs), span=expr.span), alt(*(pair[1] for pair in pairs))
            case g.Capture() if expr.group not in rules.read:
                closed, open_ = yield self._peeled(expr.body)
                closed = FAIL if closed is FAIL else expr.with_children([closed])
                return closed, seq(rules.mark(Step.OPEN, expr.group), open_)
        return expr, FAIL

    def _write(self) -> None:
        rules = self.rules
        self.operand = self.named = rules.add(self.head, None, "operand")
        if rules.purpose in (Purpose.EXPLAIN, Purpose.OBSERVE):  # so that an error expects the rule, not its options
            self.named = rules.add(self.head, lambda: self.operand)
        self.starts = {n: run(self._tokens(piece.text)) for n, piece in enumerate(self.pieces) if piece.left}
        self.texts = [self._with_operands(piece) for piece in self.pieces]
        options = (text for text, piece in zip(self.texts, self.pieces, strict=True) if not piece.left)
        rules.bodies[self.operand.group] = alt(*options, span=self.head.body.span)
        rules.flat[self.group] = self._loop(frozenset())

    def _loop(self, without: frozenset[int]) -> Expr:
        rules, node, span = self.rules, self.rules.original(self.group), self.head.body.span
        tails = alt(*(self.texts[index] for index in self.starts if index not in without), span=span)
        loop = EMPTY if tails is FAIL else g.Repeat(seq(rules.mark(Step.OPERAND, node), tails), 0, None, span=span)
        return seq(self.operand, loop, rules.mark(Step.END, node), span=span)

    def _with_operands(self, piece: _Piece) -> Expr:
        mark = self.rules.mark
        text = run(self._limited(piece.text, piece, frozenset(), not piece.right))
        before = mark(Step.LEVEL, piece.takes) if piece.left else EMPTY
        after = seq(mark(Step.OPERATOR, piece.level), self.named) if piece.right else EMPTY
        return seq(before, text, after, span=piece.text.span)

    def _tokens(self, expr: Expr) -> Walk[frozenset[Hashable]]:
        """What a node may begin with, as far as shows without following a call."""
        if isinstance(expr, g.Text | g.Chars | g.Call):
            return frozenset([expr.text.lower() if isinstance(expr, g.Text) else g.shape(expr)])
        parts = () if isinstance(expr, g.Look) else self.rules.leading(expr)
        return frozenset().union(*(yield from each(map(self._tokens, parts))))

    def _limited(self, expr: Expr, piece: _Piece, follow: frozenset[Hashable], last: bool) -> Walk[Expr]:
        """An operand inside an option first tries to leave out the operators that compete with the option's own text.

        Those are the ones that begin as what may `follow` it does and, if it may come `last`, the looser ones.
        """
        if self._is_operand(expr):
            loosest = piece.takes - 1 if piece.left and piece.takes == piece.level else piece.level
            rivals = (
                n for n, start in self.starts.items() if start & follow or (last and self.pieces[n].level > loosest)
            )
            if not (without := frozenset(rivals)):
                return expr
            if without not in self.versions:
                self.versions[without] = self.rules.add(self.head, partial(self._version, without))
            limited = replace(self.versions[without], span=expr.span)
            return limited if not last and self._reads_alike(expr, piece, without) else alt(limited, expr)
        if not isinstance(expr, g.Sequence | g.Choice | g.Capture | g.Repeat):
            return expr
        if isinstance(expr, g.Repeat) and expr.max != 1:
            follow |= yield self._tokens(expr.body)
        children = []
        for child in reversed(expr.children):
            children.append((yield self._limited(child, piece, follow, last)))
            if isinstance(expr, g.Sequence):
                is_passed = self.rules.nullable(child)
                follow, last = (yield self._tokens(child)) | (follow if is_passed else frozenset()), last and is_passed
        return expr.with_children(reversed(children))

    def _reads_alike(self, operand: Expr, piece: _Piece, without: frozenset[int]) -> bool:
        """As in `BETWEEN e AND e`: with the first AND for the option's own, the rest still matches."""

        def plain(one: _Piece) -> list[Expr]:
            return [item for item in items_of(one.text) if not isinstance(item, Mark)]

        items, rivals = plain(piece), [self.pieces[index] for index in without]
        if not piece.right or items[-2:-1] != [operand] or self.rules.nullable(operand):
            return False
        return all(rival.right and g.same(seq(*plain(rival)), items[-1]) for rival in rivals)

    def _version(self, without: frozenset[int]) -> Expr:
        return self.rules.framed(self.versions[without].group, self._loop(without))
