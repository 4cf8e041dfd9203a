"""A `cached_property` that takes no lock.

Python 3.11's has one lock for all instances. So one thread's large grammar would stall the small ones of all others,
and a child that was forked meanwhile would wait for ever. Here two threads may both do the work, and the first wins.
"""

from collections.abc import Callable
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from functools import cached_property as cached_property  # noqa: TID251
else:

    class cached_property:
        def __init__(self, compute: Callable[[Any], Any]) -> None:
            self.compute, self.__doc__ = compute, compute.__doc__

        def __set_name__(self, owner: type, name: str) -> None:
            self.name = name

        def __get__(self, instance: Any, owner: type | None = None) -> Any:
            return self if instance is None else instance.__dict__.setdefault(self.name, self.compute(instance))
