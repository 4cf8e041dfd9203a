"""Railroad diagrams: one for the pattern and one for each rule that it calls or defines."""

import re
import sys
from collections.abc import Container, Iterable, Sequence
from html import escape
from os import PathLike
from pathlib import Path
from typing import Any
from urllib.parse import quote

from nestex._pattern import Pattern
from nestex.explore import markup
from nestex.explore.labels import Labels
from nestex.grammar.excerpt import display_width
from nestex.grammar.walk import Walk, run
from nestex.translator import graph as g
from nestex.translator.analysis import Analysis, called, reachable
from nestex.translator.graph import Expr, Graph

_DEEPEST = 30  # the library lays out by recursion
_PARTS = 2000  # in one rule
_WIDEST = 760  # pixels of a sequence before it wraps
_LARGEST_SHOWN = 600_000  # characters of SVG
_TITLE_HEIGHT = 20
_ONE_TOKEN = re.compile(r"\\.|[$^.]")  # such as \R, which the graph spells out

Titled = tuple[str, Expr]


class Diagram(str):
    """The text of a standalone SVG picture. A notebook shows the picture."""

    __slots__ = ()

    def save(self, path: str | PathLike[str]) -> None:
        Path(path).write_text(self, encoding="utf-8")

    def __repr__(self) -> str:
        return f"<nestex.explore.Diagram: {len(self):,} characters of SVG>"

    def _repr_html_(self) -> str:
        if len(self) > _LARGEST_SHOWN:
            return markup.view(markup.note("This diagram is too large to show: save() it, or ask for one rule."))
        return markup.view(markup.scrolling(self))


def diagram(pattern: Pattern[Any], rule: str | int | None = None) -> Diagram:
    start = None if rule is None else pattern.rule(rule)._start_rule
    rules = [(Labels(pattern.graph).group(start.group), start.body)] if start else rules_to_draw(pattern)
    return _svg(_Tracks(pattern.graph), rules, _PARTS, _style())


def _apart(graph: Graph) -> set[int]:
    """The groups that have a diagram of their own. The others are boxes where they stand."""
    calls = {expr.group for expr in graph.nodes() if isinstance(expr, g.Call)}
    defined = [rule for rule in graph.rules.values() if rule.defined]
    inner = {expr.group for expr in g.descend(*(rule.body for rule in defined)) if isinstance(expr, g.Capture)}
    return calls | ({rule.group for rule in defined} - inner)


def rules_to_draw(pattern: Pattern[Any]) -> list[Titled]:
    graph, labels, first = pattern.graph, Labels(pattern.graph), pattern._start_rule
    start, groups = (first.body if first else graph.start), _apart(graph)
    if first:
        reached = [graph.rules[group].body for group in reachable(Analysis(graph).callees, [first.group])]
        inline = {expr.group for expr in g.descend(*reached) if isinstance(expr, g.Capture)}
        groups &= inline.union(*map(called, reached))
    rules = [rule for rule in graph.rules.values() if rule.group in groups and rule.body is not start]
    titled = [
        ("pattern, when called" if rule.group == 0 and not first else labels.group(rule.group), rule.body)
        for rule in rules
    ]
    if pattern._only_definitions and titled:
        return titled
    return [(labels.group(first.group if first else 0), start), *titled]


def gallery(graph: Graph, rules: Sequence[Titled], parts: int = _PARTS) -> str:
    """HTML with an index, in which each call is a link to its rule."""
    tracks = _Tracks(graph, linked={title for title, _ in rules} if len(rules) > 1 else ())
    index = (f'<a href="#{_anchor(title)}">{tracks.labels.palette.chip(title)}</a>' for title, _ in rules)
    sections = (f'<div id="{_anchor(rule[0])}">{_svg(tracks, [rule], parts, "")}</div>' for rule in rules)
    html = f'<div class="nx-index">{" ".join(index)}</div>' * (len(rules) > 1)
    return f'{_style()}{html}<div class="nx-diagrams nx-scroll">{"".join(sections)}</div>'


def page(pattern: Pattern[Any], title: str) -> str:
    """A whole document, with no script."""
    name, body = markup.text(title), gallery(pattern.graph, rules_to_draw(pattern), sys.maxsize)
    return (
        f'<!doctype html>\n<html lang="en"><head><meta charset="utf-8"><title>{name}</title>\n'
        f'<meta name="viewport" content="width=device-width"><style>{markup.asset("page.css")}</style></head>\n'
        f"<body>{markup.view(f'<h1>{name}</h1>', body)}</body></html>\n"
    )


def _anchor(title: str) -> str:
    return f"rule-{quote(title.replace(' ', '-'), safe='')}"


def _style() -> str:
    return f"<style>{escape(' '.join(markup.asset('diagram.css').split()), quote=False)}</style>"


def _svg(tracks: "_Tracks", rules: Iterable[Titled], parts: int, style: str) -> Diagram:
    """The rules one under another. Whatever is past `parts` nodes of a rule is drawn as an ellipsis."""
    written: list[str] = []
    width = height = 0.0
    for title, body in rules:
        picture = tracks.picture(body, parts)
        name = markup.text(title, 60)
        written.append(f'<g transform="translate(0 {height + _TITLE_HEIGHT:g})">')
        written.append(f'<text class="title" x="8" y="-4">{name}</text>')
        picture.children[0].writeSvg(lambda piece: written.append(piece.replace("]]>", "]]&gt;")))  # or XML breaks
        written.append("</g>")
        width = max(width, float(picture.attrs["width"]), 9 * len(name) + 16)
        height += _TITLE_HEIGHT + float(picture.attrs["height"])
    return Diagram(
        f'<svg xmlns="http://www.w3.org/2000/svg" class="nx-rail" role="img" aria-label="railroad diagram" '
        f'width="{width:.0f}" height="{height:.0f}" viewBox="0 0 {width:.0f} {height:.0f}">'
        f"{style}{''.join(written)}</svg>"
    )


class _Tracks:
    """Turns nodes into the library's items."""

    def __init__(self, graph: Graph, linked: Container[str] = ()) -> None:
        try:
            import railroad
        except ImportError as error:
            raise ImportError(f"diagrams need railroad-diagrams: {markup.INSTALL}", name="railroad") from error
        self.rail: Any = railroad
        self.graph, self.labels, self.apart = graph, Labels(graph), _apart(graph)
        self.linked, self.parts_left = linked, 0

    def picture(self, body: Expr, parts: int) -> Any:
        self.parts_left = parts
        return self.rail.Diagram(run(self._item(body, 0)), type="complex").format(8)

    def _box(self, label: str, kind: str, square: bool = False) -> Any:
        box = (self.rail.NonTerminal if square else self.rail.Terminal)(label, cls=kind)
        box.width = display_width(label) * 8 + 20
        return box

    def _rule(self, expr: g.Call | g.Capture) -> Any:
        atomic = isinstance(expr, g.Call) and expr.atomic
        box = self._box(self.labels.of(expr) + " (atomic)" * atomic, "rule", square=True)
        box.attrs["style"] = f"--h:{self.labels.palette.hue(title := self.labels.group(expr.group))}"
        if title in self.linked:  # JupyterLab would fail on a plain href here
            box.name, box.attrs["xlink:href"] = "a", f"#{_anchor(title)}"
        return box

    def _items(self, exprs: tuple[Expr, ...], depth: int) -> Walk[list[Any]]:
        items: list[Any] = []
        for expr in exprs:
            if self.parts_left <= 0:
                return [*items, self._box(f"… {len(exprs) - len(items):,} more", "test")]
            items.append((yield self._item(expr, depth + 1)))
        return items

    def _item(self, expr: Expr, depth: int) -> Walk[Any]:
        self.parts_left -= 1
        rail, written = self.rail, self.labels.written(expr)
        if expr.children and _ONE_TOKEN.fullmatch(written):
            return self._box(markup.one_line(written), "set")
        if isinstance(expr, g.Call) or (isinstance(expr, g.Capture) and self._is_drawn_apart(expr)):
            return self._rule(expr)
        if not expr.children:
            return self._leaf(expr)
        if depth > _DEEPEST or self.parts_left <= 0:
            return self._box("… more", "test")
        match expr:
            case g.Sequence():
                shown = tuple(item for item in expr.items if item.children or not isinstance(item, g.Sequence))
                return self._wrapped((yield from self._items(shown, depth)) or [rail.Skip()])
            case g.Choice():
                return rail.Choice(0, *(yield from self._items(expr.options, depth)))
            case g.Repeat():
                return self._repeat(expr, (yield self._item(expr.body, depth + 1)))
            case g.Atomic(body=g.Repeat() as repeat):
                return self._repeat(repeat, (yield self._item(repeat.body, depth + 1)), "possessive")
            case g.Conditional():
                test = yield self._item(expr.test, depth + 1)
                yes, no = (yield self._item(expr.yes, depth + 1)), (yield self._item(expr.no, depth + 1))
                return rail.Choice(
                    0, rail.Sequence(rail.Comment("if"), test, yes), rail.Sequence(rail.Comment("else"), no)
                )
        return rail.Group((yield self._item(expr.children[0], depth + 1)), self.labels.of(expr))

    def _is_drawn_apart(self, capture: g.Capture) -> bool:
        return capture.group in self.apart and self.graph.rules[capture.group].body is capture.body

    def _leaf(self, expr: Expr) -> Any:
        label = self.labels.of(expr)
        match expr:
            case g.Sequence():
                return self.rail.Skip()
            case g.Text():
                return self._box(label.replace(" ", "␣") + " (any case)" * bool(expr.cases), "literal")
            case g.Chars():
                return self._box(label.replace(" ", "␣"), "set")
        return self._box(label, "test")

    def _repeat(self, repeat: g.Repeat, body: Any, manner: str = "") -> Any:
        low, high = repeat.min, repeat.max
        if high is None:
            times = f"{low} or more" if low > 1 else ""
        else:
            times = "" if high == 1 else f"{low} times" if low == high else f"{max(low, 1)} to {high} times"
        remark = ", ".join(filter(None, [times, manner if repeat.greedy else "lazy"]))
        if high != 1:
            body = self.rail.OneOrMore(body, self.rail.Comment(remark) if remark else None)
        elif remark:
            body = self.rail.Group(body, remark)
        return body if low else self.rail.Optional(body)

    def _wrapped(self, items: list[Any]) -> Any:
        rows: list[list[Any]] = [[]]
        used = 0
        for item in items:
            if used and used + item.width > _WIDEST:
                rows.append([])
                used = 0
            rows[-1].append(item)
            used += item.width + 20
        sequences = [self.rail.Sequence(*row) for row in rows]
        return self.rail.Stack(*sequences) if len(rows) > 1 else sequences[0]
