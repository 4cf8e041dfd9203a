"""The files under a folder that a person would call its content: not hidden, ignored by git or binary."""

import codecs
import os
import re
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import click
from pathspec.patterns.gitignore.spec import GitIgnoreSpecPattern

from nestex._files.encodings import DecodeError, choose_codec
from nestex.cli._options import Options
from nestex.cli._problem import Problem

_REPOSITORIES = (".git", ".hg", ".svn")
_SAMPLE = 8192  # bytes
_BRACES = re.compile(r"\{([^{}]*,[^{}]*)\}")


class _Line(NamedTuple):
    pattern: GitIgnoreSpecPattern
    for_folders: bool

    def matches(self, path: str) -> bool:
        """As git asks it: of this path itself. pathspec also matches by way of a parent, and then sets a group."""
        regex, bare = self.pattern.regex, path.removesuffix("/")
        found = regex and (path != bare or not self.for_folders) and regex.search(bare)
        return bool(found and (not found.lastgroup or found.re.fullmatch(bare)))


class _Rules(NamedTuple):
    """An ignore file, and the way from its folder to the one being read."""

    lines: list[_Line]
    way: str = ""


def walk(root: str, options: Options) -> Iterator[str | Problem]:
    """Plain files in the order of their names. Links are not followed."""
    wanted = _globs(glob for glob in options.globs if not glob.startswith("!"))
    unwanted = _globs(glob[1:] for glob in options.globs if glob.startswith("!"))
    output = _output_file()
    # Each path, the same from the root, and for a folder the rules from above it.
    pending: list[tuple[str, str, list[_Rules] | None]] = [(root, "", [] if options.no_ignore else _rules_above(root))]
    while pending:
        path, way, rules = pending.pop()
        try:
            if rules is None:
                is_wanted = not wanted or any(glob.match_file(way) for glob in wanted)
                if is_wanted and not (output and os.path.samestat(output, os.stat(path))):
                    yield path
                continue
            rules = [] if options.no_ignore else _with_own_rules(path, rules)
            for entry in sorted(os.scandir(path), key=lambda entry: entry.name, reverse=True):
                is_folder = entry.is_dir(follow_symlinks=False)
                name = entry.name + "/" * is_folder
                hidden = entry.name in _REPOSITORIES or (name.startswith(".") and not options.hidden)
                if hidden or _is_ignored(name, rules) or any(glob.match_file(way + name) for glob in unwanted):
                    continue
                if is_folder or entry.is_file(follow_symlinks=False):
                    pending.append((entry.path, way + name, _entering(name, rules) if is_folder else None))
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


def _rules_above(root: str) -> list[_Rules]:
    """From the top of the repository down. Rules that would leave out the folder itself yield to its being named."""
    folder = Path(root).resolve()
    chain = [folder, *folder.parents]
    top = next((index for index, each in enumerate(chain) if os.path.lexists(each / ".git")), 0)
    rules: list[_Rules] = []
    for inner in reversed(chain[:top]):
        rules, name = _with_own_rules(inner.parent, rules), inner.name + "/"
        rules = [] if _is_ignored(name, rules) else _entering(name, rules)
    return rules


def _with_own_rules(folder: str | Path, rules: list[_Rules]) -> list[_Rules]:
    """A repository inside another has only its own."""
    if os.path.lexists(os.path.join(folder, ".git")):
        rules = _read_rules(Path(folder, ".git", "info", "exclude"))
    return rules + _read_rules(Path(folder, ".gitignore"))


def _read_rules(path: Path) -> list[_Rules]:
    if not (os.path.isfile(path) and os.access(path, os.R_OK)):
        return []
    return [_Rules(_parsed(map(os.fsdecode, path.read_bytes().removeprefix(codecs.BOM_UTF8).splitlines())))]


def _entering(name: str, rules: list[_Rules]) -> list[_Rules]:
    return [_Rules(lines, way + name) for lines, way in rules]


def _is_ignored(name: str, rules: list[_Rules]) -> bool:
    """The last line to match decides. A folder's name ends in a slash."""
    matching = (line for lines, way in reversed(rules) for line in reversed(lines) if line.matches(way + name))
    return next((bool(line.pattern.include) for line in matching), False)


def _parsed(lines: Iterable[str]) -> list[_Line]:
    """As in git, a malformed line matches nothing."""
    parsed = []
    for line in lines:
        for_folders = line.rstrip(" ").endswith("/")
        with suppress(ValueError, re.error):
            parsed.append(_Line(GitIgnoreSpecPattern(line.rstrip(" ")[:-1] if for_folders else line), for_folders))
    return parsed


def _globs(globs: Iterable[str]) -> list[GitIgnoreSpecPattern]:
    try:
        return [GitIgnoreSpecPattern(re.sub(r"^\./", "/", each)) for glob in globs for each in _without_braces(glob)]
    except (ValueError, re.error) as error:
        raise click.BadParameter(str(error), param_hint="--glob") from None


def _without_braces(glob: str) -> list[str]:
    """`*.{c,h}` is two globs."""
    if not (braces := _BRACES.search(glob)):
        return [glob]
    before, after = glob[: braces.start()], glob[braces.end() :]
    return [each for option in braces[1].split(",") for each in _without_braces(before + option + after)]


def _output_file() -> os.stat_result | None:
    """Standard output may be a file in the folder, which must not be read as it grows."""
    try:
        return os.fstat(sys.stdout.fileno())
    except (OSError, ValueError):
        return None
