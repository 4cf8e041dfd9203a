"""A match's log, read as a tree.

A group's record is written when it closes, and links to the size that the log had when it opened. So the records from
that link up to a node's own are all that is below the node. Here a node is the offset of its record, and the end of the
log stands for a root over all of them.
"""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from itertools import compress
from typing import Any, Self

from nestex._subject import Text, piece
from nestex.grammar.lazy import cached_property
from nestex.runtime.program import END, LINK, RECORD, START, TAG

Flat = list[tuple[str, int, int, int]]  # each node's name, start, end and number of children, parents first


def records(log: Sequence[int]) -> Iterator[tuple[int, ...]]:
    """The log's records in the order written: tag, start, end and link."""
    return zip(*[iter(log)] * RECORD, strict=True)


class LoggedTree:
    """A group that is not in `names` has no node, and leaves its children to its parent."""

    knows_every_rule = True

    def __init__(self, log: Sequence[int], names: Mapping[int, str], subject: Text, pattern: Any = None) -> None:
        self.log, self.names, self.subject = log, names, subject
        self.pattern = pattern  # for the notebook view; a pickle leaves it out
        self.made: dict[int, Callable[[], Any]] = {}  # a weak reference to each `Node` so far
        self.unlisted: tuple[Callable[[], Any], int] | None = None  # a node that keeps more, from this index on
        self.assigned: dict[int, Any] = {}  # the nodes that a program has changed, which must not be made anew
        self._ordered: dict[str | None, list[int]] = {}

    @classmethod
    def from_flat(cls, flat: Flat, subject: Text, rules: list[str] | None) -> Self:
        names = dict(enumerate(dict.fromkeys([*(rules or ()), *(entry[0] for entry in flat)])))
        tags = {name: tag for tag, name in names.items()}
        log: list[int] = []
        opened: list[list[int]] = []  # each a record, and the number of its children still to come
        for name, start, end, count in flat:
            opened.append([tags[name], start, end, len(log), count])
            while opened and not opened[-1][RECORD]:
                log += opened.pop()[:RECORD]
                if opened:
                    opened[-1][RECORD] -= 1
        tree = cls(log, names, subject)
        tree.knows_every_rule = rules is not None
        return tree

    def opened(self, node: int) -> int:
        """The offset of the first record below a node."""
        return self.log[node + LINK] if node < len(self.log) else 0

    def children(self, node: int) -> list[int]:
        log, names, first = self.log, self.names, self.opened(node)
        found = []
        while (node := node - RECORD) >= first:
            if log[node + TAG] in names:
                found.append(node)
                node = log[node + LINK]
        return found[::-1]

    def closed(self, node: int, rules: Container[str]) -> list[int]:
        """The nodes of those rules below a node, children first."""
        first, tags = self.opened(node), {tag for tag, name in self.names.items() if name in rules}
        wanted = map(tags.__contains__, self.log[first + TAG : node : RECORD])
        return list(compress(range(first, node, RECORD), wanted)) if tags else []

    def below(self, node: int, rule: str | None = None) -> tuple[list[int], range]:
        """All the nodes of one rule or of every rule, parents first, and which of that list are below a node."""
        log = self.log
        if rule not in self._ordered:
            closed = self.closed(len(log), set(self.names.values()) if rule is None else {rule})
            # Of the nodes that opened together, the last to close is the outermost.
            closed.reverse()
            self._ordered[rule] = sorted(closed, key=lambda at: log[at + LINK])
        ordered = self._ordered[rule]
        first = bisect_right(ordered, (self.opened(node), -node), key=lambda at: (log[at + LINK], -at))
        return ordered, range(first, bisect_left(ordered, node, first, key=lambda at: log[at + LINK]))

    def flat(self, node: int) -> Flat:
        """What is below a node."""
        log, flat = self.log, []
        pending = self.children(node)[::-1]
        while pending:
            children = self.children(at := pending.pop())
            flat.append((self.names[log[at + TAG]], log[at + START], log[at + END], len(children)))
            pending += reversed(children)
        return flat

    def place(self, pos: int) -> tuple[int, int]:
        """The line and the column of an offset, both from 1."""
        before, starts, last = self._lines
        if not starts[0] <= pos <= last:  # only a root can lie outside the records
            before, starts = _lines(self.subject, pos, pos)
        line = bisect_right(starts, pos)
        return before + line, pos - starts[line - 1] + 1

    @cached_property
    def _lines(self) -> tuple[int, list[int], int]:
        """Only the lines of this match are listed, for it may be one of many in its subject."""
        starts = self.log[START::RECORD]
        last = max(starts, default=0)
        return *_lines(self.subject, min(starts, default=0), last), last


def _lines(subject: Text, first: int, last: int) -> tuple[int, list[int]]:
    """The number of lines before that of `first`, and the start of each from there to that of `last`."""
    text: Any = subject if type(subject) in (str, bytes) else piece(subject, 0, last)
    newline = "\n" if isinstance(text, str) else b"\n"
    later = (found.end() for found in re.compile(newline).finditer(text, first, last))
    return text.count(newline, 0, first), [text.rfind(newline, 0, first) + 1, *later]
