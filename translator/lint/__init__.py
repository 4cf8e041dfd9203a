"""The checks that read a graph without running it."""

from nestex.translator.lint.finding import Finding

__all__ = ["Finding"]
