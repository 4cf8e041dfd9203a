"""The `nestex` command."""

import atexit
import gc
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from importlib import import_module
from typing import Any

import click

import nestex
from nestex.cli._output import Status, prepare_streams, show
from nestex.cli._problem import Problem, TroubleError

__all__ = ["main"]

_MODULES = {
    **{name: f"_{name}" for name in ("check", "tree", "grep", "sub", "test", "diagram")},
    **dict.fromkeys(("lint", "formats", "compare", "export", "translate"), "_grammar_commands"),
}


class _Subcommands(Mapping[str, click.Command]):
    """Each is imported when it is asked for, so that one does not wait for the others."""

    def __getitem__(self, name: str) -> click.Command:
        command: click.Command = getattr(import_module(f"nestex.cli.{_MODULES[name]}"), name)
        return command

    def __iter__(self) -> Iterator[str]:
        return iter(_MODULES)

    def __len__(self) -> int:
        return len(_MODULES)


class _Commands(click.Group):
    def main(self, args: Sequence[str] | None = None, *more: Any, **options: Any) -> Any:
        if args is None and options.get("standalone_mode", True):
            # The process is the command's own, so collecting among its modules, now or at exit, is wasted time.
            gc.freeze()
            atexit.register(gc.freeze)
        # On Windows click would expand every argument as a glob, patterns too. `_files.py` expands only files.
        return super().main(args, *more, **{"windows_expand_args": False, **options})

    def invoke(self, ctx: click.Context) -> Any:
        """Left to itself, click or Python ends most failures with status 1, which here is a verdict."""
        prepare_streams()
        try:
            status = super().invoke(ctx)
        except (click.ClickException, click.exceptions.Exit):
            raise
        except KeyboardInterrupt:
            status = Status.INTERRUPTED
        except BrokenPipeError:
            _discard_output()
            status = Status.PIPE_CLOSED
        except (nestex.Error, TroubleError, MemoryError, OSError) as error:
            show(Problem.of("nestex", error))
            if isinstance(error, OSError):
                _discard_output()
            status = Status.TROUBLE
        except Exception:
            sys.excepthook(*sys.exc_info())
            status = Status.TROUBLE
        ctx.exit(int(status))


def _discard_output() -> None:
    """Or Python would try once more to write it as it exits, and complain."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


@click.group(
    "nestex",
    cls=_Commands,
    commands=_Subcommands(),
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(nestex.__version__, prog_name="nestex", message="%(prog)s %(version)s")
def main() -> None:
    """Validate, parse, search and replace text with recursive regular expressions.

    The exit status is 0 for yes, 1 for no (a file is invalid, nothing was found, lint has findings), and 2 when there
    is no answer: an error of use, of the grammar or of reading, or a limit.
    """
