"""Turns what the matcher reports as it runs into events that a person can follow."""

from typing import Literal, NamedTuple

from nestex._subject import Text, piece
from nestex.explore.labels import Labels
from nestex.explore.lines import Lines
from nestex.grammar.errors import Span
from nestex.grammar.excerpt import shortened
from nestex.runtime.program import Event as Signal
from nestex.translator import graph as g
from nestex.translator import plan as p
from nestex.translator.graph import Expr, Graph

Kind = Literal[
    "attempt", "match", "fail", "choice", "backtrack", "look", "call", "return", "reenter", "capture", "restore", "end"
]
Captures = tuple[tuple[int, int, int], ...]

_QUOTED = 24  # characters of the subject in a message

# Follows a graph's precondition, to tell the recorder that the pattern itself begins.
SCREENED = g.Verb(g.Action.MARK, "screened")


class Event(NamedTuple):
    """One thing that the matcher did. The fields describe the state just after it."""

    kind: Kind
    message: str
    span: Span | None  # in `Trace.source`
    start: int  # the event is about the subject from here to `pos`
    pos: int
    depth: int  # the number of open calls; one that begins or ends here does not count
    call: int | None  # the innermost of them, as the index of its "call" event
    captures: Captures  # the number, start and end of each group that is set
    origin: int | None  # the index of the "choice" that is resumed, or of the "call" that ends or is re-entered
    rule: str | None = None  # that a "call", "return" or "reenter" is about


class _OpenLook(NamedTuple):
    look: g.Look
    pos: int
    outer: "_OpenLook | None"


class _Kept(NamedTuple):
    """What a choice will bring back."""

    event: int
    looks: _OpenLook | None
    option: int


class FullError(Exception):
    """Stops a run when no more events may be recorded."""


class Recorder:
    """The observer of one run. With `screens`, each attempt begins with the graph's precondition."""

    def __init__(self, graph: Graph, subject: Text, most: int, screens: bool) -> None:
        self.events: list[Event] = []
        self.furthest: int | None = None  # the last "fail" of those furthest from the start of their attempt
        self.lines, self._screens = Lines(subject), screens
        self._longest = (0, 0)  # that attempt's start, and the position of that failure
        self.start = self.pos = 0
        self._graph, self._labels, self._subject, self._most = graph, Labels(graph), subject, most
        self._registers: list[int] = []
        self._captures: Captures = ()
        self._call: int | None = None
        self._looks: _OpenLook | None = None
        self._kept: dict[int, _Kept] = {}  # by the number of choices below it
        self._tried: Expr | None = None  # a leaf that has failed, unless the next signal says otherwise
        self._resumed: tuple[Expr, int] | None = None  # the node and option that the last signal went back to
        self._screening = False  # in the engine's own test of a start, which is no part of the pattern's text

    def __call__(self, signal: Signal, node: Expr, pos: int, registers: list[int], choices: int) -> None:
        if signal is Signal.ATTEMPT:
            self.give_up()
            self.start = self.pos = pos
            self._read_captures(registers)
            self._add("attempt", f"an attempt starts at {self.lines.place(pos)}", None)
            self._screening = self._screens
            return
        if self._screening:
            self._screening = not (node is SCREENED and signal is Signal.MATCHED)
            return
        if signal is Signal.BACKTRACK:
            self._backtrack(node, pos, registers, self._kept[choices])
            return
        began, before = self.pos, self._captures
        self.pos, self._tried = pos, None
        self._read_captures(registers)
        match signal, node:
            case Signal.CHOICE, _:
                self._choose(node, choices - 1)
            case Signal.TRY, g.Look():
                self._looks = _OpenLook(node, pos, self._looks)
                self._add("look", f"tests that the position is {self._labels.of(node)} this", node.span)
            case Signal.MATCHED, g.Look():
                self._looks = self._looks and self._looks.outer
                self._add("match", "the lookaround holds", node.span)
            case Signal.TRY, g.Verb():
                self._add("match", f"{self._labels.of(node)}: {node.action.value}", node.span)
            case Signal.TRY, _:
                self._tried = node
            case Signal.MATCHED, g.Text() | g.Chars() | g.Backref():
                self._add("match", f"{self._leaf(node)} matches {self.quote(began, pos)}", node.span, began)
            case Signal.MATCHED, g.Anchor():
                self._add("match", f"{self._leaf(node)} holds", node.span)
            case Signal.CALL, g.Call():
                self._add("call", f"calls {self._labels.of(node)}", node.span, rule=self._labels.of(node))
                self._call = len(self.events) - 1
            case Signal.RETURN, g.Call():
                self._return(node)
            case Signal.RESTORE, _ if before != self._captures:
                self._add("restore", f"the caller gets back its own {self._changed(before)}", node.span)
            case Signal.CAPTURE, g.Capture():
                start, end = registers[2 * node.group : 2 * node.group + 2]
                message = f"{self._labels.of(node)} captures {self.quote(start, end)}"
                self._add("capture", message, node.span, start + end - pos)
            case Signal.CAPTURE, _:
                self._add("capture", self._labels.of(node), node.span)
        self._resumed = None

    def give_up(self) -> None:
        """The attempt has failed with no choice left."""
        if self.events:
            self._fail(None)
        self._call = self._looks = self._resumed = None

    def end(self, message: str, span: Span | None, start: int, pos: int) -> None:
        self.pos = pos
        self._most = len(self.events) + 1
        self._add("end", message, span, start)

    def quote(self, start: int, end: int) -> str:
        start, end = sorted((start, end))
        shown = repr(piece(self._subject, start, min(end, start + _QUOTED))).removeprefix("b")
        return shown + "…" * (end - start > _QUOTED)

    def _add(
        self,
        kind: Kind,
        message: str,
        span: Span | None,
        start: int = -1,
        origin: int | None = None,
        rule: str | None = None,
    ) -> None:
        if len(self.events) >= self._most:
            raise FullError
        start = self.pos if start < 0 else start
        depth = self._depth(self._call)
        self.events.append(Event(kind, message, span, start, self.pos, depth, self._call, self._captures, origin, rule))
        if kind == "fail" and not self._looks:  # as in a ParseError, a lookaround fails as a whole
            attempt, reached = self._longest
            gain = self.pos - self.start - (reached - attempt)
            if self.furthest is None or gain > 0 or (gain == 0 and attempt == self.start):
                self.furthest, self._longest = len(self.events) - 1, (self.start, self.pos)

    def _depth(self, call: int | None) -> int:
        return 0 if call is None else self.events[call].depth + 1

    def _read_captures(self, registers: list[int]) -> None:
        groups = registers[2 : 2 * self._graph.groups + 2]
        if groups != self._registers:
            spans = enumerate(zip(groups[::2], groups[1::2], strict=True), 1)
            self._registers, self._captures = groups, tuple((n, start, end) for n, (start, end) in spans if start >= 0)

    def _changed(self, before: Captures) -> str:
        numbers = sorted({number for number, _, _ in set(before) ^ set(self._captures)})
        return shortened(", ".join(map(self._labels.group, numbers)), 60)

    def _leaf(self, node: Expr) -> str:
        label, written = self._labels.of(node), self._labels.written(node)
        if isinstance(node, g.Text):
            return f"'{label}'"
        return (
            f"{written} ({label})"
            if isinstance(node, g.Anchor | g.Backref) and 0 < len(written) < 20 and written != label
            else label
        )

    def _return(self, node: g.Call) -> None:
        origin = self._call
        assert origin is not None
        began = self.events[origin]
        self._call = began.call
        message = f"{began.rule} returns, having matched {self.quote(began.pos, self.pos)}"
        message += "; the call is atomic, so the choices inside it are forgotten" * node.atomic
        self._add("return", message, node.span, began.pos, origin, began.rule)

    def _choose(self, node: Expr, height: int) -> None:
        option, span = 0, node.span
        match node:
            case p.Dispatch():
                if self._resumed and self._resumed[0] is node and self._resumed[1] < len(node.options) - 1:
                    option = self._resumed[1]
                message = f"tries option {option + 1} of {len(node.options)}, and keeps the rest for later"
                span = node.options[option].span or span
            case p.Loop() if node.repeat.greedy:
                message = "tries the repeated part, and keeps the choice of going on without it"
            case p.Loop():
                message = "goes on, and keeps the choice of trying the repeated part"
            case _:
                message = "keeps a choice in case what follows fails"
        self._kept[height] = _Kept(len(self.events), self._looks, option)
        self._add("choice", message, span)

    def _fail(self, surviving: _OpenLook | None) -> None:
        """Record why the path ends: a leaf, the lookarounds that the failure leaves, or something with no signal."""
        tried, self._tried = self._tried, None
        if isinstance(tried, g.Text | g.Chars | g.Backref):
            reach = self.pos + (len(tried.text) if isinstance(tried, g.Text) else 1)
            found = self.quote(self.pos, reach) if piece(self._subject, self.pos, reach) else "the end of the text"
            self._add("fail", f"{self._leaf(tried)} does not match {found}", tried.span)
        elif tried:
            self._add(
                "fail", f"{self._leaf(tried)} {'does not hold' if isinstance(tried, g.Anchor) else 'fails'}", tried.span
            )
        around: set[int] = set()
        while self._looks and surviving:
            around.add(id(surviving))
            surviving = surviving.outer
        while self._looks and id(self._looks) not in around:
            look, self.pos, self._looks = self._looks
            self._add("fail", "the lookaround does not hold", look.span)
        if self._screening:
            self._add("fail", "the engine rules out this start before it tries the pattern", None)
        elif self.events[-1].kind != "fail":
            self._add("fail", "this path fails", None)

    def _backtrack(self, node: Expr, pos: int, registers: list[int], kept: _Kept) -> None:
        self._fail(kept.looks)
        before, target = self._captures, self.events[kept.event].call
        self._read_captures(registers)
        self.pos, self._looks = pos, kept.looks
        for call in self._finished(target):
            began = self.events[call]
            self._call = began.call
            message = f"re-enters the finished call of {began.rule}, which has another way to try"
            self._add("reenter", message, began.span, began.pos, call, began.rule)
        self._call, self._resumed, span = target, (node, kept.option + 1), node.span
        match node:
            case p.Dispatch():
                message = f"to try option {kept.option + 2} of {len(node.options)}"
                span = node.options[kept.option + 1].span or span
            case p.Loop():
                message = "to go on without the repeated part" if node.repeat.greedy else "to try the repeated part"
            case g.Look():
                message = "as the lookaround's pattern does not match"
            case g.Verb():
                message = f"and into {self._labels.of(node)}"
            case _:
                message = "to the choice kept there"
        undone = f", undoing {self._changed(before)}" if before != self._captures else ""
        self._add("backtrack", f"goes back to {self.lines.place(pos)} {message}{undone}", span, origin=kept.event)

    def _finished(self, target: int | None) -> list[int]:
        """The calls that were open when a choice was kept and have returned since, outermost first."""
        finished, current = [], self._call
        while target is not None and target != current:
            if current is not None and current > target:
                current = self.events[current].call
            else:
                finished.append(target)
                target = self.events[target].call
        return finished[::-1]
