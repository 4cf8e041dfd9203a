"""Grapheme clusters and words, by the rules of Unicode's annex 29, as graph nodes."""

from functools import partial

from nestex.grammar.characters import tables
from nestex.grammar.characters.charset import NOTHING, CharSet
from nestex.translator import graph as g
from nestex.translator.build.parts import CR, LF, Parts

_kind = partial(tables.chars, "GCB")


def grapheme(p: Parts, emoji_sequences: bool) -> g.Expr:
    """An extended grapheme cluster. Before Unicode 9 no emoji joined, nothing was prepended, and flags came in runs."""
    extenders = _kind("Extend", "ZWJ", "SpacingMark")
    controls, pictograph = _kind("Control", "CR", "LF"), tables.chars("binary", "ExtPict")
    lead, vowel, trail, flag = _kind("L"), _kind("V"), _kind("T"), _kind("RI")
    hangul = p.all(p.many(lead), p.any(p.all(_kind("V", "LV"), p.many(vowel)), _kind("LVT")), p.many(trail))
    emoji = p.all(pictograph, p.many(p.all(p.many(_kind("Extend")), _kind("ZWJ"), pictograph)))
    pictures = [p.all(flag, flag), emoji] if emoji_sequences else [p.many(flag, 1)]
    core = p.any(hangul, p.many(lead, 1), p.many(trail, 1), *pictures, ~controls)
    if not emoji_sequences:
        extenders -= tables.chars("binary", "Emoji_Modifier")
    prefix = [p.many(_kind("Prepend"))] if emoji_sequences else []
    return p.any("\r\n", controls, p.all(*prefix, core, p.many(extenders)))


def inside_grapheme(p: Parts) -> g.Expr:
    """Holds between two characters of one cluster."""
    plain, pictograph, flag = ~_kind("Control", "CR", "LF"), tables.chars("binary", "ExtPict"), _kind("RI")
    pairs = [
        (CR, LF),
        (_kind("L"), _kind("L", "V", "LV", "LVT")),
        (_kind("LV", "V"), _kind("V", "T")),
        (_kind("LVT", "T"), _kind("T")),
        (plain, _kind("Extend", "ZWJ", "SpacingMark")),
        (_kind("Prepend"), plain),
    ]
    return p.any(
        *(p.all(p.behind(before), after) for before, after in pairs),
        p.all(p.ahead(pictograph), p.behind(pictograph, p.many(_kind("Extend")), _kind("ZWJ"))),
        p.all(p.ahead(flag), p.behind(p.behind(flag, negated=True), p.many(p.all(flag, flag)), flag)),
    )


def inside_word(p: Parts, joins_space: bool) -> g.Expr:
    """Holds between two characters of one word. With `joins_space` a run of white space counts as a word."""
    kind = partial(tables.chars, "WB")
    silent, breaks = kind("Extend", "Format", "ZWJ"), kind("CR", "LF", "Newline")
    letter, hebrew, digit, flag = kind("ALetter", "Hebrew_Letter"), kind("Hebrew_Letter"), kind("Numeric"), kind("RI")
    in_word, in_number = kind("MidLetter", "MidNumLet", "Single_Quote"), kind("MidNum", "MidNumLet", "Single_Quote")
    katakana, connector = kind("Katakana"), kind("ExtendNumLet")
    space = tables.chars("binary", "White_Space") if joins_space else NOTHING

    def spaced(sets: list[CharSet]) -> list[g.Expr | CharSet]:
        return [part for chars in sets for part in (chars, p.many(silent))]

    joined = [
        ([letter | digit], [letter | digit]),
        ([hebrew], [kind("Single_Quote")]),
        ([katakana], [katakana]),
        ([letter | digit | katakana | connector], [connector]),
        ([connector], [letter | digit | katakana]),
    ]
    for side, middle in ((letter, in_word), (hebrew, kind("Double_Quote")), (digit, in_number)):
        joined += [([side], [middle, side]), ([side, middle], [side])]
    unpaired = p.behind(p.behind(*spaced([flag]), negated=True), p.many(p.all(*spaced([flag, flag]))), *spaced([flag]))
    return p.any(
        p.all(p.behind(CR), LF),
        p.all(p.behind(kind("ZWJ")), tables.chars("binary", "ExtPict")),
        p.all(
            p.behind(space or kind("WSegSpace")),
            space or kind("WSegSpace"),
            p.ahead(silent if space else NOTHING, negated=True),
        ),
        p.all(p.behind(~breaks), silent),
        *(p.all(p.ahead(*spaced(after)), p.behind(*spaced(before))) for before, after in joined),
        p.all(p.ahead(flag), unpaired),
    )
