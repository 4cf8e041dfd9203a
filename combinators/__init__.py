"""Grammars built in Python. They give the same graph as a regex does, and so an ordinary `Pattern`.

>>> item = rule("item", repeat(one_of(("a", "z")), 1) | "(" + repeat(call("item") | " ") + ")")
>>> grammar(item).fullmatch("(a (b c))") is not None
True
"""

import operator
from collections.abc import Mapping
from typing import Any, AnyStr, Literal, TypeAlias, TypedDict, Unpack, get_args

from nestex._pattern import Pattern, UnknownRuleError, checked_settings, compile
from nestex.combinators._build import link
from nestex.combinators._pieces import PICKLE_FORMAT, Part, Piece, Rule, Step, as_piece, stored
from nestex.grammar import limits
from nestex.grammar.errors import Error
from nestex.grammar.flavors import Flavor, lookup
from nestex.runtime.meter import DEFAULT_MEMORY
from nestex.runtime.stages import Backend

__all__ = [
    "Piece",
    "Rule",
    "absent",
    "ahead",
    "anchor",
    "any_char",
    "atomic",
    "backref",
    "behind",
    "call",
    "capture",
    "choice",
    "conditional",
    "extend",
    "grammar",
    "in_call",
    "inline",
    "is_set",
    "literal",
    "none_of",
    "one_of",
    "optional",
    "pop",
    "regex",
    "repeat",
    "reuse",
    "rule",
    "sequence",
    "verb",
]

_Group: TypeAlias = str | int
_Member: TypeAlias = str | bytes | tuple[str, str] | tuple[bytes, bytes]
_Folding = Literal["ascii", "simple", "simple_apart", "simple_older", "turkish"]
_FullFolding = Literal["full", "full_apart"]
_Order = Literal["backwards", "by_option", "longest_first", "shortest_first"]
_OnLoop = Literal["error", "error_if_stalled", "error_if_endless", "fail"]
_Action = Literal["keep", "accept", "mark", "last_start", "then", "prune", "skip", "commit"]
_Position = Literal[
    "text_start",
    "text_end",
    "final_newline",
    "search_start",
    "line_start",
    "inner_line_start",
    "line_end",
    "boundary",
    "not_boundary",
]


class _Calling(TypedDict, total=False):
    atomic: bool
    keeps: bool
    clears: bool
    returns: tuple[_Group, ...]
    isolates: bool
    fenced: bool
    on_loop: _OnLoop
    max_depth: int


class _Capturing(TypedDict, total=False):
    clears: bool
    deepens: bool
    max_depth: int
    pops: _Group


class _Looping(TypedDict, total=False):
    lazy: bool
    possessive: bool
    stops_on_empty: bool
    watched: tuple[_Group, ...]
    shared_counter: bool
    recounts: bool
    unsets: tuple[_Group, ...]


class _Looking(TypedDict, total=False):
    negated: bool
    atomic: bool
    fenced: bool


# Text


def literal(text: str | bytes, *, ignore_case: bool | _Folding = False) -> Piece:
    """This text. Plain text stands for it wherever a piece is wanted."""
    if not isinstance(text, str | bytes):
        raise TypeError(f"a literal is a str or bytes, not {type(text).__name__}")
    return Piece("literal", text, ignore_case=_among(ignore_case, "ignore_case", False, True, *get_args(_Folding)))


def one_of(*members: _Member) -> Piece:
    """One character: any in a string, or any between the ends of a pair, as in `one_of("_$", ("a", "z"))`."""
    return Piece("one_of", *map(_member, members))


def none_of(*members: _Member) -> Piece:
    """One character that `one_of` would not match."""
    return Piece("none_of", *map(_member, members))


def any_char() -> Piece:
    """Any one character, a newline too."""
    return none_of()


def anchor(position: _Position, chars: Part | None = None) -> Piece:
    """A test of the position. `chars` is the set of newlines or of word characters: LF or ASCII's by default."""
    return Piece("anchor", _among(position, "position", *get_args(_Position)), _maybe(chars))


def regex(pattern: AnyStr | Pattern[AnyStr], flags: int = 0, *, flavor: str | Flavor = "pcre2") -> Piece:
    """A regex or a compiled pattern. Its groups are renumbered, and its references and `(?R)` stay its own."""
    return Piece("regex", compile(pattern, flags, flavor=flavor))


# Structure


def sequence(*parts: Part) -> Piece:
    """Each part in turn, as `+`."""
    return Piece("sequence", *map(as_piece, parts))


def choice(*parts: Part) -> Piece:
    """The first part that lets the rest match, as `|`. With no parts it fails."""
    return Piece("choice", *map(as_piece, parts))


def repeat(body: Part, min: int = 0, max: int | None = None, **options: Unpack[_Looping]) -> Piece:
    """From `min` to `max` times: as often as possible, unless `lazy`. If `possessive`, it gives nothing back."""
    _count(min, "min", 0, limits.MAX_REPEAT)
    if max is not None:
        _count(max, "max", min, limits.MAX_REPEAT)
    if options.get("lazy") and options.get("possessive"):
        raise ValueError("a repeat cannot be both lazy and possessive")
    if options.get("recounts") and not options.get("shared_counter"):
        raise ValueError("only a repeat with a shared_counter recounts")
    return Piece("repeat", as_piece(body), min, max, **_checked(options, _Looping))


def optional(body: Part, **options: Unpack[_Looping]) -> Piece:
    """Once or not at all."""
    return repeat(body, 0, 1, **options)


def atomic(body: Part) -> Piece:
    """The first match of `body`, never re-entered."""
    return Piece("atomic", as_piece(body))


def ahead(body: Part, **options: Unpack[_Looking]) -> Piece:
    """Holds if `body` matches from here, or if it does not when `negated`."""
    return Piece("ahead", as_piece(body), **_checked(options, _Looking))


def behind(body: Part, *, order: _Order = "backwards", **options: Unpack[_Looking]) -> Piece:
    """Holds if a match of `body`, of any length, ends here; or if none does when `negated`."""
    order = _among(order, "order", *get_args(_Order))
    return Piece("behind", as_piece(body), order=order, **_checked(options, _Looking))


def absent(body: Part) -> Piece:
    """A run of text that holds no match of `body`, the longest first."""
    return Piece("absent", as_piece(body))


def conditional(test: Piece, yes: Part, no: Part | None = None) -> Piece:
    """`yes` if the test holds, otherwise `no`. The test is `ahead`, `behind`, `is_set` or `in_call`."""
    if as_piece(test)._word not in ("ahead", "behind", "is_set", "in_call"):
        raise TypeError(f"a test is ahead(), behind(), is_set() or in_call(), not {test!r}")
    return Piece("conditional", test, as_piece(yes), sequence() if no is None else as_piece(no))


def verb(action: _Action, name: str = "") -> Piece:
    """A backtracking verb; "keep" is `\\K`. `name` is for "mark" and "skip"."""
    if not isinstance(name, str) or (name and action not in ("mark", "skip")) or (action == "mark" and not name):
        raise ValueError('"mark" needs a name, "skip" may have one, and other verbs take none')
    return Piece("verb", _among(action, "action", *get_args(_Action)), name)


# Groups


def capture(body: Part, name: str | None = None, *, number: int | None = None, **options: Unpack[_Capturing]) -> Piece:
    """A capturing group. One that has a name is also a rule."""
    return Piece("capture", as_piece(body), _name(name), number=_number(number, 1), **_checked(options, _Capturing))


def pop(group: _Group, body: Part | None = None) -> Piece:
    """Matches `body`, then takes away the last capture of `group` or fails: .NET's `(?<-group>body)`."""
    return Piece("pop", _group(group), sequence() if body is None else as_piece(body))


def backref(
    group: _Group, *others: _Group, ignore_case: bool | _Folding | _FullFolding = False, level: int | None = None
) -> Piece:
    """The text of the first of these groups that is set. `level` is the N of Ruby's `\\k<name+N>`."""
    _among(ignore_case, "ignore_case", False, True, *get_args(_Folding), *get_args(_FullFolding))
    return Piece("backref", *map(_group, (group, *others)), ignore_case=ignore_case, level=_level(level))


def is_set(group: _Group, *others: _Group, level: int | None = None) -> Piece:
    """Holds if one of these groups is set."""
    return Piece("is_set", *map(_group, (group, *others)), level=_level(level))


def in_call(*rules: _Group) -> Piece:
    """Holds if the innermost open call is to one of these rules; with none, if any call is open."""
    return Piece("in_call", *(_group(name, 0) for name in rules))


# Rules


def rule(name: str | None, body: Part, *, number: int | None = None, **options: Unpack[_Calling]) -> Rule:
    """A rule: a node of the tree, unless its name begins with `_`. The options are the defaults of its calls."""
    if name is None and number is None:
        raise ValueError("a rule needs a name or a number")
    lowest = 0 if name is None else 1
    return Rule("rule", _name(name), as_piece(body), number=_number(number, lowest), **_checked(options, _Calling))


def call(rule: Rule | _Group, **options: Unpack[_Calling]) -> Piece:
    """A call. By name, it can come before the rule's definition; 0 is the whole grammar."""
    return Piece("call", rule if isinstance(rule, Rule) else _group(rule, 0), **_checked(options, _Calling))


def inline(rule: Rule, **options: Unpack[_Capturing]) -> Piece:
    """The rule's body as a capturing group. Unlike a call, it sets the group and those inside it."""
    if not isinstance(rule, Rule):
        raise TypeError(f"inline() takes what rule() returns, not {rule!r}")
    return Piece("inline", rule, **_checked(options, _Capturing))


def reuse(pattern: Pattern[AnyStr], name: _Group) -> Piece:
    """A call to a rule of a compiled pattern. In `extend`, it is the rule as it was before being overridden."""
    graph = _compiled(pattern).graph
    if (graph.names.get(name, (-1,))[0] if isinstance(name, str) else name) not in graph.rules:
        raise UnknownRuleError(f"there is no rule {name!r}; the rules are: {', '.join(pattern.rules) or 'none'}")
    return Piece("reuse", pattern, name)


def grammar(
    start: Part,
    *rules: Rule,
    binary: bool | None = None,
    flavor: str = "pcre2",
    names: Mapping[str, tuple[int, ...]] | None = None,
    precondition: Part | None = None,
    backend: Backend = "auto",
    max_memory: int = DEFAULT_MEMORY,
) -> Pattern[Any]:
    """The pattern that matches `start`. List the rules that are only ever called by name.

    It matches bytes if its text is bytes, or if `binary`. `flavor` labels it, and decides which of several groups with
    one name a match reports; it changes no piece. `names` replaces the table of group names, and `precondition` is
    tested before each attempt.
    """
    table = None if names is None else {_name(name): tuple(groups) for name, groups in names.items()}
    options = {"binary": binary, "flavor": flavor, "names": table, "precondition": _maybe(precondition)}
    whole = Piece("grammar", as_piece(start), *_rules(rules), **options, backend=backend, max_memory=max_memory)
    settings, traits = checked_settings(backend, max_memory), lookup(flavor)
    graph, binary = link(as_piece(start), rules, binary, names=names, precondition=_maybe(precondition))
    return Pattern(graph, stored(whole), settings, traits, binary=binary)


def extend(pattern: Pattern[AnyStr], *rules: Rule, start: Part | None = None) -> Pattern[AnyStr]:
    """The pattern with these rules in place of its own of the same names. Its groups keep their numbers."""
    whole = Piece("extend", _compiled(pattern), *_rules(rules), start=_maybe(start))
    graph, binary = link(_maybe(start), rules, pattern._binary, base=pattern)
    start_rule = graph.rules[pattern._start_rule.group] if pattern._start_rule and start is None else None
    return Pattern(graph, stored(whole), pattern._settings, pattern._traits, binary=binary, start_rule=start_rule)


def _restore(version: int, steps: list[Step]) -> Any:
    """Stored pickles name this function, so its name and parameters are fixed."""
    if version > PICKLE_FORMAT:
        raise Error(f"this grammar was pickled in format {version} by a newer nestex: upgrade to load it")
    words: dict[str, Any] = {"+": operator.add, "|": operator.or_} | {word: globals()[word] for word in __all__}
    made: list[Any] = []

    def given(value: Any) -> Any:
        return made[value[0]] if isinstance(value, list) else value

    for word, arguments, options in steps:
        made.append(words[word](*map(given, arguments), **{name: given(value) for name, value in options.items()}))
    return made[-1]


# Checks, so that a mistake is reported at the call that made it


def _maybe(part: Part | None) -> Piece | None:
    return None if part is None else as_piece(part)


def _among(value: Any, what: str, *allowed: object) -> Any:
    if value not in allowed:
        raise ValueError(f"{what} is one of {', '.join(map(repr, allowed))}, not {value!r}")
    return value


def _count(value: int, what: str, low: int, high: int) -> int:
    if not isinstance(value, int) or isinstance(value, bool):
        raise TypeError(f"{what} is an integer, not {type(value).__name__}")
    if not low <= value <= high:
        raise ValueError(f"{what} must be from {low:,} to {high:,}, not {value:,}")
    return value


def _level(level: int | None) -> int | None:
    return None if level is None else _count(level, "level", -limits.MAX_REPEAT, limits.MAX_REPEAT)


def _number(number: int | None, lowest: int) -> int | None:
    return None if number is None else _count(number, "a group's number", lowest, limits.MAX_PATTERN_LENGTH)


def _name(name: str | None) -> str | None:
    if name is not None and not (isinstance(name, str) and name):
        raise TypeError(f"a name is a str that is not empty, not {name!r}")
    return name


def _group(group: _Group, lowest: int = 1) -> _Group:
    if not isinstance(group, str | int):
        raise TypeError(f"a group is given by its name or number, not by {group!r}")
    return group if isinstance(group, str) else _count(group, "a group's number", lowest, limits.MAX_PATTERN_LENGTH)


def _member(member: _Member) -> _Member:
    if isinstance(member, str | bytes):
        return member
    ends: tuple[Any, ...] = member if isinstance(member, tuple) else ()
    if len(ends) != 2 or not any(all(isinstance(e, kind) and len(e) == 1 for e in ends) for kind in (str, bytes)):
        raise TypeError(f"a set is made of strings and of pairs of characters such as ('a', 'z'), not of {member!r}")
    if ends[0] > ends[1]:
        raise ValueError(f"the range {member!r} is out of order")
    return member


def _checked(options: Mapping[str, Any], kind: type) -> dict[str, Any]:
    checked = dict(options)
    for name, value in options.items():
        if name not in kind.__annotations__:
            raise TypeError(f"unknown option {name!r}; the options are {', '.join(kind.__annotations__)}")
        if name in ("returns", "watched", "unsets"):
            checked[name] = tuple(map(_group, [value] if isinstance(value, str | int) else value))
        elif name == "max_depth":
            _count(value, name, 0, limits.MAX_REPEAT)
        elif name == "pops":
            _group(value)
        else:
            _among(value, name, *(get_args(_OnLoop) if name == "on_loop" else (False, True)))
    return checked


def _rules(rules: tuple[Rule, ...]) -> tuple[Rule, ...]:
    for given in rules:
        if not isinstance(given, Rule):
            raise TypeError(f"expected what rule() returns, not {given!r}")
    return rules


def _compiled(pattern: Pattern[AnyStr]) -> Pattern[AnyStr]:
    if not isinstance(pattern, Pattern):
        raise TypeError(f"expected a compiled pattern, not {type(pattern).__name__}")
    return pattern
