"""Syntax tree to graph for the nestex flavor: what it adds to pcre2 is marked here, and `unfold/` rewrites it."""

import re
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby

from nestex.grammar import syntax as s
from nestex.grammar.characters.charset import CharSet
from nestex.grammar.errors import PatternError, Span, UnsupportedError
from nestex.grammar.flavors import Flavor
from nestex.grammar.walk import Walk
from nestex.translator import graph as g
from nestex.translator.analysis import Analysis, called, reachable
from nestex.translator.build.builder import Builder
from nestex.translator.build.groups import GroupTable
from nestex.translator.graph import Expr, Graph, descend
from nestex.translator.link.imports import Files, Imports
from nestex.translator.notations import settled
from nestex.translator.unfold import check_operators

_APART = (s.Call, s.Verb, s.Conditional, s.SetFlags)


class GrammarBuilder(Builder):
    def __init__(self, regex: s.Regex, flavor: Flavor, files: Files | None, binary: bool) -> None:
        groups = GroupTable(regex, flavor)
        self.imports = Imports(regex, groups, files, binary)
        super().__init__(regex, flavor, groups)
        blocks = [node for node in regex.structure if isinstance(node, s.Conditional) and _declares_tokens(node)]
        self.blocks = [block.span for block in blocks]
        declared = (item for block in blocks for item in block.body.options[0].items)
        self.tokens = {groups.number[item] for item in declared if isinstance(item, s.Group) and item in groups.number}
        self.in_run = False
        self.gaps = {span[0]: span[1] for kind, span in regex.trivia if kind in ("ESC_QUOTE", "ESC_END_QUOTE")}
        self.words: dict[Expr, s.Node] = {}  # the runs that are only characters

    def graph(self) -> Graph:
        graph = super().graph()
        skip, word = (self._special(graph, name) for name in ("_skip", "_word"))
        rules = {
            n: replace(
                rule, nests=True, ranks=True, token=n in self.tokens, skip=0 if self._in_block(rule.span) else skip
            )
            for n, rule in graph.rules.items()
        }
        graph = self.imports.added_to(replace(graph, rules=rules, folded=True, skip=skip))
        graph = self._with_keywords(graph, word) if self.words or self.uses.has_verbs else graph
        _check(graph, set(rules))
        return graph if self.blocks else settled(graph)

    def _special(self, graph: Graph, name: str) -> int:
        return next((group for group in graph.names.get(name, ()) if group in self.tokens), 0)

    def _in_block(self, span: Span | None) -> bool:
        return any(span and start <= span[0] < end for start, end in self.blocks)

    def _sequence(self, node: s.Sequence) -> Walk[Expr]:
        if not self.blocks or self.in_run or self._in_block(node.span):
            return (yield from super()._sequence(node))
        items: list[Expr] = []
        for run in self._runs(node.items):
            part = s.Sequence((run[0].span[0], run[-1].span[1]), run[0].mode, run)
            self.in_run = is_token = any(map(_consumes, run))
            built = yield from super()._sequence(part)
            self.in_run = False
            if is_token:
                built = g.Token(built.items if isinstance(built, g.Sequence) else (built,), span=part.span)
                if all(isinstance(item, s.Literal) for item in run):
                    self.words[built] = part
            if built.children or not isinstance(built, g.Sequence):
                items.append(built)
        return items[0] if len(items) == 1 else g.Sequence(tuple(items), span=node.span)

    def _runs(self, items: tuple[s.Node, ...]) -> Iterator[tuple[s.Node, ...]]:
        for joins, alike in groupby(items, lambda item: _consumes(item) or _is_test(item)):
            run: list[s.Node] = []
            for item in alike:
                end = run[-1].span[1] if run else 0
                while end < item.span[0] and end in self.gaps:
                    end = self.gaps[end]
                if run and not (joins and end == item.span[0]):
                    yield tuple(run)
                    run = []
                run.append(item)
            yield tuple(run)

    def _verb(self, node: s.Verb) -> Expr:
        if node.name != "KEYWORD":
            return super()._verb(node)
        if not self.blocks:
            raise self._error("a grammar without tokens has no keywords", node, "add a block (?(TOKENS)…)")
        if any(look.kind is s.GroupKind.LOOKBEHIND for look in self.looks):
            raise UnsupportedError("nestex does not support (*KEYWORD) in a lookbehind", self.regex.pattern, node.span)
        return g.Keywords((), self.sets.word(node.mode), span=node.span)

    def _with_keywords(self, graph: Graph, word: int) -> Graph:
        analysis = Analysis(graph)
        parts = analysis.reached(graph.rules[word].body) if word else []
        letters = CharSet.union(chars for part in parts for chars in g.sets_of(part))

        def is_word(text: str) -> bool:
            return bool(re.search(r"[^\W\d]", text)) and all(c.isalnum() or c == "_" or ord(c) in letters for c in text)

        keywords: dict[Expr, Expr] = {}
        for token, run in self.words.items():
            if len(token.children) == 1 and isinstance(text := token.children[0], g.Text) and is_word(text.text):
                keywords[token] = g.Token((text,), self.sets.word(run.mode), word or None, span=token.span)
        listed = (expr.children[0] for expr in _between_tokens(graph, analysis) if expr in keywords)
        texts = tuple({(text.text, text.cases): text for text in listed if isinstance(text, g.Text)}.values())
        for expr in descend(graph.start, *(rule.body for group, rule in graph.rules.items() if group in self.rules)):
            if isinstance(expr, g.Keywords):
                keywords[expr] = replace(expr, texts=texts, group=word or None)
        return graph.rebuilt(lambda _, new: new, keywords)


def _between_tokens(graph: Graph, analysis: Analysis) -> Iterator[Expr]:
    """The nodes of every rule but those whose text only ever stands inside a token."""
    tokens = [group for group, rule in graph.rules.items() if rule.token]
    looks = (expr for group in tokens for expr in descend(graph.rules[group].body) if isinstance(expr, g.Look))
    reserved = [group for look in looks for group in called(look)]
    inside = reachable(analysis.callees, tokens)
    inner = {e.group for e in descend(*(graph.rules[n].body for n in inside)) if isinstance(e, g.Capture)}
    edges = {group: [] if group in tokens else callees for group, callees in analysis.callees.items()}
    outside = reachable(edges, [*called(graph.start), *reserved, *(graph.rules.keys() - inside - inner)])
    return descend(graph.start, *(graph.rules[group].body for group in sorted(outside)))


def _declares_tokens(node: s.Conditional) -> bool:
    return isinstance(node.test, s.Test) and node.test.kind is s.TestKind.TOKENS


def _unrepeated(node: s.Node) -> s.Node:
    while isinstance(node, s.Repeat):
        node = node.body
    return node


def _is_test(node: s.Node) -> bool:
    node = _unrepeated(node)
    return isinstance(node, s.Anchor) or (isinstance(node, s.Group) and node.kind in s.LOOKAROUNDS)


def _consumes(node: s.Node) -> bool:
    """Whether it is a character, a class or a backreference, perhaps repeated."""
    node = _unrepeated(node)
    is_keep = isinstance(node, s.Symbol) and node.kind is s.SymbolKind.KEEP
    return not (is_keep or isinstance(node, (s.Group, s.Anchor, *_APART)))


def _check(graph: Graph, own: set[int]) -> None:
    analysis = Analysis(graph)
    endless = analysis.endless(in_tests=False) if analysis.recursive else set()
    for group in sorted(own & analysis.recursive, key=lambda group: group not in analysis.callees[group]):
        if (rule := graph.rules[group]).body in endless:
            message = f"{f'the rule {rule.title}' if group else 'the pattern'} can never end"
            hint = "every way through it leads to endless calls: add an option that has none"
            raise PatternError(message, *graph.place(rule.span), hint)
    for skip in {graph.skip, *(rule.skip for rule in graph.rules.values())} - {0}:
        if analysis.nullable(graph.rules[skip].body):
            hint = r"as many of it as stand there are skipped, so write \s and not \s*"
            raise PatternError("_skip can match the empty text", *graph.place(graph.rules[skip].span), hint)
    if analysis.actions.intersection(g.BINDINGS):
        check_operators(graph)
