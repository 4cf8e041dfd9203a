"""Patterns and texts from outside Python: grammar files, literals of other languages, and data files."""
