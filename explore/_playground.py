"""The front door of the playground, which works out its first state and can be imported without the extra."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from nestex._pattern import Pattern
from nestex._subject import check_limits
from nestex.explore.debugger import Method, check_method
from nestex.explore.markup import INSTALL
from nestex.explore.verdicts import Example, Judge
from nestex.grammar.excerpt import as_str
from nestex.grammar.flavors import lookup

if TYPE_CHECKING:
    from nestex.explore.widgets import Playground

Examples = Mapping[Any, bool] | Iterable[str | bytes | tuple[str | bytes, bool]]


def playground(
    pattern: str | bytes | Pattern[Any] = "",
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
    """
    try:
        from nestex.explore.widgets import Playground
    except ImportError as error:
        raise ImportError(f"the playground needs anywidget: {INSTALL}", name="anywidget") from error
    check_method(method)
    check_limits(timeout, None)
    if not 0 < timeout < float("inf"):
        raise ValueError(f"the playground needs a finite time limit above zero, not {timeout}")
    if isinstance(pattern, Pattern):
        if flags:
            raise ValueError("a compiled pattern takes no flags: give its `.pattern` instead")
        judge, source, own_flavor = Judge(pattern, pattern.flags, pattern._binary), pattern.pattern, pattern.flavor
        if rule is None and pattern._start_rule:
            rule = pattern._start_rule.title
    elif isinstance(pattern, str | bytes):
        judge, source, own_flavor = Judge(None, flags, isinstance(pattern, bytes)), pattern, "pcre2"
    else:
        raise TypeError(f"a pattern is a str, bytes or a Pattern, not {type(pattern).__name__}")
    return Playground(
        judge,
        pattern=_typeable(source),
        examples=_pairs(examples),
        flavor=own_flavor if flavor is None else lookup(flavor).name,
        rule=rule or "",
        method=method,
        timeout=timeout,
    )


def _pairs(examples: Examples) -> list[Example]:
    if isinstance(examples, str | bytes):
        raise TypeError("examples is a list or a mapping of subjects, not one subject")
    pairs = []
    for example in examples.items() if isinstance(examples, Mapping) else examples:
        match example:
            case str() | bytes():
                pairs.append((_typeable(example), True))
            case (str() | bytes() as subject, bool(wanted)):
                pairs.append((_typeable(subject), wanted))
            case _:
                raise TypeError(f"an example is a subject, or a subject and True or False, not {example!r:.80}")
    return pairs


def _typeable(value: str | bytes) -> str:
    typed = as_str(value)
    if any("\ud800" <= character <= "\udfff" for character in typed):
        raise ValueError(f"a browser cannot edit {typed!r:.80}, which holds a lone surrogate")
    return typed
