"""Internal: the combinator graph, how it is built, and the plans that are made from it."""
