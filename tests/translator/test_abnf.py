"""The flavor abnf. test_grammars.py has the fuzzing of its parser."""

import json
import pickle
import re

import pytest
from click.testing import CliRunner
from effort import effort

import nestex
from nestex.cli import main


def abnf(source):
    return nestex.compile(source, flavor="abnf")


@pytest.mark.parametrize(
    ("source", "accepted", "refused"),
    [
        ('a = ("x" / "xy") "z"', ["xz", "XYz"], ["xy"]),
        ('a = "k" %i"s" %s"Q"', ["KsQ"], ["\u212asQ", "k\u017fQ", "ksq"]),
        ("a = %x41-43 %d48.49 %b1111010 %X1F600", ["B01z\U0001f600"], ["b01z\U0001f600"]),
        ('a = 2*3"x" *1"y" 2"z" [""]', ["xxzz", "xxxyzz"], ["xzz", "xxxxzz", "xxyyzz"]),
        ('a = B\nb = "x"\nB =/ "y"', ["x", "y"], ["z"]),
        ('a = HEXDIG lwsp\nDIGIT = "7"', ["7", "f\r\n "], ["1", "f\r\n"]),
        ('a = 1#"x"', ["x", "x ,x,", "x , ,x", ",x"], ["", ",", ",  ,", "x x"]),
        ('a = #"x"', ["", ",", "x,x"], ["xx"]),
        ('a = 2#3"x"', ["x,,x", "x,x,x,"], ["x,", "x,x,x,x"]),
        ('a = "x" 0<pchar>\nb = <far away> c', ["x"], [""]),
        ('a = b\nb = <b, see elsewhere>\nb = "x"', ["x"], ["b"]),
        ('a = ws a "+" DIGIT / DIGIT\nws = *SP', ["1+2+3", "  1+2"], [" 1"]),
        (
            '   a = "x" ; one\r\n\r\n       / ";"\r\nName   [Page 3]\r\n\f\r\nRFC 1  T  May 2001\r\n   a =/ "y"',
            list("x;y"),
            [""],
        ),
        (b"a = %xE9 / %x100-200 / %x80-FFFF %x21", [b"\xe9", b"\xff!"], [b"\xc3\xa9"]),
    ],
)
def test_what_it_accepts(source, accepted, refused):
    assert [text for text in [*accepted, *refused] if abnf(source).fullmatch(text)] == accepted


def test_nodes_have_the_names_as_defined_and_nest_to_the_left():
    pattern = abnf('Sum = sum "-" SUM / sum "*" sum / the-Digit\nthe-digit = DIGIT')
    assert [(node.name, node.text) for node in pattern.parse("8-2*1").walk()][:4] == [
        *(("Sum", "8-2*1"), ("Sum", "8-2"), ("Sum", "8"), ("the-digit", "8"))
    ]
    assert pattern.rule("THE-DIGIT").parse("1").name == "the-digit"
    assert pickle.loads(pickle.dumps(pattern)) == pattern


@pytest.mark.parametrize(
    ("source", "message", "place"),
    [
        ("a = b\nb = <host, see RFC 3986>", "b needs <host, see RFC 3986>, which is prose", "<host"),
        ("a = DIGIT bb", "there is no rule named bb", "bb"),
        ('a = "x"\nA = "y"', "A is already defined, on line 1", "A ="),
        ('a = "x"\nb =/ "y"', "=/ adds to b, which is not defined", "b =/"),
        ('a = ("x"\nb = "y"', "this ( is never closed", "("),
        ('a = "x")', ") cannot stand here", ")"),
        ('a = "x', "the string is never closed", '"'),
        ('a = "x" | "y"', "| is not ABNF", "|"),
        ('a = "x" /', "expected a name", "/"),
        ('a = "é"', "only printable ASCII", '"'),
        ("a = %d4F", "the number is malformed", "%"),
        ("a = %x39-30", "the range runs backwards", "%"),
        ('a = 3*2"x"', "at least 3 and at most 2", "3"),
        ('a = "x" b = "y"', "must begin its own line", "b"),
        ("Some words", "expected a rule", "Some"),
        ("; nothing", "the grammar has no rules", ";"),
    ],
)
def test_bad_grammars(source, message, place):
    with pytest.raises(nestex.PatternError) as caught:
        abnf(source)
    assert message in caught.value.message and source.startswith(place, caught.value.pos)


def test_an_error_speaks_abnf():
    assert abnf('a = "x" %x21-7E').errors("x ")[0].expected == ("a character of %x21-7E",)


def test_prose_is_an_error_only_where_it_is_reached():
    pattern = abnf('a = "x"\nb = <something>')
    assert "missing-rule" in [finding.code for finding in pattern.lint()]
    with pytest.raises(nestex.PatternError, match="--with FILE"):
        pattern.rule("b")


def test_files_are_combined_each_with_its_own_names(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "http.abnf").write_text(
        'Host = uri-host ":" port\nuri-host = <host, see [URI]>\nport = <port>\nn = "n"'
    )
    (tmp_path / "uri.abnf").write_text("host = 1*ALPHA\nport = 1*DIGIT")
    (tmp_path / "data").write_text("ab:80\n")
    (tmp_path / "n").write_text("n")
    pattern = pickle.loads(pickle.dumps(nestex.load(["http.abnf", "uri.abnf"])))
    assert [node.name for node in pattern.parse("a:1").walk()] == ["Host", "uri-host", "host", "ALPHA", "port", "DIGIT"]
    commands = ["data"], ["data", "--with", "uri.abnf"], ["n", "--rule", "N"]
    assert [CliRunner().invoke(main, ["check", "http.abnf", *rest]).exit_code for rest in commands] == [2, 0, 0]


def test_an_error_says_when_crlf_is_wanted(tmp_path):
    source = "lines = 1*(1*ALPHA CRLF)"
    assert "CRLF" in abnf(source).errors("ab\ncd\n")[0].hint
    assert abnf(source).errors("a1\ncd\n")[0].hint == ""
    (tmp_path / "g.abnf").write_text(source)
    (tmp_path / "data").write_bytes(b"ab\r\ncd\r\n")
    assert CliRunner().invoke(main, ["check", str(tmp_path / "g.abnf"), str(tmp_path / "data")]).exit_code == 0


def test_translations_and_examples():
    pattern = abnf('the-list = the-list "#" item / item\nitem = 1*DIGIT / " " "no"')
    examples = pattern.examples(10)
    assert len(examples) == 10 and "(?<the_list> " in nestex.translate(pattern, target="pcre2")
    others = [nestex.compile(nestex.translate(pattern, target=name), flavor=name) for name in ("pcre2", "perl", "ruby")]
    for other in [*others, re.compile(nestex.translate(pattern, target="re"))]:
        assert all(map(other.fullmatch, [*examples, "1# No"])) and not other.fullmatch("1#no")


def test_published_grammars(shared):
    rows = map(json.loads, (shared / "languages" / "languages.jsonl").read_text().splitlines())
    for row in (row for row in rows if row.get("flavor") == "abnf" and row["name"] in ("uri", "sfv", "json", "toml")):
        pattern, cases = abnf(row["written"]).rule(row["start"]), row["cases"][: effort(40, None)]
        assert [case for case in cases if bool(pattern.fullmatch(case["text"])) != case["valid"]] == []
