"""ABNF to graph. A name is sought in its own file, then in the others in turn, and last among the core rules."""

import re
from dataclasses import dataclass, field, replace
from typing import Any

from lark import Token, Tree

from nestex.grammar import limits
from nestex.grammar.characters.charset import MAX_CODE_POINT, CharSet
from nestex.grammar.characters.folding import Folding
from nestex.grammar.errors import FileText, PatternError, PatternLimitError, Span
from nestex.grammar.parsing.abnf import parse_abnf, span_of
from nestex.grammar.walk import Walk, each, run
from nestex.translator import graph as g
from nestex.translator.build.parts import Parts
from nestex.translator.build.text import caseless, choice, sequence
from nestex.translator.graph import Expr, Graph
from nestex.translator.notations import settled

_CORE = FileText(
    """\
ALPHA = %x41-5A / %x61-7A
BIT = "0" / "1"
CHAR = %x01-7F
CR = %x0D
CRLF = CR LF
CTL = %x00-1F / %x7F
DIGIT = %x30-39
DQUOTE = %x22
HEXDIG = DIGIT / %x41-46 / %x61-66
HTAB = %x09
LF = %x0A
LWSP = *(WSP / CRLF WSP)
OCTET = %x00-FF
SP = %x20
VCHAR = %x21-7E
WSP = SP / HTAB
""",
    "the core rules",
)
_BASES = {"b": (2, "[01]+"), "d": (10, "[0-9]+"), "x": (16, "[0-9a-fA-F]+")}


@dataclass(eq=False)
class _Definition:
    """`options` has each `=` and `=/` of the rule, with the number of its text."""

    name: Token
    home: int
    options: list[tuple[int, Tree[Token]]] = field(default_factory=list)

    @property
    def is_prose(self) -> bool:
        """Whether it only says that the rule is defined elsewhere."""
        tree: Any = self.options[0][1]
        while tree.data in ("alternation", "concatenation") and len(tree.children) == 1:
            tree = tree.children[0]
        return len(self.options) == 1 and tree.data == "prose"


def build_abnf(source: str, others: tuple[str, ...], start: str | None, binary: bool) -> Graph:
    return _Builder((source, *others, _CORE), binary).graph(start)


class _Builder:
    def __init__(self, texts: tuple[str, ...], binary: bool) -> None:
        self.texts, self.last_point = texts, 0xFF if binary else MAX_CODE_POINT
        self.offsets = [sum(len(text) + 1 for text in texts[:home]) for home in range(len(texts))]
        self.tables: list[dict[str, _Definition]] = [{} for _ in texts]
        self.numbers: dict[_Definition, int] = {}
        self.order: list[_Definition] = []
        self.home = 0  # the text that is being read
        rules: list[Any] = [(home, *rule.children) for home, text in enumerate(texts) for rule in parse_abnf(text)]
        self.first: Token = rules[0][1]
        for home, name, sign, body in sorted(rules, key=lambda rule: rule[2] == "=/"):
            self.home = home
            self._define(name, sign == "=/", body)

    def _error(self, message: str, token: Token, hint: str = "") -> PatternError:
        return PatternError(message, self.texts[self.home], span_of(token), hint)

    def _span(self, first: Token, last: Token | None = None) -> Span:
        return span_of(first)[0] + self.offsets[self.home], span_of(last or first)[1] + self.offsets[self.home]

    def _define(self, name: Token, extends: bool, body: Tree[Token]) -> None:
        table, new = self.tables[self.home], _Definition(name, self.home, [(self.home, body)])
        old = table.get(name.lower())
        if extends:
            if not (old := self._find(name)):
                raise self._error(f"=/ adds to {name}, which is not defined", name, "write = for its first options")
            old.options += new.options
        elif old is None or (old.is_prose and not new.is_prose):
            table[name.lower()] = new
        elif not new.is_prose and _words(old) != _words(new):
            raise self._error(f"{name} is already defined, on line {old.name.line}", name, "write =/ to add options")

    def _find(self, name: str, elsewhere: bool = False) -> _Definition | None:
        own = [] if elsewhere or self.texts[self.home] is _CORE else [self.tables[self.home]]
        others = [table for table in self.tables if not (elsewhere and table is self.tables[self.home])]
        found = [table[name.lower()] for table in (*own, *others) if name.lower() in table]
        return min(found, key=lambda definition: definition.is_prose, default=None)

    def _number(self, definition: _Definition) -> int:
        if definition not in self.numbers:
            self.order.append(definition)
        return self.numbers.setdefault(definition, len(self.order))

    def graph(self, start: str | None) -> Graph:
        for home, table in enumerate(self.tables[:-1]):
            self.home = home
            for name, definition in table.items():
                if self._find(name) is definition:
                    self._number(definition)
        self.home = 0
        first = self._find(start or self.first) or self._find(self.first)
        assert first
        call, rules, names = g.Call(self._number(first)), {}, dict[str, tuple[int, ...]]()
        for group, definition in enumerate(self.order, 1):  # the list grows by the core rules that are used
            options: list[Expr] = []
            for home, tree in definition.options:
                self.home, self.definition = home, definition
                options += (run(self._build(option)) for option in tree.children)
            self.home, name = definition.home, str(definition.name)
            body = choice(options, _around(options[: len(definition.options[0][1].children)]))
            span = self._span(definition.name)[0], (body.span or self._span(definition.name))[1]
            rules[group] = g.Rule(group, name, body, True, span, nests=True)
            names[name] = (*names.get(name, ()), group)
        return settled(Graph(call, rules, len(rules), names, self.texts[0], None, self.texts[1:]))

    def _build(self, tree: Any) -> Walk[Expr]:
        first, last = tree.children[0], tree.children[-1]
        match tree.data:
            case "alternation" | "concatenation":
                parts: list[Expr] = yield from each(map(self._build, tree.children))
                span = _around(parts)
                return choice(parts, span) if tree.data == "alternation" else sequence(parts, span)
            case "group":
                inner: Expr = yield self._build(tree.children[1])
                return replace(inner, span=self._span(first, last)) if inner.children else inner
            case "option":
                return g.Repeat((yield self._build(tree.children[1])), 0, 1, span=self._span(first, last))
            case "repeat":
                return self._repeat(first, (yield self._build(last)))
            case "string":
                return self._string(first)
            case "number":
                return self._numeric(first)
        return self._reference(first)

    def _repeat(self, count: Token, body: Expr) -> Expr:
        low, sign, high = re.split(r"([*#])", count) if not count.isdecimal() else (count, "", count)
        if any(int(digits.lstrip("0")[:20] or 0) > limits.MAX_REPEAT for digits in (low, high)):
            raise PatternLimitError(f"the count is above {limits.MAX_REPEAT:,}", self.texts[self.home], span_of(count))
        least, most = int(low.lstrip("0") or 0), int(high.lstrip("0") or 0) if high else None
        if most is not None and least > most:
            raise self._error(f"the count {count} asks for at least {least} and at most {most}", count)
        span = self._span(count)[0], (body.span or self._span(count))[1]
        if most == 0:
            return g.Sequence((), span=span)
        if sign != "#":
            return g.Repeat(body, least, most, span=span)
        # A recipient must pass over the empty elements of a list, and they do not count.
        p = Parts(self._span(count))
        commas = p.all(p.many(CharSet.of(" \t")), ",", p.many(CharSet.of(" \t,")))
        spare = g.Repeat(commas, 0, 1, span=p.span)
        more = [g.Repeat(p.all(commas, body), max(least - 1, 0), most and most - 1, span=span)] * (most != 1)
        items = g.Sequence((body, *more, spare), span=span)
        return g.Sequence((spare, items if least else g.Repeat(items, 0, 1, span=span)), span=span)

    def _string(self, token: Token) -> Expr:
        text, span = token[token.index('"') + 1 : -1], self._span(token)
        if odd := re.search(r"[^\t -~]", text):
            raise self._error("a string holds only printable ASCII", token, f"write %x{ord(odd[0]):X} for {odd[0]!r}")
        if not text:
            return g.Sequence((), span=span)
        return g.Text(text, span=span) if token[:2].lower() == "%s" else caseless(text, Folding.ASCII, span)

    def _numeric(self, token: Token) -> Expr:
        (base, digits), span = _BASES[token[1].lower()], self._span(token)
        if not re.fullmatch(rf"{digits}(?:-{digits}|(?:\.{digits})*)", token[2:]):
            raise self._error("the number is malformed", token, "write it as %x41, %d65, %b1000001, %x41-5A or %x0D.0A")
        points = [int(part.lstrip("0")[:40] or "0", base) for part in re.split(r"[-.]", token[2:])]
        if "-" in token and points[0] > points[1]:
            raise self._error("the range runs backwards", token)
        if max(points[:1] if "-" in token else points) > self.last_point:  # no text holds it
            return g.Chars(CharSet(), span=span)
        if "-" in token:
            return g.Chars(CharSet.between(points[0], min(points[1], self.last_point)), span=span)
        return g.Text("".join(map(chr, points)), span=span)

    def _reference(self, token: Token) -> Expr:
        span, owner = self._span(token), self.definition.name
        named = re.match(r"<([A-Za-z][A-Za-z0-9-]*)(?:>|,|\s+(?:from|as|see|defined|in)\b)", token)
        if token.type == "NAME":
            found = self._find(token)
        else:  # the file's own rule of that name may be this very one, or another thing, as HTTP's Host is
            found = named and (self._find(named[1], elsewhere=True) or self._find(named[1]))
            found = None if found is self.definition or (found and self._calls_back(found)) else found
        if found:
            return g.Call(self._number(found), span=span)
        supply = "or add the file that does: load([this, that]), or --with FILE on the command line"
        if token.type == "PROSE":
            message = f"{owner} needs {' '.join(token.split())}, which is prose and cannot be matched"
            return g.Missing(
                (), message, f"write its ABNF in place of the <…>, define {owner} again below, {supply}", span=span
            )
        from nestex.translator.link.numbering import suggestion

        similar = suggestion(token[:100], (str(one.name) for one in self.order))
        return g.Missing((), f"there is no rule named {token}", similar or f"define it, {supply}", span=span)

    def _calls_back(self, definition: _Definition) -> bool:
        return definition.home == self.home and self.definition.name.lower() in _words(definition)


def _words(definition: _Definition) -> list[str]:
    """Its tokens and the kinds of its parts, in an order that is the same for definitions that are alike."""
    parts: list[Any] = [body for _, body in definition.options]
    for part in parts:  # the list grows meanwhile
        parts += part.children if isinstance(part, Tree) else ()
    return [
        f"({p.data} {len(p.children)})" if isinstance(p, Tree) else p.lower() if p.type == "NAME" else p for p in parts
    ]


def _around(parts: list[Expr]) -> Span | None:
    return parts[0].span and parts[-1].span and (parts[0].span[0], parts[-1].span[1])
