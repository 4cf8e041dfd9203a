"""Exponential ambiguity: a conflict that repeats, a text on which the steps multiply, and a fix that stops them."""

from collections.abc import Iterable, Iterator
from enum import IntEnum
from functools import cache, reduce
from itertools import chain, islice
from operator import or_
from typing import NamedTuple

from nestex.grammar.characters.charset import ANY
from nestex.grammar.errors import Span
from nestex.tools.attribute import Attribute
from nestex.tools.generate.draft import alphabet, character
from nestex.tools.generate.sentences import Cut
from nestex.tools.lint.causes import Advice, Causes, Kind
from nestex.tools.lint.conflicts import Conflict, Conflicts, Pump, is_loop
from nestex.tools.lint.finding import NO_FIX, Finding
from nestex.tools.lint.growth import Family, Growth, exponential_growth, too_steep
from nestex.tools.lint.inspection import Inspection
from nestex.tools.lint.routes import Route, along, entry_of
from nestex.tools.lint.shapes import hinders_sweeps
from nestex.tools.trial import Run, Setup, Verdict
from nestex.translator import graph as g
from nestex.translator.analysis import called
from nestex.translator.graph import Expr, sets_of

_HOPELESS = 1e12  # the steps that a witness would take
_CONFIRMING_STEPS = 20_000
_LONGEST_UNIT = 20
_MOST_OPENERS = 4
_MORE_TRIES = 6  # once fullmatch has blown up, for a text that does the same to search
_MOST_SUSPECTS = 4  # conflicts tried in one cycle, for one whose fix helps
_MOST_CHECKED = 12  # families of texts on which a fix is tried
_STEPS_FOR_A_CYCLE, _OVERDRAFT = 100_000, 500_000
_SLOWER = 0.9  # a rate that falls to this part of itself has lost one of its causes
_PLAIN_SEARCH, _PLAIN_FULLMATCH = Setup(optimized=False), Setup(whole=True, optimized=False)


class Effect(IntEnum):
    """What a fix was seen to do to a blow-up."""

    UNKNOWN = 0
    EASES = 1  # it saves steps, but steeper causes drown the gain
    HIDES = 2  # it works, but the cause may lie deeper
    SLOWS = 3
    CURES = 4


class _BlowUp(NamedTuple):
    entry: Expr
    setup: Setup
    growth: Growth
    unit: str
    subject: Family
    expected: bool

    @property
    def witness(self) -> str:
        return self.subject(self.growth.turns_for(_HOPELESS))


class Diagnosis(NamedTuple):
    cycle: Route
    blow_up: _BlowUp
    advice: Advice
    effect: Effect


def exponential_ambiguity(inspection: Inspection) -> Iterator[Finding]:
    search = Search(inspection, _OVERDRAFT)
    return map(search.finding, search.diagnoses(search.conflicts.repeated()))


class Search:
    """Once a blow-up is found, trying its fixes may go past the allowance by the `overdraft`."""

    def __init__(self, inspection: Inspection, overdraft: int = 0) -> None:
        self.overdraft = overdraft
        self.inspection, self.conflicts = inspection, Conflicts(inspection)
        mask = inspection.neighbours.alphabet.mask
        self.consumed = Attribute(
            inspection.analysis, 0, lambda e, parts: reduce(or_, [*map(mask, sets_of(e)), *parts], 0)
        )
        self.entry_of = cache(entry_of)
        self.endings = cache(self._endings)
        self.tried: dict[tuple[Expr, Pump, str], _BlowUp | None] = {}

    def diagnoses(self, conflicts: Iterable[Conflict]) -> Iterator[Diagnosis]:
        """At most one for each cycle. A text may blow up past an innocent conflict, so a fix that helps decides."""
        blamed: set[Expr] = set()
        mended: set[Span | None] = set()
        unproved: dict[Expr, list[Diagnosis]] = {}
        for conflict in self.inspection.affordable(
            c for c in conflicts if not c.place.span or c.place.span not in mended
        ):
            for cycle in self.inspection.affordable(self.conflicts.cycles(conflict)):
                if not blamed.isdisjoint(cycle) or len(unproved.get(cycle[0], ())) == _MOST_SUSPECTS:
                    break
                if blow_up := self._worst(conflict, cycle):
                    # A loop of calls is seldom guilty, so once one has proved innocent, other causes come first.
                    doubted = is_loop(conflict.place) and called(conflict.place) and unproved
                    passed = self._elsewhere(blow_up) if doubted else None
                    diagnosis = passed or Diagnosis(cycle, blow_up, *self._best_advice(conflict, cycle, blow_up))
                    if diagnosis.effect > Effect.HIDES:
                        blamed.update(cycle)
                        mended.update(edit.span for edit in diagnosis.advice.edits)
                        yield diagnosis
                    else:
                        unproved.setdefault(cycle[0], []).append(diagnosis)
                    break
        for diagnosis in sorted(chain(*unproved.values()), key=lambda diagnosis: -diagnosis.effect):
            if not diagnosis.effect and blamed.isdisjoint(diagnosis.cycle):
                diagnosis = self._elsewhere(diagnosis.blow_up) or diagnosis
            # A bare overlap whose fixes all failed is most likely another finding's fault, met along the way.
            advice = diagnosis.advice
            bare = advice.kind is Kind.OVERLAP and not advice.edits and not isinstance(diagnosis.cycle[-1], g.Look)
            if blamed.isdisjoint(diagnosis.cycle) and not (blamed and bare):
                blamed.update(diagnosis.cycle)
                yield diagnosis

    def _elsewhere(self, blow_up: _BlowUp) -> Diagnosis | None:
        """A beginning that is shared through other rules, if the blow-up goes with it."""
        for conflict in self.conflicts.through_rules:
            for cycle in islice(self.conflicts.cycles(conflict), 1):
                advice = next(iter(Causes(self.conflicts, conflict, cycle)))
                run = self._mended(advice, blow_up) if advice.kind is Kind.SHARED_BEGINNING else None
                if run and run(blow_up.witness, 5 * _CONFIRMING_STEPS).answered:
                    self.inspection.spend(_STEPS_FOR_A_CYCLE)  # so that the search does not go on for longer
                    return Diagnosis(cycle, blow_up, advice, Effect.HIDES)
        return None

    def _worst(self, conflict: Conflict, cycle: Route) -> _BlowUp | None:
        worst, tries = None, _MORE_TRIES
        entry, enough = self.inspection.routes.to(cycle[0])[0], self.inspection.steps + _STEPS_FOR_A_CYCLE
        for pump, ending in self._families(conflict, cycle):
            if self.inspection.steps > enough:
                break
            if (entry, pump, ending) not in self.tried:
                self.tried[entry, pump, ending] = self._blow_up(entry, cycle, pump, ending, or_whole=worst is None)
            found = self.tried[entry, pump, ending]
            if found and not found.setup.whole:
                return found
            worst = worst or found
            tries -= worst is not None
            if not tries:
                break
        return worst

    def _families(self, conflict: Conflict, cycle: Route) -> Iterator[tuple[Pump, str]]:
        pumps = (pump for pump in self.conflicts.pumps(conflict, cycle) if pump.opening + pump.closing)
        return self.inspection.affordable((pump, ending) for pump in pumps for ending in self.endings(cycle[0]))

    def _endings(self, head: Expr) -> list[str]:
        """Ways to spoil a text after its last turn: with what cannot be matched, what is left open, or nothing.

        Those that still end as a match would come first, for engines give up at once without a required character.
        """
        pieces = self.inspection.write(along(self.inspection.routes.to(head), g.Sequence((head, Cut()))))
        suffix = pieces[1] if pieces else ""
        stranger = self._stranger(head)
        neighbours, repeated = self.inspection.neighbours, head.children[0] if is_loop(head) else head
        options = next((expr.options for expr in g.descend(repeated) if isinstance(expr, g.Choice)), ())
        openers = (neighbours.alphabet.chars(neighbours.first(option)) & ANY for option in options[:_MOST_OPENERS])
        spoilers = [stranger, *(character(chars) for chars in openers if len(chars) == 1)]
        words = (expr.text for expr in neighbours.beginnings(options) if isinstance(expr, g.Text) and expr.text[1:])
        spoilers += islice(words, 1)
        if ord(stranger[0]) in neighbours.alphabet.chars(self.consumed(head)):  # a comment may take it
            spoilers.append("\n" + stranger)
        return [*(spoiler + suffix for spoiler in dict.fromkeys(spoilers)), "", stranger]

    def _stranger(self, head: Expr) -> str:
        neighbours, possible = self.inspection.neighbours, alphabet(self.inspection.binary)
        inside, after = self.consumed(head), neighbours.follow[head]
        for taken in (inside | after, neighbours.first(head) | after, inside, neighbours.first(head)):
            if strangers := possible - neighbours.alphabet.chars(taken):
                stranger = "!" if ord("!") in strangers else character(strangers)
                return "\n\n" if stranger == "\n" else stranger  # `$` lets one final newline pass
        return "!"

    def _blow_up(self, entry: Expr, cycle: Route, pump: Pump, ending: str, or_whole: bool) -> _BlowUp | None:
        subject, group = pump.ending_in(ending), self.conflicts.recursive.get(cycle[0])
        expected = bool(pump.closing) and cycle[-1] in self.conflicts.sharing
        if group and too_steep(self.inspection.matcher(entry, _PLAIN_FULLMATCH), subject):
            # The rules around this one multiply its steps, so it is measured alone.
            entry, subject = (
                self.entry_of(self.inspection.graph.rules[group]),
                pump._replace(before="").ending_in(ending),
            )
        for setup in self.inspection.affordable([_PLAIN_SEARCH, _PLAIN_FULLMATCH][: 1 + or_whole]):
            run = self.inspection.matcher(entry, setup)
            if growth := exponential_growth(run, subject, expected):
                found = _BlowUp(entry, setup, growth, pump.opening or pump.closing, subject, expected)
                if run(found.witness, _CONFIRMING_STEPS).verdict is Verdict.GAVE_UP:
                    return found
        return None

    def _best_advice(self, conflict: Conflict, cycle: Route, blow_up: _BlowUp) -> tuple[Advice, Effect]:
        """The first that cures, or else that helps, or else that has not been seen to fail."""
        tried: list[tuple[Advice, Effect | None]] = []
        others = [pump.ending_in(ending) for pump, ending in islice(self._families(conflict, cycle), _MOST_CHECKED)]
        for advice in Causes(self.conflicts, conflict, cycle):
            # An atomic group around the place would also hide a fault inside it, which has a better fix.
            wholesale = advice.kind is Kind.OVERLAP and any(edit.span == conflict.place.span for edit in advice.edits)
            # A model is coarser than its fix, and may hide a deeper fault. But a shared beginning is one anyway.
            best = Effect.CURES if advice.edits or advice.kind is Kind.SHARED_BEGINNING else Effect.HIDES
            if any(effect and effect >= best for _, effect in tried):
                continue
            run = self._mended(advice, blow_up)
            effect = self._effect(run, blow_up, others if advice.edits else []) if run else None
            if not advice.edits:
                effect = min(effect or Effect.UNKNOWN, best)
            if run and not effect and advice.kind is Kind.SHARED_BEGINNING and blow_up.expected:
                once = self.inspection.matcher(blow_up.entry, blow_up.setup)(blow_up.subject(1), _STEPS_FOR_A_CYCLE)
                effect = Effect.EASES if run(blow_up.subject(1), once.steps - 1).answered else effect
            if wholesale and effect is Effect.SLOWS and isinstance(conflict.place, g.Choice):
                effect = None  # options that fail are still tried one after another
            if effect and effect > Effect.HIDES and wholesale and self._lies_inside(conflict.place, blow_up):
                effect = Effect.HIDES
            tried.append((advice, effect))
            if effect is Effect.CURES:
                break
        advice, effect = max(tried, key=lambda pair: -1 if pair[1] is None else pair[1])
        return advice, effect or Effect.UNKNOWN

    def _lies_inside(self, place: Expr, blow_up: _BlowUp) -> bool:
        """Whether the blow-up is gone once each part of the place matches in one way only."""
        if all(map(sets_of, place.children)):
            return False
        sealed = {place: place.with_children(map(g.Atomic, place.children))}
        run = self.inspection.variant(blow_up.entry, blow_up.setup, sealed)
        return run(blow_up.witness, _CONFIRMING_STEPS).answered

    def _mended(self, advice: Advice, blow_up: _BlowUp) -> Run | None:
        if self.inspection.cost_of_editing > self.inspection.remaining + self.overdraft:
            return None
        if advice.edits:
            return self.inspection.edited(blow_up.entry, blow_up.setup, advice.edits)
        return self.inspection.variant(blow_up.entry, blow_up.setup, advice.model) if advice.model else None

    def _effect(self, run: Run, blow_up: _BlowUp, others: list[Family]) -> Effect | None:
        """None if the fix does not help. A cure also holds for the other texts that meet the conflict."""
        before = blow_up.growth
        again = run(blow_up.subject(before.turns), before.steps)
        if not again.answered:
            return None
        if after := exponential_growth(run, blow_up.subject, blow_up.expected):
            return Effect.SLOWS if after.rate < _SLOWER * before.rate else None
        if not run(blow_up.witness, 5 * _CONFIRMING_STEPS).answered:  # too steep to measure
            return Effect.SLOWS if 2 * again.steps < before.steps else None
        enough = self.inspection.steps + _STEPS_FOR_A_CYCLE
        remains = any(exponential_growth(run, family) for family in others if self.inspection.steps < enough)
        return Effect.SLOWS if remains else Effect.CURES

    def finding(self, diagnosis: Diagnosis) -> Finding:
        cycle, blow_up, advice, effect = diagnosis
        head, place = cycle[0], cycle[-1]
        in_loop = is_loop(head) and head is not place
        around = "this loop" if in_loop else f"the recursion of {self.inspection.title(self.conflicts.recursive[head])}"
        unit = blow_up.unit if len(blow_up.unit) <= _LONGEST_UNIT else blow_up.unit[:_LONGEST_UNIT] + "..."
        message = (
            f"{advice.cause}; in {around}, each further {unit!a} multiplies the steps of a plain backtracking "
            f"{blow_up.setup.method} by about {blow_up.growth.rate:.2g}, so other engines can take exponential time; "
            f"nestex itself {'may too' if hinders_sweeps(self.inspection) else 'does not'}"
        )
        fix = advice.fix + "; then lint again, for this is not the only cause" * (effect is Effect.SLOWS)
        span = (head if in_loop else place).span
        fix = fix if effect else NO_FIX
        return self.inspection.finding("exponential-ambiguity", message, span, fix, blow_up.witness, blow_up.entry)
