"""Lookbehinds of several lengths, for the engines that want one length in each option."""

import random

import pytest
from effort import effort
from engines.live import Engine, our_answer

import nestex

pytestmark = pytest.mark.filterwarnings("ignore::nestex.TranslationWarning")


@pytest.fixture(scope="module", params=["pcre", "ruby"])
def engine(request):
    engine = Engine(request.param)
    engine.require()
    yield engine
    engine.close()


@pytest.mark.parametrize(
    ("source", "pattern", "subject", "span"),
    [
        ("onig", "(?<=(?:let|const) )[a-z]+", "var a; const bc", "13,15"),
        ("onig", "(?<!(?:let|const) )x", "let x const x x", "14,15"),
        ("pcre2", r"(?<=https?://)\w+", "a https://b", "10,11"),
        ("pcre2", r"(?<=\b\d{1,3} )kg", "1234 kg 12 kg", "11,13"),
        ("pcre2", "(?<=(?i)a|bc)x", "x BCx", "4,5"),
        ("pcre2", "(?x) (?<= (?: a | bc ) # which\n - ) x", "c-x bc-x", "7,8"),
        ("pcre2", "(?<=(?&word) )x(?(DEFINE)(?<word>let|const))", "x const x", "8,9"),
        ("perl", r"(?<=(let|const) )(\w)\2", "aa const bb", "9,11"),
        ("perl", "(?(?<=ab?)x|y)", "aby abx", "6,7"),
        ("dotnet", "(?<=(?:a|bc){2})x", "ax bcax", "6,7"),
    ],
)
def test_they_are_split(engine, source, pattern, subject, span):
    assert engine.search(nestex.translate(pattern, source, engine.flavor), subject).split()[0] == span


def test_the_split_is_as_one_would_write_it():
    assert nestex.translate("(?<=(?:let|var|const) )[a-z]+", "onig", "pcre") == "(?<=(?:let|var) |const )[a-z]+"


@pytest.mark.parametrize("pattern", ["(?<=(let|const) )x", "(?<=(a)b?)x", "(?<=(?:(a)|(bc)|(d))-)x"])
def test_it_warns_of_groups_that_the_split_disturbs(pattern):
    with pytest.warns(nestex.TranslationWarning, match="had to be split"):
        nestex.translate(pattern, "pcre2", "pcre")


@pytest.mark.parametrize(
    ("pattern", "words"), [("(?<=(a|bc)-)(?1)", "splitting a group"), ("(?<=(?:a|bc){20})", "more than 256")]
)
def test_what_cannot_be_split(pattern, words):
    with pytest.raises(nestex.UnsupportedError, match=words):
        nestex.translate(pattern, "pcre2", "pcre")


def _piece(rng, depth):
    if not depth or rng.random() < 0.4:
        return rng.choice(["a", "b", "ab", "[ab]", ".", "B"]) + rng.choice(["", "", "?", "{1,2}", "{2}"])
    options = ("".join(_piece(rng, depth - 1) for _ in range(rng.randint(0, 2))) for _ in range(rng.randint(1, 2)))
    return f"(?{rng.choice([':', ':', 'i:'])}{'|'.join(options)}){rng.choice(['', '', '?'])}"


def test_generated_lookbehinds(engine):
    rng, compared, count = random.Random(1), 0, effort(40, 500)
    for _ in range(count):
        pattern = f"(?<{rng.choice('==!')}{rng.choice(['', '^', 'b|'])}{_piece(rng, 2)}{_piece(rng, 1)})x"
        try:
            text = nestex.translate(pattern, "regex", engine.flavor)
        except nestex.UnsupportedError as refusal:
            assert "more than 256" in refusal.message, pattern
            continue
        for subject in ("".join(rng.choices("aabbABx", k=rng.randint(0, 8))) + "x" for _ in range(6)):
            assert engine.search(text, subject) == our_answer("regex", pattern, subject), (pattern, text, subject)
            compared += 1
    assert compared >= 5 * count
