"""Internal: the syntax of patterns, the flavor table, character sets and errors."""
