"""Giving a file new content, so that it is either all new or as it was, and the same file in every other way."""

import errno
import os
import shutil
import signal
import stat
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress

from nestex.cli._problem import Problem, TroubleError


def editable(path: str) -> os.stat_result:
    """The file's status, to be taken before it is read."""
    status = os.stat(path)
    if not stat.S_ISREG(status.st_mode):
        raise TroubleError(Problem(path, "only a plain file can be changed in place"))
    return status


def save(path: str, before: os.stat_result, content: Iterable[bytes]) -> None:
    """The content goes to a new file beside the target of any symbolic link, which then takes its place."""
    real = os.path.realpath(path)
    if not os.access(real, os.W_OK):
        raise OSError(errno.EACCES, os.strerror(errno.EACCES))
    with _scratch_beside(real) as fresh:
        with open(fresh, "wb") as file:
            file.writelines(content)
            file.flush()
            os.fsync(file.fileno())
        now = os.stat(real)
        if not os.path.samestat(now, before) or (now.st_size, now.st_mtime_ns) != (before.st_size, before.st_mtime_ns):
            raise TroubleError(Problem(path, "the file changed while it was being edited, so it is left alone"))
        if now.st_nlink == 1 and _give_owner(fresh, now):
            shutil.copystat(real, fresh)
            os.utime(fresh)
            os.replace(fresh, real)
        else:
            _overwrite(path, real, fresh, now)


def _give_owner(path: str, wanted: os.stat_result) -> bool:
    status = os.stat(path)
    if (status.st_uid, status.st_gid) != (wanted.st_uid, wanted.st_gid):
        try:
            os.chown(path, wanted.st_uid, wanted.st_gid)
        except OSError:
            return False
    return True


def _overwrite(path: str, real: str, fresh: str, status: os.stat_result) -> None:
    """A new file would lose the hard links or the owner. So write into the old one, with a copy to go back to."""
    with _scratch_beside(real) as backup:
        shutil.copyfile(real, backup)
        with open(backup, "r+b") as file:
            os.fsync(file.fileno())
        with _uninterrupted():
            try:
                _copy_into(real, fresh)
            except OSError:
                try:
                    _copy_into(real, backup)
                except OSError as error:
                    os.replace(backup, kept := backup + ".orig")
                    message = f"writing failed, and so did undoing it ({error.strerror}); the old content is in {kept}"
                    raise TroubleError(Problem(path, message)) from None
                with suppress(OSError):
                    os.utime(real, ns=(status.st_atime_ns, status.st_mtime_ns))
                raise


def _copy_into(target: str, source: str) -> None:
    """Cutting the file only afterwards keeps its room on the disk, for going back."""
    with open(source, "rb") as reading, open(target, "r+b") as writing:
        shutil.copyfileobj(reading, writing)
        writing.flush()
        writing.truncate()
        os.fsync(writing.fileno())


@contextmanager
def _scratch_beside(path: str) -> Iterator[str]:
    descriptor, name = tempfile.mkstemp(prefix=".nestex-", dir=os.path.dirname(path))
    try:
        os.close(descriptor)
        yield name
    finally:
        with suppress(FileNotFoundError):
            os.unlink(name)


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """A signal to stop takes effect afterwards."""
    names = ("SIGINT", "SIGTERM", "SIGHUP") if threading.current_thread() is threading.main_thread() else ()
    arrived: list[int] = []
    numbers = [getattr(signal, name) for name in names if hasattr(signal, name)]
    handlers = {number: signal.signal(number, lambda number, _: arrived.append(number)) for number in numbers}
    try:
        yield
    finally:
        for number, handler in handlers.items():
            signal.signal(number, handler)
        for number in arrived:
            signal.raise_signal(number)
