"""nestex beside the real engines, on seeded random recursive patterns and on the known differences."""

import pytest
from engines.ledger import LEDGER
from engines.live import COMMANDS, NO_VERDICT, Engine, our_answer
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from test_flavors import ANSWERS

import nestex

COUNTS = ["", "", "", "", "?", "*", "+", "??", "*?", "+?", "{2}", "{1,3}"]


@pytest.fixture(scope="module")
def engines():
    started = {flavor: Engine(flavor) for flavor in COMMANDS}

    def get(flavor):
        started[flavor].require()
        return started[flavor]

    yield get
    for engine in started.values():
        engine.close()


@st.composite
def recursive_patterns(draw, flavor):
    """Two groups that call each other, themselves and the whole pattern.

    The shapes of the ledger are kept out: every option consumes a letter first, so nothing is left-recursive or
    repeats the empty string; no group is quantified or inside a lookaround; and a letter ends the pattern.
    """
    ruby = flavor in ("ruby", "onig")
    letters = st.sampled_from(["a", "a", "b", "c", "[ab]", "[bc]", "."])

    def item(depth, references):
        kind = draw(st.sampled_from(["letter", "call", "call", "reference", "nested", "look"]))
        if kind == "call":
            return (r"\g<{}>" if ruby else "(?{})").format(draw(st.integers(0, 2))) + draw(st.sampled_from(COUNTS))
        if kind == "reference" and references:
            return draw(st.sampled_from(references))
        if kind == "nested" and depth:
            opening = draw(st.sampled_from(["(?:", "(?>"]))
            return f"{opening}{options(depth - 1, references)}){draw(st.sampled_from(COUNTS))}"
        if kind == "look":
            return f"{draw(st.sampled_from(['(?=', '(?!', '(?<=']))}{draw(letters)})"
        return draw(letters) + draw(st.sampled_from([*COUNTS, "*+"]))

    def options(depth, references):
        sizes = draw(st.lists(st.integers(0, 3), min_size=1, max_size=2))
        written = [draw(letters) + "".join(item(depth, references) for _ in range(size)) for size in sizes]
        return "|".join(draw(st.permutations([*written, draw(letters)])))

    first, second = options(1, []), options(1, [r"\1", r"\k<1+0>"] if ruby else [r"\1"])
    return f"(?:({first})({second}){item(1, [])}|{draw(letters)}){draw(letters)}"


@pytest.mark.parametrize("flavor", COMMANDS)
def test_random_recursive_patterns_get_the_engines_answer(engines, flavor):
    engine, matched = engines(flavor), []

    @settings(max_examples=80)
    @given(recursive_patterns(flavor), st.lists(st.text("abc", min_size=2, max_size=9), min_size=4, max_size=4))
    def agrees(pattern, subjects):
        for subject in subjects:
            expected = engine.search(pattern, subject)
            assume(expected not in NO_VERDICT)
            try:
                assert our_answer(flavor, pattern, subject) == expected
            except nestex.LimitError:
                assume(False)
            matched.append(expected[0].isdigit())

    agrees()
    assert sum(matched) > 100


@pytest.mark.parametrize("flavor", COMMANDS)
def test_the_table_of_answers_is_the_engines(engines, flavor):
    engine = engines(flavor)
    rows = [(pattern, subject, answer) for name, pattern, subject, answer in ANSWERS if name == flavor]
    assert rows == [(pattern, subject, engine.search(pattern, subject)) for pattern, subject, _ in rows]


@pytest.mark.parametrize("known", LEDGER, ids=lambda known: f"{known.flavor} {known.pattern}")
def test_a_known_difference_is_still_one(engines, known):
    theirs = engines(known.flavor).search(known.pattern, known.subject)
    assert theirs not in NO_VERDICT
    assert our_answer(known.flavor, known.pattern, known.subject) != theirs, "it agrees now: remove it from the ledger"
