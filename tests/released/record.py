"""Records what a release promises: run `python record.py FOLDER` with that release installed."""

import argparse
import enum
import inspect
import json
import pickle
from dataclasses import replace
from importlib import import_module
from pathlib import Path

import nestex
import nestex.combinators as c

MODULES = ("nestex", "nestex.combinators", "nestex.explore", "nestex.formats", "nestex.regex", "nestex.strategies")
MODULES += ("nestex.testing",)
INTERNAL_CONSTRUCTORS = ("Stream", "Validator", "Pattern", "Match", "Node", "Piece", "Rule")
LISTS = r"(?<list>\[(?:(?&item)(?:,(?&item))*)?\])(?(DEFINE)(?<item>\d+|(?&list)))"


def raised(call):
    try:
        call()
    except nestex.Error as error:
        return error
    raise AssertionError("nothing was raised")


def stored_objects():
    lists = nestex.compile(LISTS)
    item = c.rule("item", c.repeat(c.one_of(("a", "z")), 1) | "(" + c.repeat(c.call("item") | " ") + ")")
    return later_objects(lists) | {
        "pattern": lists,
        "pattern with options": nestex.compile(rb"(?<a>x\g<a>?y)", nestex.I, flavor="ruby", max_memory=1 << 20),
        "pattern with a changed flavor": nestex.compile("a(?R)?b", flavor=replace(nestex.FLAVORS["perl"], name="my")),
        "rule": lists.rule("item"),
        "piece": item,
        "combinators": c.grammar(item),
        "flags": nestex.I | nestex.X,
        "match": lists.search("see [1,[22,3]] here"),
        "node": lists.parse("[1,[22,3]]"),
        "parse error": raised(lambda: lists.validate("[1,\n2]")),
        "pattern error": raised(lambda: nestex.compile("(a")),
        "size error": raised(lambda: nestex.compile("(" * 3000 + ")" * 3000)),
        "limit error": raised(lambda: nestex.search(r"^(a|a(*THEN))+$", "a" * 60 + "!", max_steps=1000)),
        "rule error": raised(lambda: lists.rule("missing")),
    }


def later_objects(lists):
    """What can be stored since 0.2.0."""
    edited = []
    lists.sub(lambda found: edited.append(found) or "x", "[1,[2]]", nested=True)
    stand_in = nestex.regex.compile(r"(?P<word>\w+)")
    return {
        "edited match": edited[-1],
        "partial match": lists.search("see [1,[2", partial=True),
        "regex pattern": stand_in,
        "regex match": stand_in.search("a word", 1),
        "extended": c.extend(lists, c.rule("item", c.reuse(lists, "item") | "x")),
        "errors": lists.errors("[1,,2]"),
        "decode error": nestex.DecodeError.of_byte(0xE9, 3, "utf-8"),
    }


def parameters(function):
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(function).parameters.values()
    ]


def public_names():
    """Each public name, with its parameters if it has any."""
    found = {}
    for module in map(import_module, MODULES):
        for name in getattr(module, "__all__", None) or ["from_pattern"]:
            value, path = getattr(module, name), f"{module.__name__}.{name}"
            found[path] = parameters(value) if inspect.isfunction(value) else None
            if inspect.isclass(value) and not issubclass(value, enum.Enum):
                for member, held in inspect.getmembers(value):
                    own = not member.startswith("_") and not hasattr(Exception, member)
                    if own or (member == "__init__" and name not in INTERNAL_CONSTRUCTORS and inspect.isfunction(held)):
                        found[f"{path}.{member}"] = parameters(held) if inspect.isfunction(held) else None
    found |= {f"nestex.limits.{name}": None for name in dir(nestex.limits) if name.startswith("MAX_")}
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    folder = parser.parse_args().folder
    folder.mkdir(exist_ok=True)
    (folder / "objects.pickle").write_bytes(pickle.dumps(stored_objects(), protocol=4))
    (folder / "lists.py.txt").write_text(nestex.compile(LISTS).to_python())
    lines = (f"{json.dumps(name)}: {json.dumps(value)}" for name, value in public_names().items())
    (folder / "names.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main()
