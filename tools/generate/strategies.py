"""`nestex.strategies`: sentences whose every pick is drawn from Hypothesis, which can then shrink them."""

from collections.abc import Callable
from functools import cache
from itertools import count, islice
from random import Random
from typing import Any, AnyStr

from nestex._pattern import Pattern, compile
from nestex.grammar.errors import PatternError
from nestex.tools.generate.draft import ALL_TASTES, Pick
from nestex.tools.generate.examples import Examples
from nestex.tools.generate.sentences import ODDS, Style

try:
    from hypothesis import strategies as st
except ImportError as error:
    raise ImportError("nestex.strategies needs hypothesis: pip install hypothesis", name="hypothesis") from error


_SIZE, _DEPTH = 60, 5
_ATTEMPTS = 3
_MOST_DRAWS = 600  # in one attempt; the rest of it goes the simplest way
_SPARES = 20
_NOTHING = st.none()
_below = cache(lambda ways: st.integers(0, ways - 1))


def from_pattern(pattern: AnyStr | Pattern[AnyStr]) -> st.SearchStrategy[AnyStr]:
    """Strings that `pattern.fullmatch` accepts. They shrink towards short ones of plain characters.

    Raises `PatternError` if no such string can be found.
    """
    examples: Examples[AnyStr] = Examples(compile(pattern))
    # Falling back on these, where filtering would give up, keeps a demanding pattern from failing a health check.
    found = {examples.attempt(), *islice(examples.different(Random(0)), _SPARES)}
    spares = sorted((spare for spare in found if spare is not None), key=lambda spare: (len(spare), spare))
    if not spares:
        raise PatternError(
            "found no string that this pattern accepts as a whole",
            hint="pattern.lint() may say why; a lookaround cannot see past the ends of the string",
        )
    return _accepted(examples, st.sampled_from(spares))


@st.composite
def _accepted(draw: st.DrawFn, examples: Examples[Any], spares: st.SearchStrategy[Any]) -> Any:
    writers: list[Callable[[], None]] = []
    part = _part(writers)

    def enclose(write: Callable[[], None]) -> None:
        writers.append(write)
        draw(part)

    for _ in range(_ATTEMPTS):
        pick = _drawing(draw)
        style = Style(_SIZE, ODDS // 2 + pick(ODDS // 2), ALL_TASTES, pick(_DEPTH), enclose=enclose)
        found = examples.attempt(pick, style)
        if found is not None:
            return found
    return draw(spares)


@st.composite
def _part(draw: st.DrawFn, writers: list[Callable[[], None]]) -> None:
    """Hypothesis takes the draws made during one draw for a unit, which it can remove or move as a whole."""
    draw(_NOTHING)  # a composite has to draw something itself
    writers.pop()()


def _drawing(draw: st.DrawFn) -> Pick:
    draws = count()
    return lambda ways: draw(_below(ways)) if next(draws) < _MOST_DRAWS else 0
