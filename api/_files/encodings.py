"""Which encoding a file is in, going by what it says of itself. Nothing is guessed."""

import codecs
import re
from typing import Self

from nestex.grammar.errors import Error
from nestex.grammar.excerpt import printable

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
MARKS = {
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
# ASCII in these encodings is also valid UTF-8, full of NULs, and would be misread in silence.
_UNMARKED = {
    "utf-32-le": rb"[^\0]\0\0\0",
    "utf-32-be": rb"\0\0\0[^\0]",
    "utf-16-le": rb"[^\0]\0[^\0]\0",
    "utf-16-be": rb"\0[^\0]\0[^\0]",
}
_DECLARATION = r"""<\?xml\s[^>]*?encoding\s*=\s*["']([A-Za-z][A-Za-z0-9._-]*)["']"""
# Names met in XML that Python lacks.
_XML_NAMES = {"iso-10646-ucs-2": "utf-16", "iso-10646-ucs-4": "utf-32", "windows-31j": "cp932", "windows-874": "cp874"}


class DecodeError(Error, ValueError):
    """A file cannot be read as text from `line` and `column` on. `hint` says how to go on."""

    __module__ = "nestex"

    def __init__(self, message: str, hint: str = "") -> None:
        super().__init__(message)
        self.hint, self.line, self.column = hint, 1, 1

    @classmethod
    def of_byte(cls, byte: int, offset: int, codec: str) -> Self:
        hint = 'name the file\'s encoding, such as encoding="cp1252"'
        return cls(f"byte 0x{byte:02X} at offset {offset} is not valid {codec}", hint)

    def after(self, text: str, line: int = 1) -> Self:
        """Place the error at the end of a text that begins on `line`."""
        self.line, self.column = line + text.count("\n"), len(text) - text.rfind("\n")
        return self

    def __str__(self) -> str:
        text = f"line {self.line}, column {self.column}: {printable(self.message)}"
        return f"{text}\nhint: {printable(self.hint)}" if self.hint else text


class FalseDeclarationError(DecodeError):
    """An XML document is not in the encoding that it declares, so it is not well-formed."""


def known_codec(name: str | None) -> str | None:
    """The usual name of the encoding, or a ValueError."""
    if name is None:
        return None
    if codec := _text_codec(name):
        return codec
    raise ValueError(f"{name!r} is not a text encoding that Python knows, such as utf-8, cp1252 or utf-16-le")


def is_wide(codec: str) -> bool:
    return codec.startswith(("utf-16", "utf-32"))


def _text_codec(name: str) -> str | None:
    try:
        b"\0\0\0\0".decode(name, "replace")
    except (LookupError, ValueError):
        return None
    return codecs.lookup(name).name.removesuffix("-sig")


def choose_codec(head: bytes, encoding: str | None, xml: bool = False, binary: bool = False) -> tuple[str, bytes]:
    """The encoding of a file that begins so, and its mark. With `binary`, NULs are no sign of UTF-16."""
    for mark, codec in MARKS.items():
        if head.startswith(mark):
            return codec, mark
    if encoding in ("utf-16", "utf-32"):
        if not head:
            return f"{encoding}-le", b""
        hint = f'use encoding="{encoding}-le" or encoding="{encoding}-be"'
        raise DecodeError("there is no byte-order mark to give the byte order", hint)
    if encoding:
        return encoding, b""
    for codec, start in _UNMARKED.items():
        if not binary and re.match(start, head):
            hint = f'use encoding="{codec}", or encoding="utf-8" if the NUL characters are meant'
            raise DecodeError(f"this looks like {codec} without a byte-order mark", hint)
    if xml and (declared := re.match(_DECLARATION, head.decode("latin-1"))):
        named = _declared_codec(declared)
        if named and head[: declared.end()].decode(named, "replace") == declared[0]:
            return named, b""
    return "utf-8", b""


def check_declaration(head: bytes, codec: str, mark: bytes) -> None:
    """Raise unless the XML declaration, if it names an encoding, names the one that the file is in."""
    declared = re.match(_DECLARATION, head[len(mark) :].decode(codec, "replace"))
    if not declared:
        return
    named, before = _declared_codec(declared), declared[0][: declared.start(1)]
    if named in (codec, codec.removesuffix("-le").removesuffix("-be")):
        return
    if not (named or mark):
        hint = 'name one that Python knows, such as encoding="cp1252"'
        raise DecodeError(f"the declared encoding {declared[1]} is unknown", hint).after(before)
    evidence = f"the byte-order mark says {codec}" if mark else "it is not written in that encoding"
    hint = f"correct the declaration, or save the file as {declared[1]}"
    raise FalseDeclarationError(f"the file declares {declared[1]}, but {evidence}", hint).after(before)


def _declared_codec(declared: re.Match[str]) -> str | None:
    return _text_codec(_XML_NAMES.get(declared[1].lower(), declared[1]))
