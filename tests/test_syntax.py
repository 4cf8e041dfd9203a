"""The syntax tree, and the graph that it becomes."""

import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import nestex
from nestex.grammar import dialects
from nestex.grammar import syntax as s
from nestex.grammar.flavors import FLAVORS
from nestex.grammar.modes import Mode
from nestex.grammar.parsing.parser import _syntax, parse
from nestex.translator import graph as g
from nestex.translator.build.builder import build_graph


def written(pattern, kind, flavor="pcre2"):
    nodes = s.descend(parse(pattern, 0, FLAVORS[flavor]).body)
    return [pattern[slice(*node.span)] for node in nodes if isinstance(node, kind)]


def graph_of(pattern, flavor="pcre2"):
    return build_graph(pattern, 0, FLAVORS[flavor])


@pytest.mark.parametrize(
    ("pattern", "kind", "texts"),
    [
        (r"a\x62\Qc.\E", s.Literal, ["a", r"\x62", "c", "."]),
        ("(?x) a + ? b{2}", s.Repeat, ["a + ?", "b{2}"]),
        ("(a||(?<n>b))", s.Group, ["(a||(?<n>b))", "(?<n>b)"]),
        ("a|(|b )", s.Sequence, ["a", "(|b )", "", "b "]),
        (r"[^a-c\d-]", s.Range, ["a-c"]),
        (r"(a)(?1)\g<-1>", s.Call, ["(?1)", r"\g<-1>"]),
        ("(a)(?(1)b|c)", s.Test, ["(?(1)"]),
        ("(?(?=a)b|c)", s.Alternation, ["(?(?=a)b|c)", "a", "b|c"]),
    ],
)
def test_spans_are_exact(pattern, kind, texts):
    assert written(pattern, kind) == texts


def test_rubys_flags_enclose_the_rest_of_their_group():
    assert written("(a(?i)b|c)d", s.Group, "ruby") == ["(a(?i)b|c)", "(?i)b|c"]


def test_trivia_is_kept():
    pattern = "(*UCP)(?x) a # one\n(?#two)\\Qb\\E"
    regex = parse(pattern, 0, FLAVORS["pcre2"])
    trivia = [pattern[slice(*span)] for _, span in regex.trivia]
    assert trivia == ["(*UCP)", " ", " ", "# one\n", "(?#two)", "\\Q", "\\E"]
    assert regex.settings == ("UCP",)


def test_a_node_knows_the_flags_in_force():
    nodes = s.descend(parse("a(b(?i)c|d)e", 0, FLAVORS["pcre2"]).body)
    assert [n.text for n in nodes if isinstance(n, s.Literal) and Mode.CASELESS in n.mode] == ["c", "d"]


def test_every_terminal_that_a_dialect_names_is_in_the_grammar():
    assert set(_syntax().sources) >= dialects.OPTIONAL


def test_adjacent_literals_become_one_text():
    assert g.shape(graph_of(r"(?x) a b \. (?#c) \Qd\E").start) == g.shape(g.Text("ab.d"))


@pytest.mark.parametrize(
    ("flavor", "pattern"), [("pcre2", "(?(DEFINE)(?<a>x(?<b>y)))(?<c>z)"), ("ruby", "(?<a>x(?<b>y)){0}(?<c>z)")]
)
def test_definitions_are_rules_and_leave_nothing_in_line(flavor, pattern):
    graph = graph_of(pattern, flavor)
    assert [(rule.name, rule.defined) for rule in graph.rules.values()] == [("a", True), ("b", True), ("c", False)]
    assert g.shape(graph.start) == g.shape(g.Capture(3, g.Text("z")))


def test_every_node_has_a_span():
    graph = graph_of(r"(*ANY)(?i)^(?<a>\R\X[[:<:]].$|(?(R)(?&a)|ß)*+)(?<=b)(*COMMIT)\k<a>")
    assert all(expr.span for expr in graph.nodes())


def test_a_plain_pattern_has_no_precondition():
    assert graph_of(r"a(?R)?b").precondition is None


@pytest.mark.parametrize("flavor", ["pcre", "ruby"])
def test_large_patterns_build_without_recursion(flavor):
    rules = "".join(rf"(?<r{n}>a(?:\g<r{(n + 1) % 1000}>|b\g<r{n * 7 % 1000}>)*)" for n in range(1000))
    chain = "".join(rf"(?<r{n}>\g<r{n + 1}>\g<r{n + 1}>)" for n in range(1000)) + "(?<r1000>a)"
    assert len(graph_of(rules, flavor).rules) == 1000
    assert len(graph_of(chain, flavor).rules) == 1001
    assert graph_of("(" * 1500 + "a" + ")" * 1500, flavor).groups == 1500


def test_threads_share_the_parser():
    patterns = [f"(?x) ( a{{{n}}} | [b-z] )" if n % 2 else f"a {{{n}}}" for n in range(1, 200)]
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(lambda p: repr(graph_of(p)), patterns)) == [repr(graph_of(p)) for p in patterns]


def test_the_unicode_tables_are_read_only_when_needed():
    code = (
        "import nestex; nestex.formats.load('json'); print(nestex.grammar.characters.tables._lines.cache_info().misses)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "0\n"


def test_flags_have_the_values_of_re():
    shared = [flag for flag in nestex.Flag if flag.name not in ("FULLCASE", "VERSION1")]
    assert {flag.name: flag.value for flag in shared} == {flag.name: re.RegexFlag[flag.name] for flag in shared}
