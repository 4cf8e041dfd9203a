"""The engines that have no recursion, each asked a whole batch in one process.

A driver reads lines of a pattern and its subjects, as UTF-8 in hex with tabs between. For each subject it prints a line
of JSON: every match as the list of its groups' spans in code points, or a string that names an error.
"""

import json
import subprocess
import sys
from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from prerequisites import require

HERE = Path(__file__).parent
TARGETS = ["re", "javascript", "java", "dotnet", "re2"]


@cache
def _scratch():
    return TemporaryDirectory()


def output(*command, given=""):
    done = subprocess.run(command, input=given, capture_output=True, encoding="utf-8", timeout=200, check=False)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout


@cache
def _command(target):
    folder = _scratch().name
    if target == "javascript":
        require(programs=["node"])
        return "node", HERE / "driver.js"
    if target == "java":
        require(programs=["java", "javac"])
        output("javac", "-d", folder, HERE / "Driver.java")
        return "java", "-cp", folder, "Driver"
    if target == "dotnet":
        require(programs=["mono", "mcs"])
        output("mcs", f"-out:{folder}/driver.exe", HERE / "driver.cs")
        return "mono", f"{folder}/driver.exe"
    require(target)
    return sys.executable, HERE / "driver.py", target


def ask(target, cases):
    """For each pair of a pattern and its subjects, the answer for each subject."""
    lines = ("\t".join(text.encode().hex() for text in (pattern, *subjects)) + "\n" for pattern, subjects in cases)
    answers = map(json.loads, output(*_command(target), given="".join(lines)).splitlines())
    return [[next(answers) for _ in subjects] for _, subjects in cases]
