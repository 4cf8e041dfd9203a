"""From pieces to a graph.

Nodes are first built with a ticket wherever a group's number belongs, since a name may be used before it is defined.
Once every group is known, `_Linker.graph` numbers them and trades the tickets in.
"""

from collections import deque
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from nestex._pattern import Pattern
from nestex.combinators._numbering import Group, Numbering, suggestion
from nestex.combinators._pieces import Piece, Rule, operands
from nestex.combinators._vocabulary import ANCHOR_CHARS, groups_of, renumbered
from nestex.grammar import limits
from nestex.grammar.characters.charset import NOTHING, CharSet
from nestex.grammar.characters.folding import Folding
from nestex.grammar.errors import PatternError, PatternLimitError
from nestex.grammar.excerpt import as_str
from nestex.grammar.walk import Walk, each, run
from nestex.translator import graph as g
from nestex.translator.analysis import called, reachable
from nestex.translator.build.text import caseless, choice, sequence
from nestex.translator.graph import Expr, Graph, descend
from nestex.translator.plan import one_character


@dataclass(eq=False)
class _Loan:
    """One copy of a compiled pattern's groups, and the rules that take the place of some of its own."""

    graph: Graph
    tickets: dict[int, int] = field(default_factory=dict)
    overrides: dict[int, Rule] = field(default_factory=dict)
    copies: dict[Expr, Expr] = field(default_factory=dict)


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
    linker = _Linker(binary)
    if base is None:
        assert start
        body = run(linker.build(start))
    else:
        body = linker.extend(base, list(rules), start)
    linker.define(rules)
    graph = linker.graph(body, run(linker.build(precondition)) if precondition else None, names)
    if base is not None:
        _check_used(graph, rules, base)
    return graph, bool(linker.binary)


def _check_used(graph: Graph, rules: Iterable[Rule], base: Pattern[Any]) -> None:
    """A misspelt override would otherwise change nothing, in silence."""
    used = {group for expr in graph.nodes() if isinstance(expr, g.Call | g.Capture) for group in groups_of(expr)}
    for name in (rule._arguments[0] for rule in rules):
        if name and name not in base.rules and used.isdisjoint(graph.names[name]):
            raise PatternError(f"the rule {name} overrides none and is never used", hint=suggestion(name, base.rules))


class _Linker:
    def __init__(self, binary: bool | None) -> None:
        self.binary = binary
        self.tickets: list[Group | str | int] = []
        self.placed: dict[Group, None] = {}  # in the order of numbering
        self.rules: dict[Piece, int] = {}
        self.waiting: deque[Rule] = deque()
        self.loans: dict[Pattern[Any], _Loan] = {}
        self.originals: dict[tuple[_Loan, int], int] = {}
        self.built: dict[Piece, Expr] = {}
        self.options_of: dict[Expr, Mapping[str, Any]] = {}
        self.caseless: set[Expr] = set()  # backreferences whose folding depends on whether the grammar is for bytes
        self.occurrences = 0  # of pieces that make new groups each time they are used

    def _ticket(self, holder: Group | str | int) -> int:
        self.tickets.append(holder)
        return len(self.tickets) - 1

    def _group(self, ticket: int) -> Group:
        group = self.tickets[ticket]
        assert isinstance(group, Group)
        return group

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
                return caseless(text, self._folding(folding), None) if folding else g.Text(text)
            case "one_of" | "none_of":
                chars = CharSet.union(map(self._members, arguments))
                return g.Chars(chars if piece._word == "one_of" else ~chars)
            case "backref":
                folding = self._folding(options["ignore_case"]) if options["ignore_case"] else None
                reference = g.Backref(tuple(map(self._ticket, arguments)), folding, options["level"])
                self.caseless |= {reference} if options["ignore_case"] is True else set()
                return reference
            case "is_set":
                return g.IsSet(tuple(map(self._ticket, arguments)), options["level"])
            case "in_call":
                return g.InCall(tuple(map(self._ticket, arguments)))
            case "verb":
                return g.Verb(g.Action[arguments[0].upper()], arguments[1])
            case "rule":
                return self._call(self._rule(piece), {})
            case "call":
                callee = arguments[0]
                return self._call(self._rule(callee) if isinstance(callee, Rule) else self._ticket(callee), options)
            case "capture":
                return (yield from self._capture(*arguments, **options))
            case "inline":
                return self._captured(self._rule(arguments[0]), (yield self._define(arguments[0])), **options)
            case "regex":
                return (yield from self._embed(arguments[0]))
            case "reuse":
                return (yield from self._reuse(*arguments))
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
                return g.Balance(self._ticket(arguments[0]), None, parts[0])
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

    def _folding(self, name: str | bool) -> Folding:
        return Folding[name.upper()] if isinstance(name, str) else Folding.ASCII if self.binary else Folding.SIMPLE

    def _repeat(
        self, body: Expr, low: int, high: int | None, lazy: bool = False, possessive: bool = False, **rest: Any
    ) -> Expr:
        rest |= {name: tuple(map(self._ticket, rest[name])) for name in ("watched", "unsets") if name in rest}
        loop = g.Repeat(body, low, high, not lazy, **rest)
        return g.Atomic(loop) if possessive else loop

    def _capture(self, body: Piece, name: str | None, number: int | None, **options: Any) -> Walk[Expr]:
        group = Group([name] if name else [], number, title=name, is_rule=bool(name))
        self.placed[group] = None
        before = self.occurrences
        group.body = inner = yield self.build(body)
        # A named group is one group, however often it is used.
        self.occurrences = before if name or number else before + 1
        return self._captured(self._ticket(group), inner, **options)

    def _captured(self, ticket: int, body: Expr, pops: str | int | None = None, **options: bool) -> Expr:
        if pops is not None:
            return g.Balance(self._ticket(pops), ticket, body)
        return g.Capture(ticket, body, options.get("clears", False), options.get("deepens", False))

    # Rules

    def _call(self, ticket: int, options: Mapping[str, Any]) -> g.Call:
        call = g.Call(ticket)
        self.options_of[call] = options
        return call

    def _rule(self, rule: Piece) -> int:
        assert isinstance(rule, Rule)
        if rule not in self.rules:
            name, calling = rule._arguments[0], dict(rule._options)
            group = Group([name] if name else [], calling.pop("number"), title=name, is_rule=True, calling=calling)
            self.rules[rule] = self._ticket(group)
            self.waiting.append(rule)
        return self.rules[rule]

    def _define(self, rule: Rule) -> Walk[Expr]:
        group = self._group(self._rule(rule))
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
        loan = self.loans[base] = _Loan(base.graph)
        everything = range(0 if 0 in base.graph.rules else 1, base.graph.groups + 1)
        for number in everything:
            self._group(self._lent(loan, number)).number = number
        for rule in rules:
            if numbers := base.graph.names.get(rule._arguments[0]):
                if len(numbers) > 1 or numbers[0] in loan.overrides:
                    raise PatternError(f"several rules are named {rule._arguments[0]}")
                loan.overrides[numbers[0]], self.rules[rule] = rule, loan.tickets[numbers[0]]
                calling = {name: value for name, value in rule._options.items() if name != "number"}
                self._group(self.rules[rule]).calling = calling
        run(self._borrow(loan, everything))
        return run(self.build(start) if start else self._copy(loan, base.graph.start))

    def _lent(self, loan: _Loan, number: int) -> int:
        if number not in loan.tickets:
            names = [name for name, numbers in loan.graph.names.items() if number in numbers]
            rule = loan.graph.rules.get(number)
            group = Group(names, None, title=rule.name if rule else None, is_rule=rule is not None, borrowed=True)
            loan.tickets[number] = self._ticket(group)
        return loan.tickets[number]

    def _borrow(self, loan: _Loan, numbers: Iterable[int]) -> Walk[None]:
        """Gives these groups their places, and those that are rules their bodies."""
        groups = {number: self._group(self._lent(loan, number)) for number in sorted(numbers)}
        fresh = {number: group for number, group in groups.items() if group not in self.placed}
        self.placed |= dict.fromkeys(fresh.values())
        for number, group in fresh.items():
            if number in loan.overrides:
                yield self._define(loan.overrides[number])
            elif group.is_rule:
                group.body = yield self._copy(loan, loan.graph.rules[number].body)

    def _copy(self, loan: _Loan, expr: Expr) -> Walk[Expr]:
        if expr not in loan.copies:
            if isinstance(expr, g.Capture | g.Balance) and expr.group in loan.overrides:
                children = [(yield self._define(loan.overrides[expr.group]))]
            else:
                children = yield from each(self._copy(loan, child) for child in expr.children)
            copy = renumbered(replace(expr.with_children(children), span=None), lambda n: (self._lent(loan, n),))
            if isinstance(expr, g.Call) and expr.group in loan.overrides:
                self.options_of[copy] = {}
            loan.copies[expr] = copy
        return loan.copies[expr]

    def _loan(self, pattern: Pattern[Any]) -> _Loan:
        self._note_kind(pattern._binary)
        return self.loans.setdefault(pattern, _Loan(pattern.graph))

    def _embed(self, pattern: Pattern[Any]) -> Walk[Expr]:
        graph, loan = pattern.graph, self._loan(pattern)
        recurses = any(0 in groups_of(expr) for expr in graph.nodes())
        if not graph.names and (graph.groups or recurses):
            loan = _Loan(graph)
            self.occurrences += 1
        yield self._borrow(loan, range(0 if recurses else 1, graph.groups + 1))
        body: Expr = yield self._copy(loan, graph.start)
        return g.Capture(loan.tickets[0], body) if recurses else body

    def _reuse(self, pattern: Pattern[Any], name: str | int) -> Walk[Expr]:
        graph, loan = pattern.graph, self._loan(pattern)
        number = graph.names[name][0] if isinstance(name, str) else name
        if number in loan.overrides:
            if (loan, number) not in self.originals:
                original = Group([], None, title=f"_{name}", is_rule=True)
                self.originals[loan, number] = self._ticket(original)
                self.placed[original] = None
                original.body = yield self._copy(loan, graph.rules[number].body)
            return self._call(self.originals[loan, number], {})
        rules = reachable({group: called(rule.body) for group, rule in graph.rules.items()}, [number])
        inside = descend(*(graph.rules[group].body for group in rules))
        yield self._borrow(loan, rules.union(*map(groups_of, inside)))
        return self._call(loan.tickets[number], {})

    # Numbers

    def graph(self, start: Expr, precondition: Expr | None, table: Mapping[str, tuple[int, ...]] | None) -> Graph:
        self.define(())
        numbering = Numbering(list(self.placed), table)
        finished: dict[Expr, Expr] = {}

        def finish(expr: Expr) -> Walk[Expr]:
            if expr not in finished:
                whole = expr.with_children((yield from each(map(finish, expr.children))))
                whole = renumbered(whole, lambda ticket: numbering.resolve(self.tickets[ticket], expr))
                if isinstance(whole, g.Call) and expr in self.options_of:
                    whole = numbering.with_options(whole, self.options_of[expr])
                elif isinstance(whole, g.Backref) and expr in self.caseless:
                    whole = replace(whole, folding=self._folding(True))
                finished[expr] = whole
            return finished[expr]

        body, test = run(finish(start)), precondition and run(finish(precondition))
        bodies = {number: run(finish(group.body)) for number, group in numbering.first.items() if group.body}
        callees = {expr.group for expr in finished.values() if isinstance(expr, g.Call)}
        in_line = {expr.group for expr in descend(body) if isinstance(expr, g.Capture | g.Balance)}
        rules = {0: g.Rule(0, None, bodies.get(0, body))} if 0 in callees or 0 in bodies else {}
        for number, group in sorted(numbering.first.items()):
            if number and (group.is_rule or number in callees or (group.body and number not in in_line)):
                if number not in bodies:
                    raise PatternError(f"group {number} belongs to an embedded regex, which does not make it a rule")
                rules[number] = g.Rule(number, group.title, bodies[number], number not in in_line)
        return Graph(body, rules, max(numbering.first, default=0), numbering.names, precondition=test)
