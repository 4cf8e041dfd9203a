"""Python expressions, laid out in lines as a formatter would leave them."""

import keyword
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

from nestex.grammar.walk import Walk, each, run

WIDTH = 88


class Code(NamedTuple):
    """An expression on one line, and the call of `function` on `arguments` that replaces it where it is too long."""

    text: str
    function: str = ""
    arguments: tuple["Code", ...] = ()
    operator: str = ""
    depth: int = 0

    @property
    def is_text(self) -> bool:
        return self.text.lstrip("b")[:1] in ("'", '"') and not self.operator


def constant(value: object) -> Code:
    """A value as source. Strings are ASCII, and in double quotes where that needs no more escapes."""
    if isinstance(value, tuple):
        return Code(f"({', '.join(constant(item).text for item in value)}{',' * (len(value) == 1)})")
    text = ascii(value)
    if isinstance(value, str | bytes) and text.endswith("'") and text.count('"') <= text.count("'") - 2:
        prefix, _, inside = text[:-1].partition("'")
        escapes = {"\\'": "'", '"': '\\"'}
        inside = re.sub(r'\\.|"', lambda found: escapes.get(found[0], found[0]), inside)
        text = f'{prefix}"{inside}"'
    return Code(text)


def applied(function: str, *arguments: Code, **options: Code) -> Code:
    """A call."""
    named = (
        code._replace(text=f"{name}={code.text}", function=code.function and f"{name}={code.function}")
        for name, code in options.items()
    )
    every = (*arguments, *named)
    depth = 1 + max((code.depth for code in every), default=0)
    return Code(f"{function}({', '.join(code.text for code in every)})", function, every, depth=depth)


def lines(code: Code, before: str, used: set[str]) -> str:
    """The expression after `before`. The functions that stand in for operators are added to `used`."""
    return "\n".join(run(_lines(code, "", before, "", used)))


def _lines(code: Code, indent: str, before: str, after: str, used: set[str]) -> Walk[list[str]]:
    line = indent + before + code.text + after
    if len(line) <= WIDTH or not code.arguments:
        return [line]
    if code.operator:
        used.add(code.function.rpartition("=")[2])
    inside = yield from each(_lines(argument, indent + "    ", "", ",", used) for argument in code.arguments)
    return [f"{indent}{before}{code.function}(", *(line for part in inside for line in part), f"{indent}){after}"]


class Identifiers:
    """Hands out variable names that are as close as Python allows to those wanted."""

    def __init__(self, reserved: Iterable[str]) -> None:
        self._taken = {*reserved, *keyword.kwlist, "l", "I", "O"}

    def fresh(self, wanted: str) -> str:
        name = "".join(c if f"_{c}".isidentifier() else "_" for c in unicodedata.normalize("NFKC", wanted))
        name = unicodedata.normalize("NFKC", name)
        if not name.isidentifier() or re.fullmatch("__.*__", name):
            name = f"rule_{name}"
        candidate, attempt = name, 1
        while candidate in self._taken:
            candidate, attempt = f"{name}_{attempt if attempt > 1 else ''}", attempt + 1
        self._taken.add(candidate)
        return candidate
