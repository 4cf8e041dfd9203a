"""Both proofs that can be made before a run, for a tool that writes the pattern out for another engine."""

from nestex.translator import plan as p
from nestex.translator.optimize.cover import drop_covered
from nestex.translator.optimize.factor import factor


def untangle(plan: p.Plan) -> p.Plan:
    return plan if plan.needs.steered else drop_covered(factor(plan))
