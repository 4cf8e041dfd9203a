import random
import shutil
import subprocess
from dataclasses import replace

import pytest
from effort import effort
from random_patterns import everything, random_pattern, random_subject
from scores import CASES, read

import nestex
from nestex import combinators, formats
from nestex.translator import graph as g

FORMATS = ["json", "sexpr", "email", "toml", "xml"]


def rebuilt(pattern):
    namespace = {}
    exec(pattern.to_python(), namespace)
    return namespace["pattern"]


def spans(pattern, text):
    try:
        found = pattern.search(text, max_steps=200_000)
    except nestex.MatchError as error:
        return type(error)
    return found and (found.regs, found.groupdict())


def assert_same_groups(original, copy):
    assert (copy.groups, list(copy.groupindex.items())) == (original.groups, list(original.groupindex.items()))
    described = [[(r.group, r.name, r.defined) for r in p.graph.rules.values()] for p in (original, copy)]
    assert described[0] == described[1]


def test_a_module_has_one_definition_for_each_rule():
    source = nestex.compile(r"(?&list)(?(DEFINE)(?<list>\((?:(?&word)|(?&list))*\))(?<word>[a-z]++))").to_python()
    assert source.splitlines()[2:] == [
        "from nestex.combinators import call, grammar, one_of, repeat, rule",
        "",
        'word = rule("word", repeat(one_of(("a", "z")), 1, possessive=True))',
        "",
        'list = rule("list", "(" + repeat(word | call("list")) + ")")',
        "",
        "pattern = grammar(list, list, word)",
    ]


@pytest.mark.parametrize(
    ("flavor", "pattern", "texts"),
    [
        ("pcre2", r"(a|b)(?1)\1", ["aba", "abb"]),
        ("ruby", r"(a|b)\g<1>\1", ["aba", "abb"]),
        ("pcre", r"aa$|a(?R)a|a", ["aaa"]),
        ("perl-5.18", r"(a)((?(1)b|c))(?2)", ["abb", "abc"]),
        ("ruby", r"\b(?<w>(?<c>\w)\g<w>\k<c+0>|\w?)\b", ["racecar é", "abca"]),
        ("ruby", r"(?<n>a)?(?<n>b)?\k<n>", ["aba", "abb", "aa"]),
        ("ruby", r"(?i)stra(ß)e(?~ab)", ["STRASSE xab"]),
        ("pcre2", r"(?1(2))\2(?(DEFINE)((a|b)))", ["aa", "ab"]),
        ("pcre2", r"(?|(a)|(?<x>b)|(c)(d))\1(?1)", ["bba", "cdca"]),
        ("perl", r"(?|(?<x>a)|(?<y>b))\k<y>", ["aa", "bb"]),
        ("pcre2", r"a+(*MARK:m)b(*SKIP:m)c|a\Kb(*ACCEPT)x|(?:x(*THEN)y|(?:x|z))", ["aab", "xz"]),
        ("pcre2", r"(*CRLF)(?m)^a$\R\X", ["\r\na\r\ne\u0301"]),
        ("pcre2", r"(?<=a|bc)(*napla:(x|xy))\1z", ["bcxyz"]),
        ("pcre2", r"a|(?R)z", ["b", "az"]),
        ("boost", r"a(?R)?z|b", ["abz", "aazz"]),
        ("boost-1.59", r"(a(?1){2}z|q)", ["aqqz", "aaqqzqz"]),
        ("dotnet", r"(?:(?<o>\()|(?<in-o>\))|(?<-in>x))+(?(o)(?!))", ["(())x", "(()"]),
        ("regex", r"(?<=(a+))(?P<n>b)|(?P<n>c)", ["aab", "c"]),
        ("onig", r"(?(a(b))c|d)(?<=b.*)", ["abc"]),
        ("pcre2", rb"(?i)\xff[^\0-a]k\b(\w)?", [b"\xffbK", b"\xff\x80k!"]),
        ("pcre2", b"", [b"a"]),
    ],
)
def test_each_flavor_keeps_its_behaviour(flavor, pattern, texts):
    original = nestex.compile(pattern, flavor=flavor)
    copy = rebuilt(original)
    assert_same_groups(original, copy)
    assert [spans(copy, text) for text in texts] == [spans(original, text) for text in texts]


@pytest.mark.parametrize("seed", range(4))
def test_generated_patterns_give_the_same_answers(seed):
    rng, compared = random.Random(seed), 0
    for _ in range(effort(10, 40)):
        original = random_pattern(rng, list(nestex.FLAVORS), exotic=True)
        copy = rebuilt(original)
        assert_same_groups(original, copy)
        for text in (random_subject(rng) for _ in range(3)):
            try:
                # Messages quote the source, which the copy does not have.
                outcomes = everything(original, text, wording=False), everything(copy, text, wording=False)
            except nestex.LimitError:
                continue
            assert outcomes[0] == outcomes[1], (original, text)
            compared += 1
    assert compared > effort(20, 80)


@pytest.mark.parametrize("flavor", ["pcre2", "pcre", "ruby"])
def test_the_recorded_patterns_give_the_same_spans(flavor):
    compared = 0
    for case in (read(CASES / "recursion.jsonl") + read(CASES / "generated.jsonl")[::48])[:: effort(4, 1)]:
        try:
            flags = sum(nestex.Flag[letter.upper()] for letter in case["flags"])
            original = nestex.compile(case["pattern"], flags, flavor=flavor)
        except nestex.PatternError:
            continue
        assert spans(rebuilt(original), case["subject"]) == spans(original, case["subject"]), original
        compared += 1
    assert compared > effort(25, 100)


@pytest.mark.parametrize("name", FORMATS)
def test_a_format_is_defined_rule_by_rule(name):
    original, namespace = formats.load(name), {}
    exec(original.to_python(), namespace)
    assert all(isinstance(namespace.get(f"{rule}_") or namespace[rule], combinators.Rule) for rule in original.rules)
    assert_same_groups(original, namespace["pattern"])


@pytest.mark.skipif(not shutil.which("ruff"), reason="ruff is not installed")
@pytest.mark.parametrize("command", [["check", "--select=E,F,W,I,B,UP,SIM,C4,RUF"], ["format", "--check"]])
def test_the_formats_pass_ruff(tmp_path, command):
    for name in FORMATS:
        (tmp_path / f"{name}_grammar.py").write_text(formats.load(name).to_python(), encoding="utf-8")
    result = subprocess.run(["ruff", *command, "--isolated", "--no-cache", tmp_path], capture_output=True, text=True)
    assert result.returncode == 0, result.stdout


def test_a_pattern_that_starts_at_a_rule_still_does():
    number = formats.load("json").rule("number")
    assert rebuilt(number).parse("-1.5") == number.parse("-1.5")
    assert rebuilt(nestex.compile(r"x(?<a>a(?R)?)").rule("a")).fullmatch("axa")


@pytest.mark.parametrize("name", ["if", "None", "rule", "pattern", "l", "__debug__", "a b", "ﬁ", "x\n#'\"", "_part_1"])
def test_any_name_can_be_a_rule(name):
    original = nestex.compile(rf"(?<{name}>a)(?<fi>b)(?<rule_>c)\g<{name}>\k<{name}>", flavor="ruby")
    assert rebuilt(original).fullmatch("abcaa").groupdict() == {name: "a", "fi": "b", "rule_": "c"}


@pytest.mark.parametrize("text", ['"""', "'", "\\", "'\"", "\n\0\r\u2028", "\ud800", '"); raise SystemExit #'])
def test_text_stays_text(text):
    escaped = nestex.escape(text)
    assert rebuilt(nestex.compile(f"{escaped}[{escaped}]+")).fullmatch(text * 2)


@pytest.mark.parametrize("opening", ["(", "(?:x|", "(?=a)(?>"])
def test_deep_nesting_fits_pythons_parser(opening):
    original = nestex.compile(opening * 600 + "a" + ")" * 600)
    assert spans(rebuilt(original), "a") == spans(original, "a")


def test_a_long_sequence_fits_pythons_parser():
    assert rebuilt(nestex.compile("a." * 3000)).fullmatch("ab" * 3000)


def test_an_unknown_property_is_refused_not_dropped():
    pattern = nestex.compile("a")
    pattern.graph = replace(pattern.graph, start=g.node(type("Novel", (g.Expr,), {}))())
    with pytest.raises(nestex.UnsupportedError, match="no word for Novel"):
        pattern.to_python()


def test_every_kind_of_node_and_property_has_a_word():
    from nestex.tools.export.python import _KNOWN

    kinds = [kind for kind in vars(g).values() if isinstance(kind, type) and g.Expr in kind.__bases__]
    kinds.remove(g.Keywords)  # only a grammar with tokens has it, and that is refused
    assert {kind: {name for name, _ in kind._own_fields} for kind in kinds} == {
        kind: set(names.split()) for kind, names in _KNOWN.items()
    }
