"""Lets an object show itself in a notebook without its layer depending on the views."""

from importlib import import_module
from typing import ClassVar


class Displayed:
    __slots__ = ()
    _view: ClassVar[str]  # a function of nestex.explore.views

    def _repr_html_(self) -> str | None:
        html: str | None = getattr(import_module("nestex.explore.views"), self._view)(self)
        return html
