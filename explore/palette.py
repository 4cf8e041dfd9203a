"""The colours of a grammar's rules."""

from collections.abc import Iterable
from itertools import cycle

from nestex.explore.markup import rule_title, text
from nestex.translator.graph import Graph

# Each is far from those just before it. There is no red, which is for errors.
_HUES = (24, 150, 285, 54, 188, 328, 95, 245, 39, 306, 170, 122, 228, 266)
_WHOLE_PATTERN = 212


class Palette:
    """Hands out hues in the order of the names. A name that it does not know has no colour."""

    def __init__(self, names: Iterable[str] = ()) -> None:
        titles = (title for title in dict.fromkeys(map(rule_title, names)) if title != rule_title("0"))
        self._hues = {rule_title("0"): _WHOLE_PATTERN, **dict(zip(titles, cycle(_HUES)))}

    @classmethod
    def of(cls, graph: Graph) -> "Palette":
        """The rules that have nodes come first, for a pickled tree knows only those and should keep its colours."""
        rules = sorted(graph.rules.values(), key=lambda rule: rule.hidden)
        return cls([*(rule.title for rule in rules), *graph.names, *map(str, range(graph.groups + 1))])

    def hue(self, title: str) -> int | None:
        return self._hues.get(title)

    def chip(self, title: str) -> str:
        if (hue := self.hue(title)) is None:
            return f'<span class="nx-chip nx-option">{text(title, 60)}</span>'
        return f'<span class="nx-chip" style="--h:{hue}">{text(title, 40)}</span>'
