"""`formats.balanced` and `formats.split`."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import nestex
from nestex.formats import balanced, split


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
        ((["(", "["], [")"]), ValueError, "as many"),
        (([], []), ValueError, "at least one"),
        ((["(", "("], [")", "]"]), ValueError, "more than one pair"),
        ((["(", ")"], [")", "]"]), ValueError, "cannot nest"),
        ((["(", b"["], [")", "]"]), TypeError, "open must be str"),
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


@pytest.mark.parametrize(
    ("arguments", "comments", "text", "found"),
    [
        ((["(", "["], [")", "]"]), None, "a(b[c]) [d(] ([)] [e]", ["(b[c])", "[e]"]),
        ((["${", "{"], ["}", "}"]), None, "${a{b}} {c}", ["${a{b}}", "{c}"]),
        ((["[", "[["], ["]", "]]"]), None, "[[a[b] ]]", ["[[a[b] ]]"]),
        (("(", ")"), ";", "(a ; :)\n b) (c ;)", ["(a ; :)\n b)"]),
        (("{", "}"), ("/*", "*/"), "{ /* } */ } { /* }", ["{ /* } */ }"]),
        (("{", "}", '"'), ["//", ("/*", "*/")], '{"//" /* " */ // "}\n}', ['{"//" /* " */ // "}\n}']),
        (("(", ")"), [("(*", "*)")], "(a (* ) *) b)", ["(a (* ) *) b)"]),
        (("{", "}", None, "\\"), "%", "{5\\%} {%}\n}", ["{5\\%}", "{%}\n}"]),
        (([b"(", b"<"], [b")", b">"]), b"#", b"(<#>\n>)", [b"(<#>\n>)"]),
    ],
)
@pytest.mark.parametrize("name", [None, "group"])
def test_several_kinds_and_comments(arguments, comments, name, text, found):
    assert balanced(*arguments, comments=comments, name=name).findall(text) == found


@pytest.mark.parametrize("flags", [0, nestex.X])
def test_a_named_pattern_can_be_pasted_into_a_larger_one(flags):
    source = balanced(["(", "["], [")", "]"], comments="#", name="args").pattern
    assert nestex.fullmatch(rf"\w+{source};", "f((a)[b #)\n]);", flags)["args"] == "((a)[b #)\n])"


@pytest.mark.parametrize(
    ("options", "error", "words"),
    [
        ({"name": "a>b"}, ValueError, "name must be"),
        ({"name": ""}, ValueError, "name must be"),
        ({"comments": ""}, ValueError, "cannot be empty"),
        ({"comments": "("}, ValueError, "both a delimiter and"),
        ({"comments": "'", "quotes": "'"}, ValueError, "both a comment and"),
        ({"comments": [("a", "b", "c")]}, TypeError, "must be a pair"),
        ({"comments": 5}, TypeError, "a comment must be str"),
    ],
)
def test_bad_keywords(options, error, words):
    with pytest.raises(error, match=words):
        balanced("(", ")", **options)


@pytest.mark.parametrize(
    ("text", "options", "pieces"),
    [
        ("a, f(b, [c, d]), {e,}", {}, ["a", " f(b, [c, d])", " {e,}"]),
        (r"""'a,(', "b\",'",c""", {}, ["'a,('", r''' "b\",'"''', "c"]),
        ("", {}, [""]),
        (",a,,\n", {}, ["", "a", "", "\n"]),
        ("a,(b,c),d,e", {"maxsplit": 2}, ["a", "(b,c)", "d,e"]),
        ("a,b", {"maxsplit": -1}, ["a", "b"]),
        ("a and (b and c) and d", {"separator": " and "}, ["a", "(b and c)", "d"]),
        ("F<a->b>->c", {"separator": "->", "brackets": "<>"}, ["F<a->b>", "c"]),
        ("it's, (so", {"quotes": None, "brackets": ""}, ["it's", " (so"]),
        ("a,<%b,c%>,%", {"brackets": [("<%", "%>")]}, ["a", "<%b,c%>", "%"]),
        ("(a,b),[c,d]", {"brackets": ["()", "[]"]}, ["(a,b)", "[c,d]"]),
        ('""" ", """,a', {"quotes": ['"""', '"']}, ['""" ", """', "a"]),
        (b"a,(\xff,),b", {}, [b"a", b"(\xff,)", b"b"]),
        ("(" * 5000 + "," + ")" * 5000 + ",a", {}, ["(" * 5000 + "," + ")" * 5000, "a"]),
    ],
    ids=lambda value: str(value)[:20],
)
def test_split(text, options, pieces):
    assert split(text, **options) == pieces


@pytest.mark.parametrize(("text", "pos"), [("a, (b", 5), ("a), b", 1), ("a, (b]", 5), ("a, 'b", 5), ("a,b,(", 5)])
def test_split_refuses_unbalanced_text_even_past_the_last_split(text, pos):
    with pytest.raises(nestex.ParseError) as raised:
        split(text, maxsplit=1)
    assert raised.value.pos == pos


@pytest.mark.parametrize(
    ("text", "options", "error", "words"),
    [
        (None, {}, TypeError, "text must be"),
        ("", {"separator": ""}, ValueError, "separator cannot be empty"),
        ("", {"separator": "("}, ValueError, "both the separator and"),
        ("", {"separator": b","}, TypeError, "separator must be str"),
        (b"", {"separator": "é"}, TypeError, "separator must be bytes"),
        ("", {"brackets": "()["}, ValueError, "pairs of characters"),
        ("", {"brackets": "||"}, ValueError, "cannot nest"),
    ],
)
def test_split_refuses_bad_arguments(text, options, error, words):
    with pytest.raises(error, match=words):
        split(text, **options)


@pytest.mark.parametrize(
    ("skip", "text", "found"),
    [
        ("=>", "Set<() => void>", ["<() => void>"]),
        (["->", "=>"], "a -> Box<Fn() -> Vec<u8>> => <->>", ["<Fn() -> Vec<u8>>", "<->>"]),
        (["<=", ">="], "a <= b<c >= d> e>", ["<c >= d>"]),
        (["<<", "=<"], "a << b > c =< d > <e <<<f>>", ["<e <<<f>>"]),
    ],
)
@pytest.mark.parametrize("name", [None, "pair"])
def test_tokens_to_skip_hold_no_delimiter(skip, text, found, name):
    assert balanced("<", ">", skip=skip, name=name).findall(text) == found


def test_split_passes_over_tokens_to_skip():
    assert split("Map<K, () => V>, a -> b", brackets="<>()", skip=["=>", "->"]) == ["Map<K, () => V>", " a -> b"]
    assert split(b"a==b=c", "=", skip="==") == [b"a==b", b"c"]
    assert split("&'a T, 'x,'", skip="&'") == ["&'a T", " 'x,'"]


@pytest.mark.parametrize(("skip", "error"), [(">", ValueError), ("'", ValueError), ([""], ValueError), (1, TypeError)])
def test_a_bad_token_to_skip(skip, error):
    with pytest.raises(error, match=r"to skip|skipped"):
        balanced("<", ">", "'", skip=skip)
    with pytest.raises(error, match=r"to skip|skipped"):
        split("a", brackets="<>", skip=skip)
