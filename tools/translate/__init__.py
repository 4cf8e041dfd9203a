"""A pattern's text for another engine."""

import warnings

from nestex._pattern import Pattern
from nestex.grammar.errors import UnsupportedError
from nestex.grammar.flags import checked
from nestex.grammar.flavors import FLAVORS, Flavor, lookup
from nestex.tools.translate.respell.job import Job
from nestex.tools.translate.respell.writer import respell

TARGETS = ("pcre2", "pcre", "perl", "ruby", "onig", "regex")


class TranslationWarning(UserWarning):
    """The translation finds the same matches, but its groups differ in name, number or content."""

    __module__ = "nestex"


def translate(
    pattern: str | Pattern[str],
    source: str | Flavor = "pcre2",
    target: str | Flavor | None = None,
    flags: int = 0,
    *,
    depth: int | None = None,
    literal: bool = False,
) -> str:
    """The pattern for the real `target` engine, which finds the same overall matches with no flags passed.

    A compiled pattern brings its own flavor and flags. Raises `UnsupportedError` if the target cannot say it.
    """
    if target is None:
        raise TypeError(f"translate() needs a target: one of {', '.join(TARGETS)}")
    if depth is not None or literal:
        raise UnsupportedError("no target takes a depth or has a literal form")
    written_for, wanted = lookup(source), lookup(target)
    if isinstance(pattern, Pattern):
        if flags or source not in ("pcre2", pattern.flavor):
            raise ValueError("a compiled pattern brings its own flavor and flags")
        if pattern.graph.source is None or pattern._start_rule:
            raise UnsupportedError("only a whole pattern that was compiled from text can be translated")
        written_for, flags, pattern = pattern._traits, pattern.flags, pattern.pattern
    if not isinstance(pattern, str):
        raise TypeError(f"translate() takes a str pattern, not {type(pattern).__name__}")
    if not any(FLAVORS[name] is wanted for name in TARGETS):
        raise UnsupportedError(
            f"nestex does not write patterns for {wanted.name}; the targets are {', '.join(TARGETS)}"
        )
    job = Job(pattern, checked(flags), written_for, wanted)
    text = pattern if written_for is wanted and not flags else respell(job)
    for note in job.notes:
        warnings.warn(note, TranslationWarning, stacklevel=2)
    return text
