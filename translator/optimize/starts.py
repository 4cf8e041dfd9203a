"""Where a search need not try."""

from dataclasses import replace

from nestex.grammar.characters.charset import ANY, NOTHING, CharSet
from nestex.translator import graph as g
from nestex.translator import plan as p
from nestex.translator.facts.lookahead import Lookahead
from nestex.translator.graph import Expr

_LONGEST_PREFIX = 8


def narrow_starts(plan: p.Plan, ahead: Lookahead) -> p.Plan:
    start = plan.routines[0].body
    first = ahead.viable(ahead.then(ahead.first(start), ahead.after_start))
    plan = replace(plan, anchored=_anchored(start), starts=ahead.alphabet.chars(first) & ANY)
    if plan.needs.steered:
        return plan
    # Only with calls: there each opening bracket would otherwise be followed to the end of the text.
    required = _closer(plan) if len(plan.routines) > 1 else ANY
    return replace(plan, prefix=_prefix(plan), required=required, subsumed=_subsumed(start, plan.needs))


def _prefix(plan: p.Plan) -> tuple[CharSet, ...]:
    """The first few characters that every match plainly has."""
    pending, entered, sets = [plan.routines[0].body], set(), list[CharSet]()
    while pending and len(sets) < _LONGEST_PREFIX:
        match pending.pop():
            case g.Text() | g.Chars() as leaf:
                sets += g.sets_of(leaf)
            case p.Invoke(routine=routine) if routine not in entered:
                entered.add(routine)
                pending.append(plan.routines[routine].body)
            case g.Sequence() | g.Capture() | g.Atomic() | p.Scope() | p.Frame() as expr:
                pending += reversed(expr.children)
            case p.Run() as run:
                sets += [run.chars] * min(run.min, _LONGEST_PREFIX)
                pending = pending if run.min == run.max else []
            case g.Anchor() | g.Look():
                pass
            case _:
                break
    return tuple(sets[:_LONGEST_PREFIX])


def _closer(plan: p.Plan) -> CharSet:
    """The last character that every match plainly needs."""
    pending, entered = [plan.routines[0].body], set()
    while pending:
        match pending.pop():
            case g.Text() as text:
                return text.sets[-1]
            case p.Invoke(routine=routine) if routine not in entered:
                entered.add(routine)
                pending.append(plan.routines[routine].body)
            case g.Sequence() | g.Capture() | g.Atomic() | p.Scope() | p.Frame() as expr:
                pending += expr.children
    return ANY


def _anchored(start: Expr) -> bool:
    pending = [start]
    while pending:
        expr = pending.pop()
        match expr:
            case g.Anchor(position=g.Position.TEXT_START | g.Position.SEARCH_START):
                pass
            case p.Dispatch():
                pending.extend(expr.options)
            case g.Sequence() | g.Capture() | g.Atomic() | p.Scope() if expr.children:
                pending.append(expr.children[0])
            case _:
                return False
    return True


def _subsumed(expr: Expr, needs: p.Needs) -> CharSet:
    """If `\\w+@` fails at a word's first letter, it fails at the others: they offer no new place for `@`.

    Nor can an attempt succeed inside a word if it begins with `\\b`, or inside a line if it begins with `^`.
    """
    while expr.children and (
        isinstance(expr, g.Sequence | p.Scope) or (isinstance(expr, g.Capture) and expr.group not in needs.read)
    ):
        expr = expr.children[0]
    match expr:
        case p.Run(max=None) | g.Anchor(position=g.Position.BOUNDARY):
            return expr.chars
        case g.Anchor(position=g.Position.LINE_START | g.Position.INNER_LINE_START):
            return ~expr.chars
        case g.Look(negated=True, body=p.FromBehind() as behind):
            return p.one_character(behind.body) or NOTHING
    return NOTHING
