"""Has Lark build the parser for regex.lark, and writes down its tables for `table.py`."""

import re
from collections.abc import Iterable, Iterator
from importlib import import_module
from types import SimpleNamespace
from typing import Any

from lark import Lark, Token
from lark.lexer import Lexer

from nestex.grammar.parsing.lexeme import lead_at
from nestex.grammar.parsing.table import checksum

_HEAD = """\
# Made by scripts/make_parser_table.py from regex.lark. Do not edit. Tabs part the fields of these lines:
#   terminal  its name; the parser's name for it, unless it is ignored; its leads, in hexadecimal; its expression
#   rule      its name; its length; its method, or = to pass one child on, or * to list them; the method's arguments,
#             where N is a child, *N is the members of a listed child, and - is None
#   symbols   the symbols that some states accept
#   state     the number of its line of symbols; for each of them, sN to shift to a state or rN to reduce by a rule
#   end       the last state. The first is 0."""
_LONGEST_LEAD = 3


class _FedFromOutside(Lexer):
    """Keeps Lark from building a lexer of its own."""

    def __init__(self, _configuration: object) -> None:
        pass

    def lex(self, *_state: object) -> Iterator[Token]:
        return iter(())


def build(grammar: str, builder: object = None) -> Lark:
    """The parser. It hands the children of each rule to the `builder`'s method of that name."""
    methods = {name: getattr(builder, name) for name in dir(builder) if not name.startswith("_")}
    transformer = SimpleNamespace(**{name: lambda children, f=f: f(*children) for name, f in methods.items()})
    return Lark(grammar, parser="lalr", start=["start", "spelling"], lexer=_FedFromOutside, transformer=transformer)


def table(grammar: str) -> str:
    built = build(grammar)
    return "\n".join([_HEAD, f"grammar\t{checksum(grammar)}", *terminal_lines(built), *_parser_lines(built), ""])


def terminal_lines(built: Lark) -> Iterator[str]:
    spellings = (rule for rule in built.rules if rule.origin.name.endswith("_token"))
    kinds = {rule.expansion[0].name: rule.origin.name.upper() for rule in spellings}
    kinds |= dict.fromkeys(built.ignore_tokens, "")
    parse = import_module("re._parser").parse
    for terminal in built.terminals:
        name, source = terminal.name, terminal.pattern.to_regexp()
        starts = {text for text, _ in _starts(parse(source), [("", True)])}
        leads = ",".join(sorted({(text and lead_at(text, 0)).encode().hex() for text in starts}))
        printable = re.sub(r"(?s)\\?(.)", lambda m: m[0] if " " <= m[1] <= "~" else f"\\u{ord(m[1]):04x}", source)
        yield "\t".join(["terminal", name, kinds.get(name, name), leads, printable])


def _starts(items: Iterable[tuple[Any, Any]], texts: list[tuple[str, bool]]) -> list[tuple[str, bool]]:
    """Each text as these parts of a terminal may go on from it, and whether what follows may add to it."""
    for code, value in items:
        done = [(text, False) for text, whole in texts if not whole or len(text) >= _LONGEST_LEAD]
        growing = [(text, True) for text, whole in texts if whole and len(text) < _LONGEST_LEAD]
        members = [(code, value)] if code.name == "LITERAL" else value if code.name == "IN" else []
        if members and all(kind.name in ("LITERAL", "RANGE") for kind, _ in members):
            ranges = [ends if kind.name == "RANGE" else (ends, ends) for kind, ends in members]
            letters = [chr(point) for low, high in ranges for point in range(low, high + 1)]
            growing = [(text + letter, True) for text, _ in growing for letter in letters]
        elif code.name == "SUBPATTERN":
            growing = _starts(value[-1], growing)
        elif code.name == "BRANCH":
            growing = [start for option in value[1] for start in _starts(option, growing)]
        elif code.name not in ("ASSERT", "ASSERT_NOT"):
            required = code.name.endswith("_REPEAT") and value[0] > 0
            growing = [(text, False) for text, _ in (_starts(value[2], growing) if required else growing)]
        texts = done + growing
    return texts


def _parser_lines(built: Lark) -> Iterator[str]:
    """States and rules are numbered as they are reached, for Lark's own numbers differ from run to run."""
    setup = built.parse_interactive("", "start").parser_state.parse_conf
    states = [setup.start_state]
    rules: list[Any] = []
    symbols: list[str] = []

    def number(item: Any, seen: list[Any]) -> int:
        seen += [] if item in seen else [item]
        return seen.index(item)

    for state in states:  # the list grows meanwhile
        names = sorted(setup.states[state])
        targets = (_target(setup.states, state, name) for name in names)
        actions = [f"s{number(to, states)}" if isinstance(to, int) else f"r{number(to, rules)}" for to in targets]
        yield f"state\t{number(' '.join(names), symbols)}\t{' '.join(actions)}"
    yield from (f"symbols\t{names}" for names in symbols)
    yield from map(_rule_line, rules)
    yield f"end\t{states.index(setup.end_state)}"


def _target(states: Any, state: int, symbol: str) -> Any:
    """Where a symbol leads. A state that can only pass one rule's node on as another's is stepped over."""
    target = states[state][symbol][1]
    while symbol.islower() and isinstance(target, int) and len(rules := {to for _, to in states[target].values()}) == 1:
        rule = rules.pop()
        if isinstance(rule, int) or _rule_line(rule).split("\t")[2:] != ["1", "=", "0"]:
            break
        target = states[state][rule.origin.name][1]
    return target


def _rule_line(rule: Any) -> str:
    """How Lark shapes a rule's children: it drops tokens and spreads rules whose names begin with an underscore."""
    arguments, symbols = [], enumerate(rule.expansion)
    for absent in rule.options.empty_indices or [False] * len(rule.expansion):
        index, symbol = (0, None) if absent else next(symbols)
        if symbol is None:
            arguments.append("-")
        elif not (symbol.is_term and symbol.filter_out):
            arguments.append(f"*{index}" if not symbol.is_term and symbol.name.startswith("_") else str(index))
    name = rule.origin.name
    passes = rule.options.expand1 and not rule.alias and len(arguments) == 1
    method = "=" if passes else "*" if name.startswith("_") else rule.alias or name
    return "\t".join(["rule", name, str(len(rule.expansion)), method, " ".join(arguments)])
