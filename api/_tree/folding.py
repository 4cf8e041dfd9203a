"""`transform` and `rewrite`, over the log: its records are in the order in which the actions are due."""

from bisect import bisect_left
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import lru_cache
from itertools import pairwise
from types import CodeType, FunctionType, MethodType
from typing import TYPE_CHECKING, Any

from nestex._subject import Edit, edited, piece, whole
from nestex.runtime.program import RECORD

if TYPE_CHECKING:
    from nestex._tree.node import Action, Node

_NOTHING, _TEXT, _ALL = "nothing", "text", "all"  # what an action reads of its node
_DEFERS = 0x20 | 0x80 | 0x200  # the flags of the code of generators and coroutines
_INTROSPECTION = {"locals", "vars", "eval", "exec", "breakpoint", "set_trace", "_getframe", "currentframe"}


class _OnlyText:
    """Stands for each node whose action could not tell: making and keeping the nodes is half the cost of a fold."""

    __slots__ = ("text",)


def fold(root: "Node", actions: Mapping[str, "Action"]) -> Any:
    tree = root._tree
    first, last, subject = tree.opened(root._at), root._at, tree.subject
    plain: Any = subject if type(subject) is str else None
    reads = {name: _reads(action) for name, action in actions.items()}
    by_tag = {tag: (actions.get(name), reads.get(name)) for tag, name in tree.names.items()}
    nodes = iter(root._nodes(tree.closed(last, {name for name in reads if reads[name] is _ALL}), in_passing=True))
    values: list[Any] = [None]
    origins = [-1]  # for each value, where in the log its node opened; the first of both lists is a guard
    below: list[Any]
    stand_in: Any = _OnlyText()
    at, offsets, words = last, range(first, last, RECORD), iter(tree.log[first:last])
    try:
        for at, tag, start, end, opened in zip(offsets, words, words, words, words, strict=True):  # noqa: B007
            if tag not in by_tag:
                continue
            action, read = by_tag[tag]
            if origins[-1] < opened:
                origins.append(opened)
                below = []
            elif origins[-2] < opened:
                if action is None:
                    continue
                below = [values.pop()]
            elif origins[-3] < opened:
                below = [values.pop(-2), values.pop()]
                origins.pop()
            else:
                eldest = bisect_left(origins, opened)
                below = values[eldest:]
                del values[eldest:], origins[eldest + 1 :]
            if action is None:
                values.append(below or piece(subject, start, end))
                continue
            if read is _TEXT:
                stand_in.text = plain[start:end] if plain else piece(subject, start, end)
            values.append(action(next(nodes) if read is _ALL else stand_in, below))
        del values[0]
        at = last
        if root.name in actions:
            return actions[root.name](root, values)
    except Exception as error:
        (root if at == last else root._nodes([at])[0])._note_on(error)
        raise
    return root.text if not values else values[0] if len(values) == 1 else values


def rewritten(root: "Node", actions: Mapping[str, Any]) -> Any:
    subject = root._subject
    kind = type(piece(subject, 0, 0))

    def new_text(node: "Node", inside: list[Edit]) -> Any:
        text = edited(subject, node.start, node.end, inside)
        if (action := actions.get(node.name)) is None:
            return text
        try:
            text = action(node, text) if callable(action) else action
            if not isinstance(text, kind):
                raise TypeError(f"the new text must be {kind.__name__}, not {type(text).__name__}")
        except Exception as error:
            node._note_on(error)
            raise
        return text

    return whole(inner_first([*root._nodes(root._tree.closed(root._at, actions)), root], new_text)[-1][2])


def inner_first(nodes: Iterable["Node"], new_text: Callable[["Node", list[Edit]], Any]) -> list[Edit]:
    """An edit for each outermost one of nodes in the log's order. `new_text` also gets the edits inside a node."""
    edits: list[Edit] = []
    offsets: list[int] = []
    for node in nodes:
        eldest = bisect_left(offsets, node._tree.opened(node._at))
        edits[eldest:] = [(node.start, node.end, new_text(node, [*apart(edits[eldest:], node.start, node.end)]))]
        offsets[eldest:] = [node._at]
    return edits


def apart(edits: list[Edit], start: int, end: int) -> Iterator[Edit]:
    """The edits within a span, less each that overlaps one before it. Only a lookaround makes others."""
    for edit in sorted(edits, key=lambda edit: edit[0]):
        if start <= edit[0] and edit[1] <= end:
            yield edit
            start = edit[1]


def _reads(action: object) -> str:
    function, index = (action.__func__, 1) if type(action) is MethodType else (action, 0)
    return _read_by(function.__code__, index) if type(function) is FunctionType else _ALL


@lru_cache(maxsize=1024)
def _read_by(code: CodeType, index: int) -> str:
    """Any mention of the parameter but `node.text` counts as all, so a new kind of instruction only costs speed."""
    from dis import get_instructions

    if code.co_argcount <= index or code.co_flags & _DEFERS or _INTROSPECTION.intersection(code.co_names):
        return _ALL
    name, read = code.co_varnames[index], _NOTHING
    for step, following in pairwise(get_instructions(code)):
        named = step.argval if type(step.argval) is tuple else (step.argval,)  # one instruction may load two
        if name in named:
            is_loaded = step.opname.startswith("LOAD_FAST") and name not in named[:-1]
            if not is_loaded or following.opname != "LOAD_ATTR" or following.argval != "text":
                return _ALL
            read = _TEXT
    return _ALL if name in code.co_cellvars else read
