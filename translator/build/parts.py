"""A short way to write the constructs that are made of several nodes."""

from nestex.grammar.characters.charset import NOTHING, CharSet
from nestex.grammar.errors import Span
from nestex.translator import graph as g

CR, LF = CharSet.of("\r"), CharSet.of("\n")


class Parts:
    """Short ways to write nodes that all have one span. A set or a string stands for the node that matches it."""

    def __init__(self, span: Span | None) -> None:
        self.span = span

    def of(self, part: g.Expr | CharSet | str) -> g.Expr:
        if isinstance(part, str):
            return g.Text(part, span=self.span)
        return g.Chars(part, span=self.span) if isinstance(part, CharSet) else part

    def all(self, *parts: g.Expr | CharSet | str) -> g.Expr:
        return self.of(parts[0]) if len(parts) == 1 else g.Sequence(tuple(map(self.of, parts)), span=self.span)

    def any(self, *parts: g.Expr | CharSet | str) -> g.Expr:
        """The first that matches, and then no other."""
        return g.Atomic(g.Choice(tuple(map(self.of, parts)), span=self.span), span=self.span)

    def many(self, part: g.Expr | CharSet, least: int = 0) -> g.Expr:
        return g.Repeat(self.of(part), least, None, span=self.span)

    def at(self, position: g.Position, chars: CharSet = NOTHING) -> g.Expr:
        return g.Anchor(position, chars, span=self.span)

    def ahead(self, *parts: g.Expr | CharSet | str, negated: bool = False) -> g.Expr:
        return g.Look(self.all(*parts), negated=negated, span=self.span)

    def behind(self, *parts: g.Expr | CharSet | str, negated: bool = False) -> g.Expr:
        return g.Look(self.all(*parts), g.Behind.BACKWARDS, negated, span=self.span)

    def outside_crlf(self) -> g.Expr:
        return self.ahead(self.behind(CR), LF, negated=True)
