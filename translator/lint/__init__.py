"""The checks for likely mistakes in a graph. Each works out where to look, and runs a subject to prove it."""

from nestex.translator.lint.ambiguity import exponential_ambiguity
from nestex.translator.lint.anchors import anchors_in_recursion
from nestex.translator.lint.finding import Finding
from nestex.translator.lint.lazy import lazy_dots
from nestex.translator.lint.recursion import endless_recursion, left_recursion
from nestex.translator.lint.unreachable import unreachable_alternatives
from nestex.translator.lint.unused import unused_rules

__all__ = ["CHECKS", "Finding"]

CHECKS = (
    left_recursion,
    endless_recursion,
    unused_rules,
    unreachable_alternatives,
    exponential_ambiguity,
    anchors_in_recursion,
    lazy_dots,
)
