"""The kernels of a sweep as machine code, with native copies of the automaton's records."""

from array import array
from dataclasses import is_dataclass
from functools import cache
from typing import Any

from nestex.runtime.meter import SpentError
from nestex.runtime.native import hosting, jit, kernel
from nestex.runtime.native.code import CHANGED, NativeCode
from nestex.runtime.native.ir import Function, Operand
from nestex.runtime.native.state import Callback, State, Status
from nestex.runtime.program import Program
from nestex.runtime.request import ANCHORED, Subject
from nestex.runtime.sweep import mover, paths
from nestex.runtime.sweep import records as r
from nestex.runtime.sweep.host import Host

_LAYOUT = kernel.Layout(kind for kind in vars(r).values() if isinstance(kind, type) and is_dataclass(kind))
# With how many of the arguments are records, and how many there are.
_METHODS = {"ask_python": (1, 3), "extend": (1, 3), "returning": (2, 2), "edges": (1, 2), "pay": (0, 1)}
_METHODS |= {"failing": (1, 2), "outgrown": (0, 0)}
_CALLED = list(_METHODS.items())
_LARGEST_BLOCK = 1 << 20


def _character(f: Function, pos: Operand) -> Operand:
    result, width = f.variable(), f.get("width")
    for size in 1, 2, 4:
        with f.when(f.compare(width, "eq", size)):
            f.store(result, f.peek(f.get("text"), f.op("mul", pos, size), f"i{8 * size}"))
    return f.load(result)


def _spend(f: Function, steps: Operand) -> Operand:
    f.tick(-1, steps, f.field("zero"))
    return 0


def _ask(f: Function, entry: Operand, pos: Operand) -> Operand:
    for field, value in ("asked", entry), ("start", pos), ("last", pos):
        f.put(field, value)
    f.put("entry", f.peek(f.get("offsets"), f.op("shl", entry, 3)))
    status = f.call(f.get("machine"), "%s")
    with f.diverting(f.compare(status, "sgt", int(Status.PAUSED)), "abort", rare=True):
        f.put("status", status)
    ended = f.select(f.compare(status, "eq", int(Status.MATCH)), r.MATCHED_INSIDE, r.NO_END)
    return f.select(f.compare(status, "eq", int(Status.PAUSED)), f.get("position"), ended)


@cache
def _library() -> jit.Library:
    intrinsics: Any = {"character": _character, "spend": _spend, "ask": _ask, "furthest": lambda f: f.get("furthest")}
    return jit.Library.named("sweep", lambda: kernel.written("sweep", [mover, paths], _LAYOUT, [*_METHODS], intrinsics))


class _Copies:
    """Native copies of records and lists, side by side so that few cache lines hold them."""

    def __init__(self, outer: "_Copies | None" = None) -> None:
        self.records: dict[int, Any] = {}
        self._addresses: dict[object, int] = {}
        self._outer, self._blocks, self._used = outer, [array("q", bytes(1024))], 0

    def word(self, value: Any) -> int:
        if value is None or isinstance(value, int):
            return value or 0
        if isinstance(value, list):
            block, at, address = self._reserved(kernel.LIST_BYTES + 8 * len(value))
            words = array("q", [address + kernel.LIST_BYTES, len(value), len(value)])
            words.extend(map(self.word, value) if any(value) else ())
            block[at : at + len(words)] = words
            return address
        if type(value) not in _LAYOUT.sizes:
            return 0
        if self._outer and not isinstance(value, r.Run):
            return self._outer.word(value)
        if value not in self._addresses:
            block, at, address = self._reserved(_LAYOUT.sizes[type(value)])
            self._addresses[value], self.records[address] = address, value
            for name in _LAYOUT.fields[type(value)]:
                block[at + _LAYOUT.offsets[name] // 8] = self.word(getattr(value, name))
        return self._addresses[value]

    def _reserved(self, size: int) -> "tuple[array[int], int, int]":
        """Zeros: their block, their index there, and their address."""
        if self._used + size // 8 > len(self._blocks[-1]):
            self._blocks.append(array("q", bytes(max(size, min(_LARGEST_BLOCK, 16 * len(self._blocks[-1]))))))
            self._used = 0
        block, at = self._blocks[-1], self._used
        self._used += size // 8
        return block, at, block.buffer_info()[0] + 8 * at


class NativeSweeper:
    def __init__(self, program: Program, binary: bool, max_memory: int) -> None:
        self.machine = NativeCode(program, binary, max_memory, compiled=False)
        self._driver = hosting.driver(_library(), self.machine.descriptor, self.machine)
        self._offsets = array("q", self.machine.offsets)
        self._copies, self._heap = _Copies(), hosting.Heap()

    def handles(self, text: Subject) -> bool:
        return self.machine.handles(text)

    def prepare(self, text: Subject) -> None:
        self.machine.prepare(text)

    def sweep(self, run: r.Run, host: Host) -> None:
        """As `mover.sweep` does."""
        allowance, copies, own = host.allowance, self._copies, _Copies(self._copies)
        address = own.word(run)

        def callback(place: int) -> None:
            state = State.from_address(place)
            why, number = state.why, state.instruction
            if why == Callback.HOST and number == kernel.MORE_MEMORY:
                self._heap.extend(state)
            elif why == Callback.HOST:
                name, (records, count) = _CALLED[number]
                words, allowance.fuel = state.arguments[:count], state.fuel
                state.taken = copies.word(
                    getattr(host, name)(*map(copies.records.get, words[:records]), *words[records:])
                )
                state.fuel = allowance.fuel
                if name == "ask_python":
                    state.furthest = host.furthest()
            elif why == Callback.REFUEL:
                allowance.asked = state.asked
                state.fuel = allowance.refuel(state.fuel, number, state.start, state.position)
            elif why == Callback.BEGIN:
                if state.end != host.end:
                    raise BufferError(CHANGED)
                state.fuel, state.forbidden, state.probe = allowance.fuel, host.forbidden, -1
                state.stopped = state.heap = state.heap_end = 0
                state.machine, state.offsets = self.machine.code_for(host.text), self._offsets.buffer_info()[0]
                state.arguments[0] = address
            else:
                allowance.fuel = state.fuel
                if state.outcome != Status.NO_MATCH:
                    raise SpentError

        try:
            if self._driver(host.text, host.origin, host.end, ANCHORED, callback) is False:
                raise BufferError(CHANGED)
            for name in "endings", "ending", "failures", "furthest":
                setattr(run, name, hosting.word_at(address + _LAYOUT.offsets[name]))
            run.guide = hosting.list_at(hosting.word_at(address + _LAYOUT.offsets["guide"]))  # type: ignore[assignment]
        finally:
            run.round = hosting.word_at(address + _LAYOUT.offsets["round"])
            self._heap.clear()
