"""The playground's work: compile what was typed, and say for each example whether it does what it should."""

from collections.abc import Sequence
from html import escape
from typing import Any

from nestex._files.loading import compile_file
from nestex._pattern import Pattern, compile
from nestex.explore import markup
from nestex.explore.colours import colours, colours_of_text
from nestex.explore.debugger import METHODS
from nestex.explore.error_view import error_details, error_marks
from nestex.explore.lines import Lines
from nestex.explore.markup import Mark, badge, counted, dim, text
from nestex.explore.settings import Settings
from nestex.explore.trace_view import debugger_data
from nestex.explore.tree_view import match_details
from nestex.grammar.errors import Error, MatchError, ParseError, PatternError
from nestex.grammar.excerpt import shortened
from nestex.grammar.flags import checked
from nestex.grammar.flavors import NAMED
from nestex.runtime.meter import DEFAULT_MEMORY
from nestex.tools.testing.cases import Case
from nestex.tools.testing.running import fault

_LISTED = 100  # examples in the static summary
_TRACING = 5.0  # seconds for a trace, at least: it is slower than the match that it shows
_EDITED = "These edits are not in the cell. To keep them, copy this code before you run it"
_TONES = {"pass": "nx-good", "fail": "nx-bad", "error": "nx-warn"}


class Judge:
    """Holds what the page cannot change: the flags, bytes or str, and the pattern that it started from, if compiled."""

    def __init__(self, original: Pattern[Any] | None, flags: int, binary: bool, file: str = "") -> None:
        """With a `file`, or a pattern that was loaded from one, what is typed may import the files beside it."""
        sources = original._sources if original else None
        self._file = (sources.name, sources.others, sources.start) if sources else (file, [], None)
        self.flags, self._binary = checked(flags, binary=binary), binary
        self._fixed = original if original and original.graph.source is None else None
        self.flavors = {**NAMED, **({original.flavor: original._traits} if original else {})}
        self._compiled: tuple[tuple[str, str], Pattern[Any]] | None = None  # with the text and the flavor
        self.current: Pattern[Any] | None = None  # that the last report ran
        self._known: dict[Any, dict[str, Any]] = {}  # the verdicts of the last report, so that an edit costs one

    def choices(self) -> dict[str, Any]:
        fixed = {"flags": [flag.name for flag in self.flags], "binary": self._binary, "editable": not self._fixed}
        return {"flavors": list(self.flavors), "methods": METHODS, "tones": _TONES, **fixed}

    def report(self, settings: Settings, cases: Sequence[Case], explained: bool) -> dict[str, Any]:
        """Every string under "problem" and "detail" is HTML; the others are text. "marks" index the source.

        "of" says what was run. An example that is among `cases` is also held to its tree or its place.
        Only a report that is `explained` says why an example does not match, which takes longer than finding that out.
        """
        source, examples, flavor, rule, method, timeout = settings
        run = source, flavor, rule, method, timeout
        report: dict[str, Any] = {"of": run, "colours": [], "marks": [], "rules": (), "problem": ""}
        exacting = {(c.text, c.valid): c for c in cases if method == "fullmatch" and (c.tree or c.line or c.column)}
        self.current, known, verdicts = None, {}, []
        try:
            pattern = self._fixed or self._compile(source, flavor)
            report |= {"rules": pattern.rules, "colours": colours(pattern)}
            pattern = pattern.rule(int(rule) if rule.isdecimal() else rule) if rule else pattern
            if pattern._only_definitions:
                raise PatternError("this pattern holds only definitions: choose a start rule")
            for example, wanted in examples:
                key = run, example, wanted, (case := exacting.get((example, wanted)))
                verdict = self._known.get(key) or self._verdict(pattern, example, wanted, method, timeout, case)
                if explained and verdict["unexplained"]:
                    verdict = verdict | _why_not(pattern, self._typed(example), timeout) | {"unexplained": False}
                known[key] = verdict
                verdicts.append({"text": example, "wanted": wanted, **verdict})
        except (Error, ValueError) as error:
            report["problem"] = error_details(error) if isinstance(error, Error) else text(str(error))
            if isinstance(error, PatternError) and error.span and not error.file:
                report["marks"] = [Mark(*error.span, "nx-bad", tag="mark")]
                report["colours"] = colours_of_text(source, self.flags, self.flavors[flavor], self._binary)
            return {**report, "verdicts": [], "summary": "not run", "state": "error"}
        self.current, self._known = pattern, known
        passed = sum(verdict["state"] == "pass" for verdict in verdicts)
        return {
            **report,
            "verdicts": verdicts,
            "summary": f"{passed:,} of {counted(len(verdicts), 'example')} passed",
            "state": "pass" if passed == len(verdicts) else "fail",
        }

    def panel(self, example: str, kind: str, method: Any, timeout: float) -> dict[str, Any]:
        """An example's tree as "html", or the data of its "debugger", under the pattern of the last report."""
        if (pattern := self.current) is None:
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

    def _compile(self, source: str, flavor: str) -> Pattern[Any]:
        if self._compiled is None or self._compiled[0] != (source, flavor):
            (name, others, start), traits = self._file, self.flavors[flavor]
            if name:
                pattern = compile_file(name, source, others, start, None, self.flags, traits, "auto", DEFAULT_MEMORY)
            else:
                pattern = compile(self._typed(source), self.flags, flavor=traits)
            self._compiled = (source, flavor), pattern
        return self._compiled[1]

    def _typed(self, value: str) -> Any:
        if self._binary and max(value, default="") > "\xff":
            raise ValueError("a bytes pattern and its examples take only the characters of Latin-1")
        return value.encode("latin-1") if self._binary else value

    def _verdict(
        self, pattern: Pattern[Any], example: str, wanted: bool, method: str, timeout: float, case: Case | None
    ) -> dict[str, Any]:
        subject = self._typed(example)
        marks: list[Mark] = []
        try:
            found = getattr(pattern, method)(subject, timeout=timeout)
            wrong = fault(pattern, case, subject, timeout=timeout) if case and bool(found) == wanted else ""
        except MatchError as error:
            detail = f"no answer: {text(error.message)}"
            return {"state": "error", "detail": detail, "marks": [], "matches": False, "unexplained": False}
        if wrong or not found:
            detail = text(wrong.partition("\n")[0] or "no match")
        elif found.span() == (0, len(subject)):
            detail = "matches"
        else:
            start, end = found.span()
            marks = [Mark(start, end, "nx-good", tag="mark")]
            detail = f"matches {markup.in_context(subject, start, end)} {markup.extent(Lines(subject), start, end)}"
        state = "pass" if bool(found) == wanted and not wrong else "fail"
        unexplained = method == "fullmatch" and not (found or wrong)
        return {"state": state, "detail": detail, "marks": marks, "matches": bool(found), "unexplained": unexplained}

    @staticmethod
    def summary_html(source: str, report: dict[str, Any], code: str) -> str:
        rows = [
            [
                badge(verdict["state"], _TONES[verdict["state"]]),
                dim("should match" if verdict["wanted"] else "should not match"),
                f"<code>{text(verdict['text'], 60)}</code>",
                verdict["detail"],
            ]
            for verdict in report["verdicts"][:_LISTED]
        ]
        return markup.unstyled(
            markup.heading(badge("Playground", _TONES[report["state"]]), report["summary"]),
            f"<pre>{markup.lines(shortened(source, 10_000))}</pre>" if source else "",
            report["problem"] or markup.table(rows) + markup.first_of(_LISTED, len(report["verdicts"]), "examples"),
            markup.note("Run this cell to edit the pattern and the examples."),
            code and markup.fold(_EDITED, f"<pre>{escape(code)}</pre>"),
        )


def _why_not(pattern: Pattern[Any], subject: str | bytes, timeout: float) -> dict[str, Any]:
    try:
        pattern.validate(subject, timeout=timeout)
    except ParseError as error:
        said = [f"<b>line {error.line:,}, column {error.column:,}</b> {text(error.message)}"]
        said += (dim(f"line {note.line:,}, column {note.column:,}: {text(note.message)}") for note in error.notes)
        said += [dim(text(error.hint))] if error.hint else []
        return {"detail": "".join(f"<div>{sentence}</div>" for sentence in said), "marks": error_marks(error)}
    except MatchError:
        pass  # the verdict stands, though there was no time to explain it
    return {}
