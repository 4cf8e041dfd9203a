"""The `Match` of `nestex.regex`, and that module's two kinds of replacement."""

import re
from collections.abc import Callable
from operator import index
from typing import TYPE_CHECKING, Any, AnyStr, Generic

from nestex import _match
from nestex._match import Group
from nestex._subject import whole
from nestex.grammar.errors import PatternError
from nestex.grammar.excerpt import as_str
from nestex.regex._groups import layout

if TYPE_CHECKING:
    from nestex.regex._pattern import Pattern

# Those that `re` lacks, and any other, so that an escaped backslash begins none.
_TEXT_ESCAPE = re.compile(r"\\(?:x[0-9a-fA-F]{2}|u[0-9a-fA-F]{4}|U[0-9a-fA-F]{8}|N\{[^}]*\}|[4-7][0-7]{2}|(.))", re.S)
_BYTES_ESCAPE = re.compile(r"\\(?:x[0-9a-fA-F]{2}|[4-7][0-7]{2}|(.))", re.S)


class Match(Generic[AnyStr]):
    """As `regex.Match`. What that shares with `nestex.Match` comes from there, and so does `tree`."""

    __slots__ = ("_found", "re")
    __module__ = "nestex.regex"
    fuzzy_counts = (0, 0, 0)

    def __init__(self, pattern: "Pattern[AnyStr]", found: _match.Match[AnyStr]) -> None:
        self.re: Pattern[AnyStr] = pattern
        self._found: _match.Match[AnyStr] = found

    def __getattr__(self, name: str) -> Any:
        if name.startswith("__") or name == "_found":
            raise AttributeError(name)
        return getattr(self._found, name)

    def __len__(self) -> int:
        return self._found.re.groups + 1

    def __getitem__(self, group: Group | slice) -> Any:
        if isinstance(group, slice):
            return tuple(self._found[number] for number in range(len(self))[group])
        return self._found[group + len(self) if isinstance(group, int) and -len(self) <= group < 0 else group]

    def span(self, *groups: Group) -> Any:
        return _each(self._found.span, groups)

    def start(self, *groups: Group) -> Any:
        return _each(self._found.start, groups)

    def end(self, *groups: Group) -> Any:
        return _each(self._found.end, groups)

    def captures(self, *groups: Group) -> Any:
        return _each(self._found.captures, groups)

    def spans(self, *groups: Group) -> Any:
        return _each(self._found.spans, groups)

    def starts(self, *groups: Group) -> Any:
        return _each(lambda group: [start for start, _ in self._found.spans(group)], groups)

    def ends(self, *groups: Group) -> Any:
        return _each(lambda group: [end for _, end in self._found.spans(group)], groups)

    def capturesdict(self) -> dict[str, list[AnyStr]]:
        return {name: self._found.captures(name) for name in self._found.re.groupindex}

    def allcaptures(self) -> tuple[list[AnyStr], ...]:
        return tuple(map(self._found.captures, range(len(self))))

    def allspans(self) -> tuple[list[tuple[int, int]], ...]:
        return tuple(map(self._found.spans, range(len(self))))

    def _last_groups(self) -> list[int]:
        """The groups that are set and whose `)` stands after those of the lower ones that are set."""
        ranks, last = layout(self._found.re).ranks, [0]
        for number, (start, _) in enumerate(self._found.regs):
            if start >= 0 and ranks.get(number, 0) > ranks.get(last[-1], 0):
                last.append(number)
        return last

    @property
    def lastindex(self) -> int | None:
        """That module goes by the order of the pattern, and not by that of the match."""
        return self._last_groups()[-1] or None

    @property
    def lastgroup(self) -> str | None:
        names = self._found.re._group_names
        return next(filter(None, (names[number] for number in reversed(self._last_groups()))), None)

    @property
    def fuzzy_changes(self) -> tuple[list[int], list[int], list[int]]:
        return [], [], []

    def expand(self, template: AnyStr) -> AnyStr:
        return self._found.expand(as_re_template(template))

    def expandf(self, format: str | bytes) -> Any:
        """The groups put into a format string: `{1}` or `{name}`, and `{name[0]}` for one of the captures."""
        pattern = self._found.re
        if not isinstance(format, type(pattern._empty)):
            raise TypeError(f"the format must be {type(pattern._empty).__name__}, not {type(format).__name__}")
        numbered = [_Field(self._found, number) for number in range(len(self))]
        text = as_str(whole(format)).format(
            *numbered, **{name: _Field(self._found, name) for name in pattern.groupindex}
        )
        return text.encode("latin-1") if isinstance(format, bytes) else text

    def __repr__(self) -> str:
        return repr(self._found).replace("nestex.", "nestex.regex.", 1)

    def __reduce__(self) -> tuple[Any, ...]:
        """Stored pickles name this class and its parameters."""
        return Match, (self.re, self._found)


def _each(read: Callable[[Group], Any], groups: tuple[Group, ...]) -> Any:
    return tuple(map(read, groups)) if len(groups) > 1 else read(groups[0] if groups else 0)


class _Field:
    def __init__(self, found: _match.Match[Any], group: Group) -> None:
        self._found, self._group = found, group

    def __str__(self) -> str:
        return as_str(self._found[self._group] or "")

    def __repr__(self) -> str:
        return repr(str(self))

    def __format__(self, specification: str) -> str:
        return format(str(self), specification)

    def __getitem__(self, number: int | str) -> str:
        """`str.format` passes a negative index as a str."""
        return as_str(self._found.captures(self._group)[int(number) if isinstance(number, str) else index(number)])


def as_re_template(template: Any) -> Any:
    r"""A replacement with the characters in place of `\xhh`, `\uhhhh` and the like. What is no text passes through."""
    if isinstance(template, str):
        return _TEXT_ESCAPE.sub(_respelled, template)
    if isinstance(template, bytes | bytearray | memoryview):
        return _BYTES_ESCAPE.sub(_respelled, as_str(whole(template))).encode("latin-1")
    return template


def _respelled(escape: re.Match[str]) -> str:
    if escape[1]:
        return escape[0]
    try:
        character = (
            chr(int(escape[0][1:], 8)) if escape[0][1].isdigit() else escape[0].encode().decode("unicode_escape")
        )
    except UnicodeError:
        raise PatternError(f"bad escape {escape[0]} in the replacement", escape.string, escape.span()) from None
    # Three octal digits cannot run into their neighbours, as a bare digit would after `\1`.
    return f"\\{ord(character) & 0xFF:03o}" if character <= "\xff" or escape.re is _BYTES_ESCAPE else character
