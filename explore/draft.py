"""A grammar file and its test file while the playground edits them. What is not edited stays as it was written."""

import errno
import io
import os
import shutil
from collections.abc import Sequence
from difflib import SequenceMatcher
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import tomlkit
from tomlkit.items import AoT, Array

from nestex._files.loading import grammar_text
from nestex._files.reading import Decoding, Reader, joined
from nestex.tools.testing.cases import Case, beside, cases_in


class _File:
    """Keeps its encoding, its mark and its kind of line end."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.data = self._read()
        self._decoding = Decoding(io.BytesIO(self.data or b""), Reader())
        text = joined(self._decoding)
        self._newline, self.text = "\r\n" if "\r\n" in text else "\n", text.replace("\r\n", "\n")

    def _read(self) -> bytes | None:
        return self.path.read_bytes() if self.path.exists() else None

    def check(self) -> None:
        if self._read() != self.data:
            raise OSError(errno.EBUSY, "it has changed since it was read", str(self.path))
        if self.data is not None and not os.access(self.path, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES), str(self.path))

    def write(self, text: str) -> None:
        """All of it or nothing."""
        data = self._decoding.mark + text.replace("\n", self._newline).encode(self._decoding.codec)
        real = self.path.resolve()
        with TemporaryDirectory(prefix=".nestex-", dir=real.parent) as folder:
            (fresh := Path(folder, real.name)).write_bytes(data)
            if self.data is not None:
                shutil.copymode(real, fresh)
            fresh.replace(real)
        self.data, self.text = data, text


class Draft:
    def __init__(self, path: Path) -> None:
        path = path.absolute()  # the notebook may change its folder
        self.source = grammar_text(path.read_bytes())
        self._grammar, self._tests = _File(path), _File(beside(path))
        self.names = [file.path.name for file in (self._grammar, self._tests)]
        self._toml = self._tests.text
        self._cases = cases_in(self._toml, self._tests.path)

    def cases(self, rule: str, files: bool = False) -> list[Case]:
        return [case for case in self._cases if case.rule == rule and case.is_file == files]

    def is_saved(self, source: str) -> bool:
        return (source, self._toml) == (self.source, self._tests.text)

    def update(self, rule: str, examples: Sequence[tuple[str, bool]]) -> None:
        """A case whose text is edited keeps its comment, and its tree or its place."""
        for key, valid in ("valid", True), ("invalid", False):
            old = [case.text for case in self.cases(rule) if case.valid == valid]
            new = [text for text, wanted in examples if wanted == valid]
            if old != new:
                document = tomlkit.parse(self._toml)
                _edit(_entries(document, rule, key), old, new)
                cases = cases_in(toml := document.as_string(), self._tests.path)
                edited = [case for case in cases if (case.rule, case.valid, case.is_file) == (rule, valid, False)]
                if [case.text for case in edited] != new or len(cases) - len(new) != len(self._cases) - len(old):
                    raise ValueError(f"{self.names[1]} is laid out in a way that the playground cannot edit")
                self._toml, self._cases = toml, cases

    def save(self, source: str) -> None:
        if not source.strip():
            raise ValueError("the grammar is empty")
        changes = [(self._grammar, source.replace("\r\n", "\n") + "\n")] * (source != self.source)
        changes += [(self._tests, self._toml)] * (self._toml != self._tests.text)
        for file, _ in changes:
            file.check()
        for file, text in changes:
            file.write(text)
            self.source = source


def _entries(document: Any, rule: str, key: str) -> Any:
    table, names = document, [rule] if rule in document else rule.split(".") * bool(rule)
    for name in names:
        if name not in table:
            table[name] = tomlkit.table()
        table = table[name]
        if not isinstance(table, dict):
            raise ValueError(f"a test file cannot have a table for a rule called {rule}")
    if key not in table:
        table[key] = tomlkit.array().multiline(True)
    return table[key]


def _edit(entries: Array | AoT, old: list[str], new: list[str]) -> None:
    for kind, first, last, start, end in reversed(SequenceMatcher(None, old, new, autojunk=False).get_opcodes()):
        if kind == "equal":
            continue
        for at in reversed(range(first + end - start, last)):
            del entries[at]
        for at, text in enumerate(new[start:end], first):
            item = tomlkit.string(text, literal=text.isprintable() and "'" not in text and bool({*text} & {*'\\"'}))
            if at >= last:
                entries.insert(at, {"text": item} if isinstance(entries, AoT) else item)  # type: ignore[arg-type]
            elif isinstance(entries[at], dict):
                entries[at]["text"] = item
            else:
                entries[at] = item
