"""What the checks share: facts about one graph, ways to write and run subjects, and a bound on the work."""

import sys
from collections.abc import Container, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any, TypeVar

from nestex._pattern import Pattern
from nestex.grammar.errors import Span
from nestex.grammar.lazy import cached_property
from nestex.tools.generate.draft import Pick
from nestex.tools.generate.sentences import Sentences, Style, simplest
from nestex.tools.lint.finding import Finding
from nestex.tools.lint.neighbours import Neighbours
from nestex.tools.lint.routes import Routes, substituted
from nestex.tools.lint.source import Edit, Source
from nestex.tools.trial import Outcome, Run, Setup, Trial
from nestex.translator import graph as g
from nestex.translator.analysis import Analysis
from nestex.translator.graph import Expr, Graph

T = TypeVar("T")

# Work is counted in steps of the matcher. Each check has an allowance of its own.
# It grows quickly with the number of nodes up to the size of a real grammar, and slowly from there on.
_ALLOWANCE, _PER_EARLY_NODE, _EARLY_NODES, _PER_NODE = 400_000, 4_000, 600, 60
_WRITING, _ROUTING, _COMPILING = 5, 2, 60  # a step of a sentence, a node of a route, a node compiled
_PARSING = 12  # a character of the pattern
_ORDINARY_RUN = 4_000
_IN_PYTHON = 30_000  # steps of trials, after which the native interpreter is worth loading
_LONGEST_QUOTE = 40


class OutOfStepsError(Exception):
    """A run has reached the inspection's `ceiling`."""


class Inspection:
    """Of a pattern, or of a `part` of its graph.

    With `every_rule`, rules that the start does not reach are checked too, as `Pattern.rule` would run them.
    """

    def __init__(self, pattern: Pattern[Any], part: Graph | None = None) -> None:
        self.graph, self.binary, self.every_rule = part or pattern.graph, pattern._binary, pattern._start_rule is None
        if self.graph.source is None:  # findings and their fixes speak of one text, and linked pieces have many
            rules = {group: replace(rule, span=None) for group, rule in self.graph.rules.items()}
            self.graph = replace(self.graph, rules=rules).rebuilt(lambda _, expr: replace(expr, span=None), {})
        self.source = Source(pattern)
        self.analysis = Analysis(self.graph)
        self.routes = Routes(self.analysis, self.every_rule)
        self.sentences = Sentences(self.analysis, self.binary)
        self._runs: dict[tuple[object, ...], Run] = {}
        self.possible: dict[Expr, list[Expr]] = {}  # see `Conflicts.possible`
        self._edited: dict[tuple[Expr, Setup, tuple[Edit, ...]], Run | None] = {}
        self._spent = self._limit = self._matched = 0
        self.ceiling = sys.maxsize  # an allowance lets a trial finish; this does not

    @cached_property
    def neighbours(self) -> Neighbours:
        return Neighbours(self.routes, self.analysis)

    @property
    def steps(self) -> int:
        return self._spent + _WRITING * self.sentences.steps + _ROUTING * self.routes.steps

    def spend(self, steps: int) -> None:
        self._spent += steps

    def renew_allowance(self, steps: int | None = None) -> None:
        nodes = len(self.routes)
        usual = _ALLOWANCE + _PER_EARLY_NODE * min(nodes, _EARLY_NODES) + _PER_NODE * nodes
        self._limit = self.steps + (steps or usual)

    @property
    def exhausted(self) -> bool:
        return self.steps > self._limit

    @property
    def remaining(self) -> int:
        return self._limit - self.steps

    def affordable(self, items: Iterable[T]) -> Iterator[T]:
        """The items, for as long as the allowance lasts."""
        for item in items:
            if self.exhausted:
                return
            yield item

    def write(
        self, root: Expr, pick: Pick = simplest, style: Style | None = None, ignoring: Container[Expr] = ()
    ) -> list[str] | None:
        if self.exhausted:
            return None
        steps = _ORDINARY_RUN + self.remaining // _WRITING
        return self.sentences.write(root, pick, style, loose=True, ignoring=ignoring, most_steps=steps)

    def compile(self, graph: Graph, setup: Setup) -> Run:
        self.spend(_COMPILING * len(self.routes))
        run = Trial(graph, setup, self.binary)

        def charged(text: str, max_steps: int) -> Outcome:
            if self._matched > _IN_PYTHON and self.source.pattern._settings.backend != "python":
                run.hurry()
            outcome = run(text, max(1, min(max_steps, self.ceiling - self.steps)))
            self._matched += outcome.steps
            self.spend(outcome.steps + len(text) + 20)
            if self.steps > self.ceiling:
                raise OutOfStepsError
            return outcome

        return charged

    def matcher(self, entry: Expr, setup: Setup) -> Run:
        """Runs the pattern from that entry."""
        return self.variant(entry, setup, {})

    def variant(self, entry: Expr, setup: Setup, replacements: Mapping[Expr, Expr]) -> Run:
        """Runs it with some nodes replaced. One more group than the pattern has is free for their use."""
        if (key := (entry, setup, *replacements.items())) not in self._runs:
            graph = self._from(entry)
            changed = replace(substituted(graph, replacements), groups=self.spare_group) if replacements else graph
            self._runs[key] = self.compile(changed, setup)
        return self._runs[key]

    def edited(self, entry: Expr, setup: Setup, edits: tuple[Edit, ...]) -> Run | None:
        """Runs the pattern as it reads with these changes to its text, if it still compiles."""
        if (entry, setup, edits) not in self._edited:
            self.spend(self.cost_of_editing)
            graph = self.source.reread(edits, self.rule_at(entry))
            self._edited[entry, setup, edits] = self.compile(graph, setup) if graph else None
        return self._edited[entry, setup, edits]

    def mends(self, entry: Expr, setup: Setup, span: Span | None, new: str, witness: str) -> bool:
        """Whether the witness gets another answer with `new` written at `span`."""
        if not (span and (run := self.edited(entry, setup, (Edit(span, new),)))):
            return False
        before, after = outcome(self.matcher(entry, setup), witness), outcome(run, witness)
        return after.answered and (after.verdict, after.spans[:2]) != (before.verdict, before.spans[:2])

    @property
    def cost_of_editing(self) -> int:
        return _PARSING * len(self.source.text)

    @property
    def spare_group(self) -> int:
        return self.graph.groups + 1

    def rule_at(self, entry: Expr) -> g.Rule | None:
        """The rule that an entry runs, unless it is the start."""
        return self.graph.rules[entry.group] if isinstance(entry, g.Capture) and entry is not self.graph.start else None

    def _from(self, entry: Expr) -> Graph:
        return self.graph if entry is self.graph.start else replace(self.graph, start=entry, precondition=None)

    def concerns(self, span: Span) -> bool:
        """Whether the place is in what is being checked: anywhere, or in the rule that is the start and its callees."""
        if self.every_rule:
            return True
        parts = [self.graph.start.span, *(self.graph.rules[group].span for group in self.analysis.used)]
        return any(part and part[0] <= span[0] < part[1] for part in parts)

    def text_of(self, expr: Expr) -> str | None:
        """The node as written, on one line."""
        if self.graph.source is None or expr.span is None or (text := self.source.one_line(expr.span)) is None:
            return None
        for side, strip in enumerate([str.lstrip, str.rstrip]):  # free-spacing, unless a leaf stands there
            leaf = expr
            while isinstance(leaf, g.Sequence | g.Choice) and leaf.children:
                leaf = leaf.children[-side]
            if leaf.span and leaf.span[side] != expr.span[side]:
                text = strip(text) if not text.rstrip().endswith("\\") else text
        return text

    def quote(self, expr: Expr, otherwise: str) -> str:
        text = self.text_of(expr)
        return f"`{text}`" if text and len(text) <= _LONGEST_QUOTE else otherwise

    def title(self, group: int) -> str:
        name = self.graph.rules[group].name
        return f"rule `{name}`" if name else f"group {group}" if group else "the pattern"

    def finding(
        self,
        code: str,
        message: str,
        span: Span | None,
        fix: str,
        witness: str | None = None,
        entry: Expr | None = None,
    ) -> Finding:
        """`entry` is where the witness was run from."""
        if witness is None:
            return Finding(code, message, span, fix)
        if rule := entry and self.rule_at(entry):
            message += f" (starting at {self.title(rule.group)})"
        return Finding(code, message, span, fix, witness.encode("latin-1") if self.binary else witness)


def outcome(run: Run, text: str) -> Outcome:
    """A run with steps enough for any match that is not itself a problem."""
    return run(text, _ORDINARY_RUN + 50 * len(text))
