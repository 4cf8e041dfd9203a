"""The bundled formats on chosen texts. test_against_python.py compares them with Python's own parsers."""

import json
import pickle

import pytest

import nestex
from nestex import formats

VALID = {
    "json": ["0", ' {"a": [1, -2.5e+3, true, null], "a": {}}\r\n', '"\\ud800 \\/ \x7f 😀"', "[[], [[]]]"],
    "sexpr": [
        "a",
        "(define (f x) (* x 1.5)) ; a comment )\n(f 2)",
        '(a "b ) \\" ;" . c)',
        "`(a ,b ,@c 'd)",
        "(#\\( #\\space)",
        '(a(b)"c"d)',
        "(λ ())",
    ],
    "email": [
        "a@b",
        "first.last+tag@example.com",
        '"a b\\"c"@example.com',
        "a@[192.0.2.1]",
        "a(one (two \\) (three)))@(four)example.com (five)",
        'Ann "B." Cole <ann@example.com>',
        "<a@b>",
        "Team: a@b, C <c@d>;",
        "Nobody:(none);",
        "Ann\r\n <a@b>",
        "Ann\n\t<a@b>",
    ],
    "toml": [
        "",
        "# only a comment",
        "a . 'b' = 1\r\n[t]\r\n[[u . v]] # c\n",
        'a = """\nx\\ \n  y""""" ',
        "a = ''''x'''''",
        "a = [ # c\n 1, [2.0e-1_0, -inf], {b.c = 0xA_f}, \n]",
        "a = 2000-02-29 23:59:59.5-07:00",
        "a = 1\na = 2",  # meaning is not checked
    ],
    "xml": [
        "<a/>",
        "\ufeff<?xml version='1.0' encoding=\"UTF-8\" standalone='yes' ?>\n<!-- c --><a\n></a ><?p x?>\n",
        "<a><b><a/></b><ab></ab></a>",
        '<a x="1" xy=\'&lt;>"\' y = ""><![CDATA[<]]]]>]]&#x1F600;&#65;</a>',
        '<!DOCTYPE a [<!ENTITY e "]>"><!ELEMENT a (b, (c | d)+)?><!ATTLIST a x (1|2) "1">]><a>&e;</a>',
        "<é:𐀀·/>",
    ],
}
INVALID = {
    "json": ["", "01", "1.", "[1,]", "{1: 2}", '"\n"', '"\\x"', "NaN", "[] []", "\ufeff1", "1\f", "٣", "[1]\n]"],
    "sexpr": ["", "; nothing", "(a", "a)", '"a', "(a ; )", "'", "(a ')", "a\\", "(,@)"],
    "email": [
        "",
        "a",
        "a@",
        "@b",
        "a..b@c",
        ".a@c",
        "a@b.",
        "a b@c",
        "a@b@c",
        "a(b(c)@d",
        "a)@b",
        "é@b",
        "A <a@b",
        "a@b, c@d",
        "Team: a@b",
        "a@b\n",
        "A\r\n<a@b>",
    ],
    "toml": [
        "a",
        "a =",
        "a = 1 b = 2",
        "a = 01",
        "a = 1__0",
        "a = 1.",
        "a = +0x1",
        "a = [,]",
        "a = {b = 1,}",
        "a = {\n}",
        'a = "\\uD800"',
        'a = "\\U00110000"',
        'a = """x""""""',
        "a = 1900-02-29",
        "a = 24:00:00",
        "a = 07:32",
        "[[a] ]",
        "# \x7f",
        "a = 1\r",
    ],
    "xml": [
        "",
        "<a>",
        "<a></b>",
        "<a></ab>",
        "<ab></a>",
        "<a><b></a></b>",
        "<a><b></b></b>",
        "<a/><a/>",
        "<a/>x",
        '<a x="1" y="2" x="3"/>',
        '<a x="1"y="2"/>',
        '<a x="<"/>',
        "<a>]]></a>",
        "<a>&</a>",
        "<a>&nbsp;</a>",
        "<a>&#0;</a>",
        "<a>\x01</a>",
        "<a>\ud800</a>",
        "<a><!-- -- --></a>",
        "<a><?xml ?></a>",
        " <?xml version='1.0'?><a/>",
        "<!DOCTYPE a [<!ELEMENT a (b, c | d)>]><a/>",
        "<1/>",
    ],
}


def table(texts):
    return [(name, text) for name in texts for text in texts[name]]


@pytest.mark.parametrize(("name", "text"), table(VALID), ids=ascii)
def test_valid(name, text, backend):
    pattern = formats.load(name, backend=backend)
    for method in (pattern.fullmatch, pattern.match, pattern.search):
        assert method(text).span() == (0, len(text))
    assert formats.load(name, backend="python").parse(text).text == text


@pytest.mark.parametrize(("name", "text"), table(INVALID), ids=ascii)
def test_invalid(name, text, backend):
    pattern = formats.load(name, backend=backend)
    assert (pattern.fullmatch(text), pattern.match(text), pattern.search(text)) == (None, None, None)
    with pytest.raises(nestex.ParseError):
        formats.load(name, backend="python").validate(text)


def test_json_suite(shared, backend):
    pattern = formats.load("json", backend=backend)
    cases = [json.loads(line) for line in (shared / "json-suite.jsonl").read_text().splitlines()]

    def accepts(data):
        try:
            return pattern.fullmatch(data.decode()) is not None
        except UnicodeDecodeError:
            return False

    assert cases
    assert [case["name"] for case in cases if accepts(bytes.fromhex(case["hex"])) != case["valid"]] == []


def test_json_error_points_at_the_missing_value(backend):
    with pytest.raises(nestex.ParseError) as caught:
        formats.load("json", backend=backend).validate('{"a": [1, 2,, 3]}')
    assert (caught.value.line, caught.value.column, caught.value.expected) == (1, 13, ("value",))
    assert caught.value.message.endswith("inside array inside object")


@pytest.mark.parametrize(
    ("name", "text", "leaves"),
    [
        ("json", '{"a": [1, true]}', [("string", '"a"'), ("number", "1"), ("boolean", "true")]),
        ("sexpr", '(f \'x "y")', [("atom", "f"), ("atom", "x"), ("string", '"y"')]),
        ("email", "A <b(c)@d>", [("atom", "A"), ("atom", "b"), ("comment", "(c)"), ("atom", "d")]),
        ("toml", "a = [1, 1.5] # c", [("bare_key", "a"), ("integer", "1"), ("float", "1.5")]),
        ("xml", '<a b="c">d</a>', [("tag", "a"), ("name", "b"), ("value", '"c"'), ("text", "d")]),
    ],
)
def test_trees_hold_what_matters(name, text, leaves):
    assert [(node.name, node.text) for node in formats.load(name).parse(text).walk() if not node.children] == leaves


def test_json_keeps_no_choice():
    assert "Choice" not in str(formats.load("json")._plain.program)


# The text is `start`, then `unit` many times, then `end`.
REPETITIVE = [
    ("json", "[", ' {"a": [1.5, "b\\n"]} ,', "0]"),
    ("sexpr", "(", "abc 'd(e ,@f) ; g\n", ")"),
    ("sexpr", "(", "a", ")"),
    ("email", "", "a (b) ", "<c@d>"),
    ("email", "", "a.", "b@c"),
    ("email", "g:", " a@b, c <d@e>,", "f@g;"),
    ("toml", "", "[[a.b]] # c\nd = {e = [1, 2.0, 1979-05-27]}\n", "f = ''"),
    ("toml", "a = [", " 1 , # c\n", "]"),
    ("toml", 'a = """', 'b"" \\ \n ', '"""'),
    ("xml", "<a>", '<b c="&#65;" d="e">f]]&lt;</b><!-- - --><?g ?>', "</a>"),
    ("xml", "<!DOCTYPE a [", "<!ELEMENT a (b|c)*> <!ATTLIST a b ID #IMPLIED><!ENTITY d 'e'>", "]><a/>"),
]
NESTED = [
    ("json", '[{"a": ', "1", "}]"),
    ("sexpr", "(a '", "b", " c)"),
    ("email", "(a", "", ")"),
    ("toml", "[1, {a = ", "1", "},]"),
    ("xml", "<a><b c='d'>", "", "</b></a>"),
]


@pytest.mark.parametrize(("name", "start", "unit", "end"), REPETITIVE)
def test_memory_is_for_depth_only(name, start, unit, end, backend):
    pattern = formats.load(name, backend=backend, max_memory=1 << 16)
    assert pattern.fullmatch(start + unit * 3000 + end)


def fails_in_linear_steps(name, text):
    return formats.load(name, backend="python").fullmatch(text, max_steps=30 * len(text)) is None


@pytest.mark.parametrize(("name", "start", "unit", "end"), REPETITIVE)
def test_long_invalid_text_takes_linear_steps(name, start, unit, end):
    assert fails_in_linear_steps(name, start + unit * 1000 + end[:-1])


@pytest.mark.parametrize(("name", "opening", "middle", "closing"), NESTED)
def test_deep_text_takes_linear_steps(name, opening, middle, closing):
    start = {"toml": "a = ", "email": "a@b"}.get(name, "")
    text = start + opening * 1000 + middle + closing * 1000
    assert formats.load(name, backend="python").fullmatch(text, max_steps=30 * len(text))
    assert fails_in_linear_steps(name, text[:-1])
    assert fails_in_linear_steps(name, start + opening * 1000)


@pytest.mark.parametrize("name", formats.NAMES)
def test_source_compiles_alone_and_states_its_limits(name):
    assert nestex.compile(formats.source(name)) == formats.load(name) == pickle.loads(pickle.dumps(formats.load(name)))
    assert "# Limits:" in formats.source(name)


@pytest.mark.parametrize("name", ["yaml", "JSON", "json.re", "../formats/json", ""])
def test_unknown_format_lists_the_known_ones(name):
    with pytest.raises(nestex.Error, match="email, json, sexpr, toml, xml"):
        formats.load(name)
