"""Built-ins that find many matches in one call, and make what Python wants of each.

Each is `job(subject, origin, end, mode, most, steps, results, *details)`. It adds to the list `results` for up to
`most` matches, and begins no search once it has spent `steps`. No search gets more than its first fuel. It gives the
Status of the last search, the origin and the mode of the next, the number of matches, and the steps spent.
"""

from collections.abc import Callable
from functools import cache

from nestex.runtime.meter import FIRST_FUEL
from nestex.runtime.native import cpython as py
from nestex.runtime.native.entry import Entry, tuple_maker
from nestex.runtime.native.ir import Function, Operand, the
from nestex.runtime.native.state import Status
from nestex.runtime.request import ANCHORED, MUST_ADVANCE

_BUFFER = 1 << 15  # bytes
_SPACE = ord(" ")


class _Batch(Entry):
    def __init__(self, name: str) -> None:
        super().__init__(name)
        origin, end, mode, self.most, self.steps = (self.natural(self.argument(n)) for n in range(1, 6))
        self.results = self.argument(6)
        self.open("%self", self.argument(0), origin, end)
        self.progress = self.reserve("%progress", 5 * 8)
        self.status, self.origin, self.mode, self.count, self.spent = (self.word(self.progress, n) for n in range(5))
        self.store(self.status, int(Status.MATCH))
        self.store(self.origin, self.get("origin"))
        self.store(self.mode, mode)
        self.store(self.count, 0)
        self.store(self.spent, 0)

    def stop_if_enough(self, done: str) -> None:
        self.leave_if(self.compare(self.load(self.count), "sge", self.most), done)
        self.leave_if(self.compare(self.load(self.spent), "sge", self.steps), done)

    def search(self, origin: Operand, mode: Operand, done: str) -> None:
        """Go on if there is a match. Python repeats a search that was cut short, so its steps are not counted."""
        self.aim(origin, mode)
        self.store(self.status, status := self.run())
        self.leave_if(self.compare(status, "ugt", int(Status.NO_MATCH)), done)
        self.increase(self.spent, self.subtract(FIRST_FUEL, self.get("fuel")))
        self.leave_if(self.compare(status, "ne", int(Status.MATCH)), done)

    def each_match(self, use: Callable[[], None]) -> None:
        with self.loop() as done:
            self.stop_if_enough(done)
            self.search(self.load(self.origin), self.load(self.mode), done)
            use()
            start, end = self.span(0)
            self.store(self.origin, end)
            self.store(self.mode, self.select(self.compare(start, "sge", end), MUST_ADVANCE, 0))
            self.increase(self.count, 1)

    def span(self, group: Operand) -> tuple[str, str]:
        place = self.add(self.get("registers"), self.op("shl", group, 4))
        return self.peek(place), self.peek(place, 8)

    def check(self, succeeded: str) -> None:
        self.leave_if(self.compare(succeeded, "eq", 0), "failed", rare=True)

    def append(self, value: Operand) -> None:
        self.check(self.add(self.call("PyList_Append", self.results, value, gives="i32"), 1))

    def finished(self, *helpers: Function, cleanup: Callable[[], object] = lambda: None) -> py.Builtin:
        result = self.variable(self.call("nestex_tuple", self.address(self.progress), 5))
        self.jump("done")
        self.begin("failed")
        self.store(result, 0)
        self.enter("done")
        cleanup()
        self.close()
        self.give(self.load(result))
        self.declining()
        return self.compiled(*helpers)


def copy_of(f: Entry, kind: type, model: str, values: dict[str, Operand]) -> str:
    """A new object like the model, but with these values in some slots, or null. All its class's state is slots."""
    copy = f.call("PyType_GenericAlloc", the(kind), 0)
    with f.when(f.compare(copy, "ne", 0)):
        for name, offset in py.slot_offsets(kind).items():
            f.poke(copy, offset, f.shared(values[name] if name in values else f.peek(model, offset)))
    return copy


@cache
def matches(kind: type) -> py.Builtin:
    """Details: a model of this class for each mode. Each match is a copy with its own `_spans` and `_origin`."""
    f = _Batch("matches")
    origin = f.variable(f.argument(1))  # as an object, which the match before keeps alive

    def use() -> None:
        f.check(spans := f.spans())
        model = f.select(f.compare(f.load(f.mode), "eq", 0), f.argument(7), f.argument(8))
        match = copy_of(f, kind, model, {"_spans": spans, "_origin": f.load(origin)})
        f.store(origin, f.item(spans, 1))
        f.drop(spans)
        f.check(match)
        error = f.call("PyList_Append", f.results, match, gives="i32")
        f.drop(match)
        f.check(f.add(error, 1))

    f.each_match(use)
    return f.finished(tuple_maker())


def _follow_layout(
    f: _Batch, cut: Callable[[str, str], None], fixed: Callable[[str], None], unset: Callable[[], None]
) -> None:
    """Go through the parts of the first detail, a tuple of `request.Part`. `cut` takes an address and a size."""
    layout, start, end = f.argument(7), f.variable(), f.variable()
    with f.counting(f.peek(layout, py.LENGTH)) as index:
        part = f.item(layout, index)
        with f.diverting(f.compare(part, "eq", the(None)), "cut"):
            f.store(start, f.load(f.origin))
            f.store(end, f.higher(f.load(f.origin), f.span(0)[0]))
        with f.diverting(f.compare(f.peek(part, py.TYPE), "ne", the(tuple)), "next"):
            fixed(part)
        with f.counting(f.peek(part, py.LENGTH)) as choice:
            first, last = f.span(f.call("PyLong_AsSsize_t", f.item(part, choice)))
            f.store(start, first)
            f.store(end, f.higher(first, last))
            f.leave_if(f.compare(first, "sge", 0), "cut")
        unset()
        f.jump("next")
        f.begin("cut")
        offset, size = (f.op("mul", n, f.get("width")) for n in (f.load(start), f.subtract(f.load(end), f.load(start))))
        cut(f.add(f.get("text"), offset), size)
        f.enter("next")


def _add_text() -> Function:
    """Add a str or a bytes, made of characters stored as the subject's are, to a list. Gives 0 if that failed."""
    f = Function("add_text", "%s", "%list", "%data", "%size", private=True)
    text = f.variable()
    with f.diverting(f.compare(f.described("binary"), "ne", 0), "made"):
        f.store(text, f.call("PyBytes_FromStringAndSize", "%data", "%size"))
    length = f.op("lshr", "%size", f.op("lshr", width := f.get("width"), 1))
    f.store(text, f.call("PyUnicode_FromKindAndData", width, "%data", length))
    f.enter("made")
    f.give_if(f.compare(f.load(text), "eq", 0), 0)
    error = f.call("PyList_Append", "%list", f.load(text), gives="i32")
    f.call("Py_DecRef", f.load(text), gives="void")
    f.give(f.add(error, 1))
    return f


@cache
def pieces() -> py.Builtin:
    """Details: a layout, and what stands for an unset group. Each part of each match is one result."""
    f = _Batch("pieces")

    def cut(data: str, size: str) -> None:
        f.check(f.call("add_text", "%s", f.results, data, size))

    f.each_match(lambda: _follow_layout(f, cut, f.append, lambda: f.append(f.argument(8))))
    return f.finished(_add_text())


@cache
def joined() -> py.Builtin:
    """Detail: a layout whose fixed texts are bytes, stored as the subject is. The results are to be joined."""
    f = _Batch("joined")
    buffer, used = f.call("PyMem_RawMalloc", _BUFFER), f.variable()
    with f.diverting(f.compare(buffer, "eq", 0), "failed"):
        f.call("PyErr_NoMemory")

    def flush() -> None:
        f.check(f.call("add_text", "%s", f.results, buffer, f.load(used)))
        f.store(used, 0)

    def cut(data: str, size: str) -> None:
        kept = f.label()
        with f.when(f.compare(f.add(f.load(used), size), "sgt", _BUFFER), rare=True):
            flush()
            with f.diverting(f.compare(size, "sgt", _BUFFER), kept):
                f.check(f.call("add_text", "%s", f.results, data, size))
        f.call("memcpy", f.add(buffer, f.load(used)), data, size)
        f.increase(used, size)
        f.enter(kept)

    def fixed(text: str) -> None:
        cut(f.add(text, py.BYTES_DATA), f.peek(text, py.LENGTH))

    f.each_match(lambda: _follow_layout(f, cut, fixed, lambda: None))
    flush()
    return f.finished(_add_text(), cleanup=lambda: f.call("PyMem_RawFree", buffer, gives="void"))


@cache
def lines() -> py.Builtin:
    """No details and no results. Each line is a subject of its own; it stops before one that fails or may be blank."""
    f = _Batch("lines")
    text, length, width = f.get("text"), f.get("end"), f.get("width")
    shift = f.op("lshr", width, 1)

    def address(index: Operand) -> str:
        return f.add(text, f.op("shl", index, shift))

    with f.loop() as done:
        f.leave_if(f.compare(start := f.load(f.origin), "sgt", length), done)
        f.stop_if_enough(done)
        f.store(f.status, int(Status.NO_MATCH))
        f.leave_if(f.compare(start, "eq", length), done)
        # A line feed is sought by its low byte, which other characters may hold too.
        end = f.variable(start)
        with f.loop() as found:
            here = address(f.load(end))
            hit = f.call("memchr", here, ord("\n"), f.subtract(address(length), here))
            f.store(end, length)
            f.leave_if(f.compare(hit, "eq", 0), found)
            f.store(end, index := f.op("lshr", f.subtract(hit, text), shift))
            f.leave_if(f.compare(_character(f, address(index), width), "eq", ord("\n")), found)
            f.increase(end, 1)
        f.leave_if(f.compare(f.load(end), "eq", start), done)
        with f.when(f.compare(_character(f, address(start), width), "ule", _SPACE), rare=True):
            f.leave_if(f.compare(_character(f, address(f.add(f.load(end), -1)), width), "ule", _SPACE), done)
        f.put("text", address(start))
        f.put("end", f.subtract(f.load(end), start))
        f.search(0, ANCHORED, done)
        f.store(f.origin, f.add(f.load(end), 1))
        f.increase(f.count, 1)
    return f.finished()


def _character(f: Function, address: str, width: str) -> str:
    character = f.variable(f.peek(address, 0, "i8"))
    for size in 2, 4:
        with f.when(f.compare(width, "eq", size)):
            f.store(character, f.peek(address, 0, f"i{8 * size}"))
    return f.load(character)
