"""The result of a successful match."""

from collections.abc import Sequence
from operator import index
from typing import TYPE_CHECKING, Any, AnyStr, Generic, NamedTuple

from nestex._subject import Text, Window, clamped, length, piece, whole, window_of
from nestex._template import Reference, parse_template
from nestex._tree.log import records
from nestex._tree.node import Node, clipped
from nestex.grammar.display import Displayed
from nestex.runtime.program import POPPED_TAG
from nestex.runtime.request import Spans

if TYPE_CHECKING:
    from nestex._pattern import Pattern

Group = int | str


class How(NamedTuple):
    """The kind of search that found a match, so that it can be run again with a log."""

    mode: int = 0
    whole: bool = False
    timeout: float | None = None
    max_steps: int | None = None
    partial: bool = False


class SeriesHow(How):
    """The matches of one `finditer` share this, so that each counts its line on from the one before."""

    window: Window | None = None


class Match(Displayed, Generic[AnyStr]):
    """As `re.Match`, with `captures`, `spans` and `tree`, which match once more when first used."""

    __slots__ = ("_endpos", "_how", "_log", "_origin", "_pos", "_spans", "_tree", "re", "string")
    __module__ = "nestex"
    _view = "match_html"
    re: "Pattern[AnyStr]"
    string: AnyStr
    _spans: Spans
    _pos: int
    _endpos: int
    _origin: int
    _how: How
    _log: Sequence[int]
    _tree: Node[AnyStr]

    @property
    def pos(self) -> int:
        return clamped(self._pos, length(self.string))

    @property
    def endpos(self) -> int:
        return clamped(self._endpos, length(self.string))

    @property
    def partial(self) -> bool:
        """Whether the text ran out before the pattern did."""
        return self._how.partial

    def _place(self, pos: int) -> tuple[int, int]:
        how = self._how
        if not isinstance(how, SeriesHow):
            return window_of(self.string).place(pos)
        if how.window is None:
            how.window = window_of(self.string)
        return how.window.place(pos)

    @property
    def line(self) -> int:
        """The line of `start()`, from 1."""
        return self._place(self._spans[0])[0]

    @property
    def column(self) -> int:
        """The column of `start()`, from 1."""
        return self._place(self._spans[0])[1]

    @property
    def regs(self) -> tuple[tuple[int, int], ...]:
        return tuple(zip(self._spans[:-1:2], self._spans[1::2], strict=True))

    def _numbers(self, group: Group) -> tuple[int, ...]:
        try:
            numbers = self.re._names[group] if isinstance(group, str) else (index(group),)
            if 0 <= numbers[0] <= self.re.groups:
                return numbers
        except (KeyError, TypeError):
            pass
        raise IndexError(f"no such group: {group!r}")

    def span(self, group: Group = 0) -> tuple[int, int]:
        spans = self._spans
        if group == 0:
            return spans[0], spans[1]
        for number in self._numbers(group):
            if spans[2 * number] >= 0:
                return spans[2 * number], spans[2 * number + 1]
        return -1, -1

    def start(self, group: Group = 0) -> int:
        return self.span(group)[0]

    def end(self, group: Group = 0) -> int:
        return self.span(group)[1]

    def _text(self, group: Group, default: Any = None) -> Any:
        start, end = self.span(group)
        if start < 0:
            return default
        return self.string[start:end] if type(self.string) is str else piece(self.string, start, end)

    def __getitem__(self, group: Group) -> AnyStr | Any:
        return self._text(group)

    def group(self, *groups: Group) -> AnyStr | Any:
        return tuple(map(self._text, groups)) if len(groups) > 1 else self._text(groups[0] if groups else 0)

    def groups(self, default: Any = None) -> tuple[AnyStr | Any, ...]:
        return tuple(self._text(number, default) for number in range(1, self.re.groups + 1))

    def groupdict(self, default: Any = None) -> dict[str, AnyStr | Any]:
        return {name: self._text(name, default) for name in self.re._names}

    def expand(self, template: AnyStr) -> AnyStr:
        return self._expand(parse_template(template, self.re._binary, self.re.groups, self.re._names))

    def _expand(self, parts: tuple[Any, ...]) -> AnyStr:
        empty: AnyStr = self.re._empty
        return empty.join([self._text(part.group, empty) if isinstance(part, Reference) else part for part in parts])

    def _logged(self) -> Sequence[int]:
        if not hasattr(self, "_log"):
            self._log = self.re._runner.replay(self)
        return self._log

    def spans(self, group: Group = 0) -> list[tuple[int, int]]:
        """The span of every capture of the group on the successful path, inside calls too, in the order they closed."""
        numbers = self._numbers(group)
        if numbers == (0,):
            return [self.span()]
        found: list[tuple[int, int]] = []
        for tag, start, end, _ in records(self._logged()):
            if tag in numbers:
                found.append((start, end))
            elif tag - POPPED_TAG in numbers:
                found.pop()
        return found

    def captures(self, group: Group = 0) -> list[AnyStr]:
        """The text of each of `spans(group)`."""
        return [piece(self.string, start, end) for start, end in self.spans(group)]

    @property
    def lastindex(self) -> int | None:
        """The last group to close, of those that are set."""
        if self._spans[-1] > 0:
            return self._spans[-1]
        current = [(n, start, end) for n, (start, end) in enumerate(self.regs) if n and start >= 0]
        if len(current) > 1:
            wanted = set(current)
            return [record[0] for record in records(self._logged()) if record[:3] in wanted][-1]
        return current[0][0] if current else None

    @property
    def lastgroup(self) -> str | None:
        last = self._spans[-1]
        return self.re._group_names[last if last > 0 else self.lastindex or 0]

    @property
    def tree(self) -> Node[AnyStr]:
        """The path as nodes. That of a partial match holds the nodes that were complete when the text ran out."""
        if not hasattr(self, "_tree"):
            self._tree = self.re._runner.tree(self.re, self._logged(), self.string, self.span(), self.partial)
        return self._tree

    def __repr__(self) -> str:
        partial = ", partial=True" if self.partial else ""
        return f"<nestex.Match object; span={self.span()}, match={clipped(self.string, *self.span())}{partial}>"

    def __reduce__(self) -> tuple[Any, ...]:
        string = whole(self.string)
        return _restore, (self.re, string, self._spans, self._pos, self._endpos, self._origin, tuple(self._how))


def new_match(pattern: Any, string: Text, spans: Spans, pos: int, endpos: int, origin: int, how: How) -> Match[Any]:
    """A third quicker than an `__init__`, and most of the cost of a short match."""
    found: Match[Any] = Match()
    found.re = pattern
    found.string = string
    found._spans = spans
    found._pos = pos
    found._endpos = endpos
    found._origin = origin
    found._how = how
    return found


def _restore(pattern: Any, string: Text, spans: Spans, pos: int, endpos: int, origin: int, how: Any) -> Match[Any]:
    """Stored pickles name this function. Those of 0.1.0 do not end their spans with the last group to close."""
    return new_match(pattern, string, spans if len(spans) % 2 else (*spans, -1), pos, endpos, origin, How(*how))
