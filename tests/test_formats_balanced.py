"""`formats.balanced`."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from nestex.formats import balanced


@pytest.mark.parametrize(
    ("arguments", "text", "found"),
    [
        (("(", ")"), "a (b (c) d) e) ((f)", ["(b (c) d)", "(f)"]),
        (("[", "]"), "[^]-[\n[]]", ["[^]", "[\n[]]"]),
        (("(", ")"), r"(a\) b)", [r"(a\)"]),
        (("(", ")", "\"'"), r"""f(")", '(', "\")'") g()""", [r"""(")", '(', "\")'")""", "()"]),
        (("(", ")", '"'), '(a " b)', []),
        (("(", ")", '"', None), r'("\")")', [r'("\")']),
        (("(", ")", "'", "'"), "('it''s )')", ["('it''s )')"]),
        (("{", "}", None, "\\"), r"{a \} \\{b}}", [r"{a \} \\{b}}"]),
        (("(", ")", ['"', '"""']), '(""" " ) """)', ['(""" " ) """)']),
        (("/*", "*/"), "/* a /* b */ * / */ */", ["/* a /* b */ * / */"]),
        (("<b", "<b/"), "<b <b <b/ <b/", ["<b <b <b/ <b/"]),
        (("\\begin", "\\end", None, "\\"), r"\begin \\end \end", [r"\begin \\end \end"]),
        (("«", "»"), "a «b «c»» d", ["«b «c»»"]),
        ((b"\xff", b"\0\0", b"'"), b"a\xff\0'\0\0'\0\0b", [b"\xff\0'\0\0'\0\0"]),
    ],
)
def test_finds(arguments, text, found, backend):
    assert balanced(*arguments, backend=backend).findall(text) == found


def scanned(text, open, close, quotes, escape):
    """Where the group at the start of the text ends, by counting."""
    depth, position, quote = 0, 0, None
    while position < len(text):
        tokens = [quote, escape] if quote else [open, close, *quotes, escape]
        token = max((token for token in tokens if text.startswith(token, position)), key=len, default=None)
        if depth == 0 and token != open:
            return None
        position += len(token) + (token == escape) if token else 1
        if token in quotes:
            quote = None if quote else token
        depth += (token == open) - (token == close)
        if depth == 0:
            return position
    return None


@settings(max_examples=150)
@given(st.lists(st.text("ab(]", min_size=1, max_size=2), min_size=5, max_size=5, unique=True), st.data())
def test_agrees_with_counting(tokens, data):
    open, close, escape, *quotes = tokens
    pattern = balanced(open, close, quotes, escape)
    for pieces in data.draw(st.lists(st.lists(st.sampled_from([*tokens, close, "x"])), min_size=5, max_size=5)):
        text = open + "".join(pieces) + close
        found = pattern.match(text)
        assert (found and found.end()) == scanned(text, open, close, quotes, escape)


@pytest.mark.parametrize("text", ["(" + "a" * 5000, "(" * 5000, "(" + "(a)'b'" * 1000, "('" + "\\'" * 2000])
def test_an_unclosed_group_fails_in_linear_steps(text):
    assert balanced("(", ")", "'").match(text, max_steps=10 * len(text)) is None


@pytest.mark.parametrize(
    ("arguments", "error", "words"),
    [
        (("", ")"), ValueError, "cannot be empty"),
        (("(", ")", [""]), ValueError, "cannot be empty"),
        (("|", "|"), ValueError, "cannot nest"),
        (("(", ")", "'("), ValueError, "both a delimiter and a quote"),
        (("(", ")", None, ")"), ValueError, "or the escape"),
        ((1, 2), TypeError, "open must be a str or bytes"),
        (("(", b")"), TypeError, "close must be str"),
        ((b"(", b")", "'"), TypeError, "quotes must be bytes"),
        (("(", ")", [1]), TypeError, "each quote must be str"),
        (("(", ")", True), TypeError, "quotes must be str"),
    ],
)
def test_bad_arguments(arguments, error, words):
    with pytest.raises(error, match=words):
        balanced(*arguments)
