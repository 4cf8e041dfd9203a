"""What a kernel needs at run time: memory, and lists of words passed in and out."""

import ctypes
import mmap
from array import array
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cache
from types import ModuleType
from typing import Any

from nestex.runtime.native import cpython, entry, jit, kernel
from nestex.runtime.native.state import Callback, Descriptor, State

_FIRST_CHUNK, _LARGEST_CHUNK, _KEPT_CHUNKS = 1 << 16, 1 << 24, 9


class Heap:
    """The first few chunks are kept for the next run, which then meets no page faults."""

    def __init__(self) -> None:
        self._chunks, self._used = list[mmap.mmap](), 0

    def extend(self, state: State) -> None:
        number, needed = self._used, state.arguments[0]
        if number == len(self._chunks) or len(self._chunks[number]) < needed:
            self._chunks.insert(number, _mapped(max(needed, min(_FIRST_CHUNK << number, _LARGEST_CHUNK))))
        state.heap = ctypes.addressof(ctypes.c_char.from_buffer(self._chunks[number]))
        state.heap_end, self._used = state.heap + len(self._chunks[number]), number + 1

    def clear(self) -> None:
        self._chunks, self._used = [chunk for chunk in self._chunks[:_KEPT_CHUNKS] if len(chunk) <= _LARGEST_CHUNK], 0


def _mapped(size: int) -> mmap.mmap:
    """Private, for a child process must not write to its parent's."""
    try:
        if not hasattr(mmap, "MAP_PRIVATE"):
            return mmap.mmap(-1, size)
        return mmap.mmap(-1, size, mmap.MAP_PRIVATE | getattr(mmap, "MAP_POPULATE", 0))
    except OSError as error:
        raise MemoryError(str(error)) from None


def word_at(address: int) -> int:
    return ctypes.c_int64.from_address(address).value


def list_at(address: int) -> "array[int]":
    return cpython.words_at(word_at(address + kernel.DATA), 8 * word_at(address + kernel.LENGTH))


def driver(library: jit.Library, model: Descriptor, *kept: object) -> Any:
    """As `NativeCode.call`, but it runs a kernel."""
    descriptor = Descriptor.from_buffer_copy(model)
    descriptor.code1 = descriptor.code2 = descriptor.code4 = library.address("run")
    return entry.search().bound_to((ctypes.addressof(descriptor).to_bytes(8, "little"), descriptor, library, kept))


@cache
def on_words(module: ModuleType, name: str) -> Callable[..., "array[int]"]:
    """A kernel's function that takes lists of integers, which it does not change, and gives one. It has no host."""
    library = jit.Library.named(name, lambda: kernel.written(name, [module], kernel.Layout(()), [], {}))
    call, idle = driver(library, Descriptor()), deque[Heap](maxlen=1)

    def run(*lists: Sequence[int]) -> "array[int]":
        data = [words if isinstance(words, memoryview) else array("q", words) for words in lists]
        heap, result = Heap(), []
        with suppress(IndexError):  # another thread has it
            heap = idle.pop()
        starts = (ctypes.addressof(ctypes.c_char.from_buffer(words)) for words in data)
        heads = [array("q", [start, len(words), len(words)]) for start, words in zip(starts, data, strict=True)]

        def callback(place: int) -> None:
            state = State.from_address(place)
            if state.why == Callback.BEGIN:
                state.stopped = state.heap = state.heap_end = 0
                state.arguments[: len(heads)] = [head.buffer_info()[0] for head in heads]
            elif state.why == Callback.HOST:
                heap.extend(state)
            else:
                result.append(list_at(state.taken))

        call("", 0, 0, 0, callback)
        heap.clear()
        idle.append(heap)
        return result[0]

    return run
