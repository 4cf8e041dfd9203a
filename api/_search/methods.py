"""The methods that a pattern shares with `re`'s."""

import sys
from collections.abc import Callable, Iterator
from itertools import islice
from operator import index
from typing import TYPE_CHECKING, Any, AnyStr, Generic

from nestex._match import How, Match, new_match
from nestex._search.runner import Runner
from nestex._search.scanner import Scanner
from nestex._subject import TextOf, check_limits, clamped, edited
from nestex._template import Reference, never_set, parse_template, warn
from nestex.grammar.lazy import cached_property
from nestex.runtime.matcher import Matcher
from nestex.runtime.meter import Meter
from nestex.runtime.methods import go_native
from nestex.runtime.request import ANCHORED, BEFORE, Part
from nestex.translator.plan import Goal

if TYPE_CHECKING:
    from nestex._search.cursor import Unending
    from nestex._search.stream import Stream

_END = sys.maxsize
_SEARCH, _MATCH, _FULLMATCH = How(), How(ANCHORED), How(ANCHORED, whole=True)


class Matching(Generic[AnyStr]):
    __slots__ = ("__dict__", "_native_fullmatch", "_native_match", "_native_search")  # see `go_native`

    def __init__(self, runner: Runner, names: dict[str, tuple[int, ...]]) -> None:
        self._native_search = self._native_match = self._native_fullmatch = None
        self._runner, self._binary, self.graph, self.groups = runner, runner.binary, runner.graph, runner.graph.groups
        self._names = names  # each name's groups, in the order in which a set one is looked for
        by_number = {number: name for name, numbers in reversed(names.items()) for number in numbers}
        self._group_names = tuple(map(by_number.get, range(self.groups + 1)))
        self._empty: Any = b"" if runner.binary else ""
        self._plain = runner.matcher(Goal())
        self._whole: Matcher | None = None
        self._never_set: dict[int | str, str] | None = None

    def _meter(self, timeout: float | None, max_steps: int | None) -> Meter:
        check_limits(timeout, max_steps)
        return Meter(timeout, max_steps, self._runner.settings.max_memory)

    def _find(self, string: TextOf[AnyStr], pos: int, endpos: int, how: How) -> Match[AnyStr] | None:
        with Scanner(self, string, pos, endpos, how.timeout, how.max_steps) as scanner:
            found = scanner.first(scanner.pos, how.mode, how.whole)
            if found is None and how.partial:
                return scanner.first(scanner.pos, how.mode, how.whole, partial=True)
            return found

    def _speed_up(self, method: Callable[..., Any], matcher: Matcher, how: How) -> None:
        go_native(self, Matching, method, matcher, how.mode, new_match(self, "", (), 0, _END, 0, how))

    # The next three repeat their first lines, because on a short subject one more call would cost a tenth of the time.

    def search(
        self,
        string: TextOf[AnyStr],
        pos: int = 0,
        endpos: int = _END,
        *,
        partial: bool = False,
        timeout: float | None = None,
        max_steps: int | None = None,
    ) -> Match[AnyStr] | None:
        """The first match at or after `pos`. With `partial`, failing that, one that runs out of text."""
        if timeout is None and max_steps is None and not partial:
            spans = self._plain.quick(string, pos, endpos, 0)
            if spans is not False:
                if self._native_search is None:
                    self._speed_up(Matching.search, self._plain, _SEARCH)
                return None if spans is None else new_match(self, string, spans, pos, endpos, pos, _SEARCH)
        return self._find(string, pos, endpos, How(0, False, timeout, max_steps, partial))

    def match(
        self,
        string: TextOf[AnyStr],
        pos: int = 0,
        endpos: int = _END,
        *,
        partial: bool = False,
        timeout: float | None = None,
        max_steps: int | None = None,
    ) -> Match[AnyStr] | None:
        """The match that starts at `pos`."""
        if timeout is None and max_steps is None and not partial:
            spans = self._plain.quick(string, pos, endpos, ANCHORED)
            if spans is not False:
                if self._native_match is None:
                    self._speed_up(Matching.match, self._plain, _MATCH)
                return None if spans is None else new_match(self, string, spans, pos, endpos, pos, _MATCH)
        return self._find(string, pos, endpos, How(ANCHORED, False, timeout, max_steps, partial))

    def fullmatch(
        self,
        string: TextOf[AnyStr],
        pos: int = 0,
        endpos: int = _END,
        *,
        partial: bool = False,
        timeout: float | None = None,
        max_steps: int | None = None,
    ) -> Match[AnyStr] | None:
        """The match from `pos` to `endpos`, backtracking until it gets there."""
        whole = self._whole
        if whole is None:
            whole = self._whole = self._runner.matcher(Goal(whole=True))
        if timeout is None and max_steps is None and not partial:
            spans = whole.quick(string, pos, endpos, ANCHORED)
            if spans is not False:
                if self._native_fullmatch is None:
                    self._speed_up(Matching.fullmatch, whole, _FULLMATCH)
                return None if spans is None else new_match(self, string, spans, pos, endpos, pos, _FULLMATCH)
        return self._find(string, pos, endpos, How(ANCHORED, True, timeout, max_steps, partial))

    def finditer(
        self,
        string: TextOf[AnyStr],
        pos: int = 0,
        endpos: int = _END,
        *,
        nested: bool = False,
        partial: bool = False,
        timeout: float | None = None,
        max_steps: int | None = None,
    ) -> Iterator[Match[AnyStr]]:
        """Every match that does not overlap an earlier one. The limits cover all the searching.

        With `nested`, each is followed by the matches inside it. With `partial`, the last may have run out of text.
        """
        scanner = Scanner(self, string, pos, endpos, timeout, max_steps)
        matches = scanner.matches()
        if partial:
            matches = scanner.then_partial(matches)
        return scanner.lazily(_with_inner(scanner, matches) if nested else matches)

    def stream(
        self, *, encoding: str = "utf-8", timeout: float | None = None, max_steps: int | None = None
    ) -> "Stream[AnyStr]":
        """A `finditer` for text that comes in chunks. The limits are those of each chunk."""
        from nestex._search.stream import Stream

        return Stream(self, encoding, timeout, max_steps)

    @cached_property
    def _unending(self) -> "Unending":
        from nestex._search.cursor import Unending

        return Unending(self)

    def findall(
        self,
        string: TextOf[AnyStr],
        pos: int = 0,
        endpos: int = _END,
        *,
        nested: bool = False,
        timeout: float | None = None,
        max_steps: int | None = None,
    ) -> list[Any]:
        """The text of each match; of its group, if there is one; or of its groups, as a tuple."""
        groups, empty = self._runner.listed_groups or [0], self._empty
        with Scanner(self, string, pos, endpos, timeout, max_steps) as scanner:
            if nested:
                texts = [m._text(group, empty) for m in _with_inner(scanner, scanner.matches()) for group in groups]
            else:
                texts = scanner.bulk().pieces([(group,) for group in groups], empty)
        return rows(texts, len(groups))

    def split(
        self, string: TextOf[AnyStr], maxsplit: int = 0, *, timeout: float | None = None, max_steps: int | None = None
    ) -> list[AnyStr | Any]:
        """The text between matches, with their groups."""
        with Scanner(self, string, 0, _END, timeout, max_steps) as scanner:
            return scanner.bulk().pieces(
                [BEFORE, *((group,) for group in self._runner.listed_groups)], None, most(maxsplit)
            )

    def subn(
        self,
        repl: AnyStr | Callable[[Match[AnyStr]], AnyStr],
        string: TextOf[AnyStr],
        count: int = 0,
        *,
        nested: bool = False,
        timeout: float | None = None,
        max_steps: int | None = None,
    ) -> tuple[AnyStr, int]:
        """As `sub`, with the number of replacements."""
        with Scanner(self, string, 0, _END, timeout, max_steps) as scanner:
            return self._substitute(scanner, repl, most(count), nested)

    def _substitute(self, scanner: Scanner, repl: Any, limit: int, nested: bool = False) -> tuple[AnyStr, int]:
        """The scanner's part of the subject with its first `limit` matches replaced, and their number."""
        parts: tuple[Any, ...] = () if callable(repl) else parse_template(repl, self._binary, self.groups, self._names)
        for _, message in self._idle_references(parts):
            warn(message)
        if not (nested or callable(repl)):
            scan = scanner.bulk()
            return scan.joined([BEFORE, *map(self._laid_out, parts)], limit), scan.count

        def replace(found: Match[AnyStr]) -> AnyStr:
            text: AnyStr | None = repl(found) if callable(repl) else found._expand(parts)
            return self._empty if text is None else text

        stop = None if limit < 0 else limit
        if nested:
            from nestex._search.nested import nested_edits

            edits, count = nested_edits(scanner, replace, stop)
        else:
            edits = [(found._spans[0], found._spans[1], replace(found)) for found in islice(scanner.matches(), stop)]
            count = len(edits)
        return edited(scanner.text, scanner.pos, scanner.endpos, edits), count

    def _idle_references(self, parts: tuple[Any, ...]) -> list[tuple[Reference, str]]:
        """A template's references to groups that no match sets, each with what to say."""
        if self._never_set is None:
            self._never_set = never_set(self.graph) if self.groups else {}
        unset = self._never_set
        return [(p, unset[p.group]) for p in parts if isinstance(p, Reference) and p.group in unset] if unset else []

    def _laid_out(self, part: AnyStr | Reference) -> Part:
        if not isinstance(part, Reference):
            return part
        return self._names[part.group] if isinstance(part.group, str) else (part.group,)

    def sub(
        self,
        repl: AnyStr | Callable[[Match[AnyStr]], AnyStr],
        string: TextOf[AnyStr],
        count: int = 0,
        *,
        nested: bool = False,
        timeout: float | None = None,
        max_steps: int | None = None,
    ) -> AnyStr:
        """The string with each match replaced by a template, or by what a function makes of the match.

        With `nested`, the matches inside a match are replaced first, and its groups hold the text as replaced.
        """
        return self.subn(repl, string, count, nested=nested, timeout=timeout, max_steps=max_steps)[0]


def most(count: int) -> int:
    """A `count` or `maxsplit` as a scan takes it, where -1 is no limit."""
    return clamped(count, _END) if index(count) else -1


def rows(texts: list[Any], width: int) -> list[Any]:
    return texts if width == 1 else list(zip(*[iter(texts)] * width, strict=True))


def _with_inner(scanner: Scanner, matches: Iterator[Match[Any]]) -> Iterator[Match[Any]]:
    from nestex._search.nested import nested_matches

    return (found for _, found in nested_matches(scanner, matches))
