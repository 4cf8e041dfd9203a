"""The places in a pattern where a real engine's faults may give another answer than nestex does for its flavor."""

from collections.abc import Iterator
from typing import NamedTuple

from nestex.grammar import syntax as s
from nestex.grammar.errors import Span
from nestex.grammar.flavors import Flavor
from nestex.grammar.modes import Mode
from nestex.grammar.parsing.parser import parse
from nestex.grammar.traits import Faults
from nestex.translator.analysis import on_cycles, reachable
from nestex.translator.build.groups import GroupTable

_DOTTED = "İı"
_FIXES = {
    Faults.LOST_COUNTS: "write the repeat with * alone, as `x x*` for `x+`, or `(?:x|)` for `x?`",
    Faults.THEN_BY_HISTORY: "use an atomic group in place of (*THEN)",
    Faults.THEN_IN_TRIES: "use an atomic group in place of (*THEN)",
    Faults.THEN_IN_CALLS: "use an atomic group in place of (*THEN)",
    Faults.ACCEPT_IN_LOOKS: "end the lookaround without (*ACCEPT)",
    Faults.FALSE_CONDITIONS: "write the group in the condition as (?:…)",
    Faults.FAILED_LOOKS: "write the group in the lookaround as (?:…)",
    Faults.DOTTED_I: "list the letters that you mean in a class, inside (?-i:…)",
}


class Caveat(NamedTuple):
    """An engine's fault that the pattern, as it was run, may meet at `span`."""

    description: str
    span: Span
    fix: str


def caveats(pattern: str, flags: int, flavor: Flavor, *, binary: bool = False, text: str = "") -> tuple[Caveat, ...]:
    """The first place of each fault, in a pattern that the flavor takes. `text` is the subject, if there is one."""
    if not flavor.faults:
        return ()
    regex = parse(pattern, flags, flavor, binary=binary)
    sites = _Sites(regex, GroupTable(regex, flavor), any(letter in text or letter in pattern for letter in _DOTTED))
    places = ((fault, next(sites.of(fault), None)) for fault in flavor.faults)
    return tuple(Caveat(fault.description, node.span, _FIXES[fault]) for fault, node in places if node)


def _holds(outer: Span, node: s.Node) -> bool:
    return outer[0] <= node.span[0] and node.span[1] <= outer[1]


class _Sites:
    def __init__(self, regex: s.Regex, groups: GroupTable, dotted: bool) -> None:
        self.nodes, self.groups, self.dotted = list(s.descend(regex.body)), groups, dotted
        self.calls = {node: groups.callee(node) for node in self.nodes if isinstance(node, s.Call)}
        self.called = {group: (groups.first[group] if group else regex.body).span for group in self.calls.values()}

    def of(self, fault: Faults) -> Iterator[s.Node]:
        """Where the fault may show."""
        looks = [node for node in self.nodes if isinstance(node, s.Group) and node.kind in s.LOOKAROUNDS]
        match fault:
            case Faults.LOST_COUNTS:
                yield from self._counted_recursion()
            case Faults.THEN_BY_HISTORY | Faults.THEN_IN_TRIES:
                yield from self._verbs("THEN")
            case Faults.THEN_IN_CALLS:
                yield from filter(self._is_called, self._verbs("THEN"))
            case Faults.ACCEPT_IN_LOOKS:
                accepts = filter(self._is_called, self._verbs("ACCEPT"))
                yield from (verb for verb in accepts if any(_holds(look.span, verb) for look in looks))
            case Faults.FALSE_CONDITIONS:
                tests = {node.test for node in self.nodes if isinstance(node, s.Conditional)}
                yield from (look for look in looks if look.negated and look in tests and self._captures(look))
            case Faults.FAILED_LOOKS:
                yield from (look for look in looks if look.negated and self._captures(look))
            case Faults.DOTTED_I if self.dotted:
                letters = (node for node in self.nodes if isinstance(node, s.Literal | s.Range | s.Backref))
                yield from (n for n in letters if Mode.CASELESS in n.mode and Mode.FOLD_ASCII not in n.mode)

    def _verbs(self, name: str) -> list[s.Verb]:
        return [node for node in self.nodes if isinstance(node, s.Verb) and node.name == name]

    def _is_called(self, node: s.Node) -> bool:
        return any(_holds(span, node) for span in self.called.values())

    def _captures(self, node: s.Node) -> bool:
        return any(inner in self.groups.number for inner in s.descend(node))

    def _callees(self, span: Span) -> set[int]:
        return {group for call, group in self.calls.items() if _holds(span, call)}

    def _counted_recursion(self) -> Iterator[s.Repeat]:
        """The repeats that need a count, and that a call inside them can lead back to."""
        edges = {group: self._callees(span) for group, span in self.called.items()}
        recursive = on_cycles(edges)
        for node in self.nodes if recursive else ():
            if isinstance(node, s.Repeat) and node.max != 0 and (node.min, node.max) != (0, None):
                again = reachable(edges, self._callees(node.span)) & recursive
                if any(_holds(self.called[group], node) for group in again):
                    yield node
