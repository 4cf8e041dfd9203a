"""The playground's work: compile what was typed, and say for each example whether it does what it should."""

from collections.abc import Sequence
from typing import Any

from nestex._pattern import Pattern, compile
from nestex.explore import markup
from nestex.explore.colours import colours, colours_of_text
from nestex.explore.debugger import METHODS, check_method
from nestex.explore.error_view import error_details, error_marks
from nestex.explore.lines import Lines
from nestex.explore.markup import Mark, badge, counted, dim, text
from nestex.explore.report_view import folded_finding
from nestex.explore.trace_view import debugger_data
from nestex.explore.tree_view import match_details
from nestex.grammar.errors import Error, MatchError, ParseError, PatternError
from nestex.grammar.excerpt import shortened
from nestex.grammar.flavors import FLAVORS, Flavor, lookup

Example = tuple[str, bool]  # a subject, and whether it should match

_LISTED = 100  # examples in the static summary
_FINDINGS = 10
_TRACING = 5.0  # seconds for a trace, at least: it is slower than the match that it shows
_TONES = {"pass": "nx-good", "fail": "nx-bad", "error": "nx-warn"}


class Judge:
    """Holds what the page cannot change: the flags, bytes or str, and the pattern that it started from, if compiled."""

    def __init__(self, original: Pattern[Any] | None, flags: int, binary: bool) -> None:
        self._flags, self._binary = flags, binary
        self._fixed = original if original and original.graph.source is None else None
        self._flavors = {**FLAVORS, **({original.flavor: original._traits} if original else {})}
        self._compiled: tuple[tuple[str, str], Pattern[Any]] | None = None  # with the text and the flavor
        self._current: Pattern[Any] | None = None  # that the last report ran
        self._linted: tuple[Pattern[Any] | None, dict[str, Any]] = None, {}

    def choices(self) -> dict[str, Any]:
        return {"flavors": list(self._flavors), "methods": METHODS, "editable": not self._fixed, "tones": _TONES}

    def report(
        self, source: str, examples: Sequence[Example], flavor: str, rule: str, method: str, timeout: float
    ) -> dict[str, Any]:
        """Every string under "problem" and "detail" is HTML; the others are text. "marks" index `source`."""
        report: dict[str, Any] = {"source": source, "colours": [], "marks": [], "rules": (), "problem": ""}
        self._current = None
        try:
            check_method(method)
            pattern = self._fixed or self._compile(source, flavor)
            report |= {"rules": pattern.rules, "colours": colours(pattern)}
            pattern = pattern.rule(int(rule) if rule.isdecimal() else rule) if rule else pattern
            if pattern._only_definitions:
                raise PatternError("this pattern holds only definitions: choose a start rule")
            verdicts = [
                {"text": example, "wanted": wanted, **self._verdict(pattern, example, wanted, method, timeout)}
                for example, wanted in examples
            ]
        except (Error, ValueError) as error:
            report["problem"] = error_details(error) if isinstance(error, Error) else text(str(error))
            if isinstance(error, PatternError) and error.span:
                report["marks"] = [Mark(*error.span, "nx-bad", tag="mark")]
                report["colours"] = colours_of_text(source, self._flags, self._flavor(flavor), self._binary)
            return {**report, "verdicts": [], "summary": "not run", "state": "error"}
        self._current, passed = pattern, sum(verdict["state"] == "pass" for verdict in verdicts)
        return {
            **report,
            "verdicts": verdicts,
            "summary": f"{passed:,} of {counted(len(verdicts), 'example')} passed",
            "state": "pass" if passed == len(verdicts) else "fail",
        }

    def findings(self) -> dict[str, Any]:
        """What lint says of the pattern of the last report."""
        if (pattern := self._current) is None:
            return {}
        if self._linted[0] is not pattern:
            source, found = pattern.graph.source, pattern.lint()[:_FINDINGS]
            marks = [Mark(*finding.span, "nx-warn", tag="mark") for finding in found if finding.span and source]
            html = "".join(folded_finding(finding, source) for finding in found)
            self._linted = pattern, {"source": source or "", "marks": marks, "html": html}
        return self._linted[1]

    def panel(self, example: str, kind: str, method: Any, timeout: float) -> dict[str, Any]:
        """An example's tree as "html", or the data of its "debugger", under the pattern of the last report."""
        if (pattern := self._current) is None:
            return {}
        subject = self._typed(example)
        try:
            found = getattr(pattern, method)(subject, timeout=timeout)
        except MatchError:
            found = None
        if kind == "tree":
            return {"html": match_details(found, alone=True)} if found else {}
        around: Any = None if found else "failure"
        recorded = pattern.trace(subject, method=method, timeout=max(timeout, _TRACING), around=around)
        return {"debugger": debugger_data(recorded)}

    def _flavor(self, name: str) -> Flavor:
        return self._flavors.get(name) or lookup(name)

    def _compile(self, source: str, flavor: str) -> Pattern[Any]:
        if self._compiled is None or self._compiled[0] != (source, flavor):
            self._compiled = (source, flavor), compile(self._typed(source), self._flags, flavor=self._flavor(flavor))
        return self._compiled[1]

    def _typed(self, value: str) -> Any:
        if self._binary and max(value, default="") > "\xff":
            raise ValueError("a bytes pattern and its examples take only the characters of Latin-1")
        return value.encode("latin-1") if self._binary else value

    def _verdict(
        self, pattern: Pattern[Any], example: str, wanted: bool, method: str, timeout: float
    ) -> dict[str, Any]:
        subject = self._typed(example)
        marks: list[Mark] = []
        try:
            found = getattr(pattern, method)(subject, timeout=timeout)
        except MatchError as error:
            return {"state": "error", "detail": f"no answer: {text(error.message)}", "marks": [], "matches": False}
        if not found:
            detail, marks = _why_not(pattern, subject, timeout) if method == "fullmatch" else ("no match", [])
        elif found.span() == (0, len(subject)):
            detail = "matches"
        else:
            start, end = found.span()
            marks = [Mark(start, end, "nx-good", tag="mark")]
            detail = f"matches {markup.in_context(subject, start, end)} {markup.extent(Lines(subject), start, end)}"
        state = "pass" if bool(found) == wanted else "fail"
        return {"state": state, "detail": detail, "marks": marks, "matches": bool(found)}

    @staticmethod
    def summary_html(source: str, report: dict[str, Any]) -> str:
        rows = [
            [
                badge(verdict["state"], _TONES[verdict["state"]]),
                dim("should match" if verdict["wanted"] else "should not match"),
                f"<code>{text(verdict['text'], 60)}</code>",
                verdict["detail"],
            ]
            for verdict in report["verdicts"][:_LISTED]
        ]
        return markup.view(
            markup.heading(badge("Playground", _TONES[report["state"]]), report["summary"]),
            f"<pre>{markup.lines(shortened(source, 10_000))}</pre>" if source else "",
            report["problem"] or markup.table(rows) + markup.first_of(_LISTED, len(report["verdicts"]), "examples"),
            markup.note("Run this cell to edit the pattern and the examples."),
        )


def _why_not(pattern: Pattern[Any], subject: str | bytes, timeout: float) -> tuple[str, list[Mark]]:
    try:
        pattern.validate(subject, timeout=timeout)
    except ParseError as error:
        said = [f"<b>line {error.line:,}, column {error.column:,}</b> {text(error.message)}"]
        said += (dim(f"line {note.line:,}, column {note.column:,}: {text(note.message)}") for note in error.notes)
        said += [dim(text(error.hint))] if error.hint else []
        return "".join(f"<div>{sentence}</div>" for sentence in said), error_marks(error)
    except MatchError:
        pass  # the verdict stands, though there was no time to explain it
    return "no match", []
