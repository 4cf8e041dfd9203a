"""How much the generated tests do: a sample by default, and all of it with `pytest --thorough`."""

import os

THOROUGH = "NESTEX_THOROUGH"  # set by that flag, so that workers and child processes see it too


def effort(quick, thorough):
    return thorough if os.environ.get(THOROUGH) else quick
