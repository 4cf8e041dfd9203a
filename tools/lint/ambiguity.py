"""Exponential ambiguity: a conflict that repeats, and a text on which the steps are measured to multiply."""

from collections.abc import Iterator
from functools import cache, reduce
from itertools import product
from operator import or_
from typing import NamedTuple

from nestex.tools.generate.draft import alphabet, character
from nestex.tools.generate.sentences import Cut
from nestex.tools.lint.conflicts import Conflict, Conflicts, Pump, is_loop
from nestex.tools.lint.finding import Finding
from nestex.tools.lint.growth import Growth, exponential_growth
from nestex.tools.lint.inspection import Inspection
from nestex.tools.lint.routes import Route, along
from nestex.tools.trial import Setup, Verdict
from nestex.translator import graph as g
from nestex.translator.attribute import Attribute
from nestex.translator.graph import Expr, sets_of

_HOPELESS = 1e12  # the steps that a witness would take
_CONFIRMING_STEPS = 20_000
_LONGEST_UNIT = 20
_MOST_OPENERS = 4
_MORE_TRIES = 12  # once a plain matcher has blown up, for a text that does the same to the optimized one


class _BlowUp(NamedTuple):
    setup: Setup
    growth: Growth
    unit: str
    witness: str

    @property
    def severity(self) -> tuple[bool, bool]:
        return self.setup.optimized, not self.setup.whole


def exponential_ambiguity(inspection: Inspection) -> Iterator[Finding]:
    return _Search(inspection).findings()


class _Search:
    def __init__(self, inspection: Inspection) -> None:
        self.inspection, self.conflicts = inspection, Conflicts(inspection)
        mask = inspection.neighbours.alphabet.mask
        self.consumed = Attribute(
            inspection.analysis, 0, lambda e, parts: reduce(or_, [*map(mask, sets_of(e)), *parts], 0)
        )
        self.endings = cache(self._endings)
        self.tried: set[tuple[Expr, Pump, str]] = set()

    def findings(self) -> Iterator[Finding]:
        blamed: set[Expr] = set()
        for conflict in self.inspection.affordable(self.conflicts.repeated()):
            for cycle in self.inspection.affordable(self.conflicts.cycles(conflict)):
                if not blamed.isdisjoint(cycle):
                    break
                entry = self.inspection.routes.to(cycle[0])[0]
                if blow_up := self._worst(entry, conflict, cycle):
                    blamed.update(cycle)
                    yield self._finding(entry, conflict, cycle, blow_up)
                    break

    def _worst(self, entry: Expr, conflict: Conflict, cycle: Route) -> _BlowUp | None:
        worst, tries = None, _MORE_TRIES
        for pump in self.conflicts.pumps(conflict, cycle):
            for ending in self.inspection.affordable(self.endings(cycle[0])):
                if not pump.opening + pump.closing or (entry, pump, ending) in self.tried:
                    continue
                self.tried.add((entry, pump, ending))
                worst = self._worse(entry, pump, ending, worst) or worst
                tries -= worst is not None
                if worst and (all(worst.severity) or not tries):
                    return worst
        return worst

    def _endings(self, head: Expr) -> list[str]:
        """Ways to spoil a text after its last turn: with what cannot be matched, what is left open, or nothing.

        Those that still end as a match would come first, for engines give up at once without a required character.
        """
        pieces = self.inspection.write(along(self.inspection.routes.to(head), g.Sequence((head, Cut()))))
        suffix = pieces[1] if pieces else ""
        stranger = self._stranger(head)
        neighbours, repeated = self.inspection.neighbours, head.children[0] if is_loop(head) else head
        options = next((expr.options for expr in g.descend(repeated) if isinstance(expr, g.Choice)), ())
        openers = (neighbours.alphabet.chars(neighbours.first(option)).single for option in options[:_MOST_OPENERS])
        spoilers = [stranger, *(chr(point) for point in openers if point is not None)]
        return [*(spoiler + suffix for spoiler in spoilers), "", stranger]

    def _stranger(self, head: Expr) -> str:
        neighbours, possible = self.inspection.neighbours, alphabet(self.inspection.binary)
        inside, after = self.consumed(head), neighbours.follow[head]
        for taken in (inside | after, neighbours.first(head) | after, inside, neighbours.first(head)):
            if strangers := possible - neighbours.alphabet.chars(taken):
                stranger = "!" if ord("!") in strangers else character(strangers)
                return "\n\n" if stranger == "\n" else stranger  # `$` lets one final newline pass
        return "!"

    def _worse(self, entry: Expr, pump: Pump, ending: str, worst: _BlowUp | None) -> _BlowUp | None:
        subject, found = pump.ending_in(ending), None
        harmless: set[bool] = set()
        for optimized, whole in product([False, True], [False, True]):
            known = found or worst
            if whole in harmless or (known and known.severity >= (optimized, not whole)):
                continue
            setup = Setup(whole, optimized)
            run = self.inspection.matcher(entry, setup)
            if (growth := exponential_growth(run, subject)) is None:
                harmless.add(whole)
                continue
            witness = subject(growth.turns_for(_HOPELESS))
            if run(witness, _CONFIRMING_STEPS).verdict is Verdict.GAVE_UP:
                found = _BlowUp(setup, growth, pump.opening or pump.closing, witness)
        return found

    def _finding(self, entry: Expr, conflict: Conflict, cycle: Route, blow_up: _BlowUp) -> Finding:
        inspection, head, place = self.inspection, cycle[0], conflict.place
        in_loop = is_loop(head) and head is not place
        around = "this loop" if in_loop else f"the recursion of {inspection.title(self.conflicts.recursive[head])}"
        part = inspection.quote(place, "a repeat" if isinstance(place, g.Repeat) else "a part")
        text = inspection.text_of(place) if part.startswith("`") else "…"
        if isinstance(place, g.Repeat):
            cause = f"{part} and what follows it in {around} can match the same text"
            fix = f"if it never has to give text back, make it possessive or atomic, `(?>{text})`"
            fix = fix if place.greedy else "put it in an atomic group with what ends it"
            fix += "; otherwise make what follows it begin differently"
        elif isinstance(place, g.Choice):
            cause = f"alternatives {'of ' + part + ' ' if text != '…' else ''}in {around} can match the same text"
            fix = "make the alternatives begin differently, with what they share written once before them"
            fix += f"; if the first that matches is always right, write `(?>{text})`" * in_loop
        else:
            cause = f"{part} in {around} matches text that is then matched again"
            fix = "take the recursive call out of the lookaround"
        setup = blow_up.setup
        unit = blow_up.unit if len(blow_up.unit) <= _LONGEST_UNIT else blow_up.unit[:_LONGEST_UNIT] + "..."
        effect = f"each further {unit!a} multiplies the steps by about {blow_up.growth.rate:.2g}"
        if setup.optimized:
            verdict = f"nestex is affected: {setup.method} gives up on the witness"
            verdict += ", though search does not" * setup.whole
        else:
            verdict = f"nestex's optimizer avoids this on the witness, but a plain backtracking {setup.method} does not"
        message = f"{cause}, so {effect}; {verdict}"
        span = (head if in_loop else place).span
        return inspection.finding("exponential-ambiguity", message, span, fix, blow_up.witness, entry)
