"""Literal text as graph nodes, with case ignored where asked: one character may then stand for several, as ß for ss."""

from functools import cache
from itertools import pairwise

from nestex.grammar import limits
from nestex.grammar import syntax as s
from nestex.grammar.characters.charset import CharSet
from nestex.grammar.characters.folding import Folding, fold_table, unfold_table
from nestex.grammar.errors import PatternLimitError, Span
from nestex.grammar.walk import Walk, run
from nestex.translator import graph as g
from nestex.translator.build.sets import folding_of


def sequence(items: list[g.Expr], span: Span | None = None) -> g.Expr:
    return items[0] if len(items) == 1 else g.Sequence(tuple(items), span=span)


def choice(options: list[g.Expr], span: Span | None = None) -> g.Expr:
    return options[0] if len(options) == 1 else g.Choice(tuple(options), span=span)


@cache
def ligatures(folding: Folding) -> dict[str, CharSet]:
    """The characters that fold to several, by the text that they fold to, the longest first."""
    found = {text: chars for text, chars in unfold_table(folding).items() if len(text) > 1}
    return dict(sorted(found.items(), key=lambda item: -len(item[0])))


def caseless(text: str, folding: Folding, span: Span | None) -> g.Text:
    """Matches one character for each of the text's, in any case."""
    fold, unfold = fold_table(folding), unfold_table(folding)
    cases = tuple(unfold.get(fold.get(ord(c), c)) or CharSet.of(c) for c in text)
    return g.Text(text, cases if any(chars.single is None for chars in cases) else (), span=span)


def literals(pattern: str, run_of: list[s.Literal], expands: bool) -> list[g.Expr]:
    """Adjacent literals that fold alike. Unless it `expands`, a character matches only a single one."""
    text, span = "".join([literal.text for literal in run_of]), (run_of[0].span[0], run_of[-1].span[1])
    folding = folding_of(run_of[0].mode)
    if folding is None:
        return [g.Text(text, span=span)]
    if not (expands and ligatures(folding)):
        return [caseless(text, folding, span)]
    table = fold_table(folding)
    spans = [span for literal in run_of for c, span in _places(literal) for _ in table.get(ord(c), c)]
    folded = _Folded(text.translate(table), folding, spans)
    if not folded.joins:
        return [caseless(text, folding, span)]
    pieces = folded.pieces()
    for start, end in pieces:
        if start + 1 in folded.joins and end - start > limits.MAX_FOLDED_RUN:
            message = f"ignoring case, more than {limits.MAX_FOLDED_RUN} letters in a row could be ligatures"
            raise PatternLimitError(message, pattern, folded.span(start, end))
    return [run(folded.expression(start, end)) for start, end in pieces]


def _places(literal: s.Literal) -> list[tuple[str, Span]]:
    """Each character, with its own span if it is written as itself."""
    start, end = literal.span
    plain = end - start == len(literal.text)
    return [(c, (at, at + 1) if plain else literal.span) for at, c in enumerate(literal.text, start)]


def with_ligatures(node: s.CharClass, single: g.Chars, whole: bool) -> g.Expr:
    """A class that also matches what its ligatures fold to: all of them if it folds `whole`, else those it lists."""
    folding = folding_of(node.mode)
    if folding is None or not ligatures(folding):
        return single
    if whole:
        texts = [text for text, sources in ligatures(folding).items() if sources.ranges[0][0] in single.chars]
        return choice([single, *(caseless(text, folding, node.span) for text in texts)], node.span)
    listed = {item.text.translate(fold_table(folding)) for item in node.items if isinstance(item, s.Literal)}
    listed |= {fold_table(folding).get(i.low, "") for i in node.items if isinstance(i, s.Range) and i.low == i.high}
    texts = [text for text in ligatures(folding) if text in listed]
    return choice([*(caseless(text, folding, node.span) for text in texts), single], node.span)


class _Folded:
    """Folded text. `joins` has, for each position inside a ligature, the stretches that such a ligature covers."""

    def __init__(self, text: str, folding: Folding, spans: list[Span]) -> None:
        self.text, self.folding, self.spans = text, folding, spans
        self.joins: dict[int, list[Span]] = {}
        known = ligatures(folding)
        for start in range(len(text)):
            for end in range(start + 2, min(start + 3, len(text)) + 1):
                if text[start:end] in known:
                    for inner in range(start + 1, end):
                        self.joins.setdefault(inner, []).append((start, end))

    def span(self, start: int, end: int) -> Span:
        return self.spans[start][0], self.spans[end - 1][1]

    def pieces(self) -> list[Span]:
        """Stretches of plain text, and stretches that ligatures tie together."""
        inner = (i for i in range(1, len(self.text)) if i not in self.joins)
        return list(pairwise([0, *(i for i in inner if i - 1 in self.joins or i + 1 in self.joins), len(self.text)]))

    def expression(self, start: int, end: int) -> Walk[g.Expr]:
        """Halving keeps the size polynomial: the middle is either between two characters or inside a ligature."""
        span, middle = self.span(start, end), (start + end) // 2
        inside = range(start + 1, end)
        if not any(start <= a and b <= end for i in inside for a, b in self.joins.get(i, ())):
            return caseless(self.text[start:end], self.folding, span)
        options = []
        for left, right in [(middle, middle), *self.joins.get(middle, ())]:
            if start <= left and right <= end:
                items = [(yield self.expression(start, left))] if start < left else []
                if left < right:
                    items.append(g.Chars(ligatures(self.folding)[self.text[left:right]], span=self.span(left, right)))
                if right < end:
                    items.append((yield self.expression(right, end)))
                options.append(sequence(items, span))
        return choice(options, span)
