"""Reads tables.txt on first use, so that answers do not depend on the Unicode version of the Python in use."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import accumulate
from os.path import dirname, join

from nestex.grammar.characters.charset import CharSet

_IGNORED = str.maketrans("", "", " \t\n\r\f\v_-")


def loose(name: str) -> str:
    """The name without case, spaces, underscores and hyphens, which Unicode says to ignore."""
    sign = "-" if name[:1] == "-" and name[1:2].isdigit() else ""
    return sign + name.translate(_IGNORED).lower()


@cache
def _lines() -> dict[str, list[str]]:
    by_kind = defaultdict(list)
    with open(join(dirname(__file__), "tables.txt"), encoding="ascii") as file:
        for line in file.read().splitlines():
            kind, _, rest = line.partition(" ")
            by_kind[kind].append(rest)
    return by_kind


@cache
def _index(kind: str) -> dict[str, tuple[list[str], str]]:
    index: dict[str, tuple[list[str], str]] = {}
    for line in _lines().get(kind, ()):
        listed, _, data = line.partition(" ")
        spellings = listed.split(",")
        index |= dict.fromkeys(map(loose, spellings), (spellings, data))
    return index


def names(kind: str, name: str) -> list[str]:
    """Every name of an entry, the short one first; none if there is no such entry."""
    return _index(kind).get(loose(name), ([], ""))[0]


def values(kind: str) -> list[str]:
    """The short name of each entry of a kind."""
    return list(dict.fromkeys(spellings[0] for spellings, _ in _index(kind).values()))


def chars(kind: str, *wanted: str) -> CharSet:
    """The characters of these entries together, as in `chars("gc", "L", "Nd")`."""
    sets = [_decoded(_index(kind)[loose(name)][1]) for name in wanted]
    return sets[0] if len(sets) == 1 else CharSet.union(sets)


@cache
def _decoded(data: str) -> CharSet:
    edges = list(accumulate(int(distance, 16) for distance in data.split()))
    return CharSet((low, end - 1) for low, end in zip(edges[::2], edges[1::2], strict=True))


def foldings() -> Iterator[tuple[int, str, str]]:
    """Each character that folds, with its simple and its full folding."""
    for line in _lines()["folding"]:
        character, simple, *full = (chr(int(code, 16)) for code in line.split())
        yield ord(character), simple, "".join(full)
