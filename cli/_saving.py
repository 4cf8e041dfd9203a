"""Giving a file new content, so that it is either all new or as it was, and the same file in every other way."""

import errno
import os
import shutil
import signal
import stat
import tempfile
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress

from nestex.cli._problem import Problem, TroubleError

_STOPS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGXCPU") if hasattr(signal, name)
]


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
        if now.st_nlink == 1 and _give_owner(fresh, now) and _give_attributes(fresh, real):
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


def _give_attributes(path: str, model: str) -> bool:
    """Exactly the model's. A new file inherits its folder's default ACL, and `copystat` hides a failure to copy one."""
    try:
        own, wanted = _attributes(path), _attributes(model)
        for name in own.keys() - wanted.keys():
            os.removexattr(path, name)
        for name, value in wanted.items() - own.items():
            os.setxattr(path, name, value)
    except OSError:
        return False
    return True


def _attributes(path: str) -> dict[str, bytes]:
    try:
        return {name: os.getxattr(path, name) for name in os.listxattr(path)} if hasattr(os, "listxattr") else {}
    except OSError as error:
        if error.errno != errno.ENOTSUP:
            raise
        return {}


def _overwrite(path: str, real: str, fresh: str, status: os.stat_result) -> None:
    """A new file would lose hard links, owner or attributes. So write into the old one, with a copy to go back to."""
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
    """A file that is removed afterwards, and also before a signal stops the process."""
    made: list[str] = []

    def remove() -> None:
        for name in made:
            with suppress(FileNotFoundError):
                os.unlink(name)

    def stop(number: int, _: object) -> None:
        remove()
        signal.signal(number, earlier[number])
        signal.raise_signal(number)

    earlier = {number: signal.getsignal(number) for number in _STOPS}
    with _handling(stop):
        try:
            with _uninterrupted():
                descriptor, name = tempfile.mkstemp(prefix=".nestex-", dir=os.path.dirname(path))
                made.append(name)
                os.close(descriptor)
            yield name
        finally:
            remove()


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """A signal to stop takes effect afterwards."""
    arrived: list[int] = []
    try:
        with _handling(lambda number, _: arrived.append(number)):
            yield
    finally:
        for number in arrived:
            signal.raise_signal(number)


@contextmanager
def _handling(handler: Callable[[int, object], None]) -> Iterator[None]:
    """For the signals to stop, but not those that are ignored, as under `nohup`."""
    numbers = _STOPS if threading.current_thread() is threading.main_thread() else []
    earlier = {n: signal.signal(n, handler) for n in numbers if signal.getsignal(n) not in (signal.SIG_IGN, None)}
    try:
        yield
    finally:
        for number, each in earlier.items():
            signal.signal(number, each)
