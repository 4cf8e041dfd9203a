"""What git ignores."""

import codecs
import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from nestex.cli._globs import Glob, parse_glob


class Ignored(NamedTuple):
    """The rules that hold in a folder: each file's, the weakest first, with the way from where they start."""

    files: tuple[tuple[list[Glob], str], ...] = ()
    ignore_case: bool = False

    def covers(self, name: str) -> bool:
        """The last line to match decides. A folder's name ends in a slash."""
        name = _as_bytes(name)
        lines = (line for lines, way in reversed(self.files) for line in reversed(lines) if line.matches(way + name))
        return next((not line.negated for line in lines), False)

    def entering(self, name: str) -> "Ignored":
        return self._replace(files=tuple((lines, way + _as_bytes(name)) for lines, way in self.files))

    def with_own(self, folder: Path) -> "Ignored":
        """A repository inside another has only its own rules. Git does not follow a `.gitignore` that is a link."""
        rules = _of_repository(folder) if os.path.lexists(folder / ".git") else self
        return rules if os.path.islink(own := folder / ".gitignore") else rules.with_file(own)

    def with_file(self, path: Path) -> "Ignored":
        lines = []
        for line in _read(path).removeprefix(codecs.BOM_UTF8).decode("latin-1").split("\n"):
            if line and line[0] != "#":
                with suppress(ValueError):  # as in git, a malformed line matches nothing
                    lines.append(parse_glob(line.removesuffix("\r"), ignore_case=self.ignore_case))
        return self._replace(files=(*self.files, (lines, ""))) if lines else self


def ignored_above(root: str) -> Ignored:
    """From the top of the repository down. A folder that is named is entered even if they leave it out."""
    folder = Path(root).resolve()
    chain = [folder, *folder.parents]
    top = next((index for index, each in enumerate(chain) if os.path.lexists(each / ".git")), 0)
    rules = Ignored()
    for inner in reversed(chain[:top]):
        rules = rules.with_own(inner.parent).entering(inner.name + "/")
    return rules


def _of_repository(top: Path) -> Ignored:
    """In a submodule or a worktree `.git` names the real folder, and a worktree's names the one that it shares."""
    store = top / ".git"
    store = top / os.fsdecode(_read(store).removeprefix(b"gitdir: ").rstrip(b"\r\n") or b".git")
    store /= os.fsdecode(_read(store / "commondir").rstrip(b"\r\n"))
    settings = _settings(top)
    default = os.path.join(os.environ.get("XDG_CONFIG_HOME") or os.path.expanduser("~/.config"), "git", "ignore")
    rules = Ignored(ignore_case=settings.get("core.ignorecase", "").lower() in ("true", "yes", "on", "1"))
    personal = top / os.path.expanduser(settings.get("core.excludesfile", default))
    return rules.with_file(personal).with_file(store / "info" / "exclude")


def _settings(top: Path) -> dict[str, str]:
    """Only git knows all the files that its settings come from. Without it, the defaults hold."""
    import subprocess

    command = ["git", "-C", str(top), "config", "-z", "--get-regexp", r"^core\.(excludesfile|ignorecase)$"]
    try:
        listing = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True).stdout
    except OSError:
        return {}
    entries = (entry.partition("\n") for entry in os.fsdecode(listing).split("\0"))
    return {key: value if has_value else "true" for key, has_value, value in entries}


def _read(path: Path) -> bytes:
    return path.read_bytes() if os.path.isfile(path) and os.access(path, os.R_OK) else b""


def _as_bytes(name: str) -> str:
    """A character for each byte, for those are what git's `?` and classes match."""
    return os.fsencode(name).decode("latin-1")
