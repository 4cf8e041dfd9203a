"""Cuts out of a text what is over and done with, so that trying a repair costs little however late its place is.

Where a rule holds a list, the items between its first and its current one leave the match as they found it. That is
not so in every grammar, so a shortened text is used only if it fails just as the whole one does.
"""

import re

from nestex._explain.explainer import Runs
from nestex._explain.spliced import Edit, Spliced
from nestex._explain.stack import Stack, stack_of
from nestex.runtime.request import Failure

_KEPT = 400  # characters before the error, for repairs to change
_WORTH_CUTTING = 500
_BETWEEN_WORDS = re.compile(r"(?<=[\s,;(\[{>])(?=\S)")


def shortened(runs: Runs, whole: Spliced, pos: int, failures: list[Failure]) -> tuple[Spliced, int]:
    """A text that fails in the same way, and where it does."""
    if pos < _KEPT + 2 * _WORTH_CUTTING:
        return whole, pos
    pause = _BETWEEN_WORDS.search(whole.text, pos - 2 * _KEPT, pos - _KEPT)
    end = pause.start() if pause else pos - _KEPT
    by_items, last_start = _without_items(runs, whole, runs.reach(whole.text, end)[1])
    removed = len(whole.text) - len(by_items.text)
    # A list whose items have no rule leaves no marks, but its items may well be lines.
    lines = Edit(by_items.text.find("\n", last_start) + 1, by_items.text.rfind("\n", 0, end - removed) + 1)
    by_lines = [by_items.edited(lines)] if lines.start and lines.end - lines.start > _WORTH_CUTTING else []
    for short in [*by_lines, *([by_items] if removed else [])]:
        place = pos - len(whole.text) + len(short.text)
        if _ways(runs, runs.failures(short.text[: place + _KEPT], place)) == _ways(runs, failures):
            return short, place
    return whole, pos


def _ways(runs: Runs, failures: list[Failure]) -> set[tuple[object, ...]]:
    return {(failure.expected, *stack_of(failure).groups(runs.timed)) for failure in runs.timed(failures)}


def _without_items(runs: Runs, whole: Spliced, stack: Stack) -> tuple[Spliced, int]:
    """Also returns where the innermost rule now begins."""
    short, outer_start = whole, 0
    for depth, (_, start) in enumerate(runs.timed(stack.inwards()), 1):
        start -= len(whole.text) - len(short.text)
        if start - outer_start > _WORTH_CUTTING:
            first = _first_item(runs, short.text, stack.outermost(depth).groups(), outer_start, start)
            short, start = short.edited(Edit(first, start)), first
        outer_start = start
    return short, outer_start


def _first_item(runs: Runs, text: str, groups: list[int], outer_start: int, start: int) -> int:
    """An early place at which the last of `groups` began, inside the others; failing that, `start`."""
    offset = 1
    while outer_start + offset < start:
        stack = runs.reach(text, outer_start + offset)[1].outermost(len(groups))
        if stack.groups() == groups:
            return max(next(stack.outwards())[1], outer_start)
        offset *= 2
    return start
