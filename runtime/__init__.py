"""Internal: the graph lowered to a program, and the two back ends that run it."""
