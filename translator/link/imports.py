"""`(*IMPORT …)`: another grammar's groups follow the importer's, under its name, and its text follows the source."""

import re
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from nestex.grammar import limits
from nestex.grammar import syntax as s
from nestex.grammar.errors import FileText, PatternError, PatternLimitError, Span
from nestex.translator import graph as g
from nestex.translator.build.groups import GroupTable
from nestex.translator.graph import Expr, Graph
from nestex.translator.link.vocabulary import renumbered

_DEEPEST = 40  # imports inside one another


class Files(NamedTuple):
    """Where a grammar's other texts come from. `read(importer, path)` raises `OSError` if there is no such text."""

    read: Callable[[str, str], FileText]
    build: Callable[[FileText, bool, "Files"], Graph]  # from a text, and whether it is for bytes
    chain: tuple[str, ...] = ("",)  # the file that is being built, after those that import it
    others: tuple[FileText, ...] = ()  # more ABNF, to supply what the source lacks
    start: str | None = None  # the rule of ABNF to start at, if not the first


class Imports:
    """Reads what a pattern imports, and enters the names in its table of groups."""

    def __init__(self, regex: s.Regex, groups: GroupTable, files: Files | None, binary: bool) -> None:
        self.pattern, self.groups = regex.pattern, groups
        self.rules: dict[int, g.Rule] = {}
        self.pieces: list[str] = []
        self.names: set[str] = set()
        prefixes: set[str] = set()
        for span in (span for kind, span in regex.trivia if kind == "IMPORT"):
            path = regex.pattern[span[0] + len("(*IMPORT") : span[1] - 1].strip()
            prefix = re.sub(r"\W|^(?=\d)", "_", re.split(r"[/\\]", path)[-1].partition(".")[0])
            if not prefix or prefix in prefixes:
                problem = f"two imports are called {prefix}" if prefix else "the import names no format or file"
                raise PatternError(problem, self.pattern, span)
            if files is None:
                raise PatternError("nothing can be imported here", self.pattern, span, "compile the grammar first")
            prefixes.add(prefix)
            self._add(prefix, graph := self._built(path, span, files, binary))
            for name in (f"{prefix}.{name}" for name in graph.names if path.lower().endswith(".abnf")):
                groups.any_case[name.lower()] = groups.names[name]
            if sum(map(len, self.pieces)) > limits.MAX_PATTERN_LENGTH:
                message = f"the imports are longer than {limits.MAX_PATTERN_LENGTH:,} characters"
                raise PatternLimitError(message, self.pattern, span)
        self._check_overrides(prefixes)

    def _built(self, path: str, span: Span, files: Files, binary: bool) -> Graph:
        try:
            text = files.read(files.chain[-1], path)
        except OSError as error:
            raise PatternError(f"cannot import {path}: {error.strerror or error}", self.pattern, span) from None
        if text.file in files.chain:
            circle = " -> ".join([*files.chain[files.chain.index(text.file) :], text.file])
            raise PatternError(f"the import is circular: {circle}", self.pattern, span)
        if len(files.chain) > _DEEPEST:
            raise PatternLimitError(f"imports are nested more than {_DEEPEST} deep", self.pattern, span)
        return files.build(text, binary, Files(files.read, files.build, (*files.chain, text.file)))

    def _add(self, prefix: str, graph: Graph) -> None:
        groups, first = self.groups, self.groups.count + 1
        offset = sum(len(text) + 1 for text in (self.pattern, *self.pieces))
        own = {name: groups.names.get(f"{prefix}.{name}") for name in graph.names}
        replaced = {graph.names[name][0]: numbers[0] for name, numbers in own.items() if numbers}

        def number(group: int) -> int:
            return replaced.get(group, first + group)

        def shifted(span: Span | None) -> Span | None:
            return span and (span[0] + offset, span[1] + offset)

        def moved(old: Expr, new: Expr) -> Expr:
            if isinstance(old, g.Capture | g.Call) and old.group in replaced:
                return g.Call(replaced[old.group], span=shifted(old.span))
            return renumbered(replace(new, span=shifted(old.span)), lambda group: (number(group),))

        # The start is kept as a rule, for it may hold groups.
        start = graph.rules.get(0) or g.Rule(0, "_start", graph.start, skip=graph.skip)
        for group, rule in replace(graph, rules={**graph.rules, 0: start}).rebuilt(moved, {}).rules.items():
            if group not in replaced:
                name, skip, span = f"{prefix}.{rule.title}", rule.skip and number(rule.skip), shifted(rule.span)
                self.rules[first + group] = replace(
                    rule, group=first + group, name=name, defined=True, skip=skip, span=span
                )
        for group, name in ((graph.names[name][0], name) for name, numbers in own.items() if numbers):
            self.rules[first + group] = g.Rule(first + group, f"{prefix}._{name}", g.Choice(()), defined=True)
        groups.names |= {f"{prefix}.{name}": tuple(map(number, graph.names[name])) for name in own if not own[name]}
        groups.count = first + graph.groups
        self.pieces += graph.texts
        self.names.update(f"{prefix}.{name}" for name in graph.names)

    def _check_overrides(self, prefixes: set[str]) -> None:
        for group in self.groups.number:
            if group.name and "." in group.name and group.name not in self.names:
                prefix, _, name = group.name.partition(".")
                lack = f"{prefix} has no rule {name}" if prefix in prefixes else f"nothing is imported as {prefix}"
                raise PatternError(f"{lack}, so this replaces nothing", self.pattern, group.opening)

    def added_to(self, graph: Graph) -> Graph:
        return replace(graph, rules={**graph.rules, **self.rules}, pieces=tuple(self.pieces))
