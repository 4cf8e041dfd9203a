"""Recursion that does not use Python's stack, for every pass over a tree or a graph.

A pass is written as a generator that yields where it would call itself:

    def depth(node: Expr) -> Walk[int]:
        return 1 + max((yield from each(map(depth, node.children))), default=0)

    run(depth(root))
"""

from collections.abc import Generator, Iterable
from typing import Any, TypeAlias, TypeVar

T = TypeVar("T")
Walk: TypeAlias = Generator[Any, Any, T]


def run(walk: Walk[T]) -> T:
    """Drive a walk to its result. An exception ends the whole walk: the walks above cannot catch it."""
    pending = [walk]
    result: Any = None
    while pending:
        try:
            pending.append(pending[-1].send(result))
            result = None
        except StopIteration as finished:
            pending.pop()
            result = finished.value
    return result  # type: ignore[no-any-return]


def each(walks: Iterable[Walk[T]]) -> Walk[list[T]]:
    """The results of several walks, in order."""
    results = []
    for walk in walks:
        results.append((yield walk))
    return results
