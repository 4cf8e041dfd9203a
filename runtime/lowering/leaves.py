"""Lowering of literals, sets and anchors."""

from nestex.grammar.characters.charset import ANY_OR_EDGE, EDGE, CharSet
from nestex.runtime import program as i
from nestex.runtime.lowering.assembler import POSITION
from nestex.runtime.lowering.context import Context
from nestex.runtime.program import Source, Value
from nestex.translator import graph as g
from nestex.translator.graph import Expr

_PIECE = 256  # characters of a literal that one step compares


def string(code: Context, sets: tuple[CharSet, ...], expr: Expr) -> None:
    if not code.backward and code.known is not ANY_OR_EDGE and code.known <= sets[0]:
        sets = (ANY_OR_EDGE, *sets[1:])  # already tested
    if not code.silent:
        code.emit(i.String(sets, code.backward), expects=expr)  # it must fail where it began
        return
    size = 1 if code.needs.reach else _PIECE
    pieces = [sets[start : start + size] for start in range(0, len(sets), size)]
    for number, piece in enumerate(reversed(pieces) if code.backward else pieces):
        if number and size > 1:
            code.emit(i.Jump(following := code.label(), counted=True))
            code.place(following)
            code.weight += code.repeats
        code.emit(i.String(piece, code.backward))


def text(code: Context, expr: g.Text) -> None:
    string(code, expr.sets, expr)


def chars(code: Context, expr: g.Chars) -> None:
    string(code, (expr.chars,), expr)


def anchor(code: Context, expr: g.Anchor) -> None:
    match expr.position:
        case g.Position.TEXT_START | g.Position.LINE_START:
            code.peek(expr.chars | EDGE, expr, backward=True)
        case g.Position.TEXT_END | g.Position.LINE_END:
            code.peek(expr.chars | EDGE, expr)
        case g.Position.SEARCH_START:
            code.emit(i.Branch(Value(Source.ORIGIN), "!=", POSITION, code.failure(expr)))
        case g.Position.FINAL_NEWLINE:
            code.peek(expr.chars | EDGE, expr)
            code.emit(i.Branch(Value(Source.END, -1), ">=", Value(Source.POSITION, 1), code.failure(expr)))
        case g.Position.INNER_LINE_START:
            passed, after_newline = code.label(), code.label()
            code.switch([(EDGE, passed), (expr.chars, after_newline)], code.failure(expr), offset=-1)
            code.place(after_newline)
            code.peek(ANY_OR_EDGE - EDGE, expr)
            code.place(passed)
        case g.Position.BOUNDARY | g.Position.NOT_BOUNDARY:
            failure, passed, after_word, after_other = code.failure(expr), code.label(), code.label(), code.label()
            alike, unlike = (failure, passed) if expr.position is g.Position.BOUNDARY else (passed, failure)
            known = code.known
            code.switch([(expr.chars, after_word)], after_other, offset=-1)
            code.place(after_word, known)
            code.switch([(expr.chars, alike)], unlike)
            code.place(after_other, known)
            code.switch([(expr.chars, unlike)], alike)
            code.place(passed, known)
