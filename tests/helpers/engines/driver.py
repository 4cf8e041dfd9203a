"""Driver for the engines reachable from Python: driver.py FLAVOR."""

import ctypes as c
import re
import sys
from collections.abc import Callable

Spans = list[tuple[int, int]] | str
Search = Callable[[str, str, str], Spans]


def options(flags: str, bits: dict[str, int]) -> int:
    return sum(bits.get(flag, 0) for flag in set(flags))


def in_code_points(data: bytes, offsets: list[int]) -> Spans:
    points = [len(data[:o].decode(errors="ignore")) if o >= 0 else -1 for o in offsets]
    return list(zip(points[::2], points[1::2], strict=True))


def libpcre2(path: str = "libpcre2-8.so.0") -> Search:
    lib = c.CDLL(path)
    lib.pcre2_compile_8.restype = lib.pcre2_match_data_create_from_pattern_8.restype = c.c_void_p
    lib.pcre2_get_ovector_pointer_8.restype = c.POINTER(c.c_ssize_t)
    utf = 0x80000

    def search(pattern: str, subject: str, flags: str) -> Spans:
        source, data = pattern.encode(), subject.encode()
        bits = utf | options(flags, {"i": 8, "m": 0x400, "s": 0x20, "x": 0x80})
        code = c.c_void_p(
            lib.pcre2_compile_8(source, c.c_size_t(len(source)), bits, c.byref(c.c_int()), c.byref(c.c_size_t()), None)
        )
        if not code:
            return "compile-error"
        block = c.c_void_p(lib.pcre2_match_data_create_from_pattern_8(code, None))
        used = lib.pcre2_match_8(code, data, c.c_size_t(len(data)), c.c_size_t(0), 0, block, None)
        vector, groups = lib.pcre2_get_ovector_pointer_8(block), lib.pcre2_get_ovector_count_8(block)
        offsets = [vector[i] if i < 2 * used else -1 for i in range(2 * groups)]
        lib.pcre2_match_data_free_8(block)
        lib.pcre2_code_free_8(code)
        if used < 0:
            return {-1: "nomatch", -47: "limit", -53: "limit", -63: "limit"}.get(used, "match-error")
        return in_code_points(data, offsets)

    return search


def pcre2() -> Search:
    import pcre2 as module

    bits = {"i": module.I, "m": module.M, "s": module.S, "x": module.X}

    def search(pattern: str, subject: str, flags: str) -> Spans:
        if re.search(r"\\[uUx]", pattern):
            return "unsupported"  # The binding reads these escapes as JavaScript does.
        try:
            code = module.compile(pattern, module.ASCII | options(flags, bits), jit=False)
        except module.LibraryError:
            return "compile-error"
        try:
            found = code.search(subject)
        except module.LibraryError as error:
            return "limit" if "limit" in str(error) else "match-error"
        return [found.span(i) for i in range(code.groups + 1)] if found else "nomatch"

    return search


def pcre(path: str = "libpcre.so.3") -> Search:
    lib = c.CDLL(path)
    lib.pcre_compile.restype = c.c_void_p
    utf = 0x800

    def search(pattern: str, subject: str, flags: str) -> Spans:
        if "\0" in pattern:
            return "unsupported"
        data, groups = subject.encode(), c.c_int()
        bits = utf | options(flags, {"i": 1, "m": 2, "s": 4, "x": 8})
        code = c.c_void_p(lib.pcre_compile(pattern.encode(), bits, c.byref(c.c_char_p()), c.byref(c.c_int()), None))
        if not code:
            return "compile-error"
        lib.pcre_fullinfo(code, None, 2, c.byref(groups))
        vector = (c.c_int * (3 * groups.value + 3))()
        used = lib.pcre_exec(code, None, data, len(data), 0, 0, vector, len(vector))
        if used < 0:
            return {-1: "nomatch", -8: "limit", -21: "limit"}.get(used, "match-error")
        return in_code_points(data, [vector[i] if i < 2 * used else -1 for i in range(2 * groups.value + 2)])

    return search


def onig(path: str = "libonig.so.5") -> Search:
    class Region(c.Structure):
        _fields_ = [("size", c.c_int), ("count", c.c_int), ("beg", c.POINTER(c.c_int)), ("end", c.POINTER(c.c_int))]

    lib = c.CDLL(path)
    lib.onig_region_new.restype = c.POINTER(Region)
    utf8, syntax = (c.pointer(c.c_char.in_dll(lib, n)) for n in ("OnigEncodingUTF8", "OnigSyntaxOniguruma"))
    lib.onig_initialize(c.byref(utf8), 1)

    def search(pattern: str, subject: str, flags: str) -> Spans:
        source, data = c.create_string_buffer(pattern.encode()), c.create_string_buffer(subject.encode())
        code, bits = c.c_void_p(), options(flags, {"i": 1, "x": 2, "s": 4})
        if lib.onig_new(
            c.byref(code), source, c.byref(source, len(source) - 1), bits, utf8, syntax, (c.c_void_p * 3)()
        ):
            return "compile-error"
        region, end = lib.onig_region_new(), c.byref(data, len(data) - 1)
        at = lib.onig_search(code, data, end, data, end, region, 0)
        if at < 0:
            return {-1: "nomatch", -17: "limit", -18: "limit"}.get(at, "match-error")
        found = region.contents
        return in_code_points(data.raw, [o for i in range(found.count) for o in (found.beg[i], found.end[i])])

    return search


if __name__ == "__main__":
    engines: dict[str, Callable[..., Search]] = {
        "pcre2": pcre2,
        "pcre2-10.42": libpcre2,
        "pcre": pcre,
        "onig": onig,
    }
    run = engines[sys.argv[1]]()
    for line in sys.stdin:
        flags, pattern, subject = line.rstrip("\n").split("\t")
        spans = run(bytes.fromhex(pattern).decode(), bytes.fromhex(subject).decode(), flags)
        text = spans if isinstance(spans, str) else " ".join("-" if a < 0 else f"{a},{b}" for a, b in spans)
        print(text, flush=True)
