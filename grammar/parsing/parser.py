"""Pattern text to typed syntax tree: the lexer feeds Lark, which calls a builder that has one method for each rule."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial
from typing import TYPE_CHECKING, Any, NamedTuple, NoReturn

from nestex.grammar import limits
from nestex.grammar import syntax as s
from nestex.grammar.errors import PatternError, PatternLimitError
from nestex.grammar.flags import Flag, checked
from nestex.grammar.flavors import Flavor
from nestex.grammar.modes import ASCII_CLASSES, Mode
from nestex.grammar.parsing.diagnosis import code_hint, grammar_hint
from nestex.grammar.parsing.lexeme import Lexeme
from nestex.grammar.parsing.parse_classes import ClassBuilder
from nestex.grammar.parsing.parse_references import ReferenceBuilder, condition, group_name, reference
from nestex.grammar.parsing.parse_repeats import RepeatBuilder
from nestex.grammar.traits import Allows, Branches, Notation

if TYPE_CHECKING:
    from nestex.grammar.parsing.lexer import Scanner

_MODES = {Flag.I: Mode.CASELESS, Flag.M: Mode.MULTILINE, Flag.S: Mode.DOTALL, Flag.X: Mode.EXTENDED}
_LETTERS = {Flag.FULLCASE: "f", Flag.VERSION1: "V1"}  # only for flavors with these inline flags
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
    "ESC_COLLATING": "the names of collating elements, \\N{…}",
    "CLASS_EQUIVALENCE": "POSIX collating elements and equivalence classes",
}


def parse(pattern: str, flags: int, flavor: Flavor, *, binary: bool = False) -> s.Regex:
    """The syntax tree of a pattern. A bytes pattern is given as Latin-1 text, with `binary`."""
    if flavor.notation is Notation.ABNF:
        raise PatternError("ABNF is not written as a regex")
    mode = _first_mode(checked(flags, binary=binary), flavor, binary)
    if len(pattern) > limits.MAX_PATTERN_LENGTH:
        raise PatternLimitError(f"the pattern is longer than {limits.MAX_PATTERN_LENGTH:,} characters")
    scanner = _scanner()(pattern, flavor, mode)
    regex = scanner.run()
    if scanner.global_mode not in mode:
        return _scanner()(pattern, flavor, mode | scanner.global_mode).run()
    return regex


@cache
def _scanner() -> "Callable[[str, Flavor, Mode], Scanner]":
    """Lark is imported for the first pattern, and not before."""
    from nestex.grammar.parsing.lexer import Scanner
    from nestex.grammar.parsing.table import Syntax

    return partial(Scanner, Syntax(TreeBuilder()))


def _first_mode(flags: Flag, flavor: Flavor, binary: bool) -> Mode:
    mode = flavor.modes
    if not (flags or binary):
        return mode
    for flag, meaning in _MODES.items():
        if flag in flags:
            mode |= meaning
    for flag, spelling in _LETTERS.items():
        if flag in flags:
            if not (letter := next((letter for letter in flavor.letters if letter.spelling == spelling), None)):
                raise ValueError(f"{flavor.name} has no flag {flag.name}: pass flavor='regex' with it")
            mode |= letter.sets
    if binary or Flag.ASCII in flags:
        return mode | ASCII_CLASSES | Mode.FOLD_ASCII | (Mode.BYTES if binary else Mode.NONE)
    return mode & ~(ASCII_CLASSES | Mode.FOLD_ASCII) | Mode.UNICODE if Flag.UNICODE in flags else mode


class _Options(NamedTuple):
    """The parts of an alternation. Its span and its options' spans reach to delimiters that are not read yet."""

    sequences: tuple[tuple[s.Node, ...], ...]
    bars: tuple[Lexeme, ...]
    rest: "tuple[Lexeme, _Options] | None"  # flags that enclose what follows them, at the end of the last option

    def between(self, opening: Lexeme, closing: Lexeme, start: int | None = None) -> s.Alternation:
        if not self.bars and not self.rest:
            span = (start or opening.span[1], closing.span[0])
            return s.Alternation(span, opening.next_mode, (s.Sequence(span, opening.next_mode, self.sequences[0]),))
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


class TreeBuilder(ClassBuilder, ReferenceBuilder, RepeatBuilder):
    def start(self, begin: Lexeme, body: _Options, end: Lexeme) -> s.Alternation:
        return body.between(begin, end)

    def alternation(self, *parts: Any) -> _Options:
        return _Options(parts[:-2:2], parts[1:-2:2], (parts[-2], parts[-1]) if parts[-2] else None)

    def sequence(self, *items: s.Node) -> tuple[s.Node, ...]:
        return items

    def set_flags(self, token: Lexeme) -> s.SetFlags:
        return s.SetFlags(token.span, token.next_mode)

    def group(self, opening: Lexeme, options: _Options, closing: Lexeme) -> s.Group:
        span, body = (opening.span[0], closing.span[1]), options.between(opening, closing)
        kind = _GROUPS.get(opening.terminal, s.GroupKind.CAPTURE)
        parts = opening.match.groupdict()
        word, sign, name = parts.get("word"), parts.get("sign"), parts.get("name")
        negated, atomic = sign == "!", sign != "*"
        if word == "atomic":
            kind = s.GroupKind.ATOMIC
        elif word or sign:
            behind = word.endswith(("b", "behind")) if word else opening.part("behind")
            kind = s.GroupKind.LOOKBEHIND if behind else s.GroupKind.LOOKAHEAD
            if word:
                negated, atomic = word.startswith(("nl", "negative")), not word.startswith(("na", "non_atomic"))
        elif opening.terminal == "OPEN_CAPTURE" and Mode.NO_CAPTURE in opening.mode:
            kind = s.GroupKind.PLAIN
        popped = reference(opening, "popped") if opening.terminal == "OPEN_BALANCE" else None
        if name or (name is not None and not popped):
            group_name(opening, name, opening.match.span("name"))
        return s.Group(span, opening.mode, kind, opening.span, body, name or None, popped, negated, atomic)

    def conditional(self, opening: Lexeme, options: _Options, closing: Lexeme) -> s.Conditional:
        test = condition(opening)
        body = options.between(opening, closing)
        if test.kind in s.DECLARING and len(body.options) > 1:
            raise opening.error(f"{test.kind.name} cannot have several options", "remove the | between the groups")
        return _conditional(opening, test, body, closing)

    def pattern_conditional(self, opening: Lexeme, test: s.Node, options: _Options, closing: Lexeme) -> s.Conditional:
        if isinstance(test, s.Group) and test.kind is s.GroupKind.CAPTURE and test.name is None:
            test = replace(test, kind=s.GroupKind.PLAIN)
        if opening.terminal == "IF_LOOK" and not (
            isinstance(test, s.Group) and test.kind in s.LOOKAROUNDS and test.atomic
        ):
            raise opening.error("the condition is malformed", "it can be a group's number or name, or a lookaround")
        return _conditional(opening, test, options.between(opening, closing, test.span[1]), closing)

    def verb(self, token: Lexeme) -> s.Verb:
        name, argument = token.match["name"], token.match["argument"]
        name = "FAIL" if name == "F" else "MARK" if not name and argument is not None else name
        if name not in token.flavor.verb_names:
            known = ", ".join(sorted(token.flavor.verb_names))
            hint = grammar_hint(token, token.flavor) or f"its verbs are {known}"
            raise token.error(f"{token.flavor.name} has no verb (*{name})", hint)
        if name == "MARK" and not argument:
            raise token.error("(*MARK) needs a name", "as in (*MARK:here)")
        takes_one = name in ("MARK", "PRUNE", "SKIP", "THEN") and "MARK" in token.flavor.verb_names
        if argument and not takes_one and not token.allows(Allows.ANY_VERB_ARGUMENT):
            raise token.error(f"in {token.flavor.name}, (*{name}) takes no name")
        return s.Verb(token.span, token.mode, name, argument or "")

    def symbol(self, token: Lexeme) -> s.Symbol:
        return s.Symbol(token.span, token.mode, _SYMBOLS[token.terminal])

    def anchor(self, token: Lexeme) -> s.Anchor:
        kind = _ANCHORS.get(token.terminal) or _ANCHORS.get(token[:3]) or _ANCHORS[token[:]]
        return s.Anchor(token.span, token.mode | Mode.WORD_SEGMENTS if token.part("name") == "wb" else token.mode, kind)

    def refused(self, token: Lexeme) -> NoReturn:
        raise token.refusal(_REFUSED[token.terminal], code_hint(token))


def _branches(body: s.Alternation, rule: Branches) -> s.Alternation:
    """Some engines drop idle parentheses before they look for a conditional's bar."""
    node: s.Node = body
    while rule is not Branches.AS_WRITTEN:
        match node:
            case s.Alternation(options=[s.Sequence(items=[only])]):
                node = only
            case s.Repeat(min=1, max=1) if node.greed is not s.Greed.POSSESSIVE:
                node, rule = node.body, Branches.OF_GROUP
            case s.Group(kind=s.GroupKind.PLAIN) if rule is Branches.OF_GROUP:
                node = node.body
            case s.Alternation(options=[_, _, *_]):
                return node
            case _:
                break
    return body


def _conditional(opening: Lexeme, test: s.Node, body: s.Alternation, closing: Lexeme) -> s.Conditional:
    written, body = body, _branches(body, opening.flavor.branches)
    if len(body.options) > 2 and not opening.allows(Allows.MANY_BRANCHES):
        bar = body.options[2].span[0]
        hint = "group the others: (?:…|…)" if body is written else "it takes its group's options: put | after the group"
        raise opening.error("a conditional has at most two options", hint, (bar - 1, bar))
    return s.Conditional((opening.span[0], closing.span[1]), opening.mode, test, body)
