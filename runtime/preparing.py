"""The programs of one graph and goal, each made when it is first needed."""

from typing import TYPE_CHECKING

from nestex.grammar.lazy import cached_property
from nestex.runtime.lowering import lower
from nestex.runtime.program import Program
from nestex.runtime.stages import Settings
from nestex.translator.graph import Graph
from nestex.translator.plan import Goal, Optimization, Plan
from nestex.translator.specialize import plain_plan

if TYPE_CHECKING:
    from nestex.runtime.sweep.rescue import Prepared


class Programs:
    def __init__(self, graph: Graph, goal: Goal, binary: bool, settings: Settings) -> None:
        self._graph, self._goal, self._binary, self._enabled = graph, goal, binary, settings.optimizations
        if settings.backend == "plain":
            self._enabled &= ~(Optimization.SWEEP | Optimization.COVER | Optimization.FACTOR)
        self.sweeps = Optimization.SWEEP in self._enabled
        self.pace = 0.0  # steps for each character, of the latest sweep that was a help
        self.wins = 0  # see `schedule.TRUSTED`

    @cached_property
    def plan(self) -> Plan:
        return plain_plan(self._graph, self._goal, self._enabled)

    @cached_property
    def plain(self) -> Program:
        return lower(self.plan)

    @cached_property
    def _optimized_plan(self) -> Plan:
        from nestex.translator.optimize import optimize

        return optimize(self.plan, self._enabled)

    @cached_property
    def optimized(self) -> Program:
        return lower(self._optimized_plan)

    @property
    def is_optimized(self) -> bool:
        return "optimized" in vars(self)

    @cached_property
    def for_sweeps(self) -> "Prepared":
        from nestex.runtime.sweep.rescue import Prepared

        return Prepared(self._optimized_plan, self._binary)
