"""Replacement templates, as `re.sub` reads them."""

import re
from collections.abc import Container
from functools import lru_cache
from typing import Any, NamedTuple

from nestex._subject import whole
from nestex.grammar.errors import PatternError

_ESCAPE = re.compile(
    r"\\(?:g<(?P<name>[^>]*)>|(?P<octal>0[0-7]{0,2}|[0-7]{3})|(?P<number>[0-9]{1,2})|(?P<other>.?))", re.S
)
_CONTROLS = dict(zip("abfnrtv\\", "\a\b\f\n\r\t\v\\", strict=True))


class Reference(NamedTuple):
    group: int | str
    span: tuple[int, int]


def parse_template(template: object, binary: bool, groups: int, names: Container[str]) -> tuple[Any, ...]:
    """The template's literal pieces and references, in order."""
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
    parts: list[str | Reference] = []
    done = 0
    for escape in _ESCAPE.finditer(text):
        parts += text[done : escape.start()], _meaning(escape)
        done = escape.end()
    parts.append(text[done:])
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
