"""Numbers the groups of a syntax tree, and finds the groups that each reference means."""

import re
from itertools import count

from nestex.grammar import syntax as s
from nestex.grammar.errors import NESTEX_FLAVOR, PatternError
from nestex.grammar.flavors import Flavor
from nestex.grammar.lazy import cached_property
from nestex.grammar.modes import Mode
from nestex.grammar.parsing.diagnosis import spell_opening
from nestex.grammar.traits import Allows, Numbering

_REFERRING = (s.Backref, s.Call, s.Test)


class _Reset:
    """An open branch reset. `reached` has the last number used before each of its options so far."""

    def __init__(self, options: frozenset[s.Node], end: int, reached: list[int]) -> None:
        self.options, self.end, self.reached = options, end, reached


class GroupTable:
    """`number` has each group that captures, `first` the first group of each number, and `count` how many there are."""

    def __init__(self, regex: s.Regex, flavor: Flavor) -> None:
        self.regex, self.pattern, self.flavor = regex, regex.pattern, flavor
        self.number: dict[s.Group, int] = {}
        self.first: dict[int, s.Group] = {}
        self.names: dict[str, tuple[int, ...]] = {}
        self.any_case: dict[str, tuple[int, ...]] = {}  # the names of imported ABNF, in lower case
        self._opened_before: dict[s.Node, int] = {}
        self._written_as: dict[int, int] | None = None
        self._numbers_of: dict[str, dict[int, None]] = {}
        self._name_of: dict[int, str] = {}
        groups = [node for node in regex.structure if isinstance(node, s.Group) and _captures(node)]
        self.named_only = flavor.numbering is Numbering.NAMED_ONLY and any(group.name for group in groups)
        if flavor.numbering is Numbering.NAMED_LAST:
            self._number_named_last(groups)
        else:
            self._number(regex.structure)
        self.names |= {name: tuple(numbers) for name, numbers in self._numbers_of.items()}
        self.count = max(self.first, default=0)

    def _number(self, nodes: list[s.Node]) -> None:
        """Numbers the groups in the order written. Each option of a branch reset starts from the same number."""
        opened = 0
        resets: list[_Reset] = []
        for node in nodes:
            while resets and resets[-1].end <= node.span[0]:
                opened = max(opened, *resets.pop().reached)
            if resets and node in resets[-1].options:
                resets[-1].reached.append(opened)
                opened = resets[-1].reached[0]
            elif isinstance(node, _REFERRING):
                self._opened_before[node] = opened
            elif not isinstance(node, s.Group):
                continue
            elif node.kind is s.GroupKind.BRANCH_RESET:
                resets.append(_Reset(frozenset(node.body.options), node.span[1], []))
            elif _captures(node) and (node.name or not self.named_only):
                if self.flavor.numbering is Numbering.BY_NAME and node.name in self._numbers_of:
                    number = next(iter(self._numbers_of[node.name]))
                else:
                    number = opened = opened + 1
                    while self.flavor.numbering is Numbering.BY_NAME and node.name and number in self._name_of:
                        number = opened = opened + 1
                self._add(node, number)

    def _number_named_last(self, groups: list[s.Group]) -> None:
        """A name may be a number, which leaves gaps; they are closed here, and such a group keeps it as a name."""
        plain = count(1)
        written = {group: int(group.name or next(plain)) for group in groups if (group.name or "0").isdecimal()}
        taken = set(written.values())
        free = (number for number in plain if number not in taken)
        names = dict.fromkeys(group.name for group in groups if group not in written)
        by_name = dict(zip(names, free, strict=False))
        self._written_as = {number: rank for rank, number in enumerate(sorted({*taken, *by_name.values()}), 1)}
        for group in groups:
            self._add(group, self._written_as[written.get(group) or by_name[group.name]])

    def _add(self, group: s.Group, number: int) -> None:
        self.number[group] = number
        self.first.setdefault(number, group)
        if group.name is None or group.name == str(number):
            return
        numbers = self._numbers_of.setdefault(group.name, {})
        if numbers and number not in numbers and Mode.DUPLICATE_NAMES not in group.mode:
            message = f"there is already a group named {group.name}"
            raise PatternError(message, self.pattern, group.opening, "the flag (?J) allows that")
        other = self._name_of.setdefault(number, group.name)
        if other != group.name and Mode.DUPLICATE_NAMES not in self.flavor.modes:
            raise PatternError(f"group {number} is already named {other}", self.pattern, group.opening)
        numbers[number] = None

    def find(self, reference: s.Reference, user: s.Node) -> tuple[int, ...]:
        """The groups that a reference in the node `user` means; none if there is no such group."""
        target = reference.target
        if isinstance(target, str):
            return self.names.get(target) or self.any_case.get(target.lower(), ())
        if self.named_only and (target != 0 or Allows.GROUP_ZERO_WITH_NAMES not in self.flavor.allows):
            message = f"in {self.flavor.name}, a pattern that names groups cannot refer to one by number"
            raise PatternError(message, self.pattern, user.span, "use the group's name")
        if reference.relative:
            target += self._opened_before.get(user, 0) + (target < 0)
        elif target == 0:
            return (0,) if isinstance(user, s.Call) else ()
        if self._written_as is not None:
            target = self._written_as.get(target, 0)
        return (target,) if target in self.first else ()

    def resolve(self, reference: s.Reference, user: s.Node) -> tuple[int, ...]:
        """As `find`, but there must be such a group."""
        if found := self.find(reference, user):
            return found
        if isinstance(reference.target, int):
            what = f"{reference.target:+} from here" if reference.relative else reference.target
            hint = f"the pattern has {self.count} capturing group{'s' * (self.count != 1)}"
            raise PatternError(f"there is no group {what}", self.pattern, user.span, hint)
        from difflib import get_close_matches

        from nestex.grammar.parsing.nesting import hidden_definition

        classes = [node.span for node in self.regex.structure if isinstance(node, s.CharClass)]
        if hidden := hidden_definition(self.pattern, reference.target, classes, self.regex.trivia):
            raise hidden
        similar = get_close_matches(reference.target[:100], [name for name in self.names if len(name) < 100], 1)
        hint = f"did you mean {similar[0]}?" if similar else ""
        if reference.target == "TOKENS" and isinstance(user, s.Test):
            hint = f"(?(TOKENS)…) is syntax of {NESTEX_FLAVOR}"
        if reference.target == "DEFINE" and isinstance(user, s.Test):
            hint = f"{self.flavor.name} has no DEFINE: declare a group as {spell_opening(self.flavor, 'name')}…){{0}}"
        raise PatternError(f"there is no group named {reference.target}", self.pattern, user.span, hint)

    def callee(self, call: s.Call) -> int:
        """The group that a call goes to: of several with one name, the first."""
        found = self.resolve(call.reference, call)
        shared = self.flavor.numbering is Numbering.BY_NAME and found[0] in self._shared_numbers
        if (len(found) > 1 or shared) and Allows.AMBIGUOUS_CALLS not in self.flavor.allows:
            message = f"the call is ambiguous: several groups are called {call.reference.target}"
            raise PatternError(message, self.pattern, call.span, "give each its own name")
        return found[0]

    @cached_property
    def _shared_numbers(self) -> set[int]:
        return {number for group, number in self.number.items() if self.first[number] is not group}

    def in_call(self, test: s.Test) -> tuple[int, ...] | None:
        """For `(?(R)` and `(?(R1)`, where no group has that name: the groups that they ask about."""
        assert test.reference
        found = re.fullmatch(r"R([0-9]{0,9})", str(test.reference.target))
        if not found or "IF_IN_CALL" not in self.flavor.terminals:
            return None
        if "IF_NAME" in self.flavor.terminals and found[0] in self.names:
            return None
        if not (number := int(found[1] or 0)):
            return (0,) if found[1] and Allows.MISSING_CONDITIONS in self.flavor.allows else ()
        if Allows.MISSING_CONDITIONS in self.flavor.allows:
            return (number,)
        return self.resolve(s.Reference(test.reference.span, test.mode, number), test)


def _captures(group: s.Group) -> bool:
    return group.kind is s.GroupKind.CAPTURE and not (group.popped and group.name is None)
