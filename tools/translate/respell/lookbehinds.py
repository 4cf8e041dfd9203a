"""Splits a lookbehind into options of one length each, for an engine that takes no other."""

from dataclasses import replace
from itertools import product
from math import prod
from typing import NamedTuple

from nestex.grammar import syntax as s
from nestex.grammar.modes import Mode
from nestex.grammar.walk import Walk, each
from nestex.tools.translate.respell.job import Job
from nestex.translator import graph as g

_MOST_WAYS = 256
_ONE_CHARACTER = (s.CharClass, s.ExtendedClass, s.Shorthand, s.Property, s.Range)


class _Way(NamedTuple):
    length: int
    items: tuple[s.Node, ...]


class _UnsplittableError(Exception):
    """The lookbehind is left as it is, for the target's own rules to judge."""


class Splitter:
    """`originals` has the capturing group that each new group is a part of."""

    def __init__(self, job: Job) -> None:
        self.job = job
        self.originals: dict[s.Node, s.Group] = {}

    def split(self, look: s.Group) -> Walk[s.Alternation | None]:
        """The new body, or None if there is no need or no way."""
        try:
            options = yield from each(self._ways(option, look) for option in look.body.options)
        except _UnsplittableError:
            return None
        ways = [way for option in options for way in option]
        if _is_intact(look.body, ways):
            return None
        body, job = _alternation(look.body, ways), self.job
        if (captured := job.captured(look)) and self._groups(body) != self._groups(look):
            if captured & (job.read | job.called):
                job.refuse("this lookbehind without splitting a group that is referred to", look.span)
            job.notes["groups in a lookbehind that had to be split may be unset, or change places"] = None
        return body

    def _groups(self, root: s.Node) -> list[s.Node]:
        nodes = (self.originals.get(node, node) for node in s.descend(root))
        return [node for node in nodes if node in self.job.table.number]

    def _ways(self, node: s.Node, look: s.Group) -> Walk[list[_Way]]:
        """A node of one length stays itself."""
        job = self.job
        match node:
            case s.Literal():
                return [_Way(len(node.text), (node,))]
            case s.Anchor() | s.SetFlags() | s.Repeat(max=0):
                return [_Way(0, (node,))]
            case s.Group() if node.kind in s.LOOKAROUNDS:
                return [_Way(0, (node,))]
            case s.Symbol(kind=s.SymbolKind.DOT | s.SymbolKind.NOT_NEWLINE | s.SymbolKind.ANY):
                return [_Way(1, (node,))]
            case s.Sequence():
                return self._in_turn((yield from each(self._ways(item, look) for item in node.items)), look)
            case s.Repeat(max=int(most)) if node.min <= most:
                body = yield self._ways(node.body, look)
                intact, counts = body == [_Way(body[0].length, (node.body,))], range(node.min, most + 1)
                if intact and node.min == most:
                    return [_Way(body[0].length * most, (node,))]
                self._check(len(counts) if intact else most, look)
                if not (intact and body[0].length):
                    return _merged(node, [way for count in counts for way in self._in_turn([body] * count, look)])
                repeats = {0: (), 1: (node.body,)}
                return [_Way(body[0].length * n, repeats.get(n, (replace(node, min=n, max=n),))) for n in counts]
            case s.Group(kind=kind) if kind not in (s.GroupKind.ABSENT, s.GroupKind.ABSENT_RANGE):
                options = yield from each(self._ways(option, look) for option in node.body.options)
                ways = [way for option in options for way in option]
                if _is_intact(node.body, ways):
                    return [_Way(ways[0].length, (node,))]
                ways = _merged(node.body, ways)
                if node in job.table.number:
                    parts = [replace(node, body=_alternation(node.body, [way])) for way in ways]
                    self.originals |= dict.fromkeys(parts, node)
                    return [_Way(way.length, (part,)) for way, part in zip(ways, parts, strict=True)]
                if kind is not s.GroupKind.ATOMIC and not (kind is s.GroupKind.BRANCH_RESET and job.captured(node)):
                    return ways
            case s.Call() if isinstance(call := job.built(g.Call, node), g.Call):
                callee = job.table.first.get(call.group)
                if callee and call.group not in job.analysis.recursive and not job.tests_calls:
                    called: list[_Way] = yield self._ways(replace(callee, kind=s.GroupKind.PLAIN, name=None), look)
                    if len(called) == 1:
                        return [_Way(called[0].length, (node,))]
                    if not (job.captured(callee.body) or (call.keeps and call.group in job.read)):
                        return called
            case _ if isinstance(node, _ONE_CHARACTER):
                return [_Way(1, (node,))]
        raise _UnsplittableError

    def _check(self, count: int, look: s.Group) -> None:
        if count > _MOST_WAYS:
            self.job.refuse(f"a lookbehind that would have to be split into more than {_MOST_WAYS}", look.span)

    def _in_turn(self, parts: list[list[_Way]], look: s.Group) -> list[_Way]:
        self._check(prod(map(len, parts)), look)
        return [
            _Way(sum(way.length for way in ways), tuple(item for way in ways for item in way.items))
            for ways in product(*parts)
        ]


def _is_intact(body: s.Alternation, ways: list[_Way]) -> bool:
    return ways == [_Way(ways[0].length, option.items) for option in body.options]


def _alternation(place: s.Node, ways: list[_Way]) -> s.Alternation:
    options = (s.Sequence((place.span[0], place.span[0]), place.mode, way.items) for way in ways)
    return s.Alternation(place.span, place.mode, tuple(options))


def _merged(place: s.Node, ways: list[_Way]) -> list[_Way]:
    """One way for each length. Caseless letters stay in a group, lest they fold together with their new neighbours."""
    by_length: dict[int, list[_Way]] = {}
    for way in ways:
        by_length.setdefault(way.length, []).append(way)
    return [
        alike[0]
        if len(alike) == 1 and not any(Mode.CASELESS in item.mode for item in alike[0].items)
        else _Way(length, (s.Group(place.span, place.mode, s.GroupKind.PLAIN, place.span, _alternation(place, alike)),))
        for length, alike in by_length.items()
    ]
