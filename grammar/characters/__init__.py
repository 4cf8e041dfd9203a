"""Sets of characters, case folding, and what Unicode says."""
