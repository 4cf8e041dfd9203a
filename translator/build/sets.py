"""The characters that a class, a shorthand or a property matches."""

import operator
import re
from functools import cache

from nestex.grammar import syntax as s
from nestex.grammar.characters import tables
from nestex.grammar.characters.charset import ANY, ASCII, NOTHING, CharSet
from nestex.grammar.characters.classes import ASCII_CLASSES, HORIZONTAL_SPACE, named_class
from nestex.grammar.characters.folding import Folding, all_cases
from nestex.grammar.characters.newlines import VERTICAL_SPACE
from nestex.grammar.errors import PatternError, UnsupportedError
from nestex.grammar.flavors import Flavor
from nestex.grammar.modes import Mode
from nestex.grammar.parsing.diagnosis import flavors_where
from nestex.grammar.traits import Classes, Names, Repertoire
from nestex.grammar.walk import Walk, each, run

_OPERATORS = {
    s.Operator.UNION: operator.or_,
    s.Operator.INTERSECTION: operator.and_,
    s.Operator.DIFFERENCE: operator.sub,
    s.Operator.SYMMETRIC_DIFFERENCE: operator.xor,
}
_INITIALS = {"d": "digit", "l": "lower", "s": "space", "u": "upper", "w": "word", "h": "blank"}
_LAST_ENCODED = 0x1FFFFF  # Oniguruma takes code points up to this in a class: they fit four bytes of UTF-8
_LATIN_1 = CharSet.between(0, 0xFF)
_INITIAL_SETS = {"v": VERTICAL_SPACE, "unicode": ~_LATIN_1}
_ASCII_ONLY = {"digit": Mode.ASCII_DIGIT, "space": Mode.ASCII_SPACE, "word": Mode.ASCII_WORD}


@cache
def folding_of(mode: Mode) -> Folding | None:
    if Mode.CASELESS not in mode:
        return None
    if Mode.FOLD_ASCII in mode or Mode.BYTES in mode:
        return Folding.ASCII
    if Mode.FOLD_TURKISH in mode:
        return Folding.TURKISH
    if Mode.FOLD_APART in mode:
        return Folding.FULL_APART if Mode.FOLD_FULL in mode else Folding.SIMPLE_APART
    if Mode.FOLD_FULL in mode:
        return Folding.FULL
    return Folding.SIMPLE_OLDER if Mode.FOLD_OLDER in mode else Folding.SIMPLE


def _listed(node: s.CharClass) -> CharSet | None:
    """The members of a class that has only characters and ASCII ranges, which every flavor reads alike."""
    ranges = []
    for item in node.items:
        if isinstance(item, s.Literal):
            ranges.append((ord(item.text), ord(item.text)))
        elif isinstance(item, s.Range) and item.high < 0x80:
            ranges.append((item.low, item.high))
        else:
            return None
    return CharSet(ranges)


def _led_by_bytes(node: s.CharClass) -> CharSet:
    """In Oniguruma, a negated class of single bytes also excludes the characters whose UTF-8 begins with one."""

    def first_with(lead: int) -> int:
        if lead < 0xE0:
            return max(0x80, (lead - 0xC0) << 6)
        return max(0x800, (lead - 0xE0) << 12) if lead < 0xF0 else max(0x10000, (lead - 0xF0) << 18)

    ranges = (item for item in node.items if isinstance(item, s.Range) and item.of_bytes)
    return CharSet((first_with(item.low), first_with(item.high + 1) - 1) for item in ranges) & ANY


def _has_property(flavor: Flavor, name: str) -> bool:
    from nestex.grammar.characters import properties

    known = flavor.properties
    return Names.INITIALS not in known and properties.lookup(name, known, flavor.repertoire) is not None


class Sets:
    def __init__(self, pattern: str, flavor: Flavor) -> None:
        self.pattern, self.flavor = pattern, flavor
        self._known: dict[tuple[str, Mode], CharSet] = {}

    def chars(self, node: s.Node) -> CharSet:
        """The set of a node that stands outside any class."""
        key = (self.pattern[slice(*node.span)], node.mode)
        if key not in self._known:
            self._known[key] = run(self._chars(node, outermost=True))
        return self._known[key]

    def word(self, mode: Mode) -> CharSet:
        """The characters that make a word for `\\b`."""
        return self._named("boundary", mode, Mode.ASCII_BOUNDARY)

    def _chars(self, node: s.Node, outermost: bool = False) -> Walk[CharSet]:
        folding = folding_of(node.mode)
        if folding is None and isinstance(node, s.CharClass) and (listed := _listed(node)) is not None:
            return ~listed if node.negated else listed
        parts = yield from each(map(self._chars, node.children))
        whole = self.flavor.folds_whole_classes
        match node:
            case s.Literal():
                chars, folds = CharSet.of(node.text), not whole
            case s.Range(of_bytes=True):
                chars, folds = CharSet.between(node.low, node.high) & ASCII, not whole
            case s.Range() if folding and self.flavor.classes is Classes.MASKS:
                chars, folds = self._lowercase_range(node), True
            case s.Range():
                if (outermost or node.low > _LAST_ENCODED) and "ESC_UTF8" in self.flavor.terminals:
                    raise PatternError("there is no such character: the last is U+10FFFF", self.pattern, node.span)
                chars, folds = CharSet.between(node.low, node.high) & ANY, not whole
            case s.Shorthand():
                chars, folds = self._shorthand(node), False
            case s.Posix():
                chars, folds = self._posix(node), False
            case s.Property():
                chars, folds = self._property(node), whole and outermost and self.flavor.folds_case_properties
            case s.SetOperation():
                chars, folds = _OPERATORS[node.operator](*parts), False
            case _:
                chars, folds = self._united(node, parts), whole and outermost
        if folds and folding:
            chars = self._folded_whole(chars, folding, node) if whole else all_cases(chars, folding)
        if outermost and isinstance(node, s.CharClass) and node.negated and "ESC_LONE_BYTE" in self.flavor.terminals:
            chars |= _led_by_bytes(node) if chars <= ASCII else NOTHING
        return ~chars if getattr(node, "negated", False) else chars

    def _united(self, node: s.Node, parts: list[CharSet]) -> CharSet:
        """The characters of a class whose members have these."""
        rule = self.flavor.classes
        if rule is Classes.UNION:
            return CharSet.union(dict.fromkeys(parts))
        members = list(zip(node.children, parts, strict=True))
        negations = {chars for member, chars in members if getattr(member, "negated", False) and ~chars <= ASCII}
        others = CharSet.union(chars for chars in dict.fromkeys(parts) if chars not in negations)
        if rule is Classes.MASKS and negations:
            return others | ~CharSet.union(~chars for chars in negations)
        narrow = any(isinstance(member, s.Property) for member, _ in members)
        return others | (CharSet.union(negations) & (_LATIN_1 if narrow else ANY))

    def _lowercase_range(self, node: s.Range) -> CharSet:
        """What the lowercase of a character must be in, where a range is taken between the lowercase of its ends."""
        capitals = ASCII_CLASSES["upper"]
        low, high = (code | 0x20 if code in capitals else code for code in (node.low, node.high))
        if low > high:
            raise PatternError("in lowercase, the range ends before it starts", self.pattern, node.span)
        return CharSet.between(low, high) - capitals

    def _folded_whole(self, chars: CharSet, folding: Folding, node: s.Node) -> CharSet:
        """In Onigmo, what only an ASCII set such as `\\w` put in has no other cases outside ASCII, nor the reverse."""
        if folding is not Folding.FULL or self.flavor.repertoire is not Repertoire.ONIGMO:
            return all_cases(chars, folding)
        leaves = {leaf: run(self._chars(leaf)) for leaf in s.descend(node) if not leaf.children}
        confined = (leaf for leaf, own in leaves.items() if own <= ASCII or ~own <= ASCII)
        named = {leaf for leaf in confined if isinstance(leaf, s.Shorthand | s.Posix | s.Property)}
        if not named:
            return all_cases(chars, folding)
        free = CharSet.union(own for leaf, own in leaves.items() if leaf not in named)
        return all_cases(chars, Folding.FULL_APART) | all_cases(chars & free, folding)

    def _named(self, name: str, mode: Mode, restrictions: Mode) -> CharSet:
        unicode = Mode.UNICODE in mode and not mode & (restrictions | Mode.BYTES)
        return named_class(name, self.flavor.repertoire if unicode else None)

    def _shorthand(self, node: s.Shorthand) -> CharSet:
        match node.kind:
            case s.SetKind.HEX_DIGIT:
                return ASCII_CLASSES["xdigit"]
            case s.SetKind.VERTICAL_SPACE:
                return VERTICAL_SPACE
            case s.SetKind.HORIZONTAL_SPACE:
                pcre = self.flavor.repertoire in (Repertoire.PCRE, Repertoire.PCRE2)
                return named_class("blank", self.flavor.repertoire) if pcre else HORIZONTAL_SPACE
            case s.SetKind.SPACE if not self.flavor.vertical_tab_is_space:
                return self._named("space", node.mode, Mode.ASCII_SPACE) - CharSet.of("\v")
        name = node.kind.value
        if name in _ASCII_ONLY:
            return self._named(name, node.mode, _ASCII_ONLY[name])
        return self._posix_class(name, node.mode)

    def _posix(self, node: s.Posix) -> CharSet:
        if node.name in ASCII_CLASSES:
            return self._posix_class(node.name, node.mode)
        if "CLASS_PROPERTY_POSIX" in self.flavor.terminals or Names.INITIALS in self.flavor.properties:
            return self._property(node)
        hint = f"the classes are {', '.join(ASCII_CLASSES)}"
        raise PatternError(f"unknown POSIX class {node.name!r}", self.pattern, node.span, hint)

    def _posix_class(self, name: str, mode: Mode) -> CharSet:
        restrictions = Mode.ASCII_POSIX | (Mode.ASCII_POSIX_DIGIT if name in ("digit", "xdigit") else Mode.NONE)
        if self.flavor.ascii_flags_reach_properties:
            restrictions |= _ASCII_ONLY.get(name, Mode.NONE)
        chars = self._named("posix digit" if name == "digit" else name, mode, restrictions)
        if name not in ("lower", "upper") or Mode.CASELESS not in mode or self.flavor.folds_whole_classes:
            return chars
        if chars <= ASCII or self.flavor.repertoire is Repertoire.PCRE:
            return self._named("alpha", mode, restrictions)
        return chars if self.flavor.repertoire is Repertoire.PCRE2 else self._any_case(chars)

    def _property(self, node: s.Property | s.Posix) -> CharSet:
        from nestex.grammar.characters import properties  # few patterns need it

        known, loose = self.flavor.properties, tables.loose(node.name)
        if Names.INITIALS in known and (name := _INITIALS.get(loose, loose)) in ASCII_CLASSES:
            return self._posix_class(name, node.mode)
        restricted = node.mode & (Mode.ASCII_POSIX | _ASCII_ONLY.get(loose, Mode.NONE))
        if self.flavor.ascii_flags_reach_properties and loose in ASCII_CLASSES and restricted:
            return self._posix_class(loose, node.mode)
        if Names.INITIALS in known:
            chars = _INITIAL_SETS.get(loose)
        else:
            chars = properties.lookup(node.name, known, self.flavor.repertoire)
        if chars is not None and self.flavor.unicode_age:
            chars = properties.as_of(self.flavor.unicode_age, node.name, chars)
        if chars is None:
            programmed = "CODE" in self.flavor.terminals and Names.ALL_KEYS in known
            if programmed and re.match(r"(?:\w+::)*I[ns]\w+\Z|.*=\s*[^\w\s{}+-]", node.name):
                message = (
                    f"there is no property {node.name!r}, and nestex does not support user-defined or wildcard ones"
                )
                raise UnsupportedError(message, self.pattern, node.span)
            if properties.is_omitted(node.name, known):
                raise UnsupportedError(f"nestex does not support the property {node.name}", self.pattern, node.span)
            hint = "nestex has the names of Unicode 15.0" if Names.LOOSE in known else "spell it exactly, as in \\p{Lu}"
            if owners := flavors_where(lambda other: _has_property(other, node.name)):
                hint = f"it is a property in {owners}" + f"; in {self.flavor.name}, {hint}" * (Names.LOOSE not in known)
            raise PatternError(f"{self.flavor.name} has no property {node.name!r}", self.pattern, node.span, hint)
        if self.flavor.ascii_flags_reach_properties and Mode.ASCII_POSIX | Mode.FOLD_ASCII in node.mode:
            chars &= ASCII
        return self._any_case(chars) if Mode.CASELESS in node.mode and not self.flavor.folds_whole_classes else chars

    def _any_case(self, chars: CharSet) -> CharSet:
        """Ignoring case, a set of the letters of one case stands for those of every case."""
        if not self.flavor.folds_case_properties:
            return chars
        if chars in (tables.chars("gc", name) for name in ("Lu", "Ll", "Lt")):
            return tables.chars("gc", "LC")
        if Names.POSIX in self.flavor.properties:
            if chars in (tables.chars("binary", name) for name in ("Upper", "Lower")):
                return tables.chars("binary", "Cased")
            if chars in (ASCII_CLASSES["lower"], ASCII_CLASSES["upper"]):
                return ASCII_CLASSES["alpha"]
        return chars
