"""Runs one pattern in every flavor, and says where they part and why."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, fields, replace
from enum import Enum
from math import inf
from time import monotonic
from types import MappingProxyType
from typing import Any, AnyStr, Generic, NamedTuple, TypeAlias

from nestex._match import Match
from nestex._pattern import compile
from nestex._subject import Text, check_limits
from nestex.grammar.described import DescribedFlag
from nestex.grammar.display import Displayed
from nestex.grammar.errors import Error, LimitError, PatternError
from nestex.grammar.excerpt import as_str, printable
from nestex.grammar.flavors import FLAVORS, Flavor, lookup
from nestex.grammar.lazy import cached_property
from nestex.grammar.modes import Mode
from nestex.grammar.traits import Allows, Faults, Names
from nestex.tools.compare.caveats import Caveat, caveats
from nestex.tools.compare.spelling import in_spelling_of

Answer: TypeAlias = Match[Any] | Error | None

_TRAITS = [field for field in fields(Flavor) if field.name not in ("name", "engine")]
_MOST_SHOWN = 60
_BIT_SENTENCES: Mapping[type[DescribedFlag], tuple[str, str]] = {  # for a flavor without the bit, and with it
    Allows: ("it does not accept {}", "it accepts {}"),
    Names: ("\\p does not take {}", "\\p takes {}"),
    Faults: ("it is not so that {}", "{}"),
    Mode: ("{} is off by default", "{} is on by default"),
}


class Difference(NamedTuple):
    """A `trait` (a field of a flavor's record) by which some `flavors` come to their own answer."""

    trait: str
    description: str
    flavors: tuple[str, ...]


class Agreement(NamedTuple):
    """Flavors that give one `answer`, and what sets them apart from the first flavor compared."""

    flavors: tuple[str, ...]
    answer: Answer
    differences: tuple[Difference, ...]


@dataclass
class _Search(Generic[AnyStr]):
    """Differences are sought when they are asked for, so only the time `spent` in here counts towards the total."""

    pattern: AnyStr
    text: Text
    flags: int
    timeout: float | None
    max_steps: int | None
    total_timeout: float
    spent: float = 0.0

    def spelled(self, flavor: Flavor) -> AnyStr:
        if isinstance(self.pattern, str):
            return in_spelling_of(flavor, self.pattern, self.flags)
        return in_spelling_of(flavor, self.pattern.decode("latin-1"), self.flags, binary=True).encode("latin-1")

    def answer(self, flavor: Flavor) -> tuple[AnyStr, Answer]:
        """The pattern as it was run, and what came of it."""
        began, spelled = monotonic(), self.pattern
        deadline = began + self.total_timeout - self.spent
        try:
            if began < deadline:
                spelled = self.spelled(flavor)
                compiled = compile(spelled, self.flags, flavor=flavor)
                timeout = min(inf if self.timeout is None else self.timeout, max(0, deadline - monotonic()))
                found = compiled.search(
                    self.text, timeout=None if timeout == inf else timeout, max_steps=self.max_steps
                )
                if found:  # its tree takes another run, which is no part of the comparison
                    found._how = found._how._replace(timeout=self.timeout)
                return spelled, found
        except Error as error:
            if not isinstance(error, LimitError) or monotonic() < deadline:
                return spelled, error
        finally:
            self.spent += monotonic() - began
        seconds = f"{self.total_timeout:g} second{'s' * (self.total_timeout != 1)}"
        return spelled, LimitError(f"the comparison took more than {seconds} in all", hint="raise total_timeout")

    def caveats(self, flavor: Flavor, spelled: AnyStr) -> tuple[Caveat, ...]:
        text = self.text if isinstance(self.text, str) else ""
        return caveats(as_str(spelled), self.flags, flavor, binary=isinstance(spelled, bytes), text=text)

    def outcome(self, base: Flavor, changes: Mapping[str, Any]) -> object:
        answer = self.answer(replace(base, **changes))[1]
        if isinstance(answer, Error) and self.ran_out(answer):
            raise answer
        return _outcome(answer)

    def ran_out(self, answer: Answer) -> bool:
        return isinstance(answer, LimitError) and self.spent >= self.total_timeout


class Comparison(Mapping[str, Answer], Displayed, Generic[AnyStr]):
    """Each flavor's `Match`, None or error. `respellings` has the pattern as run, where that differs."""

    _view = "comparison_html"

    def __init__(self, search: _Search[AnyStr], flavors: Mapping[str, Flavor]) -> None:
        self._search: _Search[AnyStr] = search
        self._flavors = flavors
        runs = {name: search.answer(flavor) for name, flavor in flavors.items()}
        self._answers = {name: answer for name, (_, answer) in runs.items()}
        self._unexplained: list[str] = []
        changed = {name: pattern for name, (pattern, _) in runs.items() if pattern != search.pattern}
        self.respellings: Mapping[str, AnyStr] = MappingProxyType(changed)

    def __getitem__(self, flavor: str) -> Answer:
        """The answer of a flavor, by the name that it was asked for under or by any other that it has."""
        for name, record in self._flavors.items():
            if name == flavor or (flavor not in self._flavors and _is_name_of(record, flavor)):
                return self._answers[name]
        raise KeyError(flavor)

    def __iter__(self) -> Iterator[str]:
        return iter(self._answers)

    def __len__(self) -> int:
        return len(self._answers)

    @cached_property
    def agreements(self) -> tuple[Agreement, ...]:
        """The flavors grouped by answer, in the order compared."""
        camps = _grouped({name: _outcome(answer) for name, answer in self._answers.items()})
        return tuple(
            Agreement(names, self._answers[names[0]], self._differences(names) if rank else ())
            for rank, names in enumerate(camps.values())
        )

    @cached_property
    def caveats(self) -> Mapping[str, tuple[Caveat, ...]]:
        """The flavors whose real engine may answer otherwise, each with the faults that the pattern may meet."""
        found = {
            name: self._search.caveats(flavor, self.respellings.get(name, self._search.pattern))
            for name, flavor in self._flavors.items()
            if not (isinstance(self._answers[name], PatternError) or self._search.ran_out(self._answers[name]))
        }
        return MappingProxyType({name: some for name, some in found.items() if some})

    @property
    def warnings(self) -> list[str]:
        """`caveats` as sentences, one for each fault; and one for any `differences` that the time cut short."""
        names: dict[str, list[str]] = {}
        for name, some in self.caveats.items():
            for caveat in some:
                names.setdefault(caveat.description, []).append(name)
        found = [f"the real engine's answer may differ in {', '.join(some)}: {why}" for why, some in names.items()]
        if self._unexplained:
            found.append(f"the total time ran out before the reason was found for {', '.join(self._unexplained)}")
        return found

    def _differences(self, names: tuple[str, ...]) -> tuple[Difference, ...]:
        first = next(iter(self._flavors))
        if any(isinstance(self._answers[name], LimitError) for name in (first, names[0])):
            return ()  # a limit is no answer of the flavor's, and would be slow to meet again
        found: dict[tuple[str, str], list[str]] = {}
        for name in names:
            try:
                for trait in self._deciding(self._flavors[first], self._flavors[name], _outcome(self._answers[name])):
                    found.setdefault((trait, self._describe(trait, self._flavors[first], name)), []).append(name)
            except LimitError:
                self._unexplained.append(name)
        return tuple(Difference(trait, text, tuple(flavors)) for (trait, text), flavors in found.items())

    def _deciding(self, base: Flavor, other: Flavor, outcome: object) -> list[str]:
        """The fewest of `other`'s traits that bring `base` to its outcome, found by trying them."""

        def suffice(traits: list[str]) -> bool:
            return self._search.outcome(base, {trait: getattr(other, trait) for trait in traits}) == outcome

        needed = [trait.name for trait in _TRAITS if getattr(base, trait.name) != getattr(other, trait.name)]
        if alone := next(([trait] for trait in needed if suffice([trait])), None):
            return alone
        for trait in needed[::-1]:
            if suffice(rest := [kept for kept in needed if kept != trait]):
                needed = rest
        return needed

    def _describe(self, trait: str, base: Flavor, name: str) -> str:
        value, before = getattr(self._flavors[name], trait), getattr(base, trait)
        if isinstance(value, Enum) and not isinstance(value, DescribedFlag):
            return str(value.value)
        meaning: str = next(field.metadata["meaning"] for field in _TRAITS if field.name == trait)
        for bit in value ^ before if isinstance(value, DescribedFlag) else ():
            if self._search.outcome(base, {trait: before ^ bit}) == _outcome(self._answers[name]):
                return _BIT_SENTENCES[type(bit)][bit in value].format(bit.description)
        return f"it is not so that {meaning}" if value is False else meaning

    def __str__(self) -> str:
        lines = []
        for flavors, answer, differences in self.agreements:
            lines.append(", ".join(flavors))
            if isinstance(answer, Error):
                messages = _grouped({name: _message(self._answers[name], self._flavors[name]) for name in flavors})
                lines += (f"    {type(answer).__name__}{_among(some, flavors)}: {m}" for m, some in messages.items())
            else:
                lines += (f"    {line}" for line in _match_lines(answer))
            lines += (f"    why{_among(some, flavors)}: {text} ({trait})" for trait, text, some in differences)
        lines += self.warnings
        if len(self.agreements) == 1 and not self.caveats and not isinstance(self.agreements[0].answer, LimitError):
            lines.append("All agree.")
        for pattern, names in _grouped(self.respellings).items():
            lines.append(f"respelled for {', '.join(names)}: {_shortened(as_str(pattern), 3 * _MOST_SHOWN)}")
        return "\n".join(map(printable, lines))

    __repr__ = __str__


def compare(
    pattern: AnyStr,
    text: Text,
    flavors: Iterable[str | Flavor] | str | None = None,
    *,
    flags: int = 0,
    timeout: float | None = None,
    max_steps: int | None = None,
    total_timeout: float | None = None,
) -> Comparison[AnyStr]:
    """Search the text in each flavor, or in all.

    `timeout` and `max_steps` apply to each search. `total_timeout` covers them all, even those that find differences.
    Calls, DEFINE and group names are respelled for a flavor that writes them otherwise, so that meanings are compared.
    """
    if not isinstance(pattern, str | bytes):
        raise TypeError(f"compare needs a pattern's text, as str or bytes, not {type(pattern).__name__}")
    check_limits(timeout, max_steps)
    check_limits(total_timeout, None)
    asked = FLAVORS if flavors is None else [flavors] if isinstance(flavors, str | Flavor) else flavors
    records: dict[str, Flavor] = {}
    for flavor in asked:
        name, record = flavor.name if isinstance(flavor, Flavor) else flavor, lookup(flavor)
        if records.setdefault(name, record) != record:
            raise ValueError(f"two different flavors are named {name!r}: give each its own name")
    if not records:
        raise ValueError("there are no flavors to compare")
    total = inf if total_timeout is None else total_timeout
    return Comparison(_Search(pattern, text, flags, timeout, max_steps, total), records)


def _is_name_of(flavor: Flavor, name: str) -> bool:
    try:
        return lookup(name) is flavor
    except (ValueError, TypeError):
        return False


def _outcome(answer: Answer) -> object:
    return answer.regs if isinstance(answer, Match) else type(answer)


def _grouped(values: Mapping[str, Any]) -> dict[Any, tuple[str, ...]]:
    return {value: tuple(name for name in values if values[name] == value) for value in values.values()}


def _message(answer: Answer, flavor: Flavor) -> str:
    """The error's message without the flavor's name, so that flavors with one complaint share a line."""
    message = answer.message if isinstance(answer, Error) else ""
    return message.replace(f"in {flavor.name}", "here", 1).replace(f"{flavor.name} ", "the flavor ", 1)


def _among(some: tuple[str, ...], flavors: tuple[str, ...]) -> str:
    return "" if some == flavors else f" in {', '.join(some)}"


def _shortened(text: str, most: int = _MOST_SHOWN) -> str:
    return text if len(text) <= most else f"{text[:most]}…"


def _match_lines(match: Match[Any] | None) -> Iterator[str]:
    if match is None:
        yield "no match"
        return
    names = {number: name for name, number in match.re.groupindex.items()}
    for number, (start, end) in enumerate(match.regs):
        title = f"group {names.get(number, number)}" if number else "match"
        yield f"{title}: unset" if start < 0 else f"{title}: {_shortened(repr(match[number]))} at {start}..{end}"
