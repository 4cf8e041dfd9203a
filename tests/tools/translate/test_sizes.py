"""A translation is never too large for its target: it is said more briefly, or refused."""

import itertools
import re

import pytest
from engines.live import Engine
from targets.run import ask

import nestex
from nestex.tools.translate.unroll import calls

pytestmark = pytest.mark.filterwarnings("ignore::nestex.TranslationWarning")


@pytest.fixture(params=[("pcre", "pcre"), ("pcre2", "pcre2-10.42")], ids=lambda pair: pair[0])
def pcre(request):
    """A target's name, and the search of an engine that has its limits."""
    target, engine = request.param[0], Engine(request.param[1])
    engine.require()
    yield target, lambda pattern, subject: engine.search(pattern, subject).split()[0]
    engine.close()


def largest(write, target, too_large):
    """The translation for the greatest count that is not refused."""
    fits, text = 0, None
    while too_large - fits > 1 + fits // 100:
        count = (fits + too_large) // 2
        try:
            text, fits = nestex.translate(write(count), "regex", target, nestex.ASCII), count
        except nestex.UnsupportedError as refusal:
            assert "too large" in refusal.message
            too_large = count
    return fits, text


def test_a_call_that_is_written_out_in_a_counted_group(pcre):
    target, search = pcre
    text = nestex.translate(r"^(?:(?1)b){1000}([ab]+[bc]*)", "pcre2", target)
    assert [search(text, subject) for subject in ("acb" * 1000 + "ac", "ac")] == ["0,3002", "nomatch"]


def test_it_warns_of_the_groups_that_hold_shared_classes():
    with pytest.warns(nestex.TranslationWarning, match="groups are added at the end"):
        nestex.translate(r"(?x) (?: (?i:[a-c]) [0-9] ){1000} # many", "perl", "pcre")


def test_shared_classes_keep_their_case_and_a_last_comment(pcre):
    target, search = pcre
    text = nestex.translate(r"(?x) ^(?: (?i:[a-c]) [a-c] ){1000} # many", "perl", target)
    assert [search(text, pair * 1000) for pair in ("Ab", "aB")] == ["0,2000", "nomatch"]


@pytest.mark.parametrize(
    "shape",
    [
        "(?:ab|c){%d}",
        "(?:[ab]+é){0,%d}",
        "(?:(?&n)x){%d}(?<n>y)",
        r"(?<n>a)(?:(?P=n)[^\u2028-\u2040a]{2,5}){%d}",
        r"(?:(?<=a|b)x{2,9}(?=c)\d+){%d}",
    ],
)
def test_pcre_compiles_the_largest_that_is_not_refused(pcre, shape):
    target, search = pcre
    count, text = largest(lambda count: shape % count, target, 20_000)
    assert search(text, "") != "compile-error"
    assert search(text.replace(f"{count}}}", f"{count * 5 // 4}}}"), "") == "compile-error"


@pytest.mark.parametrize(
    ("target", "pattern", "culprit", "words"),
    [
        ("pcre", r"^(?:(?1)b){5000}([ab]+[bc]*)", "{5000}", "64 KB"),
        ("pcre2", r"x(?:abcdefgh){9000}", "{9000}", "64 KB"),
        ("pcre2", "(" * 250 + "(a)" + ")" * 250, "(a)", "more than 250 deep"),
        ("perl", "(" * 999 + "(a)" + ")" * 999, "(a)", "more than 999 deep"),
        ("regex", "(" * 120 + "(a)" + ")" * 120, "(a)", "more than 120 deep"),
        ("re", "(" * 250 + "(a)" + ")" * 250, "(a)", "more than 250 deep"),
        ("re2", "x(?:a{40}){40}", "(?:a{40}){40}", "multiply"),
        ("re2", r"x\p{L}{900}", r"\p{L}{900}", "instructions"),
        ("re2", "xa{1001}", "a{1001}", "count above"),
    ],
    ids=range(9),
)
def test_a_refusal_gives_the_place(target, pattern, culprit, words):
    with pytest.raises(nestex.UnsupportedError, match=words) as refusal:
        nestex.translate(pattern, "ruby" if target == "pcre2" else "pcre2", target)
    assert pattern[slice(*refusal.value.span)] == culprit


@pytest.mark.parametrize("target", ["re", "javascript", "java", "re2"])
def test_the_depth_that_is_said_to_fit_does(target):
    pattern = "<" + "(?:a" * 240 + "(?R)?" + "b|c)" * 240 + ">"
    with pytest.raises(nestex.UnsupportedError, match=f"too large for {target} at depth 3") as refusal:
        nestex.translate(pattern, target=target, depth=3)
    depth = int(re.fullmatch(r"depth (\d+) would fit", refusal.value.hint)[1])
    assert depth == (2 if target == "javascript" else 1)
    subject = ("<" + "a" * 240) * depth + ("b" * 240 + ">") * depth
    [[matches]] = ask(target, [(nestex.translate(pattern, target=target, depth=depth), [subject])])
    assert matches == [[[0, len(subject)]]]


@pytest.mark.parametrize("target", ["javascript", "java"])
def test_a_long_row_of_parts(target):
    with pytest.raises(nestex.UnsupportedError, match="in a row"):
        nestex.translate("(?:a|bc)" * 2100, target=target)
    [[matches]] = ask(target, [(nestex.translate("(?:a|bc)" * 1200, target=target), ["a" * 1200])])
    assert matches == [[[0, 1200]]]


def test_rules_that_double_at_each_level(monkeypatch):
    monkeypatch.setattr(nestex.limits, "MAX_PARTS", 10_000)
    with pytest.raises(nestex.UnsupportedError, match=r"(?s)more than 1,000 parts.*depth \d would fit"):
        nestex.translate("<(?R)?,(?R)?>", target="dotnet", depth=10**9)


@pytest.mark.parametrize(
    ("pattern", "source", "depth", "hint"),
    [
        (r"(<(?:[a-z]|(?1)|(?2))*>)|(\{(?:[a-z]|(?1)|(?2))*\})", "pcre2", 22, "depth 6 would fit"),
        (r"<(\w)(?R)?(?R)?\1>", "pcre2", 30, "depth 9 would fit, and a greater one may"),
        (r"<\w(?R)?,(?R)?>", "perl", 13, "depth 6 would fit"),
        (r"\((?R)*\)", "pcre2", 10**6, "depth 251 would fit"),
    ],
)
def test_a_refusal_writes_little_out(monkeypatch, pattern, source, depth, hint):
    visits, visit = itertools.count(), calls._Expander.visit
    monkeypatch.setattr(calls._Expander, "visit", lambda *arguments: (next(visits), visit(*arguments))[1])
    with pytest.raises(nestex.UnsupportedError, match="too large") as refusal:
        nestex.translate(pattern, source, "re", depth=depth)
    assert next(visits) < 20_000
    assert refusal.value.hint == hint
