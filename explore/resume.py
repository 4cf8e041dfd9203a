"""Lets an unoptimized run begin in the middle of a subject, on a path that an optimized run has found.

An explaining run reports the rules that are open at a position, and where each began. `Sites` makes a rule of every
call, group and iteration, so that such a report spells out a whole path through the graph. `Sites.resumed` then writes
what is left of the pattern on that path. It holds none of the choices that were kept on the way there.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from itertools import takewhile
from typing import NamedTuple

from nestex.grammar.walk import Walk, each, run
from nestex.runtime.program import read_scope_mark
from nestex.translator import graph as g
from nestex.translator.graph import Expr, Graph, descend

Path = list[tuple[int, int]]  # sites, outermost first, each with the position at which it was entered

_DEEPEST = 600  # sites of a path that are resumed; each call among them becomes a rule
_SHARED = 32  # items at the beginning of an option that may share their sites


class _Outside(NamedTuple):
    """What encloses a node, up to the nearest site: items that follow it, or an Atomic or a Capture."""

    part: tuple[Expr, ...] | Expr
    outer: "_Outside | None"


class _Site(NamedTuple):
    expr: Expr  # what a run that begins here matches
    outside: _Outside | None
    replayed: Expr | None = None  # the item between the enclosing site and this one, whose captures are read later
    closed: bool = False  # a run cannot begin inside it


class Move(NamedTuple):
    """Takes the run to a position, or with `checks` only lets it pass there."""

    to: int
    checks: bool = False


@dataclass
class Resumed:
    """A move is a reference to `spare`, a group that the observer sets to the text from the position to its goal."""

    graph: Graph
    spare: int = 0
    moves: dict[Expr, Move] = field(default_factory=dict)
    calls: dict[Expr, Expr] = field(default_factory=dict)  # the pattern's own call, for each that stands in for one
    begins: Expr | None = None  # the last move
    ends: Expr | None = None  # where the outermost call returns, if the path was too deep to keep those around it


def can_resume(graph: Graph) -> bool:
    """False if the pattern asks about the calls that led to a place, for those are not the pattern's own."""
    return not any(
        (isinstance(expr, g.InCall) and expr.groups)
        or (isinstance(expr, g.Backref | g.IsSet) and expr.level is not None)
        or (isinstance(expr, g.Repeat) and expr.shared_counter)
        for expr in graph.nodes()
    )


class Sites:
    """`graph` matches what the original does. A repeat of one character has a site only if `fine`: it is slower so."""

    def __init__(self, original: Graph, fine: bool) -> None:
        self._original, self.fine = original, fine
        self._sites: dict[int, _Site] = {}
        self._rules = dict(original.rules)
        nodes = list(original.nodes())
        self._read = {group for expr in nodes if isinstance(expr, g.Backref | g.IsSet) for group in expr.groups}
        self._read |= {expr.popped for expr in nodes if isinstance(expr, g.Balance)}
        whole = _Site(g.Sequence((original.start,)), None)  # not the call itself, if it is one: that has its own site
        start = self._site(whole, run(self._marked(original.start, None)))
        for group in sorted({expr.group for expr in nodes if isinstance(expr, g.Call)}):
            self._rules[group] = replace(
                original.rules[group], body=run(self._marked(original.rules[group].body, None))
            )
        self.graph = replace(original, start=start, rules=self._rules, groups=original.groups + len(self._sites))

    def path(self, marks: Iterable[int], failed_at: int) -> Path:
        """The path that a failure's marks spell out, to the last site from which a run tries all that fails there."""
        path: Path = []
        for group, pos in reversed(list(map(read_scope_mark, marks))):
            if site := self._sites.get(group):
                if pos < failed_at or not path or isinstance(site.expr, g.Repeat):
                    path.append((group, pos))
                if pos >= failed_at or site.closed:
                    break
        return path

    def resumed(self, path: Path) -> Resumed:
        """The pattern from the last site of a path on."""
        rules, made = dict(self._original.rules), Resumed(self._original, self._original.groups + 1)
        steps, last_group = [(self._sites[group], pos) for group, pos in path], made.spare

        def move(to: int, checks: bool = False) -> Expr:
            made.moves[node := g.Backref((made.spare,))] = Move(to, checks)
            return node

        calls = (n for n in range(len(steps) - _DEEPEST, len(steps)) if isinstance(steps[n][0].expr, g.Call))
        first = next(calls, 0) if len(steps) > _DEEPEST else 0
        inner, entered = steps[-1]
        made.begins = move(entered)
        rest: Expr = g.Sequence((made.begins, inner.expr))
        for site, pos in reversed(steps[first:-1]):
            if inner.replayed:
                rest = g.Sequence((g.Atomic(g.Sequence((inner.replayed, move(entered, checks=True)))), rest))
            rest = _enclosed(rest, inner.outside)
            if isinstance(call := site.expr, g.Call):
                last_group += 1
                rest = g.Capture(call.group, rest, call.clears, span=call.span) if call.keeps and call.group else rest
                rules[last_group] = g.Rule(last_group, None, rest, defined=True)
                made.calls[rest := replace(call, group=last_group)] = call
            rest, inner, entered = g.Sequence((move(pos), rest)), site, pos
        if first:
            made.ends = move(0)
            rest = g.Sequence((rest, made.ends))
        made.graph = replace(self._original, start=rest, rules=rules, groups=last_group, precondition=None)
        return made

    def _site(self, site: _Site, body: Expr) -> Expr:
        group = self._original.groups + len(self._sites) + 1
        self._sites[group], self._rules[group] = site, g.Rule(group, None, body)
        return g.Capture(group, body, span=body.span)

    def _is_read_later(self, expr: Expr) -> bool:
        return bool(self._read) and any(
            isinstance(part, g.Balance)
            or (isinstance(part, g.Capture) and part.group in self._read)
            or (isinstance(part, g.Call) and (part.keeps or bool(part.returns)))
            for part in descend(expr)
        )

    def _marked(self, expr: Expr, outside: _Outside | None) -> Walk[Expr]:
        match expr:
            case g.Call():
                return self._site(_Site(expr, outside), expr)
            case g.Sequence():
                return (yield from self._sequence(expr.items, outside))
            case g.Choice():
                return expr.with_children((yield from self._options(expr.options, outside)))
            case g.Conditional() | g.Repeat(max=0 | 1):
                return expr.with_children((yield from each(self._marked(child, outside) for child in expr.children)))
            case g.Atomic():
                return expr.with_children([(yield self._marked(expr.body, _Outside(expr, outside)))])
            case g.Capture():
                body = yield self._marked(expr.body, _Outside(expr, None))
                return self._site(_Site(expr, outside), expr.with_children([body]))
            case g.Repeat(body=g.Chars() | g.Text()) if not self.fine:
                return expr
            case g.Repeat(min=0 | 1, max=None) if not self._is_read_later(expr.body):
                body = yield self._marked(expr.body, _Outside((replace(expr, min=0, unsets=()),), None))
                return expr.with_children([self._site(_Site(expr, outside), body)])
        if expr.children and not isinstance(expr, g.Look):  # an explaining run reports nothing inside a lookaround
            return self._site(_Site(expr, outside, closed=True), expr)
        return expr

    def _options(self, options: tuple[Expr, ...], outside: _Outside | None) -> Walk[list[Expr]]:
        """Options that begin alike share the sites of the first, or the optimizer could not match that part once.

        A path into such a part is resumed in the first option, which is also the first to take it.
        """
        marked: list[Expr] = []
        beginnings: dict[tuple[object, ...], Expr] = {}
        for option in options:
            items = option.items if isinstance(option, g.Sequence) else (option,)
            shapes = tuple(map(g.shape, takewhile(lambda item: not self._is_read_later(item), items[:_SHARED])))
            keys = [shapes[:length] for length in range(1, len(shapes) + 1)]
            known = [beginnings[key] for key in takewhile(beginnings.__contains__, keys)]
            own = [*known, *(yield self._sequence(items[len(known) :], outside)).items]
            beginnings.update(zip(keys, own, strict=False))
            marked.append(g.Sequence(tuple(own)))
        return marked

    def _sequence(self, items: tuple[Expr, ...], outside: _Outside | None) -> Walk[Expr]:
        """An item whose captures are read later begins a site, and the items after it another, which gives its end."""
        marked: list[Expr] = []
        for number, item in enumerate(items):
            later = items[number + 1 :]
            if later and self._is_read_later(item):
                own = yield self._marked(item, _Outside(later, None))
                rest = self._site(_Site(g.Sequence(later), None, item), (yield self._sequence(later, None)))
                marked.append(self._site(_Site(g.Sequence(items[number:]), outside), g.Sequence((own, rest))))
                break
            marked.append((yield self._marked(item, _Outside(later, outside))))
        return g.Sequence(tuple(marked))


def _enclosed(expr: Expr, outside: _Outside | None) -> Expr:
    while outside:
        part, outside = outside
        expr = g.Sequence((expr, *part)) if isinstance(part, tuple) else part.with_children([expr])
    return expr
