"""Where a text fails, and how that is put."""

import pytest

import nestex


def error(pattern, text):
    with pytest.raises(nestex.ParseError) as from_validate:
        pattern.validate(text)
    with pytest.raises(nestex.ParseError) as from_parse:
        pattern.parse(text)
    assert vars(from_parse.value) == vars(from_validate.value)
    return from_validate.value


@pytest.mark.parametrize(
    ("text", "line", "column", "message"),
    [
        ('{"a": [1, 2,, 3]}', 1, 13, "expected value but found ',', inside array inside object"),
        ("[\n  true\n  null]", 3, 3, "expected ',' or ']' but found 'n', inside array"),
        ('{"a" 1}', 1, 6, "expected ':' but found '1', inside member inside object"),
        ("[1.]", 1, 4, "expected a digit but found ']', inside number inside array"),
        ('"\\u12x4"', 1, 6, "expected a hex digit but found 'x', inside string"),
        ("[] x", 1, 4, "expected the end of the text but found 'x'"),
        ("", 1, 1, "expected value but found the end of the text"),
    ],
)
def test_json(backend, text, line, column, message):
    found = error(nestex.formats.load("json", backend=backend), text)
    assert (found.line, found.column, found.message) == (line, column, message)


def test_fields_and_excerpt(backend):
    found = error(nestex.formats.load("json", backend=backend), '{"a": [1, 2,, 3]}')
    assert (found.pos, found.expected) == (12, ("value",))
    assert found.rules == ("value", "object", "member", "value", "array")
    assert str(found).splitlines()[1:] == ['    {"a": [1, 2,, 3]}', "                ^"]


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
    ],
)
def test_expectations(backend, source, text, pos, expected):
    found = error(nestex.compile(source, backend=backend), text)
    assert (found.pos, found.expected) == (pos, expected)


def test_a_long_line_is_clipped_and_control_characters_stay_text():
    found = error(nestex.compile("[^!]*"), "a" * 5000 + "\x1b[2J\t宽!" + "b" * 5000)
    shown, caret = found.excerpt.splitlines()
    assert found.column == 5007
    assert shown.startswith("…a") and shown.endswith("b…") and len(shown) < 120
    assert r"\x1b[2J 宽!" in shown
    assert len(caret) == shown.index("!") + 2  # the wide character takes two columns


def test_an_error_deep_inside(backend):
    found = error(nestex.formats.load("json", backend=backend), "[" * 20_000)
    assert (found.pos, found.rules.count("array")) == (20_000, 20_000)
    assert len(str(found)) < 300
