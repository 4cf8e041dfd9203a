"""From the GRAMMAR argument to a compiled pattern."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import NamedTuple

import click

import nestex
from nestex import formats
from nestex._files.encodings import DecodeError
from nestex._files.loading import compile_file, grammar_text, spells_crlf
from nestex.cli._files import expanded, is_folder
from nestex.cli._options import Options
from nestex.cli._output import write
from nestex.cli._problem import INLINE, Problem, TroubleError
from nestex.cli._reading import STDIN, Reader, label
from nestex.grammar.excerpt import printable

SUFFIXES = (".re", ".abnf")
_PATTERN_SYNTAX = r"[(\[{*+?|^$]" if os.sep == "\\" else r"[(\[{*+?|^$\\]"


class Grammar(NamedTuple):
    name: str
    source: str
    options: Options
    from_file: bool = False
    bundled: bool = False

    @property
    def flags(self) -> int:
        spaced = self.from_file if self.options.free_spacing is None else self.options.free_spacing
        return (nestex.VERBOSE if spaced else 0) | (nestex.IGNORECASE if self.options.ignore_case else 0)

    def reader(self, *, judging: bool = False) -> Reader:
        """For the files that this grammar is to match. A false XML declaration matters only to a verdict."""
        options, xml = self.options, self.bundled and self.name == "xml"
        keeps_crlf = self.is_abnf and spells_crlf(self.source)
        return Reader(options.encoding, options.exact, xml, xml and judging, options.text, keeps_crlf)

    @property
    def is_abnf(self) -> bool:
        flavor = self.options.flavor
        return flavor == "abnf" or (flavor == "pcre2" and self.from_file and self.name.lower().endswith(".abnf"))

    @property
    def is_named(self) -> bool:
        """Whether the argument names a format or a file, and so might have been meant as text to search for."""
        return (self.bundled or self.from_file) and self.name != label(STDIN) and self.options.rule is None

    @property
    def doubt(self) -> str:
        """What to tell someone who may have meant that."""
        if not self.is_named or self.name.endswith(SUFFIXES):
            return ""
        if self.bundled:
            taken = "the bundled format, which matches only a whole text (--rule chooses a part)"
        else:
            taken = "the grammar in that file"
        return f"{self.name} is taken as {taken}; to search for the text, write -e {self.name}"

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Report an error in the pattern at its place in the grammar."""
        try:
            yield
        except (nestex.PatternError, nestex.MatchError) as error:
            raise TroubleError(Problem.in_grammar(error.file or self.name, error)) from None
        except (nestex.Error, OSError) as error:
            raise TroubleError(Problem.of(self.name, error)) from None

    def compile(self, *, to_match: bool = False) -> nestex.Pattern[str]:
        options = self.options
        with self.blamed():
            others = [(other.name, other.source) for other in (read_grammar(path, options) for path in options.others)]
            how = self.flags, options.flavor, options.backend, options.max_memory
            pattern = compile_file(self.name * self.from_file, self.source, others, options.rule, None, *how)
            if options.rule is not None:
                pattern = pattern.rule(int(options.rule) if options.rule.isdecimal() else options.rule)
            if to_match:
                pattern._require_start()
        return pattern


def split(arguments: Sequence[str], options: Options) -> tuple[str | None, Sequence[str]]:
    """GRAMMAR, unless -e stands for it, and the arguments that follow."""
    if options.patterns:
        return None, arguments
    if not arguments:
        raise click.UsageError(f"Missing GRAMMAR: a file, a format ({', '.join(formats.NAMES)}), or -e PATTERN.")
    first, *more = expanded_grammar(arguments[0])
    return first, [*more, *arguments[1:]]


def take_paths(arguments: Sequence[str], grammar: str | None, default: str = STDIN) -> list[str]:
    paths = [path for argument in arguments for path in expanded(argument)] or [default]
    if [grammar, *paths].count(STDIN) > 1:
        raise click.UsageError("Standard input can be read only once.")
    return paths


def take_grammar(argument: str | None, options: Options, *, words: bool = False) -> Grammar:
    if argument is not None:
        return find_grammar(argument, options, words=words)
    if len(options.patterns) > 1:
        raise click.UsageError("This command takes one pattern, but -e is given more than once.")
    return inline_grammar(options.patterns[0], options)


def take_grammar_and_paths(arguments: Sequence[str], options: Options) -> tuple[Grammar, list[str]]:
    first, rest = split(arguments, options)
    paths = take_paths(rest, first)
    return take_grammar(first, options), paths


def expanded_grammar(argument: str) -> list[str]:
    """Only what ends in `.re` or `.abnf` is surely no pattern."""
    return expanded(argument) if argument.endswith(SUFFIXES) else [argument]


def inline_grammar(pattern: str, options: Options) -> Grammar:
    return Grammar(INLINE, pattern, options)


def find_grammar(argument: str, options: Options, *, words: bool = False) -> Grammar:
    """With `words`, a plain word that names nothing is a pattern."""
    if argument in formats.NAMES:
        if os.path.isfile(argument):
            write(f"nestex: using the bundled format {argument}; for the file, write ./{argument}", err=True)
        return Grammar(argument, formats.source(argument), options, bundled=True)
    is_file = argument == STDIN or argument.endswith(SUFFIXES) or os.path.exists(argument)
    if is_file and not (words and is_folder(argument)):
        return read_grammar(argument, options)
    if words or re.search(_PATTERN_SYNTAX, argument):
        return inline_grammar(argument, options)
    hint = f"the formats are {', '.join(formats.NAMES)}; to give a pattern itself, use -e"
    raise TroubleError(Problem(argument, "there is no such file or format", hint=hint))


def say_what_was_taken(grammar: Grammar) -> None:
    if grammar.doubt:
        write(printable(f"nestex: {grammar.doubt}"), err=True)


def read_grammar(path: str, options: Options) -> Grammar:
    """`--encoding` is for the data, so it applies to the grammar only where that cannot be read without it."""
    grammar = Grammar(label(path), "", options, from_file=True)
    with grammar.blamed(), Reader().open(path) as stream:
        data = stream.read()
        try:
            return grammar._replace(source=grammar_text(data))
        except DecodeError:
            return grammar._replace(source=grammar_text(data, options.encoding))
