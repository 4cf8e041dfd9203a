"""Does beforehand what our optimizer would, since the target has none: it takes out what is proved to be useless.

The user may search with the translation or match a whole text with it, so each proof must hold for both.
"""

from dataclasses import replace

from nestex.grammar.characters.charset import ANY, CharSet
from nestex.grammar.walk import Walk, each, run
from nestex.tools.reentry import Reentry
from nestex.tools.translate.unroll.job import Job, ahead, all_of, any_of, read, rewritten, tidied
from nestex.translator import graph as g
from nestex.translator import plan as p
from nestex.translator.facts.lookahead import COMMITS
from nestex.translator.graph import Expr
from nestex.translator.optimize.cover import drop_covered
from nestex.translator.optimize.factor import factor
from nestex.translator.specialize import specialize


def untangled(job: Job, root: Expr) -> Expr:
    """With shared beginnings matched once, and a lookahead against each way that an earlier one covers."""
    if not job.target.backtracks:
        return root
    # A test that no proof can see through stands for whatever is asked of the match's end.
    unknown = g.Anchor(g.Position.SEARCH_START)
    closed = root if g.ends_at_end(root) else all_of([root, unknown])
    plan = specialize(job.as_graph(closed), p.Goal(), prune_captures=False)
    plan = plan if plan.needs.steered else drop_covered(factor(plan))
    bare = rewritten(plan.routines[0].body, lambda expr: p.EMPTY if expr is unknown else expr)
    return with_merged_sets(_from_plan(bare))


def with_fitting_atomics(job: Job, root: Expr) -> Expr:
    """Drops harmless atomic groups where the target lacks them, and adds them where loops would fill its stack."""
    target = job.target
    has_atomics = any(isinstance(expr, g.Atomic) for expr in g.descend(root))
    if not (target.stacks_iterations or (has_atomics and not target.atomic_groups)):
        return root
    atomics = _Atomics(job, root)
    return _from_plan(run(atomics.visit(atomics.reentry.bodies[0], (COMMITS, atomics.ahead.alphabet.edge))))


def _from_plan(root: Expr) -> Expr:
    def plain(expr: Expr) -> Expr:
        match expr:
            case p.Dispatch():
                return any_of(expr.options, expr.span)
            case p.Loop():
                return _repeat(expr)
            case p.Unless():
                return _unless(expr.chars)
            case p.Scope():
                return tidied(g.Capture(expr.group, expr.body, span=expr.span))
            case g.Capture(body=g.Capture() as scope) if scope.span == expr.span and scope.group == expr.group:
                return replace(expr, body=scope.body)
            case p.FromBehind() | p.Frame():
                return expr.body
        return expr

    return rewritten(root, plain)


def _unless(chars: CharSet) -> Expr:
    """The proofs also speak of the end of the text, where a test would save nothing."""
    return ahead(tidied(g.Chars(chars & ANY)), negated=True)


def _repeat(loop: p.Loop) -> Expr:
    assert not loop.separated
    repeat = replace(loop.repeat, body=loop.body, min=loop.min, max=loop.max)
    if not loop.covered & ANY or loop.checks_empty:
        return tidied(repeat)
    unless, chars = _unless(loop.covered), p.one_character(loop.body)
    if not repeat.greedy:
        return tidied(repeat if loop.min else replace(repeat, body=all_of([unless, loop.body])))
    if chars and chars <= loop.covered:
        return g.Atomic(repeat, span=loop.span)
    return all_of([repeat, unless]) if loop.max is None else any_of([loop.body, unless], loop.span)


class _Atomics:
    def __init__(self, job: Job, root: Expr) -> None:
        self.job, self.target, self.read = job, job.target, read(root)
        self.reentry = Reentry(job.as_graph(root), whole=False, guarded=False)
        self.ahead = self.reentry.ahead

    def visit(self, expr: Expr, follows: tuple[int, ...]) -> Walk[Expr]:
        """`follows` has what may come after the node in a search, and in a match of the whole text."""
        # A loop that still has empty iterations is right only as it stands.
        if isinstance(expr, p.FromBehind) or (isinstance(expr, p.Loop) and self.reentry.nullable(expr.body)):
            return expr
        if not self.target.atomic_groups:
            if isinstance(expr, g.Atomic):
                body = self._by_characters(expr.body, follows)
                if self._is_settled(body, follows):
                    return (yield from self.visit(body, follows))
            expr = self._by_characters(expr, follows)
        after = zip(*(self.ahead.follows(expr, follow, self.reentry.atomics) for follow in follows), strict=True)
        done = expr.with_children((yield from each(map(self.visit, expr.children, after))))
        stacks = self.target.stacks_iterations and isinstance(expr, p.Loop) and expr.max is None and expr.body.children
        if stacks and not self.job.captured(expr) and self._is_settled(expr, follows):
            return g.Atomic(done, span=expr.span)
        return done

    def _is_settled(self, expr: Expr, follows: tuple[int, ...]) -> bool:
        return all(follow & COMMITS or self._has_one_match(expr, follow) for follow in follows)

    def _has_one_match(self, expr: Expr, follow: int) -> bool:
        """Whether what follows could use no match of the node but its first."""
        options = expr.options if isinstance(expr, p.Dispatch) else ()
        tests = options and all(isinstance(option, g.Anchor | g.Look) for option in options)
        return bool(tests and self.read.isdisjoint(self.job.captured(expr))) or self.reentry.decided(expr, follow)

    def _by_characters(self, loop: Expr, follows: tuple[int, ...]) -> Expr:
        """`(?:[^"]++|x)*` as `(?:[^"]|x)*`, if nothing else in or after the loop can begin with such a character."""
        if not (isinstance(loop, p.Loop) and loop.open_ended and loop.repeat.greedy):
            return loop
        options = loop.body.options if isinstance(loop.body, p.Dispatch) else (loop.body,)
        firsts = [self.ahead.viable(self.ahead.first(option)) for option in options]
        after = [self.ahead.viable(follow) for follow in follows if not follow & COMMITS]
        changed = list(options)
        for index, option in enumerate(options):
            inner = option.body if isinstance(option, g.Atomic) else option
            if isinstance(inner, p.Loop) and (inner.min, inner.max, inner.repeat.greedy) == (1, None, True):
                others = [*firsts[:index], *firsts[index + 1 :], *after]
                if p.one_character(inner.body) and not any(first & firsts[index] for first in others):
                    changed[index] = inner.body
        return replace(loop, body=p.Dispatch(tuple(changed))) if changed != list(options) else loop


def with_merged_sets(root: Expr) -> Expr:
    """`a|[bc]` as `[abc]`, and `(?!").` as `[^"\\n]`, which needs no lookahead."""
    return rewritten(root, _merged)


def _merged(expr: Expr) -> Expr:
    if not isinstance(expr, g.Sequence | g.Choice):
        return expr
    parts: list[Expr] = []
    for part in expr.children:
        while parts and (chars := _joint(expr, parts[-1], part)) is not None:
            part = tidied(g.Chars(chars, span=parts.pop().span))
        parts.append(part)
    return any_of(parts, expr.span) if isinstance(expr, g.Choice) else all_of(parts, expr.span)


def _joint(parent: Expr, left: Expr, right: Expr) -> CharSet | None:
    chars = p.one_character(right)
    if isinstance(parent, g.Choice):
        before = p.one_character(left)
        return before | chars if before and chars else None
    if chars and isinstance(left, g.Look) and not left.behind and (tested := p.one_character(left.body)):
        return chars - tested if left.negated else chars & tested
    return None
