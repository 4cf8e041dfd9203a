"""Hypothesis strategies for the strings that a pattern accepts."""

from nestex.tools.generate.strategies import from_pattern

__all__ = ["from_pattern"]
