"""From pieces to nodes, which the linker joins into a graph."""

from collections import deque
from collections.abc import Iterable, Mapping
from functools import partial
from typing import Any

from nestex._pattern import Pattern
from nestex.combinators._pieces import Piece, Rule, operands
from nestex.grammar import limits
from nestex.grammar.characters.charset import NOTHING, CharSet
from nestex.grammar.characters.folding import Folding
from nestex.grammar.errors import PatternError, PatternLimitError
from nestex.grammar.excerpt import as_str
from nestex.grammar.walk import Walk, each, run
from nestex.translator import graph as g
from nestex.translator.build.text import caseless, choice, sequence
from nestex.translator.graph import Expr, Graph
from nestex.translator.link.linker import Linker, Loan
from nestex.translator.link.numbering import Group, suggestion
from nestex.translator.link.vocabulary import ANCHOR_CHARS, groups_of
from nestex.translator.plan import one_character


def link(
    start: Piece | None,
    rules: Iterable[Rule],
    binary: bool | None,
    *,
    base: Pattern[Any] | None = None,
    names: Mapping[str, tuple[int, ...]] | None = None,
    precondition: Piece | None = None,
) -> tuple[Graph, bool]:
    """The graph, and whether it is for bytes. Without a start, it is that of `base`, whose rules are overridden."""
    builder = _Builder(binary)
    if base is None:
        assert start
        body = run(builder.build(start))
    else:
        body = builder.extend(base, list(rules), start)
    builder.define(rules)
    test = run(builder.build(precondition)) if precondition else None
    builder.define(())
    builder.caseless["folding"] = builder.folding(True)
    graph = builder.graph(body, test, names)
    if base is not None:
        _check_used(graph, rules, base)
    return graph, bool(builder.binary)


def _check_used(graph: Graph, rules: Iterable[Rule], base: Pattern[Any]) -> None:
    """A misspelt override would otherwise change nothing, in silence."""
    used = {group for expr in graph.nodes() if isinstance(expr, g.Call | g.Capture) for group in groups_of(expr)}
    for name in (rule._arguments[0] for rule in rules):
        if name and name not in base.rules and used.isdisjoint(graph.names[name]):
            raise PatternError(f"the rule {name} overrides none and is never used", hint=suggestion(name, base.rules))


class _Builder(Linker):
    def __init__(self, binary: bool | None) -> None:
        super().__init__()
        self.binary = binary
        self.rules: dict[Piece, int] = {}
        self.waiting: deque[Rule] = deque()
        self.loans: dict[Pattern[Any], Loan] = {}
        self.built: dict[Piece, Expr] = {}
        self.caseless: dict[str, Any] = {}  # how backreferences fold, once it is known whether the grammar is for bytes
        self.occurrences = 0  # of pieces that make new groups each time they are used

    def _note_kind(self, binary: bool) -> None:
        if self.binary not in (None, binary):
            raise TypeError("a grammar cannot mix str and bytes")
        self.binary = binary

    def _text(self, text: str | bytes) -> str:
        self._note_kind(isinstance(text, bytes))
        return as_str(text)

    def build(self, piece: Piece) -> Walk[Expr]:
        if piece in self.built:
            return self.built[piece]
        before = self.occurrences
        expr = yield from self._build(piece, piece._arguments, piece._options)
        if self.occurrences == before:
            self.built[piece] = expr
        elif len(self.tickets) > limits.MAX_PARTS // 4:
            raise PatternLimitError(f"the grammar has more than {limits.MAX_PARTS // 4:,} groups and references")
        return expr

    def _build(self, piece: Piece, arguments: tuple[Any, ...], options: Mapping[str, Any]) -> Walk[Expr]:
        match piece._word:
            case "literal":
                text, folding = self._text(arguments[0]), options["ignore_case"]
                if not text:
                    return g.Sequence(())
                return caseless(text, self.folding(folding), None) if folding else g.Text(text)
            case "one_of" | "none_of":
                chars = CharSet.union(map(self._members, arguments))
                return g.Chars(chars if piece._word == "one_of" else ~chars)
            case "backref":
                folding = self.folding(options["ignore_case"]) if options["ignore_case"] else None
                reference = g.Backref(tuple(map(self.ticket, arguments)), folding, options["level"])
                self.options_of[reference] = self.caseless if options["ignore_case"] is True else {}
                return reference
            case "is_set":
                return g.IsSet(tuple(map(self.ticket, arguments)), options["level"])
            case "in_call":
                return g.InCall(tuple(map(self.ticket, arguments)))
            case "verb":
                return g.Verb(g.Action[arguments[0].upper()], arguments[1])
            case "rule":
                return self.call(self._rule(piece), {})
            case "call":
                callee = arguments[0]
                return self.call(self._rule(callee) if isinstance(callee, Rule) else self.ticket(callee), options)
            case "capture":
                return (yield from self._capture(*arguments, **options))
            case "inline":
                return self._captured(self._rule(arguments[0]), (yield self._define(arguments[0])), **options)
            case "regex":
                return (yield from self._embed(arguments[0]))
            case "reuse":
                pattern, name = arguments
                return (yield from self.reuse(self._loan(pattern), pattern.graph.names.get(name, [name])[0]))
        parts = operands(piece) if piece._word in ("+", "|") else [a for a in arguments if isinstance(a, Piece)]
        return self._joined(piece._word, arguments, options, (yield from each(map(self.build, parts))))

    def _joined(self, word: str, arguments: tuple[Any, ...], options: Mapping[str, Any], parts: list[Expr]) -> Expr:
        match word:
            case "sequence" | "+":
                return sequence(parts)
            case "choice" | "|":
                return choice(parts)
            case "repeat":
                return self._repeat(parts[0], *arguments[1:], **options)
            case "ahead" | "behind":
                rest = dict(options)
                return g.Look(parts[0], g.Behind[rest.pop("order").upper()] if word == "behind" else None, **rest)
            case "conditional":
                return g.Conditional(*parts)
            case "pop":
                return g.Balance(self.ticket(arguments[0]), None, parts[0])
            case "anchor":
                position = g.Position[arguments[0].upper()]
                chars = one_character(parts[0]) if parts else ANCHOR_CHARS.get(position, NOTHING)
                if chars is None or (parts and position not in ANCHOR_CHARS):
                    raise PatternError(
                        f"only an anchor of lines or words takes chars, which is one set: {arguments[0]}"
                    )
                return g.Anchor(position, chars)
        return g.Atomic(parts[0]) if word == "atomic" else g.Absent(parts[0])

    def _members(self, member: str | bytes | tuple[Any, Any]) -> CharSet:
        if isinstance(member, tuple):
            return CharSet.between(*(ord(self._text(end)) for end in member))
        return CharSet.of(self._text(member))

    def folding(self, name: str | bool) -> Folding:
        return Folding[name.upper()] if isinstance(name, str) else Folding.ASCII if self.binary else Folding.SIMPLE

    def _repeat(
        self, body: Expr, low: int, high: int | None, lazy: bool = False, possessive: bool = False, **rest: Any
    ) -> Expr:
        rest |= {name: tuple(map(self.ticket, rest[name])) for name in ("watched", "unsets") if name in rest}
        loop = g.Repeat(body, low, high, not lazy, **rest)
        return g.Atomic(loop) if possessive else loop

    def _capture(self, body: Piece, name: str | None, number: int | None, **options: Any) -> Walk[Expr]:
        group = Group([name] if name else [], number, title=name, is_rule=bool(name))
        self.placed[group] = None
        before = self.occurrences
        group.body = inner = yield self.build(body)
        # A named group is one group, however often it is used.
        self.occurrences = before if name or number else before + 1
        return self._captured(self.ticket(group), inner, **options)

    def _captured(self, ticket: int, body: Expr, pops: str | int | None = None, **options: Any) -> Expr:
        if pops is not None:
            return g.Balance(self.ticket(pops), ticket, body)
        return g.Capture(ticket, body, **options)

    # Rules

    def _rule(self, rule: Piece) -> int:
        assert isinstance(rule, Rule)
        if rule not in self.rules:
            name, calling = rule._arguments[0], dict(rule._options)
            group = Group([name] if name else [], calling.pop("number"), title=name, is_rule=True, calling=calling)
            self.rules[rule] = self.ticket(group)
            self.waiting.append(rule)
        return self.rules[rule]

    def _define(self, rule: Rule) -> Walk[Expr]:
        group = self.group(self._rule(rule))
        if group.body is None:
            self.placed[group] = None
            before = self.occurrences
            group.body = yield self.build(rule._arguments[1])
            self.occurrences = before
        return group.body

    def define(self, rules: Iterable[Rule]) -> None:
        """Builds these rules, then all others that were met."""
        self.waiting.extendleft(reversed(list(rules)))
        while self.waiting:
            run(self._define(self.waiting.popleft()))

    # Compiled patterns

    def extend(self, base: Pattern[Any], rules: list[Rule], start: Piece | None) -> Expr:
        loan = self.loans[base] = self.loan(base.graph)
        everything = range(0 if 0 in base.graph.rules else 1, base.graph.groups + 1)
        for number in everything:
            self.group(self.lent(loan, number)).number = number
        for rule in rules:
            if numbers := base.graph.names.get(rule._arguments[0]):
                if len(numbers) > 1 or numbers[0] in loan.overrides:
                    raise PatternError(f"several rules are named {rule._arguments[0]}")
                loan.overrides[numbers[0]], self.rules[rule] = partial(self._define, rule), loan.tickets[numbers[0]]
                calling = {name: value for name, value in rule._options.items() if name != "number"}
                self.group(self.rules[rule]).calling = calling
        run(self.borrow(loan, everything))
        return run(self.build(start) if start else self.copy(loan, base.graph.start))

    def _loan(self, pattern: Pattern[Any]) -> Loan:
        self._note_kind(pattern._binary)
        return self.loans.setdefault(pattern, self.loan(pattern.graph))

    def _embed(self, pattern: Pattern[Any]) -> Walk[Expr]:
        graph, loan = pattern.graph, self._loan(pattern)
        recurses = any(0 in groups_of(expr) for expr in graph.nodes())
        if not graph.names and (graph.groups or recurses):
            loan = self.loan(graph)
            self.occurrences += 1
        yield self.borrow(loan, range(0 if recurses else 1, graph.groups + 1))
        body: Expr = yield self.copy(loan, graph.start)
        return g.Capture(loan.tickets[0], body) if recurses else body
