"""The engines without recursion, as a row of traits each. No pass knows a target by its name."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from math import inf

from nestex.grammar.characters.charset import NOTHING, CharSet
from nestex.translator.build.parts import LF
from nestex.translator.graph import Position

_DIGIT = CharSet.between(ord("0"), ord("9"))
_WORD = CharSet([(ord("a"), ord("z")), (ord("A"), ord("Z"))]) | _DIGIT | CharSet.of("_")
_ASCII_SHORTHANDS = {_DIGIT: r"\d", ~_DIGIT: r"\D", _WORD: r"\w", ~_WORD: r"\W"}
_SPACE = CharSet.of(" \t\n\v\f\r")

_START, _END = (Position.TEXT_START, NOTHING), (Position.TEXT_END, NOTHING)
_SEARCH_START, _FINAL_NEWLINE = (Position.SEARCH_START, NOTHING), (Position.FINAL_NEWLINE, LF)
_LINES = {(Position.LINE_START, LF): "(?m:^)", (Position.LINE_END, LF): "(?m:$)"}
_BOUNDARIES = {(Position.BOUNDARY, _WORD): r"\b", (Position.NOT_BOUNDARY, _WORD): r"\B"}


@dataclass(frozen=True, eq=False)
class Target:
    name: str

    # Spelling. Whatever has none here is written with lookarounds and plain ranges.
    anchors: Mapping[tuple[Position, CharSet], str]
    shorthands: Mapping[CharSet, str] = field(default_factory=dict)
    escapes: tuple[str, str] = (r"\x{{{:X}}}", r"\x{{{:X}}}")  # for a code point up to U+FFFF, and above
    dash_in_range: str = r"\-"
    named_group: str = "(?<{}>"
    group_names: str = r"[A-Za-z_][A-Za-z0-9_]*"
    reference: str = r"\{}"
    most_referable: float = inf  # a group with a higher number must be referred to as (?P=name)
    caseless: str | None = None  # opens a group in which a backreference ignores case
    ascii_caseless: str | None = None

    # What it has
    backtracks: bool = True  # without that, there is no lookaround or backreference, and ambiguity costs nothing
    atomic_groups: bool = True
    possessives: bool = True
    conditionals: bool = False
    forward_references: bool = False
    fixed_lookbehind: bool = False
    bounded_lookbehind: bool = False

    # How it behaves
    stops_on_empty: bool = True  # an empty iteration ends a loop; otherwise that iteration fails
    forgets_in_loops: bool = False  # each iteration unsets the groups in it
    unset_matches_empty: bool = False  # a reference to an unset group succeeds
    leaks_captures: bool = False  # backtracking past an atomic group or a lookaround does not undo its captures
    stacks_iterations: bool = False  # each iteration that can be given back takes room on the thread's stack
    named_last: bool = False  # named groups take the numbers that the others leave
    splits_pairs: bool = False  # a character above U+FFFF is two
    counts_units_behind: bool = False  # so it is in a lookbehind, unless the pattern holds such a character
    overruns_caseless: bool = False  # a backreference that ignores case reads too far after such a character
    whole_character: str | None = None  # holds everywhere but inside such a character, where a search may also start
    steps_by_units: bool = False  # as it does after every empty match

    # What it compiles, with a margin where that depends on the stack
    most_nesting: float = inf
    most_in_a_row: float = inf
    most_groups: float = inf
    most_count: int = 2**31 - 2
    most_nested_count: float = inf  # the product of counts inside one another
    most_instructions: float = inf


_ROWS = (
    Target(
        "re",
        {
            _START: r"\A",
            _END: r"\Z",
            _FINAL_NEWLINE: "$",
            **_LINES,
            (Position.BOUNDARY, _WORD): r"(?a:\b)",
            (Position.NOT_BOUNDARY, _WORD): r"(?!(?a:\b))",  # before Python 3.14, \B fails in an empty text
        },
        escapes=(r"\u{:04X}", r"\U{:08X}"),
        named_group="(?P<{}>",
        group_names=r"[^\W\d]\w*",
        most_referable=99,
        caseless="(?i:",
        ascii_caseless="(?ai:",
        conditionals=True,
        fixed_lookbehind=True,
        most_nesting=250,
    ),
    Target(
        "javascript",
        {_START: "^", _END: "$", **_BOUNDARIES},
        _ASCII_SHORTHANDS,
        escapes=(r"\u{{{:X}}}", r"\u{{{:X}}}"),
        group_names=r"[^\W\d]\w*",
        atomic_groups=False,
        possessives=False,
        stops_on_empty=False,
        forgets_in_loops=True,
        unset_matches_empty=True,
        whole_character=r"(?:^|(?<=[\s\S]))",
        most_nesting=700,
        most_in_a_row=4000,
        most_groups=15_000,
    ),
    Target(
        "java",
        {_START: r"\A", _END: r"\z", _SEARCH_START: r"\G"},
        {**_ASCII_SHORTHANDS, _SPACE: r"\s", ~_SPACE: r"\S"},
        group_names=r"[A-Za-z][A-Za-z0-9]*",
        caseless="(?iu:",
        ascii_caseless="(?i:",
        forward_references=True,
        bounded_lookbehind=True,
        leaks_captures=True,
        stacks_iterations=True,
        counts_units_behind=True,
        overruns_caseless=True,
        whole_character=r"(?![\x{DC00}-\x{DFFF}])",
        steps_by_units=True,
        most_nesting=300,
        most_in_a_row=2500,
    ),
    Target(
        "dotnet",
        {_START: r"\A", _END: r"\z", _SEARCH_START: r"\G", _FINAL_NEWLINE: r"\Z", **_LINES},
        escapes=(r"\u{:04X}", ""),
        dash_in_range=r"\x2D",
        group_names=r"[^\W\d]\w*",
        reference=r"\k<{}>",
        caseless="(?i:",
        possessives=False,
        conditionals=True,
        forward_references=True,
        named_last=True,
        splits_pairs=True,
        whole_character=r"(?![\uDC00-\uDFFF])",
        steps_by_units=True,
    ),
    Target(
        "re2",
        {_START: r"\A", _END: r"\z", **_LINES, **_BOUNDARIES},
        _ASCII_SHORTHANDS,
        named_group="(?P<{}>",
        backtracks=False,
        atomic_groups=False,
        possessives=False,
        stops_on_empty=False,
        most_nesting=300,
        most_count=1000,
        most_nested_count=1000,
        most_instructions=650_000,
    ),
)
TARGETS = {row.name: row for row in _ROWS}
# For a graph that keeps its calls: see `from_graph.py`.
PCRE2 = Target(
    "pcre2",
    {_START: r"\A", _END: r"\z", _SEARCH_START: r"\G", _FINAL_NEWLINE: r"\Z", **_BOUNDARIES},
    {**_ASCII_SHORTHANDS, _SPACE: r"\s", ~_SPACE: r"\S"},
    group_names=r"[A-Za-z_][A-Za-z0-9_]{0,31}",
    reference=r"\g{{{}}}",
    caseless="(?i:",
    conditionals=True,
)
ALIASES = {"python": "re", "js": "javascript", "go": "re2"}
