"""Pattern text to typed syntax tree: the lexer feeds Lark, whose transformer has one method for each rule."""

from dataclasses import replace
from functools import cache
from typing import Any, NamedTuple, NoReturn

from lark import v_args

from nestex.grammar import limits
from nestex.grammar import syntax as s
from nestex.grammar.errors import PatternLimitError
from nestex.grammar.flags import Flag, checked
from nestex.grammar.flavors import Flavor
from nestex.grammar.lexeme import Lexeme
from nestex.grammar.lexer import Scanner, Syntax
from nestex.grammar.modes import ASCII_CLASSES, Mode
from nestex.grammar.parse_classes import ClassBuilder
from nestex.grammar.parse_references import ReferenceBuilder, group_name, reference
from nestex.grammar.traits import Allows

_MODES = {Flag.I: Mode.CASELESS, Flag.M: Mode.MULTILINE, Flag.S: Mode.DOTALL, Flag.X: Mode.EXTENDED}
_SIGNS = {"*": (0, None), "+": (1, None), "?": (0, 1)}
_GROUPS = {
    "OPEN_PLAIN": s.GroupKind.PLAIN,
    "OPEN_FLAGS": s.GroupKind.FLAGS,
    "OPEN_ATOMIC": s.GroupKind.ATOMIC,
    "OPEN_BRANCH_RESET": s.GroupKind.BRANCH_RESET,
    "OPEN_ABSENT": s.GroupKind.ABSENT,
    "OPEN_ABSENT_RANGE": s.GroupKind.ABSENT_RANGE,
}
_SYMBOLS = {
    "DOT": s.SymbolKind.DOT,
    "NOT_NEWLINE": s.SymbolKind.NOT_NEWLINE,
    "ANY_CHARACTER": s.SymbolKind.ANY,
    "LINE_BREAK": s.SymbolKind.LINE_BREAK,
    "GRAPHEME": s.SymbolKind.GRAPHEME,
    "KEEP": s.SymbolKind.KEEP,
}
_ANCHORS = {
    spelling: kind
    for kind, spellings in {
        s.AnchorKind.CARET: "^",
        s.AnchorKind.DOLLAR: "$",
        s.AnchorKind.TEXT_START: r"\A \`",
        s.AnchorKind.TEXT_END: r"\z \' STRICT_END",
        s.AnchorKind.FINAL_NEWLINE: r"\Z",
        s.AnchorKind.FINAL_NEWLINES: "LOOSE_END",
        s.AnchorKind.SEARCH_START: r"\G",
        s.AnchorKind.BOUNDARY: r"\b",
        s.AnchorKind.NOT_BOUNDARY: r"\B",
        s.AnchorKind.WORD_START: r"\m \< [[:<:]]",
        s.AnchorKind.WORD_END: r"\M \> [[:>:]]",
        s.AnchorKind.GRAPHEME_BOUNDARY: r"\y",
        s.AnchorKind.SEGMENT_BOUNDARY: r"\b{",
        s.AnchorKind.NOT_SEGMENT_BOUNDARY: r"\B{",
        s.AnchorKind.INNER_NOT_BOUNDARY: "INNER_NOT_BOUNDARY",
        s.AnchorKind.NOT_GRAPHEME_BOUNDARY: r"\Y",
    }.items()
    for spelling in spellings.split()
}
_REFUSED = {
    "CODE": "embedded code",
    "CALLOUT": "callouts",
    "NAMED_CALLOUT": "callouts",
    "SCRIPT_RUN": "script runs",
    "SCAN_SUBSTRING": "scan-substring assertions",
    "CODE_UNIT": "\\C, which matches one code unit",
    "BRACED_BOUNDARY": "Unicode's sentence and line boundaries, \\b{…}",
    "FUZZY": "fuzzy matching",
    "NAMED_LIST": "named lists, \\L<…>",
    "CLASS_EQUIVALENCE": "POSIX collating elements and equivalence classes",
}


def parse(pattern: str, flags: int, flavor: Flavor, *, binary: bool = False) -> s.Regex:
    """The syntax tree of a pattern. A bytes pattern is given as Latin-1 text, with `binary`."""
    mode = _first_mode(checked(flags, binary=binary), flavor, binary)
    if len(pattern) > limits.MAX_PATTERN_LENGTH:
        raise PatternLimitError(f"the pattern is longer than {limits.MAX_PATTERN_LENGTH:,} characters")
    scanner = Scanner(_syntax(), pattern, flavor, mode)
    regex = scanner.run()
    if scanner.global_mode not in mode:
        return Scanner(_syntax(), pattern, flavor, mode | scanner.global_mode).run()
    return regex


@cache
def _syntax() -> Syntax:
    return Syntax(_TreeBuilder())


def _first_mode(flags: Flag, flavor: Flavor, binary: bool) -> Mode:
    mode = flavor.modes
    for flag, meaning in _MODES.items():
        if flag in flags:
            mode |= meaning
    if binary or Flag.ASCII in flags:
        return mode | ASCII_CLASSES | Mode.FOLD_ASCII | (Mode.BYTES if binary else Mode.NONE)
    return mode & ~(ASCII_CLASSES | Mode.FOLD_ASCII) | Mode.UNICODE if Flag.UNICODE in flags else mode


def _count(token: Lexeme, digits: str) -> int:
    limit = token.flavor.max_repeat
    count = int(digits.lstrip("0")[:20] or 0)
    if limit is not None and count > limit:
        raise token.error(f"the count is too large: {token.flavor.name} allows {limit:,}")
    if count > limits.MAX_REPEAT:
        raise PatternLimitError(f"the count is larger than {limits.MAX_REPEAT:,}", token.match.string, token.span)
    return count


def _counts(token: Lexeme) -> tuple[int, int | None]:
    if token.type == "SIGN":
        return _SIGNS[token[0]]
    low, high = _count(token, token.part("min") or ""), token.part("max")
    return low, low if high is None else _count(token, high) if high else None


class _Options(NamedTuple):
    """The parts of an alternation. Its span and its options' spans reach to delimiters that are not read yet."""

    sequences: tuple[tuple[s.Node, ...], ...]
    bars: tuple[Lexeme, ...]
    rest: "tuple[Lexeme, _Options] | None"  # flags that enclose what follows them, at the end of the last option

    def between(self, opening: Lexeme, closing: Lexeme, start: int | None = None) -> s.Alternation:
        chain = [(opening, self)]
        while chain[-1][1].rest:
            chain.append(chain[-1][1].rest)
        end = closing.span[0]
        tail: tuple[s.Node, ...] = ()
        for first, (sequences, bars, _) in reversed(chain):
            starts = [start if first is opening and start else first.span[1], *(bar.span[1] for bar in bars)]
            spans = zip(starts, [*(bar.span[0] for bar in bars), end], strict=True)
            modes = (token.next_mode for token in (first, *bars))
            options = map(s.Sequence, spans, modes, (*sequences[:-1], sequences[-1] + tail))
            body = s.Alternation((starts[0], end), first.next_mode, tuple(options))
            tail = (s.Group((first.span[0], end), first.mode, s.GroupKind.FLAGS_TO_END, first.span, body),)
        return body


@v_args(inline=True)
class _TreeBuilder(ClassBuilder, ReferenceBuilder):
    def start(self, begin: Lexeme, body: _Options, end: Lexeme) -> s.Alternation:
        return body.between(begin, end)

    def alternation(self, *parts: Any) -> _Options:
        *parts_before, flags, rest = parts
        return _Options(tuple(parts_before[::2]), tuple(parts_before[1::2]), (flags, rest) if flags else None)

    def sequence(self, *items: s.Node) -> tuple[s.Node, ...]:
        return items

    def set_flags(self, token: Lexeme) -> s.SetFlags:
        return s.SetFlags(token.span, token.next_mode)

    def quantifier(self, count: Lexeme, suffix: Lexeme | None) -> tuple[Lexeme, Lexeme | None]:
        return count, suffix

    def repeat(self, body: s.Node, quantifier: tuple[Lexeme, Lexeme | None]) -> s.Repeat:
        count, suffix = quantifier
        (low, high), greed = _counts(count), s.Greed(f"{suffix or ''}")
        span = (count.span[0], (suffix or count).span[1])
        if isinstance(body, s.Repeat) and not count.allows(Allows.STACKED_QUANTIFIERS):
            raise count.error("a quantifier cannot follow another", "put the first in a group: (?:…)")
        if _is_marker(body) and not count.allows(Allows.QUANTIFIED_ANCHORS):
            raise count.error(f"the quantifier {count} follows something that cannot be repeated")
        if isinstance(body, s.Group) and body.kind in s.LOOKAROUNDS and not count.allows(Allows.QUANTIFIED_LOOKAROUND):
            raise count.error(f"{count.flavor.name} does not let a quantifier follow a lookaround")
        if (
            isinstance(body, s.Symbol)
            and body.kind is s.SymbolKind.KEEP
            and high is None
            and not count.allows(Allows.KEEP_IN_LOOKAROUND)
        ):
            raise count.error("\\K cannot be repeated without bound")
        _check_product(body, low, count)
        if high is not None and low > high:
            if count.allows(Allows.POSSESSIVE_COUNTS):
                low, high = high, low
                body = s.Repeat(
                    (body.span[0], count.span[1]), count.mode, body, low, high, s.Greed.POSSESSIVE, count.span
                )
                if suffix is None:
                    return body
                low, high, greed, span = 0, 1, s.Greed.GREEDY, suffix.span
            elif not count.allows(Allows.REVERSED_COUNTS):
                raise count.error("the quantifier's minimum is above its maximum")
        return s.Repeat((body.span[0], span[1]), count.mode, body, low, high, greed, span)

    def group(self, opening: Lexeme, options: _Options, closing: Lexeme) -> s.Group:
        span, body = (opening.span[0], closing.span[1]), options.between(opening, closing)
        kind = _GROUPS.get(opening.type, s.GroupKind.CAPTURE)
        word, sign, name = opening.part("word"), opening.part("sign"), opening.part("name")
        negated, atomic = sign == "!", sign != "*"
        if word == "atomic":
            kind = s.GroupKind.ATOMIC
        elif word or sign:
            behind = word.endswith(("b", "behind")) if word else opening.part("behind")
            kind = s.GroupKind.LOOKBEHIND if behind else s.GroupKind.LOOKAHEAD
            if word:
                negated, atomic = word.startswith(("nl", "negative")), not word.startswith(("na", "non_atomic"))
        elif opening.type == "OPEN_CAPTURE" and Mode.NO_CAPTURE in opening.mode:
            kind = s.GroupKind.PLAIN
        popped = reference(opening, "popped") if opening.type == "OPEN_BALANCE" else None
        if name or (name is not None and not popped):
            group_name(opening, name, opening.match.span("name"))
        return s.Group(span, opening.mode, kind, opening.span, body, name or None, popped, negated, atomic)

    def conditional(self, tested: tuple[s.Test, Lexeme], options: _Options, closing: Lexeme) -> s.Conditional:
        test, opening = tested
        body = options.between(opening, closing)
        if test.kind is s.TestKind.DEFINE and len(body.options) > 1:
            raise opening.error("DEFINE cannot have several options", "remove the | between the groups")
        return _conditional(opening, test, body, closing)

    def pattern_conditional(self, opening: Lexeme, test: s.Node, options: _Options, closing: Lexeme) -> s.Conditional:
        if isinstance(test, s.Group) and test.kind is s.GroupKind.CAPTURE and test.name is None:
            test = replace(test, kind=s.GroupKind.PLAIN)
        if opening.type == "IF_LOOK" and not (isinstance(test, s.Group) and test.kind in s.LOOKAROUNDS and test.atomic):
            raise opening.error("the condition is malformed", "it can be a group's number or name, or a lookaround")
        return _conditional(opening, test, options.between(opening, closing, test.span[1]), closing)

    def verb(self, token: Lexeme) -> s.Verb:
        name, argument = token.match["name"], token.match["argument"]
        name = "FAIL" if name == "F" else "MARK" if not name and argument is not None else name
        if name not in token.flavor.verb_names:
            known = ", ".join(sorted(token.flavor.verb_names))
            raise token.error(f"{token.flavor.name} has no verb (*{name})", f"its verbs are {known}")
        if name == "MARK" and not argument:
            raise token.error("(*MARK) needs a name", "as in (*MARK:here)")
        takes_one = name in ("MARK", "PRUNE", "SKIP", "THEN") and "MARK" in token.flavor.verb_names
        if argument and not takes_one and not token.allows(Allows.ANY_VERB_ARGUMENT):
            raise token.error(f"in {token.flavor.name}, (*{name}) takes no name")
        return s.Verb(token.span, token.mode, name, argument or "")

    def symbol(self, token: Lexeme) -> s.Symbol:
        return s.Symbol(token.span, token.mode, _SYMBOLS[token.type])

    def anchor(self, token: Lexeme) -> s.Anchor:
        kind = _ANCHORS.get(token.type) or _ANCHORS.get(token[:3]) or _ANCHORS[token[:]]
        return s.Anchor(token.span, token.mode | Mode.WORD_SEGMENTS if token.part("name") == "wb" else token.mode, kind)

    def refused(self, token: Lexeme) -> NoReturn:
        raise token.refusal(_REFUSED[token.type])


def _check_product(body: s.Node, count: int, token: Lexeme) -> None:
    """In `a{1000}{1000}` the counts multiply."""
    if isinstance(body, s.Repeat) and body.min == body.max and body.min * count > limits.MAX_REPEAT:
        message = f"the counts multiply to more than {limits.MAX_REPEAT:,}"
        raise PatternLimitError(message, token.match.string, token.span)


def _is_marker(node: s.Node) -> bool:
    """Whether the node is an anchor or a verb, which most flavors do not let a quantifier follow."""
    if isinstance(node, s.Verb):
        return node.name != "ACCEPT"
    if isinstance(node, s.Anchor):
        return node.kind not in (s.AnchorKind.WORD_START, s.AnchorKind.WORD_END)
    return isinstance(node, s.Symbol) and node.kind is s.SymbolKind.KEEP


def _conditional(opening: Lexeme, test: s.Node, body: s.Alternation, closing: Lexeme) -> s.Conditional:
    if len(body.options) > 2 and not opening.allows(Allows.MANY_BRANCHES):
        bar = body.options[2].span[0]
        raise opening.error("a conditional has at most two options", "group the others: (?:…|…)", (bar - 1, bar))
    return s.Conditional((opening.span[0], closing.span[1]), opening.mode, test, body)
