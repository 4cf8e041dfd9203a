"""What a pattern's methods stand on: a matcher for each goal, and the log and the tree of a match."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from nestex._match import Match
from nestex._subject import Text, clamped, readable
from nestex._tree.log import LoggedTree
from nestex._tree.node import Node, root_of
from nestex.grammar.errors import BackendError
from nestex.grammar.lazy import cached_property
from nestex.runtime.compiling import with_llvm
from nestex.runtime.matcher import Matcher
from nestex.runtime.meter import BASE_STEPS
from nestex.runtime.request import Report
from nestex.runtime.stages import Settings
from nestex.translator import graph as g
from nestex.translator.graph import Graph, descend
from nestex.translator.plan import Goal, Optimization, Purpose

_LONG_LOG = 20_000  # words


class Runner:
    def __init__(
        self, graph: Graph, binary: bool, settings: Settings, start_rule: g.Rule | None, keeps_in_partial: bool = False
    ) -> None:
        r"""With `keeps_in_partial`, `\K` moves the start of a partial match too."""
        self._keeps_in_partial = keeps_in_partial
        self.graph, self.binary, self.settings, self.start_rule = graph, binary, settings, start_rule
        self._matchers: dict[Goal, Matcher] = {}
        self._nestings: dict[Matcher, tuple[list[int], list[int]]] = {}
        self._nested_words = 0  # of all logs so far, for many short ones repay native code as one long one does
        self._ends_at_end = not graph.folded and g.ends_at_end(graph.start)  # `fullmatch` then needs no program

    def matcher(self, goal: Goal) -> Matcher:
        goal = goal._replace(whole=goal.whole and (goal.partial or not self._ends_at_end))
        known = self._matchers.get(goal)
        return known or self._matchers.setdefault(goal, self._new_matcher(goal))

    def _new_matcher(self, goal: Goal) -> Matcher:
        graph, settings, nesting = self.graph, self.settings, None
        if graph.folded:
            from nestex.translator.unfold import unfold

            graph, nesting = unfold(graph, goal)
        if goal.partial:
            # It can end inside a call, whose groups have then not been restored.
            settings = settings._replace(optimizations=settings.optimizations & ~Optimization.CAPTURES)
            keeps = (expr for expr in self.graph.nodes() if isinstance(expr, g.Verb) and expr.action is g.Action.KEEP)
            if not self._keeps_in_partial and (dropped := set(keeps)):
                graph = graph.rebuilt(lambda old, new: g.Sequence(()) if old in dropped else new, {})
        matcher = Matcher(graph, goal, self.binary, settings)
        if nesting:
            self._nestings[matcher] = nesting.tables(self.graph.groups, max(self.graph.groups, *graph.rules) + 1)
        return matcher

    def nested(self, goal: Goal, log: Sequence[int]) -> Sequence[int]:
        """A run's log, with the nodes that the grammar has as it was written."""
        if (tables := self._nestings.get(matcher := self.matcher(goal))) is None:
            return log
        from nestex._tree import nesting

        nested: Any = None
        self._nested_words += len(log)
        if matcher.native and self._nested_words > _LONG_LOG and len(log):
            from nestex.runtime.native.hosting import on_words

            with suppress(BackendError, OSError):  # the second if the kernel's source is not installed
                nested = with_llvm(lambda: on_words(nesting, "nested"), wait=False)
        return (nested or nesting.nested)(log, *tables)  # type: ignore[arg-type]

    @cached_property
    def listed_groups(self) -> list[int]:
        """The groups that `findall` and `split` give: all but definitions and what is in them."""
        defined = [rule for rule in self.graph.rules.values() if rule.defined]
        inside = descend(*(rule.body for rule in defined))
        hidden = {rule.group for rule in defined} | {e.group for e in inside if isinstance(e, g.Capture | g.Balance)}
        return [number for number in range(1, self.graph.groups + 1) if number not in hidden]

    def replay(self, found: Match[Any]) -> Sequence[int]:
        """The log of a match, by running its search again."""
        subject, how, report = readable(found.string, self.binary), found._how, Report()
        # Logging takes more steps than the match did, so a tight allowance that it met must not stop this.
        steps = 8 * how.max_steps if how.max_steps and how.max_steps > BASE_STEPS else None
        meter, goal = found.re._meter(how.timeout, steps), Goal(Purpose.RECORD, how.whole, how.partial)
        matcher = self.matcher(goal)
        spans = matcher.search(subject, clamped(found._origin, len(subject)), found.endpos, how.mode, meter, report)
        if spans is None or spans[:2] != found.span():
            raise ValueError("the subject has changed since it was matched")
        return self.nested(goal, report.log)

    @cached_property
    def called(self) -> set[int]:
        return {expr.group for expr in self.graph.nodes() if isinstance(expr, g.Call)}

    @cached_property
    def node_names(self) -> dict[int, str]:
        rules = (rule for rule in self.graph.rules.values() if rule.name or rule.group in self.called)
        return {rule.group: rule.title for rule in rules if not rule.hidden}

    def tree(self, pattern: Any, log: Sequence[int], text: Text, span: tuple[int, int], partial: bool = False) -> Node:
        tree, rule = LoggedTree(log, self.node_names, text, pattern), self.start_rule
        if rule and rule.group and rule.group in self.node_names and not partial:
            return root_of(tree)
        return root_of(tree, (rule.title if rule else "0", *span))
