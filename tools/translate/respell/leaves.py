"""Literals, classes, anchors and the like. Each gets the first spelling that the target reads as the source did."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from itertools import groupby

from nestex.grammar import syntax as s
from nestex.grammar.characters.charset import ANY, CharSet
from nestex.grammar.characters.folding import Folding, fold_table
from nestex.grammar.modes import Mode
from nestex.grammar.traits import Lookbehind
from nestex.grammar.walk import Walk, each, run
from nestex.tools.translate.respell.job import Job
from nestex.tools.translate.respell.sets import character, meaning, spell_set, writable
from nestex.translator import graph as g
from nestex.translator.build.sets import folding_of
from nestex.translator.build.text import caseless, ligatures, literals
from nestex.translator.graph import Expr, descend, shape

_SPECIAL = r"\^$.|?*+()[]{}"
_PORTABLE_ESCAPE = re.compile(r"\\[!-&(-/:;=?@\[-_{-~ tnrf]|\\x[0-7][0-9A-Fa-f]")
# Engines have faults of their own in these corners, so such a class is written afresh.
_RARE_SYNTAX = re.compile(r"\\[0-9cgkoQEN]|[&_]\}|^\(\?\[")
_USUAL = r"""
    \A \z \Z \G ^ $ (?m:^) (?m:$) \b \B (?a:\b) (?a:\B) (?W:\b) (?W:\B) \m \M . \N (?s:.) (?m:.) \R \X \K \y \Y
    \d \D \w \W \s \S \h \H \v \V
""".split()  # noqa: SIM905


def quantifier(low: int, high: int | None) -> str:
    signs = {(0, None): "*", (1, None): "+", (0, 1): "?"}
    return signs.get((low, high)) or (f"{{{low}}}" if low == high else f"{{{low},{'' if high is None else high}}}")


class Leaves:
    """Each method takes the mode in force in the translation. A result is one atom, unless it is for literals."""

    def __init__(self, job: Job) -> None:
        self.job, self.target = job, job.target
        self.settings = "".join(f"(*{name})" for name in job.regex.settings)
        self.known: dict[tuple[str, Mode, Mode, bool], str] = {}

    def _source_mode(self, node: s.Node, behind: bool) -> Mode:
        """Most engines do not let one character stand for several in a lookbehind."""
        expands = not behind or self.job.source.lookbehind in (Lookbehind.BACKWARDS, Lookbehind.BOUNDED)
        return node.mode if expands else node.mode & ~Mode.FOLD_FULL

    def atom(self, node: s.Node, mode: Mode, behind: bool) -> str:
        text = self.job.written(node)
        key = text, node.mode, mode, behind
        if key not in self.known:
            wanted = meaning(self.settings + text, self.job.source, self._source_mode(node, behind))
            if wanted is None:
                self.job.refuse(f"{text} apart from its surroundings", node.span)
            self.known[key] = self._spell(wanted, node, mode)
        return self.known[key]

    def _spell(self, wanted: Expr, node: s.Node, mode: Mode) -> str:
        text = self.job.written(node)
        nested = sum(isinstance(part, s.CharClass | s.ExtendedClass) for part in s.descend(node)) > 1
        own = [text] if text.isprintable() and not nested and not _RARE_SYNTAX.search(text) else []
        if found := self._first_exact(wanted, [*own, *_USUAL], mode):
            return found
        try:
            return self._spelled_out(wanted, mode, tuple(self._hints(node)))
        except _UnspellableError:
            self.job.refuse(text, node.span)

    def _first_exact(self, wanted: Expr, spellings: list[str], mode: Mode) -> str | None:
        goal = self._outline(wanted)
        for text in spellings:
            read = meaning(text, self.target, mode)
            if read is not None and self._outline(read) == goal:
                return text
        return None

    def _outline(self, expr: Expr) -> object:
        return writable(expr.chars, self.target) if isinstance(expr, g.Chars) else shape(expr)

    def _hints(self, node: s.Node) -> Iterator[str]:
        for part in s.descend(node):
            if isinstance(part, s.Property):
                name = re.split("[=:]", part.name)[-1].strip()
                names = (part.name, name, f"sc={name}", f"scx={name}", f"In{name}")
                yield from (rf"\{sign}{{{spelling}}}" for spelling in names for sign in "pP")
            elif isinstance(part, s.Posix):
                yield f"[:{part.name}:]"

    def _spelled_out(self, expr: Expr, mode: Mode, hints: tuple[str, ...] = ()) -> str:
        exact = mode & ~Mode.CASELESS
        if isinstance(expr, g.Chars):
            text = spell_set(expr.chars, self.target, mode, hints)
            return text if mode is exact or self._first_exact(expr, [text], mode) else f"(?-i:{text})"
        text = run(self._plain(expr, exact, hints))
        if mode is not exact and any(isinstance(e, g.Text | g.Chars | g.Anchor) for e in descend(expr)):
            return text if self._first_exact(expr, [text], mode) and text[0] == "(" else f"(?-i:{text})"
        return text if isinstance(expr, g.Atomic | g.Look | g.Choice | g.Anchor) else f"(?:{text})"

    def _plain(self, expr: Expr, mode: Mode, hints: tuple[str, ...]) -> Walk[str]:
        """The node in the syntax that all targets share."""
        parts = yield from each(self._plain(child, mode, hints) for child in expr.children)
        match expr:
            case g.Text():
                return "".join(self._set(chars, mode, hints) for chars in expr.sets)
            case g.Chars():
                return self._set(expr.chars, mode, hints)
            case g.Anchor():
                return self._first_exact(expr, _USUAL, mode) or self._anchor(expr, mode)
            case g.Sequence():
                return "".join(parts)
            case g.Choice():
                return f"(?:{'|'.join(parts)})" if parts else "(?!)"
            case g.Atomic():
                return f"(?>{parts[0][3:-1] if isinstance(expr.body, g.Choice) and expr.body.options else parts[0]})"
            case g.Look():
                return f"(?{'<' * bool(expr.behind)}{'!' if expr.negated else '='}{parts[0]})"
            case g.Repeat():
                body = parts[0] if isinstance(expr.body, g.Chars) else f"(?:{parts[0]})"
                return body + quantifier(expr.min, expr.max) + "?" * (not expr.greedy)
        raise _UnspellableError

    def _set(self, chars: CharSet, mode: Mode, hints: tuple[str, ...] = ()) -> str:
        if chars.single is not None and writable(chars, self.target):
            return self._character(chars.single, mode)
        return spell_set(chars, self.target, mode, hints)

    def _anchor(self, anchor: g.Anchor, mode: Mode) -> str:
        member, other = self._set(anchor.chars, mode), self._set(~anchor.chars, mode)
        end = self._first_exact(g.Anchor(g.Position.TEXT_END), _USUAL, mode)
        anything = spell_set(ANY, self.target, mode)
        match anchor.position:
            case g.Position.FINAL_NEWLINE:
                return f"(?={member}?{end})" if anchor.chars else f"{end}"
            case g.Position.LINE_END:
                return f"(?!{other})"
            case g.Position.LINE_START:
                return f"(?<!{other})"
            case g.Position.INNER_LINE_START:
                return rf"(?:\A|(?<={member})(?={anything}))" if anchor.chars else r"\A"
            case g.Position.BOUNDARY:
                return f"(?:(?<={member})(?!{member})|(?<!{member})(?={member}))"
            case g.Position.NOT_BOUNDARY:
                return f"(?:(?<={member})(?={member})|(?<!{member})(?!{member}))"
        raise _UnspellableError

    def _character(self, point: int, mode: Mode) -> str:
        return character(point, self.target, _SPECIAL + " #" * (Mode.EXTENDED in mode))

    def literals(self, run_of: list[s.Literal], mode: Mode, behind: bool) -> list[str]:
        """The text for each of some adjacent literals that fold alike. Where several become one, the rest are empty."""
        texts = dict.fromkeys(run_of, "")
        folding = folding_of(self._source_mode(run_of[0], behind))
        theirs = folding_of(mode)
        if folding is None or (folding is theirs and not behind):
            return [self._literal(literal, mode) for literal in run_of]
        pieces = literals(self.job.pattern, run_of, self._source_mode(run_of[0], behind) == run_of[0].mode)
        starts = [(piece.span or (0, 0))[0] for piece in pieces]
        recent = ""
        for index, members in groupby(run_of, lambda literal: bisect_right(starts, literal.span[0]) - 1):
            inside = list(members)
            if not isinstance(pieces[index], g.Text):
                texts[inside[0]], recent = self._spelled_out(pieces[index], mode), ""
                continue
            for literal in inside:
                for letter in literal.text:
                    text, recent = self._caseless(letter, folding, mode, recent)
                    texts[literal] += text
        return list(texts.values())

    def _caseless(self, letter: str, folding: Folding, mode: Mode, recent: str) -> tuple[str, str]:
        """A letter leaves the target's own folding if that would give it other cases, or join it to `recent` ones."""
        theirs, (wanted,) = folding_of(mode), caseless(letter, folding, None).sets
        assert theirs
        recent = recent[-2:] + fold_table(theirs).get(ord(letter), letter)
        joins = any(recent[start:] in ligatures(theirs) for start in range(len(recent)))
        if not joins and caseless(letter, theirs, None).sets == (wanted,):
            return self._set(CharSet.of(letter), mode), recent
        return f"(?-i:{self._set(wanted, mode)})", ""

    def _literal(self, literal: s.Literal, mode: Mode) -> str:
        text = self.job.written(literal)
        if _PORTABLE_ESCAPE.fullmatch(text):
            return text
        return "".join(self._set(CharSet.of(letter), mode) for letter in literal.text)


class _UnspellableError(Exception):
    pass
