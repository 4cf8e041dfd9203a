"""The text of a pattern that the other passes have left with nothing but what the target can say."""

from collections.abc import Callable
from enum import IntEnum

from nestex.grammar import limits
from nestex.grammar.characters.folding import Folding
from nestex.grammar.walk import Walk, run
from nestex.tools.translate.respell.leaves import quantifier
from nestex.tools.translate.unroll.groups import Groups
from nestex.tools.translate.unroll.job import FAIL, Job
from nestex.tools.translate.unroll.sets import ASTRAL, spell_set
from nestex.translator import graph as g
from nestex.translator.graph import Expr, descend
from nestex.translator.plan import EMPTY, one_character


class Room(IntEnum):
    """What a place can hold without a group around it."""

    OPTIONS = 0
    ITEMS = 1
    ATOM = 2


def write(job: Job, root: Expr) -> str:
    return Writer(job, root).text(root)


class Writer:
    def __init__(self, job: Job, root: Expr) -> None:
        self.job, self.target, self.groups = job, job.target, Groups(job, root)
        # A reference is written last, when every group has its number. It is told whether a digit comes next.
        self.parts: list[str | Callable[[bool], str]] = []
        self.length = self.nesting = self.loops = 0
        self.bodies = {expr.group: expr.body for expr in descend(root) if isinstance(expr, g.Capture)}
        tested = (expr.groups[0] for expr in descend(root) if isinstance(expr, g.IsSet))
        # Without conditionals, an empty group at the end of a group tells whether that is set.
        self.markers = {} if self.target.conditionals else {site: job.variable() for site in tested}
        self.groups.read.update(self.markers.values())

    def text(self, root: Expr) -> str:
        before, after = self._start_guard(root), self._astral_mark(root)
        self.parts.append(before)
        run(self._write(root, Room.ITEMS if before else Room.OPTIONS))
        self.parts += (self.groups.lost(), after)
        self.job.limit(self.groups.count, self.target.most_groups, "it would have more than {} groups", root.span)
        texts = [""]
        for part in filter(None, reversed(self.parts)):
            texts.append(part if isinstance(part, str) else part(texts[-1][:1].isdigit()))
        return "".join(reversed(texts))

    def _start_guard(self, root: Expr) -> str:
        """Keeps an empty match from being found between the halves of a character."""
        first = root.items[0] if isinstance(root, g.Sequence) and root.items else root
        anchored = isinstance(first, g.Anchor) and first.position is g.Position.TEXT_START
        if anchored or not self.job.analysis.nullable(root):
            return ""
        tests = [expr for expr in descend(root) if isinstance(expr, g.Anchor | g.Look)]
        if not self.target.backtracks:
            for test in tests:
                if isinstance(test, g.Anchor) and test.position is g.Position.NOT_BOUNDARY:
                    self.job.refuse("\\B in a match that may be empty: it also holds inside a character", test.span)
        return self.target.whole_character or "" if tests or self.target.steps_by_units else ""

    def _astral_mark(self, root: Expr) -> str:
        if self.target.counts_units_behind:
            behind = (expr for expr in descend(root) if isinstance(expr, g.Look) and expr.behind)
            if any(chars & ASTRAL for expr in descend(*behind) for chars in g.sets_of(expr)):
                return "\U00010000{0}"
        return ""

    def _put(self, text: str, expr: Expr) -> None:
        self.parts.append(text)
        self.length += len(text)
        self.job.limit(self.length, limits.MAX_PATTERN_LENGTH, "it would be longer than {} characters", expr.span)

    def _enclosed(self, opening: str, body: Walk[None], expr: Expr) -> Walk[None]:
        self.nesting += 1
        self.job.limit(self.nesting, self.target.most_nesting, "its groups would nest more than {} deep", expr.span)
        self._put(opening, expr)
        yield body
        self._put(")", expr)
        self.nesting -= 1

    def _group(self, opening: str, body: Expr, expr: Expr) -> Walk[None]:
        return self._enclosed(opening, self._write(body, Room.OPTIONS), expr)

    def _needs(self, expr: Expr) -> Room:
        """The tightest place that the node fits."""
        match expr:
            case g.Choice():
                return Room.OPTIONS if expr.options else Room.ITEMS
            case g.Text():
                return Room.ATOM if len(expr.text) == 1 else Room.ITEMS
            case g.Chars() | g.Conditional() | g.Backref() | g.Capture():
                return Room.ATOM
            case g.Atomic() if self.target.atomic_groups and not self._is_possessive(expr):
                return Room.ATOM
        return Room.ITEMS

    def _write(self, expr: Expr, room: Room) -> Walk[None]:
        target = self.target
        if room > self._needs(expr):
            yield from self._group("(?:", expr, expr)
            return
        if not target.backtracks and isinstance(expr, g.Look | g.Backref | g.IsSet | g.Atomic):
            self._refuse_backtracking(expr)
        if target.leaks_captures and isinstance(expr, g.Look | g.Atomic):
            self.job.note_contents(expr, f"{target.name} does not undo a capture in a lookaround or an atomic part")
        match expr:
            case g.Text() | g.Chars():
                self._put("".join(spell_set(chars, target) for chars in g.sets_of(expr)), expr)
            case g.Anchor():
                self._put(target.anchors[expr.position, expr.chars], expr)
            case g.Sequence():
                for item in expr.items:
                    yield self._write(item, Room.ITEMS)
            case g.Choice(options=()):
                self._put("(?!)" if target.backtracks else r"[^\s\S]", expr)
            case g.Choice():
                yield from self._options(expr.options, Room.OPTIONS)
            case g.Repeat():
                yield from self._repeat(expr)
            case g.Look():
                yield from self._group(f"(?{'<' * bool(expr.behind)}{'!' if expr.negated else '='}", expr.body, expr)
            case g.Atomic():
                yield from self._atomic(expr)
            case g.Capture():
                yield from self._capture(expr, room)
            case g.Backref():
                self._backref(expr)
            case g.IsSet() if not target.conditionals:
                self._backref(g.Backref((self.markers[expr.groups[0]],)))
            case g.IsSet():
                yield from self._write(g.Conditional(expr, EMPTY, FAIL), room)
            case g.Conditional(test=g.IsSet(groups=(site,))):
                self.parts.append(lambda _: f"(?({self.groups.key(site)}")
                yield from self._enclosed(")", self._options((expr.yes, expr.no), Room.ITEMS), expr)
            case _:
                self.job.refuse("this", expr.span)

    def _refuse_backtracking(self, expr: Expr) -> None:
        if isinstance(expr, g.Atomic):
            what = "this atomic part, which nestex cannot prove to make no difference"
            self.job.refuse(what, expr.span, "if it is only there for speed, leave it out")
        kinds = {g.Look: "a lookaround", g.Backref: "a backreference", g.IsSet: "a condition"}
        self.job.refuse(kinds[type(expr)], expr.span)

    def _options(self, options: tuple[Expr, ...], room: Room) -> Walk[None]:
        for index, option in enumerate(options):
            self.parts.append("|" * bool(index))
            yield self._write(option, room)

    def _repeat(self, loop: g.Repeat) -> Walk[None]:
        if self.target.forgets_in_loops and loop.max != 1:
            for optional in descend(loop.body) if self.job.captured(loop) & self.job.shown else ():
                if isinstance(optional, g.Choice) or (isinstance(optional, g.Repeat) and not optional.min):
                    self.job.note_contents(optional, f"{self.target.name} unsets them at each iteration of a repeat")
        # Java repeats a body of one length by a short cut that mislays captures. An idle option turns that off.
        inner = loop.body.body if isinstance(loop.body, g.Capture) and not self.loops else loop.body
        leaks = self.target.leaks_captures and loop.max != 1 and self.job.captured(inner) and self.job.is_fixed(inner)
        self.loops += loop.max != 1
        yield self._write(g.Choice((loop.body, FAIL)) if leaks else loop.body, Room.ATOM)
        self.loops -= loop.max != 1
        self._put(quantifier(loop.min, loop.max) + "?" * (not loop.greedy and loop.min != loop.max), loop)

    def _is_possessive(self, atomic: g.Atomic) -> bool:
        """Whether it is best written with a plus. Python's has faults on anything but one character."""
        loop = atomic.body
        if not (self.target.possessives and isinstance(loop, g.Repeat) and loop.greedy):
            return False
        iterates = self.target.stacks_iterations and not loop.min and not self.job.analysis.nullable(loop.body)
        return bool(one_character(loop.body)) or (iterates and not self.job.captured(loop))

    def _atomic(self, atomic: g.Atomic) -> Walk[None]:
        body = atomic.body
        if self._is_possessive(atomic):
            yield self._write(body, Room.ITEMS)
            self._put("+", atomic)
        elif self.target.atomic_groups:
            yield from self._group("(?>", body, atomic)
        elif isinstance(body, g.Repeat) and body.greedy and body.max in (1, None) and one_character(body.body):
            no_more = g.Look(body.body, negated=True)
            yield self._write(g.Choice((body.body, no_more)) if body.max else g.Sequence((body, no_more)), Room.ITEMS)
        else:
            # A lookahead is atomic, and a reference then consumes what it matched.
            variable = self.job.variable()
            taken = g.Look(g.Capture(variable, body, span=atomic.span), span=atomic.span)
            yield self._write(g.Sequence((taken, g.Backref((variable,)))), Room.ITEMS)

    def _capture(self, capture: g.Capture, room: Room) -> Walk[None]:
        body, gap = capture.body, self.groups.gap(capture.group)
        if capture.group in self.markers:
            body = g.Sequence((body, g.Capture(self.markers[capture.group], EMPTY)))
        wrapped = bool(gap) and room is Room.ATOM
        self._put("(?:" * wrapped + gap, capture)
        yield from self._group(self.groups.opening(capture.group, capture.span) or "(?:", body, capture)
        self._put(")" * wrapped, capture)

    def _backref(self, reference: g.Backref) -> None:
        def spelled(digit: bool) -> str:
            return self.groups.backref(reference.groups[0], digit)

        if not reference.folding:
            self.parts.append(spelled)
            return
        target, notes = self.target, self.job.notes
        exact = target.ascii_caseless if reference.folding is Folding.ASCII else None
        if not (opening := exact or target.caseless):
            self.job.refuse("a backreference that ignores case", reference.span, "(?-i:…) makes it exact")
        if not exact:
            notes["a backreference ignores case by the target's own rules, which differ outside ASCII"] = None
        if target.overruns_caseless and self._may_be_astral(self.bodies[reference.groups[0]]):
            case = "a backreference differs in case from a group that holds a character above U+FFFF"
            notes[f"{target.name} may throw an exception or miss a match where {case}"] = None
            self.parts += ("(?>", spelled, "|", opening, spelled, "))")  # the very same text never meets the fault
        else:
            self.parts += (opening, spelled, ")")

    def _may_be_astral(self, body: Expr) -> bool:
        return any(isinstance(e, g.Backref) or any(chars & ASTRAL for chars in g.sets_of(e)) for e in descend(body))
