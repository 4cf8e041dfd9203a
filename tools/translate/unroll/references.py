"""Points each backreference and condition at the very groups of the translation that it may read.

A variable may be set at several *sites*, which become groups of their own. Following the pattern from left to right
tells which sites may have been the last to set it. If one surely was, any engine's backreference is exact. Otherwise
the sites are tested in turn, provided that the target knows as well as the source which of them are set.
"""

from collections import Counter
from dataclasses import replace
from functools import cache, partial
from typing import NamedTuple

from nestex.grammar.characters.charset import ANY, CharSet
from nestex.grammar.characters.folding import Folding, unfold_table
from nestex.grammar.walk import Walk, each, run
from nestex.tools.translate.unroll.job import FAIL, Job, ahead, all_of, any_of, fails, is_empty, read, rewritten, tidied
from nestex.translator import graph as g
from nestex.translator.graph import Expr
from nestex.translator.plan import EMPTY

_UNSET, _EARLIER = 0, -1  # in place of a site: none, and any of an earlier iteration
_NEVER = frozenset([_UNSET])
_State = dict[int, frozenset[int]]


class _Place(NamedTuple):
    looped: bool = False
    sealed: tuple[Expr, ...] = ()  # the atomic groups and lookarounds around
    sealed_in_loop: bool = False  # whether a loop is around the innermost of them


def resolve_references(job: Job, root: Expr) -> Expr:
    if read(root):
        root = run(_Resolver(job, root).visit(root, {}, _Place()))[0]
    # A site that was counted on for a later iteration may have turned out never to match.
    while lost := read(root) - job.captured(root):
        root = rewritten(root, partial(_without, lost))
    return root


def _without(lost: set[int], expr: Expr) -> Expr:
    if isinstance(expr, g.Conditional) and fails(expr.test):
        return expr.no
    return FAIL if isinstance(expr, g.Backref | g.IsSet) and expr.groups[0] in lost else expr


def _joined(states: list[_State]) -> _State:
    if all(state is states[0] for state in states):
        return states[0]
    return {key: frozenset().union(*(s.get(key, _NEVER) for s in states)) for key in set[int]().union(*states)}


@cache
def _cased(folding: Folding) -> CharSet:
    """The characters that match others, and those of the texts that a character folds to."""
    return CharSet.union(chars | CharSet.of(text) for text, chars in unfold_table(folding).items())


class _Resolver:
    def __init__(self, job: Job, root: Expr) -> None:
        self.job, self.target, self.read = job, job.target, read(root)
        self.places: dict[int, _Place] = {}  # of each site met so far. A variable's first site has its number
        self.bodies: dict[int, Expr] = {}
        self.sites: Counter[int] = Counter()
        self.only: dict[int, _Place] = {}
        pending = [(root, _Place())]
        while pending:
            expr, place = pending.pop()
            if isinstance(expr, g.Capture):
                self.sites[expr.group] += 1
                self.only[expr.group] = place
            pending += ((child, self._inside(expr, place)) for child in expr.children)
        self.closed: dict[int, int] = {}  # the order in which the sites end

    def _inside(self, expr: Expr, place: _Place) -> _Place:
        if isinstance(expr, g.Atomic | g.Look):
            return _Place(place.looped, (*place.sealed, expr), place.looped)
        return place._replace(looped=True) if isinstance(expr, g.Repeat) and expr.max != 1 else place

    def visit(self, expr: Expr, state: _State, place: _Place) -> Walk[tuple[Expr, _State]]:
        inside = self._inside(expr, place)
        match expr:
            case g.Backref():
                return self._backref(expr, state, place), state
            case g.IsSet():
                return self._is_set(expr, state, place), state
            case g.Capture() if expr.group in self.read:
                site = self.job.variable() if expr.group in self.places else expr.group
                if site != expr.group:
                    self.job.note_contents(replace(expr, body=EMPTY), "a group stands in several places")
                self.places[site], self.bodies[site] = place, expr.body
                body, state = yield self.visit(expr.body, state | {expr.group: _NEVER} if expr.clears else state, place)
                self.closed[site] = len(self.closed)
                return tidied(replace(expr, group=site, body=body)), state | {expr.group: frozenset([site])}
            case g.Choice() if expr.options:
                options = yield from each(self.visit(option, state, place) for option in expr.options)
                return any_of((o for o, _ in options), expr.span), _joined(
                    [after for o, after in options if not fails(o)] or [state]
                )
            case g.Conditional():
                test, _ = yield self.visit(expr.test, state, place)
                branches: list[tuple[Expr, _State]] = yield from each(
                    self.visit(child, state, place) for child in (expr.yes, expr.no)
                )
                if fails(test) or is_empty(test):
                    return branches[fails(test)]
                live = [after for branch, after in branches if not fails(branch)]
                return self._choice(test, *(branch for branch, _ in branches)), _joined(live or [state])
            case g.Repeat():
                again = () if expr.max == 1 else self.job.captured(expr) & self.read
                entered = state | {key: state.get(key, _NEVER) | {_EARLIER} for key in again} if again else state
                body, after = yield self.visit(expr.body, entered, inside)
                after = state if fails(body) else after if expr.min else _joined([state, after])
                return tidied(replace(expr, body=body)), after
        children, after = [], state
        for child in expr.children:
            built, after = yield self.visit(child, after, inside)
            children.append(built)
        return tidied(expr.with_children(children)), state if isinstance(expr, g.Look) and expr.negated else after

    def _choice(self, test: Expr, yes: Expr, no: Expr) -> Expr:
        if self.target.conditionals and isinstance(test, g.IsSet):
            return g.Conditional(test, yes, no, span=test.span)
        return any_of([all_of([test, yes]), all_of([ahead(test, negated=True), no])])

    def _sources(self, reader: g.Backref | g.IsSet, state: _State, place: _Place) -> tuple[list[int], bool]:
        """The sites to try in turn, and whether the last of them is surely set if no other is."""
        sites: list[int] = []
        for variable in reader.groups:
            found = state.get(variable, _NEVER)
            if len(found) == 1 and _UNSET not in found:
                self._check_sure(reader, min(found), place)
                return [*sites, *found], True
            if found != _NEVER:
                sites += self._unsure(reader, variable, found)
            if _UNSET not in found:
                return sites, True
        return sites, False

    def _check_sure(self, reader: Expr, site: int, place: _Place) -> None:
        origin = self.places[site]
        if self.target.leaks_captures and origin.sealed_in_loop and origin.sealed[-1] not in place.sealed:
            self._refuse(reader, "whose group is repeated inside an atomic part: backtracking would not undo it")

    def _unsure(self, reader: Expr, variable: int, found: frozenset[int]) -> list[int]:
        target, sites = self.target, found - {_UNSET, _EARLIER}
        places = [self.places[site] for site in sites] or [self.only[variable]]
        if _EARLIER in found or any(place.looped for place in places):
            if self.sites[variable] > 1 or variable in self.job.transient or target.forgets_in_loops:
                self._refuse(reader, "whose group may be left over from an earlier iteration of a repeat")
            if variable not in self.closed and not target.forward_references:
                self._refuse(reader, "which comes before the end of its group")
            sites = frozenset([variable])
        if variable in self.job.transient and len(sites) < self.sites[variable] and self.sites[variable] > 1:
            self._refuse(reader, "whose group is unset again while it is open")
        if target.leaks_captures and any(place.sealed for place in places):
            self._refuse(reader, "whose group may be unset, in an atomic part: backtracking would not undo it")
        return sorted(sites, key=lambda site: -self.closed.get(site, 0))

    def _refuse(self, reader: Expr, why: str) -> None:
        self.job.refuse(f"this {'reference' if isinstance(reader, g.Backref) else 'condition'}, {why}", reader.span)

    def _test(self, site: int, reader: Expr) -> Expr:
        if not self.target.unset_matches_empty:
            return g.IsSet((site,), span=reader.span)
        if self.job.analysis.nullable(self.bodies[site]):
            self._refuse(reader, "whose group may be unset or empty: it cannot tell the two apart")
        # Only an unset group matches at the end of the text.
        rest = g.Repeat(g.Chars(ANY), 0, None)
        end = [rest, g.Anchor(g.Position.TEXT_END), g.Backref((site,), span=reader.span)]
        return ahead(all_of(end, reader.span), negated=True)

    def _is_set(self, test: g.IsSet, state: _State, place: _Place) -> Expr:
        sites, sure = self._sources(test, state, place)
        return EMPTY if sure else any_of(self._test(site, test) for site in sites)

    def _folding(self, reference: g.Backref, site: int) -> Folding | None:
        """Case need not be ignored in a group that holds no letter, such as a quotation mark."""
        if not reference.folding or site not in self.bodies or read(self.bodies[site]):
            return reference.folding
        held = CharSet.union(chars for expr in g.descend(self.bodies[site]) for chars in g.sets_of(expr))
        return reference.folding if held & _cased(reference.folding) else None

    def _backref(self, reference: g.Backref, state: _State, place: _Place) -> Expr:
        sites, sure = self._sources(reference, state, place)
        built: Expr = FAIL
        for site in reversed(sites):
            text = replace(reference, groups=(site,), folding=self._folding(reference, site))
            needs_no_test = built is FAIL and (sure or not self.target.unset_matches_empty)
            built = text if needs_no_test else self._choice(self._test(site, reference), text, built)
        return built
