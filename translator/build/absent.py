"""Oniguruma's absent functions, which end the text at the first place where some pattern matches."""

from nestex.grammar import syntax as s
from nestex.grammar.errors import UnsupportedError
from nestex.grammar.walk import Walk, each
from nestex.translator import graph as g

_SEES_THE_END = (g.Position.TEXT_END, g.Position.FINAL_NEWLINE, g.Position.LINE_END)


def avoiding(pattern: str, absent: g.Expr, body: g.Expr) -> Walk[g.Expr]:
    """`body`, changed to consume no character at which `absent` matches."""
    guard = g.Look(absent, negated=True, span=absent.span)

    def guarded(expr: g.Expr) -> Walk[g.Expr]:
        if isinstance(expr, g.Text | g.Chars):
            sets = expr.sets if isinstance(expr, g.Text) else [expr.chars]
            items = (item for chars in sets for item in (guard, g.Chars(chars, span=expr.span)))
            return g.Sequence(tuple(items), span=expr.span)
        if isinstance(expr, g.Look) and expr.behind:
            return expr
        if isinstance(expr, g.Call | g.Backref) or (isinstance(expr, g.Anchor) and expr.position in _SEES_THE_END):
            message = "nestex does not support a call, a backreference or an end anchor under an absent function"
            raise UnsupportedError(message, pattern, expr.span)
        return expr.with_children((yield from each(map(guarded, expr.children))))

    return guarded(body)


def is_stopper(node: s.Node) -> bool:
    return isinstance(node, s.Group) and node.kind is s.GroupKind.ABSENT_RANGE and len(node.body.options) == 1


def refuse_nesting(pattern: str, node: s.Node) -> None:
    """Oniguruma leaves the meaning of one absent function inside another undefined."""
    for inner in s.descend(node.children[0]):
        if isinstance(inner, s.Group) and inner.kind in (s.GroupKind.ABSENT, s.GroupKind.ABSENT_RANGE):
            raise UnsupportedError("nestex does not support nested absent functions", pattern, inner.span)
