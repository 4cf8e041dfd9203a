"""Compiled work, kept in the user's cache folder. Whatever is wrong with that folder, the work is just done again.

An entry is named by a digest of all that it depends on, and begins with a digest of that name and its content. It is
read only if nobody but this user can have written it, for it may be machine code.
"""

import os
import re
import stat
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from hashlib import sha256

FOLDER, SWITCH = "NESTEX_CACHE_DIR", "NESTEX_NO_CACHE"
MOST_BYTES, MOST_FILES = 64 << 20, 1000
_DIGEST = sha256().digest_size
_OURS = re.compile(r"[0-9a-f]{64}\.nestex(?:\.[0-9a-f]+)?")  # the folder may be one that holds other files too
# A link is not followed, and a pipe is not waited for.
_CAREFULLY = sum(getattr(os, name, 0) for name in ("O_NOFOLLOW", "O_NONBLOCK", "O_BINARY"))


def kept(key: bytes, make: Callable[[], bytes]) -> bytes:
    """What `make` gave for this key, in this process or another."""
    content = read(key)
    if content is None:
        write(key, content := make())
    return content


def read(key: bytes) -> bytes | None:
    with suppress(OSError):
        if path := _path(key):
            with open(os.open(path, os.O_RDONLY | _CAREFULLY), "rb") as file:
                status = os.fstat(file.fileno())
                data = file.read(MOST_BYTES) if stat.S_ISREG(status.st_mode) and _is_private(status) else b""
            if data[:_DIGEST] == _seal(path, data[_DIGEST:]):
                with suppress(OSError):
                    os.utime(path)  # so that what is in use is dropped last
                return data[_DIGEST:]
    return None


def write(key: bytes, content: bytes) -> None:
    with suppress(OSError):
        if len(content) < MOST_BYTES // 4 and (path := _path(key, create=True)):
            scratch = f"{path}.{os.urandom(8).hex()}"
            try:
                with open(os.open(scratch, os.O_WRONLY | os.O_CREAT | os.O_EXCL | _CAREFULLY, 0o600), "wb") as file:
                    file.write(_seal(path, content) + content)
                os.replace(scratch, path)
            except BaseException:
                os.unlink(scratch)
                raise
            _trim(os.path.dirname(path))


def _path(key: bytes, create: bool = False) -> str | None:
    if os.environ.get(SWITCH, "") not in ("", "0"):
        return None
    if not (folder := os.environ.get(FOLDER)):
        from platformdirs import user_cache_dir

        if not os.path.isabs(folder := user_cache_dir("nestex", appauthor=False)):  # there is no home folder
            return None
    if create:
        os.makedirs(folder, 0o700, exist_ok=True)
    name = sha256(_installation() + key).hexdigest()
    return os.path.join(folder, f"{name}.nestex") if _is_private(os.stat(folder)) else None


@cache
def _installation() -> bytes:
    """A checkout changes without its version doing so, so the files that the work came from count too."""
    facts: list[object] = [sys.modules["nestex"].__version__, sys.version, sys.platform, sys.maxsize]
    pending = [sys.modules[f"nestex.{name}"].__path__[0] for name in ("grammar", "translator", "runtime")]
    for folder in pending:  # the list grows meanwhile
        for entry in sorted(os.scandir(folder), key=lambda entry: entry.name):
            if entry.is_file():
                facts += entry.name, entry.stat().st_size, entry.stat().st_mtime_ns
            elif entry.name != "__pycache__":
                pending.append(entry.path)
    return repr(facts).encode()


def _is_private(status: os.stat_result) -> bool:
    """Windows has no such bits. There the folder is in the user's own profile."""
    if not hasattr(os, "geteuid"):
        return True
    return status.st_uid == os.geteuid() and not status.st_mode & (stat.S_IWGRP | stat.S_IWOTH)


def _seal(path: str, content: bytes) -> bytes:
    return sha256(os.path.basename(path).encode() + content).digest()


def _trim(folder: str) -> None:
    """Drops the entries that were used longest ago, and with them what a killed writer left."""
    entries, size = [], 0
    for entry in os.scandir(folder):
        with suppress(OSError):  # another process may be trimming too
            if _OURS.fullmatch(entry.name):
                entries.append((entry.stat().st_mtime_ns, entry.stat().st_size, entry.path))
    for count, (_, entry_size, path) in enumerate(sorted(entries, reverse=True), 1):
        if (size := size + entry_size) > MOST_BYTES or count > MOST_FILES:
            with suppress(OSError):
                os.unlink(path)
