"""The way in from Python: what every built-in does around a run, and the built-in that makes one search."""

import ctypes
from functools import cache

from nestex.runtime.meter import FIRST_FUEL
from nestex.runtime.native import cpython as py
from nestex.runtime.native import services
from nestex.runtime.native.ir import Function, Operand, module, the
from nestex.runtime.native.jit import Library
from nestex.runtime.native.state import AREAS, FEW_REGISTERS, FIRST_AREA, FIRST_INSTRUCTION, Callback, State, Status
from nestex.runtime.request import ANCHORED, MUST_ADVANCE

_UNSET = -1


class Entry(Function):
    """A built-in function, with a state of its own. It gives False for anything that Python must look at."""

    def __init__(self, name: str) -> None:
        super().__init__(name, "%self", "%args", "%count", "%keywords")
        self.reserve("%s", ctypes.sizeof(State))

    def argument(self, index: int) -> str:
        return self.peek("%args", 8 * index)

    def natural(self, value: str) -> str:
        """The value of a plain int that fits, or else something negative."""
        return self.call("nestex_natural", value)

    def item(self, items: str, index: Operand) -> str:
        """Of a tuple."""
        return self.peek(items, self.add(self.op("shl", index, 3), py.TUPLE_ITEMS))

    def shared(self, value: Operand) -> Operand:
        """A new reference."""
        self.call("Py_IncRef", value, gives="void")
        return value

    def drop(self, value: Operand) -> None:
        self.call("Py_DecRef", value, gives="void")

    def open(self, handle: str, subject: str, pos: Operand, endpos: Operand, otherwise: str = "decline") -> None:
        """Point the state at a subject, for the program of a `NativeCode.handle`. `close` must follow."""
        descriptor = self.peek(self.item(handle, 0), py.BYTES_DATA)
        self.leave_if(
            self.compare(self.call("nestex_open", "%s", descriptor, subject, pos, endpos), "eq", 0), otherwise
        )

    def aim(self, origin: Operand, mode: Operand) -> None:
        def has(bit: int) -> str:
            return self.compare(self.op("and", mode, bit), "ne", 0)

        self.put("origin", origin)
        self.put("start", origin)
        self.put("entry", FIRST_INSTRUCTION)
        self.put("fuel", FIRST_FUEL)
        self.put("last", self.select(has(ANCHORED), origin, self.get("end")))
        self.put("forbidden", self.select(has(MUST_ADVANCE), origin, -1))

    def run(self) -> str:
        """Gives a Status."""
        return self.call(self.get("code"), "%s")

    def spans(self) -> str:
        return self.call("nestex_tuple", self.get("registers"), self.described("outputs"))

    def close(self) -> None:
        with self.when(self.compare(self.get("must_release"), "ne", 0)):
            self.call("nestex_release", "%s")

    def declining(self) -> None:
        self.begin("decline")
        self.give_if(self.compare(self.call("PyErr_Occurred"), "ne", 0), 0)
        self.give(self.shared(the(False)))

    def compiled(self, *helpers: Function, doc: str = "") -> py.Builtin:
        """What is not among its helpers comes from the library of `search`, unoptimized."""
        search()
        library = Library(module(self, *helpers), optimize=True)
        return py.Builtin(self.name, library.address(self.name), library, doc)


@cache
def search() -> py.Builtin:
    """`search(subject, pos, endpos, mode[, callback])` gives the spans, or None. Without a callback, fuel is short."""
    f = Entry("search")
    f.open("%self", f.argument(0), f.natural(f.argument(1)), f.natural(f.argument(2)))
    f.aim(f.get("origin"), f.natural(f.argument(3)))
    result = f.variable()
    metered = f.compare("%count", "sgt", 4)
    with f.when(metered, rare=True):
        f.put("callback", f.argument(4))
        f.put("thread", 0)
        f.leave_if(f.compare(services.tell(f, Callback.BEGIN), "eq", 0), "done")
    status = f.run()
    with f.when(metered, rare=True):
        services.hold_interpreter(f)
        f.leave_if(f.compare(status, "eq", int(Status.RAISED)), "done")
        f.put("outcome", status)
        f.leave_if(f.compare(services.tell(f, Callback.END), "eq", 0), "done")
    with f.diverting(f.compare(status, "eq", int(Status.MATCH)), "done"):
        f.store(result, f.spans())
    ended = (f.compare(status, "eq", int(outcome)) for outcome in (Status.NO_MATCH, Status.PAUSED))
    f.store(result, f.shared(f.select(f.op("or", next(ended), next(ended), "i1"), the(None), the(False))))
    f.enter("done")
    f.close()
    f.give(f.load(result))
    f.declining()
    # Every first match in native code waits for this, and optimizing would triple that for some nanoseconds a call.
    exported = [natural_reader(), opener(), _release(), tuple_maker(), *services.shared()]
    library = Library(module(f, *exported), optimize=False)
    for function in exported:
        library.export(function.name)
    return py.Builtin(f.name, library.address(f.name), library)


def natural_reader() -> Function:
    f = Function("nestex_natural", "%object")
    f.give_if(f.compare(f.peek("%object", py.TYPE), "ne", the(int)), -1)
    with f.when(f.compare(value := f.call("PyLong_AsSsize_t", "%object"), "slt", 0)):
        f.call("PyErr_Clear", gives="void")
    f.give(value)
    return f


def opener() -> Function:
    """Gives 0 if there is no code for these arguments. The first memory of a run is in the state itself."""
    f = Function("nestex_open", "%s", "%descriptor", "%subject", "%pos", "%endpos")
    f.give_if(f.compare(f.op("or", "%pos", "%endpos"), "slt", 0), 0)
    f.put("descriptor", "%descriptor")
    f.put("callback", 0)
    f.put("must_release", binary := f.described("binary"))
    length = f.variable()
    f.leave_if(f.compare(binary, "eq", 0), "str")
    view = f.address(f.field("view"))
    with f.diverting(f.compare(f.call("PyObject_GetBuffer", "%subject", view, 0, gives="i32"), "ne", 0), "refuse"):
        f.call("PyErr_Clear", gives="void")
    f.put("text", f.peek(view))
    f.put("width", 1)
    f.store(length, f.peek(view, 16))
    f.jump("read")
    f.begin("str")
    _read_str(f)
    f.store(length, f.peek("%subject", py.LENGTH))
    f.enter("read")
    f.put("origin", origin := f.lower("%pos", f.load(length)))
    f.put("end", end := f.lower("%endpos", f.load(length)))
    for area in AREAS:
        f.put(area, f.address(f.field(f"first_{area}")))
        f.put(f"{area}_size", FIRST_AREA)
    f.put("registers", f.address(f.field("few_registers")))
    slot = f.pointer("%descriptor", f.add(f.op("shl", f.get("width"), 3), -8))
    f.put("code", code := f.let(f"load atomic i64, ptr {slot} acquire, align 8"))
    f.leave_if(f.op("or", f.compare(code, "eq", 0), f.compare(origin, "sgt", end), "i1"), "release")
    size = f.op("shl", f.described("register_count"), 3)
    with f.when(f.compare(size, "sgt", 8 * FEW_REGISTERS), rare=True):
        f.put("must_release", 1)
        f.put("registers", registers := f.call("PyMem_RawMalloc", size))
        f.leave_if(f.compare(registers, "eq", 0), "no_memory")
    f.call("memset", f.get("registers"), 0xFF, size)
    f.give(1)
    f.begin("no_memory")
    f.call("PyErr_NoMemory")
    f.enter("release")
    f.call("nestex_release", "%s")
    f.enter("refuse")
    f.give(0)
    return f


def _read_str(f: Function) -> None:
    with f.when(f.compare(kind := f.peek("%subject", py.TYPE), "ne", the(str)), rare=True):
        f.leave_if(f.compare(f.call("PyType_IsSubtype", kind, the(str), gives="i32"), "eq", 0), "refuse")
    bits = f.peek("%subject", py.STR_BITS, "i8")
    f.put("width", width := f.op("and", f.op("lshr", bits, py.WIDTH_SHIFT), 7))
    is_ascii = f.compare(f.op("and", bits, py.ASCII_BIT), "ne", 0)
    f.put("text", f.add("%subject", f.select(is_ascii, py.ASCII_DATA, py.COMPACT_DATA)))
    with f.when(f.compare(f.op("and", bits, py.COMPACT_BIT), "eq", 0), rare=True):
        f.leave_if(f.compare(width, "eq", 0), "refuse")
        f.put("text", f.peek("%subject", py.COMPACT_DATA))


def _release() -> Function:
    f = Function("nestex_release", "%s")
    for area in AREAS:
        with f.when(f.compare(f.get(f"{area}_size"), "sgt", FIRST_AREA)):
            f.call("PyMem_RawFree", f.get(area), gives="void")
    with f.when(f.compare(registers := f.get("registers"), "ne", f.address(f.field("few_registers")))):
        f.call("PyMem_RawFree", registers, gives="void")
    with f.when(f.compare(f.described("binary"), "ne", 0)):
        f.call("PyBuffer_Release", f.address(f.field("view")), gives="void")
    f.give(0)
    return f


def tuple_maker() -> Function:
    """Of some words. Most groups are unset, or share a bound with the match, and need no int of their own."""
    f = Function("nestex_tuple", "%words", "%count")
    result = f.call("PyTuple_New", "%count")
    f.give_if(f.compare(result, "eq", 0), 0)
    items, number = f.add(result, py.TUPLE_ITEMS), f.variable()
    with f.counting("%count") as index:
        value = f.peek("%words", offset := f.op("shl", index, 3))
        known = f.select(f.compare(value, "eq", -1), the(_UNSET), 0)
        for bound in 0, 8:  # an item that is not made yet is null
            known = f.select(f.compare(value, "eq", f.peek("%words", bound)), f.peek(items, bound), known)
        f.store(number, known)
        f.branch(f.compare(known, "eq", 0), "make", "share")
        f.begin("share")
        f.call("Py_IncRef", known, gives="void")
        f.jump("made")
        f.begin("make")
        f.store(number, made := f.call("PyLong_FromSsize_t", value))
        f.leave_if(f.compare(made, "eq", 0), "failed", rare=True)
        f.enter("made")
        f.poke(items, offset, f.load(number))
    f.give(result)
    f.begin("failed")
    f.call("Py_DecRef", result, gives="void")
    f.give(0)
    return f
