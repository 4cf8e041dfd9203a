"""Recursive regular expressions: each flavor's exact answer, parse trees, and errors that point."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from nestex._functions import escape, findall, finditer, fullmatch, match, purge, search, split, sub, subn
from nestex._match import Match
from nestex._pattern import Pattern, compile
from nestex._template import TemplateWarning
from nestex._tree.node import Node
from nestex.grammar import limits
from nestex.grammar.errors import (
    BackendError,
    Error,
    InfiniteRecursionError,
    LimitError,
    MatchError,
    ParseError,
    PatternError,
    UnsupportedError,
)
from nestex.grammar.flags import Flag
from nestex.grammar.flavors import FLAVORS

if TYPE_CHECKING:
    from nestex import combinators as combinators
    from nestex import explore as explore
    from nestex import formats as formats
    from nestex import regex as regex
    from nestex import strategies as strategies
    from nestex import testing as testing
    from nestex._files.encodings import DecodeError
    from nestex._files.literals import from_literal
    from nestex._files.loading import load
    from nestex._files.reading import read_lines, read_text
    from nestex._search.stream import Stream
    from nestex._search.validator import Validator
    from nestex.tools.compare.comparison import compare
    from nestex.tools.translate import TranslationWarning, translate

__version__ = "0.2.0"

error = PatternError  # as `re` names it

NOFLAG = Flag.NOFLAG
A = ASCII = Flag.ASCII
I = IGNORECASE = Flag.IGNORECASE  # noqa: E741
M = MULTILINE = Flag.MULTILINE
S = DOTALL = Flag.DOTALL
U = UNICODE = Flag.UNICODE
X = VERBOSE = Flag.VERBOSE
FULLCASE, VERSION1 = Flag.FULLCASE, Flag.VERSION1

__all__ = [
    "ASCII",
    "DOTALL",
    "FLAVORS",
    "FULLCASE",
    "IGNORECASE",
    "MULTILINE",
    "NOFLAG",
    "UNICODE",
    "VERBOSE",
    "VERSION1",
    "A",
    "BackendError",
    "DecodeError",
    "Error",
    "Flag",
    "I",
    "InfiniteRecursionError",
    "LimitError",
    "M",
    "Match",
    "MatchError",
    "Node",
    "ParseError",
    "Pattern",
    "PatternError",
    "S",
    "Stream",
    "TemplateWarning",
    "TranslationWarning",
    "U",
    "UnsupportedError",
    "Validator",
    "X",
    "compare",
    "compile",
    "error",
    "escape",
    "findall",
    "finditer",
    "from_literal",
    "fullmatch",
    "limits",
    "load",
    "match",
    "purge",
    "read_lines",
    "read_text",
    "search",
    "split",
    "sub",
    "subn",
    "translate",
]

# Loaded on first use, so that matching does not wait for them.
_LAZY_NAMES = {
    "DecodeError": "_files.encodings",
    "Stream": "_search.stream",
    "Validator": "_search.validator",
    "TranslationWarning": "tools.translate",
    "compare": "tools.compare.comparison",
    "from_literal": "_files.literals",
    "load": "_files.loading",
    "read_lines": "_files.reading",
    "read_text": "_files.reading",
    "translate": "tools.translate",
}
_LAZY_MODULES = ("combinators", "explore", "formats", "regex", "strategies", "testing")

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name in _LAZY_MODULES:
            return import_module(f"nestex.{name}")
        if name in _LAZY_NAMES:
            return getattr(import_module(f"nestex.{_LAZY_NAMES[name]}"), name)
        raise AttributeError(f"module 'nestex' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*__all__, *_LAZY_MODULES, "__version__"})


def load_ipython_extension(shell: Any) -> None:
    """`%load_ext nestex` gives the `%%grammar` cell magic."""
    from nestex.explore.magic import register

    register(shell)
