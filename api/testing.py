"""Runs a grammar's test file, as `nestex test` does."""

from nestex.tools.testing.cases import SuiteError
from nestex.tools.testing.running import Report, check, run

__all__ = ["Report", "SuiteError", "check", "run"]
