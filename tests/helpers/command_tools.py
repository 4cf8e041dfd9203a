"""Running the command in this process."""

import json
from pathlib import Path

from click.testing import CliRunner

from nestex.cli import main

BRACKETS = r"\((?:[^()]|(?R))*\)"


def write(files):
    for name, content in files.items():
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_bytes(content.encode() if isinstance(content, str) else content)


def invoke(*arguments, stdin=b"", **files):
    """Each keyword becomes a file first."""
    write(files)
    result = CliRunner().invoke(main, arguments, input=stdin, catch_exceptions=False)
    assert "Traceback" not in result.stderr
    return result


def run(*arguments, **inputs):
    """The status, standard output and standard error."""
    result = invoke(*arguments, **inputs)
    return result.exit_code, result.stdout, result.stderr


def records(output):
    return [json.loads(line) for line in output.splitlines()]
