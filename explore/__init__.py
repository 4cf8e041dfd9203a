"""Notebook views: patterns, matches and errors display themselves; here are the playground and the types they give."""

from nestex.explore._playground import playground
from nestex.explore.debugger import Trace
from nestex.explore.diagram import Diagram
from nestex.explore.events import Event

__all__ = ["Diagram", "Event", "Trace", "playground"]
