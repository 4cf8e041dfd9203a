"""The verdict on a file or on a block of its lines. Workers run this, so it prints nothing."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import nestex
from nestex.cli._options import Limits
from nestex.cli._problem import FILE_ERRORS, Problem
from nestex.cli._reading import Block, Reader, Text, label

_CRLF_HINT = "CRLF line ends are read as LF; --exact keeps them"
_BLANK_HINT = "--skip-blank passes over blank lines"


class Ending(NamedTuple):
    """There is no more to read, because of a problem or because the file has ended."""

    problem: Problem | None = None


class Task(NamedTuple):
    """Without content, the file is still to be read."""

    path: str
    content: Text | Block | Ending | None = None
    ends_file: bool = True
    size: int = 0


class Outcome(NamedTuple):
    path: str
    problems: list[Problem]
    records: int
    ends_file: bool
    size: int


@dataclass(frozen=True)
class Judge:
    pattern: nestex.Pattern[str]
    reader: Reader
    limits: Limits
    skip_blank: bool = False

    def __call__(self, task: Task) -> Outcome:
        records = 0
        match task.content:
            case Ending(problem):
                problems = [problem] if problem else []
            case Block():
                problems, records = self._lines(label(task.path), task.content)
            case content:
                problems = self._whole(task.path, content)
        return Outcome(task.path, problems, records, task.ends_file, task.size)

    def _whole(self, path: str, content: Text | None) -> list[Problem]:
        try:
            content = content or self.reader.read(path)
            if self.matching_length(content.text) is None:
                self.pattern.validate(content.text, **self.limits)
        except FILE_ERRORS as error:
            return [explained(path, error, content)]
        return []

    def matching_length(self, text: str) -> int | None:
        """Editors and `echo` end a text with a line feed, which a grammar may match but need not."""
        if self.pattern.fullmatch(text, **self.limits):
            return len(text)
        optional = text.endswith("\n") and not self.reader.exact
        return len(text) - 1 if optional and self.pattern.fullmatch(text, 0, len(text) - 1, **self.limits) else None

    def _lines(self, file: str, block: Block) -> tuple[list[Problem], int]:
        fullmatch, timeout, max_steps = self.pattern.fullmatch, self.limits["timeout"], self.limits["max_steps"]
        problems, records = [], 0
        for number, line in enumerate(block.text.split("\n"), block.first_line):
            if self.skip_blank and _is_blank(line):
                continue
            records += 1
            try:
                if not fullmatch(line, timeout=timeout, max_steps=max_steps):
                    self.pattern.validate(line, **self.limits)
            except FILE_ERRORS as error:
                problem = Problem.of(file, error, number)
                problems.append(replace(problem, hint=_BLANK_HINT) if _is_blank(line) else problem)
        return problems, records


def _is_blank(line: str) -> bool:
    return not line.strip(" \t\r")


def explained(path: str, error: Exception, content: Text | None) -> Problem:
    """With a hint, if the grammar asks for a carriage return that reading took out."""
    problem = Problem.of(label(path), error)
    wants_crlf = any("\\r" in wanted for wanted in problem.expected) and repr("\n") not in problem.expected
    return replace(problem, hint=_CRLF_HINT) if content and content.had_crlf and wants_crlf else problem
