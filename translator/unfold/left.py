"""Turns left recursion into loops.

Rules that begin with one another are equations, as `a = b x | y` and `b = a z | w` are. To solve them for `a`, each
other rule is put in place of its first calls, giving `a = a z x | w x | y`, which is `(?: w x | y ) (?: z x )*`.
"""

from functools import partial
from itertools import islice

from nestex.translator import graph as g
from nestex.translator.analysis import components
from nestex.translator.graph import Expr, descend
from nestex.translator.plan import EMPTY
from nestex.translator.unfold.rules import FAIL, Rules, Step, Ways, merged, seq

_SMALL = 8  # nodes that are copied rather than called


def turn_round(rules: Rules) -> None:
    bodies = rules.bodies | rules.flat
    firsts = {group: [n for n in rules.firsts(body) if n in bodies] for group, body in bodies.items()}
    for group, flat in rules.flat.items():
        rules.rewritten[group] = partial(rules.framed, group, flat)
    for knot in components(firsts):
        if (len(knot) > 1 or knot[0] in firsts[knot[0]]) and any(rules.heads[group].nests for group in knot):
            if len({rules.heads[group].skip for group in knot}) > 1:
                raise rules.refusal("left recursion through rules that skip differently", rules.heads[knot[0]].span)
            equations = {group: _equation(rules, group, bodies[group], knot) for group in knot}
            # An operand's marks belong to its caller's frame. It stays as it is, for all that it calls is solved.
            for group in rules.copied.intersection(knot):
                rules.rewritten[group] = partial(_solved, rules, equations, group)


def _equation(rules: Rules, group: int, body: Expr, knot: list[int]) -> Ways:
    ways = rules.split(body, knot)
    for first, rest in ways.items():
        rest = _shared(rules, group, rest) if len(knot) > 1 else rest
        ways[first] = seq(rules.mark(Step.NODE, rules.original(first)), rest) if first in rules.copied else rest
    return ways


def _shared(rules: Rules, group: int, expr: Expr) -> Expr:
    is_small = next(islice(descend(expr), _SMALL, None), None) is None
    return expr if is_small else rules.part(rules.heads[group], expr, "part")


def _looped(rules: Rules, group: int, ways: Ways) -> Ways:
    """The equation without the rule's calls of itself."""
    again = rules.solid(ways.get(group, FAIL))
    loop: Expr = EMPTY if again is FAIL else g.Repeat(again, 0, None, span=rules.heads[group].body.span)
    loop = _shared(rules, group, loop) if len(ways.keys() - {group}) > 1 else loop
    return {first: seq(rest, loop) for first, rest in ways.items() if first != group}


def _solved(rules: Rules, equations: dict[int, Ways], goal: int) -> Expr:
    equations = dict(equations)
    while len(equations) > 1:
        users = {group: [n for n, ways in equations.items() if group in ways and n != group] for group in equations}
        group = min(equations.keys() - {goal}, key=lambda n: (len(users[n]) * len(equations[n]), n))
        own = _looped(rules, group, equations.pop(group))
        if len(users[group]) > 1:
            own = {first: _shared(rules, group, rest) for first, rest in own.items()}
        for user in users[group]:
            tail = _shared(rules, user, equations[user][group]) if len(own) > 1 else equations[user][group]
            inserted = {first: seq(rest, tail) for first, rest in own.items()}
            equations[user] = merged(inserted if n == group else {n: rest} for n, rest in equations[user].items())
    return rules.framed(goal, _looped(rules, goal, equations[goal]).get(None, FAIL))
