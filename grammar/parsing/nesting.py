"""Finds the mistake behind an error that shows far from it: a `)` or `]` left out, or a `#` that hides the rest.

The evidence is how the pattern is laid out: its lines, and how far each is indented.
"""

import re
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from itertools import islice
from typing import NamedTuple

from nestex.grammar.errors import PatternError, Span
from nestex.grammar.modes import Mode
from nestex.grammar.parsing.lexeme import Lexeme
from nestex.grammar.syntax import Trivia

_DEFINITION = r"\(\?(?:P?<|')(\w+)[>']"
_RULE_SYNTAX = _DEFINITION + r"|\(\?(?:&|P>)\w+\)"
_LIKE_CODE = r"[\\\[|*+]|\(\?|\s\)|\(\s|^#\S|\w\)\s*\Z"  # and not like the prose of "# 1) a list"
_ESCAPE_HASH = "in free-spacing mode # begins a comment: write \\# for the character"
_MOST_SUSPECTS, _MOST_RULES = 12, 200  # each costs a pass over the pattern


def _surplus(text: str) -> int:
    """How many more groups the text would close than open, if it were read as part of a pattern."""
    bare = re.sub(r"(?s)\\.|\[\^?\]?(?:\\.|[^]\\[])*\]", "", text)
    return bare.count(")") - bare.count("(")


def _name(opening: Lexeme) -> str | None:
    return opening.part("name") if opening.terminal.startswith("OPEN_") else None


def _title(opening: Lexeme) -> str:
    return f"the group {_name(opening) or ''}".rstrip()


def hidden_definition(
    pattern: str, name: str, classes: Sequence[Span], trivia: Sequence[Trivia]
) -> PatternError | None:
    """The class or the comment that holds what was meant to define a missing group."""
    comments = [span for kind, span in trivia if kind == "LINE_COMMENT" and _follows_code(pattern, span[0])]
    for start, end in (*classes, *comments):
        if name in re.findall(_DEFINITION, pattern[start:end]):
            if pattern[start] == "[":
                return _swallowed(pattern, (start, end), name)
            return PatternError(f"this # hides the definition of {name}", pattern, (start, start + 1), _ESCAPE_HASH)
    return None


def _follows_code(pattern: str, position: int) -> bool:
    return bool(pattern[pattern.rfind("\n", 0, position) + 1 : position].strip())


def _swallowed(pattern: str, span: Span, name: str | None) -> PatternError:
    start, end = span
    what = f"the definition of {name}" if name else "what follows it"
    line = pattern.count("\n", 0, end) + 1
    reach = f" up to line {line}" if "\n" in pattern[start:end] else ""
    message = f"the class is not closed where it should be, and swallows {what}{reach}"
    return PatternError(message, pattern, (start, start + 1), "end it with ], or write \\[ for the character itself")


class _Line(NamedTuple):
    start: int  # of its first character that is not a blank
    indent: int


class Nesting:
    """A pattern that could be read only as far as `position`, with the openers and closers that came before."""

    def __init__(self, pattern: str, position: int, delimiters: list[Lexeme], trivia: list[Trivia]) -> None:
        self.pattern, self.position, self.trivia = pattern, position, trivia
        self.parentheses = [t for t in delimiters if t.terminal == "CLOSE" or t.terminal.startswith(("OPEN_", "IF_"))]
        self.classes: list[tuple[Lexeme, int]] = []  # each with its end, or -1 if it is still open
        for token in delimiters:
            if token.terminal == "BRACKET":
                self.classes.append((token, -1))
            elif token.terminal == "CLASS_CLOSE" and self.classes and token.span[0] >= self.classes[-1][1]:
                self.classes[-1] = (self.classes[-1][0], token.span[1])
        starts = re.finditer(r"(?m)^[ \t]*+(?=[^\s#])", pattern)
        self.lines = [_Line(found.end(), len(found[0].expandtabs())) for found in starts]

    def cause(self, surplus: int) -> PatternError | None:
        """A likelier mistake than the one found. `surplus` is 1 for a `)` too many, -1 for one too few, or else 0."""
        found = self._open_class(surplus)
        if surplus and not found:
            found = self._hiding_comment(surplus) or (self._early_closer() if surplus > 0 else self._open_group())
        return found

    def _open_class(self, surplus: int) -> PatternError | None:
        for opening, end in self.classes:
            span = (opening.span[0], end if end >= 0 else max(self.position, opening.span[1]))
            inside = self.pattern[span[0] + 1 : span[1]]
            plain = re.sub(r"(?s)\\.|\[:\^?\w+:\]", "", inside)
            crosses = Mode.EXTENDED in opening.mode and re.search(r"(?s)[()\[].*\n|\n.*[()\[]", plain)
            unbalances = (plain.count("(") - plain.count(")")) * surplus > 0 and re.search(r"[()].+\[", plain)
            if (crosses or unbalances or re.search(_RULE_SYNTAX, plain)) and span[1] < len(self.pattern) + (end >= 0):
                defined = re.search(_DEFINITION, plain)
                return _swallowed(self.pattern, span, defined[1] if defined else None)
        return None

    def _hiding_comment(self, surplus: int) -> PatternError | None:
        """A comment that stands after code, looks like code, and has the parenthesis that is wanted."""
        for kind, (start, end) in self.trivia:
            comment = self.pattern[start:end]
            if kind != "LINE_COMMENT" or _surplus(comment) * surplus >= 0 or not _follows_code(self.pattern, start):
                continue
            if re.search(_LIKE_CODE, comment) and (surplus > 0 or self._may_close_at(start)):
                message = f"this # hides the {'(' if surplus > 0 else ')'} after it on the line"
                return PatternError(message, self.pattern, (start, start + 1), _ESCAPE_HASH)
        return None

    def _may_close_at(self, position: int) -> bool:
        """Whether the group that is open here began on this line, or looks as if it ended with it."""
        stack, line = self._open_at(position), self._line_at(position)
        if not stack:
            return False
        return line in (self._line(stack[-1]), len(self.lines) - 1) or self._ends(stack[-1], self.lines[line + 1])

    def _open_group(self) -> PatternError | None:
        """The group that, if it were closed where the layout ends it, would leave the fewest misfits."""
        misfits = list(self._misfits())
        ranked = [
            (len(list(self._misfits(line.start - 1, 1))), line.start, rank)
            for rank, (_, line) in enumerate(misfits[:_MOST_SUSPECTS])
        ]
        if not ranked or min(ranked)[0] >= len(misfits):
            return self._enclosing_rule()
        opening, line = misfits[min(ranked)[2]]
        named = [token for token in self._open_at(line.start) if _name(token)]
        if named and self._line(named[-1]) == self._line(opening):
            opening = named[-1]
        number = self.pattern.count("\n", 0, line.start) + 1
        hint = f"going by the indentation, a ) is missing before line {number}"
        return opening.error(f"{_title(opening)} is never closed", hint)

    def _enclosing_rule(self) -> PatternError | None:
        """With no layout to go by: a rule of an unclosed DEFINE that holds the definition of another."""
        unclosed = self._open_at(len(self.pattern))[-1]
        called = set(re.findall(r"\(\?(?:&|P>)(\w+)\)", self.pattern))
        inside = (token for token in self.parentheses if token.span > unclosed.span and _name(token) in called)
        for inner in islice(inside, _MOST_RULES if unclosed.terminal == "IF_DEFINE" else 0):
            *outer, rule = self._open_at(inner.span[0])
            if outer and outer[-1] is unclosed and _name(rule) and self._line(rule) == self._line(inner):
                hint = f"a ) may be missing before {inner}, which is now inside it"
                return rule.error(f"{_title(rule)} is never closed", hint)
        return None

    def _early_closer(self) -> PatternError | None:
        """A `)` that ends a group of several lines, though the next line is still indented under that group."""
        stack: list[Lexeme] = []
        for token in self.parentheses:
            if token.terminal != "CLOSE":
                stack.append(token)
                continue
            first, own = self._line(opening := stack.pop()), self._line(token)
            if first < own < len(self.lines) - 1 and token.span[0] > self.lines[own].start:
                indent, following = self.lines[first].indent, self.lines[own + 1]
                if following.indent > indent or (following.indent == indent and self.pattern[following.start] == ")"):
                    number = self.pattern.count("\n", 0, opening.span[0]) + 1
                    hint = "going by the indentation, this line has a ) too many; write \\) for the character itself"
                    return token.error(f"this parenthesis closes {_title(opening)} of line {number} too early", hint)
        return None

    def _misfits(self, position: int = -1, closers: int = 0) -> Iterator[tuple[Lexeme, _Line]]:
        """Each group still open at a line that is not indented under it, if `closers` are added at a position."""
        events: list[tuple[int, int, Lexeme | _Line | None]] = [(line.start, 0, line) for line in self.lines]
        events += [(token.span[0], 1, token) for token in self.parentheses] + [(position, 1, None)] * closers
        stack: list[Lexeme] = []
        reported = set()
        for _, _, event in sorted(events, key=lambda event: event[:2]):
            if isinstance(event, _Line):
                if stack and stack[-1].span not in reported and self._ends(stack[-1], event):
                    reported.add(stack[-1].span)
                    yield stack[-1], event
            elif event is not None and event.terminal != "CLOSE":
                stack.append(event)
            elif stack:
                stack.pop()

    def _ends(self, opening: Lexeme, line: _Line) -> bool:
        """Whether the line stands outside a group, to the eye."""
        own = self._line(opening)
        indent = self.lines[own].indent
        if line.indent != indent:
            return line.indent < indent
        if _name(opening) and re.compile(_DEFINITION).match(self.pattern, line.start):
            return True
        if _name(opening) and self._has_code_after(opening) and self.lines[own + 1] == line:
            return self.pattern[line.start] != "|"
        is_block = opening.terminal == "IF_DEFINE" or not self._has_code_after(opening)
        is_flat = is_block and self.lines[own + 1].indent <= indent  # its contents are not indented at all
        return not is_flat and self.pattern[line.start] not in ")|"

    def _has_code_after(self, opening: Lexeme) -> bool:
        return bool(re.compile(r"[ \t]*[^\s#]").match(self.pattern, opening.span[1]))

    def _line(self, token: Lexeme) -> int:
        return self._line_at(token.span[0])

    def _line_at(self, position: int) -> int:
        return max(0, bisect_right(self.lines, (position, 1 << 30)) - 1)

    def _open_at(self, position: int) -> list[Lexeme]:
        stack: list[Lexeme] = []
        for token in self.parentheses:
            if token.span[0] >= position:
                break
            if token.terminal == "CLOSE":
                stack.pop()
            else:
                stack.append(token)
        return stack
