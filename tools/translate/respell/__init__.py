"""Writes a pattern for another engine. The syntax tree gives the layout, and the graph what must be preserved."""
