"""Syntax tree to combinator graph. Here a flavor's traits become properties of nodes."""

from collections.abc import Callable
from dataclasses import replace
from itertools import groupby
from typing import TYPE_CHECKING, Any

from nestex.grammar import syntax as s
from nestex.grammar.characters.charset import ANY
from nestex.grammar.errors import PatternError, UnsupportedError
from nestex.grammar.flags import Flag
from nestex.grammar.flavors import Flavor
from nestex.grammar.modes import Mode
from nestex.grammar.parsing.parser import parse
from nestex.grammar.traits import (
    Absence,
    Allows,
    Calls,
    Captures,
    EmptyLoops,
    Faults,
    LeftRecursion,
    Lookbehind,
    Notation,
    Verbs,
)
from nestex.grammar.walk import Walk, each, run
from nestex.translator import graph as g
from nestex.translator.build.absent import avoiding, is_stopper, refuse_nesting
from nestex.translator.build.anchors import Anchors
from nestex.translator.build.checks import check_keeps, check_recursion
from nestex.translator.build.faults import miscounted, revealing
from nestex.translator.build.groups import GroupTable
from nestex.translator.build.lookbehinds import Widths, check_lookbehinds
from nestex.translator.build.parts import Parts
from nestex.translator.build.sets import Sets, folding_of
from nestex.translator.build.start import precondition
from nestex.translator.build.text import choice, literals, sequence, with_ligatures
from nestex.translator.build.uses import Uses

if TYPE_CHECKING:
    from nestex.translator.link.imports import Files

_BEHIND = {
    Lookbehind.BOUNDED: g.Behind.LONGEST_FIRST,
    Lookbehind.UNBOUNDED: g.Behind.SHORTEST_FIRST,
    Lookbehind.BACKWARDS: g.Behind.BACKWARDS,
}
_ON_LOOP = {
    LeftRecursion.ERROR_IF_STALLED: g.OnLoop.ERROR_IF_STALLED,
    LeftRecursion.ERROR_IF_ENDLESS: g.OnLoop.ERROR_IF_ENDLESS,
    LeftRecursion.FAILS: g.OnLoop.FAIL,
}


def build_graph(
    pattern: str, flags: int, flavor: Flavor, *, binary: bool = False, files: "Files | None" = None
) -> g.Graph:
    """What a pattern means in a flavor. A bytes pattern is given as Latin-1 text, with `binary`."""
    if flavor.notation is Notation.ABNF:
        from nestex.translator.notations.abnf import build_abnf

        if flags & Flag.IGNORECASE:
            raise UnsupportedError("ABNF takes no flag to ignore case: its strings say where case counts")
        return build_abnf(pattern, files.others if files else (), files.start if files else None, binary)
    regex = parse(pattern, flags, flavor, binary=binary)
    if flavor.notation is Notation.GRAMMAR:
        from nestex.translator.notations.nestex import GrammarBuilder

        builder: Builder = GrammarBuilder(regex, flavor, files, binary)
    else:
        builder = Builder(regex, flavor, GroupTable(regex, flavor))
    graph = builder.graph()
    check_recursion(graph, flavor)
    if builder.uses.has_keep and not flavor.clamps_start:
        check_keeps(graph)
    check_lookbehinds(graph, flavor, builder.lookbehinds, builder.bodies, builder.widths.assumed)
    tests = precondition(graph, regex, flavor, builder.uses.has_verbs)
    return replace(graph, precondition=tests) if tests else graph


class Builder:
    def __init__(self, regex: s.Regex, flavor: Flavor, groups: GroupTable) -> None:
        self.regex, self.flavor, self.groups = regex, flavor, groups
        self.uses = Uses(regex, flavor, self.groups)
        self.sets = Sets(regex.pattern, flavor)
        self.anchors = Anchors(regex, flavor, self.sets)
        self.rules: dict[int, g.Rule] = {}
        self.bodies: dict[int, list[g.Expr]] = {}
        self.lookbehinds: list[tuple[s.Group, list[g.Expr]]] = []
        self.widths = Widths({}, {}, set())
        self.definitions = 0  # how many DEFINE and {0} enclose the node being built
        self.loops = 0  # and how many repeats that can go round again
        self.looks: list[s.Group] = []
        self.max_depth = flavor.max_depth and flavor.max_depth - (
            0 in self.uses.called
        )  # the pattern is then a call too

    def graph(self) -> g.Graph:
        body = self.regex.body
        options = run(each(map(self._top_option, body.options)))
        start = choice(options, body.span)
        if 0 in self.uses.called:
            called = options[0] if self.flavor.recurses_into_first_option else start
            self.rules[0] = g.Rule(0, None, called, span=body.span)
        rules = dict(sorted(self.rules.items()))
        return g.Graph(start, rules, self.groups.count, self.groups.names, self.regex.pattern)

    def _error(self, message: str, node: s.Node, hint: str = "") -> PatternError:
        return PatternError(message, self.regex.pattern, node.span, hint)

    def _build(self, node: s.Node) -> Walk[g.Expr]:
        if isinstance(node, s.Repeat):
            return self._repeat(node)
        if isinstance(node, s.Group):
            if node.kind in s.LOOKAROUNDS:
                return self._look(node)
            return self._absent_expression(node) if node.kind is s.GroupKind.ABSENT_RANGE else self._group(node)
        if isinstance(node, s.Alternation):
            return self._sequence(node.options[0]) if len(node.options) == 1 else self._alternation(node)
        if isinstance(node, s.Conditional):
            return self._conditional(node)
        return self._sequence(node if isinstance(node, s.Sequence) else s.Sequence(node.span, node.mode, (node,)))

    def _alternation(self, node: s.Alternation) -> Walk[g.Expr]:
        options = []
        for option in node.options:
            options.append((yield from self._sequence(option)))
        return choice(options, node.span)

    def _sequence(self, node: s.Sequence) -> Walk[g.Expr]:
        items: list[g.Expr] = []
        run_of: list[s.Literal] = []  # the latest literals, which fold alike
        for item in node.items:
            if isinstance(item, s.SetFlags):
                continue
            if run_of and not (isinstance(item, s.Literal) and folding_of(item.mode) is folding_of(run_of[0].mode)):
                items += self._literals(run_of)
                run_of = []
            if isinstance(item, s.Literal):
                run_of.append(item)
                continue
            leaf = _LEAVES.get(type(item))
            built = leaf(self, item) if leaf else (yield self._build(item))
            if not isinstance(built, g.Sequence) or built.items:
                items.append(built)
        return sequence(items + self._literals(run_of) if run_of else items, node.span)

    def _literal(self, node: s.Literal) -> g.Expr:
        return sequence(self._literals([node]), node.span)

    def _anchor(self, node: s.Anchor) -> g.Expr:
        return self.anchors.anchor(node)

    def _symbol(self, node: s.Symbol) -> g.Expr:
        if node.kind is s.SymbolKind.KEEP and self.looks and Allows.KEEP_IN_LOOKAROUND not in self.flavor.allows:
            raise self._error(f"{self.flavor.name} does not allow \\K in a lookaround", node)
        return self.anchors.symbol(node)

    @property
    def _expands(self) -> bool:
        """Whether a caseless character may match several here."""
        behind = bool(self.looks) and self.looks[-1].kind is s.GroupKind.LOOKBEHIND
        return not (behind and self.flavor.lookbehind is Lookbehind.UNBOUNDED)

    def _literals(self, run_of: list[s.Literal]) -> list[g.Expr]:
        pieces = literals(self.regex.pattern, run_of, self._expands)
        for piece in pieces:
            if isinstance(piece, g.Choice):
                self.widths.assume(piece, run(self.widths.of(piece))[1])
        return pieces

    def _set(self, node: s.Node) -> g.Expr:
        single = g.Chars(self.sets.chars(node), span=node.span)
        if not isinstance(node, s.CharClass) or node.negated or not folding_of(node.mode) or not self._expands:
            return single
        built = with_ligatures(node, single, self.flavor.folds_whole_classes)
        self.widths.assume(built, 1)
        return built

    def _declare(self, node: s.Node) -> Walk[g.Expr]:
        """Builds the rules below a node that is never matched in line."""
        self.definitions += 1
        yield self._build(node)
        self.definitions -= 1
        return g.Sequence((), span=node.span)

    def _repeat(self, node: s.Repeat) -> Walk[g.Expr]:
        if node.max == 0 or (node.max is not None and node.min > node.max):
            nothing: g.Expr = yield self._declare(node.body)
            return g.Choice((), span=node.span) if node.min else nothing
        self.loops += node.max != 1
        leaf = _LEAVES.get(type(node.body))
        body = leaf(self, node.body) if leaf else (yield self._build(node.body))
        self.loops -= node.max != 1
        possessive = node.greed is s.Greed.POSSESSIVE
        repeat = g.Repeat(
            body,
            node.min,
            node.max,
            greedy=possessive or (node.greed is s.Greed.GREEDY) != (Mode.UNGREEDY in node.mode),
            stops_on_empty=node.max is not None and self.flavor.empty_loops is not EmptyLoops.OPEN_ENDED,
            watched=self.uses.watched(node),
            unsets=self._unset_if_skipped(body) if self.loops and not node.min else (),
            span=node.span,
        )
        built: g.Expr = repeat
        if self.uses.surrounds_recursion(node):
            built = miscounted(repeat, self.flavor.counters)
        elif Faults.FALSE_CONDITIONS in self.flavor.faults:
            built = revealing(repeat)
        return g.Atomic(built, span=node.span) if possessive else built

    def _unset_if_skipped(self, body: g.Expr) -> tuple[int, ...]:
        if not (self.flavor.skipped_groups_are_unset and isinstance(body, g.Capture)):
            return ()
        if any(isinstance(expr, g.Capture | g.Call | g.Backref) for expr in g.descend(body.body)):
            return ()
        shortest, longest = run(self.widths.of(body.body))
        return (body.group,) if 0 < shortest == longest else ()

    def _group(self, node: s.Group) -> Walk[g.Expr]:
        body: g.Expr = yield self._build(node.body)
        number = self.groups.number.get(node)
        if number is not None:
            self.bodies.setdefault(number, []).append(body)
            if self.groups.first[number] is node and (node.name or self.definitions or number in self.uses.called):
                self.rules[number] = g.Rule(number, node.name, body, self.definitions > 0, node.span)
        if node.popped:
            return g.Balance(self.groups.resolve(node.popped, node)[0], number, body, span=node.span)
        if number is not None:
            limit = self.max_depth if number in self.uses.called else None
            deepens = self.uses.deepens(number) or limit is not None
            capture = g.Capture(number, body, self.uses.clears(number), deepens, limit, span=node.span)
            return g.Atomic(capture, span=node.span) if self.uses.is_atomic(node) else capture
        if node.kind is s.GroupKind.ATOMIC:
            return g.Atomic(body, span=node.span)
        if node.kind is s.GroupKind.ABSENT:
            if self.flavor.absence is Absence.NO_MATCH_INSIDE:
                first = body if self.widths.is_fixed(body) else g.Atomic(body, span=node.body.span)
                return g.Absent(first, span=node.span)
            refuse_nesting(self.regex.pattern, node)
            return self._avoiding(body, Parts(node.span).many(ANY))
        return body

    def _avoiding(self, absent: g.Expr, body: g.Expr) -> g.Expr:
        return run(avoiding(self.regex.pattern, absent, body))

    def _absent_expression(self, node: s.Group) -> Walk[g.Expr]:
        refuse_nesting(self.regex.pattern, node)
        absent, *options = yield from each(map(self._build, node.body.options))
        if not options:
            message = "nestex supports an absent stopper only at the top level of the pattern"
            raise UnsupportedError(message, self.regex.pattern, node.span)
        return self._avoiding(absent, choice(options, node.span))

    def _top_option(self, node: s.Sequence) -> Walk[g.Expr]:
        """An option of the whole pattern, in which absent stoppers limit what follows them."""
        if "OPEN_ABSENT_RANGE" not in self.flavor.terminals and node.items:
            return (yield from self._sequence(node))
        stoppers: list[g.Expr] = []
        stretches: list[g.Expr] = []
        for stops, items in groupby(node.items, is_stopper):
            if not stops:
                stretch = yield self._sequence(replace(node, items=tuple(items)))
                stretches.append(self._avoiding(choice(stoppers), stretch) if stoppers else stretch)
                continue
            for item in items:
                (absent,) = item.children[0].children
                if absent.children and 0 in self.uses.called:
                    message = "nestex does not support an absent stopper in recursion"
                    raise UnsupportedError(message, self.regex.pattern, item.span)
                stoppers = [*stoppers, (yield self._build(absent))] if absent.children else []
        return sequence(stretches, node.span)

    def _look(self, node: s.Group, tested: bool = False) -> Walk[g.Expr]:
        self.looks.append(node)
        options = yield from each(map(self._build, node.body.options))
        self.looks.pop()
        body, behind = choice(options, node.body.span), None
        if node.kind is s.GroupKind.LOOKBEHIND:
            self.lookbehinds.append((node, options))
            behind = self._direction(options)
        fenced = self.uses.has_verbs and (node.negated or tested or self.flavor.verbs is Verbs.ENCLOSED)
        return g.Look(body, behind, node.negated, node.atomic, fenced, span=node.span)

    def _direction(self, options: list[g.Expr]) -> g.Behind:
        match self.flavor.lookbehind, options:
            case Lookbehind.UNBOUNDED, _ if all(map(self.widths.is_fixed, options)):
                return g.Behind.BY_OPTION
            case Lookbehind.BOUNDED_OPTIONS, [g.Choice()]:  # these options are a group's, not the lookbehind's own
                return g.Behind.LONGEST_FIRST
        return _BEHIND.get(self.flavor.lookbehind, g.Behind.BY_OPTION)

    def _conditional(self, node: s.Conditional) -> Walk[g.Expr]:
        test, span = node.test, node.span
        if isinstance(test, s.Test) and test.kind in s.DECLARING:
            return (yield from self._declare(node.body))
        consumed: list[g.Expr] = []
        if isinstance(test, s.Test):
            condition = self._test(test)
        elif isinstance(test, s.Group) and test.kind in s.LOOKAROUNDS:
            condition = yield self._look(test, tested=True)
            if test.negated and not self.flavor.false_conditions_capture and self.uses.has_groups(test):
                condition = g.Look(condition, span=test.span)
        else:
            condition = g.Look((yield self._build(test)), span=test.span)
        if self.flavor.conditions_consume and isinstance(condition, g.Look):
            consumed = [g.Atomic(condition.body, span=test.span)]
        yes, *others = yield from each(map(self._build, node.body.options))
        no = choice(others, span) if others else g.Sequence((), span=span)
        if self.flavor.conditions_consume and node.body.span[0] == node.body.span[1]:
            if not isinstance(condition, g.IsSet):
                raise self._error("the conditional has no options", node)
            no = g.Choice((), span=span)
        return g.Conditional(condition, sequence([*consumed, yes], span), no, span=span)

    def _test(self, test: s.Test) -> g.Expr:
        if test.reference is None:
            return g.Look(g.Sequence((), span=test.span), negated=test.kind is s.TestKind.FALSE, span=test.span)
        if test.kind is s.TestKind.IN_CALL:
            return g.InCall(self.groups.resolve(test.reference, test), span=test.span)
        target, found = test.reference.target, self.groups.find(test.reference, test)
        if test.kind is s.TestKind.BARE_NAME:
            if (callees := self.groups.in_call(test)) is not None:
                called = tuple(group for group in callees if group in self.uses.called)
                return g.InCall(called, span=test.span) if called or not callees else _never(test)
            if not found and "IF_PATTERN" in self.flavor.terminals:
                text = s.Literal(test.reference.span, test.mode, str(target))
                return g.Look(sequence(self._literals([text]), text.span), span=test.span)
        if not found and isinstance(target, int) and target > 0 and Allows.MISSING_CONDITIONS in self.flavor.allows:
            return _never(test)
        groups = self.uses.known_at(test.reference, test)
        return g.IsSet(groups[:1] if self.flavor.tests_first_namesake else groups, test.reference.level, span=test.span)

    def _call(self, node: s.Call) -> g.Call:
        flavor, group = self.flavor, self.uses.callees[node]
        keeps = self.uses.keeps(node)
        atomic = flavor.calls is not Calls.BACKTRACK and (
            flavor.calls is Calls.ATOMIC
            or (flavor.calls is Calls.WHOLE_PATTERN_ATOMIC and group == 0)
            or (flavor.calls is Calls.BY_SPELLING and node.spelling is s.Spelling.PYTHON)
        )
        returned = {number for reference in node.returns for number in self.groups.resolve(reference, node)}
        if 0 in returned:
            raise self._error("a call cannot return group 0", node)
        return g.Call(
            group,
            atomic=atomic,
            keeps=keeps,
            clears=keeps and self.uses.clears(group),
            returns=tuple(sorted(returned)),
            isolates=flavor.captures is Captures.ISOLATED,
            fenced=self.uses.has_verbs and flavor.verbs is Verbs.LOCAL,
            on_loop=_ON_LOOP.get(flavor.left_recursion, g.OnLoop.ERROR),
            max_depth=self.max_depth,
            span=node.span,
        )

    def _backref(self, node: s.Backref) -> g.Expr:
        groups, level, folding = self.uses.read_by(node), node.reference.level, folding_of(node.mode)
        if len(groups) == 1 or level is not None or not self.flavor.tries_every_namesake:
            return g.Backref(groups, folding, level, span=node.span)
        options = tuple(g.Backref((group,), folding, span=node.span) for group in reversed(groups))
        return g.Atomic(g.Choice(options, span=node.span), span=node.span)

    def _verb(self, node: s.Verb) -> g.Expr:
        if node.name == "FAIL":
            return g.Choice((), span=node.span)
        if node.name == "THEN" and Faults.THEN_BY_HISTORY in self.flavor.faults and self.uses.has_one_alternation:
            return g.Verb(g.Action.PRUNE, span=node.span)  # it gives up the other options too
        verb = g.Verb(g.Action[node.name], node.argument if node.name in ("MARK", "SKIP") else "", span=node.span)
        if node.name == "COMMIT" and self.flavor.verbs is Verbs.GLOBAL:
            return g.Sequence((g.Verb(g.Action.LAST_START, span=node.span), verb), span=node.span)
        return verb


# The nodes that hold nothing to build, and so need no walk.
_LEAVES: dict[type[s.Node], Callable[[Builder, Any], g.Expr]] = {
    s.Literal: Builder._literal,
    s.Call: Builder._call,
    s.Backref: Builder._backref,
    s.Verb: lambda builder, node: builder._verb(node),  # the builder of grammars has more
    s.Anchor: Builder._anchor,
    s.Symbol: Builder._symbol,
    **dict.fromkeys((s.CharClass, s.ExtendedClass, s.Shorthand, s.Property, s.Range), Builder._set),
}


def _never(node: s.Node) -> g.Look:
    return g.Look(g.Sequence((), span=node.span), negated=True, span=node.span)
