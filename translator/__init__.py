"""Internal: the combinator graph, how it is built, and everything that reads it."""
