"""A graph that has no text of its own, as a pattern for PCRE2. From there it is respelled as any other is."""

import re
from dataclasses import replace
from itertools import count

from nestex.grammar.errors import PatternError, UnsupportedError
from nestex.grammar.flavors import FLAVORS
from nestex.grammar.walk import Walk
from nestex.tools.translate.unroll.anchors import spellable_anchors
from nestex.tools.translate.unroll.job import FAIL, Job, TooLargeError, read
from nestex.tools.translate.unroll.sets import spell_set
from nestex.tools.translate.unroll.targets import PCRE2
from nestex.tools.translate.unroll.writer import Room, Writer
from nestex.tools.trial import plain
from nestex.translator import graph as g
from nestex.translator.build.builder import build_graph
from nestex.translator.graph import Expr
from nestex.translator.link.vocabulary import groups_of
from nestex.translator.plan import size_of

_LONGEST_NAME = 28  # with a number after it, older engines take it
_LONG_RULE = 12  # nodes, past which each option has a line


@g.node
class _Definitions(Expr):
    rules: tuple[Expr, ...]


def for_writing(grammar: g.Graph) -> g.Graph:
    """A grammar's plain graph, with names that every engine takes, and no group inside a rule that nothing needs."""
    graph = plain(grammar)
    needed = {n for expr in graph.nodes() if not isinstance(expr, g.Capture) for n in groups_of(expr)}
    if isinstance(graph.start, g.Capture) and not grammar.folded:  # that of `rule()`
        graph = replace(graph, start=g.Call(graph.start.group))
    graph = graph.rebuilt(lambda _, e: e.body if isinstance(e, g.Capture) and e.group not in needed else e, {})
    names: dict[str, tuple[int, ...]] = {}
    for group, rule in graph.rules.items():
        wanted = re.sub(r"[^A-Za-z0-9_]|^(?=[0-9])", "_", rule.title)[:_LONGEST_NAME]
        names[next(name for n in count(1) if (name := f"{wanted}{n}" if n > 1 else wanted) not in names)] = (group,)
    return replace(graph, names=names, groups=max([graph.groups, *graph.rules]))


def written(graph: g.Graph, target: str, laid_out: bool = False) -> tuple[str, list[str]]:
    """The text, and the ways in which its groups differ. A refusal speaks of the final `target`.

    If it is `laid_out`, it is free-spacing, with a line for each rule.
    """
    job = Job(graph, replace(PCRE2, name=target))
    start = g.Sequence((graph.precondition, graph.start)) if graph.precondition else graph.start
    nodes, whole = job.analysis.reached(start), job.variable()  # the second is the group that stands for rule 0
    reads = any(isinstance(expr, g.Backref | g.IsSet) for expr in nodes)
    for expr in nodes:
        _check(job, expr, reads)
    start = spellable_anchors(job, start)
    bodies = {group: spellable_anchors(job, graph.rules[group].body) for group in sorted(job.analysis.used)}
    in_line = job.captured(start)
    defined = [g.Capture(n or whole, body, span=graph.rules[n].span) for n, body in bodies.items() if n not in in_line]
    unset = read(g.Sequence((start, *defined))).difference(in_line, *map(job.captured, defined))
    defined += (g.Capture(group, FAIL) for group in sorted(unset))
    root = g.Sequence((start, _Definitions(tuple(defined)))) if defined else start
    job.shown = job.captured(root) - {whole}
    try:
        text = "(?x)\n" + _Layout(job, root, whole).text(root) if laid_out else _Writer(job, root, whole).text(root)
        build_graph(text, 0, FLAVORS["pcre2"])
    except TooLargeError as error:
        job.refuse(f"this pattern: {error.why}", error.span)
    except UnsupportedError:
        raise
    except PatternError as error:
        job.refuse(f"this: {error.message}", None)
    return text, list(job.notes)


def _check(job: Job, expr: Expr, reads: bool) -> None:
    """Refuses what a piece of another flavor does otherwise, if that can change a match."""
    own = expr.properties().keys()
    if isinstance(expr, g.Call) and expr.group in job.analysis.may_loop:
        job.refuse("left recursion in a linked grammar", expr.span)
    stops = isinstance(expr, g.Repeat) and (expr.watched or (expr.stops_on_empty and (expr.max or 0) > 1))
    if own & {"shared_counter", "level"} or (stops and job.analysis.nullable(expr.children[0])):
        job.refuse("this as the flavor of its piece means it", expr.span)
    if own & {"keeps", "clears", "returns", "isolates", "unsets"} or (isinstance(expr, g.Look) and expr.behind):
        if reads and (job.captured(expr) or isinstance(expr, g.Call)):
            job.refuse("what this does to the groups that the grammar reads", expr.span)
        job.note_contents(expr, "a piece has another flavor's captures")
    atomics = (e for e in job.analysis.reached(expr) if isinstance(e, g.Atomic) or getattr(e, "atomic", False))
    if isinstance(expr, g.Look) and expr.behind is g.Behind.BACKWARDS and len(list(atomics)) > expr.atomic:
        job.refuse("an atomic part that is matched backwards", expr.span)


class _Writer(Writer):
    def __init__(self, job: Job, root: Expr, whole: int) -> None:
        super().__init__(job, root)
        self.whole, self.read = whole, read(root)

    def _needs(self, expr: Expr) -> Room:
        return Room.ATOM if isinstance(expr, g.Call) else super()._needs(expr)

    def _key(self, group: int) -> str | int:
        return self.groups.given.get(group) or self.groups.numbers[group or self.whole]

    def _write(self, expr: Expr, room: Room) -> Walk[None]:
        match expr:
            case _ if room > self._needs(expr):
                yield from super()._write(expr, room)
            case _Definitions():
                yield from self._group("(?(DEFINE)", g.Sequence(expr.rules), expr)
            case g.Call(atomic=True):
                yield from self._group("(?>", replace(expr, atomic=False), expr)
            case g.Call(group=group):
                self.parts.append(lambda _: f"(?{'&' * (group in self.groups.given)}{self._key(group)})")
            case g.Conditional(test=g.Look(atomic=True)):
                self._put("(?", expr)
                yield self._write(expr.test, Room.ITEMS)
                yield from self._enclosed("", self._options((expr.yes, expr.no), Room.ITEMS), expr)
            case g.Verb(action=g.Action.KEEP):
                self._put(r"\K", expr)
            case g.Look(atomic=False) | g.Backref(groups=(_, _, *_)) | g.IsSet(groups=(_, _, *_)):
                self.job.refuse("this in a linked grammar", expr.span)
            case g.Capture() if expr.group in self.read and expr.group in self.groups.numbers:
                self.job.refuse("a group that is read and stands in several places", expr.span)
            case _:
                yield from super()._write(expr, room)


class _Layout(_Writer):
    def __init__(self, job: Job, root: Expr, whole: int) -> None:
        super().__init__(job, root, whole)
        self.groups.keeps_numbers = False
        self.long: tuple[Expr, ...] = ()  # the options that get a line each

    def _write(self, expr: Expr, room: Room) -> Walk[None]:
        match expr:
            case _Definitions():
                self._put("\n(?(DEFINE)", expr)
                for rule in expr.rules:
                    self.long = rule.children[0].children if size_of(rule) > _LONG_RULE else ()
                    self._put("\n  ", expr)
                    yield self._write(rule, Room.ITEMS)
                self._put("\n)", expr)
            case g.Sequence() if room <= Room.ITEMS:
                for index, item in enumerate(expr.items):
                    self._put(" " * (index > 0 and not isinstance(item, _Definitions)), expr)
                    yield self._write(item, Room.ITEMS)
            case g.Text() | g.Chars() if room <= self._needs(expr):
                spelled = (spell_set(chars, self.target) for chars in g.sets_of(expr))
                self._put("".join({" ": "[ ]", "#": r"\#"}.get(one, one) for one in spelled), expr)
            case _:
                yield from super()._write(expr, room)

    def _enclosed(self, opening: str, body: Walk[None], expr: Expr) -> Walk[None]:
        def padded() -> Walk[None]:
            yield body
            self._put(" ", expr)

        return super()._enclosed(opening + " ", padded(), expr)

    def _options(self, options: tuple[Expr, ...], room: Room) -> Walk[None]:
        for index, option in enumerate(options):
            self._put(("\n    | " if options is self.long else " | ") * bool(index), option)
            yield self._write(option, room)
