"""From the GRAMMAR argument to a compiled pattern."""

import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import click

import nestex
from nestex import formats
from nestex.cli._options import Options
from nestex.cli._output import write
from nestex.cli._problem import Problem, TroubleError
from nestex.cli._reading import STDIN, Reader, label, read_bytes

_INLINE = "<pattern>"
_PATTERN_SYNTAX = r"[(\[{*+?|^$]" if os.sep == "\\" else r"[(\[{*+?|^$\\]"


@dataclass(frozen=True)
class Grammar:
    name: str
    source: str
    options: Options
    from_file: bool = False
    bundled: bool = False

    @property
    def flags(self) -> int:
        spaced = self.from_file if self.options.free_spacing is None else self.options.free_spacing
        return (nestex.VERBOSE if spaced else 0) | (nestex.IGNORECASE if self.options.ignore_case else 0)

    @property
    def reader(self) -> Reader:
        """For the files that this grammar is to match."""
        return Reader(self.options.encoding, self.options.exact, xml=self.bundled and self.name == "xml")

    @contextmanager
    def blamed(self) -> Iterator[None]:
        """Report an error in the pattern at its place in the grammar."""
        try:
            yield
        except (nestex.PatternError, nestex.MatchError) as error:
            raise TroubleError(Problem.in_grammar(self.name, error)) from None
        except nestex.Error as error:
            raise TroubleError(Problem.of(self.name, error)) from None

    def compile(self, *, to_match: bool = False) -> nestex.Pattern[str]:
        options = self.options
        with self.blamed():
            pattern = nestex.compile(
                self.source, self.flags, flavor=options.flavor, backend=options.backend, max_memory=options.max_memory
            )
            if options.rule is not None:
                pattern = pattern.rule(int(options.rule) if options.rule.isdecimal() else options.rule)
            if to_match:
                pattern._require_start()
        return pattern


def take_grammar(arguments: Sequence[str], options: Options, *, words: bool = False) -> tuple[Grammar, Sequence[str]]:
    """The grammar, and the arguments that follow it. With `words`, a plain word that names nothing is a pattern."""
    if options.pattern is not None:
        return inline_grammar(options.pattern, options), arguments
    if not arguments:
        raise click.UsageError(f"Missing GRAMMAR: a file, a format ({', '.join(formats.NAMES)}), or -e PATTERN.")
    return find_grammar(arguments[0], options, words=words), arguments[1:]


def take_grammar_and_files(
    arguments: Sequence[str], options: Options, *, words: bool = False
) -> tuple[Grammar, Sequence[str]]:
    files = (arguments if options.pattern is not None else arguments[1:]) or [STDIN]
    if files.count(STDIN) + (options.pattern is None and STDIN in arguments[:1]) > 1:
        raise click.UsageError("Standard input can be read only once.")
    return take_grammar(arguments, options, words=words)[0], files


def inline_grammar(pattern: str, options: Options) -> Grammar:
    return Grammar(_INLINE, pattern, options)


def find_grammar(argument: str, options: Options, *, words: bool = False) -> Grammar:
    if argument in formats.NAMES:
        if os.path.isfile(argument):
            write(f"nestex: using the bundled format {argument}; for the file, write ./{argument}", err=True)
        return Grammar(argument, formats.source(argument), options, bundled=True)
    is_file = argument == STDIN or argument.endswith(".re") or os.path.exists(argument)
    if is_file and not (words and os.path.isdir(argument)):
        return read_grammar(argument, options)
    if words or re.search(_PATTERN_SYNTAX, argument):
        return inline_grammar(argument, options)
    hint = f"the formats are {', '.join(formats.NAMES)}; to give a pattern itself, use -e"
    raise TroubleError(Problem(argument, "there is no such file or format", hint=hint))


def read_grammar(path: str, options: Options) -> Grammar:
    """`--encoding` is for the data, so it applies to the grammar only where that cannot be read without it."""
    try:
        data = read_bytes(path)
    except OSError as error:
        raise TroubleError(Problem.of(label(path), error)) from None
    try:
        source = Reader().decode(path, data)
    except TroubleError:
        source = Reader(options.encoding).decode(path, data)
    # Where lines end in CR alone, the first comment would swallow the rest.
    source = source.replace("\r\n" if "\n" in source else "\r", "\n").removesuffix("\n")
    if not source:
        raise TroubleError(Problem(label(path), "the grammar is empty"))
    return Grammar(label(path), source, options, from_file=True)
