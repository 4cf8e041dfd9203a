"""Values by name: a dataclass's fields and an action's keyword-only parameters, filled from a node's children."""

import inspect
import re
from collections import abc
from collections.abc import Mapping
from contextlib import suppress
from enum import Enum
from functools import partial
from types import NoneType, UnionType
from typing import TYPE_CHECKING, Annotated, Any, Literal, NamedTuple, Union, get_args, get_origin, get_type_hints

from nestex._tree.actions import advice, is_record
from nestex._tree.family import parts
from nestex.grammar.errors import either
from nestex.grammar.walk import Walk, each, run

if TYPE_CHECKING:
    from nestex._tree.node import Action, Node

_OWN = {"text", "span", "start", "end", "line", "column", "end_line", "end_column"}
_MANY: dict[object, type] = {kind: kind for kind in (list, tuple, set, frozenset)}
_MANY |= {abc.Sequence: list, abc.Iterable: list, abc.Collection: list}
_FALSE = {"false", "no", "off", "0", ""}


class _Slot(NamedTuple):
    """A field or a parameter. Without `rules` it takes the node, or the attribute of the node that it is named for."""

    name: str
    rules: frozenset[str]
    kinds: tuple[Any, ...]  # the types that one value may have, without None
    many: type | None
    optional: bool
    has_default: bool


class Builder:
    """For one `transform`. Actions run from the leaves up as ever; a type then says what to make of any other node."""

    def __init__(self, root: "Node", actions: Mapping[str, Any]) -> None:
        self._node_type, self._actions = type(root), actions
        self._rules = {spelled(rule): rule for rule in root._rule_names()}
        self._slots: dict[int, list[_Slot]] = {}
        self._done: dict[int, Any] = {}  # what the actions gave, by the node's id

    def adapted(self, action: Any) -> "Action":
        """An action that takes a node and a list, and whose result is remembered."""
        positional = self._positional(action)
        if positional is not None:
            self._slots_of(action)

        def act(node: "Node", values: list[Any]) -> Any:
            by_name = positional is not None
            made = run(self._call(action, node, *(node, values)[:positional])) if by_name else action(node, values)
            self._done[id(node)] = made
            return made

        return act

    def built(self, root: "Node", kind: type) -> Any:
        return run(self._value(root, (kind,)))

    def _positional(self, action: Any) -> int | None:
        """How many of the node and the list it takes beside values by name; None if it takes just those two."""
        try:
            signature = inspect.signature(action)
        except (TypeError, ValueError):
            return None
        names, fits = list(signature.parameters), False
        with suppress(TypeError):
            fits = bool(signature.bind(None, None))
        if is_record(action):
            is_plain = fits and names[0] not in _OWN and not any(spelled(name) in self._rules for name in names[:2])
            return None if is_plain and not self._named(names[0], ())[0] else 0
        kinds = [parameter.kind for parameter in signature.parameters.values()]
        if fits or inspect.Parameter.KEYWORD_ONLY not in kinds:
            return None
        return kinds.index(inspect.Parameter.KEYWORD_ONLY)

    def _slots_of(self, maker: Any) -> list[_Slot]:
        if id(maker) not in self._slots:
            parameters = inspect.signature(maker).parameters.values()
            wanted = [p for p in parameters if p.kind is p.KEYWORD_ONLY or is_record(maker)]
            hints = {p.name: p.annotation for p in wanted if p.annotation is not p.empty} | self._hints(maker)
            slots = (self._slot(maker, p.name, hints.get(p.name, Any), p.default is not p.empty) for p in wanted)
            self._slots[id(maker)] = list(filter(None, slots))
        return self._slots[id(maker)]

    def _hints(self, maker: Any) -> dict[str, Any]:
        """A class that was defined inside a function is found by name only if this call has met it."""
        known = {kind.__name__: kind for kind in [*self._actions.values(), maker] if is_record(kind)}
        typed = maker.func if isinstance(maker, partial) else maker
        if not (is_record(typed) or inspect.isroutine(typed)):
            typed = getattr(typed, "__init__" if isinstance(typed, type) else "__call__")
        try:
            return get_type_hints(typed, localns=known)
        except NameError as error:
            raise TypeError(f"the types of {_title(maker)} cannot be read: {error}") from None

    def _slot(self, maker: Any, name: str, hint: Any, has_default: bool) -> _Slot | None:
        kinds = _options(hint)
        optional, kinds = NoneType in kinds, tuple(kind for kind in kinds if kind is not NoneType)
        many = _MANY.get(get_origin(kinds[0]) or kinds[0]) if len(kinds) == 1 else None
        if many:
            items = [kind for item in get_args(kinds[0]) if item is not ... for kind in _options(item)]
            kinds = tuple(items) or (Any,)
        rules, is_plural = self._named(name, kinds)
        is_node = name == "node" or (get_origin(kinds[0]) or kinds[0]) is self._node_type
        if not (rules or name in _OWN or is_node):
            if has_default and not many:
                return None
            hint = advice(name, self._rules.values())
            if has_default and not hint.startswith("did you"):
                return None
            raise TypeError(f"{name!r} of {_title(maker)} names no rule of this tree; {hint}")
        return _Slot(
            name, rules, kinds, many or (list if is_plural and kinds == (Any,) else None), optional, has_default
        )

    def _named(self, name: str, kinds: tuple[Any, ...]) -> tuple[frozenset[str], bool]:
        """The rule that a name stands for, or else those of its types; and whether the name is a plural."""
        word = spelled(name)
        if word in self._rules:
            return frozenset([self._rules[word]]), False
        for singular in word.removesuffix("s"), word.removesuffix("es"), re.sub("ies$", "y", word):
            if singular in self._rules:
                return frozenset([self._rules[singular]]), True
        return frozenset(rule for kind in kinds for rule in self._rules.values() if self._is_for(kind, rule)), False

    def _is_for(self, kind: Any, rule: str) -> bool:
        if not is_record(kind):
            return False
        return self._actions.get(rule) is kind or kind.__name__.lower() == spelled(rule).replace("_", "")

    def _call(self, maker: Any, node: "Node", *first: Any) -> Walk[Any]:
        values: dict[str, Any] = {}
        for name, rules, kinds, many, optional, has_default in self._slots_of(maker):
            if not rules:
                own = getattr(node, name) if name in _OWN else node
                values[name] = _converted(node, own, kinds) if name == "text" else own
                continue
            found = parts(node, rules)
            if len(found) > 1 and not many:
                raise found[1].error(f"a second {found[1].name}, but {name!r} of {_title(maker)} is no list")
            if node.name in rules and not (node.children or many or optional or any(map(is_record, kinds))):
                values[name] = _converted(node, node.text, kinds)  # a leaf, and a field that is named for it
            elif found or (many and not optional and not has_default):
                made = yield from each(self._value(part, kinds) for part in found)
                is_whole = len(made) == 1 and id(found[0]) in self._done and many and isinstance(made[0], many)
                values[name] = many(made) if many and not (is_whole and spelled(name) in self._rules) else made[0]
            elif not has_default:
                if not optional and kinds != (bool,):
                    raise node.error(f"this {node.name} has no {either(tuple(sorted(rules)))} for {_title(maker)}")
                values[name] = None if optional else False
        try:
            return maker(*first, **values)
        except ValueError as error:
            if not is_record(maker):
                raise
            raise node.error(str(error)) from error

    def _value(self, node: "Node", kinds: tuple[Any, ...]) -> Walk[Any]:
        if (get_origin(kinds[0]) or kinds[0]) is self._node_type:
            return node
        records = [kind for kind in kinds if is_record(kind)]
        inner = node  # a rule that only chooses among others stands for the one that it chose
        while True:
            if id(inner) in self._done:
                made = self._done[id(inner)]
                is_text = isinstance(made, str | bytes) and len(records) < len(kinds)
                return _converted(inner, made, kinds) if is_text else made
            if record := next((kind for kind in records if self._is_for(kind, inner.name)), None):
                return (yield self._call(record, inner))
            if len(inner.children) != 1 or (len(records) < len(kinds) and inner[0].span != inner.span):
                break
            inner = inner[0]
        if kinds == (Any,):
            values = yield from each(self._value(child, kinds) for child in inner.children)
            return values[0] if len(values) == 1 else values or inner.text
        if len(kinds) == 1 and records:
            return (yield self._call(records[0], node))
        return _converted(node, node.text, kinds)


def spelled(name: str) -> str:
    """What a rule's name and a Python name have in common: `import_` is `import`, and `tag_list` is `Tag-List`."""
    return re.sub(r"\W", "_", name).removesuffix("_").lower()


def _options(hint: Any) -> tuple[Any, ...]:
    hint = getattr(hint, "__supertype__", None) or getattr(hint, "__value__", hint)  # of a NewType or an alias
    if get_origin(hint) is Annotated:
        return _options(get_args(hint)[0])
    if get_origin(hint) in (Union, UnionType):
        return tuple(kind for option in get_args(hint) for kind in _options(option))
    return (Any if hint is object else hint,)


def _title(kind: Any) -> str:
    return repr(kind).removeprefix("typing.") if get_origin(kind) else getattr(kind, "__name__", type(kind).__name__)


def _converted(node: "Node", text: Any, kinds: tuple[Any, ...]) -> Any:
    """As the first of the types that takes it."""
    cause = None
    for kind in kinds:
        try:
            return text if kind in (Any, type(text)) else _read(text if isinstance(text, str) else text.decode(), kind)
        except (ValueError, ArithmeticError) as error:
            cause = error
    raise node.error(f"cannot read {node._clipped()} as {either(tuple(map(_title, kinds)))}") from cause


def _read(text: str, kind: Any) -> Any:
    choices = {str(value): value for value in get_args(kind)} if get_origin(kind) is Literal else None
    if isinstance(kind, type) and issubclass(kind, Enum):
        choices = {**kind.__members__, **{str(member.value): member for member in kind}}
    if choices is not None and text in choices:
        return choices[text]
    if choices is not None or is_record(kind) or (get_origin(kind) or kind) in (*_MANY, dict, NoneType):
        raise ValueError(f"{text!r} is no {_title(kind)}")
    if kind is bool:
        return text.lower() not in _FALSE
    return text.encode() if kind is bytes else getattr(kind, "fromisoformat", kind)(text)
