"""A rule for line comments that can stop early, so that the rest of the comment is read as something else."""

from collections.abc import Iterator
from itertools import cycle, islice
from random import Random

from nestex.grammar.characters.charset import CharSet
from nestex.tools.generate.sentences import Cut, Style
from nestex.tools.lint.finding import Finding
from nestex.tools.lint.inspection import Inspection, outcome
from nestex.tools.lint.routes import Route, along
from nestex.tools.lint.shapes import comment_opener, to_end_of_line
from nestex.tools.trial import FULLMATCH, Run, Verdict
from nestex.translator import graph as g
from nestex.translator.graph import Expr

_VISIBLE = CharSet.between(ord("!"), ord("~"))
_MOST_PLACES = 40
_VARIED, _BREAKS = 12, 16  # further sentences, and places in each to end the line


def comments_backed_into(inspection: Inspection) -> Iterator[Finding]:
    """The proof is a text that the pattern accepts, and rejects once the comment has to reach the end of its line."""
    for repeat in inspection.affordable(expr for expr in inspection.routes if isinstance(expr, g.Repeat)):
        opener = comment_opener(inspection, repeat)
        if opener and inspection.neighbours.follow[repeat] and (proof := _proof(inspection, repeat)):
            entry, witness, rest = proof
            message = (
                f"the comment that {opener.strip()!a} begins need not reach the end of its line: "
                f"{inspection.quote(repeat, 'its repeat')} can stop early, so fullmatch accepts the witness, "
                f"and reads {rest!a} as if it stood outside the comment"
            )
            yield inspection.finding(
                "comment-backtracking", message, repeat.span, _fix(inspection, repeat, entry, witness), witness, entry
            )


def _uses(inspection: Inspection, repeat: Expr) -> Iterator[Route]:
    """Routes to the repeat, through each call of the rules that lead to it, the nearest first."""
    pending, seen = [[repeat]], {repeat}
    for route in pending:
        if isinstance(route[0], g.Call) or route[0] is repeat:
            yield inspection.routes.to(route[0]) + route[1:]
        fresh = [user for user in inspection.routes.users[route[0]] if user not in seen]
        seen.update(fresh)
        pending += [[user, *route] for user in fresh]


def _proof(inspection: Inspection, repeat: g.Repeat) -> tuple[Expr, str, str] | None:
    """The entry, the witness, and the part of the comment that is read as something else."""
    space = g.Repeat(g.Sequence((g.Look(g.Text(" ")), repeat.body)), 1, 1)
    cut_short = g.Sequence(
        (space, g.Repeat(repeat.body, max(repeat.min - 1, 0), None), Cut(), g.Look(g.Chars(_VISIBLE)))
    )
    in_line = g.Sequence((g.Look(g.Text("\n"), negated=True), repeat.body))
    whole_line: dict[Expr, Expr] = {repeat: g.Atomic(g.Repeat(in_line, repeat.min, None))}
    mended: dict[Expr, Run] = {}
    routes = list(inspection.affordable(islice(_uses(inspection, repeat), _MOST_PLACES)))
    for entry, head, rest in inspection.affordable(_texts(inspection, routes, cut_short)):
        if outcome(inspection.matcher(entry, FULLMATCH), head + rest).verdict is not Verdict.MATCH:
            continue
        if entry not in mended:
            mended[entry] = inspection.variant(entry, FULLMATCH, whole_line)
        if outcome(mended[entry], head + rest).verdict is Verdict.NO_MATCH:
            return entry, head + rest, rest.partition("\n")[0]
    return None


def _texts(inspection: Inspection, routes: list[Route], cut_short: Expr) -> Iterator[tuple[Expr, str, str]]:
    """An entry, the text up to where the comment stops, and the rest."""
    for route in routes:
        if pieces := inspection.write(along(route, cut_short)):
            yield route[0], pieces[0], pieces[1]
    # A comment between whole items may as well hide the next one, unless that goes on in another line.
    random = Random(0)
    for size, route in zip(range(_VARIED), cycle(routes)):
        if pieces := inspection.write(along(route, cut_short), random.randrange, Style(size, depth=1)):
            head, rest = pieces
            for at in range(1, min(len(rest), _BREAKS)):
                yield route[0], head, f"{rest[:at]}\n{rest[at:]}"


def _fix(inspection: Inspection, repeat: g.Repeat, entry: Expr, witness: str) -> str:
    """The proof has tried the words, and the text is tried here."""
    new, words = to_end_of_line(inspection, repeat), "make it take the whole line"
    if new and inspection.mends(entry, FULLMATCH, repeat.span, new, witness):
        return f"{words}: write `{new}` for `{inspection.text_of(repeat)}`"
    return words
