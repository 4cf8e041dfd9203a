"""What a notebook is sent for a trace: the debugger's data, and a static summary for where no script can run."""

from itertools import groupby
from typing import Any

from nestex._subject import piece
from nestex.explore import markup
from nestex.explore.colours import colours
from nestex.explore.debugger import Trace
from nestex.explore.events import Captures, Event
from nestex.explore.labels import Labels
from nestex.explore.lines import Lines
from nestex.explore.listing import lines_around, listing
from nestex.explore.markup import Mark, badge, counted, dim, heading, text

_LISTED = 24  # events in the static summary
_STATIC_SOURCE = 10_000
_SENT = 100_000  # characters of the pattern, and of the subject
_MARGIN = 1000  # characters of the subject beyond those that the events touch
_CAPTURES = 12  # at one level
_QUOTED = 24  # characters of each
_TONES = {"match": "nx-good", "fail": "nx-bad", "backtrack": "nx-warn", "reenter": "nx-again"}


def trace_bundle(trace: Trace) -> dict[str, Any]:
    data = {**debugger_data(trace), "styles": markup.asset("widgets.css")}
    return {"text/html": trace_html(trace, markup.script("replaceByDebugger", data, *markup.DEBUGGER))}


def trace_html(trace: Trace, script: str) -> str:
    runs = _heat(trace, _STATIC_SOURCE)
    hottest = _hottest(runs)
    source = "".join(
        f'<span class="nx-heat" style="--heat:{count / hottest:.2f}" title="{counted(count, "event")}">'
        f"{markup.lines(trace.source[start:end])}</span>"
        if count
        else markup.lines(trace.source[start:end])
        for start, end, count in runs
    )
    lines, opening = Lines(trace.text), _opening(trace)
    first, pos = max(0, opening + 4 - _LISTED), trace[opening].pos
    rows = [_row(trace, lines, number) for number in range(len(trace))[first : first + _LISTED]]
    cursor = [Mark(pos, pos + 1, _tone(trace, trace[opening]), tag="mark")]
    parts = (
        _heading(trace),
        f"<pre>{source}</pre>{markup.first_of(_STATIC_SOURCE, len(trace.source), 'characters')}",
        listing(lines, lines_around(lines, pos, pos, 3, most=7), cursor) if lines.several else "",
        markup.table(rows),
        markup.note(f"Showing {len(rows)} of {len(trace):,} events.") if len(rows) < len(trace) else "",
        markup.note("Run this cell to step through the trace."),
    )
    return markup.view(markup.live("".join(parts), script))


def _opening(trace: Trace) -> int:
    """The event to show first."""
    if trace.around is None:
        return 0
    if trace.furthest is not None and trace[trace.furthest].pos == trace.around:
        return trace.furthest
    return next((n for n in range(trace._first, len(trace)) if trace[n].pos >= trace.around), len(trace) - 1)


def _heading(trace: Trace) -> str:
    flavor = "" if trace.pattern.graph.source is None else f"{trace.pattern.flavor} · "
    facts = f"{flavor}{trace.method} · {counted(len(trace), 'event')}"
    return heading(badge("Trace", _tone(trace, trace[-1])), text(trace[-1].message), dim(text(facts)))


def _tone(trace: Trace, event: Event) -> str:
    if event.kind != "end":
        return _TONES.get(event.kind, "")
    return "nx-good" if trace.span else "nx-warn" if trace.truncated and trace.around is None else "nx-bad"


def _row(trace: Trace, lines: Lines, number: int) -> list[str]:
    event = trace[number]
    return [
        dim(str(number)),
        badge(event.kind, _tone(trace, event)),
        *([dim("{}:{}".format(*lines.locate(event.pos)))] if lines.several else []),
        markup.in_context(trace.text, min(event.start, event.pos), max(event.start, event.pos), context=10),
        f'<div style="margin-left:{min(event.depth, 12) / 2:g}em">{text(event.message)}</div>',
    ]


def _heat(trace: Trace, most: int) -> list[tuple[int, int, int]]:
    """The source as runs of a start, an end and the number of events at the innermost span there."""
    counts = [0] * min(len(trace.source), most)
    for (start, end), count in sorted(trace.heat.items(), key=lambda item: item[0][0] - item[0][1]):
        end = min(end, len(counts))
        counts[start:end] = [count] * (end - start)
    runs, start = [], 0
    for count, run in groupby(counts):
        runs.append((start, start := start + len(list(run)), count))
    return runs


def _hottest(runs: list[tuple[int, int, int]]) -> int:
    """The top of the heat map's scale. A handful of events is not hot, even if no part has more."""
    return max([10, *(count for _, _, count in runs)])


def _window(trace: Trace, lines: Lines) -> tuple[int, int]:
    """The part of the subject that is sent. It begins with a line, unless that line is long."""
    positions = [event.pos for event in trace[trace._first :]]
    first = max(0, min(positions) - _MARGIN, trace[_opening(trace)].pos - _SENT // 2)
    if first - lines.start(first) < _MARGIN:
        first = lines.start(first)
    return first, min(first + _SENT, max(positions) + _MARGIN)


def debugger_data(trace: Trace) -> dict[str, Any]:
    """What recording.js reads. Offsets count code points; an event refers to its message and captures by index."""
    labels, lines = Labels(trace.pattern.graph), Lines(trace.text)
    messages: dict[str, int] = {}
    states: dict[Captures, int] = {}
    events = [
        [
            event.kind,
            messages.setdefault(event.message, len(messages)),
            *(event.span, event.start, event.pos, event.depth, event.call),
            states.setdefault(event.captures[: _CAPTURES + 1], len(states)),
            event.origin,
        ]
        for event in trace
    ]
    heat, (first, last) = _heat(trace, _SENT), _window(trace, lines)
    captured = {capture: None for state in states for capture in state}
    numbers = {capture: number for number, capture in enumerate(captured)}
    rules = {number: event.rule for number, event in enumerate(trace) if event.kind == "call" and event.rule}
    definitions = {labels.group(rule.group): rule.span for rule in trace.pattern.graph.rules.values()}
    return {
        "heading": _heading(trace),
        "tones": {**_TONES, "end": _tone(trace, trace[-1])},
        "source": markup.cells(trace.source[:_SENT], kept="\n\t\r"),
        "sourceClipped": len(trace.source) > _SENT,
        "colours": colours(trace.pattern),
        "heat": heat,
        "hottest": _hottest(heat),
        "subject": markup.cells(piece(trace.text, first, last), kept="\n\t\r" * lines.several),
        "offset": first,
        "subjectClipped": bool(piece(trace.text, last, last + 1)),
        "severalLines": lines.several,
        "places": {pos: lines.locate(pos) for pos in {first, *(e.pos for e in trace if not first <= e.pos <= last)}},
        "events": events,
        "first": trace._first,
        "opening": _opening(trace),
        "furthest": trace.furthest,
        "messages": [markup.one_line(message) for message in messages],
        "states": [[numbers[capture] for capture in state] for state in states],
        "captures": [[labels.group(group), _quoted(trace, start, end), start, end] for group, start, end in captured],
        "mostCaptures": _CAPTURES,
        "rules": rules,
        "hues": {name: labels.palette.hue(name) for name in rules.values()},
        "definitions": {name: definitions.get(name) for name in rules.values()},
    }


def _quoted(trace: Trace, start: int, end: int) -> str:
    return (
        f"'{markup.cells(piece(trace.text, start, min(end, start + _QUOTED)), kept='')}{'…' * (end - start > _QUOTED)}'"
    )
