"""The part of the tree's builder that applies quantifiers."""

from dataclasses import replace

from nestex.grammar import limits
from nestex.grammar import syntax as s
from nestex.grammar.errors import PatternLimitError
from nestex.grammar.parsing.lexeme import Lexeme
from nestex.grammar.traits import Allows

_SIGNS = {"*": (0, None), "+": (1, None), "?": (0, 1)}
_GREEDS: dict[str | None, s.Greed] = {greed.value or None: greed for greed in s.Greed}
_REPEATABLE = {s.Literal, s.CharClass, s.Shorthand, s.Call}  # in every flavor


def _count(token: Lexeme, digits: str) -> int:
    limit = token.flavor.max_repeat
    count = int(digits.lstrip("0")[:20] or 0)
    if limit is not None and count > limit:
        raise token.error(f"the count is too large: {token.flavor.name} allows {limit:,}")
    if count > limits.MAX_REPEAT:
        raise PatternLimitError(f"the count is larger than {limits.MAX_REPEAT:,}", token.match.string, token.span)
    return count


def _counts(token: Lexeme) -> tuple[int, int | None]:
    if token.terminal == "SIGN":
        return _SIGNS[token[0]]
    low, high = _count(token, token.part("min") or ""), token.part("max")
    return low, low if high is None else _count(token, high) if high else None


def _check_target(body: s.Node, count: Lexeme, low: int, high: int | None) -> None:
    match body:
        case s.Repeat() if not count.allows(Allows.STACKED_QUANTIFIERS):
            raise count.error("a quantifier cannot follow another", "put the first in a group: (?:…)")
        case s.Repeat() if body.min == body.max and body.min * low > limits.MAX_REPEAT:
            message = f"the counts multiply to more than {limits.MAX_REPEAT:,}"
            raise PatternLimitError(message, count.match.string, count.span)
        case s.Verb(name="ACCEPT") | s.Anchor(kind=s.AnchorKind.WORD_START | s.AnchorKind.WORD_END):
            pass
        case s.Symbol(kind=s.SymbolKind.KEEP) if high is None and not count.allows(Allows.KEEP_IN_LOOKAROUND):
            raise count.error("\\K cannot be repeated without bound")
        case s.Verb() | s.Anchor() | s.Symbol(kind=s.SymbolKind.KEEP) if not count.allows(Allows.QUANTIFIED_ANCHORS):
            raise count.error(f"the quantifier {count} follows something that cannot be repeated")
        case s.Group() if not count.allows(Allows.QUANTIFIED_LOOKAROUND) and _is_assertion(body):
            raise count.error(f"{count.flavor.name} does not let a quantifier follow a lookaround or an anchor")


def _is_assertion(group: s.Group) -> bool:
    """Whether this is a lookaround, or a plain group with an option that is only a lookaround or an anchor."""
    pending: list[s.Node] = [group]
    while pending:
        match pending.pop():
            case s.Anchor() | s.Group(kind=s.GroupKind.LOOKAHEAD | s.GroupKind.LOOKBEHIND):
                return True
            case s.Group(kind=s.GroupKind.PLAIN, body=body):
                pending += (option.items[0] for option in body.options if len(option.items) == 1)
    return False


def _repeat(body: s.Node, low: int, high: int | None, greed: s.Greed, *quantifier: Lexeme) -> s.Repeat:
    start, end = quantifier[0].span[0], quantifier[-1].span[1]
    return s.Repeat((body.span[0], end), quantifier[0].mode, body, low, high, greed, (start, end))


class RepeatBuilder:
    def repeat(self, body: s.Node, count: Lexeme, suffix: Lexeme | None) -> s.Node:
        if isinstance(body, s.Literal) and len(body.text) > 1 and count.match.string[body.span[0] + 1] != "N":
            # An escape that lists several characters is no unit, unless it is a named sequence.
            last = self.repeat(replace(body, text=body.text[-1]), count, suffix)
            return s.Sequence(last.span, body.mode, (replace(body, text=body.text[:-1]), last))
        low, high = _counts(count)
        if type(body) not in _REPEATABLE:
            _check_target(body, count, low, high)
        if high is not None and low > high:
            if count.allows(Allows.POSSESSIVE_COUNTS):
                possessive = _repeat(body, high, low, s.Greed.POSSESSIVE, count)
                return _repeat(possessive, 0, 1, s.Greed.GREEDY, suffix) if suffix else possessive
            if suffix or not count.allows(Allows.REVERSED_COUNTS):
                raise count.error("the quantifier's minimum is above its maximum")
        return _repeat(body, low, high, _GREEDS[suffix], count, suffix or count)
