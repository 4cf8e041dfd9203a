"""Parse trees. Stored pickles name `_unflatten` as a function of this package."""

from nestex._tree.node import _unflatten

_unflatten.__module__ = __name__
