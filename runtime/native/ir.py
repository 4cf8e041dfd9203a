"""Writes LLVM IR as text. It holds only numbers and names made here, never a user's text."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import count

from nestex.runtime.native.state import OFFSETS

Operand = str | int

_RARELY = '!0 = !{!"branch_weights", i32 1, i32 2000}'
# What the code of a program calls at many places and seldom. They leave the caller's registers as they are.
SERVICE = "preserve_mostcc i64"


def at(address: int) -> str:
    """An address in this process. `jit.Library` makes a symbol of it, so that the code can serve another process."""
    return f"ptrtoint (ptr @at.{address} to i64)"


def the(value: object) -> str:
    """A Python object that outlives the code."""
    return at(id(value))


def module(*functions: "Function", data: str = "") -> str:
    declarations = {name: line for f in functions for name, line in f.declarations.items()}
    for f in functions:
        declarations.pop(f.name, None)
    return "\n".join([*declarations.values(), _RARELY, data, *(f.text() for f in functions)])


def _typed(operands: Iterable[Operand]) -> list[str]:
    return [f"{'ptr' if operand in ('%s', '%text') else 'i64'} {operand}" for operand in operands]


class Function:
    """A function, mostly of the state `%s`. Its variables are stack slots, which LLVM turns into registers.

    Every value is an i64, an address too, but for `%s`, `%text` and what `field`, `word` and `variable` give.
    """

    def __init__(
        self, name: str, *parameters: str, gives: str = "i64", private: bool = False, inline: bool = False
    ) -> None:
        listed = ", ".join(_typed(parameters)).replace("ptr %s", "ptr noalias %s")
        self.name = name
        self.declarations: dict[str, str] = {}
        self._head = [f"define {'private ' * private}{gives} @{name}({listed}) {'alwaysinline ' * inline}nounwind {{"]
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

    @contextmanager
    def diverting(self, condition: str, target: str, rare: bool = False) -> Iterator[None]:
        """As `when`, but go to `target` afterwards."""
        self.branch(condition, inside := self.label(), after := self.label(), rare)
        self.begin(inside)
        yield
        self.jump(target)
        self.begin(after)

    @contextmanager
    def loop(self) -> Iterator[str]:
        """Repeat until a jump to the label that this gives."""
        again, done = self.label(), self.label()
        self.enter(again)
        yield done
        self.jump(again)
        self.begin(done)

    @contextmanager
    def counting(self, stop: Operand) -> Iterator[str]:
        counter = self.variable()
        with self.loop() as done:
            self.leave_if(self.compare(number := self.load(counter), "sge", stop), done)
            self.store(counter, self.add(number, 1))
            yield number

    def switch(self, kind: str, value: Operand, default: str, cases: dict[int, str]) -> None:
        listed = " ".join(f"{kind} {number}, label %{label}" for number, label in cases.items())
        self.do(f"switch {kind} {value}, label %{default} [{listed}]")

    def give(self, value: Operand) -> None:
        self.do(f"ret i64 {value}")

    def give_if(self, condition: str, value: Operand) -> None:
        self.branch(condition, leave := self.label(), stay := self.label())
        self.begin(leave)
        self.give(value)
        self.begin(stay)

    def call(self, name: str, *arguments: Operand, gives: str = "i64") -> str:
        """Call a function by its name, or by its address. One that gives an i32 is read as signed."""
        typed = _typed(arguments)
        if name.startswith("%"):
            callee = self.pointer(name)
        else:
            callee = f"@{name}"
            self.declarations[name] = f"declare {gives} {callee}({', '.join(word[:3] for word in typed)})"
        call = f"call {gives} {callee}({', '.join(typed)})"
        if gives == "void":
            self.do(call)
            return "poison"
        return self.let(f"sext i32 {self.let(call)} to i64") if gives == "i32" else self.let(call)

    def require(self, service: str, *arguments: Operand) -> None:
        """Call a service, and go to the block `abort` if it gives 0."""
        self.leave_if(self.compare(self.call(service, "%s", *arguments, gives=SERVICE), "eq", 0), "abort")

    def variable(self, value: Operand = 0, name: str = "") -> str:
        name = name or f"%{self.label()}"
        self._head.append(f"{name} = alloca i64")
        self.store(name, value)
        return name

    def reserve(self, name: str, size: int) -> str:
        """Bytes on the C stack."""
        self._head.append(f"{name} = alloca [{size} x i8], align 16")
        return name

    def pointer(self, address: Operand, offset: Operand = 0) -> str:
        pointer = self.let(f"inttoptr i64 {address} to ptr")
        return self.let(f"getelementptr i8, ptr {pointer}, i64 {offset}") if offset else pointer

    def address(self, pointer: str) -> str:
        return self.let(f"ptrtoint ptr {pointer} to i64")

    def peek(self, address: Operand, offset: Operand = 0, kind: str = "i64") -> str:
        value = self.load(self.pointer(address, offset), kind)
        return value if kind == "i64" else self.let(f"zext {kind} {value} to i64")

    def poke(self, address: Operand, offset: Operand, value: Operand) -> None:
        self.store(self.pointer(address, offset), value)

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

    def described(self, field: str) -> str:
        """A field of the program's descriptor."""
        return self.peek(self.get("descriptor"), OFFSETS[field])

    def word(self, base: str, index: Operand) -> str:
        return self.let(f"getelementptr i64, ptr {base}, i64 {index}")

    def add(self, left: Operand, right: Operand) -> str:
        return left if right == 0 and isinstance(left, str) else self.let(f"add i64 {left}, {right}")

    def subtract(self, left: Operand, right: Operand) -> str:
        return self.let(f"sub i64 {left}, {right}")

    def op(self, operation: str, left: Operand, right: Operand, kind: str = "i64") -> str:
        return self.let(f"{operation} {kind} {left}, {right}")

    def increase(self, variable: str, amount: Operand) -> None:
        self.store(variable, self.add(self.load(variable), amount))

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
            self.require("nestex_refuel", instruction, self.load(cursor))
