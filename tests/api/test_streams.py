"""`Pattern.stream`."""

import json
import pickle
import random
from itertools import pairwise

import pytest
from effort import effort
from random_patterns import ANCHORS, Writer, random_subject, variant

import nestex
from nestex._search.cursor import Cursor
from nestex.translator.plan import EVERY_OPTIMIZATION

FLAVORS = ["pcre2", "pcre2", "pcre", "perl", "ruby", "dotnet", "regex"]
LOOKS = [*ANCHORS, r"\K", r"\Z", r"\G", r"(?<=\Ga)", r"(?<=a\b)", "(?<=a(?=bc))", "(?<!ab|c$)", r"(?=a*\n)"]
OBJECT = nestex.formats.load("json").rule("object")


def streamed(pattern, chunks, **limits):
    stream = pattern.stream(**limits)
    return [*(found for chunk in chunks for found in stream.feed(chunk)), *stream.close()]


def details(matches):
    return [(m.regs, m[0], m.groups(), m.lastindex, m.line, m.column, m.spans(m.re.groups), m.tree) for m in matches]


@pytest.mark.parametrize("way", ["plain", "optimized", "interpreter"])
def test_however_a_text_is_cut_the_matches_are_those_of_finditer(way):
    rng, compared = random.Random(way), 0
    while compared < effort(300, 30_000):
        flavor = rng.choice(FLAVORS)
        source = Writer(rng, flavor, exotic=rng.random() < 0.5, anchors=LOOKS).pattern()
        source = rng.choice([source] * 5 + [rf".\K(?:{source})"])
        texts = [(random_subject(rng) + random_subject(rng))[:16] for _ in range(5)]
        try:
            pattern = nestex.compile(source, flavor=flavor, backend="python")
            if way != "optimized":
                pattern = variant(pattern) if way == "plain" else variant(pattern, way, EVERY_OPTIMIZATION)
            answers = [details(pattern.finditer(text, max_steps=3_000)) for text in texts]
        except (nestex.PatternError, nestex.MatchError):
            continue
        for text, expected in zip(texts, answers, strict=True):
            data = rng.choice([text, text.encode()])
            cuts = rng.choice([range(len(data)), sorted(rng.choices(range(len(data) + 1), k=2))])
            chunks = [data[start:end] for start, end in pairwise([0, *cuts, len(data)])]
            assert details(streamed(pattern, chunks)) == expected, (source, flavor, chunks)
            compared += 1


@pytest.mark.parametrize(
    ("source", "flavor", "text"),
    [
        (r"a$", "pcre2", "a\na\n"),
        pytest.param("|".join(map(str, range(1300, 0, -5))), "pcre2", "1295 12955 10", id="many words"),
        (r"(?m)^", "pcre2", "a\n\nb\n"),
        (r"(?<=abc)d|\Ax", "pcre2", "xabcdxabd"),
        (r"(?<=\G..)", "pcre2", "abcdefg"),
        (r"(?<=a.*)b", "regex", "a    b\nb"),
        (r"(?<=(?>ab|a))", "regex", "abaab"),
        (r"(?<=(?>ab|a))", "pcre2", "abaab"),
        (r"ab\Kc|b", "pcre2", "ababc"),
        (r"a(*COMMIT)b", "pcre2", "abacab"),
        (r'"[^"]*"(*SKIP)(*FAIL)|\w', "pcre2", 'a"bc"d"e'),
        (r"(\w+) \1", "pcre2", "abc abd abd"),
        (r"(?i)(ß) \1", "perl", "ß ss ß s"),
        (r"<(?~(?<=a)b)", "ruby", "<xxabx<x"),
        (r"(?<e>\d|(?&e)\+\d)$", "pcre2", "1+2"),
        (r"(*CRLF)(?m)^.|$", "pcre2", "a\r\nb\r\n"),
        (r"\X|\R", "pcre2", "e\u0301\r\n🇫🇷🇫🇷"),
    ],
)
def test_every_cut_of_chosen_texts(source, flavor, text):
    pattern, data = nestex.compile(source, flavor=flavor), text.encode()
    expected = details(pattern.finditer(text))
    assert expected
    for chunks in [*([data[:cut], data[cut:]] for cut in range(len(data))), list(text)]:
        assert details(streamed(pattern, chunks)) == expected, chunks


@pytest.mark.parametrize(
    ("source", "chunk", "given", "pending"),
    [
        (r"\d+", "1 23", ["1"], "23"),
        (r"\d\d", "1 23", ["23"], ""),
        (r"a+?", "aa", ["a", "a"], ""),
        (r"foo\b", "foo foo", ["foo"], "foo"),
        (r"(?s)a(?=.*?b)", "a b a", ["a"], "a"),
        (r"(?m)a$", "a\n", ["a"], ""),
        (r"a$", "a\n", [], "a\n"),
        (r"ab\Kc", "xx ab", [], "ab"),
        (r"\Ga", "aba", ["a"], ""),
        (rb"\xff.", b"\xff\xfe\xff", [b"\xff\xfe"], b"\xff"),
    ],
)
def test_a_match_is_given_as_soon_as_it_is_settled(source, chunk, given, pending):
    stream = nestex.compile(source).stream()
    assert ([found[0] for found in stream.feed(chunk)], stream.pending) == (given, pending)
    assert stream.pos == len(chunk) - len(pending)


def test_an_inner_object_is_no_answer_while_the_outer_is_unfinished():
    stream = OBJECT.stream()
    assert (stream.feed('log {"user": {"id": 7}, "ok"'), stream.pos) == ([], 4)
    assert [found.span() for found in stream.feed(": 1}")] == [(4, 32)]
    assert stream.feed('{"cut": {}') == []
    assert [found[0] for found in stream.close()] == ["{}"]
    assert (stream.close(), stream.pending) == ([], "")
    with pytest.raises(ValueError, match="closed"):
        stream.feed("{}")


def test_only_the_unfinished_match_is_held():
    stream, count = OBJECT.stream(), 0
    for _ in range(200):
        count += len(stream.feed('1}} and some words\n{"a": {"b": '))
        assert len(stream._window.text) < 100
    assert count == 199


@pytest.mark.parametrize(
    ("pattern", "text"),
    [
        (OBJECT, json.dumps({"rows": [{"id": n} for n in range(4000)]})),
        (nestex.compile('"[^"]*"'), f'"{"a" * 50_000}"'),
    ],
    ids=["object", "string"],
)
def test_tiny_chunks_of_a_long_match_are_not_read_again_and_again(pattern, text, monkeypatch):
    read, usual = [], Cursor.matches
    monkeypatch.setattr(Cursor, "matches", lambda self, held, final: read.append(len(held)) or usual(self, held, final))
    stream = pattern.stream()
    assert [found[0] for at in range(0, len(text), 4) for found in stream.feed(text[at : at + 4])] == [text]
    assert sum(read) < 15 * len(text)


def test_an_empty_chunk_forces_a_search():
    stream = nestex.compile("a+").stream()
    assert [len(found[0]) for chunk in ("a" * 5000, "b", "") for found in stream.feed(chunk)] == [5000]


def test_a_match_has_the_places_of_the_whole_text_and_pickles():
    (found,) = streamed(OBJECT, ["one\ntwo ", "and ", '{"a":\n 1}'])
    for each in found, pickle.loads(pickle.dumps(found)):
        number = pickle.loads(pickle.dumps(each.tree)).find("number")
        assert (each.line, each.column, each.string[each.start() : each.end()]) == (2, 9, '{"a":\n 1}')
        assert (number.span, number.line, number.column, each.tree.rewrite(number="2")) == (
            (19, 20),
            3,
            2,
            '{"a":\n 2}',
        )
        assert str(number.error("odd")).splitlines() == ["line 3, column 2: odd", "     1}", "     ^"]


def test_bad_chunks_lose_nothing():
    stream = nestex.compile("é+").stream()
    stream.feed("éé".encode()[:3])
    for bad, kind in (b"\xff", UnicodeDecodeError), ("é", ValueError), (7, TypeError):
        with pytest.raises(kind):
            stream.feed(bad)
    with pytest.raises(UnicodeDecodeError):
        stream.close()
    assert stream.feed(b"\xa9 ")[0][0] == "éé"
    assert streamed(nestex.compile("é"), [b"\xe9"], encoding="latin-1")[0].span() == (0, 1)
    with pytest.raises(TypeError, match="bytes pattern"):
        nestex.compile(b"a").stream().feed("a")


def test_a_limit_keeps_the_text_and_has_its_place():
    stream, text = nestex.compile(r"x|(?:a|a(*THEN))+b").stream(max_steps=5000), "x" + "a" * 40 + "c"
    stream.feed("-\n" * 9)
    with pytest.raises(nestex.LimitError) as raised:
        stream.feed(text)
    assert (stream.pending, raised.value.text_line) == (text, 10)
