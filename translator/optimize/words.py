"""A long list of literal words as a few look-ups, whose cost does not grow with the list."""

from itertools import groupby

from nestex.grammar.characters.charset import CharSet
from nestex.translator import graph as g
from nestex.translator import plan as p
from nestex.translator.graph import Expr

_MANY = 48  # fewer are quicker as code of their own


def with_word_lists(options: list[Expr]) -> list[Expr]:
    found: list[Expr] = []
    for _, neighbours in groupby(options, lambda option: isinstance(option, g.Text)):
        stretch = list(neighbours)
        texts = [option for option in stretch if isinstance(option, g.Text)]
        found += (len(texts) >= _MANY and _layers(texts)) or stretch
    return found


def _layers(texts: list[g.Text]) -> list[Expr]:
    """Lists in which no word begins another. Of two words that both match, the earlier is in an earlier list."""
    cases = {chars for text in texts for chars in text.cases}
    cases |= {CharSet.of(letter) for letter in set("".join(text.text for text in texts if not text.cases))}
    fold = {point: chars.ranges[0][0] for chars in cases for point in chars}
    if len(fold) != sum(map(len, cases)):  # some letter has its case ignored only in places
        return []
    fold = {point: folded for point, folded in fold.items() if point != folded}
    words = list(dict.fromkeys(text.text.translate(fold) for text in texts))
    related: dict[str, list[str]] = {word: [] for word in words}
    beginnings: list[str] = []
    for word in sorted(words):
        while beginnings and not word.startswith(beginnings[-1]):
            beginnings.pop()
        for shorter in beginnings:
            related[word].append(shorter)
            related[shorter].append(word)
        beginnings.append(word)
    layer_of: dict[str, int] = {}
    layers: dict[int, list[str]] = {}
    for word in words:
        layer_of[word] = 1 + max([layer_of.get(other, 0) for other in related[word]], default=0)
        layers.setdefault(layer_of[word], []).append(word)
    if len(layers) * _MANY > len(words) * 4:
        return []
    by_folded = {chr(chars.ranges[0][0]): chars for chars in cases}
    return [
        p.Words(tuple(layer), tuple(fold.items()), CharSet.union(by_folded[c] for c in {word[0] for word in layer}))
        for layer in layers.values()
    ]
