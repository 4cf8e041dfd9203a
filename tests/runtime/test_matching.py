"""What each kind of node does when it runs, on both back ends."""

import pytest

import nestex

# flavor, pattern, subject, the text of each group (or None for no match)
CASES = [
    # Choices, repeats and giving back
    ("pcre2", r"(a|ab)(c|bcd)", "abcd", ("abcd", "a", "bcd")),
    ("pcre2", r"(a*)(a{2})b", "aaaab", ("aaaab", "aa", "aa")),
    ("pcre2", r"(a*?)(a{1,2})b", "aaaab", ("aaaab", "aa", "aa")),
    ("pcre2", r"(.*)x(.*)", "axbxc" + "y" * 70, ("axbxc" + "y" * 70, "axb", "c" + "y" * 70)),
    ("pcre2", r"a*+a", "aaa", None),
    ("pcre2", r"(?>a|ab)c", "abc", None),
    ("pcre2", r"(?>|a)b", "ab", ("b",)),
    ("pcre2", r"^(?:ab|a)*+b", "abab", None),
    ("pcre2", r"(?:a|ab){2}+c", "abac", ("abac",)),
    ("pcre2", r"(a|)*b", "aab", ("aab", "")),
    ("pcre2", r"(ab){2,3}?c", "abababc", ("abababc", "ab")),
    ("pcre2", r"\d{12,14}", "1" * 11 + " " + "2" * 20, ("2" * 14,)),
    ("pcre2", r"x(.+)+y", "xay" + "b" * 40, ("xay", "a")),
    ("pcre2", r"\w+@", "one two@", ("two@",)),
    ("pcre2", r"/\*(?:(?!\*/).)*\*/", "/* a * b / c */ */", ("/* a * b / c */",)),
    ("pcre2", "x" + "abcdefghij" * 40, "x" + "abcdefghij" * 39 + "abcdefghiX", None),
    ("pcre2", "x" + "abcdefgh€j" * 40, "-x" + "abcdefgh€j" * 41, ("x" + "abcdefgh€j" * 40,)),
    ("pcre2", r"\A(?:a*(?:,a*)*|x)\z", ",,a", (",,a",)),
    # Calls
    ("pcre2", r"aa$|a(?R)a|a", "aaa", ("aaa",)),
    ("pcre", r"aa$|a(?R)a|a", "aaa", ("a",)),
    ("pcre2", r"^((.)(?1)\2|.?)$", "abcba", ("abcba", "abcba", "a")),
    ("pcre2", r"a(?R){3}z|q", "aqaqqqzqz", ("aqaqqqzqz",)),
    ("ruby", r"(?<d>\d+)-\g<d>", "1-22", ("1-22", "22")),
    ("pcre2", r"(?<d>\d+)-\g<d>", "1-22", ("1-22", "1")),
    ("perl", r"^(a)(?2)(?(DEFINE)(\1b))", "aab", ("aab", "a", None)),
    ("perl-5.18", r"^(a)(?2)(?(DEFINE)(\1b))", "aab", None),
    ("pcre2", r"^(?1(2))-\2(?(DEFINE)((\w)(\w)))", "xy-x", ("xy-x", None, "x", None)),
    ("pcre2", r"^(x(?(R1)y|(?1)z))$", "xxyz", ("xxyz", "xxyz")),
    ("ruby", r"\A(?<w>(?<c>.)\g<w>\k<c+0>|.?)\z", "radar", ("radar", "radar", "a")),
    ("boost-1.59", r"a(?R)?z", "aaazzz", ("aazz",)),
    ("boost", r"a|(?R)z", "z", None),
    # References
    ("perl", r"^(?:x(yz)?)+$", "xyzx", ("xyzx", None)),
    ("perl", r"^(?:x(yz?)?)+$", "xyzx", ("xyzx", "yz")),
    ("pcre2", r"^(?:x(yz)?)+$", "xyzx", ("xyzx", "yz")),
    ("pcre2", r"(\w+) \1", "abcdefghijk abcdefghijk", ("abcdefghijk abcdefghijk", "abcdefghijk")),
    ("pcre2", r"^(\w+) \1", "abc abd and so on", None),
    ("pcre2", r"(?i)(é+)-\1", "éÉ-Éé", ("éÉ-Éé", "éÉ")),
    ("perl", r"(?i)^(ß)\1$", "ßSS", ("ßSS", "ß")),
    ("pcre2", r"(a)?b\1", "b", None),
    ("dotnet", r"^(?:(?<o>\()|(?<in-o>\))|\w)*(?(o)(?!))$", "(a(b)c)", ("(a(b)c)", None, "a(b)c")),
    ("dotnet", r"^(?:(?<o>\()|(?<-o>\)))*(?(o)(?!))$", "(()", None),
    # Lookaround
    ("pcre2", r"(?=(a+))a*b\1", "baaabac", ("aba", "a")),
    ("pcre2", r"(?<=(a{1,3}))b", "aaaab", ("b", "aaa")),
    ("onig", r"(?<=(a{1,3}))b", "aaaab", ("b", "a")),
    ("dotnet", r"(?<=(\w+)(\w+))!", "abcd!", ("!", "a", "bcd")),
    ("regex", r"(?i)(?<=\1-(ab))!", "AB-ab!", ("!", "ab")),
    ("pcre2", r"(*napla:a+?(.))\1", "aab", ("a", "a")),
    ("perl", r"(?<=([cd](*ACCEPT)|x)gggg)b", "cb", ("b", "c")),
    ("ruby", r"/\*(?~\*/)\*/", "/* a */ b */", ("/* a */",)),
    ("ruby", r"(?~a())", "bcacb", ("bc", None)),
    # Verbs
    ("pcre2", r"a\Kb", "ab", ("b",)),
    ("ruby", r"ab(?=c\Kd)", "abcd", ("",)),
    ("pcre2", r"(a(*ACCEPT)b)c", "ax", ("a", "a")),
    ("pcre2", r'"[^"]*"(*SKIP)(*F)|\w+', '"no" yes', ("yes",)),
    ("pcre2", r"a+(*COMMIT)b", "aac aab", None),
    ("pcre2", r"a+(*PRUNE)ab", "aab", None),
    ("pcre2", r"(?:a+(*THEN)ab|(a))", "aab", ("a", "a")),
    ("pcre2", r"(?:(?1)|ac)(?(DEFINE)(a(*COMMIT)b))", "ac", ("ac", None)),
    ("perl", r"(?:(?1)|ac)(?(DEFINE)(a(*COMMIT)b))", "ac", None),
]


@pytest.mark.parametrize(("flavor", "pattern", "subject", "expected"), CASES, ids=lambda value: str(value)[:30])
def test_search(backend, flavor, pattern, subject, expected):
    found = nestex.compile(pattern, flavor=flavor, backend=backend).search(subject)
    assert (found and (found[0], *found.groups())) == expected


@pytest.mark.parametrize("wide", ["", "é", "€", "\U0001f600"])
@pytest.mark.parametrize(
    ("members", "letters"),
    [("[a-z]", "az"), ('[^"!]', "a~"), (r"\s", " \n"), ("[acegikmoq]", "aq"), (r"\p{L}", "aé"), (r"[^\p{P}]", "a€")],
)
def test_runs_stop_at_every_offset(backend, wide, members, letters):
    """Around the width of a vector, in each of the ways that a string is stored."""
    pattern = nestex.compile(f"{members}*", backend=backend)
    for length in range(70):
        text = (letters * 40)[:length] + "!" + letters * 20 + wide
        assert pattern.match(text).end() == length
        assert pattern.match(text, 0, length // 2).end() == length // 2


@pytest.mark.parametrize(
    ("flavor", "pattern"), [("pcre2", "(?R)?z"), ("perl", "a|(?R)z"), ("pcre", "((?2)x)((?1)y|z)")]
)
def test_left_recursion_is_an_error_that_points_at_the_call(backend, flavor, pattern):
    with pytest.raises(nestex.InfiniteRecursionError) as raised:
        nestex.compile(pattern, flavor=flavor, backend=backend).search("zxz")
    assert pattern[slice(*raised.value.span)] in ("(?R)", "(?1)", "(?2)")


@pytest.mark.parametrize("source", [r"\((?R)*\)", r"\((?:(?R)|\(?)*\)"], ids=["decided", "with choices"])
def test_deep_nesting(backend, source):
    depth = 1_000_000 if backend == "native" else 100_000
    assert nestex.compile(source, backend=backend).match("(" * depth + ")" * depth).end() == 2 * depth


def test_a_deep_call_is_reentered_after_it_has_returned(backend):
    pattern = nestex.compile(r"(\((?1)\)|a|ab|(?=a))b?\)*!", backend=backend)
    assert pattern.fullmatch("(" * 5_000 + "ab" + ")" * 5_000 + "!").end(1) == 10_002
