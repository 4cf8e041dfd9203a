"""`Pattern.examples`: sentences of the grammar that the matcher has accepted."""

from collections.abc import Iterator
from operator import index
from random import Random
from typing import AnyStr, Generic

from nestex._pattern import Pattern
from nestex.tools.generate.draft import ALL_TASTES, READABLE_TASTES, Pick
from nestex.tools.generate.sentences import Sentences, Style, simplest
from nestex.tools.trial import FULLMATCH, Trial, Verdict, plain, spaced
from nestex.translator.analysis import Analysis

_MATCH_STEPS, _MATCH_STEPS_PER_CHARACTER = 20_000, 50
# The search for one more example ends after this many attempts, or this many steps.
_PATIENCE, _PATIENCE_STEPS = 400, 300_000
_EARNED = 30_000  # the most of its own steps that an example gives back, so that huge ones are few
_LETTERS, _LETTERS_AND_DIGITS = 26, 62


class Examples(Generic[AnyStr]):
    def __init__(self, pattern: Pattern[AnyStr]) -> None:
        pattern._require_start()
        graph = plain(pattern.graph)
        self._fullmatch, self._binary = Trial(graph, FULLMATCH, pattern._binary), pattern._binary
        graph = spaced(graph)
        self._start, self._sentences = graph.start, Sentences(Analysis(graph), self._binary)
        self._is_spaced = bool(pattern.graph.skip)
        self._match_steps = 0

    def attempt(self, pick: Pick = simplest, style: Style | None = None) -> AnyStr | None:
        """The sentence that these picks lead to, if `fullmatch` accepts it."""
        pieces = self._sentences.write(self._start, pick, style)
        if pieces is None:
            return None
        text = " ".join(filter(None, pieces[0].split(" "))) if self._is_spaced else pieces[0]
        outcome = self._fullmatch(text, _MATCH_STEPS + _MATCH_STEPS_PER_CHARACTER * len(text))
        self._match_steps += outcome.steps + len(text)
        if outcome.verdict is not Verdict.MATCH:
            return None
        return text.encode("latin-1") if self._binary else text  # type: ignore[return-value]

    def different(self, random: Random) -> Iterator[AnyStr]:
        """Different examples, until no new one turns up."""
        seen: set[AnyStr] = set()
        misses = steps_before = 0
        while misses < _PATIENCE and self._steps - steps_before < _PATIENCE_STEPS:
            found = self.attempt(random.randrange, _style(random, misses))
            misses += 1
            if found is not None and found not in seen:
                seen.add(found)
                misses, steps_before = 0, min(self._steps, steps_before + _EARNED)
                yield found

    @property
    def _steps(self) -> int:
        return self._sentences.steps + self._match_steps


def _style(random: Random, misses: int) -> Style:
    """Readable and of middling size; once that stops giving anything new, anything."""
    if misses < _PATIENCE // 8:
        tastes = random.choice([_LETTERS, _LETTERS, _LETTERS_AND_DIGITS, READABLE_TASTES])
        return Style(random.randint(16, 64), random.randint(8, 11), tastes, random.randint(1, 3))
    ranges = [1, 2, READABLE_TASTES] if misses < _PATIENCE // 2 else [2, READABLE_TASTES, ALL_TASTES]
    return Style(
        random.choice([1, 2, 4, 8, 30, 100]), random.randint(4, 15), random.choice(ranges), random.choice([0, 1, 4, 30])
    )


def examples(pattern: Pattern[AnyStr], n: int, seed: int) -> list[AnyStr]:
    if index(n) < 0:
        raise ValueError(f"n must be zero or more, not {n}")
    found = Examples(pattern).different(Random(seed))
    return sorted((example for _, example in zip(range(n), found, strict=False)), key=len)
