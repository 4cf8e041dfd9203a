"""The verdict on a file or on a block of its lines. Workers run this, so it prints nothing."""

from typing import NamedTuple

import nestex
from nestex._files.reading import Block, Text
from nestex.cli._grammar import Grammar
from nestex.cli._patterns import either, starts
from nestex.cli._problem import FILE_ERRORS, Problem, json_fields
from nestex.cli._reading import label
from nestex.runtime.bulk import Lines
from nestex.translator.plan import Goal

_CRLF_HINT = "CRLF line ends are read as LF; --exact keeps them"
_BLANK_HINT = "--skip-blank passes over blank lines"


class Unread(NamedTuple):
    """A file that any process can open by this path."""

    path: str


class Ending(NamedTuple):
    """There is no more to read, because of a problem or because the file has ended."""

    problem: Problem | None = None


class Task(NamedTuple):
    path: str
    content: Unread | Text | Block | Ending
    ends_file: bool = True
    size: int = 0


class Outcome(NamedTuple):
    path: str
    problems: list[Problem]
    records: int
    ends_file: bool
    size: int


class Judge:
    def __init__(self, grammar: Grammar, as_json: bool, skip_blank: bool = False, max_errors: int = 1) -> None:
        self.pattern, self.reader = either(*starts(grammar)), grammar.reader(judging=True)
        self.limits, self._grammar = grammar.options.limits, grammar.name
        self._as_json, self._skip_blank, self._max_errors = as_json, skip_blank, max_errors

    def __call__(self, task: Task) -> Outcome:
        records = 0
        match task.content:
            case Ending(problem):
                problems = [problem] if problem else []
            case Block():
                problems, records = self._lines(task.path, task.content)
            case content:
                problems = self._whole(task.path, content)
        return Outcome(task.path, problems, records, task.ends_file, task.size)

    def _whole(self, path: str, content: Unread | Text) -> list[Problem]:
        try:
            read = self.reader.read(content.path) if isinstance(content, Unread) else content
            errors = self._errors(read.text) if self.matching_length(read.text) is None else []
        except FILE_ERRORS as error:
            return [self.problem(path, error)]
        return [self.problem(path, error, had_crlf=read.had_crlf) for error in errors]

    def matching_length(self, text: str) -> int | None:
        if self.pattern.fullmatch(text, **self.limits):
            return len(text)
        spare = self._has_spare_newline(text)
        return len(text) - 1 if spare and self.pattern.fullmatch(text, 0, len(text) - 1, **self.limits) else None

    def parse(self, text: str) -> nestex.Node[str]:
        return self.pattern.parse(text[: self.matching_length(text)], **self.limits)

    def _has_spare_newline(self, text: str) -> bool:
        """Editors and `echo` end a text with a line feed, which a grammar may match but need not."""
        return text.endswith("\n") and not self.reader.exact

    def _errors(self, text: str) -> list[Exception]:
        try:
            self.pattern.validate(text, **self.limits)
        except nestex.ParseError as first:
            return [first, *self._further_errors(text)] if self._max_errors > 1 else [first]
        return []

    def _further_errors(self, text: str) -> list[Exception]:
        """A limit that is met here must not hide the first error."""
        try:
            errors = self.pattern.errors(text, self._max_errors, **self.limits)
            if self._has_spare_newline(text) and len(errors) > 1 and errors[-1].pos >= len(text) - 1:
                errors = min(errors, self.pattern.errors(text[:-1], self._max_errors, **self.limits), key=len)
        except nestex.MatchError as error:
            return [error]
        return [*errors[1:]]

    def _lines(self, path: str, block: Block) -> tuple[list[Problem], int]:
        doubtful = Lines(self.pattern._runner.matcher(Goal(whole=True)), block.text, **self.limits)
        problems, skipped = [], 0
        for index, line in doubtful:
            is_blank = not line.strip(" \t\r")
            if is_blank and self._skip_blank:
                skipped += 1
                continue
            try:
                errors = self._errors(line)
            except FILE_ERRORS as error:
                errors = [error]
            for each in errors:
                problem = self.problem(path, each, block.first_line + index)
                problems.append(problem._replace(hint=_BLANK_HINT) if is_blank else problem)
        block.count = doubtful.count
        return problems, block.count - skipped

    def problem(self, path: str, error: Exception, line: int | None = None, had_crlf: bool = False) -> Problem:
        problem = Problem.of(label(path), error, line, self._grammar)
        if not isinstance(error, nestex.ParseError):
            return problem
        if had_crlf and any("\\r" in wanted for wanted in error.expected) and repr("\n") not in error.expected:
            problem = problem._replace(hint=_CRLF_HINT)
        return problem._replace(fields=json_fields(error, line)) if self._as_json else problem
