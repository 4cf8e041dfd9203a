"""Writes texts that a graph accepts, for examples, hypothesis strategies and the witnesses of lint."""
