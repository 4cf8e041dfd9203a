"""Writes LLVM IR as text. It holds only numbers and names made here, never a user's text."""

from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count

from nestex.runtime.native.state import OFFSETS

Operand = str | int

DECLARATIONS = """
declare zeroext i1 @nestex_refuel(ptr, i64) cold
declare zeroext i1 @nestex_grow(ptr, ptr, i64) cold
declare zeroext i1 @nestex_note(ptr, i64, i64) cold
declare i64 @nestex_same_folded(ptr, i64, i64, i64, i64, ptr, i64)
declare i32 @memcmp(ptr, ptr, i64)
!0 = !{!"branch_weights", i32 1, i32 2000}
"""


class Function:
    """A function of the state `%s`. Its variables are stack slots, which LLVM turns into registers."""

    def __init__(self, signature: str) -> None:
        self._head = [f"define {signature} nounwind {{"]
        self._lines: list[str] = []
        self._numbers = count()

    def text(self) -> str:
        return "\n".join([*self._head, *self._lines, "}"])

    def do(self, instruction: str) -> None:
        self._lines.append(instruction)

    def let(self, expression: str) -> str:
        name = f"%v{next(self._numbers)}"
        self._lines.append(f"{name} = {expression}")
        return name

    def label(self) -> str:
        return f"b{next(self._numbers)}"

    def begin(self, label: str) -> None:
        self._lines.append(f"{label}:")

    def jump(self, label: str) -> None:
        self.do(f"br label %{label}")

    def enter(self, label: str) -> None:
        """Fall into a new block."""
        self.jump(label)
        self.begin(label)

    def branch(self, condition: str, yes: str, no: str, rare: bool = False) -> None:
        self.do(f"br i1 {condition}, label %{yes}, label %{no}{', !prof !0' if rare else ''}")

    def leave_if(self, condition: str, target: str, rare: bool = False) -> None:
        self.branch(condition, target, stay := self.label(), rare)
        self.begin(stay)

    def leave_unless(self, condition: str, target: str) -> None:
        self.branch(condition, stay := self.label(), target)
        self.begin(stay)

    @contextmanager
    def when(self, condition: str, rare: bool = False) -> Iterator[None]:
        inside, after = self.label(), self.label()
        self.branch(condition, inside, after, rare)
        self.begin(inside)
        yield
        self.enter(after)

    def switch(self, kind: str, value: str, default: str, cases: dict[int, str]) -> None:
        listed = " ".join(f"{kind} {number}, label %{label}" for number, label in cases.items())
        self.do(f"switch {kind} {value}, label %{default} [{listed}]")

    def variable(self, name: str, value: Operand = 0) -> str:
        self._head.append(f"%{name} = alloca i64")
        self.store(f"%{name}", value)
        return f"%{name}"

    def field(self, name: str) -> str:
        return self.let(f"getelementptr i8, ptr %s, i64 {OFFSETS[name]}")

    def load(self, address: str, kind: str = "i64") -> str:
        return self.let(f"load {kind}, ptr {address}")

    def store(self, address: str, value: Operand) -> None:
        self.do(f"store i64 {value}, ptr {address}")

    def get(self, field: str, kind: str = "i64") -> str:
        return self.load(self.field(field), kind)

    def put(self, field: str, value: Operand) -> None:
        self.store(self.field(field), value)

    def word(self, base: str, index: Operand) -> str:
        return self.let(f"getelementptr i64, ptr {base}, i64 {index}")

    def add(self, left: Operand, right: Operand) -> str:
        return left if right == 0 and isinstance(left, str) else self.let(f"add i64 {left}, {right}")

    def subtract(self, left: Operand, right: Operand) -> str:
        return self.let(f"sub i64 {left}, {right}")

    def compare(self, left: Operand, test: str, right: Operand, kind: str = "i64") -> str:
        return self.let(f"icmp {test} {kind} {left}, {right}")

    def select(self, condition: str, yes: Operand, no: Operand) -> str:
        return self.let(f"select i1 {condition}, i64 {yes}, i64 {no}")

    def lower(self, left: Operand, right: Operand) -> str:
        return self.let(f"call i64 @llvm.smin.i64(i64 {left}, i64 {right})")

    def higher(self, left: Operand, right: Operand) -> str:
        return self.let(f"call i64 @llvm.smax.i64(i64 {left}, i64 {right})")

    def spend(self, steps: Operand) -> str:
        """Take steps from the fuel, and give what is left."""
        fuel = self.field("fuel")
        self.store(fuel, left := self.subtract(self.load(fuel), steps))
        return left

    def tick(self, instruction: Operand, steps: Operand = 1, cursor: str = "%pos") -> None:
        """Spend, and get more fuel if that was the last; the function must have an `abort` block."""
        with self.when(self.compare(self.spend(steps), "slt", 0), rare=True):
            self.put("position", self.load(cursor))
            self.leave_unless(self.let(f"call zeroext i1 @nestex_refuel(ptr %s, i64 {instruction})"), "abort")
