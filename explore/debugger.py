"""`Pattern.trace`: a run of the unoptimized program, recorded as bounded data."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from operator import index
from typing import Any, Literal, overload

from nestex._pattern import Pattern
from nestex._subject import Text, clamped, readable
from nestex.explore.around import Finder
from nestex.explore.events import SCREENED, Event, FullError, Recorder
from nestex.explore.labels import Labels
from nestex.explore.markup import counted, one_line
from nestex.grammar.errors import MatchError, Span
from nestex.grammar.excerpt import printable, shortened
from nestex.grammar.walk import Walk, each, run
from nestex.runtime.matcher import Matcher
from nestex.runtime.request import ANCHORED, Report
from nestex.translator import graph as g
from nestex.translator.graph import Expr, Graph
from nestex.translator.plan import Goal, Purpose

Method = Literal["search", "match", "fullmatch"]
METHODS = ("search", "match", "fullmatch")

_PRINTED = 40  # events in a repr
_INDENTED = 20  # levels


class Trace(Sequence[Event]):
    """The events of one run, in order. The last one, of kind "end", says how the run ended.

    `span` is the match, if one was found. `error` is what stopped the run, if anything did, and `truncated` says that
    `max_events` did; in both cases a `span` of None does not mean that there is no match. A trace `around` an offset
    holds only a part of the run, but its `span` is the whole run's.
    """

    # The defaults also serve older pickles.
    around: int | None = None
    furthest: int | None = None  # the index of the furthest failure, if that is known
    _first = 0  # the events before this one are the attempt and the open calls of a part that was passed over

    def __init__(
        self,
        pattern: Pattern[Any],
        source: str,
        text: Text,
        method: Method,
        events: Sequence[Event],
        span: Span | None,
        error: MatchError | None,
        truncated: bool,
    ) -> None:
        self.pattern, self.source, self.text, self.method = pattern, source, text, method
        self.span, self.error, self.truncated = span, error, truncated
        self._events = tuple(events)

    @overload
    def __getitem__(self, key: int) -> Event: ...
    @overload
    def __getitem__(self, key: slice) -> Sequence[Event]: ...
    def __getitem__(self, key: int | slice) -> Event | Sequence[Event]:
        return self._events[key]

    def __len__(self) -> int:
        return len(self._events)

    @property
    def heat(self) -> Counter[Span]:
        """The number of events at each span of `source`."""
        return Counter(event.span for event in self._events if event.span)

    def __repr__(self) -> str:
        lines = [f"<Trace of {counted(len(self), 'event')}: {printable(self[-1].message)}>"]
        for number, event in enumerate(self[:_PRINTED]):
            indent = "  " * min(event.depth, _INDENTED)
            lines.append(f"{number:>3} @{event.pos:<3} {event.kind:<9} {indent}{printable(event.message)}")
        if len(self) > _PRINTED:
            lines.append(f"… {len(self) - _PRINTED:,} more")
        return "\n".join(lines)

    def _repr_mimebundle_(self, **_: object) -> dict[str, Any]:
        from nestex.explore.trace_view import trace_bundle

        return trace_bundle(self)


def trace(
    pattern: Pattern[Any],
    text: Text,
    pos: int = 0,
    *,
    method: Method = "search",
    max_events: int = 10_000,
    timeout: float | None = None,
    around: Literal["failure"] | int | None = None,
) -> Trace:
    check_method(method)
    if index(max_events) < 1:
        raise ValueError(f"max_events must be at least 1, not {max_events}")
    subject, meter = readable(text, pattern._binary), pattern._meter(timeout, None)
    pos = clamped(pos, len(subject))
    _check_around(around, pos, len(subject))
    graph = _with_outline(pattern.graph) if pattern.graph.source is None else pattern.graph
    if graph.precondition:
        graph = replace(graph, precondition=g.Sequence((g.Atomic(graph.precondition), SCREENED)))
    matcher = Matcher(graph, Goal(Purpose.OBSERVE, method == "fullmatch"), pattern._binary, pattern._settings)
    recorder = Recorder(graph, text, max_events, screens=graph.precondition is not None)
    made = Trace(pattern, graph.source or "", text, method, (), None, None, False)
    try:
        try:
            mode = 0 if method == "search" else ANCHORED
            if spans := matcher.search(subject, pos, len(subject), mode, meter, Report(observer=recorder)):
                made.span = spans[0], spans[1]
            else:
                recorder.give_up()
            made.furthest = recorder.furthest
            made.around = around if around != "failure" else made.furthest and recorder.events[made.furthest].pos
            recorder.end(_outcome(recorder, made.span), None, *(made.span or (recorder.pos, recorder.pos)))
        except FullError:
            made.truncated = True
            if around is None:
                advice = 'raise max_events, or ask for around="failure"'
                recorder.end(f"cut short after {max_events:,} events; {advice}", None, recorder.pos, recorder.pos)
            else:
                finder = Finder(pattern, graph, text, pos, method, meter)
                recorder = _record_around(made, finder, around, max_events, recorder)
    except MatchError as error:
        made.error = error
        recorder.end(f"{type(error).__name__}: {error.message}", error.span, recorder.pos, recorder.pos)
    made._events = tuple(recorder.events)
    return made


def _record_around(
    made: Trace, finder: Finder, around: Literal["failure"] | int, most: int, beginning: Recorder
) -> Recorder:
    """For a run that is too long to record whole. Gives back its `beginning` if the place cannot be reached."""
    made.span = finder.answer
    goal, failing = finder.furthest() if around == "failure" else (around, False)
    excerpt, outcome = finder.record(goal, failing, most), _outcome(beginning, made.span)
    if excerpt is None:
        missed = f"no recording got to {beginning.lines.place(goal)}"
        beginning.end(f"{outcome}; {missed}, so these are the first events", None, beginning.pos, beginning.pos)
        return beginning
    made.around, made.furthest, made.truncated, made._first = goal, excerpt.furthest, excerpt.full, excerpt.first
    excerpt.end(f"{outcome}; this is the part around {excerpt.lines.place(goal)}", None, excerpt.pos, excerpt.pos)
    return excerpt


def _outcome(recorder: Recorder, span: Span | None) -> str:
    return f"matched {recorder.quote(*span)} at {recorder.lines.extent(*span)}" if span else "no match"


def _check_around(around: Literal["failure"] | int | None, pos: int, end: int) -> None:
    if around is None or around == "failure":
        return
    if isinstance(around, str | bool):
        raise ValueError(f'around is "failure" or an offset into the text, not {around!r}')
    if not pos <= index(around) <= end:
        raise ValueError(f"around must be an offset from {pos:,} to {end:,}, not {around:,}")


def check_method(method: str) -> None:
    if method not in METHODS:
        raise ValueError(f"unknown method {method!r}; choose from {', '.join(METHODS)}")


def _with_outline(graph: Graph) -> Graph:
    """A graph built from combinators, given a source to point into: a line for each node."""
    labels, lines, size = Labels(graph), [], 0
    placed: dict[Expr, Expr] = {}

    def write(line: str, depth: int) -> Span:
        nonlocal size
        lines.append("  " * min(depth, _INDENTED) + line)
        size += len(lines[-1]) + 1
        return size - 1 - len(line), size - 1

    def place(expr: Expr, depth: int) -> Walk[Expr]:
        if expr in placed:
            write(f"{_outline_label(expr, labels)} (as above)", depth)
        else:
            span = write(_outline_label(expr, labels), depth)
            children = yield from each(place(child, depth + 1) for child in expr.children)
            placed[expr] = replace(expr.with_children(children), span=span)
        return placed[expr]

    start, rules = run(place(graph.start, 0)), {}
    for group, rule in graph.rules.items():
        if rule.body not in placed:
            write(f"{one_line(labels.group(group))} =", 0)
            run(place(rule.body, 1))
        rules[group] = replace(rule, body=placed[rule.body])
    return replace(graph, start=start, rules=rules, source="\n".join(lines))


def _outline_label(expr: Expr, labels: Labels) -> str:
    match expr:
        case g.Sequence() | g.Choice():
            return type(expr).__name__.lower()
        case g.Repeat():
            return f"repeat {{{expr.min},{'' if expr.max is None else expr.max}}}{'' if expr.greedy else ' lazily'}"
        case g.Conditional():
            return "if, then, else"
        case g.Text():
            return shortened(repr(expr.text), 60)
    return labels.of(expr)
