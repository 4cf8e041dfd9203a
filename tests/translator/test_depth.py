"""How deep calls may go: Oniguruma's limit, and left recursion in the `regex` module."""

from itertools import product

import pytest
from engines.live import Engine, our_answer
from prerequisites import require
from random_patterns import everything, variant

import nestex
from nestex.translator.plan import EVERY_OPTIMIZATION

BRACKETS = r"(?<b>\[\g<b>?\])"
CHAIN = r"\g<r0>" + "".join(rf"(?<r{n}>\[?\g<r{n + 1}>?){{0}}" for n in range(24)) + r"(?<r24>\[){0}"
NESTING = [
    BRACKETS,
    r"\[\g<0>?\]",
    r"(?<b>\[\g<b>?\]){0}\g<b>",
    r"(?<a>\[\g<b>?\])(?<b>\[\g<a>?\]){0}",
    r"(?<b>\[\g<w>\g<b>?\])(?<w> *){0}",
    r"(?<b>\[(?:\g<b>|\[+\]+)?(?<c>\]))\g<c>?",
    r"(?<b>\[(?>\g<b>|)\])",
    CHAIN,
]


def pairs(depth):
    return "[" * depth + "]" * depth


def test_onig_stops_at_twenty_nested_calls(backend):
    found = [nestex.search(BRACKETS, pairs(25), flavor=flavor, backend=backend).span() for flavor in ("onig", "ruby")]
    assert found == [(5, 45), (0, 50)]


@pytest.mark.parametrize("source", NESTING, ids=range(len(NESTING)))
def test_as_the_engine_does(source):
    engine, pattern = Engine("onig"), nestex.compile(source, flavor="onig")
    engine.require()
    for text in map(pairs, [18, 19, 20, 21, 26]):
        assert our_answer("onig", source, text) == engine.search(source, text), text
    engine.close()
    swept = variant(pattern, "python", EVERY_OPTIMIZATION, sweeps_eagerly=True)
    assert swept.search(pairs(22)).regs == variant(pattern).search(pairs(22)).regs


def test_the_tools_say_so():
    pattern = nestex.compile(BRACKETS, flavor="onig")
    assert "why: Oniguruma fails a call that is nested more than 20 deep" in str(
        nestex.compare(BRACKETS, pairs(25), ["ruby", "onig"])
    )
    with pytest.raises(nestex.ParseError, match=r"column 21: expected .*less nesting"):
        pattern.validate(pairs(21))
    exec(pattern.to_python(), module := {})
    assert everything(module["pattern"], pairs(22), wording=False) == everything(pattern, pairs(22), wording=False)
    assert pattern.to_peg().startswith("# The pattern limits the depth")
    for source, target in ("onig", "ruby"), ("ruby", "onig"):
        with pytest.warns(nestex.TranslationWarning, match="depth of calls|20 deep"):
            nestex.translate(BRACKETS, source, target)


def test_regex_follows_left_recursion_that_ends(backend):
    sums = nestex.compile(r"(\d|(?1)\+\d)", flavor="regex", backend=backend)
    assert sums.fullmatch("1+2+3").captures(1) == ["1", "1+2", "1+2+3"]
    assert sums.fullmatch("1" + "+2" * 50)
    with pytest.raises(nestex.InfiniteRecursionError):
        sums.fullmatch("1+2+")


@pytest.mark.parametrize(
    "source", [r"(a|(?1)b)", r"(a|(?1)[ab])", r"(?:.*c|(a|(?2)b)((?1)|){0})", r"(|(?1)[ab])", r"(a|b|(?1)(?1))"]
)
def test_as_the_module_does_on_what_matches(source):
    require("regex")
    import regex

    pattern, compared = nestex.compile(source, flavor="regex"), 0
    for text in ("".join(letters) for size in range(5) for letters in product("ab", repeat=size)):
        try:
            found = pattern.fullmatch(text)
        except nestex.InfiniteRecursionError:
            continue  # the module would fill the memory
        assert (found and found.regs) == ((real := regex.fullmatch(source, text, timeout=2)) and real.regs), text
        compared += bool(found)
    assert compared >= 4
