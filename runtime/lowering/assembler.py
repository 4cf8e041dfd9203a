"""Collects instructions, labels and registers into a program."""

from collections.abc import Hashable, Iterator
from contextlib import contextmanager

from nestex.grammar.characters.charset import ANY_OR_EDGE, CharSet
from nestex.grammar.errors import Span
from nestex.runtime import program as i
from nestex.runtime.program import Source, Value
from nestex.translator.graph import Expr
from nestex.translator.plan import Plan, Purpose

POSITION, POPPED, TOP = Value(Source.POSITION), Value(Source.POPPED), Value(Source.TOP)
HEIGHT, LOG_SIZE, PROBE = Value(Source.HEIGHT), Value(Source.LOG_SIZE), Value(Source.PROBE)


def constant(number: int) -> Value:
    return Value(Source.CONSTANT, number)


def held(register: int, offset: int = 0) -> Value:
    return Value(Source.REGISTER, offset, register)


_Line = tuple[i.Instruction, Span | None, Expr | None]  # with what its failure expected
_MOVING = {i.String, i.Run, i.Find, i.Words, i.Same, i.Seek, i.Call}


class Assembler:
    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.span: Span | None = None
        self.silent = plan.goal.purpose is not Purpose.EXPLAIN  # failures here are not reported
        self.known = ANY_OR_EDGE  # what the next character can be at this point of the code
        self._lines: list[_Line | int] = []
        self._asides: list[_Line | int] = []
        self._labels = 0
        self._registers: dict[tuple[Hashable, ...], range] = {}
        self._register_count = 2 * plan.graph.groups + 3

    def label(self) -> int:
        self._labels += 1
        return self._labels - 1

    def place(self, label: int, known: CharSet = ANY_OR_EDGE) -> None:
        self._lines.append(label)
        self.known = known

    def here(self) -> int:
        self.place(label := self.label())
        return label

    def register(self, *key: Hashable, count: int = 1) -> int:
        """The register, or the first of `count`, that serves the purpose `key`."""
        if key not in self._registers:
            self._registers[key] = range(self._register_count, self._register_count + count)
            self._register_count += count
        return self._registers[key].start

    def registers_for(self, *purposes: str) -> list[int]:
        return [register for key, registers in self._registers.items() if key[0] in purposes for register in registers]

    def emit(self, *instructions: i.Instruction, expects: Expr | None = None) -> None:
        for instruction in instructions:
            self._lines.append((instruction, self.span, None if self.silent else expects))
            if type(instruction) in _MOVING:
                self.known = ANY_OR_EDGE

    @contextmanager
    def aside(self) -> Iterator[int]:
        """Emit a block away from the main line, and give its label. It must end in a jump or a failure."""
        main, known = self._lines, self.known
        self._lines = []
        yield self.here()
        self._asides += self._lines
        self._lines, self.known = main, known

    def failure(self, expects: Expr | None = None) -> int:
        """The label of a block that fails."""
        with self.aside() as label:
            self.emit(i.Fail(), expects=expects)
        return label

    def switch(self, cases: list[tuple[CharSet, int]], default: int, offset: int = 0) -> None:
        if not offset and self.known is not ANY_OR_EDGE:
            cases = [(chars, target) for chars, target in cases if chars & self.known]
            if len(cases) == 1 and self.known <= cases[0][0]:
                cases, default = [], cases[0][1]
        cases = [(chars, target) for chars, target in cases if chars and target != default]
        self.emit(i.Switch(tuple(cases), default, offset) if cases else i.Jump(default))

    def finish(self, retry: int, weight: int) -> i.Program:
        lines, labels = self._laid_out()
        expectations: dict[object, tuple[int, Expr]] = {}
        expects = {}
        code, spans, expected = zip(*lines, strict=True)
        for index, expr in enumerate(expected):
            if expr is not None:
                expects[index] = expectations.setdefault(i.expectation_key(expr), (len(expectations), expr))[0]
        return i.Program(
            code=code,
            labels=labels,
            retry=retry,
            registers=self._register_count,
            groups=self.plan.graph.groups,
            purpose=self.plan.goal.purpose,
            tracks_reach=self.plan.needs.reach,
            place=self.plan.graph.place,
            spans=spans,
            expects=expects,
            expectations=tuple(expr for _, expr in expectations.values()),
            weight=weight,
        )

    def _laid_out(self) -> tuple[list[_Line], tuple[int, ...]]:
        """The lines in order without jumps to the next one, and each label's index past any chain of jumps."""
        lines: list[_Line] = []
        labels = [0] * self._labels
        following: set[int] = set()  # the labels of the line after this one
        for entry in reversed(self._lines + self._asides):
            if isinstance(entry, int):
                following.add(entry)
                labels[entry] = len(lines)
            elif not following or _plain_jump(entry[0]) not in following:
                lines.append(entry)
                following = set()
        lines.reverse()
        labels = [len(lines) - remaining if remaining else 0 for remaining in labels]
        for label in reversed(range(self._labels)):
            while (target := _plain_jump(lines[labels[label]][0])) is not None:
                labels[label] = labels[target]
        return lines, tuple(labels)


def _plain_jump(instruction: i.Instruction) -> int | None:
    return instruction.target if isinstance(instruction, i.Jump) and not instruction.counted else None
