"""Puts the failures at the furthest position into a person's words."""

import re
from collections.abc import Iterable, Mapping
from functools import cache, partial
from itertools import islice, takewhile
from operator import eq
from string import ascii_letters, ascii_lowercase, ascii_uppercase, digits, hexdigits, octdigits
from typing import NamedTuple

from nestex._explain.pairs import BRACKETS, Pair
from nestex._explain.stack import Stack, Timer
from nestex.grammar.characters.charset import ANY, ASCII, CharSet
from nestex.grammar.errors import either
from nestex.grammar.excerpt import as_str, shortened
from nestex.runtime.program import read_scope_mark
from nestex.runtime.request import Failure
from nestex.translator import graph as g
from nestex.translator.analysis import Analysis, reachable
from nestex.translator.graph import Expr, Graph, descend

WORD = re.compile(r"[\w\u0300-\u036f]+")
_LONGEST_WORD = 200
_NESTED = 4  # open rules in a message
_TOKEN_DEPTH = 32  # open rules in which a token is sought
_LONGEST = 40  # characters quoted from the pattern or the text
_ALPHANUMERIC = CharSet.of(ascii_letters + digits)
_KINDS = {
    CharSet.of(digits): "a digit",
    CharSet.of(digits[1:]): "a digit from 1 to 9",
    CharSet.of(octdigits): "an octal digit",
    CharSet.of(hexdigits): "a hex digit",
    CharSet.of(ascii_letters): "a letter",
    CharSet.of(ascii_lowercase): "a lower-case letter",
    CharSet.of(ascii_uppercase): "an upper-case letter",
    _ALPHANUMERIC: "a letter or digit",
    CharSet.of(ascii_letters + digits + "_"): "a letter, digit or underscore",
}
_POSITIONS = {
    g.Position.TEXT_START: "the start of the text",
    g.Position.SEARCH_START: "the start of the text",
    g.Position.TEXT_END: "the end of the text",
    g.Position.FINAL_NEWLINE: "the end of the text",
    g.Position.LINE_START: "the start of a line",
    g.Position.INNER_LINE_START: "the start of a line",
    g.Position.LINE_END: "the end of the line",
    g.Position.BOUNDARY: "a word boundary",
    g.Position.NOT_BOUNDARY: "no word boundary",
}


class Statement(NamedTuple):
    message: str
    expected: tuple[str, ...]
    rules: tuple[str, ...]
    found: str
    depth: int  # how many of the outermost marks all the failures share, by group


class Wording:
    def __init__(self, analysis: Analysis, pairs: Mapping[int, Pair], written: Graph) -> None:
        self._tokens = {group for group, rule in analysis.graph.rules.items() if rule.token}
        self.written = written
        # By the span of the lookahead that stands for each in an explaining run.
        self.whole_tokens = {expr.span: expr for expr in written.nodes() if written.folded and _is_token(expr, written)}
        self.graph, self.pairs = analysis.graph, pairs
        self._titles = {group: rule.title for group, rule in self.graph.rules.items() if not rule.hidden}
        # Among tokens, a group such as `op` says less than its options do.
        self._named = self._titles.keys() & analysis.call_graph.keys() if written.folded else self._titles.keys()
        self._is_trivia = cache(partial(_is_trivia, analysis))
        self._described = cache(partial(_describe, graph=self.graph))
        self._ends_in = cache(partial(_ends_in, graph=self.graph))
        self.closers = (*")]}", *(closer for pair in pairs.values() for closer in pair.closers if closer))
        self.literals = {expr.text for expr in self.graph.nodes() if isinstance(expr, g.Text)}
        sets = (expr.chars for expr in self.graph.nodes() if isinstance(expr, g.Chars) and len(expr.chars) <= 8)
        self.marks = set(re.findall(r"[^\w\s]", "".join([*self.literals, *(chr(n) for one in sets for n in one)])))
        closers = (one for one in self.closers if one + "=" not in self.literals)  # beside `>=`, `>` is an operator
        first = [*map(quoted, ["\n", *closers]), "the end of the line", "the end of the text"]
        self._ranks = dict.fromkeys(map(quoted, _separators(analysis) | {",", ";"}), 1) | dict.fromkeys(first, 0)

    def matters(self, failure: Failure) -> bool:
        """Whether it is more than the end of some white space or of a comment."""
        groups = (group for group, _ in map(read_scope_mark, failure.marks) if group not in self.pairs)
        hidden = takewhile(lambda group: group not in self._titles, groups)
        return not is_space(failure.expected) and not any(map(self._is_trivia, hidden))

    def state(self, failures: list[Failure], text: str | bytes, pos: int, timed: Timer = iter) -> Statement:
        failures = list(filter(self.matters, timed(failures))) or failures
        if self._tokens:  # that a token could have gone on is worth saying only if nothing else fails here
            failures = [one for one in timed(failures) if self._token_begun(one, pos) is None] or failures
        names: list[str] = []
        stacks: list[Stack] = []
        common: list[int] = []
        for failure in timed(failures):
            marks = takewhile(lambda mark: mark[1] == pos, map(read_scope_mark, failure.marks))
            begun_here = [group for group, _ in marks if group not in self.pairs]
            shown = (self.graph.rules[group].name for group in reversed(begun_here) if group in self._named)
            name = next(filter(None, shown), None)
            wanted = _wanted(failure, text)
            if self._tokens and (token := self._token_begun(failure, pos)) in self._titles:
                name = _Rest(self._titles[token])
            elif not name and isinstance(failure.expected, g.Look) and failure.expected.span in self.whole_tokens:
                name = _token_name(self.whole_tokens[failure.expected.span], self.written)
            names += [name] if name else [quoted(wanted)] if wanted else self._described(failure.expected)
            if (outer := Stack(failure.marks[len(begun_here) :])) not in stacks[-4:]:  # a deep one is costly to read
                common = common[: _alike(common, outer.groups(timed))] if stacks else outer.groups(timed)
                stacks.append(outer)
        # A set of nearly every character only says that a string or a comment may go on.
        names = [name for name in names if not isinstance(name, _Vague)] or names
        expected = tuple(map(str, sorted(dict.fromkeys(names), key=self._rank)))
        open_rules = list(filter(self._titles.__contains__, common))
        found = _found(text, pos, [literal_of(failure, text) for failure in failures])
        seen = _quoted_from(text, found) if found else "the end of the text"
        rest = "the rest of " * all(isinstance(name, _Rest) for name in names)
        message = f"expected {rest}{either(expected)} but found {seen}" if expected else f"did not expect {seen}"
        if WORD.match(found) and failures and all(map(_ends_word, failures)) and (begun := _word_before(text, pos)):
            begun, word = _quoted_from(text, begun), _quoted_from(text, begun + found)
            message = f"expected the word to end after {begun} but found {word}"
        rules = tuple(map(self._titles.__getitem__, open_rules))
        return Statement(message + self._inside(open_rules), expected, rules, found, len(common))

    def _token_begun(self, failure: Failure, pos: int) -> int | None:
        """The outermost token that the failure is inside, if that began earlier. Tokens are the innermost rules."""
        marks = islice(map(read_scope_mark, failure.marks), _TOKEN_DEPTH)
        begun = [group for group, start in marks if group in self._tokens and start < pos]
        return next((group for group in reversed(begun) if group in self._titles), begun[-1] if begun else None)

    def _rank(self, name: str) -> int:
        """Closers and separators come first, so that the many ways in which a number may go on do not hide them."""
        return 0 if name.startswith(("',", "';", "')", "']", "'}")) else self._ranks.get(name, 2)

    def _inside(self, groups: list[int]) -> str:
        """The innermost rules, but for those that only lead to the next one."""
        nearest = [self.graph.rules[group] for group in groups[-3 * _NESTED :]]
        pairs = zip(nearest, [*nearest[1:], None], strict=False)
        telling = [rule for rule, inner in pairs if not (inner and inner is not rule and self._ends_in(rule, inner))]
        names = [rule.name or (f"group {rule.group}" if rule.group else "the pattern") for rule in telling[::-1]]
        if len(names) > _NESTED or len(groups) > len(nearest):
            names[_NESTED:] = ["…"]
        return ", inside " + " inside ".join(names) if names else ""


class _Rest(str):
    """The name of a token that has begun and cannot go on."""


def _is_token(expr: Expr, graph: Graph) -> bool:
    return isinstance(expr, g.Token | g.Keywords) or (isinstance(expr, g.Call) and graph.rules[expr.group].token)


def _token_name(token: Expr, graph: Graph) -> str:
    if isinstance(token, g.Call):
        return graph.rules[token.group].title.lstrip("_")
    if isinstance(token, g.Keywords):
        return "a keyword"
    first, *rest = token.children
    is_text = isinstance(first, g.Text) and all(isinstance(item, g.Look) for item in rest)
    return _describe(first, graph)[0] if is_text else f"a match of {_written(token, graph)}"


class _Vague(str):
    """An expectation that is listed only if no other is."""


def _wanted(failure: Failure, text: str | bytes) -> str | bytes:
    """What a backreference looked for."""
    start, end = failure.wanted
    return text[start : min(end, start + _LONGEST_WORD)] if isinstance(failure.expected, g.Backref) else ""


def literal_of(failure: Failure, text: str | bytes) -> str:
    """The text that was looked for, if it was one text."""
    return failure.expected.text if isinstance(failure.expected, g.Text) else as_str(_wanted(failure, text))


def _found(text: str | bytes, pos: int, literals: list[str]) -> str:
    """The word at `pos`, else one character. Where it begins as an expected literal does, it runs as far as that."""
    ahead = as_str(text[pos : pos + _LONGEST_WORD])
    joiners = {char for literal in literals if WORD.match(literal) for char in literal if char in "-.:"}
    end = len(ahead[: max((_alike(ahead, literal) for literal in literals), default=0)].rstrip())
    while (word := WORD.match(ahead, end + (end > 0 and ahead[end : end + 1] in joiners))) is not None:
        end = word.end()
    return ahead[: end or 1]


def _ends_word(failure: Failure) -> bool:
    """Whether it is the test that follows a keyword: `\\b`, or a lookahead against more letters."""
    match failure.expected:
        case g.Look(body=g.Chars(chars=chars), negated=True, behind=None):
            return len(chars & _ALPHANUMERIC) >= len(ascii_lowercase)
        case g.Anchor(position=g.Position.BOUNDARY):
            return True
    return False


def _word_before(text: str | bytes, pos: int) -> str:
    return word[0][::-1] if (word := WORD.match(as_str(text[max(0, pos - _LONGEST_WORD) : pos])[::-1])) else ""


def _quoted_from(text: str | bytes, part: str) -> str:
    return quoted(part.encode("latin-1") if isinstance(text, bytes) else part)


def _separators(analysis: Analysis) -> set[str]:
    """The marks that begin each further item of a list, as in `(?: , item )*`."""
    found: set[str] = set()
    for expr in analysis.graph.nodes():
        if isinstance(expr, g.Repeat) and expr.max is None and isinstance(expr.body, g.Sequence):
            solid = [item for item in expr.body.items if not analysis.nullable(item)]
            if len(solid) > 1 and isinstance(solid[0], g.Text) and not isinstance(solid[-1], g.Text):
                found.add(solid[0].text)
    return {mark for mark in found if not WORD.search(mark) and mark not in BRACKETS}


def _alike(one: Iterable[object], other: Iterable[object]) -> int:
    """The length of their common beginning."""
    return sum(takewhile(bool, map(eq, one, other)))


def _ends_in(rule: g.Rule, inner: g.Rule, graph: Graph) -> bool:
    """Whether a call of `inner` can be the last thing that a rule shows."""
    pending = [rule.body]
    while pending:
        expr = pending.pop()
        if isinstance(expr, g.Call) and expr.group == inner.group:
            return True
        if isinstance(expr, g.Choice | g.Atomic):
            pending += expr.children
        elif isinstance(expr, g.Sequence):
            shown = [i for i in expr.items if not (isinstance(i, g.Call) and graph.rules[i.group].hidden)]
            pending += shown[-1:]
    return False


def _is_trivia(analysis: Analysis, group: int) -> bool:
    """Whether a hidden rule only skips optional white space and comments."""
    if analysis.graph.rules[group].is_skipping:
        return True
    rules = [analysis.graph.rules[number] for number in reachable(analysis.callees, [group])]
    if not analysis.nullable(analysis.graph.rules[group].body) or not all(r.hidden for r in rules):
        return False
    return any(map(is_space, descend(*(rule.body for rule in rules))))


def is_space(expr: Expr) -> bool:
    """Whether a node is a class of white space. A literal newline or space is something that the author asked for."""
    if not isinstance(expr, g.Chars) or not 1 < len(expr.chars) < 40:
        return False
    return all(chr(point).isspace() or point in (0x180E, 0xFEFF) for point in expr.chars)


def quoted(text: str | bytes) -> str:
    return repr(text[:_LONGEST]).removeprefix("b") + ("…" if len(text) > _LONGEST else "")


def _written(expr: Expr, graph: Graph) -> str:
    source, span = graph.place(expr.span)
    return shortened(" ".join(source[slice(*span)].split()), _LONGEST) if source and span else ""


def _describe(expr: Expr, graph: Graph) -> list[str]:
    match expr:
        case g.Text():
            return [quoted(expr.text)]
        case g.Chars():
            return ["white space"] if is_space(expr) else _describe_set(expr, graph)
        case g.Anchor():
            return [_POSITIONS[expr.position]]
        case g.Call(max_depth=int()):
            return ["less nesting (the flavor limits the depth of calls)"]
        case g.Look(negated=True, behind=None):
            return _describe_refusal(expr, graph)
        case g.Backref() | g.Look() | g.Balance() | g.Absent() if _written(expr, graph):
            return [f"a match of {_written(expr, graph)}"]
    return []


def _describe_refusal(look: g.Look, graph: Graph) -> list[str]:
    written = (expr for expr in graph.nodes() if isinstance(expr, g.Look) and look.span and expr.span == look.span)
    body = next(written, look).body  # as it was before the optimizer
    if isinstance(body, g.Call) and (name := graph.rules[body.group].name):
        return [f"no {name.strip('_').replace('_', ' ')}"]
    shown = quoted(body.text) if isinstance(body, g.Text) else _written(body, graph)
    return [f"anything but {shown}"] if shown else []


def _describe_set(expr: g.Chars, graph: Graph) -> list[str]:
    chars = expr.chars
    if chars in _KINDS:
        return [_KINDS[chars]]
    if len(chars) <= 4:
        return [quoted(chr(point)) for point in chars]
    if len(chars) < 40 and 0 < len(solid := [char for char in map(chr, chars) if not char.isspace()]) <= 4:
        return [*map(quoted, solid), _Vague("white space")]
    if len(chars) <= 10 and all(chr(point).isprintable() for point in chars):
        return ["one of " + " ".join(map(chr, chars))]
    if len(chars) > len(ANY) // 2:
        return [_Vague(_describe_most(expr, graph))]
    usual = chars & ASCII if len(chars) > 200 else chars
    if usual in _KINDS:
        return [_KINDS[usual]]
    for kind in sorted((kind for kind in _KINDS if kind <= _ALPHANUMERIC), key=len, reverse=True):
        if kind <= usual and len(marks := usual - kind) <= 4 and not marks & _ALPHANUMERIC:
            return [_KINDS[kind], *(quoted(chr(point)) for point in marks)]
    written = _written(expr, graph)
    shown = str(chars) if len(chars.ranges) <= 12 and not written.startswith("%") else written  # as ABNF has it
    return [f"a character of {shown}" if shown else _Vague("a character of a large set")]


def _describe_most(expr: g.Chars, graph: Graph) -> str:
    others = ANY - expr.chars
    if len(others) <= 4 and others - CharSet.of("\n"):
        return f"anything but {either(tuple(quoted(chr(point)) for point in others))}"
    written = _written(expr, graph)
    return f"a character of {written}" if written and len(others) > 4 else "any character"
