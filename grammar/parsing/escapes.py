"""The characters that an escape stands for."""

import re

from nestex.grammar.characters.charset import MAX_CODE_POINT
from nestex.grammar.modes import Mode
from nestex.grammar.parsing.lexeme import Lexeme
from nestex.grammar.traits import Allows

_CONTROLS = {"a": "\a", "b": "\b", "e": "\x1b", "f": "\f", "n": "\n", "r": "\r", "t": "\t", "v": "\v"}
_NAMED_BY_LETTER = ("CONTROL_NAME", "ESCAPE", "VERTICAL_TAB", "BACKSPACE")
_SURROGATES = range(0xD800, 0xE000)


def code_points(token: Lexeme) -> list[int]:
    """One code point, or several for a list. They may be past Unicode's last where the flavor allows that."""
    codes = _decoded(token)
    for code in codes:
        _check(token, code)
    return codes


def _decoded(token: Lexeme) -> list[int]:
    if token.terminal.endswith(_NAMED_BY_LETTER):
        return [ord(_CONTROLS[token[1]])]
    if octal := token.part("octal"):
        return [int(octal, 8) & (0xFF if token.allows(Allows.WRAPPED_OCTAL) else 0xFFF)]
    if listed := token.part("list"):
        return [number(token, digits) for digits in re.split(r"[\s.]+", listed)]
    match token.terminal:
        case "ESC_LAX_BRACED":
            digits = token.match["digits"].replace("_", "")
            return [number(token, "0" + (re.split("[^0-7]", digits)[0] if token[1] == "o" else digits))]
        case "ESC_BARE_X":
            return [0]
        case "ESC_CONTROL":
            return [ord(token[2].upper()) ^ 0x40]
        case "ESC_META":
            return [_meta(token)]
        case "ESC_LONE_BYTE":
            return [_byte(token[1:])]
        case "ESC_UTF8":
            return _utf8(token)
        case "ESC_NAMED":
            return _named(token)
    return [ord(token.part("text") or token[1])]


def number(token: Lexeme, digits: str) -> int:
    """The digits of an escape, which are octal after `\\o` and otherwise hexadecimal."""
    try:
        return int(digits, 8 if token.part("base") == "o" else 16)
    except ValueError:
        raise token.error(f"{digits} is not an octal number") from None


def _check(token: Lexeme, code: int) -> None:
    if Mode.BYTES in token.mode and code > 0xFF:
        raise token.error("a bytes pattern cannot hold a character above \\xff")
    if code > MAX_CODE_POINT and not (token.allows(Allows.HUGE_CODE_POINTS) and code < 1 << 63):
        raise token.error("there is no such character: the last is U+10FFFF")
    if code in _SURROGATES and not token.allows(Allows.SURROGATES):
        raise token.error(f"U+{code:X} is a surrogate, not a character")


def _byte(escape: str) -> int:
    return int(escape[1:], 16) if escape[0] == "x" else int(escape, 8)


def _meta(token: Lexeme) -> int:
    """Oniguruma's `\\cx`, `\\C-x` and `\\M-x`, which can be chained."""
    prefixes, last = token.match["prefixes"], token.match["last"]
    if len(last) > 2 or (len(last) == 2 and last[1] in "01234567"):
        code = _byte(last[1:])
    else:
        code = ord(_CONTROLS.get(last[1], last[1]) if len(last) == 2 else last)
    if "c" in prefixes.lower():
        code = 0x7F if last == "?" else code & 0x9F
    return code & 0xFF | 0x80 if "M" in prefixes else code


def _utf8(token: Lexeme) -> list[int]:
    try:
        return list(map(ord, bytes(map(_byte, token.split("\\")[1:])).decode()))
    except UnicodeDecodeError:
        hint = f"in {token.flavor.name} these escapes are bytes; write \\uHHHH for a character"
        raise token.error("the escaped bytes are not UTF-8", hint) from None


def _named(token: Lexeme) -> list[int]:
    import unicodedata

    name = token.match["name"].strip()
    try:
        return list(map(ord, unicodedata.lookup(name)))
    except (KeyError, UnicodeError):
        raise token.error(f"no character is named {name!r}") from None
