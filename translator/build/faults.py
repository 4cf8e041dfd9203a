"""The part of some engines' faults that can be said in a graph. `tools/compare/caveats.py` warns of the rest."""

from dataclasses import replace

from nestex.grammar.traits import Counters
from nestex.translator import graph as g
from nestex.translator.build.parts import Parts


def miscounted(repeat: g.Repeat, counters: Counters) -> g.Expr:
    """A repeat that holds a call to a group around it, as Boost counts it."""
    if counters is Counters.SHARED:
        return replace(repeat, shared_counter=True)
    if not isinstance(repeat.body, g.Call):
        counts = repeat.min > 0 or repeat.max not in (1, None)
        return replace(repeat, shared_counter=True, recounts=True) if counts else repeat
    if repeat.min == 0:
        return replace(repeat, max=None)
    return g.Conditional(g.InCall(span=repeat.span), g.Choice((), span=repeat.span), repeat, span=repeat.span)


def revealing(repeat: g.Repeat) -> g.Expr:
    """In PCRE 8, what a false negative condition captured shows once a later one is true, as in a repeat of it."""
    match repeat.body:
        case g.Conditional(test=g.Look(body=g.Look(negated=True) as test, negated=False), yes=yes, no=no) if (
            repeat.max != 1 and test.span == repeat.body.test.span
        ):
            p = Parts(repeat.span)
            true, false = p.all(test, yes), p.all(replace(test, negated=False), no)
            never_true_again = p.ahead(p.many(true), p.many(false, 1), true, negated=True)
            keeping = replace(repeat, body=replace(repeat.body, test=test))
            return g.Conditional(p.ahead(never_true_again), repeat, keeping, span=repeat.span)
    return repeat
