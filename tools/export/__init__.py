"""A pattern in other notations."""

from typing import Any

from nestex import combinators
from nestex._pattern import Pattern
from nestex.grammar.errors import UnsupportedError
from nestex.grammar.flavors import FLAVORS
from nestex.tools.export.peg import write_peg
from nestex.tools.export.python import write_python
from nestex.tools.trial import plain
from nestex.translator.analysis import Analysis


def to_python(pattern: Pattern[Any]) -> str:
    if pattern.graph.folded:
        hint = "load the grammar's own text, or translate() it to a plain pattern"
        raise UnsupportedError("the combinators have no words for tokens, precedence or left recursion", hint=hint)
    start_rule = None
    if pattern._start_rule:
        rule = pattern._start_rule
        start_rule = rule.name if rule.name and pattern.graph.names[rule.name][0] == rule.group else rule.group
    # What `rule` was called on, since it makes the root of the tree and leaves (?R) as it was.
    whole = pattern
    while whole._start_rule and isinstance(whole._recipe[1][0], Pattern):
        whole = whole._recipe[1][0]
    # Of a flavor's traits, only the order in which namesakes are reported is left once the graph is built.
    traits = pattern._traits
    flavor = traits.name if FLAVORS.get(traits.name) is traits else "ruby" if traits.tries_every_namesake else "pcre2"
    return write_python(whole.graph, combinators.__all__, binary=pattern._binary, flavor=flavor, start_rule=start_rule)


def to_peg(pattern: Pattern[Any]) -> str:
    note = "# The pattern is for bytes: decode the subject as Latin-1.\n" if pattern._binary else ""
    if Analysis(pattern.graph).max_depth is not None:
        note += "# The pattern limits the depth of its calls, and this grammar does not.\n"
    return note + write_peg(plain(pattern.graph))
