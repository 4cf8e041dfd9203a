"""A graph as the source of a module that builds it from `nestex.combinators`."""

from collections import Counter
from collections.abc import Iterable, Mapping
from enum import Enum
from itertools import groupby
from typing import Any

from nestex.grammar.characters.charset import ANY, MAX_CODE_POINT, CharSet
from nestex.grammar.characters.folding import Folding
from nestex.grammar.errors import UnsupportedError
from nestex.grammar.flavors import FLAVORS
from nestex.grammar.walk import Walk, each, run
from nestex.tools.export.layout import WIDTH, Code, Identifiers, applied, constant, lines
from nestex.tools.translate.respell.sets import FEW_RANGES, reads_as, spell_set
from nestex.translator import graph as g
from nestex.translator.analysis import Analysis, components
from nestex.translator.build.text import caseless
from nestex.translator.graph import Expr, Graph, descend
from nestex.translator.link.vocabulary import ANCHOR_CHARS

_DEEPEST = 10  # calls inside one another; what lies deeper gets a variable, since Python's parser has a limit
_BYTES = CharSet.between(0, 0xFF)
_ONE_FOR_ONE = (Folding.SIMPLE, Folding.ASCII, Folding.SIMPLE_APART, Folding.TURKISH, Folding.SIMPLE_OLDER)

# A node or a property that is not listed here is refused, never dropped.
_KNOWN = {
    g.Text: "text cases",
    g.Chars: "chars",
    g.Anchor: "position chars",
    g.Sequence: "",
    g.Choice: "",
    g.Repeat: "min max greedy stops_on_empty watched shared_counter unsets recounts",
    g.Atomic: "",
    g.Capture: "group clears deepens max_depth",
    g.Balance: "popped group",
    g.Call: "group atomic keeps clears returns isolates fenced on_loop max_depth",
    g.Backref: "groups folding level",
    g.Look: "behind negated atomic fenced",
    g.IsSet: "groups level",
    g.InCall: "groups",
    g.Conditional: "",
    g.Verb: "action name",
    g.Absent: "",
}


def write_python(
    graph: Graph, vocabulary: Iterable[str], *, binary: bool, flavor: str, start_rule: str | int | None = None
) -> str:
    """`vocabulary` has the names that no variable may take. With `start_rule`, `pattern` starts at that rule."""
    return _Writer(graph, vocabulary, binary).module(flavor, start_rule)


def _plain(value: Any) -> Any:
    return value.name.lower() if isinstance(value, Enum) else value


class _Writer:
    def __init__(self, graph: Graph, vocabulary: Iterable[str], binary: bool) -> None:
        self.graph, self.binary, self.analysis = graph, binary, Analysis(graph)
        self.roots = [graph.start, *([graph.precondition] if graph.precondition else [])]
        self.nodes = list(descend(*self.roots, *(rule.body for rule in graph.rules.values())))
        for expr in self.nodes:
            self._check(expr)
        self.rules = {n: rule for n, rule in graph.rules.items() if n or rule.body is not graph.start}
        self.identifiers = Identifiers([*vocabulary, "pattern"])
        self.variables = {n: self.identifiers.fresh(rule.name or f"group_{n}") for n, rule in self.rules.items()}
        self.parents = Counter(child for expr in self.nodes for child in expr.children)
        self.calling = self._common_options()
        self.numbered = self._natural_order() != list(range(1, graph.groups + 1))
        self.statements: list[str] = []
        self.defined: set[int] = set()
        self.hoisted: dict[Expr, Code] = {}
        self.used: set[str] = set()

    def _check(self, expr: Expr) -> None:
        unknown = [name for name in expr.properties() if name not in _KNOWN.get(type(expr), "").split()]
        if unknown or type(expr) not in _KNOWN:
            what = " ".join([type(expr).__name__, *unknown])
            raise UnsupportedError(f"the combinators have no word for {what}", *self.graph.place(expr.span))

    def module(self, flavor: str, start_rule: str | int | None) -> str:
        for number in self._order():
            self._define(self.rules[number])
        start, *precondition = (run(self._code(root)) for root in self.roots)
        options = {"precondition": precondition[0]} if precondition else {}
        options |= {"binary": constant(True)} if self.binary else {}
        options |= {"flavor": constant(flavor)} if flavor != "pcre2" else {}
        implied = [(rule.name, (number,)) for number, rule in self.rules.items() if rule.name]
        if implied != list(self.graph.names.items()):
            pairs = (f"{constant(name).text}: {constant(groups).text}" for name, groups in self.graph.names.items())
            options["names"] = Code(f"{{{', '.join(pairs)}}}")
        listed = (Code(self.variables[number]) for number in self._listed())
        self._assign("pattern", self._word("grammar", start, *listed, **options))
        if start_rule is not None:
            self.statements.append(f"pattern = pattern.rule({constant(start_rule).text})")
        imports = f"from nestex.combinators import {', '.join(sorted(self.used))}"
        if len(imports) > WIDTH:
            imports = "from nestex.combinators import (\n" + "".join(f"    {w},\n" for w in sorted(self.used)) + ")"
        return "\n\n".join(['"""A grammar in nestex\'s combinators."""', imports, *self.statements]) + "\n"

    # The order of things

    def _stands_in_line(self, expr: Expr) -> int | None:
        """The rule whose own body this group has."""
        if isinstance(expr, g.Capture | g.Balance) and expr.group in self.rules:
            return expr.group if self.rules[expr.group].body is expr.body else None
        return None

    def _order(self) -> list[int]:
        """Each rule after those that it needs. Within a cycle, a rule that stands in line must come first."""
        needs, inside = {}, {}
        for number, rule in self.rules.items():
            nodes = list(descend(rule.body))
            inside[number] = [group for group in map(self._stands_in_line, nodes) if group is not None]
            needs[number] = [*inside[number], *(n for n in self.analysis.callees[number] if n in self.rules)]
        rank = {number: index for index, number in enumerate(n for cycle in components(needs) for n in cycle)}
        return [number for (number,) in components({number: inside[number] for number in rank})]

    def _listed(self) -> list[int]:
        """The rules that do not stand in line anywhere."""
        in_line = set(map(self._stands_in_line, self.nodes))
        return [number for number in self.rules if number not in in_line]

    def _natural_order(self) -> list[int]:
        """The groups in the order in which `grammar` would number them. A shared node makes that hard to tell."""
        if any(count > 1 and expr.children for expr, count in self.parents.items()):
            return [0]
        order: list[int] = []
        for number, root in [(0, self.graph.start), *((n, self.rules[n].body) for n in self._listed())]:
            groups = (expr.group for expr in descend(root) if isinstance(expr, g.Capture | g.Balance))
            order += filter(None, [number, *groups])
        return order

    def _call_options(self, call: g.Call) -> dict[str, Any]:
        options = call.properties()
        del options["group"]
        if call.group not in self.analysis.may_loop:
            options.pop("on_loop", None)
        return options

    def _common_options(self) -> dict[int, dict[str, Any]]:
        """The options that all calls to a rule have, which are then written once, on the rule."""
        common: dict[int, dict[str, Any]] = {}
        for expr in self.nodes:
            if isinstance(expr, g.Call) and expr.group in self.rules:
                options = self._call_options(expr)
                shared = common.get(expr.group, options)
                common[expr.group] = {name: value for name, value in shared.items() if options.get(name) == value}
        return common

    # Statements

    def _assign(self, variable: str, code: Code) -> Code:
        self.statements.append(lines(code, f"{variable} = ", self.used))
        return Code(variable)

    def _define(self, rule: g.Rule) -> None:
        unique = self.graph.names.get(rule.name or "") == (rule.group,)
        number = {"number": rule.group} if self.numbered or not unique else {}
        options = self._options({**number, **self.calling.get(rule.group, {})})
        code = self._word("rule", constant(rule.name), run(self._code(rule.body)), **options)
        self._assign(self.variables[rule.group], code)
        self.defined.add(rule.group)

    # Expressions

    def _word(self, word: str, /, *arguments: Code, **options: Code) -> Code:
        self.used.add(word)
        return applied(word, *arguments, **options)

    def _reference(self, group: int) -> str | int:
        name = self.rules[group].name if group in self.rules else None
        return name if name and self.graph.names.get(name) == (group,) else group

    def _options(self, options: Mapping[str, Any]) -> dict[str, Code]:
        return {
            name: constant(tuple(map(self._reference, value)) if isinstance(value, tuple) else _plain(value))
            for name, value in options.items()
        }

    def _code(self, expr: Expr) -> Walk[Code]:
        if expr in self.hoisted:
            return self.hoisted[expr]
        code = (yield from self._branch(expr)) if expr.children else self._leaf(expr)
        if code.depth >= _DEEPEST or (self.parents[expr] > 1 and expr.children):
            name = self.identifiers.fresh(f"_part_{len(self.hoisted) + 1}")
            code = self.hoisted[expr] = self._assign(name, self._piece(code))
        return code

    def _piece(self, code: Code) -> Code:
        return self._word("literal", code) if code.is_text else code

    def _branch(self, expr: Expr) -> Walk[Code]:
        if isinstance(expr, g.Capture | g.Balance):
            return (yield from self._group(expr))
        if isinstance(expr, g.Atomic) and isinstance(expr.body, g.Repeat) and expr.body.greedy:
            return self._repeat(expr.body, (yield self._code(expr.body.body)), possessive=True)
        parts: list[Code] = yield from each(map(self._code, expr.children))
        match expr:
            case g.Sequence():
                return self._chain("+", "sequence", parts)
            case g.Choice():
                return self._chain("|", "choice", parts)
            case g.Repeat():
                return self._repeat(expr, parts[0])
            case g.Look():
                options = expr.properties()
                if (order := options.pop("behind", None)) not in (None, g.Behind.BACKWARDS):
                    options["order"] = order
                return self._word("behind" if order else "ahead", *parts, **self._options(options))
            case g.Conditional():
                return self._word("conditional", *parts)
        return self._word("atomic" if isinstance(expr, g.Atomic) else "absent", *parts)

    def _chain(self, operator: str, word: str, parts: list[Code]) -> Code:
        if len(parts) == 1:
            return parts[0]
        whole = applied(word, *parts)
        long = sum(len(part.text) + 3 for part in parts) > WIDTH
        # Python would join two strings by itself, and a choice inside a choice is not the same as a flat one.
        if long or any(part.operator == operator == "|" for part in parts) or (parts[0].is_text and parts[1].is_text):
            self.used.add(word)
            return whole
        operands = (f"({part.text})" if part.operator == "|" else part.text for part in parts)
        return whole._replace(text=f" {operator} ".join(operands), operator=operator)

    def _repeat(self, loop: g.Repeat, body: Code, **options: Any) -> Code:
        options |= {"lazy": True} if not loop.greedy else {}
        options |= {name: value for name in ("shared_counter", "recounts", "unsets") if (value := getattr(loop, name))}
        if self.analysis.nullable(loop.body) and (loop.max is None or loop.max > max(loop.min, 1)):
            options |= {name: value for name in ("stops_on_empty", "watched") if (value := getattr(loop, name))}
        if (loop.min, loop.max) == (0, 1):
            return self._word("optional", body, **self._options(options))
        counts = [loop.min, loop.max] if loop.max is not None else [loop.min] if loop.min else []
        return self._word("repeat", body, *map(constant, counts), **self._options(options))

    def _group(self, expr: g.Capture | g.Balance) -> Walk[Code]:
        options = expr.properties()
        group = options.pop("group", None)
        if isinstance(expr, g.Balance):
            options["pops"] = self._reference(options.pop("popped"))
        if self._stands_in_line(expr) is not None:
            return self._word("inline", Code(self.variables[group]), **self._options(options))
        body: Code = yield self._code(expr.body)
        if group is None:
            return self._word("pop", constant(options["pops"]), body)
        return self._word("capture", body, **self._options({"number": group, **options} if self.numbered else options))

    def _leaf(self, expr: Expr) -> Code:
        match expr:
            case g.Text():
                return self._literal(expr)
            case g.Chars():
                return self._set(expr.chars)
            case g.Anchor():
                usual = expr.position not in ANCHOR_CHARS or expr.chars == ANCHOR_CHARS[expr.position]
                return self._word(
                    "anchor", constant(_plain(expr.position)), *([] if usual else [self._set(expr.chars)])
                )
            case g.Call():
                return self._call(expr)
            case g.Backref() | g.IsSet() | g.InCall():
                options = {"ignore_case" if n == "folding" else n: value for n, value in expr.properties().items()}
                groups = (constant(self._reference(group)) for group in options.pop("groups", ()))
                word = {g.Backref: "backref", g.IsSet: "is_set", g.InCall: "in_call"}[type(expr)]
                return self._word(word, *groups, **self._options(options))
            case g.Verb():
                return self._word("verb", *(constant(_plain(value)) for value in expr.properties().values()))
        return self._word("sequence" if isinstance(expr, g.Sequence) else "choice")

    def _call(self, call: g.Call) -> Code:
        common = self.calling.get(call.group, {})
        options = self._options({n: value for n, value in self._call_options(call).items() if n not in common})
        if call.group not in self.defined:
            return self._word("call", constant(self._reference(call.group)), **options)
        variable = Code(self.variables[call.group])
        return self._word("call", variable, **options) if options else variable

    def _text(self, text: str) -> str | bytes:
        return text.encode("latin-1") if self.binary else text

    def _literal(self, expr: g.Text) -> Code:
        if self.binary and max(expr.text) > "\xff":
            return self._word("choice")
        text = constant(self._text(expr.text))
        if not expr.cases:
            return text
        usual = Folding.ASCII if self.binary else Folding.SIMPLE
        for folding in (usual, *_ONE_FOR_ONE):
            if caseless(expr.text, folding, None).cases == expr.cases:
                return self._word("literal", text, ignore_case=constant(folding is usual or _plain(folding)))
        return self._chain("+", "sequence", [self._set(chars) for chars in expr.cases])

    def _set(self, chars: CharSet) -> Code:
        if chars == ANY:
            return self._word("any_char")
        if len(chars.ranges) > FEW_RANGES and not self.binary:
            flavor = FLAVORS["pcre2"]
            text = spell_set(chars, flavor, flavor.modes)
            if "\\p" in text and reads_as(text, chars, flavor, flavor.modes):
                return self._word("regex", Code(f'r"{text}"') if text.isascii() and '"' not in text else constant(text))
        negated = MAX_CODE_POINT in chars
        members = ~chars if negated else chars
        ranges = (members & _BYTES if self.binary else members).ranges
        arguments: list[object] = []
        for wide, group in groupby(sorted(ranges, key=_is_wide, reverse=True), _is_wide):
            if wide:
                arguments += [(self._text(chr(low)), self._text(chr(high))) for low, high in group]
            else:
                arguments.append(self._text("".join(map(chr, CharSet(group)))))
        return self._word("none_of" if negated else "one_of", *map(constant, arguments))


def _is_wide(bounds: tuple[int, int]) -> bool:
    return bounds[1] - bounds[0] > 2
