"""The groups of a grammar built from pieces: their numbers, and what each name stands for."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from itertools import count
from typing import Any

from nestex.grammar.errors import PatternError, Span
from nestex.translator import graph as g
from nestex.translator.graph import Expr


@dataclass(eq=False)
class Group:
    """`borrowed` groups come from another graph. `calling` holds the defaults of the calls to the group."""

    names: list[str]
    number: int | None
    body: Expr | None = None
    title: str | None = None
    is_rule: bool = False
    borrowed: bool = False
    span: Span | None = None
    calling: Mapping[str, Any] = field(default_factory=dict)


def suggestion(name: str, names: Iterable[str]) -> str:
    return next((f"did you mean {similar}?" for similar in get_close_matches(name, list(names), 1)), "")


class Numbering:
    """Groups with no number of their own take the free ones in turn. `first` has the group that a call goes to."""

    def __init__(self, groups: list[Group], table: Mapping[str, tuple[int, ...]] | None) -> None:
        taken = {group.number for group in groups}
        free = (number for number in count(1) if number not in taken)
        self.numbers = {group: next(free) if group.number is None else group.number for group in groups}
        self.first: dict[int, Group] = {}
        for group in groups:
            first = self.first.setdefault(self.numbers[group], group)
            if group.is_rule and not first.is_rule:
                self.first[self.numbers[group]] = group
        self.namesakes: dict[str, list[Group]] = {}
        for group in sorted(groups, key=self.numbers.__getitem__):
            for name in group.names:
                self.namesakes.setdefault(name, []).append(group)
        for name, namesakes in self.namesakes.items():
            namesakes.sort(key=lambda group: group.borrowed)
            if sum(group.number is None and not group.borrowed for group in namesakes) > 1:
                raise PatternError(f"two rules or groups are named {name}", hint="give each its own name")
        self.names = {name: self._numbered(namesakes) for name, namesakes in self.namesakes.items()}
        if table is not None:
            self.names = {name: tuple(numbers) for name, numbers in table.items()}
            for name, numbers in self.names.items():
                if not numbers or not all(number and number in self.first for number in numbers):
                    raise PatternError(f"the name {name} must stand for groups that exist, not for {numbers}")

    def _numbered(self, groups: list[Group]) -> tuple[int, ...]:
        return tuple(dict.fromkeys(map(self.numbers.__getitem__, groups)))

    def resolve(self, holder: Group | str | int, user: Expr) -> tuple[int, ...]:
        if isinstance(holder, Group):
            return (self.numbers[holder],)
        if isinstance(holder, int):
            if holder and holder not in self.first:
                raise PatternError(f"there is no group {holder}")
            return (holder,)
        if holder not in self.namesakes:
            hint = suggestion(holder, self.namesakes) or "list a rule in grammar() if it is only called by name"
            raise PatternError(f"there is no rule or group named {holder}", hint=hint)
        own = [group for group in self.namesakes[holder] if not group.borrowed]
        if not own and len(self.namesakes[holder]) > 1 and isinstance(user, g.Call):
            raise PatternError(f"several embedded rules are named {holder}", hint="choose one with reuse()")
        return self._numbered(own or self.namesakes[holder])

    def with_options(self, call: g.Call, options: Mapping[str, Any]) -> g.Call:
        changes = {**(self.first[call.group].calling if call.group in self.first else {}), **options}
        if "on_loop" in changes:
            changes["on_loop"] = g.OnLoop[changes["on_loop"].upper()]
        if "returns" in changes:
            changes["returns"] = tuple(sorted({n for name in changes["returns"] for n in self.resolve(name, call)}))
        return replace(call, **changes)
