"""Classes and caseless references, where the real targets have quirks."""

import random
import warnings

import pytest
from effort import effort
from engines.live import Engine
from targets.run import TARGETS, ask

import nestex

SIGNS = "+,-./&[\\]^:|~ #$a_`\t"
SUBJECT = "".join(map(chr, range(9, 128))) + "é😀"


def classes():
    rng = random.Random(1)

    def member():
        return "-".join(rf"\x{{{ord(end):x}}}" for end in sorted(rng.sample(SIGNS, rng.randint(1, 2))))

    yield from ("[-./]", "[+,-]", "[^-./]", "[^+,-]", r"[+,\-0-9]", "[^\0-,]")
    for _ in range(effort(40, 500)):
        yield f"[{rng.choice(['', '^'])}{''.join(member() for _ in range(rng.randint(1, 4)))}]"


@pytest.mark.parametrize("target", TARGETS)
def test_generated_classes(target):
    patterns = list(classes())
    answers = ask(target, [(nestex.translate(pattern, target=target), [SUBJECT]) for pattern in patterns])
    assert len(answers) > 40
    for pattern, [matches] in zip(patterns, answers, strict=True):
        assert matches == [[list(match.span())] for match in nestex.finditer(pattern, SUBJECT)], pattern


@pytest.mark.parametrize("target", ["pcre", "perl", "ruby", "onig"])
def test_generated_classes_for_engines_with_recursion(target):
    (engine := Engine(target)).require()
    compared = 0
    for pattern in classes():
        text, inside = nestex.translate(pattern, target=target), "".join(nestex.findall(pattern, SUBJECT))
        outside = "".join(letter for letter in SUBJECT if letter not in inside)
        answers = [engine.search(f"{text}*", inside), engine.search(text, outside)]
        if "unsupported" not in answers:  # Ruby's driver cannot carry every escape
            assert answers == [f"0,{len(inside)}", "nomatch"], (pattern, text)
            compared += 1
    engine.close()
    assert compared > 20


def test_the_dotnet_flavor_begins_no_range_at_an_escaped_dash():
    patterns = [r"[\--/]", r"[\---/]", r"[\x2D-/]", r"[a\--9]", r"[\--/-9]"]
    ours = [[[list(m.span())] for m in nestex.finditer(pattern, SUBJECT, flavor="dotnet")] for pattern in patterns]
    assert ours == [matches for [matches] in ask("dotnet", [(pattern, [SUBJECT]) for pattern in patterns])]
    with pytest.raises(nestex.UnsupportedError, match="x2D"):
        nestex.compile(r"[+-\-]", flavor="dotnet")


@pytest.mark.parametrize("flags", [0, nestex.ASCII])
def test_java_repeats_an_astral_character_while_ignoring_case(flags):
    with pytest.warns(nestex.TranslationWarning) as caught:
        text = nestex.translate(r"(?i)(.+)\1", target="java", flags=flags)
    assert any("above U+FFFF" in str(warning.message) for warning in caught)
    answers = ask("java", [(text, ["😀😀", "aA", "😀a😀ab", "😀😁"])])
    assert answers == [[[[[0, 2], [0, 1]]], [[[0, 2], [0, 1]]], [[[0, 4], [0, 2]]], []]]
    with warnings.catch_warnings(action="error"):
        assert nestex.translate(r"(?i)(a)\1", target="java", flags=nestex.ASCII) == r"([Aa])(?i:\1)"
