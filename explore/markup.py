"""The pieces of HTML that every view is made of. A user's text enters a page only through `text` and its callers."""

import json
import re
from collections.abc import Iterable, Sequence
from functools import cache
from html import escape
from importlib.resources import files
from itertools import pairwise
from typing import NamedTuple

from nestex._subject import Text, piece
from nestex.explore.lines import Lines
from nestex.grammar.errors import Span
from nestex.grammar.excerpt import as_str, printable, shortened

INSTALL = 'install nestex with its "widgets" extra, or run: pip install anywidget railroad-diagrams tomlkit'
# Without the last two, a notebook typesets `\(...\)` and `$...$` in a pattern as mathematics.
ROOT_CLASSES = "nx mathjax_ignore tex2jax_ignore"
DEBUGGER = "dom.js", "recording.js", "subject.js", "debugger.js"

_LINE_BREAKS = {ord("\n"): "↵", ord("\t"): "⇥"}


class Mark(NamedTuple):
    """Classes for a stretch of text. Where marks overlap all give their `classes`, and the last one the rest."""

    start: int
    end: int
    classes: str
    hue: int | None = None
    innermost: str = ""  # more classes
    tag: str = "span"


@cache
def asset(name: str) -> str:
    return files("nestex.explore").joinpath(name).read_text(encoding="utf-8")


def view(*parts: str) -> str:
    """A whole output. Each carries its styles, for any other output may be deleted."""
    return unstyled(styles(), *parts)


def unstyled(*parts: str) -> str:
    return f'<div class="{ROOT_CLASSES}">{"".join(parts)}</div>'


def styles() -> str:
    return f"<style>{' '.join(asset('views.css').split())}</style>"


def joined(*scripts: str) -> str:
    """A view fetches nothing, so it carries all its scripts."""
    return "\n".join([f'const ROOT_CLASSES = "{ROOT_CLASSES}";', *map(asset, scripts)])


def script(function: str, data: object, *scripts: str) -> str:
    """Calls `function(view, data)` where scripts may run. It needs no kernel, so it works in a saved notebook."""
    written = json.dumps(json.dumps(data, separators=(",", ":"))).replace("<", "\\u003c").replace(">", "\\u003e")
    view = 'document.currentScript.parentElement.querySelector(".nx-live")'
    return f"<script>(() => {{ {joined(*scripts)}\n{function}({view}, JSON.parse({written})); }})()</script>"


def live(html: str, script: str) -> str:
    """A static view, and the script that improves on it."""
    return f'<div class="nx-live">{html}</div>{script}' if script else html


def one_line(value: str | bytes) -> str:
    """Text with every character visible. Bytes are shown as Latin-1."""
    return printable(as_str(value).translate(_LINE_BREAKS))


def text(value: str | bytes, most: int = 500) -> str:
    return escape(one_line(shortened(as_str(value[: most + 1]), most)))


def cells(value: str | bytes, kept: str) -> str:
    """For a script: text made visible one character for one, so that offsets still hold."""

    def visible(character: str) -> str:
        if character.isprintable() or character in kept:
            return character
        return one_line(character) if character in "\n\t" else chr(0x2400 + ord(character)) if character < " " else "�"

    return "".join(map(visible, as_str(value)))


def prose(sentence: str) -> str:
    """A message in which code stands between backticks."""
    return re.sub("`([^`]+)`", r'<code class="nx-quoted">\1</code>', text(sentence, 1000))


def lines(value: str) -> str:
    """As `text`, for a `pre` element."""
    return "\n".join(escape(printable(line.removesuffix("\r").replace("\t", "    "))) for line in value.split("\n"))


def painted(subject: Text, start: int, end: int, marks: Sequence[Mark]) -> str:
    """Part of a text for a `pre` element, cut wherever a mark begins or ends."""
    cuts = sorted({start, end, *(cut for mark in marks for cut in mark[:2] if start < cut < end)})
    column = {cut: number for number, cut in enumerate(cuts)}
    over: list[list[Mark]] = [[] for _ in cuts]
    for mark in marks:
        if mark.start < end and mark.end > start:
            for number in range(column[max(start, mark.start)], column[min(end, mark.end)]):
                over[number].append(mark)
    html = []
    for (low, high), own in zip(pairwise(cuts), over, strict=False):
        html.append(lines(as_str(piece(subject, low, high))))
        if own:
            last, classes = own[-1], " ".join(filter(None, [*(mark.classes for mark in own), own[-1].innermost]))
            style = "" if last.hue is None else f' style="--name:{last.hue}"'
            html[-1] = f'<{last.tag} class="{classes}"{style}>{html[-1]}</{last.tag}>'
    return "".join(html)


def stretch(subject: Text, start: int, end: int, most: int = 60) -> str:
    """Part of a subject of any size, without its middle if it is long."""
    if end - start <= most:
        return text(piece(subject, start, end), most)
    head, tail = piece(subject, start, start + most * 2 // 3), piece(subject, end - most // 3, end)
    return f'{text(head)}<span class="nx-gap" title="{end - start:,} characters in all">…</span>{text(tail)}'


def gist(subject: Text, start: int, end: int, most: int) -> str:
    """How a stretch begins, without its layout. One that is only white space is shown as it is."""
    words = " ".join(as_str(piece(subject, start, min(end, start + 8 * most))).split())
    if not words:
        return stretch(subject, start, end, most)
    return text(words[:most]) + dim("…" * (len(words) > most or end - start > 8 * most))


def in_context(subject: Text, start: int, end: int, context: int = 20) -> str:
    """A span marked in the text around it."""
    before, after = surroundings(subject, start, end, context)
    return f"<code>{dim(before)}<mark>{stretch(subject, start, end)}</mark>{dim(after)}</code>"


def surroundings(subject: Text, start: int, end: int, context: int) -> tuple[str, str]:
    before = ("…" if start > context else "") + text(piece(subject, max(0, start - context), start))
    return before, text(piece(subject, end, end + context + 1), context)


def marked_source(source: str, span: Span, tone: str = "nx-bad", context: int = 120) -> str:
    """The lines of a pattern that hold a span, with the span marked."""
    start, end = span
    before, after = source[:start].rpartition("\n")[2], source[end:].partition("\n")[0]
    before = "…" + before[-context:] if len(before) > context else before
    inside = lines(shortened(source[start:end], 5 * context))
    return f'<pre>{lines(before)}<mark class="{tone}">{inside}</mark>{lines(shortened(after, context))}</pre>'


def rule_title(name: str) -> str:
    """What the views call a rule that a tree or an error gives by its name or number."""
    return "pattern" if name == "0" else f"group {name}" if name.isdecimal() else name


def badge(label: str, tone: str = "") -> str:
    return f'<b class="nx-badge {tone}">{text(label)}</b>'


def extent(lines: Lines, start: int, end: int) -> str:
    return f'<span class="nx-dim nx-extent">{lines.extent(start, end)}</span>'


def heading(*parts: str) -> str:
    return f'<div class="nx-head">{" ".join(filter(None, parts))}</div>'


def dim(html: str) -> str:
    return f'<span class="nx-dim">{html}</span>' if html else ""


def note(message: str) -> str:
    return f'<div class="nx-note">{text(message)}</div>'


def fold(title: str, html: str, opened: bool = False) -> str:
    return f'<details class="nx-fold"{" open" * opened}><summary>{text(title)}</summary>{html}</details>'


def scrolling(html: str) -> str:
    return f'<div class="nx-scroll">{html}</div>'


def table(rows: Iterable[Iterable[str]], header: Iterable[str] = ()) -> str:
    head = "".join(f"<th>{cell}</th>" for cell in header)
    body = "".join(f"<tr>{''.join(f'<td>{cell}</td>' for cell in row)}</tr>" for row in rows)
    return scrolling(f'<table class="nx-table">{head and f"<tr>{head}</tr>"}{body}</table>')


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def first_of(shown: int, total: int, nouns: str) -> str:
    return note(f"Showing the first {shown:,} of {total:,} {nouns}.") if total > shown else ""
