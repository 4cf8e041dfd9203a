"""Patterns for engines that have no recursion: one pass after another over the graph, with its calls written out."""
