"""Programs written against a release keep working, and what they stored keeps opening. See released/record.py."""

import json
import pickle
import runpy

import pytest
from folders import RELEASED
from released.record import LISTS, public_names

import nestex
from nestex.combinators import grammar

RELEASES = sorted(path.parent for path in RELEASED.glob("*/names.json"))
each_release = pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.name)


@pytest.fixture(params=RELEASES, ids=lambda path: path.name)
def stored(request):
    return pickle.loads((request.param / "objects.pickle").read_bytes())


def test_there_is_a_release():
    assert {"0.1.0", "0.2.0"} <= {path.name for path in RELEASES}


@each_release
def test_every_call_that_was_valid_still_is(release):
    current = public_names()
    for name, before in json.loads((release / "names.json").read_text()).items():
        if name.startswith("nestex.regex.Regex."):  # corrected: in the `regex` module it is `compile`, and no class
            continue
        assert name in current
        if before is None:
            continue
        now = current[name]
        positional = [parameter for parameter in before if "POSITIONAL" in parameter[1]]
        assert [parameter[:2] for parameter in now[: len(positional)]] == [p[:2] for p in positional], name
        defaults = {parameter: default for parameter, _, default in now}
        for parameter, _, default in before:
            assert parameter in defaults and default in (None, defaults[parameter]), (name, parameter)
        required = {parameter for parameter, kind, default in now if default is None and "VAR" not in kind}
        assert required <= {parameter for parameter, _, _ in before}, name


def test_patterns(stored):
    assert stored["pattern"] == nestex.compile(LISTS)
    assert stored["rule"].parse("[1]").name == "item"
    options = {"flavor": "ruby", "max_memory": 1 << 20}
    assert stored["pattern with options"] == nestex.compile(rb"(?<a>x\g<a>?y)", nestex.I, **options)
    assert stored["pattern with a changed flavor"].search("xaabb").span() == (1, 5)
    assert stored["flags"] == nestex.I | nestex.X


@pytest.mark.parametrize("stored", RELEASES[1:], indirect=True, ids=lambda path: path.name)
def test_what_the_first_release_could_not_store(stored):
    assert (stored["edited match"][0], stored["edited match"].span()) == ("[1,x]", (0, 7))
    assert (stored["partial match"].partial, stored["partial match"].span()) == (True, (4, 9))
    assert stored["regex pattern"].findall("a b") == ["a", "b"] and stored["regex match"].starts("word") == [2]
    assert stored["extended"].fullmatch("[x,[1]]")
    assert [error.pos for error in stored["errors"]] == [3]
    assert isinstance(stored["decode error"], nestex.DecodeError)


def test_combinators(stored):
    assert stored["combinators"].parse("(a (b))") == grammar(stored["piece"]).parse("(a (b))")
    assert not stored["combinators"].fullmatch("(a (b)")


def test_matches_and_nodes(stored):
    match = stored["match"]
    assert (match.span(), match.lastgroup, match.pos, match.endpos) == ((4, 14), "list", 0, 19)
    assert match.captures("item") == ["1", "22", "3", "[22,3]"]
    assert stored["node"] == nestex.compile(LISTS).parse("[1,[22,3]]")
    assert [node.text for node in stored["node"].find_all("list")] == ["[1,[22,3]]", "[22,3]"]


@pytest.mark.parametrize(
    ("name", "kind", "words"),
    [
        ("parse error", nestex.ParseError, "line 1, column 4: expected item but found '\\n', inside list\n    [1,\n"),
        ("pattern error", nestex.PatternError, "never closed (line 1, column 1 of the pattern)"),
        ("size error", nestex.LimitError, "2,000"),
        ("limit error", nestex.LimitError, "the match took more than 1,000 steps"),
        ("rule error", LookupError, "there is no rule 'missing'"),
    ],
)
def test_errors(stored, name, kind, words):
    error = stored[name]
    assert isinstance(error, kind)
    assert words in str(error)
    assert error._repr_html_()
    assert str(pickle.loads(pickle.dumps(error))) == str(error)


@each_release
def test_a_written_module(release):
    pattern = runpy.run_path(str(release / "lists.py.txt"))["pattern"]
    assert pattern.parse("[1,[22,3]]") == nestex.compile(LISTS).parse("[1,[22,3]]")
