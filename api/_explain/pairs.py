"""Finds what a grammar opens and closes, and gives each pair a rule, so that an explaining run says which are open.

A pair lies within one sequence. It is two brackets or quotes, perhaps in rules of their own; or the two ends of a
block, such as `begin` and `end`, `|` and `|`, or a tag and a reference back to it.
"""

import re
from dataclasses import replace
from math import inf
from typing import NamedTuple

from nestex.grammar.walk import Walk, each, run
from nestex.translator import graph as g
from nestex.translator.analysis import Analysis, reachable
from nestex.translator.graph import Expr, Graph, descend

BRACKETS = dict(zip("([{<«‹“‘⟨⟦「『【（", ")]}>»›”’⟩⟧」』】）", strict=True))
QUOTES = "\"'`"
_CLOSER_OF = BRACKETS | dict(zip(QUOTES, QUOTES, strict=True))
_DELIMITERS = {*_CLOSER_OF, *BRACKETS.values()}
_MIRROR = str.maketrans(BRACKETS)


class Pair(NamedTuple):
    opener: str  # empty for one character of a set
    closers: tuple[str, ...]  # how the text that closes it may begin
    nests: bool  # false for strings and comments, whose lines need not follow the indentation


class _Found(NamedTuple):
    first: int  # the item that opens
    last: int
    opener: str
    closer: str


def mark_pairs(analysis: Analysis, firm: bool) -> tuple[Graph, dict[int, Pair], set[int]]:
    """The graph; each pair by the group of its rule, which begins just after the opener; and the groups of those that
    may run on past their closers, as `".*?"` does to avoid failing. If `firm`, none does."""
    graph, marker = analysis.graph, _Marker(analysis, firm)
    rules = {group: replace(rule, body=run(marker.marked(rule.body))) for group, rule in graph.rules.items()}
    start = run(marker.marked(graph.start))
    pairs = {group: pair for pair, group in marker.groups.items()}
    rules |= {group: g.Rule(group, "_pair", g.Sequence(())) for group in pairs}
    return replace(graph, start=start, rules=rules, groups=max([graph.groups, *pairs])), pairs, marker.stretchy


def _spelled(expr: Expr) -> str:
    """The text of a leaf that matches only that."""
    if isinstance(expr, g.Chars) and (point := expr.chars.single) is not None:
        return chr(point)
    return expr.text if isinstance(expr, g.Text) else ""


def _is_lazy(item: Expr) -> bool:
    while isinstance(item, g.Capture):
        item = item.body
    return isinstance(item, g.Repeat) and not item.greedy


def _match_up(pieces: list[str]) -> tuple[list[_Found], str]:
    """The pairs among the delimiters of some items, and the delimiters that are left over."""
    pairs: list[_Found] = []
    waiting: list[tuple[int, str]] = []
    depths: dict[str, list[int]] = {}  # by closer: where its openers are in `waiting`
    for item, piece in enumerate(pieces):
        for char in piece:
            if depths.get(char):
                depth = depths[char][-1]
                pairs.append(_Found(waiting[depth][0], item, waiting[depth][1], char))
                while len(waiting) > depth:  # what lies between was an operator or an apostrophe
                    if closer := _CLOSER_OF.get(waiting.pop()[1]):
                        depths[closer].pop()
            else:
                if char in _CLOSER_OF:
                    depths.setdefault(_CLOSER_OF[char], []).append(len(waiting))
                waiting.append((item, char))
    return pairs, "".join(char for _, char in waiting)


class _Marker:
    def __init__(self, analysis: Analysis, firm: bool) -> None:
        self.analysis, self.rules, self.firm = analysis, analysis.graph.rules, firm
        self.stretchy: set[int] = set()
        # Equal pairs share a group, so that parts which were alike stay alike for the optimizer.
        self.groups: dict[Pair, int] = {}
        self._first_group = max([analysis.graph.groups, *self.rules]) + 1
        callers: dict[int, list[int]] = {group: [] for group in analysis.call_graph}
        for caller, callees in analysis.call_graph.items():
            for callee in callees:
                callers[callee].append(caller)
        self._deep = reachable(callers, analysis.recursive)
        self._refers = any(isinstance(expr, g.Backref) for expr in analysis.graph.nodes())
        self._marked: dict[Expr, Expr] = {}
        self._loose: dict[Expr, str] = {}
        self._nesting: dict[Expr, bool] = {}

    def marked(self, expr: Expr) -> Walk[Expr]:
        if isinstance(expr, g.Look | g.Absent):  # these fail as a whole
            return expr
        if expr not in self._marked:
            children = yield from each(map(self.marked, expr.children))
            if isinstance(expr, g.Sequence) and len(children) > 1:
                self._marked[expr] = replace(expr, items=self._with_pairs(expr.items, children))
            else:
                self._marked[expr] = expr.with_children(children)
        return self._marked[expr]

    def _with_pairs(self, items: tuple[Expr, ...], marked: list[Expr]) -> tuple[Expr, ...]:
        brackets, _ = _match_up([run(self._delimiters(item)) for item in items])
        literals = [self._literal(item) for item in items]
        # Of `{{` and `}}`, the outer pair is found last. A block comes after any brackets with the same ends.
        found = {(one.first, one.last): one for one in [*brackets, *self._block(items, literals)]}
        slots = [[item] for item in marked]
        for first, last, opener, closer in sorted(found.values(), key=lambda one: one.last - one.first):
            inside = items[first + 1 : last + 1]
            if all(map(_spelled, inside)):
                continue
            pair = Pair(
                _from_delimiter(literals[first], opener),
                (_to_delimiter(literals[last], closer), *(self._before_references(inside) if self._refers else ())),
                any(run(self._nests(item)) for item in inside) or opener in ("(", "[", "{"),
            )
            group = self.groups.setdefault(pair, self._first_group + len(self.groups))
            body: Expr = g.Sequence(tuple(item for slot in slots[first + 1 : last + 1] for item in slot))
            goes_on = any(isinstance(item, g.Backref) for item in items[last + 1 : last + 2])  # as `]==]` does
            if not any(run(self._nests(item)) for item in inside) and any(map(_is_lazy, inside)) and not goes_on:
                self.stretchy |= set() if self.firm else {group}
                body = g.Atomic(body) if self.firm else body
            slots[first + 1 : last + 1] = [[g.Capture(group, body)], *([] for _ in inside[1:])]
        return tuple(item for slot in slots for item in slot)

    def _delimiters(self, expr: Expr) -> Walk[str]:
        """The brackets and quotes that every match of a node has, and does not pair off itself."""
        if expr not in self._loose:
            pieces: list[str] = []
            match expr:
                case g.Text() | g.Chars():
                    pieces = [char for char in _spelled(expr) if char in _DELIMITERS]
                case g.Call() if expr.group not in self.analysis.recursive:
                    pieces = [(yield self._delimiters(self.rules[expr.group].body))]
                case g.Sequence() | g.Atomic() | g.Capture() | g.Balance():
                    pieces = yield from each(map(self._delimiters, expr.children))
                case g.Repeat() if 0 < expr.min <= 3 and expr.max is not None:
                    pieces = [(yield self._delimiters(expr.body))] * expr.min
                case g.Choice():
                    options = set((yield from each(map(self._delimiters, expr.options))))
                    pieces = list(options) if len(options) == 1 else []
            self._loose[expr] = _match_up(pieces)[1][:8]  # each rule could double it
        return self._loose[expr]

    def _nests(self, expr: Expr) -> Walk[bool]:
        if expr not in self._nesting:
            inner = yield from each(map(self._nests, expr.children))
            self._nesting[expr] = any(inner) or (isinstance(expr, g.Call) and expr.group in self._deep)
        return self._nesting[expr]

    def _literal(self, expr: Expr) -> str:
        """The one literal that a node requires, as a rule for a token does; or nothing."""
        while not isinstance(expr, g.Text | g.Chars):
            if isinstance(expr, g.Call) and expr.group not in self._deep:
                expr = self.rules[expr.group].body
                continue
            if isinstance(expr, g.Repeat) and 0 < expr.min <= 3 and expr.max is not None:
                return _spelled(expr.body) * expr.min
            solid = [child for child in expr.children if not self.analysis.nullable(child)]
            if len(solid) != 1 or not isinstance(expr, g.Sequence | g.Atomic | g.Capture):
                return ""
            expr = solid[0]
        return _spelled(expr)

    def _before_references(self, items: tuple[Expr, ...]) -> list[str]:
        """The literals that lead to a backreference, as `</` does."""
        found = []
        for expr in descend(g.Sequence(items)):
            literal = ""
            for item in expr.items if isinstance(expr, g.Sequence) else ():
                literal = self._literal(item) or literal
                found += [literal] if literal and isinstance(item, g.Backref) else []
        return found

    def _block(self, items: tuple[Expr, ...], literals: list[str]) -> list[_Found]:
        """The sequence's two ends, if they answer each other."""
        solid = [n for n, item in enumerate(items) if isinstance(item, g.Backref) or not self.analysis.nullable(item)]
        if len(solid) < 2 or run(self._nests(items[solid[-1]])):
            return []
        last = solid[-1]
        captures = {item.group: n for n, item in enumerate(items) if isinstance(item, g.Capture)}
        for n, item in enumerate(items):
            opening = captures.get(item.groups[0], n) if isinstance(item, g.Backref) and item.groups else n
            if opening < n and self._is_quote(items[opening]):
                return [_Found(opening, n, "", "")]
        first = next((n for n in solid if literals[n].strip()), last)
        between = range(last - 1, first, -1)
        body = next((n for n in between if run(self._nests(items[n]))), None)
        body = body or next((n for n in between if self._is_content(items[n])), None)
        if body is None:
            return []
        opener, closer = literals[first], "".join(literals[body + 1 :]).strip()
        tail = [item for item in items[body + 1 :] if isinstance(item, g.Backref)]
        named = any(group in captures for item in tail for group in item.groups)
        worded = re.search(r"[^\W\d]{2}", closer) and re.search(r"[^\W\d]{2}", opener)
        mirrored = first == solid[0] and closer == opener[::-1].translate(_MIRROR) and opener not in ",;"
        if not (named or worded or mirrored):
            return []
        return [_Found(first, last, opener, next(filter(str.strip, literals[body + 1 :]), ""))]

    def _is_quote(self, capture: Expr) -> bool:
        leaves = [chars for expr in descend(capture) for chars in g.sets_of(expr)]
        return self.analysis.longest(capture) == 1 and any(ord(quote) in chars for quote in QUOTES for chars in leaves)

    def _is_content(self, item: Expr) -> bool:
        """Whether it may match any number of words, as the inside of a block does."""
        if self.analysis.longest(item) < inf:
            return False
        leaves = [chars for expr in self.analysis.reached(item) for chars in g.sets_of(expr)]
        return all(any(ord(char) in chars for chars in leaves) for char in " a")


def _from_delimiter(literal: str, opener: str) -> str:
    """Of `POINT(` it is the bracket that opens, and all of `${` and `<!--`."""
    if len(opener) != 1 or opener not in literal:
        return opener
    before = literal[: literal.index(opener)]
    return literal[len(before.rstrip("$#@%\\/")) :].rstrip()


def _to_delimiter(literal: str, closer: str) -> str:
    return literal[: literal.rindex(closer) + 1].lstrip() if len(closer) == 1 and closer in literal else closer
