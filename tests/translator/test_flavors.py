"""What a pattern means in each flavor, and the flavor table itself."""

import enum
import pickle
import re
from dataclasses import replace

import pytest
from engines.live import our_answer

import nestex
from nestex.grammar.flavors import ALIASES, FLAVORS, Flavor, lookup
from nestex.grammar.traits import Calls, Captures

# A pattern, a subject, and the spans of all groups as each real engine gave them.
TABLE = [
    # Calls
    ("aa$|a(?R)a|a", "aaa", {"pcre2 perl regex": "0,3", "pcre2-10.42 pcre boost": "0,1"}),
    ("(?:aa$|a(?R)a|a)", "aaa", {"pcre2 boost": "0,3", "pcre2-10.42 pcre": "0,1"}),
    (r"^((.)\g<1>\2|.)$", "ababa", {"pcre2": "0,5 0,5 0,1", "pcre ruby onig": "nomatch"}),
    (r"(a+)-\g<-1>", "a-aa", {"pcre2": "0,4 0,1", "ruby onig": "0,4 2,4"}),
    (r"^((.)\g<1>\k<2+0>|.?)$", "abba", {"ruby onig": "0,4 0,4 1,2"}),
    (r"^(?1(2))-\2(?(DEFINE)((\w)(\w)))", "xy-x", {"pcre2": "0,4 - 0,1 -", "pcre2-10.42": "compile-error"}),
    ("^(?<a>x(?(R&a)y|(?&a)z))$", "xxyz", {"pcre2 perl": "0,4 0,4"}),
    ("a|(?R)z", "z", {"pcre2 perl": "match-error", "pcre": "compile-error", "boost": "nomatch"}),
    ("(?R)?z", "z", {"pcre2": "match-error", "boost": "compile-error"}),
    ("(?R)a", "b", {"pcre2": "nomatch"}),
    ("^(?(DEFINE)((?>x(*ACCEPT))|xy))(?1)$", "xy", {"pcre2 pcre2-10.42": "nomatch", "perl": "0,2 -"}),
    ("^(?(DEFINE)((?2)|xy)(x(*ACCEPT)))(?1)$", "xy", {"pcre2 perl": "0,2 - -"}),
    ("^(?(DEFINE)((?=x(*ACCEPT))x|xy))(?1)$", "xy", {"pcre2 perl": "0,2 -"}),
    ("a(?R)$|x(*ACCEPT)|xy", "axy", {"pcre2": "1,2", "perl": "0,3"}),
    ("((?:a|b(?1))+)", "bba", {"pcre2": "0,3 0,3", "boost": "1,3 1,3"}),
    (r"a\g<0>z", "aazz", {"pcre2": "nomatch", "ruby onig": "compile-error"}),
    (r"(?<a>a)\g<0>?", "aa", {"ruby": "0,2 1,2", "onig": "compile-error"}),
    ("a(?R)?z", "aazazz", {"pcre2": "1,3", "boost": "0,6"}),
    ("^(a(?1){2}z|q)$", "aaqqzqz", {"pcre2": "0,7 0,7", "boost": "nomatch"}),
    ("(?1)x|ab(?(DEFINE)(a(*COMMIT)))", "ab", {"pcre2 pcre": "0,2 -", "perl": "nomatch"}),
    # Groups and references
    ("(?|(a)|(b)(c))(d)", "ad", {"pcre2 perl boost regex": "0,2 0,1 - 1,2"}),
    (
        "(?<n>a)(b)(?<n>c)",
        "abc",
        {
            "pcre2": "compile-error",
            "perl": "0,3 0,1 1,2 2,3",
            "ruby": "0,3 0,1 2,3",
            "regex": "0,3 2,3 1,2",
            "dotnet": "0,3 1,2 2,3",
        },
    ),
    (r"(?J)(?:(?<n>a)|(?<n>b))\k<n>", "bb", {"pcre2": "0,2 - 0,1"}),
    (r"(?<n>a)(?<n>b)\k<n>", "abb", {"perl": "nomatch", "ruby onig": "0,3 0,1 1,2"}),
    ("(?:(?<n>a)|(?<n>b))(?(<n>)c|d)", "bc", {"ruby": "nomatch", "onig": "0,2 - 0,1"}),
    (r"^(a\1?){4}$", "aaaa", {"pcre2": "0,4 3,4", "pcre": "nomatch"}),
    ("^(?(?!(a))x|ab)", "ab", {"pcre2 perl": "0,2 0,1", "pcre": "0,2 -"}),
    (r"(a)\11", "a\t", {"pcre2 perl ruby": "0,2 0,1"}),
    (r"a\8", "a8", {"pcre2": "compile-error", "pcre": "0,2"}),
    ("(?n)(a)(?<b>b)", "ab", {"pcre2 perl dotnet": "0,2 1,2"}),
    ("(?(9)a|b)", "b", {"pcre2": "compile-error", "perl": "0,1"}),
    ("(?(a)a|b)", "aa", {"onig": "0,2", "dotnet": "0,1"}),
    (r"^(?:(?<o>\()|(?<in-o>\)))+(?(o)(?!))$", "(())", {"dotnet": "0,4 - 1,3"}),
    (r"(?:()|())*\1\2", "", {"ruby onig": "0,0 0,0 0,0"}),
    (r"(?:\1a|())*", "a", {"onig": "0,0 0,0"}),
    ("(?(<n>)a|b)(?<n>c)", "bc", {"perl": "0,2 1,2", "ruby onig": "compile-error"}),
    # Quantifiers
    ("a{1,2}+a", "aa", {"pcre2": "nomatch", "ruby": "0,2"}),
    ("a{2}?", "a", {"pcre2": "nomatch", "ruby": "0,0"}),
    ("a{,2}", "a{,2}", {"pcre2 perl onig": "0,1", "pcre boost": "0,5"}),
    ("a{ 1, 2 }", "aa", {"pcre2 perl": "0,2", "pcre2-10.42": "nomatch"}),
    ("a{2,1}|b", "aab", {"pcre2 ruby": "compile-error", "perl": "2,3", "onig": "0,2"}),
    ("a{2}{2}", "aaaa", {"pcre2": "compile-error", "ruby": "0,4"}),
    ("(?U)a+b+?", "aabb", {"pcre2": "0,4"}),
    ("(?x) a+ + a", "aa", {"pcre2": "nomatch", "ruby": "0,2"}),
    (r"\u{61 62}+", "abb", {"ruby": "0,3"}),
    ("(?:a|^)*", "a", {"ruby": "0,1", "onig": "compile-error"}),
    # Flags
    ("a(?i)b|c", "C", {"pcre2": "0,1", "ruby": "nomatch"}),
    ("(?m)a.b", "a\nb", {"pcre2": "nomatch", "ruby": "0,3"}),
    ("^b", "a\nb", {"pcre2": "nomatch", "ruby boost": "2,3"}),
    (r"(?m)\n^", "a\n", {"pcre2": "nomatch", "regex": "1,2"}),
    ("(?xx)[a b]+", "a b", {"pcre2 perl": "0,1"}),
    ("(?i)a(?^)b", "AB", {"pcre2 perl": "nomatch"}),
    ("(a b(?x) c #)\n) d", "a bc d", {"pcre2": "0,6 0,4"}),
    (r"\Qa.\E+", "a..", {"pcre2 pcre": "0,3"}),
    # Classes
    (r"\w+", "aé", {"pcre2 ruby": "0,1", "perl onig regex dotnet": "0,2"}),
    (r"(*UCP)\w+", "aé", {"pcre2 pcre": "0,2"}),
    (r"(*UCP)(?aW)\w\d", "é١a١", {"pcre2": "2,4"}),
    (r"(?u)\w+", "aé", {"ruby": "0,2"}),
    (r"(?W)\p{Word}+", "aé", {"onig": "0,1"}),
    (r"\h+", "a \t", {"pcre2": "1,3", "ruby": "0,1"}),
    ("[a-c&&[^b]]+", "cab", {"pcre2": "nomatch", "ruby": "0,2"}),
    ("(?V1)[a-e--[bd]~~e]+", "cae", {"regex": "0,2"}),
    ("[a-e-[b-d-[c]]]+", "aceb", {"dotnet": "0,3"}),
    ("(?[ [a-e] - [b] & [bc] ^ [a] ])+", "acdb", {"pcre2 perl": "1,3"}),
    (r"[\d-z]+", "1-z", {"pcre2 ruby": "compile-error", "pcre perl": "0,3"}),
    ("[]a-]+", "]-a", {"pcre2 ruby": "0,3"}),
    (r"\p{Han}", "、", {"pcre2 perl": "0,1", "pcre ruby": "nomatch"}),
    (r"\p{ lu }", "aA", {"pcre2 perl": "1,2", "pcre": "compile-error"}),
    (r"\p{Block=Cyrillic}\p{nv=1/2}", "я½", {"perl regex": "0,2"}),
    (r"(?i)\p{Lu}", "a", {"pcre2 perl": "0,1", "pcre2-10.42": "nomatch"}),
    (r"\xc3\xa9", "é", {"ruby onig": "0,1"}),
    (r"\p{L&}", "a", {"pcre2 perl": "0,1", "ruby": "compile-error"}),
    (r"\p{OAlpha}", "a", {"pcre2 perl": "compile-error", "ruby": "nomatch"}),
    # Case
    ("(?i)straße", "STRASSE", {"pcre2 regex": "nomatch", "perl ruby onig": "0,7"}),
    ("(?i)sss", "sß", {"perl ruby": "0,2"}),
    ("(?i)[ß]x", "ssx", {"perl onig": "0,3"}),
    (r"(?fi)(ß)\1", "ßSS", {"regex": "0,3 0,1"}),
    ("(?i)k(?r)k", "\u212a\u212ak", {"pcre2": "1,3"}),
    ("(?iaa)ß", "ssſſ", {"perl": "2,4"}),
    (r"(?ia)[\w]", "\u212a", {"ruby": "nomatch"}),
    # Anchors, newlines and segments
    ("(*CRLF)(?m)^.+$", "a\nb\r\nc", {"pcre2 pcre": "0,3"}),
    ("(*ANYCRLF)a$", "a\r\n", {"pcre2": "0,1"}),
    (r"(*BSR_ANYCRLF)\R+", "\x0b\r\n\r", {"pcre2": "1,4"}),
    (r"a\Z", "a\n", {"pcre2": "0,1", "regex": "nomatch"}),
    (r"a\Kb", "ab", {"pcre2 perl ruby": "1,2"}),
    (r"\X", "👨\u200d👩x", {"pcre2 perl ruby": "0,3", "pcre": "0,2"}),
    (r"(?y{w})\X", "can't go", {"onig": "0,5"}),
    (r".\b{wb}", "3.14 x", {"perl": "3,4"}),
    (r"\<a\>", "ba a", {"boost": "3,4"}),
    # Lookbehind
    ("(?<=a|bc)d", "bcd", {"pcre2 pcre perl ruby": "2,3", "boost": "compile-error"}),
    ("(?<=(a{1,2}))b", "aab", {"pcre2 perl regex": "2,3 0,2", "pcre2-10.42": "compile-error", "onig": "2,3 1,2"}),
    ("(?<=(a+)(a+))b", "aaab", {"pcre2": "compile-error", "onig": "3,4 1,2 2,3", "dotnet": "3,4 0,1 1,3"}),
    ("(a(?<=b(?1)))", "ba", {"pcre2": "compile-error"}),
    ("(?<=a(b){0})c", "ac", {"pcre2": "1,2 -", "pcre": "compile-error"}),
    ("(?<!(a))b", "b", {"ruby onig": "compile-error"}),
    (r"(*napla:(a|ab))\1c", "abc", {"pcre2": "0,3 0,2"}),
    # Verbs and absence
    ("(*COMMIT)ab", "xab", {"pcre2 perl": "1,3", "boost": "nomatch"}),
    ("(*NO_START_OPT)(*COMMIT)ab", "xab", {"pcre2": "nomatch"}),
    ("(?>a(*COMMIT))[bx]", "ac ab", {"pcre2": "3,5", "perl": "nomatch"}),
    ("aa(*SKIP)x|a", "aaa", {"pcre2 perl regex": "2,3"}),
    ("(?!(*PRUNE)c)", "b", {"pcre2 perl": "0,0"}),
    ("a(*:m)a(*SKIP:m)x|a.", "aab", {"pcre2": "1,3"}),
    ("(a(*ACCEPT)b)c", "a", {"pcre2 perl": "0,1 0,1"}),
    ("(?~ab)", "cab", {"ruby": "0,2", "onig": "0,1"}),
    ("(?~|ab|[a-c]*)", "ccab", {"onig": "0,2"}),
    ("(?~|bc).*(?~|)b", "abcb", {"onig": "0,2"}),
    # Edges of the syntax, and engines' own ways
    ("x(?)", "x", {"pcre2": "0,1", "ruby onig boost": "compile-error"}),
    ("x(?>)", "x", {"pcre2": "0,1", "boost": "compile-error"}),
    ("(?(?#why)(?=x)x|y)", "x", {"pcre2": "0,1", "pcre perl": "compile-error"}),
    ("x(*ACCEPT)?y", "xy", {"pcre2": "0,1", "pcre": "compile-error"}),
    (r"\<+x", "x", {"boost": "compile-error"}),
    ("x+(?#lazy)?", "xx", {"pcre2": "0,1", "pcre": "compile-error"}),
    (r"x\+(?#c)?", "x+", {"pcre": "0,2"}),
    (r"\3000000000", "x", {"pcre dotnet": "compile-error"}),
    ("x{02}", "xx", {"pcre2": "0,2"}),
    ("x{0,10}", "xx", {"perl": "0,2"}),
    (r"(x)\g{01}", "xx", {"pcre2": "0,2 0,1", "perl": "compile-error"}),
    (r"\w{x}", "a{x}", {"pcre2": "0,4", "perl": "compile-error"}),
    (r"(?x)\N {COLON}", "x{COLON}", {"perl": "compile-error"}),
    (r"\N {2}", "x  ", {"perl": "0,3"}),
    (r"\N{2,3,4}", "xx", {"pcre2 pcre": "compile-error"}),
    (r"\N{x}", "a{x}", {"pcre2": "compile-error", "onig": "0,4"}),
    (r"\N{U+78.79}", "xy", {"pcre2": "compile-error", "perl": "0,2"}),
    ("(*napla:x)", "x", {"pcre2": "0,0", "perl": "compile-error"}),
    (r"\c{", ";", {"pcre2": "0,1", "perl": "compile-error"}),
    (r"\440", "Ġ", {"pcre2": "0,1", "ruby": "compile-error"}),
    ("(*LIMIT_MATCH=5000000000)x", "x", {"pcre2 pcre": "compile-error"}),
    ("(*TURKISH_CASING)(*CASELESS_RESTRICT)x", "x", {"pcre2": "compile-error"}),
    ("\\Qx\\", "x\\", {"pcre2": "0,2", "boost": "compile-error"}),
    (r"\Qx\Ey\E", "xyE", {"pcre2": "0,2", "boost": "0,3"}),
    (r"\o{2}", "oo", {"pcre2": "nomatch", "boost": "0,2"}),
    (r"[\pQ\v]+", "pQ\u000b\n", {"boost": "0,3"}),
    (r"[\2]", "\u0002", {"pcre2": "0,1", "boost": "compile-error"}),
    ("[p-r-t]", "-", {"pcre2": "0,1", "boost": "compile-error"}),
    ("[^-p-r-]", "s", {"boost": "0,1"}),
    ("[[:lower]", "l", {"pcre2": "0,1", "boost": "compile-error"}),
    (r"[\D\S]", "1", {"pcre2": "0,1", "boost": "nomatch"}),
    ("(?i)[X-c]", "_", {"pcre2": "0,1", "boost": "compile-error"}),
    ("(?i)[B-y]", "_", {"pcre2": "0,1", "boost": "nomatch"}),
    ("[[:v:]]", "\n", {"boost": "0,1"}),
    (r"[\W\p{Lu}]", "ж", {"pcre2": "0,1", "pcre": "nomatch"}),
    ("[[:digit:]]", "٣", {"perl": "0,1", "regex": "nomatch"}),
    ("(*UCP)(?aP)(?-aT)[[:digit:]]", "٣", {"pcre2": "nomatch"}),
    (r"[\x{1000000}]", "x", {"onig": "compile-error"}),
    (r"[\x{130000}]", "x", {"onig": "nomatch"}),
    (r"[x-\x{1000000}]", "x", {"onig": "0,1"}),
    (r"(?[\b])", "b\b", {"pcre2 perl": "1,2"}),
    ("(?[[=x=]])", "x", {"pcre2": "compile-error"}),
    (r"(?[\12])", "\n", {"pcre2": "0,1", "perl": "compile-error"}),
    ("[[:word2:]]", "w]", {"perl": "compile-error"}),
    (r"\p{Osage}", "𐒰", {"pcre2": "0,1", "pcre": "compile-error"}),
    (r"\p{Cn}", "𐒰", {"pcre2": "nomatch", "pcre": "0,1"}),
    (r"\p{LC}", "x", {"pcre2": "0,1", "pcre": "compile-error"}),
    (r"\p{bc=Left_To_Right}", "x", {"pcre2": "compile-error", "perl": "0,1"}),
    (r"\p{ccc=0230}", "\u0301", {"perl": "0,1"}),
    (r"\X", "\u0601x", {"pcre2": "0,2", "pcre": "0,1"}),
    ("(?<=(?:x){2})y", "xxy", {"pcre2": "2,3", "boost": "compile-error"}),
    ("((?(R)x|(?1)y))", "xy", {"pcre2 boost": "0,2 0,2"}),
    ("(?~xyz|x)", "xyz", {"ruby": "0,2"}),
    ("(?=.*y)y", "xy", {"pcre2": "1,2", "pcre": "nomatch"}),
    ("(?=x)y?x", "xy", {"pcre2": "0,1", "pcre": "nomatch"}),
    ("(?=.*y)x", "axy", {"pcre": "1,2"}),
    (r"(?=.*y)\w", "-y\ny", {"pcre2": "1,2", "pcre": "3,4"}),
    ("x{1,03}", "xx", {"pcre2": "0,2", "perl": "compile-error"}),
    ("(?=(x)).*x", "x", {"pcre": "0,1 0,1"}),
    ("(?=x)xx?", "xy", {"pcre": "0,1"}),
    (r"(?=x\Ky)xy", "xy", {"pcre": "1,2"}),
    # Departures from what the manuals say
    ("^(?:x|a(*THEN)b|ac)", "ac", {"pcre2": "0,2", "boost": "nomatch"}),
    ("^(?:(?:a|ab)(*THEN)c|ab)", "abd", {"pcre2 boost": "0,2"}),
    ("(?(?!(y))x|y){2}z", "yxz", {"pcre2 pcre": "0,3 0,1"}),
    ("(?(?!(y))x|y)+z", "xyz", {"pcre2": "0,3 1,2", "pcre": "0,3 -"}),
    (r"[\x00-\xff]+", "aé", {"perl": "0,2", "onig": "0,1", "ruby": "compile-error"}),
    (r"[\0-\377]+", "aé", {"perl": "0,2", "onig": "0,1", "ruby": "compile-error"}),
    (r"[\303\251]", "Ãé", {"perl": "0,1", "onig ruby": "1,2"}),
    (r"[^\x80-\xff]", "é😀a", {"onig": "2,3"}),
    (r"[^\x80-\xbf]", "©", {"onig": "0,1"}),
    (r"[^\x80-\xffĀ]", "Āé", {"onig": "1,2"}),
    (r"[\x80-\x{100}]", "aé", {"onig": "1,2"}),
    (r"[\x80-\xef]", "a", {"onig": "compile-error"}),
    (r"\xff|a", "ÿa", {"onig": "1,2", "ruby": "compile-error"}),
    ("(?i)ﬅ", "ﬆ", {"pcre2 perl ruby onig regex": "0,1", "pcre2-10.42 pcre dotnet": "nomatch"}),
    ("(?i)[\u0390]", "\u1fd3", {"pcre2 regex": "0,1", "pcre2-10.42": "nomatch"}),
    (r"(?i)(.)\1", "\u1fe3\u03b0", {"pcre2 regex": "0,2 0,1", "pcre2-10.42": "nomatch"}),
]
ANSWERS = [
    (flavor, pattern, subject, answer)
    for pattern, subject, answers in TABLE
    for flavors, answer in answers.items()
    for flavor in flavors.split()
]
# These engines cannot be installed. Their answers were recorded earlier or follow from their documented rules.
RECORDED = [
    ("pcre2-10.23", "(aa$|a(?1)a|a)", "aaa", "0,1 0,1"),
    ("pcre2-10.23", "a|(?R)z", "z", "match-error"),
    ("pcre2-10.20", "a|(?R)z", "z", "compile-error"),
    ("pcre-7.6", "aa$|a(?R)a|a", "aaa", "0,1"),
    ("pcre-7.6", r"(?(DEFINE)(?<n>a))(?&n)\K(b)(?-1)\g{2}", "abbb", "1,4 - 1,2"),
    ("pcre-7.6", r"a\g<0>?", "aa", "compile-error"),
    ("pcre-7.6", "a|(?R)z", "z", "compile-error"),
    ("pcre-7.6", "(*CR)a+(*PRUNE)ab|a.", "a\n", "nomatch"),
    ("pcre-7.6", "(*UCP)a", "a", "compile-error"),
    ("pcre-7.6", "(*MARK:m)a", "a", "compile-error"),
    ("pcre-7.6", r"\s", "\v ", "1,2"),
    ("pcre-7.6", "(?=x)y?x", "xy", "0,1"),
    ("pcre-6.7", "(?P<n>a(?P>n)?b)(?1)(?P=n)(?(n)c)(?R)?", "aabbabaabbc", "0,11 0,4"),
    ("pcre-6.7", "aa$|a(?R)a|a", "aaa", "0,1"),
    ("pcre-6.7", r"\h\K\R", " hKR", "1,4"),
    *(
        ("pcre-6.7", f"(?P<n>a){newer}", "aa", "compile-error")
        for newer in (r"\g<1>", r"\k<n>", "(?&n)", "(?-1)", "(?<m>a)", "(?'m'a)", "(?(DEFINE)a)", "(?|a)", "(*FAIL)")
    ),
    ("perl-5.18", r"^(.)(\1|a(?2))", "bab", "nomatch"),
    ("ruby-1.9", r"a\g<0>?z", "aazz", "compile-error"),
    ("boost-1.60", "a(?R)?z", "aazazz", "0,6"),
    ("boost-1.59", "a(?R)?z", "aaazzz", "1,5"),
    ("jgsoft", "aa$|a(?R)a|a", "aaa", "0,3"),
    ("jgsoft", "aa$|a(?P>0)a|a", "aaa", "0,1"),
    ("jgsoft", r"(a+)-\g<1>-(?1)", "a-aa-a", "0,6 2,4"),
    ("jgsoft", "a?(?R)?z", "z", "compile-error"),
    ("jgsoft", "a|(?R)z", "z", "match-error"),
    ("jgsoft", "a(?R)z", "az", "compile-error"),
]


@pytest.mark.parametrize(("flavor", "pattern", "subject", "answer"), ANSWERS + RECORDED)
def test_answer(backend, flavor, pattern, subject, answer):
    assert our_answer(flavor, pattern, subject, backend) == answer


def test_a_new_mix_of_traits_needs_no_other_change(backend):
    mix = replace(FLAVORS["perl"], name="mine", captures=Captures.KEPT, calls=Calls.ATOMIC)
    assert our_answer(mix, "(a+)-(?1)", "a-aa", backend) == "0,4 2,4"
    assert our_answer(mix, "(a+)-(?1)a", "a-aa", backend) == "nomatch"


@pytest.mark.parametrize("name", [*FLAVORS, *ALIASES])
def test_every_name_finds_a_flavor_that_pickles(name):
    flavor = lookup(name.upper())
    assert flavor.name == ALIASES.get(name, name)
    assert pickle.loads(pickle.dumps(flavor)) == flavor


def test_a_flavor_pickled_before_it_had_faults_still_names_groups():
    state = {name: value for name, value in vars(FLAVORS["perl"]).items() if name != "faults"}
    old = object.__new__(Flavor)
    old.__setstate__(state | {"terminals": state["terminals"] - {"OPEN_NAMED"}})
    assert nestex.search("(?<n>a)", "a", flavor=old)["n"] == "a"


def test_an_unknown_name_lists_the_known_ones():
    with pytest.raises(ValueError, match="unknown flavor 'java'") as caught:
        nestex.compile("a", flavor="java")
    assert isinstance(caught.value, nestex.Error)
    assert all(name in str(caught.value) for name in [*FLAVORS, *ALIASES])


@pytest.mark.parametrize(
    ("flavor", "pattern", "flags", "subject", "answer"),
    [
        ("pcre2", r"\w", re.UNICODE, "é", "0,1"),
        ("ruby", r"\w", re.UNICODE, "é", "0,1"),
        ("perl", r"\w", re.ASCII, "é", "nomatch"),
        ("perl", "é", re.ASCII | re.IGNORECASE, "É", "nomatch"),
        ("ruby", "a . b", re.DOTALL | re.VERBOSE, "a\nb", "0,3"),
        ("perl", rb"\w|\xe9", re.IGNORECASE, b"\xc9\xe9", "1,2"),
        ("perl", rb"(?^:\w)", 0, b"\xe9", "nomatch"),
        ("ruby", rb"\xc3", 0, b"\xc3\xa9", "0,1"),
        ("pcre2", rb"\x{100}", 0, b"", "compile-error"),
    ],
)
def test_flags_and_bytes(backend, flavor, pattern, flags, subject, answer):
    assert our_answer(flavor, pattern, subject, backend, flags) == answer


class RegexFlag(enum.IntFlag):
    """Some flags of the `regex` module, with its values."""

    TEMPLATE = 1
    I = IGNORECASE = 2  # noqa: E741
    A = ASCII = 128
    V1 = VERSION1 = 256
    DEBUG = 512
    R = REVERSE = 1024
    V0 = VERSION0 = 8192
    F = FULLCASE = 16384


@pytest.mark.parametrize(
    ("pattern", "flags", "found"),
    [
        (r"\w+", RegexFlag.V1, ["café", "ß"]),
        (r"\w+", RegexFlag.V0, ["café", "ß"]),
        (r"\w+", RegexFlag.A, ["caf"]),
        (r"\w+", nestex.ASCII, ["caf"]),
        (r"[\w--[a-z]]", RegexFlag.V1, ["é", "ß"]),
        ("SS", RegexFlag.I, []),
        ("SS", RegexFlag.I | RegexFlag.F, ["ß"]),
        ("SS", nestex.I | RegexFlag.V1, ["ß"]),
    ],
)
def test_flags_of_the_regex_module_are_read_by_name(pattern, flags, found):
    assert nestex.findall(pattern, "café ß", flags, flavor="regex") == found
    assert pickle.loads(pickle.dumps(nestex.compile(pattern, flags, flavor="regex"))).findall("café ß") == found


def test_a_flag_for_what_nestex_lacks_is_refused_by_name():
    with pytest.raises(nestex.UnsupportedError, match="reverse"):
        nestex.compile("a", RegexFlag.R, flavor="regex")


@pytest.mark.parametrize(
    ("pattern", "flags", "complaint"),
    [
        ("a", re.LOCALE, "LOCALE"),
        ("a", re.DEBUG, "DEBUG"),
        ("a", 1 << 20, "unknown flag bits"),
        ("a", re.ASCII | re.UNICODE, "incompatible"),
        ("a", RegexFlag.VERSION1, "pcre2 has no flag VERSION1: pass flavor='regex'"),
        ("a", RegexFlag.DEBUG, "DEBUG"),
        ("a", RegexFlag.TEMPLATE, "no flag like .*TEMPLATE"),
        ("a", RegexFlag.VERSION0 | RegexFlag.VERSION1, "incompatible"),
        (b"a", re.UNICODE, "bytes"),
    ],
)
def test_unusable_flags(pattern, flags, complaint):
    with pytest.raises(ValueError, match=complaint):
        nestex.compile(pattern, flags)
