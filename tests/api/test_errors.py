"""Where a text fails, and how that is put."""

import pickle
import random
from contextlib import suppress
from textwrap import dedent

import pytest
from mistakes import OPENERS, grammar, names_the_opener
from random_patterns import random_pattern, random_subject

import nestex
from nestex.runtime.request import ANCHORED, Report
from nestex.translator.plan import Goal, Purpose

PARENS = r"\((?:[^()]|(?R))*\)"


def fields(found):
    return found.__reduce__()[2]


def error(pattern, text):
    pattern = grammar(pattern) if isinstance(pattern, str) and pattern.isidentifier() else nestex.compile(pattern)
    with pytest.raises(nestex.ParseError) as from_validate:
        pattern.validate(text)
    with pytest.raises(nestex.ParseError) as from_parse:
        pattern.parse(text)
    assert fields(from_parse.value) == fields(from_validate.value) == fields(pattern.errors(text, 1)[0])
    return from_validate.value


@pytest.mark.parametrize(
    ("text", "line", "column", "message"),
    [
        ('{"a": [1, 2,, 3]}', 1, 13, "expected value but found ',', inside array inside object"),
        ("[\n  true\n  null]", 3, 3, "expected ',' or ']' but found 'null', inside array"),
        ('{"a" 1}', 1, 6, "expected ':' but found '1', inside member inside object"),
        ("[1.]", 1, 4, "expected a digit but found ']', inside number inside array"),
        ('"\\u12x4"', 1, 6, "expected a hex digit but found 'x4', inside string"),
        ('"a\tb"', 1, 3, "expected '\"' or '\\\\' but found '\\t', inside string"),
        ("[] x", 1, 4, "expected the end of the text but found 'x'"),
        ("", 1, 1, "expected value but found the end of the text"),
    ],
)
def test_json(backend, text, line, column, message):
    found = error(nestex.formats.load("json", backend=backend), text)
    assert (found.line, found.column, found.message) == (line, column, message)


def test_fields_and_excerpt(backend):
    found = error(nestex.formats.load("json", backend=backend), '{"a":\n [1, 2,, 3]}')
    assert (found.pos, found.expected, found.found, found.incomplete) == (13, ("value",), ",", False)
    assert found.rules == ("value", "object", "member", "value", "array") == tuple(one.rule for one in found.opened)
    assert [(one.pos, one.line, one.column) for one in found.opened[1:]] == [(0, 1, 1), (1, 1, 2), *[(7, 2, 2)] * 2]
    assert str(found).splitlines()[1:3] == ["     [1, 2,, 3]}", "           ^"]


WHOLE_TEXTS = [
    ("json", '{\n  "a": {\n    "x": [1, 2]\n  ,\n  "b": 2\n}\n', """
        line 7, column 1: expected ',' or '}' but found the end of the text, inside object
        line 3, column 16: '}' may be missing at the end of this line
                "x": [1, 2]
                           ^
        line 1, column 1: this '{' is never closed
            {
            ^
        line 2, column 8: by the indentation, this '{' is the one that lacks its closer
              "a": {
                   ^"""),
    ("json", "[1,\n 2\n", """
        line 3, column 1: expected ',' or ']' but found the end of the text, inside array
        line 2, column 3: ']' may be missing at the end of this line
             2
              ^
        line 1, column 1: this '[' is never closed
            [1,
            ^"""),
    ("json", '{"a": [\n  true}', """
        line 2, column 7: expected ',' or ']' but found '}', inside array inside object
              true}
                  ^
        line 2, column 7: ']' may be missing here
              true}
                  ^
        line 1, column 7: this '[' is still open
            {"a": [
                  ^"""),
    ("json", '{\n  "a": [1, 2,\n  "b": 3\n}', """
        line 3, column 6: expected ',' or ']' but found ':', inside array inside object
              "b": 3
                 ^
        line 2, column 13: ']' may be missing here
              "a": [1, 2,
                        ^
        line 2, column 8: this '[' is still open
              "a": [1, 2,
                   ^"""),
    ("json", '{\n  "a": 1\n  "b": 2\n}', """
        line 3, column 3: expected ',' or '}' but found '"', inside object
              "b": 2
              ^
        line 2, column 9: ',' may be missing at the end of this line
              "a": 1
                    ^"""),
    ("json", "[\n  1,\n]", """
        line 3, column 1: expected value but found ']', inside array
            ]
            ^
        line 2, column 4: this ',' may be extra
              1,
               ^"""),
    ("json", '["a,\n 1]', r"""
        line 1, column 5: expected '"' or '\\' but found '\n', inside string inside array
            ["a,
                ^
        line 1, column 4: '"' may be missing here
            ["a,
               ^
        line 1, column 2: this '"' is not closed on its line
            ["a,
             ^"""),
    ("json", "[1, tru]", """
        line 1, column 5: expected value but found 'tru', inside array
            [1, tru]
                ^
        hint: did you mean 'true'?"""),
    ("json_one_rule", '{\n  "a": "x,\n  "b": 1\n}', """
        line 3, column 4: expected ',' or '}' but found 'b', inside group 1
              "b": 1
               ^
        line 2, column 10: '"' may be missing here
              "a": "x,
                     ^"""),
    ("xml", "<doc>\n  <section>\n  </secton>\n</doc>", """
        line 3, column 5: expected 'section' but found 'secton', inside element inside element
              </secton>
                ^
        line 2, column 3: this '<section>' is still open
              <section>
              ^^^^^^^^^
        hint: did you mean 'section'?"""),
    ("sexpr", "(define (f)\n  (let ((a 1)\n        (b 2)\n    a))\n(f)\n", """
        line 6, column 1: expected ')' or expression but found the end of the text, inside list
        line 3, column 14: ')' may be missing at the end of this line
                    (b 2)
                         ^
        line 1, column 1: this '(' is never closed
            (define (f)
            ^
        line 2, column 8: by the indentation, this '(' is the one that lacks its closer
              (let ((a 1)
                   ^"""),
    ("html", "<!-- a -->\n<p>\n  <b>x\n</p>\n<i></i>", """
        line 5, column 8: expected '-->' but found the end of the text, inside comment inside content
            <i></i>
                   ^
        line 4, column 3: if strings and comments end at their first closer, the mistake is here: \
expected 'b' but found 'p', inside element inside content inside element inside content
            </p>
              ^
        line 4, column 1: '</b>' may be missing here
            </p>
            ^
        line 3, column 3: this '<b>' is still open
              <b>x
              ^^^"""),
    (r"f\(\d(?:, \d)*\) \{\}", "f(1, 2 {}", """
        line 1, column 7: expected ', ' or ') {}' but found ' '
            f(1, 2 {}
                  ^
        line 1, column 7: ')' may be missing here
            f(1, 2 {}
                  ^
        line 1, column 2: this '(' is still open
            f(1, 2 {}
             ^"""),
    (PARENS, "(a(b(c)", """
        line 1, column 8: expected ')' or '(' but found the end of the text, inside the pattern
            (a(b(c)
                   ^
        line 1, column 3: this '(' is never closed
            (a(b(c)
              ^"""),
    (r"(?:\s*\w+ = \d+;)*", "a = 1\nb = 2;", r"""
        line 1, column 6: expected ';' or a digit but found '\n'
            a = 1
                 ^
        line 1, column 6: ';' may be missing at the end of this line
            a = 1
                 ^"""),
]  # fmt: skip


@pytest.mark.parametrize(("pattern", "text", "message"), WHOLE_TEXTS)
def test_whole_texts(pattern, text, message):
    found = error(pattern, text)
    assert str(found) == str(pickle.loads(pickle.dumps(found))) == dedent(message).lstrip()


@pytest.mark.parametrize(
    ("pattern", "text", "pos", "opener"),
    [
        (PARENS, "(a", 0, "("),
        (r"(?<call>\w+ ?\((?:(?&call)|\d|,)*\))", "f(1,g (2", 6, "("),
        (r"POINT\(\d+\)", "POINT(1", 5, "("),
        (r"(?<l>(?&a)(?:\d|(?&l))*(?&z))(?(DEFINE)(?<a>\[\s*)(?<z>\]\s*))", "[ 1[  2", 3, "["),
        (r"\[(?:\]|\d+\])", "[1", 0, "["),
        (r"x=(['\"]).*?\1;", "x='ab", 2, "'"),
        (r"\s*/\*.*?\*/", " /* b", 1, "/*"),
        (r"\|\w*(?: \w+)*\|", "|a b", 0, "|"),
        (r"(?<e>if \w+ then (?:\w;|(?&e))* fi)", "if a then if b then c;", 10, "if "),
        (r"<<(\w+)\n(?s:.*?)\n\1", "<<END\nx\nEN", 0, "<<END"),
        (rb"\{[^{}]*\}", b"{\xff", 0, "{"),
        ("begin_end_block", "BEGIN x Begin y", 8, "Begin"),
        ("dollar_placeholder", "${a${b}", 0, "${"),
        ("mustache", "{{#a}}{{#b}}{{/b}}", 0, "{{#a}}"),
        ("xml", "<a><!-- b", 3, "<!--"),
        ("toml", 'a = """b\nc', 4, '"""'),
    ],
)
def test_openers_need_no_rule(pattern, text, pos, opener):
    note = error(pattern, text).notes[-1]
    assert (note.pos, note.message) == (pos, f"this {opener.strip()!r} is never closed")


@pytest.mark.parametrize(
    ("pattern", "text"),
    [
        ("json", "[1,]"),
        ("json", "[1]]"),
        ("json", '{\n"a": 1,\n"b" 2\n}'),
        ("json", '{\n  "a": [{\n    "b": 1\n  }, {\n    "b": 2\n  }] 3\n}'),
        ("toml", "a = [\n  1,\n# no\n  2 3\n]"),
        (r"\d+\.\d+\.\d+", "1.2"),
        (r"\w+ < \w+", "a < "),
    ],
)
def test_no_opener_is_blamed_for_another_mistake(pattern, text):
    assert [note.message for note in error(pattern, text).notes if " may " not in note.message] == []


def test_opened_from_any_grammar():
    assert error(PARENS, "(a\n(b").opened == (("0", 0, 1, 1), ("0", 3, 2, 1))
    spaced = error(r"(?<list>\s*\[(?:\s*\d|(?&list))*\s*\])", "[\n\n  [1")
    assert spaced.opened == (("list", 0, 1, 1), ("list", 5, 3, 3))


@pytest.mark.parametrize(
    ("name", "text", "line"),
    [
        ("sexpr", '(f (x)\n  "A\nb."\n  (cond ((a) b\n        ((c) d)))\n\n; next\n(g)\n', 4),
        ("json", '{"a": {"b": [1,\n             2],\n       "c": {"d": 3,\n       "e": 4},\n "f": 5}', 3),
        ("json", '[{\r\n  "a": 1\r\n}, {\r\n  "b": {\r\n    "c": 2\r\n}]\r\n', 4),
        ("graphql", "query A {\n  a {\n    b\n  c\n}\nquery B($x: Int) {\n  d\n}", 2),
        ("wkt", "POINT (1 2\nPOINT (3 4)", 1),
    ],
)
def test_other_ways_of_indenting(name, text, line):
    assert error(name, text).notes[-1].line == line


@pytest.mark.parametrize("name", OPENERS)
def test_the_opener_of_a_lost_closer_is_named(name):
    assert sum(names_the_opener(name, OPENERS[name], seed) for seed in range(30)) >= 28


@pytest.mark.parametrize(
    ("source", "text", "pos", "expected"),
    [
        (r"ab(?:cd|ef)|a", "abx", 2, ("'cd'", "'ef'")),
        (r"<(\w+)></\1>", "<div></dib>", 7, ("'div'",)),
        (r"a\s+b", "ab", 1, ("white space",)),
        (r"a\s*b", "a c", 2, ("'b'",)),
        (r"\d{4}-", "123-", 3, ("a digit",)),
        (r"x(?=abc)\w+", "xabd", 1, ("a match of (?=abc)",)),
        (r"x(?!no)\w+", "xnot", 1, ("anything but 'no'",)),
        (r"(?!(?&_key_word))\w+(?(DEFINE)(?<_key_word>if))", "if", 0, ("no key word",)),
        (r"(?i)select", "selekt", 0, ("'select'",)),
        (r"a\b.", "ab", 1, ("a word boundary",)),
        (r"(?&_s)a(?(DEFINE)(?<_s>(?:\s|#.*\n)*))", " b", 1, ("'a'",)),
        (r"a(*FAIL)", "a", 1, ()),
        (rb"a[\x80\x81]", b"a\xff", 1, (r"'\x80'", r"'\x81'")),
        (r"a[^bc]", "ab", 1, ("anything but 'b' or 'c'",)),
        (r"a[\s,]*b", "a?", 1, ("','", "'b'")),
        (r"a.", "a", 1, ("any character",)),
        (r"[a-z.-]", "1", 0, ("a lower-case letter", "'-'", "'.'")),
        (r"\[(\d+(?:px|em)?)(?:,(?1))*\]", "[1,2)", 4, ("','", "']'", "a digit", "'px'", "'em'")),
        (r"\[(\d+(?:px|em)?)(?:\|(?1))*\]", "[1|2)", 4, ("']'", "'|'", "a digit", "'px'", "'em'")),
    ],
)
def test_expectations(backend, source, text, pos, expected):
    found = error(nestex.compile(source, backend=backend), text)
    assert (found.pos, found.expected) == (pos, expected)


@pytest.mark.parametrize(
    ("pattern", "text", "word", "hint"),
    [
        ("json", "[flase]", "flase", "did you mean 'false'?"),
        ("json", "NULL", "NULL", "did you mean 'null'?"),
        ("json", "[truee]", "e", "did you mean 'true' for 'truee'?"),
        ("json", "[undefined]", "undefined", ""),
        ("json", "[1 true]", "true", ""),
        ("json", "[1", "", ""),
        ("xml", "<my-list></my-lsit>", "my-lsit", "did you mean 'my-list'?"),
        ("xml", "<item></items>", "s", "did you mean 'item' for 'items'?"),
        (r"<b>\w*</bold>", "<b>x</blod>", "</blod", "did you mean '</bold>'?"),
        (r"(?:return \w+|\w+ ?= ?\d);", "retrun x;", "x", "did you mean 'return' for 'retrun'?"),
        (rb"GET|POST", b"PSOT", b"PSOT", "did you mean 'POST'?"),
    ],
)
def test_the_word_found_and_the_near_keyword(pattern, text, word, hint):
    found = error(pattern, text)
    assert (found.found, found.hint) == (word, hint)


@pytest.mark.parametrize(
    ("name", "text", "incomplete"),
    [
        *(("json", text, True) for text in ["", "[tr", '{"a": "b', "[1.", '"\\u1']),
        *(("json", text, False) for text in ["[tx", "[1]]", "[1 2"]),
        (r"<(\w+)></\1>", "<abc></ab", True),
        (r"<(\w+)></\1>", "<abc></ax", False),
    ],
)
def test_incomplete(backend, name, text, incomplete):
    source = grammar(name).pattern if name == "json" else name
    assert error(nestex.compile(source, backend=backend), text).incomplete is incomplete


def test_a_pickle_has_the_fields_and_not_the_text():
    with pytest.raises(nestex.ParseError) as caught:
        grammar("json").validate("[" + "1, " * 2_000 + "\n [tr")
    stored = pickle.dumps(caught.value)
    loaded = pickle.loads(stored)
    assert (loaded.found, loaded.incomplete, loaded.hint) == ("tr", True, "did you mean 'true'?")
    assert (loaded.opened[-1].line, loaded.notes[-1].column) == (2, 2)
    assert len(stored) < 1_000


def test_an_error_outlives_its_buffer():
    buffer = bytearray(b"(a\n(b")
    with pytest.raises(nestex.ParseError) as caught:
        nestex.compile(PARENS.encode()).validate(buffer)
    buffer.clear()
    assert (caught.value.opened[-1].line, caught.value.notes[-1].excerpt) == (2, "(b\n^")


def test_an_error_takes_two_runs_until_more_is_asked(monkeypatch):
    pattern, runs = nestex.compile(PARENS), []
    matcher = pattern._explainer.matcher
    search = matcher.search
    monkeypatch.setattr(matcher, "search", lambda *arguments: runs.append(1) or search(*arguments))
    with pytest.raises(nestex.ParseError) as caught:
        pattern.validate("(a\n  (b\n  (c)\n)")
    assert len(runs) == 2
    assert caught.value.notes[-1].line == 2 and len(runs) > 2


def test_a_long_line_is_clipped_and_control_characters_stay_text():
    found = error("[^!]*", "a" * 5000 + "\x1b[2J\t宽!" + "b" * 5000)
    shown, caret = found.excerpt.splitlines()
    assert found.column == 5007
    assert shown.startswith("…a") and shown.endswith("b…") and len(shown) < 120
    assert r"\x1b[2J 宽!" in shown
    assert len(caret) == shown.index("!") + 2  # the wide character takes two columns
    assert "\x1b" not in str(error(PARENS, "(\x1b[2J\n\x1b\n"))


def test_an_error_deep_inside(backend):
    found = error(nestex.formats.load("json", backend=backend), "[\n" * 5_000)
    assert (found.pos, found.rules.count("array")) == (10_000, 5_000)
    assert found.opened[-1] == ("array", 9_998, 5_000, 1)
    assert len(str(found)) < 400


@pytest.mark.parametrize("method", ["validate", "parse", "errors", "fullmatch"])
def test_a_limit_says_how_far_the_match_got(backend, method):
    pattern = nestex.compile(r"(?:\n|(a+)+\1?(?:x(*PRUNE))?;)*", backend=backend)
    with pytest.raises(nestex.LimitError) as caught:
        getattr(pattern, method)("aa;\n" + "a" * 40 + "?", max_steps=20_000)
    for found in (pickle.loads(pickle.dumps(caught.value)), caught.value):
        assert (found.text_pos, found.text_line, found.text_column) == (44, 2, 41)
        assert found.expected[:2] == ("';'", "'a'")
        assert "\nit got as far as line 2, column 41 of the text, where it expected ';', 'a'" in str(found)
        assert f"\n    {'a' * 40}?\n    {' ' * 40}^\nhint: " in str(found)


def test_a_limit_brings_the_advice_of_lint():
    with pytest.raises(nestex.LimitError) as caught:
        nestex.search(r"^(?:\w+\s*)+$", "ab cd " * 30 + "!", max_steps=20_000, backend="plain")
    assert r"write `\w++`" in caught.value.advice
    assert str(caught.value).endswith(f"\nlint: {caught.value.advice}")


def test_a_match_that_had_no_time_got_nowhere():
    with pytest.raises(nestex.LimitError) as caught:
        nestex.match(r"\d+x", "123", timeout=0)
    assert caught.value.text_pos == 0


def test_other_limits_have_no_place_in_the_text():
    with pytest.raises(nestex.LimitError) as caught:
        nestex.compile("(" * 3000 + ")" * 3000)
    assert (caught.value.text_pos, caught.value.text_excerpt, caught.value.expected) == (None, None, ())


def test_a_pattern_error_has_the_names_that_re_gives():
    with pytest.raises(nestex.PatternError) as caught:
        nestex.compile("a\nb)")
    assert (caught.value.msg, caught.value.lineno, caught.value.colno) == (caught.value.message, 2, 2)


def test_compile_keeps_its_patterns(monkeypatch):
    class Loose(str):
        __hash__ = None

    kept = nestex.compile("a{9}")
    assert nestex.compile(Loose("a{9}"), 0, flavor="pcre2") is kept
    with pytest.raises(TypeError, match="flags must be"):
        nestex.compile("a{9}", [])
    others = [{"flags": nestex.I}, {"flavor": "perl"}, {"backend": "python"}, {"max_memory": 1 << 20}]
    assert all(nestex.compile("a{9}", **options) is not kept for options in others)
    assert nestex.compile(b"a{9}").pattern == b"a{9}"
    nestex.purge()
    assert nestex.compile("a{9}") is not kept
    monkeypatch.setattr(nestex.limits, "MAX_PATTERN_LENGTH", 3)
    with pytest.raises(nestex.LimitError):
        nestex.compile("a{9}")


def test_errors_hold_together_on_random_grammars():
    """Marking the pairs must not move the error, whatever they enclose."""
    rng, seen = random.Random(5), 0
    for _ in range(120):
        inner = random_pattern(rng, ["pcre2", "ruby", "perl"], exotic=True)
        opener, closer = rng.choice([(r"\(", r"\)"), ('"', '"'), ("if", "fi")])
        with suppress(nestex.PatternError, nestex.MatchError):
            pattern = nestex.compile(
                f"(?:{opener}(?:{inner.pattern}){closer}\\s*)+", flavor=inner.flavor, backend="python"
            )
            pieces = [f"{opener}{random_subject(rng)}{rng.choice([closer, closer, ''])}" for _ in range(3)]
            text, report = "\n".join(pieces).replace("\\", ""), Report()
            found = pattern.errors(text, max_steps=5_000)
            unmarked = pattern._runner.matcher(Goal(Purpose.EXPLAIN, whole=True))
            matches = unmarked.search(text, 0, len(text), ANCHORED, pattern._meter(None, 5_000), report)
            assert [one.pos for one in found[:1]] == ([] if matches else [max(report.furthest, 0)])
            assert [one.pos for one in found] == sorted({one.pos for one in found})
            for one in map(pickle.loads, map(pickle.dumps, found)):
                assert all(0 <= place.pos <= one.pos <= len(text) for place in (*one.opened, *one.notes))
                seen += 1
    assert seen > 100


@pytest.mark.parametrize("end", [r"\b", r"(?!\w)", "(?![a-z])"])
@pytest.mark.parametrize("kind", [str, str.encode])
def test_a_word_that_only_begins_with_a_keyword_is_quoted_whole(end, kind):
    (error,) = nestex.compile(kind(f"x = (?:on|off){end};")).errors(kind("x = offline;"))
    assert (error.pos, error.message) == (7, "expected the word to end after 'off' but found 'offline'")


def test_a_listed_error_says_where_it_is():
    assert "line 2, column 1: expected" in repr(nestex.compile("a\n+b").errors("a\n"))
