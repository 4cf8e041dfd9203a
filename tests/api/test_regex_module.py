"""`nestex.regex` beside the real `regex` module."""

import inspect
import pickle
import random
import re
from importlib import import_module
from itertools import islice

import pytest
from effort import effort
from prerequisites import require
from random_patterns import ANCHORS, ATOMS, Writer

import nestex
import nestex.regex as ours
from nestex.translator.analysis import Analysis
from nestex.translator.graph import Repeat

MISSING = {"Scanner", "template", "__version__", "__doc__", "scanner", "detach_string"}
CASES = [
    (r"(?<k>\w+)=(?<v>\d+)?", "a=1, bb=, c=333"),
    (r"\((?:(?<word>\w+)|(?R)| )*+\)", "f(a (b c)) (d) (e"),
    (r"(?:(\w)(\d)?)+", "a1bc2 d"),
    (r"(?<x>a)(?<x>b)?|(c)", "abacab"),
    (r"(?&n)(?:,(?&n))*(?(DEFINE)(?<n>\d+))", "1,22 3"),
    (r"((?&n))(-)?(?(DEFINE)(?<n>\d+))", "1-22"),
    (r"x*", "axxbx"),
    (r"aba", "ababa"),
    (r"(?<=\w+)\b|^", "ab cd"),
    (r"a\Z", "a\n"),
    (r"z", ""),
    (r"(?P<key>\w+)=(\w+)", "a=b"),
    (r"(?:(?<a>a)|(?<b>b))+(c)?", "bac ba"),
    (r"(?<a>a)((?<b>b)c)|(?|(d)(e)|(f))", "abc de f"),
    (r"ab(?<=(?<p>a)(?<q>b))", "ab"),
    (r"(?|(a)|(x))b", "ab xb"),
    (r"(a){0}a(b)", "ab"),
    (r"(<)?a(?(1)(>))", "<a> a"),
]


@pytest.fixture
def real():
    require("regex")
    return import_module("regex")


def facts(found):
    if found is None:
        return None
    every = range(len(found))
    return [
        (found.regs, found.pos, found.endpos, found.string, found.partial, found.lastindex, found.lastgroup),
        (
            found[:],
            found[-1] if found.re.groups else None,
            found.group(),
            found.groups("-"),
            found.groupdict(),
            found.capturesdict(),
        ),
        [getattr(found, name)(*every) for name in ("span", "start", "end", "spans", "starts", "ends", "captures")],
        (found.allcaptures(), found.allspans(), found.starts(), found.fuzzy_counts, found.fuzzy_changes),
    ]


def everything(module, source, text, encode):
    for pos, endpos in (None, None), (1, None), (-4, -1), (3, 1), (-99, 99):
        where = {"pos": pos, "endpos": endpos, "timeout": 10}
        for method in module.search, module.match, module.fullmatch:
            yield method.__name__, where, facts(method(source, text, **where))
            yield method.__name__, where, (found := method(source, text, partial=True, **where)) and found.span()
        for overlapped in False, True:
            yield where, [facts(found) for found in module.finditer(source, text, overlapped=overlapped, **where)]
            yield where, module.findall(source, text, overlapped=overlapped, **where)
        if (pos, endpos) == (3, 1):
            continue  # there the real one finds an empty match, but does not replace it
        yield where, module.subn(source, encode(r"<\g<0>\x41\\x41\n>"), text, **where)
        yield where, module.sub(source, lambda found: found.captures()[0] * 2, text, 1, **where)
        if encode is str:  # the real one fails on bytes
            yield where, module.subfn(source, "{0}{{{0[-1]}", text, **where)
    for most in 0, 1, -1:
        yield module.split(source, text, most)
    yield list(islice(module.splititer(source, text), 100))  # with a `maxsplit`, the real one never ends


@pytest.mark.parametrize("encode", [str, str.encode], ids=["str", "bytes"])
@pytest.mark.parametrize(("source", "text"), CASES, ids=lambda value: value[:20])
def test_functions_give_what_regex_gives(real, encode, source, text):
    arguments = encode(source), encode(text), encode
    for mine, theirs in zip(everything(ours, *arguments), everything(real, *arguments), strict=True):
        assert mine == theirs


ESCAPES = [*"0178a<>}\\", r"\0", r"\1", r"\2", r"\01", r"\101", r"\400", r"\777", r"\g<0>", r"\g<1>", r"\g<g1>", r"\g"]
ESCAPES += [r"\x30", r"\x31", r"\x5c", r"\xe9", r"\x", r"\\", r"\n", r"\q", r"\-"]
ESCAPES += [r"\u0031", r"\u20ac", r"\U00000037", r"\N{DIGIT ONE}", r"\N"]
FIELDS = ["{}", "{0}", "{1}", "{g1}", "{1[0]}", "{0[-1]}", "{{", "}}", "-", r"\n"]


def generated_calls(rng):
    """Each is a function's name, its arguments, and its keywords."""
    source = Writer(rng, "regex", False, [*ATOMS, *["(a)", "(b)", "(.)"] * 2], ANCHORS).pattern()
    if rng.random() < 0.3:
        source = f"(?:{rng.choice(['(a)|(b)', '(?<x>a)|(b)|(?<y>c)', '((?<x>a)|b)(c)?'])})+(?:{source})?"
    flags = sum(flag for flag in (ours.I, ours.M, ours.S, ours.A, ours.V1) if rng.random() < 0.15)
    try:
        analysis = Analysis(ours.compile(source).graph)
    except ours.error:
        return
    if len(source) > 70 or analysis.left_recursive:
        return  # there the real one can use up the memory
    if any(isinstance(expr, Repeat) and expr.min and analysis.nullable(expr.body) for expr in analysis.graph.nodes()):
        return  # it records one more empty capture
    encode = str.encode if rng.random() < 0.25 else str
    for name in "search", "match", "fullmatch", "finditer", "findall", "split", "subn", "subn", "subfn":
        arguments, keywords = [source, "".join(rng.choices("aabbcA \n", k=rng.randint(0, 7)))], {"flags": int(flags)}
        if name.startswith("sub"):
            arguments.insert(1, "".join(rng.choices(ESCAPES if name == "subn" else FIELDS, k=rng.randint(0, 3))))
        if name != "split" and rng.random() < 0.3:
            keywords["pos"], keywords["endpos"] = sorted(rng.choices(range(9), k=2))
        if name.startswith(("sub", "split", "find")) and rng.random() < 0.3:
            keywords[{"su": "count", "sp": "maxsplit", "fi": "overlapped"}[name[:2]]] = rng.randint(1, 2)
        if name != "subfn" or encode is str:  # the real one fails on bytes
            yield name, [*map(encode, arguments)], keywords


def result(module, name, arguments, keywords):
    try:
        found = getattr(module, name)(*arguments, **keywords)
    except (module.error, LookupError, ValueError):
        return "refused"
    return list(map(facts, found)) if name == "finditer" else facts(found) if isinstance(found, module.Match) else found


def test_generated_calls_give_what_regex_gives(real):
    rng, compared = random.Random(16), 0
    for _ in range(effort(150, 3_000)):
        for call in generated_calls(rng):
            mine, theirs = result(ours, *call), result(real, *call)
            if call[0] == "subn" and mine == "refused" and theirs[1] == 0:
                continue  # the real one looks for a replacement's groups only once it has a match
            assert mine == theirs, call
            compared += 1
    assert compared > 250


def test_regex_is_another_name_for_compile():
    assert ours.Regex is ours.compile
    assert ours.Regex("a+", ours.I).match("aA").span() == (0, 2)


@pytest.mark.parametrize(
    ("template", "expected"), [(r"\1\x30\x31", "a01"), (r"\0\u0031", "\x001"), (r"\1\N{DIGIT ONE}", "a1")]
)
def test_an_escaped_digit_does_not_join_the_escape_before_it(template, expected):
    assert ours.sub("(a)", template, "a") == ours.match("(a)", "a").expand(template) == expected


def test_only_the_listed_names_are_missing(real):
    pairs = (ours.compile("a"), real.compile("a")), (ours.match("a", "a"), real.match("a", "a"))
    absent = {name for mine, theirs in pairs for name in dir(theirs) if name[0] != "_" and not hasattr(mine, name)}
    assert absent | (set(real.__all__) - set(ours.__all__)) == MISSING


def test_flags_and_signatures_are_the_same(real):
    for name in set(real.__all__) - MISSING:
        mine, theirs = getattr(ours, name), getattr(real, name)
        if isinstance(theirs, int):
            assert int(mine) == int(theirs), name
        elif inspect.isfunction(theirs):
            parameters = [
                [(p.name, p.default) for p in inspect.signature(f).parameters.values()] for f in (mine, theirs)
            ]
            assert parameters[0] == parameters[1], name


@pytest.mark.parametrize("names", ["", "A", "I", "I F", "I V1", "V0 X", "M S U"])
@pytest.mark.parametrize("source", [r"\w+", "(?i)straße", "STRASSE", "[[a-z]--[aeiou]]+", "(?s)(?V0)^é .$"])
def test_flags_act_alike(real, names, source):
    if "V1" in names and "V0" in source:
        return
    flags = sum(real.RegexFlag[name].value for name in names.split())
    theirs = real.compile(source, flags)
    for mine in ours.compile(source, flags), ours.compile(source, real.RegexFlag(flags)):
        text = "Straße café\né \né\n"
        assert (mine.flags, mine.findall(text)) == (theirs.flags, theirs.findall(text))


def test_flags_of_other_modules_are_read_by_name():
    assert ours.findall(r"\w+", "café", re.A) == ours.findall(r"\w+", "café", nestex.A) == ["caf"]


def test_the_default_version_can_be_set(monkeypatch):
    monkeypatch.setattr(ours, "DEFAULT_VERSION", ours.V1)
    assert ours.match("(?i)ß", "ss")
    assert not ours.match("(?i)ß", "ss", ours.V0)


def test_replacements_and_escapes(real):
    mine, theirs = (module.match(r"(?<a>\w)+(x)?(?<b>-)", "abc-") for module in (ours, real))
    for format in "{}{}", "{a}{2}{b}", "{a[0]}{1[-1]}":
        assert mine.expandf(format) == theirs.expandf(format)
    for template in r"\u0042\N{DIGIT ONE}\U0001F600\777\101", r"\x5c1\1\2", r"\\u0042\-":
        assert mine.expand(template) == theirs.expand(template)
    assert ours.subf(rb"(\w)+", b"{1[0]}{1}", b"a\xffxyz") == b"aa\xffxz"
    text = "".join(map(chr, range(256)))
    for options in (True, False), (False, False), (True, True):
        for sample in text, text.encode("latin-1"):
            assert ours.escape(sample, *options) == real.escape(sample, *options)


def test_errors():
    with pytest.raises(ours.error) as raised:
        ours.compile("a\n[")
    assert (raised.value.pattern, raised.value.pos, raised.value.lineno, raised.value.colno) == ("a\n[", 2, 2, 1)
    assert ours.error is nestex.error is nestex.PatternError
    for refused in ("a", ours.REVERSE), ("a", int(ours.POSIX)), ("(?:ab){e<=1}",):
        with pytest.raises(nestex.UnsupportedError):
            ours.compile(*refused)
    with pytest.raises(nestex.UnsupportedError):
        ours.compile(r"\L<words>", words=["a"])
    with pytest.raises(ValueError, match="unused keyword argument 'flag'"):
        ours.search("a", "a", flag=1)
    with pytest.raises(ours.error, match="bad escape"):
        ours.sub("a", r"\N{NO SUCH NAME}", "a")


@pytest.mark.parametrize("call", [ours.search, ours.findall, lambda *a, **k: list(ours.finditer(*a, **k))])
def test_a_timeout_is_a_timeout_error(call):
    with pytest.raises(TimeoutError):
        call(r"(?:ab|ac)+$", "ab" * 1_000_000, timeout=0, backend="python")


def test_what_nestex_adds_is_within_reach(backend):
    pattern = ours.compile(r"(?<list>\[(?&list)*\])", backend=backend)
    found = pickle.loads(pickle.dumps(pattern.search("-[[]]")))
    assert found.re == pattern and isinstance(found, ours.Match)
    assert [node.text for node in found.tree.find_all("list")] == ["[[]]", "[]"]
    assert pattern.parse("[]")["list"].span == (0, 2)
    assert ours.match(r"\h", "a", flavor="ruby")
