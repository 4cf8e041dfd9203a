"""How a pattern uses its groups. A trait becomes a property of a node only where these facts let it show."""

from bisect import bisect_left
from typing import Generic, TypeVar

from nestex.grammar import syntax as s
from nestex.grammar.errors import PatternError, Span
from nestex.grammar.flavors import Flavor
from nestex.grammar.lazy import cached_property
from nestex.grammar.modes import Mode
from nestex.grammar.parsing.diagnosis import call_hint
from nestex.grammar.traits import Allows, Captures, Counters, EmptyLoops
from nestex.translator.build.groups import GroupTable

N = TypeVar("N", bound=s.Node)
_NOTED = {s.Call, s.Group, s.Backref, s.Test, s.Verb, s.Symbol}


class _Index(Generic[N]):
    """Nodes of one kind, in the order written."""

    def __init__(self, nodes: list[s.Node], kind: type[N]) -> None:
        self.nodes = [node for node in nodes if isinstance(node, kind)]
        self._starts = [node.span[0] for node in self.nodes]

    def within(self, span: Span) -> list[N]:
        return self.nodes[bisect_left(self._starts, span[0]) : bisect_left(self._starts, span[1])]


class Uses:
    def __init__(self, regex: s.Regex, flavor: Flavor, groups: GroupTable) -> None:
        self.regex, self.flavor, self.groups = regex, flavor, groups
        nodes = [node for node in regex.structure if type(node) in _NOTED]
        self._calls, self._groups = _Index(nodes, s.Call), _Index(nodes, s.Group)
        self._backrefs = _Index(nodes, s.Backref)
        self.callees = {call: groups.callee(call) for call in self._calls.nodes}
        self.called = set(self.callees.values())
        self.has_verbs = any(type(node) is s.Verb for node in nodes)
        self.has_keep = any(isinstance(node, s.Symbol) and node.kind is s.SymbolKind.KEEP for node in nodes)
        readers = [(node.reference, node) for node in nodes if isinstance(node, (s.Backref, s.Test)) and node.reference]
        self.read: dict[int, list[int]] = {}  # where each group is referred to
        for reference, node in readers:
            for group in groups.find(reference, node):
                self.read.setdefault(group, []).append(node.span[0])
        self.has_levels = any(reference.level is not None for reference, _ in readers)

    def keeps(self, call: s.Call) -> bool:
        by_spelling = self.flavor.captures is Captures.BY_SPELLING and call.spelling is s.Spelling.RUBY
        return by_spelling or self.flavor.captures is Captures.KEPT

    def clears(self, group: int) -> bool:
        return self.flavor.open_groups_are_unset and group in self.read

    def is_atomic(self, node: s.Group) -> bool:
        """Whether a capturing group is atomic because a backreference inside it reads it."""
        if not self.flavor.self_reference_is_atomic or self.groups.number[node] not in self.read:
            return False
        inside = self._backrefs.within(node.span)
        return any(self.groups.number[node] in self.groups.find(backref.reference, backref) for backref in inside)

    def has_groups(self, node: s.Node) -> bool:
        return any(group in self.groups.number for group in self._groups.within(node.span))

    @cached_property
    def has_one_alternation(self) -> bool:
        return sum(isinstance(node, s.Alternation) and len(node.options) > 1 for node in self.regex.structure) == 1

    def deepens(self, group: int) -> bool:
        return self.has_levels and group in self.called

    def known_at(self, reference: s.Reference, user: s.Node) -> tuple[int, ...]:
        """The groups that a backreference or a condition reads. Oniguruma knows only the names that it has seen."""
        found = self.groups.resolve(reference, user)
        if isinstance(reference.target, str) and self.flavor.tries_every_namesake:
            return self._earlier(found, user)
        return found

    def _earlier(self, groups: tuple[int, ...], user: s.Node) -> tuple[int, ...]:
        if earlier := tuple(group for group in groups if self.groups.first[group].span[0] < user.span[0]):
            return earlier
        message = f"in {self.flavor.name} this reference must come after its group"
        raise PatternError(message, self.regex.pattern, user.span)

    def read_by(self, node: s.Backref) -> tuple[int, ...]:
        """The groups that a backreference reads."""
        found, allows = self.known_at(node.reference, node), self.flavor.allows
        if Allows.FORWARD_REFERENCES not in allows:
            self._earlier(found, node)
        forbidden = Allows.OPEN_REFERENCES not in allows and Mode.OPEN_REFERENCES not in node.mode
        spans = (self.groups.first[group].span for group in found)
        if forbidden and all(start < node.span[0] < end for start, end in spans):
            hint = call_hint(self.flavor, str(node.reference.target))
            message = f"in {self.flavor.name} this is a backreference, which cannot stand inside its own group"
            raise PatternError(message, self.regex.pattern, node.span, f"if a call was meant: {hint}")
        return found

    def watched(self, node: s.Repeat) -> tuple[int, ...]:
        """The groups whose change keeps an empty iteration from ending this loop."""
        rule = self.flavor.empty_loops
        if rule in (EmptyLoops.OPEN_ENDED, EmptyLoops.ANY) or node.max == 1:
            return ()
        if rule is not EmptyLoops.UNLESS_CAPTURED and not self.read:
            return ()
        numbers = self.groups.number
        inside = {numbers[group] for group in self._groups.within(node.span) if group in numbers}
        if any(map(self.keeps, self._calls.within(node.span))):
            inside |= self._set_by_calls
        if rule is not EmptyLoops.UNLESS_CAPTURED:
            inside &= self.read.keys()
        if rule is EmptyLoops.UNLESS_READ_OUTSIDE:
            inside = {n for n in inside if self.read[n][0] < node.span[0] or self.read[n][-1] >= node.span[1]}
        return tuple(sorted(inside))

    @cached_property
    def _set_by_calls(self) -> set[int]:
        if 0 in self.called:
            return set(self.groups.first)
        inside = (self._groups.within(self.groups.first[group].span) for group in self.called)
        return {self.groups.number[group] for groups in inside for group in groups if group in self.groups.number}

    def surrounds_recursion(self, node: s.Repeat) -> bool:
        """Whether the repeat holds a call to a group that holds the repeat, in a flavor that then miscounts."""
        if self.flavor.counters is Counters.PER_CALL:
            return False
        callees = map(self.groups.callee, self._calls.within(node.span))
        spans = (self.groups.first[group].span if group else self.regex.body.span for group in callees)
        return any(start <= node.span[0] and node.span[1] <= end for start, end in spans)
