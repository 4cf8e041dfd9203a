"""Validate a folder of JSON Lines files on a Dask cluster, a file to a task.

Patterns and errors pickle, so one goes out to the workers and the others come back. It needs `dask[distributed]`,
and every worker needs nestex and must see the folder at the same path.

Usage: python examples/validate_with_dask.py FOLDER [--scheduler ADDRESS]
"""

import argparse
import sys
from pathlib import Path

from distributed import Client, LocalCluster

import nestex

Fault = tuple[Path, int, nestex.Error]


def faults_in(path: Path, pattern: nestex.Pattern[str]) -> list[Fault]:
    """The file is read as `nestex check --lines` reads it, so bytes that cannot be decoded end it."""
    faults: list[Fault] = []
    try:
        for number, line in enumerate(nestex.read_lines(path), 1):
            try:
                pattern.validate(line, timeout=10)
            except (nestex.ParseError, nestex.LimitError) as error:
                faults.append((path, number, error))
    except nestex.DecodeError as error:
        faults.append((path, error.line, error))
    return faults


def validate_files(client: Client, paths: list[Path]) -> list[Fault]:
    # Not pure: a file may have changed since the cluster last saw its name.
    tasks = client.map(faults_in, paths, pattern=nestex.formats.load("json"), pure=False)
    return [fault for faults in client.gather(tasks) for fault in faults]


def local_cluster(workers: int | None = None) -> LocalCluster:
    """Worker processes that listen on the loopback address only, with no dashboard."""
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address=None,
        scheduler_kwargs={"dashboard": False},
    )


def describe(fault: Fault) -> str:
    path, line, error = fault
    if isinstance(error, nestex.ParseError | nestex.DecodeError):
        return f"{path.name}:{line}:{error.column}: {error.message}"
    return f"{path.name}:{line}: no verdict: {error.message}"


def main() -> int:
    parser = argparse.ArgumentParser(description="Validate a folder of JSON Lines files on a Dask cluster.")
    parser.add_argument("folder", type=Path)
    parser.add_argument("--scheduler", metavar="ADDRESS", help="a running cluster; without it, one is started here")
    arguments = parser.parse_args()
    paths = sorted(arguments.folder.resolve().glob("*.jsonl"))
    if not paths:
        parser.error(f"there are no .jsonl files in {arguments.folder}")
    if arguments.scheduler:
        with Client(arguments.scheduler) as client:
            faults = validate_files(client, paths)
    else:
        with local_cluster() as cluster, Client(cluster) as client:
            faults = validate_files(client, paths)
    for fault in faults:
        print(describe(fault))
    print(f"files: {len(paths)}, faults: {len(faults)}")
    return 1 if faults else 0


if __name__ == "__main__":
    sys.exit(main())
