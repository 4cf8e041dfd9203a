"""Which action serves which rule, and what to say of a name that is no rule's."""

import warnings
from collections.abc import Collection, Mapping
from keyword import iskeyword
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nestex._tree.node import Node


def chosen_actions(node: "Node", actions: object, by_rule: Mapping[str, Any]) -> dict[str, Any]:
    """The action of each rule that has one."""
    names = node._rule_names()
    rules = {_in_python(name): name for name in names} | {name: name for name in names}
    by_rule = {rules.get(keyword, keyword): action for keyword, action in by_rule.items()}
    check_names(node, by_rule, "the keyword ", "its action is never used", level=4)
    if isinstance(actions, Mapping):
        given = [(name, actions.get(name)) for name in names]
    else:
        given = [(name, getattr(actions, spelling, None)) for spelling, name in rules.items()]
    return {name: action for name, action in [*given, *by_rule.items()] if action is not None}


def _in_python(rule: str) -> str:
    """A name that a method or a keyword can have."""
    return rule.replace("-", "_").replace(".", "_") + "_" * iskeyword(rule)


def is_record(kind: object) -> bool:
    """Whether it is a dataclass or a named tuple."""
    return isinstance(kind, type) and (hasattr(kind, "__dataclass_fields__") or hasattr(kind, "_field_defaults"))


def is_plain(action: object) -> bool:
    """Whether it takes no value by name, as far as a glance can tell."""
    code = getattr(action, "__code__", None)
    return code is not None and not code.co_kwonlyargcount and not hasattr(action, "__wrapped__")


def check_names(
    node: "Node", names: Collection[str], kind: str = "", effect: str = "it finds nothing", level: int = 3
) -> None:
    unknown = set(names).difference(node._tree.names.values(), ["0"]) if node._tree.knows_every_rule else ()
    for name in unknown:
        if name not in (rules := node._rule_names()):
            message = f"{kind}{name!r} names no rule of this tree, so {effect}; {advice(name, rules)}"
            warnings.warn(message, stacklevel=level)


def advice(name: str, rules: Collection[str]) -> str:
    from difflib import get_close_matches

    if str(name).startswith("_"):
        return "a rule whose name starts with '_' has no nodes"
    if near := get_close_matches(str(name), rules, 1):
        return f"did you mean {near[0]!r}?"
    return f"the rules are: {', '.join(sorted(set(rules) - {'0'})) or 'none'}"
