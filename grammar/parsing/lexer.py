"""The contextual lexer.

Lark's own picks terminals by the parser's state alone. Here they also depend on the flavor, on the flags in force
(free-spacing comes and goes within a pattern) and on how many groups have opened (`\\12` may be octal).
"""

import re
from collections.abc import Container
from functools import cache

from lark import Token, UnexpectedToken

from nestex.grammar import limits
from nestex.grammar.characters import newlines
from nestex.grammar.errors import PatternError, PatternLimitError, UnsupportedError
from nestex.grammar.flavors import FLAVORS, Flavor
from nestex.grammar.modes import Mode, Reach
from nestex.grammar.parsing.diagnosis import REJECTED, diagnose
from nestex.grammar.parsing.inline_flags import letters_of, switched
from nestex.grammar.parsing.lexeme import Lexeme, lead_at
from nestex.grammar.parsing.table import Syntax, Terminal
from nestex.grammar.parsing.vocabulary import Vocabulary, vocabulary
from nestex.grammar.syntax import Regex, Trivia
from nestex.grammar.traits import Allows

_SETTINGS = {"UCP": Mode.UNICODE, "CASELESS_RESTRICT": Mode.FOLD_APART, "TURKISH_CASING": Mode.FOLD_TURKISH}
_LARGEST_LIMIT = 4_294_967_289
_PLACE_OPENED_BY = {
    **dict.fromkeys(("BRACKET", "CLASS_NEST", "CLASS_SUBTRACT", "SET_BRACKET"), "CLASS"),
    **dict.fromkeys(("EXTENDED_CLASS", "_SET_OPEN"), "SET"),
}
_CLOSERS = {"CLOSE", "CLASS_CLOSE", "SET_END", "_SET_CLOSE"}
_CAPTURING = {"OPEN_CAPTURE", "OPEN_NAMED", "OPEN_QUOTE_NAMED", "OPEN_PYTHON_NAMED"}
_FLAGGING = {"FLAGS", "FLAGS_TO_END", "OPEN_FLAGS"}
# The commonest kinds of token that open, close and switch nothing.
_INERT = {"CHARACTER_TOKEN", "TEXT", "CLASS_TEXT", "SHORTHAND_TOKEN", "QUANTIFIER_TOKEN", "CALL_TOKEN", "BAR"}
_COUNTS = {"QUANTIFIER_TOKEN", "EXACT_QUANTIFIER_TOKEN"}
# The terminals that apply only where `Scanner._applies` says so.
_CONDITIONAL = {
    *("REF_NUMBER", "BRACE", "NOT_NEWLINE", "BAD_SPLIT_QUANTIFIER", "BAD_HUGE_REFERENCE", "BAD_PARTED_NAME"),
    *("BLANK_EXACT_COUNT", "BLANK_RANGE_COUNT", "BLANK_UP_TO_COUNT", "ESC_UTF8", "ESC_LONE_BYTE", "CLASS_OCTAL"),
    *("SETTING", "NEWLINE_SETTING", "NEWER_SETTING"),
}
_Found = tuple[Terminal, re.Match[str]]


@cache
def _compiled(source: str) -> re.Pattern[str]:
    return re.compile(source, re.DOTALL)


@cache
def _newline(newline: newlines.Newline) -> re.Pattern[str]:
    return re.compile(str(newline.chars) if newline.chars else "\r\n")


class Scanner:
    """Feeds one pattern to the parser. `global_mode` gathers the flags that act on the whole pattern."""

    def __init__(self, syntax: Syntax, pattern: str, flavor: Flavor, mode: Mode) -> None:
        self.syntax, self.pattern, self.flavor, self.mode = syntax, pattern, flavor, mode
        self.parser = syntax.start()
        self.position = 0
        self.place = ""
        self.vocabulary = self._vocabulary(flavor)
        self.global_mode = Mode.NONE
        self.open: list[Lexeme] = []
        self.delimiters: list[Lexeme] = []  # every opener and closer so far
        self.groups = 0
        self.settings: list[str] = []
        self.settings_end = 0
        self.newline = newlines.CONVENTIONS["LF"]
        self.trivia: list[Trivia] = []
        self.covering: Lexeme | None = None  # a group whose flags are for the whole pattern

    def run(self) -> Regex:
        try:
            self._read()
        except PatternError as error:
            raise self._reconsidered(error) from None
        body = self.parser.feed_token(Token("$END", ""), True)
        return Regex(self.pattern, body, tuple(self.settings), tuple(self.trivia))

    def _read(self) -> None:
        pattern, states, state_stack = self.pattern, self.syntax.states, self.parser.state_stack
        spaces, position, end = self.syntax.terminals["SPACE"].match, 0, len(pattern)
        self._mark("BEGIN")
        while position < end:
            if pattern[position] in self.vocabulary.spaces and (match := spaces(pattern, position)):
                self.trivia.append(Trivia("SPACE", match.span()))  # as `_skip` would, for a third of all tokens
                position = match.end()
                continue
            self.position = position
            found = self._find(position, self.vocabulary, states[state_stack[-1]])
            if found is None:
                raise self._error()
            terminal, match = found
            token = self._lexeme(terminal.name, terminal.kind, match)
            position = self._feed(token) if terminal.kind else self._skip(token)
        self.position = end
        if self.open:
            raise self._error()
        self._mark("END")

    def _lexeme(self, name: str, kind: str, match: re.Match[str]) -> Lexeme:
        token = Lexeme(match[0])
        token.type, token.terminal, token.match = kind, name, match
        token.span, token.flavor, token.place = match.span(), self.flavor, self.place
        token.mode = token.next_mode = self.mode
        return token

    def _mark(self, name: str) -> None:
        for empty in _compiled("").finditer(self.pattern, self.position, self.position):
            self.parser.feed_token(self._lexeme(name, name, empty))

    def _vocabulary(self, flavor: Flavor) -> Vocabulary:
        return vocabulary(self.syntax, flavor.terminals, self.place, self.mode)

    def _accepted(self) -> Container[str]:
        return self.syntax.states[self.parser.state_stack[-1]]

    def _find(self, position: int, terminals: Vocabulary, accepted: Container[str]) -> _Found | None:
        pattern = self.pattern
        for terminal in terminals[lead_at(pattern, position)]:
            if terminal.kind in accepted or not terminal.kind:
                match = terminal.match(pattern, position)
                if match and (terminal.name not in _CONDITIONAL or self._applies(terminal.name, match)):
                    return terminal, match
        return None

    def _applies(self, name: str, match: re.Match[str]) -> bool:
        if name == "REF_NUMBER":
            digits = match["name"]
            never_octal = digits[0] in "89" and "ESC_DIGIT" not in self.flavor.terminals
            return never_octal or (len(digits) < 10 and int(digits) <= self.groups)
        if name == "BRACE":
            return not self._begins_count(match.start())
        if name == "NOT_NEWLINE" and self.pattern.startswith("{", match.end()):
            return "ESC_LETTER" in self.flavor.terminals or self._begins_count(match.end())
        if name == "BAD_SPLIT_QUANTIFIER":
            return "GREED_TOKEN" in self._accepted()
        if name == "BAD_HUGE_REFERENCE":
            return int(match["number"][:11]) >= 2**31
        if name == "BAD_PARTED_NAME":
            return Mode.EXTENDED in self.mode or not _compiled(r"\(\?#[^)]*\)").sub("", match["gap"])
        if name.startswith("BLANK_"):
            return Allows.BLANKS_IN_BRACES in self.flavor.allows or Mode.EXTENDED in self.mode
        if name == "ESC_UTF8":
            return Mode.BYTES not in self.mode
        if name == "ESC_LONE_BYTE":
            return Mode.BYTES not in self.mode and (self.place == "CLASS" or not match["trailing"])
        if name == "CLASS_OCTAL" and "ESC_UTF8" in self.flavor.terminals:
            return Mode.BYTES in self.mode or not 0x80 <= int(match["octal"], 8) <= 0xFF
        if "GRAMMAR" in self.flavor.terminals:  # comments may come first
            return not name.endswith("SETTING") or self._is_at_start(match.start())
        return not name.endswith("SETTING") or match.start() == self.settings_end

    def _is_at_start(self, position: int) -> bool:
        return sum(end - start for _, (start, end) in self.trivia) == position

    def _begins_count(self, position: int) -> bool:
        return self._find(position, self.vocabulary, _COUNTS) is not None

    def _skip(self, token: Lexeme) -> int:
        start, end = token.span
        if token.terminal in REJECTED:
            raise token.error(f"in {self.flavor.name}, {REJECTED[token.terminal]}")
        if token.terminal == "ESC_QUOTE":
            first, last = token.match.span("text")
            self.trivia.append(Trivia(token.terminal, (start, first)))
            if first < last and self.place == "SET":
                raise token.error("in (?[…]), quoted text must be inside brackets")
            for match in _compiled(".").finditer(self.pattern, first, last):
                self.position = match.start()
                if "CHARACTER_TOKEN" not in self._accepted():
                    raise self._error()
                self._feed(self._lexeme("ESC_QUOTED", "CHARACTER_TOKEN", match))
            if last < end:
                self.trivia.append(Trivia("ESC_END_QUOTE", (last, end)))
            return end
        if token.terminal == "GRAMMAR" and not self._is_at_start(start):
            raise token.error("(*GRAMMAR) must stand at the start, after any comments")
        if token.terminal == "IMPORT" and self.open:
            raise token.error("an import cannot stand inside a group", "move it to the top")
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
        ending = _newline(self.newline).search(self.pattern, start)
        return ending.end() if ending else len(self.pattern)

    def _feed(self, token: Lexeme) -> int:
        if self.covering and not any(self.covering is other for other in self.open) and token.terminal != "CLOSE":
            raise self.covering.error("these flags must cover the whole pattern")
        if token.type not in _INERT:
            self._nest(token)
        try:
            self.parser.feed_token(token)
        except UnexpectedToken:  # LALR accepts some terminals only to find, after reducing, that they do not fit
            raise token.error(f"{token} cannot stand here") from None
        return token.span[1]

    def _nest(self, token: Lexeme) -> None:
        """Follows a token that may open or close something, or switch flags."""
        name = token.terminal
        if name in _CLOSERS:
            if not self.open:
                raise self._error()
            opening = self.open.pop()
            self.mode, self.place = opening.mode, opening.place
            self.delimiters.append(token)
        elif name in _PLACE_OPENED_BY or name.startswith(("OPEN_", "IF_")):
            self.open.append(token)
            self.delimiters.append(token)
            if len(self.open) > limits.MAX_NESTING:
                message = f"groups and classes are nested more than {limits.MAX_NESTING:,} deep"
                raise PatternLimitError(message, self.pattern, token.span)
            self.groups += name in _CAPTURING and not (name == "OPEN_CAPTURE" and Mode.NO_CAPTURE in self.mode)
            self.place = _PLACE_OPENED_BY.get(name, "")
            if name == "EXTENDED_CLASS":
                self.mode |= Mode.EXTENDED_CLASSES
        if name in _FLAGGING:
            self._switch(token)
        if self.mode is not token.mode or self.place != token.place:
            token.next_mode = self.mode
            self.vocabulary = self._vocabulary(self.flavor)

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

    def _error(self) -> PatternError:
        """What is wrong where no terminal fits, found by asking how the other flavors read the text there."""
        readings = {}
        for name, flavor in FLAVORS.items() if self.position < len(self.pattern) else ():
            if found := self._find(self.position, self._vocabulary(flavor), self._accepted()):
                readings[name] = self._lexeme(found[0].name, found[0].kind, found[1])
        innermost = self.open[-1] if self.open else None
        return diagnose(self.pattern, self.position, self.flavor, self.place, innermost, readings)

    def _reconsidered(self, error: PatternError) -> PatternError:
        """The error, or the earlier mistake that brought it about."""
        if isinstance(error, PatternLimitError | UnsupportedError):
            return error
        from nestex.grammar.parsing.nesting import Nesting

        unopened = error.span == (self.position, self.position + 1) and self.pattern[self.position] == ")"
        # Where a rule is closed too early, the rest of its options become those of DEFINE.
        blocks = (token for token in self.delimiters if token.terminal in ("IF_DEFINE", "IF_TOKENS"))
        parted = any(t.span == error.span and t not in self.open for t in blocks)
        too_many = parted or (unopened and not self.open)
        too_few = bool(self.open) and self.position == len(self.pattern) and not self.place
        nesting = Nesting(self.pattern, self.position, self.delimiters, self.trivia)
        return nesting.cause(too_many - too_few) or error
