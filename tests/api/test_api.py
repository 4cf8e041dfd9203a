"""The parts of the API that follow `re`, and what nestex adds to a match."""

import copy
import pickle
import re

import pytest

import nestex

LIKE_RE = [
    (r"(?P<k>\w+)=(?P<v>\d+)?", "a=1, bb=, c=333"),
    (r"x*", "axxbx"),
    (r"|a", "aa"),
    (r"\b|:+", "a::bc"),
    (r"(a)|(b)", "abc" * 400),
    (r"((a)(b))?", "abab"),
    (r"z", ""),
]


def facts(found):
    return found and (
        found.regs,
        found.group(),
        found.groups("-"),
        found.groupdict(),
        found.lastindex,
        found.lastgroup,
        found.pos,
        found.endpos,
    )


@pytest.mark.parametrize("encode", [str, str.encode], ids=["str", "bytes"])
@pytest.mark.parametrize(("source", "text"), LIKE_RE, ids=lambda value: value[:20])
def test_methods_give_what_re_gives(backend, encode, source, text):
    source, text = encode(source), encode(text)
    ours, theirs = nestex.compile(source, backend=backend), re.compile(source)
    assert (ours.pattern, ours.groups, dict(ours.groupindex)) == (source, theirs.groups, dict(theirs.groupindex))
    for bounds in (), (1,), (1, 4), (-5, 10**6), (10**6,):
        for method in "search", "match", "fullmatch":
            assert facts(getattr(ours, method)(text, *bounds)) == facts(getattr(theirs, method)(text, *bounds))
        assert list(map(facts, ours.finditer(text, *bounds))) == list(map(facts, theirs.finditer(text, *bounds)))
        assert ours.findall(text, *bounds) == theirs.findall(text, *bounds)
    for count in 0, 1, 2, -1:
        assert ours.split(text, count) == theirs.split(text, count)
        for replacement in encode(r"[\g<0>\n\-\0]"), lambda found: found[0].upper():
            assert ours.subn(replacement, text, count) == theirs.subn(replacement, text, count)


def test_nothing_matches_between_inverted_bounds(backend):
    pattern = nestex.compile("", backend=backend)
    assert (pattern.search("abc", 2, 1), pattern.findall("abc", 2, 1)) == (None, [])


def test_lastgroup_needs_no_second_run(backend):
    pattern = nestex.compile(r"(?<pair>(?<key>\w)=(\d))|(?<word>\w)(?<mark>!)?", backend=backend)
    matches = list(pattern.finditer("a=1 b c!"))
    assert [(found.lastindex, found.lastgroup) for found in matches] == [(1, "pair"), (4, "word"), (5, "mark")]
    assert not any(hasattr(found, "_log") for found in matches)


def test_module_functions():
    assert nestex.search("B", "ab", nestex.I).span() == (1, 2)
    assert nestex.match("b", "ab") is None
    assert nestex.fullmatch("a|ab", "ab", re.X, flavor="ruby", timeout=60)
    assert [found[0] for found in nestex.finditer(r"\d", "1a2")] == nestex.findall(r"\d", "1a2") == ["1", "2"]
    assert nestex.split(",", "a,b,c", 1) == ["a", "b,c"]
    assert nestex.sub(nestex.compile("(?<x>a)"), r"\g<x>\1", "aba", count=1) == "aaba"
    assert nestex.subn("a", "", "aba") == ("b", 2)


@pytest.mark.parametrize("flavor", nestex.FLAVORS)
def test_escape(flavor):
    text = "".join(map(chr, range(128))) + "é€\x85\u2028"
    assert nestex.fullmatch(nestex.escape(text), text, nestex.X, flavor=flavor)


@pytest.mark.parametrize("template", [r"\2", r"\g<nope>", r"\q", "\\", r"\g<", r"\g<>", r"\777"])
def test_bad_templates_are_refused_even_with_no_match(template):
    with pytest.raises(nestex.PatternError, match="replacement"):
        nestex.sub("(a)", template, "")


@pytest.mark.parametrize(
    ("error", "words", "call"),
    [
        (TypeError, "str pattern on a bytes", lambda make: make("a").search(b"a")),
        (TypeError, "bytes pattern on a str", lambda make: make(b"a").finditer("a")),
        (TypeError, "not NoneType", lambda make: make("a").match(None)),
        (TypeError, "integer", lambda make: make("a").match("a", 1.0)),
        (TypeError, "str or bytes", lambda make: make(5)),
        (TypeError, "replacement must be a str", lambda make: make("a").sub(b"", "a")),
        (ValueError, "timeout", lambda make: make("a").match("a", timeout=float("nan"))),
        (ValueError, "max_steps", lambda make: make("a").match("a", max_steps=-1)),
        (ValueError, "max_memory", lambda make: make("a", max_memory=0)),
        (ValueError, "auto, python, native", lambda make: nestex.compile("a", backend="c")),
        (ValueError, "compiled pattern", lambda make: make(make("a"), flags=nestex.I)),
        (IndexError, "no such group", lambda make: make("(a)").match("a").group(2)),
        (IndexError, "no such group", lambda make: make("(a)").match("a").group(-1)),
        (IndexError, "no such group", lambda make: make("(a)").match("a").spans("x")),
        (LookupError, "the rules are: x", lambda make: make("(?<x>a)").rule("y")),
    ],
)
def test_bad_arguments(backend, error, words, call):
    with pytest.raises(error, match=words):
        call(lambda source, **options: nestex.compile(source, backend=backend, **options))


def test_the_end_of_fullmatch_is_no_part_of_a_call(backend):
    assert nestex.compile(r"a(?R)?b|c|cd", backend=backend).fullmatch("aacdbb")


def test_definitions_are_left_out_of_findall_and_split(backend):
    pattern = nestex.compile(r"(?&pair)(?(DEFINE)(?<pair>(\w)=\w))", backend=backend)
    assert pattern.findall("a=1,b=2") == ["a=1", "b=2"]
    assert pattern.split("a=1,b=2") == ["", ",", ""]


def test_captures_are_those_of_the_successful_path_inside_calls_too(backend):
    pattern = nestex.compile(r"\((?:(?<word>\w+)!|(?<other>\w+)|(?R)| )*\)", backend=backend)
    found = pattern.search("- (a! (b c!))")
    assert (found["word"], found["other"]) == ("a", None)
    assert (found.captures("word"), found.spans("other")) == (["a", "c"], [(7, 8)])
    assert found.captures() == ["(a! (b c!))"]


def test_captures_of_later_matches_are_their_own(backend):
    matches = list(nestex.compile(r"\G(\w)*?,?", backend=backend).finditer("ab,"))
    assert [found.captures(1) for found in matches] == [[], ["a"], [], ["b"], []]


def test_a_balancing_group_removes_a_capture(backend):
    assert nestex.match(r"(?<o>\w)+(?<-o>-)", "abc-", flavor="dotnet", backend=backend).captures("o") == ["a", "b"]


@pytest.mark.parametrize(("flavor", "expected"), [("perl", "b"), ("ruby", "c")])
def test_a_duplicated_name_reads_as_in_its_flavor(flavor, expected):
    assert nestex.match("(?<n>a)?(?<n>b)(?<n>c)", "bc", flavor=flavor)["n"] == expected


def test_a_changed_subject_is_not_read_as_the_old_one():
    subject = bytearray(b"aab")
    found = nestex.match(b"(a)+", subject)
    subject[1] = ord("x")
    with pytest.raises(ValueError, match="changed"):
        found.captures(1)


def test_pickles_hold_source_and_options(backend):
    pattern = nestex.compile(r"(?<x>a\g<x>?b)", nestex.I, flavor="ruby", backend=backend, max_memory=1 << 20)
    for original in pattern, pattern.rule("x"):
        stored = pickle.dumps(original)
        assert b"translator" not in stored and b"runtime" not in stored
        assert pickle.loads(stored) == original == copy.deepcopy(original)
        assert pickle.loads(stored).fullmatch("AabB")
    assert pattern != pattern.rule("x")
    assert pickle.loads(pickle.dumps(pattern.match("aabb"))).captures("x") == ["ab", "aabb"]


def test_a_pickle_of_format_1_still_loads():
    stored = (
        b"cnestex._pattern\n_restore_rule\n(cnestex._pattern\n_restore\n(I1\nV(?<x>a)b\nI2\n"
        b"(dVflavor\nVperl\nsVbackend\nVauto\nsVmax_memory\nI1073741824\nstRVx\ntR."
    )
    assert pickle.loads(stored) == nestex.compile("(?<x>a)b", nestex.I, flavor="perl").rule("x")
    with pytest.raises(nestex.Error, match="newer nestex"):
        pickle.loads(stored.replace(b"(I1\n", b"(I2\n"))


@pytest.mark.parametrize(
    "fail",
    [
        lambda: nestex.compile("a(b"),
        lambda: nestex.compile(r"\C"),
        lambda: nestex.compile("a", flavor="nope"),
        lambda: nestex.compile("(?:" * 5000),
        lambda: nestex.search("(?R)?z", "z"),
        lambda: nestex.search("(a|a)+$", "a" * 30 + "b", max_steps=100),
        lambda: nestex.compile("a(?<x>b)").validate("ac"),
    ],
)
def test_errors_pickle(fail):
    with pytest.raises(nestex.Error) as raised:
        fail()
    restored = pickle.loads(pickle.dumps(raised.value))
    assert (type(restored), str(restored)) == (raised.type, str(raised.value))
    public = [name for name in vars(raised.value) if not name.startswith("_")]
    assert [getattr(restored, name) for name in public] == [getattr(raised.value, name) for name in public]


def test_reprs_are_short_and_say_what_the_object_is():
    assert repr(nestex.compile("(?<x>a)", nestex.I, flavor="perl").rule("x")) == (
        "nestex.compile('(?<x>a)', nestex.IGNORECASE, flavor='perl').rule('x')"
    )
    assert repr(nestex.match("a+", "a" * 999)) == f"<nestex.Match object; span=(0, 999), match='{'a' * 60}'…>"
    assert str(nestex.compile("a(?R)*").graph).startswith("start:\n  Sequence\n    Text text='a'\n    Repeat min=0")
