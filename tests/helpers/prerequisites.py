"""For tests that need something beyond the `test` extra."""

import os
import shutil
from importlib.util import find_spec

import pytest


def unavailable(reason):
    """Skip, or fail if NESTEX_REQUIRE_TOOLS says that everything must be there."""
    (pytest.fail if os.environ.get("NESTEX_REQUIRE_TOOLS") == "1" else pytest.skip)(reason)


def require(*modules, programs=()):
    missing = [name for name in modules if not find_spec(name)] + [name for name in programs if not shutil.which(name)]
    if missing:
        unavailable(f"needs {', '.join(missing)}")
