"""`--node`: the nodes of a whole file's parse, in the place of matches."""

import re
from collections.abc import Callable, Container, Iterator, Sequence
from functools import partial
from typing import Any, NamedTuple

import click

import nestex
from nestex._subject import Edit
from nestex._template import Reference, Template, parse_template
from nestex._tree.actions import advice
from nestex._tree.family import depths_below, parts
from nestex._tree.folding import apart, inner_first
from nestex.cli._grammar import Grammar, inline_grammar
from nestex.cli._judge import Judge
from nestex.cli._options import _together
from nestex.cli._patterns import Pattern, as_words, names, starts

Node = nestex.Node[str]
Span = tuple[int, int]

choice_options = _together(
    click.option("-F", "--fixed-strings", "fixed", is_flag=True, help="Take the pattern as plain text."),
    click.option("-w", "--word-regexp", "words", is_flag=True, help="Match only whole words."),
    click.option("--node", multiple=True, metavar="RULES", help="Parse each file, and take these rules' nodes."),
    click.option("--inside", multiple=True, metavar="RULES", help="Only nodes inside a node of one of these rules."),
    click.option("--where", multiple=True, metavar="PATTERN", help="Only nodes whose text holds a match of this."),
)


class Choice(NamedTuple):
    """The values of those options. With `node`, -F and -w are about the patterns of `where`."""

    fixed: bool
    words: bool
    node: Sequence[str]
    inside: Sequence[str]
    where: Sequence[str]

    @staticmethod
    def taken_from(options: dict[str, Any]) -> "Choice":
        choice = Choice(*map(options.pop, Choice._fields))
        if (choice.inside or choice.where) and not choice.node:
            raise click.UsageError("--inside and --where go with --node.")
        return choice

    def patterns(self, grammar: Grammar) -> list[Pattern]:
        found = starts(grammar._replace(source=nestex.escape(grammar.source)) if self.fixed else grammar)
        return [*map(as_words, found)] if self.words else found


class Query:
    def __init__(self, grammar: Grammar, choice: Choice) -> None:
        self._judge = Judge(grammar, as_json=False)
        self._known = set(self._judge.pattern._runner.node_names.values())
        self._rules = self._checked("--node", ",".join(choice.node))
        self._inside = [self._checked("--inside", each) for each in choice.inside]
        options = grammar.options._replace(rule=None, free_spacing=False)
        tests = (inline_grammar(source, options)._replace(name="<where>") for source in choice.where)
        self._where = [choice.patterns(test)[0] for test in tests]

    def _checked(self, option: str, listed: str) -> list[str]:
        for name in names(listed):
            if name not in self._known:
                raise click.BadParameter(f"no node is called {name!r}; {advice(name, self._known)}", param_hint=option)
        return names(listed)

    def nodes(self, text: str) -> list[Node]:
        """Parents first."""
        root = self._judge.parse(text)
        found = root.find_all(*self._rules)
        for rules in self._inside:
            within = set(_below(root.find_all(*rules, *self._rules), rules))
            found = [node for node in found if node._at in within]
        limits = self._judge.limits
        return [node for node in found if all(test.search(node.text, **limits) for test in self._where)]

    def template(self, source: str) -> Template:
        """A replacement in which a number or a name stands for a child."""
        template = parse_template(source, False, 1 << 30, _Everything())
        below = {name for rule in self._rules for name in depths_below(self._judge.pattern, rule)}
        for part in template:
            if isinstance(part, Reference) and isinstance(part.group, str) and _split(part.group)[0] not in below:
                message = f"the replacement refers to {part.group!r}, which no {' or '.join(self._rules)} holds"
                raise nestex.PatternError(message, source, part.span, advice(_split(part.group)[0], below))
        return template

    def edits(self, text: str, replace: Callable[[Callable[[int | str], Span], list[Edit]], str]) -> Iterator[Edit]:
        """`replace` gets the spans of a node's parts, and the edits inside it, which are made first."""
        nodes = sorted(self.nodes(text), key=lambda node: node._at)
        return apart(inner_first(nodes, lambda node, inside: replace(partial(_span, node), inside)), 0, len(text))


class _Everything(Container[str]):
    def __contains__(self, name: object) -> bool:
        return True


def _below(nodes: list[Node], rules: list[str]) -> Iterator[int]:
    """Of nodes in `walk` order, those below one of the rules. A node's record comes after all that it holds."""
    limit = -1
    for node in nodes:
        if node._at < limit:
            yield node._at
        elif node.name in rules:
            limit = node._at


def _split(reference: str) -> tuple[str, int | None]:
    found = re.fullmatch(r"(.*)\[([1-9][0-9]{0,8})\]", reference)
    return (found[1], int(found[2])) if found else (reference, None)


def _span(node: Node, part: int | str) -> Span:
    """A part that is asked for by its name alone may be missing, as a group may be unset."""
    if part == 0:
        return node.span
    rule, number = ("child", part) if isinstance(part, int) else _split(part)
    found = node.children if isinstance(part, int) else parts(node, [rule])
    if number is None:
        return found[0].span if found else (0, 0)
    if number > len(found):
        raise node.error(f"the replacement wants {rule} {number}, but this {node.name} has {len(found) or 'none'}")
    return found[number - 1].span
