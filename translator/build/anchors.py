"""Anchors, the dot, `\\R` and `\\X` as graph nodes."""

from nestex.grammar import syntax as s
from nestex.grammar.characters.charset import ANY
from nestex.grammar.characters.newlines import VERTICAL_SPACE, convention
from nestex.grammar.flavors import Flavor
from nestex.grammar.modes import Mode
from nestex.translator import graph as g
from nestex.translator.build.parts import CR, LF, Parts
from nestex.translator.build.segments import grapheme, inside_grapheme, inside_word
from nestex.translator.build.sets import Sets

_PLAIN = {
    s.AnchorKind.TEXT_START: g.Position.TEXT_START,
    s.AnchorKind.TEXT_END: g.Position.TEXT_END,
    s.AnchorKind.SEARCH_START: g.Position.SEARCH_START,
}


class Anchors:
    def __init__(self, regex: s.Regex, flavor: Flavor, sets: Sets) -> None:
        self.flavor, self.sets = flavor, sets
        self.newline = convention(flavor.newline, regex.settings)
        breaks = [name for name in regex.settings if name.startswith("BSR_")]
        self.breaks = CR | LF if breaks[-1:] == ["BSR_ANYCRLF"] else VERTICAL_SPACE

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
                inside = inside_word(p, False) if Mode.WORD_SEGMENTS in node.mode else inside_grapheme(p)
                return p.ahead(inside, negated=node.kind is s.AnchorKind.GRAPHEME_BOUNDARY)
            case s.AnchorKind.SEGMENT_BOUNDARY | s.AnchorKind.NOT_SEGMENT_BOUNDARY:
                inside = inside_word(p, True) if Mode.WORD_SEGMENTS in node.mode else inside_grapheme(p)
                empty = p.all(p.at(g.Position.TEXT_START), p.at(g.Position.TEXT_END))
                return p.ahead(p.any(empty, inside), negated=node.kind is s.AnchorKind.SEGMENT_BOUNDARY)
            case s.AnchorKind.INNER_NOT_BOUNDARY:
                return p.all(p.at(g.Position.NOT_BOUNDARY, self.sets.word(node.mode)), p.behind(ANY), p.ahead(ANY))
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
            if Mode.WORD_SEGMENTS in node.mode:
                return g.Atomic(p.all(ANY, p.many(p.all(p.ahead(inside_word(p, False)), ANY))), span=node.span)
            return grapheme(p, self.flavor.joins_emoji)
        if node.kind is s.SymbolKind.ANY or (node.kind is s.SymbolKind.DOT and Mode.DOTALL in node.mode):
            return p.of(ANY)
        return p.of(~self.newline.chars) if self.newline.chars else p.all(p.ahead("\r\n", negated=True), ANY)
