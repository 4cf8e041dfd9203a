"""Reads a guide off the log of a sweep. This is a kernel: see `native/kernel.py` for the Python that it may use.

A path is the turns that lead from the start of a frame to one item. The log is read backwards from the ways that
ended, so only what survived is looked at. Where two ways lead to one item the text is ambiguous, and the path that
takes the first option at the earliest fork is the one that backtracking would find.
"""

from nestex.runtime.program import BOTH, FIRST
from nestex.runtime.sweep.records import (
    ANYWAY,
    EXISTS,
    FAILED,
    IS_ABSENT,
    IS_FIRST,
    MATCHED,
    NEVER,
    RETURNED,
    UNKNOWN,
    Edge,
    Move,
    Path,
    Run,
    Solved,
    Way,
)

_MOST_FAILURES, _LONGEST = 256, 1 << 48


def find_guide(run: Run, finished: Way) -> None:
    """It leads to the failures at the probe that the machine would meet, and then to the first way that is none."""
    best: Path | None = None
    ending = MATCHED
    while ending < FAILED:
        path = _solve(run, finished, ending) if run.endings >> ending & 1 else None
        if path and (not best or _compare(run, path, best) < 0):
            best, run.ending = path, ending
        ending += 1
    assert best
    paths: list[Path] = []
    if run.endings >> FAILED & 1 and run.probe != run.last_probe:
        _insert(run, paths, _solve(run, finished, FAILED), best)
    for way in run.failed:
        assert way.move and way.move.state and way.move.state.finishing
        for edge in _edges(run, way.move.state.finishing, FAILED):
            _insert(run, paths, _solve(run, way, edge.left_item), best)
    run.failures = len(paths)
    if run.spells >> run.ending & 1:
        paths.append(best)
        _spell_all(run, paths)


def _insert(run: Run, paths: list[Path], path: Path | None, last: Path) -> None:
    if not path or _compare(run, path, last) >= 0:
        return
    place = len(paths)
    paths.append(path)
    while place and _compare(run, path, paths[place - 1]) < 0:
        paths[place], paths[place - 1] = paths[place - 1], path
        place -= 1
    if len(paths) > _MOST_FAILURES:
        paths.pop()


def _spell_all(run: Run, paths: list[Path]) -> None:
    """Each path goes on from the fork where it leaves the one before, and there the machine keeps a choice."""
    # The pieces of the latest path: how many turns come before each, and where it stands in the guide.
    offsets: list[int] = []
    places: list[int] = []
    previous: Path | None = None
    for path in paths:
        shared = -_compare(run, previous, path) if previous else 0
        if shared:
            while offsets[len(offsets) - 1] >= shared:
                offsets.pop()
                places.pop()
            run.guide[places[len(places) - 1] + shared - 1 - offsets[len(offsets) - 1]] = BOTH
        offsets.append(shared)
        places.append(len(run.guide))
        _spell(run, path, shared)
        previous = path
    # What cannot be followed may yet fail, and then all the later options are needed.
    stop = previous.size if previous and run.ending == UNKNOWN else 0
    while stop:
        offset, place = offsets.pop(), places.pop()
        while stop > offset:
            stop -= 1
            if run.guide[place + stop - offset] == FIRST:
                run.guide[place + stop - offset] = BOTH


def _spell(run: Run, path: Path, skipped: int) -> None:
    _use_room(run, (path.size - skipped) >> 2)
    run.host.spend((path.size - skipped) >> 4)
    pending = run.ours
    pending.clear()
    pending.append(path)
    while len(pending):
        path = pending.pop()
        if path.size <= skipped:
            skipped -= path.size
        elif path.size == 1:
            run.guide.append(path.turn)
        else:
            _open(pending, path)


def _open(pending: list[Path], path: Path) -> None:
    assert path.head and path.tail
    pending.append(path.tail)
    pending.append(path.head)


def _compare(run: Run, left: Path, right: Path) -> int:
    """The turns up to and with the first that differs: negative if `left` comes first, and 0 if none differs."""
    ours, theirs, offset = run.ours, run.theirs, 0
    ours.clear()
    theirs.clear()
    ours.append(left)
    theirs.append(right)
    while len(ours) and len(theirs):
        run.host.spend(1)
        left, right = ours.pop(), theirs.pop()
        if left is right or not left.size or not right.size:
            offset += left.size
        elif left.size == 1 and right.size == 1:
            offset += 1
            if left.turn != right.turn:
                return -offset if left.turn < right.turn else offset
        elif left.size >= right.size:  # the longer is opened, so a piece that both share is met whole
            _open(ours, left)
            theirs.append(right)
        else:
            ours.append(left)
            _open(theirs, right)
    return 0


def _solve(run: Run, way: Way, item: int) -> Path | None:
    """The first path to an item, if any passes the tests of the atomic parts on it."""
    _path(run, way, item)
    while len(run.unsolved):
        height = len(run.unsolved)
        latest, wanted = run.unsolved[height - 1], run.wanted[height - 1]
        if not _solved(latest, wanted):
            path = _first_path(run, latest, wanted, height)
            if len(run.unsolved) > height:
                continue
            latest.solved = Solved(wanted, path, latest.solved)
            # A lookahead and what follows it share a path, so each level of those can double the turns.
            _use_room(run, NEVER if path and path.size > _LONGEST else 2)
        run.unsolved.pop()
        run.wanted.pop()
    return _path(run, way, item)


def _use_room(run: Run, records: int) -> None:
    run.room -= records
    if run.room < 0:
        run.host.outgrown()


def _solved(way: Way, item: int) -> Solved | None:
    solved = way.solved
    while solved and solved.item != item:
        solved = solved.more
    return solved


def _path(run: Run, way: Way | None, item: int) -> Path | None:
    """If it is not solved yet, it becomes the next that is."""
    if not way:
        return run.tables.empty
    solved = _solved(way, item)
    if solved:
        return solved.path
    run.unsolved.append(way)
    run.wanted.append(item)
    return None


def _edges(run: Run, move: Move, item: int) -> list[Edge]:
    edges = move.edges[item]
    if edges is None:
        edges = run.host.edges(move, item)
        move.edges[item] = edges
    return edges


def _first_path(run: Run, first: Way, item: int, height: int) -> Path | None:
    """It holds only if nothing that it needs was unsolved."""
    best: Path | None = None
    way: Way | None = first
    while way:
        if way.move:
            for edge in _edges(run, way.move, item):
                run.host.spend(1)
                left, right = _path(run, way.left, edge.left_item), _path(run, way.right, edge.right_item)
                if edge.test != ANYWAY:
                    winner = _path(run, way.guard, RETURNED)
                    right = _tested(run, edge.test, right, winner) if len(run.unsolved) == height else None
                if left and right and len(run.unsolved) == height:
                    path = _joined(_joined(edge.before, _joined(left, right)), edge.after)
                    if not best or _compare(run, path, best) < 0:
                        best = path
        way = way.other
    return best


def _tested(run: Run, test: int, path: Path | None, winner: Path | None) -> Path | None:
    """What an edge takes from the frame of an atomic part or a lookahead, whose first match is the `winner`."""
    if test == EXISTS:
        return winner
    if test == IS_ABSENT:
        return None if winner else path
    if not path or not winner:
        return path
    order = _compare(run, path, winner)
    return path if (order == 0 if test == IS_FIRST else order < 0) else None


def _joined(head: Path, tail: Path) -> Path:
    if not head.size:
        return tail
    return Path(head.size + tail.size, 0, head, tail) if tail.size else head
