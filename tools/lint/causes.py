"""Why a conflict lets one text be matched in many ways, and what to write instead.

A conflict may fit several explanations. They come with the likeliest first, and a trial of each fix decides.
"""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

from nestex.grammar.characters.charset import CharSet
from nestex.grammar.errors import Span
from nestex.grammar.lazy import cached_property
from nestex.tools.lint import factoring
from nestex.tools.lint.conflicts import Conflict, Conflicts, is_loop, options_of
from nestex.tools.lint.routes import EMPTY, NEVER, Route
from nestex.tools.lint.shapes import comment_opener, is_white_space, position_in_sequence, to_end_of_line
from nestex.tools.lint.source import Edit
from nestex.translator import graph as g
from nestex.translator.graph import Expr, sets_of
from nestex.translator.plan import one_character

_LONGEST_SHOWN = 160
_MOST_PAIRS, _MOST_ALIKE = 3, 200
_FACTOR = "put what they share once, before them"
_UNLESS_NEEDED = ", if it never has to give text back"


class Kind(Enum):
    EMPTY_ITERATION = auto()
    NESTED_REPEAT = auto()
    WHITE_SPACE = auto()
    OPEN_END = auto()  # a comment or a lazy string
    SHARED_BEGINNING = auto()
    OVERLAP = auto()  # any other two ways over the same text


class Advice(NamedTuple):
    """`edits` are the fix, where it can be written out. Elsewhere it is tried by the nodes that `model` replaces."""

    kind: Kind
    cause: str
    fix: str
    edits: tuple[Edit, ...] = ()
    model: Mapping[Expr, Expr] | None = None

    def like(self, model: Mapping[Expr, Expr]) -> "Advice":
        return self._replace(model=model)


class Causes:
    """Of a conflict, which the route leads to from the loop or recursion that repeats it."""

    def __init__(self, conflicts: Conflicts, conflict: Conflict, route: Route) -> None:
        self.conflicts, self.conflict, self.route = conflicts, conflict, route
        self.inspection = inspection = conflicts.inspection
        self.source, self.neighbours = inspection.source, inspection.neighbours
        self.nullable, self.text_of = inspection.analysis.nullable, inspection.text_of

    def __iter__(self) -> Iterator[Advice]:
        place = self.conflict.place
        if isinstance(place, g.Repeat) and (opener := comment_opener(self.inspection, place)):
            cause = (
                f"{self._name(place, 'a repeat')} can end the comment that {opener.strip()!a} begins at any character"
            )
            new = to_end_of_line(self.inspection, place)
            yield self._advice(Kind.OPEN_END, cause, "make it take the whole line", place.span, new).like(_all(place))
        if isinstance(place, g.Repeat):
            yield from self._empty_iteration(place)
            yield from self._loop_and_sequel(place)
            yield from self._greedy(place) if place.greedy else self._lazy(place)
            cause = f"{self._name(place, 'a repeat')} and what follows it can match the same text"
            yield Advice(Kind.OVERLAP, cause, "make what follows it begin differently")
        elif isinstance(place, g.Choice):
            if loop := self._loop_around(place):
                yield from self._empty_iteration(loop)
            yield from self._choice(place)
        else:
            cause = f"{self._name(place, 'a lookaround')} matches text that is then matched again"
            yield Advice(Kind.OVERLAP, cause, "take the recursive call out of the lookaround", (), {place: EMPTY})

    def _name(self, expr: Expr, otherwise: str) -> str:
        """Its text if that is short, and its place unless the text is enough to find it."""
        quoted = self.inspection.quote(expr, "")
        if quoted and self.source.text.count(quoted[1:-1]) == 1:
            return quoted
        return (quoted or otherwise) + self.source.at(expr.span)

    def _advice(self, kind: Kind, cause: str, words: str, span: Span | None, new: str | None, note: str = "") -> Advice:
        """The fix is `new` for the text at `span`; the `words` say the same, for where that cannot be shown."""
        old = span and self.source.one_line(span)
        if not (span and old and new):
            return Advice(kind, cause, words + note)
        if len(old + new) <= _LONGEST_SHOWN:
            words = f"{words}: write `{new.strip()}` for `{old.strip()}`"
        return Advice(kind, cause, words + note, (Edit(span, new),))

    def _commit(self, kind: Kind, cause: str, repeat: g.Repeat, note: str) -> Advice:
        text = self.text_of(repeat)
        new = text and self.source.committed(text)
        words = "make it atomic" if new and new.startswith("(?>") and new.endswith(")") else "make it possessive"
        return self._advice(kind, cause, words, repeat.span, new, note).like(_all(repeat))

    def _loop_around(self, expr: Expr) -> g.Repeat | None:
        """The loop of which the node is a whole iteration."""
        while len(users := self.inspection.routes.users[expr]) == 1:
            if isinstance(users[0], g.Repeat):
                return users[0] if users[0].min != users[0].max else None
            if not isinstance(expr := users[0], g.Capture | g.Choice):
                break
        return None

    def _empty_iteration(self, loop: g.Repeat) -> Iterator[Advice]:
        body = _bare(loop.body)
        ways = body.options if isinstance(body, g.Choice) else (body,)
        hollow = [way for way in ways if self.nullable(way) and not isinstance(_bare(way), g.Backref)]
        if not hollow:
            return
        one, words = _bare(hollow[0]), "make every iteration consume something"
        blank = isinstance(one, g.Sequence) and not one.items
        part = "an alternative" if blank else self._name(one, "its body")
        cause = f"{self._name(loop, 'a loop')} can end with an empty iteration or without, as {part} can match nothing"
        if len(hollow) == 1 and not loop.min:
            if isinstance(one, g.Repeat) and is_loop(one) and one.greedy and is_loop(loop):
                yield from self._nested(one)  # the greater fault, and its fix mends both
            elif solid := self._at_least_once(one):
                yield self._advice(Kind.EMPTY_ITERATION, cause, words, one.span, solid)
            elif blank and one is hollow[0] and one.span and len(ways) > 1:
                start, end = one.span
                edit = Edit((start, end + 1) if one is ways[0] else (start - 1, end), "")  # with its `|`
                yield Advice(Kind.EMPTY_ITERATION, cause, "remove the empty alternative", (edit,))
        if loop.greedy:
            yield self._commit(Kind.EMPTY_ITERATION, cause, loop, f"{_UNLESS_NEEDED}; otherwise {words}")
        yield Advice(Kind.EMPTY_ITERATION, cause, words)

    def _nested(self, repeat: g.Repeat) -> Iterator[Advice]:
        name, loop = self._name(repeat, "a part"), self._loop_around(repeat)
        cause = f"{name} is a repeat inside a repeat: it can stop anywhere, and leave the rest to its next turn"
        note = "" if self._never_gives_back(repeat) else _UNLESS_NEEDED
        if loop and not loop.min and (solid := self._at_least_once(repeat)):
            words = "make it take all that it can, and never nothing"
            yield self._advice(Kind.NESTED_REPEAT, cause, words, repeat.span, self.source.committed(solid), note)
        yield self._commit(Kind.NESTED_REPEAT, cause, repeat, note)

    def _at_least_once(self, expr: Expr) -> str | None:
        """`x+` for `x*`, and `x` for `x?`."""
        repeat, text = expr.body if isinstance(expr, g.Atomic) else expr, self.text_of(expr)
        if not (isinstance(repeat, g.Repeat) and text and repeat.span == expr.span) or self.nullable(repeat.body):
            return None
        suffix = text[-1] if repeat is not expr or not repeat.greedy else ""
        stem = text.removesuffix(suffix)
        return stem[:-1] + "+" + suffix if stem[-1] == "*" else stem[:-1] if stem[-1] == "?" else None

    def _loop_and_sequel(self, loop: g.Repeat) -> Iterator[Advice]:
        found = position_in_sequence(self.inspection, loop)
        if found and (factored := factoring.of_loop(self.inspection, loop, *found)):
            cause = (
                f"{self._name(factored.shared, 'the same part')} begins both the loop and what follows it, "
                "so its text is matched twice"
            )
            yield self._advice(
                Kind.SHARED_BEGINNING,
                cause,
                "put it first, and the separator before each further one",
                factored.span,
                factored.text,
            ).like({loop: g.Repeat(loop.body, loop.min, loop.min)})

    @cached_property
    def _rivals(self) -> list[Expr]:
        """What can come next, and take the text that the repeat could."""
        first, chars = self.neighbours.first, self.conflict.chars
        on_route = [expr for expr in self.neighbours.successors(self.route) if first(expr) & chars]
        return on_route or [expr for expr in self.neighbours.successors(self.route[-1:]) if first(expr) & chars]

    def _greedy(self, repeat: g.Repeat) -> Iterator[Advice]:
        name = self._name(repeat, "a repeat")
        note = "" if self._never_gives_back(repeat) else _UNLESS_NEEDED
        blanks = [rival for rival in self._rivals if is_white_space(self.inspection, rival)]
        loop = self._loop_around(repeat)
        if is_white_space(self.inspection, repeat) and blanks and not loop:
            yield from self._white_space(repeat, next((rival for rival in blanks if rival is not repeat), repeat), note)
            return
        if delimiter := self._own_delimiter(repeat):
            yield delimiter
            return
        if repeat in self._rivals and is_loop(repeat):
            yield from self._nested(repeat)
        others = (rival for rival in self._rivals if rival not in (repeat, repeat.body) and rival.span)
        rival = next((self._name(rival, "a repeat") for rival in others if is_loop(rival) or sets_of(rival)), "")
        cause = f"{name} and what follows it{rival and f', {rival},'} can match the same text"
        cause += ", so it can end anywhere" * is_loop(repeat)
        yield self._commit(
            Kind.OVERLAP, cause, repeat, note and f"{note}; otherwise make what follows begin differently"
        )

    def _never_gives_back(self, repeat: g.Repeat) -> bool:
        """Whether all that could take its characters is a repeat that can do without them."""
        chars = one_character(repeat.body)
        if chars is None or repeat.max is not None:
            return False
        successors = self.neighbours.successors([repeat])
        loop = self._loop_around(repeat)
        modest = {
            expr.body
            for expr in successors
            if isinstance(expr, g.Repeat) and one_character(expr.body)
            if not expr.min or (expr is repeat and expr.min == 1 and loop and loop.min <= 1)
        }
        return all(
            expr.position in (g.Position.TEXT_END, g.Position.FINAL_NEWLINE)
            if isinstance(expr, g.Anchor)
            else expr in modest or not sets_of(expr)[0] & chars
            if sets_of(expr)
            else not isinstance(expr, g.Look | g.Backref | g.Verb | g.Absent)
            for expr in successors
        )

    def _white_space(self, repeat: g.Repeat, rival: Expr, note: str) -> Iterator[Advice]:
        name, text = self._name(repeat, "white space"), self.text_of(repeat)
        other = "itself" if rival is repeat else self._name(rival, "more white space")
        cause = f"white space is allowed twice in a row, where {name} is followed by {other}, and either can take it"
        if text and not note:
            users = self.inspection.routes.users
            alike = [
                expr
                for expr in self.inspection.routes
                if isinstance(expr, g.Repeat) and expr.span and self.text_of(expr) == text
                if not any(isinstance(user, g.Atomic) and user.span == expr.span for user in users[expr])
            ]
            if 1 < len(alike) <= _MOST_ALIKE and all(map(self._never_gives_back, alike)):
                new = self.source.committed(text)
                edits = tuple({Edit(expr.span, new): None for expr in alike if expr.span})
                yield Advice(
                    Kind.WHITE_SPACE, cause, f"let the first take all: write `{new}` for every `{text}`", edits
                )
        otherwise = "; otherwise allow white space only after each token, and once at the start"
        yield self._commit(Kind.WHITE_SPACE, cause, repeat, note and note + otherwise)

    def _own_delimiter(self, repeat: g.Repeat) -> Advice | None:
        """For `.*,`, which would match nothing if it were possessive."""
        chars, found, text = (
            one_character(repeat.body),
            position_in_sequence(self.inspection, repeat),
            self.text_of(repeat),
        )
        if not (chars and found and is_loop(repeat)):
            return None
        closer = next((item for item in found[0].items[found[1] + 1 :] if not self.nullable(item)), None)
        if closer is None or not (ends := self.neighbours.first_chars(closer)) <= chars or ends == chars:
            return None
        name, what = self._name(repeat, "a repeat"), self.inspection.quote(closer, "what ends it")
        body, narrowed = self.text_of(repeat.body), _class(chars - ends)
        new = narrowed + text.removeprefix(body) if text and body and narrowed and text.startswith(body) else None
        cause = f"{name} can run past {what}, and so end in many places"
        return self._advice(Kind.OPEN_END, cause, "leave that out of it", repeat.span, new, ", if it need not hold one")

    def _lazy(self, lazy: g.Repeat) -> Iterator[Advice]:
        name, found = self._name(lazy, "a lazy repeat"), position_in_sequence(self.inspection, lazy)
        rest = found[0].items[found[1] :] if found else ()
        closes = next((i for i, item in enumerate(rest) if i and not self.nullable(item)), 0)
        if closes and not self.neighbours.follow[rest[closes]]:
            return  # nothing after its closer can send the match back
        if found and closes and self.neighbours.first(rest[closes]) & self.neighbours.first(lazy.body):
            closer = self.inspection.quote(rest[closes], "its closing delimiter")
            cause = f"{name} does not have to stop at the first {closer}, so it can end in many places"
            span = factoring.extent(self.inspection, rest[: closes + 1])
            text = span and self.source.one_line(span)
            words = "put it in an atomic group with what ends it"
            sealed = g.Sequence((g.Atomic(g.Sequence(rest[: closes + 1])), *rest[closes + 1 :]))
            model: dict[Expr, Expr] = {found[0]: g.Sequence((*found[0].items[: found[1]], sealed))}
            yield self._advice(Kind.OPEN_END, cause, words, span, text and f"(?>{text})").like(model)
            return
        text = self.text_of(lazy)
        new = self.source.committed(text[:-1]) if text and text[-2:] in ("*?", "+?") else None
        nested = lazy in self._rivals
        cause = f"{name} " + (
            "is a repeat inside a repeat" if nested else "and what follows it can match the same text"
        )
        kind, note = Kind.NESTED_REPEAT if nested else Kind.OVERLAP, ", if it may take all that it can"
        yield self._advice(kind, cause, "make it possessive", lazy.span, new, note).like(_all(lazy))

    def _choice(self, choice: g.Choice) -> Iterator[Advice]:
        if factored := factoring.of_choice(self.inspection, choice):
            cause = (
                f"alternatives share the beginning {self._name(factored.shared, 'that nests')}, "
                "whose text is matched again for each"
            )
            once = dict.fromkeys(factored.later, NEVER)
            yield self._advice(Kind.SHARED_BEGINNING, cause, _FACTOR, factored.span, factored.text).like(once)
        for earlier, later in [] if factored else options_of(choice, self.conflict.both):
            if (group := self.conflicts.shared_rule(earlier, later)) is not None:
                what = f"share the beginning {self.inspection.title(group)}, whose text is matched again for each"
                yield Advice(Kind.SHARED_BEGINNING, self._both(earlier, later, what), _FACTOR, (), {later: NEVER})
                break
        pairs = options_of(choice, self.conflicts.possible(self.conflict))[:_MOST_PAIRS]
        for earlier, later in pairs:
            start, end = self.source.enclosed(later.span or (0, 0))
            if (bar := self.source.text.rfind("|", 0, start)) >= 0 and _adds_nothing(earlier, later):
                edit = Edit((bar, end), "")
                yield Advice(Kind.OVERLAP, self._both(earlier, later), "remove the later, which adds nothing", (edit,))
            if guarded := self._guarded(choice, earlier, later):
                note = ", if it need not match that"
                yield self._advice(
                    Kind.OVERLAP,
                    self._both(earlier, later),
                    "stop the catch-all from matching what is meant for the rest",
                    later.span,
                    guarded,
                    note,
                )
        cause = self._both(*pairs[0]) if pairs else "its alternatives can begin alike"
        text, words = self.text_of(choice), "keep to the first that matches"
        note = ", if that is always right; otherwise make them begin differently"
        yield self._advice(Kind.OVERLAP, cause, words, choice.span, text and f"(?>{text})", note).like(_all(choice))
        words = "make them begin differently, with what they share once before them"
        yield Advice(Kind.OVERLAP, cause, words, (), {later: NEVER for _, later in pairs[:1]})

    def _both(self, earlier: Expr, later: Expr, what: str = "can both match at one place") -> str:
        if self.inspection.quote(earlier, "") and self.inspection.quote(later, ""):
            return f"the alternatives {self.inspection.quote(earlier, '')} and {self._name(later, '')} {what}"
        return f"the alternative{self.source.at(earlier.span)} and a later one{self.source.at(later.span)} {what}"

    def _guarded(self, choice: g.Choice, earlier: Expr, later: Expr) -> str | None:
        """A catch-all such as `.`, behind a test that neither the other option nor the loop's closer begins here."""
        chars, text = one_character(later), self.text_of(later)
        leaves = [expr for expr in self.neighbours.beginnings([earlier]) if sets_of(expr)]
        if not (chars and text and len(leaves) == 1 and isinstance(leaves[0], g.Text)):
            return None
        if len(leaves[0].text) == 1 and chars <= leaves[0].first:  # nothing would be left for it
            return None
        loop = self._loop_around(choice)
        if found := loop and position_in_sequence(self.inspection, loop):
            closer = found[0].items[found[1] + 1 :][:1]
            leaves += [item for item in closer if isinstance(item, g.Text) and item.first <= chars]
        starts = [self.text_of(leaf) or "" for leaf in leaves]
        return f"(?!{'|'.join(starts)}){text}" if all(starts) else None


def _all(expr: Expr) -> dict[Expr, Expr]:
    """The change by which the node takes all that it can, and keeps it."""
    return {expr: g.Atomic(replace(expr, greedy=True) if isinstance(expr, g.Repeat) else expr)}


def _adds_nothing(earlier: Expr, later: Expr) -> bool:
    wider, narrower = one_character(earlier), one_character(later)
    return narrower <= wider if wider and narrower else g.same(earlier, later)


def _bare(expr: Expr) -> Expr:
    while isinstance(expr, g.Capture):
        expr = expr.body
    return expr


def _class(chars: CharSet) -> str | None:
    """The set as a class, if that is short."""
    return str(chars) if chars and len(chars.ranges) <= 6 else None
