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

    @cached_property
    def plan(self) -> Plan:
        return plain_plan(self._graph, self._goal, self._enabled)

    @cached_property
    def plain(self) -> Program:
        return lower(self.plan)

    @cached_property
    def optimized(self) -> Program:
        from nestex.translator.optimize import optimize

        return lower(optimize(self.plan, self._enabled))

    @property
    def is_optimized(self) -> bool:
        return "optimized" in vars(self)

    @cached_property
    def sweeps(self) -> bool:
        return Optimization.SWEEP in self._enabled and not self.plan.needs.defeats_sweep

    @cached_property
    def for_sweeps(self) -> "Prepared":
        from nestex.runtime.sweep.rescue import Prepared
        from nestex.translator.optimize import optimize

        # A second character would have to be asked for at each position.
        return Prepared(optimize(self.plan, self._enabled & ~Optimization.SECOND, tallies=True), self._binary)
