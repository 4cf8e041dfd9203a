"""Parsing expressions, and their text in standard notation."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass

from nestex.grammar.characters.charset import ANY, MAX_CODE_POINT, NOTHING, CharSet
from nestex.grammar.errors import PatternLimitError
from nestex.grammar.walk import Walk, each, run

MAX_TERMS = 200_000
_WIDTH = 100
_DEEPEST = 3  # parentheses inside one another; what lies deeper gets a rule, since readers parse by recursion
_LONGEST_COPY = 24  # characters of a term that is repeated rather than named
_LOOPS = ("*", "+", "?")
_ESCAPES = {"\t": r"\t", "\n": r"\n", "\r": r"\r", "\f": r"\f", "\\": "\\\\"}


@dataclass(eq=False)
class Term:
    """`kind` is an operator (" " for a sequence), "text", "set" or "rule". A rule gets its one part once it is known.

    A `certain` term cannot fail, and a `solid` one cannot succeed without consuming.
    """

    kind: str
    parts: tuple["Term", ...] = ()
    value: str | CharSet = ""
    certain: bool = False
    solid: bool = False


EMPTY = Term("text", certain=True)
FAIL = Term("!", (EMPTY,), solid=True)


class Terms:
    """Makes terms, simplified. Equal ones are the same object, so that a continuation is shared and not copied."""

    def __init__(self) -> None:
        self._known: dict[tuple[object, ...], Term] = {}
        self._idle: dict[Term, Term] = {}
        self._deferred: list[tuple[Term, Term]] = []
        self.end = self.unless(self.chars(ANY))

    def _make(self, kind: str, parts: tuple[Term, ...] = (), value: str | CharSet = "", **facts: bool) -> Term:
        if len(self._known) > MAX_TERMS:
            raise PatternLimitError(f"the PEG would have more than {MAX_TERMS:,} parts")
        return self._known.setdefault((kind, parts, value), Term(kind, parts, value, **facts))

    def text(self, text: str) -> Term:
        return self._make("text", value=text, solid=True) if text else EMPTY

    def chars(self, chars: CharSet) -> Term:
        if chars.single is not None:
            return self.text(chr(chars.single))
        return self._make("set", value=chars, solid=True) if chars else FAIL

    def named(self, name: str, body: Term) -> Term:
        return body if body is FAIL else self._make("rule", (body,), name, certain=body.certain, solid=body.solid)

    def then(self, first: Term, rest: Term) -> Term:
        if FAIL in (first, rest):
            return FAIL
        if EMPTY in (first, rest):
            return rest if first is EMPTY else first
        head, tail = rest.parts if rest.kind == " " else (rest, EMPTY)
        if head.kind in ("!", "&") and head is _last(first):
            return self.then(first, tail)
        if head.kind == "*" and head.parts[0] is first:
            return self.then(self._make("+", (first,), solid=True), tail)
        if first.kind == "!" and (excluded := _one(first.parts[0])) and (chars := _one(head)):
            return self.then(self.chars(chars - excluded), tail)
        if first.kind == "text" == head.kind and len(str(head.value)) < _LONGEST_COPY:
            return self.then(self.text(f"{first.value}{head.value}"), tail)
        return self._make(" ", (first, rest), certain=first.certain and rest.certain, solid=first.solid or rest.solid)

    def either(self, *options: Term) -> Term:
        kept: list[Term] = []
        for option in dict.fromkeys(options):
            if kept and (chars := _one(option)) and (earlier := _one(kept[-1])):
                kept[-1] = self.chars(earlier | chars)
            elif option is not FAIL:
                kept.append(option)
            if option.certain:
                break
        if len(kept) < 2:
            return kept[0] if kept else FAIL
        return self._make("/", tuple(kept), certain=kept[-1].certain, solid=all(option.solid for option in kept))

    def loop(self, operator: str, body: Term) -> Term:
        """`body*` or `body?`."""
        return EMPTY if body is FAIL else self._make(operator, (body,), certain=True)

    def unless(self, body: Term) -> Term:
        return FAIL if body.certain else EMPTY if body is FAIL else self._make("!", (body,))

    def before(self, body: Term) -> Term:
        if body.certain or body is FAIL:
            return EMPTY if body.certain else FAIL
        return body if body.kind in ("!", "&") else self._make("&", (body,))

    def by_width(self, body: Term) -> tuple[Term, Term]:
        """Two terms that match as `body` does: one only where it consumes nothing, the other only where it does."""
        idle = Term("rule")
        self._deferred.append((idle, body))
        return idle, Term("rule", (self.then(self.unless(idle), body),), solid=True)

    def finish(self) -> None:
        """Defines the terms of `by_width`, which must wait until every rule has its body."""
        for idle, body in self._deferred:
            idle.parts = (run(self._where_idle(body)),)

    def _where_idle(self, term: Term) -> Walk[Term]:
        if term.solid or term is EMPTY or term.kind in ("!", "&"):
            return FAIL if term.solid else term
        if any(term is idle for idle, _ in self._deferred):
            return term
        if term not in self._idle:
            first = term.parts[0]
            if term.kind == "/":
                found = FAIL
                for option in reversed(term.parts):
                    found = self.either((yield self._where_idle(option)), self.then(self.unless(option), found))
            elif term.kind in _LOOPS:
                found = self.unless(first)
            else:
                found = yield self._where_idle(first)
                if term.kind == " " and found is not FAIL:
                    found = self.then(found, (yield self._where_idle(term.parts[1])))
            self._idle[term] = found
        return self._idle[term]


def _last(term: Term) -> Term:
    while term.kind == " ":
        term = term.parts[1]
    return term


def _one(term: Term) -> CharSet | None:
    """The set of a term that is one character."""
    if isinstance(term.value, CharSet):
        return term.value
    return CharSet.of(term.value) if term.kind == "text" and len(term.value) == 1 else None


def _escaped(point: int, special: str) -> str:
    character = chr(point)
    if character in _ESCAPES or character in special:
        return _ESCAPES.get(character, "\\" + character)
    if character.isprintable() and point < 0x7F:
        return character
    return rf"\x{point:02X}" if point <= 0xFF else rf"\u{point:04X}" if point <= 0xFFFF else rf"\U{point:08X}"


def _class(chars: CharSet) -> str:
    """A hyphen has no escape, so it goes first."""
    hyphen = CharSet.of("-")
    inside_range = any(low < ord("-") < high for low, high in chars.ranges)
    parts = ["-"] if hyphen <= chars and not inside_range else []
    for low, high in (chars - hyphen if parts else chars).ranges:
        ends = (_escaped(point, "[]") for point in dict.fromkeys((low, high)))
        parts.append(("-" if high > low + 1 else "").join(ends))
    return f"[{''.join(parts)}]"


def _below(root: Term) -> Iterator[Term]:
    pending, seen = [root], {root}
    while pending:
        yield (term := pending.pop())
        fresh = [part for part in dict.fromkeys(term.parts) if part not in seen]
        seen.update(fresh)
        pending += reversed(fresh)


_CHOICE, _SEQUENCE, _PREFIXED, _SUFFIXED, _PRIMARY = range(5)


@dataclass
class _Text:
    """`level` says how tightly the text binds, and `depth` how many parentheses nest in it."""

    text: str
    level: int = _PRIMARY
    depth: int = 0
    options: tuple[str, ...] = ()

    def at(self, level: int) -> "_Text":
        return self if self.level >= level else _Text(f"({self.text})", _PRIMARY, self.depth + 1)


class Printer:
    """Names the terms that are shared, recursive or deep, and writes one definition for each name.

    It avoids three forms that the optimizer of `pe` rejects or misreads: a loop directly over a loop, a rule that is
    only another's name, and neighbouring options that are overlapping classes.
    """

    def __init__(self, start: Term) -> None:
        self.start = start
        self.uses = Counter(part for term in _below(start) for part in term.parts)
        self.texts: dict[Term, _Text] = {}
        self.definitions: dict[str, _Text | None] = {}
        self.taken = {str(term.value) for term in _below(start) if term.kind == "rule"}
        self.counts: Counter[str] = Counter()

    def grammar(self) -> str:
        name = self._fresh("Start", helper=False)
        self.texts[self.start] = _Text(name)
        self.definitions[name] = run(self._body(self.start.parts[0] if self.start.kind == "rule" else self.start, name))
        width = min(24, max(map(len, self.definitions)))
        lines = []
        for name, body in self.definitions.items():
            assert body
            head = f"{name:{width}} <- "
            broken = body.options and len(head + body.text) > _WIDTH
            lines.append(head + (f"\n{'/ ':>{len(head)}}".join(body.options) if broken else body.text))
        return "\n".join(lines) + "\n"

    def _fresh(self, wanted: str, helper: bool) -> str:
        base = name = re.sub(r"[^A-Za-z0-9_]", "_", "group_" * wanted[0].isdigit() + wanted)
        while (
            name in self.definitions or (name in self.taken and (helper or name != wanted)) or (helper and name == base)
        ):
            self.counts[base] += 1
            name = f"{base}_{self.counts[base]}"
        self.definitions[name] = None
        return name

    def _text(self, term: Term, owner: str) -> Walk[_Text]:
        if term in self.texts:
            return self.texts[term]
        if term.kind == "rule":
            return (yield from self._rule(term, owner))
        text = yield from self._compose(term, owner)
        if term in self.texts:  # it was reached again through a rule, and has been given its text
            return self.texts[term]
        if text.depth > _DEEPEST or (self.uses[term] > 1 and len(text.text) > _LONGEST_COPY):
            self.definitions[name := self._fresh(owner, helper=True)] = text
            text = _Text(name)
        self.texts[term] = text
        return text

    def _rule(self, rule: Term, owner: str) -> Walk[_Text]:
        body = rule.parts[0]
        if body.kind == "rule" and not rule.value:
            return (yield self._text(body, owner))  # type: ignore[no-any-return]
        name = self._fresh(str(rule.value or owner), helper=not rule.value)
        self.texts[rule] = _Text(name)
        self.definitions[name] = yield from self._body(body, name if rule.value else owner)
        return self.texts[rule]

    def _body(self, body: Term, owner: str) -> Walk[_Text]:
        if body.kind == "rule":
            return _Text(f'{(yield self._text(body, owner)).text} ""', _SEQUENCE)
        return (yield from self._compose(body, owner))

    def _compose(self, term: Term, owner: str) -> Walk[_Text]:
        if isinstance(term.value, CharSet):
            if MAX_CODE_POINT not in term.value:
                return _Text(_class(term.value))
            return _Text(".") if term.value == ANY else _Text(f"!{_class(~term.value)} .", _SEQUENCE)
        if term.kind == "text":
            quote = "'" if '"' in term.value and "'" not in term.value else '"'
            return _Text(quote + "".join(_escaped(ord(c), quote) for c in term.value) + quote)
        inside = list(term.parts)
        while term.kind == " " and inside[-1].kind == " " and self.uses[inside[-1]] == 1:
            inside[-1:] = inside[-1].parts
        parts: list[_Text] = yield from each(self._text(part, owner) for part in inside)
        if term.kind == "/":
            options = tuple(self._kept_apart(term, parts))
            return _Text(" / ".join(options), _CHOICE, max(part.depth for part in parts), options)
        if term.kind == " ":
            parts = [part.at(_SEQUENCE) for part in parts]
            return _Text(" ".join(part.text for part in parts), _SEQUENCE, max(part.depth for part in parts))
        if term.kind in _LOOPS:
            bare = _unnamed(inside[0]).kind in _LOOPS
            body = (_Text(f'{parts[0].text} ""', _SEQUENCE, parts[0].depth) if bare else parts[0]).at(_PRIMARY)
            return _Text(body.text + term.kind, _SUFFIXED, body.depth)
        body = parts[0].at(_SUFFIXED)
        return _Text(term.kind + body.text, _PREFIXED, body.depth)

    def _kept_apart(self, choice: Term, parts: list[_Text]) -> Iterator[str]:
        earlier = NOTHING
        for option, part in zip(choice.parts, parts, strict=True):
            chars = _single_characters(option)
            yield f'&"" {part.at(_SEQUENCE).text}' if chars & earlier else part.text
            earlier = earlier | chars if chars else NOTHING


def _unnamed(term: Term) -> Term:
    while term.kind == "rule":
        term = term.parts[0]
    return term


def _single_characters(term: Term) -> CharSet:
    """The characters that are options of the term by themselves."""
    pending, seen, found = [term], set(), NOTHING
    while pending:
        if (term := pending.pop()) not in seen:
            seen.add(term)
            found |= _one(term) or NOTHING
            pending += term.parts if term.kind in ("/", "rule") else ()
    return found
