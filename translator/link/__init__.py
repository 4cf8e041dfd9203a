"""One graph from new nodes and the rules of other graphs, each of which keeps its source and its spans."""
