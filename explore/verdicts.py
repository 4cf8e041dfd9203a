"""The playground's work: compile what was typed, and say for each example whether it does what it should."""

from collections.abc import Sequence
from typing import Any

from nestex._pattern import Pattern, compile
from nestex.explore import markup
from nestex.explore.debugger import METHODS, check_method
from nestex.explore.markup import badge, counted, dim, text
from nestex.explore.report_view import error_details, marked_excerpt
from nestex.grammar.errors import Error, MatchError, ParseError, PatternError
from nestex.grammar.excerpt import shortened
from nestex.grammar.flavors import FLAVORS

Example = tuple[str, bool]  # a subject, and whether it should match

_LISTED = 100  # examples in the static summary
_TONES = {"pass": "nx-good", "fail": "nx-bad", "error": "nx-warn"}


class Judge:
    """Holds what the page cannot change: the flags, bytes or str, and the pattern that it started from, if compiled."""

    def __init__(self, original: Pattern[Any] | None, flags: int, binary: bool) -> None:
        self._flags, self._binary = flags, binary
        self._fixed = original if original and original.graph.source is None else None
        self._flavors = {**FLAVORS, **({original.flavor: original._traits} if original else {})}

    def choices(self) -> dict[str, Any]:
        return {"flavors": list(self._flavors), "methods": METHODS, "editable": not self._fixed, "tones": _TONES}

    def report(
        self, source: str, examples: Sequence[Example], flavor: str, rule: str, method: str, timeout: float
    ) -> dict[str, Any]:
        """Every string under "problem" and "detail" is HTML; the others are text."""
        rules: tuple[str, ...] = ()
        try:
            check_method(method)
            pattern = self._fixed or compile(self._typed(source), self._flags, flavor=self._flavors.get(flavor, flavor))
            rules = pattern.rules
            pattern = pattern.rule(int(rule) if rule.isdecimal() else rule) if rule else pattern
            if pattern._only_definitions:
                raise PatternError("this pattern holds only definitions: choose a start rule")
            verdicts = [
                {"text": example, "wanted": wanted, **self._verdict(pattern, example, wanted, method, timeout)}
                for example, wanted in examples
            ]
        except (Error, ValueError) as error:
            problem = error_details(error) if isinstance(error, Error) else text(str(error))
            return {"rules": rules, "problem": problem, "verdicts": [], "summary": "not run", "state": "error"}
        passed = sum(verdict["state"] == "pass" for verdict in verdicts)
        return {
            "rules": rules,
            "problem": "",
            "verdicts": verdicts,
            "summary": f"{passed:,} of {counted(len(verdicts), 'example')} passed",
            "state": "pass" if passed == len(verdicts) else "fail",
        }

    def _typed(self, value: str) -> Any:
        if self._binary and max(value, default="") > "\xff":
            raise ValueError("a bytes pattern and its examples take only the characters of Latin-1")
        return value.encode("latin-1") if self._binary else value

    def _verdict(
        self, pattern: Pattern[Any], example: str, wanted: bool, method: str, timeout: float
    ) -> dict[str, str]:
        subject = self._typed(example)
        try:
            found = getattr(pattern, method)(subject, timeout=timeout)
        except MatchError as error:
            return {"state": "error", "detail": f"no answer: {text(error.message)}"}
        if found:
            detail = f"matches {markup.in_context(subject, *found.span())}"
        else:
            detail = _why_not(pattern, subject, timeout) if method == "fullmatch" else "no match"
        return {"state": "pass" if bool(found) == wanted else "fail", "detail": detail}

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


def _why_not(pattern: Pattern[Any], subject: str | bytes, timeout: float) -> str:
    try:
        pattern.validate(subject, timeout=timeout)
    except ParseError as error:
        return f"fails at <code>{marked_excerpt(error)}</code> {dim(text(error.message))}"
    except MatchError:
        pass  # the verdict stands, though there was no time to explain it
    return "no match"
