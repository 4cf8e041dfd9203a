"""Ready grammars, a builder for balanced brackets, and a splitter that respects them."""

from pkgutil import get_data

import nestex
from nestex.formats._balanced import balanced, split
from nestex.runtime.meter import DEFAULT_MEMORY
from nestex.runtime.stages import Backend

__all__ = ["NAMES", "balanced", "load", "source", "split"]

NAMES = ("email", "json", "sexpr", "toml", "xml", "clike", "pylike")


class UnknownFormatError(nestex.Error, LookupError, ValueError):
    pass


def source(name: str) -> str:
    """The text of a bundled grammar, comments included."""
    data = get_data(__name__, f"{name}.re") if name in NAMES else None
    if data is None:
        raise UnknownFormatError(f"there is no format {name!r}; the formats are: {', '.join(NAMES)}")
    return data.decode("ascii").replace("\r\n", "\n")


def load(name: str, *, backend: Backend = "auto", max_memory: int = DEFAULT_MEMORY) -> nestex.Pattern[str]:
    """A bundled grammar, compiled. It matches only a whole text; `rule` gives its parts."""
    return nestex.compile(source(name), backend=backend, max_memory=max_memory)
