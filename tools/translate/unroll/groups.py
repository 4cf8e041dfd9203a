"""The groups of the translation: their names and numbers, and how the target refers to them."""

import re

from nestex.grammar.errors import Span
from nestex.tools.translate.unroll.job import Job, read
from nestex.translator.graph import Expr


class Groups:
    """Groups must be opened in the order of the translation."""

    def __init__(self, job: Job, root: Expr) -> None:
        self.job, self.target, self.read = job, job.target, read(root)
        self.present = self.job.captured(root) & job.shown
        self.count = 0
        self.keeps_numbers = True
        self.numbers: dict[int, int] = {}  # by variable
        self.spans: dict[int, Span | None] = {}
        self.keys: dict[int, str] = {}  # of the groups that can be referred to by name only
        self.names = {group: name for name, groups in job.graph.names.items() for group in groups}
        self.given: dict[int, str] = {}  # the name that each has in the translation
        self._given: set[str] = set()
        self._extra = max(job.shown, default=0)

    def opening(self, variable: int, span: Span | None) -> str | None:
        """What opens the group, or None for a further copy that nothing needs."""
        job = self.job
        if variable in self.numbers:
            if variable in job.shown:
                job.notes["groups may hold something else: a group stands in several places"] = None
            # The groups of a branch reset are different groups of one number.
            return self.opening(job.variable(), span) if span != self.spans[variable] else None
        self.spans[variable] = span
        return self._open(variable)

    def gap(self, variable: int) -> str:
        """Groups that never match, in the place of definitions and lost groups, so that this one keeps its number."""
        if variable not in self.job.shown or variable in self.numbers or not self.keeps_numbers:
            return ""
        missing = range(1 if self.target.named_last else self.count + 1, variable)
        if not self.target.named_last and self.present.intersection(missing):
            return ""
        return self._unmatched([group for group in missing if group not in self.present and group not in self.numbers])

    def lost(self) -> str:
        """The groups that can never match, at this depth or at all, and that no gap has taken."""
        last = max(self.job.shown.difference(self.numbers), default=0)
        return self.gap(last) + self._unmatched(sorted(self.job.shown.difference(self.numbers)))

    def _unmatched(self, groups: list[int]) -> str:
        return f"(?:{''.join(self._open(group) + ')' for group in groups)}){{0}}" if groups else ""

    def _open(self, variable: int) -> str:
        job, target, shown = self.job, self.target, variable in self.job.shown
        self.count += 1
        name = self._name(self.names[variable]) if shown and variable in self.names else None
        self.given |= {variable: name} if name else {}
        if target.named_last:
            return self._open_numbered(variable, name)
        self.numbers[variable] = self.count
        if shown and self.count != variable:
            job.notes["groups have other numbers, so refer to them by name or count again"] = None
        if self.count > target.most_referable and variable in self.read:
            name = self.keys[variable] = name or self._fresh(f"g{self.count}")
        return target.named_group.format(name) if name else "("

    def _open_numbered(self, variable: int, name: str | None) -> str:
        """Where a number can be stated, the added groups come last, and the named ones fill the gaps in order."""
        if variable > max(self.job.shown, default=0):
            self._extra += 1
        self.numbers[variable] = self._extra if variable > max(self.job.shown, default=0) else variable
        if name:
            if any(other > variable for other in self.keys):
                self.job.notes["groups have other numbers, so refer to them by name or count again"] = None
            self.keys[variable] = name
            return self.target.named_group.format(name)
        in_order = self.numbers[variable] == self.count and not self.keys
        in_order = in_order and list(self.numbers.values()) == list(range(1, self.count + 1))
        return "(" if in_order else self.target.named_group.format(self.numbers[variable])

    def _name(self, wanted: str) -> str:
        if wanted not in self._given and re.fullmatch(self.target.group_names, wanted) and wanted.isidentifier():
            self._given.add(wanted)
            return wanted
        first, *rest = re.findall("[A-Za-z0-9]+", wanted) or ["g"]
        name = self._fresh("g" * first[0].isdigit() + first + "".join(word[0].upper() + word[1:] for word in rest))
        self.job.notes[f"the group {wanted} is named {name}"] = None
        return name

    def _fresh(self, wanted: str) -> str:
        name, attempt = wanted, 1
        while name in self._given or name in self.job.graph.names:
            attempt += 1
            name = f"{wanted}{attempt}"
        self._given.add(name)
        return name

    def key(self, variable: int) -> str | int:
        return self.keys.get(variable) or self.numbers[variable]

    def backref(self, variable: int, before_digit: bool) -> str:
        key = self.key(variable)
        if isinstance(key, str) and not self.target.named_last:
            return f"(?P={key})"
        text = self.target.reference.format(key)
        return f"(?:{text})" if before_digit and text[-1].isdigit() else text
