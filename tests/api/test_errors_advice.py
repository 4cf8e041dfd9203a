"""Advice is a repair that was tried."""

import json
import pickle
import random
import re
from pathlib import Path
from textwrap import dedent

import pytest
from mistakes import grammar, json_file, unmarked

import nestex

ROOT = Path(__file__).resolve().parents[2]
ROWS = {row["name"]: row["plain"] for row in map(json.loads, (ROOT / "tests/data/languages.jsonl").open())}
SETTINGS = "(?x)" + (ROOT / "examples/settings.re").read_text()
MESSAGES = r"(?:\s*(?:message\s+\w+\s*\{(?R)\s*\}|\w+\s+\w+\s*(?:=\s*\d+)?;))*"


def error(source, text, **limits):
    with pytest.raises(nestex.ParseError) as caught:
        (grammar(source) if source.isidentifier() else nestex.compile(source)).validate(text, **limits)
    return caught.value


WHOLE_MESSAGES = {
    "comment": (SETTINGS, "port = 80\n# the title\ntitle = 1;", """
        line 3, column 1: expected ';' but found 'title', inside setting
            title = 1;
            ^
        line 1, column 10: ';' may be missing at the end of this line
            port = 80
                     ^"""),
    "keyword": (MESSAGES, "mesage Field {\n}", """
        line 1, column 14: expected ';' or '=' but found '{'
            mesage Field {
                         ^
        hint: did you mean 'message' for 'mesage'?"""),
    "long comment": (ROWS["lua"], "--[==[ a ]] b ]==]\nx = 1\ny = * 2", """
        line 3, column 5: expected explist but found '*', inside stat inside block
            y = * 2
                ^
        line 3, column 5: this '*' may be extra
            y = * 2
                ^"""),
    "case": (r"(?i)GET\s+/\w+\s+HTTP", "get /a ", """
        line 1, column 8: expected 'HTTP' but found the end of the text
            get /a\x20
                   ^
        line 1, column 8: 'HTTP' may be missing here
            get /a\x20
                   ^"""),
}  # fmt: skip


@pytest.mark.parametrize("name", WHOLE_MESSAGES)
def test_whole_messages(name):
    source, text, message = WHOLE_MESSAGES[name]
    found = error(source, text)
    assert str(found) == str(pickle.loads(pickle.dumps(found))) == dedent(message).lstrip()
    assert str(error(source, text, max_steps=10**6)) == str(found)


@pytest.mark.parametrize(
    ("text", "pos", "message"),
    [
        ("if a -- why\n  f()\nend", 5, "'then' may be missing here"),
        ("while a\n  f()\nend", 7, "'do' may be missing at the end of this line"),
        ("t = {\n  a = 1 --[[ one\n  ]]\n  b = 2\n}", 13, "',' may be missing here"),
        ("f(a)\ntype(a.b) == 1 then f() end", 5, "'if' may be missing here"),
        ("if a then f(b)) end", 14, "this ')' may be extra"),
        ("function local f() end", 0, "this 'function' may belong after 'local'"),
        ("f(a, g(b], c)", 8, "this ']' may stand for ')'"),
    ],
)
def test_each_kind_of_repair(text, pos, message):
    [found] = nestex.compile(ROWS["lua"]).errors(text)
    assert (found.notes[0].pos, found.notes[0].message.partition(", or else")[0]) == (pos, message)


def test_a_repair_before_a_long_comment():
    head = "interface A {\n  void f()"
    text = head + "\n  /**\n" + "   * Some words, and more.\n" * 200 + "   */\n  void g();\n}"
    note = nestex.compile(ROWS["java"]).errors(text)[0].notes[0]
    assert (note.pos, note.message) == (len(head), "';' may be missing at the end of this line")


def test_no_advice_where_no_repair_works():
    found = error("json", '{"a": 1\n ? ? ? ? }')
    assert (found.notes, found.hint) == ((), "")


@pytest.mark.parametrize("items", [1, 30, 1_500])
def test_a_lost_mark_is_named_where_it_mends_the_text(items):
    rng = random.Random(items)
    head = "[" + "".join(unmarked(json_file(rng, 2)) + "," for _ in range(items))
    for _ in range(10):
        last = unmarked(json_file(rng))
        mark = rng.choice([one for one in re.finditer(r'"[^"]*"|[,:]', last) if len(one[0]) == 1])
        text = f"{head}{last[: mark.start()]}{last[mark.end() :]}]"
        [note] = (note for note in error("json", text).notes if note.message.startswith(f"{mark[0]!r} may be missing"))
        assert json.loads(text[: note.pos] + mark[0] + text[note.pos :]) == json.loads(f"{head}{last}]")


def test_printing_prepares_no_further_matcher():
    pattern = nestex.compile(ROWS["lua"] + " ")
    assert "may be extra" in str(pattern.errors("--[[ a ]] x = [[b]] y = = 2")[0])
    assert not {"firm", "interpreted"} & vars(pattern._explainer).keys()


def test_an_operator_is_not_listed_first_for_being_a_closer_elsewhere():
    with pytest.raises(nestex.ParseError) as caught:
        nestex.load(ROOT / "examples/lua.re").validate("if a == 1 b = 2 end")
    assert caught.value.expected[0] == "'then'"
    assert "'>'" in caught.value.expected
