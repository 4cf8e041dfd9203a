"""The groups of the translation: their names, their numbers, and how the target refers to them."""

import re
from collections import Counter
from dataclasses import dataclass

from nestex.grammar import syntax as s
from nestex.grammar.errors import Span
from nestex.grammar.modes import Mode
from nestex.grammar.traits import Numbering
from nestex.tools.translate.respell.job import Job

_LONGEST_NAME = 24  # leaves room for a suffix within every engine's limit


@dataclass(eq=False)
class Slot:
    """A capturing group of the translation. It gets its number when it is written."""

    name: str | None
    number: int = 0


WHOLE = Slot(None)


class Groups:
    """`own` has the slot of each capturing group, and `inner` the added one that calls go to instead."""

    def __init__(self, job: Job, wrapped: set[int], adds_groups: bool) -> None:
        self.job, self.table = job, job.table
        self.sharing: dict[int, list[s.Group]] = {}
        groups = sorted(self.table.number, key=lambda group: group.span)
        for group in groups:
            self.sharing.setdefault(self.table.number[group], []).append(group)
        self.keeps_resets = not (wrapped or adds_groups) and self._can_share()
        # Where a name turns off plain groups, each gets one, and so keeps its number.
        self.all_named = job.target.numbering is Numbering.NAMED_ONLY and any(group.name for group in groups)
        self._written = {group.name for group in groups}
        self._given: set[str] = set()
        self._names_of_firsts: dict[s.Group, str] = {}
        self.own = {group: Slot(self._name(group)) for group in groups}
        self.inner = {n: self.added(f"{self.own[self.table.first[n]].name}_rule") for n in sorted(wrapped)}
        self._uses = Counter(slot.name for slot in self.own.values())
        self._count = 0

    def _can_share(self) -> bool:
        """Whether the target numbers the groups of a branch reset as the source does."""
        job = self.job
        shared = {number: groups for number, groups in self.sharing.items() if len(groups) > 1}
        names = [{group.name for group in groups} for groups in shared.values()]
        if job.source.numbering is job.target.numbering is Numbering.IN_ORDER:
            return all(len(found) == 1 for found in names)
        plain = all(found == {None} for found in names) and job.called.isdisjoint(shared)
        return job.has("OPEN_BRANCH_RESET") and plain and job.source.numbering is not Numbering.NAMED_LAST

    def _name(self, group: s.Group) -> str | None:
        job, name, number = self.job, group.name, self.table.number[group]
        if name is None:
            return self._fresh(f"g{number}") if self.all_named else None
        first = self.table.first[number]
        if self.keeps_resets and first is not group:
            return self._names_of_firsts[first]
        unused = (job.called | job.read).isdisjoint(self.table.names.get(name, ()))
        may_repeat = Mode.DUPLICATE_NAMES in job.target.modes and job.target.numbering is not Numbering.BY_NAME
        valid = re.fullmatch(r"[^\W\d]\w*", name) and re.fullmatch(job.target.group_names, name)
        if not valid or (name in self._given and not (may_repeat and unused)):
            name = self._fresh(re.sub(r"^(?=\d)|\W", "_", name, flags=re.ASCII)[:_LONGEST_NAME])
            job.notes[f"the group {group.name} is named {name}"] = None
        self._given.add(name)
        self._names_of_firsts[group] = name
        return name

    def _fresh(self, wanted: str) -> str:
        name, attempt = wanted, 1
        while name in self._written or name in self._given:
            attempt += 1
            name = f"{wanted}_{attempt}"
        self._given.add(name)
        return name

    def added(self, name: str) -> Slot:
        return Slot(self._fresh(name) if self.all_named else None)

    def opening(self, slot: Slot, group: s.Group | None = None) -> str:
        """The text that opens a group. Groups must be opened in the order of the translation."""
        self._count += 1
        slot.number = self.table.number[group] if group and self.keeps_resets else self._count
        if group and slot.number != self.table.number[group]:
            self.job.notes.setdefault("groups have other numbers, so refer to them by name or count again")
        return f"(?<{slot.name}>" if slot.name else "("

    def callee(self, number: int) -> Slot:
        return self.inner.get(number) or self.own[self.table.first[number]] if number else WHOLE

    def holders(self, number: int, user: Span | None) -> list[Slot]:
        """The groups that may hold the last capture of this number, the likeliest to be the last one first."""
        groups = self.sharing[number]
        if len(groups) > 1 and not self.keeps_resets:
            repeated = (n for n in self.job.syntax if isinstance(n, s.Repeat) and n.max != 1)
            if self.job.called or any(number in self.job.captured(node) for node in repeated):
                self.job.refuse("a reference to several groups that share a number and can match repeatedly", user)
            return [self.own[group] for group in reversed(groups)]
        return [self.own[groups[0]]]

    def _key(self, slot: Slot, by_name: bool) -> str | int:
        named = slot.name and (self.all_named or (by_name and (self._uses[slot.name] <= 1 or self.keeps_resets)))
        return slot.name if named and slot.name else slot.number

    def call(self, slot: Slot, by_name: bool) -> str:
        key = self._key(slot, by_name)
        if not self.job.has("CALL_NUMBER"):
            return rf"\g<{key}>"
        return f"(?&{key})" if isinstance(key, str) else f"(?{key or 'R'})"

    def backref(self, slot: Slot, by_name: bool, level: int | None, before_digit: bool) -> str:
        key, has = self._key(slot, by_name), self.job.has
        if level is not None:
            return rf"\k<{key}{level:+}>"
        if isinstance(key, str):
            return rf"\k<{key}>" if has("REF_K") else f"(?P={key})"
        if key < 10 and not before_digit:
            return rf"\{key}"
        return rf"\g{{{key}}}" if has("REF_G_BRACED") else rf"\k<{key}>" if has("REF_K") else rf"\g<{key}>"

    def test(self, slot: Slot, by_name: bool, level: int | None = None) -> str:
        key = self._key(slot, by_name)
        if level is not None:
            return f"(?(<{key}{level:+}>)"
        return f"(?(<{key}>)" if isinstance(key, str) and self.job.has("IF_QUOTED") else f"(?({key})"
