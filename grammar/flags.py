"""The flags that a caller passes beside a pattern. They have `re`'s names and values."""

import enum
import re


class Flag(enum.IntFlag):
    NOFLAG = 0
    IGNORECASE = I = 2  # noqa: E741
    MULTILINE = M = 8
    DOTALL = S = 16
    UNICODE = U = 32
    VERBOSE = X = 64
    ASCII = A = 256


def checked(flags: int, *, binary: bool = False) -> Flag:
    """The flags as a `Flag`, or a ValueError that says why they cannot be used."""
    if not isinstance(flags, int):
        raise TypeError(f"flags must be an integer such as nestex.IGNORECASE, not {type(flags).__name__}")
    bits = int(flags)
    if bits < 0:
        raise ValueError(f"flags cannot be negative: {bits}")
    if bits & re.LOCALE:
        raise ValueError("the LOCALE flag is not supported: use a str pattern, which follows Unicode")
    if bits & re.DEBUG:
        raise ValueError("the DEBUG flag is not supported: print the compiled pattern's graph instead")
    if unknown := bits & ~sum(Flag):
        raise ValueError(f"unknown flag bits: {unknown:#x}")
    if bits & Flag.ASCII and bits & Flag.UNICODE:
        raise ValueError("the ASCII and UNICODE flags are incompatible")
    if binary and bits & Flag.UNICODE:
        raise ValueError("cannot use the UNICODE flag with a bytes pattern")
    return Flag(bits)
