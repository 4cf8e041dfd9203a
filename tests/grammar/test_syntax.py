"""The syntax tree, and the graph that it becomes."""

import operator
import pickle
import re
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from dataclasses import FrozenInstanceError, replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

import nestex
from nestex.grammar import dialects
from nestex.grammar import syntax as s
from nestex.grammar.characters.charset import CharSet
from nestex.grammar.flavors import FLAVORS
from nestex.grammar.modes import Mode
from nestex.grammar.parsing import table, tabulate
from nestex.grammar.parsing.lexer import Scanner
from nestex.grammar.parsing.parser import TreeBuilder, parse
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
        ("abc|def+g h", s.Literal, ["abc", "de", "f", "g", " ", "h"]),
        ("(?x) abc * def(?#)+ ghi\\E{2} jkl #\n?", s.Repeat, ["c *", "f(?#)+", "i\\E{2}", "l #\n?"]),
        ("[ab-df-]", s.Literal, ["a", "f", "-"]),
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
    assert set(table.Syntax(TreeBuilder()).terminals) >= dialects.OPTIONAL


def test_the_stored_table_is_current():
    assert table.read(table.TABLE) == tabulate.table(table.read(table.GRAMMAR)), "run scripts/make_parser_table.py"


@pytest.mark.parametrize("change", [("KNOWN_VERSIONS", ("0.",)), ("checksum", lambda grammar: "edited")])
def test_lark_builds_the_same_parser_where_the_table_does_not_suit(monkeypatch, change):
    stored = table.Syntax(TreeBuilder())
    monkeypatch.setattr(table, *change)
    built = table.Syntax(TreeBuilder())
    assert (stored.stored, built.stored) == (True, False)
    for name, pattern in [
        ("pcre2", r"(?x) ab+? (?<n> [^a-c\d-] | \p{L}{2} | (?&n) | ) (?(?=a)\1|(*F)) (?[ ![a] & (\w - [b]) ]) (?i)."),
        ("ruby", r"a(?i)b|[a&&[^b]&&][&&c]"),
        ("regex", "(?V1)[a||b~~c--d]"),
        ("dotnet", "[^a-z-[b]]"),
    ]:
        flavor = FLAVORS[name]
        trees = (Scanner(syntax, pattern, flavor, flavor.modes).run().body for syntax in (stored, built))
        assert len(set(map(repr, trees))) == 1


def test_a_pattern_is_compiled_without_building_a_parser():
    code = "import lark, nestex; lark.Lark.__init__ = None; print(nestex.search('a(?R)?b', 'aabb')[0])"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "aabb\n"


def test_nodes_are_immutable_and_can_be_copied():
    node = g.Conditional(g.InCall(), g.Sequence((g.Text("a"), g.Text("b"))), g.Text("c", span=(0, 1)))
    with pytest.raises(FrozenInstanceError):
        node.yes = node.no
    assert replace(node, yes=node.no).children == (node.test, node.no, node.no)
    changed = node.with_children([node.test, node.no, node.yes])
    assert changed.children == (changed.test, changed.yes, changed.no) == (node.test, node.no, node.yes)
    assert g.same(pickle.loads(pickle.dumps(node)), node)


RANGES = st.lists(st.tuples(st.integers(-1, 20), st.integers(-1, 20)), max_size=4)


@given(RANGES, RANGES)
def test_sets_of_characters_agree_with_pythons_sets(first, second):
    one, two = ({point for low, high in ranges for point in range(low, high + 1)} for ranges in (first, second))
    for operation in operator.or_, operator.and_, operator.sub, operator.xor:
        found = operation(CharSet(first), CharSet(second))
        assert found == CharSet.of(operation(one, two)) and set(found) == operation(one, two)
    assert (CharSet(first) <= CharSet(second)) == (one <= two)


def test_adjacent_literals_become_one_text():
    assert g.same(graph_of(r"(?x) a b \. (?#c) \Qd\E").start, g.Text("ab.d"))


@pytest.mark.parametrize(
    ("flavor", "pattern"), [("pcre2", "(?(DEFINE)(?<a>x(?<b>y)))(?<c>z)"), ("ruby", "(?<a>x(?<b>y)){0}(?<c>z)")]
)
def test_definitions_are_rules_and_leave_nothing_in_line(flavor, pattern):
    graph = graph_of(pattern, flavor)
    assert [(rule.name, rule.defined) for rule in graph.rules.values()] == [("a", True), ("b", True), ("c", False)]
    assert g.same(graph.start, g.Capture(3, g.Text("z")))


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
