"""What a lint reports."""

from dataclasses import dataclass

from nestex.grammar.errors import Span
from nestex.grammar.excerpt import printable

_LONGEST_SHOWN = 100
NO_FIX = "none found: no change that lint tried helps on the witness"


@dataclass(frozen=True)
class Finding:
    """A likely mistake. `code` is stable; `span` is its place in the pattern's text, if the pattern has one.

    `witness` is a subject that shows the mistake. It has been run, and the message says what it does.
    With a `file`, the span is in that grammar, which the pattern takes in.
    """

    code: str
    message: str
    span: Span | None
    fix: str
    witness: str | bytes | None = None
    file: str | None = None

    def details(self) -> list[str]:
        """The lines that follow the message, safe to print."""
        lines = [f"fix: {printable(self.fix)}"]
        if self.witness is not None:
            rest = len(self.witness) - _LONGEST_SHOWN
            lines.append(f"witness: {self.witness[:_LONGEST_SHOWN]!r}" + (f" and {rest:,} more" if rest > 0 else ""))
        return lines

    def __str__(self) -> str:
        where = f"{printable(self.file)}: " if self.file else ""
        return "\n  ".join([f"{where}{self.code}: {printable(self.message)}", *self.details()])
