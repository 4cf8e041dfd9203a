"""Searching a subject: the methods that a pattern shares with `re`, and what they stand on."""
