"""Ending an inner match with its own closer, where the pattern's body would go on to take an outer one."""

from bisect import bisect_left
from dataclasses import replace
from functools import lru_cache
from typing import Any, NamedTuple

from nestex._match import Match, new_match
from nestex._search.runner import Runner
from nestex._search.scanner import Scanner
from nestex._tree.log import records
from nestex.grammar.characters.charset import ANY
from nestex.runtime.program import POPPED_TAG, RECORD, TAG
from nestex.runtime.request import ANCHORED, Report
from nestex.translator import graph as g
from nestex.translator.analysis import Analysis
from nestex.translator.plan import Goal


class Level(NamedTuple):
    """What a recursive rule matched, or the text from a balancing group's push to its pop."""

    start: int
    end: int
    depth: int


class Levels:
    def __init__(self, scanner: Scanner) -> None:
        self.scanner, self.runner = scanner, scanner.pattern._runner
        self.recursive, self.balances, self.reach, self.keeps = _facts(self.runner)

    def cut_short(self, found: Match[Any], outer: Match[Any], levels: list[Level]) -> Match[Any] | None:
        """`found` ran to the end of `outer` or past it. The match at its start that ends with one of outer's levels."""
        index = bisect_left(levels, (found.start(),))
        if index == len(levels) or (first := levels[index]).end >= outer.end() or self._is_part(found, outer, first):
            return None
        while index < len(levels):  # a match may span several levels, as `\frac{a}{b}` does
            end = levels[index].end
            index = bisect_left(levels, (end,), index + 1)
            room = min(levels[index].start if index < len(levels) else outer.end(), outer.end() - 1)
            if inner := self._closed(found, first.end, room):
                return inner
        return None

    def _is_part(self, found: Match[Any], outer: Match[Any], first: Level) -> bool:
        """`oo(f(x))` has the levels of `foo(f(x))` at the same depth, so it is that match without its beginning."""
        if found.end() == outer.end() and found._logged()[TAG::RECORD] == outer._logged()[TAG::RECORD]:
            return True  # the usual case, seen without listing the levels
        return any((level.start, level.depth) == (first.start, first.depth) for level in self.of(found))

    def of(self, found: Match[Any]) -> list[Level]:
        """In the order in which they open."""
        if not (self.recursive or self.balances):
            return []
        marked = not self.balances or found._how.whole  # see `_closed`
        spans, popped_at = [], 0
        for tag, start, end, _ in records(found._logged() if marked else _variant(self.runner, 0).replay(found)):
            if tag in self.recursive:
                spans.append((start, -end))
            elif tag > POPPED_TAG:
                spans.append((start, -popped_at))
            elif tag > self.runner.graph.groups:
                popped_at = end
        levels: list[Level] = []
        around: list[int] = []
        for start, negated in sorted(spans):
            while around and around[-1] <= start:
                around.pop()
            levels.append(Level(start, -negated, len(around)))
            around.append(-negated)
        return levels

    def _closed(self, found: Match[Any], first: int, last: int) -> Match[Any] | None:
        """Of the matches that end from `first` to `last`, the longest that does not close for a second time."""
        scanner, ways = self.scanner, []
        # After \K a match does not start where its attempt did.
        origin, how = (found._origin, found._how) if self.keeps else (found.start(), found._how._replace(mode=ANCHORED))
        while last >= first:
            beyond = int(min(self.reach, scanner.endpos - last))
            runner = _variant(self.runner, beyond)
            spans = runner.matcher(Goal()).search(
                scanner.text, origin, last + beyond, how.mode, scanner.meter, Report()
            )
            if not spans or spans[0] != found.start() or not first <= spans[1] <= last:
                break
            spans = (*spans[: len(found._spans) - 1], -1)
            ways.append((runner, new_match(found.re, found.string, spans, found.pos, last + beyond, origin, how)))
            last = spans[1] - 1
        if not ways:
            return None
        runner, inner = ways.pop()
        closer = scanner.text[inner.end() - 1]
        while ways and scanner.text[ways[-1][1].end() - 1] != closer:
            runner, inner = ways.pop()
        # The log is made now, for the pattern itself would not stop there. A copy from a pickle matches to its end.
        inner._log = runner.replay(inner)
        inner._endpos, inner._how = inner.end(), how._replace(whole=True)
        return inner


@lru_cache(maxsize=16)
def _facts(runner: Runner) -> tuple[set[int], bool, float, bool]:
    """The recursive rules, whether groups balance, how far a match may look past its end, and whether it has \\K."""
    analysis, nodes = Analysis(runner.graph), list(runner.graph.nodes())
    reach = sum(analysis.longest(expr.body) for expr in nodes if isinstance(expr, g.Look) and not expr.behind)
    reach += 3 * any(isinstance(expr, g.Anchor) for expr in nodes)  # `$` looks past a CRLF
    balances = any(isinstance(expr, g.Balance) for expr in nodes)
    return analysis.recursive, balances, reach, g.Action.KEEP in analysis.actions


@lru_cache(maxsize=32)
def _variant(runner: Runner, beyond: int) -> Runner:
    """The pattern, made to leave `beyond` characters, and with one more group that logs where each pop is."""
    graph, mark = runner.graph, runner.graph.groups + 1

    def marked(_: g.Expr, expr: g.Expr) -> g.Expr:
        return expr.with_children([g.Capture(mark, expr.body)]) if isinstance(expr, g.Balance) else expr

    if any(isinstance(expr, g.Balance) for expr in graph.nodes()):
        graph = replace(graph.rebuilt(marked, {}), groups=mark)
    if beyond:
        graph = replace(graph, start=g.Sequence((graph.start, g.Look(g.Repeat(g.Chars(ANY), beyond, beyond)))))
    return runner if graph is runner.graph else Runner(graph, runner.binary, runner.settings, runner.start_rule)
