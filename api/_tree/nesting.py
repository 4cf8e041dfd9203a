"""Makes the nodes that nest to the left, and those of operators, from the marks that an unfolded grammar logs.

This is a kernel: see `runtime/native/kernel.py` for the Python that it may use.
"""

from nestex.runtime.program import END, LINK, RECORD, START, TAG
from nestex.translator.unfold.rules import ADDED, ERASED, FRAME, STEP, Step

_NODE, _OPERAND, _LEVEL, _OPEN, _HOLD, _OPERATOR, _END, _AGAIN = map(int, Step)


def nested(log: list[int], roles: list[int], values: list[int]) -> list[int]:
    """The log with each mark replaced by the records that it stands for, and without those of added rules.

    `roles` and `values` are those of `Nesting.tables`.
    """
    made: list[int] = []  # the new records
    instead: list[int] = []  # for each record, the part of `made` that takes its place; or -1s
    waiting: list[int] = []  # the marks whose frame has not closed
    at = 0
    while at < len(log):
        tag, link = log[at + TAG], log[at + LINK]
        role = roles[tag] if 0 <= tag < len(roles) else 0
        instead.append(len(made) if role & ADDED else -1)
        instead.append(len(made) if role & ADDED else -1)
        if role & STEP == _AGAIN:
            last = log[at - RECORD + TAG] if at else -1
            if 0 <= last < len(roles) and (values[last] if roles[last] & ADDED else last) == values[tag]:
                _drop(instead, at - RECORD, at)
        elif role & STEP:
            waiting.append(at)
        else:
            if role & ADDED and values[tag] >= 0:
                _put(made, instead, at, values[tag], log[at + START], log[at + END], link)
            if role & FRAME and len(waiting) and waiting[len(waiting) - 1] >= link:
                _read_marks(log, roles, values, waiting, made, instead, at)
            if role & ERASED:
                _drop(instead, link, at)
        at += RECORD
    return _rewritten(log, made, instead)


def _drop(instead: list[int], first: int, stop: int) -> None:
    while first < stop:
        instead[first >> 1], instead[(first >> 1) + 1] = 0, 0
        first += RECORD


def _put(made: list[int], instead: list[int], at: int, tag: int, start: int, end: int, link: int) -> None:
    """One more record in place of that one. Those of one place are made together."""
    if instead[at >> 1] == instead[(at >> 1) + 1]:
        instead[at >> 1] = len(made)
    made.append(tag)
    made.append(start)
    made.append(end)
    made.append(link)
    instead[(at >> 1) + 1] = len(made)


def _read_marks(
    log: list[int],
    roles: list[int],
    values: list[int],
    waiting: list[int],
    made: list[int],
    instead: list[int],
    frame: int,
) -> None:
    """Those of one frame. They stay in `waiting` while they are read, and the operators' stack grows above them.

    That holds three words for each operator: its level, and the edge. Below those are three for each group that its
    operand will close, and there the first is the complement of the group.
    """
    start, link = log[frame + START], log[frame + LINK]  # the edge, in the text and in the log
    first, stop, operand = len(waiting), len(waiting), 0
    while first and waiting[first - 1] >= link:
        first -= 1
    index = first
    while index < stop:
        at = waiting[index]
        step, value, here = roles[log[at + TAG]] & STEP, values[log[at + TAG]], log[at + START]
        if step == _NODE:
            _put(made, instead, at, value, start, here, link)
        elif step in (_OPEN, _HOLD, _OPERATOR):
            waiting.append(at if step == _OPEN else link)
            waiting.append(here if step == _OPEN else start)
            waiting.append(value if step == _OPERATOR else -1 - value)
            if step == _OPERATOR:
                start, link = here, at
        elif step != _LEVEL:
            operand = at
        if step in (_LEVEL, _END):
            rule, end = values[log[operand + TAG]], log[operand + START]
            while len(waiting) > stop and (step == _END or waiting[len(waiting) - 1] <= value):
                level = waiting.pop()
                if level >= 0:
                    _put(made, instead, operand, rule, start, end, link)
                    start = waiting.pop()
                    link = waiting.pop()
                else:
                    opened = waiting.pop()
                    _put(made, instead, operand, -1 - level, opened, end, waiting.pop())
            if step == _LEVEL:
                _put(made, instead, operand, rule, start, end, link)
        index += 1
    while len(waiting) > first:
        waiting.pop()


def _rewritten(log: list[int], made: list[int], instead: list[int]) -> list[int]:
    whole: list[int] = []
    moved: list[int] = []  # for each record, where it or what takes its place now begins
    at = 0
    while at < len(log):
        moved.append(len(whole))
        words, first, stop = made, instead[at >> 1], instead[(at >> 1) + 1]
        if first < 0:
            words, first, stop = log, at, at + RECORD
        while first < stop:
            whole.append(moved[words[first] >> 2] if first & 3 == LINK and words[first] >= 0 else words[first])
            first += 1
        at += RECORD
    return whole
