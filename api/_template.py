"""Replacement templates, as `re.sub` reads them."""

import re
import sys
import warnings
from collections.abc import Container, Iterator
from functools import lru_cache
from itertools import groupby
from typing import Any, NamedTuple

from nestex._subject import whole
from nestex.grammar.errors import PatternError
from nestex.translator import graph as g

_ESCAPE = re.compile(
    r"\\(?:g<(?P<name>[^>]*)>|(?P<octal>0[0-7]{0,2}|[0-7]{3})|(?P<number>[0-9]{1,2})|(?P<other>.?))", re.S
)
_CONTROLS = dict(zip("abfnrtv\\", "\a\b\f\n\r\t\v\\", strict=True))


class TemplateWarning(UserWarning):
    """A replacement refers to a group that no match sets."""

    __module__ = "nestex"


class Reference(NamedTuple):
    group: int | str
    span: tuple[int, int]


Template = tuple[Any, ...]  # texts and references


def parse_template(template: object, binary: bool, groups: int, names: Container[str]) -> Template:
    """The template's references, and the whole texts between them, in order."""
    if binary and isinstance(template, bytes | bytearray | memoryview):
        text = whole(template).decode("latin-1")
    elif not binary and isinstance(template, str):
        text = whole(template)
    else:
        raise TypeError(f"the replacement must be {'bytes' if binary else 'a str'}, not {type(template).__name__}")
    parts = _parts(text, binary)
    for part in parts:
        if isinstance(part, Reference) and (
            part.group > groups if isinstance(part.group, int) else part.group not in names
        ):
            raise PatternError(f"the replacement refers to group {part.group!r}, which does not exist", text, part.span)
    return parts


@lru_cache(maxsize=128)
def _parts(text: str, binary: bool) -> tuple[str | bytes | Reference, ...]:
    pieces: list[str | Reference] = []
    done = 0
    for escape in _ESCAPE.finditer(text):
        pieces += text[done : escape.start()], _meaning(escape)
        done = escape.end()
    parts: list[Any] = []
    for kind, run in groupby([*pieces, text[done:]], type):
        if kind is Reference:
            parts += run
        else:
            parts.append("".join(map(str, run)))
    return tuple(part.encode("latin-1") if binary and isinstance(part, str) else part for part in parts if part)


def _meaning(escape: re.Match[str]) -> str | Reference:
    group, other = escape["name"] or escape["number"], escape["other"]
    if group:
        return Reference(int(group) if re.fullmatch("[0-9]{1,9}", group) else group, escape.span())
    if escape["octal"] and int(escape["octal"], 8) <= 0xFF:
        return chr(int(escape["octal"], 8))
    if other in _CONTROLS:
        return _CONTROLS[other]
    if other and not (other.isascii() and other.isalpha()):
        return escape[0]
    hint = r"a group is \1 or \g<name>, and a backslash is \\"
    raise PatternError(f"bad escape {escape[0]} in the replacement", escape.string, escape.span(), hint)


def never_set(graph: g.Graph) -> dict[int | str, str]:
    """The numbers and names of the groups that no match sets, each with why, and what to do about it."""
    settable, calls = set(_settable(graph)), {expr.group for expr in graph.nodes() if isinstance(expr, g.Call)}
    groups: list[tuple[int | str, tuple[int, ...]]] = [(number, (number,)) for number in range(1, graph.groups + 1)]
    found: dict[int | str, str] = {}
    for group, numbers in [*groups, *graph.names.items()]:
        if settable.isdisjoint(numbers):
            call, name = (f"(?&{group})", f"{group}_text") if isinstance(group, str) else (f"(?{group})", "text")
            why = "it captures only inside a call, a definition or a negative lookaround. Move it out of there"
            if calls.intersection(numbers):
                why = f"a call keeps no captures. Wrap the call, as in (?<{name}>{call}), and write \\g<{name}>"
            found[group] = f"the replacement refers to group {group!r}, which is never set and so is empty: {why}"
    return found


def _settable(graph: g.Graph) -> Iterator[int | None]:
    pending, seen = [(graph.start, False)], set()  # each node with whether a call may be open
    while pending:
        expr, in_call = entry = pending.pop()
        if entry in seen:
            continue
        seen.add(entry)
        children = expr.children
        match expr:
            case g.Capture() | g.Balance():
                yield expr.group
            case g.Call(keeps=True):
                yield expr.group
                pending.append((graph.rules[expr.group].body, True))
            case g.Call():
                yield from expr.returns
            case g.Repeat(max=0) | g.Look(negated=True):
                children = ()
            case g.Conditional(test=g.InCall()) if not in_call:
                children = (expr.no,)
            case g.Conditional():  # a negative test that fails may keep its captures
                children = (*expr.test.children, expr.yes, expr.no)
        pending += ((child, in_call or (isinstance(expr, g.Capture) and expr.deepens)) for child in children)


def warn(message: str) -> None:
    """In the name of the nearest caller outside nestex."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "nestex":
        frame, level = frame.f_back, level + 1
    warnings.warn(message, TemplateWarning, stacklevel=level)
