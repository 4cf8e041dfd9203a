"""The `nestex` command."""

import os
import sys
from typing import Any

import click

import nestex
from nestex.cli._check import check
from nestex.cli._grammar_commands import compare, export, formats, lint, translate
from nestex.cli._grep import grep
from nestex.cli._output import Status, prepare_streams, show
from nestex.cli._problem import Problem, TroubleError
from nestex.cli._tree import tree

__all__ = ["main"]


class _Commands(click.Group):
    """Left to itself, click or Python ends most failures with status 1, which here is a verdict."""

    def invoke(self, ctx: click.Context) -> Any:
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
    commands=[check, tree, grep, lint, formats, compare, export, translate],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
@click.version_option(nestex.__version__, prog_name="nestex", message="%(prog)s %(version)s")
def main() -> None:
    """Validate, parse and search text with recursive regular expressions.

    The exit status is 0 for yes, 1 for no (a file is invalid, nothing was found, lint has findings), and 2 when there
    is no answer: an error of use, of the grammar or of reading, or a limit.
    """
