"""Work in several processes, with the outcomes in order and only a few tasks held at once."""

import multiprocessing
import os
import signal
import threading
from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from typing import Any, TypeVar

from nestex.cli._problem import Problem, TroubleError

Task = TypeVar("Task")
Outcome = TypeVar("Outcome")

_AHEAD = 4  # tasks for each worker
_MOST_WORKERS = 61  # on Windows
_work: Callable[[Any], Any]  # in a worker, which keeps it so that the pattern is compiled once


def in_parallel(work: Callable[[Task], Outcome], tasks: Iterable[Task], jobs: int) -> Generator[Outcome, None, None]:
    others = multiprocessing.active_children()
    workers = min(jobs, _MOST_WORKERS)
    pool = ProcessPoolExecutor(workers, initializer=_start_worker, initargs=(work,))
    pending: deque[Future[Outcome]] = deque()
    try:
        for task in tasks:
            pending.append(pool.submit(_run, task))
            while pending and (pending[0].done() or len(pending) > _AHEAD * workers):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    except BrokenExecutor:
        raise TroubleError(Problem("nestex", "a worker process died", hint="try fewer --jobs")) from None
    except BaseException:
        # Shutting down would wait for the matches that are running.
        for worker in set(multiprocessing.active_children()).difference(others):
            worker.terminate()
        raise
    finally:
        pool.shutdown()


def _start_worker(work: Callable[[Any], Any]) -> None:
    global _work
    _work = work
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C reaches every process, and the parent deals with it
    threading.Thread(target=_exit_with_parent, daemon=True).start()


def _exit_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run(task: object) -> Any:
    return _work(task)
