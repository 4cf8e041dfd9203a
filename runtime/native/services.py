"""What the code of a program calls: for fuel, for memory, and to report a failure. Each gives 0 to stop the run."""

from nestex.runtime.native.ir import SERVICE, Function, Operand
from nestex.runtime.native.state import AREAS, FIRST_AREA, Callback, Status
from nestex.runtime.program import SCOPE_MARKS

_LARGE = 1 << 20  # bytes; an area grows fourfold up to this, and then doubles


def hold_interpreter(f: Function) -> None:
    with f.when(f.compare(thread := f.get("thread"), "ne", 0)):
        f.call("PyEval_RestoreThread", thread, gives="void")
        f.put("thread", 0)


def tell(f: Function, why: Callback) -> str:
    """Call back into Python, which also lets it handle signals. Gives 0 if that raised."""
    return f.call("nestex_tell", "%s", int(why))


def _stop_if(f: Function, condition: str, status: Status) -> None:
    f.put("status", int(status))
    f.give_if(condition, 0)


def shared() -> list[Function]:
    """Those that are compiled once in a process."""
    return [_tell(), _refuel(), _grow()]


def _tell() -> Function:
    f = Function("nestex_tell", "%s", "%why")
    hold_interpreter(f)
    f.put("why", "%why")
    state = f.call("PyLong_FromSsize_t", f.address("%s"))
    _stop_if(f, f.compare(state, "eq", 0), Status.RAISED)
    result = f.call("PyObject_CallOneArg", f.get("callback"), state)
    f.call("Py_DecRef", state, gives="void")
    f.call("Py_DecRef", result, gives="void")
    f.give(result)
    return f


def _refuel() -> Function:
    """A run that needs more than its first fuel is a long one, so it goes on without the GIL."""
    f = Function("nestex_refuel", "%s", "%instruction", "%position", gives=SERVICE)
    _stop_if(f, f.compare(f.get("callback"), "eq", 0), Status.NO_FUEL)
    f.put("instruction", "%instruction")
    f.put("position", "%position")
    f.give_if(f.compare(tell(f, Callback.REFUEL), "eq", 0), 0)
    f.put("thread", f.call("PyEval_SaveThread"))
    f.give(1)
    return f


def _grow() -> Function:
    """Make the area at that offset in the state at least `needed` bytes, within the cap on all four."""
    f = Function("nestex_grow", "%s", "%offset", "%needed", gives=SERVICE)
    area = f.add(f.address("%s"), "%offset")
    old, size = f.peek(area), f.peek(area, 8)
    spare: Operand = f.described("max_memory")
    for name in AREAS:
        spare = f.subtract(spare, f.get(f"{name}_size"))
    _stop_if(f, f.compare("%needed", "sgt", f.add(spare, size)), Status.OVER_CAP)
    # By no more than a quarter of what is spare, so that one area cannot starve the others.
    step = f.select(f.compare(size, "slt", _LARGE), f.op("mul", size, 3), size)
    grown = f.higher("%needed", f.add(size, f.lower(step, f.op("ashr", spare, 2))))
    on_heap = f.compare(size, "sgt", FIRST_AREA)
    new = f.call("PyMem_RawRealloc", f.select(on_heap, old, 0), grown)
    _stop_if(f, f.compare(new, "eq", 0), Status.NO_MEMORY)
    f.call("memcpy", new, old, f.select(on_heap, 0, size))
    f.poke(area, 0, new)
    f.poke(area, 8, grown)
    f.put("must_release", 1)
    f.give(1)
    return f


def note() -> Function:
    """Report a failure at the probe, with the marks of the open rules, unless its expectation has used up its quota."""
    f = Function("note", "%s", "%expectation", "%top", gives=SERVICE, private=True)
    quota = f.pointer(f.get("quotas"), "%expectation")
    f.give_if(f.compare(left := f.load(quota, "i8"), "eq", 0, "i8"), 1)
    f.do(f"store i8 {f.op('sub', left, 1, 'i8')}, ptr {quota}")
    marks = f.call("PyMem_RawMalloc", f.add("%top", 8))
    _stop_if(f, f.compare(marks, "eq", 0), Status.NO_MEMORY)
    cell, count = f.variable("%top"), f.variable()
    with f.loop() as done:
        f.leave_if(f.compare(f.load(cell), "eq", 0), done)
        end = f.add(f.get("stack"), f.load(cell))
        with f.when(f.compare(value := f.peek(end, -16), "sle", SCOPE_MARKS)):
            f.poke(marks, f.op("shl", f.load(count), 3), value)
            f.increase(count, 1)
        f.store(cell, f.peek(end, -8))
    f.put("marks", marks)
    f.put("mark_count", f.load(count))
    f.put("expectation", "%expectation")
    told = tell(f, Callback.NOTE)
    f.call("PyMem_RawFree", marks, gives="void")
    f.give(told)
    return f
