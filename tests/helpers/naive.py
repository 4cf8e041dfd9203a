"""A matcher that is slow and plain: generators over the graph, sharing no code with the optimizer or the runtime."""

from typing import NamedTuple

from nestex.translator import graph as g


class UndecidedError(Exception):
    """The pattern needs something that this matcher lacks, or too much work."""


class State(NamedTuple):
    pos: int
    groups: dict
    log: tuple = ()  # (group, start, end) of each group or call, as it closes
    calls: tuple = ()  # (group, position) of each open call


class Naive:
    def __init__(self, graph, text):
        self.graph, self.text, self.work = graph, text, 0

    def search(self, whole=False):
        """The spans and the log of the first match, or None."""
        for start in range(1 if whole else len(self.text) + 1):
            for state in self.match(self.graph.start, State(start, {})):
                if not whole or state.pos == len(self.text):
                    groups = (state.groups.get(n, (-1, -1)) for n in range(1, self.graph.groups + 1))
                    return ((start, state.pos), *groups), state.log
        return None

    def first(self, expr, state):
        return next(self.match(expr, state), None)

    def match(self, expr, state):
        self.work += 1
        if self.work > 20_000:
            raise UndecidedError("too much work")
        text, pos = self.text, state.pos
        match expr:
            case g.Text() | g.Chars():
                sets = expr.sets if isinstance(expr, g.Text) else [expr.chars]
                if pos + len(sets) <= len(text) and all(ord(text[pos + n]) in chars for n, chars in enumerate(sets)):
                    yield state._replace(pos=pos + len(sets))
            case g.Sequence():
                yield from self.sequence(expr.items, state)
            case g.Choice():
                for option in expr.options:
                    yield from self.match(option, state)
            case g.Repeat(shared_counter=False):
                kept = {n: span for n, span in state.groups.items() if n not in expr.unsets}
                yield from self.repeat(expr, 0, state._replace(groups=kept))
            case g.Atomic():
                yield from filter(None, [self.first(expr.body, state)])
            case g.Capture():
                yield from self.capture(expr.group, expr.body, expr.clears, state)
            case g.Call():
                calls = self.call(expr, state)
                yield from filter(None, [next(calls, None)]) if expr.atomic else calls
            case g.Backref(folding=None, level=None):
                span = next((state.groups[n] for n in expr.groups if n in state.groups), None)
                if span and text.startswith(text[span[0] : span[1]], pos):
                    yield state._replace(pos=pos + span[1] - span[0])
            case g.Look():
                found = self.look(expr, state)
                if bool(found) != expr.negated:
                    yield found or state
            case g.Conditional(test=g.Look() as test):
                found = self.look(test, state)
                yield from self.match(expr.yes if bool(found) != test.negated else expr.no, found or state)
            case g.Conditional():
                yield from self.match(expr.yes if self.holds(expr.test, state) else expr.no, state)
            case _:
                if self.holds(expr, state):
                    yield state

    def sequence(self, items, state):
        if not items:
            yield state
            return
        for after in self.match(items[0], state):
            yield from self.sequence(items[1:], after)

    def repeat(self, expr, count, state):
        if count >= expr.min and not expr.greedy:
            yield state
        if expr.max is None or count < expr.max:
            for after in self.match(expr.body, state):
                empty = after.pos == state.pos and all(after.groups.get(n) == state.groups.get(n) for n in expr.watched)
                if empty and count + 1 >= expr.min and (expr.max is None or expr.stops_on_empty):
                    yield after
                else:
                    yield from self.repeat(expr, count + 1, after)
        if count >= expr.min and expr.greedy:
            yield state

    def capture(self, group, body, clears, state):
        inside = state._replace(groups={n: span for n, span in state.groups.items() if not (clears and n == group)})
        for after in self.match(body, inside):
            span = state.pos, after.pos
            yield after._replace(groups={**after.groups, group: span}, log=(*after.log, (group, *span)))

    def call(self, expr, state):
        if (expr.group, state.pos) in state.calls:
            raise UndecidedError("left recursion")
        if expr.max_depth and len(state.calls) > expr.max_depth // 4:
            raise UndecidedError("it may be too deep")
        body = self.graph.rules[expr.group].body
        inside = state._replace(calls=(*state.calls, (expr.group, state.pos)))
        for after in self.capture(
            expr.group, body, expr.clears, inside._replace(groups={}) if expr.isolates else inside
        ):
            yield after._replace(calls=state.calls, groups=after.groups if expr.keeps else state.groups)

    def look(self, expr, state):
        if not expr.atomic or expr.behind is g.Behind.BACKWARDS:
            raise UndecidedError(expr.label())
        if expr.behind is None:
            found = self.first(expr.body, state)
            return found and found._replace(pos=state.pos)
        by_option = expr.behind is g.Behind.BY_OPTION and isinstance(expr.body, g.Choice)
        starts = range(state.pos + 1)[:: -1 if expr.behind is g.Behind.SHORTEST_FIRST else 1]
        ways = (
            after
            for option in (expr.body.options if by_option else [expr.body])
            for start in starts
            for after in self.match(option, state._replace(pos=start))
        )
        return next((after for after in ways if after.pos == state.pos), None)

    def holds(self, expr, state):
        match expr:
            case g.IsSet(level=None):
                return any(n in state.groups for n in expr.groups)
            case g.InCall():
                return bool(state.calls) and (not expr.groups or state.calls[-1][0] in expr.groups)
            case g.Anchor():
                pos, end = state.pos, len(self.text)
                before, after = (0 <= n < end and ord(self.text[n]) in expr.chars for n in (pos - 1, pos))
                return {
                    g.Position.TEXT_START: pos == 0,
                    g.Position.SEARCH_START: pos == 0,
                    g.Position.TEXT_END: pos == end,
                    g.Position.FINAL_NEWLINE: pos == end or (after and pos == end - 1),
                    g.Position.LINE_START: pos == 0 or before,
                    g.Position.INNER_LINE_START: pos == 0 or (before and pos < end),
                    g.Position.LINE_END: pos == end or after,
                    g.Position.BOUNDARY: before != after,
                    g.Position.NOT_BOUNDARY: before == after,
                }[expr.position]
        raise UndecidedError(expr.label())
