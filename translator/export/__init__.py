"""Writers that turn a graph into other notations: a Python module of combinators, and a PEG."""
