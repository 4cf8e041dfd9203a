"""The wildcards of ignore files and of `--glob`."""

import re
from collections.abc import Iterator
from itertools import pairwise
from typing import NamedTuple

_MEMBER = r"\[:([^\]]*):\]|(\\.|[^\\])(?:-(\\.|[^\\\]]))?"
_TOKEN = re.compile(rf"\\.|\*+|\[[!^]?+(?>{_MEMBER})(?:(?!\])(?>{_MEMBER}))*+\]|.", re.S)
_CLASSES = {
    **{"alnum": "0-9A-Za-z", "alpha": "A-Za-z", "blank": r" \t", "cntrl": r"\0-\x1f\x7f", "digit": "0-9"},
    **{"graph": "!-~", "lower": "a-z", "print": " -~", "punct": r"!-/:-@\[-`{-~", "space": r" \t\n\r"},
    **{"upper": "A-Z", "xdigit": "0-9A-Fa-f"},
}


class Glob(NamedTuple):
    regex: re.Pattern[str]
    negated: bool
    for_folders: bool

    def matches(self, path: str) -> bool:
        """Of this path itself, whatever folders it is in. A folder's path ends in a slash."""
        return (path[-1] == "/" or not self.for_folders) and bool(self.regex.fullmatch(path.removesuffix("/")))


def parse_glob(line: str, *, typed: bool = False, ignore_case: bool = False) -> Glob:
    """A line of an ignore file, or `ValueError`. One that is `typed` may hold `{a,b}` and begin with `./`."""
    tokens = [token[0] for token in _TOKEN.finditer(line)]
    while tokens[-1:] == [" "]:
        tokens.pop()
    negated, for_folders = tokens[:1] == ["!"], tokens[-1:] == ["/"]
    tokens = tokens[negated : len(tokens) - for_folders]
    anywhere = "" if "/" in "".join(tokens) else "(?:.*/)?"
    del tokens[: 2 if typed and tokens[:2] == [".", "/"] else tokens[:1] == ["/"]]
    options = "|".join("".join(_regex(each, typed)) for each in (_without_braces(tokens) if typed else [tokens]))
    return Glob(re.compile(f"{anywhere}(?:{options})", re.S | re.A | (re.I * ignore_case)), negated, for_folders)


def _without_braces(tokens: list[str]) -> list[list[str]]:
    if "{" not in tokens:
        return [tokens]
    start = len(tokens) - 1 - tokens[::-1].index("{")
    if "}" not in tokens[start:]:
        raise ValueError("a { is never closed")
    end = tokens.index("}", start)
    cuts = [start, *(at for at in range(start, end) if tokens[at] == ","), end]
    options = (tokens[:start] + tokens[left + 1 : right] + tokens[end + 1 :] for left, right in pairwise(cuts))
    return [each for option in options for each in _without_braces(option)]


def _regex(tokens: list[str], typed: bool) -> Iterator[str]:
    any_folders = False
    for before, token, after in zip(["/", *tokens], tokens, [*tokens[1:], ""], strict=False):
        if any_folders:  # this is its slash
            any_folders = False
        elif token.startswith("**") and before == "/" and after in ("/", ""):
            any_folders = after == "/"
            yield "(?:.*/)?" if any_folders else ".*"
        elif token in ("[", "\\"):
            raise ValueError("a [ is never closed" if token == "[" else "nothing follows the backslash")
        elif token[0] == "[":
            yield _class(token[1:-1], typed)
        else:
            yield {"*": "[^/]*", "?": "[^/]"}.get(token[0]) or re.escape(token[-1])


def _class(inside: str, typed: bool) -> str:
    negated, members = inside[0] in "!^", ""
    for member in re.finditer(_MEMBER, inside[negated:], re.S):
        name, low, high = member.groups()
        if name is None and not (typed and high and high[-1] < low[-1]):
            members += f"{re.escape(low[-1])}-{re.escape(max(low[-1], (high or low)[-1]))}"
        elif name in _CLASSES:
            members += _CLASSES[name]
        else:
            raise ValueError(f"{member[0]} is neither a range nor a class")
    return f"(?!/)[{'^' * negated}{members}]"
