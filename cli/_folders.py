"""The files under a folder that a person would call its content: not hidden, ignored by git or binary."""

import codecs
import os
import re
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import click

from nestex._files.encodings import DecodeError, choose_codec
from nestex.cli._globs import Glob, parse_glob
from nestex.cli._ignoring import Ignored, ignored_above
from nestex.cli._options import Options, TypedGlob
from nestex.cli._problem import Problem

_REPOSITORIES = (".git", ".hg", ".svn")
_SAMPLE = 8192  # bytes


def walk(root: str, options: Options) -> Iterator[str | Problem]:
    """Plain files in the order of their names. Links are not followed."""
    globs, output, starts = _globs(options.globs), _output_file(), _starts(root)
    only_chosen = any(not glob.negated for glob, _ in globs)

    def is_taken(name: str, way: str, ignored: Ignored) -> bool:
        """As in ripgrep, the last glob to match decides, also for what is hidden or ignored."""
        for glob, is_typed in reversed(globs):
            if any(glob.matches(start + way + name) for start in starts):
                if is_typed:
                    return not glob.negated
                break
        else:
            if only_chosen and not name.endswith("/"):
                return False
        return (options.hidden or not name.startswith(".")) and not ignored.covers(name)

    # Each path, the same from the root, and for a folder the rules from above it.
    pending: list[tuple[str, str, Ignored | None]] = [
        (root, "", Ignored() if options.no_ignore else ignored_above(root))
    ]
    while pending:
        path, way, ignored = pending.pop()
        try:
            if ignored is None:
                if not (output and os.path.samestat(output, os.stat(path))):
                    yield path
                continue
            ignored = ignored if options.no_ignore else ignored.with_own(Path(path))
            for entry in sorted(os.scandir(path), key=lambda entry: entry.name, reverse=True):
                is_folder = entry.is_dir(follow_symlinks=False)
                name = entry.name + "/" * is_folder
                is_content = entry.name not in _REPOSITORIES and (is_folder or entry.is_file(follow_symlinks=False))
                if is_content and is_taken(name, way, ignored):
                    pending.append((entry.path, way + name, ignored.entering(name) if is_folder else None))
        except OSError as error:
            yield Problem.of(path, error)


def is_binary(path: str, encoding: str | None) -> bool:
    """Text has no NUL. In the wrong encoding it has stray bytes, but not control characters as well."""
    try:
        with open(path, "rb") as file:
            sample = file.read(_SAMPLE)
        codec, mark = choose_codec(sample, encoding, binary=True)
        text = codecs.getincrementaldecoder(codec)("replace").decode(sample[len(mark) :])
    except OSError:
        return False  # reading it will say why
    except (DecodeError, UnicodeError):
        return b"\0" in sample
    return "\0" in text or ("\ufffd" in text and bool(re.search("[\x01-\x08\x0e-\x1a]", text)))


def _globs(texts: Sequence[str]) -> list[tuple[Glob, bool]]:
    globs = []
    for text in filter(None, texts):
        try:
            globs.append((parse_glob(text, typed=True), isinstance(text, TypedGlob)))
        except ValueError as error:
            raise click.BadParameter(f"in {text!r}, {error}", param_hint="--glob") from None
    return globs


def _starts(root: str) -> set[str]:
    """A glob may start from the folder that was named, or as in ripgrep from the current one."""
    way = Path(root)
    if way.is_absolute() and way.is_relative_to(here := Path.cwd()):
        way = way.relative_to(here)
    return {"", way.as_posix() + "/"} - {"./"}


def _output_file() -> os.stat_result | None:
    """Standard output may be a file in the folder, which must not be read as it grows."""
    try:
        return os.fstat(sys.stdout.fileno())
    except (OSError, ValueError):
        return None
