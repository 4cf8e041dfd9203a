"""The flavor table. A flavor is a row of traits, and nothing else looks at its name."""

# ruff: noqa: RUF009 (`_trait` makes a field)

import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from types import MappingProxyType
from typing import Any

from nestex.grammar import dialects
from nestex.grammar.errors import Error
from nestex.grammar.modes import ASCII_SHORTHANDS, Letter, Mode
from nestex.grammar.traits import (
    Absence,
    Allows,
    Branches,
    Calls,
    Captures,
    Classes,
    Counters,
    EmptyLoops,
    Faults,
    LeftRecursion,
    Lookbehind,
    Names,
    Notation,
    Numbering,
    Repertoire,
    Shortcuts,
    Verbs,
)

_ALL_VERBS = frozenset({"ACCEPT", "COMMIT", "FAIL", "MARK", "PRUNE", "SKIP", "THEN"})


def _trait(default: object, meaning: str) -> Any:
    """A trait whose values, unlike those in traits.py, do not describe themselves."""
    return field(default=default, metadata={"meaning": meaning})


@dataclass(frozen=True, repr=False, kw_only=True)
class Flavor:
    """One engine's syntax and meaning. `dataclasses.replace` makes a new mix of traits."""

    name: str
    engine: str

    # Recursion
    captures: Captures = Captures.RESTORED
    calls: Calls = Calls.BACKTRACK
    left_recursion: LeftRecursion = LeftRecursion.ERROR
    counters: Counters = Counters.PER_CALL
    recurses_into_first_option: bool = _trait(False, "a call to the whole pattern tries only its first option")

    # Matching
    empty_loops: EmptyLoops = EmptyLoops.ANY
    lookbehind: Lookbehind = Lookbehind.FIXED_OPTIONS
    numbering: Numbering = Numbering.IN_ORDER
    branches: Branches = Branches.AS_WRITTEN
    verbs: Verbs = Verbs.GLOBAL
    shortcuts: Shortcuts = Shortcuts.NONE
    absence: Absence = Absence.NO_MATCH_INSIDE
    self_reference_is_atomic: bool = _trait(False, "a group with a backreference to itself is atomic")
    skips_groups_behind: bool = _trait(True, "a lookbehind may hold a group that is optional or under {0}")
    false_conditions_capture: bool = _trait(True, "a negative lookaround that fails as a condition keeps its captures")
    skipped_groups_are_unset: bool = _trait(False, "a group of fixed length that is repeated zero times is unset")
    open_groups_are_unset: bool = _trait(False, "entering a group forgets its last capture")
    tries_every_namesake: bool = _trait(False, "a backreference tries each group of its name, last first")
    tests_first_namesake: bool = _trait(False, "a condition looks only at the first group of its name")
    conditions_consume: bool = _trait(False, "a pattern used as a condition consumes what it matches")
    starts_line_at_end: bool = _trait(False, "a multi-line ^ matches after a newline that ends the text")
    clamps_start: bool = _trait(False, "a match that \\K would start after its end is empty")
    newline: str = _trait("LF", "other characters count as newlines")  # a key of newlines.CONVENTIONS
    faults: Faults = _trait(Faults.NONE, "the engine has other faults")

    # Characters
    modes: Mode = _trait(Mode.NONE, "the default flags differ")
    repertoire: Repertoire = Repertoire.STANDARD
    classes: Classes = Classes.UNION
    unicode_age: str = _trait("", "\\p{…} knows the characters of another version of Unicode")  # empty for the newest
    properties: Names = _trait(Names.NONE, "\\p{…} knows other names")
    joins_emoji: bool = _trait(True, "\\X keeps a sequence of emoji together")
    vertical_tab_is_space: bool = _trait(True, "\\s matches a vertical tab")
    keeps_in_partial: bool = _trait(False, "\\K moves the start of a partial match")
    dash_stands_alone: bool = _trait(False, "an escaped dash in a class begins no range")
    folds_whole_classes: bool = _trait(False, "ignoring case widens the named sets in a class too")
    folds_case_properties: bool = _trait(True, "ignoring case widens \\p{Lu} and its kin")
    ascii_flags_reach_properties: bool = _trait(False, "the ASCII flags act on \\p{Word} and [[:word:]] too")

    # Syntax
    notation: Notation = Notation.REGEX
    terminals: frozenset[str] = _trait(dialects.PCRE2, "the syntax has other constructs")
    letters: tuple[Letter, ...] = _trait(dialects.IMSX, "the inline flags differ")
    allows: Allows = _trait(Allows.NONE, "other forms count as errors")
    group_names: str = _trait(r"[^\W\d]\w*", "other group names are valid")
    verb_names: frozenset[str] = _trait(_ALL_VERBS, "there are other verbs")
    max_depth: int | None = _trait(None, "Oniguruma fails a call that is nested more than 20 deep")
    max_repeat: int | None = _trait(None, "counts have another limit")
    version: tuple[int, int] = _trait((0, 0), "(?(VERSION…)…) sees another version")

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A record that was pickled before it had `faults` does not list OPEN_NAMED, which every flavor then had."""
        terminals = state["terminals"] if "faults" in state else state["terminals"] | {"OPEN_NAMED"}
        vars(self).update(state, terminals=terminals)
        if namesake := NAMED.get(self.name):  # traits that are newer than the record
            vars(self).update(vars(namesake) | vars(self))

    def __repr__(self) -> str:
        return f"<Flavor {self.name}: {self.engine}>"


_REFERENCES = Allows.OPEN_REFERENCES | Allows.FORWARD_REFERENCES
_FREE_BEHIND = Allows.ANYTHING_BEHIND | Allows.REPEATED_GROUPS_BEHIND
_USUAL = _REFERENCES | _FREE_BEHIND | Allows.GROUP_ZERO | Allows.AMBIGUOUS_CALLS | Allows.QUANTIFIED_LOOKAROUND
_UNICODE_NAMES = Names.LOOSE | Names.LONG_CATEGORIES | Names.SCRIPTS | Names.BINARY | Names.POSIX | Names.IN_BLOCKS

_PCRE = Flavor(
    name="pcre",
    engine="PCRE 8.x",
    calls=Calls.ATOMIC,
    left_recursion=LeftRecursion.DIRECT_REFUSED,
    empty_loops=EmptyLoops.OPEN_ENDED,
    verbs=Verbs.LOCAL,
    shortcuts=Shortcuts.FIRST_LITERAL,
    self_reference_is_atomic=True,
    skips_groups_behind=False,
    false_conditions_capture=False,
    faults=Faults.FALSE_CONDITIONS | Faults.THEN_IN_CALLS,
    modes=Mode.FOLD_OLDER,
    repertoire=Repertoire.PCRE,
    classes=Classes.NARROW_NEGATIONS,
    unicode_age="7.0",
    joins_emoji=False,
    properties=Names.SCRIPTS | Names.PCRE,
    folds_case_properties=False,
    terminals=dialects.PCRE,
    letters=dialects.PCRE_LETTERS,
    allows=_USUAL | Allows.RANGE_FROM_SET | Allows.REPEATED_MINUS | Allows.KEEP_IN_LOOKAROUND,
    group_names=r"[A-Za-z_][A-Za-z0-9_]{0,31}",
    max_repeat=65535,
)
_PCRE_7_6 = replace(
    _PCRE,
    name="pcre-7.6",
    engine="PCRE 7.2 to 7.6",
    shortcuts=Shortcuts.LITERALS,
    faults=Faults.NONE,
    unicode_age="5.0",
    vertical_tab_is_space=False,
    terminals=dialects.PCRE_7_6,
    group_names=r"(?![0-9]+\Z)[A-Za-z0-9_]{1,32}",
    verb_names=_ALL_VERBS - {"MARK"},
)
_PCRE_6_7 = replace(
    _PCRE_7_6, name="pcre-6.7", engine="PCRE 4.0 to 6.7", unicode_age="4.1", terminals=dialects.PCRE_6_7
)
_PCRE2_10_20 = replace(
    _PCRE,
    name="pcre2-10.20",
    engine="PCRE2 to 10.20",
    shortcuts=Shortcuts.STUDIED,
    skips_groups_behind=True,
    classes=Classes.UNION,
    unicode_age="",
    terminals=dialects.PCRE2_10_20,
    letters=dialects.PCRE2_10_20_LETTERS,
    version=(10, 20),
)
_PCRE2_10_23 = replace(
    _PCRE2_10_20,
    name="pcre2-10.23",
    engine="PCRE2 10.21 to 10.23",
    left_recursion=LeftRecursion.ERROR,
    allows=_USUAL | Allows.REFERENCES_BEHIND | Allows.FORWARD_RELATIVE | Allows.KEEP_IN_LOOKAROUND,
    version=(10, 23),
)
_PCRE2_10_42 = replace(
    _PCRE2_10_23,
    name="pcre2-10.42",
    engine="PCRE2 10.30 to 10.42, interpreter",
    calls=Calls.WHOLE_PATTERN_ATOMIC,
    self_reference_is_atomic=False,
    false_conditions_capture=True,
    faults=Faults.NONE,
    joins_emoji=True,
    properties=_PCRE.properties | Names.LOOSE | Names.SCRIPT_EXTENSIONS | Names.BINARY | Names.SOME_KEYS,
    terminals=dialects.PCRE2_10_42,
    letters=dialects.PCRE2_10_42_LETTERS,
    allows=_USUAL | Allows.REFERENCES_BEHIND | Allows.FORWARD_RELATIVE | Allows.ANY_VERB_ARGUMENT,
    group_names=r"[^\W\d]\w{0,31}",
    version=(10, 42),
)
_PCRE2 = replace(
    _PCRE2_10_42,
    name="pcre2",
    engine="PCRE2 10.43 to 10.47",
    calls=Calls.BACKTRACK,
    left_recursion=LeftRecursion.ERROR_IF_STALLED,
    lookbehind=Lookbehind.BOUNDED_OPTIONS,
    modes=Mode.NONE,
    repertoire=Repertoire.PCRE2,
    folds_case_properties=True,
    terminals=dialects.PCRE2,
    letters=dialects.PCRE2_LETTERS,
    allows=_PCRE2_10_42.allows | Allows.BLANKS_IN_BRACES,
    group_names=r"[^\W\d]\w{0,127}",
    version=(10, 47),
)

_LENIENT = Allows.RANGE_FROM_SET | Allows.QUANTIFIED_LOOKAROUND | Allows.QUANTIFIED_ANCHORS | Allows.BARE_POSIX
_PERL = Flavor(
    name="perl",
    engine="Perl 5.20 to 5.36",
    lookbehind=Lookbehind.BOUNDED,
    shortcuts=Shortcuts.SUBSTRINGS,
    skipped_groups_are_unset=True,
    faults=Faults.THEN_IN_TRIES | Faults.ACCEPT_IN_LOOKS | Faults.FAILED_LOOKS,
    modes=Mode.UNICODE | Mode.FOLD_FULL | Mode.DUPLICATE_NAMES,
    properties=_UNICODE_NAMES | Names.SCRIPT_EXTENSIONS | Names.ALL_KEYS,
    terminals=dialects.PERL,
    letters=dialects.PERL_LETTERS,
    allows=_USUAL
    | _LENIENT
    | Allows.RANGE_TO_SET
    | Allows.REVERSED_COUNTS
    | Allows.BLANKS_IN_BRACES
    | Allows.MISSING_CONDITIONS
    | Allows.ANY_VERB_ARGUMENT
    | Allows.HUGE_CODE_POINTS
    | Allows.SURROGATES,
    max_repeat=65534,
)
_PERL_5_18 = replace(
    _PERL,
    name="perl-5.18",
    engine="Perl 5.10 to 5.18",
    captures=Captures.ISOLATED,
    lookbehind=Lookbehind.FIXED,
    properties=_PERL.properties & ~Names.SCRIPT_EXTENSIONS,
    terminals=dialects.PERL_5_18,
    letters=dialects.PERL_5_18_LETTERS,
    allows=_PERL.allows & ~(Allows.BLANKS_IN_BRACES | Allows.ANY_VERB_ARGUMENT) | Allows.KEEP_IN_LOOKAROUND,
    max_repeat=32766,
)

_RUBY = Flavor(
    name="ruby",
    engine="Ruby 2.0 and later (Onigmo)",
    captures=Captures.KEPT,
    left_recursion=LeftRecursion.REFUSED,
    empty_loops=EmptyLoops.UNLESS_CAPTURED,
    numbering=Numbering.NAMED_ONLY,
    branches=Branches.OF_GROUP,
    open_groups_are_unset=True,
    tries_every_namesake=True,
    clamps_start=True,
    tests_first_namesake=True,
    modes=Mode.UNICODE
    | ASCII_SHORTHANDS
    | Mode.MULTILINE
    | Mode.FOLD_FULL
    | Mode.DUPLICATE_NAMES
    | Mode.NESTED_CLASSES,
    repertoire=Repertoire.ONIGMO,
    properties=_UNICODE_NAMES | Names.CONTRIBUTORY | Names.ONIGMO_KEYS,
    folds_whole_classes=True,
    terminals=dialects.RUBY,
    letters=dialects.RUBY_LETTERS,
    allows=_REFERENCES
    | Allows.QUANTIFIED_ANCHORS
    | Allows.QUANTIFIED_LOOKAROUND
    | Allows.BARE_POSIX
    | Allows.STACKED_QUANTIFIERS
    | Allows.LEVELS
    | Allows.REPEATED_MINUS
    | Allows.NUMBERS_AS_NAMES
    | Allows.GROUP_ZERO
    | Allows.GROUP_ZERO_WITH_NAMES
    | Allows.KEEP_IN_LOOKAROUND,
    group_names=r"[^\d)-][^)]*",
    max_repeat=100_000,
)
_RUBY_1_9 = replace(
    _RUBY,
    name="ruby-1.9",
    engine="Ruby 1.9",
    terminals=dialects.RUBY_1_9,
    letters=dialects.RUBY_1_9_LETTERS,
    allows=_RUBY.allows & ~Allows.GROUP_ZERO,
)
_ONIG = replace(
    _RUBY,
    name="onig",
    engine="Oniguruma 6.9",
    empty_loops=EmptyLoops.UNLESS_READ_OUTSIDE,
    lookbehind=Lookbehind.UNBOUNDED,
    branches=Branches.OF_ONCE,
    max_depth=20,
    tests_first_namesake=False,
    conditions_consume=True,
    repertoire=Repertoire.ONIGURUMA,
    absence=Absence.NO_MATCH_STARTS,
    modes=_RUBY.modes & ~ASCII_SHORTHANDS,
    properties=_UNICODE_NAMES | Names.CONTRIBUTORY,
    folds_case_properties=False,
    ascii_flags_reach_properties=True,
    terminals=dialects.ONIG,
    letters=dialects.ONIG_LETTERS,
    allows=_RUBY.allows & ~(Allows.GROUP_ZERO_WITH_NAMES | Allows.QUANTIFIED_ANCHORS | Allows.QUANTIFIED_LOOKAROUND)
    | Allows.POSSESSIVE_COUNTS
    | Allows.FORWARD_RELATIVE
    | Allows.MANY_BRANCHES
    | Allows.REFERENCES_BEHIND
    | Allows.HUGE_CODE_POINTS
    | Allows.SURROGATES,
    group_names=r"[^\W\d][^)]*",
    verb_names=frozenset({"FAIL"}),
)

_BOOST = Flavor(
    name="boost",
    engine="Boost 1.64 to 1.74",
    left_recursion=LeftRecursion.FAILS,
    counters=Counters.LOST,
    recurses_into_first_option=True,
    lookbehind=Lookbehind.FIXED,
    starts_line_at_end=True,
    newline="SEPARATORS",
    faults=Faults.LOST_COUNTS | Faults.THEN_BY_HISTORY,
    modes=Mode.MULTILINE | Mode.DOTALL | Mode.DUPLICATE_NAMES | Mode.FOLD_ASCII,
    classes=Classes.MASKS,
    properties=Names.POSIX | Names.INITIALS,
    terminals=dialects.BOOST,
    letters=dialects.IMSX,
    allows=_USUAL & ~(_REFERENCES | Allows.REPEATED_GROUPS_BEHIND)
    | Allows.BLANKS_IN_BRACES
    | Allows.BARE_POSIX
    | Allows.NUMBERS_AS_NAMES
    | Allows.MISSING_CONDITIONS
    | Allows.KEEP_IN_LOOKAROUND,
    group_names=r".+",
    verb_names=frozenset({"ACCEPT", "COMMIT", "FAIL", "PRUNE", "SKIP", "THEN"}),
)
_BOOST_1_60 = replace(_BOOST, name="boost-1.60", engine="Boost 1.60 to 1.63")
_BOOST_1_59 = replace(_BOOST, name="boost-1.59", engine="Boost 1.42 to 1.59", counters=Counters.SHARED)

_ANY_LOOKBEHIND = _FREE_BEHIND | Allows.REFERENCES_BEHIND | Allows.KEEP_IN_LOOKAROUND
_JGSOFT = Flavor(
    name="jgsoft",
    engine="JGsoft V2",
    captures=Captures.BY_SPELLING,
    calls=Calls.BY_SPELLING,
    left_recursion=LeftRecursion.CERTAIN_REFUSED,
    lookbehind=Lookbehind.BACKWARDS,
    starts_line_at_end=True,
    modes=Mode.UNICODE | Mode.DUPLICATE_NAMES,
    properties=_UNICODE_NAMES | Names.ALL_KEYS,
    terminals=dialects.JGSOFT,
    letters=dialects.IMSXN,
    allows=_USUAL | _LENIENT | _ANY_LOOKBEHIND | Allows.LEVELS | Allows.NUMBERS_AS_NAMES,
)
_REGEX = Flavor(
    name="regex",
    engine="Python's regex module",
    empty_loops=EmptyLoops.UNLESS_REFERENCED,
    lookbehind=Lookbehind.BACKWARDS,
    numbering=Numbering.BY_NAME,
    verbs=Verbs.ENCLOSED,
    faults=Faults.DOTTED_I,
    left_recursion=LeftRecursion.ERROR_IF_ENDLESS,
    repertoire=Repertoire.REGEX,
    keeps_in_partial=True,
    false_conditions_capture=False,
    starts_line_at_end=True,
    modes=Mode.UNICODE | Mode.DUPLICATE_NAMES,
    properties=_UNICODE_NAMES | Names.CONTRIBUTORY | Names.ALL_KEYS,
    ascii_flags_reach_properties=True,
    terminals=dialects.REGEX,
    letters=dialects.REGEX_LETTERS,
    allows=_LENIENT
    | _ANY_LOOKBEHIND
    | Allows.RANGE_TO_SET
    | Allows.GROUP_ZERO
    | Allows.FORWARD_REFERENCES
    | Allows.SURROGATES
    | Allows.NUMBERS_AS_NAMES,
    verb_names=frozenset({"FAIL", "PRUNE", "SKIP"}),
)
_DOTNET = Flavor(
    name="dotnet",
    engine=".NET",
    calls=Calls.NONE,
    lookbehind=Lookbehind.BACKWARDS,
    numbering=Numbering.NAMED_LAST,
    false_conditions_capture=False,
    starts_line_at_end=True,
    modes=Mode.UNICODE | Mode.DUPLICATE_NAMES | Mode.FOLD_OLDER,
    repertoire=Repertoire.DOTNET,
    dash_stands_alone=True,
    properties=Names.IS_BLOCKS,
    terminals=dialects.DOTNET,
    letters=dialects.DOTNET_LETTERS,
    allows=_REFERENCES
    | _LENIENT
    | _ANY_LOOKBEHIND
    | Allows.NUMBERS_AS_NAMES
    | Allows.SURROGATES
    | Allows.WRAPPED_OCTAL
    | Allows.REPEATED_MINUS,
    group_names=r"[^\W\d]\w*|[1-9][0-9]{0,8}",
)

FLAVORS: Mapping[str, Flavor] = MappingProxyType(
    {
        flavor.name: flavor
        for flavor in (
            *(_PCRE2, _PCRE2_10_42, _PCRE2_10_23, _PCRE2_10_20, _PCRE, _PCRE_7_6, _PCRE_6_7, _PERL, _PERL_5_18),
            *(_RUBY, _RUBY_1_9, _ONIG, _BOOST, _BOOST_1_60, _BOOST_1_59, _JGSOFT, _REGEX, _DOTNET),
        )
    }
)
# These copy no engine, so they stand apart from the flavors that are compared.
_NESTEX = replace(
    _PCRE2,
    name="nestex",
    engine="nestex's own, for grammars",
    notation=Notation.GRAMMAR,
    shortcuts=Shortcuts.NONE,
    modes=Mode.EXTENDED | Mode.DUPLICATE_NAMES,
    terminals=dialects.NESTEX,
    allows=_PCRE2.allows & ~Allows.AMBIGUOUS_CALLS,
    group_names=r"[^\W\d]\w{0,127}(?:\.[\w-]+)*",
    verb_names=_ALL_VERBS | {"KEYWORD", "RIGHT", "SAME"},
)
_ABNF = Flavor(name="abnf", engine="RFC 5234 and RFC 7405", notation=Notation.ABNF)
NAMED: Mapping[str, Flavor] = MappingProxyType({**FLAVORS, "nestex": _NESTEX, "abnf": _ABNF})
ALIASES: Mapping[str, str] = MappingProxyType({"php": "pcre2", "r": "pcre2", "delphi": "pcre", "boost-1.64": "boost"})


class UnknownFlavorError(Error, ValueError):
    """No flavor has this name."""


def lookup(flavor: str | Flavor) -> Flavor:
    """The flavor of this name or alias, in any case. A `Flavor` stands for itself."""
    if isinstance(flavor, Flavor):
        return flavor
    if not isinstance(flavor, str):
        raise TypeError(f"a flavor is a name such as 'pcre2' or a Flavor, not {type(flavor).__name__}")
    name = flavor.lower()
    if found := NAMED.get(ALIASES.get(name, name)):
        return found
    aliases = ", ".join(f"{alias} ({name})" for alias, name in ALIASES.items())
    raise UnknownFlavorError(f"unknown flavor {flavor!r}; the flavors are {', '.join(NAMED)}; aliases: {aliases}")


def reading(pattern: str, flavor: Flavor) -> Flavor:
    """The flavor that a pattern is read in: `(*GRAMMAR)` overrules the default."""
    if flavor is not _PCRE2 or "(*GRAMMAR)" not in pattern:
        return flavor
    return _NESTEX if re.match(r"(?:\s|#.*|\(\?#[^)]*\)|\(\*(?!GRAMMAR)\w+\))*+\(\*GRAMMAR\)", pattern) else flavor
