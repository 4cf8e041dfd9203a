"""From FILE arguments to the files to read."""

import os
from collections.abc import Iterator, Sequence

from nestex._files.encodings import DecodeError
from nestex.cli._options import Options
from nestex.cli._output import write
from nestex.cli._problem import INLINE, Problem
from nestex.cli._reading import STDIN, label
from nestex.grammar.excerpt import printable

_MOST_NAMED = 3


def expanded(argument: str) -> list[str]:
    """Windows' shells leave `*`, `~` and `%NAME%` to the program."""
    if os.name != "nt" or os.path.lexists(argument):
        return [argument]
    from glob import glob

    argument = os.path.expandvars(os.path.expanduser(argument))
    return sorted(glob(argument, recursive=True)) or [argument]


def is_folder(path: str) -> bool:
    return path != STDIN and os.path.isdir(path)


def for_any_process(path: str) -> str | None:
    """The path by which a worker can read a plain file. A pipe is this process's own, as is a name like /dev/fd/3."""
    real = os.path.realpath(path)
    is_plain = path != STDIN and os.path.isfile(path) and os.path.isfile(real) and os.path.samefile(path, real)
    return real if is_plain and not real.startswith("/dev/fd/") else None


class Files:
    """The paths, with each folder's files in its place, and a `Problem` for a folder that cannot be read."""

    def __init__(self, paths: Sequence[str], options: Options, *, binary: bool = False, needed: bool = False) -> None:
        """With `binary`, no file is passed over. With `needed`, a folder that gives no file is a problem."""
        self.paths, self._options, self._binary, self._needed = paths, options, binary, needed
        self._binaries = 0
        self._undecodable: list[str] = []

    def __iter__(self) -> Iterator[str | Problem]:
        for path in self.paths:
            if is_folder(path):
                yield from self._inside(path)
            else:
                yield path

    def _inside(self, folder: str) -> Iterator[str | Problem]:
        from nestex.cli._folders import is_binary, walk

        empty = True
        for found in walk(folder, self._options):
            if isinstance(found, str) and not self._binary and is_binary(found, self._options.encoding):
                self._binaries += 1
            else:
                empty = False
                yield found
        if empty:
            hint = "--glob chooses files; hidden and ignored ones need --hidden and --no-ignore"
            if self._needed:
                yield Problem(folder, "this folder has no file to read", hint=hint)
            else:
                write(printable(f"nestex: {folder} has no file to read; {hint}"), err=True)

    def problem(self, path: str, error: Exception, grammar: str = INLINE) -> Problem | None:
        """For `grep` and `sub`. If the user did not name the file, stray bytes only go in the summary."""
        problem = Problem.of(label(path), error, grammar=grammar)
        if not isinstance(error, DecodeError) or self._options.text:
            return problem
        if path not in self.paths:
            self._undecodable.append(path)
            return None
        return problem._replace(hint=f"{problem.hint}; or use --text (-a) to take the bytes as they are")

    def sum_up(self) -> None:
        parts = [f"{self._binaries:,} binary file{'s' * (self._binaries > 1)}"] if self._binaries else []
        if count := len(self._undecodable):
            names = ", ".join(self._undecodable[:_MOST_NAMED]) + ", ..." * (count > _MOST_NAMED)
            parts += [f"{count:,} file{'s' * (count > 1)} with stray bytes ({names}), which --text or --encoding reads"]
        if parts:
            write(printable(f"nestex: passed over {' and '.join(parts)}"), err=True)
