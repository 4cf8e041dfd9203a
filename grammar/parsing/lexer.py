"""The contextual lexer.

Lark's own picks terminals by the parser's state alone. Here they also depend on the flavor, on the flags in force
(free-spacing comes and goes within a pattern) and on how many groups have opened (`\\12` may be octal).
"""

import re
from collections.abc import Iterator
from functools import cache, lru_cache
from pathlib import Path

from lark import Lark, Token, Transformer, UnexpectedToken
from lark.lexer import Lexer

from nestex.grammar import dialects, limits
from nestex.grammar.characters import newlines
from nestex.grammar.errors import PatternLimitError
from nestex.grammar.flavors import Flavor
from nestex.grammar.modes import Mode, Reach
from nestex.grammar.parsing.diagnosis import REJECTED, diagnose
from nestex.grammar.parsing.inline_flags import letters_of, switched
from nestex.grammar.parsing.lexeme import Lexeme
from nestex.grammar.syntax import Alternation, Regex, Trivia
from nestex.grammar.traits import Allows

_NEEDS = {
    **dict.fromkeys(("SPACE", "VERTICAL_TAB", "WIDE_SPACE", "UNICODE_SPACE", "LINE_COMMENT"), Mode.EXTENDED),
    **dict.fromkeys(("CLASS_NEST", "CLASS_OR", "CLASS_XOR", "CLASS_AND", "CLASS_MINUS"), Mode.NESTED_CLASSES),
    "CLASS_SPACE": Mode.EXTENDED_CLASSES,
}
_SETTINGS = {"UCP": Mode.UNICODE, "CASELESS_RESTRICT": Mode.FOLD_APART, "TURKISH_CASING": Mode.FOLD_TURKISH}
_LARGEST_LIMIT = 4_294_967_289
_PLACE_OPENED_BY = {
    **dict.fromkeys(("BRACKET", "CLASS_NEST", "CLASS_SUBTRACT", "SET_BRACKET"), "CLASS"),
    **dict.fromkeys(("EXTENDED_CLASS", "_SET_OPEN"), "SET"),
}
_CLOSERS = {"CLOSE", "CLASS_CLOSE", "SET_END", "_SET_CLOSE"}
_CAPTURING = {"OPEN_CAPTURE", "OPEN_NAMED", "OPEN_QUOTE_NAMED", "OPEN_PYTHON_NAMED"}


class _FedFromOutside(Lexer):
    """Keeps Lark from building a lexer of its own."""

    def __init__(self, _configuration: object) -> None:
        pass

    def lex(self, *_state: object) -> Iterator[Token]:
        return iter(())


class Syntax:
    """regex.lark, compiled. One instance serves every flavor and thread."""

    def __init__(self, transformer: Transformer[Token, Alternation]) -> None:
        text = Path(__file__).parent.with_name("regex.lark").read_text(encoding="utf-8")
        self.lark = Lark(
            text, parser="lalr", start=["start", "spelling"], lexer=_FedFromOutside, transformer=transformer
        )
        self.sources = {terminal.name: terminal.pattern.to_regexp() for terminal in self.lark.terminals}
        spellings = (rule for rule in self.lark.rules if rule.origin.name.endswith("_token"))
        self.kinds = {rule.expansion[0].name: rule.origin.name.upper() for rule in spellings}
        self.ignored = frozenset(self.lark.ignore_tokens)
        self.counts = frozenset(name for name in self.sources if name.endswith("_COUNT"))
        self.accepted: dict[int, frozenset[str]] = {}


@cache
def _compiled(source: str) -> re.Pattern[str]:
    return re.compile(source, re.DOTALL)


def _suits(terminal: str, place: str) -> bool:
    prefix = terminal.lstrip("_").partition("_")[0]
    return prefix == "ESC" or (prefix if prefix in ("CLASS", "SET") else "") == place


@lru_cache(maxsize=2048)
def _candidates(
    syntax: Syntax, accepted: frozenset[str], terminals: frozenset[str], place: str, lead: str
) -> list[tuple[str, re.Pattern[str]]]:
    """The terminals to try, in order, at a character that is `lead` or, if that is empty, neither `\\` nor `(`."""
    return [
        (name, _compiled(source))
        for name, source in syntax.sources.items()
        if (name in accepted or name in syntax.ignored)
        and (name in terminals or name not in dialects.OPTIONAL)
        and _suits(name, place)
        and (source[:2] == "\\" + lead or source[:2] not in ("\\\\", "\\("))
    ]


class Scanner:
    """Feeds one pattern to the parser. `global_mode` gathers the flags that act on the whole pattern."""

    def __init__(self, syntax: Syntax, pattern: str, flavor: Flavor, mode: Mode) -> None:
        self.syntax, self.pattern, self.flavor, self.mode = syntax, pattern, flavor, mode
        self.parser = syntax.lark.parse_interactive("", "start")
        self.global_mode = Mode.NONE
        self.open: list[Lexeme] = []
        self.groups = 0
        self.settings: list[str] = []
        self.settings_end = 0
        self.newline = newlines.CONVENTIONS["LF"]
        self.trivia: list[Trivia] = []
        self.covering: Lexeme | None = None  # a group whose flags are for the whole pattern

    def run(self) -> Regex:
        self._mark("BEGIN", 0)
        position = 0
        while position < len(self.pattern):
            token = self._token(position, self.flavor.terminals, self._accepted())
            if token is None or (token.terminal == "CLOSE" and not self.open):
                raise self._error(position)
            position = self._skip(token) if token.terminal in self.syntax.ignored else self._feed(token)
        if self.open:
            raise self._error(position)
        self._mark("END", position)
        body = self.parser.feed_token(Token("$END", ""))
        return Regex(self.pattern, body, tuple(self.settings), tuple(self.trivia))

    def _lexeme(self, name: str, match: re.Match[str]) -> Lexeme:
        token = Lexeme(self.syntax.kinds.get(name, name), match[0])
        token.terminal, token.match, token.flavor, token.place = name, match, self.flavor, self._place
        token.mode = token.next_mode = self.mode
        return token

    def _mark(self, name: str, position: int) -> None:
        for empty in _compiled("").finditer(self.pattern, position, position):
            self.parser.feed_token(self._lexeme(name, empty))

    @property
    def _place(self) -> str:
        return _PLACE_OPENED_BY.get(self.open[-1].terminal, "") if self.open else ""

    def _accepted(self) -> frozenset[str]:
        state = self.parser.parser_state.position
        if state not in self.syntax.accepted:
            kinds = self.parser.parser_state.parse_conf.parse_table.states[state]
            spellings = (name for name, kind in self.syntax.kinds.items() if kind in kinds)
            self.syntax.accepted[state] = frozenset([*kinds, *spellings])
        return self.syntax.accepted[state]

    def _token(self, position: int, terminals: frozenset[str], accepted: frozenset[str]) -> Lexeme | None:
        lead = self.pattern[position] if self.pattern[position] in "\\(" else ""
        for name, terminal in _candidates(self.syntax, accepted, terminals, self._place, lead):
            if (match := terminal.match(self.pattern, position)) and self._applies(name, match):
                return self._lexeme(name, match)
        return None

    def _applies(self, name: str, match: re.Match[str]) -> bool:
        if name in _NEEDS:
            return _NEEDS[name] in self.mode
        if name == "REF_NUMBER":
            digits = match["name"]
            never_octal = digits[0] in "89" and "ESC_DIGIT" not in self.flavor.terminals
            return never_octal or (len(digits) < 10 and int(digits) <= self.groups)
        if name == "BRACE":
            return not self._begins_count(match.start())
        if name == "NOT_NEWLINE" and self.pattern.startswith("{", match.end()):
            return "ESC_LETTER" in self.flavor.terminals or self._begins_count(match.end())
        if name == "BAD_SPLIT_QUANTIFIER":
            return "LAZY" in self._accepted()
        if name == "BAD_HUGE_REFERENCE":
            return int(match["number"][:11]) >= 2**31
        if name == "BAD_PARTED_NAME":
            return Mode.EXTENDED in self.mode or not _compiled(r"\(\?#[^)]*\)").sub("", match["gap"])
        if name.startswith("BLANK_"):
            return Allows.BLANKS_IN_BRACES in self.flavor.allows or Mode.EXTENDED in self.mode
        if name == "ESC_UTF8":
            return Mode.BYTES not in self.mode
        if name == "ESC_LONE_BYTE":
            return Mode.BYTES not in self.mode and (self._place == "CLASS" or not match["trailing"])
        if name == "CLASS_OCTAL" and "ESC_UTF8" in self.flavor.terminals:
            return Mode.BYTES in self.mode or not 0x80 <= int(match["octal"], 8) <= 0xFF
        return not name.endswith("SETTING") or match.start() == self.settings_end

    def _begins_count(self, position: int) -> bool:
        return self._token(position, self.flavor.terminals, self.syntax.counts) is not None

    def _skip(self, token: Lexeme) -> int:
        start, end = token.span
        if token.terminal in REJECTED:
            raise token.error(f"in {self.flavor.name}, {REJECTED[token.terminal]}")
        if token.terminal == "ESC_QUOTE":
            first, last = token.match.span("text")
            self.trivia.append(Trivia(token.terminal, (start, first)))
            if first < last and self._place == "SET":
                raise token.error("in (?[…]), quoted text must be inside brackets")
            for match in _compiled(".").finditer(self.pattern, first, last):
                if "ESC_QUOTED" not in self._accepted():
                    raise self._error(match.start())
                self._feed(self._lexeme("ESC_QUOTED", match))
            if last < end:
                self.trivia.append(Trivia("ESC_END_QUOTE", (last, end)))
            return end
        if token.terminal == "LINE_COMMENT":
            end = self._line_end(start)
        elif token.terminal.endswith("SETTING"):
            self._set(token)
        self.trivia.append(Trivia(token.terminal, (start, end)))
        return end

    def _set(self, token: Lexeme) -> None:
        name = token.match["name"]
        if name.startswith("NOTEMPTY"):
            raise token.refusal(f"the setting {token}")
        if name.startswith("U") and Mode.BYTES in self.mode:
            raise token.refusal(f"{token} in a bytes pattern: decode the pattern and the subject")
        if int(name.partition("=")[2].lstrip("0")[:11] or 0) > _LARGEST_LIMIT:
            raise token.error(f"the limit is larger than {_LARGEST_LIMIT:,}")
        self.settings.append(name)
        self.settings_end = token.span[1]
        self.newline = newlines.CONVENTIONS.get(name, self.newline)
        self.mode |= _SETTINGS.get(name, Mode.NONE)
        if Mode.FOLD_APART | Mode.FOLD_TURKISH in self.mode:
            raise token.error("(*CASELESS_RESTRICT) and (*TURKISH_CASING) exclude each other")

    def _line_end(self, start: int) -> int:
        newline = self.newline
        ending = _compiled(str(newline.chars) if newline.chars else "\r\n").search(self.pattern, start)
        return ending.end() if ending else len(self.pattern)

    def _feed(self, token: Lexeme) -> int:
        name = token.terminal
        if self.covering and not any(self.covering is other for other in self.open) and name != "CLOSE":
            raise self.covering.error("these flags must cover the whole pattern")
        if name in _CLOSERS:
            self.mode = self.open.pop().mode
        elif name in _PLACE_OPENED_BY or name.startswith(("OPEN_", "IF_")):
            self.open.append(token)
            if len(self.open) > limits.MAX_NESTING:
                message = f"groups and classes are nested more than {limits.MAX_NESTING:,} deep"
                raise PatternLimitError(message, self.pattern, token.span)
            self.groups += name in _CAPTURING and not (name == "OPEN_CAPTURE" and Mode.NO_CAPTURE in self.mode)
            if name == "EXTENDED_CLASS":
                self.mode |= Mode.EXTENDED_CLASSES
        if name in ("FLAGS", "FLAGS_TO_END", "OPEN_FLAGS"):
            self._switch(token)
        token.next_mode = self.mode
        try:
            self.parser.feed_token(token)
        except UnexpectedToken:  # LALR accepts some terminals only to find, after reducing, that they do not fit
            raise token.error(f"{token} cannot stand here") from None
        return token.match.end()

    def _switch(self, token: Lexeme) -> None:
        letters = letters_of(token)
        for letter, _ in letters:
            if Reach.GLOBAL in letter.reach:
                self.global_mode |= letter.sets
            if Reach.LEADING in letter.reach:
                if not _compiled(r"(?:\(\?:)*").fullmatch(self.pattern, 0, token.span[0]):
                    raise token.error(f"the flag {letter.spelling} must stand at the start of the pattern")
                self.covering = self.open[-1] if self.open else None
        self.mode = switched(self.mode, letters)

    def _error(self, position: int) -> Exception:
        """What is wrong where no terminal fits, found by asking which would if every flavor's were allowed."""
        foreign = None
        if position < len(self.pattern):
            foreign = self._token(position, dialects.OPTIONAL.difference(REJECTED), self._accepted())
        innermost = self.open[-1] if self.open else None
        return diagnose(self.pattern, position, self.flavor, self._place, innermost, foreign)
