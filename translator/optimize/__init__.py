"""The passes from a plain plan to the one that the runtime lowers."""

from nestex.translator.facts.lookahead import Lookahead
from nestex.translator.graph import Action
from nestex.translator.optimize.cover import drop_covered
from nestex.translator.optimize.factor import factor
from nestex.translator.optimize.inline import inline
from nestex.translator.optimize.predict import predict
from nestex.translator.optimize.simplify import simplify
from nestex.translator.optimize.starts import narrow_starts
from nestex.translator.plan import Optimization, Plan, Purpose


def optimize(plan: Plan, enabled: Optimization) -> Plan:
    # How far the matcher has looked decides some left recursions, so it must look where the pattern says.
    # A verb can end an attempt without failing anywhere, and then a way that was skipped holds the furthest failure.
    if not enabled or plan.needs.reach or (plan.needs.steered and plan.goal.purpose is Purpose.EXPLAIN):
        return plan
    plan = simplify(plan, enabled)
    # THEN acts on the innermost choice, and forgets ways that would have covered others.
    untangles = Action.THEN not in plan.needs.actions and not plan.needs.ends_in_look
    if Optimization.FACTOR in enabled and untangles:
        plan = factor(plan)
    # ACCEPT ends the innermost call, which must then stay one.
    if Optimization.INLINE in enabled and Action.ACCEPT not in plan.needs.actions and len(plan.routines) > 1:
        plan = simplify(inline(plan), enabled)
    if Optimization.COVER in enabled and untangles:
        plan = drop_covered(plan)
    ahead = Lookahead(plan)
    if Optimization.STARTS in enabled:
        plan = narrow_starts(plan, ahead)
    return predict(plan, ahead, enabled) if Optimization.PREDICT in enabled else plan
