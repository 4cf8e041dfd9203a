"""Which terminals the lexer tries at a place, and in what order."""

from functools import lru_cache

from nestex.grammar import dialects
from nestex.grammar.modes import Mode
from nestex.grammar.parsing.table import Syntax, Terminal

_NEEDS = {
    **dict.fromkeys(("SPACE", "VERTICAL_TAB", "WIDE_SPACE", "UNICODE_SPACE", "LINE_COMMENT"), Mode.EXTENDED),
    **dict.fromkeys(("CLASS_NEST", "CLASS_OR", "CLASS_XOR", "CLASS_AND", "CLASS_MINUS"), Mode.NESTED_CLASSES),
    "CLASS_SPACE": Mode.EXTENDED_CLASSES,
}


def _suits(terminal: str, place: str) -> bool:
    prefix = terminal.lstrip("_").partition("_")[0]
    return prefix == "ESC" or (prefix if prefix in ("CLASS", "SET") else "") == place


class Vocabulary(dict[str, list[Terminal]]):
    """The terminals of one dialect, place and mode, by the lead of the text that they may match."""

    def __init__(self, syntax: Syntax, optional: frozenset[str], place: str, mode: Mode) -> None:
        self._terminals = [
            terminal
            for name, terminal in syntax.terminals.items()
            if (name in optional or name not in dialects.OPTIONAL)
            and _suits(name, place)
            and (name not in _NEEDS or _NEEDS[name] in mode)
        ]
        self.spaces = " \n\t" if not place and Mode.EXTENDED in mode else ""  # these can only begin a SPACE

    def __missing__(self, lead: str) -> list[Terminal]:
        found = self[lead] = [terminal for terminal in self._terminals if lead.startswith(terminal.leads)]
        return found


vocabulary = lru_cache(maxsize=256)(Vocabulary)
