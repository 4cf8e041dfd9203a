import pytest

import nestex
from nestex.tools.compare import comparison as comparing

PALINDROME = r"\b(?'word'(?'letter'[a-z])(?&word)\k'letter'|[a-z])\b"


def test_every_flavor_gives_a_match_none_or_its_error():
    comparison = nestex.compare(PALINDROME, "radar")
    assert list(comparison) == list(nestex.FLAVORS)
    assert comparison["pcre2"].span("letter") == comparison["regex"].span("letter") == (0, 1)
    assert comparison["ruby"] is None
    assert isinstance(comparison["dotnet"], nestex.PatternError)


@pytest.mark.parametrize(
    ("pattern", "flavor", "respelled"),
    [
        ("a(?R)?", "ruby", r"a\g<0>?"),
        (r"(a)\g<-1>\g'1'", "perl", "(a)(?-1)(?1)"),
        (r"(?<n>a\g<n>?)", "boost", "(?<n>a(?&n)?)"),
        ("(?(DEFINE)(?P<n>a))(?1)(?P=n)", "ruby", r"(?:(?<n>a)){0}\g<n>\k<n>"),
        (r"(?x) [(?R)] \Q(?R)\E \g<0>? # \g<0>", "perl", r"(?x) [(?R)] \Q(?R)\E (?R)? # \g<0>"),
        (r"(?(DEFINE)(?<n>a))(?&n)(?-1)\k<n>", "pcre-6.7", "(?:(?P<n>a)){0}(?P>n)(?1)(?P=n)"),
        (b"\xe9(?R)?", "onig", b"\xe9\\g<0>?"),
    ],
)
def test_foreign_spellings_are_respelled(pattern, flavor, respelled):
    comparison = nestex.compare(pattern, pattern[:0], ["pcre2", flavor])
    assert comparison.respellings == {flavor: respelled}
    assert not isinstance(comparison[flavor], nestex.Error)


@pytest.mark.parametrize(
    ("pattern", "text", "flavor", "trait"),
    [
        ("aa$|a(?R)a|a", "aaa", "pcre", "calls"),
        ("aa$|a(?R)a|a", "aaa", "boost", "recurses_into_first_option"),
        (PALINDROME, "radar", "ruby", "captures"),
        (r"^(.)(\1|a(?2))", "bab", "perl-5.18", "captures"),
        ("a|(?R)z", "a", "onig", "left_recursion"),
        ("(?<=a+)b", "ab", "regex", "lookbehind"),
        ("a$", "a\nb", "ruby", "modes"),
    ],
)
def test_the_dividing_trait_is_named(pattern, text, flavor, trait):
    first, second = nestex.compare(pattern, text, ["pcre2", flavor]).agreements
    assert (first.flavors, first.differences) == (("pcre2",), ())
    assert [(found.trait, found.flavors) for found in second.differences] == [(trait, (flavor,))]


def test_printed():
    assert str(nestex.compare("aa$|a(?R)a|a", "aaa", ["pcre2", "pcre", "ruby"])).splitlines() == [
        "pcre2, ruby",
        "    match: 'aaa' at 0..3",
        "pcre",
        "    match: 'a' at 0..1",
        "    why: calls are atomic (calls)",
        r"respelled for ruby: aa$|a\g<0>a|a",
    ]


@pytest.mark.parametrize(
    ("pattern", "text", "flavors", "description"),
    [
        (r"a\g<0>?", "aa", ["ruby", "ruby-1.9"], "it does not accept a call to the whole pattern"),
        (r"\p{Letter}", "a", ["pcre2", "perl"], r"\p takes long names of categories, such as Letter"),
        ("^b", "a\nb", ["pcre2", "ruby"], "matching ^ and $ at every line is on by default"),
    ],
)
def test_one_bit_of_a_trait_is_put_into_words(pattern, text, flavors, description):
    (difference,) = nestex.compare(pattern, text, flavors).agreements[1].differences
    assert difference.description == description


FAULTS = [
    (r"((\w|<(?1)>){2})", "boost", r"(\w|<(?1)>){2}"),
    ("(a(?2)+)(b(?1)|c)", "boost", "(?2)+"),
    ("a(*THEN)b|ac", "boost", "(*THEN)"),
    ("a(*THEN)b|ac", "perl", "(*THEN)"),
    ("(a(*THEN)b|ac)(?1)", "pcre", "(*THEN)"),
    ("((?=x(*ACCEPT))x)(?1)", "perl", "(*ACCEPT)"),
    ("(?(?!(y))x|y)z", "pcre", "(?!(y))"),
    ("(?!(y)c)", "perl", "(?!(y)c)"),
    ("(?i)ı", "regex", "ı"),
]


@pytest.mark.parametrize(("pattern", "flavor", "place"), FAULTS)
def test_compare_and_lint_say_where_an_engine_may_differ(pattern, flavor, place):
    comparison = nestex.compare(pattern, "", ["pcre2", flavor])
    assert f"may differ in {flavor}: " in str(comparison) and "All agree" not in str(comparison)
    assert {name: [pattern[slice(*c.span)] for c in some] for name, some in comparison.caveats.items()} == {
        flavor: [place]
    }
    findings = nestex.compile(pattern, flavor=flavor).lint()
    assert [pattern[slice(*found.span)] for found in findings if found.code == "engine-fault"] == [place]


@pytest.mark.parametrize("pattern", [r"\((?:[^()]|(?R))*\)", "(a)(?1){2}", "(?(?=(y))y|x)", "(?i)i", "(", b"(?!a)b"])
def test_a_pattern_that_meets_no_fault_has_no_caveat(pattern):
    assert not nestex.compare(pattern, pattern[:0]).caveats


def test_control_characters_are_not_printed():
    assert "\x1b" not in str(nestex.compare("\x1b(?R)?", "\x1b", ["perl", "ruby"]))


def test_aliases_flags_and_limits():
    assert nestex.compare("a", "A", "php", flags=nestex.I)["php"].span() == (0, 1)
    assert nestex.compare("a", "a")["boost-1.64"].span() == (0, 1)
    assert isinstance(
        nestex.compare(r"^(a|a(*THEN))+$", "a" * 40 + "b", "perl", max_steps=1000)["perl"], nestex.LimitError
    )


@pytest.mark.parametrize(("flavors", "complaint"), [(["pcre", "java"], "unknown flavor"), ([], "no flavors")])
def test_bad_flavors(flavors, complaint):
    with pytest.raises(ValueError, match=complaint):
        nestex.compare("a", "a", flavors)


@pytest.fixture
def timeouts(monkeypatch):
    """The timeout of each search so far. By the comparison's clock, a search takes 100 seconds."""
    given, search = [], nestex.Pattern.search

    def slow(self, text, *, timeout, max_steps):
        given.append(timeout)
        return search(self, text, timeout=0 if timeout and timeout < 100 else None, max_steps=max_steps)

    nestex.purge()
    monkeypatch.setattr(nestex.Pattern, "search", slow, raising=False)
    monkeypatch.setattr(comparing, "monotonic", lambda: 100 * len(given))
    return given


def test_the_total_timeout_is_shared_by_the_searches(timeouts):
    comparison = nestex.compare("a", "a", timeout=200, total_timeout=250)
    answers = list(comparison.values())
    assert [found.span() for found in answers[:2]] == [(0, 1), (0, 1)]
    assert {error.message for error in answers[2:]} == {"the comparison took more than 250 seconds in all"}
    assert "All agree" not in str(comparison)
    assert timeouts == [200, 150, 50]


def test_the_total_timeout_covers_the_search_for_reasons(timeouts):
    comparison = nestex.compare(PALINDROME, "radar", ["pcre2", "ruby"], total_timeout=200)
    assert [each.differences for each in comparison.agreements] == [(), ()]
    assert "the total time ran out before the reason was found for ruby" in str(comparison)
    assert len(timeouts) == 2


def test_flavors_that_all_met_a_limit_do_not_agree():
    assert "All agree" not in str(nestex.compare("(?:a|b)*c", "ab" * 20 + "c", ["pcre2", "perl"], timeout=0))
    with pytest.raises(ValueError, match="zero or more seconds"):
        nestex.compare("a", "a", total_timeout=-1)
