"""Turn JSON text into Python values with `parse` and `transform`.

Usage: python examples/json_to_python.py FILE
"""

import sys
from pathlib import Path
from pprint import pprint
from typing import Any

import nestex

JSON = nestex.formats.load("json")
ESCAPE = nestex.compile(r"(?:\\u[0-9A-Fa-f]{4})+|\\.")
LETTERS = {"b": "\b", "f": "\f", "n": "\n", "r": "\r", "t": "\t"}


def unescape(match: nestex.Match[str]) -> str:
    escape = match[0]
    if escape[1] == "u":  # a run of UTF-16 code units, in which two may be one character
        return bytes.fromhex(escape.replace("\\u", "")).decode("utf-16-be", "surrogatepass")
    return LETTERS.get(escape[1], escape[1])


def loads(text: str) -> Any:
    """Each function gets a node and the values of its children. `value` needs none: it has one child."""
    return JSON.parse(text).transform(
        object=lambda node, members: dict(members),
        member=lambda node, values: tuple(values),
        array=lambda node, values: values,
        string=lambda node, _: ESCAPE.sub(unescape, node.text[1:-1]),
        number=lambda node, _: int(node.text) if node.text.lstrip("-").isdigit() else float(node.text),
        boolean=lambda node, _: node.text == "true",
        null=lambda node, _: None,
    )


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    try:
        pprint(loads(Path(sys.argv[1]).read_text(encoding="utf-8-sig")), sort_dicts=False)
    except (OSError, UnicodeDecodeError, nestex.ParseError) as error:
        sys.exit(f"{sys.argv[1]}: {error}")
