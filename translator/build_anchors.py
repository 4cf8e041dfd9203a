"""Anchors, the dot, `\\R` and `\\X` as graph nodes."""

from functools import partial

from nestex.grammar import syntax as s
from nestex.grammar.charset import ANY, NOTHING, CharSet
from nestex.grammar.errors import Span
from nestex.grammar.flavors import Flavor
from nestex.grammar.modes import Mode
from nestex.grammar.newlines import VERTICAL_SPACE, convention
from nestex.grammar.unicode import tables
from nestex.translator import graph as g
from nestex.translator.build_sets import Sets

_PLAIN = {
    s.AnchorKind.TEXT_START: g.Position.TEXT_START,
    s.AnchorKind.TEXT_END: g.Position.TEXT_END,
    s.AnchorKind.SEARCH_START: g.Position.SEARCH_START,
}
_CR, _LF = CharSet.of("\r"), CharSet.of("\n")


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
        return self.ahead(self.behind(_CR), _LF, negated=True)


class Anchors:
    def __init__(self, regex: s.Regex, flavor: Flavor, sets: Sets) -> None:
        self.flavor, self.sets = flavor, sets
        self.newline = convention(flavor.newline, regex.settings)
        breaks = [name for name in regex.settings if name.startswith("BSR_")]
        self.breaks = _CR | _LF if breaks[-1:] == ["BSR_ANYCRLF"] else VERTICAL_SPACE

    def anchor(self, node: s.Anchor) -> g.Expr:
        p, multiline = Parts(node.span), Mode.MULTILINE in node.mode
        match node.kind:
            case s.AnchorKind.CARET:
                return self._line_start(p) if multiline else p.at(g.Position.TEXT_START)
            case s.AnchorKind.DOLLAR if multiline:
                return self._line_end(p)
            case s.AnchorKind.DOLLAR | s.AnchorKind.FINAL_NEWLINE:
                if self.newline.indivisible:
                    return p.at(g.Position.TEXT_END)
                final = p.at(g.Position.FINAL_NEWLINE, self.newline.chars)
                return p.any(final, p.ahead("\r\n", p.at(g.Position.TEXT_END))) if self.newline.crlf else final
            case s.AnchorKind.FINAL_NEWLINES:
                return p.ahead(p.many(self.newline.chars), p.at(g.Position.TEXT_END))
            case s.AnchorKind.BOUNDARY:
                return p.at(g.Position.BOUNDARY, self.sets.word(node.mode))
            case s.AnchorKind.NOT_BOUNDARY:
                return p.at(g.Position.NOT_BOUNDARY, self.sets.word(node.mode))
            case s.AnchorKind.WORD_START | s.AnchorKind.WORD_END:
                word = self.sets.word(node.mode)
                return p.all(p.at(g.Position.BOUNDARY, word), p.ahead(word, negated=node.kind is s.AnchorKind.WORD_END))
            case s.AnchorKind.GRAPHEME_BOUNDARY | s.AnchorKind.NOT_GRAPHEME_BOUNDARY:
                return p.ahead(_inside_grapheme(p), negated=node.kind is s.AnchorKind.GRAPHEME_BOUNDARY)
        return p.at(_PLAIN[node.kind])

    def _line_start(self, p: Parts) -> g.Expr:
        position = g.Position.LINE_START if self.flavor.starts_line_at_end else g.Position.INNER_LINE_START
        start = p.at(position, self.newline.chars)
        if not self.newline.chars:
            return p.any(start, p.all(p.behind("\r\n"), p.ahead(ANY)))
        return p.all(start, p.outside_crlf()) if self.newline.indivisible else start

    def _line_end(self, p: Parts) -> g.Expr:
        end = p.at(g.Position.LINE_END, self.newline.chars)
        if not self.newline.chars:
            return p.any(end, p.ahead("\r\n"))
        return p.all(end, p.outside_crlf()) if self.newline.indivisible else end

    def symbol(self, node: s.Symbol) -> g.Expr:
        p = Parts(node.span)
        if node.kind is s.SymbolKind.KEEP:
            return g.Verb(g.Action.KEEP, span=node.span)
        if node.kind is s.SymbolKind.LINE_BREAK:
            return p.any("\r\n", self.breaks)
        if node.kind is s.SymbolKind.GRAPHEME:
            return _grapheme(p)
        if node.kind is s.SymbolKind.ANY or (node.kind is s.SymbolKind.DOT and Mode.DOTALL in node.mode):
            return p.of(ANY)
        return p.of(~self.newline.chars) if self.newline.chars else p.all(p.ahead("\r\n", negated=True), ANY)


_kind = partial(tables.chars, "GCB")


def _grapheme(p: Parts) -> g.Expr:
    """An extended grapheme cluster, as Unicode's annex 29 defines it."""
    controls, pictograph = _kind("Control", "CR", "LF"), tables.chars("binary", "ExtPict")
    lead, vowel, trail, flag = _kind("L"), _kind("V"), _kind("T"), _kind("RI")
    hangul = p.all(p.many(lead), p.any(p.all(_kind("V", "LV"), p.many(vowel)), _kind("LVT")), p.many(trail))
    emoji = p.all(pictograph, p.many(p.all(p.many(_kind("Extend")), _kind("ZWJ"), pictograph)))
    core = p.any(hangul, p.many(lead, 1), p.many(trail, 1), p.all(flag, flag), emoji, ~controls)
    return p.any("\r\n", controls, p.all(p.many(_kind("Prepend")), core, p.many(_kind("Extend", "ZWJ", "SpacingMark"))))


def _inside_grapheme(p: Parts) -> g.Expr:
    """Holds between two characters of one cluster."""
    plain, pictograph, flag = ~_kind("Control", "CR", "LF"), tables.chars("binary", "ExtPict"), _kind("RI")
    pairs = [
        (_CR, _LF),
        (_kind("L"), _kind("L", "V", "LV", "LVT")),
        (_kind("LV", "V"), _kind("V", "T")),
        (_kind("LVT", "T"), _kind("T")),
        (plain, _kind("Extend", "ZWJ", "SpacingMark")),
        (_kind("Prepend"), plain),
    ]
    return p.any(
        *(p.all(p.behind(before), after) for before, after in pairs),
        p.all(p.ahead(pictograph), p.behind(pictograph, p.many(_kind("Extend")), _kind("ZWJ"))),
        p.all(p.ahead(flag), p.behind(p.behind(flag, negated=True), p.many(p.all(flag, flag)), flag)),
    )
