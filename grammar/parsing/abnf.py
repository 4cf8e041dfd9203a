"""ABNF's text to Lark's tree of it, or to an error that says what is wrong."""

import re
from functools import cache
from os.path import dirname, join

from lark import Lark, Token, Tree, UnexpectedInput, UnexpectedToken

from nestex.grammar import limits
from nestex.grammar.errors import PatternError, PatternLimitError, Span
from nestex.grammar.parsing.table import GRAMMAR, read

_MISTAKES = (
    (r'(?:%[sSiI])?"', "the string is never closed", 'end it with " on the same line'),
    (r"<", "the prose value is never closed", "end it with >"),
    (r"\|", "| is not ABNF", "options are separated by /"),
    (r"'", "ABNF has no single quotes", 'write "…", or %s"…" to keep the case'),
    (r"_", "a rule's name cannot hold an underscore", "a name is letters, digits and dashes"),
    (r"::?=", "this is not ABNF", "a rule is written as name = elements"),
    (r"%", "the number is malformed", "write it as %x41, %d65, %b1000001, %x41-5A or %x0D.0A"),
    (r"[+?]", "ABNF has no such sign", "write 1*x for one or more, and [x] for an option"),
)


@cache
def _parser() -> Lark:
    return Lark(read(join(dirname(GRAMMAR), "abnf.lark")), parser="lalr", lexer="basic")


def span_of(token: Token) -> Span:
    return token.start_pos or 0, token.end_pos or 0


def parse_abnf(text: str) -> list[Tree[Token]]:
    """The rules, in the order written."""
    if len(text) > limits.MAX_PATTERN_LENGTH:
        raise PatternLimitError(f"the pattern is longer than {limits.MAX_PATTERN_LENGTH:,} characters")
    parser, opened = _parser().parse_interactive(text), list[Token]()
    before = last = None
    try:
        for token in parser.iter_parse():
            if token.type == "DEFINED" and last and not re.search(r"[\r\n]", text[last.end_pos : token.start_pos]):
                raise PatternError("a rule must begin its own line", text, span_of(token))
            if token.type.startswith("OPEN"):
                opened.append(token)
            elif opened and opened[-1] + token in ("()", "[]"):
                opened.pop()
            if len(opened) > limits.MAX_NESTING:
                raise PatternLimitError(
                    f"groups are nested more than {limits.MAX_NESTING:,} deep", text, span_of(token)
                )
            before, last = last, token
        rules: list[Tree[Token]] = parser.feed_eof(last).children  # type: ignore[no-untyped-call]
    except UnexpectedInput as error:
        raise _diagnosis(text, error, opened, before if getattr(error, "token", None) is last else last) from None
    if not rules:
        raise PatternError("the grammar has no rules", text, (0, 0), "a rule is written as name = elements")
    return rules


def _diagnosis(text: str, error: UnexpectedInput, opened: list[Token], before: Token | None) -> PatternError:
    pos = error.pos_in_stream or 0
    if not isinstance(error, UnexpectedToken):
        for shape, message, hint in _MISTAKES:
            if found := re.compile(shape).match(text, pos):
                return PatternError(message, text, found.span(), hint)
        return PatternError(f"{text[pos]!r} cannot stand here", text, (pos, pos + 1))
    token, span = error.token, span_of(error.token)
    ends_rule = token.type in ("DEFINED", "$END")
    is_whole = before is not None and before.type in ("NAME", "STRING", "NUMBER", "PROSE", "CLOSE", "CLOSE_OPTION")
    if opened and (ends_rule or token.type.startswith("CLOSE")) and is_whole:
        closer = ")" if opened[-1] == "(" else "]"
        return PatternError(f"this {opened[-1]} is never closed", text, span_of(opened[-1]), f"end it with {closer}")
    if before is None:
        return PatternError("expected a rule, as name = elements", text, span, "put ; before text that is no ABNF")
    if is_whole:
        return PatternError(f"{token} cannot stand here", text, span)
    where = "after this" if token.type == "$END" else "before this rule" if ends_rule else "here"
    return PatternError(f"expected a name, a string, a number or a group {where}", text, span)
