"""Grammar files."""

import io
import os

from nestex._files.encodings import DecodeError, known_codec
from nestex._files.reading import Decoding, Path, Reader, joined
from nestex._pattern import Pattern, compile
from nestex.grammar.errors import PatternError
from nestex.grammar.flags import Flag
from nestex.grammar.flavors import Flavor
from nestex.runtime.meter import DEFAULT_MEMORY
from nestex.runtime.stages import Backend


def load(
    path: Path,
    flags: int = 0,
    *,
    flavor: str | Flavor = "pcre2",
    free_spacing: bool = True,
    encoding: str | None = None,
    backend: Backend = "auto",
    max_memory: int = DEFAULT_MEMORY,
) -> Pattern[str]:
    """Compile a grammar file as the command does: free-spacing, and whatever its mark and line ends.

    `path` may also be an open file, or a resource from `importlib.resources.files`.
    """
    with Reader().open(path) as stream:
        data = b"".join(iter(lambda: stream.read1(io.DEFAULT_BUFFER_SIZE), b""))
    try:
        source = grammar_text(data, known_codec(encoding))
        pattern = compile(source, flags | Flag.X * free_spacing, flavor=flavor, backend=backend, max_memory=max_memory)
    except (DecodeError, PatternError) as error:
        name = getattr(path, "name", None) if hasattr(path, "read") and not isinstance(path, os.PathLike) else path
        if name and not isinstance(name, int):
            error.add_note(
                f"in the grammar file {os.fsdecode(name) if isinstance(name, bytes | os.PathLike) else name}"
            )
        raise
    return pattern


def grammar_text(data: bytes, encoding: str | None = None) -> str:
    """The pattern in a grammar file."""
    source = joined(Decoding(io.BytesIO(data), Reader(encoding)))
    # Where lines end in CR alone, the first comment would swallow the rest.
    source = source.replace("\r\n" if "\n" in source else "\r", "\n").removesuffix("\n")
    if not source:
        raise PatternError("the grammar is empty")
    return source
