"""Writes a *kernel* as IR: Python so plain that one text serves both back ends, and counts the same steps on each.

Every value is a word: an integer, None, a record or a list. A record is a dataclass that is made from positional
arguments; a field's name alone gives its offset. A list has `append`, `pop`, `clear` and `len`, is indexed from its
start, and is never tested for truth. There are `if`, `while`, `for` over a list, calls of other functions of the
kernel, and calls of methods of a field named `host`. Constants are the module's integers. Assertions are left out, and
nothing is freed before the run ends.
"""

import ast
import inspect
from collections.abc import Callable, Iterable, Mapping
from dataclasses import fields
from types import ModuleType

from nestex.runtime.native import services
from nestex.runtime.native.ir import Function, Operand, module
from nestex.runtime.native.state import Callback, Status

DATA, LENGTH, CAPACITY, LIST_BYTES = 0, 8, 16, 24
MORE_MEMORY = -1  # in place of the number of a host's method
_INLINED = 160  # nodes of a function's syntax tree
_OPERATIONS = {ast.Add: "add", ast.Sub: "sub", ast.Mult: "mul", ast.BitAnd: "and", ast.BitOr: "or", ast.RShift: "ashr"}
_TESTS = {ast.Eq: "eq", ast.Is: "eq", ast.NotEq: "ne", ast.IsNot: "ne"}
_TESTS |= {ast.Lt: "slt", ast.LtE: "sle", ast.Gt: "sgt", ast.GtE: "sge"}

Intrinsic = Callable[..., Operand]  # writes a host's method into a function, given its arguments


class Layout:
    def __init__(self, records: Iterable[type]) -> None:
        self.fields = {kind: [f.name for f in fields(kind) if f.name[0] != "_"] for kind in records}
        self.offsets: dict[str, int] = {}
        for name in dict.fromkeys(name for names in self.fields.values() for name in names):
            taken = {self.offsets.get(other) for names in self.fields.values() if name in names for other in names}
            self.offsets[name] = next(offset for offset in range(0, 8 * len(taken) + 8, 8) if offset not in taken)
        self.sizes = {kind: max(map(self.offsets.__getitem__, names)) + 8 for kind, names in self.fields.items()}


def written(
    main: str, modules: Iterable[ModuleType], layout: Layout, methods: list[str], intrinsics: Mapping[str, Intrinsic]
) -> str:
    """Its function `run` calls `main` with the state's `arguments`, and leaves the result in `taken`.

    Each of the others takes the state first. After a call of one, the field `stopped` says whether to give up.
    """
    f, functions = Function("run", "%s"), [_growing()]
    for source in modules:
        for node in ast.parse(inspect.getsource(source)).body:
            if isinstance(node, ast.FunctionDef):
                functions.append(_Writer(node, vars(source), layout, methods, intrinsics).f)
                if node.name == main:
                    arguments = [f.load(f.word(f.field("arguments"), index)) for index in range(len(node.args.args))]
                    f.put("taken", f.call(f"kernel.{main}", "%s", *arguments))
    f.give(f.select(f.compare(f.get("stopped"), "ne", 0), f.get("status"), int(Status.NO_MATCH)))
    return module(f, *functions)


def call_host(f: Function, number: int, *arguments: Operand) -> str:
    for index, argument in enumerate(arguments):
        f.store(f.word(f.field("arguments"), index), argument)
    f.put("instruction", number)
    f.leave_if(f.compare(services.tell(f, Callback.HOST), "eq", 0), "abort", rare=True)
    return f.get("taken")


def _allocated(f: Function, size: Operand) -> str:
    with f.when(f.compare(f.add(f.get("heap"), size), "ugt", f.get("heap_end")), rare=True):
        call_host(f, MORE_MEMORY, size)
    f.put("heap", f.add(address := f.get("heap"), size))
    return address


def _finish(f: Function) -> Function:
    f.give(0)
    f.begin("abort")
    f.put("stopped", 1)
    f.give(0)
    return f


def _growing() -> Function:
    f = Function("grow_list", "%s", "%list", private=True)
    capacity = f.add(f.op("shl", length := f.peek("%list", LENGTH), 1), 8)
    data = _allocated(f, f.op("shl", capacity, 3))
    f.call("memcpy", data, f.peek("%list", DATA), f.op("shl", length, 3))
    f.poke("%list", DATA, data)
    f.poke("%list", CAPACITY, capacity)
    return _finish(f)


class _Writer:
    def __init__(
        self,
        node: ast.FunctionDef,
        names: Mapping[str, object],
        layout: Layout,
        methods: list[str],
        intrinsics: Mapping[str, Intrinsic],
    ) -> None:
        self.names, self.layout, self.methods, self.intrinsics = names, layout, methods, intrinsics
        parameters, nodes = [argument.arg for argument in node.args.args], list(ast.walk(node))
        named = (f"%given.{name}" for name in parameters)
        f = self.f = Function(f"kernel.{node.name}", "%s", *named, private=True, inline=len(nodes) < _INLINED)
        assigned = (part.id for part in nodes if isinstance(part, ast.Name) and isinstance(part.ctx, ast.Store))
        self.variables = {name: f.variable() for name in dict.fromkeys(assigned)}
        self.variables |= {name: f.variable(f"%given.{name}") for name in parameters}
        self.loops: list[tuple[str, str]] = []  # where `continue` and `break` go
        self.block(node.body)
        _finish(f)

    def block(self, statements: list[ast.stmt]) -> None:
        for statement in statements:
            self.statement(statement)

    def statement(self, node: ast.stmt) -> None:
        f = self.f
        match node:
            case ast.Assert() | ast.Expr(ast.Constant()):
                pass
            case ast.Expr(value):
                self.value(value)
            case ast.Assign([ast.Tuple(targets)], ast.Tuple(values)):
                for target, word in zip(targets, list(map(self.value, values)), strict=True):
                    f.store(self.place(target), word)
            case ast.Assign([target], value) | ast.AnnAssign(target, _, ast.expr() as value):
                word = self.value(value)
                f.store(self.place(target), word)
            case ast.AugAssign(target, operation, value):
                self.statement(ast.Assign([target], ast.BinOp(target, operation, value)))
            case ast.If(test, body, otherwise):
                yes, no, after = f.label(), f.label(), f.label()
                self.branch(test, yes, no)
                for label, statements in (yes, body), (no, otherwise):
                    f.begin(label)
                    self.block(statements)
                    f.jump(after)
                f.begin(after)
            case ast.While(test, body, []):
                with f.loop() as done:
                    self.branch(test, inside := f.label(), done)
                    f.begin(inside)
                    self.iteration(body, done)
            case ast.For(target, listed, body, []):
                items, index = self.value(listed), f.variable()
                with f.loop() as done:
                    f.leave_if(f.compare(number := f.load(index), "sge", f.peek(items, LENGTH)), done)
                    f.store(self.place(target), f.load(self.element(items, number)))
                    f.increase(index, 1)
                    self.iteration(body, done)
            case ast.Continue() | ast.Break():
                f.jump(self.loops[-1][isinstance(node, ast.Break)])
                f.begin(f.label())
            case ast.Return(result):
                f.give(self.value(result) if result else 0)
                f.begin(f.label())
            case _:
                raise AssertionError(f"a kernel cannot hold {ast.unparse(node)}")

    def iteration(self, body: list[ast.stmt], done: str) -> None:
        self.loops.append((self.f.label(), done))
        self.block(body)
        self.f.enter(self.loops.pop()[0])

    def element(self, items: Operand, index: Operand) -> str:
        return self.f.word(self.f.pointer(self.f.peek(items, DATA)), index)

    def place(self, node: ast.expr) -> str:
        match node:
            case ast.Name(name):
                return self.variables[name]
            case ast.Attribute(record, name):
                return self.f.pointer(self.value(record), self.layout.offsets[name])
            case ast.Subscript(items, index):
                return self.element(self.value(items), self.value(index))
        raise AssertionError(f"a kernel cannot hold {ast.unparse(node)}")

    def branch(self, node: ast.expr, yes: str, no: str) -> None:
        f = self.f
        match node:
            case ast.UnaryOp(ast.Not(), operand):
                self.branch(operand, no, yes)
            case ast.BoolOp(operation, [*earlier, last]):
                for operand in earlier:
                    later = f.label()
                    self.branch(operand, *((later, no) if isinstance(operation, ast.And) else (yes, later)))
                    f.begin(later)
                self.branch(last, yes, no)
            case ast.Compare(first, [ast.In()], [ast.Tuple(others)]):
                self.branch(ast.BoolOp(ast.Or(), [ast.Compare(first, [ast.Eq()], [one]) for one in others]), yes, no)
            case ast.Compare(first, tests, others):
                left = self.value(first)
                for test, other in zip(tests, others, strict=True):
                    f.leave_unless(f.compare(left, _TESTS[type(test)], right := self.value(other)), no)
                    left = right
                f.jump(yes)
            case _:
                f.branch(f.compare(self.value(node), "ne", 0), yes, no)

    def value(self, node: ast.expr) -> Operand:
        f = self.f
        match node:
            case ast.Constant(int() | None as number):
                return int(number or 0)
            case ast.Name(name) if name not in self.variables and isinstance(constant := self.names[name], int):
                return constant
            case ast.BinOp(left, operation, right):
                return f.op(_OPERATIONS[type(operation)], self.value(left), self.value(right))
            case ast.UnaryOp(ast.USub(), operand):
                return f.subtract(0, self.value(operand))
            case ast.UnaryOp(ast.Not()) | ast.BoolOp() | ast.Compare():  # so `and` and `or` give only 0 or 1
                return self.value(ast.IfExp(node, ast.Constant(1), ast.Constant(0)))
            case ast.IfExp(test, chosen, otherwise):
                result, yes, no, after = f.variable(), f.label(), f.label(), f.label()
                self.branch(test, yes, no)
                for label, option in (yes, chosen), (no, otherwise):
                    f.begin(label)
                    f.store(result, self.value(option))
                    f.jump(after)
                f.begin(after)
                return f.load(result)
            case ast.List([]):
                return self.made(LIST_BYTES, dict.fromkeys((DATA, LENGTH, CAPACITY), 0))
            case ast.Call(ast.Name(name), arguments, []):
                return self.function(name, list(map(self.value, arguments)))
            case ast.Call(ast.Attribute(ast.Attribute(_, "host"), name), arguments, []):
                words = list(map(self.value, arguments))
                if name in self.intrinsics:
                    return self.intrinsics[name](f, *words)
                return call_host(f, self.methods.index(name), *words)
            case ast.Call(ast.Attribute(items, name), arguments, []):
                return self.method(name, self.value(items), *map(self.value, arguments))
        return f.load(self.place(node))

    def made(self, size: int, words: Mapping[int, Operand]) -> str:
        address = _allocated(self.f, size)
        for offset, word in words.items():
            self.f.poke(address, offset, word)
        return address

    def called(self, name: str, *words: Operand) -> str:
        result = self.f.call(name, "%s", *words)
        self.f.leave_if(self.f.compare(self.f.get("stopped"), "ne", 0), "abort", rare=True)
        return result

    def function(self, name: str, words: list[Operand]) -> Operand:
        if name in ("min", "max"):
            return (self.f.lower if name == "min" else self.f.higher)(*words)
        if name in ("len", "id"):
            return self.f.peek(words[0], LENGTH) if name == "len" else words[0]
        if isinstance(kind := self.names[name], type):
            offsets = map(self.layout.offsets.__getitem__, self.layout.fields[kind])
            return self.made(self.layout.sizes[kind], dict(zip(offsets, words, strict=True)))
        return self.called(f"kernel.{name}", *words)

    def method(self, name: str, items: Operand, *words: Operand) -> Operand:
        f, length = self.f, self.f.peek(items, LENGTH)
        if name == "append":
            with f.when(f.compare(length, "eq", f.peek(items, CAPACITY)), rare=True):
                self.called("grow_list", items)
            f.store(self.element(items, length), words[0])
        f.poke(items, LENGTH, changed := {"append": f.add(length, 1), "pop": f.add(length, -1), "clear": 0}[name])  # type: ignore[arg-type]
        return f.load(self.element(items, changed)) if name == "pop" else 0  # type: ignore[arg-type]
