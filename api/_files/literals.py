"""Regex literals as PHP, Perl and Ruby write them: delimiters around the pattern, and modifiers after it."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from nestex._pattern import Pattern, compile
from nestex.grammar import syntax as s
from nestex.grammar.errors import PatternError, Span, UnsupportedError
from nestex.grammar.flags import Flag
from nestex.grammar.flavors import Flavor, lookup
from nestex.grammar.modes import Mode
from nestex.grammar.parsing.parser import parse
from nestex.runtime.meter import DEFAULT_MEMORY
from nestex.runtime.stages import Backend
from nestex.translator import graph as g


class _Language(NamedTuple):
    name: str
    flavor: str
    flags: Mapping[str, Flag]
    inline: str  # modifiers that are also inline flags
    others: str  # those that change no match, or that `from_literal` deals with
    refused: str
    variable: str = "(?!)"  # what the language would replace before the engine sees the pattern


_IMSX = {"i": Flag.I, "m": Flag.M, "s": Flag.S, "x": Flag.X}
_PHP = _Language("PHP", "pcre2", {**_IMSX, "u": Flag.U}, "JUnr", "ADSX \r\n", "e")
_NAME = r"[A-Za-z_\x80-\U0010ffff]"  # how a variable's begins in PHP and Ruby
# The last is a `\Q` that Perl ends elsewhere than an engine would: it nests them, and passes over `\\`.
_PERL_VARIABLE = r"\$(?![()|\s]|\Z)\w*|@[\w:'{$]\w*|\\[LUFlu]|\\Q(?:[^\\]|\\[^EQ\\]|\\\\(?!E))*+\\(?:Q|\\E)"
_RUBY_VARIABLE = rf"""#(?:\{{|(?:\$-?|@@?){_NAME}|\$[0-9!"$&'*+,./:;<=>?@\\`~])"""
_PERL = _Language("Perl", "perl", _IMSX, "adlnu", "cgop", "", _PERL_VARIABLE)
_RUBY = _Language("Ruby", "ruby", {"i": Flag.I, "m": Flag.S, "x": Flag.X}, "", "ou", "ens", _RUBY_VARIABLE)
_BY_PREFIX = {"qr": _PERL, "m": _PERL, "%r": _RUBY}
_BY_FAMILY = {"perl": _PERL, "ruby": _RUBY, "onig": _RUBY}

_CLOSERS = {"(": ")", "[": "]", "{": "}", "<": ">"}
_OPENING = re.compile(r"\s*(?:(?P<prefix>qr|m)\s*|(?P<ruby>%r)(?=[^\w\s\\]))?(?P<opener>[^\w\s\\])")
_SETTINGS = re.compile(r"(?:\(\*(?!F\)|FAIL|ACCEPT|COMMIT|PRUNE|SKIP|THEN)[A-Z][A-Z_0-9]*(?:=[0-9]+)?\))*")
_PERL_CODE = re.compile(r"\(\?\??\{")
_PHP_ESCAPE = re.compile(
    r"\\(?:([0-7]{1,3})|[xX]([0-9A-Fa-f]{1,2})|u\{([0-9A-Fa-f]+)\}|(u\{|.))|\{\$|\$(?=\{|" + _NAME + ")", re.S
)
_PHP_CONTROLS = dict(zip('nrtvef\\$"', '\n\r\t\v\x1b\f\\$"', strict=True))


class Delimited(NamedTuple):
    """The parts of a literal. `prefix` is `qr`, `m`, `%r` or empty, and `span` is the place of the body."""

    prefix: str
    opener: str
    body: str
    modifiers: str
    span: Span


def delimited(text: str) -> Delimited | None:
    """The parts, if the text begins as a literal and its delimiter is closed. All that follows is `modifiers`."""
    opening = _OPENING.match(text)
    if not opening:
        return None
    opener, start, depth = opening["opener"], opening.end(), 1
    closer = _CLOSERS.get(opener, opener)
    for found in re.compile(rf"\\.|[{re.escape(opener)}{re.escape(closer)}]", re.S).finditer(text, start):
        depth += -1 if found[0] == closer else found[0] == opener
        if not depth:
            prefix, end = opening["prefix"] or opening["ruby"] or "", found.start()
            return Delimited(prefix, opener, text[start:end], text[end + 1 :].rstrip(), (start, end))
    return None


def from_literal(
    text: str, *, flavor: str | Flavor | None = None, backend: Backend = "auto", max_memory: int = DEFAULT_MEMORY
) -> Pattern[str]:
    """Compile a literal such as `/…/i`, `'~…~x'`, `qr{…}` or `%r{…}`.

    Without `flavor`, `qr` and `m` mean Perl, `%r` means Ruby, and anything else means PHP.
    """
    if not isinstance(text, str):
        raise TypeError(f"a literal is a str, not {type(text).__name__}")
    literal = _parts(text)
    family = lookup(flavor or "pcre2").name.partition("-")[0]
    language = _BY_PREFIX.get(literal.prefix) or _BY_FAMILY.get(family, _PHP)
    if language is _PHP and literal.opener in "'\"" and not literal.modifiers:
        inside = _php_string(text, literal)
        if delimited(inside):
            text, literal = inside, _parts(inside)
    flags, inline = _modifiers(text, literal, language)
    source = _body(text, literal, language, flags)
    source = _around(source, f"(?{inline})") if inline else source
    if language is _PHP and family.startswith("pcre") and Flag.U not in flags:
        flags |= _as_bytes(parse(source, flags, lookup(flavor or language.flavor)))

    def compiled(source: str) -> Pattern[str]:
        return compile(source, flags, flavor=flavor or language.flavor, backend=backend, max_memory=max_memory)

    pattern = compiled(source)
    if "D" in literal.modifiers:
        pattern = compiled(_with_strict_ends(pattern))
    if "A" in literal.modifiers:
        if any(isinstance(expr, g.Call) and expr.group == 0 for expr in pattern.graph.nodes()):
            hint = "leave it out, and use match() in place of search()"
            raise UnsupportedError("the modifier A is not supported with (?R)", text, _place(literal, "A"), hint)
        # `\E` ends an open `\Q`. The line feed ends a comment, and `(?x)` keeps it from counting.
        pattern = compiled(_around(pattern.pattern, r"\G(?:", "\\E(?x)\n)"))
    return pattern


def _parts(text: str) -> Delimited:
    if literal := delimited(text):
        return literal
    if opening := _OPENING.match(text):
        closer = _CLOSERS.get(opening["opener"], opening["opener"])
        raise PatternError(f"the literal is never closed by {closer!r}", text, opening.span("opener"))
    hint = "a pattern without delimiters goes to nestex.compile"
    raise PatternError("a literal begins with a delimiter, as /…/, qr{…} and %r{…} do", text, (0, 1), hint)


def _php_string(text: str, string: Delimited) -> str:
    """PHP has no literal of its own: the delimiters stand inside a string."""
    if string.opener == "'":
        return re.sub(r"\\([\\'])", r"\1", string.body)

    def meaning(escape: re.Match[str]) -> str:
        octal, byte, code, other = escape.groups()
        if not escape[0].startswith("\\"):
            raise _interpolation(text, string, escape, _PHP)
        span = string.span[0] + escape.start(), string.span[0] + escape.end()
        if other == "u{" or (code and int(code, 16) > 0x10FFFF):
            raise PatternError("in a PHP string, \\u{…} takes a code point in hexadecimal, up to 10FFFF", text, span)
        if other:
            return _PHP_CONTROLS.get(other, escape[0])
        number = int(octal, 8) & 0xFF if octal else int(byte or code, 16)
        if 0xD800 <= number <= 0xDFFF if code else number > 0x7F:
            raise UnsupportedError("this is a byte, not a character", text, span, "write the character itself")
        return chr(number)

    return _PHP_ESCAPE.sub(meaning, string.body)


def _as_bytes(regex: s.Regex) -> Flag:
    """Without `u`, PHP matches UTF-8 a byte at a time. Refuses what then takes a character above ASCII apart."""
    if not {"UTF", "UTF8"}.isdisjoint(regex.settings):
        return Flag.NOFLAG
    nodes, wide = list(s.descend(regex.body)), False
    single = {child for node in nodes if isinstance(node, s.CharClass | s.Repeat) for child in node.children}
    for node in nodes:
        if isinstance(node, s.Literal) and not node.text.isascii():
            spaced = Mode.EXTENDED in node.mode and b"\x85" in node.text.encode(errors="ignore")  # that byte is a space
            wide, differs = True, node in single or spaced or node.text not in regex.pattern[slice(*node.span)]
        elif isinstance(node, s.Shorthand | s.Posix):
            differs = "UCP" in regex.settings
        else:
            differs = isinstance(node, s.Property) or (isinstance(node, s.Range) and node.high > 0x7F)
        if differs:
            hint = (
                "add u and write characters, as \\x{FEFF} for \\xEF\\xBB\\xBF; or give nestex.compile a bytes pattern"
            )
            raise UnsupportedError(
                "without the modifier u, PHP matches this against bytes", regex.pattern, node.span, hint
            )
    return Flag.ASCII if wide and any(Mode.CASELESS in node.mode for node in nodes) else Flag.NOFLAG


def _modifiers(text: str, literal: Delimited, language: _Language) -> tuple[Flag, str]:
    """The flags, and the letters that must go into the pattern."""
    flags, known = Flag.NOFLAG, "".join([*language.flags, language.inline, language.others])
    for letter in literal.modifiers:
        if letter in language.refused:
            raise UnsupportedError(f"the modifier {letter} is not supported", text, _place(literal, letter))
        if letter not in known:
            hint = (
                f"they are {' '.join(sorted(filter(str.isalpha, known)))}; a delimiter in the pattern needs a backslash"
            )
            raise PatternError(f"{letter!r} is not a modifier in {language.name}", text, _place(literal, letter), hint)
        flags |= language.flags.get(letter, Flag.NOFLAG)
    inline = "".join(sorted(letter for letter in literal.modifiers if letter in language.inline))
    return flags, inline + "xx" * (language is _PERL and literal.modifiers.count("x") > 1)


def _place(literal: Delimited, modifier: str) -> Span:
    start = literal.span[1] + 1 + literal.modifiers.index(modifier)
    return start, start + 1


def _body(text: str, literal: Delimited, language: _Language, flags: Flag) -> str:
    """What the language hands to its engine."""
    # Perl leaves variables alone in comments, and between single quotes.
    skipped = r"\\." + (
        rf"|{_PERL_CODE.pattern}|\(\?#[^)]*" + r"|#[^\n]*" * (Flag.X in flags) if language is _PERL else ""
    )
    in_class = False
    removed = {"\\\n": ""} if language is _RUBY else {}
    if language is _PERL and literal.opener == "'":
        # There these escapes are mere letters. As `E`, one could become a digit of the escape before it.
        removed = {f"\\{letter}": rf"\x{{{ord(letter):X}}}" for letter in "QELUFlu"}
    else:
        scanner, position = re.compile(rf"(?P<variable>{language.variable})|[][]|{skipped}", re.S), 0
        # Ruby takes even the closing delimiter for a variable's name, as in `/#$/`.
        scanned = text[literal.span[0] : literal.span[1] + (language is _RUBY)]
        while found := scanner.search(scanned, position):
            if found["variable"]:
                raise _interpolation(text, literal, found, language)
            if language is _PERL and not in_class and _PERL_CODE.fullmatch(found[0]):
                break  # its variables are the code's own, and compiling refuses it with a better hint
            in_class = found[0] == "[" or (in_class and found[0] != "]")
            position = found.start() + 1 if in_class and found[0][0] != "\\" else found.end()
    keeps_backslash = language is _PHP or (language is _RUBY and literal.opener in "$*+.?^|)]}>")
    if not keeps_backslash and literal.opener not in _CLOSERS:
        removed["\\" + literal.opener] = literal.opener
    return re.sub(r"\\.", lambda escape: removed.get(escape[0], escape[0]), literal.body, flags=re.S)


def _interpolation(text: str, literal: Delimited, found: re.Match[str], language: _Language) -> UnsupportedError:
    span = literal.span[0] + found.start(), literal.span[0] + found.end()
    hint = "write what it stands for in its place, or put a backslash before it if the character itself is meant"
    return UnsupportedError(f"{language.name} would interpolate here before matching", text, span, hint)


def _around(source: str, before: str, after: str = "") -> str:
    """Settings such as `(*UTF)` must stay first."""
    settings = _SETTINGS.match(source)
    start = settings.end() if settings else 0
    return source[:start] + before + source[start:] + after


def _with_strict_ends(pattern: Pattern[str]) -> str:
    """The source with `\\z` for each `$` that is not multi-line."""
    characters = list(pattern.pattern)
    for expr in pattern.graph.nodes():
        if isinstance(expr, g.Anchor) and expr.position is g.Position.FINAL_NEWLINE and expr.span:
            start = expr.span[0]
            characters[start] = r"\z" if characters[start] == "$" else characters[start]
    return "".join(characters)
