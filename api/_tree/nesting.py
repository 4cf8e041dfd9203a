"""Makes the nodes that nest to the left, and those of operators, from the marks that an unfolded grammar logs."""

from collections.abc import Sequence
from itertools import accumulate, compress

from nestex.runtime.program import END, LINK, POPPED_TAG, RECORD, START, TAG
from nestex.translator.unfold.rules import Nesting, Step

_Edge = tuple[int, int]  # where a node begins: in the text, and in the log
_Record = tuple[int, int, int, int]


def nested(log: Sequence[int], nesting: Nesting, groups: int) -> list[int]:
    """The log with each mark replaced by the records that it stands for, and without those of added rules."""
    marks, frames, copies, erased = nesting
    tags = log[TAG::RECORD]
    changed: dict[int, Sequence[_Record]] = {}  # by offset
    waiting: list[int] = []  # the marks whose frame has not closed
    for at in compress(range(0, len(log), RECORD), (tag > groups or tag in frames for tag in tags)):
        tag, link = log[at + TAG], log[at + LINK]
        if tag in marks:
            step, group = marks[tag]
            changed[at] = ()
            if step is not Step.AGAIN:
                waiting.append(at)
            elif at and copies.get(last := log[at - RECORD + TAG], last) == group:
                changed[at - RECORD] = ()
            continue
        if waiting and waiting[-1] >= link and tag in frames:
            own = []
            while waiting and waiting[-1] >= link:
                own.append(waiting.pop())
            _read_marks(log, reversed(own), marks, (log[at + START], link), changed)
        if tag in erased:
            changed.update(dict.fromkeys(range(link, at, RECORD), ()))
        if groups < tag < POPPED_TAG:
            changed[at] = [(copies[tag], log[at + START], log[at + END], link)] if tag in copies else ()
    sizes = [RECORD] * len(tags)
    for at, records in changed.items():
        sizes[at // RECORD] = RECORD * len(records)
    moved, whole, done = [0, *accumulate(sizes)], list[int](), 0
    for at in sorted(changed):
        whole += log[done:at]
        for record in changed[at]:
            whole += record
        done = at + RECORD
    whole += log[done:]
    whole[LINK::RECORD] = [moved[link // RECORD] for link in whole[LINK::RECORD]]
    return whole


def _read_marks(
    log: Sequence[int],
    own: "reversed[int]",
    marks: dict[int, tuple[Step, int]],
    edge: _Edge,
    changed: dict[int, Sequence[_Record]],
) -> None:
    """Those of one frame. Operators wait on a stack, each with its edge and the groups that its operand will close."""
    operators: list[tuple[int, _Edge, list[tuple[int, _Edge]]]] = []
    opened: list[tuple[int, _Edge]] = []
    made: list[_Record] = []
    rule = end = 0
    for at in own:
        (step, value), here = marks[log[at + TAG]], (log[at + START], at)
        if step is Step.NODE:
            changed[at] = [(value, edge[0], here[0], edge[1])]
        elif step is Step.OPEN or step is Step.HOLD:
            opened.append((value, here if step is Step.OPEN else edge))
        elif step is Step.OPERATOR:
            operators.append((value, edge, opened))
            edge, opened = here, []
        elif step is not Step.LEVEL:
            rule, end = value, here[0]
            changed[at] = made = []
        if step is Step.LEVEL or step is Step.END:
            while operators and (step is Step.END or operators[-1][0] <= value):
                made.append((rule, edge[0], end, edge[1]))
                _, edge, around = operators.pop()
                made += [(group, start, end, link) for group, (start, link) in reversed(around)]
            if step is Step.LEVEL:
                made.append((rule, edge[0], end, edge[1]))
