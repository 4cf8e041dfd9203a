"""Moves continuations over the text. This is a kernel: see `native/kernel.py` for the Python that it may use.

An entry is a state of the automaton and a node, which holds the callers of the state's frames. All who enter the same
rules at one position get one node, so a nested part is read once. A node is reached only from the entries above it,
never by its position. With no log, equal nodes are one, and so text whose nesting repeats needs no more of them.
"""

from nestex.runtime.sweep.paths import find_guide
from nestex.runtime.sweep.records import (
    ABANDONING,
    ATOMIC,
    CAPTURE,
    CHARACTER,
    END,
    FAILED,
    HOSTED,
    LOOK,
    MATCHED_INSIDE,
    NEVER,
    NOTHING,
    ON,
    OUT,
    PART,
    PLACE,
    PLAIN,
    PROBING,
    Branch,
    Entry,
    Move,
    Node,
    Run,
    Solved,
    State,
    Way,
)


def sweep(run: Run) -> None:
    finished = begin(run)
    while len(run.arrivals):
        one_round(run)
    if run.logs:
        find_guide(run, finished)


def begin(run: Run) -> Way:
    """Gives the head of the ways by which the attempts end."""
    finished = Way(None, None, None, None, None, None)
    root = Node(None, None, None, run.pos, None, finished, None, None, 0, None)
    root.twin = root
    first = Way(None, None, None, None, None, Solved(0, run.tables.empty, None)) if run.logs else None
    _arrive(run, _entry(run, run.tables.start, root, run.pos, first))
    return finished


def one_round(run: Run) -> None:
    _gather(run)
    for entry in run.active:  # the list grows meanwhile
        _advance(run, entry)
    while len(run.active):
        run.spare.append(run.active.pop())


def _gather(run: Run) -> None:
    """Begins a round, with the entries that have arrived at the earliest position."""
    pos, waiting = run.soonest, run.arrivals
    run.arrivals, run.later, run.soonest = run.later, waiting, NEVER
    run.round += 1
    while len(waiting):
        entry = waiting.pop()
        if entry.pos == pos:
            _activate(run, entry)
        else:
            run.host.spend(1)
            _arrive(run, entry)


def _entry(run: Run, state: State | None, node: Node, pos: int, way: Way | None) -> Entry:
    if not len(run.spare):
        _made(run)
        return Entry(state, node, pos, way, None)
    entry = run.spare.pop()
    entry.state, entry.node, entry.pos, entry.way = state, node, pos, way
    return entry


def _made(run: Run) -> None:
    run.room -= 1
    if run.room < 0:
        run.host.outgrown()


def _arrive(run: Run, entry: Entry) -> None:
    run.arrivals.append(entry)
    run.soonest = min(run.soonest, entry.pos)


def _activate(run: Run, entry: Entry) -> None:
    """It joins this round, unless its like has."""
    node = entry.node.twin
    assert node
    if node.seen != run.round:
        node.seen, node.entries = run.round, None
    like = node.entries
    while like and like.state is not entry.state:
        like = like.sibling
    if not like:
        entry.sibling, node.entries = node.entries, entry
        run.active.append(entry)
        return
    if like.way and entry.way and like.node is entry.node:
        entry.way.other, like.way.other = like.way.other, entry.way
    run.spare.append(entry)


def _logged(run: Run, move: Move | None, left: Way | None) -> Way | None:
    if not run.logs:
        return None
    _made(run)
    return Way(move, left, None, None, None, None)


def _advance(run: Run, entry: Entry) -> None:
    state, node, pos, way = entry.state, entry.node, entry.pos, entry.way
    assert state
    step = _step(run, state, node, pos, not run.merges and _is_crowded_out(run, state, node))
    # An entry that is alone meets no other, so it need not wait for the next round.
    while len(step.moves) == 1 and len(run.active) == 1:
        move = step.moves[0]
        if move.goes != ON or run.ends[move.slot] >= min(run.soonest, run.horizon + 1):
            break
        if not move.idle:
            way = _logged(run, move, way)
        pos = run.ends[move.slot]
        assert move.state
        step = _step(run, move.state, node, pos, 0)
    for move in step.moves:
        if move.goes == ON:
            _arrive(run, _entry(run, move.state, node, run.ends[move.slot], _logged(run, move, way)))
        elif move.goes == OUT:
            _leave(run, move, node, pos, _logged(run, move, way))
        else:
            _enter(run, move, node, pos, way)


def _is_crowded_out(run: Run, state: State, node: Node) -> int:
    if state.counted != run.round:
        state.counted, state.count, state.latest = run.round, 0, -1
    state.count += 1
    state.latest = max(state.latest, node.began)
    return state.count > run.crowd and node.began < state.latest


def _step(run: Run, state: State, node: Node, pos: int, abandons: int) -> Branch:
    """Answers the state's questions about the text here."""
    run.host.spend(1)
    run.ends.clear()
    run.ends.append(pos)
    run.ends.append(pos + 1)
    if state.paid_by != run.call:
        state.paid_by = run.call
        run.host.pay(state.cost)
    branch = state.first
    assert branch
    answer = ABANDONING if abandons or pos > run.horizon else PROBING if run.probe <= pos <= run.last_probe else PLAIN
    while True:
        following = branch.next[answer]
        if not following:
            following = run.host.extend(branch, answer, pos)
            if branch.asks != HOSTED:
                branch.next[answer] = following
        branch = following
        if branch.asks == NOTHING:
            break
        if branch.asks == CHARACTER:
            answer = _kind(run, pos + branch.offset)
        elif branch.asks == PLACE:
            place = run.places[branch.operand] + branch.offset
            answer = (place >= pos) + (place > pos)
        elif branch.asks == PART:
            # The entries of one position often begin with one part, such as white space.
            if run.part != branch.operand or run.part_start != pos:
                run.part, run.part_start, run.part_end = branch.operand, pos, run.host.ask(branch.operand, pos)
            answer = _landing(run, pos, run.part_end)
        else:
            run.part = -1
            answer = _landing(run, pos, run.host.ask_python(branch, pos, node.began))
    if branch.fails:
        run.furthest = max(run.furthest, pos)
    return branch


def _kind(run: Run, pos: int) -> int:
    tables = run.tables
    if pos < 0 or pos >= run.places[END]:
        return tables.edge
    character = run.host.character(pos)
    if character < len(tables.direct):
        return tables.direct[character]
    low, high = 0, len(tables.cuts)
    while high - low > 1:
        middle = (low + high) >> 1
        if tables.cuts[middle] > character:
            high = middle
        else:
            low = middle
    return tables.kinds[low]


def _landing(run: Run, pos: int, end: int) -> int:
    """Twice the number of the part's end in `Run.ends`, from 1; and 1 more if it matched inside or met the probe."""
    furthest = run.host.furthest()
    run.furthest = max(run.furthest, furthest)
    if run.probe == run.last_probe:
        furthest = max(furthest, end)  # ways that were passed over by prediction say what was expected, too
    flag = end == MATCHED_INSIDE or (furthest >= run.probe and pos <= run.last_probe)
    if end < 0:
        return flag
    slot = 0
    while slot < len(run.ends) and run.ends[slot] != end:
        slot += 1
    if slot == len(run.ends):
        run.ends.append(end)
    return 2 * slot + 2 + flag


def _enter(run: Run, move: Move, below: Node, pos: int, way: Way | None) -> None:
    state, caller, end = move.state, move.caller, run.ends[move.slot]
    assert state and caller
    entry = state.entry if state.called == run.round else None
    others = entry.node if entry and entry.pos == end else None
    node = _node(run, caller.state, below, others, pos if not run.merges or move.goes == CAPTURE else 0)
    if run.logs and run.merges:
        _made(run)
        node = Node(caller.state, below, others, node.began, None, None, node, None, 0, None)
    node.way = _logged(run, caller, way)
    if entry and others:
        entry.node, node.finished = node, others.finished
    else:
        if move.goes == ATOMIC or move.goes == LOOK:
            node.finished = _logged(run, None, None)
        state.called, state.entry = run.round, _entry(run, state, node, end, _logged(run, move, None))
        _arrive(run, state.entry)
    if move.goes == LOOK:
        _resume(run, node, run.tables.passed, pos, None)


def _node(run: Run, waiting: State | None, below: Node | None, others: Node | None, began: int) -> Node:
    bucket = 0
    if run.merges:
        below, others = below.twin if below else None, others.twin if others else None
        bucket = ((id(waiting) * 7919 + id(below) * 31 + id(others) >> 3) + began) & (len(run.buckets) - 1)
        node = run.buckets[bucket]
        while node:
            if node.waiting is waiting and node.below is below and node.others is others and node.began == began:
                return node
            node = node.collides
    _made(run)
    node = Node(waiting, below, others, began, None, None, None, run.buckets[bucket], 0, None)
    node.twin, run.buckets[bucket] = node, node
    return node


def _leave(run: Run, move: Move, node: Node, pos: int, way: Way | None) -> None:
    ended, finished = move.state, node.finished
    assert ended
    if finished and way:
        _made(run)
        finished.other = Way(ended.finishing, way, None, None, finished.other, None)
    if not node.waiting:
        run.endings |= ended.endings
        if ended.endings >> FAILED & 1 and run.probe == run.last_probe:
            run.host.failing(ended, pos)
            if way:
                run.failed.append(way)
        return
    caller: Node | None = node
    while caller:
        _resume(run, caller, ended, pos, way)
        caller = caller.others


def _resume(run: Run, caller: Node, ended: State, pos: int, way: Way | None) -> None:
    waiting = caller.waiting
    assert waiting and caller.below
    run.host.spend(1)
    move = waiting.returns
    while move and move.ended is not ended:
        move = move.rest
    if not move:
        move = run.host.returning(waiting, ended)
        move.rest, waiting.returns = waiting.returns, move
    if move.state:
        resumed = _logged(run, move, caller.way)
        if resumed:
            resumed.right, resumed.guard = way, caller.finished
        _activate(run, _entry(run, move.state, caller.below, pos, resumed))
