"""Grammar files."""

import io
import os
import re
from collections.abc import Iterator
from contextlib import contextmanager

from nestex._files.encodings import DecodeError, known_codec
from nestex._files.reading import Decoding, Path, Reader, joined
from nestex._pattern import Pattern, compile, compile_with
from nestex.grammar.errors import PatternError
from nestex.grammar.flags import Flag
from nestex.grammar.flavors import Flavor, lookup, reading
from nestex.grammar.traits import Notation
from nestex.runtime.meter import DEFAULT_MEMORY
from nestex.runtime.stages import Backend


def load(
    path: Path | list[Path] | tuple[Path, ...],
    flags: int = 0,
    *,
    flavor: str | Flavor = "pcre2",
    free_spacing: bool = True,
    encoding: str | None = None,
    backend: Backend = "auto",
    max_memory: int = DEFAULT_MEMORY,
) -> Pattern[str]:
    """Compile a grammar file as the command does: free-spacing, and whatever its mark and line ends.

    `path` may also be an open file, or a resource from `importlib.resources.files`. A name that ends in `.abnf` chooses
    that flavor, and a list of such files is one grammar that starts in the first.
    """
    paths = path if isinstance(path, list | tuple) else [path]
    if not paths:
        raise ValueError("load() needs a file, and the list is empty")
    (name, source), *others = (_named_text(one, encoding) for one in paths)
    with _noting(name):
        flags |= Flag.X * free_spacing
        return compile_file(name, source, others, None, encoding, flags, flavor, backend, max_memory)


def compile_file(
    name: str,
    source: str,
    others: list[tuple[str, str]],
    start: str | None,
    encoding: str | None,
    flags: int,
    flavor: str | Flavor,
    backend: Backend,
    max_memory: int,
) -> Pattern[str]:
    """As `compile`, but the grammar may import files. With ABNF, `others` supply rules and `start` is one."""
    traits = reading(source, lookup("abnf" if flavor == "pcre2" and name.lower().endswith(".abnf") else flavor))
    if others and traits.notation is not Notation.ABNF:
        raise PatternError("only files of ABNF can be combined", hint="the nestex flavor has (*IMPORT file)")
    start = start if traits.notation is Notation.ABNF else None
    if not (others or start or (traits.notation is Notation.GRAMMAR and "(*IMPORT" in source)):
        return compile(source, flags, flavor=traits, backend=backend, max_memory=max_memory)
    from nestex._sources import Sources

    def read(path: str) -> str:
        try:
            return _named_text(path, encoding)[1]
        except (DecodeError, PatternError) as error:
            raise OSError(error.message) from None

    return compile_with(Sources(name, others, start, read_file=read), source, flags, traits, backend, max_memory)


def _named_text(path: Path, encoding: str | None) -> tuple[str, str]:
    name = getattr(path, "name", None) if hasattr(path, "read") and not isinstance(path, os.PathLike) else path
    name = os.fsdecode(name) if isinstance(name, bytes | os.PathLike) else name
    name = "" if not name or isinstance(name, int) else str(name)
    with Reader().open(path) as stream:
        data = b"".join(iter(lambda: stream.read1(io.DEFAULT_BUFFER_SIZE), b""))
    with _noting(name):
        return name, grammar_text(data, known_codec(encoding))


@contextmanager
def _noting(name: str) -> Iterator[None]:
    try:
        yield
    except (DecodeError, PatternError) as error:
        if name and not getattr(error, "file", None):
            error.add_note(f"in the grammar file {name}")
        raise


def spells_crlf(abnf: str) -> bool:
    """Whether the files for this grammar must keep their line ends."""
    return bool(re.search(r"(?i)\bCR(?:LF)?\b|%x0?D\b|%d13\b", abnf))


def grammar_text(data: bytes, encoding: str | None = None) -> str:
    """The pattern in a grammar file."""
    source = joined(Decoding(io.BytesIO(data), Reader(encoding)))
    # Where lines end in CR alone, the first comment would swallow the rest.
    source = source.replace("\r\n" if "\n" in source else "\r", "\n").removesuffix("\n")
    if not source:
        raise PatternError("the grammar is empty")
    return source
