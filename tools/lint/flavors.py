"""The lints for a result that depends on how a flavor treats calls, or on an engine's faults."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from itertools import islice, product, takewhile
from random import Random
from typing import Any, NamedTuple

from nestex._pattern import Pattern
from nestex.grammar import syntax as s
from nestex.grammar.errors import PatternError, Span
from nestex.grammar.flavors import FLAVORS, Flavor
from nestex.grammar.lazy import cached_property
from nestex.grammar.parsing.parser import parse
from nestex.grammar.traits import Branches, Calls, Captures, Counters, Verbs
from nestex.tools.compare.caveats import caveats
from nestex.tools.compare.spelling import in_spelling_of
from nestex.tools.generate.sentences import Sentences, Style
from nestex.tools.lint.conflicts import Conflicts
from nestex.tools.lint.finding import Finding
from nestex.tools.lint.inspection import Inspection, outcome
from nestex.tools.lint.routes import along
from nestex.tools.trial import SEARCH, Run
from nestex.translator import graph as g
from nestex.translator.analysis import Analysis, called
from nestex.translator.build.builder import build_graph
from nestex.translator.graph import Graph

_SENTENCES = 120  # from each reading of the pattern
_WRITING_STEPS = 20_000
_CONFLICTS = 60
_ENTRIES, _SUSPECTS = 3, 20
_LONGEST = 20_000
_CALLS_BLAMED = 8
_PARSING = 12  # steps for each character of the pattern


class _Difference(NamedTuple):
    """Another value for a trait, and flavors that have it. `cause` describes a value that does not describe itself."""

    trait: str
    value: Any
    flavors: tuple[str, ...]
    fix: str
    cause: str = ""


_ORDER = "put longer alternatives first, or make what is called atomic, so that no match needs to re-enter a call"
_SCOPE = "read a group only inside the rule that sets it, before that rule makes further calls"
_VERBS = "keep backtracking verbs out of what is called"
_COUNT = "write the quantified call out, or as an alternative: `(?:(?R)|)` for `(?R)?`"
_GROUP = "put the alternatives in a group"
# The faults of Boost and of Perl 5.18 are no targets, for sound patterns would be reported all the time.
_DIFFERENCES = (
    _Difference("calls", Calls.BACKTRACK, ("pcre2", "perl", "regex", "onig"), _ORDER),
    _Difference("calls", Calls.ATOMIC, ("pcre", "pcre2-10.23"), _ORDER),
    _Difference("captures", Captures.RESTORED, ("pcre2", "perl", "regex"), _SCOPE),
    _Difference("captures", Captures.KEPT, ("ruby", "onig"), _SCOPE),
    _Difference("verbs", Verbs.GLOBAL, ("perl",), _VERBS),
    _Difference("verbs", Verbs.LOCAL, ("pcre2",), _VERBS),
    _Difference("counters", Counters.PER_CALL, ("pcre2", "perl"), _COUNT),
    _Difference("recurses_into_first_option", False, ("pcre2", "perl"), _GROUP, "recursion tries every alternative"),
)


def flavor_dependence(pattern: Pattern[Any], inspection: Inspection) -> Iterator[Finding]:
    """Changes one trait at a time to find a subject and the cause, then runs that subject in a real flavor."""
    if pattern.graph.source is None:
        return
    for caveat in caveats(pattern.graph.source, pattern.flags, pattern._traits, binary=inspection.binary):
        message = f"the real engine's answer may differ from nestex's: in {pattern.flavor}, {caveat.description}"
        yield Finding("engine-fault", message, caveat.span, caveat.fix)
    yield from _borrowed_options(pattern, pattern.graph.source, inspection.binary)
    for entry in islice(filter(called, inspection.routes.entries), _ENTRIES):
        comparison = _Comparison(pattern, inspection, entry)
        if finding := next(filter(None, map(comparison.examine, inspection.affordable(_DIFFERENCES))), None):
            yield finding
            return


def _borrowed_options(pattern: Pattern[Any], source: str, binary: bool) -> Iterator[Finding]:
    flavor = pattern._traits
    if flavor.branches is not Branches.AS_WRITTEN and "(?(" in source:
        for node in parse(source, pattern.flags, flavor, binary=binary).structure:
            if isinstance(node, s.Conditional) and node.borrows_options:
                message = f"in {flavor.name}, {flavor.branches.value}: x if the condition holds, and y if it does not"
                fix = "put `|` after the group, so that both are for when the condition holds"
                yield Finding("engine-fault", message, node.span, fix)


class _Comparison:
    def __init__(self, pattern: Pattern[Any], inspection: Inspection, entry: g.Expr) -> None:
        self.pattern, self.inspection, self.entry = pattern, inspection, entry
        self.graph, self.source = pattern.graph, pattern.graph.source or ""
        self.rule = inspection.routes.entries[entry] or pattern._start_rule
        self.conflicts = Conflicts(inspection)
        self.own = cache(partial(outcome, inspection.matcher(entry, SEARCH)))

    def examine(self, difference: _Difference) -> Finding | None:
        own = self.pattern._traits
        changed = replace(own, **{difference.trait: difference.value})
        if changed == own or not self._may_matter(difference):
            return None
        variant = self._read(self.source, changed)
        if variant is None or _shapes(variant) == _shapes(self.graph):
            return None
        run = self.inspection.compile(variant, SEARCH)
        subjects = self._subjects
        if difference.trait not in ("calls", "verbs"):  # sentences do not depend on those
            subjects = _ordered([*subjects, *self._sentences(variant)])
        differing = (text for text in self.inspection.affordable(subjects) if self._contrast(text, run, variant, True))
        suspects = {text: outcome(run, text).spans[:2] for text in islice(differing, _SUSPECTS)}
        if not (suspects and (confirmed := self._confirm(difference, suspects))):
            return None
        message, text = confirmed
        span = self._culprit(text, variant)
        return self.inspection.finding("flavor-dependent", message, span, difference.fix, text, self.entry)

    def _confirm(self, difference: _Difference, suspects: dict[str, tuple[int, ...]]) -> tuple[str, str] | None:
        """A message and its witness, from a flavor that gives the match which the trait alone predicts."""
        for flavor, source in self._readings(difference):
            if (other := self._read(source, flavor)) is None:
                continue
            run, as_written = self.inspection.compile(other, SEARCH), source == self.source
            for with_groups, text in product([False, as_written], suspects):
                contrast = self._contrast(text, run, other, with_groups)
                if contrast and outcome(run, text).spans[:2] == suspects[text]:
                    there = flavor.name if as_written else f"{flavor.name}, with the calls respelled,"
                    cause = difference.cause or difference.value.value
                    here = f"on the witness, search {contrast[0]} in {self.pattern.flavor}"
                    return f"{here}, but in {there} it {contrast[1]}: there {cause}", text
        return None

    def _readings(self, difference: _Difference) -> Iterator[tuple[Flavor, str]]:
        """The text as it stands, and then with its calls respelled. A grammar of definitions is not ported that way."""
        flavors = [FLAVORS[name] for name in difference.flavors]
        yield from ((flavor, self.source) for flavor in flavors)
        if not any(rule.defined for rule in self.graph.rules.values()):
            for flavor in flavors:
                yield flavor, in_spelling_of(flavor, self.source, self.pattern.flags, binary=self.inspection.binary)

    def _may_matter(self, difference: _Difference) -> bool:
        """Spares a large grammar from being read again for a trait that nothing in it can show."""
        if difference.trait == "captures":
            routes = self.inspection.routes
            readers = {expr for expr in routes if isinstance(expr, g.Backref | g.IsSet | g.Balance)}
            return bool(self._groups_in_line or readers.difference(*map(_local_readers, routes)))
        return difference.trait != "verbs" or bool(self.inspection.analysis.actions)

    def _read(self, source: str, flavor: Flavor) -> Graph | None:
        """The graph that starts where this comparison does, if the flavor takes the text."""
        self.inspection.spend(_PARSING * len(source))
        try:
            graph = build_graph(source, self.pattern.flags, flavor, binary=self.inspection.binary)
        except PatternError:
            return None
        if self.rule is None:
            return graph
        rule = graph.rules.get(graph.names.get(self.rule.title, [self.rule.group])[0])
        if rule is None:
            return None
        start = g.Capture(rule.group, rule.body, deepens=True) if rule.group else rule.body
        return replace(graph, start=start, precondition=None)

    @cached_property
    def _subjects(self) -> list[str]:
        """Random sentences, and some that pass where two ways fit the text."""
        routes, texts = self.inspection.routes, self._sentences(replace(self.graph, start=self.entry))
        enough = self.inspection.sentences.steps + _WRITING_STEPS // 2
        places = takewhile(lambda _: self.inspection.sentences.steps < enough, routes)
        conflicts = filter(None, map(self.conflicts.at, places))
        ways = ((conflict.place, way) for conflict in conflicts for way in self.conflicts.possible(conflict)[:2])
        for place, way in islice(ways, _CONFLICTS):
            route = routes.to(place)
            if route[0] is self.entry:
                texts += self.inspection.write(along(route, way)) or []
        return _ordered(texts)

    def _sentences(self, graph: Graph) -> list[str]:
        """Of few different characters, for it takes a coincidence to make a matcher take a wrong turn."""
        sentences, random = Sentences(Analysis(graph), self.inspection.binary), Random(0)
        texts: list[str] = []
        for number in range(_SENTENCES):
            if sentences.steps < _WRITING_STEPS:
                style = Style(1 + number // 4, random.randint(6, 12), 1 + number % 3, random.randint(1, 4))
                texts += sentences.write(graph.start, random.randrange, style, loose=True) or []
        self.inspection.spend(5 * sentences.steps)
        return texts

    def _contrast(self, text: str, run: Run, other: Graph, with_groups: bool) -> tuple[str, str] | None:
        """What each side does, if both answer and they differ."""
        ours, theirs = self.own(text), outcome(run, text)
        if not (ours.answered and theirs.answered):
            return None
        if ours.spans[:2] != theirs.spans[:2]:
            one, two = (f"matches {r.spans[0]}-{r.spans[1]}" if r.spans else "finds no match" for r in (ours, theirs))
            return one, two
        if with_groups and ours.spans and (other.groups, other.names) == (self.graph.groups, self.graph.names):
            for group in self._groups_in_line:
                spans = [result.spans[2 * group : 2 * group + 2] for result in (ours, theirs)]
                if spans[0] != spans[1]:
                    one, two = (
                        f"sets group {group} to {a}-{b}" if a >= 0 else f"leaves group {group} unset" for a, b in spans
                    )
                    return one, two
        return None

    @cached_property
    def _groups_in_line(self) -> list[int]:
        """Nobody reads a definition as a result."""
        captures = [] if self.rule else g.descend(self.entry)
        return sorted({expr.group for expr in captures if isinstance(expr, g.Capture)})

    def _culprit(self, text: str, variant: Graph) -> Span | None:
        """The call that changes the result by being changed alone; failing that, the first one."""
        recursive = self.inspection.analysis.recursive
        calls = [expr for expr in self.inspection.routes if isinstance(expr, g.Call)]
        calls.sort(key=lambda call: (call.group not in recursive, call.span))
        changed = {expr.span: expr for expr in variant.nodes() if isinstance(expr, g.Call)}
        for call in self.inspection.affordable(calls[:_CALLS_BLAMED]):
            run = self.inspection.variant(self.entry, SEARCH, {call: changed.get(call.span, call)})
            if self._contrast(text, run, self.graph, with_groups=True):
                return call.span
        return calls[0].span


def _local_readers(expr: g.Expr) -> Iterator[g.Expr]:
    """The backreferences of a sequence to groups that it has set since its last call."""
    fresh: set[int] = set()
    for item in expr.items if isinstance(expr, g.Sequence) else ():
        if called(item):
            fresh.clear()
        elif isinstance(item, g.Capture):
            fresh.add(item.group)
        elif isinstance(item, g.Backref) and item.level is None and fresh.issuperset(item.groups):
            yield item


def _shapes(graph: Graph) -> list[object]:
    return [g.shape(body) for body in (graph.start, *(rule.body for rule in graph.rules.values()))]


def _ordered(texts: list[str]) -> list[str]:
    return sorted({text for text in texts if len(text) <= _LONGEST}, key=lambda text: (len(text), text))
