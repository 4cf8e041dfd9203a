"""Walks the syntax tree and writes each part for the target."""

from collections.abc import Iterator
from itertools import groupby

from nestex.grammar import limits
from nestex.grammar import syntax as s
from nestex.grammar.errors import PatternError, PatternLimitError
from nestex.grammar.modes import Mode
from nestex.grammar.traits import Allows, Calls
from nestex.grammar.walk import Walk, run
from nestex.translator import graph as g
from nestex.translator.build import build_graph
from nestex.translator.build_sets import folding_of
from nestex.translator.respell import recursion
from nestex.translator.respell.captures import Readings
from nestex.translator.respell.checks import check
from nestex.translator.respell.groups import Groups, Slot
from nestex.translator.respell.job import Job
from nestex.translator.respell.leaves import Leaves, quantifier
from nestex.translator.respell.loops import Form, loop_forms
from nestex.translator.respell.output import Later, Output


def respell(job: Job) -> str:
    check(job)
    writer = _Writer(job)
    writer.pattern()
    text, origin = writer.out.finish()
    try:
        build_graph(text, 0, job.target)
    except PatternLimitError:
        raise
    except PatternError as error:
        job.refuse(f"this: {error.message}", None if error.pos is None else origin(error.pos), error.hint)
    return text


def _may_be_assertion(root: s.Node) -> bool:
    pending = [root]
    while pending:
        node = pending.pop()
        if isinstance(node, s.Group) and node.kind not in s.LOOKAROUNDS:
            pending += (option.items[0] for option in node.body.options if len(option.items) == 1)
        elif isinstance(node, s.Group | s.Anchor | s.Verb) or getattr(node, "kind", None) is s.SymbolKind.KEEP:
            return True
    return False


class _Writer:
    def __init__(self, job: Job) -> None:
        self.job, self.out, self.leaves = job, Output(job), Leaves(job)
        self.readings, self.forms = Readings(job), loop_forms(job)
        self.groups = Groups(job, self.readings.wrapped, Form.CHECKED in self.forms.values())
        self.copying = 0  # how many copies enclose this place: in one, groups do not capture and comments are left out
        self.behind = False
        self.reentered, self.endless = recursion.reentered_calls(job), recursion.endless_calls(job)
        self.seeming_left = recursion.seeming_left_calls(job)
        self.expanding: set[int] = set()

    def pattern(self) -> None:
        body = self.job.regex.body
        self.out.write("(*NO_AUTO_POSSESS)" * recursion.ends_in_open_repeat(self.job))
        if letters := self.out.flags(body.mode):
            self.out.write(f"(?{letters})")
        run(self._options(body))
        if self.readings.calls_differ:
            source, target = self.job.source, self.job.target
            why = f"in {source.name} {source.captures.value}, and in {target.name} {target.captures.value}"
            if self.job.graph.groups:
                self.job.notes[f"groups may hold something else: {why}"] = None

    def _layout(self, position: int) -> None:
        if not self.copying:
            self.out.layout(position)

    # Sequences and flags

    def _options(self, body: s.Alternation, bare: bool = True) -> Walk[None]:
        """Engines differ on what flags do to later options, so they stand `bare` only where that cannot show."""
        for index, option in enumerate(body.options):
            self.out.write("|" * bool(index))
            last = option is body.options[-1]
            yield from self._sequence(option, leads=bare and not index, ends=bare and last)

    def _sequence(self, option: s.Sequence, leads: bool = False, ends: bool = False) -> Walk[None]:
        out = self.out
        lasting, scopes = out.mode, 0
        if letters := out.flags(option.mode):
            out.write(f"(?{letters}:")
            scopes += 1
        for kind, members in groupby(option.items, self._run_kind):
            items = list(members)
            self._layout(items[0].span[0])
            if kind == "flags":
                letters = out.flags(items[-1].mode)
                if (leads or ends) and not scopes:
                    out.write(letters and f"(?{letters})")
                    lasting = out.mode
                elif letters:
                    out.write(f"(?{letters}:")
                    scopes += 1
            elif kind == "declarations":
                yield from self._define([item.children[0] for item in items], items[-1].span[1])
            elif kind == "other":
                for item in items:
                    self._layout(item.span[0])
                    yield self._node(item, alone=leads and ends and item is option.items[0])
            else:
                self._literals([item for item in items if isinstance(item, s.Literal)])
            leads = False
        self._layout(option.span[1])
        out.write(")" * scopes)
        out.mode = lasting

    def _run_kind(self, item: s.Node) -> object:
        if isinstance(item, s.Literal):
            return folding_of(item.mode)
        declares = isinstance(item, s.Repeat) and item.max == 0 and self._declares(item.body)
        return "flags" if isinstance(item, s.SetFlags) else "declarations" if declares else "other"

    def _declares(self, body: s.Node) -> bool:
        return self.job.has("IF_DEFINE") and bool(self.job.captured(body))

    def _literals(self, run_of: list[s.Literal]) -> None:
        for literal, text in zip(run_of, self.leaves.literals(run_of, self.out.mode, self.behind), strict=True):
            self._layout(literal.span[0])
            self.out.span = literal.span
            self.out.write(text)

    def _node(self, node: s.Node, alone: bool = False) -> Walk[None]:
        out = self.out
        out.span = node.span
        if len(out.parts) > limits.MAX_PATTERN_LENGTH:
            raise PatternLimitError(f"the translation is longer than {limits.MAX_PATTERN_LENGTH:,} characters")
        match node:
            case s.Literal():
                self._literals([node])
            case s.Repeat():
                yield from self._repeat(node)
            case s.Group():
                yield from self._group(node, alone)
            case s.Conditional():
                yield from self._conditional(node)
            case s.Call():
                yield from self._call(node)
            case s.Backref():
                self._backref(node)
            case s.Verb():
                named = f":{node.argument}" if node.argument and node.name in ("MARK", "SKIP") else ""
                out.write("(?!)" if node.name == "FAIL" else f"(*{node.name}{named})")
            case _:
                out.write(self.leaves.atom(node, out.mode, self.behind))
                if not self.copying:
                    out.skip_to(node.span[1])

    def _enclosed(self, opening: str, body: s.Alternation, closing: str = ")") -> Walk[None]:
        outer = self.out.mode
        self.out.write(opening)
        yield from self._options(body)
        self.out.write(closing)
        self.out.mode = outer

    def _copy(self, walk: Walk[None], node: s.Node) -> Walk[None]:
        if not self.job.read.isdisjoint(self.job.captured(node)):
            self.job.refuse("this without a second copy of a group that is referred to", node.span)
        self.copying += 1
        yield walk
        self.copying -= 1

    # Groups

    def _group(self, node: s.Group, alone: bool = False, negated: bool | None = None) -> Walk[None]:
        job, out, kinds = self.job, self.out, s.GroupKind
        outer, behind = out.mode, self.behind
        opening, closing = "(?:", ")"
        if node in self.groups.own and not self.copying:
            opening = self.groups.opening(self.groups.own[node], node)
            number = job.table.number[node]
            if number in self.groups.inner and job.table.first[number] is node:
                opening, closing = opening + self.groups.opening(self.groups.inner[number]), "))"
        elif node.kind in (kinds.FLAGS, kinds.FLAGS_TO_END):
            letters = out.flags(node.body.mode)
            opening = f"(?{letters}:"
            if alone and node.kind is kinds.FLAGS_TO_END:
                opening, closing = letters and f"(?{letters})", ""
        elif node.kind in s.LOOKAROUNDS:
            self.behind = node.kind is kinds.LOOKBEHIND
            sign = "!" if (node.negated if negated is None else negated) else "=" if node.atomic else "*"
            opening = f"(?{'<' * self.behind}{sign}"
        elif node.kind is kinds.BRANCH_RESET:
            opening = "(?|" if self.groups.keeps_resets and job.has("OPEN_BRANCH_RESET") else opening
        elif node.kind is kinds.ATOMIC:
            opening = "(?>"
        elif node.kind is kinds.ABSENT and job.has("OPEN_ABSENT") and job.source.absence is job.target.absence:
            opening, closing = ("(?~(?:", "))") if len(node.body.options) > 1 else ("(?~", ")")
        elif node.kind not in (kinds.PLAIN, kinds.CAPTURE):
            job.refuse(f"the {node.kind.value}", node.opening)
        if node in self.groups.own and job.built(g.Atomic, node):
            opening, closing = f"(?>{opening}", f"{closing})"
        yield from self._enclosed(opening, node.body, closing)
        out.mode, self.behind = outer, behind

    def _define(self, nodes: list[s.Node], end: int) -> Walk[None]:
        self.out.write("(?(DEFINE)")
        for node in nodes:
            self._layout(node.span[0])
            yield self._node(node)
        self._layout(end)
        self.out.write(")")

    def _definitions(self, node: s.Conditional) -> Walk[None]:
        (option,) = node.body.options
        if self.job.has("IF_DEFINE"):
            self.out.write("(?(DEFINE)")
            yield from self._sequence(option)
            self.out.write(")")
        elif all(item in self.groups.own for item in option.items):
            for item in option.items:
                self._layout(item.span[0])
                yield self._node(item)
                self.out.write("{0}")
            self._layout(option.span[1])
        else:
            yield from self._enclosed("(?:", node.body, "){0}")

    # Repeats

    def _atom(self, node: s.Node) -> Walk[None]:
        """The node in a form that a quantifier can follow."""
        plain = not isinstance(node, s.Repeat | s.Anchor | s.Verb | s.Conditional | s.Symbol | s.Literal)
        if isinstance(node, s.Literal):
            plain = len(node.text) == 1
        elif isinstance(node, s.Symbol):
            plain = node.kind is not s.SymbolKind.KEEP
        elif isinstance(node, s.Group):
            plain = node.kind not in s.LOOKAROUNDS
        # Oniguruma looks through plain groups for an assertion to refuse, but not into a sequence.
        padded = Allows.QUANTIFIED_LOOKAROUND not in self.job.target.allows and _may_be_assertion(node)
        self.out.write("(?:" * (padded or not plain))
        yield self._node(node)
        self.out.write("(?:)" * padded, ")" * (padded or not plain))

    def _repeat(self, node: s.Repeat) -> Walk[None]:
        out, low, high = self.out, node.min, node.max
        if high is not None and low > high:
            out.write("(?!)")
            low = high = 0
        if high == 0 and self._declares(node.body):
            yield from self._define([node.body], node.span[1])
            return
        possessive = node.greed is s.Greed.POSSESSIVE or bool(self.job.built(g.Atomic, node))
        lazy = not possessive and (node.greed is s.Greed.LAZY) != (Mode.UNGREEDY in node.mode) and low != high
        count = quantifier(low, high)
        suffixed = node not in self.forms and (len(count) == 1 or (self.job.has("POSSESSIVE") and low != high))
        out.write("(?>" if possessive and not suffixed else "")
        if node in self.forms:
            yield from self._unrolled(node, lazy)
        else:
            yield from self._atom(node.body)
            out.span = node.quantifier
            out.write(count + ("+" if possessive and suffixed else "?" * lazy))
        out.write(")" if possessive and not suffixed else "")

    def _unrolled(self, node: s.Repeat, lazy: bool) -> Walk[None]:
        """`x{1,3}` as `x(?:x(?:x)?)?`. If an empty iteration must be the last, each notes the text that is left."""
        assert node.max is not None
        out, left = self.out, None
        if self.job.captured(node):
            self.job.notes["groups in a repeat that had to be written out hold its first iteration"] = None
        for index in range(node.max):
            out.write("(?:" * (index >= node.min))
            if left:
                out.write("(?!", self._reference(left, False, None), ")")
            if self.forms[node] is Form.CHECKED and node.min - 1 <= index < node.max - 1:
                left = self.groups.added("rest")
                out.write(f"(?={self.groups.opening(left)}[\\s\\S]*))")
            yield from self._copy(self._atom(node.body), node.body) if index else self._atom(node.body)
        out.write((")??" if lazy else ")?") * (node.max - node.min))

    # References

    def _reference(self, slot: Slot, by_name: bool, level: int | None) -> Later:
        return lambda following: self.groups.backref(slot, by_name, level, following.isdigit())

    def _test(self, slot: Slot, by_name: bool, level: int | None = None) -> Later:
        return lambda _: self.groups.test(slot, by_name, level)

    def _backref(self, node: s.Backref) -> None:
        job, out = self.job, self.out
        by_name, level = isinstance(node.reference.target, str), self.readings.levels.get(node.span)
        readers = job.references.get(node.span)
        if not readers:
            out.write("(?!)")
            return
        if level is not None and len(readers[0].groups) > 1:
            job.refuse("a reference by level to several groups", node.span)
        if folding_of(node.mode) != folding_of(out.mode):
            job.notes["a backreference ignores case by the target's own rules, which differ outside ASCII"] = None
        out.write("(?>" * (len(readers) > 1))
        for index, reader in enumerate(readers):
            *others, last = (slot for group in reader.groups for slot in self.groups.holders(group, node.span))
            out.write("|" * bool(index))
            for slot in others:
                out.write(self._test(slot, by_name), self._reference(slot, by_name, level), "|")
            out.write(self._reference(last, by_name, level), ")" * len(others))
        out.write(")" * (len(readers) > 1))

    def _conditional(self, node: s.Conditional) -> Walk[None]:
        job, out, test = self.job, self.out, node.test
        if isinstance(test, s.Test) and test.kind is s.TestKind.DEFINE:
            yield from self._definitions(node)
            return
        built = job.built(g.Conditional, node)
        condition = built.test if isinstance(built, g.Conditional) else None
        yes, *others = node.body.options
        by_name = isinstance(test, s.Test) and bool(test.reference and isinstance(test.reference.target, str))
        if isinstance(condition, g.IsSet):
            slots = [slot for group in condition.groups for slot in self.groups.holders(group, test.span)]
            tests = [self._test(slot, by_name, self.readings.levels.get(test.span)) for slot in slots]
            yield from self._branch(tests, yes, others, fails=isinstance(built.no, g.Choice) and not others)
        elif isinstance(condition, g.InCall):
            yield from self._branch(list(self._recursion_tests(condition)), yes, others)
        elif isinstance(test, s.Group) and test.kind in s.LOOKAROUNDS and not job.source.conditions_consume:
            native = job.has("IF_LOOK")
            if test.negated and not job.read.isdisjoint(job.captured(test)):
                job.refuse("a negative condition with a group that is referred to", test.span)
            out.write("(?" if native else "(?:")
            yield self._group(test)
            yield from self._sequence(yes)
            out.write("|")
            if not native:
                yield from self._copy(self._group(test, negated=not test.negated), test)
            yield from self._rest(others)
            out.write(")")
        elif isinstance(test, s.Test) and (condition is None or not any(map(job.analysis.longest, condition.children))):
            holds = isinstance(condition, g.Look) and not condition.negated
            out.write("(?:" if holds else "(?:(?!)")
            yield from self._sequence(yes)
            out.write("|(?!)" if holds else "|")
            yield from self._rest(others)
            out.write(")")
        else:
            job.refuse("a condition that is a pattern", test.span, "write it as a lookahead")

    def _branch(self, tests: list[Later], yes: s.Sequence, others: list[s.Sequence], fails: bool = False) -> Walk[None]:
        out = self.out
        if len(tests) == 1:
            out.write(tests[0])
        elif self.job.has("IF_LOOK"):
            out.write("(?(?=", *(part for test in tests for part in (test, "|")), "(?!)", ")" * (len(tests) + 1))
        else:
            self.job.refuse("a condition on several groups", out.span)
        # Oniguruma takes a conditional with empty options for an assertion.
        out.write("(?:)" * (not yes.items and self.job.target.conditions_consume))
        yield from self._sequence(yes)
        out.write("|(?!)" if fails else "|" * bool(others))
        yield from self._rest(others)
        out.write(")")

    def _rest(self, options: list[s.Sequence]) -> Walk[None]:
        self.out.write("(?:" * (len(options) > 1))
        for index, option in enumerate(options):
            self.out.write("|" * bool(index))
            yield from self._sequence(option)
        self.out.write(")" * (len(options) > 1))

    def _recursion_tests(self, test: g.InCall) -> Iterator[Later]:
        job = self.job
        if not job.has("IF_IN_CALL") or (0 in test.groups and Allows.MISSING_CONDITIONS not in job.target.allows):
            job.refuse("this condition on being inside a call", test.span)
        for group in test.groups:
            yield lambda _, slot=self.groups.callee(group): f"(?(R{slot.number})"
        if not test.groups:
            yield lambda _: "(?(R)"

    # Calls

    def _call(self, node: s.Call) -> Walk[None]:
        job, out, call = self.job, self.out, self.job.built(g.Call, node)
        number, by_name = job.table.callee(node), isinstance(node.reference.target, str)
        atomic, only_atomic = isinstance(call, g.Call) and call.atomic, job.target.calls is Calls.ATOMIC
        if node.span in self.reentered and (number in job.analysis.recursive or job.tests_calls):
            hint = "if its first match is the only one wanted, put the call in an atomic group: (?>…)"
            job.refuse("this call: the match may have to backtrack into it, and its calls are atomic", node.span, hint)
        if node.span in self.reentered or (node.span in self.seeming_left and number not in self.expanding):
            if isinstance(call, g.Call) and call.keeps and (job.read or self.readings.levels):
                job.refuse("this call: it must be written out, and would then no longer capture", node.span)
            out.write("(?>" * atomic)
            yield from self._expand(number)
            out.write(")" * atomic)
            return
        slot = self.groups.callee(number)
        returned = call.returns if isinstance(call, g.Call) and job.has("CALL_RETURNING") else ()
        slots = [holder for group in returned for holder in self.groups.holders(group, node.span)]

        def spelled(_: str) -> str:
            text = self.groups.call(slot, by_name)
            return f"{text[:-1]}({','.join(str(holder.number) for holder in slots)}))" if slots else text

        opening = "(?>" if atomic and not only_atomic else "(?:" * (node.span in self.endless)
        out.write(opening, spelled, "|(?!)." * (node.span in self.endless), opening and ")")

    def _expand(self, number: int) -> Walk[None]:
        """Writes a group out in place of a call to it."""
        body, outer = self.job.table.first[number].body if number else self.job.regex.body, self.out.mode
        self.expanding.add(number)
        yield from self._copy(self._enclosed(f"(?{self.out.flags(body.mode)}:", body), body)
        self.expanding.remove(number)
        self.out.mode = outer
