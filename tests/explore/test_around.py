"""Traces around a place in a subject that is too long to record whole."""

import json
from random import Random

import pytest
from drafts import DRAFTS, sample
from random_patterns import random_pattern

import nestex
from nestex import combinators as c
from nestex.explore import around
from nestex.explore.trace_view import debugger_data
from nestex.runtime import meter

AMBIGUOUS = [DRAFTS[name] for name in ("odata_filter", "bind_config", "graphql")]
JSON = nestex.formats.load("json")


def error_in(pattern, text):
    with pytest.raises(nestex.ParseError) as caught:
        pattern.validate(text)
    return caught.value


def open_rules(recorded, number):
    rules, call = [], recorded[number].call
    while call is not None:
        rules.append(recorded[call].rule)
        call = recorded[call].call
    return rules[::-1]


def test_the_failure_at_the_end_of_a_megabyte_comes_with_its_calls_and_is_small():
    text = json.dumps({"rows": [{"id": n, "tags": ["x", "y"]} for n in range(17_000)]}, indent=1)
    text = text[:-14] + "?" + text[-14:]
    recorded, error = JSON.trace(text, around="failure"), error_in(JSON, text)
    assert len(text) > 1_000_000 and len(recorded) <= 10_001
    assert (recorded.span, recorded.around, recorded[recorded.furthest].pos) == (None, error.pos, error.pos)
    assert (
        open_rules(recorded, recorded.furthest) == ["value", *["object", "member", "value", "array", "value"] * 2][:-1]
    )
    assert f"line {error.line:,}, column {error.column}" in recorded[-1].message
    assert len(json.dumps(debugger_data(recorded))) < 2_000_000


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("json", "[" + "1," * 50_000 + ",]"),
        ("json", '["' + "a" * 100_000),
        ("json", "[" + " " * 100_000 + "x"),
        ("json", "[" * 3_000 + "x"),
        ("xml", "<root>" + "<a>t</a>\n" * 300 + "</rot>"),
    ],
    ids=["flat", "one string", "one run", "deep", "backreference"],
)
def test_the_failure_is_reached_whatever_the_shape_of_the_text(name, text):
    pattern = nestex.formats.load(name)
    recorded = pattern.trace(text, method="fullmatch", max_events=300, around="failure")
    assert recorded[recorded.furthest].pos == error_in(pattern, text).pos and len(recorded) <= 301


@pytest.mark.parametrize("draft", AMBIGUOUS, ids=lambda draft: draft["name"])
def test_the_failure_is_reached_under_a_first_draft_that_blows_up_as_written(draft):
    pattern, text = nestex.compile(draft["pattern"]), [case for case in draft["cases"] if not case["valid"]][-1]["text"]
    recorded = pattern.trace(text, method="fullmatch", max_events=1_000, around="failure")
    assert recorded[recorded.furthest].pos == error_in(pattern, text).pos


@pytest.mark.parametrize(("name", "copies"), [("c_like", 30), ("html", 1)])
def test_a_first_draft_shows_what_led_to_the_failure_in_few_steps(name, copies, monkeypatch):
    monkeypatch.setattr(meter, "default_steps", lambda program, length: 1_000_000)
    pattern, text = nestex.compile(DRAFTS[name]["pattern"]), sample(name) * copies + DRAFTS[name]["cases"][2]["text"]
    recorded = pattern.trace(text, method="fullmatch", max_events=1_000, around="failure")
    assert recorded[recorded.furthest].pos == error_in(pattern, text).pos and recorded.furthest > 100


def test_a_capture_from_the_part_passed_over_still_steers_the_match():
    pattern = nestex.compile(rb"<(\w+)>(?:\d,)*</\1>")
    recorded = pattern.trace(b"<abc>" + b"1," * 20_000 + b"</abc>!", method="fullmatch", around="failure")
    assert recorded[recorded.furthest].captures == ((1, 1, 4),) and recorded.around == 40_011


def test_around_an_offset_the_answer_is_the_whole_runs():
    text = json.dumps([{"key": "some words"}] * 5_000)
    offset = text.index("words", 60_000)
    recorded = JSON.trace(text, around=offset, max_events=500)
    arrival = next(number for number, event in enumerate(recorded) if event.pos == offset)
    assert (recorded.span, recorded.furthest, recorded.around) == ((0, len(text)), None, offset)
    assert open_rules(recorded, arrival) == ["value", "array", "value", "object", "member", "value", "string"]


def test_a_search_fails_where_an_attempt_got_furthest_from_its_start():
    text = "a <b; " * 2_000 + "<abcdef;" + " <c" * 50
    recorded = nestex.compile(r"<\w+>").trace(text, around="failure")
    assert (recorded[0].pos, recorded[recorded.furthest].pos) == (12_000, 12_007)


def test_a_run_that_matches_is_recorded_around_its_end():
    recorded = nestex.compile(r"(?:a|b){0,9}(?:c,)*;").trace("c," * 10_000 + ";", around="failure")
    assert (recorded.span, recorded.around, recorded.furthest) == ((0, 20_001), 20_001, None)


@pytest.mark.parametrize("source", [r"\w*+;|(?&other)*", r"(?>[a;]+)(?&other){2,}"], ids=["matches", "fails"])
def test_a_run_is_not_taken_up_on_a_path_that_it_never_took(source):
    pattern = nestex.compile(source + "(?(DEFINE)(?<other>.))")
    recorded = pattern.trace("a" * 50_000 + ";", method="fullmatch", around=30_000)
    assert recorded.around == 30_000 and not any(event.kind == "call" for event in recorded)


def test_a_pattern_that_is_one_call_has_that_call_open_once():
    pattern = nestex.compile(r"(?&list)(?(DEFINE)(?<list>\[(?:(?&item),)*\])(?<item>\d;))")
    recorded = pattern.trace("[" + "1;," * 10_000 + "1?", method="fullmatch", around="failure")
    assert open_rules(recorded, recorded.furthest) == ["list", "item"]


def test_a_short_run_is_recorded_whole():
    whole, near = JSON.trace("[1,,2]"), JSON.trace("[1,,2]", around="failure")
    assert list(near) == list(whole) and near.around == 3 and not near.truncated


def test_a_trace_that_is_cut_short_has_no_furthest_failure():
    recorded = JSON.trace("[" + "1, " * 1_000 + "?]")
    assert recorded.truncated and recorded.furthest is None and "around" in recorded[-1].message


def test_a_place_that_the_run_never_reaches_is_not_pretended():
    recorded = JSON.trace("[" + "1," * 500 + "?" + "1," * 500, method="match", around=1_900, max_events=100)
    assert recorded.around is None and "no recording got to 1,900" in recorded[-1].message


def test_combinators_are_resumed_over_their_outline():
    digit = c.one_of(("0", "9"))
    pattern = c.grammar(c.rule("list", "[" + digit + c.repeat("," + digit) + "]"))
    recorded = pattern.trace("[1" + ",1" * 20_000 + ";", around="failure")
    failure = recorded[recorded.furthest]
    assert (failure.pos, recorded.source[slice(*failure.span)]) == (40_002, "']'")


@pytest.mark.parametrize(("place", "error"), [("end", ValueError), (4, ValueError), (-1, ValueError), (1.0, TypeError)])
def test_a_bad_place_is_refused(place, error):
    with pytest.raises(error):
        JSON.trace("[1]", around=place)


@pytest.mark.parametrize("flavor", ["pcre2", "ruby", "dotnet"])
def test_a_part_is_a_stretch_of_the_whole_run(flavor, monkeypatch):
    def story(events):
        return "".join(f"<{e.kind} {e.span} {e.pos} {e.depth}>" for e in events)

    monkeypatch.setattr(around, "_LEAD", 2)
    rng, resumed = Random(flavor), 0
    for _ in range(100):
        pattern, text = random_pattern(rng, [flavor]), "".join(rng.choices("aabc", k=10))
        whole = pattern.trace(text, method="fullmatch", max_events=3_000)
        # Beside left recursion a lookaround of one character is spelled out, and the part may have left that behind.
        if whole.truncated or whole.error or len(whole) < 20 or pattern._plain.program.tracks_reach:
            continue
        part = pattern.trace(text, method="fullmatch", max_events=15, around="failure")
        assert part.span == whole.span, (pattern, text)
        if part.furthest:
            assert story(part[part._first : part.furthest + 1]) in story(whole), (pattern, text)
            resumed += 1
    assert resumed > 3
