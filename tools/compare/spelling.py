"""Rewrites only how a pattern spells its calls, definitions and names, so that another flavor can read it.

The meaning is left to that flavor. To keep the meaning instead, see `respell`.
"""

from collections.abc import Iterator
from dataclasses import replace

from nestex.grammar import syntax as s
from nestex.grammar.errors import PatternError, Span
from nestex.grammar.flavors import Flavor
from nestex.grammar.parsing.diagnosis import spell_call, spell_opening
from nestex.grammar.parsing.parser import parse
from nestex.grammar.traits import Allows, Numbering
from nestex.translator.build.groups import GroupTable

# How each spelling begins. The first that fits is the one meant.
_TERMINALS = {
    "\\g<": "CALL_G",
    "\\g'": "CALL_G",
    "(?&": "CALL_NAME",
    "(?P>": "CALL_PYTHON",
    "(?P&": "CALL_PYTHON_AMPERSAND",
    "(?P=": "REF_PYTHON",
    "\\k<": "REF_K",
    "\\k'": "REF_K",
    "(?P<": "OPEN_PYTHON_NAMED",
    "(?'": "OPEN_QUOTE_NAMED",
    "(?<": "OPEN_NAMED",
    "(?(DEFINE)": "IF_DEFINE",
    "(?": "CALL_NUMBER",
}
_NOT_CALLS = {"REF_G_QUOTED", "REF_G_KNOWN"}  # \g<1> is a backreference in Boost and in regex


def in_spelling_of(flavor: Flavor, pattern: str, flags: int, *, binary: bool = False) -> str:
    """The pattern with each foreign spelling replaced. One that has other faults comes back unchanged."""
    reader = replace(
        flavor,
        terminals=(flavor.terminals | set(_TERMINALS.values())) - _NOT_CALLS - {"BAD_RELATIVE_CALL"},
        allows=flavor.allows | Allows.GROUP_ZERO,
        numbering=Numbering.IN_ORDER,
    )
    try:
        regex = parse(pattern, flags, reader, binary=binary)
        edits = sorted(_edits(regex, GroupTable(regex, reader), flavor))
    except PatternError:
        return pattern
    pieces, position = [], 0
    for (start, end), text in edits:
        pieces += [pattern[position:start], text]
        position = end
    return "".join(pieces) + pattern[position:]


def _edits(regex: s.Regex, groups: GroupTable, flavor: Flavor) -> Iterator[tuple[Span, str]]:
    known = flavor.terminals

    def is_foreign(node: s.Node) -> bool:
        used = (terminal for start, terminal in _TERMINALS.items() if regex.pattern.startswith(start, node.span[0]))
        return next(used, None) not in {*known, None}

    for node in s.descend(regex.body):
        match node:
            case s.Call(returns=()) if is_foreign(node) or (node.reference.relative and "BAD_RELATIVE_CALL" in known):
                if spelled := spell_call(flavor, _target(node, groups, flavor)):
                    yield node.span, spelled
            case s.Backref(reference=s.Reference(target=str(name), level=None)) if is_foreign(node):
                yield node.span, f"\\k<{name}>" if "REF_K" in known else f"(?P={name})"
            case s.Group(name=str(name), popped=None) if is_foreign(node):
                yield node.opening, spell_opening(flavor, name)
            case s.Conditional(test=s.Test(kind=s.TestKind.DEFINE)) if is_foreign(node):
                yield node.test.span, "(?:"
                yield (node.span[1], node.span[1]), "{0}"


def _target(call: s.Call, groups: GroupTable, flavor: Flavor) -> str:
    """Where names turn numbers off, a named group must be called by its name."""
    reference, found = call.reference, groups.find(call.reference, call)
    group = groups.first.get(found[0]) if found else None
    if flavor.numbering is Numbering.NAMED_ONLY and group and group.name:
        return group.name
    if group and reference.relative and "BAD_RELATIVE_CALL" in flavor.terminals:
        return str(found[0])
    return f"{reference.target:+}" if reference.relative else str(reference.target)
