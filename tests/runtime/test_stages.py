"""When each stage comes, and that it never shows in an outcome."""

import subprocess
import sys
from itertools import count
from random import Random

import pytest
from effort import effort
from random_patterns import random_pattern, random_subject, variant

import nestex
from nestex.runtime import matcher, meter, stages
from nestex.runtime.meter import DEFAULT_MEMORY, Meter
from nestex.runtime.request import Report
from nestex.runtime.stages import Settings, Stage, Work, choose
from nestex.translator.plan import EVERY_OPTIMIZATION, Goal, Optimization

pytest.importorskip("llvmlite")
LATER = [Stage.PYTHON, Stage.INTERPRETED, Stage.COMPILED]
SHORT = Work(earlier=0, ahead=0, length=50, nodes=100, size=lambda: 1000, habitual=True, is_compiled=False)


@pytest.mark.parametrize(
    ("settings", "limits", "work", "stage"),
    [
        ({}, {}, {}, Stage.PLAIN),
        ({}, {"max_steps": 1000}, {}, Stage.PYTHON),
        ({}, {}, {"length": 10_000}, Stage.PYTHON),
        ({}, {}, {"ahead": 200_000}, Stage.INTERPRETED),
        ({}, {"timeout": 0.01}, {"ahead": 5_000}, Stage.INTERPRETED),
        ({}, {}, {"earlier": 10**6}, Stage.INTERPRETED),
        ({}, {}, {"earlier": 10**6, "size": lambda: 100}, Stage.COMPILED),
        ({}, {}, {"ahead": 10**6, "size": lambda: 100}, Stage.INTERPRETED),
        ({}, {}, {"ahead": 10**9}, Stage.COMPILED),
        ({}, {"timeout": 1}, {"ahead": 10**9}, Stage.INTERPRETED),
        ({}, {"timeout": 1}, {"is_compiled": True}, Stage.COMPILED),
        ({"max_memory": 1 << 20}, {"max_steps": 1000}, {"is_compiled": True, "earlier": 10**9}, Stage.INTERPRETED),
        ({"backend": "python"}, {}, {"ahead": 10**9}, Stage.PYTHON),
        ({"backend": "native"}, {}, {}, Stage.COMPILED),
        ({"backend": "native"}, {}, {"size": lambda: 200_000, "ahead": 10**12}, Stage.INTERPRETED),
    ],
)
def test_the_choice(settings, limits, work, stage):
    limited = Meter(limits.get("timeout"), limits.get("max_steps"), DEFAULT_MEMORY)
    assert choose(Settings(**settings), limited, SHORT._replace(**work)) is stage


def test_auto_loads_llvmlite_only_when_it_pays():
    script = """
import sys, nestex
json = nestex.formats.load("json")
json.validate('{"a": [1, 2]}')
assert "llvmlite" not in sys.modules
json.validate("[" + "1, " * 300_000 + "1]")
assert not json._plain.native.compiled
json.validate("[1]")
assert json._plain.native.compiled
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_auto_moves_after_many_short_matches():
    pattern = nestex.compile(r"\((?:\w|(?R))*\)")
    assert all(pattern.match("(a(b)(c))").end() == 9 for _ in range(20_000))
    assert pattern._plain.native.compiled


def account(pattern, text, stage, monkeypatch, max_steps=60_000):
    """All that a meter sees of a search at one stage."""
    monkeypatch.setattr(matcher, "choose", lambda *_: stage)
    limited, pauses = Meter(None, max_steps, DEFAULT_MEMORY), []
    refuel = limited.refuel
    limited.refuel = lambda *place: (pauses.append(place), refuel(*place))[1]
    try:
        found = pattern._runner.matcher(Goal()).search(text, 0, len(text), 0, limited, Report())
    except nestex.MatchError as error:
        found = str(error)
    return found, limited.used, pauses


@pytest.fixture
def stopped_clock(monkeypatch):
    monkeypatch.setattr(meter, "monotonic", lambda: 0.0)


@pytest.mark.parametrize("letter", ["é", "€", "\U0001f600"])
@pytest.mark.parametrize(
    ("flavor", "source"),
    [
        ("pcre2", r"(?:[ab]*c)*[^;]*;(?s:.*)"),
        ("pcre2", r"\w*a\w*c;|\p{L}*ab!"),
        ("pcre2", r"bac;"),
        ("pcre2", r"c(a+)[bc]+\1;"),
        ("regex", r"(?i)c(a+)[bc]+\1;|(?<=[ab]*)c;"),
        ("pcre2", "(?:" + "|".join(f"a{n}b" for n in range(100, 160)) + ");"),
    ],
    ids=range(6),
)
def test_scans_cost_the_same_at_every_stage(flavor, source, letter, monkeypatch, stopped_clock):
    pattern = variant(nestex.compile(source, flavor=flavor), "auto", ~Optimization.SWEEP)
    runs = "".join("a" * size + "bc" for size in (1, 30, 47, 48, 49, 200, 4095, 4096, 4097, 70_000))
    for text in letter + runs + ";" + runs, letter + "bac" + runs * 8 + "a100b;", letter + runs[:900]:
        python, *others = (account(pattern, text, stage, monkeypatch) for stage in LATER)
        assert others == [python, python]


def test_generated_patterns_cost_the_same_at_every_stage(monkeypatch, stopped_clock):
    rng, paused = Random(1), 0
    for number in range(effort(40, 400)):
        written = random_pattern(rng, ["pcre2", "perl", "ruby", "regex", "dotnet"], exotic=number % 2)
        pattern = variant(written, "auto", rng.choice([EVERY_OPTIMIZATION, Optimization.RUNS]))
        pattern = variant(
            nestex.compile(f"(?:{written.pattern})!", flavor=written.flavor), "auto", pattern._settings[2]
        )
        text = "".join(random_subject(rng) for _ in range(300)).encode("latin-1", "replace").decode("latin-1") + "?!"
        python, *others = (
            account(pattern, text, stage, monkeypatch, 20_000) for stage in LATER[: 2 + (number % 5 == 0)]
        )
        assert all(other == python for other in others), pattern
        paused += bool(python[2])
    assert paused > 10


def outcome(pattern, call):
    try:
        return call(pattern)
    except nestex.Error as error:
        return str(error)


@pytest.mark.parametrize(
    ("source", "call"),
    [
        (r"^(?:a|aa(*THEN))+(?:b|bb)+$", lambda p: p.search("a" * 20 + "b" * 20 + "!", max_steps=300_000)),
        (r"^(?:a|aa)+$", lambda p: p.search("a" * 300 + "!", max_steps=30_000)),
        (r"\((?:[^()]|(?R))*\)", lambda p: p.findall("(" * 3000 + "() ()" * 20, max_steps=90_000)),
        (r"\((?:[^()]|(?R))*\)", lambda p: p.findall("(" * 3000 + "() ()" * 20, max_steps=40_000_000)),
        (r"(?:\w+,)*", lambda p: p.validate("ab," * 30_000 + "?", max_steps=100_000)),
    ],
    ids=range(5),
)
def test_under_max_steps_nothing_else_decides(source, call, monkeypatch):
    def fresh():
        nestex.purge()
        return nestex.compile(source)

    first = outcome(pattern := fresh(), call)
    monkeypatch.setattr(stages, "_HABIT", 0)
    assert [outcome(pattern, call), outcome(pattern, call)] == [first, first]  # after earlier calls
    assert pattern._plain.native is None or pattern._plain.native.compiled
    monkeypatch.setattr(stages, "_COMPILING", 1000)  # moving on in the middle of a run
    for tick in 0, 1:  # a machine that is infinitely fast, and one that is very slow
        monkeypatch.setattr(meter, "monotonic", count(0, tick).__next__)
        assert outcome(fresh(), call) == first


@pytest.mark.parametrize("backend", ["auto", "python", "native"])
@pytest.mark.parametrize("text", ["k0;", "k0;" * 20_000], ids=["short", "long"])
def test_preparing_is_not_counted_against_the_timeout(backend, text, monkeypatch):
    """Here nothing takes time but the preparing."""
    now = [0.0]

    def slowly(function):
        def slow(*arguments, **options):
            now[0] += 100
            return function(*arguments, **options)

        return slow

    nestex.purge()
    pattern = nestex.compile(r"(?:(?&item);)*(?(DEFINE)(?<item>k\d))", backend=backend)
    monkeypatch.setattr(meter, "monotonic", lambda: now[0])
    for name in "preparing.plain_plan", "preparing.lower", "matcher.Interpreter", "native.jit.Library":
        module, _, function = f"nestex.runtime.{name}".rpartition(".")
        monkeypatch.setattr(f"{module}.{function}", slowly(getattr(__import__(module, fromlist=["_"]), function)))
    monkeypatch.setattr(
        "nestex._explain.explainer.mark_pairs", slowly(__import__("nestex._explain.pairs", fromlist=["_"]).mark_pairs)
    )
    pattern.validate(text, timeout=10)
    assert pattern.parse(text, timeout=10).end == len(text)
    with pytest.raises(nestex.ParseError):
        pattern.validate(text + "?", timeout=10)
    assert now[0] >= 300
