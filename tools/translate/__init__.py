"""A pattern's text for another engine: `respell/` writes for those that have recursion, and `unroll/` for the rest."""

import warnings

from nestex._pattern import Pattern, compile
from nestex.grammar.errors import UnsupportedError
from nestex.grammar.flags import checked
from nestex.grammar.flavors import FLAVORS, Flavor, UnknownFlavorError, lookup, reading
from nestex.grammar.traits import Notation
from nestex.tools.translate.from_graph import for_writing, written
from nestex.tools.translate.literals import QUOTERS
from nestex.tools.translate.respell.job import Job
from nestex.tools.translate.respell.writer import respell
from nestex.tools.translate.unroll import targets
from nestex.tools.translate.unroll.passes import unroll
from nestex.translator.analysis import Analysis
from nestex.translator.build.builder import build_graph
from nestex.translator.graph import Graph

_RECURSIVE = ("pcre2", "pcre", "perl", "ruby", "onig", "regex")
TARGETS = (*_RECURSIVE, *targets.TARGETS)


class TranslationWarning(UserWarning):
    """The translation's groups differ in name, number or content; or it has another limit on nesting."""

    __module__ = "nestex"


def translate(
    pattern: str | Pattern[str],
    source: str | Flavor = "pcre2",
    target: str | Flavor | None = None,
    flags: int = 0,
    *,
    depth: int | None = None,
    literal: bool = False,
) -> str:
    """The pattern for the real `target` engine, which finds the same overall matches with no flags passed.

    A compiled pattern brings its own flavor and flags. For a target without recursion, a rule may be open at most
    `depth` times at once. With `literal`, the text is quoted for the target's language.
    Raises `UnsupportedError` if the target cannot say it.
    """
    if target is None:
        raise TypeError(f"translate() needs a target: one of {', '.join(TARGETS)}")
    written_for, name, compiled = lookup(source), _target_name(target), None
    _check_options(name, depth, literal)
    if isinstance(pattern, Pattern):
        if flags or source not in ("pcre2", pattern.flavor):
            raise ValueError("a compiled pattern brings its own flavor and flags")
        if pattern._binary:
            raise TypeError("translate() takes a str pattern, not bytes")
        compiled, written_for, flags = pattern, pattern._traits, pattern.flags
        pattern = pattern.graph.source or ""
    if not isinstance(pattern, str):
        raise TypeError(f"translate() takes a str pattern, not {type(pattern).__name__}")
    flags = checked(flags)
    if reading(pattern, written_for).notation is not Notation.REGEX:
        compiled = compiled or compile(pattern, flags, flavor=written_for)
        text, notes = _from_grammar(compiled, name, depth)
        return _finished(text, notes, compiled.graph, name, literal)
    as_written = compiled is None or (compiled.graph.source is not None and not compiled._start_rule)
    if written_for is FLAVORS.get(name) and not flags and as_written:
        graph = build_graph(pattern, flags, written_for)
        text, notes = pattern, list[str]()
    elif name in _RECURSIVE:
        notes = []
        if compiled and not as_written:
            (pattern, notes), flags, written_for = written(compiled.graph, name), checked(0), lookup("pcre2")
        job = Job(pattern, flags, written_for, FLAVORS[name])
        text, notes = respell(job), [*notes, *job.notes]
        graph = compiled.graph if compiled else job.graph
    else:
        compiled = compiled or compile(pattern, flags, flavor=written_for)
        if compiled._only_definitions:
            hint = "begin it with a call to one of them, or translate pattern.rule(name)"
            raise UnsupportedError("this pattern holds only definitions, so nothing of it would be left", hint=hint)
        text, notes = unroll(graph := compiled.graph, targets.TARGETS[name], depth)
    return _finished(text, notes, graph, name, literal)


def _from_grammar(pattern: Pattern[str], name: str, depth: int | None) -> tuple[str, list[str]]:
    """Only the texts that it accepts are kept, so there is nothing to say about groups."""
    pattern._require_start()
    graph = for_writing(pattern.graph)
    if name not in _RECURSIVE:
        return unroll(graph, targets.TARGETS[name], depth)[0], []
    text = written(graph, name, laid_out=True)[0]
    return respell(Job(text, checked(0), lookup("pcre2"), FLAVORS[name])), []


def _finished(text: str, notes: list[str], graph: Graph, name: str, literal: bool) -> str:
    for note in [*notes, *_depth_notes(graph, FLAVORS.get(name))]:
        warnings.warn(note, TranslationWarning, stacklevel=3)
    return QUOTERS[name](text) if literal else text


def _depth_notes(graph: Graph, target: Flavor | None) -> list[str]:
    analysis, limit = Analysis(graph), target and target.max_depth
    if target and limit and analysis.recursive and analysis.max_depth is None:
        return [f"{target.name} fails a call that is nested more than {limit} deep, so it may miss deeper matches"]
    return ["the source limits the depth of calls, and the translation does not"] * bool(
        analysis.max_depth and not limit
    )


def _target_name(target: str | Flavor) -> str:
    if isinstance(target, str) and (name := targets.ALIASES.get(target.lower(), target.lower())) in TARGETS:
        return name
    try:
        flavor = lookup(target)
    except UnknownFlavorError:
        raise UnknownFlavorError(f"unknown target {target!r}; the targets are {', '.join(TARGETS)}") from None
    if flavor.name not in TARGETS or FLAVORS.get(flavor.name) is not flavor:
        raise UnsupportedError(
            f"nestex does not write patterns for {flavor.name}; the targets are {', '.join(TARGETS)}"
        )
    return flavor.name


def _check_options(target: str, depth: int | None, literal: bool) -> None:
    if depth is not None:
        if isinstance(depth, bool) or not isinstance(depth, int):
            raise TypeError(f"the depth is a whole number, not {type(depth).__name__}")
        if depth < 1:
            raise ValueError(f"the depth must be at least 1, not {depth}")
        if target in _RECURSIVE:
            raise ValueError(f"{target} has recursion, so it takes no depth; {', '.join(targets.TARGETS)} do")
    if literal and target not in QUOTERS:
        raise UnsupportedError(f"{target} serves many languages, so there is no one way to quote a pattern for it")
