"""What a test file says. Whatever is not understood is refused, for a test that is passed over cannot fail."""

import tomllib
from collections.abc import Iterable, Iterator
from difflib import get_close_matches
from glob import glob
from pathlib import Path
from typing import Any, NamedTuple

from nestex._files.encodings import DecodeError
from nestex._files.reading import read_text
from nestex.grammar.errors import Error, either
from nestex.grammar.excerpt import printable, shortened
from nestex.tools.testing.outlines import Outline, outline

SUFFIX = ".test.toml"
_LISTS = ("valid", "invalid", "valid_files", "invalid_files")


class SuiteError(Error, ValueError):
    """The test file at `path` is missing or faulty."""

    __module__ = "nestex.testing"

    def __init__(self, path: Path, message: str) -> None:
        super().__init__(message)
        self.path = path

    def __str__(self) -> str:
        return printable(f"{self.path}: {self.message}")


class Case(NamedTuple):
    """With `is_file`, `text` is a glob, and then each of its paths. The `rule` of the whole pattern is empty."""

    title: str
    rule: str
    valid: bool
    is_file: bool
    text: str
    tree: Outline | None = None
    line: int | None = None
    column: int | None = None


def beside(grammar: Path) -> Path:
    return grammar.with_name(grammar.stem + SUFFIX)


def read_cases(path: Path) -> list[Case]:
    """With a case for each file that a glob finds."""
    try:
        cases = cases_in(read_text(path), path)
    except FileNotFoundError:
        raise SuiteError(path, 'there is no such file; write one, with a line such as valid = ["a text"]') from None
    except (OSError, DecodeError) as error:
        raise SuiteError(path, getattr(error, "strerror", None) or str(error).partition("\n")[0]) from None
    if not cases:
        raise SuiteError(path, f"there are no cases: list some under {either(_LISTS)}")
    return [each for case in cases for each in (_files(case, path) if case.is_file else [case])]


def cases_in(source: str, path: Path) -> list[Case]:
    try:
        return list(_table(tomllib.loads(source), ""))
    except tomllib.TOMLDecodeError as error:
        hint = "; a backslash stands for itself only in 'single quotes'" * str(error).startswith(
            ("Unescaped", "Invalid hex")
        )
        raise SuiteError(path, f"this is not TOML: {error}{hint}") from None
    except (ValueError, RecursionError) as error:
        raise SuiteError(path, str(error)) from None


def unknown(kind: str, name: str, known: Iterable[str]) -> str:
    near = get_close_matches(name, known := tuple(known), 1)
    advice = f"did you mean {near[0]!r}?" if near else f"choose from {either(known, 12)}" if known else "there are none"
    return f"unknown {kind} {name!r}; {advice}"


def _table(table: dict[str, Any], rule: str) -> Iterator[Case]:
    for key, value in table.items():
        name = f"{rule}.{key}" if rule else key
        if isinstance(value, dict) and value and key and not (key in _LISTS and {"text", "file"} & set(value)):
            yield from _table(value, name)  # the name of an imported rule has a dot
        elif key not in _LISTS:
            unlisted = f"[{name}] has no cases" if value == {} else unknown("key", key, _LISTS)
            raise ValueError(f"in [{rule}]: " * bool(rule) + unlisted)
        elif not isinstance(value, list):
            raise ValueError(f"{name} must be a list, in square brackets")
        else:
            for number, entry in enumerate(value, 1):
                try:
                    yield _case(entry, f"{name}, case {number}", rule, key)
                except ValueError as error:
                    raise ValueError(f"{name}, case {number}: {error}") from None


def _case(entry: object, title: str, rule: str, key: str) -> Case:
    valid, is_file = key.startswith("valid"), key.endswith("_files")
    subject = "file" if is_file else "text"
    kinds: dict[str, type] = {subject: str, **({"tree": str} if valid else {"line": int, "column": int})}
    fields: dict[str, Any] = entry if isinstance(entry, dict) else {subject: entry}
    for name, value in fields.items():
        if name not in kinds:
            raise ValueError(unknown("key", name, kinds))
        if type(value) is not kinds[name] or (isinstance(value, int) and value < 1):
            wanted = "in quotes" if kinds[name] is str else "a whole number from 1"
            raise ValueError(f"the {name} must be {wanted}, not {shortened(str(value), 40)}")
    if subject not in fields:
        raise ValueError(f"the key {subject!r} is missing")
    tree = outline(fields["tree"]) if "tree" in fields else None
    return Case(title, rule, valid, is_file, fields[subject], tree, fields.get("line"), fields.get("column"))


def _files(case: Case, path: Path) -> list[Case]:
    """A file's own name may look like a glob."""
    folder = path.parent
    try:
        names = [case.text] if (folder / case.text).is_file() else glob(case.text, root_dir=folder, recursive=True)
    except (OSError, ValueError):
        names = []
    found = [folder / name for name in sorted(set(names)) if not (folder / name).is_dir()]
    if not found:
        raise SuiteError(path, f"{case.title}: {case.text!r} finds no file; a glob starts in the test file's folder")
    return [case._replace(text=str(file)) for file in found]
