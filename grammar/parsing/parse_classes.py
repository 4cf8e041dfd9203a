"""The part of the tree's builder that makes characters and classes: one method for each such rule of regex.lark."""

import re
from typing import NamedTuple

from nestex.grammar import syntax as s
from nestex.grammar.characters.charset import MAX_CODE_POINT
from nestex.grammar.parsing.escapes import code_points, number
from nestex.grammar.parsing.lexeme import Lexeme
from nestex.grammar.traits import Allows

_SHORTHANDS = {
    "d": s.SetKind.DIGIT,
    "w": s.SetKind.WORD,
    "s": s.SetKind.SPACE,
    "h": s.SetKind.HORIZONTAL_SPACE,
    "v": s.SetKind.VERTICAL_SPACE,
    "l": s.SetKind.LOWER,
    "u": s.SetKind.UPPER,
}
_BARE_POSIX = r"\[([:.=])(?:\\[]\\]|(?!\[\1)[^]])*?\1]"


class _Member(NamedTuple):
    """One member of a class. It can end a range if it has a `code`, and make one if it is a `dash`."""

    node: s.Node
    code: int | None = None
    dash: Lexeme | None = None


def _members(item: s.Node | Lexeme) -> list[_Member]:
    if isinstance(item, Lexeme):
        return [
            _Member(s.Literal((at, at + 1), item.mode, character), ord(character), item if character == "-" else None)
            for at, character in enumerate(item, item.span[0])
        ]
    if isinstance(item, s.Literal):
        if len(item.text) == 1:
            return [_Member(item, ord(item.text))]
        return [_Member(s.Literal(item.span, item.mode, character), ord(character)) for character in item.text]
    if isinstance(item, s.Range):
        return [_Member(item, item.low)]
    return [_Member(item)]


def _is_byte(member: _Member) -> bool:
    return isinstance(member.node, s.Range) and member.node.of_bytes


def _range(token: Lexeme, span: tuple[int, int], low: int, high: int, of_bytes: bool = False) -> s.Range:
    if low > high:
        raise token.error("the range ends before it starts", "swap its ends, or write \\- for a dash", span)
    return s.Range(span, token.mode, low, high, of_bytes)


class ClassBuilder:
    def character(self, token: Lexeme) -> s.Node:
        if len(token) == 1 or (token.terminal == "ESC_OTHER" and token.isascii()):
            return s.Literal(token.span, token.mode, token[-1], token.terminal == "ESC_QUOTED")
        codes = code_points(token)
        if len(codes) > 1 and token[1] == "N" and token.place:
            raise token.refusal("a named sequence of characters in a class")
        if (last := max(codes)) > MAX_CODE_POINT or token.terminal == "ESC_LONE_BYTE":
            return s.Range(token.span, token.mode, last, last, of_bytes=last <= 0xFF)
        return s.Literal(token.span, token.mode, "".join(map(chr, codes)))

    def text(self, token: Lexeme) -> s.Literal:
        return s.Literal(token.span, token.mode, token.match[0])

    def shorthand(self, token: Lexeme) -> s.Shorthand:
        kind = s.SetKind.HEX_DIGIT if token.terminal == "ESC_HEX_DIGIT" else _SHORTHANDS[token[1].lower()]
        return s.Shorthand(token.span, token.mode, kind, token[1].isupper())

    def property(self, token: Lexeme) -> s.Property:
        negated = (token[1] == "P") != bool(token.part("negated"))
        return s.Property(token.span, token.mode, token.match["name"], negated)

    def posix(self, token: Lexeme) -> s.Posix:
        return s.Posix(token.span, token.mode, token.match["name"], bool(token.match["negated"]))

    def code_ranges(self, token: Lexeme) -> s.CharClass:
        ranges = []
        for listed in re.sub(r"\s*-\s*", "-", token.match["list"]).split():
            low, _, high = listed.partition("-")
            if "-" in high:
                raise token.error("a range has only two ends")
            ranges.append(_range(token, token.span, number(token, low), number(token, high or low)))
        return s.CharClass(token.span, token.mode, tuple(ranges), bracketed=False)

    def members(self, *items: s.Node | Lexeme) -> s.CharClass:
        pending = [member for item in items for member in _members(item)][::-1]
        nodes: list[s.Node] = []
        while pending:
            low = pending.pop()
            if len(pending) < 2 or not (dash := pending[-1].dash):
                nodes.append(low.node)
                continue
            high = pending[-2]
            if dash.flavor.dash_stands_alone:
                if dash.match.string.startswith("\\-", low.node.span[0]):
                    nodes.append(low.node)
                    continue
                if low.code is not None and dash.match.string.startswith("\\-", high.node.span[0]):
                    raise dash.refusal(f"a range that ends in \\- in {dash.flavor.name}", "write that end as \\x2D")
            span = (low.node.span[0], high.node.span[1])
            if low.code is not None and high.code is not None:
                of_bytes = _is_byte(high) and (_is_byte(low) or low.code < 0x80)
                nodes.append(_range(dash, span, low.code, high.code, of_bytes))
                del pending[-2:]
                continue
            unfit, form = (low, Allows.RANGE_FROM_SET) if low.code is None else (high, Allows.RANGE_TO_SET)
            if not dash.allows(form) and not (isinstance(unfit.node, s.CharClass) and unfit.node.bracketed):
                raise dash.error("a range must run between two single characters", "write \\- for a dash", span)
            nodes.append(low.node)
        span = (nodes[0].span[0], nodes[-1].span[1])
        return s.CharClass(span, nodes[0].mode, tuple(nodes), bracketed=False)

    def bracketed(
        self, opening: Lexeme, negate: Lexeme | None, body: s.Node, subtracted: s.Node | None, closing: Lexeme
    ) -> s.CharClass:
        span, mode = (opening.match.end() - 1, closing.match.end()), opening.mode
        pattern = opening.match.string
        bare = pattern[span[0] + 1] in ":.=" and opening.terminal == "BRACKET" and not opening.allows(Allows.BARE_POSIX)
        if bare and re.compile(_BARE_POSIX).match(pattern, *span):
            raise opening.error("a POSIX class must be inside a class", "as in [[:alpha:]]", span)
        items = body.items if isinstance(body, s.CharClass) else (body,)
        if subtracted is None:
            return s.CharClass(span, mode, items, bool(negate))
        kept = s.CharClass(body.span, mode, items, bool(negate), bracketed=False)
        return s.CharClass(span, mode, (s.SetOperation(span, mode, s.Operator.DIFFERENCE, kept, subtracted),))

    def set_operation(self, left: s.Node | None, sign: Lexeme, right: s.Node | None) -> s.SetOperation:
        operator = s.Operator({"+": "|", "~": "^"}.get(sign[0], sign[0]))
        before, after = (s.CharClass((end, end), sign.mode, (), bracketed=False) for end in sign.span)
        left, right = left or before, right or after
        return s.SetOperation((left.span[0], right.span[1]), sign.mode, operator, left, right)

    def set_complement(self, sign: Lexeme, operand: s.Node) -> s.CharClass:
        return s.CharClass((sign.span[0], operand.span[1]), sign.mode, (operand,), negated=True, bracketed=False)

    def extended_class(self, opening: Lexeme, body: s.Node, closing: Lexeme) -> s.ExtendedClass:
        return s.ExtendedClass((opening.span[0], closing.span[1]), opening.mode, body)
