"""Cuts out of a text what is over and done with, so that trying a repair costs little however late its place is.

Where a rule holds a list, the items before its current one leave the match as they found it. That is not so in every
grammar, so a shortened text is used only if it fails just as the whole one does.
"""

import re
from bisect import bisect_right
from functools import reduce
from itertools import islice, pairwise, product
from typing import NamedTuple

from nestex._explain.explainer import Runs
from nestex._explain.stack import Stack, stack_of
from nestex.runtime.request import Failure

_KEPT = 500  # characters before the error, for repairs to change; and the fewest that are worth cutting
_LONG = 100_000  # characters, past which a further run costs more than the items just before the error are worth
_PAUSE = re.compile(r"(?<=[\s,;(\[{>])(?=\S)")


class Edit(NamedTuple):
    start: int
    end: int
    new: str = ""

    def applied(self, text: str) -> str:
        return text[: self.start] + self.new + text[self.end :]


class Spliced(NamedTuple):
    """A text with parts cut out or replaced, which knows where each of its characters came from."""

    text: str
    pieces: tuple[tuple[int, int], ...] = ((0, 0),)  # where each begins, here and in the original

    def origin(self, pos: int) -> int:
        """A character that was put in counts as standing where it was put."""
        number = bisect_right(self.pieces, pos, key=lambda piece: piece[0])
        start, origin = self.pieces[max(number - 1, 0)]
        return min([origin + pos - start, *(following for _, following in self.pieces[number : number + 1])])

    def edited(self, edit: Edit) -> "Spliced":
        growth = len(edit.new) - (edit.end - edit.start)
        before = [piece for piece in self.pieces if piece[0] <= edit.start]
        after = [(start + growth, origin) for start, origin in self.pieces if start > edit.end]
        return Spliced(edit.applied(self.text), (*before, (edit.end + growth, self.origin(edit.end)), *after))


def shortened(runs: Runs, whole: Spliced, pos: int, failures: list[Failure]) -> tuple[Spliced, int, list[Failure]]:
    """A text that fails in the same way, where it does, and what fails there."""
    if pos < 3 * _KEPT:
        return whole, pos, failures
    text, kept, edits = whole.text, "", list[Edit]()
    pause = _PAUSE.search(text, max(text.rfind("\n", 0, pos - _KEPT), pos - 2 * _KEPT), pos)
    end = pause.start() if pause else pos - _KEPT
    stack = stack_of(failures if pos > _LONG else runs.failures(text, end, cut=True))
    for outer, inner in pairwise([0, *(start for _, start in runs.timed(stack.inwards())), end]):
        if min(inner, end) - outer > _KEPT:
            done = edits[-1].end if edits else 0
            firsts = [outer, *(one.start() for one in islice(_PAUSE.finditer(text, outer + 1, outer + _KEPT), 8))]
            # Items that have no rule leave no marks, so the start of the last one has to be guessed.
            pauses = [one.start() for one in _PAUSE.finditer(text, max(firsts[-1], end - 4 * _KEPT), end + 1)]
            for last, first in product([*pauses[: -60 * (inner >= end) - 1 : -1], inner], firsts):
                stop = min(last + 8 * _KEPT, pos + _KEPT, len(text))
                left = runs.left(kept + text[done:first] + text[last:stop])
                if left == stop - pos if stop >= pos else left < 50:  # a literal that is cut fails where it begins
                    kept, edits = kept + text[done:first], [*edits, Edit(first, last)]
                    break
    short, place = reduce(Spliced.edited, edits[::-1], whole), pos - sum(last - first for first, last, _ in edits)
    alike = runs.failures(short.text[: place + _KEPT], place) if edits else failures
    both = (alike, failures) if edits else ()
    ways = [{(one.expected, *Stack(one.marks).groups(runs.timed)) for one in some} for some in both]
    return (short, place, alike) if ways[:1] == ways[1:] else (whole, pos, failures)
