"""Internal: what reads a pattern and reports or writes something, a folder for each tool."""
