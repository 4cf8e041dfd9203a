"""A grammar's tests: reading them, running them, and finding what they leave untried."""
