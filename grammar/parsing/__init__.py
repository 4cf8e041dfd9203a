"""Pattern text to syntax tree: see `parser`."""
