"""`nested=True`: the matches inside matches."""

import pickle
import random

import pytest
from effort import effort

import nestex

BRACES = r"\{((?:[^{}]|(?R))*)\}"
EMPH = r"\\emph(\{(?:[^{}]|(?1))*\})"
CALL = r"\w+(\((?:[^()]|(?1))*\))"


@pytest.mark.parametrize(
    ("source", "text", "expected"),
    [
        (BRACES, "{a{b{c}}{d}} {e} {{f}", ["{a{b{c}}{d}}", "{b{c}}", "{c}", "{d}", "{e}", "{f}"]),
        (EMPH, r"\emph{a {\emph{b}} {c}}", [r"\emph{a {\emph{b}} {c}}", r"\emph{b}"]),
        (CALL, "foo(bar(x), baz())", ["foo(bar(x), baz())", "bar(x)", "baz()"]),
        (r"\d+", "123 45", ["123", "45"]),
        (r"-(?:(?R)|\d+)", "---12", ["---12", "--12", "-12"]),
        (r"(?<not>not (?:(?&not)|\w+))", "not not a", ["not not a", "not a"]),
        (r"\[[^]]*\]|\d+", "[1 22] 3", ["[1 22]", "1", "22", "3"]),
        (r"a.*?b|c.*?d", "a c a b d", ["a c a b"]),
        (r"\[.*\]|\d$", "[1]", ["[1]"]),
        (r"\[.*\]|\d(?=\]!)", "[1]!", ["[1]", "1"]),
        (r"\[.*\]|(?=x)", "[xx]x", ["[xx]", "", "", ""]),
        (r"f\K(\((?:[^()]|(?1))*\))", "f(g(f(x)))", ["(g(f(x)))", "(x)"]),
        (r"x*", "axx", ["", "xx", ""]),
    ],
)
def test_matches_come_outer_first(backend, source, text, expected):
    assert [found[0] for found in nestex.finditer(source, text, nested=True, backend=backend)] == expected


def test_an_inner_match_is_a_match_in_full(backend):
    pattern = nestex.compile(r"\((?:(?<word>\w+)|(?R)| )*\)", backend=backend)
    _, inner = pattern.finditer("(x) (a (b c))", 3, nested=True)
    assert (inner.span(), inner["word"], inner.captures("word"), inner.pos) == ((7, 12), "c", ["b", "c"], 3)
    assert [node.text for node in inner.tree] == ["b", "c"]
    assert nestex.findall(r"(\w)\[((?:\d|(?R))*)\]", "a[b[1]]", nested=True) == [("a", "b[1]"), ("b", "1")]


@pytest.mark.parametrize(
    ("source", "replacement", "text", "expected"),
    [
        (BRACES, r"<\1>", "{a{b{c}}}", ("<a<b<c>>>", 3)),
        (BRACES, r"{\1\1}", "{a{b}}", ("{a{bb}a{bb}}", 2)),
        (BRACES, r"(\g<0>)", "-{{}{}}-", ("-({({})({})})-", 3)),
        (BRACES, "", "a{{b}}c", ("ac", 2)),
        (BRACES, lambda found: str(len(found[1])), "{a{bcd}}", ("2", 2)),
        (BRACES, lambda found: None, "{{}}", ("", 2)),
        (EMPH, r"<em>\1</em>", r"\emph{a {\emph{b}}}", ("<em>{a {<em>{b}</em>}}</em>", 2)),
        (r"\[(\w|(?R)),(\w|(?R))\]", r"[\2,\1]", "[[a,b],[c,[d,e]]]", ("[[[e,d],c],[b,a]]", 4)),
        (r"<(a.)(.c)>|bb", r"\1|\2", "<abbc>", ("ab|bc", 2)),
        (BRACES.encode(), rb"<\1>", bytearray(b"{a{b}}"), (b"<a<b>>", 2)),
    ],
)
def test_sub_replaces_inner_first(backend, source, replacement, text, expected):
    assert nestex.subn(source, replacement, text, nested=True, backend=backend) == expected


@pytest.mark.parametrize(
    ("count", "expected"), [(1, "{<a>{b}}{c}"), (2, "{<a><b>}{c}"), (3, "<<a><b>>{c}"), (-1, "{{a}{b}}{c}")]
)
def test_count_counts_replacements(count, expected):
    assert nestex.subn(BRACES, r"<\1>", "{{a}{b}}{c}", count, nested=True) == (expected, max(count, 0))


def test_a_function_sees_replaced_text_at_its_original_place():
    seen = []
    nestex.sub(r"\{(?<item>\w|(?R))*\}", lambda found: seen.append(found) or "!", "-{a{b}}", nested=True)
    for outer in seen[-1], pickle.loads(pickle.dumps(seen[-1])):
        assert (outer[0], outer.groupdict(), outer.span(), outer.string) == ("{a!}", {"item": "!"}, (1, 7), "-{a{b}}")
        assert outer.captures("item") == ["a", "b", "!"]


def test_agrees_with_replacing_innermost_pairs_until_none_is_left():
    rng, pattern, innermost = random.Random(1), nestex.compile(BRACES), nestex.compile(r"\{([^{}]*)\}")
    for _ in range(300):
        expected = text = "".join(rng.choices("{}a", k=rng.randint(0, 14)))
        while innermost.search(expected):
            expected = innermost.sub(r"<\1>", expected)
        assert pattern.sub(r"<\1>", text, nested=True) == expected


@pytest.mark.parametrize(("source", "opening"), [(BRACES, "{"), (EMPH, r"\emph{")])
def test_5000_deep(source, opening):
    pytest.importorskip("llvmlite")
    text = opening * 5000 + "x" + "}" * 5000
    assert len(nestex.findall(source, text, nested=True)) == 5000
    assert (
        nestex.sub(source, lambda found: f"<{found[1].strip('{}')}>", text, nested=True)
        == "<" * 5000 + "x" + ">" * 5000
    )


def test_reading_each_level_again_is_not_taken_for_runaway_backtracking(monkeypatch):
    pytest.importorskip("llvmlite")
    monkeypatch.setattr("nestex.runtime.sweep.schedule.Schedule.sweep", lambda *_: pytest.fail("a sweep began"))
    assert len(nestex.findall(CALL, "foo(" * 1500 + ")" * 1500, nested=True, backend="native")) == 1500


def test_max_steps_covers_every_level(backend):
    pattern, text = nestex.compile(BRACES, backend=backend), "{" * 200 + "}" * 200
    assert pattern.findall(text, max_steps=5000)
    with pytest.raises(nestex.LimitError):
        pattern.findall(text, nested=True, max_steps=5000)


BLOCK = r"(?s)BEGIN (?<n>\w)(?>(?<o>BEGIN)|(?<-o>END)|.)*(?(o)(?!))END"


@pytest.mark.parametrize(
    ("source", "text", "inner"),
    [
        (r"\(((?:[^(]|(?R))*)\)", "(a (b) c)", ["(b)"]),
        (r"\w+\((?:(?R)|.)*\)", "foo(bar(x), y)", ["bar(x)"]),
        (r"\w+(\((?:[^(]|(?1))*\));?", "foo(bar(baz(x)); (y))", ["bar(baz(x));", "baz(x)"]),
        (r"\\f(\{(?:[^{]|(?1))*\})(?1)", r"\f{\f{a}{b}}{c}", [r"\f{a}{b}"]),
        (r"e\{(?<b>(?:[^{]|\{(?&b)\})*)\}", "e{{e{b}}}", ["e{b}"]),
        (r"\{\{(?:(?R)|(?!\{\{).)*\}\}", "{{a {{b}}}}", ["{{b}}"]),
        (r"f\K(\((?:[^(]|(?1))*\))", "f(g(f(x)))", ["(x)"]),
        (r"\((?:[^(]|(?R))*\)(?=\s*;)", "(a (b) ;) ;", ["(b)"]),
        (r"(?m)f(\((?:[^(]|(?1))*\))$", "f(f(a)g(b)f(c)\n)", ["f(c)"]),
        (BLOCK, "BEGIN a BEGIN b END END", ["BEGIN b END"]),
        (BLOCK + ";?", "BEGIN a BEGIN b END; END", ["BEGIN b END;"]),
    ],
)
def test_a_body_that_can_match_the_closer_hides_no_level(backend, source, text, inner):
    pattern = nestex.compile(source, flavor="dotnet" if "(?<-" in source else "pcre2", backend=backend)
    assert [found[0] for found in pattern.finditer(text, nested=True)][1:] == inner


def test_a_match_that_was_ended_with_its_level_is_a_match_in_full():
    _, inner = nestex.finditer(rb"\((?:(?<w>\w)|[^(]|(?R))*\)", b"(a (bc) d)", nested=True)
    for found in inner, pickle.loads(pickle.dumps(inner)):
        assert (found.groups(), found.captures("w"), found.lastgroup) == ((b"c",), [b"b", b"c"], "w")
        assert [node.text for node in found.tree] == [b"b", b"c"]


@pytest.mark.parametrize(
    ("source", "flavor"),
    [
        (r"\(((?:[^(]|(?R))*)\)", "pcre2"),
        (r"\(((?:(?R)|[^(])*)\)(?!!)", "perl"),
        (r"\(((?:[^(]|\g<0>)*)\)", "ruby"),
        (r"(?=\()(?<b>\((?<in>(?:[^(]|(?&b))*)\))", "pcre2"),
        (r"\((?<in>(?>(?<o>\()|(?<-o>\))|.)*)(?(o)(?!))\)", "dotnet"),
        (r"\((?<in>(?:\((?<o>)|\)(?<-o>)|.)*)(?(o)(?!))\)", "dotnet"),
        (r"(?<o>\()(?<in>(?:(?<o>\()|(?<-o>\))|[^(])*)(?<-o>\))(?(o)(?!))", "dotnet"),
    ],
)
def test_every_pair_is_found_in_generated_text(source, flavor):
    rng, pattern = random.Random(1), nestex.compile(source, flavor=flavor)

    def pair(depth):
        parts = (pair(depth - 1) if depth and rng.random() < 0.6 else "a" for _ in range(rng.randint(0, 3)))
        return f"({''.join(parts)})"

    inner = 0
    for _ in range(effort(25, 1000)):
        opened, expected = [], []
        for at, character in enumerate(text := pair(3)):
            if character == "(":
                opened.append(at)
            elif character == ")":
                expected.append((opened.pop(), at + 1))
        assert [found.span() for found in pattern.finditer(text, nested=True)] == sorted(expected), text
        if flavor != "ruby":  # there a group holds its last capture at any depth
            template = r"<\g<in>>" if "<in>" in source else r"<\1>"
            assert pattern.sub(template, text, nested=True) == text.replace("(", "<").replace(")", ">")
        inner += len(expected) - 1
    assert inner > 30
