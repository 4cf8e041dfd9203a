"""What the checks ask of a matcher. The layer above supplies one."""

from collections.abc import Callable
from enum import Enum, auto
from typing import NamedTuple

from nestex.translator.graph import Graph


class Setup(NamedTuple):
    whole: bool = False  # `fullmatch`, not `search`
    optimized: bool = True
    records: bool = False

    @property
    def method(self) -> str:
        return "fullmatch" if self.whole else "search"


SEARCH, FULLMATCH = Setup(), Setup(whole=True)


class Verdict(Enum):
    MATCH = auto()
    NO_MATCH = auto()
    LOOPS = auto()
    GAVE_UP = auto()


class Outcome(NamedTuple):
    verdict: Verdict
    steps: int
    spans: tuple[int, ...] = ()
    passed: frozenset[int] = frozenset()  # the groups on the successful path, if the setup records

    @property
    def answered(self) -> bool:
        return self.verdict in (Verdict.MATCH, Verdict.NO_MATCH)


Run = Callable[[str, int], Outcome]  # of a subject, within that many steps
Compiler = Callable[[Graph, Setup], Run]
