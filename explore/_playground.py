"""The front door of the playground, which works out its first state and can be imported without the extra."""

import os
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nestex._pattern import Pattern
from nestex.explore.debugger import Method
from nestex.explore.markup import INSTALL
from nestex.explore.settings import Examples, Prefix, pairs, typeable
from nestex.explore.verdicts import Judge
from nestex.grammar.flags import Flag
from nestex.grammar.flavors import lookup

if TYPE_CHECKING:
    from nestex.explore.widgets import Playground


def playground(
    pattern: str | bytes | Pattern[Any] | os.PathLike[str] = "",
    examples: Examples = (),
    *,
    flags: int = 0,
    flavor: str | None = None,
    rule: str | None = None,
    method: Method = "fullmatch",
    timeout: float = 1.0,
) -> "Playground":
    """A widget that judges the examples again as you type. Each example may take `timeout` seconds.

    `examples` maps each subject to whether it should match, or lists such pairs; a bare subject should match.
    A path, or the name of a file that ends in ".re" or ".abnf", opens that grammar with its test file.
    """
    try:
        from nestex.explore.draft import Draft
        from nestex.explore.widgets import Playground
    except ImportError as error:
        raise ImportError(f"the playground needs {error.name}: {INSTALL}", name=error.name) from error
    draft, file, listed = None, "", pairs(examples)
    if isinstance(pattern, os.PathLike) or (
        isinstance(pattern, str) and pattern.endswith((".re", ".abnf")) and os.path.isfile(pattern)
    ):
        draft, file = Draft(Path(pattern)), os.path.abspath(pattern)
        flavor = flavor or ("abnf" if file.lower().endswith(".abnf") else None)
        pattern, flags = draft.source, flags | Flag.VERBOSE
        filed = [(case.text, case.valid) for case in draft.cases(rule or "")]
        listed = filed + [example for example in listed if example not in filed]
    if isinstance(pattern, Pattern):
        if flags:
            raise ValueError("a compiled pattern takes no flags: give its `.pattern` instead")
        judge, source, own_flavor = Judge(pattern, pattern.flags, pattern._binary), pattern.pattern, pattern.flavor
        if rule is None and pattern._start_rule:
            rule = pattern._start_rule.title
    elif isinstance(pattern, str | bytes):
        judge, source, own_flavor = Judge(None, flags, isinstance(pattern, bytes), file), pattern, "pcre2"
    else:
        raise TypeError(f"a pattern is a str, bytes, a Pattern or a path, not {type(pattern).__name__}")
    flavor = own_flavor if flavor is None else lookup(flavor).name
    settings = {"examples": listed, "flavor": flavor, "rule": rule or "", "method": method, "timeout": timeout}
    return Playground(judge, Prefix(judge.flags, judge.flavors[flavor]), draft, _source=typeable(source), **settings)
