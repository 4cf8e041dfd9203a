"""A compiled pattern: matching, and everything that treats it as a grammar."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import lru_cache, partial
from itertools import islice
from operator import attrgetter
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, AnyStr, Literal, Self

from nestex._search.methods import Matching
from nestex._search.runner import Runner
from nestex._subject import TextOf, readable, whole
from nestex._tree.node import Node
from nestex.grammar import limits
from nestex.grammar.display import Displayed
from nestex.grammar.errors import Error, LimitError, ParseError, ParseErrors, PatternError
from nestex.grammar.excerpt import as_str
from nestex.grammar.flags import Flag, checked
from nestex.grammar.flavors import NAMED, Flavor, lookup, reading
from nestex.grammar.lazy import cached_property
from nestex.grammar.traits import Notation
from nestex.runtime.meter import DEFAULT_MEMORY, Meter
from nestex.runtime.request import ANCHORED, VERDICT, Report, Subject
from nestex.runtime.stages import BACKENDS, Backend, Settings
from nestex.runtime.stored import kept_graph
from nestex.translator import graph as g
from nestex.translator.analysis import Analysis, reachable
from nestex.translator.graph import Graph, descend
from nestex.translator.plan import Goal, Purpose

if TYPE_CHECKING:
    from nestex._explain.explainer import Explainer, Runs
    from nestex._search.validator import Validator
    from nestex._sources import Sources
    from nestex.explore.debugger import Trace
    from nestex.explore.diagram import Diagram
    from nestex.tools.lint.finding import Finding

Recipe = tuple[Callable[..., Any], tuple[Any, ...]]
_PICKLE_FORMAT = 1
_SIZE_LIMITS = attrgetter(*(name for name in vars(limits) if name.startswith("MAX_")))


class UnknownRuleError(Error, LookupError):
    pass


class Pattern(Matching[AnyStr], Displayed):
    """Made by `nestex.compile` or from combinators; the constructor is internal."""

    __module__ = "nestex"
    _view = "pattern_html"

    def __init__(
        self,
        graph: Graph,
        recipe: Recipe,
        settings: Settings,
        traits: Flavor,
        flags: Flag = Flag.NOFLAG,
        binary: bool = False,
        start_rule: g.Rule | None = None,
        sources: "Sources | None" = None,
    ) -> None:
        """`recipe` is a function and the arguments from which it makes this pattern again; it is what is pickled."""
        order = -1 if traits.tries_every_namesake else 1
        names = {name: groups[::order] for name, groups in graph.names.items()}
        # ABNF starts at its first rule, whose node is then the root.
        is_abnf = traits.notation is Notation.ABNF
        root = graph.rules[graph.start.group] if is_abnf and isinstance(graph.start, g.Call) else start_rule
        super().__init__(Runner(graph, binary, settings, root, traits.keeps_in_partial), names)
        source = graph.source or ""
        self.pattern: AnyStr = source.encode("latin-1") if binary else source  # type: ignore[assignment]
        self.flags = flags
        self.flavor = traits.name
        self.backend = settings.backend
        self._traits, self._recipe, self._settings, self._start_rule = traits, recipe, settings, start_rule
        self._sources = sources
        self._by_rule: dict[int, Pattern[AnyStr]] = {}
        _ = self._plain.programs.plan  # which raises if the rules expand too far
        if settings.backend == "native":
            self._plain.stage(self._meter(None, None), self._empty)

    @property
    def groupindex(self) -> Mapping[str, int]:
        return MappingProxyType({name: groups[0] for name, groups in self.graph.names.items()})

    @property
    def rules(self) -> tuple[str, ...]:
        """The names that `rule` takes, in the order written."""
        return tuple(self.graph.names)

    def rule(self, name: str | int) -> "Pattern[AnyStr]":
        """A pattern that starts at the rule of that name or number. Groups keep their numbers, `(?R)` its meaning."""
        if isinstance(name, str) and self._traits.notation is Notation.ABNF and name not in self.graph.names:
            name = next((known for known in self.graph.names if known.lower() == name.lower()), name)
        number = self.graph.names.get(name, (-1,))[0] if isinstance(name, str) else name
        if number not in self.graph.rules:
            raise UnknownRuleError(f"there is no rule {name!r}; the rules are: {', '.join(self.rules) or 'none'}")
        if number not in self._by_rule:
            rule = self.graph.rules[number]
            start = g.Capture(number, rule.body, deepens=True, span=rule.span) if number else rule.body
            graph = replace(self.graph, start=start, precondition=None)
            if graph.skip and number in reachable(Analysis(graph).callees, [graph.skip]):
                graph = replace(graph, skip=0)  # or a comment would be skipped before it could match
            options = self._settings, self._traits, self.flags, self._binary, rule, self._sources
            self._by_rule[number] = Pattern(graph, (_restore_rule, (self, name)), *options)
        return self._by_rule[number]

    def validate(self, text: TextOf[AnyStr], *, timeout: float | None = None, max_steps: int | None = None) -> None:
        """Return if all of the text matches, and raise `ParseError` if not."""
        meter, subject = self._meter(timeout, max_steps), readable(text, self._binary)
        if not self._accepts(subject, meter):
            raise self._explain(subject, meter)

    def errors(
        self, text: TextOf[AnyStr], limit: int = 20, *, timeout: float | None = None, max_steps: int | None = None
    ) -> list[ParseError]:
        """Up to `limit` mistakes in the text, in order; none if it matches. The first is the one `validate` raises."""
        if not isinstance(limit, int):
            raise TypeError(f"limit must be an integer, not {type(limit).__name__}")
        if limit < 1:
            raise ValueError(f"limit must be one or more, not {limit}")
        meter, subject = self._meter(timeout, max_steps), readable(text, self._binary)
        if self._accepts(subject, meter):
            return ParseErrors()
        from nestex._explain.repairs import mistakes

        return ParseErrors(islice(mistakes(self._runs(meter), whole(subject)), min(limit, len(subject) + 1)))

    def validator(
        self, *, encoding: str = "utf-8", timeout: float | None = None, max_steps: int | None = None
    ) -> "Validator[AnyStr]":
        """A `validate` for text that comes in chunks. The limits are those of each chunk."""
        from nestex._search.validator import Validator

        self._require_start()
        return Validator(self, encoding, timeout, max_steps)

    def _accepts(self, subject: Subject, meter: Meter) -> bool:
        self._require_start()
        matcher = self._runner.matcher(Goal(whole=True))
        found = meter.timeout is None and meter.max_steps is None and matcher.quick(subject, 0, len(subject), ANCHORED)
        if found is False:
            found = matcher.search(subject, 0, len(subject), ANCHORED | VERDICT, meter, Report())
        return bool(found)

    def parse(
        self, text: TextOf[AnyStr], *, timeout: float | None = None, max_steps: int | None = None
    ) -> Node[AnyStr]:
        """The tree for all of the text, or `ParseError`."""
        self._require_start()
        meter, subject, report = self._meter(timeout, max_steps), readable(text, self._binary), Report()
        goal = Goal(Purpose.RECORD, whole=True, only_nodes=True)
        if not self._runner.matcher(goal).search(subject, 0, len(subject), ANCHORED, meter, report):
            raise self._explain(subject, meter)
        return self._runner.tree(self, self._runner.nested(goal, report.log), text, (0, len(subject)))

    @cached_property
    def _only_definitions(self) -> bool:
        defines = any(rule.defined for rule in self.graph.rules.values())
        return defines and all(isinstance(expr, g.Sequence) for expr in descend(self.graph.start))

    def _require_start(self) -> None:
        if self._only_definitions:
            names = ", ".join(self.rules) or "they have no names, so give a number"
            raise PatternError(
                f"this pattern holds only definitions: choose a rule to start at ({names})",
                hint="use pattern.rule(name), or --rule on the command line",
            )

    @cached_property
    def _explainer(self) -> "Explainer":
        from nestex._explain.explainer import Explainer

        return Explainer(self.graph, self._binary, self._settings, self._runner.matcher)

    def _runs(self, meter: Meter) -> "Runs":
        with meter.preparing():
            return self._explainer.runs(meter)

    def _explain(self, subject: Subject, meter: Meter) -> ParseError:
        with meter.preparing():
            from nestex._explain.diagnosis import first_error

        return first_error(self._runs(meter), whole(subject))

    def _meter(self, timeout: float | None, max_steps: int | None) -> Meter:
        meter = super()._meter(timeout, max_steps)
        meter.on_limit = partial(self._add_progress, max_steps)
        return meter

    def _add_progress(self, max_steps: int | None, error: LimitError, subject: Subject, reached: int) -> None:
        """The error works out what to say when it is read, so that a timeout is raised on time."""
        from nestex._explain.progress import Progress

        kept = subject if isinstance(subject, str | bytes) else bytes(subject[: reached + 50_000])  # a buffer may close

        def advise() -> str:
            from nestex.tools.lint.advice import advice_for

            text = kept if isinstance(kept, str) else kept.decode("latin-1")
            return (self.graph.source and advice_for(self, error.span, text, max_steps)) or ""

        unbegun = max_steps is None and not reached and error.span is None
        error._details = Progress(lambda: self._explainer, advise, kept, reached, 0 if unbegun else max_steps)

    def __get_pydantic_core_schema__(self, source: object, handler: Callable[[object], object]) -> dict[str, object]:
        """So that `Annotated[str, pattern]` validates a field. A schema is a plain dict, which needs no import."""

        def checked(value: Any) -> Any:
            try:
                if value is not None:
                    self.validate(value)
            except ParseError as error:
                raise ValueError(str(error)) from error
            return value

        return {
            "type": "function-after",
            "function": {"type": "no-info", "function": checked},
            "schema": handler(source),
        }

    def lint(self) -> "list[Finding]":
        """What is likely to be a mistake in this pattern."""
        from nestex.tools.lint import lint

        return lint(self)

    def to_python(self) -> str:
        """The source of a module that builds this pattern from `nestex.combinators` and binds it to `pattern`."""
        from nestex.tools.export import to_python

        return to_python(self)

    def to_peg(self) -> str:
        """A PEG whose start rule accepts exactly what `fullmatch` does, or `UnsupportedError`."""
        from nestex.tools.export import to_peg

        return to_peg(self)

    def examples(self, n: int = 5, *, seed: int = 0) -> list[AnyStr]:
        """Up to `n` different strings that `fullmatch` accepts."""
        from nestex.tools.generate.examples import examples

        return examples(self, n, seed)

    def diagram(self, rule: str | int | None = None) -> "Diagram":
        """Railroad diagrams of every rule, or of one, as SVG."""
        from nestex.explore.diagram import diagram

        return diagram(self, rule)

    def trace(
        self,
        text: TextOf[AnyStr],
        pos: int = 0,
        *,
        method: Literal["search", "match", "fullmatch"] = "search",
        max_events: int = 10_000,
        timeout: float | None = None,
        around: Literal["failure"] | int | None = None,
    ) -> "Trace":
        """Record an unoptimized run, to step through in a notebook.

        With `around`, record the part near the furthest failure or an offset.
        """
        from nestex.explore.debugger import trace

        pattern = self
        if self.graph.folded:  # what runs has the spans of what was written
            from nestex.translator.unfold import for_watching

            options = self._settings, self._traits, self.flags, self._binary, self._start_rule, self._sources
            pattern = Pattern(for_watching(self.graph, method == "fullmatch"), self._recipe, *options)
        return trace(pattern, text, pos, method=method, max_events=max_events, timeout=timeout, around=around)

    def __repr__(self) -> str:
        if self.graph.source is None:
            return f"<nestex.Pattern from combinators; rules: {', '.join(self.rules) or 'none'}>"
        shown = [repr(self.pattern[:200]) + ("…" if len(self.pattern) > 200 else "")]
        shown += ["|".join(f"nestex.{flag.name}" for flag in self.flags)] if self.flags else []
        shown += [f"flavor={self.flavor!r}"] if self.flavor != "pcre2" else []
        return f"nestex.compile({', '.join(shown)})" + (
            f".rule({self._start_rule.title!r})" if self._start_rule else ""
        )

    def _identity(self) -> tuple[object, ...]:
        source = id(self) if self.graph.source is None else self.pattern
        return (
            self._binary,
            source,
            self.graph.pieces,
            self._sources and self._sources.start,
            self.flags,
            self._traits,
            self._settings,
            self._start_rule and self._start_rule.group,
        )

    def __eq__(self, other: object) -> bool:
        return self._identity() == other._identity() if isinstance(other, Pattern) else NotImplemented

    def __hash__(self) -> int:
        return hash((self.pattern, self.flags, self.flavor))

    def __copy__(self) -> Self:
        return self

    def __deepcopy__(self, memo: object) -> Self:
        return self

    def __reduce__(self) -> Recipe:
        return self._recipe


def checked_settings(backend: Backend, max_memory: int) -> Settings:
    if backend not in BACKENDS:
        raise ValueError(f"unknown backend {backend!r}; choose from {', '.join(BACKENDS)}")
    if not isinstance(max_memory, int) or max_memory <= 0:
        raise ValueError(f"max_memory must be a positive number of bytes, not {max_memory!r}")
    return Settings(backend, max_memory)


def compile(
    pattern: AnyStr | Pattern[AnyStr],
    flags: int = 0,
    *,
    flavor: str | Flavor = "pcre2",
    backend: Backend = "auto",
    max_memory: int = DEFAULT_MEMORY,
) -> Pattern[AnyStr]:
    """Compile a pattern as `flavor` reads it. `max_memory` caps the bytes of one match's calls and choices.

    The most recent patterns are kept, so compiling one again costs little.
    """
    if isinstance(pattern, str | bytes):
        source = whole(pattern)  # a subclass may compare or hash in a way of its own
        key = source, flags, flavor, backend, max_memory, _SIZE_LIMITS(limits)
        try:
            hash(key)
        except TypeError:
            return _compiled.__wrapped__(*key)  # which says what is wrong
        return _compiled(*key)
    settings, _ = checked_settings(backend, max_memory), lookup(flavor)
    if not isinstance(pattern, Pattern):
        raise TypeError(f"a pattern is a str or bytes, not {type(pattern).__name__}")
    if flags or flavor not in ("pcre2", pattern.flavor) or settings not in (Settings(), pattern._settings):
        raise ValueError("a compiled pattern takes no flags or options: compile its `.pattern` again")
    return pattern


@lru_cache(maxsize=512, typed=True)
def _compiled(
    source: str | bytes, flags: int, flavor: str | Flavor, backend: Backend, max_memory: int, _limits: object
) -> Pattern[Any]:
    """The key has the size limits, which may be assigned to, and the flags' type, for modules number them apart."""
    return compile_with(None, source, flags, flavor, backend, max_memory)


def compile_with(
    sources: "Sources | None", source: str | bytes, flags: int, flavor: str | Flavor, backend: Backend, max_memory: int
) -> Pattern[Any]:
    """As `compile`, but anew, and with the other texts that the grammar may need."""
    settings, binary, text = checked_settings(backend, max_memory), isinstance(source, bytes), as_str(source)
    traits, flags = reading(text, lookup(flavor)), checked(flags, binary=binary)
    if sources is None and traits.notation is Notation.GRAMMAR:
        from nestex._sources import Sources

        sources = Sources()

    def build() -> Graph:
        from nestex.translator.build.builder import build_graph

        return build_graph(text, flags, traits, binary=binary, files=sources.files if sources else None)

    is_named = NAMED.get(traits.name) is traits
    if is_named and not (sources and (sources.others or sources.imported)):
        key = int(flags), traits.name, binary, _SIZE_LIMITS(limits), sources and sources.start
        graph = kept_graph(text, key, build, sources.imported if sources else ())
    else:
        graph = build()
    options = {"flavor": traits.name if is_named else traits, "backend": backend}
    recipe: Recipe = _restore, (_PICKLE_FORMAT, source, int(flags), {**options, "max_memory": max_memory})
    if sources:
        sources = replace(sources, read_file=None)
        if sources.imported or sources.others or sources.start:
            recipe = _restore_with, (*recipe[1], sources.name, sources.others, sources.start, sources.imported)
    return Pattern(graph, recipe, settings, traits, flags, binary, None, sources)


def purge() -> None:
    """Forget the patterns that have been compiled."""
    _compiled.cache_clear()


def _check_format(version: int) -> None:
    if version > _PICKLE_FORMAT:
        raise Error(f"this pattern was pickled in format {version} by a newer nestex: upgrade to load it")


# Stored pickles name the next three functions, so their names and parameters are fixed.


def _restore(version: int, pattern: AnyStr, flags: int, options: dict[str, Any]) -> Pattern[AnyStr]:
    _check_format(version)
    return compile(pattern, flags, **options)


def _restore_with(version: int, pattern: AnyStr, flags: int, options: dict[str, Any], *texts: Any) -> Pattern[AnyStr]:
    from nestex._sources import Sources

    _check_format(version)
    return compile_with(Sources(*texts), pattern, flags, **options)


def _restore_rule(pattern: Pattern[AnyStr], name: str | int) -> Pattern[AnyStr]:
    return pattern.rule(name)
