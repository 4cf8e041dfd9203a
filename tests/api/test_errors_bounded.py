"""Wording an error keeps to the call's timeout, and reading one takes bounded work."""

import sys
from itertools import count

import pytest

import nestex
from nestex.runtime import meter
from nestex.runtime.matcher import Matcher


def calls_made(action):
    """The calls of Python functions, as a measure of work."""
    calls = count()
    sys.setprofile(lambda _, event, __: event == "call" and next(calls))
    try:
        action()
    finally:
        sys.setprofile(None)
    return next(calls)


def raised(kind, method, *arguments, **keywords):
    with pytest.raises(kind) as caught:
        method(*arguments, **keywords)
    return caught.value


@pytest.fixture
def json():
    grammar = nestex.formats.load("json", backend="python")
    str(raised(nestex.ParseError, grammar.validate, "[["))  # prepares it
    return grammar


def test_wording_makes_no_call_for_each_open_rule(json):
    errors, depth = [], 5_000
    assert calls_made(lambda: errors.append(raised(nestex.ParseError, json.validate, "[" * depth))) < depth
    assert errors[0].rules.count("array") == depth
    assert calls_made(lambda: str(errors[0])) < depth


def test_the_timeout_covers_the_wording(json, monkeypatch):
    wording, now = json._explainer.wording, [0]
    matters = wording.matters

    def slow(failure):
        now[0] += 10
        return matters(failure)

    monkeypatch.setattr(meter, "monotonic", lambda: now[0])
    monkeypatch.setattr(wording, "matters", slow)
    for method in json.validate, json.parse, json.errors:
        began = now[0]
        assert "more than 5 seconds" in raised(nestex.LimitError, method, "[[[", timeout=5).message
        assert now[0] == began + 10


def test_opened_holds_less_when_the_time_runs_out(json, monkeypatch):
    whole, short = (raised(nestex.ParseError, json.validate, "[" * 500, timeout=t) for t in (None, 100))
    monkeypatch.setattr(meter, "monotonic", count().__next__)
    assert 0 < len(short.opened) <= 100 < len(whole.opened)
    assert short.opened == whole.opened[: len(short.opened)]


def test_a_detail_gets_steps_in_proportion_to_the_error(json, monkeypatch):
    error, allowed, search = raised(nestex.ParseError, json.validate, "[1, tx"), [], Matcher.search

    def spy(self, text, origin, end, mode, meter, report):
        allowed.append(meter.max_steps)
        return search(self, text, origin, end, mode, meter, report)

    monkeypatch.setattr(Matcher, "search", spy)
    assert error.incomplete is False
    assert allowed and all(steps and steps < 1_000_000 for steps in allowed)


def test_advice_on_a_huge_repeat_is_given_up_soon():
    source = r"(?:(?:(?:a|ab){50}){50}){50}c"
    error = raised(nestex.LimitError, nestex.search, source, "a" * 3000 + "c", max_steps=100, backend="python")
    assert calls_made(lambda: error.advice) < 500_000
