"""A pattern as it is written in the source code of its target's language. All but a raw string are ASCII."""

import json
import re
from collections.abc import Callable

_JAVA_PIECE = 10_000  # a constant holds 65,535 bytes, and a character may take six


def _python(text: str) -> str:
    quote = next((quote for quote in "\"'" if quote not in text), None)
    raw = quote and text.isprintable() and not text.endswith("\\")
    return f"r{quote}{text}{quote}" if raw else ascii(text)


def _javascript(text: str) -> str:
    """A regex literal, which brings the flag that the pattern needs. It cannot end or upset an HTML script."""

    def escaped(found: re.Match[str]) -> str:
        return {"/": r"\/", "<!--": r"<!\x2D-"}.get(found[0], found[0])

    return f"/{re.sub(r'/|<!--', escaped, text) or '(?:)'}/u"


def _java(text: str) -> str:
    pieces = [json.dumps(text[start : start + _JAVA_PIECE]) for start in range(0, len(text), _JAVA_PIECE)]
    return json.dumps(text) if len(pieces) < 2 else f'String.join("", {", ".join(pieces)})'


def _interpolating(special: str, code: str) -> Callable[[str], str]:
    def escaped(letter: str) -> str:
        if letter in special:
            return "\\" + letter
        return letter if " " <= letter <= "~" else r"\n" if letter == "\n" else code.format(ord(letter))

    return lambda text: f'"{"".join(map(escaped, text))}"'


QUOTERS: dict[str, Callable[[str], str]] = {
    "re": _python,
    "regex": _python,
    "javascript": _javascript,
    "java": _java,
    "dotnet": json.dumps,  # C# has all of JSON's escapes
    "re2": json.dumps,  # so have Go, C++ and Python, but for surrogates, which this target's text never holds
    "perl": _interpolating('\\"$@', r"\N{{U+{:X}}}"),
    "ruby": _interpolating('\\"#', r"\u{{{:X}}}"),
}
