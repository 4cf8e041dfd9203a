"""Writes the shape of a pattern for the target: its options, flags, groups and repeats."""

from abc import ABC, abstractmethod
from itertools import groupby

from nestex.grammar import limits
from nestex.grammar import syntax as s
from nestex.grammar.errors import PatternLimitError
from nestex.grammar.modes import Mode
from nestex.grammar.traits import Allows, LeftRecursion, Lookbehind
from nestex.grammar.walk import Walk
from nestex.tools.translate.respell.captures import Readings
from nestex.tools.translate.respell.groups import Groups, Slot
from nestex.tools.translate.respell.job import Job
from nestex.tools.translate.respell.leaves import Leaves, quantifier
from nestex.tools.translate.respell.lookbehinds import Splitter
from nestex.tools.translate.respell.loops import Form, loop_forms
from nestex.tools.translate.respell.output import Later, Output
from nestex.translator import graph as g


def _may_be_assertion(root: s.Node) -> bool:
    pending = [root]
    while pending:
        node = pending.pop()
        if isinstance(node, s.Group) and node.kind not in s.LOOKAROUNDS:
            pending += (option.items[0] for option in node.body.options if len(option.items) == 1)
        elif isinstance(node, s.Group | s.Anchor | s.Verb) or getattr(node, "kind", None) is s.SymbolKind.KEEP:
            return True
    return False


class Structure(ABC):
    def __init__(self, job: Job) -> None:
        self.job, self.out, self.leaves = job, Output(job), Leaves(job)
        self.readings, self.forms = Readings(job), loop_forms(job)
        self.groups = Groups(job, self.readings.wrapped, Form.CHECKED in self.forms.values())
        self.copying = 0  # how many copies enclose this place: in one, groups do not capture and comments are left out
        self.behind, self.splitter = False, Splitter(job)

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
        for (kind, mode), members in groupby(option.items, lambda item: (self._run_kind(item), item.mode)):
            items = list(members)
            self._layout(items[0].span[0])
            if letters := out.flags(mode):
                stands_bare = (leads or ends) and not scopes
                out.write(f"(?{letters}{')' if stands_bare else ':'}")
                lasting, scopes = (out.mode, 0) if stands_bare else (lasting, scopes + 1)
            if kind == "declarations":
                yield from self._define([item.children[0] for item in items], items[-1].span[1])
            elif kind == "other":
                for item in items:
                    self._layout(item.span[0])
                    yield self._node(item, alone=leads and ends and item is option.items[0])
            elif kind == "literals":
                self._literals([item for item in items if isinstance(item, s.Literal)])
            leads = leads and kind == "flags"
        self._layout(option.span[1])
        out.write(")" * scopes)
        out.mode = lasting

    def _run_kind(self, item: s.Node) -> str:
        if isinstance(item, s.Literal):
            return "literals"
        declares = isinstance(item, s.Repeat) and item.min == item.max == 0 and self._declares(item.body)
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
            case s.Conditional() | s.Call() | s.Backref():
                yield from self._referring(node)
            case s.Verb():
                named = f":{node.argument}" if node.argument and node.name not in ("ACCEPT", "COMMIT") else ""
                out.write("(?!)" if node.name == "FAIL" else f"(*{node.name}{named})")
            case _:
                out.write(self.leaves.atom(node, out.mode, self.behind))
                if not self.copying:
                    out.skip_to(node.span[1])

    @abstractmethod
    def _referring(self, node: s.Conditional | s.Call | s.Backref) -> Walk[None]:
        """Writes a node that speaks of groups elsewhere."""

    def _reference(self, slot: Slot, by_name: bool, level: int | None) -> Later:
        return lambda following: self.groups.backref(slot, by_name, level, following.isdigit())

    def _enclosed(self, opening: str, body: s.Alternation, closing: str = ")", bare: bool = True) -> Walk[None]:
        outer = self.out.mode
        self.out.write(opening)
        yield from self._options(body, bare)
        self.out.write(closing)
        self.out.mode = outer

    def _copy(self, walk: Walk[None], node: s.Node) -> Walk[None]:
        if self.job.has_levels or not self.job.read.isdisjoint(self.job.captured(node)):
            self.job.refuse("this without a second copy of a group that is referred to", node.span)
        self.copying += 1
        yield walk
        self.copying -= 1

    # Groups

    def _group(self, node: s.Group, alone: bool = False, negated: bool | None = None) -> Walk[None]:
        job, out, kinds = self.job, self.out, s.GroupKind
        outer, behind = out.mode, self.behind
        opening, closing = "(?:", ")"
        original, split = self.splitter.originals.get(node, node), None
        # Where a split lookbehind has a group in several options, only the first captures.
        if original in self.groups.own and not (self.copying or self.groups.own[original].number):
            opening = self.groups.opening(self.groups.own[original], original)
            number = job.table.number[original]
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
            if self.behind and job.target.lookbehind is Lookbehind.FIXED_OPTIONS:
                split = yield self.splitter.split(node)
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
        yield from self._enclosed(opening, split or node.body, closing, bare=not split)
        out.mode, self.behind = outer, behind

    def _define(self, nodes: list[s.Node], end: int) -> Walk[None]:
        self.out.write("(?(DEFINE)")
        for node in nodes:
            self._layout(node.span[0])
            yield self._node(node)
        self._layout(end)
        self.out.write(")")

    def _is_exposed(self, node: s.Node) -> bool:
        """Whether the target would take a definition's calls for left recursion of a group around it.

        Onigmo looks inside `{0}`, so something that consumes must come first there.
        """
        job = self.job
        if job.target.left_recursion is not LeftRecursion.REFUSED or job.source is job.target:
            return False
        around = (job.table.first[number].span if number else job.regex.body.span for number in job.called)
        calls = any(isinstance(part, s.Call) for part in s.descend(node))
        return calls and any(start <= node.span[0] and node.span[1] <= end for start, end in around)

    def _definitions(self, node: s.Conditional) -> Walk[None]:
        (option,) = node.body.options
        if self.job.has("IF_DEFINE"):
            self.out.write("(?(DEFINE)")
            yield from self._sequence(option)
            self.out.write(")")
        elif self._is_exposed(node):
            yield from self._enclosed("(?:.", node.body, "){0}")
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
        if high == 0 and self._is_exposed(node):
            out.write("(?:.")
            yield self._node(node.body)
            out.write("){0}")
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
