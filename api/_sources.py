"""The texts that a grammar is made of besides its own: what it imports, and further files of ABNF."""

import os
from collections.abc import Callable
from dataclasses import dataclass, field
from pkgutil import get_data

from nestex.grammar.errors import FileText
from nestex.grammar.flags import Flag
from nestex.grammar.flavors import lookup, reading
from nestex.translator.build.builder import build_graph
from nestex.translator.graph import Graph
from nestex.translator.link.imports import Files


@dataclass
class Sources:
    """It keeps what it reads, as plain data for a pickle. Without `read_file` it finds only that and the formats."""

    name: str = ""
    others: list[tuple[str, str]] = field(default_factory=list)  # each a name and a text
    start: str | None = None
    imported: dict[tuple[str, str], tuple[str, str]] = field(default_factory=dict)  # by importer and path
    read_file: Callable[[str], str] | None = None

    @property
    def files(self) -> Files:
        others = tuple(FileText(text, name) for name, text in self.others)
        return Files(self._read, _build, (self.name and os.path.normpath(self.name),), others, self.start)

    def _read(self, importer: str, path: str) -> FileText:
        if (importer, path) not in self.imported:
            self.imported[importer, path] = _format(path) if path.isidentifier() else self._file(importer, path)
        name, text = self.imported[importer, path]
        return FileText(text, name)

    def _file(self, importer: str, path: str) -> tuple[str, str]:
        if self.read_file is None:
            raise OSError("compile() imports only bundled formats; nestex.load() and the command read files")
        name = os.path.normpath(os.path.join(os.path.dirname(importer), path))
        if "\0" in name or not os.path.isfile(name):
            raise OSError(f"there is no file {name}")
        return name, self.read_file(name)


def _format(name: str) -> tuple[str, str]:
    try:
        return name, (get_data("nestex.formats", f"{name}.re") or b"").decode().replace("\r\n", "\n")
    except OSError:
        raise OSError(f"no bundled format has that name; for a file, write {name}.re") from None


def _build(text: FileText, binary: bool, files: Files) -> Graph:
    """An imported grammar is read as `load` reads it, whatever the importer's flags."""
    flavor = reading(text, lookup("abnf" if text.file.lower().endswith(".abnf") else "pcre2"))
    return build_graph(text, Flag.X, flavor, binary=binary, files=files)
