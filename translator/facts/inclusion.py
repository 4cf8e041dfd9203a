"""Proofs that whatever one node matches, others match too.

Both sides are run as automata over sets of characters. What an automaton cannot express makes the covered side match
more and the covering side less, so a proof is always sound.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from nestex.grammar.characters.charset import ANY
from nestex.translator import graph as g
from nestex.translator.analysis import Analysis
from nestex.translator.facts.alphabet import Alphabet
from nestex.translator.graph import Expr, sets_of

_MOST_STEPS = 4_000
_DEEPEST = 64
_ANY_TEXT = g.Repeat(g.Chars(ANY), 0, None)

# The nodes that remain, last first, each with how far it has got: characters, items or iterations.
_Stack = tuple[tuple[Expr, int], ...]


class _Moves(NamedTuple):
    accepts: bool
    steps: list[tuple[int, _Stack]]  # a character of the mask, and what remains then


class _TooHardError(Exception):
    pass


class Prover:
    """With `by_prefix`, it is enough to match the start of a text."""

    def __init__(self, analysis: Analysis, alphabet: Alphabet, by_prefix: bool) -> None:
        self.rules, self.recursive = analysis.graph.rules, analysis.recursive
        self.mask, self.by_prefix = alphabet.mask, by_prefix
        self.steps = 0

    def covered(self, option: Expr, earlier: list[Expr]) -> bool:
        """Whether one of `earlier` matches each text that the option does."""
        try:
            return self._covered(option, earlier)
        except _TooHardError:
            return False

    def _covered(self, option: Expr, earlier: list[Expr]) -> bool:
        start: tuple[_Stack, frozenset[_Stack]] = ((option, 0),), frozenset(((expr, 0),) for expr in earlier)
        pending, seen = [start], {start}
        while pending:
            own, others = pending.pop()
            theirs = self._moves(others, covering=True)
            if theirs.accepts and self.by_prefix:
                continue
            ours = self._moves([own], covering=False)
            if ours.accepts and not theirs.accepts:
                return False
            for chars, rest in ours.steps:
                for survivors in self._split(chars, theirs):
                    if not survivors:
                        return False
                    if (rest, survivors) not in seen:
                        seen.add((rest, survivors))
                        pending.append((rest, survivors))
        return True

    def _split(self, chars: int, moves: _Moves) -> Iterator[frozenset[_Stack]]:
        """What remains of the covering side, for each kind of character among these."""
        while chars:
            one = chars & -chars
            alike = chars
            for mask, _ in moves.steps:
                alike &= mask if mask & one else ~mask
            chars &= ~alike
            self.steps += len(moves.steps) // 4
            yield frozenset(rest for mask, rest in moves.steps if mask & one)

    def _moves(self, stacks: Iterable[_Stack], covering: bool) -> _Moves:
        seen = set(stacks)
        pending, steps = list(seen), []
        while pending:
            stack = pending.pop()
            self.steps += 1
            if self.steps > _MOST_STEPS or len(stack) > _DEEPEST:
                raise _TooHardError
            if not stack:
                continue
            rest, (expr, done) = stack[:-1], stack[-1]
            if sets := sets_of(expr):
                steps.append((self.mask(sets[done]), rest if done + 1 == len(sets) else (*rest, (expr, done + 1))))
            else:
                fresh = {rest + way for way in self._ways(expr, done, covering, last=not rest)} - seen
                seen |= fresh
                pending += fresh
        return _Moves(() in seen, steps)

    def _ways(self, expr: Expr, done: int, covering: bool, last: bool) -> list[_Stack]:
        match expr:
            case g.Sequence(items=items):
                later = ((expr, done + 1),) if done + 1 < len(items) else ()
                return [(*later, (items[done], 0))] if items else [()]
            case g.Repeat(shared_counter=False):
                count = min(done + 1, expr.min) if expr.max is None else done + 1
                again: list[_Stack] = [((expr, count), (expr.body, 0))] if done != expr.max else []
                return [*again, ()] if done >= expr.min else again
            case g.Choice() | g.Capture():
                return [((child, 0),) for child in expr.children]
            # An atomic part that ends an option matches whenever its body does, if not always as far.
            case g.Atomic() if not covering or (last and self.by_prefix):
                return [((expr.body, 0),)]
            case g.Call() if expr.group not in self.recursive:
                fits = not (covering and expr.atomic) or (last and self.by_prefix)
                return [((self.rules[expr.group].body, 0),)] if fits else []
            case _ if covering:
                return []
            case g.Anchor() | g.Look():
                return [()]
        return [((_ANY_TEXT, 0),)]
