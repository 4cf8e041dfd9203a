"""`Pattern.validator` says after each chunk what a match of all the text so far would."""

import json
from random import Random

import pytest
from effort import effort
from folders import ROOT
from random_patterns import random_pattern, random_subject

import nestex
from nestex.runtime.sweep import following

JSON = nestex.formats.load("json")
FLAVORS = ["pcre2", "pcre", "perl", "ruby", "regex", "dotnet"]


def statuses(pattern, chunks):
    validator = pattern.validator()
    return [validator.feed(chunk)[0] for chunk in chunks]


@pytest.mark.parametrize(
    ("source", "text", "expected"),
    [
        (r"true|\d+", "true!", "uuucw"),
        (r"true|\d+", "trx", "uuw"),
        (r"(?>a+)b|a++", "aab", "ccc"),
        (r"a*+a", "aab", "uuw"),
        (r"a$\n?b?", "a\nb", "ccw"),
        (r"\w+\b ?\w", "ab c", "uuuc"),
        (r"a(?!bc)\w*", "abcd", "ccuw"),
        (r"<(\w+)></\1>", "<ab></ax", "uuuuuuuw"),
        (r"(?>(\w+)-\1)!", "ab-ab!", "uuuuuc"),
        (r"\((?:a|(?R))*+\)", "(a())(", "uuuucw"),
        (r"a(*THEN)b|ac", "acd", "ucw"),
        (r"(?<=^)a(?<=a)b+(?<=abb)", "abbb", "uucu"),
    ],
)
def test_a_character_at_a_time(source, text, expected):
    assert "".join(statuses(nestex.compile(source), text)) == expected


def test_close_raises_what_validate_does():
    validator = JSON.validator()
    assert validator.status == "unfinished" and validator.feed('{"a": [1,') == "unfinished"
    assert (validator.feed(" ]"), validator.feed("}")) == ("wrong", "wrong")
    with pytest.raises(nestex.ParseError, match="column 11: expected value"):
        validator.close()
    with pytest.raises(ValueError, match="closed"):
        validator.feed("")


def test_bytes_may_be_cut_inside_a_character():
    data = '["é€"]'.encode()
    assert statuses(JSON, [data[n : n + 1] for n in range(len(data))]) == ["u"] * (len(data) - 1) + ["c"]
    assert statuses(nestex.compile(rb"\xe9+"), [b"\xe9", bytearray(b"\xe9"), b"a"]) == ["c", "c", "w"]


def test_the_work_is_linear(monkeypatch):
    text, steps, usual = json.dumps([{"id": n, "tags": ["a", None]} for n in range(1500)]), [], following.one_round
    monkeypatch.setattr(following, "one_round", lambda run: steps.append(usual(run)))
    monkeypatch.setattr(nestex.Pattern, "fullmatch", None)
    assert statuses(JSON, [text[n : n + 4] for n in range(0, len(text) - 4, 4)]) == ["u"] * ((len(text) - 1) // 4)
    assert len(steps) < len(text)


def test_a_language_with_tokens_and_left_recursion():
    lua, text = nestex.load(ROOT / "examples" / "lua.re"), "x = f(1) --[[ c ]] .. 'a'\nif x then y() end end"
    found = "".join(statuses(lua, text))
    assert [status == "c" for status in found] == [bool(lua.fullmatch(text[: n + 1])) for n in range(len(text))]
    assert "w" not in found


@pytest.mark.parametrize("part", range(2))
def test_generated_patterns_and_cuts(part):
    compared = {"complete": 0, "unfinished": 0, "wrong": 0}
    for seed in range(1000 * part, 1000 * part + effort(60, 300)):
        rng = Random(seed)
        pattern = random_pattern(rng, FLAVORS, exotic=seed % 3 == 0)
        try:
            texts = [random_subject(rng)[:10], *(text for text in pattern.examples(2) if len(text) < 20)]
            for text in texts:
                validator, cuts = pattern.validator(), sorted(rng.choices(range(len(text) + 1), k=6))
                matching = [n for n in range(len(text) + 1) if pattern.fullmatch(text[:n], max_steps=100_000)]
                for start, end in zip([0, *cuts], [*cuts, len(text)], strict=True):
                    status = validator.feed(text[start:end])
                    assert (status == "complete") == (end in matching), (seed, pattern, text, end)
                    assert status != "wrong" or end > max(matching, default=-1), (seed, pattern, text, end)
                    compared[status] += 1
        except (nestex.MatchError, nestex.PatternError):
            continue
    assert min(compared.values()) > 50
