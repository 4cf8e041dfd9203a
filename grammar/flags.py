"""The flags that a caller passes beside a pattern. Those that `re` has keep its names and values."""

import enum
import re

from nestex.grammar.errors import UnsupportedError


class Flag(enum.IntFlag):
    NOFLAG = 0
    IGNORECASE = I = 2  # noqa: E741
    MULTILINE = M = 8
    DOTALL = S = 16
    UNICODE = U = 32
    VERBOSE = X = 64
    ASCII = A = 256
    FULLCASE = 1 << 14  # the `regex` module's (?f)
    VERSION1 = 1 << 17  # and its (?V1)

    def __or__(self, other: int) -> "Flag":
        return Flag(int(self) | _bits(other)) if isinstance(other, int) else NotImplemented


_KNOWN = sum(Flag)
_REFUSED = {
    "BESTMATCH": "fuzzy matching",
    "ENHANCEMATCH": "fuzzy matching",
    "POSIX": "POSIX longest matching",
    "REVERSE": "searching in reverse",
    "WORD": "Unicode's default word boundaries",
}
_ALSO_NAMED: dict[str, int] = {"VERSION0": 0, "LOCALE": re.LOCALE, "DEBUG": re.DEBUG}


def _bits(flags: int) -> int:
    """Another module's flags are read by name, for `regex` gives them other values: its V1 is `re`'s ASCII."""
    if not isinstance(flags, enum.Flag) or isinstance(flags, Flag | re.RegexFlag):
        return int(flags)
    given = {name: member.value for name, member in type(flags).__members__.items() if member.value & int(flags)}
    bits, unread = 0, int(flags)
    for name, value in given.items():
        if name in _REFUSED:
            raise UnsupportedError(f"nestex does not support {_REFUSED[name]} (the flag {name})")
        if (ours := Flag.__members__.get(name, _ALSO_NAMED.get(name))) is not None and value & int(flags) == value:
            bits, unread = bits | int(ours), unread & ~value
    if unread:
        raise ValueError(f"nestex has no flag like {type(flags)(unread)!r}")
    if "VERSION0" in given and "VERSION1" in given:
        raise ValueError("the VERSION0 and VERSION1 flags are incompatible")
    return bits


def checked(flags: int, *, binary: bool = False) -> Flag:
    """The flags of nestex, `re` or `regex` as a `Flag`, or an error that says why they cannot be used."""
    if not isinstance(flags, int):
        raise TypeError(f"flags must be an integer such as nestex.IGNORECASE, not {type(flags).__name__}")
    bits = _bits(flags)
    if bits < 0:
        raise ValueError(f"flags cannot be negative: {bits}")
    if bits & int(re.LOCALE):
        raise ValueError("the LOCALE flag is not supported: use a str pattern, which follows Unicode")
    if bits & int(re.DEBUG):
        raise ValueError("the DEBUG flag is not supported: print the compiled pattern's graph instead")
    if unknown := bits & ~_KNOWN:
        raise ValueError(f"unknown flag bits: {unknown:#x}")
    found = Flag(bits)
    if Flag.ASCII in found and Flag.UNICODE in found:
        raise ValueError("the ASCII and UNICODE flags are incompatible")
    if binary and Flag.UNICODE in found:
        raise ValueError("cannot use the UNICODE flag with a bytes pattern")
    return found
