"""Subjects are read as `re` reads them."""

import mmap
import pickle
import re

import pytest

import nestex


def misleading(base):
    """A subclass none of whose own answers may be believed."""
    methods = {
        "__len__": lambda self: 1,
        "__eq__": lambda self, other: True,
        "__hash__": lambda self: 0,
        "__getitem__": lambda self, key: self,
        "__iter__": lambda self: iter(()),
        "__str__": lambda self: "other",
        "__bytes__": lambda self: b"other",
    }
    return type("Misleading", (base,), methods)


class Markup(str):
    """As `markupsafe.Markup`, its slices are of its own class."""

    def __getitem__(self, key):
        return Markup(super().__getitem__(key))


def typed(value):
    return [typed(item) for item in value] if type(value) in (list, tuple) else (type(value), repr(value))


@pytest.mark.parametrize("kind", [misleading(str), Markup, misleading(bytes), misleading(bytearray)])
def test_a_subclass_stands_for_its_characters(backend, kind):
    encode = str if issubclass(kind, str) else str.encode
    source, subject = encode(r"(?P<word>\w+)-(?P=word)|no"), kind(encode("ab-ab cd-ce no"))

    def results(pattern):
        found = pattern.search(subject)
        assert found.string is subject
        return [
            (found[0], found.groups(), found.span(), found.endpos, found.expand(kind(encode(r"<\1>")))),
            [(each[0], each.span()) for each in pattern.finditer(subject)],
            (pattern.findall(subject), pattern.split(subject), pattern.fullmatch(subject)),
            (pattern.sub(kind(encode(r"[\1]")), subject), pattern.sub(lambda each: each[0], subject)),
            pattern.sub(encode(""), kind(encode("x"))),
        ]

    plain = re.compile(source)
    plain_subject = encode("ab-ab cd-ce no")
    ours = nestex.compile(source, backend=backend)
    assert typed(results(ours)) == typed(
        [
            (encode("ab-ab"), (encode("ab"),), (0, 5), 14, encode("<ab>")),
            [(each[0], each.span()) for each in plain.finditer(subject)],
            (plain.findall(subject), plain.split(subject), None),
            (encode("[ab] cd-ce []"), plain_subject),
            encode("x"),
        ]
    )
    found = pickle.loads(pickle.dumps(ours.search(subject)))
    tree = ours.parse(kind(encode("ab-ab")))
    assert typed([found.string, found.captures(1), tree.text, tree[0].text, tree.rewrite()]) == typed(
        [plain_subject, [encode("ab")], encode("ab-ab"), encode("ab"), encode("ab-ab")]
    )


@pytest.mark.parametrize("options", [{}, {"nested": True}, {"timeout": 60}])
def test_a_bytearray_cannot_be_resized_during_finditer(backend, options):
    subject = bytearray(b"a1b2c3")
    matches = nestex.finditer(rb"\d", subject, backend=backend, **options)
    for expected in b"1", b"2", b"3":
        with pytest.raises(BufferError):
            del subject[:1]
        assert next(matches)[0] == expected
    assert next(matches, None) is None
    subject.clear()


def test_nor_during_sub_and_it_is_free_afterwards(backend):
    subject = bytearray(b"a1b2")
    with pytest.raises(BufferError) as kept:
        nestex.sub(rb"\d", lambda found: subject.clear(), subject, backend=backend)
    assert kept.traceback
    subject.clear()


def test_a_change_in_place_is_seen_by_the_next_match(backend):
    def starts(pattern):
        subject = bytearray(b"a" * 600)
        for found in pattern.finditer(subject):
            subject[found.end()] = ord("b")
            yield found.start()

    assert list(starts(nestex.compile(b"a", backend=backend))) == list(starts(re.compile(b"a")))


@pytest.mark.parametrize("method", ["search", "findall", "finditer"])
def test_an_mmap_closes_after_an_error(backend, method):
    pattern = nestex.compile(rb"(a|a)+\1b", backend=backend)
    with pytest.raises(nestex.LimitError), mmap.mmap(-1, 64) as subject:
        subject.write(b"a" * 64)
        list(getattr(pattern, method)(subject, max_steps=10))
    assert subject.closed
