"""A graph as plain data for the cache, so that a later process need not load Lark and parse the pattern again."""

import marshal
import sys
from collections.abc import Callable, Sized
from dataclasses import fields
from enum import Enum
from typing import Any

from nestex.grammar.characters.charset import CharSet
from nestex.grammar.characters.folding import Folding
from nestex.grammar.errors import FileText
from nestex.runtime import disk
from nestex.translator import graph as g

_LONG = 2_000  # characters of a pattern that is worth keeping even once Lark is loaded
_KINDS: dict[str, Any] = {name: kind for name, kind in vars(g).items() if isinstance(kind, type)}
_KINDS |= {"Folding": Folding, "FileText": FileText}
_AS_THEY_ARE = (int, bool, str, type(None))


def kept_graph(source: str, options: object, build: Callable[[], g.Graph], imports: Sized = ()) -> g.Graph:
    """`options` is all else that the graph depends on. It is not kept if building it has left `imports`."""
    if len(source) < _LONG and "lark" in sys.modules:
        return build()
    key = ascii(("graph", options, source, getattr(source, "file", None))).encode()
    if data := disk.read(key):
        return _made(marshal.loads(data))
    graph = build()
    if not imports:
        disk.write(key, marshal.dumps(_rows(graph)))
    return graph


def _rows(graph: g.Graph) -> list[tuple[Any, ...]]:
    """A kind and its contents for each value. A list of one number stands for the value of an earlier row."""
    rows, numbers = list[tuple[Any, ...]](), dict[int, list[int]]()

    def plain(value: Any) -> Any:
        if type(value) in _AS_THEY_ARE or (type(value) is tuple and all(type(part) is int for part in value)):
            return value
        if id(value) not in numbers:
            rows.append((type(value).__name__, contents(value)))
            numbers[id(value)] = [len(rows) - 1]
        return numbers[id(value)]

    def contents(value: Any) -> Any:
        if isinstance(value, tuple | dict):
            return list(map(plain, value)) if isinstance(value, tuple) else {k: plain(v) for k, v in value.items()}
        if isinstance(value, FileText):
            return {"text": str(value), "file": value.file}
        if isinstance(value, Enum | CharSet):
            return value.name if isinstance(value, Enum) else value.ranges
        return {field.name: plain(getattr(value, field.name)) for field in fields(value)}

    for root in filter(None, (graph.start, graph.precondition, *(rule.body for rule in graph.rules.values()))):
        for expr in g.bottom_up(root, _Known(numbers)):  # so that `plain` never goes deep
            plain(expr)
    plain(graph)
    return rows


class _Known:
    def __init__(self, numbers: dict[int, list[int]]) -> None:
        self._numbers = numbers

    def __contains__(self, value: object) -> bool:
        return id(value) in self._numbers


def _made(rows: list[tuple[Any, ...]]) -> g.Graph:
    values: list[Any] = []
    for name, contents in rows:
        if name == "tuple":
            values.append(tuple(values[part[0]] if type(part) is list else part for part in contents))
        elif type(contents) is dict:
            named = {key: values[part[0]] if type(part) is list else part for key, part in contents.items()}
            values.append(named if name == "dict" else _KINDS[name](**named))
        else:
            values.append(CharSet(contents) if name == "CharSet" else _KINDS[name][contents])
    return values[-1]  # type: ignore[no-any-return]
