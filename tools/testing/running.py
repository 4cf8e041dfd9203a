"""Running a grammar's cases, and the report."""

import os
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from textwrap import indent
from typing import Any

from nestex._files.encodings import DecodeError, known_codec
from nestex._files.loading import load, spells_crlf
from nestex._files.reading import Reader
from nestex._pattern import Pattern
from nestex._tree.node import clipped
from nestex.grammar.errors import MatchError, ParseError, PatternError
from nestex.grammar.excerpt import printable
from nestex.tools.testing.cases import Case, SuiteError, beside, read_cases, unknown
from nestex.tools.testing.coverage import Coverage, Part
from nestex.tools.testing.outlines import difference

File = str | os.PathLike[str]

_TREE_LINES = 40  # of a tree that is not the one expected


@dataclass(repr=False)
class Report:
    """`failures` has a message for each case that failed, and `errors` for each that got no answer.

    `missed` lists those of the grammar's `parts` that no valid example reaches. `unmeasured` has a message for each
    example whose path could not be recorded within the limits. It prints as the command's output.
    """

    grammar: str
    passed: int = 0
    failures: list[str] = field(default_factory=list)
    errors: list[str] = field(default_factory=list)
    parts: int = 0
    missed: list[Part] = field(default_factory=list)
    unmeasured: list[str] = field(default_factory=list)

    @property
    def coverage(self) -> float:
        """As a percentage."""
        return 100 * (self.parts - len(self.missed)) / self.parts if self.parts else 100.0

    def __bool__(self) -> bool:
        return not (self.failures or self.errors)

    def __repr__(self) -> str:
        return "\n".join([*self._gaps(), *self.unmeasured, *self.failures, *self.errors, self._summary()])

    def _gaps(self) -> list[str]:
        places = (f":{part.line}:{part.column}" if part.line else "" for part in self.missed)
        lines = zip(places, self.missed, strict=True)
        return [printable(f"{self.grammar}{place}: no valid example reaches {part}") for place, part in lines]

    def _summary(self, least: float = 0) -> str:
        counts = {"failed": len(self.failures), "without an answer": len(self.errors)}
        cases = ", ".join([f"{self.passed:,} passed", *(f"{count:,} {how}" for how, count in counts.items() if count)])
        rounded_down = int(self.coverage * 10 + 1e-9) / 10
        reached = f"{rounded_down:g}% ({self.parts - len(self.missed):,} of {self.parts:,} rules and options)"
        short = f", which is under the {least:g}% required" * (self.coverage < least)
        return f"{printable(self.grammar)}: {cases}; coverage {reached}{short}"


def run(
    grammar: File | Pattern[Any],
    tests: File | None = None,
    *,
    encoding: str | None = None,
    exact: bool = False,
    timeout: float | None = None,
    max_steps: int | None = None,
) -> Report:
    """Run the test file beside a grammar file, or the one at `tests`. `encoding` and `exact` are for its data files."""
    if not isinstance(grammar, Pattern):
        pattern, name, tests = load(grammar), os.fspath(grammar), tests or beside(Path(grammar))
    elif tests is None:
        raise TypeError("a compiled pattern has no file beside it: give the path of its tests too")
    else:
        pattern, name = grammar, "<pattern>"
    keeps_crlf = pattern.flavor == "abnf" and spells_crlf(pattern.graph.source or "")
    reader = Reader(known_codec(encoding), exact, keeps_crlf=keeps_crlf)
    return run_file(pattern, name, Path(tests), reader, timeout, max_steps)


def check(grammar: File | Pattern[Any], tests: File | None = None, *, min_coverage: float = 0, **options: Any) -> None:
    """As `run`, but raise `AssertionError` with the report unless every case passes and the coverage is enough."""
    __tracebackhide__ = True  # pytest then shows the caller's line
    if not 0 <= min_coverage <= 100:
        raise ValueError(f"min_coverage is a percentage from 0 to 100, not {min_coverage}")
    report = run(grammar, tests, **options)
    if not report or report.coverage < min_coverage:
        raise AssertionError("\n".join([report._summary(min_coverage), *repr(report).split("\n")[:-1]]))


def run_file(
    pattern: Pattern[Any], name: str, path: Path, reader: Reader, timeout: float | None, max_steps: int | None
) -> Report:
    cases, limits = read_cases(path), dict[str, Any](timeout=timeout, max_steps=max_steps)
    starts = {case.rule: _start(pattern, case.rule, path) for case in cases}
    report, coverage = Report(name), Coverage(pattern)
    for case in cases:
        start = starts[case.rule]
        shown = case.text if case.is_file else clipped(case.text, 0, len(case.text))
        title = printable(f"{path}: {case.title}: {shown}")
        try:
            text = _subject(start, case, reader, limits)
            wrong = fault(start, case, text, **limits)
        except (MatchError, DecodeError, OSError, UnicodeEncodeError) as error:
            report.errors.append(f"{title}: no answer: {getattr(error, 'strerror', None) or error}")
            continue
        report.failures += [f"{title}: {wrong}"] if wrong else []
        report.passed += not wrong
        try:
            if case.valid and (not wrong or start.fullmatch(text, **limits)):
                coverage.add(start._start_rule, text, **limits)
        except MatchError as error:
            report.unmeasured.append(f"{title}: left out of the coverage: {error.message}")
    report.parts, report.missed = len(coverage.parts), coverage.missed()
    return report


def fault(pattern: Pattern[Any], case: Case, text: str | bytes, **limits: Any) -> str:
    """What is wrong, if the case fails. Further lines are indented."""
    if not (case.valid or case.line or case.column):
        return "should not match, but does" if pattern.fullmatch(text, **limits) else ""
    try:
        root = pattern.parse(text, **limits) if case.tree else pattern.validate(text, **limits)  # type: ignore[func-returns-value]
    except ParseError as error:
        place = case.line or error.line, case.column or error.column
        if not case.valid and place == (error.line, error.column):
            return ""
        wanted = "should match" if case.valid else "should fail at line {}, column {}".format(*place)
        return f"{wanted}, but fails at {error}".replace("\n", "\n  ")
    if case.tree and root and (differs := difference(case.tree, root)):
        lines = root.pretty().split("\n")
        shown = "\n".join([*islice(lines, _TREE_LINES), *["…"] * (len(lines) > _TREE_LINES)])
        return f"{printable(differs)}\n{indent(shown, '    ')}"
    return "" if case.valid else "should not match, but does"


def _start(pattern: Pattern[Any], rule: str, path: Path) -> Pattern[Any]:
    try:
        start = pattern.rule(int(rule) if rule.isdecimal() else rule) if rule else pattern
        start._require_start()
    except LookupError:
        raise SuiteError(path, f"[{rule}] is the table of an {unknown('rule', rule, pattern.rules)}") from None
    except PatternError as error:
        if rule:
            raise
        raise SuiteError(path, f"{error.message}, and put the cases in its table") from None
    return start


def _subject(pattern: Pattern[Any], case: Case, reader: Reader, limits: dict[str, Any]) -> str | bytes:
    """As for `nestex check`, a grammar need not match the line feed that ends a file."""
    if pattern._binary:
        return Path(case.text).read_bytes() if case.is_file else case.text.encode("latin-1")
    if not case.is_file:
        return case.text
    text = reader.read(case.text).text
    if text.endswith("\n") and not reader.exact and not pattern.fullmatch(text, **limits):
        return text[:-1] if pattern.fullmatch(text[:-1], **limits) else text
    return text
