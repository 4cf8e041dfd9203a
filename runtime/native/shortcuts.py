"""Built-ins that stand in for a pattern's `search`, `match` and `fullmatch`, whose Python frames cost more than a short
match does.

Each is bound to the pattern itself, so that it pickles and prints as a method. It finds what it needs in a slot there:
the `NativeCode.handle`, a model match, and the Python method, which takes every call that is not plain and short.
"""

import inspect
import sys
from collections.abc import Callable
from functools import cache

from nestex.runtime.native import cpython as py
from nestex.runtime.native.batches import copy_of
from nestex.runtime.native.entry import Entry, natural_reader, opener, tuple_maker
from nestex.runtime.native.ir import Operand, the
from nestex.runtime.native.state import Status


def _documentation(method: Callable[..., object]) -> str:
    """With the signature first, as `inspect` reads it from a built-in."""
    parameters = [p.replace(annotation=p.empty) for p in inspect.signature(method).parameters.values()]
    listed = str(inspect.Signature(parameters[1:]))
    return f"{method.__name__}($self, /, {listed[1:]}\n--\n\n{method.__doc__ or ''}"


@cache
def shortcut(method: Callable[..., object], mode: int, slot: int, kind: type) -> py.Builtin:
    f = Entry(method.__name__)
    needs, result = f.peek("%self", slot), f.variable()
    model, offsets = f.item(needs, 1), py.slot_offsets(kind)
    f.leave_if(f.op("or", f.compare("%keywords", "ne", 0), f.compare(f.add("%count", -1), "ugt", 2), "i1"), "python")
    # Each bound as an object and as a number.
    bounds = [
        (f.variable(f.peek(model, offsets[name])), f.variable(n)) for name, n in (("_pos", 0), ("_endpos", sys.maxsize))
    ]
    for index, (given, number) in enumerate(bounds, 1):
        with f.when(f.compare("%count", "sgt", index)):
            f.store(given, f.argument(index))
            f.store(number, f.natural(f.argument(index)))
    f.open(f.item(needs, 0), f.argument(0), f.load(bounds[0][1]), f.load(bounds[1][1]), otherwise="refused")
    f.aim(f.get("origin"), mode)
    status = f.run()
    with f.diverting(f.compare(status, "eq", int(Status.NO_MATCH)), "done"):
        f.store(result, f.shared(the(None)))
    with f.diverting(f.compare(status, "ne", int(Status.MATCH)), "python"):
        f.close()
    f.leave_if(f.compare(spans := f.spans(), "eq", 0), "done")
    pos, endpos = (f.load(given) for given, _ in bounds)
    values: dict[str, Operand] = {
        "string": f.argument(0),
        "_spans": spans,
        "_pos": pos,
        "_origin": pos,
        "_endpos": endpos,
    }
    f.store(result, copy_of(f, kind, model, values))
    f.drop(spans)
    f.enter("done")
    f.close()
    f.give(f.load(result))
    f.begin("refused")
    f.give_if(f.compare(f.call("PyErr_Occurred"), "ne", 0), 0)
    f.enter("python")
    f.give(f.call("PyObject_Vectorcall", f.item(needs, 2), "%args", "%count", "%keywords"))
    return f.compiled(natural_reader(), opener(), tuple_maker(), doc=_documentation(method))
