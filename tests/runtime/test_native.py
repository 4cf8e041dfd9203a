"""What only native code does: batches, programs in parts, vector searches, and handing over a log."""

import gc
import inspect
import pickle
import random
import re
import sys
from dataclasses import replace

import pytest
from random_patterns import everything, random_pattern, random_subject, variant

import nestex
from nestex.grammar.characters.charset import CharSet
from nestex.runtime import program as i
from nestex.runtime.bulk import Lines
from nestex.runtime.matcher import Matcher
from nestex.runtime.native.code import NativeCode
from nestex.translator.plan import EVERY_OPTIMIZATION, Goal

pytest.importorskip("llvmlite")

WIDTHS = ["a", "é", "€", "\U0001f600"]


def native(source, **options):
    return nestex.compile(source, backend="native", **options)


def mixed_text(letter):
    """Many short matches; and a match, and a gap, that outlast the first fuel and the buffer for joining."""
    short = f"ab12 {letter}c,  7{letter}\ud800 " if ord(letter) > 0xFF else f"ab12 {letter}c,  7{letter} "
    return short * 3000 + "x" * 80_000 + " " * 90_000 + short * 5 + "y" * 20_000 + short


@pytest.mark.parametrize("letter", [*WIDTHS, None])
@pytest.mark.parametrize("source", [r"([a-z]+)(\d+)?|(,)", r"\d*"])
def test_batches_agree_with_re(source, letter):
    text = mixed_text(letter or "é")[: 40_000 if source == r"\d*" else None]
    templates = ["", r"<\g<0>>", "é", "€\\g<0>", "\U0001f600", "z" * 40_000, *[r"\2-\1\3"] * (source != r"\d*")]
    if letter is None:
        source, text, templates = source.encode(), text.encode(), [template.encode() for template in templates]
    ours, theirs = native(source), re.compile(source)
    assert ours.findall(text, 3, len(text) - 2) == theirs.findall(text, 3, len(text) - 2)
    assert [m.regs for m in ours.finditer(text)] == [m.regs for m in theirs.finditer(text)]
    for count in 0, 1, 8193:
        assert ours.split(text, count) == theirs.split(text, count)
        for template in templates:
            most = count if len(template) < 100 else 3
            assert ours.subn(template, text, most) == theirs.subn(template, text, most)


def test_a_batch_needs_no_search_from_python(monkeypatch):
    pattern, text = native(r"(?<word>\w+)"), "one two " * 10_000
    monkeypatch.setattr(Matcher, "search", None)
    assert len(pattern.findall(text)) == len(pattern.split(text)) // 2 == 20_000
    assert pattern.sub(r"\g<word>!", text, timeout=600) == "one! two! " * 10_000
    assert sum(1 for _ in pattern.finditer(text, max_steps=10**6)) == 20_000


def test_each_match_of_a_batch_can_be_run_again_for_its_captures():
    source, text = r"(?:(a)|b)*?|\Gc", "abcaab" * 40
    found = [[(m.span(), m.spans(1)) for m in p.finditer(text)] for p in (native(source), variant(native(source)))]
    assert found[0] == found[1]


def test_a_change_to_a_buffer_between_matches_is_seen():
    data, found = bytearray(b"a" * 50), []
    for match in native(b"a").finditer(data):
        found.append(match.start())
        data[match.end()] = ord("b")
    assert found == list(range(0, 50, 2))


@pytest.mark.parametrize("name", ["search", "match", "fullmatch"])
def test_a_native_method_stands_in_for_the_python_one(name):
    pattern = native(r"(?:(\w)|-)+")
    written = getattr(nestex.Pattern, name).__get__(pattern)
    assert written("a") and written("a")
    method = getattr(pattern, name)
    assert inspect.isbuiltin(method) and (method.__name__, method.__doc__) == (name, written.__doc__)
    assert list(inspect.signature(method).parameters) == list(inspect.signature(written).parameters)
    assert pickle.loads(pickle.dumps(method))("ab").span() == (0, 2)

    def facts(found):
        return found and (found.re, found.string, found.regs, found.pos, found.endpos, found.captures(1))

    calls = [("ab",), (" ab", 1), (" abc!", 1, 4), ("ab", -5, 1 << 70), ("ab", 2, 1), ("!",), ("€a",), ("a-" * 9000,)]
    for arguments in calls:
        assert facts(method(*arguments)) == facts(written(*arguments))
    assert method(string="ab", endpos=1).span() == (0, 1)
    for wrong in (), (b"a",), (None,), ("a", "b"), ("a", 0, 1, 2):
        with pytest.raises(TypeError):
            method(*wrong)


def test_a_native_method_does_not_hide_a_subclass_s_own():
    class Counting(nestex.Pattern):
        def search(self, string):
            return "mine", super().search(string).span()

    pattern = native("(?#to be changed)b")
    pattern.__class__ = Counting
    assert [pattern.search("ab") for _ in range(3)] == [("mine", (1, 2))] * 3
    nestex.purge()


def test_limits_cover_a_whole_batch():
    pattern, text = native(r"(?:a|bc)+;"), "abcabc;" * 50_000
    with pytest.raises(nestex.LimitError, match="50,000 steps"):
        pattern.findall(text, max_steps=50_000)
    with pytest.raises(nestex.LimitError, match="seconds"):
        pattern.sub("", text, timeout=0)


def test_batches_leak_no_references():
    pattern, text = native(r"(a)(b)?"), "ab a " * 300

    def work():
        return pattern.split(text), pattern.sub(r"\2", text), list(pattern.finditer(text)), pattern.search(text)

    def counts():
        gc.collect()
        return sys.getrefcount(text), sys.getrefcount(pattern), sys.getrefcount(None), sys.getallocatedblocks()

    def after_many():
        for _ in range(400):
            work()
        return counts()

    before = after_many()  # by which time all is compiled
    assert after_many() == pytest.approx(before, abs=300)


@pytest.mark.parametrize("letter", [*WIDTHS, "\u010a", "\u0a00", "\U00010a0a"])
def test_a_block_of_lines_leaves_only_the_doubtful_ones(letter):
    """Some of these characters hold the byte of a line feed."""
    matcher = native(r"(?<![^x])\A ?[^!\s]*\z")._runner.matcher(Goal(whole=True))
    lines = [letter * 3, "", f"{letter}!", " ", f" {letter}", *["ok"] * 9000, "long" * 50_000, letter]
    for block, last in (lines, []), ([*lines, ""], [9007]), ([*lines, "!"], [9007]):
        checked = Lines(matcher, "\n".join(block))
        assert list(checked) == [(index, block[index]) for index in [1, 2, 3, 9005, *last]]
        assert checked.count == len(block)
    assert list(Lines(matcher, "a\nb", max_steps=5)) == [(0, "a"), (1, "b")]


def test_a_program_in_many_parts_gives_the_same_answers(monkeypatch):
    from nestex.runtime.native import parts

    for name, size in ("_FAR", 8), ("_SMALLEST", 8), ("_LARGEST", 20):
        monkeypatch.setattr(parts, name, size)
    rng, compared = random.Random(1), 0
    for _ in range(4):
        reference = variant(random_pattern(rng, ["pcre2", "perl", "ruby", "dotnet"], exotic=True))
        divided = variant(reference, "native", EVERY_OPTIMIZATION)
        for text in (random_subject(rng).encode("latin-1", "ignore").decode("latin-1") for _ in range(10)):
            try:
                expected = everything(reference, text)
            except nestex.LimitError:
                continue
            assert everything(divided, text, steps=1_000_000) == expected, (reference, text)
            compared += parts.Parts(divided._plain.program).is_split
    assert compared > 10


@pytest.fixture(params=["compiled", "interpreted"])
def compiled(request):
    def make(text, *instructions):
        """Native code for these instructions, which makes one attempt."""
        code = *instructions, i.Halt(i.Outcome.MATCH), i.Halt(i.Outcome.NO_MATCH)
        empty = nestex.compile("")._plain.program
        program = replace(empty, code=code, labels=(len(code) - 1,), retry=0, spans=(None,) * len(code))
        native = NativeCode(program, False, 1 << 20, request.param == "compiled")
        native.prepare(text)
        return native

    return make


@pytest.mark.parametrize("letter", WIDTHS)
@pytest.mark.parametrize("fold", [(), ((ord("B"), ord("b")), (ord("é"), ord("É")), (ord("c"), ord("€")))])
def test_a_list_of_words_gives_the_one_that_stands_there(compiled, fold, letter):
    rng, alphabet = random.Random(4), ["\0", "a", "b", "B", "c", "É", "é", "€", "\U0001f600"]
    words = {"".join(rng.choices(alphabet, k=rng.randint(3, 6))) for _ in range(1000)}
    words = {word for word in words if not any(word[:length] in words for length in range(len(word)))}
    matcher, found = compiled(letter, i.Attempt(), i.Words(tuple(words), fold)), 0
    for _ in range(2000):
        text = "".join(rng.choices([c for c in alphabet if c <= max(letter, "c")], k=rng.randrange(8)))
        ends = [1 + length for length in range(len(text) + 1) if text[:length].translate(dict(fold)) in words]
        spans = matcher.call(f"{letter}{text}a", 1, len(text) + 1, 0)
        assert ([spans[1]] if spans else []) == ends, text
        found += bool(spans)
    assert found > 100


@pytest.mark.parametrize("letter", WIDTHS)
@pytest.mark.parametrize("classes", [["q"], ["a", "qQ", "a", "z"], ["acegikmoqsuwy", "acegikmoqsuwy"], ["€", "q"]])
def test_find_stops_at_the_first_place(compiled, classes, letter):
    finder, rng = compiled(letter, i.Find(tuple(map(CharSet.of, classes))), i.Attempt()), random.Random(2)
    reference = re.compile("".join(f"[{members}]" for members in classes) + r"|\Z")
    for _ in range(1500):
        text = letter + "".join(
            rng.choices(["b", "z", "a", "q", "aQaz", letter], [60, 3, 3, 1, 1, 2], k=rng.randrange(99))
        )
        pos, end = sorted(rng.choices(range(len(text) + 1), k=2))
        assert finder.call(text, pos, end, 0)[0] == reference.search(text, pos, end).start(), (text, pos, end)


@pytest.mark.parametrize("letter", WIDTHS)
def test_a_rare_word_is_found_far_on_and_the_search_keeps_to_its_limit(backend, letter):
    pattern = nestex.compile(r"quiz\d", backend=backend)
    for distance in range(1000, 1100):
        assert pattern.search(letter * distance + "quiz1 quiz2").start() == distance
    with pytest.raises(nestex.LimitError):
        pattern.search(letter * 1_000_000 + "quiz1", max_steps=1000)


@pytest.mark.parametrize("source", [r"(?i)(\w+) \1", r"(?fi)(\w+) \1", r"(?fi)(?<=\1 (\w+))!", r"(?ai)(\w+) \1"])
def test_caseless_references(backend, source):
    ours, rng = nestex.compile(source, flavor="regex", backend=backend), random.Random(3)
    reference = variant(ours)
    for _ in range(400):
        words = ["".join(rng.choices("aAsSßſkKK", k=rng.randint(1, 3))) for _ in range(4)]
        text = " ".join(words) + "!"
        assert [m.regs for m in ours.finditer(text)] == [m.regs for m in reference.finditer(text)], text


def test_a_long_log_outlives_its_run_and_its_pattern():
    found = native(r"(?:(\d+),)*").match("12,345," * 20_000)
    log = found._logged()
    assert isinstance(log, memoryview) and found.captures(1) == ["12", "345"] * 20_000
    tail = log[-i.RECORD :]
    del found, log
    gc.collect()
    assert (tail[i.START], tail[i.END]) == (139_996, 139_999)
