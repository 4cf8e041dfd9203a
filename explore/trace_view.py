"""What a notebook is sent for a trace: the debugger's data, and a static summary for where no widget can run."""

from itertools import groupby
from typing import Any

from nestex._subject import piece
from nestex.explore import markup
from nestex.explore.debugger import Trace
from nestex.explore.events import Captures, Event
from nestex.explore.labels import Labels
from nestex.explore.markup import badge, counted, dim, heading, text
from nestex.grammar.excerpt import as_str

_LISTED = 60  # events in the static summary
_STATIC_SOURCE = 10_000
_SENT = 100_000  # characters of the pattern, and of the subject
_MARGIN = 40  # characters of the subject beyond those that the events touch
_CAPTURES = 12  # at one level
_TONES = {"match": "nx-good", "fail": "nx-bad", "backtrack": "nx-warn", "reenter": "nx-again"}


def trace_bundle(trace: Trace) -> dict[str, Any]:
    try:
        from nestex.explore.widgets import Debugger
    except ImportError:
        return {"text/html": trace_html(trace, f"To step through this trace, {markup.INSTALL}")}
    view = {"version_major": 2, "version_minor": 1, "model_id": Debugger(data=debugger_data(trace)).model_id}
    return {
        "application/vnd.jupyter.widget-view+json": view,
        "text/html": trace_html(trace, "Run this cell to step through the trace."),
    }


def trace_html(trace: Trace, advice: str) -> str:
    runs = _heat(trace, _STATIC_SOURCE)
    hottest = _hottest(runs)
    source = "".join(
        f'<span class="nx-heat" style="--heat:{count / hottest:.2f}" title="{counted(count, "event")}">'
        f"{markup.lines(trace.source[start:end])}</span>"
        if count
        else markup.lines(trace.source[start:end])
        for start, end, count in runs
    )
    rows = [_row(trace, number, event) for number, event in enumerate(trace[:_LISTED])]
    return markup.view(
        _heading(trace),
        f"<pre>{source}</pre>{markup.first_of(_STATIC_SOURCE, len(trace.source), 'characters')}",
        markup.table(rows),
        markup.first_of(_LISTED, len(trace), "events"),
        markup.note(advice),
    )


def _heading(trace: Trace) -> str:
    flavor = "" if trace.pattern.graph.source is None else f"{trace.pattern.flavor} · "
    facts = f"{flavor}{trace.method} · {counted(len(trace), 'event')}"
    return heading(badge("Trace", _tone(trace, trace[-1])), text(trace[-1].message), dim(text(facts)))


def _tone(trace: Trace, event: Event) -> str:
    if event.kind != "end":
        return _TONES.get(event.kind, "")
    return "nx-good" if trace.span else "nx-warn" if trace.truncated else "nx-bad"


def _row(trace: Trace, number: int, event: Event) -> list[str]:
    return [
        dim(str(number)),
        badge(event.kind, _tone(trace, event)),
        markup.in_context(trace.text, min(event.start, event.pos), max(event.start, event.pos), context=10),
        f'<div style="margin-left:{min(event.depth, 12)}em">{text(event.message)}</div>',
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


def _cells(value: str | bytes, kept: str) -> str:
    """Text made visible one character for one, so that offsets still hold."""

    def visible(character: str) -> str:
        if character.isprintable() or character in kept:
            return character
        return (
            markup.one_line(character)
            if character in "\n\t"
            else chr(0x2400 + ord(character))
            if character < " "
            else "�"
        )

    return "".join(map(visible, as_str(value)))


def debugger_data(trace: Trace) -> dict[str, Any]:
    """What debugger.js reads. Offsets count code points; an event refers to its message and captures by index."""
    labels, palette = Labels(trace.pattern.graph), markup.Palette()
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
    heat = _heat(trace, _SENT)
    first = max(0, min(min(event.start, event.pos) for event in trace) - _MARGIN)
    last = min(first + _SENT, max(max(event.start, event.pos) for event in trace) + _MARGIN)
    rules = {number: event.rule for number, event in enumerate(trace) if event.kind == "call" and event.rule}
    groups = {number: labels.group(number) for state in states for number, _, _ in state}
    return {
        "heading": _heading(trace),
        "tones": {**_TONES, "end": _tone(trace, trace[-1])},
        "source": _cells(trace.source[:_SENT], kept="\n\t"),
        "sourceClipped": len(trace.source) > _SENT,
        "heat": heat,
        "hottest": _hottest(heat),
        "subject": _cells(piece(trace.text, first, last), kept=""),
        "offset": first,
        "subjectClipped": bool(piece(trace.text, last, last + 1)),
        "events": events,
        "messages": [markup.one_line(message) for message in messages],
        "captures": list(states),
        "mostCaptures": _CAPTURES,
        "rules": rules,
        "groups": groups,
        "hues": {name: palette.hue(name) for name in rules.values()},
    }
