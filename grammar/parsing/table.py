"""regex.lark, ready to run.

Working out Lark's tables takes longer than all else in a short process, so `table.txt` holds them, as
`scripts/make_parser_table.py` wrote them. Lark's parser runs on them. If they are not of this regex.lark, or this
version of Lark is not one whose parser is known to take them, Lark builds its own. Nothing is written to disk.
"""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from functools import partial
from operator import itemgetter
from os.path import dirname, join
from types import SimpleNamespace
from typing import Any, Protocol
from zlib import crc32

import lark

from nestex.grammar.lazy import cached_property

GRAMMAR, TABLE = join(dirname(dirname(__file__)), "regex.lark"), join(dirname(__file__), "table.txt")
KNOWN_VERSIONS = ("1.2.", "1.3.")


class Parser(Protocol):
    """Lark's parser, part of the way through one pattern."""

    state_stack: list[int]

    def feed_token(self, token: Any, is_end: bool = False) -> Any: ...


class Terminal:
    """`kind` is what the parser takes it for, or empty if it is ignored. Its text begins with one of its `leads`."""

    def __init__(self, name: str, kind: str, leads: str, source: str) -> None:
        self.name, self.kind, self.source = name, kind, source
        self.leads = tuple(bytes.fromhex(lead).decode() for lead in leads.split(","))

    @cached_property
    def match(self) -> Callable[[str, int], re.Match[str] | None]:
        return re.compile(self.source, re.DOTALL).match


def read(path: str) -> str:
    with open(path, encoding="utf-8") as file:
        return file.read()


def checksum(grammar: str) -> str:
    return f"{crc32(grammar.encode()):08x}"


def _rows(table: str) -> dict[str, list[list[str]]]:
    """The lines of a table by their first field, each as its other fields."""
    rows = defaultdict(list)
    for line in table.split("\n"):
        kind, *rest = line.split("\t")
        rows[kind].append(rest)
    return rows


class Syntax:
    """One instance serves every flavor and thread. `builder` has a method for each rule, which takes its children.

    `start()` makes a parser, and `states` has the kinds of token that each of its states accepts.
    """

    def __init__(self, builder: object) -> None:
        grammar, rows = read(GRAMMAR), _rows(read(TABLE))
        self.start: Callable[[], Parser]
        self.stored = rows["grammar"] == [[checksum(grammar)]] and lark.__version__.startswith(KNOWN_VERSIONS)
        if self.stored:
            self.start = _stored_parser(rows, builder)
        else:
            from nestex.grammar.parsing import tabulate

            built = tabulate.build(grammar, builder)
            rows = _rows("\n".join(tabulate.terminal_lines(built)))
            self.start = lambda: built.parse_interactive("", "start").parser_state
        self.terminals = {row[0]: Terminal(*row) for row in rows["terminal"]}
        first: Any = self.start()
        self.states: Mapping[int, Mapping[str, object]] = first.parse_conf.states


class _Rule:
    """What Lark's parser reads of a rule."""

    def __init__(self, name: str, length: str) -> None:
        self.origin, self.expansion = SimpleNamespace(name=name), range(int(length))


def _stored_parser(rows: Mapping[str, list[list[str]]], builder: object) -> Callable[[], Parser]:
    from lark.parsers.lalr_analysis import IntParseTable, Reduce, Shift
    from lark.parsers.lalr_parser_state import ParseConf, ParserState

    rules = [_Rule(name, length) for name, length, _, _ in rows["rule"]]
    callbacks: Any = {rule: _callback(builder, *row[1:]) for rule, row in zip(rules, rows["rule"], strict=True)}
    actions: dict[str, Any] = {f"r{number}": (Reduce, rule) for number, rule in enumerate(rules)}
    actions |= {f"s{number}": (Shift, number) for number in range(len(rows["state"]))}
    symbols = [names.split() for (names,) in rows["symbols"]]
    states = {
        number: dict(zip(symbols[int(row[0])], map(actions.__getitem__, row[1].split()), strict=True))
        for number, row in enumerate(rows["state"])
    }
    table = IntParseTable(states, {"start": 0}, {"start": int(rows["end"][0][0])})  # type: ignore[no-untyped-call]
    no_lexer: Any = None
    return partial(ParserState, ParseConf(table, callbacks, "start"), no_lexer)


def _callback(builder: object, length: str, method: str, arguments: str) -> Callable[[list[Any]], Any]:
    """What a rule makes of its children, in the notation that the head of the table explains."""
    words, in_order = arguments.split(), [str(index) for index in range(int(length))]
    if method == "=":
        return itemgetter(int(arguments))
    if method == "*" and words == ["*0", *in_order[1:]]:
        return _appended
    build = _listed if method == "*" else getattr(builder, method)
    if words == in_order:
        return lambda children: build(*children)
    places = [(-1 if word == "-" else int(word.lstrip("*")), word[0] == "*") for word in words]

    def callback(children: list[Any]) -> Any:
        children.append(None)
        values = []
        for index, spread in places:
            if spread:
                values += children[index]
            else:
                values.append(children[index])
        return build(*values)

    return callback


def _listed(*values: object) -> list[object]:
    return list(values)


def _appended(children: list[Any]) -> Any:
    """A repeat in the grammar adds to its list in place, or a long pattern would take quadratic time."""
    children[0] += children[1:]
    return children[0]
