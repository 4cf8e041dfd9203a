"""Whether the target would compile a translation, and a shorter way to say one that PCRE would not.

PCRE and PCRE2, as they are built by default, hold a compiled pattern in 64 KB. The sizes here are measured with their
`INFO_SIZE`; where the two differ or the details are intricate, the larger counts.
"""

from collections import Counter
from collections.abc import Callable
from math import inf
from typing import NamedTuple, NoReturn

from nestex.grammar import syntax as s
from nestex.grammar.characters.charset import MAX_CODE_POINT, CharSet
from nestex.grammar.errors import Span, UnsupportedError
from nestex.grammar.modes import Mode
from nestex.grammar.parsing.parser import parse
from nestex.grammar.walk import Walk, each, run
from nestex.tools.translate.respell.job import Job
from nestex.translator.analysis import Analysis
from nestex.translator.build.groups import GroupTable
from nestex.translator.build.sets import Sets
from nestex.translator.graph import Graph


class _Limits(NamedTuple):
    nesting: float = inf
    groups: float = inf
    code: float = inf  # bytes


_LIMITS = {
    "pcre2": _Limits(nesting=250, code=65_528),
    "pcre": _Limits(nesting=250, code=65_528),
    "perl": _Limits(nesting=999),
    "ruby": _Limits(groups=32_767),
    "onig": _Limits(groups=32_767),
    "regex": _Limits(nesting=120),  # it recurses on Python's stack, which is full before 130
}
_WIDE = CharSet.between(0x100, MAX_CODE_POINT)
_BRACKETS, _CALL, _BITMAP = 6, 3, 32

Origin = Callable[[int], Span | None]


def fitted(job: Job, text: str, graph: Graph, origin: Origin) -> str:
    """The translation, whose `graph` is given, in a size that the target compiles."""
    limits, regex = _LIMITS[job.target.name], parse(text, 0, job.target)

    def refuse(why: str, node: s.Node, hint: str = "") -> NoReturn:
        place = node.quantifier if isinstance(node, s.Repeat) else node.span
        message = f"the pattern is too large for {job.target.name}: {why}"
        raise UnsupportedError(message, job.pattern, origin(place[0]), hint)

    pending: list[tuple[s.Node, int]] = [(regex.body, 0)]
    while pending:
        node, depth = pending.pop()
        depth += isinstance(node, s.Group | s.Conditional)
        if depth > limits.nesting:
            refuse(f"its groups would nest more than {limits.nesting} deep", node)
        pending += ((child, depth) for child in node.children)
    if graph.groups > limits.groups:
        refuse(f"it would have more than {limits.groups:,} groups", regex.body)
    if limits.code == inf or (code := _Code(job, regex)).sizes[regex.body] <= limits.code:
        return text
    shorter, adds_groups = _shortened(job, regex, graph)
    if _Code(job, again := parse(shorter, 0, job.target)).sizes[again.body] <= limits.code:
        if adds_groups:
            job.notes["groups are added at the end, to hold the classes of a pattern that would be too large"] = None
        return shorter
    hint = "a counted group is compiled once for each count, and a call that must be re-entered is written out"
    why = f"it would compile to about {code.sizes[regex.body]:,} bytes, and 64 KB is the most"
    refuse(why, next(node for node, size in code.sizes.items() if size > limits.code), hint)


def _shortened(job: Job, regex: s.Regex, graph: Graph) -> tuple[str, bool]:
    """The text with calls by number, and with a call for each class that is compiled often; and whether one was."""
    table, classes = GroupTable(regex, job.target), _frequent_classes(regex, graph)
    numbers = {group: number for number, group in enumerate(dict.fromkeys(classes.values()), graph.groups + 1)}
    callees = {n.span: table.callee(n) for n in s.descend(regex.body) if isinstance(n, s.Call) and not n.returns}
    text, parts, position = regex.pattern, list[str](), 0
    for (start, end), number in sorted((callees | {span: numbers[group] for span, group in classes.items()}).items()):
        parts += (text[position:start], f"(?{number})")
        position = end
    in_comment = any(kind == "LINE_COMMENT" and span[1] == len(text) for kind, span in regex.trivia)
    definitions = ["\n" * in_comment, "(?(DEFINE)", *numbers, ")"] if numbers else []
    return "".join([*parts, text[position:], *definitions]), bool(numbers)


def _frequent_classes(regex: s.Regex, graph: Graph) -> dict[Span, str]:
    """A class takes 33 bytes or more and a call 3. These are worth calling, each given as a group.

    None is in a recursive group, where PCRE could take such a call for an empty one, and so see left recursion.
    """
    analysis = Analysis(graph)
    recursive = {graph.rules[group].span for group in analysis.recursive}
    classes: dict[Span, str] = {}
    uses: Counter[str] = Counter()
    pending: list[tuple[s.Node, int]] = [] if analysis.actions else [(regex.body, 1)]
    while pending:
        node, copies = pending.pop()
        if isinstance(node, s.CharClass) and not _is_one_character(node):
            flag = "i" if Mode.CASELESS in node.mode else "-i"
            classes[node.span] = f"((?{flag}){regex.pattern[slice(*node.span)]})"
            uses[classes[node.span]] += copies
        elif node.span not in recursive:
            count = max(node.max or node.min, 1) if isinstance(node, s.Repeat) else 1
            # A count costs nothing on a class, but would on a call.
            pending += ((c, copies * count) for c in node.children if count == 1 or not isinstance(c, s.CharClass))
    return {span: group for span, group in sorted(classes.items()) if uses[group] > 1}


def _is_one_character(node: s.Node) -> bool:
    items = node.items if isinstance(node, s.CharClass) else ()
    return len(items) == 1 and isinstance(items[0], s.Literal) and len(items[0].text) == 1


def _width(point: int) -> int:
    return 1 + (point > 0x7F) + (point > 0x7FF) + (point > 0xFFFF)


class _Code:
    """`sizes` has the compiled size of each node, the innermost first."""

    def __init__(self, job: Job, regex: s.Regex) -> None:
        self.sets, self.older = Sets(regex.pattern, job.target), not job.has("NEWER_SETTING")
        self.sizes: dict[s.Node, int] = {}
        run(self._measure(regex.body))

    def _measure(self, node: s.Node) -> Walk[int]:
        inside = 0 if isinstance(node, s.CharClass) else sum((yield from each(map(self._measure, node.children))))
        self.sizes[node] = self._repeat(node, inside) if isinstance(node, s.Repeat) else inside + self._own(node)
        return self.sizes[node]

    def _own(self, node: s.Node) -> int:
        match node:
            case s.Literal():
                folded = 3 if Mode.CASELESS in node.mode else 0  # what a letter with a third case takes
                return sum(max(1 + _width(ord(c)), folded * (c in "KkSs" or not c.isascii())) for c in node.text)
            case s.CharClass():
                return self._class(node)
            case s.Alternation():
                return 3 * (len(node.options) - 1)
            case s.Group(kind=s.GroupKind.LOOKBEHIND):
                return _BRACKETS + 5 * len(node.body.options)
            case s.Group():
                return _BRACKETS + 2 * (node.kind is s.GroupKind.CAPTURE)
            case s.Conditional():
                return _BRACKETS
            case s.Verb():
                return 3 + len(node.argument.encode())
            case s.Call() | s.Backref():
                return _CALL + 14 * (self.older and isinstance(node.reference.target, str))  # reserved for a name
            case s.Property():
                return _CALL
            case s.Test():
                return 7
        return 0 if isinstance(node, s.Sequence | s.SetFlags) else 1

    def _class(self, node: s.CharClass) -> int:
        if _is_one_character(node):
            return self._own(node.items[0])
        listed, bitmap = 0, False
        for item in node.items:
            chars = self.sets.chars(s.CharClass(item.span, node.mode, (item,)))
            if isinstance(item, s.Property):
                listed += 3
                continue
            bitmap = bitmap or bool(chars - _WIDE)
            if isinstance(item, s.Literal | s.Range) or _WIDE - chars:
                wide = (chars & _WIDE).ranges
                listed += sum(1 + _width(low) + (_width(high) if high > low else 0) for low, high in wide)
        return 5 + listed + _BITMAP * bitmap if listed else 1 + _BITMAP

    def _repeat(self, node: s.Repeat, body: int) -> int:
        low, high = node.min, node.max
        simple = low <= 1 and high in (1, None)
        if isinstance(node.body, s.CharClass | s.Backref) and not _is_one_character(node.body):
            return body + (1 if simple else 5)
        if not isinstance(node.body, s.Group | s.Conditional | s.Call):
            size = body + (not isinstance(node.body, s.Literal | s.CharClass))
            return size if simple else size + 2 if low in (0, high) else 2 * size + 4
        if isinstance(node.body, s.Group) and node.body.kind in s.LOOKAROUNDS:
            low, high = (min(low, 1), 1) if self.older else (low, low + 1 if high is None else high)
        copy = body + _BRACKETS * isinstance(node.body, s.Call)
        required = low * (copy if self.older or low != high else body)
        optional = (0 if low else copy + 1) if high is None else max((high - low) * (copy + 7) - 6, 0)
        return max(required + optional, body + 1 - bool(low)) + _BRACKETS * (node.greed is s.Greed.POSSESSIVE)
