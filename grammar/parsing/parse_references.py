"""The part of the tree's builder that reads group names and references to groups."""

import re
from functools import lru_cache

from nestex.grammar import syntax as s
from nestex.grammar.errors import Span
from nestex.grammar.parsing.diagnosis import call_hint, flavors_where
from nestex.grammar.parsing.lexeme import Lexeme
from nestex.grammar.traits import Allows, Calls

_compiled = lru_cache(re.compile)
_NUMBER = r"([+-]?)0*([0-9]+)"
_LEVEL = r"(?s)(.+)([+-][0-9]{1,9})"
# In these a number is a number in every flavor; elsewhere that depends on the flavor.
_NUMERIC = {
    "REF_DIGIT",
    "REF_LOW_DIGIT",
    "REF_NUMBER",
    "REF_TWO_DIGITS",
    "REF_ANY_DIGIT",
    "REF_G",
    "REF_G_BRACED",
    "CALL_G",
}
_NUMERIC |= {"CALL_NUMBER", "CALL_RETURNING", "IF_NUMBER", "IF_RELATIVE"}
_CALLS_BY_NAME = {"CALL_NAME", "CALL_PYTHON", "CALL_PYTHON_AMPERSAND"}
_SPELLINGS = {"CALL_G": s.Spelling.RUBY, "CALL_PYTHON": s.Spelling.PYTHON, "CALL_PYTHON_AMPERSAND": s.Spelling.PYTHON}


def group_name(token: Lexeme, name: str, span: Span) -> str:
    if not name:
        raise token.error("the group's name is missing")
    if not _compiled(token.flavor.group_names, re.DOTALL).fullmatch(name):
        raise token.error(f"{name[:60]!r} cannot name a group in {token.flavor.name}", _name_hint(token, name), span)
    return name


def _name_hint(token: Lexeme, name: str) -> str:
    if token.terminal in ("OPEN_NAMED", "OPEN_QUOTE_NAMED") and re.fullmatch(r"\w*-\w+", name):
        balancing = f"this is a balancing group in {flavors_where(lambda other: 'OPEN_BALANCE' in other.terminals)}"
        return balancing if name[0] == "-" else f"write _ for the dash in a name; {balancing}"
    if re.fullmatch(r"[^\W\d]\w*", name):
        return "the name is too long" if name.isascii() else "a name is in ASCII, and is not too long"
    return "a name is letters, digits and underscores, and does not begin with a digit"


def reference(token: Lexeme, part: str = "name") -> s.Reference:
    text, span = token.match[part], token.match.span(part)
    if token.terminal.endswith("BRACED") and token.allows(Allows.BLANKS_IN_BRACES):
        text = text.strip(" \t")
    level = None
    takes_level = token.terminal in ("REF_K", "IF_QUOTED", "IF_LEVEL") and token.allows(Allows.LEVELS)
    if takes_level and (leveled := re.fullmatch(_LEVEL, text)):
        text, level = leveled[1], int(leveled[2])
    calls_by_name = token.terminal in _CALLS_BY_NAME and token.flavor.calls is not Calls.BY_SPELLING
    numeric = token.terminal in _NUMERIC or (token.allows(Allows.NUMBERS_AS_NAMES) and not calls_by_name)
    return _reference(token, text, span, level, numeric)


def _reference(token: Lexeme, text: str, span: Span, level: int | None, numeric: bool) -> s.Reference:
    if not (numeric and (found := _compiled(_NUMBER).fullmatch(text))):
        return s.Reference(span, token.mode, group_name(token, text, span), level=level)
    sign, digits = found.groups()
    if len(digits) > 9:
        raise token.error("the group's number is too large", span=span)
    if sign and digits == "0":
        raise token.error("a relative reference cannot be zero", span=span)
    if sign == "+" and token.terminal.startswith("REF") and not token.allows(Allows.FORWARD_RELATIVE):
        raise token.error(f"in {token.flavor.name} a relative backreference can only count backwards", span=span)
    return s.Reference(span, token.mode, int(sign + digits), bool(sign), level)


def _returned(token: Lexeme) -> tuple[s.Reference, ...]:
    if token.part("returns") is None:
        return ()
    span = token.match.span("returns")
    found = []
    for text in token.match["returns"].split(","):
        quoted = len(text) > 1 and text[0] + text[-1] in ("<>", "''")
        if not quoted and not _compiled(_NUMBER).fullmatch(text):
            raise token.error("a call returns a list of group numbers and names", "as in (?1(2,<name>))", span)
        found.append(_reference(token, text[1:-1] if quoted else text, span, None, not quoted))
    return tuple(found)


def condition(token: Lexeme) -> s.Test:
    kind, found = s.TestKind.GROUP, None
    if token.terminal in ("IF_DEFINE", "IF_TOKENS"):
        kind = s.TestKind[token.terminal.removeprefix("IF_")]
    elif token.terminal == "IF_VERSION":
        asked, version = (int(token.match["major"]), int(token.match["minor"] or 0)), token.flavor.version
        holds = version >= asked if token.match["at_least"] else version == asked
        kind = s.TestKind.TRUE if holds else s.TestKind.FALSE
    elif token.terminal in ("IF_IN_CALL", "IF_NAME"):
        kind, found = s.TestKind.BARE_NAME, s.Reference(token.match.span("name"), token.mode, token.match["name"])
    else:
        kind, found = s.TestKind.IN_CALL if token.terminal == "IF_IN_NAMED_CALL" else kind, reference(token)
    return s.Test(token.span, token.mode, kind, found)


class ReferenceBuilder:
    def backref(self, token: Lexeme) -> s.Backref:
        found = reference(token)
        if found.target == 0:
            hint = call_hint(token.flavor, "0") if token.terminal == "REF_G_QUOTED" else ""
            raise token.error("a backreference cannot be to group 0", hint)
        return s.Backref(token.span, token.mode, found)

    def call(self, token: Lexeme) -> s.Call:
        if token.flavor.calls is Calls.NONE:
            raise token.error(f"{token.flavor.name} has no calls")
        if token.match["name"] == "R" and token[2] == "R":
            found = s.Reference(token.match.span("name"), token.mode, 0)
        else:
            found = reference(token)
        if found.target == 0 and not token.allows(Allows.GROUP_ZERO):
            hint = "put it in a named group, and call that"
            raise token.error(f"{token.flavor.name} cannot call the whole pattern", hint)
        return s.Call(token.span, token.mode, found, _SPELLINGS.get(token.terminal, s.Spelling.PERL), _returned(token))
