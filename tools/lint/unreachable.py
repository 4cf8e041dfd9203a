"""Alternatives that no match can use, because earlier ones always come first."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from enum import Enum, auto
from functools import cache
from itertools import pairwise
from math import inf

from nestex.tools.attribute import Attribute
from nestex.tools.lint.finding import NO_FIX, Finding
from nestex.tools.lint.inspection import Inspection, outcome
from nestex.tools.lint.neighbours import leading_literal
from nestex.tools.lint.routes import along
from nestex.tools.reentry import never_reentered
from nestex.tools.trial import Setup, Verdict
from nestex.translator import graph as g
from nestex.translator.facts.lookahead import NULLABLE
from nestex.translator.graph import Expr, shape

_LONGEST_KEY = 40


class _Why(Enum):
    COVERED = auto()  # earlier options match all that it does
    ATOMIC = auto()  # they match at least the start of it, and the choice is never re-entered
    SEARCH = auto()  # the same, because the pattern ends there


def unreachable_alternatives(inspection: Inspection) -> Iterator[Finding]:
    choices = [expr for expr in inspection.routes if isinstance(expr, g.Choice) and _as_written(inspection, expr)]
    if not choices:
        return
    steers, endings, shape_of = _steering(inspection), _endings(inspection), cache(shape)
    for choice in choices:
        options = [option for option in choice.options if not steers(option)]
        for option, rivals in _with_rivals(inspection, options):
            inspection.spend(len(shape_of(option)))
            if twin := next((rival for rival in rivals if shape_of(rival) == shape_of(option)), None):
                yield _finding(inspection, choice, option, [twin], _Why.COVERED)
            elif _covered(inspection, option, rivals, by_prefix=False):
                yield _finding(inspection, choice, option, rivals, _Why.COVERED)
            elif choice in endings and _covered(inspection, option, rivals, by_prefix=True):
                yield _finding(inspection, choice, option, rivals, endings[choice])


def _with_rivals(inspection: Inspection, options: list[Expr]) -> Iterator[tuple[Expr, list[Expr]]]:
    """The options that earlier ones may get in the way of. An index keeps long lists of words cheap."""
    first = inspection.neighbours.first
    by_literal: defaultdict[str, list[Expr]] = defaultdict(list)
    for index, option in enumerate(inspection.affordable(options)):
        literal = leading_literal(option)[:_LONGEST_KEY]
        starts = (literal[:end] for end in range(len(literal) + 1))
        earlier = [rival for start in starts for rival in by_literal.get(start, ())] if literal else options[:index]
        inspection.spend(len(earlier))
        rivals = [rival for rival in earlier if first(rival) & (first(option) | NULLABLE)]
        if rivals and inspection.sentences.cost(option) < inf:
            yield option, rivals
        by_literal[literal].append(option)


def _as_written(inspection: Inspection, choice: g.Choice) -> bool:
    """False for the choices that stand for one symbol, such as `\\R`, or a caseless ß."""
    source, spans = "\n".join(inspection.graph.texts), [option.span for option in choice.options]
    if inspection.graph.source is None:
        return len(spans) > 1
    return len(spans) > 1 and all(a and b and {"|", "/"} & set(source[a[1] : b[0]]) for a, b in pairwise(spans))


def _steering(inspection: Inspection) -> Attribute[bool]:
    """Whether a node does more than consume, in a way that later matching can tell."""
    read: set[int] = set()
    for expr in inspection.graph.nodes():
        read.update(expr.groups if isinstance(expr, g.Backref | g.IsSet) else ())
        read.update([expr.popped] if isinstance(expr, g.Balance) else ())

    def steers(expr: Expr, parts: list[bool]) -> bool:
        match expr:
            case g.Capture(group) | g.Call(group, keeps=True) if group in read:
                return True
        return isinstance(expr, g.Verb | g.Balance) or any(parts)

    return Attribute(inspection.analysis, False, steers)


def _endings(inspection: Inspection) -> dict[Expr, _Why]:
    """The nodes after whose first match the matcher never comes back for another."""
    routes = inspection.routes
    searched = never_reentered(routes.users, routes.entries, inspection.graph.start) if inspection.every_rule else ()
    atomic = never_reentered(routes.users, routes.entries)
    return dict.fromkeys(searched, _Why.SEARCH) | dict.fromkeys(atomic, _Why.ATOMIC)


def _covered(inspection: Inspection, option: Expr, earlier: list[Expr], by_prefix: bool) -> bool:
    covered, steps = inspection.neighbours.covers(earlier, option, by_prefix)
    inspection.spend(3 * steps)
    return covered


def _finding(inspection: Inspection, choice: g.Choice, option: Expr, rivals: list[Expr], why: _Why) -> Finding:
    if len(rivals) > 1:
        alone = (rival for rival in rivals if _covered(inspection, option, [rival], why is not _Why.COVERED))
        rivals = [rival] if (rival := next(alone, None)) else rivals
    own = inspection.quote(option, f"alternative {choice.options.index(option) + 1}")
    earlier = f"the earlier {inspection.quote(rivals[0], f'alternative {choice.options.index(rivals[0]) + 1}')}"
    earlier = earlier if len(rivals) == 1 else "an earlier alternative"
    message, fix = {
        _Why.COVERED: (
            f"{own} is never used: {earlier} matches all that it does",
            f"remove it, or move it before {earlier} if it is meant as a special case",
        ),
        _Why.ATOMIC: (
            f"{own} is never used: {earlier} matches first, and the choice is atomic",
            f"move it before {earlier}",
        ),
        _Why.SEARCH: (
            f"{own} is used only by fullmatch: in a search {earlier} matches first, and nothing after it can fail",
            f"move it before {earlier}, or add what must follow, such as `\\b` or `$`",
        ),
    }[why]
    route = inspection.routes.to(choice)
    witness = None
    if pieces := inspection.write(along([*route, option])):
        setup = Setup(whole=why is not _Why.SEARCH, records=True)
        marked = g.Capture(inspection.spare_group, option)
        result = outcome(inspection.variant(route[0], setup, {option: marked}), pieces[0])
        if result.answered and inspection.spare_group not in result.passed:
            effect = "matches it another way" if result.verdict is Verdict.MATCH else "rejects it"
            message, witness = f"{message}; the witness is written for it, and {setup.method} {effect}", pieces[0]
            others = [other for other in choice.options if other is not option]
            at = others.index(rivals[0])
            moved = replace(choice, options=(*others[:at], marked, *others[at:]))
            if (
                inspection.spare_group
                not in outcome(inspection.variant(route[0], setup, {choice: moved}), witness).passed
            ):
                fix = "remove it" if why is _Why.COVERED else NO_FIX
    return inspection.finding("unreachable-alternative", message, option.span, fix, witness, route[0])
