import json
import pickle
from random import Random

import pytest
from random_patterns import random_pattern

import nestex
from nestex import combinators as c
from nestex.explore.trace_view import debugger_data

ODD = r"aa$|a(?R)a|a"


def story(trace, *kinds):
    return [
        (event.kind, event.span and trace.source[slice(*event.span)], event.pos)
        for event in trace
        if event.kind in kinds
    ]


def test_perl_re_enters_a_finished_call_and_pcre_does_not():
    perl, pcre = (nestex.compile(ODD, flavor=flavor).trace("aaa") for flavor in ("perl", "pcre"))
    assert (perl.span, story(perl, "reenter")) == ((0, 3), [("reenter", "(?R)", 1)])
    assert (pcre.span, story(pcre, "reenter")) == ((0, 1), [])
    assert "atomic" in next(event.message for event in pcre if event.kind == "return")


def test_every_event_of_a_small_run():
    trace = nestex.compile("(?:a|ab)c").trace("abc")
    assert [(e.kind, e.span, e.start, e.pos) for e in trace] == [
        *[("attempt", None, 0, 0), ("choice", (3, 4), 0, 0), ("match", (3, 4), 0, 1), ("fail", (8, 9), 1, 1)],
        *[("backtrack", (5, 7), 0, 0), ("match", (5, 7), 0, 2), ("match", (8, 9), 2, 3), ("end", None, 0, 3)],
    ]
    assert trace[4].origin == 1
    assert trace.heat == {(3, 4): 2, (5, 7): 2, (8, 9): 2}
    assert "'c' does not match 'b'" in repr(trace)


def test_nested_finished_calls_are_re_entered_outermost_first():
    trace = nestex.compile(r"(?&a)c(?(DEFINE)(?<a>(?&b))(?<b>x|xy))").trace("xyc")
    assert [(e.rule, e.depth) for e in trace if e.kind == "reenter"] == [("a", 0), ("b", 1)]


def test_captures_are_set_restored_and_undone():
    source = r"(?<p>(?<c>\w)\g<p>?)"
    restored, kept = (nestex.compile(source, flavor=flavor).trace("ab") for flavor in ("pcre2", "ruby"))
    assert [e.captures for e in restored if e.kind in ("return", "restore")] == [((2, 1, 2),), ((2, 0, 1),)]
    assert not story(kept, "restore") and (2, 1, 2) in kept[-1].captures
    (backtrack,) = (event for event in nestex.compile("(a)b|ac").trace("ac") if event.kind == "backtrack")
    assert backtrack.captures == () and "undoing group 1" in backtrack.message


@pytest.mark.parametrize(
    ("source", "flavor", "culprits"),
    [
        ("(?!a).", "pcre2", ["(?!a)"]),
        ("(?!ab)..", "pcre2", ["(?!ab)"]),
        ("(?=a[c])..", "pcre2", ["[c]", "(?=a[c])"]),
        ("ab(*F)", "pcre2", ["(*F)"]),
        (r"(a)\1", "pcre2", [r"\1"]),
        ("(?<-x>ab)(?<x>)", "dotnet", ["(?<-x>ab)"]),
        ("a", "pcre2", [None]),
    ],
)
def test_a_failure_names_what_failed(source, flavor, culprits):
    trace = nestex.compile(source, flavor=flavor).trace("ab", method="fullmatch")
    assert [part for _, part, _ in story(trace, "fail")] == culprits
    assert trace.span is None and trace[-1].message == "no match"


def test_method_and_position():
    pattern = nestex.compile("b+?")
    assert [pos for _, _, pos in story(pattern.trace("aabb"), "attempt")] == [0, 1, 2]
    assert pattern.trace("aabb", method="match").span is None
    assert pattern.trace("aabb", 2, method="match").span == (2, 3)
    assert pattern.trace("aabb", 2, method="fullmatch").span == (2, 4)


def test_a_long_run_is_cut_short_and_says_so():
    trace = nestex.compile(r"(?:a+)+\d").trace("a" * 50, max_events=500)
    assert (len(trace), trace.truncated, trace.span) == (501, True, None)
    assert "max_events" in trace[-1].message and "461 more" in repr(trace)
    assert not nestex.compile("a").trace("a", max_events=2).truncated


def test_an_error_ends_the_trace_and_keeps_its_events():
    trace = nestex.compile(r"a|(?R)z", flavor="perl").trace("z")
    assert isinstance(trace.error, nestex.InfiniteRecursionError)
    assert story(trace, "call", "end")[-2:] == [("call", "(?R)", 0), ("end", "(?R)", 0)]
    late = nestex.compile(r"(?:a+)+\d").trace("a" * 50, max_events=10**9, timeout=0)
    assert isinstance(late.error, nestex.LimitError) and not late.truncated


@pytest.mark.parametrize(
    ("options", "error"),
    [({"method": "sub"}, ValueError), ({"max_events": 0}, ValueError), ({"max_events": 1.5}, TypeError)],
)
def test_bad_options_are_refused(options, error):
    with pytest.raises(error):
        nestex.compile("a").trace("a", **options)


def test_combinators_are_traced_over_an_outline():
    trace = c.grammar(c.rule("pair", "(" + c.repeat(c.call("pair")) + ")")).trace("(())")
    assert trace.span == (0, 4)
    assert [part for _, part, _ in story(trace, "match")] == ["'('", "'('", "')'", "')'"]


def test_a_trace_is_plain_data():
    trace = nestex.compile(ODD.encode()).trace(b"aaa")
    assert list(pickle.loads(pickle.dumps(trace))) == list(trace)


def test_the_widget_gets_only_the_text_near_the_events_with_offsets_intact():
    subject = "x" * 1_000_000 + "\0😀\ud800\nb" + "x" * 1_000_000
    data = debugger_data(nestex.compile("b").trace(subject, 1_000_000))
    assert len(json.dumps(data, ensure_ascii=False).encode()) < 5000
    assert data["subject"][1_000_000 - data["offset"] :].startswith("␀😀�\nb")


def test_an_engines_own_test_of_a_start_is_one_event():
    trace = nestex.compile("a(*COMMIT)b").trace("xab")
    assert [event.kind for event in trace[:4]] == ["attempt", "fail", "attempt", "match"]
    assert "rules out" in trace[1].message and trace.span == (1, 3)


@pytest.mark.parametrize("flavor", ["pcre2", "pcre", "perl", "ruby", "regex", "dotnet"])
def test_traces_agree_with_matching_and_resume_what_they_kept(flavor):
    rng, checked = Random(flavor), 0
    for _ in range(100):
        pattern, method = random_pattern(rng, [flavor], exotic=True), rng.choice(["search", "match", "fullmatch"])
        subject = "".join(rng.choices("aabc", k=rng.randint(0, 5)))
        trace = pattern.trace(subject, method=method, max_events=2000)
        if trace.truncated or trace.error:
            continue
        match = getattr(pattern, method)(subject)
        assert trace.span == (match and match.span()), (pattern, subject)
        for number, event in enumerate(trace):
            if event.kind == "backtrack":
                choice = trace[event.origin]
                assert (choice.kind, choice.pos, choice.call) == ("choice", event.pos, event.call), (pattern, subject)
                assert choice.captures == event.captures and trace[number - 1].kind in ("fail", "reenter")
        assert trace[-1].depth == 0, (pattern, subject)
        checked += 1
    assert checked > 50
