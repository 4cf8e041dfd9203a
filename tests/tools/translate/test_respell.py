import warnings

import pytest

import nestex

pytestmark = pytest.mark.filterwarnings("ignore::nestex.TranslationWarning")

# source, target, pattern, translation, subjects. test_engines.py runs both on the real engines.
TRANSLATIONS = [
    ("pcre2", "ruby", r"\((?:[^()]|(?R))*\)", r"\((?:[^()]|\g<0>)*\)", ["x(a(b))", "(("]),
    ("ruby", "regex", r"(?<p>a\g<p>?b)", r"(?<p>a(?&p)?b)", ["aabb"]),
    ("pcre2", "perl", r"(a)\g<-1>(?+1)(b)", r"(a)(?1)(?2)(b)", ["aabb"]),
    ("pcre2", "ruby", r"(?&a)(?(DEFINE)(?<a>x(?&b))(?<b>y))", r"\g<a>(?<a>x\g<b>){0}(?<b>y){0}", ["xy"]),
    ("ruby", "pcre2", r"(?<a>x){0}(?<b>y){0}\g<a>\g<b>", r"(?(DEFINE)(?<a>x)(?<b>y))(?&a)(?&b)", ["xy"]),
    ("pcre", "perl", r"aa$|a(?R)a|a", r"aa$|a(?>(?R))a|a", ["aaa"]),
    ("pcre2", "pcre", r"\((?:[^()]+|(?R))*\)", r"\((?:[^()]+|(?R))*\)", ["(ab(c))"]),
    ("pcre2", "pcre", r"(a+)b(?1)a", r"(a+)b(?:a+)a", ["abaa"]),
    ("pcre2", "ruby", r"(([a-z])(?1)\2|[a-z]?)", r"(([a-z])\g<1>\k<2+0>|[a-z]?)", ["abcba", "abb"]),
    ("ruby", "pcre2", r"(?<w>(?<c>.)\g<w>\k<c+0>|.?)", r"(?<w>(?<c>.)(?&w)\k<c>|.?)", ["abcba", "abb"]),
    ("pcre2", "ruby", r"(a|b)(?1)\1", r"((a|b))\g<2>\1", ["aba", "abb"]),
    ("pcre2", "ruby", r"(a)(?<n>b)\1", r"(?<g1>a)(?<n>b)\k<g1>", ["aba"]),
    ("ruby", "pcre2", r"(a)(?<n>b)\k<n>", r"(?:a)(?<n>b)\k<n>", ["abb"]),
    ("ruby", "pcre2", r"(?<n>a)(?<n>b)\k<n>", r"(?<n>a)(?<n_2>b)(?>\k<n_2>|\k<n>)", ["aba", "abb"]),
    ("pcre2", "ruby", r"(?|(a)|(b))\1", r"(?:(a)|(b))(?(2)\2|\1)", ["ab", "bb", "aa"]),
    ("pcre2", "regex", r"(a)\g{1}0", r"(a)\g<1>0", ["aa0"]),
    ("pcre2", "ruby", r"^a$", r"\Aa\Z", ["b\na", "a\n"]),
    ("ruby", "perl", r"^a$", r"(?m)^a$", ["b\na\nc"]),
    ("pcre2", "ruby", r"(?s)a.\h", r"(?m)a.[\t \u00A0\u1680\u180E\u2000-\u200A\u202F\u205F\u3000]", ["a\n ", "a\nf"]),
    ("ruby", "pcre", r"\h{2}?z", r"(?:[0-9A-Fa-f]{2})?z", ["ffz", "fz"]),
    ("pcre2", "perl", r"\b\w\d", r"(?a:\b)[0-9A-Z_a-z][0-9]", ["éa1", "a٣"]),
    ("perl", "pcre2", r"\d", r"\p{Nd}", ["٣"]),
    ("pcre2", "ruby", r"a{1,2}+a|b{2}?c", r"(?>a{1,2})a|b{2}c", ["aa", "c"]),
    ("pcre2", "perl", r"(?U)a+b+?", r"a+?b+", ["aabb"]),
    ("pcre2", "ruby", r"a(?i)b|c", r"a(?i:b)|(?i)c", ["C", "aB"]),
    ("ruby", "pcre2", r"a(?i)b|c", r"a(?i:b|c)", ["C", "aC"]),
    ("pcre2", "perl", r"(?i)mass", r"(?i)mas(?-i:[Ssſ])", ["MASS", "maß"]),
    ("pcre2", "ruby", r"\Qa.b\E+", r"a\.b+", ["a.bb", "axb"]),
    ("pcre2", "ruby", r"(?(?=a)ab|c)", r"(?:(?=a)ab|(?!a)c)", ["ab", "ac"]),
    ("pcre2", "regex", r'"[^"]*"(*SKIP)(*F)|a', r'"[^"]*"(*SKIP)(?!)|a', ['"a" a']),
    ("pcre2", "perl", r"(?:|a|b){0,2}b", r"(?:(?:|a|b)(?:(?:|a|b))?)?b", ["abb", "bbb"]),
    (
        "perl",
        "pcre2",
        r"(?:|ab|a){0,2}b",
        r"(?:(?=([\s\S]*))(?:|ab|a)(?:(?!\1)(?:|ab|a))?)?b",
        ["ababb", "aabb", "abab"],
    ),
    ("pcre", "perl", r"(a+|b\1)a", r"(?>(a+|b\1))a", ["aa"]),
    # Where a real target would otherwise reject or misread the result.
    ("perl", "pcre2", r"a(?R)b|cb*", r"(*NO_AUTO_POSSESS)a(?R)b|cb*", ["acb"]),
    ("pcre2", "ruby", r"(a(?2)?)((?1)(?2)?)", r"(a\g<2>?)((?:a\g<2>?)\g<2>?)", ["aaa"]),
    ("pcre2", "ruby", r"a(?!(?R))", r"a(?!(?:\g<0>|(?!).))", ["aa", "aaa"]),
    ("pcre2", "ruby", "(?(DEFINE)((?R)|a))<(?1)>", r"(?:.(\g<0>|a)){0}<\g<1>>", ["<<a>>"]),
    ("pcre2", "pcre", "((?2)(?1)?+)(a)", "((?:a)(?1)?+)(a)", ["aa"]),
    ("pcre2", "onig", r"(?:^|a)?b", r"(?:(?:\A|a)(?:))?b", ["b", "cab"]),
    ("perl", "regex", r"(a+){1}+a", r"(?>(a+){1})a", ["aaa"]),
    ("pcre2", "perl", "\u2028\U0001f600", r"\x{2028}\x{1F600}", ["\u2028\U0001f600"]),
    ("pcre2", "ruby", "(?x) a # \\u \\xff\n (?#\\) b # end", "(?x) a # \\\\u \\\\xff\n (?#) b # end", ["ab"]),
]


@pytest.mark.parametrize(("source", "target", "pattern", "expected"), [row[:4] for row in TRANSLATIONS])
def test_translations(source, target, pattern, expected):
    assert nestex.translate(pattern, source, target) == expected


def test_layout_and_comments_are_kept():
    pattern = "(?x)\n# a list\n(?&list)\n(?(DEFINE)\n  (?<list> \\( (?&list)* \\) )  # nested\n)\n"
    in_ruby = "(?x)\n# a list\n\\g<list>\n\n  (?<list> \\( \\g<list>* \\) ){0}  # nested\n\n"
    assert nestex.translate(pattern, source="pcre2", target="ruby") == in_ruby


def test_flags_are_written_into_the_pattern():
    assert nestex.translate("a . # c", target="ruby", flags=nestex.I | nestex.S | nestex.X) == "(?imx)a . # c"
    assert nestex.translate(nestex.compile("^a", nestex.I, flavor="ruby"), target="perl") == "(?im)^a"
    assert nestex.translate(r"\d", "regex", "regex", nestex.ASCII) == "[0-9]"


@pytest.mark.parametrize(
    ("source", "pattern", "expected"),
    [
        ("boost", "a.", "(?s)a."),
        ("dotnet", "(?<n>a)(b)\\1", "(?<n>a)(b)\\2"),
        ("jgsoft", "(?<n>a+)(?P>n)", "(?<n>a+)(?>(?&n))"),
    ],
)
def test_any_flavor_can_be_the_source(source, pattern, expected):
    assert nestex.translate(pattern, source, "perl") == expected


@pytest.mark.parametrize(
    ("source", "target", "pattern", "words"),
    [
        ("pcre2", "ruby", "(a|b)(?1)", "groups may hold something else"),
        ("ruby", "pcre2", "(?<a b>x)", "is named a_b"),
        ("dotnet", "perl", "(?<n>a)(b)", "other numbers"),
    ],
)
def test_it_warns_when_groups_differ(source, target, pattern, words):
    with pytest.warns(nestex.TranslationWarning, match=words):
        nestex.translate(pattern, source, target)


@pytest.mark.parametrize(("target", "pattern"), [("perl", r"(a|b)(?1)\1"), ("ruby", "a(?R)?b"), ("ruby", "(a)(?<n>b)")])
def test_it_is_silent_when_they_do_not(target, pattern):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        nestex.translate(pattern, target=target)
    assert caught == []


@pytest.mark.parametrize(
    ("source", "target", "pattern", "culprit", "words"),
    [
        ("ruby", "pcre2", r"(a|b)\g<1>\1", r"\1", "would hold something else"),
        ("ruby", "perl", r"((a)\g<1>?\k<2+1>?)", r"\k<2+1>", "another level"),
        ("pcre2", "ruby", r"(a\1?){3}", r"\1", "while it is open"),
        ("perl-5.18", "perl", r"(a)(b\1)(?2)", r"\1", "would hold something else"),
        ("pcre2", "pcre", "a(?R)a|a", "(?R)", "backtrack into it"),
        ("pcre2", "ruby", "a|(?R)b", "(?R)", "left recursion"),
        ("pcre2", "ruby", "a(?(R)b)(?R)?", "(?(R)", "inside a call"),
        ("pcre2", "ruby", "a(*COMMIT)b", "(*COMMIT)", "verb"),
        ("regex", "pcre2", "x(?<=a+)", "(?<=a+)", "bounded length"),
        ("ruby", "perl", "(?~ab)", "(?~", "absent"),
        ("dotnet", "pcre2", "(?<a>x)(?<-a>y)", "(?<-a>y)", "balancing"),
        ("boost", "perl", "a(?R)z|b", "(?R)", "first option"),
        ("ruby", "perl", "a{70000}", "{70000}", "too large"),
    ],
)
def test_a_refusal_gives_the_place_and_the_reason(source, target, pattern, culprit, words):
    with pytest.raises(nestex.UnsupportedError, match=words) as refusal:
        nestex.translate(pattern, source, target)
    assert pattern[slice(*refusal.value.span)] == culprit


@pytest.mark.parametrize(
    ("arguments", "error"),
    [
        (("a",), TypeError),
        ((b"a", "pcre2", "perl"), TypeError),
        (("a", "pcre2", "cobol"), ValueError),
        (("a", "pcre2", "boost"), nestex.UnsupportedError),
        (("(", "pcre2", "pcre2"), nestex.PatternError),
    ],
)
def test_bad_arguments(arguments, error):
    with pytest.raises(error):
        nestex.translate(*arguments)


def test_deep_nesting():
    assert nestex.translate("(" * 1500 + "a" + ")" * 1500, target="ruby").count("(") == 1500


@pytest.mark.parametrize(("source", "target"), [("perl", "pcre2"), ("pcre2", "perl")])
def test_a_group_that_only_perl_unsets(source, target):
    with pytest.warns(nestex.TranslationWarning, match="repeated zero times"):
        nestex.translate(r"^(?:a(b)?)+", source=source, target=target)
    with pytest.raises(nestex.UnsupportedError, match="once it is skipped"):
        nestex.translate(r"^(?:a(b)?)+\1", source=source, target=target)
