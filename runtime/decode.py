"""Instructions as the Python back end wants them: small tuples, with labels resolved and common cases told apart."""

import re
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from nestex.grammar.characters.charset import ANY, ANY_OR_EDGE, CharSet
from nestex.grammar.characters.folding import fold_table
from nestex.runtime import program as i

T = TypeVar("T")
Decoded = tuple[int, Any, Any]

# In order of how often they run.
SWITCH, CHAR, ADVANCE, RUN, LOOP, JUMP, CHOICE, CALL, RETURN, TEXT = range(10)
PUSH_POSITION, CLOSE, SAVE, RESTORE, DROP, SWITCH_AT, FAIL, ATTEMPT, SAME = range(10, 19)
BRANCH, PUSH, CUT, SEEK, SET, LOG = range(19, 25)  # these read a value
STRING, RUN_BACK, FINAL, HALT, OBSERVE, FIND, WORDS, FORK, NOTHING = range(25, 34)

_CACHED = 4096  # characters remembered by one table
_LATIN_1 = CharSet.between(0, 0xFF)


class Table(dict[str | int | None, T], Generic[T]):
    """Maps a subject's element, or None for its edge, to an answer that is worked out on first use."""

    def __init__(self, answer: Callable[[int], T]) -> None:
        self.answer = answer

    def __missing__(self, element: str | int | None) -> T:
        answer = self.answer(-1 if element is None else ord(element) if isinstance(element, str) else element)
        if len(self) < _CACHED:
            self[element] = answer
        return answer


class Decoder:
    def __init__(self, program: i.Program, binary: bool) -> None:
        self.labels, self.binary = program.labels, binary
        self._members: dict[CharSet, Table[bool]] = {}

    def members(self, chars: CharSet) -> Table[bool]:
        if chars not in self._members:
            self._members[chars] = Table(chars.__contains__)
        return self._members[chars]

    def _compiled(self, sets: tuple[CharSet, ...], suffix: str = "") -> re.Pattern[Any]:
        if not self.binary:
            return re.compile("".join(map(str, sets)) + suffix)
        return re.compile(
            ("".join(str(chars & _LATIN_1 or "[^\\x00-\\xff]") for chars in sets) + suffix).encode("latin-1")
        )

    def decode(self, instruction: i.Instruction) -> Decoded:
        labels = self.labels
        match instruction:
            case i.String(sets, backward):
                return self._string(sets, backward)
            case i.Run(chars, low, high, backward):
                scan = None if chars >= ANY else _lazily(lambda: self._compiled((chars,), "*").match)
                return RUN_BACK if backward else RUN, self.members(chars), (scan, low, high)
            case i.Find(sets):
                return FIND, _lazily(lambda: self._compiled(sets).search), len(sets)
            case i.Words():
                return WORDS, word_finder(instruction), None
            case i.Switch(cases, default, offset):
                table = Table(lambda point: labels[next((to for chars, to in cases if point in chars), default)])
                return SWITCH_AT if offset else SWITCH, table, offset
            case i.Same(register, folding, backward):
                return SAME, register, (folding and fold_table(folding), backward)
            case i.Branch(value, test, other, target):
                outcomes = {"==": (0,), "!=": (-1, 1), "<": (-1,), ">=": (0, 1)}[test]
                return BRANCH, tuple(value), (*other, outcomes, labels[target])
            case i.Jump(target, counted, light):
                return LOOP if counted else JUMP, labels[target], light
            case i.Choice(target) | i.Call(target) | i.Fork(target):
                return _CODES[type(instruction)], labels[target], None
            case i.Push(i.Value(i.Source.POSITION, 0)):
                return PUSH_POSITION, None, None
            case i.Push(value) | i.Cut(value) | i.Seek(value):
                return _CODES[type(instruction)], tuple(value), None
            case i.Set(register, value, undoable):
                return SET, tuple(value), (register, undoable)
            case i.Save(registers):
                return SAVE, registers, 1 + len(registers) // 4  # as many cells would take as much memory
            case i.Log(tag, register):
                return LOG, tuple(tag), register
        first, second = (*iter(instruction), None, None)[:2]
        return _CODES[type(instruction)], first, second

    def _string(self, sets: tuple[CharSet, ...], backward: bool) -> Decoded:
        if len(sets) == 1 and not backward:
            return (ADVANCE, None, None) if sets[0] == ANY_OR_EDGE else (CHAR, self.members(sets[0]), None)
        skipped = int(sets[0] == ANY_OR_EDGE)
        points = [point for chars in sets[skipped:] if (point := chars.single) is not None]
        if len(points) + skipped == len(sets) and not backward and not (self.binary and max(points) > 0xFF):
            return TEXT, bytes(points) if self.binary else "".join(map(chr, points)), (skipped, len(sets))
        return STRING, tuple(map(self.members, sets)), backward


_CODES: dict[type, int] = {
    i.Choice: CHOICE,
    i.Call: CALL,
    i.Fork: FORK,
    i.Push: PUSH,
    i.Cut: CUT,
    i.Seek: SEEK,
    i.Fail: FAIL,
    i.Return: RETURN,
    i.Drop: DROP,
    i.Close: CLOSE,
    i.Restore: RESTORE,
    i.Attempt: ATTEMPT,
    i.Final: FINAL,
    i.Halt: HALT,
    i.Observe: OBSERVE,
    i.Apart: NOTHING,
    i.Rejoin: NOTHING,
}


def word_finder(line: i.Words) -> Callable[[Any, int, int], int]:
    """A function that gives the position past the word at a position, or -1."""
    words, fold, lengths = frozenset(line.words), dict(line.fold), sorted(set(map(len, line.words)))

    def after_word(text: Any, pos: int, end: int) -> int:
        piece = text[pos : min(end, pos + lengths[-1])]
        piece = piece if isinstance(piece, str) else str(piece, "latin-1")
        piece = piece.translate(fold) if fold else piece
        for length in lengths:
            if piece[:length] in words:
                return pos + length
        return -1

    return after_word


def _lazily(make: Callable[[], Callable[..., Any]]) -> list[Callable[..., Any]]:
    """A box holding a function that is made on first call: `re` takes milliseconds to compile a Unicode set."""

    def first_call(*arguments: object) -> Any:
        box[0] = make()
        return box[0](*arguments)

    box: list[Callable[..., Any]] = [first_call]
    return box
