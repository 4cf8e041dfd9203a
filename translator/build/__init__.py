"""From a syntax tree to the combinator graph: see `builder`."""
