"""What a pattern's methods stand on: a matcher for each goal, and the log and the tree of a match."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

from nestex._forest import Forest
from nestex._match import Match
from nestex._subject import Text, check_limits, clamped, readable
from nestex._tree import Node, root_of
from nestex.runtime.matcher import Matcher, Settings
from nestex.runtime.meter import BASE_STEPS, Meter
from nestex.runtime.methods import NativeMethods
from nestex.runtime.request import Report
from nestex.translator import graph as g
from nestex.translator.graph import Graph, descend
from nestex.translator.plan import Goal, Purpose


class Running(NativeMethods):
    _start_rule: g.Rule | None

    def __init__(self, graph: Graph, binary: bool, settings: Settings, names: dict[str, tuple[int, ...]]) -> None:
        super().__init__()
        self.graph = graph
        self.groups = graph.groups
        self._names = names  # each name's groups, in the order in which a set one is looked for
        by_number = {number: name for name, numbers in reversed(names.items()) for number in numbers}
        self._group_names = tuple(map(by_number.get, range(graph.groups + 1)))
        self._binary, self._settings = binary, settings
        self._empty: Any = b"" if binary else ""
        self._matchers: dict[Goal, Matcher] = {}
        self._ends_at_end = g.ends_at_end(graph.start)  # then `fullmatch` needs no program of its own
        self._plain = self._matcher(Goal())
        self._whole = self._plain if self._ends_at_end else None

    def _matcher(self, goal: Goal) -> Matcher:
        goal = goal._replace(whole=goal.whole and (goal.partial or not self._ends_at_end))
        known = self._matchers.get(goal)
        return known or self._matchers.setdefault(goal, Matcher(self.graph, goal, self._binary, self._settings))

    def _meter(self, timeout: float | None, max_steps: int | None) -> Meter:
        check_limits(timeout, max_steps)
        return Meter(timeout, max_steps, self._settings.max_memory)

    @cached_property
    def _listed_groups(self) -> list[int]:
        """The groups that `findall` and `split` give: all but definitions and what is in them."""
        defined = [rule for rule in self.graph.rules.values() if rule.defined]
        inside = descend(*(rule.body for rule in defined))
        hidden = {rule.group for rule in defined} | {e.group for e in inside if isinstance(e, g.Capture | g.Balance)}
        return [number for number in range(1, self.groups + 1) if number not in hidden]

    def _replay(self, found: Match[Any]) -> Sequence[int]:
        """The log of a match, by running its search again."""
        subject, how, report = readable(found.string, self._binary), found._how, Report()
        # Logging takes more steps than the match did, so a tight allowance that it met must not stop this.
        meter = self._meter(how.timeout, 8 * how.max_steps if how.max_steps and how.max_steps > BASE_STEPS else None)
        matcher = self._matcher(Goal(Purpose.RECORD, how.whole, how.partial))
        spans = matcher.search(subject, clamped(found._origin, len(subject)), found.endpos, how.mode, meter, report)
        if spans is None or spans[:2] != found.span():
            raise ValueError("the subject has changed since it was matched")
        return report.log

    @cached_property
    def _called(self) -> set[int]:
        return {expr.group for expr in self.graph.nodes() if isinstance(expr, g.Call)}

    @cached_property
    def _node_names(self) -> dict[int, str]:
        rules = (rule for rule in self.graph.rules.values() if rule.name or rule.group in self._called)
        return {rule.group: rule.title for rule in rules if not rule.hidden}

    def _tree(self, log: Sequence[int], string: Text, span: tuple[int, int], partial: bool = False) -> Node:
        forest, rule = Forest(log, self._node_names, string, self), self._start_rule
        if rule and rule.group and rule.group in self._node_names and not partial:
            return root_of(forest)
        return root_of(forest, (rule.title if rule else "0", *span))
