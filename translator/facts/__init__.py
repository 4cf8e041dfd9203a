"""What can be proved about a pattern, for the optimizer and the tools alike."""
